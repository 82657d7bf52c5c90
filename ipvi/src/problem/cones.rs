//! The second-order cone K = {x : ‖x̄‖ ≤ x₀}, where x̄ is x without its *head* x₀.
//!
//! Every matrix that the methods need of a cone is diagonal in some *frame*. For a unit *axis* d, that is the
//! orthonormal basis of (1, d)/√2, (1, −d)/√2 and the directions *across* both.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use crate::Real;
use crate::vector::{dot, larger, norm};

/// The rows or the items of one cone, the head first.
pub(crate) type Cone = Range<usize>;

/// Whether one of the sorted `cones` has this member.
#[inline]
pub(crate) fn is_in_cone(cones: &[Cone], member: usize) -> bool {
    !cones.is_empty()
        && cones
            .get(cones.partition_point(|cone| cone.end <= member))
            .is_some_and(|cone| cone.start <= member)
}

/// Gives all members of a cone the largest of their `sizes`. A cone is round only if they share a unit.
pub(crate) fn share_largest<T: Real>(cones: &[Cone], sizes: &mut [T]) {
    for cone in cones {
        let largest = sizes[cone.clone()].iter().copied().fold(T::zero(), larger);
        sizes[cone.clone()].fill(largest);
    }
}

/// x₀ + ‖x̄‖ and x₀ − ‖x̄‖. Neither is negative exactly if x is in the cone.
#[inline]
pub(crate) fn eigenvalues<T: Real>(x: &[T]) -> [T; 2] {
    let radius = T::of(norm(&x[1..]));
    [x[0] + radius, x[0] - radius]
}

/// Gives x the eigenvalues `new`, and keeps its axis.
#[inline]
pub(crate) fn set_eigenvalues<T: Real>(x: &mut [T], new: [T; 2]) {
    let (radius, half) = (T::of(norm(&x[1..])), T::of(0.5));
    let factor = if radius > T::zero() { half * (new[0] - new[1]) / radius } else { T::zero() };
    x[0] = half * (new[0] + new[1]);
    x[1..].iter_mut().for_each(|entry| *entry *= factor);
}

/// Makes a unit vector of `axis`; any will do for 0.
#[inline]
pub(crate) fn normalize<T: Real>(axis: &mut [T]) {
    let length = norm(axis);
    if T::of(length).is_normal() {
        axis.iter_mut().for_each(|entry| *entry /= T::of(length));
    } else {
        axis.fill(T::zero());
        axis[0] = T::one();
    }
}

/// Changes between the coordinates by (1, ±d)/√2 and those by (1, 0) and (0, d), either way.
#[inline]
pub(crate) fn mix<T: Real>(x: &mut [T]) {
    (x[0], x[1]) = ((x[0] + x[1]) * T::of(FRAC_1_SQRT_2), (x[0] - x[1]) * T::of(FRAC_1_SQRT_2));
}

/// Householder's reflection by the vector d ± e₁, which takes d to ∓e₁.
#[inline]
fn reflect<T: Real>(axis: &[T], tail: &mut [T]) {
    let sign = axis[0].signum();
    let share = (dot(axis, tail) + sign * tail[0]) / (T::one() + axis[0].abs());
    tail.iter_mut().zip(axis).for_each(|(entry, &direction)| *entry -= share * direction);
    tail[0] -= share * sign;
}

/// Writes x in the frame of `axis`.
#[inline]
pub(crate) fn turn<T: Real>(axis: &[T], x: &mut [T]) {
    reflect(axis, &mut x[1..]);
    x[1] *= -axis[0].signum();
    mix(x);
}

/// Undoes [`turn`].
#[inline]
pub(crate) fn turn_back<T: Real>(axis: &[T], x: &mut [T]) {
    mix(x);
    x[1] *= -axis[0].signum();
    reflect(axis, &mut x[1..]);
}
