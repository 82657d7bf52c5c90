//! H averaged over a neighbourhood, for when it vanishes at the iterate and not a step away.
//!
//! Newton's model of Σ(uᵢ − uᵢ₋₁)⁴ has no coupling where u is level, so a disturbance advances by one link
//! a step. The average couples the links as a step of that size would.

use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::{add_scaled, assign, scatter_value};

/// With fewer samples, some link of a long chain is still slack in all of them.
const SAMPLES: usize = 4;
/// The line search has cut a step short if it kept less than this share.
const CUT: f64 = 0.3;
/// The blur begins after this many such steps in a row.
const PATIENCE: usize = 2;
/// Its width, as a share of each variable's radius: the first and the largest.
const WIDTH: (f64, f64) = (1e-3, 0.1);
/// The factors on the width after a step that was cut, and after one that was not.
const CHANGE: (f64, f64) = (3.0, 0.7);

#[derive(Default)]
pub(super) struct Blur<T> {
    cuts: usize,
    width: f64,
    draws: usize,
    beside: Sample<T>,
    sum: Vec<T>,
}

impl<T: Field> Blur<T> {
    pub fn reset(&mut self) {
        (self.cuts, self.width, self.draws) = (0, 0.0, 0);
    }

    /// `kept` is the share of the step that the line search kept.
    pub fn note_step(&mut self, kept: f64) {
        self.cuts = if kept < CUT { self.cuts + 1 } else { 0 };
        self.width = match self.cuts {
            0 if self.width < WIDTH.0 * WIDTH.0 => 0.0,
            0 => CHANGE.1 * self.width,
            cuts if cuts < PATIENCE && self.width == 0.0 => 0.0,
            _ if self.width == 0.0 => WIDTH.0,
            _ => (CHANGE.0 * self.width).min(WIDTH.1),
        };
    }

    /// Replaces H, which has just been found at `point`. Samples outside the domain are left out.
    pub fn apply(&mut self, context: &mut Context<'_, T>, point: &Sample<T>, radii: &[T]) {
        if self.width == 0.0 {
            return;
        }
        let (functions, mut count) = (&mut context.functions, 1.0);
        assign(&mut self.sum, &functions.oracle.hessian.values);
        self.beside.prepare(radii.len(), point.values.len());
        for _ in 0..SAMPLES {
            self.beside.copy_from(point);
            for ((value, &radius), &(lower, upper)) in
                self.beside.values.iter_mut().zip(radii).zip(&functions.bounds.limits)
            {
                let (half, shift) = (T::of(0.5), T::of(self.width) * radius * scatter_value::<T>(self.draws));
                (*value, self.draws) = (
                    *value + shift.max(half * (lower - *value)).min(half * (upper - *value)),
                    self.draws + 1,
                );
            }
            if functions.call(&mut self.beside) && functions.linearize(&mut self.beside) {
                add_scaled(&mut self.sum, T::one(), &functions.oracle.hessian.values);
                count += 1.0;
            }
        }
        self.beside.copy_from(point);
        if functions.call(&mut self.beside) && functions.linearize(&mut self.beside) {
            functions
                .oracle
                .overwrite_hessian()
                .iter_mut()
                .zip(&self.sum)
                .for_each(|(entry, &sum)| *entry = sum / T::of(count));
        }
    }
}
