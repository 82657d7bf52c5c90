//! The paper's system (48), with the slacks and the bounds eliminated.
//!
//! For a side with sign σ on an item of value v, residual r and complementarity target t,
//!
//! ```text
//! Δy = −r − σ Δv,    Δλ = (t − λ Δy) / y,    so    Δν = Σ σ (t + λ r) / y  +  (Σ λ / y) Δv.
//! ```

use super::direction::Direction;
use super::iterate::{Iterate, Lengths, Residuals};
use crate::newton::{Accuracy, Regularization};
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::{add_scaled, is_finite};

/// A linear solve may leave this share of the residual, or that share of μ if it is larger.
const RESIDUAL_ERROR: f64 = 1e-2;
const MU_ERROR: f64 = 1e-3;

/// The constraints' residual stays above this share of μ. Without an interior, the multipliers grow as μ over
/// that residual, and would drown the other rows in rounding (Haeser, Hinder and Ye, 2021).
const INFEASIBILITY: f64 = 1e-2;

/// How much of the stationarity residual and of the constraints' residual a step removes.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    pub dual: f64,
    pub primal: f64,
}

impl Shares {
    pub fn both(share: f64) -> Self {
        Self { dual: share, primal: share }
    }
}

/// A change of `mu` + `own` · λᵢyᵢ in each product.
#[derive(Clone, Copy, Default)]
pub(super) struct Change<T> {
    pub mu: T,
    pub own: T,
}

/// The system at one iterate.
#[derive(Clone, Copy)]
pub(super) struct Equations<'a, T>(pub &'a Iterate<T>);

