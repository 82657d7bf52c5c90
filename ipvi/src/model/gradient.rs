//! Gradients as new nodes of the graph, by chaining the terms' partial derivatives backward.

use std::collections::BinaryHeap;

use super::audience::Audiences;
use super::blocks::Weight;
use super::graph::{Chains, Graph, Input, NONE, Node, ONE, Product};
use crate::Real;
use crate::linalg::budget;
use crate::vector::reset;

#[derive(Default)]
pub(super) struct Gradients<T> {
    /// The contributions to each node's adjoint.
    heads: Vec<u32>,
    chains: Chains<T>,
    /// The nodes that have contributions. A sweep for all variables needs no list, since it reaches most nodes.
    waiting: BinaryHeap<u32>,
    is_scanning: bool,
    reached: Vec<u32>,
    pub audiences: Audiences,
    /// The adjoints of blocks' rows, which wait to be combined.
    rows: Vec<(u32, Weight<T>)>,
    weights: Vec<Weight<T>>,
}

impl<T: Real> Gradients<T> {
    /// Gets ready to differentiate the nodes that the graph has now.
    pub fn prepare(&mut self, graph: &Graph<T>) {
        reset(&mut self.heads, graph.nodes.len(), NONE);
    }

    /// Adds `factor` times the slot `weight` times `node` to the function to differentiate.
    #[inline]
    pub fn seed(&mut self, graph: &Graph<T>, node: u32, factor: T, weight: u32) {
        self.contribute(graph, node, Product::new(factor, weight, ONE));
    }

    #[inline(always)]
    fn contribute(&mut self, graph: &Graph<T>, node: u32, product: Product<T>) {
        if self.heads[node as usize] == NONE {
            match graph.nodes[node as usize] {
                Node::Input(Input::Variable, _) => self.reached.push(node),
                Node::Sum(..) | Node::Call(_) | Node::Row(..) => {
                    self.waiting.extend((!self.is_scanning).then_some(node))
                }
                _ => return,
            }
        }
        self.chains.push(&mut self.heads[node as usize], product);
    }

    /// Differentiates what was seeded, by one player's variables or by all below `end`. For each variable reached,
    /// `finish` gets its number and the start of its derivative's products, which end the graph's list. It leaves
    /// off if the budget is spent.
    pub fn sweep(
        &mut self,
        graph: &mut Graph<T>,
        player: Option<u32>,
        end: usize,
        mut finish: impl FnMut(&mut Graph<T>, usize, usize),
    ) {
        self.is_scanning = player.is_none();
        let mut next = self.waiting.peek().map_or(0, |&last| last as usize + 1);
        let audiences = std::mem::take(&mut self.audiences);
        while let Some(node) = self.next_node(graph, &mut next) {
            if budget::is_spent_after(1) {
                break;
            }
            let head = std::mem::replace(&mut self.heads[node as usize], NONE);
            let (scale, adjoint) = match self.chains.only(head) {
                Some(Product { factor, left, right: ONE }) => (factor, left),
                _ => {
                    let start = self.chains.unroll(head, &mut graph.products);
                    (T::one(), graph.push_sum(start))
                }
            };
            if let Node::Row(block, row) = graph.nodes[node as usize]
                && graph.blocks.get(block).is_tall()
            {
                self.rows.push((block, Weight { factor: scale, slot: adjoint, rows: [row, 0] }));
                continue;
            }
            let mut visit = |child: u32, factor: T, slot: u32| {
                if player.is_none_or(|player| audiences.includes(child, player)) {
                    self.contribute(graph, child, Product::new(scale * factor, adjoint, slot));
                }
            };
            match player.and_then(|player| audiences.products(graph, node, player)) {
                Some(own) => own.for_each(|at| graph.products[at as usize].for_each_edge(&mut visit)),
                None => graph.for_each_edge(node, visit),
            }
        }
        self.audiences = audiences;
        self.waiting.clear();
        self.is_scanning = false;
        self.combine_rows(graph);
        for node in self.reached.drain(..) {
            let head = std::mem::replace(&mut self.heads[node as usize], NONE);
            if let Node::Input(_, variable) = graph.nodes[node as usize]
                && (variable as usize) < end
                && player.is_none_or(|player| self.audiences.includes(node, player))
            {
                let start = self.chains.unroll(head, &mut graph.products);
                finish(graph, variable as usize, start);
            }
        }
        self.chains.clear();
    }

    /// The last node with contributions, which is before `end`.
    #[inline]
    fn next_node(&mut self, graph: &Graph<T>, end: &mut usize) -> Option<u32> {
        if !self.is_scanning {
            return self.waiting.pop();
        }
        let is_due =
            |&node: &usize| self.heads[node] != NONE && !matches!(graph.nodes[node], Node::Input(..));
        *end = (0..*end).rfind(is_due)?;
        Some(*end as u32)
    }

    fn combine_rows(&mut self, graph: &mut Graph<T>) {
        let (mut rows, mut weights) = (std::mem::take(&mut self.rows), std::mem::take(&mut self.weights));
        rows.sort_unstable_by_key(|(block, weight)| (*block, weight.rows));
        for group in rows.chunk_by(|a, b| a.0 == b.0) {
            weights.clear();
            weights.extend(group.iter().map(|row| row.1));
            graph.combine((group[0].0, None), &weights, |graph, at, factor, slot| {
                if factor != T::zero() {
                    self.contribute(
                        graph,
                        graph.blocks.get(group[0].0).columns[at],
                        Product::new(factor, slot, ONE),
                    );
                }
            });
        }
        rows.clear();
        (self.rows, self.weights) = (rows, weights);
    }
}
