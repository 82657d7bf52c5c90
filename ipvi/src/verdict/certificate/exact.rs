//! Sums of products in twice the precision of `f64`, so that what cancels is seen to cancel.

use crate::Real;
use crate::problem::matrix::Matrix;
use crate::vector::reset;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    high: f64,
    low: f64,
    /// The sum of the sizes of its terms.
    pub gross: f64,
}

impl Sum {
    pub fn of(value: f64) -> Self {
        Self { high: value, low: 0.0, gross: value.abs() }
    }

    pub fn value(self) -> f64 {
        self.high + self.low
    }

    #[must_use]
    pub fn plus(mut self, value: f64) -> Self {
        self.add(1.0, Self::of(value));
        self
    }

    /// Adds `factor` · `other`, keeping what the product and the addition round away.
    #[inline]
    pub fn add(&mut self, factor: f64, other: Self) {
        // A term that is absent must not bring in another row's NaN.
        if factor == 0.0 || other.gross == 0.0 {
            return;
        }
        let product = factor * other.high;
        let high = self.high + product;
        let share = high - self.high;
        self.low += (self.high - (high - share))
            + (product - share)
            + factor.mul_add(other.high, -product)
            + factor * other.low;
        (self.high, self.gross) = (high, self.gross + factor.abs() * other.gross);
    }
}

/// The least share of the largest entry that a certificate keeps. The square of a smaller one could underflow.
const LEAST_SHARE: f64 = 1e-100;

/// `vector` times the power of two that brings its largest entry near 1, which rounds nothing.
pub(super) fn normalized(vector: &[f64]) -> Vec<f64> {
    let largest = vector.iter().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
    let unit = largest.log2().floor().exp2();
    vector
        .iter()
        .map(|entry| entry / unit)
        .map(|entry| if entry.abs() < LEAST_SHARE { 0.0 } else { entry })
        .collect()
}

/// Products with a [`Matrix`].
#[derive(Default)]
pub(crate) struct Products {
    /// Over the columns and the links.
    extended: Vec<Sum>,
}

impl Products {
    /// `out += A x`.
    pub fn add<T: Real>(&mut self, matrix: &Matrix<T>, x: impl Iterator<Item = f64>, out: &mut [Sum]) {
        let links = matrix.pattern.links;
        self.extended.clear();
        self.extended.extend(x.take(matrix.pattern.columns).map(Sum::of));
        for stored in 0..matrix.pattern.ends.len() {
            let mut sum = stored.checked_sub(links).map_or(Sum::default(), |row| out[row]);
            matrix.entries(stored).for_each(|(column, entry)| sum.add(entry.wide(), self.extended[column]));
            match stored.checked_sub(links) {
                Some(row) => out[row] = sum,
                None => self.extended.push(sum),
            }
        }
    }

    /// `out += Aᵀ y`.
    pub fn add_transposed<T: Real>(&mut self, matrix: &Matrix<T>, y: impl Fn(usize) -> f64, out: &mut [Sum]) {
        let (columns, links) = (matrix.pattern.columns, matrix.pattern.links);
        reset(&mut self.extended, columns + links, Sum::default());
        self.extended[..columns].copy_from_slice(&out[..columns]);
        for stored in (0..matrix.pattern.ends.len()).rev() {
            let weight = stored
                .checked_sub(links)
                .map_or_else(|| self.extended[columns + stored], |row| Sum::of(y(row)));
            matrix
                .entries(stored)
                .for_each(|(column, entry)| self.extended[column].add(entry.wide(), weight));
        }
        out[..columns].copy_from_slice(&self.extended[..columns]);
    }
}
