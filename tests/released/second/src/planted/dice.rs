//! Seeded random choices.

use std::ops::Range;

use ipvi::nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub struct Dice(pub ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn whole(&mut self, range: Range<usize>) -> usize {
        self.0.random_range(range)
    }

    pub fn positive(&mut self) -> f64 {
        self.0.random_range(0.2..2.0)
    }

    pub fn sign(&mut self) -> f64 {
        if self.chance(0.5) { 1.0 } else { -1.0 }
    }

    /// Ten to a power in this range.
    pub fn magnitude(&mut self, powers: Range<f64>) -> f64 {
        10f64.powf(self.0.random_range(powers))
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> DMatrix<f64> {
        DMatrix::from_fn(rows, columns, |_, _| self.0.sample(StandardNormal))
    }

    pub fn vector(&mut self, len: usize) -> DVector<f64> {
        self.matrix(len, 1).column(0).into()
    }

    /// Scales that are all 1, all the same, or each its own, with up to this many digits either way.
    pub fn scales(&mut self, len: usize, digits: f64) -> Vec<f64> {
        match if digits > 0.0 { self.0.random_range(0..4) } else { 0 } {
            0 | 1 => vec![1.0; len],
            2 => vec![self.magnitude(-digits..digits); len],
            _ => (0..len).map(|_| self.magnitude(-digits..digits)).collect(),
        }
    }

    /// Shifts that are all 0, or of one magnitude with up to this many digits.
    pub fn shifts(&mut self, len: usize, digits: f64) -> Vec<f64> {
        let size = if self.chance(0.4) { self.magnitude(0.0..digits) } else { 0.0 };
        (0..len).map(|_| size * self.sign() * self.positive() / 2.0).collect()
    }
}
