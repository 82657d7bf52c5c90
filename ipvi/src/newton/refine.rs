//! Iterative refinement by conjugate residuals.
//!
//! Plain refinement crawls when the regularization exceeds a few eigenvalues of the matrix. Keeping
//! the corrections orthogonal removes those eigenvalues one per step.

use crate::Real;
use crate::vector::{add_scaled, dot, norm};

const MAX_STEPS: usize = 10;
/// A step that leaves more than this share of the residual is a poor one.
const POOR_PROGRESS: f64 = 0.8;
const MAX_POOR_STEPS: usize = 2;
/// A poor step may be at most this many times as long as the solution.
const RUNAWAY: f64 = 10.0;
/// Systems up to this order get all their storage at once, so that later solves never allocate.
const SMALL: usize = 256;

/// A linear system with approximate factors.
pub(super) trait Approximated<T> {
    fn multiply(&mut self, x: &[T], out: &mut [T]);
    fn solve_roughly(&mut self, vector: &mut [T]);
}

#[derive(Default)]
pub(super) struct Refiner<T> {
    residual: Vec<T>,
    /// Pairs of a correction and its image under the matrix.
    basis: Vec<T>,
}

impl<T: Real> Refiner<T> {
    pub fn prepare(&mut self, order: usize) {
        self.residual.resize(order, T::zero());
        self.basis.clear();
        if order <= SMALL {
            self.basis.reserve(2 * MAX_STEPS * order);
        }
    }

    /// Improves `solution` until its residual is below `target` or stops falling. Returns the residual
    /// before and after.
    pub fn refine(
        &mut self,
        system: &mut impl Approximated<T>,
        right_side: &[T],
        solution: &mut [T],
        target: f64,
    ) -> (f64, f64) {
        let order = right_side.len();
        system.multiply(solution, &mut self.residual);
        self.residual
            .iter_mut()
            .zip(right_side)
            .for_each(|(residual, &wanted)| *residual = wanted - *residual);
        let first = norm(&self.residual);
        let (mut error, mut poor_steps) = (first, 0);
        self.basis.clear();
        for step in 0..MAX_STEPS {
            if error <= target || !error.is_finite() || poor_steps == MAX_POOR_STEPS {
                break;
            }
            // At unit length, so that no product underflows in f32.
            self.basis.extend(self.residual.iter().map(|&entry| entry / T::of(error)));
            self.basis.resize(2 * (step + 1) * order, T::zero());
            let (earlier, current) = self.basis.split_at_mut(2 * step * order);
            let (correction, image) = current.split_at_mut(order);
            system.solve_roughly(correction);
            system.multiply(correction, image);
            for pair in earlier.chunks_exact(2 * order) {
                let overlap = -dot(&pair[order..], image);
                add_scaled(correction, overlap, &pair[..order]);
                add_scaled(image, overlap, &pair[order..]);
            }
            // An image that rounding could have made says that the matrix is singular in this direction.
            let length = norm(image);
            if !(length.is_finite() && length > T::ROUNDING * norm(correction)) {
                break;
            }
            current.iter_mut().for_each(|entry| *entry *= T::of(1.0 / length));
            let (correction, image) = current.split_at(order);
            let weight = dot(image, &self.residual);
            add_scaled(&mut self.residual, -weight, image);
            let remaining = norm(&self.residual);
            // Dependent rows that disagree by their rounding call for a huge step that gains next to nothing.
            if remaining > POOR_PROGRESS * error
                && weight.wide().abs() * norm(correction) > RUNAWAY * norm(solution)
            {
                break;
            }
            add_scaled(solution, weight, correction);
            poor_steps += usize::from(remaining > POOR_PROGRESS * error);
            error = remaining;
        }
        (first, error)
    }
}
