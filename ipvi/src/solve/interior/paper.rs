//! The method of Ralph and Wright's appendix: a fast step if it cuts μ enough, else a safe step.

use super::acceptance::is_acceptable;
use super::direction::{Direction, backtracking};
use super::equations::Equations;
use super::iterate::Iterate;
use super::neighbourhood::Neighbourhood;
use crate::newton::Regularization;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::solve::incumbent::Incumbent;
use crate::solve::monitor::Halt;
use crate::{Error, Iteration, RalphWright, Step};

/// An iterate goes to the judge once its merit is within this factor of the tolerance, or of rounding.
const WORTH_JUDGING: f64 = 1e3;

pub(crate) struct Paper<T> {
    parameters: RalphWright,
    omega: Neighbourhood,
    current: Iterate<T>,
    trial: Iterate<T>,
    affine: Direction<T>,
    centred: Direction<T>,
}

impl<T: Field> Paper<T> {
    /// Starts at `start`, with all products λᵢyᵢ equal.
    pub fn new(
        context: &mut Context<'_, T>,
        parameters: RalphWright,
        start: &Sample<T>,
    ) -> Result<Self, Halt> {
        let bounds = context.functions.bounds;
        let (mut current, mut trial, mut affine, mut centred) =
            <(Iterate<T>, Iterate<T>, Direction<T>, Direction<T>)>::default();
        [&mut current, &mut trial].into_iter().for_each(|iterate| iterate.prepare(bounds));
        [&mut affine, &mut centred].into_iter().for_each(|direction| direction.prepare(bounds));
        // Larger slacks and multipliers raise μ as the square of the residuals.
        let (beta, mut size) = (parameters.residual_ratio.filter(|_| !bounds.sides.is_empty()), 1.0);
        loop {
            current.centre(context, start, size * size, size).then_some(()).ok_or(Halt::Stalled)?;
            match beta.filter(|beta| current.measures().residual() > beta * current.measures().mu) {
                None => break,
                Some(_) if size < 1.0 / T::ROUNDING => size *= 2.0,
                Some(beta) => {
                    let message = format!(
                        "`residual_ratio` is {beta}, but no starting point has residuals that small beside μ"
                    );
                    return Err(Halt::Diagnosed(Error::invalid_options(message)));
                }
            }
        }
        let omega = Neighbourhood::around(&current.measures(), &parameters);
        context.monitor.report(omega.describe(current.measures().iteration(Step::Start, 0.0)))?;
        Ok(Self { parameters, omega, current, trial, affine, centred })
    }

    pub fn point(&self) -> &Sample<T> {
        self.current.sample()
    }

    /// The point before the last step, or the last one tried.
    pub fn previous(&self) -> &Sample<T> {
        self.trial.sample()
    }

    /// The main loop. It ends by the verdict, where the paper's ends at μ = 0.
    pub fn run(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
    ) -> Result<(), Halt> {
        loop {
            if self.current.measures().merit() <= WORTH_JUDGING * context.tolerance.max(T::TOLERANCE)
                && incumbent.offer_within(&mut context.functions, self.current.sample(), 1.0)?.is_solved
            {
                return Ok(());
            }
            context.monitor.check_limits()?;
            self.current.linearize(context).then_some(()).ok_or(Halt::Stalled)?;
            Equations(&self.current).set_weights(context);
            Equations(&self.current)
                .factor_and_predict(context, Regularization::LEAST, &mut self.affine)
                .then_some(())
                .ok_or(Halt::Stalled)?;
            let taken = if context.functions.bounds.sides.is_empty() {
                self.newton(context)
            } else {
                self.fast(context).or_else(|| self.safe(context))
            };
            let (step, alpha) = taken.ok_or(Halt::Stalled)?;
            std::mem::swap(&mut self.current, &mut self.trial);
            let affine_step = self.affine.norm(context.functions.bounds, context.scaling);
            context.monitor.report(
                self.omega
                    .describe(Iteration { affine_step, ..self.current.measures().iteration(step, alpha) }),
            )?;
        }
    }

    /// Follows the affine direction (σ̃ = 0) within a wider Ω, from α⁰ = 1 − μ^τ̂ / γ̄ᵗ. `None` unless μ falls to ρμ.
    fn fast(&mut self, context: &mut Context<'_, T>) -> Option<(Step, f64)> {
        let Self { parameters, omega, current, trial, affine, .. } = self;
        let (mu, decrease, wider) =
            (current.measures().mu, parameters.required_fast_decrease(), omega.widened(parameters));
        let first = 1.0 - mu.powf(parameters.fast_exponent) / parameters.widening.powi(omega.fast_steps);
        // For a monotone problem μ(α) ≥ (1 − α)μ up to the residual, so shorter steps cannot succeed.
        let alpha = backtracking(first, parameters.backtracking)
            .take_while(|&alpha| alpha > (1.0 - decrease) / 2.0)
            .find(|&alpha| {
                current.stays_central(affine, alpha, wider.gamma)
                    && trial.step(context, current, affine, alpha)
                    && wider.contains(&trial.measures())
            })?;
        (trial.measures().mu <= decrease * mu).then(|| {
            *omega = wider;
            (Step::Fast, alpha)
        })
    }

    /// Follows the centred direction within the same Ω, until μ(α) ≤ [1 − ακ(1 − σ̃)]μ.
    fn safe(&mut self, context: &mut Context<'_, T>) -> Option<(Step, f64)> {
        let Self { parameters, omega, current, trial, centred, .. } = self;
        Equations(current).solve_centred(context, parameters.centering, centred);
        let (mu, rate) =
            (current.measures().mu, parameters.sufficient_decrease * (1.0 - parameters.centering));
        let alpha = backtracking(parameters.first_step, parameters.backtracking).find(|&alpha| {
            current.stays_central(centred, alpha, omega.gamma)
                && trial.step(context, current, centred, alpha)
                && omega.contains(&trial.measures())
                && trial.measures().mu <= (1.0 - alpha * rate) * mu
        })?;
        Some((Step::Safe, alpha))
    }

    /// Without inequalities μ is undefined, and this is Newton's method with a line search.
    fn newton(&mut self, context: &mut Context<'_, T>) -> Option<(Step, f64)> {
        let Self { current, trial, affine, .. } = self;
        let alpha = backtracking(1.0, 0.5).find(|&alpha| {
            trial.step(context, current, affine, alpha)
                && is_acceptable(context, current, trial, affine, alpha)
        })?;
        Some((Step::Newton, alpha))
    }
}
