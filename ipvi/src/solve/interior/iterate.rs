//! An interior point (z, λ, y) and its residuals.

use super::cones::{Cones, Moved};
use super::direction::Direction;
use crate::problem::bounds::Bounds;
use crate::problem::cones::{eigenvalues, set_eigenvalues};
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::solve::scaling::Scaling;
use crate::vector::{advance, dot, larger, smaller, zeros};
use crate::{Iteration, Real, Step};

/// Far from its bound a slack cannot resolve the item's value, and this many roundings are no residual.
const SLACK_ROUNDINGS: f64 = 4.0;
/// [`Iterate::absorb`] changes a slack or a multiplier by this factor at most, and keeps its product
/// above this share of μ.
const ABSORBED_FACTOR: f64 = 4.0;
const ABSORBED_CENTRALITY: f64 = 0.1;

/// The residuals that a Newton step removes.
#[derive(Default)]
pub(super) struct Residuals<T> {
    /// By item: −r_f for a variable, c(z) − b for an equality, and 0 for any other.
    pub items: Vec<T>,
    /// By side: r_g = y + g(z).
    pub sides: Vec<T>,
}

impl<T: Real> Residuals<T> {
    pub fn prepare(&mut self, bounds: &Bounds<T>) {
        zeros([&mut self.items], bounds.items());
        zeros([&mut self.sides], bounds.sides.len());
    }
}

/// An iterate's distance from a solution, in units.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Measures {
    pub mu: f64,
    /// ‖r_f‖.
    pub dual: f64,
    /// ‖r_g‖, with the equalities.
    pub primal: f64,
    /// min λᵢyᵢ / μ.
    pub centrality: f64,
}

impl Measures {
    #[inline]
    pub fn residual(&self) -> f64 {
        self.dual.max(self.primal)
    }

    #[inline]
    pub fn merit(&self) -> f64 {
        self.mu + self.residual()
    }

    pub fn iteration(&self, step: Step, alpha: f64) -> Iteration {
        Iteration {
            mu: self.mu,
            dual_residual: self.dual,
            primal_residual: self.primal,
            alpha,
            centrality: self.centrality,
            ..Iteration::blank(step)
        }
    }
}

/// The step lengths of (z, y) and of the multipliers. They differ only in an affine problem.
#[derive(Clone, Copy)]
pub(super) struct Lengths {
    pub primal: f64,
    pub dual: f64,
}

impl From<f64> for Lengths {
    fn from(alpha: f64) -> Self {
        Self { primal: alpha, dual: alpha }
    }
}

impl Lengths {
    pub fn shorter(self) -> f64 {
        self.primal.min(self.dual)
    }

    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self { primal: change(self.primal), dual: change(self.dual) }
    }
}

#[derive(Default)]
pub(super) struct Iterate<T> {
    sample: Sample<T>,
    slack: Vec<T>,
    multiplier: Vec<T>,
    /// The sides before the cones'.
    scalars: usize,
    cones: Cones<T>,
    residuals: Residuals<T>,
    measures: Measures,
}

impl<T: Field> Iterate<T> {
    pub fn prepare(&mut self, bounds: &Bounds<T>) {
        self.sample.prepare(bounds.variables, bounds.items());
        zeros([&mut self.slack, &mut self.multiplier], bounds.sides.len());
        self.residuals.prepare(bounds);
        self.scalars = bounds.scalar_sides;
        self.cones.prepare(bounds);
    }

    #[inline]
    pub fn sample(&self) -> &Sample<T> {
        &self.sample
    }

    /// y, by side.
    #[inline]
    pub fn slack(&self) -> &[T] {
        &self.slack
    }

    /// λ, by side.
    #[inline]
    pub fn multiplier(&self) -> &[T] {
        &self.multiplier
    }

    #[inline]
    pub fn scalars(&self) -> usize {
        self.scalars
    }

    /// With the scaling of the last linearization.
    #[inline]
    pub fn cones(&self) -> &Cones<T> {
        &self.cones
    }

    #[inline]
    pub fn residuals(&self) -> &Residuals<T> {
        &self.residuals
    }

    #[inline]
    pub fn measures(&self) -> Measures {
        self.measures
    }

