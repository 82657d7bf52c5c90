//! Numeric L D Lᵀ and L D Uᵀ with static pivots over an assembly tree.

use std::ops::Range;

use faer::Par;

use super::ordering::Ordering;
use super::substitution::{Substitution, Triangles};
use super::tree::{Supernode, Tree, Workspace};
use super::triangle::Lists;
use crate::linalg::front::Front;
use crate::linalg::{budget, threads, usable_pivot};
use crate::real::Field;
use crate::vector::vectorized;

/// A matrix in the order of elimination.
#[derive(Clone, Copy)]
pub(super) struct Input<'a, T> {
    pub triangle: &'a Lists,
    /// The values on `triangle`: one plane if the matrix is symmetric, else two.
    pub planes: &'a [&'a [T]],
    pub diagonal: &'a [T],
}

/// The factors. A supernode's panels lie side by side, one per plane. If they begin with 0 in place of a pivot, they
/// stand for the identity, whatever follows.
pub(super) struct Multifrontal<T> {
    tree: Tree,
    workspace: Workspace,
    panels: Vec<T>,
    inverse_pivots: Vec<T>,
    planes: usize,
    /// One for the top of the tree, then one for each parallel run.
    stacks: Vec<Stack<T>>,
    /// The subtrees that were factored in parallel.
    runs: Vec<Range<usize>>,
    substitution: Substitution<T>,
}

/// The updates that wait for their parent, each the lower triangle of a square per plane. A supernode's is on the other
/// side than its children's, so that it can be made where it stays.
#[derive(Default)]
struct Stack<T> {
    updates: [Vec<T>; 2],
    /// How much of each side is in use.
    tops: [usize; 2],
    waiting: Vec<Update>,
    work: Vec<T>,
}

#[derive(Clone, Copy)]
struct Update {
    /// `None` if it is all 0, and has no values.
    node: Option<usize>,
    side: usize,
    start: usize,
}

impl<T: Field> Multifrontal<T> {
    /// `None` if the budget is spent.
    pub fn analyse(ordering: &Ordering, triangle: &Lists) -> Option<Self> {
        let tree = Tree::new(ordering, triangle)?;
        Some(Self {
            workspace: tree.workspace(),
            tree,
            panels: Vec::new(),
            inverse_pivots: Vec::new(),
            planes: 1,
            stacks: Vec::new(),
            runs: Vec::new(),
            substitution: Substitution::default(),
        })
    }

    /// The numbers that it holds at most, for each plane.
    pub fn values_needed(&self, threads: usize) -> u64 {
        let Workspace { sides, work } = self.workspace;
        self.tree.factor_len as u64 + (sides[0] + sides[1] + work) as u64 * if threads > 1 { 2 } else { 1 }
    }

