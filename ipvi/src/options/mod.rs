//! What a caller can set.

#[cfg(feature = "serde")]
mod stored;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use crate::{Error, Iteration};

type Callback = Arc<dyn Fn(&Iteration) -> ControlFlow<()> + Send + Sync>;

/// Settings of a solve. The defaults need no tuning.
///
/// ```
/// use std::time::Duration;
///
/// let options = ipvi::Options::default().tolerance(1e-12).time_limit(Duration::from_secs(5));
/// ```
#[derive(Clone)]
#[non_exhaustive]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) tolerance: Option<f64>,
    pub(crate) iteration_limit: usize,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) threads: usize,
    pub(crate) record: bool,
    pub(crate) log: bool,
    pub(crate) callback: Option<Callback>,
}

impl Default for Options {
    #[inline]
    fn default() -> Self {
        Self {
            method: Method::Adaptive,
            tolerance: None,
            iteration_limit: 400,
            time_limit: None,
            memory_limit: None,
            threads: 1,
            record: false,
            log: false,
            callback: None,
        }
    }
}

impl Options {
    /// Chooses the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The largest residual that counts as solved: by default 1e-9 in `f64` and 2e-5 in `f32`.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Gives up after this many iterations; 400 by default.
    pub fn iteration_limit(self, iteration_limit: usize) -> Self {
        Self { iteration_limit, ..self }
    }

    /// Gives up this long after the call that solves, be it in the set-up, an ordering or a factorization.
    ///
    /// A function's evaluation and the check of the last point are not interrupted. An ordering or a sparse LU that is
    /// under way ends on a thread of its own, after the call has returned.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Gives up before any factorization, or any step of its analysis, that would take more than this many bytes.
    ///
    /// A sparse factorization does without row exchanges if only those do not fit.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// Lets large factorizations use up to this many threads; 1 by default.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Keeps every [`Iteration`] and the [`Timings`](crate::Timings) with the result.
    pub fn record(self, record: bool) -> Self {
        Self { record, ..self }
    }

    /// Prints every [`Iteration`] to standard error as it ends.
    pub fn log(self, log: bool) -> Self {
        Self { log, ..self }
    }

    /// Calls `callback` after every iteration. It stops the solve by returning `Break`.
    pub fn callback(self, callback: impl Fn(&Iteration) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { callback: Some(Arc::new(callback)), ..self }
    }

    pub(crate) fn is_watched(&self) -> bool {
        self.record || self.log || self.callback.is_some()
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        if let Some(tolerance) = self.tolerance {
            require("tolerance", tolerance, tolerance > 0.0 && tolerance < 1.0, "(0, 1)")?;
        }
        if self.threads == 0 {
            return Err(Error::invalid_options("`threads` must be at least 1".to_owned()));
        }
        match &self.method {
            Method::Adaptive | Method::Semismooth => Ok(()),
            Method::RalphWright(parameters) => parameters.validate(),
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("method", &self.method)
            .field("tolerance", &self.tolerance)
            .field("iteration_limit", &self.iteration_limit)
            .field("time_limit", &self.time_limit)
            .field("memory_limit", &self.memory_limit)
            .field("threads", &self.threads)
            .field("record", &self.record)
            .field("log", &self.log)
            .finish_non_exhaustive()
    }
}

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Method {
    /// Semismooth and predictor-corrector steps as the problem calls for, with the paper's method to fall back on.
    #[default]
    Adaptive,
    /// The safe-step/fast-step method as Ralph and Wright state it.
    RalphWright(RalphWright),
    /// The semismooth Newton method alone, from the model's start or an earlier answer. It needs no monotonicity.
    Semismooth,
}

/// The parameters of Ralph and Wright's method. Start from the default and assign to its fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct RalphWright {
    /// χ in (0, 1): what a rejected step length is multiplied by.
    pub backtracking: f64,
    /// σ̄ in (0, ½): the least centering of a safe step.
    pub min_centering: f64,
    /// σ̃ in [σ̄, ½]: the centering of a safe step.
    pub centering: f64,
    /// ᾱ in (0, 1]: the least first step length of a safe step.
    pub min_first_step: f64,
    /// α⁰ in [ᾱ, 1]: the first step length that a safe step tries.
    pub first_step: f64,
    /// κ in (0, 1): the share of the predicted fall in μ that a safe step must reach.
    pub sufficient_decrease: f64,
    /// τ̂ in (0, 1): μ converges with order at least 1 + τ̂.
    pub fast_exponent: f64,
    /// γ̄ in (0, ½): each fast step widens Ω by this much less than the one before.
    pub widening: f64,
    /// ρ in (0, min((γ̄/2)^(1/τ̂), 1 − κ)): a fast step must multiply μ by this or less. `None` takes
    /// 0.99 of the upper limit.
    pub fast_decrease: Option<f64>,
    /// γ_max in (γ_min, ½]: at first every product λᵢyᵢ is at least this share of μ.
    pub max_centrality: f64,
    /// γ_min > 0: the share that γ falls toward.
    pub min_centrality: f64,
    /// β_min > 0: at first the scaled residuals are at most this multiple of μ. `None` takes ten times
    /// their starting ratio. Otherwise μ₀ is raised until the start fits.
    pub residual_ratio: Option<f64>,
}

