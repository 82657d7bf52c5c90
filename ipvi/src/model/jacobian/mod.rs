//! Sparse Jacobians of nodes of the graph, worked out once at set-up.
//!
//! The chain rule runs forward on symbols. Constant entries are summed here, and the others become
//! nodes. A long gradient that many nodes use is not copied into each; it becomes a link of the matrix.

mod dense;
mod lanes;
mod row;
mod run;
mod totals;

use std::ops::Range;

use super::graph::{Graph, Input, NONE, Node, ONE};
use crate::Real;
use crate::linalg::budget;
use crate::problem::matrix::Pattern;
use crate::vector::{assign, reset};
use dense::DenseRows;
use lanes::Lanes;
use row::{Cell, Row};
use run::Run;
use totals::Totals;

/// Up to this many columns the Newton matrix is dense anyway, and a link would only enlarge it.
const FEW_COLUMNS: usize = 32;
/// A gradient becomes a link when copying it would add more entries than this.
const MAX_FILL: usize = 64;
/// A long gradient also becomes one after being copied this many times in a row.
const MAX_DEPTH: u32 = 8;
/// Rows of blocks are written out in a gradient that has more of them than this, or that is used more often.
const MAX_ROWS: usize = 32;

/// The values of a Jacobian, in the order of its pattern.
#[derive(Default)]
pub(super) struct Entries<T> {
    /// Each entry's constant value, or its factor.
    factors: Vec<T>,
    /// (entry, slot) for the entries that vary.
    varying: Vec<(u32, u32)>,
    /// Whether each stored row, with the links that it uses, is constant.
    pub constant_rows: Vec<bool>,
    /// Takes the place of the factors, if it is in use.
    lanes: Lanes<T>,
    has_lanes: bool,
}

impl<T: Real> Entries<T> {
    pub fn write(&mut self, slots: &[T], out: &mut [T]) {
        if self.has_lanes {
            return self.lanes.write(slots, out);
        }
        out.copy_from_slice(&self.factors);
        for &(entry, slot) in &self.varying {
            out[entry as usize] *= slots[slot as usize];
        }
    }

    /// Whether they may need a node from `first` on to be evaluated.
    pub fn read_from(&self, graph: &Graph<T>, first: u32) -> bool {
        !self.has_lanes || self.lanes.reads_from(graph, first)
    }

    pub fn is_constant(&self) -> bool {
        if self.has_lanes { !self.constant_rows.contains(&false) } else { self.varying.is_empty() }
    }
}

#[derive(Clone, Default)]
struct Visit {
    uses: u32,
    depth: u32,
    /// Its gradient in `cells`.
    gradient: Range<u32>,
}

impl Visit {
    #[inline]
    fn of<'c, T>(&self, cells: &'c [Cell<T>]) -> &'c [Cell<T>] {
        &cells[self.gradient.start as usize..self.gradient.end as usize]
    }
}

fn unit<T: Real>(column: u32) -> Cell<T> {
    Cell { factor: T::one(), column, slot: ONE }
}

#[derive(Default)]
pub(super) struct Jacobians<T> {
    visits: Vec<Visit>,
    cells: Vec<Cell<T>>,
    row: Row<T>,
    dense: DenseRows<T>,
    totals: Totals<T>,
    /// By output. Empty if the model has no blocks.
    runs: Vec<Option<Run<T>>>,
}