    /// Moves to `point`, with the slack and the multiplier that `pair` gives each side from its number and its
    /// distance. A cone gets them as its eigenvalues. False outside the domain.
    pub fn place(
        &mut self,
        context: &mut Context<'_, T>,
        point: &Sample<T>,
        mut pair: impl FnMut(&Scaling<T>, usize, T) -> (T, T),
    ) -> bool {
        let bounds = context.functions.bounds;
        self.sample.copy_from(point);
        if !context.functions.oracle.is_latest(&self.sample) && !context.functions.evaluate(&mut self.sample)
        {
            return false;
        }
        for (index, side) in bounds.scalar_sides().iter().enumerate() {
            (self.slack[index], self.multiplier[index]) =
                pair(context.scaling, index, side.distance(&self.sample.values));
        }
        for (cone, head) in bounds.cone_sides() {
            let (values, sides) = (&self.sample.values[cone.clone()], head..head + cone.len());
            let pairs = eigenvalues(values).map(|distance| pair(context.scaling, head, distance));
            for (list, new) in [
                (&mut self.slack, pairs.map(|pair| pair.0)),
                (&mut self.multiplier, pairs.map(|pair| pair.1)),
            ] {
                list[sides.clone()].copy_from_slice(values);
                set_eigenvalues(&mut list[sides.clone()], new);
            }
        }
        self.sum_multipliers(bounds);
        let finite = context.functions.oracle.combine(&mut self.sample);
        self.find_residuals(bounds, context.scaling);
        self.measure(context);
        finite && self.linearize(context)
    }

    /// Moves to `point` with every product λᵢyᵢ at `mu`. A slack that need not equal its distance gets at
    /// least `least_slack` units.
    pub fn centre(
        &mut self,
        context: &mut Context<'_, T>,
        point: &Sample<T>,
        mu: f64,
        least_slack: f64,
    ) -> bool {
        let (bounds, affine) = (context.functions.bounds, context.functions.oracle.affine);
        let fences = bounds.scalar_sides - context.functions.layout.fences..bounds.scalar_sides;
        self.place(context, point, |scaling, index, distance| {
            let is_strict = index < bounds.variable_sides || fences.contains(&index);
            let least = if is_strict && !affine { T::ROUNDING } else { least_slack };
            let slack = larger(distance, T::of(least * scaling.value(bounds.sides[index].item)));
            (slack, T::of(mu * scaling.product() / slack.wide()))
        })
    }

    /// Sets H and J to their values here. False if one is not finite.
    #[inline]
    pub fn linearize(&mut self, context: &mut Context<'_, T>) -> bool {
        self.cones.scale(&self.slack[self.scalars..], &self.multiplier[self.scalars..]);
        context.functions.linearize(&mut self.sample)
    }

    /// Becomes `from` + α · `direction`. False outside the domain.
    #[inline]
    pub fn step(
        &mut self,
        context: &mut Context<'_, T>,
        from: &Self,
        direction: &Direction<T>,
        alpha: impl Into<Lengths>,
    ) -> bool {
        self.advance(context, from, direction, alpha.into()) && self.measure(context)
    }

    /// The same, but slacks and the bounds' multipliers take up as much of the nonlinear terms' error as they
    /// can without leaving the centre.
    pub fn curved_step(
        &mut self,
        context: &mut Context<'_, T>,
        from: &Self,
        direction: &Direction<T>,
        alpha: f64,
        removed: f64,
    ) -> bool {
        self.advance(context, from, direction, alpha.into()) && {
            self.absorb(context.functions.bounds, from, [1.0 - alpha, 1.0 - alpha * removed].map(T::of));
            self.measure(context)
        }
    }

    fn advance(
        &mut self,
        context: &mut Context<'_, T>,
        from: &Self,
        direction: &Direction<T>,
        alpha: Lengths,
    ) -> bool {
        let (bounds, primal, dual) = (context.functions.bounds, T::of(alpha.primal), T::of(alpha.dual));
        advance(&mut self.sample.values[..bounds.variables], &from.sample.values, primal, &direction.values);
        advance(&mut self.slack, &from.slack, primal, &direction.slack);
        advance(&mut self.multiplier, &from.multiplier, dual, &direction.multiplier);
        for &item in bounds.equalities() {
            self.sample.multipliers[item] =
                from.sample.multipliers[item] + dual * direction.multipliers[item];
        }
        self.sum_multipliers(bounds);
        if !context.functions.oracle.affine {
            // The slacks keep z inside its bounds, up to rounding.
            bounds.clamp(&mut self.sample.values);
        }
        context.functions.evaluate(&mut self.sample) && {
            self.find_residuals(bounds, context.scaling);
            true
        }
    }