impl<T: Field> Equations<'_, T> {
    /// Sets the diagonal of the Newton system. The caller may add to it before factoring.
    pub fn set_weights(self, context: &mut Context<'_, T>) {
        let (bounds, weights) = (context.functions.bounds, &mut context.system.weights);
        weights.fill(T::zero());
        for ((side, &slack), &multiplier) in
            bounds.scalar_sides().iter().zip(self.0.slack()).zip(self.0.multiplier())
        {
            weights[side.item] += multiplier / slack;
        }
        for &item in &bounds.fixed {
            weights[item] = T::infinity();
        }
        weights[bounds.variables..].iter_mut().for_each(|weight| *weight = T::one() / *weight);
        self.0.cones().write_weights(bounds, context.frames, weights);
        context.turn_jacobian();
    }

    /// Factors the system and solves for the affine-scaling direction. If that solve shows the factors to
    /// be unstable, they are made again with more care. False if none will do.
    pub fn factor_and_predict(
        self,
        context: &mut Context<'_, T>,
        regularization: Regularization,
        affine: &mut Direction<T>,
    ) -> bool {
        loop {
            context.factor(regularization);
            let accuracy = self.solve_centred(context, 0.0, affine);
            if !context.system.respond_to(&accuracy) {
                return accuracy.error.is_finite();
            }
        }
    }

    /// Solves for σ̃ = `centering`.
    pub fn solve_centred(
        self,
        context: &mut Context<'_, T>,
        centering: f64,
        out: &mut Direction<T>,
    ) -> Accuracy {
        let change = Change { mu: self.target(context, centering), own: -T::one() };
        self.write_targets(change, out);
        self.solve(context, Some((self.0.residuals(), Shares::both(1.0))), out)
    }

    /// Sets the changes in the products that the next solve into `out` aims at.
    #[inline]
    pub fn write_targets(self, Change { mu, own }: Change<T>, out: &mut Direction<T>) {
        let (scalars, cones) = out.multiplier.split_at_mut(self.0.scalars());
        for ((target, &slack), &multiplier) in scalars.iter_mut().zip(self.0.slack()).zip(self.0.multiplier())
        {
            *target = mu + own * slack * multiplier;
        }
        self.0.cones().write_targets(mu, own, cones);
    }

    /// Adds to those targets a function of the products (`kept` · y + αΔy)(`kept` · λ + αΔλ).
    #[inline]
    pub fn add_to_targets(
        self,
        (kept, alpha, along): (T, Lengths, &Direction<T>),
        change: impl Fn(T) -> T,
        out: &mut Direction<T>,
    ) {
        let (first, primal, dual) = (self.0.scalars(), T::of(alpha.primal), T::of(alpha.dual));
        let (scalars, cones) = out.multiplier.split_at_mut(first);
        let slacks =
            self.0.slack().iter().zip(&along.slack).map(|(&slack, &step)| kept * slack + primal * step);
        let multipliers = self.0.multiplier().iter().zip(&along.multiplier);
        for ((target, slack), (&multiplier, &step)) in scalars.iter_mut().zip(slacks).zip(multipliers) {
            *target += change(slack * (kept * multiplier + dual * step));
        }
        let steps = [(primal, &along.slack[first..]), (dual, &along.multiplier[first..])];
        self.0.cones().add_products(kept, steps, change, cones);
    }

    /// The change in Σ λᵢyᵢ that the targets ask for.
    pub fn total_target(self, out: &Direction<T>) -> f64 {
        let (scalars, cones) = out.multiplier.split_at(self.0.scalars());
        scalars.iter().map(|target| target.wide()).sum::<f64>() + self.0.cones().total(cones)
    }

    /// The shares for a step that aims at `centering` times μ.
    pub fn shares(self, context: &Context<'_, T>, centering: f64) -> Shares {
        let measures = self.0.measures();
        let share = |residual: f64, least: f64| {
            1.0 - centering.min(1.0).min(least * centering * measures.mu / residual)
        };
        Shares {
            dual: if context.functions.oracle.affine { share(measures.dual, INFEASIBILITY) } else { 1.0 },
            primal: share(measures.primal, INFEASIBILITY),
        }
    }

    /// σμ, unscaled.
    #[inline]
    pub fn target(self, context: &Context<'_, T>, centering: f64) -> T {
        T::of(centering * self.0.measures().mu * context.scaling.product())
    }

    /// Solves for the step that meets the targets in `out`, and removes a multiple of some residuals.
    #[inline]
    pub fn solve(
        self,
        context: &mut Context<'_, T>,
        removed: Option<(&Residuals<T>, Shares)>,
        out: &mut Direction<T>,
    ) -> Accuracy {
        self.solve_within(context, removed, self.accuracy(), out)
    }

    /// The error that a solve may leave.
    #[inline]
    fn accuracy(self) -> f64 {
        let measures = self.0.measures();
        (RESIDUAL_ERROR * measures.residual()).max(MU_ERROR * measures.mu)
    }

    /// The same as [`Self::solve`], with the error that the solve may leave.
    pub fn solve_within(
        self,
        context: &mut Context<'_, T>,
        removed: Option<(&Residuals<T>, Shares)>,
        accuracy: f64,
        out: &mut Direction<T>,
    ) -> Accuracy {
        let bounds = context.functions.bounds;
        let (variables, sides) = (bounds.variables, bounds.scalar_sides);
        let (targets, cone_targets) = out.multiplier.split_at_mut(sides);
        let (slack, multiplier) = (&self.0.slack()[..sides], &self.0.multiplier()[..sides]);
        // `slack` first holds −r, and `values` the part of Δν that does not depend on Δv.
        let (changes, offsets) = (&mut out.slack[..sides], &mut out.values[..]);
        match removed {
            Some((residuals, shares)) => {
                let share = T::of(-shares.primal);
                changes
                    .iter_mut()
                    .zip(&residuals.sides)
                    .for_each(|(change, &residual)| *change = share * residual);
            }
            None => changes.fill(T::zero()),
        }
        offsets.fill(T::zero());
        let scalar_sides = &bounds.sides[..sides];
        for at in 0..sides {
            offsets[scalar_sides[at].item] +=
                scalar_sides[at].sign * (targets[at] - multiplier[at] * changes[at]) / slack[at];
        }
        let system = &mut *context.system;
        let (top, bottom) = system.vector.split_at_mut(variables);
        top.iter_mut().zip(&*offsets).for_each(|(entry, &offset)| *entry = -offset);
        for ((entry, &offset), &weight) in
            bottom.iter_mut().zip(&offsets[variables..]).zip(&system.weights[variables..])
        {
            *entry = -offset * weight;
        }
        if let Some((residuals, shares)) = removed {
            add_scaled(&mut system.vector[..variables], T::of(-shares.dual), &residuals.items);
            add_scaled(&mut system.vector[variables..], T::of(-shares.primal), &residuals.items[variables..]);
        }
        let of_cones = removed.map(|(residuals, shares)| (T::of(shares.primal), &residuals.sides[sides..]));
        self.0.cones().write_right_side(bounds, cone_targets, of_cones, &mut system.vector);
        let accuracy = context.solve(accuracy);

        let (solution, weights) = (&context.system.vector, &context.system.weights);
        out.values[..variables].copy_from_slice(&solution[..variables]);
        out.multipliers[variables..].copy_from_slice(&solution[variables..]);
        let rows = out.values[variables..].iter_mut().zip(&solution[variables..]).zip(&weights[variables..]);
        for ((value, &change), &weight) in rows {
            *value = if is_finite(weight) { (change - *value) * weight } else { T::zero() };
        }
        changes
            .iter_mut()
            .zip(scalar_sides)
            .for_each(|(change, side)| *change -= side.sign * out.values[side.item]);
        for at in 0..sides {
            targets[at] = (targets[at] - multiplier[at] * changes[at]) / slack[at];
        }
        self.0.cones().read_step(bounds, solution, &mut out.slack[sides..], cone_targets);
        accuracy
    }
}
