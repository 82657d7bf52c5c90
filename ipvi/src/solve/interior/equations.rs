//! The paper's system (48), with the slacks and the bounds eliminated.
//!
//! For a side with sign σ on an item of value v, residual r and complementarity target t,
//!
//! ```text
//! Δy = −r − σ Δv,    Δλ = (t − λ Δy) / y,    so    Δν = Σ σ (t + λ r) / y  +  (Σ λ / y) Δv.
//! ```

use super::direction::Direction;
use super::iterate::{Iterate, Residuals};
use crate::newton::{Accuracy, Regularization};
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::add_scaled;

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

/// The system at one iterate.
#[derive(Clone, Copy)]
pub(super) struct Equations<'a, T>(pub &'a Iterate<T>);

impl<T: Field> Equations<'_, T> {
    /// Sets the diagonal of the Newton system. The caller may add to it before factoring.
    pub fn set_weights(self, context: &mut Context<'_, T>) {
        let (bounds, weights) = (context.functions.bounds, &mut context.system.weights);
        weights.fill(T::zero());
        for ((side, &slack), &multiplier) in bounds.sides.iter().zip(self.0.slack()).zip(self.0.multiplier())
        {
            weights[side.item] += multiplier / slack;
        }
        for &item in &bounds.fixed {
            weights[item] = T::infinity();
        }
        weights[bounds.variables..].iter_mut().for_each(|weight| *weight = T::one() / *weight);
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
        let (target, slack, multiplier) =
            (self.target(context, centering), self.0.slack(), self.0.multiplier());
        self.solve(
            context,
            Some((self.0.residuals(), Shares::both(1.0))),
            |side| target - slack[side] * multiplier[side],
            out,
        )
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

    /// Solves for the step that removes a multiple of some residuals and changes each product λᵢyᵢ by `change(i)`.
    #[inline]
    pub fn solve(
        self,
        context: &mut Context<'_, T>,
        removed: Option<(&Residuals<T>, Shares)>,
        change: impl Fn(usize) -> T,
        out: &mut Direction<T>,
    ) -> Accuracy {
        out.multiplier.iter_mut().enumerate().for_each(|(side, target)| *target = change(side));
        self.solve_for_targets(context, removed, self.accuracy(), out)
    }

    /// The error that a solve may leave.
    #[inline]
    pub fn accuracy(self) -> f64 {
        let measures = self.0.measures();
        (RESIDUAL_ERROR * measures.residual()).max(MU_ERROR * measures.mu)
    }

    /// The same, with the changes in `out.multiplier`, and the error that the solve may leave.
    pub fn solve_for_targets(
        self,
        context: &mut Context<'_, T>,
        removed: Option<(&Residuals<T>, Shares)>,
        accuracy: f64,
        out: &mut Direction<T>,
    ) -> Accuracy {
        let bounds = context.functions.bounds;
        let (variables, sides) = (bounds.variables, bounds.sides.len());
        let (slack, multiplier, targets) =
            (&self.0.slack()[..sides], &self.0.multiplier()[..sides], &mut out.multiplier[..sides]);
        let side_residual = |side: usize| {
            removed.map_or(T::zero(), |(residuals, shares)| T::of(shares.primal) * residuals.sides[side])
        };

        // `values` first holds the part of Δν that does not depend on Δv.
        let offsets = &mut out.values[..];
        offsets.fill(T::zero());
        for (index, side) in bounds.sides.iter().enumerate() {
            offsets[side.item] +=
                side.sign * (targets[index] + multiplier[index] * side_residual(index)) / slack[index];
        }
        let system = &mut *context.system;
        for (item, (entry, &offset)) in system.vector.iter_mut().zip(&*offsets).enumerate() {
            *entry = if item < variables { -offset } else { -offset * system.weights[item] };
        }
        if let Some((residuals, shares)) = removed {
            add_scaled(&mut system.vector[..variables], T::of(-shares.dual), &residuals.items);
            add_scaled(&mut system.vector[variables..], T::of(-shares.primal), &residuals.items[variables..]);
        }
        let accuracy = context.solve(accuracy);

        let (solution, weights) = (&context.system.vector, &context.system.weights);
        out.values[..variables].copy_from_slice(&solution[..variables]);
        out.multipliers[variables..].copy_from_slice(&solution[variables..]);
        for ((value, &change), &weight) in out.values.iter_mut().zip(solution).zip(weights).skip(variables) {
            *value = if weight.is_finite() { (change - *value) * weight } else { T::zero() };
        }
        for (index, side) in bounds.sides.iter().enumerate() {
            let change = -side_residual(index) - side.sign * out.values[side.item];
            out.slack[index] = change;
            targets[index] = (targets[index] - multiplier[index] * change) / slack[index];
        }
        accuracy
    }
}
