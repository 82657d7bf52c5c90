//! The neighbourhood Ω(γ, β) of the central path.

use super::iterate::Measures;
use crate::{Iteration, RalphWright};

/// β_min, as a multiple of the starting ratio of residual to μ.
const STARTING_ROOM: f64 = 10.0;
/// The predictor-corrector method's γ, and its β as a multiple of the starting ratio. They are wide enough
/// for long steps, and keep μ from running ahead of residuals that cannot follow.
const WIDE_GAMMA: f64 = 1e-3;
const WIDE_ROOM: f64 = 1e8;

/// The points with λᵢyᵢ ≥ γμ, ‖r_f‖ ≤ βμ and ‖r_g‖ ≤ βμ.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Neighbourhood {
    pub gamma: f64,
    pub beta: f64,
    /// t, the number of fast steps so far.
    pub fast_steps: i32,
}

fn starting_ratio(start: &Measures) -> f64 {
    if start.mu > 0.0 { (start.residual() / start.mu).max(1.0) } else { 1.0 }
}

impl Neighbourhood {
    /// Ω₀ = Ω(γ_max, β_min) for a starting point.
    pub fn around(start: &Measures, parameters: &RalphWright) -> Self {
        let beta = parameters.residual_ratio.unwrap_or(STARTING_ROOM * starting_ratio(start));
        Self { gamma: parameters.max_centrality.min(start.centrality), beta, fast_steps: 0 }
    }

    /// The neighbourhood that the predictor-corrector method keeps from a starting point on.
    pub fn wide(start: &Measures) -> Self {
        Self {
            gamma: WIDE_GAMMA.min(start.centrality / 2.0),
            beta: WIDE_ROOM * starting_ratio(start),
            fast_steps: 0,
        }
    }

    /// The larger neighbourhood that a fast step may enter. The shares γ̄ᵗ have a finite sum, so β stays bounded.
    pub fn widened(&self, parameters: &RalphWright) -> Self {
        let fast_steps = self.fast_steps + 1;
        let share = parameters.widening.powi(fast_steps);
        let gamma =
            parameters.min_centrality + share * (parameters.max_centrality - parameters.min_centrality);
        Self { gamma: gamma.min(self.gamma), beta: (1.0 + share) * self.beta, fast_steps }
    }

    pub fn contains(&self, point: &Measures) -> bool {
        point.centrality >= self.gamma && point.residual() <= self.beta * point.mu
    }

    /// Adds γ and β to the record of an iteration.
    pub fn describe(&self, iteration: Iteration) -> Iteration {
        Iteration { gamma: self.gamma, beta: self.beta, ..iteration }
    }
}
