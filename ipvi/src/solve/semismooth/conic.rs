//! The smoothing Newton method (Qi, Sun and Zhou, 2000), which takes the place of an active set where there are cones.
//!
//! The zeros of φ with the width ε are the central path at μ = ε². But the iterates need not stay inside the cones,
//! so they can follow it beyond the rounding of μ; and they follow it by ε, in which even a degenerate path is straight.

use super::conditions::{Conditions, Row, Units};
use super::linearized::Linearized;
use crate::problem::bounds::Hold;
use crate::problem::cones::{eigenvalues, is_in_cone};
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::solve::incumbent::Incumbent;
use crate::solve::monitor::Halt;
use crate::vector::norm;
use crate::vector::zeros;
use crate::{Iteration, Step};

/// The shares of ε that a step may keep, in the order tried.
const KEPT: [f64; 7] = [1.0, 0.5, 0.2, 0.05, 1e-2, 1e-4, 0.0];
/// ε is at least this share of the error, so that a step sees the kinks that it may cross.
const LEAST_WIDTH: f64 = 0.3;
/// A run ends once the merit has not fallen by this factor for a while.
const PROGRESS: f64 = 0.5;
/// The shortest step, and the factor by which even that may raise the merit.
const SHORTEST: (f64, f64) = (0.01, 2.0);
/// The first proximal pull over the merit, and its factors after a full step and, over its length, after a shorter one.
const PULL: (f64, f64, f64) = (1e-3, 0.1, 4.0);
/// A solve may leave this share of its right-hand side.
const SOLVE_ERROR: f64 = 1e-2;
/// A point is judged below this share of the tolerance or, while each step gains that factor, below the last share.
const JUDGED: (f64, f64, f64) = (0.1, 0.1, 1e-4);

/// How a run begins and ends: the first ε over the error, and the steps that it may take without progress.
#[derive(Clone, Copy)]
pub(super) struct Approach(f64, usize);

impl Approach {
    /// An interior point is much nearer to a solution than √μ, which is the width that suits it.
    pub const INTERIOR: Self = Self(10.0, 3);
    pub const NEAR: Self = Self(1.0, 3);
    pub const FAR: Self = Self(10.0, 16);
}

/// ε, and the root mean square of φ with that width.
#[derive(Clone, Copy, Default)]
struct Distance {
    width: f64,
    error: f64,
}

impl Distance {
    fn of<T: Field>(conditions: &mut Conditions<T>, point: &Sample<T>, width: f64) -> Self {
        conditions.width = Some(width);
        Self { width, error: conditions.error(point, 0.0, point) / (point.values.len() as f64).sqrt() }
    }

    fn merit(self) -> f64 {
        self.width + self.error
    }
}

#[derive(Default)]
pub(super) struct Conic<T> {
    conditions: Conditions<T>,
    linearized: Linearized<T>,
    point: Sample<T>,
    distance: Distance,
    trial: Sample<T>,
    best: Sample<T>,
    /// The step to the path, and the one along it to its end.
    centering: Vec<T>,
    tangent: Vec<T>,
    pull: f64,
}

impl<T: Field> Conic<T> {
    pub fn point(&self) -> &Sample<T> {
        &self.point
    }

    /// True if the steps from `start`, which has been evaluated, lead to a solution.
    pub fn run(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
        start: &Sample<T>,
        Approach(first_width, patience): Approach,
    ) -> Result<bool, Halt> {
        self.begin(context, start, first_width);
        let (mut least, mut idle, mut last) = (f64::INFINITY, 0, 0.0);
        loop {
            let merit = self.distance.merit();
            (least, idle) = if merit < PROGRESS * least { (merit, 0) } else { (least, idle + 1) };
            let is_over = idle == patience || context.monitor.check_limits().is_err();
            let share = if merit < JUDGED.1 * last && !is_over { JUDGED.2 } else { JUDGED.0 };
            let is_near = merit <= (share * context.tolerance).max(T::LEEWAY * T::ROUNDING);
            if (is_near || is_over && merit < context.tolerance.sqrt()) && self.submit(context, incumbent)? {
                return Ok(true);
            } else if is_over {
                return Ok(false);
            }
            let alpha = self.advance(context);
            let Distance { width, error } = self.distance;
            let blank = Iteration::blank(Step::Semismooth);
            context.monitor.report(Iteration { mu: width * width, dual_residual: error, alpha, ..blank })?;
            last = merit;
        }
    }

