//! An awkward problem under the law's harness.

use ipvi::nalgebra::{DMatrix, DVector};
use ipvi::{Error, Options, Point, Real};

use super::{Awkward, Shape};
use crate::law::{Answer, Family, Outline, Restatement};

/// The largest weight of a term that is not a penalty.
const LIGHT: f64 = 2.0;

impl Awkward {
    /// The solution follows its active bounds, rows and penalties, the farther the nearer they are to dependent.
    fn sensitivity(&self) -> f64 {
        let (x, n) = (&self.solution, self.solution.len());
        let is_on = |value: f64, lower: f64, upper: f64| (value - lower).min(upper - value) < 1e-9;
        let bounds = (0..n).filter(|&j| is_on(x[j], self.bounds[j].0, self.bounds[j].1));
        let rows = self.rows.iter().filter(|(slope, lower, upper)| is_on(slope.dot(x), *lower, *upper));
        let penalties = self.terms.iter().filter(|term| term.0 == Shape::Square && term.1 > LIGHT);
        let normals: Vec<DVector<f64>> = bounds
            .map(|j| DVector::from_fn(n, |i, _| f64::from(i == j)))
            .chain(rows.map(|row| row.0.normalize()))
            .chain(penalties.map(|term| term.2.slope.normalize()))
            .collect();
        let least =
            if normals.is_empty() { 1.0 } else { DMatrix::from_columns(&normals).singular_values().min() };
        // A light barrier keeps the solution so near to its pole that a shift could round the gap away.
        let poles = self.terms.iter().filter(|term| term.0 != Shape::Square);
        (n as f64).sqrt() / poles.map(|term| 10.0 * term.2.at(x).abs()).fold(least.min(1.0), f64::min)
    }
}

impl Family for Awkward {
    fn outline(&self) -> Outline {
        let outline = Outline::new(self.bounds.iter().copied());
        let may_move = self.truth.is_none() && outline.is_free.contains(&true);
        let sensitivity = if may_move { self.sensitivity() } else { 1.0 };
        Outline { constraints: vec![1; self.rows.len()], sensitivity, truth: self.truth, ..outline }
    }

    fn solve<T: Real>(&self, restatement: &Restatement, options: &Options) -> Result<Point, Error> {
        // The model always has a start, which moves along with a shift.
        let start = self.start.clone().or_else(|| Some(DVector::zeros(self.solution.len())));
        Self { start, ..self.clone() }.solve_model::<T>(restatement, options)
    }

    fn error(&self, answer: &Answer) -> f64 {
        answer.distance(self.solution.as_slice())
    }
}
