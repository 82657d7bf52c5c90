//! The step back along a line of solutions. It decides nothing.
//!
//! Where the solutions have no end, as for a free variable written p − m, the interior steps may follow them so far
//! that the objective is lost in rounding. For a slight D, (K + D)⁻¹D keeps the part of a vector that lies in the null
//! space of the Newton matrix K. So it turns the way back to the start into a step among the solutions.

use super::NewtonStep;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::verdict::residual::Residual;

/// Each projection leaves √ε of the other parts.
const PROJECTIONS: usize = 2;
/// A step is worth taking if it brings some variable back by this share of its way.
const WORTHWHILE: f64 = 0.1;

impl NewtonStep {
    /// Finds the step from a solution for the variables that are `far`. False if they cannot come back.
    pub fn retreat<T: Field>(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        tolerance: f64,
        is_far: impl Fn(usize) -> bool,
    ) -> bool {
        let (bounds, variables) = (functions.bounds, functions.bounds.variables);
        let way = |item: usize| {
            let (start, (lower, upper)) = (functions.layout.start[item], bounds.limits[item]);
            (start.unwrap_or(T::zero()).max(lower).min(upper) - point.values[item]).wide()
        };
        self.load(functions);
        for item in 0..bounds.items() {
            self.harmless[item] = residual.harmless(point, item, tolerance);
            self.included[item] = residual.is_active(bounds, point, item, tolerance) == (item >= variables);
            if item < variables {
                self.set_moves(item, point.values[item], tolerance);
                self.included[item] &= self.harmless[item] > 0.0;
                self.step[item] = if self.included[item] && is_far(item) { way(item) } else { 0.0 };
            }
        }
        self.factor(T::ROUNDING.sqrt());
        for _ in 0..PROJECTIONS {
            for (item, force) in self.scratch.iter_mut().enumerate() {
                let moves = item < variables && self.included[item];
                *force = if moves { -self.system.weights[item] * self.step[item] } else { 0.0 };
            }
            self.solve();
            self.step.copy_from_slice(&self.system.vector);
        }
        self.step[variables..].fill(0.0);
        (0..variables)
            .any(|item| is_far(item) && way(item) != 0.0 && self.step[item] / way(item) > WORTHWHILE)
    }
}
