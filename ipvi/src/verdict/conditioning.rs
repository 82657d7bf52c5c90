//! When a small backward error settles the matter, and no correction need be found.
//!
//! The constraints' coefficients are the user's data, so a slight change in them is a slight change in the model.
//! H is not: it is a sum, in which a heavy penalty or a column of dates leaves a gentle curvature in the last digits.
//! If H is well conditioned once its diagonal is 1, nothing is hidden in it.

use super::residual::Residual;
use crate::Real;
use crate::linalg::{ALWAYS_DENSE, has_pivots_above};
use crate::problem::matrix::{Matrix, absolute_sum};
use crate::problem::oracle::Sample;
use crate::vector::zeros;

/// H has to be dominant by a share of its diagonal, or its pivots have to keep that share. It is at least this, and so
/// much that the rows' errors move the variables by no more than that many times what a row is allowed.
const LEAST_MARGIN: f64 = 1e-3;
const AMPLIFICATION: f64 = 4.0;

/// What is known of H on the variables that no bound presses on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Curvature {
    /// It is positive definite, and well conditioned.
    Firm,
    /// The same, but for variables that it does not hold at all.
    FirmOrNone,
    Doubtful,
}

#[derive(Default)]
pub(super) struct Conditioning<T> {
    /// By variable: 1/√Hⱼⱼ if it is free, and 0 if it is pressed against a bound.
    scale: Vec<T>,
    sums: Vec<T>,
    /// The free variables that have a curvature, each one's place among them, and H + Hᵀ on those.
    curved: Vec<usize>,
    places: Vec<usize>,
    dense: Vec<T>,
    margin: f64,
}

impl<T: Real> Conditioning<T> {
    pub fn reserve(&mut self, variables: usize) {
        zeros([&mut self.scale, &mut self.sums], variables);
        self.curved.reserve(variables);
        self.places.reserve(variables);
        self.dense.reserve(variables.min(ALWAYS_DENSE).pow(2));
    }

    /// `worst` is the largest error in the variables' rows, over its allowance.
    pub fn assess(
        &mut self,
        hessian: &Matrix<T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        worst: f64,
    ) -> Curvature {
        self.margin = LEAST_MARGIN.max(worst / AMPLIFICATION);
        if worst > 1.0 {
            Curvature::Doubtful
        } else if hessian.values.is_empty() {
            Curvature::FirmOrNone
        } else if hessian.pattern.links > 0 || !self.is_plainly_good(hessian, point, residual) {
            Curvature::Doubtful
        } else if self
            .scale
            .iter()
            .zip(&self.sums)
            .all(|(&scale, &sum)| scale == T::zero() || sum > T::zero())
        {
            Curvature::Firm
        } else {
            Curvature::FirmOrNone
        }
    }

    fn is_plainly_good(&mut self, hessian: &Matrix<T>, point: &Sample<T>, residual: &Residual<T>) -> bool {
        zeros([&mut self.scale, &mut self.sums], hessian.rows());
        hessian.add_diagonal(&mut self.scale);
        // Any entry in the row or the column of a variable without curvature outweighs its diagonal.
        let huge = T::max_value().sqrt();
        for (item, scale) in self.scale.iter_mut().enumerate() {
            *scale = match *scale {
                _ if residual.is_pressed(point, item) => T::zero(),
                diagonal if diagonal.is_normal() && diagonal > T::zero() => diagonal.sqrt().recip(),
                _ => huge,
            };
        }
        hessian.gather(&self.scale, &mut self.sums, absolute_sum);
        let rows = || self.scale.iter().zip(&self.sums).map(|(&scale, &sum)| (scale * sum).wide());
        if rows().all(|row| row <= 2.0 - self.margin) {
            return true;
        }
        self.curved.clear();
        self.curved.extend(rows().enumerate().filter(|row| row.1 > 0.0).map(|row| row.0));
        self.curved.len() <= ALWAYS_DENSE
            && self.curved.iter().all(|&item| self.scale[item] < huge && self.sums[item] < huge.sqrt())
            && self.has_firm_pivots(hessian)
    }

    fn has_firm_pivots(&mut self, hessian: &Matrix<T>) -> bool {
        let order = self.curved.len();
        self.places.clear();
        self.places.resize(hessian.rows(), usize::MAX);
        self.curved.iter().enumerate().for_each(|(place, &item)| self.places[item] = place);
        zeros([&mut self.dense], order * order);
        for (row, &item) in self.curved.iter().enumerate() {
            for (other, value) in hessian.entries(item).filter(|entry| self.places[entry.0] < order) {
                let (column, scaled) = (self.places[other], self.scale[item] * value * self.scale[other]);
                self.dense[row.min(column) * order + row.max(column)] +=
                    if row == column { scaled } else { T::of(0.5) * scaled };
            }
        }
        has_pivots_above(&mut self.dense, order, self.margin)
    }
}
