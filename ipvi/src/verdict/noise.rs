//! The rounding in a model's functions, as their values show it (after Moré and Wild).
//!
//! The slopes do not tell it. exp(x) − 1 has more near 0 than its slope suggests, and a heavy penalty has none along
//! its valley. So the functions are evaluated along a short line, and what the slopes do not predict is noise if it is
//! no larger on a long stretch of the line than on a short one.

use super::residual::Residual;
use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::vector::{scatter_value, zeros};

/// The points of a line, in moves from the point itself. The first shows whether the values have a grain at all, as
/// a smooth ripple has not. The two stretches between the others leave out the point, and so a kink on it.
const STATIONS: [f64; 4] = [1.0 / 1024.0, 1.0, 32.0, 1024.0];
/// A curvature or a wrong slope would grow at least 32 times from one stretch to the next. Noise may grow this much.
const GROWTH: f64 = 8.0;
/// What is up to this many times one sample of the noise may be noise itself.
pub(super) const SPREAD: f64 = 8.0;
/// One sample fails to explain true noise about one time in four.
pub(super) const SAMPLES: usize = 12;
/// The samples end after this many in a row that explain nothing.
pub(super) const FRUITLESS: usize = 4;

/// The noise that the `near` and the `far` stretch agree on.
pub(super) fn steady(near: f64, far: f64) -> f64 {
    if far.abs() <= GROWTH * near.abs() { near.abs().min(far.abs()) } else { 0.0 }
}

/// All lists are by item.
#[derive(Default)]
pub(super) struct Noise<T> {
    /// What the slopes miss at each station, and what they predict at the last.
    misses: [Vec<f64>; STATIONS.len()],
    predicted: Vec<T>,
    step: Vec<T>,
    /// The share of its length by which each variable moves, besides its own rounding.
    share: f64,
}

impl<T: Real> Noise<T> {
    pub fn prepare(&mut self, items: usize) {
        zeros(self.misses.each_mut(), items);
        zeros([&mut self.predicted, &mut self.step], items);
        self.share = 0.0;
    }

    /// Clears each of the residual's rows whose error is only noise. Says whether all rows then pass.
    pub fn excuse_rows(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &mut Residual<T>,
        beside: &mut Sample<T>,
    ) -> bool {
        let (items, tolerance) = (functions.bounds.items(), residual.tolerance);
        let fails = |residual: &Residual<T>, item: usize| residual.rows[item].wide() > tolerance;
        // A move has to change the rows by as much as their errors.
        self.predicted.fill(T::zero());
        functions.oracle.blocks().gather(&residual.units.lengths, &mut self.predicted, absolute_sum);
        let shares = (0..items).filter(|&item| fails(residual, item));
        self.share = shares
            .map(|item| (residual.errors[item] / self.predicted[item]).wide().abs())
            .fold(0.0, f64::max);
        let mut fruitless = 0;
        for draw in 0..SAMPLES {
            if fruitless == FRUITLESS
                || !self.share.is_finite()
                || !self.sample(functions, point, residual, beside, draw)
            {
                break;
            }
            fruitless += 1;
            for item in 0..items {
                let (error, (near, far)) = (residual.errors[item].wide().abs(), self.stretches(item));
                let predicted = self.predicted[item].wide().abs();
                let has_grain = GROWTH * self.misses[0][item].abs() >= predicted * STATIONS[0] / STATIONS[3]
                    || self.share <= T::TOLERANCE;
                let noise = SPREAD * steady(near, far);
                if fails(residual, item) && error <= noise && has_grain && GROWTH * far.abs() <= predicted {
                    (residual.rows[item], fruitless) = (T::of(tolerance * error / noise), 0);
                }
            }
            if !(0..items).any(|item| fails(residual, item)) {
                return true;
            }
        }
        false
    }

    /// What the slopes miss in a row over the near stretch, and over the far one.
    pub fn stretches(&self, item: usize) -> (f64, f64) {
        let [_, first, second, third] = &self.misses;
        (second[item] - first[item], third[item] - second[item])
    }

    /// Evaluates along the line number `draw`. False if it leaves the domain, and so does its opposite.
    pub fn sample(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        beside: &mut Sample<T>,
        draw: usize,
    ) -> bool {
        let (bounds, variables, share) = (functions.bounds, functions.bounds.variables, self.share);
        let moved = |item: usize, side: f64, station: f64| {
            let (value, (lower, upper)) = (point.values[item].wide(), bounds.limits[item]);
            let scatter = side * scatter_value::<f64>(item + draw * variables);
            let length = T::ROUNDING * value.abs() + share * residual.units.lengths[item].wide();
            let step = length * (scatter + scatter.signum());
            // A line that bent at a bound would hide its curvature.
            let fits = |step: &f64| (lower.wide()..=upper.wide()).contains(&(value + STATIONS[3] * step));
            T::of(value + station * [step, -step].into_iter().find(fits).unwrap_or(0.0))
        };
        [1.0, -1.0].into_iter().any(|side| {
            STATIONS.iter().zip(&mut self.misses).all(|(&station, misses)| {
                beside.copy_from(point);
                for item in 0..variables {
                    beside.values[item] = moved(item, side, station);
                    self.step[item] = beside.values[item] - point.values[item];
                }
                let is_inside =
                    beside.values[..variables] == point.values[..variables] || functions.call(beside);
                let (forces, rows) = self.predicted.split_at_mut(variables);
                functions.oracle.hessian.multiply(&self.step[..variables], forces);
                functions.oracle.jacobian.multiply(&self.step[..variables], rows);
                for (item, miss) in misses.iter_mut().enumerate() {
                    *miss = beside.row(item).wide() - point.row(item).wide() - self.predicted[item].wide();
                }
                is_inside
            })
        })
    }
}
