//! Partial factorization of one dense front with static pivots.
//!
//! A matrix is held as lower triangles, called *planes*. A symmetric matrix has one. Any other has a
//! second for its transposed upper triangle. Elimination subtracts L D Uᵀ from each plane, with L its
//! own columns and U its partner's, so one routine gives both L D Lᵀ and L D Uᵀ.

use std::ops::Range;

use faer::{Accum, MatMut, MatRef, Par};

use super::{budget, static_pivot, tiles};
use crate::real::Field;
use crate::vector::{add_scaled, larger, vectorized};

/// This many columns are factored by plain loops.
const NARROW: usize = 4;
/// From this many columns on, it pays to leave out the upper triangle of their update.
const WIDE: usize = 32;
/// Below this many multiplications, plain loops beat a call to faer.
const FEW_PRODUCTS: usize = 200;
/// Below this many multiplications, a second thread does not pay.
const PARALLEL_PRODUCTS: usize = 1 << 21;
/// Summing a pivot's terms reads across the panel, so that is done only below this many roundings of an earlier pivot.
const CANCELLED_ROUNDINGS: f64 = 100.0;

/// Whether two entries differ by rounding alone.
#[inline]
pub(super) fn nearly_equal<T: Field>(a: T, b: T) -> bool {
    (a - b).abs() <= T::of(8.0 * T::ROUNDING) * larger(a.abs(), b.abs())
}

/// The shape of a front. Its *panel* holds `planes` blocks of `rows` × `width` entries, by columns.
#[derive(Clone, Copy)]
pub(super) struct Front {
    pub rows: usize,
    /// The number of columns to eliminate.
    pub width: usize,
    pub planes: usize,
    pub par: Par,
}

impl Front {
    /// Overwrites the panel with unit triangular factors, whose diagonal holds the pivots.
    #[inline]
    pub fn factor<T: Field>(self, panel: &mut [T], inverse_pivots: &mut [T], work: &mut Vec<T>) {
        self.factor_columns(panel, 0..self.width, inverse_pivots, &mut T::zero(), work);
    }

    #[inline]
    fn column(self, plane: usize, column: usize) -> usize {
        (plane * self.width + column) * self.rows
    }

    /// `largest` is the largest pivot so far.
    fn factor_columns<T: Field>(
        self,
        panel: &mut [T],
        columns: Range<usize>,
        inverse_pivots: &mut [T],
        largest: &mut T,
        work: &mut Vec<T>,
    ) {
        if columns.len() <= NARROW
            || columns.len() * columns.len() * (self.rows - columns.start) <= 4 * FEW_PRODUCTS
        {
            return vectorized(
                #[inline(always)]
                || self.factor_narrow(panel, columns, inverse_pivots, largest),
            );
        }
        let middle = columns.start + (columns.len() / 2).next_multiple_of(NARROW);
        let (left, right) = (columns.start..middle, middle..columns.end);
        self.factor_columns(panel, left.clone(), inverse_pivots, largest, work);
        if budget::is_spent_after(self.rows * left.len()) {
            return;
        }
        for plane in 0..self.planes {
            let scaled = self.scaled_partner(panel, plane, right.clone(), left.clone(), work);
            let block = &mut panel[self.column(plane, 0)..][..self.rows * self.width];
            let (done, rest) =
                MatMut::from_column_major_slice_mut(block, self.rows, self.width).split_at_col_mut(middle);
            let corner = if right.len() >= WIDE { right.len() } else { 0 };
            let (square, below) = rest.get_mut(middle.., ..right.len()).split_at_row_mut(corner);
            let (beside, own) = done.as_ref().get(middle.., left.clone()).split_at_row(corner);
            if corner > 0 {
                self.subtract_lower(square, Accum::Add, beside, scaled);
            }
            let par = self.par_for(below.nrows() * right.len() * left.len());
            tiles::subtract(below, Accum::Add, [own, scaled], par);
        }
        self.factor_columns(panel, right, inverse_pivots, largest, work);
    }

