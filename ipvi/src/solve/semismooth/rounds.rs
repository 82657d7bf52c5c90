//! The steps near a solution: Newton's method on min(slack, multiplier), which holds an active set.
//!
//! They give the last digits and exact zeros where other steps converge only like √μ.

use super::active_set::ActiveSet;
use crate::newton::Regularization;
use crate::problem::bounds::Hold;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::solve::incumbent::{Incumbent, Offered};
use crate::solve::monitor::Halt;
use crate::solve::multiplicity::Multiplicity;
use crate::{Iteration, Step};

/// The most solves with one factorization.
const MAX_SOLVES: usize = 8;
/// Factors are kept while each solve cuts the error by this factor: where a factorization costs less than
/// the first number of solves, and where it costs more.
const WORTHWHILE: (f64, f64, f64) = (2.0, 0.05, 0.2);
/// A solve may leave this share of its right-hand side. Beyond the second share the system is singular.
const SOLVE_ERROR: (f64, f64) = (1e-4, 1e-2);
/// Two solves have left the same error if they agree to this share.
const SAME_ERROR: f64 = 0.1;
/// An earlier answer's active set has been solved before. With this share of the regularization, one solve does for two.
const WARM_REGULARIZATION: f64 = 1e-2;
/// An error is noise within this multiple of the rounding of z.
const NOISE_RESOLUTIONS: f64 = 4.0;
/// Curved rows that are dependent at the solution are nearly so beside it. Wright's stabilization, this
/// multiple of the residual, keeps their multipliers from jumping and the convergence quadratic.
const STABILIZATION: f64 = 1e-3;
/// Errors and steps are negligible below this share of the tolerance. Above its inverse, a point is not
/// worth judging.
const POLISH: f64 = 1e-3;
/// A round of a nonlinear problem must halve its error, or cut its step by the second factor.
const HALVED: f64 = 0.5;
const CONVERGING: f64 = 0.9;
/// This many wrong guesses are always worth another round.
const FEW_CHANGES: usize = 3;
/// A sparse round costs as much as an interior step, so it has to cut the wrong guesses by this factor.
const SPARSE_GAIN: f64 = 0.4;
/// A start whose error is within this many roundings needs no step.
const EXACT: f64 = 100.0;

/// How the solves with one factorization ended.
enum Round {
    Solved,
    /// This many items changed sides, at a point with this error.
    Revised(usize, f64),
    /// The same active set needs new factors.
    Converging,
    Failed,
}

#[derive(Default)]
pub(super) struct Rounds<T> {
    set: ActiveSet<T>,
    multiplicity: Multiplicity<T>,
    /// The scaled norms of the equations for the variables and for the constraints.
    norms: [f64; 2],
    /// The residual that the judge last found.
    judged: f64,
    /// The guess comes from an earlier answer.
    pub is_warm: bool,
}

impl<T: Field> Rounds<T> {
    /// Starts at `point` with the bounds that `guess` holds.
    pub fn load(&mut self, context: &Context<'_, T>, point: &Sample<T>, guess: impl Fn(usize) -> Hold) {
        self.set.load(context.functions.bounds, point, guess);
        self.is_warm = false;
    }

    pub fn point(&self) -> &Sample<T> {
        self.set.point()
    }

    pub fn reserve(&mut self, context: &mut Context<'_, T>, point: &Sample<T>, guess: &[Hold]) {
        self.load(context, point, |item| guess[item]);
        self.multiplicity.forget(point.map.len());
        self.set.write_weights(context);
        context.factor(Regularization::LEAST);
    }

    /// From a point that no interior step led to, and that may be a solution already.
    pub fn run_afresh(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
        rounds: usize,
    ) -> Result<bool, Halt> {
        let error = self.write_equations(context);
        context.monitor.report(self.iteration(Step::Start, 0.0))?;
        let is_exact = error <= EXACT * T::ROUNDING
            && incumbent.offer(&mut context.functions, self.set.point())?.is_solved;
        Ok(is_exact || self.run(context, incumbent, rounds)?)
    }

