//! A `sparse param`, once it has been checked.

use std::cell::OnceCell;

use nalgebra_sparse::CsrMatrix;

use super::lookup::Groups;
use super::view::{Axes, whole, wrong_extents};
use crate::{Error, Real};

/// Like a [`View`](super::View) of a matrix, where an entry that is not stored is 0.
#[derive(Debug)]
pub struct SparseView<'a, T> {
    pub(crate) axes: Axes<2>,
    pub(crate) matrix: &'a CsrMatrix<T>,
    columns: OnceCell<Groups>,
    zero: T,
}

impl<'a, T: Real> SparseView<'a, T> {
    /// Refuses a wrong shape, and NaN.
    pub fn of_numbers(axes: Axes<2>, matrix: &'a CsrMatrix<T>) -> Result<Self, Error> {
        if [matrix.nrows(), matrix.ncols()] != axes.extents() {
            return Err(wrong_extents(axes.name, &[matrix.nrows(), matrix.ncols()], &axes.extents()));
        }
        match matrix.triplet_iter().find(|entry| entry.2.is_nan()) {
            Some((row, column, _)) => {
                Err(Error::invalid_member(axes.name, &[row, column].map(whole), "is NaN"))
            }
            None => Ok(Self { axes, matrix, columns: OnceCell::new(), zero: T::zero() }),
        }
    }

    /// An entry's place among the stored ones.
    #[inline]
    pub(crate) fn position(&self, index: [i64; 2]) -> Result<Option<usize>, Error> {
        self.axes.offset(index)?;
        let (pattern, row) = (self.matrix.pattern(), index[0] as usize);
        Ok(pattern
            .lane(row)
            .binary_search(&(index[1] as usize))
            .ok()
            .map(|at| pattern.major_offsets()[row] + at))
    }

    /// The element at `index`.
    #[inline]
    pub fn get(&self, index: [i64; 2]) -> Result<&T, Error> {
        Ok(self.position(index)?.map_or(&self.zero, |at| &self.matrix.values()[at]))
    }

    /// The columns that a row has entries in. `None` if there is no such row.
    #[inline]
    pub fn row(&self, row: Option<[i64; 1]>) -> Option<&[usize]> {
        self.matrix.pattern().get_lane(usize::try_from(row?[0]).ok()?)
    }

    /// The same for a column.
    pub fn column(&self, column: Option<[i64; 1]>) -> Option<&[usize]> {
        let pattern = self.matrix.pattern();
        let entries = (0..pattern.major_dim())
            .flat_map(|row| pattern.lane(row).iter().map(move |&column| (column, row)));
        self.columns
            .get_or_init(|| Groups::of_pairs(pattern.minor_dim(), entries))
            .bucket(usize::try_from(column?[0]).ok()?)
    }
}
