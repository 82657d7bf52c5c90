//! A slope may excuse an error only if the model shows it beside the point too. Next to a pole or on a
//! kink it is huge at the point and nowhere else, and would excuse anything.

use super::lengths::{is_faint, length};
use super::residual::{Residual, probe_share};
use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::vector::{larger, scatter_value, smaller, zeros};

/// A probe moves a variable by at least this many roundings: far more than the allowance for rounding.
const PROBE_ROUNDINGS: f64 = 1024.0;
/// A push is a jump if this share of it is left far nearer to the point.
const LASTING: f64 = 0.5;
/// Each turn of the way into a corner favours a variable by its gain over its cost. One finds the best way for a
/// product of powers.
const TURNS: usize = 4;

/// Which way a probe moves the variables.
#[derive(Clone, Copy)]
enum Side {
    /// In no pattern, and opposite to that.
    Scattered,
    Opposite,
    /// Where the forces push them.
    Pushed,
    /// Into the domain of powers and logarithms.
    Up,
}

/// The least move of a variable that is clear of its rounding.
#[inline]
pub(super) fn resolution<T: Real>(value: T) -> T {
    T::of(PROBE_ROUNDINGS * T::ROUNDING) * value.abs()
}

#[derive(Default)]
pub(super) struct Probe<T> {
    pub beside: Sample<T>,
    magnitudes: Vec<T>,
    spans: Vec<T>,
}

impl<T: Real> Probe<T> {
    pub fn reserve(&mut self, items: usize) {
        zeros([&mut self.magnitudes, &mut self.spans], items);
    }

    /// Cuts the slopes in `residual` down to what the model shows beside `point`. Says whether any was cut.
    pub fn confirm_slopes(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        residual: &mut Residual<T>,
        tolerance: f64,
    ) -> bool {
        let rests_on_rounding = residual.plain > tolerance;
        let cut = self.confirm_over_lengths(functions, point, residual);
        if cut || rests_on_rounding {
            self.confirm_over_roundings(functions, point, residual);
        }
        cut || rests_on_rounding
    }

    /// Evaluates at a point that is up to `reach(z)` away in every variable, on the first of the `sides` that is in
    /// the domain.
    fn step_aside(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        sides: &[Side],
        reach: impl Fn(T) -> T,
    ) -> bool {
        let bounds = functions.bounds;
        self.beside.multipliers.copy_from_slice(&point.multipliers);
        sides.iter().any(|side| {
            for (item, (moved, &push)) in self.beside.values.iter_mut().zip(&point.lagrangian).enumerate() {
                let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
                let scatter = scatter_value::<f64>(item);
                let pull = push - point.map[item];
                let sign = match side {
                    // Constraints that hold a variable at 0 pull it to their feasible side.
                    Side::Scattered if is_faint(value) && pull != T::zero() => -pull.wide(),
                    Side::Scattered => scatter,
                    Side::Opposite => -scatter,
                    Side::Pushed => -push.wide(),
                    Side::Up => 1.0,
                };
                let step = reach(value) * T::of((0.5 + 0.5 * scatter.abs()).copysign(sign));
                let step = if (lower..=upper).contains(&(value + step)) { step } else { -step };
                *moved = smaller(larger(value + step, lower), upper);
            }
            functions.call(&mut self.beside)
        })
    }

    /// Across a share h of the variables' lengths a row should change by h times its slope. Terms may
    /// cancel, so it has to show only h² times.
    fn confirm_over_lengths(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &mut Residual<T>,
    ) -> bool {
        let (bounds, share) = (functions.bounds, T::of(probe_share::<T>()));
        // A thin domain needs a shorter step, which confirms less.
        let inside = [share, share * share, T::zero()].into_iter().any(|share| {
            self.step_aside(
                functions,
                point,
                &[Side::Scattered, Side::Opposite, Side::Pushed, Side::Up],
                |value| share * length(value) + resolution(value),
            )
        });
        let mut cut = false;
        for item in (0..bounds.items()).filter(|&item| !functions.is_affine(item)) {
            let value = |at: &Sample<T>| *at.lagrangian.get(item).unwrap_or(&at.values[item]);
            let change = if inside { (value(&self.beside) - value(point)).abs() } else { T::zero() };
            let slope = residual.slopes[item];
            if change < share * share * slope {
                (residual.slopes[item], cut) = (change / (share * share), true);
            }
        }
        if inside && !functions.oracle.affine {
            cut |= self.find_jumps(functions, point, residual);
        }
        cut
    }

