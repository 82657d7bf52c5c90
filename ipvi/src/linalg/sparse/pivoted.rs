//! faer's sparse LU with row exchanges, for when static pivots lose too much accuracy.

use faer::MatMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, Par};

use super::multifrontal::Input;
use crate::real::Field;

/// Row exchanges make the columns of one row a dense block. They are refused when those blocks would
/// be this many times the size of the static factors.
const FILL_LIMIT: f64 = 50.0;

pub(super) struct Pivoted<T> {
    symbolic: SymbolicLu<u32>,
    numeric: NumericLu<u32, T>,
    memory: MemBuffer,
}

impl<T: Field> Pivoted<T> {
    /// Factors `input`, reusing the analysis in `previous`. `None` if that fails or would fill in.
    pub fn factor(previous: Option<Self>, input: Input<'_, T>, static_entries: f64) -> Option<Self> {
        let order = input.diagonal.len();
        let mut degrees = vec![0.0f64; order];
        let mut entries: Vec<_> =
            (0..).zip(input.diagonal).map(|(at, &value)| Triplet::new(at, at, value)).collect();
        for (entry, (column, row)) in input.triangle.pairs().enumerate() {
            entries.push(Triplet::new(row, column, input.planes[0][entry]));
            entries.push(Triplet::new(column, row, input.planes[input.planes.len() - 1][entry]));
            degrees[row as usize] += 1.0;
            degrees[column as usize] += 1.0;
        }
        if degrees.iter().any(|degree| degree * degree > FILL_LIMIT * (static_entries + order as f64)) {
            return None;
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
