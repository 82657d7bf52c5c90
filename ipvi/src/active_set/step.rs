//! Newton's step with a guess of the bounds that hold.

use super::{ActiveSystem, Units};
use crate::Real;
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::vector::zeros;

/// All lists are by item.
#[derive(Default)]
pub(crate) struct NewtonStep {
    pub system: ActiveSystem,
    pub holds: Vec<Hold>,
    /// (Δz, Δν). It takes held variables to their bounds, and the multipliers of free constraints to 0.
    pub step: Vec<f64>,
    /// f and c after the step, by the linearization.
    pub predicted: Vec<f64>,
    solved: Vec<f64>,
}

impl NewtonStep {
    /// Sets memory aside, so that no later step on a problem of this shape allocates.
    pub fn reserve<T: Real>(&mut self, functions: &Functions<'_, T>) {
        self.load(functions);
        self.hold(functions.bounds, |_| Hold::Free);
        self.system.factor(&Units::<T>::default(), |_| true, 1.0);
        self.system.solve(&mut self.solved);
    }

    /// Takes the derivatives last asked for.
    pub fn load<T: Real>(&mut self, functions: &Functions<'_, T>) {
        self.system.load(functions.oracle.blocks(), &functions.bounds.give);
        zeros([&mut self.step, &mut self.predicted, &mut self.solved], functions.bounds.items());
    }

    /// An item with equal bounds is held whatever the `guess`.
    pub fn hold<T: Real>(&mut self, bounds: &Bounds<T>, guess: impl Fn(usize) -> Hold) {
        let hold =
            |(item, limits): (usize, &(T, T))| if limits.0 == limits.1 { Hold::Lower } else { guess(item) };
        self.holds.clear();
        self.holds.extend(bounds.limits.iter().enumerate().map(hold));
    }

    /// Holds each item that `is_held` at its nearer bound.
    pub fn hold_nearer<T: Real>(
        &mut self,
        bounds: &Bounds<T>,
        point: &Sample<T>,
        is_held: impl Fn(usize) -> bool,
    ) {
        self.hold(bounds, |item| if is_held(item) { bounds.nearer(&point.values, item) } else { Hold::Free });
    }

    /// Whether an item's unknown is in the system: a free variable, or the multiplier of a held constraint.
    pub fn takes_part(&self, item: usize) -> bool {
        (self.holds[item] == Hold::Free) == (item < self.system.blocks().hessian.pattern.columns)
    }

    pub fn factor<T: Real>(&mut self, units: &Units<T>, damping: f64) {
        let (holds, variables) = (&self.holds, self.system.blocks().hessian.pattern.columns);
        self.system.factor(units, |item| (holds[item] == Hold::Free) == (item < variables), damping);
    }

    /// Finds the step from `point`, with the factors at hand. A held constraint that `is_met` keeps the value that it has.
    pub fn find<T: Real>(&mut self, bounds: &Bounds<T>, point: &Sample<T>, is_met: impl Fn(usize) -> bool) {
        let variables = bounds.variables;
        for item in 0..bounds.items() {
            let end = if item < variables { self.holds[item].bound(bounds.limits[item]) } else { T::zero() };
            self.step[item] =
                if self.takes_part(item) { 0.0 } else { end.wide() - point.unknown(item).wide() };
        }
        self.predict(point);
        for (item, (wanted, &predicted)) in self.solved.iter_mut().zip(&self.predicted).enumerate() {
            let aim = match self.holds[item] {
                _ if item < variables => T::zero(),
                Hold::Free => T::zero(),
                _ if is_met(item) => point.values[item],
                hold => hold.bound(bounds.limits[item]),
            };
            *wanted = aim.wide() - predicted;
        }
        self.system.solve(&mut self.solved);
        self.step.iter_mut().zip(&self.solved).for_each(|(step, solved)| *step += solved);
        self.predict(point);
    }

    /// Makes the step the part of `way` that lies in the null space. `predicted` is then the change in f and c.
    pub fn find_null_part(&mut self, way: impl Fn(usize) -> f64) {
        self.step.iter_mut().enumerate().for_each(|(item, step)| *step = way(item));
        self.solved.copy_from_slice(&self.step);
        self.system.remove_null_part(&mut self.solved);
        self.step.iter_mut().zip(&self.solved).for_each(|(step, rest)| *step -= rest);
        let blocks = self.system.blocks();
        let (z, multipliers) = self.step.split_at(blocks.hessian.pattern.columns);
        let (forces, rows) = self.predicted.split_at_mut(z.len());
        blocks.hessian.multiply(z, forces);
        blocks.jacobian.add_transposed_product(multipliers, forces);
        blocks.jacobian.multiply(z, rows);
    }

    fn predict<T: Real>(&mut self, point: &Sample<T>) {
        let (variables, blocks) = (point.map.len(), self.system.blocks());
        let functions = point.map.iter().chain(&point.values[variables..]);
        self.predicted.iter_mut().zip(functions).for_each(|(own, value)| *own = value.wide());
        for item in variables..self.step.len() {
            self.solved[item] = point.multipliers[item].wide() + self.step[item];
        }
        let (forces, rows) = self.predicted.split_at_mut(variables);
        blocks.jacobian.add_transposed_product(&self.solved[variables..], forces);
        blocks.hessian.add_product(&self.step[..variables], forces);
        blocks.jacobian.add_product(&self.step[..variables], rows);
    }

    /// Holds the free items that the step takes across a bound by more than their `slack`. Says whether there were any.
    pub fn hold_crossing<T: Real>(
        &mut self,
        bounds: &Bounds<T>,
        point: &Sample<T>,
        slack: impl Fn(usize) -> f64,
    ) -> bool {
        let mut changed = false;
        for (item, hold) in self.holds.iter_mut().enumerate().filter(|hold| *hold.1 == Hold::Free) {
            let (lower, upper) = bounds.limits[item];
            let end = if item < bounds.variables {
                point.values[item].wide() + self.step[item]
            } else {
                self.predicted[item]
            };
            if (lower.wide() - end).max(end - upper.wide()) > slack(item) {
                (*hold, changed) = (if end < lower.wide() { Hold::Lower } else { Hold::Upper }, true);
            }
        }
        changed
    }

    /// Frees the held items that, after the step, pull away from their bounds by more than their `slack`. Says whether
    /// there were any.
    pub fn free_pulling<T: Real>(
        &mut self,
        bounds: &Bounds<T>,
        point: &Sample<T>,
        slack: impl Fn(usize) -> f64,
    ) -> bool {
        let mut changed = false;
        for (item, hold) in self.holds.iter_mut().enumerate().filter(|hold| *hold.1 != Hold::Free) {
            let multiplier = if item < bounds.variables {
                -self.predicted[item]
            } else {
                point.multipliers[item].wide() + self.step[item]
            };
            let pull = if *hold == Hold::Lower { multiplier } else { -multiplier };
            if bounds.limits[item].0 < bounds.limits[item].1 && pull > slack(item) {
                (*hold, changed) = (Hold::Free, true);
            }
        }
        changed
    }
}
