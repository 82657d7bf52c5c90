//! Factorizations, chosen by size and structure.

pub(crate) mod budget;
mod dense;
#[cfg(feature = "faer")]
mod detached;
#[cfg(feature = "faer")]
mod front;
mod memory;
mod product;
#[cfg(feature = "faer")]
mod sparse;
mod tableau;
#[cfg(all(test, feature = "faer"))]
mod tests;
#[cfg(feature = "faer")]
mod threads;
#[cfg(feature = "faer")]
mod tiles;

use crate::Real;
use crate::real::Field;
use crate::vector::add_scaled;
use dense::Dense;
pub(crate) use product::add_outer_products;
pub(crate) use tableau::{Bits, Tableau};

/// Runs `$work` with a size as a constant if it is one of those listed, so that the loops unroll.
macro_rules! unrolled {
    ($size:expr, [$($constant:literal)*], |$name:ident| $work:expr) => {
        match $size {
            $($constant => {
                let $name = $constant;
                $work
            })*
            $name => $work,
        }
    };
}
use unrolled;

/// A square matrix, scaled so that its typical entries are near 1.
pub(crate) trait Source<T> {
    /// What is added on the diagonal. An infinite entry *pins* its unknown at zero and drops its
    /// equation.
    fn diagonal(&self) -> &[T];
    /// The number of entries that [`Source::for_each`] visits.
    #[cfg(feature = "faer")]
    fn entry_count(&self) -> usize;
    /// How many of the first unknowns are variables.
    #[cfg(feature = "faer")]
    fn variables(&self) -> usize;
    /// All entries by rows, and the scale of each row and column, if the matrix is stored in full.
    fn as_full(&self) -> Option<(&[T], &[T])>;
    /// Visits (row, column, value), always in the same order. Repeated positions add up. Rows for
    /// which `wanted` is false may be left out.
    fn for_each(&self, wanted: impl Fn(usize) -> bool, visit: impl FnMut(usize, usize, T));
}

/// How to factor.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "faer"), allow(dead_code))]
pub(crate) struct Request {
    /// Only the diagonal has changed since the last factorization.
    pub same_entries: bool,
    /// Exchange rows even where static pivots would be faster.
    pub pivot: bool,
    /// The unknowns that are pinned are likely to stay so.
    pub pins_last: bool,
    pub threads: usize,
}

/// Up to this order a dense factorization wins whatever the pattern.
pub(crate) const ALWAYS_DENSE: usize = 40;
/// A larger matrix is dense when at least this share of it is filled.
const DENSE_SHARE: f64 = 0.3;

/// The factors of a [`Source`], with the analysis of its pattern.
#[derive(Default)]
pub(crate) struct Factors<T> {
    dense: Dense<T>,
    /// The last factorization was refused its memory, or ran out of time.
    is_refused: bool,
    #[cfg(feature = "faer")]
    sparse: Option<Box<sparse::Sparse<T>>>,
    #[cfg(feature = "faer")]
    threads: threads::Threads,
}

impl<T: Field> Factors<T> {
    /// The largest order that this build can factor.
    pub const MAX_ORDER: usize = if cfg!(feature = "faer") { i32::MAX as usize } else { 2000 };

    /// Whether such a matrix is factored densely, and so shrinks when unknowns are pinned.
    pub fn is_dense(order: usize, entries: usize) -> bool {
        !cfg!(feature = "faer")
            || order <= ALWAYS_DENSE
            || entries as f64 >= DENSE_SHARE * (order as f64).powi(2)
    }

    /// Drops the analysis, because the pattern has changed.
    pub fn forget(&mut self) {
        #[cfg(feature = "faer")]
        {
            self.sparse = None;
        }
    }

    #[cfg(feature = "faer")]
    pub fn factor(&mut self, source: &impl Source<T>, mut request: Request) {
        // A refusal may have come before the entries were read.
        request.same_entries &= !self.is_refused;
        if Self::is_dense(source.diagonal().len(), source.entry_count()) {
            let threads = dense::threads_for(source.diagonal().len(), request.threads);
            if self.assemble_dense(source, threads) {
                self.dense.factor(request, &mut self.threads);
                self.is_refused = source.diagonal().len() > ALWAYS_DENSE && budget::is_spent();
            }
        } else {
            let pins_last = self.sparse.take_if(|sparse| !sparse.fits(source)).is_none() && request.pins_last;
            if self.sparse.is_none() && !budget::is_spent() {
                self.sparse = sparse::Sparse::analyse(source, pins_last).map(Box::new);
            }
            let sparse = self.sparse.as_mut().filter(|_| !budget::is_spent());
            // A loop that meets the deadline just leaves off, on whichever thread.
            self.is_refused =
                sparse.and_then(|sparse| sparse.factor(source, request, &mut self.threads)).is_none()
                    || budget::is_spent();
        }
    }

