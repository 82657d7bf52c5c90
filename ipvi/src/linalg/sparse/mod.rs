//! Sparse factorization: one analysis of the pattern, then many numeric factorizations.

mod multifrontal;
mod ordering;
mod pivoted;
mod simplicial;
mod substitution;
mod tree;
mod triangle;

use std::cell::OnceCell;

use super::front::nearly_equal;
use super::threads::Threads;
use super::{Request, Source};
use crate::real::Field;
use crate::vector::{reset, zeros};
use multifrontal::{Input, Multifrontal};
use ordering::Ordering;
use pivoted::Pivoted;
use simplicial::Simplicial;
use triangle::{Lists, lower_triangle};

/// Below this many multiplications a factorization stays on one thread.
const PARALLEL_WORK: f64 = 1e8;
/// Fronts pay once the factor's columns have this many entries, weighted by their size.
const FRONTAL_COLUMN: f64 = 24.0;

/// The kind of factors last made.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Simplicial,
    Multifrontal,
    Pivoted,
}

/// Each kind of factors does its own further analysis when it is first needed.
pub(super) struct Sparse<T> {
    ordering: Ordering,
    /// The entries of the factor, and the multiplications that it takes.
    size: (f64, f64),
    triangle: Lists,
    /// Where each entry of the source goes in `values`.
    places: Vec<u32>,
    /// The lower triangle, the source's entries on the diagonal, then the transposed upper triangle.
    values: Vec<T>,
    symmetric: bool,
    pinned: Vec<bool>,
    diagonal: Vec<T>,
    kind: Kind,
    /// How many threads the multifrontal factors use.
    threads: usize,
    simplicial: Option<Simplicial<T, 1>>,
    simplicial_pair: Option<Simplicial<T, 2>>,
    multifrontal: Option<Multifrontal<T>>,
    pivoted: Option<Pivoted<T>>,
    can_pivot: OnceCell<bool>,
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
            size: (ordering.counts.iter().map(|&count| f64::from(count)).sum(), ordering.operations()),
            ordering,
            triangle,
            places,
            values: Vec::new(),
            symmetric: false,
            pinned: Vec::new(),
            diagonal: Vec::new(),
            kind: Kind::Simplicial,
            threads: 1,
            simplicial: None,
            simplicial_pair: None,
            multifrontal: None,
            pivoted: None,
            can_pivot: OnceCell::new(),
            permuted: Vec::new(),
        }
    }

    fn assemble(&mut self, source: &impl Source<T>) {
        let (order, len) = (self.ordering.position.len(), self.triangle.items.len());
        self.pinned.clear();
        self.pinned.extend(source.diagonal().iter().map(|entry| !entry.is_finite()));
        reset(&mut self.values, 2 * len + order, T::zero());
        let (values, places, pinned) = (&mut self.values[..], &self.places[..], &self.pinned[..]);
        let mut entry = 0;
        source.for_each(
            |_| true,
            |row, column, value| {
                values[places[entry] as usize] +=
                    if pinned[row] | pinned[column] { T::zero() } else { value };
                entry += 1;
            },
        );
        self.symmetric = values[..len]
            .iter()
            .zip(&values[len + order..])
            .all(|(&lower, &upper)| nearly_equal(lower, upper));
    }

    pub fn factor(&mut self, source: &impl Source<T>, request: Request, threads: &mut Threads) {
        let (order, len) = (self.ordering.position.len(), self.triangle.items.len());
        if !request.same_entries
            || !source.diagonal().iter().map(|entry| !entry.is_finite()).eq(self.pinned.iter().copied())
        {
            self.assemble(source);
        }
        zeros([&mut self.diagonal, &mut self.permuted], order);
        for (&at, &added) in self.ordering.position.iter().zip(source.diagonal()) {
            self.diagonal[at as usize] =
                if added.is_finite() { added + self.values[len + at as usize] } else { T::one() };
        }
        let planes = [&self.values[..len], &self.values[len + order..]];
        let planes = &planes[..if self.symmetric { 1 } else { 2 }];
        let input = Input { triangle: &self.triangle, planes, diagonal: &self.diagonal };
        let (entries, operations) = self.size;
        if request.pivot {
            self.pivoted = Pivoted::factor(self.pivoted.take(), input);
        }
        self.kind = if request.pivot && self.pivoted.is_some() {
            Kind::Pivoted
        } else if operations < FRONTAL_COLUMN * entries {
            let (triangle, Ordering { parent, counts, .. }) = (&self.triangle, &self.ordering);
            if self.symmetric {
                self.simplicial
                    .get_or_insert_with(|| Simplicial::analyse(triangle, parent, counts))
                    .factor(input);
            } else {
                self.simplicial_pair
                    .get_or_insert_with(|| Simplicial::analyse(triangle, parent, counts))
                    .factor(input);
            }
            Kind::Simplicial
        } else {
            let factors = self
                .multifrontal
                .get_or_insert_with(|| Multifrontal::analyse(&self.ordering, &self.triangle));
            self.threads = if operations < PARALLEL_WORK { 1 } else { request.threads };
            threads.run(self.threads, |par| factors.factor(input, par));
            Kind::Multifrontal
        };
    }

    pub fn solve(&mut self, vector: &mut [T], transposed: bool, threads: &mut Threads) {
        for ((&at, &entry), &pinned) in self.ordering.position.iter().zip(&*vector).zip(&self.pinned) {
            self.permuted[at as usize] = if pinned { T::zero() } else { entry };
        }
        match (self.kind, &self.simplicial, &mut self.multifrontal, &mut self.pivoted) {
            (Kind::Simplicial, Some(factors), ..) if self.symmetric => {
                factors.solve(&mut self.permuted, transposed)
            }
            (Kind::Simplicial, ..) => {
                self.simplicial_pair.iter().for_each(|factors| factors.solve(&mut self.permuted, transposed))
            }
            (Kind::Multifrontal, _, Some(factors), _) => {
                threads.run(self.threads, |par| factors.solve(&mut self.permuted, transposed, par))
            }
            (.., Some(factors)) => factors.solve(&mut self.permuted, transposed),
            _ => {}
        }
        vector
            .iter_mut()
            .zip(&self.ordering.position)
            .for_each(|(entry, &at)| *entry = self.permuted[at as usize]);
    }

    pub fn can_pivot(&self) -> bool {
        *self.can_pivot.get_or_init(|| pivoted::is_affordable(&self.triangle, self.size.1))
    }

    pub fn pivoted(&self) -> bool {
        self.kind == Kind::Pivoted
    }

    pub fn cost_in_solves(&self) -> f64 {
        // A solve is bound by memory, so an entry costs it as much as many multiplications in a front.
        let (entries, operations) = self.size;
        (operations / 2.0 + 100.0 * entries) / (40.0 * (entries + 20.0 * self.diagonal.len() as f64))
    }
}
