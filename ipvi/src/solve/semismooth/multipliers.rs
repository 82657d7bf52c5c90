//! The multipliers that fit a given z best, by least squares with their signs.

use super::conditions::{Conditions, Row};
use super::levenberg::Levenberg;
use crate::problem::bounds::Hold;
use crate::problem::cones::{eigenvalues, normalize};
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::{reset, zeros};

/// An item within this many units of a bound may press on it.
pub(super) const TOUCHING: f64 = 1e-2;
/// The most guesses of which items do.
const ROUNDS: usize = 8;

#[derive(Default)]
pub(super) struct Estimate<T> {
    rows: Vec<Row>,
    step: Vec<T>,
    /// By item: the range of an unknown that is to be fitted, or (0, 0).
    ranges: Vec<(T, T)>,
}

impl<T: Field> Estimate<T> {
    pub fn reserve(&mut self, items: usize) {
        reset(&mut self.ranges, items, (T::zero(), T::zero()));
    }

    /// Replaces the multipliers of `point`, and leaves it linearized. False outside the domain.
    pub fn fit(
        &mut self,
        context: &mut Context<'_, T>,
        conditions: &Conditions<T>,
        levenberg: &mut Levenberg<T>,
        point: &mut Sample<T>,
    ) -> bool {
        let (bounds, none) = (context.functions.bounds, (T::zero(), T::zero()));
        self.reserve(bounds.items());
        for item in bounds.variables..bounds.items() {
            self.ranges[item] = match conditions.touched(point, item, TOUCHING) {
                _ if bounds.limits[item].0 == bounds.limits[item].1 => (T::neg_infinity(), T::infinity()),
                Hold::Lower => (T::neg_infinity(), T::zero()),
                Hold::Upper => (T::zero(), T::infinity()),
                Hold::Free => none,
            };
        }
        // A cone's multipliers are fitted in the frame of its value.
        for cone in &bounds.cones {
            let (value, axis) = (&point.values[cone.clone()], context.frames.axis_mut(cone));
            axis.copy_from_slice(&value[1..]);
            normalize(axis);
            let touches =
                eigenvalues(value).map(|value| value.wide() <= TOUCHING * conditions.value_unit(cone.start));
            self.ranges[cone.clone()].fill(if touches[0] {
                (T::neg_infinity(), T::infinity())
            } else {
                none
            });
            self.ranges[cone.start + 1] = if touches[1] { (T::neg_infinity(), T::infinity()) } else { none };
        }
        let lifted = context.functions.layout.lifted_variables();
        for item in lifted.clone() {
            if bounds.limits[item].0 < T::zero()
                || point.map[item].wide() <= TOUCHING * conditions.force_unit(item)
            {
                self.ranges[item] = bounds.limits[item];
            }
        }
        if self.ranges.iter().all(|&range| range == none) {
            return true;
        }
        zeros([&mut self.step], bounds.items());
        let mut previous = f64::INFINITY;
        for _ in 0..ROUNDS {
            reset(&mut self.rows, bounds.items(), Row::default());
            for item in (0..bounds.variables).filter(|item| !lifted.contains(item)) {
                let (push, unit) = (point.lagrangian[item].wide(), conditions.force_unit(item));
                let is_held = match conditions.touched(point, item, TOUCHING) {
                    Hold::Lower => push > 0.0 || bounds.limits[item].0 == bounds.limits[item].1,
                    held => held == Hold::Upper && push < 0.0,
                };
                if !is_held {
                    self.rows[item] = Row { error: push / unit, by_force: 1.0 / unit, ..Row::default() };
                }
            }
            let error = self.rows.iter().map(|row| row.error * row.error).sum::<f64>().sqrt();
            if error <= T::LEEWAY * T::ROUNDING || (error - previous).abs() <= TOUCHING * error {
                break;
            }
            previous = error;
            context.turn_jacobian();
            context.frames.turn(&bounds.cones, &mut point.multipliers);
            levenberg.load(context, &self.rows);
            let unit = |item: usize, downhill: T| {
                let (value, (lower, upper)) = (point.unknown(item), self.ranges[item]);
                let is_stopped =
                    value <= lower && downhill < T::zero() || value >= upper && downhill > T::zero();
                (lower < upper && !is_stopped).then(|| conditions.unknown_unit(item))
            };
            levenberg.solve(context, 0.0, unit, &mut self.step);
            for (item, (&step, &(lower, upper))) in
                self.step.iter().zip(&self.ranges).enumerate().filter(|unknown| *unknown.1.1 != none)
            {
                *point.unknown_mut(item) = (point.unknown(item) + step).max(lower).min(upper);
            }
            context.frames.turn_back(&bounds.cones, &mut point.multipliers);
            if !(context.functions.evaluate(point) && context.functions.linearize(point)) {
                return false;
            }
        }
        true
    }
}