    fn begin(&mut self, context: &Context<'_, T>, start: &Sample<T>, first_width: f64) {
        let (variables, items) = (start.map.len(), start.values.len());
        [&mut self.point, &mut self.trial, &mut self.best]
            .into_iter()
            .for_each(|sample| sample.prepare(variables, items));
        zeros([&mut self.centering, &mut self.tangent], items);
        self.linearized.reserve(items);
        self.point.copy_from(start);
        self.conditions.load(&context.functions, context.scaling, start, Units::Balanced);
        let width = first_width * Distance::of(&mut self.conditions, start, 0.0).error;
        (self.distance, self.pull) = (Distance::of(&mut self.conditions, start, width), PULL.0);
    }

    /// Has the point judged, with exact zeros.
    fn submit(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
    ) -> Result<bool, Halt> {
        self.trial.copy_from(&self.point);
        for (item, &limits) in self.conditions.limits().iter().enumerate() {
            match self.conditions.guess(&self.point, item).0 {
                _ if is_in_cone(&context.functions.bounds.cones, item) => {}
                Hold::Free if item >= self.point.map.len() => self.trial.multipliers[item] = T::zero(),
                hold if item < self.point.map.len() && hold != Hold::Free => {
                    self.trial.values[item] = hold.bound(limits)
                }
                _ => {}
            }
        }
        for cone in &context.functions.bounds.cones {
            let multiplier =
                norm(&self.trial.multipliers[cone.clone()]) / context.scaling.multiplier(cone.start);
            let room =
                eigenvalues(&self.trial.values[cone.clone()])[1].wide() / context.scaling.value(cone.start);
            if multiplier < room.max(T::LEEWAY * T::ROUNDING) {
                self.trial.multipliers[cone.clone()].fill(T::zero());
            }
        }
        self.trial.mark_moved();
        Ok(incumbent.offer(&mut context.functions, &self.trial)?.is_solved)
    }

    /// Factors once and searches. Returns the share of the centering step that it took.
    fn advance(&mut self, context: &mut Context<'_, T>) -> f64 {
        let before = self.distance.merit();
        if !self.find_steps(context) {
            return 0.0;
        }
        let (mut alpha, mut found) = (1.0, Distance { width: 0.0, error: f64::INFINITY });
        for kept in KEPT {
            let distance = self.try_step(context, 1.0, kept);
            if distance.merit() >= found.merit() {
                break;
            }
            found = distance;
            std::mem::swap(&mut self.best, &mut self.trial);
        }
        while found.merit() >= before && alpha > SHORTEST.0 {
            alpha /= 2.0;
            found = self.try_step(context, alpha, 1.0);
            std::mem::swap(&mut self.best, &mut self.trial);
        }
        self.pull *= if alpha == 1.0 { PULL.1 } else { PULL.2 / alpha };
        if found.merit() >= SHORTEST.1 * before {
            return 0.0;
        }
        std::mem::swap(&mut self.point, &mut self.best);
        let least = LEAST_WIDTH * found.error;
        self.distance =
            if found.width < least { Distance::of(&mut self.conditions, &self.point, least) } else { found };
        alpha
    }

    fn find_steps(&mut self, context: &mut Context<'_, T>) -> bool {
        let Self { conditions, linearized, point, distance, centering, tangent, pull, .. } = self;
        context.functions.linearize(point);
        conditions.width = Some(distance.width);
        conditions.linearize(point, (*pull * distance.merit()).min(1.0), context.frames);
        context.turn_jacobian();
        linearized.factor(context, conditions, 0.0);
        linearized.solve(context, conditions, (|_, row: &Row| row.error, SOLVE_ERROR), centering)
            && linearized.solve(context, conditions, (|_, row: &Row| row.sharpening, SOLVE_ERROR), tangent)
    }

    /// Leaves the point in `trial`, and measures it with the share `kept` of the width.
    fn try_step(&mut self, context: &mut Context<'_, T>, alpha: f64, kept: f64) -> Distance {
        for (item, (&centering, &tangent)) in self.centering.iter().zip(&self.tangent).enumerate() {
            *self.trial.unknown_mut(item) =
                self.point.unknown(item) + T::of(alpha) * centering + T::of(1.0 - kept) * tangent;
        }
        if !context.functions.oracle.affine {
            context.functions.bounds.clamp(&mut self.trial.values);
        }
        let is_inside = context.functions.evaluate(&mut self.trial);
        let distance = Distance::of(&mut self.conditions, &self.trial, kept * self.distance.width);
        if is_inside && distance.error.is_finite() {
            distance
        } else {
            Distance { error: f64::INFINITY, ..distance }
        }
    }
}
