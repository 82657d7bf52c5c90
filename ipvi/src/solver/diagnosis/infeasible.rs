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
use crate::problem::matrix::absolute_sum;
use crate::problem::names::listed;
use crate::real::Field;
use crate::solver::oracle::Sample;
use crate::solver::run::{Halt, Run, Workspace};
use crate::solver::units::Units;
use crate::{Error, ErrorKind};

const SEARCHES: usize = 3;

/// What a certificate rests on: (item of the inner problem, its weight).
struct Conflict {
    rows: Vec<(usize, f64)>,
    bounds: Vec<(usize, f64)>,
}

/// Checks the certificate in `sample`, which was evaluated last. `units` belong to the inner problem;
/// any further variables are elastic ones, which must be 0.
fn find_conflict<T: Field>(work: &Workspace<T>, sample: &Sample<T>, units: &Units<T>) -> Option<Conflict> {
    let variables = units.variables;
    let (first_row, bounds) = (work.domain.variables, &work.domain.bounds);
    let weights = sample.multipliers[first_row..]
        .iter()
        .zip(variables..)
        .map(|(multiplier, item)| multiplier.wide().abs() * units.value(item));
    // Dropping the small multipliers names fewer constraints, if the proof survives it.
    [0.1, T::TOLERANCE.powf(0.3), T::TOLERANCE.powf(0.6), 0.0].into_iter().find_map(|negligible| {
        let rows: Vec<(usize, f64)> =
            (variables..).zip(weights.clone()).filter(|row| row.1 > negligible).collect();
        let mut multipliers = vec![T::zero(); bounds.len() - first_row];
        let (mut excess, mut terms) = (0.0, 0.0);
        for row in rows.iter().map(|row| row.0 - variables) {
            let (multiplier, (lower, upper)) = (sample.multipliers[first_row + row], bounds[first_row + row]);
            let bound = if multiplier > T::zero() { upper } else { lower };
            multipliers[row] = multiplier;
            excess += multiplier.wide() * (sample.values[first_row + row] - bound).wide();
            terms += (multiplier * bound).wide().abs();
        }
        let (mut slopes, mut gross) = (vec![T::zero(); first_row], vec![T::zero(); first_row]);
        work.oracle.latest_jacobian().add_transposed_product(&multipliers, &mut slopes);
        multipliers.iter_mut().for_each(|multiplier| *multiplier = multiplier.abs());
        work.oracle.latest_jacobian().scatter(&multipliers, &mut gross, absolute_sum);
        excess -= slopes[variables..]
            .iter()
            .zip(&sample.values[variables..])
            .map(|(&slope, &give)| (slope * give).wide())
            .sum::<f64>();

        // Where no bound stops it, a slope must be mere rounding, or too slight to matter within this
        // many times the variable's size.
        let horizon = T::TOLERANCE.powf(-0.55);
        let mut used = Vec::new();
        for (item, &slope) in slopes[..variables].iter().enumerate() {
            let (value, (lower, upper)) = (sample.values[item], bounds[item]);
            let room = if slope > T::zero() { value - lower } else { upper - value }.wide();
            let (slope, size) = (slope.wide().abs(), value.wide().abs());
            terms += gross[item].wide() * size;
            if slope > 100.0 * T::ROUNDING * gross[item].wide() {
                excess -= slope
                    * if room < (units.value(item) + size) / T::TOLERANCE {
                        room
                    } else {
                        horizon * (units.value(item) + size)
                    };
                used.extend(
                    (room.is_finite() && slope * units.value(item) > T::TOLERANCE.powf(0.3))
                        .then_some((item, slope * units.value(item))),
                );
            }
        }
        (excess > T::TOLERANCE * terms).then_some(Conflict { rows, bounds: used })
    })
}

impl<T: Field> Run<'_, T> {
    /// In the search for a feasible point: whether the current iterate already proves that there is
    /// none. If so it becomes the best point.
    pub(in crate::solver) fn has_found_conflict(&mut self) -> bool {
        // Until μ is small, constraints that have nothing to do with the conflict still carry weight.
        let Some(units) = self.inner_units.filter(|_| self.work.current.gauge.mu < T::TOLERANCE.sqrt())
        else {
            return false;
        };
        let found = self.measure_current().is_finite()
            && find_conflict(self.work, &self.work.candidate, units).is_some();
        if found {
            self.work.best.copy_from(&self.work.candidate);
        }
        self.linearize();
        found
    }

    pub(super) fn test_feasibility(&mut self, mut start: Vec<T>) -> Result<Feasibility<T>, Halt> {
        let variables = self.work.domain.variables;
        if !self.work.domain.has_constraints() {
            return Ok(Feasibility::Feasible(start));
        }
        // Units taken far out can make a curved row's violation look cheap, so each search takes new ones.
        for _ in 0..if self.work.oracle.affine_rows { 1 } else { SEARCHES } {
            let Some((point, _)) =
                self.solve_auxiliary(true, |work, problem| Box::new(Elastic::new(work, problem, start)))?
            else {
                break;
            };
            let (z, multipliers) = (&point.values[..variables], &point.multipliers[point.map.len()..]);
            let Some(sample) = self.sample_at(z, multipliers) else { break };
            // The proof is checked again with the problem's own functions.
            if let Some(conflict) = find_conflict(self.work, &sample, &self.work.first_units) {
                return Ok(Feasibility::Infeasible(
                    self.find_concavity(z, multipliers).unwrap_or_else(|| self.infeasible(conflict)),
                ));
            }
            if !self.work.oracle.affine_rows && self.linearize_at(z, &[]).is_some() {
                let Workspace { domain, oracle, first_units, .. } = &mut *self.work;
                first_units.estimate(domain, oracle.blocks(), &sample);
            }
            let holds = |(item, (&value, &(lower, upper))): (usize, (&T, &(T, T)))| {
                (lower - value).max(value - upper).wide()
                    <= 100.0 * T::TOLERANCE * self.work.first_units.value(item)
            };
            start = z.to_vec();
            if sample.values.iter().zip(&self.work.domain.bounds).enumerate().all(holds) {
                return Ok(Feasibility::Feasible(start));
            }
        }
        Ok(Feasibility::Unknown)
    }

    fn infeasible(&self, conflict: Conflict) -> Error {
        let mut culprits = self.heaviest(conflict.rows.into_iter(), T::TOLERANCE.sqrt());
        let bounds = self.heaviest(conflict.bounds.into_iter(), 0.0);
        let within = if bounds.is_empty() {
            String::new()
        } else {
            format!(" within the bounds of {}", listed(&bounds))
        };
        let verb = if culprits.len() == 1 { "cannot hold" } else { "cannot all hold" };
        let message = format!("infeasible: {} {verb}{within}", listed(&culprits));
        culprits.extend(bounds);
        Error::blaming(ErrorKind::Infeasible, message, culprits)
    }
}
