//! Large dense products and LU factors in pieces, between which a deadline is noticed. They then leave off half done.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};

use super::budget;
use crate::real::Field;

/// The multiplications of one piece on each thread: some hundredths of a second.
const PIECE: usize = 1 << 29;
/// The columns that LU eliminates at a time.
const PANEL: usize = 256;

#[inline]
fn needs_pieces(products: usize, par: Par) -> bool {
    products > PIECE && budget::deadline().is_some() && products / par.degree() > PIECE
}

/// Adds or writes −`left` `right`ᵀ on `target`.
pub(super) fn subtract<T: Field>(
    target: MatMut<'_, T>,
    how: Accum,
    [left, right]: [MatRef<'_, T>; 2],
    par: Par,
) {
    let (rows, columns) = target.shape();
    if !needs_pieces(rows * columns * left.ncols(), par) {
        return matmul(target, how, left, right.transpose(), -T::one(), par);
    }
    let halves = if rows >= columns {
        let ((top, bottom), (upper, lower)) =
            (target.split_at_row_mut(rows / 2), left.split_at_row(rows / 2));
        [(top, [upper, right]), (bottom, [lower, right])]
    } else {
        let ((front, back), (first, second)) =
            (target.split_at_col_mut(columns / 2), right.split_at_row(columns / 2));
        [(front, [left, first]), (back, [left, second])]
    };
    for (half, factors) in halves {
        if !budget::is_spent() {
            subtract(half, how, factors, par);
        }
    }
}

/// The same on the lower triangle of a square `target`.
pub(super) fn subtract_lower<T: Field>(
    target: MatMut<'_, T>,
    how: Accum,
    [left, right]: [MatRef<'_, T>; 2],
    par: Par,
) {
    let order = target.nrows();
    if !needs_pieces(order * order * left.ncols() / 2, par) {
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        return triangular::matmul(target, lower, how, left, full, right.transpose(), full, -T::one(), par);
    }
    if budget::is_spent() {
        return;
    }
    let (first, _, between, last) = target.split_at_mut(order / 2, order / 2);
    let [(left_top, left_bottom), (right_top, right_bottom)] =
        [left, right].map(|factor| factor.split_at_row(order / 2));
    subtract_lower(first, how, [left_top, right_top], par);
    subtract(between, how, [left_bottom, right_top], par);
    subtract_lower(last, how, [left_bottom, right_bottom], par);
}

/// Overwrites a square `matrix`, stored by columns, with L and U. `rows` comes as 0, 1, … and gets their order.
pub(super) fn factor_lu<T: Field>(matrix: &mut [T], rows: &mut [usize], par: Par) {
    let order = rows.len();
    let width = if needs_pieces(order.pow(3) / 3, par) { PANEL } else { order };
    let mut memory = MemBuffer::new(lu_in_place_scratch::<usize, T>(order, width, par, Default::default()));
    let (mut sources, mut inverse) = (vec![0; order], vec![0; order]);
    for start in (0..order).step_by(width).take_while(|_| !budget::is_spent()) {
        let end = order.min(start + width);
        let (sources, inverse) = (&mut sources[start..], &mut inverse[start..]);
        let panel = MatMut::from_column_major_slice_mut(matrix, order, order).get_mut(start.., start..end);
        lu_in_place(panel, sources, inverse, par, MemStack::new(&mut memory), Default::default());

        let moves: Vec<_> = sources.iter().copied().enumerate().filter(|(to, from)| to != from).collect();
        move_rows(&mut rows[start..], &moves, &mut Vec::new());
        let mut held = Vec::new();
        for column in (0..start).chain(end..order) {
            move_rows(&mut matrix[column * order..][start..order], &moves, &mut held);
        }

        if end < order {
            let active = MatMut::from_column_major_slice_mut(matrix, order, order).get_mut(start.., start..);
            let (corner, mut upper, lower, rest) = active.split_at_mut(width, width);
            solve_unit_lower_triangular_in_place(corner.as_ref(), upper.as_mut(), par);
            subtract(rest, Accum::Add, [lower.as_ref(), upper.as_ref().transpose()], par);
        }
    }
}

/// Makes all `moves`, each (to, from), at once.
fn move_rows<E: Copy>(column: &mut [E], moves: &[(usize, usize)], held: &mut Vec<E>) {
    held.clear();
    held.extend(moves.iter().map(|&(_, from)| column[from]));
    moves.iter().zip(&*held).for_each(|(&(to, _), &entry)| column[to] = entry);
}
