//! Dense factorizations of the unknowns that are not pinned.

use super::{ALWAYS_DENSE, Source, budget, count_negative, unrolled, usable_pivot};
use crate::real::Field;
use crate::vector::{add_scaled, dot, reset};

const PINNED: usize = usize::MAX;

/// The factors of the *transposed* matrix by columns, since the source comes by rows.
#[derive(Default)]
pub(super) struct Dense<T> {
    /// The unknowns that are not pinned.
    kept: Vec<usize>,
    /// Each unknown's place in `kept`.
    place: Vec<usize>,
    factors: Vec<T>,
    inverse_pivots: Vec<T>,
    /// The original row at each position of the factors.
    rows: Vec<usize>,
    /// The factors are L D Lᵀ with static pivots, not P L U.
    symmetric: bool,
    work: Vec<T>,
}

impl<T: Field> Dense<T> {
    pub fn assemble(&mut self, source: &impl Source<T>) {
        let diagonal = source.diagonal();
        self.kept.clear();
        self.kept.reserve(diagonal.len());
        reset(&mut self.place, diagonal.len(), PINNED);
        for (unknown, entry) in diagonal.iter().enumerate() {
            if entry.is_finite() {
                self.place[unknown] = self.kept.len();
                self.kept.push(unknown);
            }
        }
        let order = self.kept.len();
        // Room for the largest order, so that a change of pins never allocates.
        self.factors.clear();
        self.factors.reserve(diagonal.len() * diagonal.len() + 1);
        self.inverse_pivots.resize(diagonal.len(), T::zero());
        self.work.resize(diagonal.len(), T::zero());
        if let Some((values, scale)) = source.as_full() {
            for &row in &self.kept {
                let (entries, factor) = (&values[row * scale.len()..][..scale.len()], scale[row]);
                self.factors.extend(self.kept.iter().map(|&column| factor * entries[column] * scale[column]));
            }
        } else if order == diagonal.len() {
            self.factors.resize(order * order, T::zero());
            let matrix = &mut self.factors[..];
            source.for_each(|_| true, |row, column, value| matrix[row * order + column] += value);
        } else {
            self.factors.resize(order * order + 1, T::zero());
            let (place, matrix) = (&self.place[..], &mut self.factors[..]);
            source.for_each(
                |row| place[row] != PINNED,
                |row, column, value| {
                    // Pinned entries go to a spare slot: which ones they are is too irregular to branch on.
                    let (row, column) = (place[row], place[column]);
                    matrix[if (row == PINNED) | (column == PINNED) {
                        order * order
                    } else {
                        row.wrapping_mul(order).wrapping_add(column)
                    }] += value;
                },
            );
        }
        for (position, &unknown) in self.kept.iter().enumerate() {
            self.factors[position * (order + 1)] += diagonal[unknown];
        }
        self.rows.clear();
        self.rows.reserve(diagonal.len());
        self.rows.extend(0..order);
        self.symmetric = false;
    }

    /// LU with row exchanges, in place. Unlike nalgebra's, it allocates nothing.
    pub fn factor_small(&mut self) {
        unrolled!(self.kept.len(), [1 2 3 4 5 6 7 8], |order| self.eliminate(order));
    }

    #[inline(always)]
    fn eliminate(&mut self, order: usize) {
        let matrix = &mut self.factors[..order * order];
        for step in 0..order {
            if order > ALWAYS_DENSE && budget::is_spent_after((order - step).pow(2)) {
                return;
            }
            let column = &matrix[step * order..][..order];
            let (mut best, mut largest) = (step, column[step].abs());
            for (row, entry) in column.iter().enumerate().skip(step + 1) {
                if entry.abs() > largest {
                    (best, largest) = (row, entry.abs());
                }
            }
            if best != step {
                self.rows.swap(step, best);
                matrix.chunks_exact_mut(order).for_each(|column| column.swap(step, best));
            }
            let (column, rest) = matrix[step * order..].split_at_mut(order);
            let inverse = T::one() / usable_pivot(column[step]);
            self.inverse_pivots[step] = inverse;
            let below = &mut column[step + 1..];
            below.iter_mut().for_each(|entry| *entry *= inverse);
            for other in rest.chunks_exact_mut(order) {
                let factor = -other[step];
                add_scaled(&mut other[step + 1..], factor, below);
            }
        }
    }

