//! The bounds of a problem, as the solver indexes them.
//!
//! An *item* is a variable or a constraint, the variables first. Its value is zⱼ or cᵢ(z). A *side*
//! is one finite bound of an item that is not fixed; it owns one slack and one multiplier.

use super::oracle::Sample;
use crate::vector::{larger, smaller};
use crate::{Layout, Real};

/// The inequality `sign` · (value − `bound`) ≤ 0.
#[derive(Clone, Copy)]
pub(crate) struct Side<T> {
    pub item: usize,
    pub sign: T,
    pub bound: T,
}

impl<T: Real> Side<T> {
    /// How far inside the bound the item's value lies.
    #[inline]
    pub fn distance(&self, values: &[T]) -> T {
        self.sign * (self.bound - values[self.item])
    }
}

/// Which bound an item is held at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hold {
    Free,
    Lower,
    Upper,
}

impl Hold {
    #[inline]
    pub fn bound<T>(self, (lower, upper): (T, T)) -> T {
        if self == Self::Upper { upper } else { lower }
    }
}

#[derive(Default)]
pub(crate) struct Bounds<T> {
    pub variables: usize,
    pub limits: Vec<(T, T)>,
    /// The variables' sides come first.
    pub sides: Vec<Side<T>>,
    pub variable_sides: usize,
    /// The items whose bounds are equal: fixed variables, then equalities.
    pub fixed: Vec<usize>,
    pub fixed_variables: usize,
}

impl<T: Real> Bounds<T> {
    pub fn load(&mut self, layout: &Layout<T>) {
        self.variables = layout.variables.bounds.len();
        self.limits.clear();
        self.limits.extend(layout.variables.bounds.iter().chain(&layout.constraints.bounds));
        self.index();
    }

    /// Finds the sides and the fixed items from the limits.
    pub fn index(&mut self) {
        self.sides.clear();
        self.fixed.clear();
        for (item, &(lower, upper)) in self.limits.iter().enumerate() {
            if lower == upper {
                self.fixed.push(item);
                continue;
            }
            for (sign, bound) in [(-T::one(), lower), (T::one(), upper)] {
                if bound.is_finite() {
                    self.sides.push(Side { item, sign, bound });
                }
            }
        }
        self.variable_sides = self.sides.partition_point(|side| side.item < self.variables);
        self.fixed_variables = self.fixed.partition_point(|&item| item < self.variables);
    }

    #[inline]
    pub fn items(&self) -> usize {
        self.limits.len()
    }

    #[inline]
    pub fn has_constraints(&self) -> bool {
        self.items() > self.variables
    }

    #[inline]
    pub fn equalities(&self) -> &[usize] {
        &self.fixed[self.fixed_variables..]
    }

    /// The range of a variable, or of a constraint's multiplier.
    #[inline]
    pub fn unknown_range(&self, item: usize) -> (T, T) {
        let (lower, upper) = self.limits[item];
        let toward = |bound: T, end: T| if bound.is_finite() { end } else { T::zero() };
        if item < self.variables {
            (lower, upper)
        } else {
            (toward(lower, T::neg_infinity()), toward(upper, T::infinity()))
        }
    }

    /// How far an item's value is outside its limits, or 0.
    #[inline]
    pub fn violation(&self, values: &[T], item: usize) -> T {
        larger(larger(T::zero(), self.limits[item].0 - values[item]), values[item] - self.limits[item].1)
    }

    /// The bound that an item's value is nearer to, or beyond.
    #[inline]
    pub fn nearer(&self, values: &[T], item: usize) -> Hold {
        if values[item] - self.limits[item].0 < self.limits[item].1 - values[item] {
            Hold::Lower
        } else {
            Hold::Upper
        }
    }

    /// Puts held variables on their bounds and clears the multipliers of free constraints. Says whether that moved the point.
    pub fn impose(&self, holds: &[Hold], point: &mut Sample<T>) -> bool {
        let mut moved = false;
        for (item, (&hold, &limits)) in holds.iter().zip(&self.limits).enumerate() {
            if item < self.variables && hold != Hold::Free {
                moved |= std::mem::replace(&mut point.values[item], hold.bound(limits)) != hold.bound(limits);
            } else if item >= self.variables && hold == Hold::Free {
                moved |= std::mem::take(&mut point.multipliers[item]) != T::zero();
            }
        }
        moved
    }

    /// Writes the diagonal of a Newton system that pins held variables and the multipliers of free constraints.
    pub fn pin(&self, holds: &[Hold], weights: &mut [T]) {
        for (item, (weight, &hold)) in weights.iter_mut().zip(holds).enumerate() {
            *weight = if (item < self.variables) == (hold == Hold::Free) { T::zero() } else { T::infinity() };
        }
    }

    /// Moves the variables in `values` into their bounds, and says whether any moved.
    #[inline]
    pub fn clamp(&self, values: &mut [T]) -> bool {
        let mut moved = false;
        for (value, &(lower, upper)) in values[..self.variables].iter_mut().zip(&self.limits) {
            moved |= (*value < lower) | (*value > upper);
            *value = smaller(larger(*value, lower), upper);
        }
        moved
    }
}
