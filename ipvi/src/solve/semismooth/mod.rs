//! Newton's method on the complementarity conditions: the last digits, warm starts, and maps that are not monotone.
//!
//! Far from a solution it takes the `descent` steps on the smoother `conditions`, and near one the `rounds` on
//! their minimum (De Luca, Facchinei and Kanzow, 2000), or the `conic` steps. Its points count only by the verdict, so a wrong guess
//! costs time and nothing else.

mod active_set;
mod conditions;
mod conic;
mod descent;
mod josephy;
mod levenberg;
mod linearized;
mod local;
mod multipliers;
mod pivoting;
mod rounds;

pub(crate) use conditions::Units;
pub(crate) use descent::{Course, Steps};

use super::context::Context;
use super::incumbent::Incumbent;
use super::monitor::Halt;
use crate::outcome::Record;
use crate::problem::bounds::Hold;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::reset;
use crate::{Iteration, Step};
use conditions::Conditions;
use conic::{Approach, Conic};
use descent::Descent;
use levenberg::Levenberg;
use multipliers::{Estimate, TOUCHING};
use rounds::Rounds;

/// The most rounds from an earlier answer, from the start of a dense problem, and from any other point.
const WARM_ROUNDS: usize = 16;
const DENSE_ROUNDS: usize = 12;
const FINISH_ROUNDS: usize = 8;
/// Where a cold start takes only a few rounds, an earlier answer gets this many.
const FEW_ROUNDS: usize = 4;
/// A warm start keeps its units while z is within this factor of the size that it had.
const SAME_SIZE: f64 = 4.0;
/// A start is near a solution if no item is off by this many units.
const NEAR: f64 = 0.02;
/// A run ends unless ‖φ‖ falls by this factor within that many steps; more if they are proximal.
const PROGRESS: f64 = 0.7;
const PATIENCE: (usize, usize) = (16, 20);
/// The rounds take over once a full step keeps the guess and cuts ‖φ‖ by this factor. If they fail, they wait
/// until it has fallen by that one.
const CONVERGING: f64 = 0.3;
const NEXT_FINISH: f64 = 0.01;

/// Which steps were taken last.
#[derive(Clone, Copy)]
enum Latest {
    Rounds,
    Conic,
    Descent,
}

#[derive(Default)]
pub(crate) struct Semismooth<T> {
    latest: Option<Latest>,
    rounds: Rounds<T>,
    conic: Conic<T>,
    descent: Descent<T>,
    conditions: Conditions<T>,
    levenberg: Levenberg<T>,
    estimate: Estimate<T>,
    /// Where the last run began, and the bounds that are guessed to hold.
    origin: Sample<T>,
    guess: Vec<Hold>,
    /// The editions of the derivatives and of the units at the last warm start, and the size of z when those were taken.
    units: Option<([u64; 2], f64)>,
}

impl<T: Field> Semismooth<T> {
    /// Prepares a warm start from `last` as far as its factors, which sizes the units and the Newton system too.
    pub fn reserve(&mut self, context: &mut Context<'_, T>, last: &Record) {
        let bounds = context.functions.bounds;
        self.descent.reserve(bounds.variables, bounds.items());
        self.conditions.reserve(bounds.items());
        self.estimate.reserve(bounds.items());
        self.origin.prepare(bounds.variables, bounds.items());
        if !bounds.has_cones() && self.adopt(context, last) {
            self.rounds.reserve(context, &self.origin, &self.guess);
        }
    }

    /// The last iterate, unless it has been taken since.
    pub fn take_latest(&mut self) -> Option<&Sample<T>> {
        Some(match self.latest.take()? {
            Latest::Rounds => self.rounds.point(),
            Latest::Conic => self.conic.point(),
            Latest::Descent => self.descent.point(),
        })
    }

    pub fn origin(&self) -> &Sample<T> {
        &self.origin
    }

    /// Finishes from `point` with the bounds that `guess` holds. Like the others, true if that gives a solution.
    pub fn finish_guess(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
        point: &Sample<T>,
        guess: &[Hold],
    ) -> Result<bool, Halt> {
        if context.functions.bounds.has_cones() {
            self.latest = Some(Latest::Conic);
            return self.conic.run(context, incumbent, point, Approach::INTERIOR);
        }
        self.latest = Some(Latest::Rounds);
        self.rounds.load(context, point, |item| guess[item]);
        self.rounds.run(context, incumbent, FINISH_ROUNDS)
    }