impl<T: Real> Jacobians<T> {
    /// Differentiates `outputs` by the `columns` inputs of one `kind`. It leaves off if the budget is spent.
    pub fn differentiate(
        &mut self,
        graph: &mut Graph<T>,
        outputs: &[u32],
        (kind, columns): (Input, usize),
        pattern: &mut Pattern,
        entries: &mut Entries<T>,
    ) {
        pattern.clear();
        pattern.columns = columns;
        entries.factors.clear();
        entries.varying.clear();
        entries.constant_rows.clear();
        entries.has_lanes = !outputs.is_empty() && lanes::suit(graph, (kind, columns));
        if outputs.is_empty() {
            return;
        }
        let last = self.mark_outputs(graph, outputs, kind);
        self.count_uses(graph, last);
        if entries.has_lanes {
            let needed = (0..).zip(&self.visits).filter(|(_, visit)| visit.uses + visit.depth > 0);
            entries.lanes.plan(
                graph,
                needed.map(|(node, visit)| (node, if visit.depth == 0 { visit.uses } else { u32::MAX })),
                self.visits.len(),
            );
            return entries
                .constant_rows
                .extend(outputs.iter().map(|&node| entries.lanes.push_row(node, pattern)));
        }
        self.cells.clear();
        self.dense.prepare(graph);
        self.totals.prepare(columns);
        let has_totals = columns <= FEW_COLUMNS && self.dense.offset == 0;
        reset(&mut self.row.places, self.dense.offset as usize + columns, NONE);
        for node in 0..=last {
            let uses = self.visits[node as usize].uses as usize;
            if uses == 0 {
                continue;
            }
            if budget::is_spent_after(1 + self.row.cells.len()) {
                return;
            }
            let (start, mut depth) = (self.cells.len() as u32, 0);
            match graph.nodes[node as usize] {
                Node::Given => {}
                Node::Input(input, column) => {
                    self.cells.extend((input == kind).then_some(unit(self.dense.offset + column)))
                }
                Node::Row(block, at) if uses <= MAX_ROWS && graph.blocks.get(block).is_tall() => {
                    self.cells.push(unit(self.dense.column_of(block, at)))
                }
                _ => {
                    depth = self.gather(graph, node);
                    if self.dense.offset > 0 && uses.max(self.row.cells.len()) > MAX_ROWS {
                        self.dense.write_out(graph, &mut self.row);
                    }
                    if uses > 1 {
                        // Each use would have to write out every one of them.
                        self.totals.write_out(graph, &mut self.row, 1);
                    }
                    let len = self.row.cells.len();
                    if has_totals && uses > 1 && self.totals.adopt(&self.row.cells) {
                        self.stand_as_column();
                    } else if columns > FEW_COLUMNS
                        && len > 1
                        && ((len - 1) * (uses - 1) > MAX_FILL || (len > MAX_FILL && depth > MAX_DEPTH))
                        && self.row.cells.iter().all(|cell| cell.column >= self.dense.offset)
                    {
                        self.emit(pattern, entries);
                        self.stand_as_column();
                        (pattern.links, depth) = (pattern.links + 1, 0);
                    } else {
                        self.cells.extend_from_slice(&self.row.cells);
                    }
                }
            }
            self.visits[node as usize] =
                Visit { uses: uses as u32, depth, gradient: start..self.cells.len() as u32 };
        }
        for (at, &output) in outputs.iter().enumerate() {
            if budget::is_spent_after(1 + self.row.cells.len()) {
                return;
            }
            if let Some(&Some(run)) = self.runs.get(at) {
                run.emit(graph, pattern, entries);
                continue;
            }
            let visit = &self.visits[output as usize];
            if visit.uses == 0 {
                self.gather(graph, output);
            } else {
                assign(&mut self.row.cells, visit.of(&self.cells));
            }
            if self.dense.offset > 0 {
                self.dense.write_out(graph, &mut self.row);
            }
            self.totals.write_out(graph, &mut self.row, 0);
            self.emit(pattern, entries);
        }
    }

    /// Notes in each node's `depth` for how many outputs it stands that need the chain rule, and returns the last such node.
    fn mark_outputs(&mut self, graph: &Graph<T>, outputs: &[u32], kind: Input) -> u32 {
        self.runs.clear();
        if kind == Input::Variable && !graph.blocks.all().is_empty() {
            self.runs.extend(outputs.iter().map(|&output| Run::of(graph, output)));
        }
        let chained =
            outputs.iter().enumerate().filter(|output| !matches!(self.runs.get(output.0), Some(Some(_))));
        let last = chained.clone().fold(ONE, |last, output| last.max(*output.1));
        reset(&mut self.visits, last as usize + 1, Visit::default());
        chained.for_each(|output| self.visits[*output.1 as usize].depth += 1);
        last
    }