    /// Leaves off if the budget is spent.
    pub fn factor(&mut self, input: Input<'_, T>, par: Par) {
        let (tree, nodes) = (&self.tree, &self.tree.nodes);
        self.planes = input.planes.len();
        if self.panels.len() < tree.factor_len * self.planes {
            // New zeros are mapped only as each front writes them, so no long pass comes before the first.
            drop(std::mem::take(&mut self.panels));
            self.panels = vec![T::zero(); tree.factor_len * self.planes];
        }
        self.inverse_pivots.resize(input.diagonal.len(), T::zero());
        self.runs = if par.degree() > 1 { tree.independent_runs(par.degree()) } else { Vec::new() };
        let runs = &self.runs;
        self.stacks.resize_with(runs.len() + 1, Stack::default);
        for stack in &mut self.stacks {
            stack.tops = [0; 2];
            stack.waiting.clear();
        }
        let (top, others) = self.stacks.split_at_mut(1);
        let (planes, Workspace { sides, work }) = (self.planes, self.workspace);
        // Growing bit by bit would take up to twice as much.
        let Stack { updates: [even, odd], work: scaled, .. } = &mut top[0];
        for (buffer, len) in [(even, sides[0] * planes), (odd, sides[1] * planes), (scaled, work)] {
            buffer.reserve_exact(len.saturating_sub(buffer.len()));
        }
        let panel_start =
            |node: usize| nodes.get(node).map_or(tree.factor_len, |node| node.panel_at) * planes;
        let pivot_start =
            |node: usize| nodes.get(node).map_or(input.diagonal.len(), |node| node.first as usize);

        let (mut panels, mut pivots) = (&mut self.panels[..], &mut self.inverse_pivots[..]);
        let mut jobs = Vec::new();
        for (run, stack) in runs.iter().zip(others.iter_mut()).rev() {
            let (own_panels, own_pivots);
            (panels, own_panels) = panels.split_at_mut(panel_start(run.start));
            (pivots, own_pivots) = pivots.split_at_mut(pivot_start(run.start));
            jobs.push((run.clone(), stack, own_panels, own_pivots));
        }
        threads::for_each(par, &mut jobs, |(run, stack, panels, pivots)| {
            stack.eliminate_all(tree, input, run.clone(), panels, pivots, Par::Seq)
        });
        drop(jobs);

        let mut next = 0;
        let finished = runs.iter().cloned().zip(others.iter().map(Some));
        for (run, done) in finished.chain([(nodes.len()..nodes.len(), None)]) {
            let (panels, pivots) =
                (&mut self.panels[panel_start(next)..], &mut self.inverse_pivots[pivot_start(next)..]);
            top[0].eliminate_all(tree, input, next..run.start, panels, pivots, par);
            if let Some(done) = done {
                // Either may have left off, and its updates be missing.
                if budget::is_spent() {
                    return;
                }
                top[0].append(done);
            }
            next = run.end;
        }
    }

    pub fn inverse_pivots(&self) -> &[T] {
        &self.inverse_pivots
    }

    pub fn solve(&mut self, vector: &mut [T], transposed: bool, par: Par) {
        let factors = Triangles { tree: &self.tree, panels: &self.panels, planes: self.planes, transposed };
        self.substitution.solve(factors, &self.inverse_pivots, &self.runs, vector, par);
    }
}

impl<T: Field> Stack<T> {
    /// `panels` and `inverse_pivots` start at the first supernode of `run`.
    fn eliminate_all(
        &mut self,
        tree: &Tree,
        input: Input<'_, T>,
        run: Range<usize>,
        mut panels: &mut [T],
        mut inverse_pivots: &mut [T],
        par: Par,
    ) {
        for index in run {
            let node = &tree.nodes[index];
            if budget::is_spent_after(node.panel_len()) {
                return;
            }
            let front =
                Front { rows: node.height(), width: node.width as usize, planes: input.planes.len(), par };
            let (panel, pivots);
            (panel, panels) = panels.split_at_mut(node.panel_len() * front.planes);
            (pivots, inverse_pivots) = inverse_pivots.split_at_mut(front.width);
            vectorized(
                #[inline(always)]
                || self.eliminate(tree, input, index, front, panel, pivots),
            );
        }
    }

