//! The natural residual that decides whether a point is a solution.
//!
//! Each row's error is divided by that row's own size:
//!
//! ```text
//! size = min(1, its coefficients, its unit) + its constant term + an allowance for rounding
//! ```
//!
//! Shrinking a row shrinks its size with it, and enlarging a row leaves at least a relative test, so
//! no scaling of a model makes it easier to pass. The allowance is capped, so neither does an iterate
//! that runs off to infinity.

use super::domain::Domain;
use super::oracle::{Oracle, Sample};
use super::units::Units;
use crate::Real;
use crate::problem::matrix::{absolute_max, absolute_sum};
use crate::vector::{larger, smaller, zeros};

/// At the default tolerance a row may be off by this many roundings of its terms.
const ROUNDINGS: f64 = 200.0;

/// A nonlinear map's slope counts up to this many of its rows' sizes per unit of the largest variable.
const SINGULAR: f64 = 10.0;

/// The natural size of each item's row, at the start and now.
#[derive(Clone, Copy)]
pub(super) struct RowUnits<'a, T> {
    pub first: &'a Units<T>,
    pub current: &'a Units<T>,
}

#[derive(Default)]
pub(super) struct Measure<T> {
    /// Each item's share of the residual.
    pub rows: Vec<T>,
    /// The size of each item's row: stationarity for a variable, the function for a constraint.
    pub sizes: Vec<T>,
    /// The largest relative change in any row per unit of a variable or of a constraint's multiplier.
    pub influence: Vec<T>,
    /// The sum of the sizes of a row's terms.
    terms: Vec<T>,
    /// The coefficients of H, where constraints add to it.
    curvatures: Vec<T>,
    input: Vec<T>,
}

impl<T: Real> Measure<T> {
    pub fn prepare(&mut self, items: usize) {
        zeros(
            [
                &mut self.rows,
                &mut self.sizes,
                &mut self.influence,
                &mut self.terms,
                &mut self.curvatures,
                &mut self.input,
            ],
            items,
        );
    }

    /// The residual of `sample`, whose z is within its bounds and whose derivatives the oracle holds.
    pub fn residual(
        &mut self,
        domain: &Domain<T>,
        oracle: &Oracle<T>,
        sample: &Sample<T>,
        units: RowUnits<'_, T>,
    ) -> f64 {
        self.find_coefficients(oracle, sample);
        self.find_sizes(oracle, sample, units);
        self.find_influence(oracle, sample, units.first);
        let (mut worst, mut gap, mut gap_size) = (T::zero(), 0.0, 0.0);
        for (item, &(lower, upper)) in domain.bounds.iter().enumerate() {
            let (value, size, influence) = (sample.values[item], self.sizes[item], self.influence[item]);
            // Terms too large for their sum to be known this well could cancel by luck.
            let rounding = T::of(T::ROUNDING) * self.terms[item];
            let unresolved = larger(T::zero(), rounding - T::of(T::TOLERANCE) * size);
            let row = if item < domain.variables {
                let push = sample.lagrangian[item];
                let room = if push > T::zero() { value - lower } else { upper - value };
                gap_size += size.wide() * (value.abs() + T::one() / influence).wide();
                smaller((push.abs() + unresolved) / size, room * influence)
            } else {
                let multiplier = sample.multipliers[item];
                let room = if multiplier < T::zero() { value - lower } else { upper - value };
                if multiplier != T::zero() {
                    gap += multiplier.abs().wide()
                        * larger(T::zero(), room.abs() - T::of(4.0) * rounding).wide();
                }
                let violation = larger(lower - value, value - upper) + unresolved;
                larger(
                    violation / size,
                    smaller(multiplier.abs() * influence, larger(T::zero(), room / size)),
                )
            };
            self.rows[item] = if row.is_nan() { T::infinity() } else { row };
            worst = larger(worst, self.rows[item]);
        }
        // A tiny slack or violation matters when its multiplier is huge.
        larger(worst.wide(), gap / gap_size)
    }

    /// Whether an item of the sample last measured lies on a bound.
    pub fn is_active(&self, domain: &Domain<T>, sample: &Sample<T>, item: usize, tolerance: f64) -> bool {
        let (value, (lower, upper)) = (sample.values[item], domain.bounds[item]);
        let room = smaller(value - lower, upper - value);
        let relative =
            if item < domain.variables { room * self.influence[item] } else { room / self.sizes[item] };
        relative.wide() <= tolerance
    }

    /// Whether an item of the sample last measured has a multiplier that is not zero.
    pub fn is_pressed(&self, sample: &Sample<T>, item: usize, tolerance: f64) -> bool {
        let relative = sample
            .lagrangian
            .get(item)
            .map_or(sample.multipliers[item] * self.influence[item], |&push| push / self.sizes[item]);
        relative.wide().abs() > tolerance
    }

