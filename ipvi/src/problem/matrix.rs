//! Sparse matrices that may have a low-rank part.

use std::array::from_fn;
use std::cell::RefCell;
use std::ops::Range;

use crate::Real;
use crate::vector::{add_scaled, assign, dot, larger, reset, vectorized};

/// A shorter row is done before a vectorized loop has begun.
const WIDE: usize = 8;
/// A sparse row of this length is summed in lanes, which do not wait for each other.
const LONG: usize = 12;

/// Where a matrix has entries, row by row.
///
/// A *link* is a shared linear form, such as the gradient of a long sum. Link `l` is stored row `l`
/// and stands as column `columns + l` in later rows; the matrix's own rows follow the links. That
/// keeps "sparse plus low rank" at its true size.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Pattern {
    pub columns: usize,
    pub links: usize,
    /// Where each stored row ends in `indices`.
    pub ends: Vec<usize>,
    pub indices: Vec<u32>,
}

impl Pattern {
    pub fn clear(&mut self) {
        (self.columns, self.links) = (0, 0);
        self.ends.clear();
        self.indices.clear();
    }

    pub fn copy_from(&mut self, other: &Self) {
        (self.columns, self.links) = (other.columns, other.links);
        assign(&mut self.ends, &other.ends);
        assign(&mut self.indices, &other.indices);
    }

    pub fn push_row(&mut self, columns: impl IntoIterator<Item = usize>) {
        // An index too large to store becomes one that validation refuses.
        self.indices.extend(columns.into_iter().map(|column| u32::try_from(column).unwrap_or(u32::MAX)));
        self.ends.push(self.indices.len());
    }

    #[inline]
    pub fn span(&self, stored_row: usize) -> Range<usize> {
        let start = if stored_row == 0 { 0 } else { self.ends[stored_row - 1] };
        start..self.ends[stored_row]
    }

    /// The entries of one of the matrix's own rows.
    #[inline]
    pub fn row(&self, row: usize) -> Range<usize> {
        self.span(self.links + row)
    }

    /// Whether every row lists every column in order, so that products need no indices.
    fn is_full(&self) -> bool {
        self.links == 0
            && self.columns > 0
            && !self.ends.is_empty()
            && self.ends.iter().zip(1..).all(|(&end, rows)| end == rows * self.columns)
            && self.indices[..self.columns].iter().copied().eq(0..self.columns as u32)
            && self.indices[self.columns..] == self.indices[..self.indices.len() - self.columns]
    }
}

/// A [`Pattern`] with values.
#[derive(Debug, Default)]
pub(crate) struct Matrix<T> {
    pub pattern: Pattern,
    pub values: Vec<T>,
    pub full: bool,
    /// A vector over the columns and the links.
    extended: RefCell<Vec<T>>,
}

/// H and J, the blocks of the Newton matrix.
#[derive(Clone, Copy)]
pub(crate) struct Blocks<'a, T> {
    pub hessian: &'a Matrix<T>,
    pub jacobian: &'a Matrix<T>,
}

impl<T: Real> Blocks<'_, T> {
    /// Folds the rows of H and then those of J, with the matching entries of `z`, into `out`.
    #[inline]
    pub fn gather(self, z: &[T], out: &mut [T], fold: impl Fn(T, T, T) -> T + Copy) {
        let (top, bottom) = out.split_at_mut(self.hessian.pattern.columns);
        self.hessian.gather(z, top, fold);
        self.jacobian.gather(z, bottom, fold);
    }
}

#[inline]
fn signed_sum<T: Real>(sum: T, entry: T, factor: T) -> T {
    sum + entry * factor
}

/// A fold that gives Σ |entry| · factor.
#[inline]
pub(crate) fn absolute_sum<T: Real>(sum: T, entry: T, factor: T) -> T {
    sum + entry.abs() * factor
}

/// A fold that gives max |entry| · factor.
#[inline]
pub(crate) fn absolute_max<T: Real>(max: T, entry: T, factor: T) -> T {
    larger(max, entry.abs() * factor)
}

impl<T: Real> Matrix<T> {
    /// Sizes the values for the pattern.
    pub fn prepare(&mut self) {
        reset(&mut self.values, self.pattern.indices.len(), T::zero());
        self.full = self.pattern.is_full();
    }

    /// Becomes a copy of `other`, which may have another scalar.
    pub fn convert_from<U: Real>(&mut self, other: &Matrix<U>) {
        self.pattern.copy_from(&other.pattern);
        self.values.clear();
        self.values.extend(other.values.iter().map(|value| T::of(value.wide())));
        self.full = other.full;
    }

    /// Becomes a matrix without rows.
    pub fn clear(&mut self, columns: usize) {
        self.pattern.clear();
        self.values.clear();
        (self.pattern.columns, self.full) = (columns, false);
    }

    /// Appends a stored row of (column, value).
    pub fn push_row(&mut self, entries: impl Iterator<Item = (usize, T)>) {
        self.pattern.push_row(entries.map(|(column, value)| {
            self.values.push(value);
            column
        }));
    }

