//! The assembly tree: which columns form a front, and where each entry goes.

use std::ops::Range;

use super::ordering::{Ordering, ROOT};
use super::triangle::Lists;
use crate::linalg::{budget, memory};

/// Runs of rows pay from this mean length.
const LONG_RUN: usize = 8;

/// Consecutive columns that share one pattern.
#[derive(Clone, Copy, Default)]
pub(super) struct Supernode {
    pub first: u32,
    pub width: u32,
    /// The number of rows below the diagonal block.
    pub below: u32,
    pub children: u32,
    /// How many of its rows are columns of its parent.
    pub in_panel: u32,
    is_odd: bool,
    /// Where its rows start in [`Tree::rows`].
    pub rows_at: usize,
    /// Where its panel starts in one plane of the factors.
    pub panel_at: usize,
}

impl Supernode {
    #[inline]
    pub fn columns(&self) -> Range<usize> {
        self.first as usize..(self.first + self.width) as usize
    }

    #[inline]
    pub fn rows(&self) -> Range<usize> {
        self.rows_at..self.rows_at + self.below as usize
    }

    /// 0 or 1, and not that of its parent.
    #[inline]
    pub fn side(&self) -> usize {
        usize::from(self.is_odd)
    }

    #[inline]
    pub fn height(&self) -> usize {
        (self.width + self.below) as usize
    }

    #[inline]
    pub fn panel_len(&self) -> usize {
        self.height() * self.width as usize
    }

    /// The cost of its front in multiplications, with moving an entry counted as many.
    fn work(&self) -> f64 {
        const MOVE: f64 = 30.0;
        (self.height() as f64).powi(2) * (f64::from(self.width) + MOVE) / 2.0 + 100.0 * MOVE
    }
}

/// The most numbers, for each plane, in the updates of each side, and in a scaled copy of part of a panel.
#[derive(Clone, Copy, Default)]
pub(super) struct Workspace {
    pub sides: [usize; 2],
    pub work: usize,
}

/// Supernodes in an order where children come before their parent.
pub(super) struct Tree {
    pub nodes: Vec<Supernode>,
    parents: Vec<u32>,
    /// The rows below each supernode, ascending.
    pub rows: Vec<u32>,
    /// The place of each of `rows` in the parent's front.
    pub in_parent: Vec<u32>,
    /// By supernode, where each run of consecutive places in `in_parent` ends. Empty if the runs are short.
    pub runs: Lists,
    /// The place of each entry of the matrix's triangle in its front's column.
    pub in_front: Vec<u32>,
    /// The size of one plane of the factors.
    pub factor_len: usize,
    pub work: f64,
}

/// Whether a front of `width` columns is worth keeping whole although `zeros` of its `entries` are
/// padding: narrow fronts cost more in bookkeeping than in arithmetic.
fn worth_padding(width: usize, zeros: usize, entries: usize) -> bool {
    let share = match width {
        ..=4 => 0.5,
        5..=16 => 0.25,
        _ => 0.04,
    };
    zeros as f64 <= share * entries as f64
}

/// Splits the columns into supernodes, from the root down so that each knows its final height.
fn partition(ordering: &Ordering) -> Vec<Supernode> {
    let mut nodes = Vec::new();
    let mut end = ordering.parent.len();
    while end > 0 {
        let below = ordering.counts[end - 1] as usize;
        let (mut first, mut zeros, mut entries) = (end - 1, 0, below + 1);
        // A column joins if its parent is in the supernode, since its rows are then among the front's.
        while first > 0 && (ordering.parent[first - 1] as usize) < end {
            let height = below + end - first;
            let padding = height - ordering.counts[first - 1] as usize;
            let fits_alone = 2 * padding <= height + 2;
            if padding > 0
                && !(fits_alone && worth_padding(end - first + 1, zeros + padding, entries + height + 1))
            {
                break;
            }
            (first, zeros, entries) = (first - 1, zeros + padding, entries + height + 1);
        }
        nodes.push(Supernode {
            first: first as u32,
            width: (end - first) as u32,
            below: below as u32,
            ..Supernode::default()
        });
        end = first;
    }
    nodes.reverse();
    nodes
}

