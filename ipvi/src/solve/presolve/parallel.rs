//! Rows that are multiples of each other, and free variables that were written as a difference.

use super::postsolve::{Postsolve, Reduction};
use super::rows::transfer;
use crate::Real;
use crate::problem::matrix::Matrix;
use crate::problem::parallel::{fingerprint, ratio};
use crate::problem::table::{Table, free, is_fixed, is_free, rounding};
use crate::vector::reset;

#[derive(Default)]
pub(super) struct Parallel {
    /// (fingerprint, item), sorted.
    prints: Vec<(u64, usize)>,
    is_curved: Vec<bool>,
}

impl Parallel {
    /// Gives the first of some parallel rows the bounds of them all.
    pub fn merge_rows<T: Real>(
        &mut self,
        table: &Table<T>,
        limits: &mut [(T, T)],
        postsolve: &mut Postsolve<T>,
    ) {
        fn line<T: Real>(
            table: &Table<T>,
            row: usize,
            limits: &[(T, T)],
        ) -> impl Iterator<Item = (usize, T)> + Clone {
            table.line(row).filter(|entry| !is_fixed(limits[entry.0]))
        }
        let rows = (table.variables()..limits.len()).filter(|&row| !is_free(limits[row]));
        self.sort(limits.len(), rows.filter_map(|row| Some((fingerprint(line(table, row, limits))?, row))));
        for group in self.prints.chunk_by(|a, b| a.0 == b.0) {
            let target = group[0].1;
            for &(_, row) in &group[1..] {
                let factor = ratio(line(table, row, limits), line(table, target, limits));
                if let (Some(factor), Some(own), Some(other)) =
                    (factor, table.constant(row, limits), table.constant(target, limits))
                {
                    transfer(
                        row,
                        (target, factor, own.0 - factor * other.0),
                        own.1 + factor.abs() * other.1,
                        limits,
                        postsolve,
                    );
                }
            }
        }
    }

    /// Of two opposite columns that are both bounded below alone, frees one and fixes the other. Both would
    /// otherwise drift off together. `costs` is Φ, which must be affine.
    pub fn merge_columns<T: Real>(
        &mut self,
        table: &Table<T>,
        hessian: &Matrix<T>,
        costs: &[T],
        limits: &mut [(T, T)],
        postsolve: &mut Postsolve<T>,
    ) {
        fn line<T: Real>(
            table: &Table<T>,
            column: usize,
            limits: &[(T, T)],
        ) -> impl Iterator<Item = (usize, T)> + Clone {
            table.line(column).filter(|entry| !is_free(limits[entry.0]))
        }
        if !table.is_whole() {
            return;
        }
        let links = hessian.pattern.links;
        reset(&mut self.is_curved, table.variables() + links, false);
        for stored in 0..hessian.pattern.ends.len() {
            for (column, _) in hessian.entries(stored).filter(|entry| entry.1 != T::zero()) {
                self.is_curved[column] = true;
                self.is_curved[stored.checked_sub(links).unwrap_or(column)] = true;
            }
        }
        let is_curved = std::mem::take(&mut self.is_curved);
        let columns = (0..table.variables()).filter(|&column| {
            !is_curved[column] && limits[column].0.is_finite() && !limits[column].1.is_finite()
        });
        self.sort(
            limits.len(),
            columns.filter_map(|column| Some((fingerprint(line(table, column, limits))?, column))),
        );
        self.is_curved = is_curved;
        for pair in self.prints.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            let (plus, minus) = (pair[0].1, pair[1].1);
            let factor = ratio(line(table, minus, limits), line(table, plus, limits)).filter(|&factor| {
                factor < T::zero()
                    && !is_fixed(limits[plus])
                    && (costs[minus] - factor * costs[plus]).abs() <= rounding(costs[minus].abs())
            });
            if let Some(factor) = factor {
                postsolve.push(Reduction::Split { plus, minus, factor, lower: limits[plus].0 });
                (limits[plus], limits[minus].1) = (free(), limits[minus].0);
            }
        }
    }

    fn sort(&mut self, items: usize, prints: impl Iterator<Item = (u64, usize)>) {
        self.prints.clear();
        self.prints.reserve(items);
        self.prints.extend(prints);
        self.prints.sort_unstable();
    }
}
