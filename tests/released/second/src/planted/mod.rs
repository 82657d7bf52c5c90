//! Seeded problems with a planted outcome, judged by closed forms that the solver never sees.

mod awkward;
pub mod dice;
mod endless;
mod exchange;
mod flows;
mod general;

pub use awkward::{Awkward, Restatement};
pub use endless::endless_trial;
pub use exchange::exchange_trial;
pub use flows::flow_trial;
pub use general::{Planted, Recipe};
use ipvi::{Error, ErrorKind, Options, Point, Real};

/// How a solve compares with the truth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// A solution, or the true reason why there is none.
    Right,
    /// An error that claims nothing false.
    GaveUp,
    /// `Ok` for a point that is not a solution.
    WrongOk,
    /// An error that claims something false about the problem.
    FalseClaim,
}

impl Verdict {
    /// `truth` is why there is no solution, if there is none, and `is_right` judges a point.
    pub fn of(
        result: &Result<Point, Error>,
        truth: Option<ErrorKind>,
        is_right: impl FnOnce(&Point) -> bool,
    ) -> Self {
        match result.as_ref().map_err(Error::kind) {
            Ok(point) if truth.is_none() && is_right(point) => Self::Right,
            Ok(_) => Self::WrongOk,
            Err(kind) if Some(kind) == truth => Self::Right,
            Err(ErrorKind::Stalled | ErrorKind::IterationLimit | ErrorKind::NonFinite) => Self::GaveUp,
            Err(_) => Self::FalseClaim,
        }
    }
}

/// What became of one problem.
#[derive(Debug)]
pub struct Trial {
    pub verdict: Verdict,
    pub result: Result<Point, Error>,
}

impl Trial {
    pub fn iterations(&self) -> usize {
        self.result.as_ref().map_or_else(Error::best, Some).map_or(0, Point::iterations)
    }
}

/// How hard the problems for a scalar are, and how near an answer must be.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The most digits of a shift, a scale, a penalty, a wedge's thinness and a chain's growth.
    shift: f64,
    scale: f64,
    penalty: f64,
    wedge: f64,
    growth: f64,
    accuracy: f64,
}

impl Limits {
    pub fn of<T: Real>() -> Self {
        if size_of::<T>() == size_of::<f64>() {
            Self { shift: 7.0, scale: 6.0, penalty: 12.0, wedge: 7.0, growth: 12.0, accuracy: 1e-6 }
        } else {
            Self { shift: 1.5, scale: 2.0, penalty: 4.0, wedge: 2.5, growth: 3.0, accuracy: 1e-2 }
        }
    }
}

/// Solves problem number `seed` of the planted set: a [`Planted`] one if it is even, else an [`Awkward`] one.
pub fn trial<T: Real>(seed: u64, options: &Options) -> Trial {
    let limits = Limits::of::<T>();
    if seed.is_multiple_of(2) {
        let recipe = if size_of::<T>() == size_of::<f64>() { Recipe::Anything } else { Recipe::WellScaled };
        let planted = Planted::new(seed / 2, recipe).shifted(seed, limits);
        let result = planted.solve::<T>(options).map(|solution| solution.point().clone());
        Trial { verdict: planted.judge(&result, limits.accuracy), result }
    } else {
        let problem = Awkward::new(seed, limits);
        problem.solve::<T>(&Restatement::new(&problem, seed, limits), options)
    }
}

fn narrow<T: Real>(value: f64) -> T {
    T::from_f64(value).unwrap_or_else(T::nan)
}
