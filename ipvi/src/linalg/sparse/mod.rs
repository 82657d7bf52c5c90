//! Sparse factorization: one analysis of the pattern, then many numeric factorizations.

mod multifrontal;
mod ordering;
mod pivoted;
mod tree;
mod triangle;

use super::front::nearly_equal;
use super::threads::Threads;
use super::{Request, Source};
use crate::real::Field;
use crate::vector::{reset, zeros};
use multifrontal::{Input, Multifrontal};
use ordering::Ordering;
use pivoted::Pivoted;
use tree::Tree;
use triangle::{Lists, lower_triangle};

/// Below this many multiplications a factorization stays on one thread.
const PARALLEL_WORK: f64 = 1e8;

pub(super) struct Sparse<T> {
    /// Each unknown's place in the order of elimination.
    position: Vec<u32>,
    triangle: Lists,
    tree: Tree,
    /// Where each entry of the source goes in `values`.
    places: Vec<u32>,
    /// The lower triangle, the source's entries on the diagonal, then the transposed upper triangle.
    values: Vec<T>,
    symmetric: bool,
    pinned: Vec<bool>,
    diagonal: Vec<T>,
    factors: Multifrontal<T>,
    pivoted: Option<Pivoted<T>>,
    permuted: Vec<T>,
}

impl<T: Field> Sparse<T> {
    pub fn analyse(source: &impl Source<T>) -> Self {
        let order = source.diagonal().len();
        let mut entries = Vec::with_capacity(source.entry_count());
        source.for_each(|_| true, |row, column, _| entries.push((row as u32, column as u32)));
        let ordering = Ordering::choose(&lower_triangle(order, &entries).0);
        for (row, column) in &mut entries {
            (*row, *column) = (ordering.position[*row as usize], ordering.position[*column as usize]);
        }
        let (triangle, mut places) = lower_triangle(order, &entries);
        for (place, (row, column)) in places.iter_mut().zip(entries) {
            if row < column {
                *place += (triangle.items.len() + order) as u32;
            }
        }
        Self {
            tree: Tree::new(&ordering, &triangle),
            position: ordering.position,
            triangle,
            places,
            values: Vec::new(),
            symmetric: false,
            pinned: Vec::new(),
            diagonal: Vec::new(),
            factors: Multifrontal::default(),
            pivoted: None,
            permuted: Vec::new(),
        }
    }

    fn assemble(&mut self, source: &impl Source<T>) {
        let (order, len) = (self.position.len(), self.triangle.items.len());
        self.pinned.clear();
        self.pinned.extend(source.diagonal().iter().map(|entry| !entry.is_finite()));
        reset(&mut self.values, 2 * len + order, T::zero());
        let (values, places, pinned) = (&mut self.values[..], &self.places[..], &self.pinned[..]);
        let mut entry = 0;
        source.for_each(
            |_| true,
            |row, column, value| {
                values[places[entry] as usize] += if pinned[row] | pinned[column] { T::zero() } else { value };
                entry += 1;
            },
        );
        self.symmetric = values[..len].iter().zip(&values[len + order..]).all(|(&lower, &upper)| nearly_equal(lower, upper));
    }

    pub fn factor(&mut self, source: &impl Source<T>, request: Request, threads: &mut Threads) {
        let (order, len) = (self.position.len(), self.triangle.items.len());
        if !request.same_entries || !source.diagonal().iter().map(|entry| !entry.is_finite()).eq(self.pinned.iter().copied()) {
            self.assemble(source);
        }
        zeros([&mut self.diagonal, &mut self.permuted], order);
        for (&at, &added) in self.position.iter().zip(source.diagonal()) {
            self.diagonal[at as usize] = if added.is_finite() { added + self.values[len + at as usize] } else { T::one() };
        }
        let planes = [&self.values[..len], &self.values[len + order..]];
        let planes = &planes[..if self.symmetric { 1 } else { 2 }];
        let input = Input { tree: &self.tree, triangle: &self.triangle, planes, diagonal: &self.diagonal };
        self.pivoted = if request.pivot { Pivoted::factor(self.pivoted.take(), input) } else { None };
        if self.pivoted.is_none() {
            let count = if self.tree.work < PARALLEL_WORK { 1 } else { request.threads };
            threads.run(count, |par| self.factors.factor(input, par));
        }
    }

    pub fn solve(&mut self, vector: &mut [T], transposed: bool) {
        for ((&at, &entry), &pinned) in self.position.iter().zip(&*vector).zip(&self.pinned) {
            self.permuted[at as usize] = if pinned { T::zero() } else { entry };
        }
        match &mut self.pivoted {
            Some(pivoted) => pivoted.solve(&mut self.permuted, transposed),
            None => self.factors.solve(&self.tree, &mut self.permuted, transposed),
        }
        vector.iter_mut().zip(&self.position).for_each(|(entry, &at)| *entry = self.permuted[at as usize]);
    }

    pub fn pivoted(&self) -> bool {
        self.pivoted.is_some()
    }

    pub fn cost_in_solves(&self) -> f64 {
        // A solve is bound by memory: an entry costs it as much as this many multiplications in a front.
        const ENTRY_COST: f64 = 40.0;
        self.tree.work / (ENTRY_COST * (self.tree.factor_len + 20 * self.position.len()) as f64)
    }
}
