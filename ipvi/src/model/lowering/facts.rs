//! What is certain about each node of a graph, for its present data.

use crate::Real;
use crate::model::builder::{Builder, Owner};
use crate::model::graph::{Input, NONE, Node, Product};

/// Whose variables a node depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Movers {
    Nobody,
    Player(u32),
    /// Several players, or a variable that no player chooses.
    Others,
    /// It depends on a multiplier, and perhaps on anything else.
    Multiplier,
}

impl Movers {
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nobody, movers) | (movers, Self::Nobody) => movers,
            (Self::Multiplier, _) | (_, Self::Multiplier) => Self::Multiplier,
            _ if self == other => self,
            _ => Self::Others,
        }
    }

    /// Whether a constraint on such a node can be the solver's own, whose multiplier acts on every variable.
    /// `owner` is [`NONE`] if it is shared.
    pub fn suit(self, owner: u32) -> bool {
        match self {
            Self::Nobody => true,
            Self::Multiplier => false,
            movers => owner == NONE || movers == Self::Player(owner),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Fact {
    pub movers: Movers,
}

#[derive(Default)]
pub(super) struct Facts {
    facts: Vec<Fact>,
}

impl std::ops::Index<u32> for Facts {
    type Output = Fact;

    fn index(&self, slot: u32) -> &Fact {
        &self.facts[slot as usize]
    }
}

impl Facts {
    /// Finds the facts of every node. The graph must have been evaluated, for its constants.
    pub fn find<T: Real>(&mut self, builder: &Builder<T>) {
        self.facts.clear();
        let mut duals: Vec<u32> = builder.ownership.duals.values().map(|dual| dual.value).collect();
        duals.sort_unstable();
        for slot in 0..builder.graph.nodes.len() as u32 {
            let mut fact = self.derive(builder, slot);
            if duals.binary_search(&slot).is_ok() {
                fact.movers = Movers::Multiplier;
            }
            self.facts.push(fact);
        }
    }

    /// Whether a product is 0 for these data. Only a model with varying parameters keeps such a one.
    fn vanishes<T: Real>(&self, builder: &Builder<T>, product: &Product<T>) -> bool {
        let is_zero = |slot: u32| {
            self[slot].movers == Movers::Nobody && builder.graph.values[slot as usize] == T::zero()
        };
        is_zero(product.left) || is_zero(product.right)
    }

    fn derive<T: Real>(&self, builder: &Builder<T>, slot: u32) -> Fact {
        let graph = &builder.graph;
        let movers = match graph.nodes[slot as usize] {
            Node::Input(Input::Variable, variable) => match builder.owners[variable as usize] {
                Owner::Player(player) => Movers::Player(player),
                Owner::Absent => Movers::Nobody,
                _ => Movers::Others,
            },
            Node::Sum(start, end) => {
                let products = graph.products[start as usize..end as usize]
                    .iter()
                    .filter(|product| !self.vanishes(builder, product));
                products.fold(Movers::Nobody, |all, product| {
                    all.and(self[product.left].movers).and(self[product.right].movers)
                })
            }
            Node::Call(call) => graph
                .arguments_of(call)
                .iter()
                .fold(Movers::Nobody, |all, &argument| all.and(self[argument].movers)),
            _ => Movers::Nobody,
        };
        Fact { movers }
    }
}
