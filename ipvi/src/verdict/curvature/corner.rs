//! At the corner 0 of xyz, no variable gains alone and there is no curvature. All gain together.

use super::inward::turn_inward;
use super::{FLAT_VARIABLES, SecondOrder, reach};
use crate::problem::NO_OWNER;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{add_scaled, zeros};
use crate::verdict::ROUNDINGS;
use crate::verdict::lengths::is_faint;
use crate::verdict::residual::{Residual, probe_share};

/// A variable between its bounds moves this share of the way to one.
const YIELDED: f64 = 0.1;
/// The shares of a step that are tried. Over the whole of it, the other factors may lose more than those at 0 gain.
const SHARES: [f64; 2] = [1.0, 1e-2];

/// The distance to an item's nearer bound.
fn room<T: Field>(bounds: &Bounds<T>, point: &Sample<T>, item: usize) -> T {
    let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
    (value - lower).min(upper - value)
}

/// Whether an inequality holds with equality.
fn touches<T: Field>(
    bounds: &Bounds<T>,
    point: &Sample<T>,
    residual: &Residual<T>,
    item: usize,
    tolerance: f64,
) -> bool {
    bounds.limits[item].0 < bounds.limits[item].1
        && (residual.is_active(bounds, point, item, tolerance) || is_faint(room(bounds, point, item)))
}

/// Whether an inequality is so near to holding with equality that a step toward it would end on it.
fn is_within_reach<T: Field>(
    bounds: &Bounds<T>,
    point: &Sample<T>,
    residual: &Residual<T>,
    item: usize,
) -> bool {
    let step = if item < bounds.variables {
        reach(point.values[item])
    } else {
        T::of(probe_share::<T>()) * residual.slopes[item]
    };
    bounds.limits[item].0 < bounds.limits[item].1 && room(bounds, point, item) <= step
}

/// Whether a variable's component of Φ is no more than a harmless error could cause.
fn is_forceless<T: Field>(
    point: &Sample<T>,
    residual: &Residual<T>,
    variable: usize,
    tolerance: f64,
) -> bool {
    is_faint(point.map[variable])
        || point.map[variable].abs().wide() <= T::LEEWAY * tolerance * residual.slopes[variable].wide()
}

impl<T: Field> SecondOrder<T> {
    /// Whether the owner of a variable without any force gains by leaving all the bounds and constraints that it
    /// merely touches. Such variables that touch none go all up, or all down.
    pub(super) fn is_flat_corner(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        residual: &Residual<T>,
        tolerance: f64,
    ) -> bool {
        let (bounds, pattern) = (functions.bounds, &functions.oracle.hessian.pattern);
        let variables = bounds.variables;
        let may_be_flat =
            |item: usize| is_forceless(point, residual, item, tolerance) && !pattern.row(item).is_empty();
        if !((0..variables).any(may_be_flat) && self.find_owners(functions, |_| false)) {
            return false;
        }
        self.find_idle_rows(functions, point, residual, tolerance);
        let idle = std::mem::take(&mut self.idle);
        let is_flat = |item: usize| {
            idle[item] != T::zero()
                || is_faint(point.map[item]) && is_faint(residual.slopes[item])
                || is_forceless(point, residual, item, tolerance)
                    && room(bounds, point, item) <= T::of(probe_share::<T>()) * reach(point.values[item])
        };
        let is_found = (0..variables).any(|item| is_flat(item) && may_be_flat(item))
            && [T::one(), -T::one()].into_iter().any(|side| {
                self.search.reserve(variables);
                self.find_way_in(functions, point, residual, &idle, tolerance);
                for (item, way) in self.ties[..variables].iter_mut().enumerate() {
                    *way = if *way == T::zero() && is_flat(item) { side } else { *way };
                }
                for _ in 0..FLAT_VARIABLES {
                    let Some(owner) = self.take_next_owner(bounds, point, is_flat) else { break };
                    if self.gains_inward(functions, point, beside, residual, owner) {
                        return true;
                    }
                }
                false
            });
        self.idle = idle;
        is_found
    }

    fn find_idle_rows(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        tolerance: f64,
    ) {
        let (bounds, jacobian) = (functions.bounds, &functions.oracle.jacobian);
        zeros([&mut self.idle], bounds.items());
        let (variables, rows) = self.idle.split_at_mut(bounds.variables);
        for (item, has_force) in variables.iter_mut().enumerate() {
            *has_force = if is_forceless(point, residual, item, tolerance) { T::zero() } else { T::one() };
        }
        jacobian.gather(variables, rows, absolute_sum);
        for (item, row) in (bounds.variables..).zip(&mut *rows) {
            let is_idle = *row == T::zero()
                && (is_within_reach(bounds, point, residual, item)
                    || touches(bounds, point, residual, item, tolerance));
            *row = if is_idle { T::one() } else { T::zero() };
        }
        variables.fill(T::zero());
        jacobian.scatter(rows, variables, absolute_sum);
    }

