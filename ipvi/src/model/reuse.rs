//! Keeping a model's derivatives when only its constant terms have changed.
//!
//! No derivative copies a constant term, a term's constants or a bound. So if a new graph differs from the last in
//! those alone, they go into the last, which has been differentiated already.

use super::builder::{Builder, Owner};
use super::graph::{Extent, Graph};
use crate::Real;
use crate::vector::assign;

#[derive(Default)]
pub(super) struct Reuse<T> {
    /// The last graph while a new one is built.
    spare: Graph<T>,
    /// How much of the last graph was the model's own, and what its slots stood for.
    extent: Extent,
    owners: Vec<Owner>,
    rows: Vec<u32>,
    goals: Vec<(u32, T)>,
    is_known: bool,
}

fn goals<T: Real>(builder: &Builder<T>) -> impl Iterator<Item = (u32, T)> {
    builder.players.slots.iter().copied().zip(builder.player_signs.iter().copied()).chain(builder.objective)
}

impl<T: Real> Reuse<T> {
    pub fn forget(&mut self) {
        self.is_known = false;
    }

    /// Before a build.
    pub fn set_aside(&mut self, builder: &mut Builder<T>) {
        if self.is_known {
            std::mem::swap(&mut self.spare, &mut builder.graph);
        }
    }

    /// After it. True if the builder has its last graph back, with the new constants.
    pub fn restore(&mut self, builder: &mut Builder<T>) -> bool {
        let is_same = self.is_known
            && builder.graph.extent() == self.extent
            && (&builder.owners, &builder.constraints.slots) == (&self.owners, &self.rows)
            && goals(builder).eq(self.goals.iter().copied())
            && self.spare.take_constants(&builder.graph);
        if is_same {
            std::mem::swap(&mut self.spare, &mut builder.graph);
        } else {
            (self.extent, self.is_known) = (builder.graph.extent(), true);
            assign(&mut self.owners, &builder.owners);
            assign(&mut self.rows, &builder.constraints.slots);
            self.goals.clear();
            self.goals.extend(goals(builder));
        }
        is_same
    }

    /// Gives the spare graph as much memory as the builder's.
    pub fn reserve(&mut self, builder: &Builder<T>) {
        self.spare.clone_from(&builder.graph);
    }
}
