//! The linearized problem, by block principal pivoting (Júdice and Pires, 1994).
//!
//! Every item has a value and a force: (z, f) for a variable, and (c, −ν) for a constraint. A free item's force is
//! prescribed and its value follows, and a held one's the other way round. Each pass exchanges the items for which
//! what follows is out of range.

use crate::Real;
use crate::linalg::{Bits, Tableau};
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::matrix::Blocks;
use crate::problem::oracle::Sample;
use crate::vector::{larger, zeros};

/// A result is out of range only beyond this many roundings of its terms.
const ROUNDINGS: f64 = 16.0;

#[derive(Clone, Copy)]
struct Item<T> {
    hold: Hold,
    /// The side that it asks for, if it is out of range.
    wanted: Hold,
    /// What is prescribed: as it is at the point, and as it has to be.
    given: T,
    target: T,
    /// What follows: as it is at the point, and its range.
    base: T,
    range: (T, T),
}

impl<T: Real> Item<T> {
    fn new(hold: Hold, limits: (T, T), [given, base]: [T; 2]) -> Self {
        let range = match hold {
            Hold::Free => limits,
            _ if limits.0 == limits.1 => (T::neg_infinity(), T::infinity()),
            Hold::Lower => (T::zero(), T::infinity()),
            Hold::Upper => (T::neg_infinity(), T::zero()),
        };
        let target = if hold == Hold::Free { T::zero() } else { hold.bound(limits) };
        Self { hold, wanted: hold, given, target, base, range }
    }

    /// Returns the change in what is prescribed.
    #[inline]
    fn move_to(&mut self, value: T, force: T) -> T {
        (self.given, self.base) = if self.hold == Hold::Free { (force, value) } else { (value, force) };
        self.target - self.given
    }
}

#[derive(Default)]
pub(super) struct LinearProblem<T> {
    tableau: Tableau<T>,
    items: Vec<Item<T>>,
    /// The changes in what is prescribed and in what follows.
    inputs: Vec<T>,
    outputs: Vec<T>,
    /// The items that are out of range.
    wrong: Bits,
}

impl<T: Real> LinearProblem<T> {
    pub fn reserve(&mut self, items: usize) {
        self.tableau.reserve(items);
        self.items.reserve(items);
        zeros([&mut self.inputs, &mut self.outputs], Tableau::<T>::stride(items));
    }

    pub fn guess(&mut self, bounds: &Bounds<T>, hold: impl Fn(usize) -> Hold) {
        let limits = bounds.limits.iter().enumerate();
        self.items.clear();
        self.items.extend(limits.map(|(item, &limits)| Item::new(hold(item), limits, [T::zero(); 2])));
        zeros([&mut self.inputs, &mut self.outputs], Tableau::<T>::stride(bounds.items()));
    }

    /// Takes new derivatives, with the same holds. False if those have no sound pivots.
    pub fn load(&mut self, blocks: Blocks<'_, T>) -> bool {
        self.tableau.load(blocks);
        self.follow_holds(blocks.hessian.rows())
    }

    /// Brings the tableau at hand to the holds. False if those have no sound pivots.
    pub fn follow_holds(&mut self, variables: usize) -> bool {
        let wanted = self.items.iter().enumerate().rev().fold(0, |bits, (at, item)| {
            bits << 1 | Bits::from((item.hold == Hold::Free) == (at < variables))
        });
        self.exchange_all(wanted ^ self.tableau.exchanged()) == 0
    }

    /// Returns the items that found no pivot. One may get it from another.
    fn exchange_all(&mut self, mut items: Bits) -> Bits {
        while items != 0 {
            let refused = self.tableau.exchange(items);
            if std::mem::replace(&mut items, refused) == refused {
                break;
            }
        }
        items
    }

    pub fn move_to(&mut self, point: &Sample<T>) {
        let (items, variables) = (&mut self.items[..], point.lagrangian.len());
        let (inputs, values, multipliers) = (
            &mut self.inputs[..items.len()],
            &point.values[..items.len()],
            &point.multipliers[..items.len()],
        );
        for (at, &force) in (0..items.len()).zip(&point.lagrangian) {
            inputs[at] = items[at].move_to(values[at], force);
        }
        for at in variables..items.len() {
            inputs[at] = items[at].move_to(values[at], -multipliers[at]);
        }
    }

    /// Solves with the present holds. Returns how far out of range that is, which is 0 for a solution.
    pub fn pass(&mut self) -> T {
        self.tableau.apply(&self.inputs, &mut self.outputs);
        let (mut worst, mut next) = (T::zero(), 0);
        self.wrong = 0;
        let is_outside = |(item, &output): (&Item<T>, &T)| {
            item.base + output < item.range.0 || item.base + output > item.range.1
        };
        while let Some(skipped) = self.items[next..].iter().zip(&self.outputs[next..]).position(is_outside) {
            worst = larger(worst, self.note_if_wrong(next + skipped));
            next += skipped + 1;
        }
        worst
    }

    /// Returns how far an item is out of range, or 0 if that is rounding.
    fn note_if_wrong(&mut self, at: usize) -> T {
        let item = &mut self.items[at];
        let result = item.base + self.outputs[at];
        let error = larger(item.range.0 - result, result - item.range.1);
        if error
            <= T::of(ROUNDINGS * T::ROUNDING) * (item.base.abs() + self.tableau.terms_of(at, &self.inputs))
        {
            return T::zero();
        }
        item.wanted = match item.hold {
            Hold::Free if result < item.range.0 => Hold::Lower,
            Hold::Free => Hold::Upper,
            _ => Hold::Free,
        };
        self.wrong |= 1 << at;
        error
    }

    /// How many items the last pass left out of range.
    pub fn wrong_count(&self) -> usize {
        self.wrong.count_ones() as usize
    }

    /// Moves the items that are out of range to their sides. False if none can move.
    pub fn exchange(&mut self, bounds: &Bounds<T>) -> bool {
        let moved = self.wrong ^ self.exchange_all(self.wrong);
        let mut left = moved;
        while left != 0 {
            let at = left.trailing_zeros() as usize;
            let Item { wanted, base, given, .. } = self.items[at];
            (self.items[at], left) = (Item::new(wanted, bounds.limits[at], [base, given]), left & (left - 1));
            self.inputs[at] = self.items[at].target - base;
        }
        moved != 0
    }

    #[inline]
    pub fn hold(&self, item: usize) -> Hold {
        self.items[item].hold
    }

    /// Each item's hold, and the change in its value by the last pass.
    #[inline]
    pub fn steps(&self) -> impl Iterator<Item = (Hold, T)> {
        let changes = self.items.iter().zip(&self.inputs).zip(&self.outputs);
        changes.map(|((item, &input), &output)| {
            (item.hold, if item.hold == Hold::Free { output } else { input })
        })
    }

    /// A constraint's ν after the last pass.
    #[inline]
    pub fn multiplier(&self, item: usize) -> T {
        if self.items[item].hold == Hold::Free {
            T::zero()
        } else {
            -(self.items[item].base + self.outputs[item])
        }
    }
}
