//! Functions of a list of slots. The graph gets their true values, and those with kinks are noted for `lowering`.

use std::ops::Range;

use super::builder::{Builder, Mark};
use super::graph::{NONE, ONE, Product, Slot, ZERO};
use super::jet::{Carrier, Jet};
use super::term::Term;
use crate::{Error, Number, Real};

/// What to make of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Fold {
    Abs,
    Max,
    Min,
    Hypot,
    Norm,
    Prod,
}

impl Fold {
    pub(super) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub(super) fn is_norm(self) -> bool {
        matches!(self, Self::Hypot | Self::Norm)
    }
}

#[derive(Clone)]
pub(super) struct Kink {
    pub slot: u32,
    pub fold: Fold,
    arguments: Range<usize>,
    /// For a norm, the sum of the squares.
    pub square: u32,
}

#[derive(Default)]
pub(super) struct Kinks {
    /// By slot.
    kinks: Vec<Kink>,
    arguments: Vec<u32>,
}

impl Kinks {
    pub fn clear(&mut self) {
        self.kinks.clear();
        self.arguments.clear();
    }

    pub fn all(&self) -> &[Kink] {
        &self.kinks
    }

    pub fn at(&self, slot: u32) -> Option<&Kink> {
        self.kinks.binary_search_by_key(&slot, |kink| kink.slot).ok().map(|at| &self.kinks[at])
    }

    pub fn arguments(&self, kink: &Kink) -> &[u32] {
        &self.arguments[kink.arguments.clone()]
    }
}

macro_rules! terms {
    ($($name:ident $shown:literal, $width:literal, |$arguments:pat_param| $body:expr;)*) => {$(
        struct $name;

        impl Term<$width> for $name {
            const NAME: &'static str = $shown;

            fn evaluate<D: Carrier>($arguments: [Jet<D>; $width], _: &[D::Primitive]) -> Jet<D> {
                $body
            }
        }
    )*};
}

terms! {
    Abs "abs", 1, |[x]| x.abs();
    Max "max", 2, |[a, b]| a.max(b);
    Min "min", 2, |[a, b]| a.min(b);
    Hypot "hypot", 1, |[square]| square.sqrt();
    Norm "norm", 1, |[square]| square.sqrt();
}

/// The error for `max` or `min` of nothing.
pub fn no_members(function: &str) -> Error {
    Error::invalid_data(format!("`{function}` runs over no members"))
}

impl<T: Real> Builder<T> {
    /// Adds a slot to the list that [`Self::open`] has started.
    #[inline]
    pub fn list(&mut self, slot: Slot) {
        self.add(T::one(), slot);
    }

    /// Ends a list.
    pub fn fold(&mut self, mark: Mark, fold: Fold) -> Result<Slot, Error> {
        let first = self.kinks.arguments.len();
        self.kinks.arguments.extend(self.open[mark.0..].iter().map(|product| product.left));
        let (arguments, mut square) = (first..self.kinks.arguments.len(), NONE);
        let slot = match (fold, arguments.len()) {
            (Fold::Max | Fold::Min | Fold::Abs, 0) => return Err(no_members(&fold.name())),
            (_, 0) => Slot(if fold == Fold::Prod { ONE } else { ZERO }),
            (Fold::Abs, _) => self.call::<Abs, 1>([Slot(self.open[mark.0].left)], &[]),
            (Fold::Max, _) => self.pair_off(mark, |this, pair| this.call::<Max, 2>(pair, &[])),
            (Fold::Min, _) => self.pair_off(mark, |this, pair| this.call::<Min, 2>(pair, &[])),
            (Fold::Prod, _) => self.pair_off(mark, |this, [a, b]| {
                Slot(this.graph.push_sum_of([Product::new(T::one(), a.0, b.0)]))
            }),
            (Fold::Hypot | Fold::Norm, _) => {
                let squares =
                    self.open[mark.0..].iter().map(|product| Product { right: product.left, ..*product });
                square = self.graph.push_sum_of(squares);
                if fold == Fold::Hypot {
                    self.call::<Hypot, 1>([Slot(square)], &[])
                } else {
                    self.call::<Norm, 1>([Slot(square)], &[])
                }
            }
        };
        self.open.truncate(mark.0);
        if fold != Fold::Prod && arguments.len() > usize::from(matches!(fold, Fold::Max | Fold::Min)) {
            self.kinks.kinks.push(Kink { slot: slot.0, fold, arguments, square });
        }
        Ok(slot)
    }

    /// Combines the list in a balanced tree, so that no derivative has a long chain behind it.
    fn pair_off(&mut self, mark: Mark, combine: impl Fn(&mut Self, [Slot; 2]) -> Slot) -> Slot {
        let mut next = mark.0;
        while next + 1 < self.open.len() {
            let combined = combine(self, [next, next + 1].map(|at| Slot(self.open[at].left)));
            self.list(combined);
            next += 2;
        }
        Slot(self.open[next].left)
    }
}