    /// Gives the node at hand a new column as its gradient.
    fn stand_as_column(&mut self) {
        self.cells.push(unit(self.row.places.len() as u32));
        self.row.places.push(NONE);
    }

    /// Counts how often each node's gradient is needed. A sum that only stands for one output counts 0,
    /// since its gradient can go straight into the matrix.
    fn count_uses(&mut self, graph: &mut Graph<T>, last: u32) {
        let mut counted = None;
        for node in (0..=last).rev() {
            let visit = &mut self.visits[node as usize];
            if visit.uses + visit.depth == 0 {
                continue;
            }
            // A combination's entries share their work only if they come in the graph's order.
            let is_kept = matches!(graph.nodes[node as usize], Node::Input(..) | Node::Combined(..));
            if visit.uses > 0 || visit.depth > 1 || is_kept {
                visit.uses += visit.depth;
            }
            match graph.nodes[node as usize] {
                Node::Partial(call, _) => graph.want_hessian(call),
                Node::Combined(combination, _) => {
                    // All entries of a combination are differentiated together.
                    if counted.replace(combination) != Some(combination) {
                        graph
                            .blocks
                            .weights_of(combination)
                            .iter()
                            .for_each(|weight| self.visits[weight.slot as usize].uses += 1);
                    }
                    continue;
                }
                Node::Row(block, _) if graph.blocks.get(block).is_tall() => continue,
                _ => {}
            }
            graph.for_each_edge(node, |child, _, _| self.visits[child as usize].uses += 1);
        }
    }

    /// Sets `row` to a node's gradient, and returns the longest chain of copies behind it.
    fn gather(&mut self, graph: &mut Graph<T>, node: u32) -> u32 {
        let Self { visits, cells, row, dense, .. } = self;
        let mut depth = 0;
        match graph.nodes[node as usize] {
            Node::Row(block, at) if graph.blocks.get(block).is_tall() => {
                assign(&mut row.cells, &[unit(dense.column_of(block, at))]);
            }
            Node::Combined(combination, at) => {
                dense.differentiate(graph, (combination, at), |slot| visits[slot as usize].of(cells), row);
            }
            _ => {
                row.begin();
                graph.for_each_edge(
                    node,
                    #[inline(always)]
                    |child, factor, slot| {
                        let visit = &visits[child as usize];
                        depth = depth.max(visit.depth + 1);
                        for cell in visit.of(cells) {
                            row.add(factor, slot, cell);
                        }
                    },
                );
                row.finish(graph);
            }
        }
        depth
    }

    fn emit(&self, pattern: &mut Pattern, entries: &mut Entries<T>) {
        let (first, varying, row) = (entries.factors.len() as u32, entries.varying.len(), &self.row.cells);
        entries.factors.extend(row.iter().map(|cell| cell.factor));
        if row.iter().fold(false, |any, cell| any | (cell.slot != ONE)) {
            let cells = (first..).zip(row).filter(|(_, cell)| cell.slot != ONE);
            entries.varying.extend(cells.map(|(entry, cell)| (entry, cell.slot)));
        }
        let mut links = row
            .iter()
            .filter_map(|cell| ((cell.column - self.dense.offset) as usize).checked_sub(pattern.columns));
        let constant = entries.varying.len() == varying
            && (pattern.links == 0 || links.all(|link| entries.constant_rows[link]));
        entries.constant_rows.push(constant);
        pattern.indices.extend(row.iter().map(|cell| cell.column - self.dense.offset));
        pattern.ends.push(pattern.indices.len());
    }
}
