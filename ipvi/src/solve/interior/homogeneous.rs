//! A step on the homogeneous model of Andersen and Ye (1999).
//!
//! An infeasible method crawls when its start is smaller than a solution, and for ever if there is none. The
//! homogeneous model adds a pair τ, κ, and stands for the point (z, λ, y) / τ. It can lower τ, which enlarges
//! that point as far as the problem needs. Here the point is divided by τ after every step, so τ = 1, and
//! with d(r, t) the solution of (48) for residuals r and changes t in the products, the step is
//!
//! ```text
//! Δ = d(ηr, t) + Δτ d(r, −2λy),    Δτ (κ + λᵀy + rᵀd(r, −2λy)) = t_κ + Σt + η(κ + λᵀy) − rᵀd(ηr, t).
//! ```

use super::corrector::{Attempt, Found, Prediction};
use super::direction::{Direction, backtracking};
use super::equations::{Change, Equations, Shares};
use super::iterate::Iterate;
use crate::problem::bounds::Bounds;
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::dot;

/// A step goes this share of the way to the boundary, and shrinks by that factor until it is central.
const TO_BOUNDARY: f64 = 0.99;
const RETREAT: f64 = 0.9;

#[derive(Default)]
pub(super) struct Homogeneous<T> {
    /// κ over μ.
    kappa: f64,
    /// The product of the factors by which τ has changed, and the last of them.
    tau: f64,
    last_change: f64,
    /// d(r, −2λy).
    radial: Direction<T>,
    predicted: Direction<T>,
}

/// Δτ and Δκ.
#[derive(Clone, Copy)]
struct Pair {
    tau: f64,
    kappa: f64,
}

impl<T: Field> Homogeneous<T> {
    pub fn reset(&mut self, bounds: &Bounds<T>) {
        (self.kappa, self.tau, self.last_change) = (1.0, 1.0, 1.0);
        self.radial.prepare(bounds);
        self.predicted.prepare(bounds);
    }

    /// τ, had it never been reset to 1. It tends to 0 exactly if there is no solution.
    pub fn tau(&self) -> f64 {
        self.tau
    }

    /// The factor by which the last step changed τ.
    pub fn last_change(&self) -> f64 {
        self.last_change
    }

    pub fn step(
        &mut self,
        context: &mut Context<'_, T>,
        prediction: Prediction<'_, T>,
        attempt: &mut Attempt<T>,
    ) -> Option<Found> {
        let (Prediction { current, affine, omega, .. }, bounds) = (prediction, context.functions.bounds);
        let (equations, slack, multiplier) = (Equations(current), current.slack(), current.multiplier());
        let removing = |share: f64| Some((current.residuals(), Shares::both(share)));
        let gap = dot(slack, multiplier).wide();
        let kappa = self.kappa * gap / bounds.pairs() as f64;
        equations.write_targets(Change { mu: T::zero(), own: T::of(-2.0) }, &mut self.radial);
        equations.solve(context, removing(1.0), &mut self.radial);
        let pivot = kappa + gap + residual_product(bounds, current, &self.radial);

        let tau = -residual_product(bounds, current, affine) / pivot;
        let predicted = Pair { tau, kappa: -kappa * (1.0 + tau) };
        self.predicted.prepare(bounds);
        self.predicted.add(T::one(), affine);
        self.predicted.add(T::of(tau), &self.radial);
        let centering = (1.0 - reach(current, &self.predicted, kappa, predicted).min(1.0)).powi(3);
        let target = centering * (gap + kappa) / (bounds.pairs() + 1) as f64;

        let direction = &mut attempt.direction;
        equations.write_targets(Change { mu: T::of(target), own: -T::one() }, direction);
        equations.add_to_targets((T::of(tau), 1.0.into(), &self.predicted), |product| -product, direction);
        let total = equations.total_target(direction);
        equations.solve(context, removing(1.0 - centering), direction);
        let own_target = target - kappa - predicted.tau * predicted.kappa;
        let tau = (own_target + total + (1.0 - centering) * (kappa + gap)
            - residual_product(bounds, current, direction))
            / pivot;
        let pair = Pair { tau, kappa: own_target - kappa * tau };
        direction.add(T::of(tau), &self.radial);

        let first = (TO_BOUNDARY * reach(current, direction, kappa, pair)).min(1.0);
        let alpha = backtracking(first, RETREAT).find(|&alpha| {
            let length = alpha / (1.0 + alpha * tau);
            current.stays_central(direction, length, omega.gamma)
                && attempt.trial.step(context, current, direction, length)
                && omega.contains(&attempt.trial.measures())
        })?;
        self.last_change = 1.0 + alpha * tau;
        self.tau *= self.last_change;
        self.kappa = (kappa + alpha * pair.kappa)
            / self.last_change
            / (attempt.trial.measures().mu * context.scaling.product());
        Some(Found { alpha, kept: alpha / first })
    }
}

/// rᵀd.
fn residual_product<T: Field>(bounds: &Bounds<T>, at: &Iterate<T>, direction: &Direction<T>) -> f64 {
    let (items, variables) = (&at.residuals().items, bounds.variables);
    (dot(&items[variables..], &direction.multipliers[variables..])
        - dot(&items[..variables], &direction.values)
        + dot(&at.residuals().sides, &direction.multiplier))
    .wide()
}

/// The length of the homogeneous step to the boundary. The divided point moves by α / (1 + α Δτ).
fn reach<T: Field>(current: &Iterate<T>, direction: &Direction<T>, kappa: f64, pair: Pair) -> f64 {
    let divided = current.reach(direction, 1.0 / T::ROUNDING).shorter();
    1.0 / (1.0 / divided - pair.tau).max(-pair.tau).max(-pair.kappa / kappa).max(0.0)
}
