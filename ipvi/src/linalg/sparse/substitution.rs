//! Forward and backward substitution with multifrontal factors.

use std::ops::Range;

use faer::Par;

use super::tree::Tree;
use crate::linalg::threads;
use crate::real::Field;
use crate::vector::{add_scaled, assign, dot, reset, vectorized};

/// The unit triangular factors.
#[derive(Clone, Copy)]
pub(super) struct Triangles<'a, T> {
    pub tree: &'a Tree,
    pub panels: &'a [T],
    pub planes: usize,
    pub transposed: bool,
}

#[derive(Default)]
pub(super) struct Substitution<T> {
    gathered: Vec<T>,
    workers: Vec<Worker<T>>,
}

/// One thread's share of the independent runs, with its own copy of the vector.
#[derive(Default)]
struct Worker<T> {
    runs: Vec<Range<usize>>,
    vector: Vec<T>,
    gathered: Vec<T>,
}

impl<T: Field> Substitution<T> {
    /// The supernodes in `runs` go in parallel, and those above them on one thread.
    pub fn solve(
        &mut self,
        factors: Triangles<'_, T>,
        inverse_pivots: &[T],
        runs: &[Range<usize>],
        vector: &mut [T],
        par: Par,
    ) {
        let nodes = &factors.tree.nodes;
        let columns = |run: &Range<usize>| nodes[run.start].columns().start..nodes[run.end - 1].columns().end;
        let above = (0..=runs.len()).map(|at| {
            at.checked_sub(1).map_or(0, |at| runs[at].end)..runs.get(at).map_or(nodes.len(), |run| run.start)
        });
        let count = par.degree().min(runs.len());
        self.workers.resize_with(count, Worker::default);
        for (first, worker) in self.workers.iter_mut().enumerate() {
            worker.runs.clear();
            worker.runs.extend(runs.iter().skip(first).step_by(count).cloned());
            reset(&mut worker.vector, vector.len(), T::zero());
            worker
                .runs
                .iter()
                .for_each(|run| worker.vector[columns(run)].swap_with_slice(&mut vector[columns(run)]));
        }
        threads::for_each(par, &mut self.workers, |Worker { runs, vector, gathered }| {
            runs.iter().for_each(|run| factors.forward(run.clone(), vector, gathered));
        });
        self.workers.iter().for_each(|worker| add_scaled(vector, T::one(), &worker.vector));
        above.clone().for_each(|run| factors.forward(run, vector, &mut self.gathered));

        vector.iter_mut().zip(inverse_pivots).for_each(|(entry, &inverse)| *entry *= inverse);

        above.rev().for_each(|run| factors.backward(run, vector, &mut self.gathered));
        threads::for_each(par, &mut self.workers, |worker| {
            assign(&mut worker.vector, vector);
            worker
                .runs
                .iter()
                .for_each(|run| factors.backward(run.clone(), &mut worker.vector, &mut worker.gathered));
        });
        for worker in &self.workers {
            worker
                .runs
                .iter()
                .for_each(|run| vector[columns(run)].copy_from_slice(&worker.vector[columns(run)]));
        }
    }
}

impl<T: Field> Triangles<'_, T> {
    /// The columns, the rows below them, and the lower or the upper panel of each supernode in `run`.
    fn blocks(&self, run: Range<usize>, upper: bool) -> impl DoubleEndedIterator<Item = Block<'_, T>> {
        let plane = if upper == self.transposed { 0 } else { self.planes - 1 };
        let nodes = self.tree.nodes[run].iter();
        nodes.filter(|node| self.panels[node.panel_at * self.planes] != T::zero()).map(move |node| Block {
            columns: node.columns(),
            rows: &self.tree.rows[node.rows()],
            panel: &self.panels[node.panel_at * self.planes + plane * node.panel_len()..][..node.panel_len()],
        })
    }

    fn forward(&self, run: Range<usize>, vector: &mut [T], gathered: &mut Vec<T>) {
        gathered.resize(vector.len(), T::zero());
        vectorized(
            #[inline(always)]
            || {
                for block in self.blocks(run, false) {
                    block.forward(vector, gathered);
                }
            },
        );
    }

    fn backward(&self, run: Range<usize>, vector: &mut [T], gathered: &mut Vec<T>) {
        gathered.resize(vector.len(), T::zero());
        vectorized(
            #[inline(always)]
            || {
                for block in self.blocks(run, true).rev() {
                    block.backward(vector, gathered);
                }
            },
        );
    }
}

struct Block<'a, T> {
    columns: Range<usize>,
    rows: &'a [u32],
    panel: &'a [T],
}

impl<T: Field> Block<'_, T> {
    #[inline(always)]
    fn forward(self, vector: &mut [T], gathered: &mut [T]) {
        let Self { columns, rows, panel } = self;
        let (width, height) = (columns.len(), columns.len() + rows.len());
        if width == 1 {
            let value = vector[columns.start];
            return rows
                .iter()
                .zip(&panel[1..])
                .for_each(|(&row, &entry)| vector[row as usize] -= entry * value);
        }
        let local = &mut gathered[..height];
        local[..width].copy_from_slice(&vector[columns.clone()]);
        local[width..].fill(T::zero());
        // Four columns at a time pass over `local` once.
        for (first, block) in (0..).step_by(4).zip(panel.chunks(4 * height)) {
            let end = (first + 4).min(width);
            let (head, tail) = local.split_at_mut(if end - first == 4 { end } else { height });
            for (column, entries) in (first..end).zip(block.chunks_exact(height)) {
                let factor = -head[column];
                add_scaled(&mut head[column + 1..], factor, &entries[column + 1..]);
            }
            if let [x0, x1, x2, x3] = head[first..end] {
                let [a, b, c, d] = [0, 1, 2, 3].map(|column| &block[column * height + end..][..tail.len()]);
                for row in 0..tail.len() {
                    tail[row] -= a[row] * x0 + b[row] * x1 + (c[row] * x2 + d[row] * x3);
                }
            }
        }
        vector[columns.clone()].copy_from_slice(&local[..width]);
        rows.iter().zip(&local[width..]).for_each(|(&row, &change)| vector[row as usize] += change);
    }

    #[inline(always)]
    fn backward(self, vector: &mut [T], gathered: &mut [T]) {
        let Self { columns, rows, panel } = self;
        let below = &mut gathered[..rows.len()];
        below.iter_mut().zip(rows).for_each(|(local, &row)| *local = vector[row as usize]);
        let (width, own) = (columns.len(), &mut vector[columns]);
        // The rectangle goes first, in the order of memory, and brings the triangle into the cache.
        let entries = panel.chunks_exact(width + rows.len());
        for (own, entries) in own.iter_mut().zip(entries) {
            *own -= dot(below, &entries[width..]);
        }
        for column in (0..width - 1).rev() {
            let sum = dot(&own[column + 1..], &panel[column * (width + rows.len() + 1) + 1..]);
            own[column] -= sum;
        }
    }
}
