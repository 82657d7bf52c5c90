//! The same step from a point that does not pass yet. It decides nothing.

use super::{NewtonStep, REVISIONS, miss};
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::verdict::residual::Residual;

impl NewtonStep {
    /// Finds the step from a point that is near a solution, but does not pass. Each item is held or free as
    /// gives it the smaller residual.
    pub fn aim<T: Field>(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        tolerance: f64,
    ) {
        let (bounds, variables) = (functions.bounds, functions.bounds.variables);
        self.load(functions);
        let mut shifts = vec![0.0; variables];
        for item in 0..bounds.items() {
            let (value, is_excused) = (point.values[item], residual.is_excused(bounds, item));
            self.harmless[item] = residual.harmless(point, item, tolerance);
            if let Some(shift) = shifts.get_mut(item) {
                self.set_moves(item, value, tolerance);
                self.included[item] = self.harmless[item] > 0.0 && !is_excused;
                if is_excused {
                    *shift = -miss(bounds, point, item);
                }
            } else {
                self.included[item] = !is_excused;
            }
        }
        for revision in 0.. {
            self.factor(T::ROUNDING);
            self.find_forces(functions, point);
            for (item, error) in self.scratch.iter_mut().enumerate() {
                *error = if item < variables {
                    self.sums[item].value()
                } else if self.included[item] {
                    miss(bounds, point, item)
                } else {
                    0.0
                };
            }
            let (forces, errors) = self.scratch.split_at_mut(variables);
            self.hessian.add_product(&shifts, forces);
            self.jacobian.add_product(&shifts, errors);
            self.solve();
            self.step.copy_from_slice(&self.system.vector);
            if revision == REVISIONS || !self.revise(functions, point) {
                break;
            }
        }
        self.step.iter_mut().zip(shifts).for_each(|(step, shift)| *step += shift);
    }
}
