//! The order in which the unknowns of a Newton matrix are eliminated.

use super::ordering::{Ordering, ROOT};
use super::schur::{DENSE_COLUMN, complement, separable};
use super::triangle::Lists;

/// If the separable variables' complement has this many times the matrix's entries, and takes more operations per entry
/// than the second number, the plain order is worked out too. It wins by the last factor.
const WORTH_COMPARING: (usize, f64, f64) = (2, 100.0, 3.0);
/// Unsound pivots cost a factorization about this many more solves, for refinement.
const REFINEMENTS: f64 = 3.0;

/// The leaves lead if they are one in this many unknowns. Fewer do not repay the analysis.
const LEAF_SHARE: usize = 4;

/// Which unknowns have a pivot of their own beyond the regularization.
#[derive(Clone, Copy)]
pub(super) struct Pivots<'a> {
    pub variables: &'a [bool],
    pub constraints: &'a [bool],
}

pub(super) struct Elimination {
    /// Each unknown's place.
    pub position: Vec<u32>,
    /// How many unknowns go first, none of which meets another.
    pub leading: usize,
    /// Of the rest.
    pub ordering: Ordering,
}

impl Elimination {
    /// `None` if the budget is spent.
    pub fn choose(triangle: &Lists, pivots: Pivots<'_>) -> Option<Self> {
        let leading = separable(triangle, pivots.variables);
        if !leading.is_empty() && leading.len() < triangle.len() {
            let mut position = vec![u32::MAX; triangle.len()];
            leading.iter().zip(0..).for_each(|(&unknown, at)| position[unknown as usize] = at);
            let rest: Vec<u32> =
                (0..triangle.len() as u32).filter(|&at| position[at as usize] == u32::MAX).collect();
            rest.iter()
                .zip(leading.len() as u32..)
                .for_each(|(&unknown, at)| position[unknown as usize] = at);
            let pattern = complement(&triangle.renumbered(&position).0, leading.len(), |_, _| ())?;
            let found = Self::after(triangle, pivots, [&leading, &rest], &pattern)?;
            let (size, operations) = (triangle.items.len() + triangle.len(), found.ordering.operations());
            if pattern.items.len() <= WORTH_COMPARING.0 * size
                || operations <= WORTH_COMPARING.1 * size as f64
                || operations <= WORTH_COMPARING.2 * Ordering::by_degree(triangle)?.operations()
            {
                return Some(found);
            }
        }
        Self::after(triangle, pivots, [&[], &(0..triangle.len() as u32).collect::<Vec<_>>()], triangle)
            .map(|found| found.with_leaves_first(pivots))
    }

    /// The leaves of the tree meet no other, so they can lead too. On a mesh they are nearly half of all.
    fn with_leaves_first(self, pivots: Pivots<'_>) -> Self {
        let (Ordering { parent, counts, .. }, order) = (&self.ordering, self.position.len());
        let mut is_leaf = vec![false; order];
        for (&at, &is_sound) in self.position.iter().zip(pivots.variables.iter().chain(pivots.constraints)) {
            is_leaf[at as usize] =
                is_sound && counts[at as usize] as usize <= DENSE_COLUMN && parent[at as usize] != ROOT;
        }
        parent.iter().filter(|&&parent| parent != ROOT).for_each(|&parent| is_leaf[parent as usize] = false);
        let (leaves, rest): (Vec<usize>, Vec<usize>) = (0..order).partition(|&at| is_leaf[at]);
        if LEAF_SHARE * leaves.len() < order {
            return self;
        }
        let (leading, mut moved) = (leaves.len(), vec![0; order]);
        let by_length =
            Lists::group(DENSE_COLUMN + 1, leaves.iter().map(|&at| (counts[at], at as u32))).items;
        let sequence = by_length.iter().map(|&at| at as usize).chain(rest.iter().copied());
        sequence.zip(0..).for_each(|(at, new)| moved[at] = new);
        let ordering = Ordering {
            position: (0..rest.len() as u32).collect(),
            parent: rest
                .iter()
                .map(|&at| moved.get(parent[at] as usize).map_or(ROOT, |&new| new - leading as u32))
                .collect(),
            counts: rest.iter().map(|&at| counts[at]).collect(),
        };
        Self { position: self.position.iter().map(|&at| moved[at as usize]).collect(), leading, ordering }
    }

    /// `pattern` is that of the `rest`, once the `leading` unknowns are gone.
    fn after(
        triangle: &Lists,
        pivots: Pivots<'_>,
        [leading, rest]: [&[u32]; 2],
        pattern: &Lists,
    ) -> Option<Self> {
        let place = |ordering: &Ordering| {
            let mut position = vec![0; triangle.len()];
            leading.iter().zip(0..).for_each(|(&unknown, at)| position[unknown as usize] = at);
            for (&unknown, &at) in rest.iter().zip(&ordering.position) {
                position[unknown as usize] = leading.len() as u32 + at;
            }
            position
        };
        let mut ordering = Ordering::choose(pattern)?;
        if let Some(position) = delay_bare_rows(triangle, pivots, &place(&ordering)) {
            let moved = rest.iter().map(|&unknown| position[unknown as usize] - leading.len() as u32);
            let (delayed, others) = (Ordering::of(pattern, moved.collect())?, triangle.items.len() as f64);
            let ([factor, solve], [new_factor, new_solve]) = (ordering.costs(others), delayed.costs(others));
            if new_factor + REFINEMENTS * new_solve < factor + 2.0 * REFINEMENTS * solve {
                ordering = delayed;
            }
        }
        let ordering = ordering.postordered();
        Some(Self { position: place(&ordering), leading: leading.len(), ordering })
    }
}

/// Has each constraint without a pivot wait for a sound variable of its own, which gives it one. `None` if none has to.
fn delay_bare_rows(triangle: &Lists, pivots: Pivots<'_>, position: &[u32]) -> Option<Vec<u32>> {
    if !pivots.constraints.contains(&false) {
        return None;
    }
    let first = pivots.variables.len();
    // By unknown: how many sound variables a bare row may still hope for.
    let mut hopes = vec![0u32; triangle.len()];
    for variable in (0..first).filter(|&variable| pivots.variables[variable]) {
        for row in triangle.list(variable).iter().map(|&row| row as usize).filter(|&row| row >= first) {
            hopes[row] += u32::from(pivots.constraints.get(row - first) == Some(&false));
        }
    }
    let mut unknowns = vec![0; triangle.len()];
    position.iter().enumerate().for_each(|(unknown, &at)| unknowns[at as usize] = unknown);
    let (mut delayed, mut next) = (vec![0; triangle.len()], 0..);
    for &unknown in &unknowns {
        if hopes[unknown] == 0 {
            delayed[unknown] = next.next()?;
        }
        if pivots.variables.get(unknown) != Some(&true) {
            continue;
        }
        let rows = triangle.list(unknown).iter().map(|&row| row as usize);
        let served = rows.clone().filter(|&row| hopes[row] > 0).min_by_key(|&row| position[row]);
        for row in rows {
            if hopes[row] > 0 {
                hopes[row] = if Some(row) == served { 0 } else { hopes[row] - 1 };
                if hopes[row] == 0 && position[row] < position[unknown] {
                    delayed[row] = next.next()?;
                }
            }
        }
    }
    (delayed != position).then_some(delayed)
}
