//! L D Lᵀ or L D U one entry at a time, for factors so sparse that fronts would be mostly bookkeeping.

use std::array::from_fn;

use super::multifrontal::Input;
use super::ordering::ROOT;
use super::triangle::Lists;
use crate::linalg::{budget, static_pivot};
use crate::real::Field;

/// The budget is looked at once in this many rows.
const ROWS_PER_LOOK: usize = 4096;

/// `PLANES` is 1 for a symmetric matrix, and 2 for L and Uᵀ side by side.
pub(super) struct Simplicial<T, const PLANES: usize> {
    /// The rows of each column of L, ascending.
    columns: Lists,
    /// The same pattern by rows: where each row ends, and each entry's column and place in `columns`.
    row_ends: Vec<u32>,
    by_rows: Vec<(u32, u32)>,
    /// The column of each entry of `columns`, and the row of each of `by_rows`.
    owners: Vec<u32>,
    row_owners: Vec<u32>,
    /// The place in `columns` of each entry of the matrix.
    places: Vec<u32>,
    /// In the order of `columns`, and again in that of `by_rows`.
    values: Vec<[T; PLANES]>,
    row_values: Vec<[T; PLANES]>,
    inverse_pivots: Vec<T>,
    row: Vec<[T; PLANES]>,
}

impl<T: Field, const PLANES: usize> Simplicial<T, PLANES> {
    /// `parent` is the elimination tree of `triangle`, and `counts` the sizes of the factor's columns. `None` if
    /// the budget is spent.
    pub fn analyse(triangle: &Lists, parent: &[u32], counts: &[u32]) -> Option<Self> {
        let order = triangle.len();
        let mut starts = vec![0; order + 1];
        (0..order).for_each(|column| starts[column + 1] = starts[column] + counts[column]);
        let len = starts[order] as usize;
        let (mut next, mut seen, mut items) = (starts.clone(), vec![ROOT; order], vec![0; len]);
        let (mut row_ends, mut by_rows) = (Vec::with_capacity(order), Vec::with_capacity(len));
        let (mut owners, mut row_owners) = (Vec::with_capacity(len), Vec::with_capacity(len));
        let rows = Lists::group(order, triangle.pairs().map(|(column, row)| (row, column)));
        for row in 0..order as u32 {
            seen[row as usize] = row;
            let first = by_rows.len();
            // Later paths join earlier ones from below, so the reverse order has children before parents.
            for &column in rows.list(row as usize) {
                let (path, mut node) = (by_rows.len(), column as usize);
                while seen[node] != row {
                    (seen[node], items[next[node] as usize]) = (row, row);
                    by_rows.push((node as u32, next[node]));
                    next[node] += 1;
                    node = parent[node] as usize;
                }
                by_rows[path..].reverse();
            }
            if budget::is_spent_after(by_rows.len() - first) {
                return None;
            }
            by_rows[first..].reverse();
            row_owners.resize(by_rows.len(), row);
            row_ends.push(by_rows.len() as u32);
        }
        let columns = Lists { starts, items };
        let mut places = Vec::with_capacity(triangle.items.len());
        for column in 0..order {
            columns.span(column).for_each(|place| seen[columns.items[place] as usize] = place as u32);
            owners.resize(columns.span(column).end, column as u32);
            places.extend(triangle.list(column).iter().map(|&row| seen[row as usize]));
        }
        Some(Self {
            columns,
            row_ends,
            by_rows,
            owners,
            row_owners,
            places,
            values: vec![[T::zero(); PLANES]; len],
            row_values: vec![[T::zero(); PLANES]; len],
            inverse_pivots: vec![T::zero(); order],
            row: vec![[T::zero(); PLANES]; order],
        })
    }

    /// Row k of L solves a triangular system with the rows before it.
    pub fn factor(&mut self, input: Input<'_, T>) {
        let (values, work, items) = (&mut self.values[..], &mut self.row[..], &self.columns.items[..]);
        values.fill([T::zero(); PLANES]);
        for (plane, given) in input.planes.iter().enumerate().take(PLANES) {
            let entries = self.places.iter().zip(*given);
            entries.for_each(|(&place, &value)| values[place as usize][plane] = value);
        }
        let mut start = 0;
        for (row, (&end, &diagonal)) in self.row_ends.iter().zip(input.diagonal).enumerate() {
            // Between rows the work is all 0, as the next factorization needs it.
            if (row + 1) % ROWS_PER_LOOK == 0 && budget::is_spent() {
                return;
            }
            let (mut pivot, mut terms) = (diagonal, T::zero());
            for (&(column, place), copy) in
                self.by_rows[start..end as usize].iter().zip(&mut self.row_values[start..])
            {
                let (column, place) = (column as usize, place as usize);
                // Each plane is updated by the other's factors, so the work has the two exchanged.
                let sums = std::mem::replace(&mut work[column], [T::zero(); PLANES]);
                let mut entry: [T; PLANES] = from_fn(|plane| values[place][PLANES - 1 - plane] + sums[plane]);
                let above = self.columns.starts[column] as usize..place;
                for (&other, factors) in items[above.clone()].iter().zip(&values[above]) {
                    let sums = &mut work[other as usize];
                    *sums = from_fn(|plane| sums[plane] - factors[plane] * entry[plane]);
                }
                entry.reverse();
                values[place] = entry.map(|entry| entry * self.inverse_pivots[column]);
                *copy = values[place];
                let term = copy[0] * entry[PLANES - 1];
                (pivot, terms) = (pivot - term, terms + term.abs());
            }
            self.inverse_pivots[row] = T::one() / static_pivot(pivot, terms);
            start = end as usize;
        }
    }

    pub fn inverse_pivots(&self) -> &[T] {
        &self.inverse_pivots
    }

    pub fn solve(&self, vector: &mut [T], transposed: bool) {
        let (lower, upper) = if transposed { (PLANES - 1, 0) } else { (0, PLANES - 1) };
        // One loop over all entries: most columns are too short for a loop of their own to pay.
        for ((&column, &row), factors) in self.owners.iter().zip(&self.columns.items).zip(&self.values) {
            vector[row as usize] -= factors[lower] * vector[column as usize];
        }
        vector.iter_mut().zip(&self.inverse_pivots).for_each(|(value, &inverse)| *value *= inverse);
        for ((&row, &(column, _)), factors) in
            self.row_owners.iter().zip(&self.by_rows).zip(&self.row_values).rev()
        {
            vector[column as usize] -= factors[upper] * vector[row as usize];
        }
    }
}
