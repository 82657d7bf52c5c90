//! The bounds of a problem, as the solver indexes them.
//!
//! An *item* is a variable or a constraint, the variables first. Its value is zⱼ or cᵢ(z). A *side*
//! is one finite bound of an item that is not fixed; it owns one slack and one multiplier. Each row of a
//! cone has a side too, but it is their slacks together that have to lie in the cone.

use super::cones::{Cone, eigenvalues, is_in_cone};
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
    /// The variables' sides come first, and the cones' after the scalar ones.
    pub sides: Vec<Side<T>>,
    pub variable_sides: usize,
    pub scalar_sides: usize,
    /// By item.
    pub cones: Vec<Cone>,
    /// By item, where cones have been turned into rows: how far an equality gives way per unit of its multiplier.
    pub give: Vec<T>,
    /// The items whose bounds are equal: fixed variables, then equalities.
    pub fixed: Vec<usize>,
    pub fixed_variables: usize,
}

impl<T: Real> Bounds<T> {
    pub fn load(&mut self, layout: &Layout<T>) {
        self.variables = layout.variables.bounds.len();
        self.limits.clear();
        self.limits.extend(layout.variables.bounds.iter().chain(&layout.constraints.bounds));
        self.cones.clear();
        self.cones
            .extend(layout.cones.iter().map(|rows| self.variables + rows.start..self.variables + rows.end));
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
                if bound.is_finite() && !is_in_cone(&self.cones, item) {
                    self.sides.push(Side { item, sign, bound });
                }
            }
        }
        self.variable_sides = self.sides.partition_point(|side| side.item < self.variables);
        self.scalar_sides = self.sides.len();
        let rows = self.cones.iter().cloned().flatten();
        self.sides.extend(rows.map(|item| Side { item, sign: -T::one(), bound: T::zero() }));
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
    pub fn has_cones(&self) -> bool {
        !self.cones.is_empty()
    }

    #[inline]
    pub fn scalar_sides(&self) -> &[Side<T>] {
        &self.sides[..self.scalar_sides]
    }

    /// The number of products that μ is the mean of.
    #[inline]
    pub fn pairs(&self) -> usize {
        self.scalar_sides + self.cones.len()
    }

    /// Each cone's items, and the first of its sides.
    pub fn cone_sides(&self) -> impl Iterator<Item = (Cone, usize)> + Clone {
        self.cones.iter().scan(self.scalar_sides, |next, cone| {
            Some((cone.clone(), std::mem::replace(next, *next + cone.len())))
        })
    }

    /// (side, how far inside it `values` lie). A cone's head comes twice, with the eigenvalues.
    pub fn distances(&self, values: &[T]) -> impl Iterator<Item = (usize, T)> + Clone {
        let cones =
            self.cone_sides().flat_map(|(cone, side)| eigenvalues(&values[cone]).map(|value| (side, value)));
        self.scalar_sides().iter().map(|side| side.distance(values)).enumerate().chain(cones)
    }

    #[inline]
    pub fn give(&self, item: usize) -> T {
        self.give.get(item).copied().unwrap_or(T::zero())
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
        } else if is_in_cone(&self.cones, item) {
            (T::neg_infinity(), T::infinity())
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
            *weight =
                if (item < self.variables) == (hold == Hold::Free) { self.give(item) } else { T::infinity() };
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
