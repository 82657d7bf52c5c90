//! One Newton correction, in `f64`, for a point whose rows all pass.
//!
//! The rounding of several heavy rows can hide a gentle force that would carry the answer far. So the correction of each
//! variable has to be slight, or no more than the noise in the functions causes. Where the solution is not unique, noise
//! causes a long one, and rightly excuses it.

use super::noise::{FRUITLESS, Noise, SAMPLES, SPREAD, steady};
use super::residual::{ROUNDINGS, Residual, rounding};
use crate::Real;
use crate::active_set::NewtonStep;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::vector::{scatter_value, zeros};

/// How often the corrected point may show that other bounds hold.
const REVISIONS: usize = 4;

#[derive(Default)]
pub(super) struct Correction {
    pub newton: NewtonStep,
    /// By variable: the correction over what is known to be negligible.
    excess: Vec<f64>,
    /// The steps that the noise on two stretches causes.
    near: Vec<f64>,
    far: Vec<f64>,
}

/// A curvature below the rounding of H counts as none.
pub(crate) fn least_damping<T: Real>() -> f64 {
    ROUNDINGS * T::ROUNDING
}

impl Correction {
    pub fn reserve<T: Real>(&mut self, functions: &Functions<'_, T>) {
        self.newton.reserve(functions);
        zeros([&mut self.excess, &mut self.near, &mut self.far], functions.bounds.items());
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
        let negligible = |item: usize| match item < bounds.variables {
            true if residual.magnitudes[item] <= rounding(residual.units.lengths[item]) => {
                rounding(residual.units.lengths[item]).wide()
            }
            true => {
                let (room, value) = (residual.rooms[item].wide(), residual.magnitudes[item]);
                T::LEEWAY * residual.tolerance * room + rounding(value).wide()
            }
            false => residual.allowance(item).wide(),
        };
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
        let (variables, items) = (functions.bounds.variables, functions.bounds.items());
        zeros([&mut self.near, &mut self.far], items);
        let mut fruitless = 0;
        for draw in 0..SAMPLES {
            if fruitless == FRUITLESS || !noise.sample(functions, point, residual, beside, draw) {
                break;
            }
            self.sample_data(residual, (SAMPLES + draw) * items);
            for item in (0..items).filter(|&item| item < variables || functions.bounds.give(item) > T::zero())
            {
                let (near, far) = noise.stretches(item);
                (self.near[item], self.far[item]) = (self.near[item] + near, self.far[item] + far);
            }
            self.newton.system.solve(&mut self.near);
            self.newton.system.solve(&mut self.far);
            fruitless += 1;
            for (item, excess) in self.excess.iter_mut().enumerate().filter(|excess| *excess.1 > 1.0) {
                if self.newton.step[item].abs() <= SPREAD * steady(self.near[item], self.far[item]) {
                    (*excess, fruitless) = (0.0, 0);
                }
            }
            if self.is_settled() {
                return true;
            }
        }
        false
    }

    /// Sets both stretches to a sample of the rounding in the data, which is the same at every point: in Φ, the
    /// constraints and the bounds that hold. Only H is not among them.
    fn sample_data<T: Real>(&mut self, residual: &Residual<T>, draw: usize) {
        let blocks = self.newton.system.blocks();
        let variables = blocks.hessian.pattern.columns;
        let scattered =
            |size: T, index: usize| T::ROUNDING * size.wide() * scatter_value::<f64>(draw + index);
        for (item, (row, bound)) in self.near.iter_mut().zip(&mut self.far).enumerate() {
            *row = scattered(if item < variables { residual.pull(item) } else { residual.terms[item] }, item);
            *bound =
                if self.newton.takes_part(item) { 0.0 } else { scattered(residual.magnitudes[item], item) };
        }
        blocks.hessian.add_product(&self.far[..variables], &mut self.near[..variables]);
        self.far.copy_from_slice(&self.near);
    }
}
