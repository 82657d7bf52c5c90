//! Telling whether two lines of a matrix, each in the order of its indices, are multiples of each other.

use super::table::rounding;
use crate::Real;

/// The same for lines that are multiples of each other, unless rounding falls very badly.
pub(crate) fn fingerprint<T: Real>(line: impl Iterator<Item = (usize, T)> + Clone) -> Option<u64> {
    /// Leaves 12 of an `f32`'s 23 bits.
    const DROPPED_BITS: u32 = 11;
    let first = line.clone().next()?.1;
    Some(line.fold(0, |print: u64, (other, value)| {
        let ratio = (((value / first).wide() as f32).to_bits() + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS;
        (print.rotate_left(5) ^ ((other as u64) << 32 | u64::from(ratio))).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }))
}

/// The factor that makes `line` of `other`, if there is one.
pub(crate) fn ratio<T: Real>(
    line: impl Iterator<Item = (usize, T)> + Clone,
    other: impl Iterator<Item = (usize, T)> + Clone,
) -> Option<T> {
    let factor = line.clone().next()?.1 / other.clone().next()?.1;
    let agree =
        |(a, b): ((usize, T), (usize, T))| a.0 == b.0 && (a.1 - factor * b.1).abs() <= rounding(a.1.abs());
    (factor.is_normal() && line.clone().count() == other.clone().count() && line.zip(other).all(agree))
        .then_some(factor)
}