    /// Takes up the part of each residual beyond the share `remaining` of that at `from`.
    fn absorb(&mut self, bounds: &Bounds<T>, from: &Self, remaining: [T; 2]) {
        let limit = T::of(ABSORBED_FACTOR);
        let least_product =
            T::of(ABSORBED_CENTRALITY / bounds.pairs() as f64) * dot(&self.slack, &self.multiplier);
        let toward = |value: T, wanted: T, partner: T| {
            smaller(
                larger(wanted, larger(value / limit, smaller(value, least_product / partner))),
                value * limit,
            )
        };
        for (index, side) in bounds.scalar_sides().iter().enumerate() {
            let (slack, multiplier) = (self.slack[index], self.multiplier[index]);
            if index < bounds.variable_sides {
                let error = self.residuals.items[side.item] - remaining[0] * from.residuals.items[side.item];
                self.multiplier[index] = toward(multiplier, multiplier - side.sign * error, slack);
                let change = side.sign * (self.multiplier[index] - multiplier);
                self.residuals.items[side.item] += change;
                self.sample.multipliers[side.item] += change;
            } else {
                let error = self.residuals.sides[index] - remaining[1] * from.residuals.sides[index];
                self.slack[index] = toward(slack, slack - error, multiplier);
                self.residuals.sides[index] += self.slack[index] - slack;
            }
        }
    }

    /// Sums the sides' multipliers into each item's.
    fn sum_multipliers(&mut self, bounds: &Bounds<T>) {
        let mut previous = (usize::MAX, T::zero());
        for (side, &multiplier) in bounds.sides.iter().zip(&self.multiplier) {
            let earlier = if side.item == previous.0 { previous.1 } else { T::zero() };
            previous = (side.item, earlier + side.sign * multiplier);
            self.sample.multipliers[side.item] = previous.1;
        }
    }

    fn find_residuals(&mut self, bounds: &Bounds<T>, scaling: &Scaling<T>) {
        let Sample { values, multipliers, lagrangian, .. } = &self.sample;
        advance(&mut self.residuals.items, lagrangian, T::one(), multipliers);
        for (position, &item) in bounds.fixed.iter().enumerate() {
            self.residuals.items[item] = if position < bounds.fixed_variables {
                T::zero()
            } else {
                scaling.beyond_noise(item, values[item] - bounds.limits[item].0)
            };
        }
        for ((residual, side), &slack) in self.residuals.sides.iter_mut().zip(&bounds.sides).zip(&self.slack)
        {
            let difference = scaling.beyond_noise(side.item, slack - side.distance(values));
            let rounding = T::of(SLACK_ROUNDINGS * T::ROUNDING) * slack;
            *residual = if difference.abs() <= rounding { T::zero() } else { difference };
        }
    }

    /// Takes the measures in the present units. False if one is not finite.
    pub fn measure(&mut self, context: &Context<'_, T>) -> bool {
        let (bounds, weights, product) =
            (context.functions.bounds, context.scaling.weights(), context.scaling.product());
        let Residuals { items, sides } = &self.residuals;
        let square = |residual: T, item: usize| (residual.wide() * weights[item].wide()).powi(2);
        let dual: f64 = (0..bounds.variables).map(|item| square(items[item], item)).sum();
        let (variable_sides, row_sides) = bounds.sides.split_at(bounds.variable_sides);
        let primal = bounds.equalities().iter().map(|&item| square(items[item], item)).sum::<f64>()
            + variable_sides
                .iter()
                .zip(sides)
                .map(|(side, &residual)| (residual / weights[side.item]).wide().powi(2))
                .sum::<f64>()
            + row_sides
                .iter()
                .zip(&sides[bounds.variable_sides..])
                .map(|(side, &residual)| square(residual, side.item))
                .sum::<f64>();
        let [slack, multiplier] =
            [&self.slack, &self.multiplier].map(|values| Moved { values, step: values, length: T::zero() });
        let (mean, least) = self.products(slack, multiplier);
        let mean_root = |sum: f64, count: usize| (sum / (count.max(1) as f64 * product)).sqrt();
        self.measures = Measures {
            mu: mean / product,
            dual: mean_root(dual, bounds.variables),
            primal: mean_root(primal, bounds.sides.len() + bounds.equalities().len()),
            centrality: if mean > 0.0 { least / mean } else { 0.0 },
        };
        self.measures.merit().is_finite()
    }

