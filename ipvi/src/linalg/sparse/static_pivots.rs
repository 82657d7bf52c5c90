//! Factors in a fixed order of elimination, of the kind that suits their density.

use super::multifrontal::{Input, Multifrontal};
use super::ordering::Ordering;
use super::simplicial::Simplicial;
use crate::linalg::memory;
use crate::linalg::threads::Threads;
use crate::real::Field;

/// Below this many multiplications a factorization stays on one thread.
const PARALLEL_WORK: f64 = 1e8;
/// Fronts pay once the factor's columns have this many entries, weighted by their size.
const FRONTAL_COLUMN: f64 = 24.0;
/// The bytes of indices for each entry of simplicial factors.
const SIMPLICIAL_INDICES: u64 = 20;

/// Each kind does its own further analysis when it is first needed.
pub(super) struct StaticPivots<T> {
    ordering: Ordering,
    /// The entries of the factor, and the multiplications that it takes.
    pub size: (f64, f64),
    is_symmetric: bool,
    /// The most bytes that it has been given.
    granted: u64,
    /// How many threads the multifrontal factors use.
    threads: usize,
    simplicial: Option<Simplicial<T, 1>>,
    simplicial_pair: Option<Simplicial<T, 2>>,
    multifrontal: Option<Multifrontal<T>>,
}

impl<T: Field> StaticPivots<T> {
    pub fn new(ordering: Ordering) -> Self {
        Self {
            size: ordering.size(),
            ordering,
            is_symmetric: false,
            granted: 0,
            threads: 1,
            simplicial: None,
            simplicial_pair: None,
            multifrontal: None,
        }
    }

    /// False if it is refused the memory.
    pub fn factor(&mut self, input: Input<'_, T>, count: usize, threads: &mut Threads) -> bool {
        let ((entries, operations), Ordering { parent, counts, .. }) = (self.size, &self.ordering);
        let value = (input.planes.len() * size_of::<T>()) as u64;
        self.is_symmetric = input.planes.len() == 1;
        let bytes = if operations > FRONTAL_COLUMN * entries {
            let factors = self
                .multifrontal
                .get_or_insert_with(|| Multifrontal::analyse(&self.ordering, input.triangle));
            self.threads = if operations < PARALLEL_WORK { 1 } else { count };
            factors.values_needed(self.threads) * value
        } else {
            entries as u64 * (2 * value + SIMPLICIAL_INDICES)
        };
        if !memory::admits(bytes, self.granted, if self.multifrontal.is_some() { self.threads } else { 0 }) {
            return false;
        }
        self.granted = self.granted.max(bytes);
        if let Some(factors) = &mut self.multifrontal {
            threads.run(self.threads, |par| factors.factor(input, par));
        } else if self.is_symmetric {
            self.simplicial
                .get_or_insert_with(|| Simplicial::analyse(input.triangle, parent, counts))
                .factor(input);
        } else {
            self.simplicial_pair
                .get_or_insert_with(|| Simplicial::analyse(input.triangle, parent, counts))
                .factor(input);
        }
        true
    }

    pub fn inverse_pivots(&self) -> &[T] {
        match (&self.multifrontal, &self.simplicial, &self.simplicial_pair) {
            (Some(factors), ..) => factors.inverse_pivots(),
            (_, Some(factors), _) if self.is_symmetric => factors.inverse_pivots(),
            (.., Some(factors)) => factors.inverse_pivots(),
            _ => &[],
        }
    }

    pub fn solve(&mut self, vector: &mut [T], transposed: bool, threads: &mut Threads) {
        match (&mut self.multifrontal, &self.simplicial, &self.simplicial_pair) {
            (Some(factors), ..) => threads.run(self.threads, |par| factors.solve(vector, transposed, par)),
            (_, Some(factors), _) if self.is_symmetric => factors.solve(vector, transposed),
            (.., Some(factors)) => factors.solve(vector, transposed),
            _ => {}
        }
    }
}
