//! A point, and the bounds that are taken to hold there with equality.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::local::Patch;
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::{add_scaled, weighted_norm};

#[derive(Default)]
pub(super) struct ActiveSet<T> {
    point: Sample<T>,
    holds: Vec<Hold>,
    /// The items that the last step moved to another side.
    changed: Vec<usize>,
    /// A hash of each of the last few lists of those.
    earlier: [u64; 4],
    patch: Patch<T>,
}

impl<T: Field> ActiveSet<T> {
    pub fn point(&self) -> &Sample<T> {
        &self.point
    }

    pub fn load(&mut self, bounds: &Bounds<T>, point: &Sample<T>, hold: impl Fn(usize) -> Hold) {
        self.point.prepare(bounds.variables, bounds.items());
        self.point.copy_from(point);
        self.earlier = [0; 4];
        self.changed.clear();
        self.changed.reserve(2 * bounds.items());
        self.holds.clear();
        self.holds.extend(
            bounds
                .limits
                .iter()
                .enumerate()
                .map(|(item, limits)| if limits.0 == limits.1 { Hold::Lower } else { hold(item) }),
        );
    }

    /// Puts held variables on their bounds, clears the multipliers of free constraints, and linearizes.
    /// False outside the domain.
    pub fn impose(&mut self, functions: &mut Functions<'_, T>) -> bool {
        let moved = functions.bounds.impose(&self.holds, &mut self.point)
            | (!functions.oracle.affine && functions.bounds.clamp(&mut self.point.values));
        (!moved || functions.evaluate(&mut self.point)) && functions.linearize(&mut self.point)
    }

    pub fn fit_scaling(&self, context: &mut Context<'_, T>) {
        context.scaling.fit(
            context.functions.bounds,
            context.functions.oracle.blocks(),
            &self.point,
            &self.holds,
        );
    }

    pub fn write_weights(&self, context: &mut Context<'_, T>) {
        context.functions.bounds.pin(&self.holds, &mut context.system.weights);
    }

    /// Writes the Newton system's right-hand side, and returns its scaled norms for the variables and the constraints.
    pub fn write_right_side(&self, context: &mut Context<'_, T>) -> [f64; 2] {
        let (bounds, scaling, variables) =
            (context.functions.bounds, &*context.scaling, self.point.map.len());
        let (top, bottom) = context.system.vector.split_at_mut(variables);
        for ((out, &hold), &push) in top.iter_mut().zip(&self.holds).zip(&self.point.lagrangian) {
            *out = if hold == Hold::Free { -push } else { T::zero() };
        }
        for (item, out) in (variables..).zip(&mut *bottom) {
            *out = match self.holds[item] {
                Hold::Free => T::zero(),
                hold => scaling.beyond_noise(item, hold.bound(bounds.limits[item]) - self.point.values[item]),
            };
        }
        let (weights, root) = (scaling.weights(), scaling.product().sqrt());
        [weighted_norm(top, weights) / root, weighted_norm(bottom, &weights[variables..]) / root]
    }

    /// Takes the full step in the system's vector. Returns how many items then change sides by more than
    /// `noise` units, or `None` outside the domain.
    pub fn step(&mut self, context: &mut Context<'_, T>, noise: f64) -> Option<usize> {
        let bounds = context.functions.bounds;
        let (z, multipliers) = context.system.vector.split_at(bounds.variables);
        add_scaled(&mut self.point.values, T::one(), z);
        add_scaled(&mut self.point.multipliers[bounds.variables..], T::one(), multipliers);
        self.changed.clear();
        if !context.functions.oracle.affine {
            // A variable that left its bounds has to be held before anything is evaluated.
            for (item, hold) in self.holds[..bounds.variables].iter_mut().enumerate() {
                let excess = bounds.violation(&self.point.values, item);
                if excess > T::zero() && excess.wide() > noise * context.scaling.value(item) {
                    *hold = bounds.nearer(&self.point.values, item);
                    self.changed.push(item);
                }
            }
            bounds.clamp(&mut self.point.values);
        }
        context.functions.evaluate_exactly(&mut self.point).then(|| self.revise(context, |_| noise))
    }

    /// Holds what has crossed a bound and frees what pulls away from one, by more than its `noise` in units.
    /// Returns the number of changes since the last step.
    pub fn revise(&mut self, context: &Context<'_, T>, noise: impl Fn(usize) -> f64) -> usize {
        let (bounds, scaling) = (context.functions.bounds, &*context.scaling);
        let Sample { values, multipliers, lagrangian, .. } = &self.point;
        let items = self.holds.iter_mut().zip(&bounds.limits).zip(values);
        for (item, ((hold, &(lower, upper)), &value)) in items.enumerate() {
            let revised = match *hold {
                _ if lower == upper => Hold::Lower,
                Hold::Free if lower <= value && value <= upper => continue,
                Hold::Free => {
                    let excess = scaling.beyond_noise(item, bounds.violation(values, item));
                    let crossed = excess > T::zero() && excess.wide() > noise(item) * scaling.value(item);
                    if crossed { bounds.nearer(values, item) } else { Hold::Free }
                }
                held => {
                    let multiplier = lagrangian.get(item).map_or_else(|| multipliers[item], |&push| -push);
                    let pull = if held == Hold::Lower { multiplier } else { -multiplier };
                    if pull > T::zero() && pull.wide() > noise(item) * scaling.multiplier(item) {
                        Hold::Free
                    } else {
                        held
                    }
                }
            };
            if std::mem::replace(hold, revised) != revised {
                self.changed.push(item);
            }
        }
        self.changed.len()
    }

    /// False if the same items have changed shortly before, as they do in a cycle.
    pub fn is_new(&mut self) -> bool {
        let mut hasher = DefaultHasher::new();
        self.changed.iter().for_each(|&item| (item, self.holds[item] as u8).hash(&mut hasher));
        let is_new = !self.earlier.contains(&hasher.finish());
        self.earlier.rotate_right(1);
        self.earlier[0] = hasher.finish();
        is_new
    }

    pub fn settle_locally(&mut self, context: &Context<'_, T>, noise: f64, is_warm: bool) {
        self.changed.sort_unstable();
        self.changed.dedup();
        if !self.changed.is_empty() {
            self.patch.settle(context, &self.point, &self.changed, &mut self.holds, noise, is_warm);
        }
    }
}
