//! Sparse Jacobians of nodes of the graph, worked out once at set-up.
//!
//! The chain rule runs forward on symbols. Constant entries are summed here, and the others become
//! nodes. A long gradient that many nodes use is not copied into each; it becomes a link of the matrix.

use std::ops::Range;

use super::graph::{Chains, Graph, Input, NONE, Node, ONE, Product};
use crate::Real;
use crate::problem::matrix::Pattern;
use crate::vector::reset;

/// Up to this many columns the Newton matrix is dense anyway, and a link would only enlarge it.
const FEW_COLUMNS: usize = 32;
/// A gradient becomes a link when copying it would add more entries than this.
const MAX_FILL: usize = 64;
/// A long gradient also becomes one after being copied this many times in a row.
const MAX_DEPTH: u32 = 8;

/// The values of a Jacobian, in the order of its pattern.
#[derive(Default)]
pub(super) struct Entries<T> {
    /// Each entry's constant value, or its factor.
    factors: Vec<T>,
    /// (entry, slot) for the entries that vary.
    varying: Vec<(u32, u32)>,
    /// Whether each stored row, with the links that it uses, is constant.
    pub constant_rows: Vec<bool>,
}

impl<T: Real> Entries<T> {
    pub fn write(&self, slots: &[T], out: &mut [T]) {
        out.copy_from_slice(&self.factors);
        for &(entry, slot) in &self.varying {
            out[entry as usize] *= slots[slot as usize];
        }
    }

    pub fn is_constant(&self) -> bool {
        self.varying.is_empty()
    }
}

/// An entry of a gradient: `factor` times the value of `slot`.
#[derive(Clone, Copy)]
struct Cell<T> {
    factor: T,
    column: u32,
    slot: u32,
}

#[derive(Clone, Default)]
struct Visit {
    uses: u32,
    depth: u32,
    /// Its gradient in `cells`.
    gradient: Range<u32>,
}

#[derive(Default)]
pub(super) struct Jacobians<T> {
    visits: Vec<Visit>,
    cells: Vec<Cell<T>>,
    /// The gradient being gathered. Until it is finished, a cell's `slot` heads its list in `chains`.
    row: Vec<Cell<T>>,
    /// Each column's place in `row`.
    places: Vec<u32>,
    chains: Chains<T>,
}

impl<T: Real> Jacobians<T> {
    /// Differentiates `outputs` by the `columns` inputs of one `kind`.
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
        let Some(&last) = outputs.iter().max() else { return };
        self.count_uses(graph, outputs, last);
        self.cells.clear();
        reset(&mut self.places, columns, NONE);
        for node in 0..=last {
            let uses = self.visits[node as usize].uses as usize;
            if uses == 0 {
                continue;
            }
            let (start, mut depth) = (self.cells.len() as u32, 0);
            match graph.nodes[node as usize] {
                Node::Given => {}
                Node::Input(input, column) => {
                    self.cells.extend((input == kind).then_some(Cell { factor: T::one(), column, slot: ONE }))
                }
                _ => {
                    depth = self.gather(graph, node);
                    let len = self.row.len();
                    if columns > FEW_COLUMNS
                        && len > 1
                        && ((len - 1) * (uses - 1) > MAX_FILL || (len > MAX_FILL && depth > MAX_DEPTH))
                    {
                        self.emit(pattern, entries);
                        self.cells.push(Cell {
                            factor: T::one(),
                            column: self.places.len() as u32,
                            slot: ONE,
                        });
                        self.places.push(NONE);
                        (pattern.links, depth) = (pattern.links + 1, 0);
                    } else {
                        self.cells.extend_from_slice(&self.row);
                    }
                }
            }
            self.visits[node as usize] =
                Visit { uses: uses as u32, depth, gradient: start..self.cells.len() as u32 };
        }
        for &output in outputs {
            let visit = &self.visits[output as usize];
            if visit.uses == 0 {
                self.gather(graph, output);
            } else {
                self.row.clear();
                self.row.extend_from_slice(
                    &self.cells[visit.gradient.start as usize..visit.gradient.end as usize],
                );
            }
            self.emit(pattern, entries);
        }
    }

    /// Counts how often each node's gradient is needed. A sum that only stands for one output counts 0,
    /// since its gradient can go straight into the matrix.
    fn count_uses(&mut self, graph: &mut Graph<T>, outputs: &[u32], last: u32) {
        reset(&mut self.visits, last as usize + 1, Visit::default());
        for &output in outputs {
            self.visits[output as usize].depth += 1;
        }
        for node in (0..=last).rev() {
            let visit = &mut self.visits[node as usize];
            if visit.uses + visit.depth == 0 {
                continue;
            }
            if visit.uses > 0 || visit.depth > 1 || matches!(graph.nodes[node as usize], Node::Input(..)) {
                visit.uses += visit.depth;
            }
            if let Node::Partial(call, _) = graph.nodes[node as usize] {
                graph.want_hessian(call);
            }
            graph.for_each_edge(node, |child, _, _| self.visits[child as usize].uses += 1);
        }
    }

    /// Sets `row` to a node's gradient, and returns the longest chain of copies behind it.
    fn gather(&mut self, graph: &mut Graph<T>, node: u32) -> u32 {
        let Self { visits, cells, row, places, chains } = self;
        row.clear();
        chains.clear();
        let mut depth = 0;
        graph.for_each_edge(
            node,
            #[inline(always)]
            |child, factor, slot| {
                let visit = &visits[child as usize];
                depth = depth.max(visit.depth + 1);
                for cell in &cells[visit.gradient.start as usize..visit.gradient.end as usize] {
                    let (place, factor, constant) = (
                        &mut places[cell.column as usize],
                        factor * cell.factor,
                        slot == ONE && cell.slot == ONE,
                    );
                    if *place == NONE {
                        *place = row.len() as u32;
                        row.push(Cell {
                            factor: if constant { factor } else { T::zero() },
                            column: cell.column,
                            slot: NONE,
                        });
                    } else if constant {
                        row[*place as usize].factor += factor;
                    }
                    if !constant {
                        chains.push(&mut row[*place as usize].slot, Product::new(factor, slot, cell.slot));
                    }
                }
            },
        );
        for cell in row {
            places[cell.column as usize] = NONE;
            if cell.slot == NONE {
                cell.slot = ONE;
            } else {
                let start = chains.unroll(cell.slot, &mut graph.products);
                graph.products.extend((cell.factor != T::zero()).then_some(Product::new(
                    cell.factor,
                    ONE,
                    ONE,
                )));
                (cell.factor, cell.slot) = graph.push_scaled_sum(start);
            }
        }
        depth
    }

    fn emit(&self, pattern: &mut Pattern, entries: &mut Entries<T>) {
        let (first, varying) = (entries.factors.len() as u32, entries.varying.len());
        entries.factors.extend(self.row.iter().map(|cell| cell.factor));
        entries.varying.extend(
            (first..)
                .zip(&self.row)
                .filter(|(_, cell)| cell.slot != ONE)
                .map(|(entry, cell)| (entry, cell.slot)),
        );
        let mut links =
            self.row.iter().filter_map(|cell| (cell.column as usize).checked_sub(pattern.columns));
        let constant = entries.varying.len() == varying
            && (pattern.links == 0 || links.all(|link| entries.constant_rows[link]));
        entries.constant_rows.push(constant);
        pattern.push_row(self.row.iter().map(|cell| cell.column as usize));
    }
}
