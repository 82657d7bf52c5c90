//! Small operations on slices.

use crate::Real;

/// Runs `work` with the processor's wider registers, as far as it is inlined. The results are the same to the bit.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(feature = "faer")]
    return pulp::Arch::new().dispatch(work);
    #[cfg(not(feature = "faer"))]
    work()
}

/// Makes `buffer` hold `len` copies of `value`, keeping its allocation.
#[inline]
pub(crate) fn reset<V: Clone>(buffer: &mut Vec<V>, len: usize, value: V) {
    buffer.clear();
    buffer.resize(len, value);
}

/// Gives each buffer the length `len` and fills it with zeros.
#[inline]
pub(crate) fn zeros<T: Real, const N: usize>(buffers: [&mut Vec<T>; N], len: usize) {
    for buffer in buffers {
        reset(buffer, len, T::zero());
    }
}

/// Makes `buffer` a copy of `source`, keeping its allocation.
#[inline]
pub(crate) fn assign<V: Copy>(buffer: &mut Vec<V>, source: &[V]) {
    buffer.clear();
    buffer.extend_from_slice(source);
}

/// The larger number. One instruction, unlike `max`; a NaN in `b` is passed over.
#[inline]
pub(crate) fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if b > a { b } else { a }
}

/// The smaller number; a NaN in `b` is passed over.
#[inline]
pub(crate) fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if b < a { b } else { a }
}

/// The largest entry that is not NaN, or 0 if none is positive.
#[inline]
pub(crate) fn largest<T: Real>(values: &[T]) -> T {
    let (chunks, rest) = values.as_chunks::<4>();
    let lanes = chunks
        .iter()
        .fold([T::zero(); 4], |lanes, chunk| std::array::from_fn(|lane| larger(lanes[lane], chunk[lane])));
    rest.iter().copied().fold(lanes.into_iter().fold(T::zero(), larger), larger)
}

/// The inner product, in independent partial sums so that it vectorizes.
#[inline(always)]
pub(crate) fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    const LANES: usize = 8;
    let len = a.len().min(b.len());
    let ((a_chunks, a_rest), (b_chunks, b_rest)) =
        (a[..len].as_chunks::<LANES>(), b[..len].as_chunks::<LANES>());
    let rest = a_rest.iter().zip(b_rest).fold(T::zero(), |sum, (&a, &b)| sum + a * b);
    if a_chunks.is_empty() {
        return rest;
    }
    let mut sums = [T::zero(); LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().fold(rest, |total, &sum| total + sum)
}

/// `target += factor * source`.
#[inline(always)]
pub(crate) fn add_scaled<T: Real>(target: &mut [T], factor: T, source: &[T]) {
    for (target, &source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// `target = base + factor * step`.
#[inline]
pub(crate) fn advance<T: Real>(target: &mut [T], base: &[T], factor: T, step: &[T]) {
    for ((target, &base), &step) in target.iter_mut().zip(base).zip(step) {
        *target = base + factor * step;
    }
}

/// The Euclidean norm, summed in `f64` so that `f32` entries cannot overflow it.
#[inline]
pub(crate) fn norm<T: Real>(values: &[T]) -> f64 {
    let (chunks, rest) = values.as_chunks::<4>();
    let mut sums = [rest.iter().map(|value| value.wide().powi(2)).sum(), 0.0, 0.0, 0.0];
    for chunk in chunks {
        (0..4).for_each(|lane| sums[lane] += chunk[lane].wide().powi(2));
    }
    (sums[0] + sums[1] + (sums[2] + sums[3])).sqrt()
}

/// The same for each entry times its weight.
#[inline]
pub(crate) fn weighted_norm<T: Real>(values: &[T], weights: &[T]) -> f64 {
    let square = |(value, weight): (&T, &T)| (value.wide() * weight.wide()).powi(2);
    let ((chunks, rest), (weight_chunks, last_weights)) =
        (values.as_chunks::<4>(), weights[..values.len()].as_chunks::<4>());
    let mut sums = [rest.iter().zip(last_weights).map(square).sum(), 0.0, 0.0, 0.0];
    for (chunk, weights) in chunks.iter().zip(weight_chunks) {
        (0..4).for_each(|lane| sums[lane] += square((&chunk[lane], &weights[lane])));
    }
    (sums[0] + sums[1] + (sums[2] + sums[3])).sqrt()
}

/// The same as `is_finite`, by a comparison that vectorizes.
#[inline(always)]
pub(crate) fn is_finite<T: Real>(value: T) -> bool {
    value.abs() < T::infinity()
}

#[inline]
pub(crate) fn all_finite<T: Real>(values: &[T]) -> bool {
    // Zero times anything else is NaN, and sums vectorize better than comparisons.
    let (chunks, rest) = values.as_chunks::<8>();
    let add = |sum: T, value: T| sum + T::zero() * value;
    let mut sum = rest.iter().copied().fold(T::zero(), add);
    if !chunks.is_empty() {
        let lanes = chunks
            .iter()
            .fold([T::zero(); 8], |lanes, chunk| std::array::from_fn(|lane| add(lanes[lane], chunk[lane])));
        sum += lanes[0] + lanes[4] + (lanes[2] + lanes[6]) + (lanes[1] + lanes[5] + (lanes[3] + lanes[7]));
    }
    sum == T::zero()
}

/// Weights that differ by rounding alone keep their order. Each caller's own sort would be slow to compile.
pub(crate) fn sort_heaviest_first(items: &mut [(usize, f64)]) {
    items.sort_by(|a, b| (b.1 as f32).total_cmp(&(a.1 as f32)));
}

/// The position of the first NaN or infinity.
#[inline]
pub(crate) fn first_non_finite<T: Real>(values: &[T]) -> Option<usize> {
    values.iter().position(|value| !value.is_finite())
}

/// A fixed number in (−1, 1) that follows no pattern in `index`, for probing a matrix repeatably.
pub(crate) fn scatter_value<T: Real>(index: usize) -> T {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ (mixed >> 29)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    T::of((mixed >> 11) as f64 / (1u64 << 52) as f64 - 1.0)
}
