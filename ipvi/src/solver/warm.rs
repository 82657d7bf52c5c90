//! Starting from an earlier answer.

use super::active_set::Hold;
use super::run::{Halt, Run, Workspace};
use crate::outcome::Record;
use crate::real::Field;

/// A warm start that has not finished in this many iterations gives way to a cold one.
const WARM_ROUNDS: usize = 4;

impl<T: Field> Run<'_, T> {
    /// Makes `earlier` the current point and linearizes there. False if it does not fit this problem.
    pub fn adopt(&mut self, earlier: &Record) -> Result<bool, Halt> {
        let domain = &self.work.domain;
        if earlier.values.len() != domain.items() || earlier.variable_names.len() != domain.variables {
            return Ok(false);
        }
        if self.work.oracle.affine {
            self.load_affine()?;
        }
        let Workspace { current, domain, oracle, active, .. } = &mut *self.work;
        for (item, &(lower, upper)) in domain.bounds.iter().enumerate() {
            let multiplier = T::of(earlier.multipliers[item]);
            active.holds[item] = match earlier.active[item] {
                _ if lower == upper => Hold::Lower,
                true if multiplier < T::zero() && lower.is_finite() => Hold::Lower,
                true if multiplier > T::zero() && upper.is_finite() => Hold::Upper,
                _ => Hold::Free,
            };
            (active.point.values[item], active.point.multipliers[item]) =
                (T::of(earlier.values[item]), multiplier);
        }
        active.impose(domain);
        domain.clamp(&mut active.point.values);
        if !oracle.call(self.problem, &mut active.point) {
            return Ok(false);
        }
        current.sample.copy_from(&active.point);
        if !self.linearize() {
            return Ok(false);
        }
        self.find_units();
        Ok(true)
    }

    /// Follows the active set from an earlier answer. False if that does not solve the problem.
    pub fn warm_start(&mut self, earlier: &Record) -> Result<bool, Halt> {
        Ok(self.adopt(earlier)? && self.finish_afresh(WARM_ROUNDS)?)
    }
}
