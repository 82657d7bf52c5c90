//! Ruiz's scaling of one Newton matrix.

use crate::Real;
use crate::problem::matrix::{Blocks, absolute_max};
use crate::vector::larger;

/// Each pass halves the exponent of a row's imbalance.
const PASSES: usize = 6;

/// Improves the symmetric `scale` until the largest entry in each row of the matrix with the diagonal
/// `weights` is near 1. Unknowns with a scale of 0 play no part, and come back with a scale of 1.
pub(crate) fn equilibrate<T: Real>(blocks: Blocks<'_, T>, weights: &[T], scale: &mut [T], sizes: &mut [T]) {
    let variables = blocks.hessian.pattern.columns;
    for pass in 0..PASSES {
        sizes.fill(T::zero());
        blocks.gather(scale, sizes, absolute_max);
        if pass > 0 {
            blocks.hessian.scatter(&scale[..variables], &mut sizes[..variables], absolute_max);
            blocks.jacobian.scatter(&scale[variables..], &mut sizes[..variables], absolute_max);
        }
        for (item, (scale, &size)) in
            scale.iter_mut().zip(&*sizes).enumerate().filter(|(_, (scale, _))| **scale > T::zero())
        {
            let size = larger(size, weights[item] * *scale) * *scale;
            // The first pass fits the constraints to the variables' scale, which is the caller's guess.
            match (size.is_normal(), pass, item < variables) {
                (true, 0, false) => *scale /= size,
                (true, 1.., _) => *scale /= size.sqrt(),
                _ => {}
            }
        }
    }
    scale.iter_mut().filter(|scale| **scale == T::zero()).for_each(|scale| *scale = T::one());
}
