//! Looking for a direction p with pᵀHp < 0.

mod blocks;
mod rows;

pub(crate) use blocks::Splitter;
pub(crate) use rows::{
    bends_down, concave_constraint, curved_equality, dominant_factor, not_convex, weigh_constraints,
};

use crate::Real;
use crate::problem::matrix::{Matrix, absolute_sum};
use crate::problem::names::listed;
use crate::vector::{add_scaled, dot, scatter_value, zeros};
use crate::{Error, ErrorKind, Layout};

/// Up to this many variables the search is exhaustive; beyond, it finds the plainest directions first.
const SEARCH_STEPS: usize = 30;
/// The same where the model says that it is not convex.
const THOROUGH_STEPS: usize = 300;
/// An error names the variables that move at least this share as far as the farthest.
pub(crate) const NAMED_SHARE: f64 = 0.2;

/// Conjugate gradients on H + Hᵀ, which break down at a direction of negative curvature.
#[derive(Default)]
pub(crate) struct Search<T> {
    pub is_thorough: bool,
    pub direction: Vec<T>,
    /// Each variable's natural length: 1 / √(the sum of its row's and its column's sizes), or 0 without any.
    pub lengths: Vec<T>,
    residual: Vec<T>,
    image: Vec<T>,
    preconditioned: Vec<T>,
}

impl<T: Real> Search<T> {
    pub fn reserve(&mut self, variables: usize) {
        let Self { direction, lengths, residual, image, preconditioned, .. } = self;
        zeros([direction, lengths, residual, image, preconditioned], variables);
    }

    /// Whether there is such a direction among the variables that `may_move`.
    pub fn finds(&mut self, hessian: &Matrix<T>, may_move: impl Fn(usize) -> bool) -> bool {
        self.finds_in(hessian, |item| T::of(f64::from(may_move(item))))
    }

    /// The same, given a `guess` of each variable's length, or 0 if it stays.
    pub fn finds_in(&mut self, hessian: &Matrix<T>, guess: impl Fn(usize) -> T) -> bool {
        self.reserve(hessian.pattern.columns);
        self.image.iter_mut().enumerate().for_each(|(item, length)| *length = guess(item));
        hessian.gather(&self.image, &mut self.lengths, absolute_sum);
        hessian.scatter(&self.image, &mut self.lengths, absolute_sum);
        for (length, &guess) in self.lengths.iter_mut().zip(&self.image) {
            *length = if length.is_normal() { guess.sqrt() / length.sqrt() } else { T::zero() };
        }
        self.finds_with(hessian, None, by_lengths)
    }

    /// The same after [`Self::finds`], for H + SᵀS within the range of a positive semidefinite preconditioner.
    pub fn finds_with(
        &mut self,
        hessian: &Matrix<T>,
        stiffness: Option<&Matrix<T>>,
        mut precondition: impl FnMut(&[T], &mut [T]),
    ) -> bool {
        let mut strain = vec![T::zero(); stiffness.map_or(0, Matrix::rows)];
        for (item, (entry, &length)) in self.residual.iter_mut().zip(&self.lengths).enumerate() {
            *entry = if length > T::zero() { scatter_value::<T>(item) / length } else { T::zero() };
        }
        self.direction.fill(T::zero());
        // A negative direction holds on to its share of the residual, which began near 1.
        let (mut previous, converged) = (T::infinity(), T::ROUNDING.sqrt());
        for _ in 0..if self.is_thorough { THOROUGH_STEPS } else { SEARCH_STEPS }.min(2 * self.lengths.len()) {
            self.preconditioned.copy_from_slice(&self.residual);
            precondition(&self.lengths, &mut self.preconditioned);
            let size = dot(&self.residual, &self.preconditioned);
            if !(size.wide() > converged && size.is_finite()) {
                return false;
            }
            self.direction
                .iter_mut()
                .zip(&self.preconditioned)
                .for_each(|(step, &new)| *step = new + size / previous * *step);
            hessian.multiply(&self.direction, &mut self.image);
            stiffness.inspect(|rows| rows.multiply(&self.direction, &mut strain));
            let curvature = (dot(&self.image, &self.direction) + dot(&strain, &strain)).wide();
            let moves = self.direction.iter().zip(&self.lengths).filter(|(_, length)| **length > T::zero());
            // Files round their data to a few digits, which leaves a convex objective this far from convex.
            let noise = 5.0
                * T::ROUNDING.sqrt()
                * moves.map(|(&step, &length)| (step / length).wide().powi(2)).sum::<f64>();
            if curvature < -noise {
                return true;
            }
            hessian.add_transposed_product(&self.direction, &mut self.image);
            strain.iter_mut().for_each(|entry| *entry += *entry);
            stiffness.inspect(|rows| rows.add_transposed_product(&strain, &mut self.image));
            add_scaled(&mut self.residual, T::of(-size.wide() / (2.0 * curvature.max(noise))), &self.image);
            previous = size;
        }
        false
    }

    /// The error for a map or an objective that curves down along the direction found.
    pub fn not_monotone(&self, layout: &Layout<T>) -> Error {
        let moves = self.direction.iter().zip(&self.lengths);
        let moves =
            moves.map(|(&step, &length)| if length > T::zero() { step / length } else { step }.wide().abs());
        let culprits = layout.heaviest(moves.enumerate(), NAMED_SHARE);
        let message = format!(
            "the map is not monotone (or an objective not convex): it curves the wrong way along {}",
            listed(&culprits)
        );
        Error::blaming(ErrorKind::NotMonotone, message, culprits)
    }
}

/// The diagonal preconditioner.
pub(crate) fn by_lengths<T: Real>(lengths: &[T], vector: &mut [T]) {
    vector.iter_mut().zip(lengths).for_each(|(entry, &length)| *entry = *entry * length * length);
}
