//! Dense data times variables, kept as matrices.
//!
//! A *block* is a matrix A whose rows share their variables. Its derivatives are *combinations* of its rows: Aᵀw in a
//! gradient, and Aᵀ diag(w) B in a Jacobian.

use std::collections::HashMap;
use std::ops::Range;

use crate::Real;
use crate::vector::{add_scaled, all_finite, assign, dot, vectorized};

/// A combination of this many rows takes them to the matrix product at once, which keeps them in the cache.
const CHUNK: usize = 256;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Block<T> {
    /// The variables' slots.
    pub columns: Vec<u32>,
    pub is_consecutive: bool,
    /// By rows.
    entries: Vec<T>,
    /// By row: it has no zeros.
    pub is_whole: Vec<bool>,
    /// Each row's slot.
    slots: Vec<u32>,
}

impl<T: Real> Block<T> {
    pub fn rows(&self) -> usize {
        self.is_whole.len()
    }

    #[inline]
    pub fn row(&self, row: u32) -> &[T] {
        &self.entries[row as usize * self.columns.len()..][..self.columns.len()]
    }

    pub fn is_finite(&self) -> bool {
        all_finite(&self.entries)
    }

    /// Whether AᵀA is about as small as A. The rows of any other block are differentiated like plain sums.
    pub fn is_tall(&self) -> bool {
        2 * self.entries.len() >= self.columns.len().pow(2)
    }

    /// The rows on one `side` of some weights, if they follow each other.
    fn run(&self, weights: &[Weight<T>], side: usize) -> Option<&[T]> {
        let (first, width) = (weights[0].rows[side], self.columns.len());
        let is_run = weights.iter().zip(first..).all(|(weight, row)| weight.rows[side] == row);
        is_run.then(|| &self.entries[first as usize * width..][..weights.len() * width])
    }

    /// Any such rows, each times a factor.
    fn copy_rows<'b>(
        &self,
        weights: &[Weight<T>],
        side: usize,
        factor: impl Fn(&Weight<T>) -> T,
        buffer: &'b mut Vec<T>,
    ) -> &'b [T] {
        buffer.resize(weights.len() * self.columns.len(), T::zero());
        vectorized(
            #[inline(always)]
            || {
                for (out, weight) in buffer.chunks_exact_mut(self.columns.len()).zip(weights) {
                    let factor = factor(weight);
                    out.iter_mut()
                        .zip(self.row(weight.rows[side]))
                        .for_each(|(out, &entry)| *out = factor * entry);
                }
            },
        );
        buffer
    }

    /// `out += Aᵀw`. Four rows at a time pass over `out` once. The last chunk comes first, since Ax has left it in the cache.
    #[inline(always)]
    fn add_rows(&self, weights: &[Weight<T>], value: impl Fn(&Weight<T>) -> T, out: &mut [T]) {
        let (fours, rest) = weights.as_chunks::<4>();
        for four in fours.rchunks(CHUNK / 4).flatten() {
            let [(p, a), (q, b), (r, c), (s, d)] =
                four.each_ref().map(|weight| (value(weight), &self.row(weight.rows[0])[..out.len()]));
            for at in 0..out.len() {
                out[at] += p * a[at] + q * b[at] + (r * c[at] + s * d[at]);
            }
        }
        rest.iter().for_each(|weight| add_scaled(out, value(weight), self.row(weight.rows[0])));
    }

    /// Writes Ax into the rows' slots.
    #[inline(always)]
    fn multiply(&self, x: &[T], values: &mut [T]) {
        // Most solves begin at the origin. An infinite entry still shows there, in the derivatives.
        if x.iter().all(|&value| value == T::zero()) {
            return self.slots.iter().for_each(|&slot| values[slot as usize] = T::zero());
        }
        for (row, &slot) in self.entries.chunks_exact(x.len()).zip(&self.slots) {
            values[slot as usize] = dot(row, x);
        }
    }
}

/// `factor` times the value of `slot`, on a row of each of two blocks. Aᵀw has no second.
#[derive(Clone, Copy)]
pub(super) struct Weight<T> {
    pub factor: T,
    pub slot: u32,
    pub rows: [u32; 2],
}

/// A's block and B's.
pub(super) type Factors = (u32, Option<u32>);

#[derive(Clone)]
pub(super) struct Combination {
    pub factors: Factors,
    weights: Range<usize>,
    /// The first of its slots. A's columns run fastest.
    output: usize,
}

#[derive(Clone, Default)]
pub(super) struct Blocks<T> {
    /// Those after the first `count` are spare memory.
    blocks: Vec<Block<T>>,
    count: usize,
    /// A block by its first and its last column.
    known: HashMap<[u32; 2], u32>,
    latest: u32,
    weights: Vec<Weight<T>>,
    pub combinations: Vec<Combination>,
    chunks: [Vec<T>; 2],
    pub result: Vec<T>,
}

