//! Judging a step of a convex program by the slope of its barrier function.
//!
//! Residuals mislead where Φ saturates, since a step far past the minimum leaves them no larger, and
//! where Φ stiffens, since a good step makes them grow. Along a line the slope only rises, so it tells.

use super::run::{Run, Workspace};
use crate::real::Field;
use crate::vector::dot;

/// The slope counts only when the constraints' residual is below this share of the other.
const FEASIBLE: f64 = 0.01;

impl<T: Field> Run<'_, T> {
    /// The slope at the trial point, where that at the current iterate is −1. `None` unless Φ is a
    /// nonlinear gradient, the constraints are affine and hold, and rounding plays no part yet.
    pub fn trial_slope(&self, alpha: f64) -> Option<f64> {
        let Workspace { current, trial, direction, oracle, .. } = &*self.work;
        let gauge = &current.gauge;
        let applies = self.has_objective && !oracle.affine && oracle.affine_rows;
        if !(applies && gauge.primal < FEASIBLE * gauge.dual && gauge.dual > T::ROUNDING.sqrt()) {
            return None;
        }
        let (map, step) = (&current.sample.map, &direction.values[..current.sample.map.len()]);
        let rise = step
            .iter()
            .zip(&trial.sample.map)
            .zip(map)
            .map(|((&step, &after), &before)| (step * (after - before)).wide());
        // The Lagrangian's slope with the new multipliers, and the barrier's curvature Σ (λ / y) Δy².
        let start =
            dot(step, &current.residuals.items).wide() - dot(&direction.slack, &direction.multiplier).wide();
        let sides = direction.slack.iter().zip(&current.slack).zip(&current.multiplier);
        let barrier: f64 =
            sides.map(|((&change, &slack), &multiplier)| (multiplier / slack * change * change).wide()).sum();
        (barrier > start).then(|| (start + rise.sum::<f64>() - (1.0 - alpha) * barrier) / (barrier - start))
    }
}