    /// Sets `sizes` to the sum of each row's coefficients. A variable that Φ says little about takes its
    /// size from the multipliers of its rows, and those take theirs from the other variables in them.
    fn find_coefficients(&mut self, oracle: &Oracle<T>, sample: &Sample<T>) {
        let variables = sample.map.len();
        self.input.fill(T::one());
        let (own, rows) = self.sizes.split_at_mut(variables);
        own.iter_mut().zip(&sample.map).for_each(|(size, &map)| *size = map.abs());
        oracle.map_jacobian().gather(&self.input, own, absolute_sum);
        if rows.is_empty() {
            return;
        }
        rows.fill(T::zero());
        oracle.jacobian.gather(&self.input, rows, absolute_sum);
        let largest = own.iter().fold(T::zero(), |largest, &size| larger(largest, size));
        let ceiling = if largest > T::zero() { largest } else { T::infinity() };
        let largest = if largest > T::zero() { largest } else { T::one() };
        let pulls = &mut self.terms[variables..];
        pulls.fill(T::zero());
        oracle.jacobian.gather(own, pulls, absolute_sum);
        for (pull, &row) in pulls.iter_mut().zip(&*rows) {
            *pull = if row > T::zero() {
                (if *pull > T::zero() { *pull / row } else { largest }) / row
            } else {
                T::zero()
            };
        }
        oracle.jacobian.scatter(pulls, own, absolute_max);
        if !oracle.affine_rows {
            self.curvatures.fill(T::zero());
            oracle.hessian.gather(&self.input, &mut self.curvatures[..variables], absolute_sum);
            // Multipliers of dependent rows can be of any size, and must not make the test easier.
            self.curvatures.iter_mut().for_each(|curvature| *curvature = smaller(*curvature, ceiling));
        }
    }

    fn find_sizes(&mut self, oracle: &Oracle<T>, sample: &Sample<T>, units: RowUnits<'_, T>) {
        let variables = sample.map.len();
        let z = &sample.values[..variables];

        // The terms in z, and in `influence` those in the multipliers.
        let point = z.iter().chain(&sample.multipliers[variables..]);
        self.input.iter_mut().zip(point).for_each(|(input, value)| *input = value.abs());
        self.terms.fill(T::zero());
        let (own, rows) = self.terms.split_at_mut(variables);
        oracle.map_jacobian().gather(&self.input, own, absolute_sum);
        oracle.jacobian.gather(&self.input, rows, absolute_sum);
        self.influence.fill(T::zero());
        oracle.jacobian.scatter(&self.input[variables..], &mut self.influence[..variables], absolute_sum);

        // The constant terms, in `rows`: what is left of Φ when its linear part is taken away. A
        // constraint at its bound has that bound for its constant.
        oracle.map_jacobian().multiply(z, &mut self.rows[..variables]);
        self.rows.iter_mut().zip(&sample.map).for_each(|(linear, &map)| *linear = map - *linear);
        self.rows[variables..].copy_from_slice(&sample.values[variables..]);

        let share = T::of((ROUNDINGS * T::ROUNDING / T::TOLERANCE).min(1.0));
        let cap = T::of(1.0 / T::TOLERANCE.sqrt());
        let multiplier_cap = T::of(0.3) * cap.sqrt();
        // Multipliers carry Φ from one row to another, so its largest component says how large they may be.
        let force = sample
            .map
            .iter()
            .enumerate()
            .fold(0.0, |force, (item, map)| larger(force, map.wide().abs() / units.first.row(item)));
        for (item, size) in self.sizes.iter_mut().enumerate() {
            let first_unit = T::of(units.first.row(item));
            let coefficients = if *size + self.curvatures[item] > T::zero() { *size } else { T::one() };
            let floor = smaller(larger(coefficients, self.curvatures[item]), T::one());
            let floor = smaller(floor, larger(first_unit, floor * T::of(T::TOLERANCE)));
            let constant = smaller(self.rows[item].abs(), cap * larger(coefficients, first_unit));
            let typical = larger(constant, smaller(first_unit, T::of(units.current.row(item))));
            let net = floor + constant;
            // A nonlinear problem's units follow its multipliers, and so cannot limit them.
            let carried = smaller(T::of(force), cap) * first_unit;
            let multiplier_limit =
                multiplier_cap * if oracle.affine { larger(larger(typical, carried), net) } else { net };
            let rounding = smaller(share * self.terms[item], cap * typical)
                + smaller(share * self.influence[item], multiplier_limit);
            *size = larger(net + rounding, T::min_positive_value());
            self.terms[item] += self.influence[item];
        }
    }

    fn find_influence(&mut self, oracle: &Oracle<T>, sample: &Sample<T>, units: &Units<T>) {
        let variables = oracle.hessian.pattern.columns;
        self.input.iter_mut().zip(&self.sizes).for_each(|(input, &size)| *input = T::one() / size);
        let (own, rows) = self.influence.split_at_mut(variables);
        own.fill(T::one());
        rows.fill(T::zero());
        oracle.hessian.scatter(&self.input[..variables], own, absolute_max);
        if !oracle.affine {
            // Near a singularity such as ln x, no distance to the bound is small by the slope there. So
            // it is judged beside the largest variable.
            let z = sample.values[..variables].iter().enumerate();
            let largest =
                z.fold(0.0, |largest, (item, value)| larger(largest, value.wide().abs() / units.value(item)));
            for (item, own) in own.iter_mut().enumerate() {
                *own =
                    smaller(*own, larger(T::one(), T::of(SINGULAR / (largest.min(1.0) * units.value(item)))));
            }
        }
        oracle.jacobian.scatter(&self.input[variables..], own, absolute_max);
        oracle.jacobian.gather(&self.input[..variables], rows, absolute_max);
    }
}
