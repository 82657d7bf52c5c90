//! Whether the tableau of an affine problem is kept from one warm start to the next.
//!
//! A large one pays only while few items change sides. Where it fails, it rests for ever more solves.

use crate::Real;
use crate::linalg::ALWAYS_DENSE;
use crate::problem::functions::Functions;

/// The other warm steps take about as long as updating this many entries for each item, and that many for each nonzero.
const RIVAL_COST: (usize, usize) = (1200, 10);
const LONGEST_REST: usize = 256;

#[derive(Default)]
pub(super) struct Keeping {
    /// Of the matrices from which the tableau was made.
    edition: Option<u64>,
    /// The solves that a large tableau still sits out, and how many it did last time.
    rest: usize,
    last_rest: usize,
}

impl Keeping {
    pub fn has_tableau<T: Real>(&self, functions: &Functions<'_, T>) -> bool {
        functions.oracle.affine && self.edition == Some(functions.oracle.edition())
    }

    pub fn keep(&mut self, edition: Option<u64>) {
        self.edition = edition;
    }

    /// Whether this warm start may try a large tableau.
    pub fn takes_turn<T: Real>(&mut self, functions: &Functions<'_, T>) -> bool {
        let is_resting = self.rest > 0;
        self.rest = self.rest.saturating_sub(1);
        functions.oracle.affine && functions.layout.keeps_derivatives && !is_resting
    }

    pub fn note_outcome(&mut self, is_solved: bool) {
        // One failure among successes costs no rest.
        self.rest = if is_solved { 0 } else { self.last_rest };
        self.last_rest =
            if is_solved { self.last_rest / 2 } else { (2 * self.last_rest + 1).min(LONGEST_REST) };
    }
}

/// How many pivots a solve may make.
pub(super) fn affordable_pivots<T: Real>(functions: &Functions<'_, T>) -> usize {
    let (items, oracle) = (functions.bounds.items(), &functions.oracle);
    if items <= ALWAYS_DENSE {
        return usize::MAX;
    }
    let nonzeros = oracle.hessian.values.len() + 2 * oracle.jacobian.values.len();
    (RIVAL_COST.0 * items + RIVAL_COST.1 * nonzeros) / (items * items)
}
