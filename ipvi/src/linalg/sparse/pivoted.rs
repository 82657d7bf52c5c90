//! faer's sparse LU with row exchanges, for when static pivots lose too much accuracy.

use faer::MatMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, Par};

use super::multifrontal::Input;
use super::ordering::Ordering;
use super::triangle::Lists;
use crate::linalg::{budget, detached, memory};
use crate::real::Field;

/// Row exchanges are refused when they take more operations than this, and this many times those of
/// static pivots.
const DEAR: (f64, f64) = (2e7, 10.0);
/// Counting those operations costs about this many for each product in AᵀA.
const COUNTING: f64 = 200.0;
/// And it takes this many bytes for each.
const COUNTING_BYTES: u64 = 24;
/// The bytes for each entry of the matrix, as triplets, as columns and in faer's analysis.
const ENTRY_BYTES: u64 = 64;
/// More operations than this can take longer than a deadline should wait.
const LONG: f64 = 1e8;

/// What a factorization takes.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub bytes: u64,
    operations: f64,
}

/// There was no memory or no time to make an estimate.
pub(super) struct NoRoom;

impl Estimate {
    /// `None` if row exchanges are too dear. They may bring any row to the diagonal, so the factors fill like those of AᵀA.
    pub fn of<T>(triangle: &Lists, static_operations: f64) -> Result<Option<Self>, NoRoom> {
        let (order, allowed) = (triangle.len(), DEAR.0.max(DEAR.1 * static_operations));
        let mut lengths = vec![1u64; order];
        triangle.pairs().flat_map(|(i, j)| [i, j]).for_each(|row| lengths[row as usize] += 1);
        let products: u64 = lengths.iter().map(|length| length.pow(2) / 2).sum();
        // The ordering has indices of 32 bits, and stores each product more than twice.
        if COUNTING * products as f64 > allowed || products > u64::from(u32::MAX / 8) {
            return Ok(None);
        }
        let matrix_bytes = ENTRY_BYTES * lengths.iter().sum::<u64>();
        if !memory::has_room(COUNTING_BYTES * products + matrix_bytes, 0) {
            return Err(NoRoom);
        }
        let pattern = normal_pattern(triangle, products as usize).ok_or(NoRoom)?;
        let (entries, operations) = Ordering::by_degree(&pattern).ok_or(NoRoom)?.size();
        let bytes =
            matrix_bytes + 2 * (entries as u64 + order as u64) * (size_of::<T>() + size_of::<u32>()) as u64;
        Ok((operations <= allowed).then_some(Self { bytes, operations }))
    }
}

/// The lower triangle of AᵀA, which has at most so many `products`. `None` if the budget is spent.
fn normal_pattern(triangle: &Lists, products: usize) -> Option<Lists> {
    let order = triangle.len();
    let mirrored = triangle.pairs().flat_map(|(i, j)| [(i, j), (j, i)]);
    let rows = Lists::group(order, mirrored.chain((0..order as u32).map(|at| (at, at))));
    let (mut pattern, mut seen) = (Lists::with_capacity(order, products), vec![u32::MAX; order]);
    for column in 0..order as u32 {
        for row in rows.list(column as usize).iter().map(|&row| rows.list(row as usize)) {
            let is_new = |&other: &u32| {
                other > column && std::mem::replace(&mut seen[other as usize], column) != column
            };
            pattern.items.extend(row.iter().copied().filter(is_new));
            if budget::is_spent_after(row.len()) {
                return None;
            }
        }
        pattern.starts.push(pattern.items.len() as u32);
    }
    Some(pattern)
}

pub(super) struct Pivoted<T> {
    symbolic: SymbolicLu<u32>,
    numeric: NumericLu<u32, T>,
    memory: MemBuffer,
}

impl<T: Field> Pivoted<T> {
    /// Factors `input`, reusing the analysis in `previous`. `None` if that fails.
    pub fn factor(previous: Option<Self>, input: Input<'_, T>, estimate: Estimate) -> Option<Self> {
        // faer reports a shortage for the factors itself, but not for its product.
        memory::admits(0, 0, 1).then_some(())?;
        let order = input.diagonal.len();
        let mut entries: Vec<_> =
            (0..).zip(input.diagonal).map(|(at, &value)| Triplet::new(at, at, value)).collect();
        for (entry, (column, row)) in input.triangle.pairs().enumerate() {
            entries.push(Triplet::new(row, column, input.planes[0][entry]));
            entries.push(Triplet::new(column, row, input.planes[input.planes.len() - 1][entry]));
        }
        detached::run(estimate.operations > LONG, estimate.bytes, move || {
            Self::factor_entries(previous, order, &entries)
        })?
    }

    fn factor_entries(
        previous: Option<Self>,
        order: usize,
        entries: &[Triplet<u32, u32, T>],
    ) -> Option<Self> {
        let matrix = SparseColMat::try_new_from_triplets(order, order, entries).ok()?;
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
