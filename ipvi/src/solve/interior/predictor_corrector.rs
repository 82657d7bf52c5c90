//! The faster interior-point method. Each iteration factors once, predicts, corrects and searches.

use super::acceptance::{barrier_slope, is_acceptable};
use super::blur::Blur;
use super::corrector::{Attempt, Corrector, Found, Prediction};
use super::damping::Damping;
use super::direction::{Direction, backtracking};
use super::equations::Equations;
use super::homogeneous::Homogeneous;
use super::indicator::Indicator;
use super::iterate::Iterate;
use super::least_squares::least_squares_start;
use super::neighbourhood::Neighbourhood;
use super::progress::{DESCENT_FALL, Pause, Progress, Stride};
use crate::newton::Regularization;
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::solve::monitor::Halt;
use crate::solve::start::make_room;
use crate::{Iteration, Step};

/// σ is at least the weighted residual over this multiple of μ, so that μ waits for a nonlinear residual.
const RESIDUAL_LEAD: f64 = 100.0;
/// μ aims this many times above the least that Ω allows.
const ABOVE_EDGE: f64 = 10.0;
/// Below this μ, an affine problem's iterates show how large its solution is.
const REBALANCE_BELOW: f64 = 1e-4;
/// A shorter step counts toward a crawl.
const SHORT: f64 = 0.5;
/// The residuals are to blame for short steps if the weighted residual is this share of μ.
const RESIDUAL_BOUND: f64 = 0.5;
/// Each fall of τ by this factor is a sign of divergence, as is each such number of nonlinear steps.
const TAU_FALL: f64 = 1e-5;
const PATIENCE: usize = 40;
/// An infeasible method jams unless its start dominates a solution. So after an attempt that left this share of
/// ‖r_g‖, the next has slacks and multipliers that many times as large.
const JAMMED: f64 = 0.03;
const ENLARGEMENT: f64 = 100.0;
/// A start is too small if its residual is more than this many units.
const UNDERSIZED: f64 = 3.0;
/// Homogeneous steps have to see directions that all but cancel, and nonlinear ones those that are all but flat.
/// So they take this share of the regularization.
const SLIGHT_REGULARIZATION: f64 = 1e-4;
/// A residual below the rounding to this power is noise.
const NOISE_POWER: f64 = 0.7;
/// While the weighted residual is below this multiple of μ, the fall of μ alone counts as progress.
const NEAR_PATH: f64 = 2.0;

#[derive(Default)]
pub(crate) struct PredictorCorrector<T> {
    current: Iterate<T>,
    affine: Direction<T>,
    attempt: Attempt<T>,
    omega: Neighbourhood,
    corrector: Corrector<T>,
    homogeneous: Homogeneous<T>,
    is_homogeneous: bool,
    has_two_lengths: bool,
    /// The τ at which to suspect divergence.
    suspicious_tau: f64,
    damping: Damping<T>,
    blur: Blur<T>,
    indicator: Indicator,
    progress: Progress,
    /// The weighted residual along the affine direction, over μ.
    infeasibility: f64,
    /// The slacks and multipliers that this attempt began with, in units, and its first ‖r_g‖.
    size: f64,
    first_residual: f64,
    point: Sample<T>,
}

impl<T: Field> PredictorCorrector<T> {
    /// Sizes the buffers.
    pub fn reserve(&mut self, bounds: &Bounds<T>) {
        self.current.prepare(bounds);
        self.affine.prepare(bounds);
        self.attempt.prepare(bounds);
        self.corrector.prepare(bounds);
        self.indicator.prepare(bounds.items());
        self.point.prepare(bounds.variables, bounds.items());
        self.homogeneous.reset(bounds);
        self.damping.reserve(bounds.variables);
    }

