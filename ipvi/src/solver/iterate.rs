//! An interior point (z, λ, y) and its residuals.

use super::direction::Direction;
use super::domain::Domain;
use super::oracle::Sample;
use super::units::Units;
use crate::Real;
use crate::vector::{advance, smaller, zeros};

/// The residuals that a Newton step removes.
#[derive(Default)]
pub(super) struct Residuals<T> {
    /// By item: −r_f for a variable, c(z) − b for an equality, and 0 for any other.
    pub items: Vec<T>,
    /// By side: r_g = y + g(z).
    pub sides: Vec<T>,
}

impl<T: Real> Residuals<T> {
    pub fn prepare(&mut self, domain: &Domain<T>) {
        zeros([&mut self.items], domain.items());
        zeros([&mut self.sides], domain.sides.len());
    }
}

/// An iterate's distance from a solution, in scaled units.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gauge {
    pub mu: f64,
    /// ‖r_f‖.
    pub dual: f64,
    /// ‖r_g‖, with the equalities.
    pub primal: f64,
    /// min λᵢyᵢ / μ.
    pub centrality: f64,
}

impl Gauge {
    #[inline]
    pub fn residual(&self) -> f64 {
        self.dual.max(self.primal)
    }

    #[inline]
    pub fn merit(&self) -> f64 {
        self.mu + self.residual()
    }
}

#[derive(Default)]
pub(super) struct Iterate<T> {
    pub sample: Sample<T>,
    /// y, by side.
    pub slack: Vec<T>,
    /// λ, by side.
    pub multiplier: Vec<T>,
    pub residuals: Residuals<T>,
    pub gauge: Gauge,
}

impl<T: Real> Iterate<T> {
    pub fn prepare(&mut self, domain: &Domain<T>) {
        self.sample.prepare(domain.variables, domain.items());
        zeros([&mut self.slack, &mut self.multiplier], domain.sides.len());
        self.residuals.prepare(domain);
    }

    /// Becomes `from` + α · `direction`, except for what needs an evaluation.
    pub fn step(&mut self, from: &Self, direction: &Direction<T>, alpha: f64, domain: &Domain<T>) {
        let alpha = T::of(alpha);
        advance(&mut self.sample.values[..domain.variables], &from.sample.values, alpha, &direction.values);
        advance(&mut self.slack, &from.slack, alpha, &direction.slack);
        advance(&mut self.multiplier, &from.multiplier, alpha, &direction.multiplier);
        for &item in domain.equalities() {
            self.sample.multipliers[item] =
                from.sample.multipliers[item] + alpha * direction.multipliers[item];
        }
        self.net_multipliers(domain);
    }

    /// Sums the sides' multipliers into each item's.
    pub fn net_multipliers(&mut self, domain: &Domain<T>) {
        let mut previous = (usize::MAX, T::zero());
        for (side, &multiplier) in domain.sides.iter().zip(&self.multiplier) {
            let earlier = if side.item == previous.0 { previous.1 } else { T::zero() };
            previous = (side.item, earlier + side.sign * multiplier);
            self.sample.multipliers[side.item] = previous.1;
        }
    }

    /// Computes the residuals from an evaluated sample.
    pub fn find_residuals(&mut self, domain: &Domain<T>) {
        let Sample { values, multipliers, lagrangian, .. } = &self.sample;
        advance(&mut self.residuals.items, lagrangian, T::one(), multipliers);
        for (position, &item) in domain.fixed.iter().enumerate() {
            self.residuals.items[item] = if position < domain.fixed_variables {
                T::zero()
            } else {
                values[item] - domain.bounds[item].0
            };
        }
        for ((residual, side), &slack) in self.residuals.sides.iter_mut().zip(&domain.sides).zip(&self.slack)
        {
            // Far from its bound, a slack cannot resolve the item's value; that is no residual.
            let difference = slack - side.distance(values);
            *residual =
                if difference.abs() <= T::of(4.0 * T::ROUNDING) * slack { T::zero() } else { difference };
        }
    }

    /// Computes the gauge from the residuals.
    pub fn find_gauge(&mut self, domain: &Domain<T>, units: &Units<T>) {
        let (items, scale) = (&self.residuals.items, &units.scale[..]);
        let square = |residual: T, item: usize| (residual.wide() * scale[item].wide()).powi(2);
        let dual: f64 = (0..domain.variables).map(|item| square(items[item], item)).sum();
        let mut primal: f64 = domain.equalities().iter().map(|&item| square(items[item], item)).sum();
        let (variable_sides, row_sides) = domain.sides.split_at(domain.variable_sides);
        primal += variable_sides
            .iter()
            .zip(&self.residuals.sides)
            .map(|(side, &residual)| (residual / scale[side.item]).wide().powi(2))
            .sum::<f64>();
        primal += row_sides
            .iter()
            .zip(&self.residuals.sides[domain.variable_sides..])
            .map(|(side, &residual)| square(residual, side.item))
            .sum::<f64>();
        let (mean, least) = products(
            self.slack.iter().zip(&self.multiplier).map(|(&slack, &multiplier)| (slack, multiplier)),
        );
        let mean_root = |sum: f64, count: usize| (sum / (count.max(1) as f64 * units.product)).sqrt();
        self.gauge = Gauge {
            mu: mean / units.product,
            dual: mean_root(dual, domain.variables),
            primal: mean_root(primal, domain.sides.len() + domain.equalities().len()),
            centrality: if mean > 0.0 { least / mean } else { 0.0 },
        };
    }

    /// The mean and the least of λᵢyᵢ after a step, unscaled.
    #[inline]
    pub fn products_after(&self, direction: &Direction<T>, alpha: f64) -> (f64, f64) {
        let alpha = T::of(alpha);
        let slacks = self.slack.iter().zip(&direction.slack).map(|(&slack, &change)| slack + alpha * change);
        products(
            slacks.zip(
                self.multiplier
                    .iter()
                    .zip(&direction.multiplier)
                    .map(|(&multiplier, &change)| multiplier + alpha * change),
            ),
        )
    }
}

/// The mean and the least product. A pair that is not positive counts as 0 for the least, since
/// λᵢyᵢ ≥ γμ would also hold with both negative.
#[inline]
fn products<T: Real>(pairs: impl ExactSizeIterator<Item = (T, T)>) -> (f64, f64) {
    let count = pairs.len().max(1);
    let (sum, least) = pairs.fold((0.0, f64::INFINITY), |(sum, least), (slack, multiplier)| {
        let product = slack.wide() * multiplier.wide();
        (sum + product, smaller(least, if slack > T::zero() { product } else { 0.0 }))
    });
    (sum / count as f64, least)
}
