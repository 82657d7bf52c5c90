//! The last steps to a point that the judge accepts.
//!
//! The methods stop when their errors are small in their own units, and the judge asks that of every row. These steps are
//! Newton's on the active set, in `f64` and in the units of the very point, and they end on exact zeros.

use super::multiplicity::Multiplicity;
use crate::active_set::NewtonStep;
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{assign, zeros};
use crate::verdict::{Judge, Residual, contact, least_damping, rounding};

/// How often the guess of the active set may be revised for one step.
const REVISIONS: usize = 4;
/// A variable that would end a retreat within this share of it is as good as on its bound. A few steps of that share
/// would not undo a drift of many orders.
const BLOCKED: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Move {
    /// Damped, so that noise does not carry the point along a set of solutions.
    Damped,
    /// Hardly damped, for a curvature that is gentle beside the others.
    Full,
    /// The correction that the judge has found.
    Correction,
    /// Back toward the start along a set of solutions, as there is for a free variable written p − m.
    Retreat,
}

#[derive(Default)]
pub(super) struct Refiner<T> {
    newton: NewtonStep,
    multiplicity: Multiplicity<f64>,
    /// By variable: where it goes instead, if the bound that it lands on is outside the domain.
    inside: Vec<T>,
}

impl<T: Field> Refiner<T> {
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        self.newton.reserve(functions);
        self.begin(functions.bounds.variables);
    }

    pub fn begin(&mut self, variables: usize) {
        self.multiplicity.forget(variables);
        zeros([&mut self.inside], variables);
    }

    /// Sets `next` to the point that the judge last measured, moved by one step. Returns the step's length in the
    /// point's units.
    pub fn advance(
        &mut self,
        functions: &mut Functions<'_, T>,
        judge: &mut Judge<T>,
        kind: Move,
        next: &mut Sample<T>,
    ) -> f64 {
        let length = judge.show(functions, |functions, point, residual, correction| {
            match kind {
                Move::Damped => self.find_step(functions, point, residual, T::ROUNDING.sqrt()),
                Move::Full => self.find_step(functions, point, residual, least_damping::<T>()),
                Move::Retreat => self.find_retreat(functions, point, residual),
                Move::Correction => {
                    assign(&mut self.newton.step, &correction.step);
                    assign(&mut self.newton.predicted, &correction.predicted);
                }
            }
            if !functions.oracle.affine && kind != Move::Retreat {
                self.multiplicity.extrapolate(&mut self.newton.step[..point.map.len()]);
            }
            self.take_step(functions, point, residual, kind, next)
        });
        judge
            .framed()
            .inspect(|framed| framed.frames.turn_back(&functions.bounds.cones, &mut next.multipliers));
        next.mark_moved();
        if !(functions.oracle.affine || functions.call(next) && functions.linearize(next)) {
            next.values[..self.inside.len()].copy_from_slice(&self.inside);
            next.mark_moved();
        }
        length
    }

    fn find_step(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        damping: f64,
    ) {
        let (bounds, newton, units) = (functions.bounds, &mut self.newton, &residual.units);
        let of_unknown = |item: usize| rounding(units.lengths[item]).wide();
        let of_row = |item: usize| residual.allowance(item).max(rounding(units.reaches[item])).wide();
        let is_variable = |item: usize| item < bounds.variables;
        newton.load(functions, |item| residual.guess(bounds, point, item).0);
        for revision in 0.. {
            newton.factor(units, damping);
            newton.find(bounds, point);
            let is_revised = revision < REVISIONS
                && (newton.hold_crossing(bounds, point, |item| {
                    if is_variable(item) { of_unknown(item) } else { of_row(item) }
                }) || newton.free_pulling(bounds, point, |item| {
                    if is_variable(item) { of_row(item) } else { of_unknown(item) }
                }));
            if !is_revised {
                break;
            }
        }
    }

    /// The part of the way back that stays among the solutions, as far as the first bound.
    fn find_retreat(&mut self, functions: &Functions<'_, T>, point: &Sample<T>, residual: &Residual<T>) {
        let (bounds, newton) = (functions.bounds, &mut self.newton);
        let way = |item: usize| {
            let (lower, upper) = bounds.limits[item];
            let start = functions
                .layout
                .start
                .get(item)
                .map(|start| start.unwrap_or(T::zero()).max(lower).min(upper));
            (start.unwrap_or(T::zero()) - point.unknown(item)).wide()
        };
        newton.load(functions, |item| {
            if residual.is_active(bounds, point, item) {
                bounds.nearer(&point.values, item)
            } else {
                Hold::Free
            }
        });
        let mut share = 1.0_f64;
        for _ in 0..=REVISIONS {
            newton.factor(&residual.units, T::ROUNDING.sqrt());
            newton.predicted.iter_mut().enumerate().for_each(|(item, rest)| *rest = way(item));
            newton.system.remove_null_part(&mut newton.predicted);
            share = 1.0;
            let mut is_blocked = false;
            for item in 0..bounds.items() {
                newton.step[item] = way(item) - newton.predicted[item];
                if item < bounds.variables {
                    let free = room_along(bounds, point, item, newton.step[item]) / newton.step[item].abs();
                    if free < BLOCKED {
                        (newton.holds[item], is_blocked) = (Hold::Lower, true);
                    } else {
                        share = share.min(free);
                    }
                }
            }
            if !is_blocked {
                break;
            }
        }
        newton.step[..bounds.variables].iter_mut().for_each(|step| *step *= share);
        newton.predicted.fill(0.0);
    }

    fn take_step(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        kind: Move,
        next: &mut Sample<T>,
    ) -> f64 {
        let (bounds, mut longest) = (functions.bounds, 0.0_f64);
        next.copy_from(point);
        self.inside.fill(T::zero());
        functions.oracle.hessian.add_diagonal(&mut self.inside);
        for (item, &step) in self.newton.step.iter().enumerate() {
            let (from, length) = (point.unknown(item), residual.units.lengths[item]);
            let (end, (lower, upper)) = (T::of(from.wide() + step), bounds.unknown_range(item));
            // What a step all but cancels was meant to be 0, and if not the next step finds it.
            let is_lost = end.abs().wide() <= T::ROUNDING.cbrt() * step.abs()
                || kind == Move::Damped && end.abs() <= rounding(length);
            let end = if is_lost { T::zero() } else { end }.max(lower).min(upper);
            *next.unknown_mut(item) = end;
            longest = longest.max(step.abs() / length.wide());
            if let Some(inside) = self.inside.get_mut(item) {
                let (curvature, way) = (std::mem::replace(inside, end), from - end);
                // Where the push grows like ln(u), as an entropy's does, this is Newton's step in ln(u).
                if (end == lower || end == upper) && way != T::zero() {
                    let push = self.newton.predicted[item] / (curvature * way).wide();
                    let share = if curvature > T::zero() {
                        ((step / way.wide()).min(-1.0) - push.max(0.0)).exp()
                    } else {
                        0.0
                    };
                    *inside = end + (T::of(share) * way.abs()).max(T::of(0.5) * contact(end)).copysign(way);
                }
            }
        }
        longest
    }
}

/// How far a variable is from the bound that `step` moves it toward.
fn room_along<T: Field>(bounds: &Bounds<T>, point: &Sample<T>, variable: usize, step: f64) -> f64 {
    let (value, (lower, upper)) = (point.values[variable], bounds.limits[variable]);
    if step < 0.0 { value - lower } else { upper - value }.wide()
}
