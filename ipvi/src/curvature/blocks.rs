//! The part of a matrix that each player sees: its own variables alone.

use crate::Real;
use crate::problem::NO_OWNER;
use crate::problem::matrix::Matrix;

/// An entry that belongs to one owner.
#[derive(Clone, Copy)]
struct Part<T> {
    owner: u32,
    column: u32,
    value: T,
}

/// Splits a matrix by the owners of its columns. A link becomes one link for each owner, so a long sum
/// that many players share stays as cheap as it was.
#[derive(Default)]
pub(crate) struct Splitter<T> {
    /// What each link stands for, sorted by owner, and where each link's parts end.
    parts: Vec<Part<T>>,
    ends: Vec<usize>,
    row: Vec<Part<T>>,
}

impl<T: Real> Splitter<T> {
    pub fn reserve(&mut self, variables: usize) {
        self.row.reserve(variables);
    }

    /// Keeps the entries of a square matrix whose row and column have the same owner.
    pub fn diagonal_blocks(&mut self, matrix: &Matrix<T>, owners: &[u32], out: &mut Matrix<T>) {
        out.clear(owners.len());
        self.split_links(matrix, owners, out);
        for (row, &owner) in owners.iter().enumerate() {
            self.row.clear();
            if owner != NO_OWNER {
                self.expand(matrix, matrix.pattern.links + row, owners, Some(owner));
            }
            push_row(out, &self.row);
        }
    }

    /// Appends a row for each owner in `row`, or for the `wanted` one alone. The links must have been split.
    pub fn split_row(
        &mut self,
        matrix: &Matrix<T>,
        owners: &[u32],
        row: usize,
        wanted: Option<u32>,
        out: &mut Matrix<T>,
    ) {
        self.expand(matrix, matrix.pattern.links + row, owners, wanted);
        self.row.chunk_by(|a, b| a.owner == b.owner).for_each(|parts| push_row(out, parts));
    }

    /// Appends the links' parts to `out`, which has no rows yet.
    pub fn split_links(&mut self, matrix: &Matrix<T>, owners: &[u32], out: &mut Matrix<T>) {
        self.parts.clear();
        self.ends.clear();
        for link in 0..matrix.pattern.links {
            self.expand(matrix, link, owners, None);
            for parts in self.row.chunk_by(|a, b| a.owner == b.owner) {
                self.parts.push(if let &[only] = parts {
                    only
                } else {
                    push_row(out, parts);
                    out.pattern.links += 1;
                    Part {
                        owner: parts[0].owner,
                        column: (owners.len() + out.pattern.links - 1) as u32,
                        value: T::one(),
                    }
                });
            }
            self.ends.push(self.parts.len());
        }
    }

    /// Sets `row` to the parts of a stored row that belong to `wanted`, or to anyone, sorted by owner.
    fn expand(&mut self, matrix: &Matrix<T>, stored: usize, owners: &[u32], wanted: Option<u32>) {
        self.row.clear();
        for (column, value) in matrix.entries(stored) {
            let Some(link) = column.checked_sub(owners.len()) else {
                let owner = owners[column];
                if wanted.map_or(owner != NO_OWNER, |wanted| owner == wanted) {
                    self.row.push(Part { owner, column: column as u32, value });
                }
                continue;
            };
            let mut parts =
                &self.parts[link.checked_sub(1).map_or(0, |last| self.ends[last])..self.ends[link]];
            if let Some(wanted) = wanted {
                parts =
                    parts.binary_search_by_key(&wanted, |part| part.owner).map_or(&[], |at| &parts[at..=at]);
            }
            self.row.extend(parts.iter().map(|&part| Part { value: part.value * value, ..part }));
        }
        if wanted.is_none() {
            self.row.sort_unstable_by_key(|part| part.owner);
        }
    }
}

fn push_row<T: Real>(matrix: &mut Matrix<T>, parts: &[Part<T>]) {
    matrix.push_row(parts.iter().map(|part| (part.column as usize, part.value)));
}