    /// Goes on for as long as each round improves on the last. True if that leads to a solution.
    pub fn run(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
        rounds: usize,
    ) -> Result<bool, Halt> {
        let (caution, constrained) = (context.system.caution(), context.functions.bounds.has_constraints());
        let gain = if context.system.is_dense() || constrained { 1.0 } else { SPARSE_GAIN };
        let (mut allowed, mut setbacks, mut solved) = (f64::INFINITY, 0, false);
        self.multiplicity.forget(context.functions.bounds.variables);
        self.judged = f64::INFINITY;
        for _ in 0..rounds {
            if context.monitor.check_limits().is_err() || !self.set.impose(&mut context.functions) {
                break;
            }
            let round = self.round(context, incumbent);
            context.monitor.report(self.iteration(Step::ActiveSet, 1.0))?;
            let round = round.inspect_err(|_| {
                context.system.set_caution(caution);
                context.scaling.relax();
            });
            let promising = match round? {
                // A boundary that moves with the data takes a round for each step on its way.
                Round::Revised(changes, _)
                    if self.is_warm && (changes as f64) < allowed && !context.has_cheap_rounds() =>
                {
                    allowed = (1 + changes.max(FEW_CHANGES)) as f64;
                    self.set.is_new()
                }
                Round::Revised(changes, error) => {
                    setbacks += usize::from(changes as f64 >= allowed);
                    let steady = (changes as f64) < allowed
                        || (setbacks == 1 && (changes <= FEW_CHANGES || gain == 1.0 && !constrained));
                    allowed = (gain * changes as f64).max(changes.min(FEW_CHANGES) as f64);
                    // With constraints a wrong guess sends the point astray, and later rounds seldom recover.
                    steady && (!constrained || changes <= FEW_CHANGES || error <= context.tolerance)
                }
                Round::Converging => true,
                ended => {
                    solved = matches!(ended, Round::Solved);
                    false
                }
            };
            if !promising {
                break;
            }
            self.set.settle_locally(context, context.tolerance.max(T::ROUNDING) * POLISH, self.is_warm);
        }
        context.system.set_caution(caution);
        context.scaling.relax();
        Ok(solved)
    }

    /// One factorization, and as many solves with it as pay.
    ///
    /// It ends when the next step is negligible, and not when the error is: a small error may hide a gentle
    /// force that has far to push.
    fn round(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
    ) -> Result<Round, Halt> {
        let Some(first_error) = self.factor_and_solve(context) else { return Ok(Round::Failed) };
        let (tolerance, variables) = (context.tolerance.max(T::ROUNDING), context.functions.bounds.variables);
        let worthwhile =
            if context.system.cost_in_solves() < WORTHWHILE.0 { WORTHWHILE.1 } else { WORTHWHILE.2 };
        if !context.functions.oracle.affine {
            self.multiplicity.extrapolate(&mut context.system.vector[..variables]);
        }
        let first_step = context.scaling.length(&context.system.vector);
        let (mut error, mut step) = (first_error, first_step);
        for solves in 1..=MAX_SOLVES {
            let Some(changes) = self.set.step(context, tolerance * POLISH) else { return Ok(Round::Failed) };
            let (last_error, last_step) =
                (std::mem::replace(&mut error, self.write_equations(context)), step);
            if (changes > 0 || solves > 1) && !context.functions.oracle.affine {
                self.multiplicity.forget(variables);
            }
            if changes > 0 {
                return Ok(Round::Revised(changes, error));
            }
            let is_small = error <= tolerance * POLISH.sqrt();
            // Where the solution is not unique the steps never vanish, and a verdict is cheaper than new factors.
            let noise = (tolerance * POLISH).max(NOISE_RESOLUTIONS * context.scaling.resolution());
            let is_noise = error <= noise && !context.system.is_tiny();
            if is_noise || is_small && step <= tolerance / POLISH.sqrt() {
                return self.submit(context, incumbent, error, false);
            }
            context.solve(SOLVE_ERROR.0 * error);
            step = context.scaling.length(&context.system.vector);
            if error <= tolerance * POLISH && step <= tolerance * POLISH {
                return self.submit(context, incumbent, error, false);
            }
            if error > worthwhile * last_error && step > worthwhile * last_step
                || error > (2.0 * first_error).max(tolerance / POLISH)
            {
                break;
            }
        }
        let converging = !context.functions.oracle.affine
            && (error < HALVED * first_error && error > T::ROUNDING / POLISH
                || step < CONVERGING * first_step && error < first_error.max(tolerance));
        if error > tolerance.max(T::TOLERANCE) / POLISH || converging && step > tolerance * POLISH.sqrt() {
            return Ok(if converging { Round::Converging } else { Round::Failed });
        }
        self.submit(context, incumbent, error, converging)
    }