    #[inline(always)]
    fn eliminate(
        &mut self,
        tree: &Tree,
        input: Input<'_, T>,
        index: usize,
        front: Front,
        panel: &mut [T],
        inverse_pivots: &mut [T],
    ) {
        let node = &tree.nodes[index];
        let first_child = self.waiting.len() - node.children as usize;
        if self.waiting[first_child..].iter().all(|child| child.node.is_none())
            && is_isolated(input, node.columns())
        {
            panel[0] = T::zero();
            for (inverse, &pivot) in inverse_pivots.iter_mut().zip(&input.diagonal[node.columns()]) {
                *inverse = T::one() / usable_pivot(pivot);
            }
            let update = Update { node: None, side: node.side(), start: self.tops[node.side()] };
            return self.replace_children(first_child, node, update);
        }
        panel.fill(T::zero());
        for (plane, values) in input.planes.iter().enumerate() {
            let block = &mut panel[plane * node.panel_len()..];
            for (local, column) in node.columns().enumerate() {
                let (target, span) = (&mut block[local * front.rows..], input.triangle.span(column));
                target[local] = input.diagonal[column];
                tree.in_front[span.clone()]
                    .iter()
                    .zip(&values[span])
                    .for_each(|(&row, &value)| target[row as usize] = value);
            }
            self.add_children(tree, first_child, plane, 0..front.width, front.rows, block);
        }
        front.factor(panel, inverse_pivots, &mut self.work);

        let (size, side) = (node.below as usize, node.side());
        if budget::is_spent_after(size * size) {
            return;
        }
        let (start, mut own) = (self.tops[side], std::mem::take(&mut self.updates[side]));
        self.tops[side] += front.planes * size * size;
        if own.len() < self.tops[side] {
            own.resize(self.tops[side], T::zero());
        }
        for plane in 0..front.planes {
            let update = &mut own[start + plane * size * size..][..size * size];
            front.complement(panel, plane, update, &mut self.work);
            self.add_children(tree, first_child, plane, front.width..front.rows, size, update);
        }
        self.updates[side] = own;
        self.replace_children(first_child, node, Update { node: Some(index), side, start });
    }

    #[inline(always)]
    fn replace_children(&mut self, first_child: usize, node: &Supernode, update: Update) {
        if let Some(first) = self.waiting.get(first_child) {
            self.tops[first.side] = first.start;
            self.waiting.truncate(first_child);
        }
        self.waiting.extend((node.below > 0).then_some(update));
    }

    /// Takes over the updates that a parallel run has left.
    fn append(&mut self, other: &Self) {
        for (side, (own, new)) in self.updates.iter_mut().zip(&other.updates).enumerate() {
            own.truncate(self.tops[side]);
            own.extend_from_slice(&new[..other.tops[side]]);
        }
        self.waiting.extend(
            other
                .waiting
                .iter()
                .map(|update| Update { start: update.start + self.tops[update.side], ..*update }),
        );
        self.tops = [0, 1].map(|side| self.tops[side] + other.tops[side]);
    }

    /// Adds the children's updates in the panel's `columns`, or in the rest, to `target`, whose first entry is the
    /// diagonal entry of the first of those columns.
    #[inline(always)]
    fn add_children(
        &self,
        tree: &Tree,
        first_child: usize,
        plane: usize,
        columns: Range<usize>,
        stride: usize,
        target: &mut [T],
    ) {
        for &Update { node, side, start } in &self.waiting[first_child..] {
            let Some(child) = node else { continue };
            let places = &tree.in_parent[tree.nodes[child].rows()];
            let (size, inside) = (places.len(), tree.nodes[child].in_panel as usize);
            let square = &self.updates[side][start + plane * size * size..][..size * size];
            // Rows that follow each other in the parent too are added as slices.
            let mut runs = tree.runs.list(child);
            for column in if columns.start == 0 { 0..inside } else { inside..size } {
                let target = &mut target[(places[column] as usize - columns.start) * stride..];
                let (values, mut first) = (&square[column * size..][..size], column);
                if runs.is_empty() {
                    for (&row, &value) in places[column..].iter().zip(&values[column..]) {
                        target[row as usize - columns.start] += value;
                    }
                    continue;
                }
                while runs[0] as usize <= column {
                    runs = &runs[1..];
                }
                for end in runs.iter().map(|&end| end as usize) {
                    let rows = target[places[first] as usize - columns.start..].iter_mut();
                    for (entry, &value) in rows.zip(&values[first..end]) {
                        *entry += value;
                    }
                    first = end;
                }
            }
        }
    }
}

/// Whether these columns hold only their diagonal, as those of pinned unknowns do. An active set pins whole subtrees.
#[inline(always)]
fn is_isolated<T: Field>(input: Input<'_, T>, columns: Range<usize>) -> bool {
    let entries = input.triangle.starts[columns.start] as usize..input.triangle.starts[columns.end] as usize;
    input.planes.iter().all(|values| values[entries.clone()].iter().all(|&value| value == T::zero()))
}
