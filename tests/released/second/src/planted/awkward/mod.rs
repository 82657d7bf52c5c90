//! Problems that try to break the promise: domains, poles, kinks, penalties, thin wedges, growing chains
//! and players. They go through `vi!`, and each has one solution or none.

mod generate;
mod model;
mod restate;

use ipvi::nalgebra::{DMatrix, DVector};
use ipvi::{ErrorKind, Options, Real};
pub use restate::Restatement;

use super::{Trial, Verdict};

/// aᵀx + b.
#[derive(Clone, Debug)]
struct Form {
    slope: DVector<f64>,
    constant: f64,
}

impl Form {
    /// The form with this slope and this value at `x`.
    fn through(slope: DVector<f64>, x: &DVector<f64>, value: f64) -> Self {
        Self { constant: value - slope.dot(x), slope }
    }

    fn at(&self, x: &DVector<f64>) -> f64 {
        self.slope.dot(x) + self.constant
    }
}

/// A convex function of a form u. The model has them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    /// −ln u.
    Logarithm,
    /// 1/u − ln u.
    Reciprocal,
    /// u ln u.
    Entropy,
    /// −√u.
    Root,
    /// u² / 2.
    Square,
    /// √(u²).
    Absolute,
}

impl Shape {
    fn slope(self, u: f64) -> f64 {
        match self {
            Self::Logarithm => -1.0 / u,
            Self::Reciprocal => -1.0 / (u * u) - 1.0 / u,
            Self::Entropy => u.ln() + 1.0,
            Self::Root => -0.5 / u.sqrt(),
            Self::Square => u,
            Self::Absolute => u.signum(),
        }
    }
}

/// Minimize costᵀx + Σ weight · shape(form) + Σ weight · distance to a site. With several players, each
/// adds its own variables' part of xᵀSx for a skew S.
#[derive(Clone, Debug)]
pub struct Awkward {
    cost: DVector<f64>,
    terms: Vec<(Shape, f64, Form)>,
    /// (weight, two variables, the site's coordinates).
    sites: Vec<(f64, [usize; 2], [f64; 2])>,
    skew: DMatrix<f64>,
    owners: Vec<usize>,
    bounds: Vec<(f64, f64)>,
    /// (slope, lower, upper).
    rows: Vec<(DVector<f64>, f64, f64)>,
    start: Option<DVector<f64>>,
    solution: DVector<f64>,
    /// Why there is no solution, for a twin that has none.
    truth: Option<ErrorKind>,
    accuracy: f64,
}

impl Awkward {
    /// Solves a restatement in the scalar `T`, and judges the answer by its distance from the planted one.
    pub fn solve<T: Real>(&self, restatement: &Restatement, options: &Options) -> Trial {
        let result = restatement.solve::<T>(self, options);
        let is_near = |point: &ipvi::Point| {
            let found = restatement.undo(point.values());
            found
                .iter()
                .zip(&self.solution)
                .all(|(found, x)| (found - x).abs() <= self.accuracy * (1.0 + x.abs()))
        };
        Trial { verdict: Verdict::of(&result, self.truth, is_near), result }
    }
}
