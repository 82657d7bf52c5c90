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
        return add_by_panels(
            faer::MatMut::from_column_major_slice_mut(out, rows, columns),
            faer::MatRef::from_column_major_slice(left, rows, count),
            faer::MatRef::from_column_major_slice(right, columns, count).transpose(),
            is_symmetric,
        );
    }
    for (left, right) in left.chunks_exact(rows).zip(right.chunks_exact(columns)) {
        for (at, (out, &factor)) in out.chunks_exact_mut(rows).zip(right).enumerate() {
            let first = if is_symmetric { at } else { 0 };
            add_scaled(&mut out[first..], factor, &left[first..]);
        }
    }
}

/// A triangle goes by panels of rows, which waste less above the diagonal than faer's triangular product does.
#[cfg(feature = "faer")]
fn add_by_panels<T: Field>(
    mut out: faer::MatMut<'_, T>,
    left: faer::MatRef<'_, T>,
    right: faer::MatRef<'_, T>,
    is_symmetric: bool,
) {
    /// Whole registers, at any width. The top panel takes up to half as many rows again.
    const PANEL: usize = 24;
    let (mut end, mut columns) = out.shape();
    while end > 0 {
        let first = if is_symmetric && 2 * end > 3 * PANEL { end - PANEL } else { 0 };
        faer::linalg::matmul::matmul(
            out.as_mut().submatrix_mut(first, 0, end - first, columns),
            faer::Accum::Add,
            left.subrows(first, end - first),
            right.subcols(0, columns),
            T::one(),
            faer::Par::Seq,
        );
        (end, columns) = (first, first);
    }
}
