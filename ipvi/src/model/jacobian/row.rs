//! One gradient, while its terms are added up.

use crate::Real;
use crate::model::graph::{Chains, Graph, NONE, ONE, Product};

/// An entry of a gradient: `factor` times the value of `slot`.
#[derive(Clone, Copy)]
pub(super) struct Cell<T> {
    pub factor: T,
    pub column: u32,
    pub slot: u32,
}

#[derive(Default)]
pub(super) struct Row<T> {
    /// Until the row is finished, a cell's `slot` heads its list in `chains`.
    pub cells: Vec<Cell<T>>,
    /// Each column's place in `cells`.
    pub places: Vec<u32>,
    chains: Chains<T>,
}

impl<T: Real> Row<T> {
    #[inline]
    pub fn begin(&mut self) {
        self.cells.clear();
        self.chains.clear();
    }

    /// Adds `cell` times `factor` times the value of `slot`.
    #[inline(always)]
    pub fn add(&mut self, factor: T, slot: u32, cell: &Cell<T>) {
        let (place, factor) = (&mut self.places[cell.column as usize], factor * cell.factor);
        let is_constant = slot == ONE && cell.slot == ONE;
        if *place == NONE {
            *place = self.cells.len() as u32;
            let factor = if is_constant { factor } else { T::zero() };
            self.cells.push(Cell { factor, column: cell.column, slot: NONE });
        } else if is_constant {
            self.cells[*place as usize].factor += factor;
        }
        if !is_constant {
            self.chains.push(&mut self.cells[*place as usize].slot, Product::new(factor, slot, cell.slot));
        }
    }

    /// Makes a node of each entry that needs one.
    #[inline]
    pub fn finish(&mut self, graph: &mut Graph<T>) {
        for cell in &mut self.cells {
            self.places[cell.column as usize] = NONE;
            if cell.slot == NONE {
                cell.slot = ONE;
            } else if cell.factor == T::zero()
                && let Some(Product { factor, left, right: ONE }) = self.chains.only(cell.slot)
            {
                (cell.factor, cell.slot) = (factor, left);
            } else {
                let start = self.chains.unroll(cell.slot, &mut graph.products);
                graph.products.extend((cell.factor != T::zero()).then_some(Product::new(
                    cell.factor,
                    ONE,
                    ONE,
                )));
                (cell.factor, cell.slot) = graph.push_scaled_sum(start);
            }
        }
    }
}