    /// Begins at `start`, where the problem has been linearized and scaled.
    pub fn begin(
        &mut self,
        context: &mut Context<'_, T>,
        start: &Sample<T>,
        attempt: usize,
    ) -> Result<bool, Halt> {
        let (bounds, affine) = (context.functions.bounds, context.functions.oracle.affine);
        let was_jammed = attempt > 0 && self.current.measures().primal > JAMMED * self.first_residual;
        self.size = if was_jammed { ENLARGEMENT * self.size } else { 1.0 };
        self.reserve(bounds);
        (self.progress, self.is_homogeneous, self.suspicious_tau) = (Progress::new(), false, TAU_FALL);
        // Where H is not 0, two step lengths leave a residual, which the next step removes along with the rest.
        let is_linear = context.functions.oracle.hessian.values.is_empty();
        self.has_two_lengths = affine && !bounds.has_cones() && (is_linear || bounds.has_constraints());
        // With bounds alone, the first attempt begins where the start is.
        let moves_start = bounds.has_constraints() || attempt > 0;
        let finite = if affine && !bounds.sides.is_empty() && moves_start {
            self.point.copy_from(start);
            least_squares_start(
                context,
                &mut self.point,
                &mut self.attempt.trial,
                &mut self.affine,
                &mut self.current,
            )
        } else {
            self.centre(context, start)
        };
        self.first_residual = self.current.measures().primal;
        self.blur.reset();
        self.damping.reset(context, &self.current, attempt);
        self.omega = Neighbourhood::wide(&self.current.measures());
        context.monitor.report(self.omega.describe(self.current.measures().iteration(Step::Start, 0.0)))?;
        Ok(finite)
    }

    /// The units are typical sizes, and a few contacts or roads may bear far more than is typical. The start has to
    /// dominate those too.
    fn centre(&mut self, context: &mut Context<'_, T>, start: &Sample<T>) -> bool {
        let finite = self.current.centre(context, start, self.size * self.size, self.size);
        let excess = match self.current.measures() {
            measures if context.functions.bounds.has_cones() => measures.dual,
            measures if context.functions.oracle.affine_rows => measures.primal,
            _ => 0.0,
        };
        if !(finite && excess > UNDERSIZED) {
            return finite;
        }
        context.scaling.resize(excess, excess);
        let finite = self.current.centre(context, start, self.size * self.size, self.size);
        // A nonlinear problem's slacks are the variables' true distances, which have not grown with the units.
        let is_cramped = !(context.functions.oracle.affine || context.functions.bounds.has_cones())
            && self.current.measures().dual > UNDERSIZED;
        if is_cramped && make_room(context, start, &mut self.point) {
            return self.current.centre(context, &self.point, self.size * self.size, self.size);
        }
        finite
    }

    pub fn point(&self) -> &Sample<T> {
        self.current.sample()
    }

    pub fn mu(&self) -> f64 {
        self.current.measures().mu
    }

    /// The point before the last step.
    pub fn previous(&self) -> &Sample<T> {
        self.attempt.trial.sample()
    }

    pub fn guess(&self) -> &[Hold] {
        self.indicator.guess()
    }

    /// The main loop.
    pub fn run(&mut self, context: &mut Context<'_, T>) -> Result<Pause, Halt> {
        loop {
            context.monitor.check_limits()?;
            let is_finite = self.current.linearize(context);
            self.blur.apply(context, self.current.sample(), self.damping.radii());
            if !(is_finite && self.rescale(context) && self.predict(context)) {
                // A factorization that was cut short says nothing about the problem.
                return context.monitor.check_time().and(Ok(Pause::Stuck));
            }
            let Some((step, found)) = self.correct(context) else { return Ok(Pause::Stuck) };
            self.accept(context, step, found)?;
            if self.progress.take_crawl() {
                self.end_crawl(context);
            }
            if self.is_diverging(context) {
                return Ok(Pause::Diverging);
            }
            let has_constraints = context.functions.bounds.has_constraints();
            if let Some(pause) = self.progress.pause(
                self.current.measures(),
                has_constraints,
                context.tolerance.max(T::TOLERANCE),
            ) {
                return Ok(pause);
            }
        }
    }

    fn rescale(&mut self, context: &mut Context<'_, T>) -> bool {
        let (point, mu, oracle) =
            (self.current.sample(), self.current.measures().mu, &*context.functions.oracle);
        if self.progress.steps() == 0 {
            return true;
        }
        let changed = oracle.affine && mu < REBALANCE_BELOW && context.scaling.rebalance(point, mu);
        context.scaling.stretch(point);
        context.scaling.note_rounding(oracle.blocks(), point);
        !changed || self.current.measure(context)
    }

