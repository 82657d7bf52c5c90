//! The steps far from a solution: Newton's method on φ, projected onto the bounds, with a line search on ‖φ‖.

use super::conditions::{Conditions, Row, Units};
use super::josephy;
use super::levenberg::Levenberg;
use super::linearized::Linearized;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::{dot, zeros};

/// Armijo's constant.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// Its like for the length of the next step (Deuflhard, 2004).
const CONTRACTION: f64 = 0.25;
/// After a Newton step ‖φ‖ has to be below the largest of this many earlier values (Grippo, Lampariello and Lucidi, 1986).
const MEMORY: usize = 4;
/// The shortest step along Newton's, a damped and a proximal direction. Below that another direction does better.
const SHORTEST: (f64, f64, f64) = (0.02, 1e-3, 0.1);
/// The first λ over ‖φ‖, and its factors after a full step and, over its length, after a shorter one.
const DAMPING: (f64, f64, f64) = (0.1, 0.1, 4.0);
/// The first proximal pull, and its factors for each full step in a row, up to that many, and after none.
const PULL: (f64, f64, f64) = (1.0, 0.6, 5.0);
const MAX_RELEASES: i32 = 4;
/// This multiple of ‖φ‖ keeps the multipliers of dependent constraints from jumping.
const STABILIZATION: f64 = 1e-6;
/// A gentle step leaves this share of the distance to a bound. Prices of 0 are where economies break down.
const KEPT: f64 = 0.01;
/// A pivoted step is at most this many units long: of an affine problem, and of another.
const RADIUS: (f64, f64) = (1e4, 1e3);

/// One way to take the steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Course {
    pub steps: Steps,
    pub units: Units,
    /// Steps are not projected onto the bounds: an affine problem's cross them, and others stop short.
    is_gentle: bool,
}

impl Course {
    pub const fn new(steps: Steps, units: Units) -> Self {
        Self { steps, units, is_gentle: false }
    }

    pub const fn gentle(self) -> Self {
        Self { is_gentle: true, ..self }
    }