    pub fn solve(&mut self, vector: &mut [T], transposed: bool) {
        if transposed || self.symmetric {
            self.substitute(self.kept.len(), vector, true);
        } else {
            unrolled!(self.kept.len(), [1 2 3 4 5 6 7 8], |order| self.substitute(order, vector, false));
        }
    }

    /// `by_rows` solves with the factors as they are stored, and otherwise with their transpose.
    #[inline(always)]
    fn substitute(&mut self, order: usize, vector: &mut [T], by_rows: bool) {
        let (work, inverse) = (&mut self.work[..order], &self.inverse_pivots[..order]);
        let factors = &self.factors[..order * order];
        let column = |index: usize| &factors[index * order..][..order];
        for (position, work) in work.iter_mut().enumerate() {
            *work = vector[self.kept[if by_rows { self.rows[position] } else { position }]];
        }
        if by_rows {
            for step in 0..order {
                let factor = -work[step];
                add_scaled(&mut work[step + 1..], factor, &column(step)[step + 1..]);
            }
        } else {
            for step in 0..order {
                work[step] = (work[step] - dot(&column(step)[..step], work)) * inverse[step];
            }
        }
        for step in (0..order).rev() {
            if by_rows {
                work[step] *= inverse[step];
            }
            if by_rows && !self.symmetric {
                let factor = -work[step];
                add_scaled(&mut work[..step], factor, column(step));
            } else {
                let sum = dot(&column(step)[step + 1..], &work[step + 1..]);
                work[step] -= sum;
            }
        }
        vector.fill(T::zero());
        for (position, &work) in work.iter().enumerate() {
            vector[self.kept[if by_rows { position } else { self.rows[position] }]] = work;
        }
    }

    pub fn bytes(&self) -> u64 {
        (self.factors.capacity() * size_of::<T>()) as u64
    }

    pub fn pivoted(&self) -> bool {
        !self.symmetric
    }

    pub fn negative_pivots(&self) -> Option<usize> {
        self.symmetric.then(|| count_negative(&self.inverse_pivots[..self.kept.len()]))
    }

    pub fn cost_in_solves(&self) -> f64 {
        // The blocked factorization runs some ten times faster per operation than a solve.
        self.kept.len() as f64 / 30.0
    }
}

#[cfg(feature = "faer")]
pub(super) use large::threads_for;

#[cfg(feature = "faer")]
mod large {
    use faer::Par;

    use super::{Dense, Field, usable_pivot};
    use crate::linalg::front::{Front, nearly_equal};
    use crate::linalg::threads::Threads;
    use crate::linalg::{Request, tiles};

    /// Up to this order plain loops beat faer.
    const SMALL: usize = 40;
    /// Below this order a second thread costs more than it gives.
    const PARALLEL: usize = 800;

    /// How many of the `allowed` threads a factorization takes.
    pub fn threads_for(order: usize, allowed: usize) -> usize {
        if order < PARALLEL { 1 } else { allowed }
    }

    impl<T: Field> Dense<T> {
        pub fn factor(&mut self, request: Request, threads: &mut Threads) {
            let order = self.kept.len();
            if order <= SMALL {
                return self.factor_small();
            }
            let entry = |row: usize, column: usize| self.factors[row * order + column];
            self.symmetric =
                !request.pivot && (0..order).all(|i| (0..i).all(|j| nearly_equal(entry(i, j), entry(j, i))));
            threads.run(threads_for(order, request.threads), |par| {
                if self.symmetric { self.factor_symmetric(par) } else { self.factor_pivoted(par) }
            });
        }

        fn factor_symmetric(&mut self, par: Par) {
            let order = self.kept.len();
            let front = Front { rows: order, width: order, planes: 1, par };
            front.factor(
                &mut self.factors[..order * order],
                &mut self.inverse_pivots[..order],
                &mut Vec::new(),
            );
        }

        fn factor_pivoted(&mut self, par: Par) {
            let order = self.kept.len();
            tiles::factor_lu(&mut self.factors[..order * order], &mut self.rows, par);
            for step in 0..order {
                self.inverse_pivots[step] = T::one() / usable_pivot(self.factors[step * (order + 1)]);
            }
        }
    }
}
