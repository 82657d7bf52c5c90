//! Dense matrix products.

use crate::real::Field;
use crate::vector::add_scaled;

/// `out += L Rᵀ`, where both have `count` columns, and all are stored by columns. If the result is symmetric, only its
/// lower triangle counts.
pub(crate) fn add_outer_products<T: Field>(
    out: &mut [T],
    [left, right]: [&[T]; 2],
    count: usize,
    is_symmetric: bool,
) {
    let (rows, columns) = (left.len() / count, right.len() / count);
    // Below this many multiplications, plain loops beat a call to faer.
    #[cfg(feature = "faer")]
    if out.len() * count > 2000 {
        use faer::linalg::matmul::triangular::{BlockStructure, matmul};
        let full = BlockStructure::Rectangular;
        return matmul(
            faer::MatMut::from_column_major_slice_mut(out, rows, columns),
            if is_symmetric { BlockStructure::TriangularLower } else { full },
            faer::Accum::Add,
            faer::MatRef::from_column_major_slice(left, rows, count),
            full,
            faer::MatRef::from_column_major_slice(right, columns, count).transpose(),
            full,
            T::one(),
            faer::Par::Seq,
        );
    }
    for (left, right) in left.chunks_exact(rows).zip(right.chunks_exact(columns)) {
        for (at, (out, &factor)) in out.chunks_exact_mut(rows).zip(right).enumerate() {
            let first = if is_symmetric { at } else { 0 };
            add_scaled(&mut out[first..], factor, &left[first..]);
        }
    }
}
