//! The chain rule through blocks.
//!
//! For as long as it can, a row of a tall block stands in a gradient as one column of its own. Those columns come
//! before the variables'.

use super::row::{Cell, Row};
use crate::Real;
use crate::model::blocks::Weight;
use crate::model::graph::{Graph, Node, ONE};

/// Where some of a combination's terms lead: to the rows of a block, or to one column.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Target {
    Block(u32),
    Column(u32),
}

#[derive(Default)]
pub(super) struct DenseRows<T> {
    /// The column of each block's first row.
    firsts: Vec<u32>,
    /// The column of the first variable.
    pub offset: u32,
    terms: Vec<(Target, Weight<T>)>,
    weights: Vec<Weight<T>>,
    spare: Vec<Cell<T>>,
    /// The Jacobian of a combination, column by column, and which combination that is.
    jacobian: Vec<Cell<T>>,
    prepared: Option<u32>,
}

impl<T: Real> DenseRows<T> {
    pub fn prepare(&mut self, graph: &Graph<T>) {
        self.firsts.clear();
        (self.offset, self.prepared) = (0, None);
        for block in graph.blocks.all() {
            self.firsts.push(self.offset);
            self.offset += if block.is_tall() { block.rows() as u32 } else { 0 };
        }
    }

    pub fn column_of(&self, block: u32, row: u32) -> u32 {
        self.firsts[block as usize] + row
    }

    fn target_of(&self, column: u32) -> (Target, u32) {
        if column >= self.offset {
            return (Target::Column(column), 0);
        }
        let block = self.firsts.partition_point(|&first| first <= column) - 1;
        (Target::Block(block as u32), column - self.firsts[block])
    }

    /// The column of a block's variable.
    fn variable_column(offset: u32, graph: &Graph<T>, block: u32, at: usize) -> u32 {
        let Node::Input(_, variable) = graph.nodes[graph.blocks.get(block).columns[at] as usize] else {
            unreachable!("a block multiplies variables")
        };
        offset + variable
    }

    /// Replaces the rows in a finished gradient by their variables.
    pub fn write_out(&mut self, graph: &mut Graph<T>, row: &mut Row<T>) {
        if row.cells.iter().all(|cell| cell.column >= self.offset) {
            return;
        }
        let (offset, mut cells) = (self.offset, std::mem::take(&mut self.spare));
        cells.clear();
        self.terms.clear();
        for &cell in &row.cells {
            match self.target_of(cell.column) {
                (Target::Column(_), _) => cells.push(cell),
                (block, at) => {
                    self.terms.push((block, Weight { factor: cell.factor, slot: cell.slot, rows: [at, 0] }))
                }
            }
        }
        let mut may_repeat = row.cells.len() > 1;
        self.for_each_group(|target, weights| {
            let Target::Block(block) = target else { return };
            may_repeat |= !graph.blocks.get(block).is_consecutive;
            graph.combine((block, None), weights, |graph, at, factor, slot| {
                if factor != T::zero() {
                    cells.push(Cell {
                        factor,
                        column: Self::variable_column(offset, graph, block, at),
                        slot,
                    });
                }
            });
        });
        if may_repeat {
            row.begin();
            cells.iter().for_each(|cell| row.add(T::one(), ONE, cell));
            row.finish(graph);
        } else {
            std::mem::swap(&mut row.cells, &mut cells);
        }
        self.spare = cells;
    }

    fn for_each_group(&mut self, mut visit: impl FnMut(Target, &[Weight<T>])) {
        self.terms.sort_unstable_by_key(|term| (term.0, term.1.rows));
        for group in self.terms.chunk_by(|a, b| a.0 == b.0) {
            self.weights.clear();
            self.weights.extend(group.iter().map(|term| term.1));
            visit(group[0].0, &self.weights);
        }
    }

    /// Sets `row` to the gradient of the entry `at` of a combination Aᵀw, given the `gradient` of each weight.
    pub fn differentiate<'c>(
        &mut self,
        graph: &mut Graph<T>,
        (combination, at): (u32, u32),
        gradient: impl Fn(u32) -> &'c [Cell<T>],
        row: &mut Row<T>,
    ) {
        let block = graph.blocks.combinations[combination as usize].factors.0;
        let (offset, width) = (self.offset, graph.blocks.get(block).columns.len());
        if self.prepared.replace(combination) != Some(combination) {
            self.terms.clear();
            for weight in graph.blocks.weights_of(combination) {
                for cell in gradient(weight.slot) {
                    let (target, second) = self.target_of(cell.column);
                    let (factor, rows) = (weight.factor * cell.factor, [weight.rows[0], second]);
                    self.terms.push((target, Weight { factor, slot: cell.slot, rows }));
                }
            }
            let mut jacobian = std::mem::take(&mut self.jacobian);
            jacobian.clear();
            self.for_each_group(|target, weights| {
                let second = if let Target::Block(second) = target { Some(second) } else { None };
                graph.combine((block, second), weights, |graph, entry, factor, slot| {
                    let column = match target {
                        Target::Block(second) => Self::variable_column(offset, graph, second, entry / width),
                        Target::Column(column) => column,
                    };
                    jacobian.push(Cell { factor, column, slot });
                });
            });
            self.jacobian = jacobian;
        }
        row.begin();
        let cells = self.jacobian.iter().skip(at as usize).step_by(width);
        cells.filter(|cell| cell.factor != T::zero()).for_each(|cell| row.add(T::one(), ONE, cell));
        row.finish(graph);
    }
}
