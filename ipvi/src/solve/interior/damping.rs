//! Levenberg–Marquardt damping, which keeps a step within the variables' own sizes where Φ is flat.

use super::direction::Direction;
use super::iterate::Iterate;
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::{larger, smaller};

/// At a strength of 1 no variable's own residual can move it by more than its radius. Attempts take these in turn.
/// Only curved constraints take the first: their multipliers would grow to overcome any damping.
const STRENGTHS: [f64; 3] = [0.0, 0.03, 1.0];
/// A radius is the variable's extent, or this share of its last radius.
const RADIUS_MEMORY: f64 = 0.7;
/// Where Φ is flat the unit is huge, so the first radius is at most this many times an extent other than 0.
const FIRST_RADIUS: f64 = 10.0;
/// Factors on the applied share after a modest and after a wild prediction, and its least value.
const RELEASE: (f64, f64, f64) = (0.1, 100.0, 1e-12);

#[derive(Default)]
pub(super) struct Damping<T> {
    strength: f64,
    /// The share of the strength that is applied.
    applied: f64,
    radii: Vec<T>,
}

impl<T: Field> Damping<T> {
    pub fn reserve(&mut self, variables: usize) {
        self.radii.resize(variables, T::zero());
    }

    pub fn reset(&mut self, context: &Context<'_, T>, start: &Iterate<T>, attempt: usize) {
        let strengths = if context.functions.oracle.affine_rows { &STRENGTHS[1..] } else { &STRENGTHS[..] };
        (self.strength, self.applied) = (strengths[attempt % strengths.len()], 1.0);
        self.radii.clear();
        self.radii.extend((0..context.functions.bounds.variables).map(|item| {
            let (unit, extent) =
                (T::of(context.scaling.value(item)), context.scaling.extent(start.sample(), item));
            if extent == T::zero() { unit } else { smaller(unit, T::of(FIRST_RADIUS) * extent) }
        }));
    }

    pub fn radii(&self) -> &[T] {
        &self.radii
    }

    /// Adds to the Newton system's diagonal. The term vanishes with the residual, so the last steps are Newton's.
    pub fn apply(&mut self, context: &mut Context<'_, T>, current: &Iterate<T>) {
        let (strength, mu) =
            (T::of(self.strength * self.applied), T::of(current.measures().mu * context.scaling.product()));
        for (item, (radius, &residual)) in self.radii.iter_mut().zip(&current.residuals().items).enumerate() {
            *radius = larger(context.scaling.extent(current.sample(), item), T::of(RADIUS_MEMORY) * *radius);
            context.system.weights[item] += strength * (residual.abs() + mu / *radius) / *radius;
        }
    }

    /// Lets go while the affine step is no longer than z itself, since damping holds back the joint motion
    /// of a chain or a mesh.
    pub fn note_prediction(&mut self, context: &Context<'_, T>, current: &Iterate<T>, affine: &Direction<T>) {
        let modest = context.scaling.length(&affine.values)
            < context.scaling.largest_extent(current.sample()).max(1.0);
        self.applied = (self.applied * if modest { RELEASE.0 } else { RELEASE.1 }).clamp(RELEASE.2, 1.0);
    }
}