    #[cfg(not(feature = "faer"))]
    pub fn factor(&mut self, source: &impl Source<T>, _: Request) {
        if self.assemble_dense(source, 0) {
            self.dense.factor_small();
            self.is_refused = source.diagonal().len() > ALWAYS_DENSE && budget::is_spent();
        }
    }

    fn assemble_dense(&mut self, source: &impl Source<T>, threads: usize) -> bool {
        let order = source.diagonal().len();
        // L D Lᵀ keeps a scaled copy of a quarter of the matrix.
        let bytes =
            (order as u64).pow(2) * size_of::<T>() as u64 / 4 * if cfg!(feature = "faer") { 5 } else { 4 };
        self.is_refused = order > ALWAYS_DENSE && !memory::admits(bytes, self.dense.bytes(), threads);
        if !self.is_refused {
            self.dense.assemble(source);
        }
        !self.is_refused
    }

    /// Overwrites `vector` with the solution for that right-hand side.
    pub fn solve(&mut self, vector: &mut [T], transposed: bool) {
        if self.is_refused {
            return vector.fill(T::nan());
        }
        #[cfg(feature = "faer")]
        if let Some(sparse) = &mut self.sparse {
            return sparse.solve(vector, transposed, &mut self.threads);
        }
        self.dense.solve(vector, transposed);
    }

    pub fn is_refused(&self) -> bool {
        self.is_refused
    }

    /// Whether the factors came with row exchanges, and so are accurate to rounding.
    pub fn pivoted(&self) -> bool {
        #[cfg(feature = "faer")]
        if let Some(sparse) = &self.sparse {
            return sparse.pivoted();
        }
        self.dense.pivoted()
    }

    /// How many pivots were negative, if the factors are L D Lᵀ. That is the number of negative eigenvalues, without the
    /// pinned unknowns. A dense matrix of order up to [`ALWAYS_DENSE`] never has such factors.
    pub fn negative_pivots(&self) -> Option<usize> {
        if self.is_refused {
            return None;
        }
        #[cfg(feature = "faer")]
        if let Some(sparse) = &self.sparse {
            return sparse.negative_pivots();
        }
        self.dense.negative_pivots()
    }

    /// Whether row exchanges are affordable for the pattern last factored.
    pub fn can_pivot(&self) -> bool {
        #[cfg(feature = "faer")]
        if let Some(sparse) = &self.sparse {
            return sparse.can_pivot();
        }
        true
    }

    /// The cost of a factorization in units of one solve.
    pub fn cost_in_solves(&self) -> f64 {
        #[cfg(feature = "faer")]
        if let Some(sparse) = &self.sparse {
            return sparse.cost_in_solves();
        }
        self.dense.cost_in_solves()
    }
}

fn count_negative<T: Field>(inverse_pivots: &[T]) -> usize {
    inverse_pivots.iter().filter(|inverse| inverse.is_sign_negative()).count()
}

/// Whether Cholesky's method finds every pivot above `least` in a small symmetric matrix, which is given by the rows of its
/// upper triangle and is overwritten.
pub(crate) fn has_pivots_above<T: Real>(matrix: &mut [T], order: usize, least: f64) -> bool {
    (0..order).all(|pivot| {
        let (above, below) = matrix.split_at_mut((pivot + 1) * order);
        let first = &above[pivot * order..];
        for (row, entries) in (pivot + 1..).zip(below.chunks_exact_mut(order)) {
            add_scaled(&mut entries[row..], -first[row] / first[pivot], &first[row..]);
        }
        first[pivot].wide() > least
    })
}

/// A static pivot is at least this many roundings of the terms that made it.
#[cfg(feature = "faer")]
const PIVOT_ROUNDINGS: f64 = 4.0;

/// Where unknowns are dependent, the `terms` of a pivot cancel and so does the rest of its column. A pivot below
/// their rounding would magnify that noise, and throw the solution far along the null space.
#[cfg(feature = "faer")]
#[inline]
fn static_pivot<T: Field>(pivot: T, terms: T) -> T {
    let least = T::of(PIVOT_ROUNDINGS * T::ROUNDING) * terms;
    usable_pivot(if pivot.abs() < least { least.copysign(pivot) } else { pivot })
}

/// Replaces a pivot that rounding has all but cancelled. Refinement makes up for the change.
#[inline]
fn usable_pivot<T: Field>(pivot: T) -> T {
    if pivot.abs() > T::of(T::ROUNDING * T::ROUNDING) { pivot } else { T::of(T::ROUNDING.sqrt()) }
}
