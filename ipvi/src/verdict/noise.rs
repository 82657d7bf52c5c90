//! The rounding in a model's functions, as their values show it (after Moré and Wild).
//!
//! The slopes do not tell it. exp(x) − 1 has more near 0 than its slope suggests, and a heavy penalty has none along
//! its valley. So the functions are evaluated along a short line, and what the slopes do not predict is noise if it is
//! no larger on a long stretch of the line than on a short one.

use std::ops::Range;

use super::residual::Residual;
use crate::Real;
use crate::linalg::budget;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::vector::scatter_value;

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
        self.misses.iter_mut().for_each(|misses| misses.resize(items, 0.0));
        self.predicted.resize(items, T::zero());
        self.step.resize(items, T::zero());
        self.share = 0.0;
    }

    /// Scores each of the residual's failing rows against its noise instead, if that explains its error.
    pub fn excuse_rows(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &mut Residual<T>,
        beside: &mut Sample<T>,
    ) {
        let (items, tolerance) = (functions.bounds.items(), residual.tolerance);
        let fails = |residual: &Residual<T>, item: usize| residual.rows[item].wide() > tolerance;
        // A move has to change the rows by as much as their errors.
        self.predicted.fill(T::zero());
        functions.oracle.blocks().gather(&residual.units.lengths, &mut self.predicted, absolute_sum);
        let failing = (0..items).filter(|&item| fails(residual, item) && self.predicted[item] > T::zero());
        let shares = failing.map(|item| (residual.errors[item] / self.predicted[item]).wide().abs());
        self.share = shares.fold(0.0, f64::max);
        let (is_slight, mut fruitless) = (self.share <= T::TOLERANCE, 0);
        for draw in 0..SAMPLES {
            let mut evaluate = |this: &mut Self, stations| {
                this.evaluate(functions, (point, residual), beside, draw, stations)
            };
            // One evaluation shows most errors to be far more than any noise.
            let is_hopeful = tolerance >= T::ROUNDING
                && evaluate(self, 1..2)
                && (self.share <= T::LEEWAY * T::ROUNDING
                    || (0..items).any(|item| {
                        fails(residual, item)
                            && SPREAD * SPREAD * self.misses[1][item].abs()
                                >= residual.errors[item].wide().abs()
                    }));
            if !(is_hopeful && evaluate(self, usize::from(is_slight)..STATIONS.len())) {
                break;
            }
            fruitless += 1;
            let mut is_done = true;
            for item in 0..items {
                if !fails(residual, item) {
                    continue;
                }
                let [grain, first, second, third] = self.misses.each_ref().map(|misses| misses[item]);
                let (near, far) = ((second - first).abs(), (third - second).abs());
                let (error, predicted) =
                    (residual.errors[item].wide().abs(), self.predicted[item].wide().abs());
                let has_grain = is_slight || GROWTH * grain.abs() >= predicted * STATIONS[0] / STATIONS[3];
                let noise = SPREAD * near.min(far);
                if error <= noise && far <= GROWTH * near && GROWTH * far <= predicted && has_grain {
                    (residual.rows[item], fruitless) = (T::of(tolerance * error / noise), 0);
                } else {
                    is_done = false;
                }
            }
            if is_done || fruitless == FRUITLESS {
                break;
            }
        }
        if (0..items).any(|item| fails(residual, item)) {
            self.share = 0.0;
        }
    }

    /// What the slopes miss over the shortest move of the line number `draw`, which is too short for any curvature.
    pub fn sample(
        &mut self,
        functions: &mut Functions<'_, T>,
        at: (&Sample<T>, &Residual<T>),
        beside: &mut Sample<T>,
        draw: usize,
    ) -> Option<&[f64]> {
        self.evaluate(functions, at, beside, draw, 1..2).then_some(&self.misses[1])
    }

    /// Evaluates at these `stations` of a line. False if it leaves the domain, and so does its opposite.
    fn evaluate(
        &mut self,
        functions: &mut Functions<'_, T>,
        (point, residual): (&Sample<T>, &Residual<T>),
        beside: &mut Sample<T>,
        draw: usize,
        stations: Range<usize>,
    ) -> bool {
        let (bounds, variables, share) = (functions.bounds, functions.bounds.variables, self.share);
        let moved = |item: usize, side: f64, station: f64| {
            let (value, (lower, upper)) = (point.values[item].wide(), bounds.limits[item]);
            let scatter = side * scatter_value::<f64>(item + draw * variables);
            let length = T::ROUNDING * value.abs() + share * residual.units.lengths[item].wide();
            let step = length * (2.0 * scatter + scatter.signum());
            // A line that bent at a bound would hide its curvature.
            let fits = |step: &f64| (lower.wide()..=upper.wide()).contains(&(value + STATIONS[3] * step));
            T::of(value + station * [step, -step].into_iter().find(fits).unwrap_or(0.0))
        };
        let mut is_inside = |side: f64, station: usize| {
            beside.copy_from(point);
            for item in 0..variables {
                beside.values[item] = moved(item, side, STATIONS[station]);
                self.step[item] = beside.values[item] - point.values[item];
            }
            let is_inside = functions.call(beside);
            let (forces, rows) = self.predicted.split_at_mut(variables);
            functions.oracle.hessian.multiply(&self.step[..variables], forces);
            functions.oracle.jacobian.multiply(&self.step[..variables], rows);
            for (item, miss) in self.misses[station].iter_mut().enumerate() {
                *miss = beside.row(item).wide() - point.row(item).wide() - self.predicted[item].wide();
            }
            is_inside
        };
        !budget::is_spent()
            && [1.0, -1.0].into_iter().any(|side| stations.clone().all(|station| is_inside(side, station)))
    }
}
