//! The nodes for blocks' rows and their combinations.

use super::{Graph, Node, ONE, Operation};
use crate::Real;
use crate::linalg::budget;
use crate::model::blocks::{Factors, Weight};

impl<T: Real> Graph<T> {
    pub fn push_row(&mut self, columns: &[u32], entries: &[T], is_whole: bool) -> u32 {
        let (block, row) = self.blocks.push_row(columns, entries, is_whole, self.nodes.len() as u32);
        self.schedule.extend((row == 0).then_some(Operation::Rows(block)));
        self.push(Node::Row(block, row), T::zero())
    }

    /// Visits (entry, factor, slot) for each entry of a combination. A constant one is worked out here.
    pub fn combine(
        &mut self,
        factors: Factors,
        weights: &[Weight<T>],
        mut visit: impl FnMut(&Self, usize, T, u32),
    ) {
        let size = self.blocks.size(factors);
        if let (&[Weight { factor, slot, rows }], None) = (weights, factors.1) {
            let entries = self.blocks.get(factors.0).row(rows[0]).iter().enumerate();
            return entries.for_each(|(at, &entry)| visit(self, at, factor * entry, slot));
        }
        if weights.iter().all(|weight| weight.slot == ONE) {
            self.blocks.combine(factors, weights, &self.values, budget::is_spent_after);
            return (0..size).for_each(|entry| visit(self, entry, self.blocks.result[entry], ONE));
        }
        let combination = self.blocks.push_combination(factors, weights, self.nodes.len());
        self.schedule.push(Operation::Combine(combination));
        for entry in 0..size {
            let node =
                if factors.1.is_none() { Node::Combined(combination, entry as u32) } else { Node::Given };
            let slot = self.push(node, T::zero());
            visit(self, entry, T::one(), slot);
        }
    }

    pub(super) fn for_each_dense_edge(&self, node: u32, visit: &mut dyn FnMut(u32, T, u32)) {
        let mut visit = |child: u32, factor: T| {
            if factor != T::zero() {
                visit(child, factor, ONE);
            }
        };
        match self.nodes[node as usize] {
            Node::Row(block, row) => {
                let block = self.blocks.get(block);
                block.columns.iter().zip(block.row(row)).for_each(|(&column, &entry)| visit(column, entry));
            }
            Node::Combined(combination, entry) => {
                let block = self.blocks.get(self.blocks.combinations[combination as usize].factors.0);
                for weight in self.blocks.weights_of(combination) {
                    visit(weight.slot, weight.factor * block.row(weight.rows[0])[entry as usize]);
                }
            }
            _ => {}
        }
    }
}
