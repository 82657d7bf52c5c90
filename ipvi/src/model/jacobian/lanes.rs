//! The Jacobian of a tiny model, by dual numbers with a lane for each variable.
//!
//! Working out such a Jacobian's entries as nodes would take longer than all its evaluations together.

use std::ops::Range;

use crate::Real;
use crate::model::graph::{Graph, Input, Node, ONE};
use crate::problem::matrix::Pattern;
use crate::vector::{is_finite, reset, vectorized};

const LANES: usize = 8;
/// A larger graph repays the nodes, which skip the lanes that are 0.
const MAX_NODES: usize = 400;

#[derive(Clone, Copy, Default)]
struct Dependence {
    /// A bit for each variable.
    variables: u8,
    /// The gradient is not constant.
    varies: bool,
    /// Its place in `varying`, if one node alone uses it.
    private: Option<u16>,
}

/// Adds a child's gradient, times `factor` times the value of `slot`.
#[derive(Clone, Copy)]
struct Edge<T> {
    factor: T,
    slot: u32,
    child: u32,
}

/// A node whose gradient varies: its constant part, and its edges. It has none once they have gone to its user.
struct Varying<T> {
    constant: [T; LANES],
    node: u32,
    edges: Range<u32>,
}

#[derive(Default)]
pub(super) struct Lanes<T> {
    /// By node.
    gradients: Vec<[T; LANES]>,
    dependences: Vec<Dependence>,
    varying: Vec<Varying<T>>,
    edges: Vec<Edge<T>>,
    /// Each entry's place among all lanes.
    places: Vec<u32>,
}

pub(super) fn suit<T: Real>(graph: &Graph<T>, (kind, columns): (Input, usize)) -> bool {
    kind == Input::Variable
        && columns <= LANES
        && graph.nodes.len() <= MAX_NODES
        && graph.blocks.all().is_empty()
}

impl<T: Real> Lanes<T> {
    /// Lays out the gradients of the `needed` nodes, which are ascending and below `end`, with how often each is used.
    pub fn plan(&mut self, graph: &Graph<T>, needed: impl Iterator<Item = (u32, u32)>, end: usize) {
        reset(&mut self.gradients, end, [T::zero(); LANES]);
        reset(&mut self.dependences, end, Dependence::default());
        self.varying.clear();
        self.edges.clear();
        self.places.clear();
        for (node, uses) in needed {
            if let Node::Input(Input::Variable, variable) = graph.nodes[node as usize] {
                self.gradients[node as usize][variable as usize] = T::one();
                self.dependences[node as usize].variables = 1 << variable;
                continue;
            }
            let (mut own, mut constant, first) =
                (Dependence::default(), [T::zero(); LANES], self.edges.len() as u32);
            graph.for_each_edge(
                node,
                #[inline(always)]
                |child, factor, slot| {
                    let Dependence { variables, varies, private } = self.dependences[child as usize];
                    (own.variables, own.varies) = (own.variables | variables, own.varies | varies);
                    if let Some(at) = private.filter(|_| slot == ONE) {
                        self.absorb(at.into(), factor, &mut constant);
                    } else if variables != 0 && (varies || slot != ONE) {
                        own.varies = true;
                        self.edges.push(Edge { factor, slot, child });
                    } else if variables != 0 && is_finite(factor) {
                        add(&mut constant, factor, &self.gradients[child as usize]);
                    } else if variables != 0 {
                        add_some(&mut constant, factor, &self.gradients[child as usize], variables);
                    }
                },
            );
            if own.varies {
                own.private = (uses == 1).then_some(self.varying.len() as u16);
                self.varying.push(Varying { constant, node, edges: first..self.edges.len() as u32 });
            }
            (self.dependences[node as usize], self.gradients[node as usize]) = (own, constant);
        }
        self.varying.retain(|node| !node.edges.is_empty());
    }

    /// Gives the node at hand the edges of a child that it alone uses, with a constant factor.
    fn absorb(&mut self, child: usize, factor: T, constant: &mut [T; LANES]) {
        let child = &mut self.varying[child];
        for at in std::mem::take(&mut child.edges) {
            let edge = self.edges[at as usize];
            self.edges.push(Edge { factor: factor * edge.factor, ..edge });
        }
        for (own, &gained) in constant.iter_mut().zip(&child.constant) {
            *own += if gained == T::zero() { gained } else { factor * gained };
        }
    }

    /// Whether a weight is in a slot from `first` on that has to be evaluated.
    pub fn reads_from(&self, graph: &Graph<T>, first: u32) -> bool {
        self.edges.iter().any(|edge| edge.slot >= first && graph.nodes[edge.slot as usize] != Node::Given)
    }

    /// Makes a node's gradient the next row, and says whether that is constant.
    pub fn push_row(&mut self, node: u32, pattern: &mut Pattern) -> bool {
        let Dependence { mut variables, varies, .. } = self.dependences[node as usize];
        while variables != 0 {
            pattern.indices.push(variables.trailing_zeros());
            self.places.push(node * LANES as u32 + variables.trailing_zeros());
            variables &= variables - 1;
        }
        pattern.ends.push(pattern.indices.len());
        !varies
    }

    pub fn write(&mut self, slots: &[T], out: &mut [T]) {
        let is_sound = vectorized(
            #[inline(always)]
            || self.sweep(slots, out, |sum, weight, gradient, _| add(sum, weight, gradient)),
        );
        // A weight that is not finite has spoilt the other variables' lanes too, and an error would name those.
        if !is_sound {
            let dependences = std::mem::take(&mut self.dependences);
            self.sweep(slots, out, |sum, weight, gradient, child| {
                add_some(sum, weight, gradient, dependences[child].variables)
            });
            self.dependences = dependences;
        }
    }

    /// False if a weight is not finite.
    #[inline(always)]
    fn sweep(
        &mut self,
        slots: &[T],
        out: &mut [T],
        add: impl Fn(&mut [T; LANES], T, &[T; LANES], usize),
    ) -> bool {
        let (gradients, mut total) = (&mut self.gradients[..], T::zero());
        for &Varying { mut constant, node, edges: Range { start, end } } in &self.varying {
            for &Edge { factor, slot, child } in &self.edges[start as usize..end as usize] {
                let weight = factor * slots[slot as usize];
                add(&mut constant, weight, &gradients[child as usize], child as usize);
                total += weight;
            }
            gradients[node as usize] = constant;
        }
        let lanes = gradients.as_flattened();
        out.iter_mut().zip(&self.places).for_each(|(out, &place)| *out = lanes[place as usize]);
        is_finite(total)
    }
}

#[inline(always)]
fn add<T: Real>(sum: &mut [T; LANES], weight: T, gradient: &[T; LANES]) {
    for lane in 0..LANES {
        sum[lane] += weight * gradient[lane];
    }
}

/// Adds to the lanes of these `variables` alone.
#[cold]
fn add_some<T: Real>(sum: &mut [T; LANES], weight: T, gradient: &[T; LANES], variables: u8) {
    (0..LANES)
        .filter(|lane| variables >> lane & 1 == 1)
        .for_each(|lane| sum[lane] += weight * gradient[lane]);
}
