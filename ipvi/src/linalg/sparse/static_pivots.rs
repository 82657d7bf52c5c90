//! Factors in a fixed order of elimination, of the kind that suits their density.

use super::multifrontal::{Input, Multifrontal};
use super::ordering::Ordering;
use super::simplicial::Simplicial;
use super::triangle::Lists;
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

    /// Asks for the memory to factor so many `planes` on up to `threads`, with some `other_bytes`. `None` if refused.
    pub fn claim(&mut self, triangle: &Lists, planes: usize, threads: usize, other_bytes: u64) -> Option<()> {
        let ((entries, operations), value) = (self.size, (planes * size_of::<T>()) as u64);
        if operations > FRONTAL_COLUMN * entries && self.multifrontal.is_none() {
            self.multifrontal = Some(Multifrontal::analyse(&self.ordering, triangle)?);
        }
        let (bytes, threads) = if let Some(factors) = &self.multifrontal {
            self.threads = if operations < PARALLEL_WORK { 1 } else { threads };
            (other_bytes + factors.values_needed(self.threads) * value, self.threads)
        } else {
            (other_bytes + entries as u64 * (2 * value + SIMPLICIAL_INDICES), 0)
        };
        memory::admits(bytes, self.granted, threads).then(|| self.granted = self.granted.max(bytes))
    }

    /// Follows [`Self::claim`]. `None` if the budget is spent before it can begin.
    pub fn factor(&mut self, input: Input<'_, T>, threads: &mut Threads) -> Option<()> {
        self.is_symmetric = input.planes.len() == 1;
        match &mut self.multifrontal {
            Some(factors) => threads.run(self.threads, |par| factors.factor(input, par)),
            None if self.is_symmetric => {
                analysed(&mut self.simplicial, input.triangle, &self.ordering)?.factor(input)
            }
            None => analysed(&mut self.simplicial_pair, input.triangle, &self.ordering)?.factor(input),
        }
        Some(())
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

fn analysed<'a, T: Field, const PLANES: usize>(
    kept: &'a mut Option<Simplicial<T, PLANES>>,
    triangle: &Lists,
    ordering: &Ordering,
) -> Option<&'a mut Simplicial<T, PLANES>> {
    if kept.is_none() {
        *kept = Simplicial::analyse(triangle, &ordering.parent, &ordering.counts);
    }
    kept.as_mut()
}