impl Default for RalphWright {
    fn default() -> Self {
        Self {
            backtracking: 0.7,
            min_centering: 0.01,
            centering: 0.5,
            min_first_step: 0.95,
            first_step: 1.0,
            sufficient_decrease: 0.1,
            fast_exponent: 0.5,
            widening: 0.49,
            fast_decrease: None,
            max_centrality: 1e-2,
            min_centrality: 1e-4,
            residual_ratio: None,
        }
    }
}

impl RalphWright {
    fn fast_decrease_limit(&self) -> f64 {
        (self.widening / 2.0).powf(1.0 / self.fast_exponent).min(1.0 - self.sufficient_decrease)
    }

    /// ρ.
    pub(crate) fn required_fast_decrease(&self) -> f64 {
        self.fast_decrease.unwrap_or_else(|| 0.99 * self.fast_decrease_limit())
    }

    fn validate(&self) -> Result<(), Error> {
        let open = |name: &str, value: f64, limit: f64| {
            require(name, value, value > 0.0 && value < limit, &format!("(0, {limit})"))
        };
        let up_to = |name: &str, value: f64, limit: f64| {
            require(name, value, value > 0.0 && value <= limit, &format!("(0, {limit}]"))
        };
        let closed = |name: &str, value: f64, low: f64, high: f64| {
            require(name, value, value >= low && value <= high, &format!("[{low}, {high}]"))
        };
        open("backtracking", self.backtracking, 1.0)?;
        open("min_centering", self.min_centering, 0.5)?;
        closed("centering", self.centering, self.min_centering, 0.5)?;
        up_to("min_first_step", self.min_first_step, 1.0)?;
        closed("first_step", self.first_step, self.min_first_step, 1.0)?;
        open("sufficient_decrease", self.sufficient_decrease, 1.0)?;
        open("fast_exponent", self.fast_exponent, 1.0)?;
        open("widening", self.widening, 0.5)?;
        up_to("max_centrality", self.max_centrality, 0.5)?;
        open("min_centrality", self.min_centrality, self.max_centrality)?;
        self.fast_decrease
            .map_or(Ok(()), |value| open("fast_decrease", value, self.fast_decrease_limit()))?;
        self.residual_ratio.map_or(Ok(()), |value| open("residual_ratio", value, f64::INFINITY))
    }
}

fn require(name: &str, value: f64, holds: bool, range: &str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::invalid_options(format!("`{name}` is {value}, but must lie in {range}")))
    }
}