impl<T: Real> Blocks<T> {
    pub fn clear(&mut self) {
        self.count = 0;
        self.known.clear();
        self.weights.clear();
        self.combinations.clear();
    }

    #[inline]
    pub fn all(&self) -> &[Block<T>] {
        &self.blocks[..self.count]
    }

    #[inline]
    pub fn get(&self, block: u32) -> &Block<T> {
        &self.blocks[block as usize]
    }

    /// Returns the row's block, and its number there.
    pub fn push_row(&mut self, columns: &[u32], entries: &[T], is_whole: bool, slot: u32) -> (u32, u32) {
        let fits =
            |block: &u32| self.all().get(*block as usize).is_some_and(|block| block.columns == columns);
        let key = [columns[0], columns[columns.len() - 1]];
        let found = Some(self.latest).filter(fits).or_else(|| self.known.get(&key).copied().filter(fits));
        self.latest = found.unwrap_or_else(|| self.begin(key, columns));
        let block = &mut self.blocks[self.latest as usize];
        block.entries.extend_from_slice(entries);
        block.is_whole.push(is_whole);
        block.slots.push(slot);
        (self.latest, block.rows() as u32 - 1)
    }

    fn begin(&mut self, key: [u32; 2], columns: &[u32]) -> u32 {
        self.blocks.resize_with(self.blocks.len().max(self.count + 1), Block::default);
        let block = &mut self.blocks[self.count];
        assign(&mut block.columns, columns);
        block.is_consecutive =
            columns.iter().zip(key[0]..).fold(true, |all, (&column, next)| all & (column == next));
        block.entries.clear();
        block.is_whole.clear();
        block.slots.clear();
        self.known.insert(key, self.count as u32);
        self.count += 1;
        self.count as u32 - 1
    }

    /// The number of entries of a combination.
    pub fn size(&self, (first, second): Factors) -> usize {
        self.get(first).columns.len() * second.map_or(1, |second| self.get(second).columns.len())
    }

    pub fn push_combination(&mut self, factors: Factors, weights: &[Weight<T>], output: usize) -> u32 {
        let first = self.weights.len();
        self.weights.extend_from_slice(weights);
        self.combinations.push(Combination { factors, weights: first..self.weights.len(), output });
        self.combinations.len() as u32 - 1
    }

    pub fn weights_of(&self, combination: u32) -> &[Weight<T>] {
        &self.weights[self.combinations[combination as usize].weights.clone()]
    }

    /// Writes all rows of a block into their slots.
    #[inline(always)]
    pub fn run_rows(&mut self, block: u32, values: &mut [T]) {
        let block = &self.blocks[block as usize];
        self.result.clear();
        self.result.extend(block.columns.iter().map(|&column| values[column as usize]));
        block.multiply(&self.result, values);
    }

    /// Writes a combination into its slots.
    pub fn run(&mut self, combination: u32, values: &mut [T]) {
        let Combination { factors, ref weights, output } = self.combinations[combination as usize];
        let (weights, all) = (weights.clone(), std::mem::take(&mut self.weights));
        self.combine(factors, &all[weights], values, |_| false);
        self.weights = all;
        values[output..][..self.result.len()].copy_from_slice(&self.result);
    }

    /// Leaves a combination in `result`, unless it is told to stop after so many more steps.
    pub fn combine(
        &mut self,
        factors: Factors,
        weights: &[Weight<T>],
        values: &[T],
        stops_after: fn(usize) -> bool,
    ) {
        let size = self.size(factors);
        let Self { blocks, chunks: [left, right], result, .. } = self;
        crate::vector::zeros([result], size);
        let (first, value) =
            (&blocks[factors.0 as usize], |weight: &Weight<T>| weight.factor * values[weight.slot as usize]);
        let Some(second) = factors.1.map(|second| &blocks[second as usize]) else {
            return vectorized(
                #[inline(always)]
                || first.add_rows(weights, value, result),
            );
        };
        let is_symmetric =
            factors.1 == Some(factors.0) && weights.iter().all(|weight| weight.rows[0] == weight.rows[1]);
        let width = first.columns.len();
        for chunk in weights.chunks(CHUNK).take_while(|_| !stops_after(size)) {
            let common = value(&chunk[0]);
            let left = match first
                .run(chunk, 0)
                .filter(|_| common == T::one() && chunk.iter().all(|weight| value(weight) == common))
            {
                Some(rows) => rows,
                None => first.copy_rows(chunk, 0, value, left),
            };
            let right =
                second.run(chunk, 1).unwrap_or_else(|| second.copy_rows(chunk, 1, |_| T::one(), right));
            T::add_outer_products(result, [left, right], chunk.len(), is_symmetric);
        }
        for column in (0..width).filter(|_| is_symmetric) {
            (0..column).for_each(|row| result[column * width + row] = result[row * width + column]);
        }
    }
}
