//! The step back along a line of solutions. It decides nothing.
//!
//! Where the solutions have no end, as for a free variable written p − m, the interior steps may follow them so far
//! that the objective is lost in rounding. For a slight D, (K + D)⁻¹D keeps the part of a vector that lies in the null
//! space of the Newton matrix K. So it turns the way back to the start into a step among the solutions.

use super::{NewtonStep, REVISIONS, room_along};
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::verdict::residual::Residual;

/// Each projection leaves √ε of the other parts.
const PROJECTIONS: usize = 2;
/// A step is worth taking if it brings some variable back by this share of its way.
const WORTHWHILE: f64 = 0.1;
/// A variable that would end the step within this share of it is as good as on its bound. A few steps of that share would
/// not undo a drift of many orders.
const BLOCKED: f64 = 0.1;

impl NewtonStep {
    /// Finds the step from a solution. False if none of the variables that are `far` can come back.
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
            }
        }
        for revision in 0.. {
            self.factor(T::ROUNDING.sqrt());
            self.project(way);
            if revision == REVISIONS || !self.hold_blockers(bounds, point) {
                break;
            }
        }
        (0..variables)
            .any(|item| is_far(item) && way(item) != 0.0 && self.step[item] / way(item) > WORTHWHILE)
    }

    /// Makes the step the part of `way` that stays among the solutions.
    fn project(&mut self, way: impl Fn(usize) -> f64) {
        let variables = self.moves.len();
        self.step[..variables].iter_mut().enumerate().for_each(|(item, step)| *step = way(item));
        for _ in 0..PROJECTIONS {
            for (item, force) in self.scratch.iter_mut().enumerate() {
                let moves = item < variables && self.included[item];
                *force = if moves { -self.system.weights[item] * self.step[item] } else { 0.0 };
            }
            self.solve();
            self.step.copy_from_slice(&self.system.vector);
        }
        self.step[variables..].fill(0.0);
    }

    /// Holds the variables whose bounds would end the step before it has begun. Says whether there were any.
    fn hold_blockers<T: Field>(&mut self, bounds: &Bounds<T>, point: &Sample<T>) -> bool {
        let mut changed = false;
        for (item, &step) in self.step[..bounds.variables].iter().enumerate() {
            if self.included[item] && room_along(bounds, point, item, step) < BLOCKED * step.abs() {
                (self.included[item], changed) = (false, true);
            }
        }
        changed
    }
}
