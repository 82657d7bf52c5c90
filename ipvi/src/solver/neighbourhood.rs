//! The neighbourhood Ω(γ, β) of the central path.

use super::iterate::Gauge;
use crate::RalphWright;

/// β_min, as a multiple of the starting ratio of residual to μ.
const STARTING_ROOM: f64 = 10.0;

/// The points with λᵢyᵢ ≥ γμ, ‖r_f‖ ≤ βμ and ‖r_g‖ ≤ βμ.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Neighbourhood {
    pub gamma: f64,
    pub beta: f64,
    /// t, the number of fast steps so far.
    pub fast_steps: i32,
}

impl Neighbourhood {
    /// Ω₀ = Ω(γ_max, β_min) for a starting point.
    pub fn around(start: &Gauge, parameters: &RalphWright) -> Self {
        let ratio = if start.mu > 0.0 { start.residual() / start.mu } else { 0.0 };
        let beta = parameters.residual_ratio.unwrap_or(STARTING_ROOM * ratio.max(1.0));
        Self { gamma: parameters.max_centrality.min(start.centrality), beta, fast_steps: 0 }
    }

    /// The larger neighbourhood that a fast step may enter.
    pub fn widened(&self, parameters: &RalphWright) -> Self {
        let fast_steps = self.fast_steps + 1;
        let share = parameters.widening.powi(fast_steps);
        Self {
            gamma: parameters.min_centrality
                + share * (parameters.max_centrality - parameters.min_centrality),
            beta: (1.0 + share) * self.beta,
            fast_steps,
        }
    }

    pub fn contains(&self, point: &Gauge) -> bool {
        point.centrality >= self.gamma
            && point.dual <= self.beta * point.mu
            && point.primal <= self.beta * point.mu
    }
}
