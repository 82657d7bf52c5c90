//! Rows whose terms are all the rounding of zeros.
//!
//! Such a row is off by all of itself, and has no measure of its own. But it would hold exactly if its unknowns were 0.
//! So it is excused if it has no constant term, and no other row would notice that change. Along a chain such as
//! xₜ₊₁ ≥ xₜ/2 each row does notice, however small its terms.

use super::residual::{Residual, rounding};
use crate::Real;
use crate::problem::cones::share_largest;
use crate::problem::functions::Functions;
use crate::problem::matrix::{absolute_max, absolute_sum};
use crate::vector::{larger, largest, zeros};

/// Each pass finds the unknowns that the rows need for the sake of those found before.
const PASSES: usize = 24;

/// All lists are by item.
#[derive(Default)]
pub(super) struct Zeros<T> {
    /// The unknowns' magnitudes, but 0 for those that may be taken for 0; and the terms that these leave in each row.
    needed: Vec<T>,
    terms: Vec<T>,
    /// The largest share of a row's allowance that a unit of an unknown makes up.
    influence: Vec<T>,
}

impl<T: Real> Zeros<T> {
    pub fn reserve(&mut self, items: usize) {
        zeros([&mut self.needed, &mut self.terms, &mut self.influence], items);
    }

    /// Clears such rows of the `residual`, which has its units.
    pub fn excuse(&mut self, functions: &Functions<'_, T>, residual: &mut Residual<T>) {
        let (items, small) = (functions.bounds.items(), T::of(T::ROUNDING.cbrt()));
        let may_be_excused = |item: usize| {
            residual.rows[item].wide() > residual.tolerance
                && residual.is_homogeneous(item)
                && residual.terms[item] <= small * residual.units.reaches[item]
        };
        if !(0..items).any(may_be_excused) {
            return;
        }
        self.reserve(items);
        let variables = functions.bounds.variables;
        let idle_length = small * small * largest(&residual.magnitudes[variables..]);
        for (item, (needed, &magnitude)) in self.needed.iter_mut().zip(&residual.magnitudes).enumerate() {
            // A multiplier of a row of exact zeros does no work, so only the other multipliers give it a length.
            let is_idle = item >= variables && residual.terms[item] == T::zero();
            let length = larger(residual.units.lengths[item], if is_idle { idle_length } else { T::zero() });
            *needed = if magnitude > small * length { magnitude } else { T::zero() };
        }
        if (0..PASSES).any(|_| !self.finds_more_needed(functions, residual)) {
            let (rows, weights) = (&mut residual.rows, &self.terms);
            rows.iter_mut()
                .zip(weights)
                .filter(|row| *row.1 == T::zero())
                .for_each(|(row, _)| *row = T::zero());
        }
    }

    /// Leaves in `terms` each row's weight, which is 0 if the row is empty.
    fn finds_more_needed(&mut self, functions: &Functions<'_, T>, residual: &Residual<T>) -> bool {
        let (variables, blocks, cones) =
            (functions.bounds.variables, functions.oracle.blocks(), &functions.layout.cones);
        share_largest(cones, &mut self.needed[variables..]);
        self.terms.fill(T::zero());
        blocks.gather(&self.needed, &mut self.terms, absolute_sum);
        blocks.jacobian.scatter(&self.needed[variables..], &mut self.terms[..variables], absolute_sum);
        share_largest(cones, &mut self.terms[variables..]);
        for (item, terms) in self.terms.iter_mut().enumerate() {
            let is_empty = *terms == T::zero() && residual.is_homogeneous(item);
            let allowance =
                T::of(T::LEEWAY) * (residual.allowance(item) + rounding(residual.data[item].abs()));
            *terms = if is_empty { T::zero() } else { allowance.recip().max(T::min_positive_value()) };
        }
        let (weights, (of_variables, of_multipliers)) =
            (self.terms.split_at(variables), self.influence.split_at_mut(variables));
        of_variables.fill(T::zero());
        of_multipliers.fill(T::zero());
        blocks.hessian.scatter(weights.0, of_variables, absolute_max);
        blocks.jacobian.scatter(weights.1, of_variables, absolute_max);
        blocks.jacobian.gather(weights.0, of_multipliers, absolute_max);
        let mut is_any = false;
        for ((needed, &magnitude), &influence) in
            self.needed.iter_mut().zip(&residual.magnitudes).zip(&self.influence)
        {
            if *needed == T::zero() && magnitude * influence > T::one() {
                (*needed, is_any) = (magnitude, true);
            }
        }
        is_any
    }
}
