//! A proof that no point meets the constraints.
//!
//! For multipliers ν of the right signs and convex constraints, every feasible z′ has
//!
//! ```text
//! 0 ≥ Σ νᵢ (cᵢ(z′) − bᵢ) ≥ Σ νᵢ (cᵢ(z) − bᵢ) + (Jᵀν)ᵀ(z′ − z).
//! ```
//!
//! If the right side is positive over the whole box of the variables, there is no such z′.

use super::Feasibility;
use super::auxiliary::Elastic;
use crate::problem::names::listed;
use crate::problem::matrix::absolute_sum;
use crate::real::Field;
use crate::solver::run::{Halt, Run, Workspace};
use crate::{Error, ErrorKind};

impl<T: Field> Run<'_, T> {
    pub(super) fn test_feasibility(&mut self) -> Result<Feasibility<T>, Halt> {
        let variables = self.work.domain.variables;
        let start = self.work.first_point.clone();
        if !self.work.domain.has_constraints() {
            return Ok(Feasibility::Feasible(start));
        }
        let Some((point, _)) = self.solve_auxiliary(|work, problem| Box::new(Elastic::new(work, problem, start)))? else {
            return Ok(Feasibility::Unknown);
        };
        let (z, give) = point.values[..point.map.len()].split_at(variables);
        let multipliers = &point.multipliers[point.map.len()..];
        for negligible in [T::TOLERANCE.powf(0.6), 0.0] {
            if let Some(error) = self.check_conflict(z, multipliers, negligible) {
                return Ok(Feasibility::Infeasible(error));
            }
        }
        let feasible = give.iter().all(|give| give.wide() <= 10.0 * T::TOLERANCE);
        Ok(if feasible { Feasibility::Feasible(z.to_vec()) } else { Feasibility::Unknown })
    }

    /// Checks the certificate (z, ν) with the problem's own functions, after dropping the multipliers
    /// that are `negligible` in their units.
    fn check_conflict(&mut self, z: &[T], multipliers: &[T], negligible: f64) -> Option<Error> {
        let variables = z.len();
        let weight = |work: &Workspace<T>, row: usize, multiplier: T| multiplier.wide().abs() * work.first_units[variables + row];
        let kept = multipliers.iter().enumerate().map(|(row, &multiplier)| if weight(self.work, row, multiplier) > negligible { multiplier } else { T::zero() });
        let multipliers: Vec<T> = kept.collect();
        let sample = self.sample_at(z, &multipliers)?;
        let Workspace { domain, oracle, first_units, .. } = &*self.work;
        let (mut slopes, mut gross) = (vec![T::zero(); variables], vec![T::zero(); variables]);
        oracle.latest_jacobian().add_transposed_product(&multipliers, &mut slopes);
        oracle.latest_jacobian().scatter(&multipliers.iter().map(|multiplier| multiplier.abs()).collect::<Vec<_>>(), &mut gross, absolute_sum);

        let (mut excess, mut terms) = (0.0, 0.0);
        for (item, &multiplier) in (variables..).zip(&multipliers).filter(|(_, multiplier)| **multiplier != T::zero()) {
            let bound = if multiplier > T::zero() { domain.bounds[item].1 } else { domain.bounds[item].0 };
            excess += multiplier.wide() * (sample.values[item] - bound).wide();
            terms += multiplier.wide().abs() * bound.wide().abs();
        }
        // Where no bound stops it, a slope must be mere rounding, or too slight to matter within this
        // many times the variable's size.
        let horizon = T::TOLERANCE.powf(-0.75);
        let mut bounds_used = Vec::new();
        for (item, &slope) in slopes.iter().enumerate() {
            let (value, (lower, upper)) = (sample.values[item], domain.bounds[item]);
            let room = if slope > T::zero() { value - lower } else { upper - value }.wide();
            let (slope, size) = (slope.wide().abs(), first_units[item] + value.wide().abs());
            terms += gross[item].wide() * value.wide().abs();
            if slope > 100.0 * T::ROUNDING * gross[item].wide() {
                excess -= slope * room.min(horizon * size);
                if room.is_finite() && slope * first_units[item] > T::TOLERANCE.sqrt() {
                    bounds_used.push((item, slope * first_units[item]));
                }
            }
        }
        if !(excess > T::TOLERANCE * terms) {
            return None;
        }
        let mut culprits = self.heaviest(multipliers.iter().enumerate().map(|(row, &multiplier)| (variables + row, weight(self.work, row, multiplier))), T::TOLERANCE.sqrt());
        let bounds = self.heaviest(bounds_used.into_iter(), 0.0);
        if let Some(error) = self.find_concavity(z, &multipliers) {
            return Some(error);
        }
        let within = if bounds.is_empty() { String::new() } else { format!(" within the bounds of {}", listed(&bounds)) };
        let verb = if culprits.len() == 1 { "cannot hold" } else { "cannot all hold" };
        let message = format!("infeasible: {} {verb}{within}", listed(&culprits));
        culprits.extend(bounds);
        Some(Error::blaming(ErrorKind::Infeasible, message, culprits))
    }
}
