//! One Newton correction, in `f64`, for a point whose rows all pass.
//!
//! The rounding of several heavy rows can hide a gentle force that would carry the answer far. So the correction of each
//! variable has to be slight, or no more than the noise in the functions causes. Where the solution is not unique, noise
//! causes a long one, and rightly excuses it.

use super::noise::{FRUITLESS, Noise, SAMPLES, SPREAD};
use super::residual::{ROUNDINGS, Residual, rounding};
use crate::Real;
use crate::active_set::NewtonStep;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::vector::{scatter_value, smaller, zeros};

/// How often the corrected point may show that other bounds hold.
const REVISIONS: usize = 4;

#[derive(Default)]
pub(super) struct Correction {
    pub newton: NewtonStep,
    /// By variable: the correction over what is known to be negligible.
    excess: Vec<f64>,
    /// By item: a sample of the noise, and then the step that it causes; and of the rounding of the bounds that hold.
    noise: Vec<f64>,
    bounds: Vec<f64>,
}

/// A curvature below the rounding of H counts as none.
pub(crate) fn least_damping<T: Real>() -> f64 {
    ROUNDINGS * T::ROUNDING
}

impl Correction {
    pub fn reserve<T: Real>(&mut self, functions: &Functions<'_, T>) {
        self.newton.reserve(functions);
        zeros([&mut self.excess, &mut self.noise, &mut self.bounds], functions.bounds.items());
    }

    /// The variable with the longest correction, unless all are negligible. The residual has its units, and `newton`
    /// is loaded.
    pub fn find_unsettled<T: Real>(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        (noise, beside): (&mut Noise<T>, &mut Sample<T>),
    ) -> Option<usize> {
        let bounds = functions.bounds;
        let negligible = |item: usize| match residual.units.lengths[..bounds.variables].get(item) {
            // The variable is hardly more than the rounding of a 0.
            Some(&length) if residual.magnitudes[item] <= T::of(T::LEEWAY) * rounding(length) => {
                rounding(length).wide()
            }
            Some(&length) => (residual.slight_move(item)
                + smaller(
                    T::of(T::ROUNDING) * length,
                    T::of(residual.tolerance) * residual.magnitudes[item],
                )
                + T::of(T::LEEWAY * residual.tolerance) * residual.rooms[item])
                .wide(),
            None => residual.allowance(item).wide(),
        };
        self.newton.hold(bounds, |item| residual.hold(bounds, point, item));
        // Rounding may have given a weak push the wrong sign, which the corrected one shows.
        let mut has_freed = false;
        for _ in 0..=REVISIONS {
            self.newton.factor(&residual.units, least_damping::<T>());
            // A constraint's coefficients are data, so its backward error settles it. A cone's give is a curvature.
            self.newton.find(bounds, point, |item| {
                bounds.give(item) == T::zero() && residual.is_active(bounds, point, item)
            });
            self.excess.clear();
            self.excess.extend((0..bounds.variables).map(|item| {
                let excess = self.newton.step[item].abs() / negligible(item);
                if excess.is_nan() { f64::INFINITY } else { excess }
            }));
            let is_revised =
                if self.is_settled() || self.is_noise(functions, point, residual, (noise, beside)) {
                    !std::mem::replace(&mut has_freed, true)
                        && self
                            .newton
                            .free_pulling(bounds, point, |item| residual.slight_pull(point, item).wide())
                } else {
                    let slack = |item| {
                        if residual.is_active(bounds, point, item) { negligible(item) } else { f64::INFINITY }
                    };
                    self.newton.hold_crossing(bounds, point, slack)
                };
            if !is_revised {
                break;
            }
        }
        (!self.is_settled()).then_some(())?;
        (0..bounds.variables).max_by(|&a, &b| self.excess[a].total_cmp(&self.excess[b]))
    }

    /// Rounded data leave a singular system without an exact solution, and no step removes that part of a row's error.
    /// Takes it out of the rows that fail, and returns one that still does.
    pub fn excuse_leftovers<T: Real>(&self, residual: &mut Residual<T>) -> Option<usize> {
        let (tolerance, variables) = (T::of(residual.tolerance), self.excess.len());
        for (item, row) in residual.rows[..variables].iter_mut().enumerate().filter(|row| *row.1 > tolerance)
        {
            *row *= T::of((1.0 - self.newton.predicted[item] / residual.errors[item].wide()).abs().min(1.0));
        }
        residual.rows[..variables].iter().position(|&row| row > tolerance)
    }

    fn is_settled(&self) -> bool {
        self.excess.iter().all(|&excess| excess <= 1.0)
    }

    /// Clears the excess of each variable whose correction is only noise. Says whether all are then settled.
    fn is_noise<T: Real>(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        (noise, beside): (&mut Noise<T>, &mut Sample<T>),
    ) -> bool {
        let (bounds, mut fruitless) = (functions.bounds, 0);
        for draw in 0..=SAMPLES {
            self.sample_data(residual, (SAMPLES + draw) * bounds.items());
            // The first sample takes no evaluation.
            if draw > 0 {
                let Some(misses) = noise.sample(functions, (point, residual), beside, draw) else { break };
                let counts = |item: usize| item < bounds.variables || bounds.give(item) > T::zero();
                self.noise
                    .iter_mut()
                    .zip(misses)
                    .enumerate()
                    .filter(|row| counts(row.0))
                    .for_each(|(_, (row, miss))| *row += miss);
            }
            self.newton.system.solve(&mut self.noise);
            fruitless += 1;
            for (item, excess) in self.excess.iter_mut().enumerate().filter(|excess| *excess.1 > 1.0) {
                if self.newton.step[item].abs() <= SPREAD * self.noise[item].abs() {
                    (*excess, fruitless) = (0.0, 0);
                }
            }
            if self.is_settled() || fruitless > FRUITLESS {
                break;
            }
        }
        self.is_settled()
    }

    /// Sets `noise` to a sample of the rounding in the data, which is the same at every point: in Φ, the
    /// constraints and the bounds that hold. Only H is not among them.
    fn sample_data<T: Real>(&mut self, residual: &Residual<T>, draw: usize) {
        let blocks = self.newton.system.blocks();
        let variables = blocks.hessian.pattern.columns;
        zeros([&mut self.noise, &mut self.bounds], residual.terms.len());
        let scattered =
            |size: T, index: usize| T::ROUNDING * size.wide() * scatter_value::<f64>(draw + index);
        for (item, (row, bound)) in self.noise.iter_mut().zip(&mut self.bounds).enumerate() {
            *row = scattered(if item < variables { residual.pull(item) } else { residual.terms[item] }, item);
            *bound =
                if self.newton.takes_part(item) { 0.0 } else { scattered(residual.magnitudes[item], item) };
        }
        blocks.hessian.add_product(&self.bounds[..variables], &mut self.noise[..variables]);
    }
}
