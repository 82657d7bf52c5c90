//! Keeping a model's derivatives when only its constant terms or its linear costs have changed.
//!
//! No derivative copies a constant term, a term's constants or a bound. So if a new graph differs from the last in
//! those alone, they go into the last, which has been differentiated already. A linear cost is a constant term of Φ,
//! so the same works for it once the new graph has its Φ.

use super::builder::{Builder, Owner};
use super::graph::{Extent, Graph, Node, ONE};
use crate::Real;
use crate::vector::{assign, reset};

#[derive(Default)]
pub(super) struct Reuse<T> {
    /// The last graph while a new one is built.
    spare: Graph<T>,
    /// How much of the last graph was the model's own, and what its slots stood for.
    extent: Extent,
    owners: Vec<Owner>,
    rows: Vec<u32>,
    goals: Vec<(u32, T)>,
    /// The same with Φ.
    extent_with_map: Extent,
    map: Vec<u32>,
    is_known: bool,
    /// The new graph has the slots of the last.
    is_alike: bool,
    /// By node: a Jacobian may read its gradient. By product: it is a linear cost.
    is_read: Vec<bool>,
    is_cost: Vec<bool>,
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
        self.is_alike = self.is_known
            && builder.graph.extent() == self.extent
            && (&builder.owners, &builder.constraints.slots) == (&self.owners, &self.rows)
            && goals(builder).eq(self.goals.iter().copied());
        if !self.is_alike {
            (self.extent, self.is_known) = (builder.graph.extent(), true);
            assign(&mut self.owners, &builder.owners);
            assign(&mut self.rows, &builder.constraints.slots);
            self.goals.clear();
            self.goals.extend(goals(builder));
        }
        self.is_cost.clear();
        self.is_alike && self.swap_back(builder)
    }

    /// If that fails, the same once the new graph has been given this `map`.
    pub fn restore_with_map(&mut self, builder: &mut Builder<T>, map: &[u32]) -> bool {
        let extent = std::mem::replace(&mut self.extent_with_map, builder.graph.extent());
        let is_alike =
            self.is_alike && !self.goals.is_empty() && extent == self.extent_with_map && self.map == map;
        assign(&mut self.map, map);
        is_alike && {
            self.find_costs(&builder.graph);
            self.swap_back(builder)
        }
    }

    fn swap_back(&mut self, builder: &mut Builder<T>) -> bool {
        let is_same = self.spare.take_constants(&builder.graph, &self.is_cost);
        if is_same {
            std::mem::swap(&mut self.spare, &mut builder.graph);
        }
        is_same
    }

    /// A cost multiplies a variable in a sum that only goals use, and only linearly.
    fn find_costs(&mut self, graph: &Graph<T>) {
        reset(&mut self.is_read, graph.nodes.len(), false);
        reset(&mut self.is_cost, graph.products.len(), false);
        self.map.iter().chain(&self.rows).for_each(|&slot| self.is_read[slot as usize] = true);
        for node in (0..graph.nodes.len()).rev() {
            match graph.nodes[node] {
                Node::Sum(start, end) if !self.is_read[node] => {
                    for at in start as usize..end as usize {
                        let [left, right] = [graph.products[at].left, graph.products[at].right];
                        self.is_cost[at] =
                            right == ONE && matches!(graph.nodes[left as usize], Node::Input(..));
                        self.is_read[left as usize] |= right != ONE;
                        self.is_read[right as usize] = true;
                    }
                }
                Node::Sum(..) | Node::Call(_) => {
                    graph.for_each_edge(node as u32, |child, _, _| self.is_read[child as usize] = true)
                }
                Node::Combined(combination, 0) => graph
                    .blocks
                    .weights_of(combination)
                    .iter()
                    .for_each(|weight| self.is_read[weight.slot as usize] = true),
                _ => {}
            }
        }
    }

    /// Gives the spare graph as much memory as the builder's.
    pub fn reserve(&mut self, builder: &Builder<T>) {
        self.spare.clone_from(&builder.graph);
        self.is_read.reserve(builder.graph.nodes.len());
        self.is_cost.reserve(builder.graph.products.len());
    }
}