    /// Whether the owner gains along the direction, or along its correction.
    fn gains_inward(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        residual: &Residual<T>,
        owner: u32,
    ) -> bool {
        let step = &mut self.search.direction;
        let mut gains_somewhere = |functions: &mut Functions<'_, T>, step: &[T]| {
            SHARES.into_iter().any(|share| gains(functions, point, beside, (T::of(share), step), residual))
        };
        gains_somewhere(functions, step) || {
            let own = self.owners.iter().zip(&point.values);
            let lengths = own.map(|(&own, &value)| if own == owner { reach(value) } else { T::zero() });
            turn_inward(functions, point, lengths.collect(), &self.weights, step)
                && gains_somewhere(functions, step)
        }
    }

    /// Moves the ways of a flat variable's owner from `ties` into the direction. Returns that owner, if one is left.
    fn take_next_owner(
        &mut self,
        bounds: &Bounds<T>,
        point: &Sample<T>,
        is_flat: impl Fn(usize) -> bool,
    ) -> Option<u32> {
        let may_lead =
            |&item: &usize| self.ties[item] != T::zero() && self.owners[item] != NO_OWNER && is_flat(item);
        let owner = self.owners[(0..self.owners.len()).find(may_lead)?];
        for (item, (step, way)) in self.search.direction.iter_mut().zip(&mut self.ties).enumerate() {
            let way = if self.owners[item] == owner { std::mem::take(way) } else { T::zero() };
            // A variable that has the whole budget has to make room for all the others.
            let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
            let ahead = if way > T::zero() { upper - value } else { value - lower };
            let yields = ahead.is_finite() && !is_faint(room(bounds, point, item));
            let length = if yields { reach(value).max(T::of(YIELDED) * ahead) } else { reach(value) };
            *step = if way == T::zero() { way } else { length.copysign(way) };
        }
        Some(owner)
    }

    /// Leaves in `ties` the sign of each variable's way into the interior, or 0, and in `weights` each row's.
    fn find_way_in(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        idle: &[T],
        tolerance: f64,
    ) {
        let (bounds, jacobian, variables) = (functions.bounds, &functions.oracle.jacobian, self.owners.len());
        let inward = |item: usize| {
            let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
            // Where there is no other force, the rounding of a multiplier seems to press.
            let push = point.lagrangian.get(item).unwrap_or(&point.multipliers[item]);
            let is_idle = if item < variables {
                is_forceless(point, residual, item, tolerance)
                    && is_within_reach(bounds, point, residual, item)
            } else {
                idle[item] != T::zero()
            };
            let is_loose = is_idle
                || touches(bounds, point, residual, item, tolerance)
                    && (is_faint(*push)
                        || idle[item] != T::zero()
                        || !residual.is_pressed(point, item, tolerance));
            if is_loose { T::one().copysign((upper - value) - (value - lower)) } else { T::zero() }
        };
        zeros([&mut self.ties, &mut self.weights], bounds.items());
        self.ties.fill(T::one());
        jacobian.gather(&self.ties, &mut self.weights[..jacobian.rows()], absolute_sum);
        // A row of one variable outweighs a budget.
        for (item, weight) in (variables..bounds.items()).zip(&mut self.weights) {
            *weight = if weight.is_normal() { inward(item) / *weight } else { T::zero() };
        }
        self.ties.fill(T::zero());
        jacobian.add_transposed_product(&self.weights[..jacobian.rows()], &mut self.ties[..variables]);
        for (item, way) in self.ties[..variables].iter_mut().enumerate() {
            *way = Some(inward(item)).filter(|&own| own != T::zero()).unwrap_or(*way);
        }
    }
}

/// Whether the step is feasible, and Φ pushes along it at its end, harder than it could at its start. A monotone map never does.
fn gains<T: Field>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    beside: &mut Sample<T>,
    (share, step): (T, &[T]),
    residual: &Residual<T>,
) -> bool {
    beside.copy_from(point);
    add_scaled(&mut beside.values[..step.len()], share, step);
    functions.bounds.clamp(&mut beside.values);
    if !(functions.call(beside)
        && work(point, beside, |_| T::zero()) < 0.0
        && stays_feasible(functions, point, beside, residual))
    {
        return false;
    }
    work(point, beside, |item| residual.spans[item]) < 0.0 || {
        // The slopes of a root are endless on its bound, and say nothing of the rounding beside it.
        let (sizes, mut spans) =
            (beside.values.iter().map(|value| value.abs()).collect::<Vec<_>>(), vec![T::zero(); step.len()]);
        let is_finite = functions.linearize(beside);
        functions.oracle.hessian.gather(&sizes, &mut spans, absolute_sum);
        functions.linearize(&mut point.clone());
        is_finite && work(point, beside, |item| spans[item]) < 0.0
    }
}

/// Φ at the end of a step times that step, plus its doubt.
fn work<T: Field>(point: &Sample<T>, beside: &Sample<T>, span: impl Fn(usize) -> T) -> f64 {
    let own = |item: usize| {
        let (step, rounding) = (beside.values[item] - point.values[item], T::of(ROUNDINGS * T::ROUNDING));
        let doubt = point.map[item].abs() + rounding * (point.map[item].abs() + span(item));
        (step * beside.map[item] + step.abs() * doubt).wide()
    };
    (0..point.map.len()).map(own).sum()
}

/// An equality that nothing presses on can be mended at no cost by its other terms, if it has any.
fn stays_feasible<T: Field>(
    functions: &Functions<'_, T>,
    point: &Sample<T>,
    beside: &Sample<T>,
    residual: &Residual<T>,
) -> bool {
    let bounds = functions.bounds;
    (bounds.variables..bounds.items()).all(|item| {
        let (lower, upper) = bounds.limits[item];
        bounds.violation(&beside.values, item)
            <= bounds.violation(&point.values, item) + T::of(ROUNDINGS * T::ROUNDING) * residual.spans[item]
            || lower == upper && is_faint(point.multipliers[item]) && !is_faint(residual.spans[item])
    })
}
