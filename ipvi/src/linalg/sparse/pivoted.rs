//! faer's sparse LU with row exchanges, for when static pivots lose too much accuracy.

use faer::MatMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, Par};

use super::multifrontal::Input;
use super::ordering::Ordering;
use super::triangle::{Lists, lower_triangle};
use crate::linalg::memory;
use crate::real::Field;

/// Row exchanges are refused when they take more operations than this, and this many times those of
/// static pivots.
const DEAR: (f64, f64) = (2e7, 10.0);
/// Counting those operations costs about this many for each product in AᵀA.
const COUNTING: f64 = 200.0;

/// Exchanges may bring any row to the diagonal, so the factors fill like those of AᵀA.
pub(super) fn is_affordable(triangle: &Lists, static_operations: f64) -> bool {
    let order = triangle.len();
    let mirrored = triangle.pairs().flat_map(|(i, j)| [(i, j), (j, i)]);
    let rows = Lists::group(order, mirrored.chain((0..order as u32).map(|at| (at, at))));
    let allowed = DEAR.0.max(DEAR.1 * static_operations);
    if COUNTING * (0..order).map(|row| rows.list(row).len().pow(2) / 2).sum::<usize>() as f64 > allowed {
        return false;
    }
    let mut pairs = Vec::new();
    for row in (0..order).map(|row| rows.list(row)) {
        pairs.extend((0..row.len()).flat_map(|i| row[..i].iter().map(move |&other| (row[i], other))));
    }
    Ordering::by_degree(&lower_triangle(order, &pairs).0).operations() <= allowed
}

pub(super) struct Pivoted<T> {
    symbolic: SymbolicLu<u32>,
    numeric: NumericLu<u32, T>,
    memory: MemBuffer,
}

impl<T: Field> Pivoted<T> {
    /// Factors `input`, reusing the analysis in `previous`. `None` if that fails.
    pub fn factor(previous: Option<Self>, input: Input<'_, T>) -> Option<Self> {
        // faer reports a shortage for the factors itself, but not for its product.
        memory::admits(0, 0, 1).then_some(())?;
        let order = input.diagonal.len();
        let mut entries: Vec<_> =
            (0..).zip(input.diagonal).map(|(at, &value)| Triplet::new(at, at, value)).collect();
        for (entry, (column, row)) in input.triangle.pairs().enumerate() {
            entries.push(Triplet::new(row, column, input.planes[0][entry]));
            entries.push(Triplet::new(column, row, input.planes[input.planes.len() - 1][entry]));
        }
        let matrix = SparseColMat::try_new_from_triplets(order, order, &entries).ok()?;
        let mut this = match previous {
            Some(previous) => previous,
            None => {
                let symbolic = factorize_symbolic_lu(matrix.symbolic(), Default::default()).ok()?;
                let needed = symbolic.factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default());
                let memory =
                    MemBuffer::try_new(needed.or(symbolic.solve_in_place_scratch::<T>(1, Par::Seq))).ok()?;
                Self { symbolic, numeric: NumericLu::new(), memory }
            }
        };
        let stack = MemStack::new(&mut this.memory);
        this.symbolic
            .factorize_numeric_lu(&mut this.numeric, matrix.as_ref(), Par::Seq, stack, Default::default())
            .ok()?;
        Some(this)
    }

    pub fn solve(&mut self, vector: &mut [T], transposed: bool) {
        let (order, stack) = (vector.len(), MemStack::new(&mut self.memory));
        let (factors, vector) = (
            LuRef::new_unchecked(&self.symbolic, &self.numeric),
            MatMut::from_column_major_slice_mut(vector, order, 1),
        );
        if transposed {
            factors.solve_transpose_in_place_with_conj(Conj::No, vector, Par::Seq, stack);
        } else {
            factors.solve_in_place_with_conj(Conj::No, vector, Par::Seq, stack);
        }
    }
}
