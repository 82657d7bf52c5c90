//! An inequality that every point in question must meet, and that no point of the variables' box does.

use super::exact::{Products, Sum};
use crate::Real;
use crate::problem::bounds::Bounds;
use crate::problem::cones::{Cone, eigenvalues, is_in_cone};
use crate::problem::matrix::Matrix;
use crate::problem::oracle::Sample;

/// A sum of data cancels if it is within this many roundings of its terms. Any more would take a thin
/// wedge for two parallel rows.
const CANCELLED: f64 = 4.0;

/// A proof must hold by this many leeways of rounding, since the terms of a constant may have cancelled unseen.
const MARGIN: f64 = 8.0;

pub(crate) fn cancels<T: Real>(sum: Sum) -> bool {
    sum.value().abs() <= CANCELLED * T::ROUNDING * sum.gross
}

/// `excess` + `slopes`ᵀ(z − base) ≤ 0.
pub(super) struct Inequality {
    pub excess: Sum,
    pub slopes: Vec<Sum>,
}

/// How an [`Inequality`] fails.
pub(super) struct Contradiction {
    /// By how much, with every bounded variable at its best and the others at the base.
    pub excess: f64,
    /// The variables whose bounds that rests on, each with the share of its terms that does not cancel.
    pub bounded: Vec<(usize, f64)>,
    /// The variables that no bound stops, each with the size of its slope.
    pub open: Vec<(usize, f64)>,
}

impl Inequality {
    pub fn new(variables: usize) -> Self {
        Self { excess: Sum::default(), slopes: vec![Sum::default(); variables] }
    }

    /// Adds the constraints' tangents at `at`, times `weights`: positive for an upper bound. `None` if a
    /// weight belongs to a bound that is not there, or a cone's are not the negative of a point of it.
    pub fn add_constraints<T: Real>(
        &mut self,
        bounds: &Bounds<T>,
        jacobian: &Matrix<T>,
        at: &Sample<T>,
        weights: &[f64],
    ) -> Option<()> {
        let of_cone = |cone: &Cone| &weights[cone.start - bounds.variables..][..cone.len()];
        bounds.cones.iter().all(|cone| eigenvalues(of_cone(cone))[0] <= 0.0).then_some(())?;
        for (item, &weight) in (bounds.variables..).zip(weights).filter(|row| *row.1 != 0.0) {
            let in_cone = is_in_cone(&bounds.cones, item);
            let (lower, upper) = if in_cone { (T::zero(), T::zero()) } else { bounds.limits[item] };
            let bound = Some(if weight > 0.0 { upper } else { lower }).filter(|bound| bound.is_finite())?;
            self.excess.add(weight, Sum::of(at.values[item].wide()).plus(-bound.wide()));
        }
        Products::default().add_transposed(jacobian, |row| weights[row], &mut self.slopes);
        Some(())
    }

    /// `None` unless the inequality fails by more than its rounding.
    pub fn contradiction<T: Real>(&self, bounds: &Bounds<T>, base: &[T]) -> Option<Contradiction> {
        let (mut excess, mut bounded, mut open) = (self.excess, Vec::new(), Vec::new());
        for (item, (&slope, &base)) in self.slopes.iter().zip(base).enumerate() {
            let (lower, upper) = bounds.limits[item];
            let best = if slope.value() > 0.0 { lower } else { upper };
            excess.gross += slope.gross * base.wide().abs();
            if !slope.value().is_finite() {
                return None;
            } else if cancels::<T>(slope) {
                continue;
            } else if best.is_finite() {
                excess.add(best.wide() - base.wide(), slope);
                bounded.push((item, slope.value().abs() / slope.gross));
            } else {
                open.push((item, slope.value().abs()));
            }
        }
        let excess = excess.value() - MARGIN * T::LEEWAY * T::ROUNDING * excess.gross;
        (excess > 0.0).then_some(Contradiction { excess, bounded, open })
    }
}

impl Contradiction {
    /// Whether it holds while each open variable stays within `reach` of the base.
    pub fn holds_within(&self, reach: impl Fn(usize) -> f64) -> bool {
        self.open.iter().map(|&(item, slope)| slope * reach(item)).sum::<f64>() < self.excess
    }

    /// The distance from the base, in every variable, within which it holds.
    pub fn radius(&self) -> f64 {
        self.excess / self.open.iter().fold(0.0, |sum, open| sum + open.1)
    }
}