    /// The mean and the least of λᵢyᵢ after a step, unscaled.
    #[inline]
    pub fn products_after(&self, direction: &Direction<T>, alpha: impl Into<Lengths>) -> (f64, f64) {
        let alpha = alpha.into();
        self.products(
            Moved { values: &self.slack, step: &direction.slack, length: T::of(alpha.primal) },
            Moved { values: &self.multiplier, step: &direction.multiplier, length: T::of(alpha.dual) },
        )
    }

    /// A pair that is not positive counts as 0 for the least, since λᵢyᵢ ≥ γμ would also hold with both negative.
    #[inline]
    fn products(&self, slack: Moved<'_, T>, multiplier: Moved<'_, T>) -> (f64, f64) {
        let of_cones = match self.cones.count() {
            0 => (0.0, f64::INFINITY),
            _ => self.cones.products(slack.from(self.scalars), multiplier.from(self.scalars)),
        };
        let pairs = slack.iter().zip(multiplier.iter()).take(self.scalars);
        let (sum, least) = pairs.fold(of_cones, |(sum, least), (slack, multiplier)| {
            let product = slack.wide() * multiplier.wide();
            (sum + product, smaller(least, if slack > T::zero() { product } else { 0.0 }))
        });
        (sum / (self.scalars + self.cones.count()).max(1) as f64, least)
    }

    /// Whether λᵢ(α)yᵢ(α) ≥ γμ(α) > 0, which needs no evaluation.
    #[inline]
    pub fn stays_central(&self, direction: &Direction<T>, alpha: impl Into<Lengths>, gamma: f64) -> bool {
        let (mean, least) = self.products_after(direction, alpha);
        least > 0.0 && least >= gamma * mean
    }

    /// The step lengths at which a slack and a multiplier first reach zero, or `limit` if that is less.
    pub fn reach(&self, direction: &Direction<T>, limit: f64) -> Lengths {
        Lengths {
            primal: self.reach_of(&self.slack, &direction.slack, limit),
            dual: self.reach_of(&self.multiplier, &direction.multiplier, limit),
        }
    }

    #[inline(always)]
    fn reach_of(&self, values: &[T], changes: &[T], limit: f64) -> f64 {
        let mut reach = T::of(match self.cones.count() {
            0 => limit,
            _ => self.cones.reach(&values[self.scalars..], &changes[self.scalars..], limit),
        });
        let shorten = |reach: T, (&value, &change): (&T, &T)| {
            if value + reach * change < T::zero() { -value / change } else { reach }
        };
        // Few sides shorten the step, and looking at several at once vectorizes.
        let ((values, last_values), (changes, last_changes)) =
            (values[..self.scalars].as_chunks::<8>(), changes[..self.scalars].as_chunks::<8>());
        for (values, changes) in values.iter().zip(changes) {
            if (0..8).fold(false, |any, at| any | (values[at] + reach * changes[at] < T::zero())) {
                reach = values.iter().zip(changes).fold(reach, shorten);
            }
        }
        reach = last_values.iter().zip(last_changes).fold(reach, shorten);
        reach.wide()
    }

    /// The mean of the residuals of `at`, each weighted by the move from here of the unknown that it pairs
    /// with. It is in the units of μ, and like μ it does not depend on the model's own.
    pub fn weighted_residual(&self, context: &Context<'_, T>, direction: &Direction<T>, at: &Self) -> f64 {
        let (bounds, Residuals { items, sides }) = (context.functions.bounds, &at.residuals);
        let term = |weight: T, residual: T| (weight.wide() * residual.wide()).abs();
        let variables: f64 = direction.values[..bounds.variables]
            .iter()
            .zip(items)
            .map(|(&step, &residual)| term(step, residual))
            .sum();
        let equalities: f64 =
            bounds.equalities().iter().map(|&item| term(direction.multipliers[item], items[item])).sum();
        let pairs = self.multiplier.iter().zip(&direction.multiplier).zip(sides);
        let sides: f64 =
            pairs.map(|((&multiplier, &step), &residual)| term(multiplier + step.abs(), residual)).sum();
        (variables + equalities + sides) / (bounds.pairs().max(1) as f64 * context.scaling.product())
    }
}
