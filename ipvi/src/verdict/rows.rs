//! The verdict on a problem without cones, in the order of its tests.

use super::Solved;
use super::Verdict;
use super::curvature::SecondOrder;
use super::implied::ImpliedBounds;
use super::newton_step::NewtonStep;
use super::plateau::is_stranded;
use super::pole::is_drawn_in;
use super::probe::Probe;
use super::residual::Residual;
use crate::problem::cones::is_in_cone;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::is_finite;
use crate::{Error, ErrorKind};

/// Holds buffers, and the rows of the point last judged.
#[derive(Default)]
pub(super) struct Rows<T> {
    pub residual: Residual<T>,
    probe: Probe<T>,
    pub newton_step: NewtonStep,
    pub second_order: SecondOrder<T>,
    implied: ImpliedBounds<T>,
    pub has_step: bool,
}

impl<T: Field> Rows<T> {
    /// Moves `point` within its bounds and judges it. Also returns its residual, which is infinite outside
    /// the domain.
    pub fn judge(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        tolerance: f64,
    ) -> (Verdict, f64) {
        let mut residual = self.measure(functions, point, tolerance);
        self.probe.beside.prepare(functions.bounds.variables, functions.bounds.items());
        if residual <= tolerance
            && !functions.oracle.affine
            && self.probe.confirm_slopes(functions, point, &mut self.residual, tolerance)
        {
            residual = self.residual.score(functions, point, tolerance);
        }
        if residual <= tolerance
            && is_drawn_in(functions, point, &mut self.probe.beside, &self.residual, tolerance)
        {
            residual = tolerance.sqrt();
        }
        self.has_step = residual <= tolerance && self.residual.is_doubtful(functions, point, tolerance);
        if self.has_step {
            let distance = self.newton_step.distance(
                functions,
                point,
                &mut self.probe.beside,
                &self.residual,
                tolerance,
            );
            if distance > 1.0 {
                return (Verdict::Unsettled, (1.0 + distance.min(f64::MAX).ln()) * tolerance);
            }
        }
        if residual > tolerance {
            return (self.blocked_equation(functions).map_or(Verdict::Unsolved, Verdict::Refuted), residual);
        }
        let beside = &mut self.probe.beside;
        if is_stranded(functions, point, beside, &self.residual) {
            return (Verdict::Unsolved, 1.0);
        }
        if let Some(fault) = self.second_order.find_fault(functions, point, beside, &self.residual, tolerance)
        {
            return (Verdict::Refuted(fault), residual);
        }
        match self.implied.excess(functions, point, beside, &self.residual, tolerance) {
            excess if excess > 1.0 => (Verdict::Unsolved, excess * tolerance.sqrt()),
            _ => (Verdict::Solved(Solved(())), residual),
        }
    }

    /// The residual alone, taking every slope on trust. It is no larger than what `judge` finds.
    pub fn measure(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        tolerance: f64,
    ) -> f64 {
        let bounds = functions.bounds;
        self.residual.prepare(bounds);
        let mut changed = bounds.clamp(&mut point.values) || !functions.oracle.is_latest(point);
        let items = point.multipliers.iter_mut().zip(&bounds.limits).enumerate();
        for (item, (multiplier, &(lower, upper))) in items.skip(bounds.variables) {
            let is_unbounded = !is_finite(if *multiplier > T::zero() { upper } else { lower });
            if is_unbounded && *multiplier != T::zero() && !is_in_cone(&bounds.cones, item) {
                (*multiplier, changed) = (T::zero(), true);
            }
        }
        let inside = if changed { functions.call(point) } else { functions.oracle.combine(point) };
        let z = &point.values[..bounds.variables];
        if !(inside && functions.problem.__undefined_goal(z).is_none() && functions.linearize(point)) {
            return f64::INFINITY;
        }
        self.residual.read_slopes(functions, point);
        self.residual.score(functions, point, tolerance)
    }

    /// Sets memory aside, so that no later verdict on a problem of this shape allocates.
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        self.probe.reserve(functions.bounds.items());
        self.residual.lengths.reserve(functions.bounds.variables);
        self.newton_step.reserve(functions);
        self.second_order.reserve(functions);
        self.implied.reserve(functions);
    }

    /// The error for a point whose only fault is a bound that pushes back though it may not.
    fn blocked_equation(&self, functions: &Functions<'_, T>) -> Option<Error> {
        let unpaired = functions
            .layout
            .unpaired
            .iter()
            .find(|unpaired| Some(unpaired.variable) == self.residual.blocked)?;
        let culprits = vec![unpaired.row.clone(), functions.layout.label(unpaired.variable)];
        let message = format!(
            "stalled: the row `{}` does not hold, because its variable `{}` is stopped by a bound",
            culprits[0], culprits[1]
        );
        Some(Error::blaming(ErrorKind::Stalled, message, culprits))
    }
}