    /// √(xy) has the gradient 0 at the corner, and quite another one however near it. So a push away from a bound
    /// that shows beside the point counts unless it fades on the way there. Says whether the verdict may have changed.
    fn find_jumps(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &mut Residual<T>,
    ) -> bool {
        let (bounds, variables) = (functions.bounds, functions.bounds.variables);
        // Just off the corner, on the side of the probe, the point's own gradient is a true one.
        let is_corner = |beside: &Sample<T>, item: usize| {
            let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
            lower < upper
                && (value == lower
                    || value == upper
                    || is_faint(value) && value * beside.values[item] <= T::zero())
        };
        let push = |beside: &Sample<T>, item: usize| {
            let away = (beside.values[item] - point.values[item]).signum();
            if is_corner(beside, item) {
                larger(T::zero(), -away * beside.lagrangian[item])
            } else {
                T::zero()
            }
        };
        let jumps = &mut residual.jumps[..variables];
        jumps.iter_mut().enumerate().for_each(|(item, jump)| *jump = push(&self.beside, item));
        if jumps.iter().all(|&jump| jump == T::zero()) {
            return false;
        }
        let nearer = T::of(probe_share::<T>().powi(2));
        for (moved, &value) in self.beside.values[..variables].iter_mut().zip(&point.values) {
            *moved = value + nearer * (*moved - value);
        }
        let inside = functions.call(&mut self.beside);
        for (item, jump) in jumps.iter_mut().enumerate() {
            let change = (self.beside.lagrangian[item] - point.lagrangian[item]).abs();
            let near = if inside { smaller(push(&self.beside, item), change) } else { T::zero() };
            *jump = if *jump > T::zero() && near >= T::of(LASTING) * *jump { near } else { T::zero() };
        }
        if jumps.iter().all(|&jump| jump == T::zero()) {
            return false;
        }
        // The gradient depends on the way into the corner, and one that holds every variable there will do.
        for _ in 0..TURNS {
            let gain = |beside: &Sample<T>, item: usize| {
                Some(T::one() - beside.lagrangian[item] / point.lagrangian[item])
                    .filter(|&gain| is_corner(beside, item) && gain.is_normal() && gain > T::zero())
            };
            let most = (0..variables).filter_map(|item| gain(&self.beside, item)).fold(T::one(), larger);
            for (item, &value) in point.values[..variables].iter().enumerate() {
                let share = gain(&self.beside, item).map_or(T::one(), |gain| gain / most);
                self.beside.values[item] = value + share * (self.beside.values[item] - value);
            }
            if !functions.call(&mut self.beside) {
                break;
            }
            let holds = |item: usize| push(&self.beside, item) <= T::of(T::TOLERANCE) * point.map[item].abs();
            if (0..variables).all(holds) {
                jumps.fill(T::zero());
                break;
            }
        }
        true
    }

    /// The allowance for rounding rests on a slope only as far as that holds some roundings away.
    fn confirm_over_roundings(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        residual: &mut Residual<T>,
    ) {
        self.reserve(functions.bounds.items());
        // A pole pushes straight away from itself, where another direction might only run along it.
        let inside =
            self.step_aside(functions, point, &[Side::Pushed, Side::Scattered, Side::Opposite], resolution);
        for (row, multiplier) in self.beside.multipliers[point.map.len()..].iter_mut().enumerate() {
            *multiplier = residual.trusted(row, *multiplier);
        }
        if inside && functions.linearize(&mut self.beside) {
            self.magnitudes.iter_mut().zip(&point.values).for_each(|(size, value)| *size = value.abs());
            functions.oracle.blocks().gather(&self.magnitudes, &mut self.spans, absolute_sum);
        }
        for (item, (span, &confirmed)) in residual.spans.iter_mut().zip(&self.spans).enumerate() {
            if !functions.is_affine(item) {
                *span = smaller(*span, confirmed);
            }
        }
        functions.linearize(point);
    }
}
