//! The method of Ralph and Wright's appendix: a fast step if it cuts μ enough, else a safe step.

use super::run::{Halt, Run, Taken};
use crate::Step;
use crate::real::Field;

/// A line search gives up below this step length, or after this many trials.
const SHORTEST_STEP: f64 = 1e-14;
const MAX_TRIALS: usize = 2000;

/// α⁰, χα⁰, χ²α⁰, …
pub(super) fn backtracking(first: f64, factor: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(first), move |alpha| Some(alpha * factor))
        .take(MAX_TRIALS)
        .take_while(|&alpha| alpha > SHORTEST_STEP)
}

impl<T: Field> Run<'_, T> {
    /// The main loop. It ends by the natural residual, where the paper's ends at μ = 0.
    pub fn ralph_wright(&mut self) -> Result<(), Halt> {
        if self.work.oracle.affine {
            self.load_affine()?;
        }
        self.place_inside()?;
        self.start_centred()?;
        while !self.is_solved(false) {
            self.check_limits()?;
            self.factor_and_predict(0.0)?;
            let taken = if self.work.domain.sides.is_empty() {
                self.newton_step()
            } else {
                self.fast_step().or_else(|| self.safe_step())
            };
            self.accept(taken.ok_or(Halt::Stalled)?)?;
        }
        Ok(())
    }

    /// The fast step's α⁰ = 1 − μ^τ̂ / γ̄ᵗ.
    pub fn first_fast_length(&self) -> f64 {
        1.0 - self.work.current.gauge.mu.powf(self.parameters.fast_exponent)
            / self.parameters.widening.powi(self.omega.fast_steps)
    }

    /// Follows the affine direction (σ̃ = 0) within a wider Ω. `None` unless μ falls to ρμ.
    pub fn fast_step(&mut self) -> Option<Taken> {
        let (mu, decrease) = (self.work.current.gauge.mu, self.fast_decrease);
        let wider = self.omega.widened(&self.parameters);
        self.work.swap_directions();
        // For a monotone problem μ(α) ≥ (1 − α)μ up to the residual, so shorter steps cannot succeed.
        let lengths = backtracking(self.first_fast_length(), self.parameters.backtracking);
        let mut lengths = lengths.take_while(|&alpha| alpha > (1.0 - decrease) / 2.0);
        let alpha = lengths.find(|&alpha| {
            self.is_central(alpha, wider.gamma)
                && self.try_step(alpha)
                && wider.contains(&self.work.trial.gauge)
        });
        self.work.swap_directions();
        let alpha = alpha.filter(|_| self.work.trial.gauge.mu <= decrease * mu)?;
        self.omega = wider;
        Some(Taken { step: Step::Fast, alpha, kept: 1.0 })
    }

    /// Follows the centred direction within the same Ω, until μ falls sufficiently.
    pub fn safe_step(&mut self) -> Option<Taken> {
        let centering = self.parameters.centering;
        self.solve_centred(centering, 0.0);
        let mut lengths = backtracking(self.parameters.first_step, self.parameters.backtracking);
        let alpha = lengths.find(|&alpha| {
            self.is_central(alpha, self.omega.gamma)
                && self.try_step(alpha)
                && self.trial_is_safe(alpha, centering)
        })?;
        Some(Taken { step: Step::Safe, alpha, kept: alpha })
    }

    /// The safe step's conditions: the trial point is in Ω, and μ(α) ≤ [1 − ακ(1 − σ̃)]μ.
    pub fn trial_is_safe(&self, alpha: f64, centering: f64) -> bool {
        let (current, trial) = (&self.work.current.gauge, &self.work.trial.gauge);
        self.omega.contains(trial)
            && trial.mu
                <= (1.0 - alpha * self.parameters.sufficient_decrease * (1.0 - centering)) * current.mu
    }

    /// Without inequalities μ is undefined, and this is Newton's method with a line search.
    pub fn newton_step(&mut self) -> Option<Taken> {
        self.work.swap_directions();
        let alpha =
            backtracking(1.0, 0.5).find(|&alpha| self.try_step(alpha) && self.trial_is_tame(alpha))?;
        Some(Taken { step: Step::Newton, alpha, kept: alpha })
    }
}
