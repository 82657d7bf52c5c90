//! A gradient that needs no chain rule, being one row of dense data.

use super::Entries;
use crate::Real;
use crate::model::graph::{Graph, Node, ONE};
use crate::problem::matrix::Pattern;

/// A multiple of a block's row that has no zeros, and whose variables follow each other from the `first` on.
#[derive(Clone, Copy)]
pub(super) struct Run<T> {
    factor: T,
    block: u32,
    row: u32,
    first: u32,
}

impl<T: Real> Run<T> {
    /// The gradient of a node that is such a row plus constants.
    #[inline]
    pub fn of(graph: &Graph<T>, node: u32) -> Option<Self> {
        let (factor, node) = match graph.nodes[node as usize] {
            Node::Sum(start, end) => {
                let mut terms =
                    graph.products[start as usize..end as usize].iter().filter(|term| term.left != ONE);
                let only = terms.next().filter(|term| term.right == ONE && terms.next().is_none())?;
                (only.factor, only.left)
            }
            _ => (T::one(), node),
        };
        let Node::Row(block, row) = graph.nodes[node as usize] else { return None };
        let data = graph.blocks.get(block);
        let Node::Input(_, first) = graph.nodes[data.columns[0] as usize] else { return None };
        (data.is_consecutive && data.is_whole[row as usize]).then_some(Self { factor, block, row, first })
    }

    /// Makes it the next row of a Jacobian.
    pub fn emit(self, graph: &Graph<T>, pattern: &mut Pattern, entries: &mut Entries<T>) {
        let (row, start) = (graph.blocks.get(self.block).row(self.row), entries.factors.len());
        entries.factors.extend_from_slice(row);
        if self.factor != T::one() {
            entries.factors[start..].iter_mut().for_each(|entry| *entry *= self.factor);
        }
        entries.constant_rows.push(true);
        pattern.indices.extend(self.first..self.first + row.len() as u32);
        pattern.ends.push(pattern.indices.len());
    }
}
