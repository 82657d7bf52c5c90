//! Whether a trial point of a nonlinear problem is better than the iterate that it came from.

use super::direction::Direction;
use super::iterate::Iterate;
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::dot;

/// Armijo's constant: a step must remove this share of what it would remove from an affine problem.
const SUFFICIENT_DECREASE: f64 = 0.01;
/// A full step may add this share of μ to the weighted residual.
const MU_SHARE: f64 = 0.5;
/// The weighted residual overlooks a row whose own unknown hardly moves, so the norm may grow only this much.
const NORM_GROWTH: f64 = 100.0;
/// Wolfe's constant: a step has gone too far when the barrier function rises at this share of the rate at
/// which it fell.
const OVERSHOOT: f64 = 0.3;
/// The barrier function counts only when the constraints' residual is below this share of the other.
const FEASIBLE: f64 = 0.01;

/// Whether the residuals have fallen, or are small beside μ. Where Φ is flat they cannot fall, so a point
/// also passes if they are no larger and Φ still pushes along the step.
pub(super) fn is_acceptable<T: Field>(
    context: &Context<'_, T>,
    current: &Iterate<T>,
    trial: &Iterate<T>,
    direction: &Direction<T>,
    alpha: f64,
) -> bool {
    match barrier_slope(context, current, trial, direction, alpha) {
        Some(slope) if slope > OVERSHOOT => return false,
        Some(slope) if slope <= 0.0 => return true,
        _ => {}
    }
    let (before, after) = (
        current.weighted_residual(context, direction, current),
        current.weighted_residual(context, direction, trial),
    );
    let (measures, variables) = (current.measures(), context.functions.bounds.variables);
    let allowed = (1.0 - SUFFICIENT_DECREASE * alpha) * before + MU_SHARE * alpha * measures.mu;
    (trial.measures().residual() <= NORM_GROWTH * measures.merit().max(measures.merit().sqrt()))
        && (after <= allowed
            || (after <= before && dot(&trial.residuals().items[..variables], &direction.values) < T::zero()))
}

/// The slope of a convex program's barrier function at the trial point, where that at the iterate is −1.
///
/// Residuals mislead where Φ saturates, since a step far past the minimum leaves them no larger, and where
/// Φ stiffens, since a good step makes them grow. Along a line the slope only rises, so it tells. `None`
/// unless Φ is a nonlinear gradient, the constraints are affine and hold, and rounding plays no part yet.
pub(super) fn barrier_slope<T: Field>(
    context: &Context<'_, T>,
    current: &Iterate<T>,
    trial: &Iterate<T>,
    direction: &Direction<T>,
    alpha: f64,
) -> Option<f64> {
    let (oracle, measures) = (&*context.functions.oracle, current.measures());
    let applies = oracle.is_gradient && !oracle.affine && oracle.affine_rows;
    if !(applies && measures.primal < FEASIBLE * measures.dual && measures.dual > T::ROUNDING.sqrt()) {
        return None;
    }
    let (map, step) = (&current.sample().map, &direction.values[..context.functions.bounds.variables]);
    let rise = step
        .iter()
        .zip(&trial.sample().map)
        .zip(map)
        .map(|((&step, &after), &before)| (step * (after - before)).wide());
    // The Lagrangian's slope with the new multipliers, and the barrier's curvature Σ (λ / y) Δy².
    let start =
        dot(step, &current.residuals().items).wide() - dot(&direction.slack, &direction.multiplier).wide();
    let (scalars, cones) = direction.slack.split_at(current.scalars());
    let sides = scalars.iter().zip(current.slack()).zip(current.multiplier());
    let barrier = current.cones().curvature(cones)
        + sides
            .map(|((&change, &slack), &multiplier)| (multiplier / slack * change * change).wide())
            .sum::<f64>();
    (barrier > start).then(|| (start + rise.sum::<f64>() - (1.0 - alpha) * barrier) / (barrier - start))
}