    /// A matrix of zeros that stores none.
    pub fn zero(rows: usize, columns: usize) -> Self {
        Self { pattern: Pattern { columns, ends: vec![0; rows], ..Pattern::default() }, ..Self::default() }
    }

    /// The number of the matrix's own rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.pattern.ends.len() - self.pattern.links
    }

    /// The columns and values of a stored row.
    #[inline(always)]
    pub fn entries(&self, stored_row: usize) -> impl Iterator<Item = (usize, T)> {
        let span = self.pattern.span(stored_row);
        let columns = self.pattern.indices[span.clone()].iter().map(|&column| column as usize);
        columns.zip(self.values[span].iter().copied())
    }

    /// Visits (stored row, column, value).
    #[inline(always)]
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, T)) {
        let (mut at, indices) = (0, &self.pattern.indices[..self.values.len()]);
        for (row, &end) in self.pattern.ends.iter().enumerate() {
            while at < end.min(indices.len()) {
                visit(row, indices[at] as usize, self.values[at]);
                at += 1;
            }
        }
    }

    /// Adds the diagonal of a square matrix to `out`, without what comes through links.
    pub fn add_diagonal(&self, out: &mut [T]) {
        for (row, out) in out[..self.rows()].iter_mut().enumerate() {
            *out += if self.full {
                self.values[row * self.pattern.columns + row]
            } else {
                let own = self.entries(self.pattern.links + row).filter(|entry| entry.0 == row);
                own.fold(T::zero(), |sum, entry| sum + entry.1)
            };
        }
    }

    /// All entries by rows, with the links written out.
    pub fn to_dense(&self) -> Vec<f64> {
        let columns = self.pattern.columns;
        let mut dense = vec![0.0; self.pattern.ends.len() * columns];
        for stored in 0..self.pattern.ends.len() {
            let (earlier, row) = dense.split_at_mut(stored * columns);
            for (column, value) in self.entries(stored) {
                match column.checked_sub(columns) {
                    None => row[column] += value.wide(),
                    Some(link) => add_scaled(row, value.wide(), &earlier[link * columns..][..columns]),
                }
            }
        }
        dense.split_off(self.pattern.links * columns)
    }

    /// `out = A x`.
    pub fn multiply(&self, x: &[T], out: &mut [T]) {
        if self.full {
            vectorized(
                #[inline(always)]
                || {
                    for (out, row) in out.iter_mut().zip(self.values.chunks_exact(self.pattern.columns)) {
                        *out = dot(row, x);
                    }
                },
            );
        } else {
            out.fill(T::zero());
            self.gather(x, out, signed_sum);
        }
    }

    /// `out += A x`.
    pub fn add_product(&self, x: &[T], out: &mut [T]) {
        self.gather(x, out, signed_sum);
    }

    /// `out += Aᵀ y`.
    #[inline]
    pub fn add_transposed_product(&self, y: &[T], out: &mut [T]) {
        match self.pattern.columns {
            2 if self.full => self.add_full_rows::<2>(y, out),
            3 if self.full => self.add_full_rows::<3>(y, out),
            4 if self.full => self.add_full_rows::<4>(y, out),
            _ => self.scatter(y, out, signed_sum),
        }
    }

    fn add_full_rows<const N: usize>(&self, y: &[T], out: &mut [T]) {
        let rows = self.values.as_chunks::<N>().0.iter().zip(y);
        let sums: [T; N] = rows
            .fold(from_fn(|at| out[at]), |sums, (row, &weight)| from_fn(|at| sums[at] + row[at] * weight));
        out[..N].copy_from_slice(&sums);
    }

    /// Folds each row's entries, with the matching entries of `x`, into `out`.
    #[inline]
    pub fn gather(&self, x: &[T], out: &mut [T], fold: impl Fn(T, T, T) -> T + Copy) {
        if self.values.is_empty() {
            return;
        } else if self.pattern.links == 0 {
            return self.gather_rows(x, out, fold);
        }
        let mut extended = self.extended.borrow_mut();
        self.extend(x, &mut extended, fold);
        self.gather_rows(&extended, out, fold);
    }

    /// The same for several vectors, in one pass.
    #[inline]
    pub fn gather_each<const N: usize>(
        &self,
        xs: [&[T]; N],
        outs: [&mut [T]; N],
        fold: impl Fn(T, T, T) -> T + Copy,
    ) {
        let Pattern { columns, links, ends, indices } = &self.pattern;
        if *links > 0 || self.values.is_empty() || self.full && *columns >= WIDE {
            return xs.into_iter().zip(outs).for_each(|(x, out)| self.gather(x, out, fold));
        }
        let (xs, outs) = (xs.map(|x| &x[..*columns]), outs.map(|out| &mut out[..ends.len()]));
        let (mut start, values) = (0, &self.values[..indices.len()]);
        for (row, &end) in ends.iter().enumerate() {
            let mut sums: [T; N] = from_fn(|at| outs[at][row]);
            while start < end.min(values.len()) {
                sums = from_fn(|at| fold(sums[at], values[start], xs[at][indices[start] as usize]));
                start += 1;
            }
            (0..N).for_each(|at| outs[at][row] = sums[at]);
        }
    }

    /// Sets `extended` to `x` followed by the value of each link.
    pub fn extend(&self, x: &[T], extended: &mut Vec<T>, fold: impl Fn(T, T, T) -> T) {
        assign(extended, &x[..self.pattern.columns]);
        for link in 0..self.pattern.links {
            let value =
                self.entries(link).fold(T::zero(), |sum, (column, entry)| fold(sum, entry, extended[column]));
            extended.push(value);
        }
    }

    #[inline]
    fn gather_rows(&self, x: &[T], out: &mut [T], fold: impl Fn(T, T, T) -> T) {
        let Pattern { links, ends, indices, .. } = &self.pattern;
        if self.full && self.pattern.columns >= WIDE {
            return vectorized(
                #[inline(always)]
                || self.gather_full(x, out, fold),
            );
        }
        let (mut start, values) =
            (links.checked_sub(1).map_or(0, |last| ends[last]), &self.values[..indices.len()]);
        let is_long = values.len() >= WIDE * ends.len();
        for (out, &end) in out.iter_mut().zip(&ends[*links..]) {
            let (mut sum, end) = (*out, end.min(values.len()));
            if is_long && start + LONG <= end {
                let (entries, columns) =
                    (values[start..end].as_chunks::<4>().0, indices[start..end].as_chunks::<4>().0);
                let lanes = entries.iter().zip(columns).fold([T::zero(); 4], |lanes, (entries, columns)| {
                    from_fn(|lane| fold(lanes[lane], entries[lane], x[columns[lane] as usize]))
                });
                sum = lanes.into_iter().fold(sum, |sum, lane| fold(sum, T::one(), lane));
                start += 4 * entries.len();
            }
            while start < end {
                sum = fold(sum, values[start], x[indices[start] as usize]);
                start += 1;
            }
            *out = sum;
        }
    }

    /// In independent lanes. Every fold joins those as it would entries of 1.
    #[inline(always)]
    fn gather_full(&self, x: &[T], out: &mut [T], fold: impl Fn(T, T, T) -> T) {
        let (chunks, rest) = x[..self.pattern.columns].as_chunks::<4>();
        for (out, row) in out.iter_mut().zip(self.values.chunks_exact(self.pattern.columns)) {
            let ((entries, last), mut lanes) = (row.as_chunks::<4>(), [T::zero(); 4]);
            for (entries, x) in entries.iter().zip(chunks) {
                for lane in 0..4 {
                    lanes[lane] = fold(lanes[lane], entries[lane], x[lane]);
                }
            }
            let joined = lanes.into_iter().fold(*out, |sum, lane| fold(sum, T::one(), lane));
            *out = last.iter().zip(rest).fold(joined, |sum, (&entry, &x)| fold(sum, entry, x));
        }
    }

    /// Folds each column's entries, with the matching entries of `y`, into `out`.
    #[inline]
    pub fn scatter(&self, y: &[T], out: &mut [T], fold: impl Fn(T, T, T) -> T + Copy) {
        let Pattern { columns, links, .. } = self.pattern;
        if self.values.is_empty() {
            return;
        } else if links == 0 {
            return self.scatter_rows(y, out, fold);
        }
        let mut extended = self.extended.borrow_mut();
        assign(&mut extended, &out[..columns]);
        extended.resize(columns + links, T::zero());
        self.scatter_rows(y, &mut extended, fold);
        for link in (0..links).rev() {
            let weight = extended[columns + link];
            for (column, entry) in self.entries(link) {
                extended[column] = fold(extended[column], entry, weight);
            }
        }
        out[..columns].copy_from_slice(&extended[..columns]);
    }

    #[inline]
    fn scatter_rows(&self, y: &[T], out: &mut [T], fold: impl Fn(T, T, T) -> T) {
        let Pattern { links, ends, indices, .. } = &self.pattern;
        if self.full && self.pattern.columns >= WIDE {
            for (&weight, row) in y.iter().zip(self.values.chunks_exact(self.pattern.columns)) {
                out.iter_mut().zip(row).for_each(|(out, &entry)| *out = fold(*out, entry, weight));
            }
            return;
        }
        let (mut start, values) =
            (links.checked_sub(1).map_or(0, |last| ends[last]), &self.values[..indices.len()]);
        let is_long = values.len() >= WIDE * ends.len();
        for (&weight, &end) in y.iter().zip(&ends[*links..]) {
            if is_long && start + LONG <= end {
                let (entries, columns) =
                    (values[start..end].as_chunks::<4>().0, indices[start..end].as_chunks::<4>().0);
                for (entries, columns) in entries.iter().zip(columns) {
                    (0..4).for_each(|at| {
                        out[columns[at] as usize] = fold(out[columns[at] as usize], entries[at], weight)
                    });
                }
                start += 4 * entries.len();
            }
            while start < end.min(values.len()) {
                let out = &mut out[indices[start] as usize];
                *out = fold(*out, values[start], weight);
                start += 1;
            }
        }
    }
}
