//! Rows of dense data, on their way into blocks.

use super::builder::Builder;
use super::graph::Slot;
use crate::{Error, Real};

/// A row stays a plain sum if it is shorter than this, or if fewer than one in that many entries are nonzero.
const SHORT: usize = 8;
const SPARSE: usize = 8;
/// Memory is set aside for at most this many entries before they are known to exist.
const BATCH: i64 = 1 << 16;

#[derive(Default)]
pub(super) struct OpenRow<T> {
    entries: Vec<T>,
    columns: Vec<u32>,
}

impl<T: Real> Builder<T> {
    /// Adds `factor` times a row to the open sum. `entry` gives the coefficient and the variable at each index of a
    /// range, and other rows will have the same variables.
    #[inline]
    pub fn add_row(
        &mut self,
        factor: T,
        (start, end): (i64, i64),
        mut entry: impl FnMut(&mut Self, i64) -> Result<(T, Slot), Error>,
    ) -> Result<(), Error> {
        let (mut row, mut len) = (std::mem::take(&mut self.row), 0);
        for first in (start..end).step_by(BATCH as usize) {
            let count = end.saturating_sub(first).min(BATCH) as usize;
            if row.entries.len() < len + count {
                row.entries.resize(len + count, T::zero());
                row.columns.resize(len + count, 0);
            }
            let places = row.entries[len..][..count].iter_mut().zip(&mut row.columns[len..][..count]);
            for (at, (coefficient, column)) in places.enumerate() {
                (*coefficient, Slot(*column)) = entry(self, first + at as i64)?;
            }
            len += count;
        }
        self.end_row(factor, &row.entries[..len], &row.columns[..len]);
        self.row = row;
        Ok(())
    }

    fn end_row(&mut self, factor: T, entries: &[T], columns: &[u32]) {
        let is_dense = || {
            entries.iter().filter(|&&entry| entry != T::zero()).nth((entries.len() - 1) / SPARSE).is_some()
        };
        if entries.len() >= SHORT && is_dense() {
            let slot = self.graph.push_row(columns, entries);
            self.add(factor, Slot(slot));
        } else {
            entries.iter().zip(columns).for_each(|(&entry, &column)| self.add(factor * entry, Slot(column)));
        }
    }
}