    /// Has the point judged. What looked like noise in the solver's units may not be so in a row's own.
    fn submit(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
        error: f64,
        converging: bool,
    ) -> Result<Round, Halt> {
        let (Offered { is_solved, distance: residual }, tolerance) =
            (incumbent.offer(&mut context.functions, self.set.point())?, context.tolerance);
        if is_solved {
            return Ok(Round::Solved);
        }
        let converging = converging | (residual < HALVED * std::mem::replace(&mut self.judged, residual));
        Ok(
            match self.set.revise(context, |item| {
                if incumbent.latest_row(item) > tolerance || item < context.functions.bounds.variables {
                    0.0
                } else {
                    f64::INFINITY
                }
            }) {
                0 if converging => Round::Converging,
                0 => Round::Failed,
                changes => Round::Revised(changes, error),
            },
        )
    }

    /// Leaves the Newton step in the system's vector, and returns the error that it should remove.
    fn factor_and_solve(&mut self, context: &mut Context<'_, T>) -> Option<f64> {
        self.set.write_weights(context);
        if context.functions.oracle.affine
            && context.functions.bounds.has_constraints()
            && context.functions.oracle.hessian.values.is_empty()
        {
            self.set.fit_scaling(context);
        }
        let mut left_before = f64::INFINITY;
        loop {
            let error = self.write_equations(context);
            let proximal =
                if context.functions.oracle.affine_rows { 0.0 } else { STABILIZATION * error.min(1.0) };
            let is_trusted = self.is_warm && proximal == 0.0 && context.system.caution() == 0;
            context.factor(if is_trusted {
                Regularization::slight(WARM_REGULARIZATION)
            } else {
                Regularization::proximal(proximal)
            });
            let accuracy = context.solve(SOLVE_ERROR.0 * error);
            // Factors that are merely unstable would not leave the same error twice.
            let is_inconsistent = (std::mem::replace(&mut left_before, accuracy.error) - accuracy.error)
                .abs()
                < SAME_ERROR * accuracy.error;
            if !(accuracy.is_unstable()
                && !is_inconsistent
                && error > context.tolerance * POLISH
                && context.system.take_more_care())
            {
                // A wrong guess can make the system singular, and the step would run off along its null space.
                return (accuracy.error <= SOLVE_ERROR.1 * accuracy.size
                    || error <= context.tolerance.max(T::TOLERANCE) * T::LEEWAY)
                    .then_some(error);
            }
        }
    }

    fn write_equations(&mut self, context: &mut Context<'_, T>) -> f64 {
        self.norms = self.set.write_right_side(context);
        self.norms[0] + self.norms[1]
    }

    fn iteration(&self, step: Step, alpha: f64) -> Iteration {
        Iteration {
            dual_residual: self.norms[0],
            primal_residual: self.norms[1],
            alpha,
            ..Iteration::blank(step)
        }
    }
}
