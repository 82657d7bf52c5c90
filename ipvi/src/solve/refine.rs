//! The last steps to a point that the judge accepts.
//!
//! The methods stop when their errors are small in their own units, and the judge asks that of every row. These steps are
//! Newton's on the active set, in `f64` and in the units of the very point, and they end on exact zeros.

use super::multiplicity::Multiplicity;
use crate::active_set::{NewtonStep, Units};
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::cones::is_in_cone;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{assign, is_finite, zeros};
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

impl Move {
    pub fn damping<T: Field>(self) -> f64 {
        if matches!(self, Self::Damped | Self::Retreat) { T::ROUNDING.sqrt() } else { least_damping::<T>() }
    }
}

#[derive(Default)]
pub(super) struct Refiner<T> {
    newton: NewtonStep,
    multiplicity: Multiplicity<f64>,
    /// By variable: where it goes instead, if the bound that it lands on is outside the domain.
    inside: Vec<T>,
    /// The variables' part of a retreat.
    of_variables: Vec<f64>,
}

impl<T: Field> Refiner<T> {
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        self.newton.reserve(functions);
        self.of_variables.reserve(functions.bounds.variables);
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
                Move::Damped | Move::Full => self.find_step(functions, point, residual, kind.damping::<T>()),
                Move::Retreat => {
                    let way = |item: usize| (functions.given_start(item) - point.values[item]).wide();
                    self.stay_among_solutions(
                        functions,
                        (point, residual),
                        &residual.units,
                        way,
                        (kind.damping::<T>(), &[]),
                    );
                    self.add_way_of_multipliers(functions, point, residual);
                }
                Move::Correction => {
                    assign(&mut self.newton.step, &correction.step);
                    assign(&mut self.newton.predicted, &correction.predicted);
                    let share = share_within_bounds(functions.bounds, point, correction);
                    self.newton.step.iter_mut().for_each(|step| *step *= share);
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
        newton.load(functions);
        newton.hold(bounds, |item| residual.guess(bounds, point, item, T::one()).0);
        for revision in 0.. {
            newton.factor(units, damping);
            newton.find(bounds, point, |_| false);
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

    /// The part of a `way` for the variables that stays among the solutions, as far as the first bound. A curvature below
    /// the `damping`, or a variable's entry in `springs`, counts as none.
    pub fn stay_among_solutions(
        &mut self,
        functions: &Functions<'_, T>,
        (point, residual): (&Sample<T>, &Residual<T>),
        units: &Units<T>,
        way: impl Fn(usize) -> f64,
        (damping, springs): (f64, &[f64]),
    ) -> &[f64] {
        let (bounds, variables) = (functions.bounds, functions.bounds.variables);
        let way = |item: usize| if item < variables { way(item) } else { 0.0 };
        self.newton.load(functions);
        self.newton.hold_nearer(bounds, point, |item| residual.is_active(bounds, point, item));
        self.newton.system.add_springs(springs);
        let share = self.project(bounds, units, way, damping, |newton, item| {
            let (step, (lower, upper)) = (newton.step[item], bounds.limits[item]);
            let rate = if item < variables { step } else { newton.predicted[item] };
            let room = if rate < 0.0 { point.values[item] - lower } else { upper - point.values[item] };
            (newton.holds[item] == Hold::Free).then(|| room.wide() / rate.abs())
        });
        let (steps, of_multipliers) = self.newton.step.split_at_mut(variables);
        steps.iter_mut().for_each(|step| *step *= share);
        of_multipliers.fill(0.0);
        self.newton.predicted.fill(0.0);
        &self.newton.step[..variables]
    }

    /// Adds the same for the multipliers' way to 0, as far as the first that would change its sign.
    fn add_way_of_multipliers(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
    ) {
        let (bounds, variables) = (functions.bounds, functions.bounds.variables);
        assign(&mut self.of_variables, &self.newton.step[..variables]);
        let way = |item: usize| if item < variables { 0.0 } else { -point.multipliers[item].wide() };
        self.newton.hold_nearer(bounds, point, |item| {
            if item < variables { residual.is_pressed(point, item) } else { way(item) != 0.0 }
        });
        let share =
            self.project(bounds, &residual.units, way, Move::Retreat.damping::<T>(), |newton, item| {
                let (push, rate) = match point.lagrangian.get(item) {
                    Some(push) => (push.wide(), newton.predicted[item]),
                    None => (point.multipliers[item].wide(), newton.step[item]),
                };
                let is_inequality = bounds.limits[item].0 < bounds.limits[item].1;
                (newton.holds[item] != Hold::Free && is_inequality && push * rate < 0.0).then(|| -push / rate)
            });
        self.newton.step.iter_mut().for_each(|step| *step *= share);
        self.newton.step[..variables].copy_from_slice(&self.of_variables);
        self.newton.predicted.fill(0.0);
    }

    /// Makes the step the null space's part of `way`, and `predicted` its image. Returns the share of it that no item's
    /// `limit` stops. An item that would stop it at once changes sides instead.
    fn project(
        &mut self,
        bounds: &Bounds<T>,
        units: &Units<T>,
        way: impl Fn(usize) -> f64,
        damping: f64,
        limit: impl Fn(&NewtonStep, usize) -> Option<f64>,
    ) -> f64 {
        let (newton, mut share) = (&mut self.newton, 1.0_f64);
        for _ in 0..=REVISIONS {
            newton.factor(units, damping);
            newton.find_null_part(&way);
            let mut is_blocked = false;
            share = 1.0;
            for item in 0..bounds.items() {
                let limit = limit(newton, item).filter(|limit| !limit.is_nan()).unwrap_or(1.0);
                if limit < BLOCKED {
                    newton.holds[item] =
                        if newton.holds[item] == Hold::Free { Hold::Lower } else { Hold::Free };
                    is_blocked = true;
                }
                share = share.min(limit.max(0.0));
            }
            if !is_blocked {
                break;
            }
        }
        share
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
            let is_lost = kind != Move::Retreat && end.abs().wide() <= T::ROUNDING.cbrt() * step.abs()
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

/// The share of a step that takes no item, of those that are inside their bounds, across one.
fn share_within_bounds<T: Field>(bounds: &Bounds<T>, point: &Sample<T>, newton: &NewtonStep) -> f64 {
    let shares = (0..bounds.items()).filter(|&item| newton.holds[item] == Hold::Free).map(|item| {
        let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
        let change =
            if item < bounds.variables { newton.step[item] } else { newton.predicted[item] - value.wide() };
        let room = if change < 0.0 { value - lower } else { upper - value };
        if room > contact(value) { room.wide() / change.abs() } else { 1.0 }
    });
    shares.fold(1.0, f64::min)
}

/// Moves a point within its bounds, and drops the multipliers of bounds that are not there.
pub(super) fn admit<T: Field>(bounds: &Bounds<T>, point: &mut Sample<T>) {
    let mut changed = bounds.clamp(&mut point.values);
    let items = point.multipliers.iter_mut().zip(&bounds.limits).enumerate();
    for (item, (multiplier, &(lower, upper))) in items.skip(bounds.variables) {
        let is_unbounded = !is_finite(if *multiplier > T::zero() { upper } else { lower });
        if is_unbounded && *multiplier != T::zero() && !is_in_cone(&bounds.cones, item) {
            (*multiplier, changed) = (T::zero(), true);
        }
    }
    if changed {
        point.mark_moved();
    }
}