    /// Finishes from `point`, holding the variables that are pushed against a bound and the constraints that press.
    pub fn finish_point(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
        point: &Sample<T>,
    ) -> Result<bool, Halt> {
        if context.functions.bounds.has_cones() {
            self.latest = Some(Latest::Conic);
            return self.conic.run(context, incumbent, point, Approach::NEAR);
        }
        let limits = &context.functions.bounds.limits;
        self.latest = Some(Latest::Rounds);
        self.rounds.load(context, point, |item| match (point.values[item], point.lagrangian.get(item)) {
            (value, Some(&push)) if value == limits[item].0 && push >= T::zero() => Hold::Lower,
            (value, Some(&push)) if value == limits[item].1 && push <= T::zero() => Hold::Upper,
            (_, None) if point.multipliers[item] < T::zero() => Hold::Lower,
            (_, None) if point.multipliers[item] > T::zero() => Hold::Upper,
            _ => Hold::Free,
        });
        let rounds = if context.has_cheap_rounds() { DENSE_ROUNDS } else { FINISH_ROUNDS };
        self.rounds.run_afresh(context, incumbent, rounds)
    }

    /// Makes an earlier answer the origin. False if it does not fit this problem or its domain.
    pub fn adopt(&mut self, context: &mut Context<'_, T>, earlier: &Record) -> bool {
        let functions = &mut context.functions;
        earlier.recall(functions, &mut self.origin, &mut self.guess)
            && functions.call(&mut self.origin)
            && self.take_units(context)
    }

    /// While H, J and the size of z stay as they were, so do the units. The factors can then serve again.
    fn take_units(&mut self, context: &mut Context<'_, T>) -> bool {
        let editions =
            |context: &Context<'_, T>| [context.functions.oracle.edition(), context.scaling.edition()];
        let is_near = |extent: f64| {
            (extent / SAME_SIZE..=extent * SAME_SIZE).contains(&context.scaling.largest_extent(&self.origin))
        };
        if context.functions.oracle.affine
            && self.units.is_some_and(|(last, extent)| last == editions(context) && is_near(extent))
        {
            return true;
        }
        let is_finite = context.scale_at(&mut self.origin);
        self.units = is_finite.then(|| (editions(context), context.scaling.largest_extent(&self.origin)));
        is_finite
    }

    /// Finishes from the answer just adopted, with its active set.
    pub fn finish_adopted(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
    ) -> Result<bool, Halt> {
        if context.functions.bounds.has_cones() {
            self.latest = Some(Latest::Conic);
            return self.conic.run(context, incumbent, &self.origin, Approach::NEAR);
        }
        // A multiplier that was only rounding says nothing, and a bound is sooner regained than left.
        let is_firm = |item: usize| {
            self.origin.multipliers[item].abs().wide() > context.tolerance * context.scaling.multiplier(item)
        };
        self.latest = Some(Latest::Rounds);
        self.rounds.load(
            context,
            &self.origin,
            |item| if is_firm(item) { self.guess[item] } else { Hold::Free },
        );
        self.rounds.is_warm = true;
        self.rounds.run_afresh(
            context,
            incumbent,
            if context.has_cheap_rounds() { FEW_ROUNDS } else { WARM_ROUNDS },
        )
    }

    /// Finishes from a `start` without multipliers, which has been linearized and scaled, if it is near a solution.
    pub fn finish_if_near(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
        start: &Sample<T>,
    ) -> Result<bool, Halt> {
        let bounds = context.functions.bounds;
        let is_violated = |item: usize| {
            bounds.violation(&start.values, item).wide() > TOUCHING * context.scaling.value(item)
        };
        if (bounds.variables..bounds.items()).any(is_violated) || !self.take_origin(context, start) {
            return Ok(false);
        }
        let guess = |item: usize| self.conditions.guess(&self.origin, item);
        let error = (0..bounds.items()).fold(0.0, |most: f64, item| most.max(guess(item).1.abs()));
        if error > NEAR || bounds.has_cones() && self.conditions.error(&self.origin, 0.0, &self.origin) > NEAR
        {
            return Ok(false);
        }
        if error <= context.tolerance.sqrt()
            && incumbent.offer(&mut context.functions, &self.origin)?.is_solved
        {
            return context.monitor.report(Iteration::blank(Step::Start)).and(Ok(true));
        }
        if bounds.has_cones() {
            self.latest = Some(Latest::Conic);
            return self.conic.run(context, incumbent, &self.origin, Approach::NEAR);
        }
        self.latest = Some(Latest::Rounds);
        self.rounds.load(context, &self.origin, |item| guess(item).0);
        self.rounds.run_afresh(context, incumbent, FINISH_ROUNDS)
    }