    #[inline(always)]
    fn factor_narrow<T: Field>(
        self,
        panel: &mut [T],
        columns: Range<usize>,
        inverse_pivots: &mut [T],
        largest: &mut T,
    ) {
        for current in columns.clone() {
            let below = self.rows - current;
            for plane in 0..self.planes {
                for earlier in columns.start..current {
                    let factor = -panel[self.column(self.planes - 1 - plane, earlier) + current]
                        * panel[earlier * (self.rows + 1)];
                    let (done, rest) = panel.split_at_mut(self.column(plane, current) + current);
                    add_scaled(&mut rest[..below], factor, &done[self.column(plane, earlier) + current..]);
                }
            }
            let pivot = panel[current * (self.rows + 1)];
            let may_have_cancelled = pivot.abs() < T::of(CANCELLED_ROUNDINGS * T::ROUNDING) * *largest;
            let pivot =
                static_pivot(pivot, if may_have_cancelled { self.terms(panel, current) } else { T::zero() });
            *largest = larger(*largest, pivot.abs());
            let inverse = T::one() / pivot;
            (panel[current * (self.rows + 1)], inverse_pivots[current]) = (pivot, inverse);
            for plane in 0..self.planes {
                panel[self.column(plane, current) + current..][1..below]
                    .iter_mut()
                    .for_each(|entry| *entry *= inverse);
            }
        }
    }

    /// Σ |what the front's earlier columns took from a pivot|. Dependent unknowns share a front.
    #[inline(always)]
    fn terms<T: Field>(self, panel: &[T], current: usize) -> T {
        (0..current).fold(T::zero(), |sum, earlier| {
            let [lower, upper] =
                [0, self.planes - 1].map(|plane| panel[self.column(plane, earlier) + current]);
            sum + (lower * upper * panel[earlier * (self.rows + 1)]).abs()
        })
    }

    /// Part of the partner plane's factor, each column times its pivot.
    #[inline]
    fn scaled_partner<'w, T: Field>(
        self,
        panel: &[T],
        plane: usize,
        rows: Range<usize>,
        columns: Range<usize>,
        work: &'w mut Vec<T>,
    ) -> MatRef<'w, T> {
        work.clear();
        for column in columns.clone() {
            let pivot = panel[column * (self.rows + 1)];
            work.extend(
                panel[self.column(self.planes - 1 - plane, column)..][rows.clone()]
                    .iter()
                    .map(|&entry| entry * pivot),
            );
        }
        MatRef::from_column_major_slice(work, rows.len(), columns.len())
    }

    /// Writes −L D Uᵀ over the rows that stay into the lower triangle of the square `update`.
    #[inline(always)]
    pub fn complement<T: Field>(self, panel: &[T], plane: usize, update: &mut [T], work: &mut Vec<T>) {
        let size = self.rows - self.width;
        let products = size * size * self.width / 2;
        if products > FEW_PRODUCTS {
            let scaled = self.scaled_partner(panel, plane, self.width..self.rows, 0..self.width, work);
            let own = MatRef::from_column_major_slice(
                &panel[self.column(plane, 0)..][..self.rows * self.width],
                self.rows,
                self.width,
            );
            let target = MatMut::from_column_major_slice_mut(update, size, size);
            return self.subtract_lower(target, Accum::Replace, own.get(self.width.., ..), scaled);
        }
        for column in 0..self.width {
            let pivot = -panel[column * (self.rows + 1)];
            let own = &panel[self.column(plane, column) + self.width..][..size];
            let partner = &panel[self.column(self.planes - 1 - plane, column) + self.width..][..size];
            for (index, &partner) in partner.iter().enumerate() {
                let (target, factor) = (&mut update[index * size..][index..size], partner * pivot);
                if column == 0 {
                    target.iter_mut().zip(&own[index..]).for_each(|(target, &own)| *target = factor * own);
                } else {
                    add_scaled(target, factor, &own[index..]);
                }
            }
        }
    }

    /// Adds or writes −`left` `right`ᵀ on the lower triangle of `target`.
    fn subtract_lower<T: Field>(
        self,
        target: MatMut<'_, T>,
        how: Accum,
        left: MatRef<'_, T>,
        right: MatRef<'_, T>,
    ) {
        let par = self.par_for(target.nrows() * target.ncols() * left.ncols() / 2);
        tiles::subtract_lower(target, how, [left, right], par);
    }

    fn par_for(self, products: usize) -> Par {
        if products < PARALLEL_PRODUCTS { Par::Seq } else { self.par }
    }
}
