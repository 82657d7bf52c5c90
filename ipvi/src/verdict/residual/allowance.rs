//! Each row's size, and the error that it is allowed.

use super::{Residual, SUM_ROUNDINGS};
use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::matrix::{Matrix, absolute_sum};
use crate::problem::oracle::Sample;
use crate::vector::{add_scaled, largest, smaller};
use crate::verdict::ROUNDINGS;
use crate::verdict::lengths::NEAR_ZERO;

/// A curved constraint's multiplier counts up to this many times its price.
const TRUSTED_PRICES: f64 = 1e3;
/// One rounding of the constraints' pull may typically be this many tolerances of Φ.
const DROWNED: f64 = 25.0;

impl<T: Real> Residual<T> {
    /// A variable that Φ says little about takes its size from its constraints.
    pub(super) fn find_sizes(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) {
        let (variables, jacobian) = (functions.bounds.variables, &functions.oracle.jacobian);
        let (own, rows) = self.sizes.split_at_mut(variables);
        for ((size, &slope), map) in own.iter_mut().zip(&self.slopes).zip(&point.map) {
            *size = slope + map.abs();
        }
        for ((size, &slope), map) in own.iter_mut().zip(&self.lengths.caps).zip(&point.map) {
            *size = smaller(*size, slope + map.abs());
        }
        if !rows.is_empty() {
            let largest = largest(own);
            let fallback = if largest > T::zero() { smaller(largest, T::one()) } else { T::one() };
            find_prices(jacobian, own, &self.coefficients, &mut self.prices);
            for ((price, &row), multiplier) in
                self.prices.iter_mut().zip(&self.coefficients).zip(&point.multipliers[variables..])
            {
                let usual = if *price > T::zero() || row == T::zero() { *price } else { fallback / row };
                *price = smaller(usual, multiplier.abs() + T::of(NEAR_ZERO) * usual);
            }
            jacobian.scatter(&self.prices, own, absolute_sum);
            // A constant row has nothing to be relative to.
            for ((size, &slope), &row) in
                rows.iter_mut().zip(&self.slopes[variables..]).zip(&self.coefficients)
            {
                *size = if row > T::zero() { slope } else { T::one() };
            }
        }
        self.sizes.iter_mut().for_each(|size| *size = smaller(*size, T::one()));
    }

    /// A constraint's multiplier, as far as its curvature may excuse rounding.
    pub fn trusted(&self, row: usize, multiplier: T) -> T {
        let limit = T::of(TRUSTED_PRICES) * self.prices[row];
        if limit > T::zero() { smaller(multiplier.abs(), limit).copysign(multiplier) } else { multiplier }
    }

    pub(super) fn find_allowances(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        tolerance: f64,
    ) {
        let variables = functions.bounds.variables;
        let (jacobian, share) =
            (&functions.oracle.jacobian, T::of((ROUNDINGS * T::ROUNDING / tolerance).min(1.0)));
        let (forces, pulls) = self.input.split_at_mut(variables);
        let mut is_huge = false;
        for (((force, map), &slope), &span) in
            forces.iter_mut().zip(&point.map).zip(&self.slopes).zip(&self.spans)
        {
            *force = map.abs()
                + if functions.oracle.affine_rows {
                    smaller(smaller(slope, span), T::one())
                } else {
                    T::zero()
                };
        }
        find_prices(jacobian, forces, &self.coefficients, &mut self.prices);
        // Dependent constraints may have multipliers of any size, which must not drown the forces of Φ.
        for ((pull, multiplier), &price) in
            pulls.iter_mut().zip(&point.multipliers[variables..]).zip(&self.prices)
        {
            *pull = smaller(
                share * multiplier.abs(),
                if price > T::zero() { T::of(T::LEEWAY) * price } else { T::infinity() },
            );
            is_huge |= *pull < share * multiplier.abs();
        }
        self.allowed[..variables].copy_from_slice(&point.map);
        self.allowed[variables..].copy_from_slice(&point.values[variables..]);
        for ((allowed, &size), &span) in self.allowed.iter_mut().zip(&self.sizes).zip(&self.spans) {
            *allowed = size + share * (span + allowed.abs());
        }
        jacobian.scatter(pulls, &mut self.allowed[..variables], absolute_sum);
        self.drowning = 0.0;
        if is_huge {
            pulls
                .iter_mut()
                .zip(&point.multipliers[variables..])
                .for_each(|(pull, multiplier)| *pull = multiplier.abs());
            self.influence.fill(T::zero());
            jacobian.scatter(pulls, &mut self.influence[..variables], absolute_sum);
            let share = share * T::of(SUM_ROUNDINGS / ROUNDINGS);
            add_scaled(&mut self.allowed[..variables], share, &self.influence[..variables]);
            // A variable that is 0 to rounding still has its slope.
            if functions.oracle.affine_rows {
                for ((force, map), &slope) in forces.iter_mut().zip(&point.map).zip(&self.slopes) {
                    *force = map.abs() + smaller(slope, T::one());
                }
            }
            let pulled = forces.iter().zip(&self.influence).filter(|pair| *pair.0 * *pair.1 > T::zero());
            let (sum, count) = pulled.fold((0.0, 0.0), |(sum, count), (&force, &pull)| {
                (sum + (pull / force).wide().ln(), count + 1.0)
            });
            self.drowning = T::ROUNDING / DROWNED * (sum / f64::max(count, 1.0)).exp();
        }
    }
}

/// Each constraint's *price*: the multiplier with which it would balance these `forces` on its variables.
fn find_prices<T: Real>(jacobian: &Matrix<T>, forces: &[T], coefficients: &[T], prices: &mut [T]) {
    prices.fill(T::zero());
    jacobian.gather(forces, prices, |sum, entry, force| if entry == T::zero() { sum } else { sum + force });
    prices
        .iter_mut()
        .zip(coefficients)
        .for_each(|(price, &row)| *price = if row.is_normal() { *price / row } else { T::zero() });
}
