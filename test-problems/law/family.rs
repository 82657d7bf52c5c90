//! What the harness needs of a problem.

use std::fmt::Debug;

use ipvi::{Error, ErrorKind, Options, Point, Real};

use super::{Answer, Restatement};

/// A problem whose variables and data are of ordinary size, and whose outcome is known.
pub trait Family: Debug {
    fn outline(&self) -> Outline;

    /// Solves the problem in the restatement's terms.
    fn solve<T: Real>(&self, restatement: &Restatement, options: &Options) -> Result<Point, Error>;

    /// A relative distance from the solution or a relative residual, which owes nothing to the solver.
    fn error(&self, answer: &Answer) -> f64;
}

/// What may be restated, and what is true.
#[derive(Clone, Debug)]
pub struct Outline {
    /// By variable: whether it has no bounds, and so may be shifted.
    pub is_free: Vec<bool>,
    /// By constraint: its number of rows, which is 1 but for a cone.
    pub constraints: Vec<usize>,
    /// By variable: the goal that it serves. Each goal may be rescaled apart from the others, so it is an objective,
    /// a payoff or a map row. Only goal 0, which is the first variable's, may have constraints.
    pub goals: Vec<usize>,
    /// The first variable is an intercept, and the others are the coefficients of data columns.
    pub has_columns: bool,
    /// The outcome rests on data that cancel exactly.
    pub is_delicate: bool,
    pub is_monotone: bool,
    /// How far the solution moves, at most, for each unit of error in the variables or the rows' constants.
    pub sensitivity: f64,
    /// Why there is no solution, if there is none.
    pub truth: Option<ErrorKind>,
}

impl Outline {
    /// A monotone problem with these bounds, one goal, no constraints and a solution.
    pub fn new(bounds: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let is_free: Vec<bool> =
            bounds.into_iter().map(|(lower, upper)| lower.is_infinite() && upper.is_infinite()).collect();
        Self {
            goals: vec![0; is_free.len()],
            is_free,
            constraints: Vec::new(),
            has_columns: false,
            is_delicate: false,
            is_monotone: true,
            sensitivity: 1.0,
            truth: None,
        }
    }

    /// The same for `count` free variables.
    pub fn free(count: usize) -> Self {
        Self::new(vec![(f64::NEG_INFINITY, f64::INFINITY); count])
    }

    /// The rows of a constraint.
    pub fn rows_of(&self, constraint: usize) -> std::ops::Range<usize> {
        let first = self.constraints[..constraint].iter().sum();
        first..first + self.constraints[constraint]
    }
}
