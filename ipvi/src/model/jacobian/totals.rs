//! The chain rule through the totals of a small model.
//!
//! A *total* is a linear form that several nodes use. It stands in their gradients as one column, after the
//! variables', so that a slope by it is worked out once and not once for each of its variables.

use super::row::{Cell, Row};
use crate::Real;
use crate::model::graph::{Graph, ONE};
use crate::vector::assign;

/// A shorter form is as cheap to copy.
const LEAST_TERMS: usize = 3;

#[derive(Default)]
pub(super) struct Totals<T> {
    /// The column of the first total.
    first: u32,
    /// All their gradients, and where each begins and ends.
    cells: Vec<Cell<T>>,
    spans: Vec<(usize, usize)>,
    spare: Vec<Cell<T>>,
}

impl<T: Real> Totals<T> {
    pub fn prepare(&mut self, columns: usize) {
        self.first = columns as u32;
        self.cells.clear();
        self.spans.clear();
    }

    /// Makes a total of this gradient if it is that of a linear form, and says whether it did.
    pub fn adopt(&mut self, gradient: &[Cell<T>]) -> bool {
        let is_total = gradient.len() >= LEAST_TERMS
            && gradient.iter().all(|cell| cell.slot == ONE && cell.column < self.first);
        if is_total {
            self.spans.push((self.cells.len(), self.cells.len() + gradient.len()));
            self.cells.extend_from_slice(gradient);
        }
        is_total
    }

    /// Replaces the totals in a finished gradient by their variables, if it has more than `allowed`.
    #[inline]
    pub fn write_out(&mut self, graph: &mut Graph<T>, row: &mut Row<T>, allowed: usize) {
        let is_total = |cell: &&Cell<T>| cell.column >= self.first;
        if self.spans.is_empty() || row.cells.iter().filter(is_total).count() <= allowed {
            return;
        }
        assign(&mut self.spare, &row.cells);
        row.begin();
        // The totals go first, since one over all the variables leaves the row in their order.
        for total in self.spare.iter().filter(is_total) {
            let (start, end) = self.spans[(total.column - self.first) as usize];
            for cell in &self.cells[start..end] {
                row.add(total.factor, total.slot, cell);
            }
        }
        self.spare.iter().filter(|cell| !is_total(cell)).for_each(|cell| row.add(T::one(), ONE, cell));
        row.finish(graph);
    }
}
