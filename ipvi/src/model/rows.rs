//! Rows of dense data, on their way into blocks.

use super::builder::Builder;
use super::graph::Slot;
use crate::linalg::budget;
use crate::vector::vectorized;
use crate::{Error, Real};

/// A row stays a plain sum if it is shorter than this, or if fewer than one in that many entries are nonzero.
const SHORT: usize = 8;
const SPARSE: usize = 8;

#[derive(Default)]
pub(super) struct OpenRow<T> {
    entries: Vec<T>,
    columns: Vec<u32>,
    /// The first and the last of the columns, if they are known to follow each other.
    run: Option<(u32, u32)>,
}

impl<T: Real> Builder<T> {
    /// Adds `factor` times a row to the open sum, with a `coefficient` and a `variable` at each index of a range. Other
    /// rows will have the same variables, and if it `is_run` they follow each other. `copy` may then write
    /// all the coefficients from an index on at once, and says whether it did.
    #[inline]
    pub fn add_row(
        &mut self,
        factor: T,
        (start, end): (i64, i64),
        is_run: bool,
        copy: impl FnOnce(i64, &mut [T]) -> Result<bool, Error>,
        coefficient: impl Fn(&mut Self, i64) -> Result<T, Error>,
        variable: impl Fn(&mut Self, i64) -> Result<Slot, Error>,
    ) -> Result<(), Error> {
        budget::pace(end.saturating_sub(start).max(0) as usize)?;
        let mut row = std::mem::take(&mut self.row);
        if is_run
            && start < end
            && let (Ok(Slot(first)), Ok(Slot(last))) = (variable(self, start), variable(self, end - 1))
        {
            if row.run.replace((first, last)) != Some((first, last)) {
                row.columns.clear();
                row.columns.extend(first..last + 1);
                row.entries.resize(row.columns.len(), T::zero());
            }
            if !copy(start, &mut row.entries)? {
                fill(&mut row.entries, |at| coefficient(self, start + at as i64))?;
            }
        } else {
            row.columns.clear();
            row.entries.clear();
            row.run = None;
            for index in start..end {
                row.entries.push(coefficient(self, index)?);
                row.columns.push(variable(self, index)?.0);
            }
        }
        self.end_row(factor, &row.entries, &row.columns);
        self.row = row;
        Ok(())
    }

    fn end_row(&mut self, factor: T, entries: &[T], columns: &[u32]) {
        let nonzeros = vectorized(
            #[inline(always)]
            || entries.iter().filter(|&&entry| entry != T::zero()).count(),
        );
        if entries.len() >= SHORT && SPARSE * nonzeros >= entries.len() {
            let slot = self.graph.push_row(columns, entries, nonzeros == entries.len());
            self.add(factor, Slot(slot));
        } else {
            entries.iter().zip(columns).for_each(|(&entry, &column)| self.add(factor * entry, Slot(column)));
        }
    }
}

/// In a function of its own, the compiler knows that `entries` overlap nothing that `entry` reads.
#[inline(never)]
fn fill<T>(entries: &mut [T], mut entry: impl FnMut(usize) -> Result<T, Error>) -> Result<(), Error> {
    for (at, out) in entries.iter_mut().enumerate() {
        *out = entry(at)?;
    }
    Ok(())
}
