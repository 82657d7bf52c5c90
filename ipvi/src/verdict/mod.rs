//! Is this point a solution, and is this a proof that there is none?
//!
//! The judge sees a point and the model's own functions: no units, no iterates, no history. So the same
//! point gets the same verdict however it was reached. Nothing else can make a [`Solved`], or an error
//! of the kinds `Infeasible` and `Unbounded`.

pub(crate) mod curvature;
pub(crate) mod exact;
mod farkas;
mod implied;
mod infeasible;
mod newton_step;
mod probe;
mod residual;
mod unbounded;

pub(crate) use farkas::cancels;
pub(crate) use infeasible::prove_infeasible;
pub(crate) use residual::length;
pub(crate) use unbounded::{Ray, prove_unbounded};

use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::{Error, ErrorKind};
use curvature::SecondOrder;
use implied::ImpliedBounds;
use newton_step::NewtonStep;
use probe::Probe;
use residual::Residual;

/// A sum may be off by this many roundings of its terms.
const ROUNDINGS: f64 = 32.0;

/// The judge's word that a point is a solution.
pub(crate) struct Solved(());

pub(crate) enum Verdict {
    Solved(Solved),
    /// Not yet.
    Unsolved,
    /// Only Newton's step shows that it is not yet one. [`Judge::advance`] takes that step.
    Unsettled,
    /// The conditions of first order hold, and still it is no solution.
    Refuted(Error),
}

/// Holds buffers, and the rows of the point last judged.
#[derive(Default)]
pub(crate) struct Judge<T> {
    residual: Residual<T>,
    probe: Probe<T>,
    newton_step: NewtonStep,
    second_order: SecondOrder<T>,
    implied: ImpliedBounds<T>,
    has_step: bool,
}

impl<T: Field> Judge<T> {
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
        if let Some(fault) = self.second_order.find_fault(functions, point, beside, &self.residual, tolerance)
        {
            return (Verdict::Refuted(fault), residual);
        }
        match self.implied.excess(functions, point, beside, &self.residual, tolerance) {
            excess if excess > 1.0 => (Verdict::Unsolved, excess * tolerance.sqrt()),
            _ => (Verdict::Solved(Solved(())), residual),
        }
    }

    /// The direction of negative curvature behind the last refutation.
    pub fn way_down(&self) -> &[T] {
        self.second_order.direction()
    }

    /// Whether the last verdict needed Newton's step.
    pub fn has_step(&self) -> bool {
        self.has_step
    }

    /// Moves the point last judged by that step.
    pub fn advance(&self, bounds: &Bounds<T>, point: &mut Sample<T>) {
        self.newton_step.advance(bounds, point);
    }

    /// The same for a point that has just been found [`Unsolved`](Verdict::Unsolved).
    pub fn improve(&mut self, functions: &Functions<'_, T>, point: &mut Sample<T>, tolerance: f64) {
        self.newton_step.aim(functions, point, &self.residual, tolerance);
        self.newton_step.advance(functions.bounds, point);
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
        for (multiplier, &(lower, upper)) in
            point.multipliers.iter_mut().zip(&bounds.limits).skip(bounds.variables)
        {
            if *multiplier != T::zero() && !(if *multiplier > T::zero() { upper } else { lower }).is_finite()
            {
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

    /// Whether `z` is in the domain and meets the constraints, with no more than a harmless error.
    pub fn is_feasible(&mut self, functions: &mut Functions<'_, T>, z: &[T]) -> bool {
        let (bounds, mut point) = (functions.bounds, functions.blank_sample(z, &[]));
        self.measure(functions, &mut point, T::TOLERANCE);
        self.residual.is_measured
            && (bounds.variables..bounds.items()).all(|item| {
                self.residual.error(bounds, &point, item).0.wide()
                    <= self.residual.harmless(&point, item, T::TOLERANCE)
            })
    }

    /// Sets memory aside, so that no later verdict on a problem of this shape allocates.
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        self.probe.reserve(functions.bounds.items());
        self.newton_step.reserve(functions);
        self.second_order.reserve(functions);
        self.implied.reserve(functions);
    }

    /// Each item's share of the residual.
    pub fn rows(&self) -> &[T] {
        &self.residual.rows
    }

    /// Whether an item lies on a bound.
    pub fn is_active(
        &self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        item: usize,
        tolerance: f64,
    ) -> bool {
        self.residual.is_active(functions.bounds, point, item, tolerance)
    }

    /// Whether the rounding of z leaves a row any meaning.
    pub fn is_resolved(&self, point: &Sample<T>, item: usize) -> bool {
        !self.residual.is_unresolved(point, item)
    }

    /// Whether an item has a multiplier that is not zero.
    pub fn is_pressed(&self, point: &Sample<T>, item: usize, tolerance: f64) -> bool {
        self.residual.is_pressed(point, item, tolerance)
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
