//! The record of one iteration.

use std::fmt;
use std::time::Duration;

/// How an iterate was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Step {
    /// The starting point.
    Start,
    /// The paper's fast step, along the affine direction.
    Fast,
    /// The paper's safe step.
    Safe,
    /// A predictor-corrector step.
    Corrected,
    /// A step on the homogeneous model of an affine problem, which may raise μ.
    Relaxed,
    /// A damped Newton step, taken when there is no inequality.
    Newton,
    /// A Newton step on the guessed active set.
    ActiveSet,
    /// A step on an auxiliary problem, in search of the domain or of a proof that there is no solution.
    Diagnosis,
    /// A step of the semismooth method far from a solution, with a line search.
    Semismooth,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Start => "start",
            Self::Fast => "fast",
            Self::Safe => "safe",
            Self::Corrected => "corrected",
            Self::Relaxed => "relaxed",
            Self::Newton => "newton",
            Self::ActiveSet => "active set",
            Self::Diagnosis => "diagnosis",
            Self::Semismooth => "semismooth",
        })
    }
}

/// The state after one iteration, in the solver's scaled units.
///
/// An [`ActiveSet`](Step::ActiveSet) or [`Semismooth`](Step::Semismooth) step has no interior point, so its γ and
/// β are 0, and so is its μ unless it smooths a cone. The latter gives the error in all the conditions as its `dual_residual`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Iteration {
    /// 0 for the starting point.
    pub number: usize,
    /// How this iterate was reached.
    pub step: Step,
    /// μ, the mean product of a multiplier and its slack.
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub mu: f64,
    /// ‖r_f‖, the root mean square of the stationarity residual.
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub dual_residual: f64,
    /// ‖r_g‖, the root mean square of the constraints' residual.
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub primal_residual: f64,
    /// The step length α.
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub alpha: f64,
    /// γ of the neighbourhood Ω(γ, β) that holds this iterate.
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub gamma: f64,
    /// β of that neighbourhood.
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub beta: f64,
    /// The smallest product λᵢyᵢ over μ.
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub centrality: f64,
    /// The norm of the affine-scaling direction at the *previous* iterate.
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub affine_step: f64,
}

impl Iteration {
    /// The column titles for the line that `Display` prints.
    pub const HEADER: &str = "iter  step               μ     ‖r_f‖     ‖r_g‖         α         γ         β";

    pub(crate) fn blank(step: Step) -> Self {
        Self {
            number: 0,
            step,
            mu: 0.0,
            dual_residual: 0.0,
            primal_residual: 0.0,
            alpha: 0.0,
            gamma: 0.0,
            beta: 0.0,
            centrality: 0.0,
            affine_step: 0.0,
        }
    }
}

impl fmt::Display for Iteration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:>4}  {:<10}", self.number, self.step)?;
        [self.mu, self.dual_residual, self.primal_residual, self.alpha, self.gamma, self.beta]
            .iter()
            .try_for_each(|value| write!(f, " {value:>9.2e}"))
    }
}

/// Where the time of a solve went. Building a `vi!` model's terms comes before and is not included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Timings {
    /// The whole solve.
    pub total: Duration,
    /// The model's functions and their derivatives.
    pub derivatives: Duration,
    /// Ordering, assembling and factoring the Newton matrix.
    pub factorization: Duration,
    /// Judging points, searching for better ones beside them, and refining those that nearly pass. The model's functions
    /// count here too when they are called for that. It is not stored.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub verdict: Duration,
}
