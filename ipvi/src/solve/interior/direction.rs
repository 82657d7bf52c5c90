//! A step (Δz, Δλ, Δy).

use crate::Real;
use crate::problem::bounds::Bounds;
use crate::solve::scaling::Scaling;
use crate::vector::{add_scaled, zeros};

/// A line search gives up below this step length, or after this many trials.
const SHORTEST_STEP: f64 = 1e-14;
const MAX_TRIALS: usize = 2000;

/// α⁰, χα⁰, χ²α⁰, …
pub(super) fn backtracking(first: f64, factor: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(first), move |alpha| Some(alpha * factor))
        .take(MAX_TRIALS)
        .take_while(|&alpha| alpha > SHORTEST_STEP)
}

#[derive(Default)]
pub(super) struct Direction<T> {
    /// Δz, then the change to first order of each constraint outside a cone.
    pub values: Vec<T>,
    /// Δν by item; only the entries of constraints outside a cone are used.
    pub multipliers: Vec<T>,
    /// Δy, by side.
    pub slack: Vec<T>,
    /// Δλ, by side.
    pub multiplier: Vec<T>,
}

impl<T: Real> Direction<T> {
    pub fn prepare(&mut self, bounds: &Bounds<T>) {
        zeros([&mut self.values, &mut self.multipliers], bounds.items());
        zeros([&mut self.slack, &mut self.multiplier], bounds.sides.len());
    }

    /// Adds `factor` · `other`.
    pub fn add(&mut self, factor: T, other: &Self) {
        add_scaled(&mut self.values, factor, &other.values);
        add_scaled(&mut self.multipliers, factor, &other.multipliers);
        add_scaled(&mut self.slack, factor, &other.slack);
        add_scaled(&mut self.multiplier, factor, &other.multiplier);
    }

    /// ‖(Δz, Δλ, Δy)‖ in units.
    pub fn norm(&self, bounds: &Bounds<T>, scaling: &Scaling<T>) -> f64 {
        let mut sum: f64 =
            (0..bounds.variables).map(|item| (self.values[item].wide() / scaling.value(item)).powi(2)).sum();
        for ((side, slack), multiplier) in bounds.sides.iter().zip(&self.slack).zip(&self.multiplier) {
            sum += (slack.wide() / scaling.value(side.item)).powi(2)
                + (multiplier.wide() / scaling.multiplier(side.item)).powi(2);
        }
        sum.sqrt()
    }
}
