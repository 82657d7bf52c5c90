//! The bounds of a problem, as the solver indexes them.
//!
//! An *item* is a variable or a constraint, the variables first. Its value is zⱼ or cᵢ(z). A *side*
//! is one finite bound of an item that is not fixed; it owns one slack and one multiplier.

use crate::vector::{larger, smaller};
use crate::{Layout, Real};

/// The inequality `sign` · (value − `bound`) ≤ 0.
#[derive(Clone, Copy)]
pub(super) struct Side<T> {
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

#[derive(Default)]
pub(super) struct Domain<T> {
    pub variables: usize,
    pub bounds: Vec<(T, T)>,
    /// The variables' sides come first.
    pub sides: Vec<Side<T>>,
    pub variable_sides: usize,
    /// The items whose bounds are equal: fixed variables, then equalities.
    pub fixed: Vec<usize>,
    pub fixed_variables: usize,
}

impl<T: Real> Domain<T> {
    pub fn load(&mut self, layout: &Layout<T>) {
        self.variables = layout.variables.bounds.len();
        self.bounds.clear();
        self.bounds.extend(layout.variables.bounds.iter().chain(&layout.constraints.bounds));
        self.sides.clear();
        self.fixed.clear();
        for (item, &(lower, upper)) in self.bounds.iter().enumerate() {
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
        self.bounds.len()
    }

    #[inline]
    pub fn has_constraints(&self) -> bool {
        self.items() > self.variables
    }

    #[inline]
    pub fn equalities(&self) -> &[usize] {
        &self.fixed[self.fixed_variables..]
    }

    /// Moves the variables in `values` into their bounds, and says whether any moved.
    #[inline]
    pub fn clamp(&self, values: &mut [T]) -> bool {
        let mut moved = false;
        for (value, &(lower, upper)) in values[..self.variables].iter_mut().zip(&self.bounds) {
            moved |= (*value < lower) | (*value > upper);
            *value = smaller(larger(*value, lower), upper);
        }
        moved
    }
}