impl Tree {
    /// `triangle` is the strict lower triangle in the order of `ordering`. `None` if the budget is spent.
    pub fn new(ordering: &Ordering, triangle: &Lists) -> Option<Self> {
        let mut nodes = partition(ordering);
        let mut owner = vec![0; triangle.len()];
        let (mut rows_len, mut factor_len) = (0, 0);
        for (index, node) in (0..).zip(&mut nodes) {
            owner[node.columns()].fill(index);
            (node.rows_at, node.panel_at) = (rows_len, factor_len);
            rows_len += node.below as usize;
            factor_len += node.panel_len();
        }
        memory::claim_workspace(((2 * rows_len + triangle.items.len()) * size_of::<u32>()) as u64)?;
        let parent_of = |node: &Supernode| {
            owner.get(ordering.parent[node.columns().end - 1] as usize).copied().unwrap_or(ROOT)
        };
        let parents: Vec<u32> = nodes.iter().map(parent_of).collect();
        let work = nodes.iter().map(Supernode::work).sum();
        let (rows, in_parent, in_front) =
            (Vec::with_capacity(rows_len), vec![0; rows_len], vec![0; triangle.items.len()]);
        let mut tree =
            Self { nodes, parents, rows, in_parent, runs: Lists::default(), in_front, factor_len, work };
        tree.find_rows(triangle)?;
        tree.find_runs();
        for index in (0..tree.nodes.len()).rev() {
            if let Some(&parent) = tree.nodes.get(tree.parents[index] as usize) {
                let node = &mut tree.nodes[index];
                node.in_panel =
                    tree.in_parent[node.rows()].partition_point(|&place| place < parent.width) as u32;
                node.is_odd = !parent.is_odd;
            }
        }
        Some(tree)
    }

    /// A front's rows are those of its own columns and of its children.
    fn find_rows(&mut self, triangle: &Lists) -> Option<()> {
        let families = self.parents.iter().zip(0..).filter(|&(&parent, _)| parent != ROOT);
        let children = Lists::group(self.nodes.len(), families.map(|(&parent, child)| (parent, child)));
        let (mut seen, mut place) = (vec![ROOT; triangle.len()], vec![0; triangle.len()]);
        let mut found = Vec::new();
        for index in 0..self.nodes.len() {
            self.nodes[index].children = children.list(index).len() as u32;
            let columns = self.nodes[index].columns();
            let own = triangle.starts[columns.start] as usize..triangle.starts[columns.end] as usize;
            let inherited = children.list(index).iter().map(|&child| self.nodes[child as usize].rows());
            found.clear();
            for rows in inherited.clone().map(|span| &self.rows[span]).chain([&triangle.items[own.clone()]]) {
                for &row in rows {
                    if row as usize >= columns.end
                        && std::mem::replace(&mut seen[row as usize], index as u32) != index as u32
                    {
                        found.push(row);
                    }
                }
            }
            found.sort_unstable();
            for (at, row) in (0..).zip(columns.chain(found.iter().map(|&row| row as usize))) {
                place[row] = at;
            }
            for entry in inherited.flatten() {
                self.in_parent[entry] = place[self.rows[entry] as usize];
            }
            for entry in own {
                self.in_front[entry] = place[triangle.items[entry] as usize];
            }
            self.rows.extend_from_slice(&found);
            if budget::is_spent_after(found.len()) {
                return None;
            }
        }
        Some(())
    }

    pub fn workspace(&self) -> Workspace {
        let (mut most, mut ends) = (Workspace::default(), [vec![0], vec![0]]);
        for node in &self.nodes {
            let (below, width, side) = (node.below as usize, node.width as usize, node.side());
            ends[1 - side].truncate(ends[1 - side].len() - node.children as usize);
            let end = ends[side][ends[side].len() - 1] + below * below;
            ends[side].extend((below > 0).then_some(end));
            most.sides[side] = most.sides[side].max(end);
            most.work = most.work.max(width * below.max(width / 4 + 1));
        }
        most
    }

    fn find_runs(&mut self) {
        let Lists { starts, items } = &mut self.runs;
        starts.push(0);
        for places in self.nodes.iter().map(|node| &self.in_parent[node.rows()]) {
            let first = items.len();
            let is_end = |&end: &usize| places.get(end).is_none_or(|&next| next != places[end - 1] + 1);
            items.extend((1..=places.len()).filter(is_end).map(|end| end as u32));
            if LONG_RUN * (items.len() - first) > places.len() {
                items.truncate(first);
            }
            starts.push(items.len() as u32);
        }
    }

    /// Disjoint runs of whole subtrees, small enough to balance over `threads`.
    pub fn independent_runs(&self, threads: usize) -> Vec<Range<usize>> {
        let limit = self.work / (6 * threads) as f64;
        let mut subtree: Vec<f64> = self.nodes.iter().map(Supernode::work).collect();
        let mut runs = Vec::new();
        let (mut start, mut end, mut gathered) = (0, 0, 0.0);
        for index in 0..self.nodes.len() {
            let work = subtree[index];
            if let Some(parent) = subtree.get_mut(self.parents[index] as usize) {
                *parent += work;
            }
        }
        for (index, &work) in subtree.iter().enumerate() {
            let is_top = work > limit;
            if !is_top && subtree.get(self.parents[index] as usize).is_none_or(|&parent| parent > limit) {
                (end, gathered) = (index + 1, gathered + work);
            }
            if is_top || gathered > limit {
                runs.extend((start < end).then_some(start..end));
                (start, gathered) = (index + 1, 0.0);
            }
        }
        runs.extend((start < end).then_some(start..end));
        runs
    }
}