    /// Makes a linearized and scaled `start` the origin, with the multipliers that fit it.
    pub fn take_origin(&mut self, context: &mut Context<'_, T>, start: &Sample<T>) -> bool {
        self.origin.prepare(start.map.len(), start.values.len());
        self.origin.copy_from(start);
        self.conditions.load(&context.functions, context.scaling, start, Units::Balanced);
        self.estimate.fit(context, &self.conditions, &mut self.levenberg, &mut self.origin)
    }

    /// The main loop, from any point in the domain. It ends when ‖φ‖ has stopped falling.
    pub fn run(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
        start: &Sample<T>,
        course: Course,
    ) -> Result<bool, Halt> {
        let mut start = context.functions.blank_sample(&start.values, &start.multipliers[start.map.len()..]);
        if !(context.functions.evaluate(&mut start) && context.scale_at(&mut start)) {
            return Ok(false);
        }
        context.system.set_caution(0);
        if context.functions.bounds.has_cones() && course.steps == Steps::Newton {
            self.latest = Some(Latest::Conic);
            return self.conic.run(context, incumbent, &start, Approach::FAR);
        }
        self.conditions.load(&context.functions, context.scaling, &start, course.units);
        self.latest = Some(Latest::Descent);
        self.descent.begin(&mut self.conditions, &start, course);
        reset(&mut self.guess, start.values.len(), Hold::Free);
        self.update_guess();
        self.report(context, Step::Start, 0.0)?;
        let (mut least, mut idle, mut next_finish) = (self.descent.error(), 0, f64::INFINITY);
        while idle < if course.is_proximal() { PATIENCE.1 } else { PATIENCE.0 } {
            context.monitor.check_limits()?;
            let before = self.descent.error();
            let alpha = self.descent.advance(context, &mut self.conditions, &mut self.levenberg, course);
            let (error, is_settled) = (self.descent.error(), self.update_guess());
            self.report(context, Step::Semismooth, alpha)?;
            // An objective falls along these steps, and on the way out of a flat place it falls ever faster.
            let is_leaving =
                course.steps == Steps::Downhill && context.functions.oracle.is_gradient && error > before;
            (least, idle) =
                if error < PROGRESS * least { (error, 0) } else { (least, idle + usize::from(!is_leaving)) };
            let is_converging = is_settled && alpha == 1.0 && error < CONVERGING * before;
            if (is_converging || error < context.tolerance.sqrt()) && error < next_finish {
                next_finish = NEXT_FINISH * error;
                if self.finish_descent(context, incumbent)? {
                    return Ok(true);
                }
            }
            if error <= T::ROUNDING {
                break;
            }
        }
        self.finish_descent(context, incumbent)
    }

    /// Says whether the guess is the same as before.
    fn update_guess(&mut self) -> bool {
        let mut is_same = true;
        for (item, hold) in self.guess.iter_mut().enumerate() {
            let new = self.conditions.guess(self.descent.point(), item).0;
            is_same &= std::mem::replace(hold, new) == new;
        }
        is_same
    }

    fn finish_descent(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
    ) -> Result<bool, Halt> {
        let mut point = self.descent.point().clone();
        if !context.scale_at(&mut point) {
            return Ok(false);
        }
        if context.functions.bounds.has_cones() {
            self.latest = Some(Latest::Conic);
            return self.conic.run(context, incumbent, &point, Approach::NEAR);
        }
        self.latest = Some(Latest::Rounds);
        self.rounds.load(context, &point, |item| self.guess[item]);
        Ok(self.rounds.run(context, incumbent, FINISH_ROUNDS)?
            || incumbent.offer(&mut context.functions, &point)?.is_solved)
    }

    fn report(&self, context: &mut Context<'_, T>, step: Step, alpha: f64) -> Result<(), Halt> {
        let dual_residual = self.descent.error() / (self.guess.len().max(1) as f64).sqrt();
        context.monitor.report(Iteration { dual_residual, alpha, ..Iteration::blank(step) })
    }
}
