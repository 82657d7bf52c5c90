//! The entries of a quadratic section, whose writers disagree on which of them to list.

use std::collections::HashMap;

use crate::program::Products;

/// What a section's name says that it lists.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Listing {
    Triangle,
    Whole,
}

#[derive(Default)]
pub struct Matrix {
    entries: Products,
    values: HashMap<(usize, usize), f64>,
}

impl Matrix {
    /// False if that entry has been given, or in a triangle its mirror image with another value.
    pub fn insert(&mut self, listing: Listing, (i, j, value): (usize, usize, f64)) -> bool {
        let conflicts =
            listing == Listing::Triangle && self.values.get(&(j, i)).is_some_and(|&other| other != value);
        self.entries.push((i, j, value));
        self.values.insert((i, j), value).is_none() && !conflicts
    }

    /// What the entries themselves show, if they agree. `None` for a mixture.
    pub fn listing(&self, named: Listing) -> Option<Listing> {
        let mut mirrored = self
            .entries
            .iter()
            .filter(|entry| entry.0 != entry.1)
            .map(|&(i, j, _)| self.values.contains_key(&(j, i)));
        match mirrored.next() {
            None => Some(named),
            Some(first) => mirrored.all(|other| other == first).then_some(if first {
                Listing::Whole
            } else {
                Listing::Triangle
            }),
        }
    }

    /// The terms of `factor` · xᵀQx.
    pub fn products(self, listing: Listing, factor: f64) -> Products {
        let copies = |i: usize, j: usize| if listing == Listing::Triangle && i != j { 2.0 } else { 1.0 };
        self.entries
            .into_iter()
            .filter(|entry| entry.2 != 0.0)
            .map(|(i, j, value)| (i, j, copies(i, j) * factor * value))
            .collect()
    }
}
