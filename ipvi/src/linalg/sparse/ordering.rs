//! Fill-reducing orders and their elimination trees. There is none if the budget is spent.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::triangle::Lists;
use crate::linalg::{budget, detached, memory};

pub(super) const ROOT: u32 = u32::MAX;
/// Nested dissection is slow to compute. It is tried above this many operations per matrix entry.
const DISSECTION_PAYS: f64 = 5e3;
/// Ordering more entries than this can take longer than a deadline should wait.
const LONG_ORDERING: usize = 20_000;
/// The workspaces of minimum degree and of nested dissection, in bytes for each entry and for each unknown.
const DEGREE_BYTES: [u64; 2] = [16, 64];
const DISSECTION_BYTES: [u64; 2] = [120, 120];

/// An order of elimination, with its tree and the size of each column of the factor.
pub(super) struct Ordering {
    /// Each unknown's position.
    pub position: Vec<u32>,
    pub parent: Vec<u32>,
    /// Entries below the diagonal.
    pub counts: Vec<u32>,
}

impl Ordering {
    /// The best order found for a strict lower triangle.
    pub fn choose(triangle: &Lists) -> Option<Self> {
        let first = Self::by_degree(triangle)?;
        if first.operations() <= DISSECTION_PAYS * (triangle.items.len() + triangle.len()) as f64 {
            return Some(first);
        }
        let both = || Lists::group(triangle.len(), triangle.pairs().flat_map(|(i, j)| [(i, j), (j, i)]));
        let Some(position) = order_by(triangle, DISSECTION_BYTES, both, nested_dissection)? else {
            return Some(first);
        };
        let other = Self::of(triangle, position)?;
        Some(if other.operations() < first.operations() { other } else { first })
    }

    pub fn by_degree(triangle: &Lists) -> Option<Self> {
        let upper = || Lists::group(triangle.len(), triangle.pairs().map(|(column, row)| (row, column)));
        Self::of(triangle, order_by(triangle, DEGREE_BYTES, upper, minimum_degree)?)
    }

    pub fn operations(&self) -> f64 {
        self.counts.iter().map(|&count| f64::from(count).powi(2)).sum()
    }

    /// The entries of the factor, and the multiplications that it takes.
    pub fn size(&self) -> (f64, f64) {
        (self.counts.iter().map(|&count| f64::from(count)).sum(), self.operations())
    }

    /// See [`costs`].
    pub fn costs(&self, others: f64) -> [f64; 2] {
        costs(self.size(), others, self.counts.len())
    }

    /// Row k of the factor is the union of the tree paths from the entries of row k up to k.
    pub fn of(triangle: &Lists, position: Vec<u32>) -> Option<Self> {
        let order = triangle.len();
        let moved = triangle.pairs().map(|(i, j)| (position[i as usize], position[j as usize]));
        let rows = Lists::group(order, moved.map(|(i, j)| (i.max(j), i.min(j))));
        let (mut parent, mut counts, mut seen) = (vec![ROOT; order], vec![0; order], vec![ROOT; order]);
        for row in 0..order as u32 {
            seen[row as usize] = row;
            let mut steps = 0;
            for &column in rows.list(row as usize) {
                let mut node = column as usize;
                while seen[node] != row {
                    seen[node] = row;
                    counts[node] += 1;
                    steps += 1;
                    if parent[node] == ROOT {
                        parent[node] = row;
                    }
                    node = parent[node] as usize;
                }
            }
            if budget::is_spent_after(steps) {
                return None;
            }
        }
        Some(Self { position, parent, counts })
    }

    /// Renumbers so that subtrees are contiguous and each node's largest child comes just before it.
    pub fn postordered(self) -> Self {
        let order = self.parent.len();
        let up = |node: usize| (self.parent[node] as usize).min(order);
        let (mut size, mut largest) = (vec![1u32; order + 1], vec![ROOT; order + 1]);
        for node in 0..order {
            size[up(node)] += size[node];
            if largest[up(node)] == ROOT || self.counts[node] >= self.counts[largest[up(node)] as usize] {
                largest[up(node)] = node as u32;
            }
        }
        // `free` is the end of the range that a node still has for its other children.
        let (mut renamed, mut free) = (vec![order as u32; order + 1], vec![0; order + 1]);
        let after_largest =
            |node: usize, at: u32| at - size.get(largest[node] as usize).copied().unwrap_or(0);
        free[order] = after_largest(order, order as u32);
        for node in (0..order).rev() {
            if largest[up(node)] == node as u32 {
                renamed[node] = renamed[up(node)] - 1;
            } else {
                renamed[node] = free[up(node)] - 1;
                free[up(node)] -= size[node];
            }
            free[node] = after_largest(node, renamed[node]);
        }
        let (mut parent, mut counts) = (vec![ROOT; order], vec![0; order]);
        for node in 0..order {
            counts[renamed[node] as usize] = self.counts[node];
            if up(node) < order {
                parent[renamed[node] as usize] = renamed[up(node)];
            }
        }
        Self { position: self.position.iter().map(|&at| renamed[at as usize]).collect(), parent, counts }
    }
}

/// The costs of a factorization and of a solve, for a factor of this size and some `others` entries beside it. A solve is
/// bound by memory, so an entry costs it as much as many multiplications in a front.
pub(super) fn costs((entries, operations): (f64, f64), others: f64, order: usize) -> [f64; 2] {
    [operations / 2.0 + 100.0 * (entries + others), 40.0 * (entries + others + 20.0 * order as f64)]
}

/// Runs a library's `method` on `lists`, if it may have `bytes` for each entry and each unknown.
fn order_by<R: Send + 'static>(
    triangle: &Lists,
    bytes: [u64; 2],
    lists: impl FnOnce() -> Lists,
    method: fn(Lists) -> R,
) -> Option<R> {
    let bytes = bytes[0] * triangle.items.len() as u64 + bytes[1] * triangle.len() as u64;
    memory::claim_workspace(bytes)?;
    let lists = lists();
    detached::run(triangle.items.len() > LONG_ORDERING, bytes, move || method(lists))
}

/// `upper` has sorted lists, which faer's fast entry point needs.
fn minimum_degree(upper: Lists) -> Vec<u32> {
    let order = upper.len();
    let pattern = SymbolicSparseColMatRef::new_checked(order, order, &upper.starts, None, &upper.items);
    let (mut unknowns, mut position) = (vec![0; order], vec![0; order]);
    let mut memory = MemBuffer::new(amd::order_scratch::<u32>(order, upper.items.len()));
    match amd::order(
        &mut unknowns,
        &mut position,
        pattern,
        amd::Control::default(),
        MemStack::new(&mut memory),
    ) {
        Ok(_) => position,
        Err(_) => (0..order as u32).collect(),
    }
}

/// `both` has each entry in both triangles.
fn nested_dissection(both: Lists) -> Option<Vec<u32>> {
    let order = both.len();
    let sorted = Lists::group(order, both.pairs().map(|(i, j)| (j, i)));
    let signed = |list: &[u32]| list.iter().map(|&item| i32::try_from(item).ok()).collect::<Option<Vec<_>>>();
    let (starts, items) = (signed(&sorted.starts)?, signed(&sorted.items)?);
    let unknowns = feral_metis::metis_order(&feral_metis::CscPattern::new(order, &starts, &items)?).ok()?;
    let mut position = vec![0; order];
    for (at, &unknown) in (0..).zip(&unknowns) {
        position[unknown as usize] = at;
    }
    Some(position)
}