    fn predict(&mut self, context: &mut Context<'_, T>) -> bool {
        let equations = Equations(&self.current);
        equations.set_weights(context);
        if !context.functions.oracle.affine {
            self.damping.apply(context, &self.current);
        }
        let is_slight = self.is_homogeneous || !context.functions.oracle.affine;
        let share = if is_slight { SLIGHT_REGULARIZATION } else { 1.0 };
        if !equations.factor_and_predict(context, Regularization::slight(share), &mut self.affine) {
            return false;
        }
        if !context.functions.oracle.affine {
            self.damping.note_prediction(context, &self.current, &self.affine);
        }
        self.infeasibility =
            self.current.weighted_residual(context, &self.affine, &self.current) / self.current.measures().mu;
        true
    }

    fn correct(&mut self, context: &mut Context<'_, T>) -> Option<(Step, Found)> {
        let (current, measures) = (&self.current, self.current.measures());
        if context.functions.bounds.sides.is_empty() {
            let Attempt { direction, trial, .. } = &mut self.attempt;
            std::mem::swap(direction, &mut self.affine);
            let alpha = backtracking(1.0, 0.5).find(|&alpha| {
                trial.step(context, current, direction, alpha)
                    && is_acceptable(context, current, trial, direction, alpha)
            })?;
            return Some((Step::Newton, Found { alpha, kept: alpha }));
        }
        let mut least_centering = ABOVE_EDGE * measures.residual() / (self.omega.beta * measures.mu);
        if !context.functions.oracle.affine {
            least_centering = least_centering.max((self.infeasibility / RESIDUAL_LEAD).min(1.0));
        }
        let (omega, has_two_lengths) = (self.omega, self.has_two_lengths);
        let prediction =
            Prediction { current, affine: &self.affine, omega, least_centering, has_two_lengths };
        if self.is_homogeneous {
            return Some((Step::Relaxed, self.homogeneous.step(context, prediction, &mut self.attempt)?));
        }
        let found = self.corrector.step(context, prediction, &mut self.attempt);
        Some((Step::Corrected, found?))
    }

    fn accept(
        &mut self,
        context: &mut Context<'_, T>,
        step: Step,
        Found { alpha, kept }: Found,
    ) -> Result<(), Halt> {
        let (bounds, affine) = (context.functions.bounds, context.functions.oracle.affine);
        let (before, after) = (self.current.measures(), self.attempt.trial.measures());
        self.blur.note_step(if affine { 1.0 } else { kept });
        let mut fall = before.merit() / after.merit();
        if step == Step::Relaxed {
            fall /= self.homogeneous.last_change().powi(2).min(1.0);
            if self.infeasibility < RESIDUAL_BOUND && alpha > SHORT {
                self.is_homogeneous = false;
            }
        } else if after.mu > before.mu && after.residual() > T::ROUNDING.powf(NOISE_POWER) {
            fall = fall.max(before.residual() / after.residual());
        } else if !affine && before.mu > 0.0 && self.infeasibility < NEAR_PATH {
            fall = fall.max(before.mu / after.mu);
        }
        if barrier_slope(context, &self.current, &self.attempt.trial, &self.attempt.direction, alpha)
            .is_some_and(|slope| slope <= 0.0)
        {
            fall = fall.max(DESCENT_FALL);
        }
        let changed = self.indicator.update(bounds, &self.current, &self.attempt.trial) as f64
            / bounds.sides.len().max(1) as f64;
        self.progress.note(Stride { alpha, is_short: alpha < SHORT, fall, changed });
        std::mem::swap(&mut self.current, &mut self.attempt.trial);
        let affine_step =
            if context.monitor.is_watched() { self.affine.norm(bounds, context.scaling) } else { 0.0 };
        context.monitor.report(self.omega.describe(Iteration { affine_step, ..after.iteration(step, alpha) }))
    }

    /// An infeasible method crawls while μ is small beside its weighted residual. An affine problem then turns
    /// to homogeneous steps.
    fn end_crawl(&mut self, context: &Context<'_, T>) {
        if context.functions.oracle.affine
            && !(self.is_homogeneous || context.functions.bounds.sides.is_empty())
            && self.infeasibility > RESIDUAL_BOUND
            && self.current.measures().residual() > T::ROUNDING.powf(NOISE_POWER)
        {
            self.is_homogeneous = true;
            self.progress.open_window();
        }
    }

    fn is_diverging(&mut self, context: &Context<'_, T>) -> bool {
        if self.homogeneous.tau() < self.suspicious_tau {
            self.suspicious_tau = TAU_FALL * self.homogeneous.tau();
            return true;
        }
        !context.functions.oracle.affine && self.progress.steps().is_multiple_of(PATIENCE)
    }
}