    pub fn is_proximal(self) -> bool {
        matches!(self.steps, Steps::Proximal | Steps::Downhill)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Steps {
    /// Newton's, and one of Levenberg and Marquardt's after each that fails.
    Newton,
    /// The same with Josephy's in place of Newton's, where those are affordable.
    Pivoted,
    /// Levenberg and Marquardt's alone.
    Damped,
    /// Newton's with a pull back to the iterate. They follow −Φ, even where ‖φ‖ has to rise.
    Proximal,
    /// The same, with a pull that outweighs any negative curvature, so that they lead away from a saddle.
    Downhill,
}

#[derive(Default)]
pub(super) struct Descent<T> {
    point: Sample<T>,
    trial: Sample<T>,
    step: Vec<T>,
    linearized: Linearized<T>,
    image: Vec<T>,
    errors: [f64; MEMORY],
    count: usize,
    error: f64,
    /// λ over ‖φ‖.
    damping: f64,
    wants_damping: bool,
    proximal: f64,
    full_steps: i32,
}

impl<T: Field> Descent<T> {
    pub fn reserve(&mut self, variables: usize, items: usize) {
        self.point.prepare(variables, items);
        self.trial.prepare(variables, items);
        zeros([&mut self.step, &mut self.image], items);
        self.linearized.reserve(items);
    }

    pub fn begin(&mut self, conditions: &mut Conditions<T>, start: &Sample<T>, course: Course) {
        self.reserve(start.map.len(), start.values.len());
        self.point.copy_from(start);
        self.error = conditions.error(start, 0.0, start);
        (self.errors, self.count, self.full_steps) = ([self.error; MEMORY], 0, 0);
        (self.damping, self.wants_damping) = (DAMPING.0, course.steps == Steps::Damped);
        self.proximal = if course.is_proximal() { PULL.0 } else { 0.0 };
    }

    pub fn point(&self) -> &Sample<T> {
        &self.point
    }

    /// ‖φ‖.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Factors once and searches. Returns the step length, which is 0 if the next call has to try something else.
    pub fn advance(
        &mut self,
        context: &mut Context<'_, T>,
        conditions: &mut Conditions<T>,
        levenberg: &mut Levenberg<T>,
        course: Course,
    ) -> f64 {
        context.functions.linearize(&mut self.point);
        conditions.linearize(&self.point, self.proximal, context.frames);
        context.turn_jacobian();
        let alpha = if course.is_proximal() {
            let is_sound = self.newton_step(context, conditions)
                && (course.steps == Steps::Proximal || self.curves_up(context, conditions));
            let alpha =
                if is_sound { self.search(context, conditions, course, self.error, SHORTEST.2) } else { 0.0 };
            self.full_steps = if alpha == 1.0 { MAX_RELEASES.min(self.full_steps + 1) } else { 0 };
            self.proximal *= if alpha > 0.0 { PULL.1.powi(self.full_steps) } else { PULL.2 };
            alpha
        } else if self.wants_damping {
            self.damped_step(context, conditions, levenberg);
            let alpha = self.search(context, conditions, course, self.error, SHORTEST.1);
            self.damping *= if alpha == 1.0 { DAMPING.1 } else { DAMPING.2 / alpha.max(SHORTEST.0) };
            self.wants_damping = course.steps == Steps::Damped || alpha == 0.0;
            alpha
        } else {
            let is_found = if course.steps == Steps::Pivoted && josephy::is_affordable(&context.functions) {
                let radius = if context.functions.oracle.affine { RADIUS.0 } else { RADIUS.1 };
                josephy::step(&context.functions, conditions, &self.point, radius, &mut self.step)
            } else {
                self.newton_step(context, conditions)
            };
            let allowed = self.errors.iter().copied().fold(0.0, f64::max);
            let alpha =
                if is_found { self.search(context, conditions, course, allowed, SHORTEST.0) } else { 0.0 };
            self.wants_damping = alpha == 0.0;
            alpha
        };
        if alpha > 0.0 {
            std::mem::swap(&mut self.point, &mut self.trial);
            self.error = conditions.error(&self.point, 0.0, &self.point);
        }
        (self.errors[self.count % MEMORY], self.count) = (self.error, self.count + 1);
        alpha
    }

    /// False if the system is singular.
    fn newton_step(&mut self, context: &mut Context<'_, T>, conditions: &Conditions<T>) -> bool {
        self.linearized.factor(context, conditions, STABILIZATION * self.error.min(1.0));
        self.linearized.solve(context, conditions, (|_, row: &Row| row.error, 0.0), &mut self.step)
    }

    fn damped_step(
        &mut self,
        context: &mut Context<'_, T>,
        conditions: &Conditions<T>,
        levenberg: &mut Levenberg<T>,
    ) {
        let (bounds, point) = (context.functions.bounds, &self.point);
        levenberg.load(context, conditions.rows());
        let unit = |item: usize, downhill: T| {
            let (value, (lower, upper)) = (point.unknown(item), bounds.unknown_range(item));
            let is_stopped =
                value <= lower && downhill <= T::zero() || value >= upper && downhill >= T::zero();
            (!is_stopped).then(|| conditions.unknown_unit(item))
        };
        levenberg.solve(context, self.damping * self.error.min(1.0), unit, &mut self.step);
        context.frames.turn_back(&bounds.cones, &mut self.step);
    }

    /// Whether the pull outweighs any negative curvature along the step (Chiang and Zavala, 2016).
    fn curves_up(&mut self, context: &Context<'_, T>, conditions: &Conditions<T>) -> bool {
        let variables = self.point.map.len();
        context.functions.oracle.hessian.multiply(&self.step[..variables], &mut self.image[..variables]);
        let pull = |item: usize| {
            self.step[item].wide().powi(2) * conditions.force_unit(item) / conditions.value_unit(item)
        };
        dot(&self.step[..variables], &self.image).wide()
            + self.proximal * (0..variables).map(pull).sum::<f64>()
            >= 0.0
    }

    /// Halves the step until ‖φ‖ is below `allowed` or the steps contract, and leaves that point in `trial`. 0 below `shortest`.
    fn search(
        &mut self,
        context: &mut Context<'_, T>,
        conditions: &Conditions<T>,
        course: Course,
        allowed: f64,
        shortest: f64,
    ) -> f64 {
        let is_plain_newton =
            course.steps == Steps::Newton && !self.wants_damping && !context.functions.oracle.affine;
        let lengths = std::iter::successors(Some(1.0), |alpha| Some(alpha / 2.0));
        let mut is_accepted = |&alpha: &f64| {
            self.place_trial(&context.functions, course, alpha);
            context.functions.evaluate(&mut self.trial)
                && (conditions.error(&self.trial, self.proximal, &self.point)
                    < allowed - SUFFICIENT_DECREASE * alpha * self.error
                    || is_plain_newton && self.contracts(context, conditions, alpha))
                && (0..self.step.len()).any(|item| self.trial.unknown(item) != self.point.unknown(item))
                && context.functions.linearize(&mut self.trial)
        };
        lengths.take_while(|&alpha| alpha >= shortest).find(&mut is_accepted).unwrap_or(0.0)
    }

    fn place_trial(&mut self, functions: &Functions<'_, T>, course: Course, alpha: f64) {
        for (item, &step) in self.step.iter().enumerate() {
            let (at, (lower, upper)) = (self.point.unknown(item), functions.bounds.unknown_range(item));
            let moved = at + T::of(alpha) * step;
            let short_of = |bound: T| at + T::of(1.0 - KEPT) * (bound - at);
            *self.trial.unknown_mut(item) = match (course.is_gentle, functions.oracle.affine) {
                (true, true) => moved,
                (true, false) => moved.max(short_of(lower)).min(short_of(upper)),
                (false, _) => moved.max(lower).min(upper),
            };
        }
    }

    /// Deuflhard's natural monotonicity test: with the same factors, the step from the trial point is shorter. Unlike
    /// ‖φ‖ it needs no units for the rows, which a steep marginal utility soon outgrows.
    fn contracts(&mut self, context: &mut Context<'_, T>, conditions: &Conditions<T>, alpha: f64) -> bool {
        let Self { point, trial, step, linearized, image, .. } = self;
        let length = |step: &[T]| {
            let unit = |item: usize| conditions.unknown_unit(item).max(point.unknown(item).wide().abs());
            step.iter().enumerate().map(|(item, step)| (step.wide() / unit(item)).powi(2)).sum::<f64>().sqrt()
        };
        linearized.solve(
            context,
            conditions,
            (|item, _: &Row| conditions.row(trial, item, 0.0).error, 0.0),
            image,
        ) && length(image) < (1.0 - CONTRACTION * alpha) * length(step)
    }
}
