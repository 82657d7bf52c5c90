//! What a model says about its constraints beyond their rows: whose they are, which need not be convex, and
//! whose multipliers it uses.

use std::collections::BTreeMap;

use super::builder::Builder;
use super::graph::{Node, ONE, Product, Slot};
use crate::problem::names::Names;
use crate::{Error, Real};

/// The slots of a multiplier that the model uses. They are constants until their constraint is known.
#[derive(Clone, Copy)]
pub(super) struct Dual {
    /// Of the lower and of the upper bound; neither is negative.
    pub sides: [u32; 2],
    /// What `dual` gives.
    pub value: u32,
}

#[derive(Default)]
pub(super) struct Ownership {
    /// (constraint, player), sorted.
    pub owned: Vec<(usize, u32)>,
    pub nonconvex: Vec<usize>,
    /// By the constraint's family and index.
    pub duals: BTreeMap<(usize, Vec<usize>), Dual>,
    /// Their values, in order.
    dual_slots: Vec<u32>,
    /// The players by their family and index.
    players: Vec<u32>,
}

impl Ownership {
    pub fn clear(&mut self) {
        self.owned.clear();
        self.nonconvex.clear();
        self.duals.clear();
        self.dual_slots.clear();
        self.players.clear();
    }

    pub fn is_dual(&self, slot: u32) -> bool {
        self.dual_slots.binary_search(&slot).is_ok()
    }

    pub fn is_empty(&self) -> bool {
        self.owned.is_empty() && self.duals.is_empty()
    }

    fn find_player(&mut self, names: &Names, family: usize, index: &[i64]) -> Result<u32, Error> {
        let players = &mut self.players;
        if players.is_empty() {
            players.extend(0..names.len() as u32);
            players.sort_unstable_by_key(|&player| names.listed_index(player as usize));
        }
        let found = players.binary_search_by(|&player| {
            let (own_family, own_index) = names.listed_index(player as usize);
            own_family
                .cmp(&family)
                .then_with(|| own_index.iter().map(|&at| at as i64).cmp(index.iter().copied()))
        });
        let missing = |_| {
            Error::invalid_data(format!(
                "there is no player `{}`",
                names.label_at(family, index.iter().copied())
            ))
        };
        Ok(players[found.map_err(missing)?])
    }
}

impl<T: Real> Builder<T> {
    /// Gives the latest constraint to a member of a family of players.
    pub fn own(&mut self, family: usize, index: &[i64]) -> Result<(), Error> {
        let player = self.ownership.find_player(&self.players.names, family, index)?;
        self.ownership.owned.push((self.constraints.slots.len() - 1, player));
        Ok(())
    }

    /// Excuses the latest constraint from being convex.
    pub fn admit_nonconvex(&mut self) {
        self.ownership.nonconvex.push(self.constraints.slots.len() - 1);
    }

    /// The multiplier of a constraint that may be built later. `flipped` is as for its family.
    pub fn dual(&mut self, family: usize, index: &[usize], flipped: bool) -> Slot {
        let (graph, Ownership { duals, dual_slots, .. }) = (&mut self.graph, &mut self.ownership);
        let dual = duals.entry((family, index.to_vec())).or_insert_with(|| {
            let (sides, start) = ([(); 2].map(|()| graph.push(Node::Given, T::zero())), graph.products.len());
            let sign = if flipped { -T::one() } else { T::one() };
            graph.products.extend([Product::new(-sign, sides[0], ONE), Product::new(sign, sides[1], ONE)]);
            let value = graph.push_sum(start);
            dual_slots.push(value);
            Dual { sides, value }
        });
        Slot(dual.value)
    }
}
