//! The distance ℓ over which each variable's slopes count toward the size of a row.

use super::ROUNDINGS;
use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::matrix::{Matrix, absolute_sum};
use crate::problem::oracle::Sample;
use crate::vector::{larger, smaller, zeros};

/// A variable or a multiplier near 0 is measured against this share of its usual size.
pub(super) const NEAR_ZERO: f64 = 1e-3;
/// Over its length a variable near 0 may change another's row by this many times 1 + |Φᵢ|.
const STEEP: f64 = 1e3;

/// ℓ for a variable of this value.
#[inline]
pub(crate) fn length<T: Real>(value: T) -> T {
    smaller(value.abs() + T::of(NEAR_ZERO), T::one())
}

/// Whether a value or a force is too small for the verdict to tell it from 0 by itself.
#[inline]
pub(super) fn is_faint<T: Real>(value: T) -> bool {
    value.abs().wide() <= T::TOLERANCE * NEAR_ZERO
}

/// All lists are by variable.
#[derive(Default)]
pub(super) struct Lengths<T> {
    pub values: Vec<T>,
    /// The most that Σ |slope| ℓ may count for in each row of Φ. Empty if there is no such limit.
    pub caps: Vec<T>,
    input: Vec<T>,
    forces: Vec<T>,
    sums: Vec<T>,
    coefficients: Vec<T>,
}

impl<T: Real> Lengths<T> {
    pub fn reserve(&mut self, variables: usize) {
        zeros([&mut self.input, &mut self.forces, &mut self.sums, &mut self.coefficients], variables);
        self.caps.reserve(variables.saturating_sub(self.caps.len()));
    }

    /// A variable near 0 gets a shorter length if other rows feel far smaller moves, as demands feel tiny prices.
    /// Such a move may be passed on from any other variable, as from tiny wages by way of the income. So all of Φ's rows
    /// are then held to that length.
    pub fn find(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) {
        let (z, hessian) = (&point.values[..point.map.len()], &functions.oracle.hessian);
        self.caps.clear();
        self.values.clear();
        self.values.extend(z.iter().map(|&value| length(value)));
        let is_tiny = |value: &T| *value != T::zero() && value.abs().wide() < NEAR_ZERO;
        if functions.oracle.affine || !z.iter().any(is_tiny) {
            return;
        }
        zeros([&mut self.input, &mut self.sums], z.len());
        let (weights, felt) = (&mut self.input, &mut self.sums);
        weights.iter_mut().zip(&point.map).for_each(|(weight, map)| *weight = (T::one() + map.abs()).recip());
        hessian.scatter(weights, felt, absolute_sum);
        let (mut shortest, mut least) = (T::of(NEAR_ZERO), T::of(NEAR_ZERO));
        for (item, value) in z.iter().enumerate().filter(|variable| variable.1.abs().wide() < NEAR_ZERO) {
            let short = T::of(STEEP) / (felt[item] - own_slope(hessian, item) * weights[item]);
            shortest = if short > T::zero() { smaller(shortest, short) } else { shortest };
            if is_tiny(value) {
                least = smaller(least, value.abs());
                if short > T::zero() {
                    self.values[item] = smaller(self.values[item], value.abs() + short);
                }
            }
        }
        // A slope that no tiny value accounts for is that of a root at 0.
        let floor = larger(shortest, least);
        if floor.wide() < NEAR_ZERO {
            for (input, (value, &length)) in self.input.iter_mut().zip(z.iter().zip(&self.values)) {
                *input = smaller(length, value.abs() + floor);
            }
            self.caps.resize(z.len(), T::zero());
            hessian.gather(&self.input, &mut self.caps, absolute_sum);
        }
    }

    /// A multiplier that is a variable has no size of its own. Like any other, it takes that of its *price*: the
    /// value with which it would balance the other forces in the rows that it enters.
    pub fn price_multipliers(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) {
        let (z, hessian) = (&point.values[..point.map.len()], &functions.oracle.hessian);
        // One that the user wrote is known by its absence from its own row.
        let is_multiplier = |item: usize| {
            z[item].abs().wide() < NEAR_ZERO
                && (functions.layout.lifted_variables().contains(&item)
                    || !functions.oracle.affine && own_slope(hessian, item) == T::zero())
        };
        self.reserve(z.len());
        self.gather_other_forces(hessian, point, is_multiplier);
        let if_present = |sum: T, entry: T, force: T| if entry == T::zero() { sum } else { sum + force };
        self.sums.fill(T::zero());
        hessian.scatter(&self.forces, &mut self.sums, if_present);
        self.input.fill(T::one());
        hessian.scatter(&self.input, &mut self.coefficients, absolute_sum);
        for item in (0..z.len()).filter(|&item| self.sums[item] > T::zero() && is_multiplier(item)) {
            let priced = z[item].abs() + T::of(NEAR_ZERO) * self.sums[item] / self.coefficients[item];
            self.values[item] = smaller(self.values[item], priced);
        }
        self.sums.fill(T::zero());
        hessian.gather(&self.values, &mut self.sums, absolute_sum);
        self.caps.resize(z.len(), T::infinity());
        self.caps.iter_mut().zip(&self.sums).for_each(|(cap, &slope)| *cap = smaller(*cap, slope));
    }

    /// Leaves in `forces` the size that each row would have without the multipliers.
    fn gather_other_forces(
        &mut self,
        hessian: &Matrix<T>,
        point: &Sample<T>,
        is_multiplier: impl Fn(usize) -> bool,
    ) {
        for (item, input) in self.input.iter_mut().enumerate() {
            *input = if is_multiplier(item) { point.values[item] } else { T::zero() };
        }
        hessian.multiply(&self.input, &mut self.forces);
        self.input.iter_mut().for_each(|input| *input = input.abs());
        hessian.gather(&self.input, &mut self.sums, absolute_sum);
        for ((force, &map), &pulls) in self.forces.iter_mut().zip(&point.map).zip(&self.sums) {
            *force = larger(T::zero(), (map - *force).abs() - T::of(ROUNDINGS * T::ROUNDING) * pulls);
        }
        for (item, (input, &length)) in self.input.iter_mut().zip(&self.values).enumerate() {
            *input = if is_multiplier(item) { T::zero() } else { length };
        }
        hessian.gather(&self.input, &mut self.forces, absolute_sum);
    }
}

/// |Hᵢᵢ|, without what comes through links.
fn own_slope<T: Real>(hessian: &Matrix<T>, item: usize) -> T {
    let own = hessian.entries(hessian.pattern.links + item).filter(|entry| entry.0 == item);
    own.fold(T::zero(), |sum, entry| sum + entry.1.abs())
}
