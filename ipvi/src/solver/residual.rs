//! The natural residual that decides whether a point is a solution.
//!
//! Each row's error is divided by that row's own size:
//!
//! ```text
//! size = min(1, its coefficients) + its constant term + an allowance for rounding in its terms.
//! ```
//!
//! Shrinking a row shrinks its size with it, and enlarging a row leaves at least an absolute test, so
//! no scaling of a model makes it easier to pass. The allowance is capped, so neither does an iterate
//! that runs off to infinity.

use super::domain::Domain;
use super::oracle::Sample;
use crate::Real;
use crate::newton::Blocks;
use crate::problem::matrix::{absolute_max, absolute_sum};
use crate::vector::{larger, smaller, zeros};

/// At the default tolerance a row may be off by this many roundings of its terms.
const ROUNDINGS: f64 = 200.0;

#[derive(Default)]
pub(super) struct Measure<T> {
    /// Each item's share of the residual.
    pub rows: Vec<T>,
    /// The size of each item's row: stationarity for a variable, the function for a constraint.
    pub sizes: Vec<T>,
    /// The largest relative change in any row per unit of a variable or of a constraint's multiplier.
    pub influence: Vec<T>,
    gross: Vec<T>,
    input: Vec<T>,
}

impl<T: Real> Measure<T> {
    pub fn prepare(&mut self, items: usize) {
        zeros([&mut self.rows, &mut self.sizes, &mut self.influence, &mut self.gross, &mut self.input], items);
    }

    /// The residual of `sample`, whose z is within its bounds and whose derivatives are `blocks`.
    pub fn residual(&mut self, domain: &Domain<T>, blocks: Blocks<'_, T>, sample: &Sample<T>) -> f64 {
        self.find_sizes(blocks, sample);
        self.find_influence(blocks);
        let (mut worst, mut gap, mut gap_size) = (T::zero(), 0.0, 0.0);
        for (item, &(lower, upper)) in domain.bounds.iter().enumerate() {
            let (value, size, influence) = (sample.values[item], self.sizes[item], self.influence[item]);
            let row = if item < domain.variables {
                let push = sample.lagrangian[item];
                let room = if push > T::zero() { value - lower } else { upper - value };
                gap_size += size.wide() * (value.wide().abs() + 1.0 / influence.wide());
                smaller(push.abs() / size, room * influence)
            } else {
                let multiplier = sample.multipliers[item];
                let room = if multiplier < T::zero() { value - lower } else { upper - value };
                let violation = larger(lower - value, value - upper);
                if multiplier != T::zero() {
                    let rounding = T::of(4.0 * T::ROUNDING) * self.gross[item];
                    gap += multiplier.abs().wide() * larger(T::zero(), violation - rounding).wide();
                }
                larger(violation / size, smaller(multiplier.abs() * influence, larger(T::zero(), room / size)))
            };
            self.rows[item] = if row.is_nan() { T::infinity() } else { row };
            worst = larger(worst, self.rows[item]);
        }
        // Tiny violations matter when their multipliers are huge.
        larger(worst.wide(), gap / gap_size)
    }

    /// Whether an item of the sample last measured lies on a bound.
    pub fn is_active(&self, domain: &Domain<T>, sample: &Sample<T>, item: usize, tolerance: f64) -> bool {
        let (value, (lower, upper)) = (sample.values[item], domain.bounds[item]);
        let room = smaller(value - lower, upper - value);
        let relative = if item < domain.variables { room * self.influence[item] } else { room / self.sizes[item] };
        relative.wide() <= tolerance
    }

    fn find_sizes(&mut self, blocks: Blocks<'_, T>, sample: &Sample<T>) {
        let Blocks { hessian, jacobian } = blocks;
        let variables = sample.map.len();
        let z = &sample.values[..variables];

        // Coefficients. A variable that Φ says nothing about takes its size from the multipliers of its
        // rows, and those take theirs from the other variables in them.
        self.input.fill(T::one());
        self.sizes.fill(T::zero());
        let (own, rows) = self.sizes.split_at_mut(variables);
        hessian.gather(&self.input, own, absolute_sum);
        jacobian.gather(&self.input, rows, absolute_sum);
        own.iter_mut().zip(&sample.map).for_each(|(size, &map)| *size += map.abs());
        if !rows.is_empty() {
            let typical = own.iter().fold(T::zero(), |largest, &size| larger(largest, size));
            let typical = if typical > T::zero() { typical } else { T::one() };
            let pulls = &mut self.gross[variables..];
            pulls.fill(T::zero());
            jacobian.gather(own, pulls, absolute_sum);
            for (pull, &row) in pulls.iter_mut().zip(&*rows) {
                *pull = if row > T::zero() { (if *pull > T::zero() { *pull / row } else { typical }) / row } else { T::zero() };
            }
            jacobian.scatter(pulls, own, absolute_max);
        }

        // Terms, for the rounding in them.
        let point = z.iter().chain(&sample.multipliers[variables..]);
        self.input.iter_mut().zip(point).for_each(|(input, value)| *input = value.abs());
        self.gross.fill(T::zero());
        let (own, rows) = self.gross.split_at_mut(variables);
        hessian.gather(&self.input, own, absolute_sum);
        jacobian.scatter(&self.input[variables..], own, absolute_sum);
        jacobian.gather(&self.input, rows, absolute_sum);

        // Constant terms: what is left of a row when its linear part is taken away.
        let (own, rows) = self.rows.split_at_mut(variables);
        hessian.multiply(z, own);
        jacobian.multiply(z, rows);

        let (share, cap) = (T::of(ROUNDINGS * T::ROUNDING / T::TOLERANCE).min(T::one()), T::of(T::TOLERANCE.powf(-0.6)));
        for (item, size) in self.sizes.iter_mut().enumerate() {
            let linear = self.rows[item];
            let constant = if item < variables {
                smaller((sample.map[item] - linear).abs(), cap * *size)
            } else {
                // A row at its bound has that bound for its constant.
                smaller(linear.abs(), cap * *size)
            };
            let net = smaller(*size, T::one()) + constant;
            let net = if net > T::zero() { net } else { T::one() };
            *size = larger(net + smaller(share * self.gross[item], cap * net), T::min_positive_value());
        }
    }

    fn find_influence(&mut self, blocks: Blocks<'_, T>) {
        let variables = blocks.hessian.pattern.columns;
        self.input.iter_mut().zip(&self.sizes).for_each(|(input, &size)| *input = T::one() / size);
        let (own, rows) = self.influence.split_at_mut(variables);
        own.fill(T::one());
        rows.fill(T::zero());
        blocks.hessian.scatter(&self.input[..variables], own, absolute_max);
        blocks.jacobian.scatter(&self.input[variables..], own, absolute_max);
        blocks.jacobian.gather(&self.input[..variables], rows, absolute_max);
    }
}
