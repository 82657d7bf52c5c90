//! Is this point a solution, and is this a proof that there is none?
//!
//! The judge sees a point and the model's own functions: no units, no iterates, no history. So the same
//! point gets the same verdict however it was reached. Nothing else can make a [`Solved`], or an error
//! of the kinds `Infeasible` and `Unbounded`.

pub(crate) mod curvature;
pub(crate) mod exact;
mod farkas;
mod framed;
mod implied;
mod infeasible;
mod lengths;
mod netting;
mod newton_step;
mod plateau;
mod pole;
mod probe;
mod residual;
mod rows;
mod unbounded;

pub(crate) use farkas::cancels;
pub(crate) use framed::Framed;
pub(crate) use infeasible::prove_infeasible;
pub(crate) use lengths::length;
pub(crate) use netting::net_parallel_rows;
pub(crate) use unbounded::{Ray, prove_unbounded};

use crate::Error;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::real::Field;
use rows::Rows;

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
    rows: Rows<T>,
    /// The rows that stand for the cones, if there are any and the point is in the domain.
    framed: Option<Box<Framed<T>>>,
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
        self.on_plain_rows(functions, point, tolerance, |rows, functions, point| {
            rows.judge(functions, point, tolerance)
        })
    }

    /// The residual alone, taking every slope on trust. It is no larger than what `judge` finds.
    pub fn measure(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        tolerance: f64,
    ) -> f64 {
        self.on_plain_rows(functions, point, tolerance, |rows, functions, point| {
            rows.measure(functions, point, tolerance)
        })
    }

    /// Whether `z` is in the domain and meets the constraints, with no more than a harmless error.
    pub fn is_feasible(&mut self, functions: &mut Functions<'_, T>, z: &[T]) -> bool {
        let mut point = functions.blank_sample(z, &[]);
        self.on_plain_rows(functions, &mut point, T::TOLERANCE, |rows, functions, point| {
            rows.measure(functions, point, T::TOLERANCE);
            let (bounds, residual) = (functions.bounds, &rows.residual);
            residual.is_measured
                && (bounds.variables..bounds.items())
                    .all(|item| residual.error(item).0.wide() <= residual.harmless(point, item, T::TOLERANCE))
        })
    }

    fn on_plain_rows<R>(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        tolerance: f64,
        work: impl FnOnce(&mut Rows<T>, &mut Functions<'_, T>, &mut Sample<T>) -> R,
    ) -> R {
        let Self { rows, framed } = self;
        if functions.bounds.has_cones() {
            rows.measure(functions, point, tolerance);
        }
        if !(functions.bounds.has_cones() && rows.residual.is_measured) {
            *framed = None;
            return work(rows, functions, point);
        }
        let framed = framed.get_or_insert_default();
        framed.load(functions, point, |cone| rows.residual.units(cone));
        let result = framed.lend(functions, |functions, point| work(rows, functions, point));
        framed.write_multipliers(functions, point);
        result
    }

    /// The direction of negative curvature behind the last refutation.
    pub fn way_down(&self) -> &[T] {
        self.rows.second_order.direction()
    }

    /// Whether the last verdict needed Newton's step.
    pub fn has_step(&self) -> bool {
        self.rows.has_step
    }

    /// Moves the point last judged by that step.
    pub fn advance(&self, bounds: &Bounds<T>, point: &mut Sample<T>) {
        self.framed.iter().for_each(|framed| framed.frames.turn(&bounds.cones, &mut point.multipliers));
        self.rows.newton_step.advance(bounds, point);
        self.framed.iter().for_each(|framed| framed.frames.turn_back(&bounds.cones, &mut point.multipliers));
    }

    /// The same for a point that has just been found [`Unsolved`](Verdict::Unsolved).
    pub fn improve(&mut self, functions: &mut Functions<'_, T>, point: &mut Sample<T>, tolerance: f64) {
        let Rows { newton_step, residual, .. } = &mut self.rows;
        let mut aim = |functions: &mut Functions<'_, T>, point: &mut Sample<T>| {
            newton_step.aim(functions, point, residual, tolerance);
        };
        match &mut self.framed {
            Some(framed) => framed.lend(functions, aim),
            None => aim(functions, point),
        }
        self.advance(functions.bounds, point);
    }

    /// How much of the objective at the point last judged is in doubt from rounding, by its linear and quadratic terms
    /// and by the constraints that press.
    pub fn objective_rounding(&self, point: &Sample<T>) -> f64 {
        (0..point.values.len()).map(|item| self.rows.residual.work_rounding(point, item)).sum()
    }

    /// Moves the solution last judged back toward the start, among the solutions, in the variables that add more
    /// than `allowed` to that doubt. False if they cannot move.
    pub fn retreat(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        tolerance: f64,
        allowed: f64,
    ) -> bool {
        let Rows { newton_step, residual, .. } = &mut self.rows;
        let mut find = |functions: &mut Functions<'_, T>, point: &mut Sample<T>| {
            let multipliers: Vec<T> =
                point.multipliers[point.map.len()..].iter().map(|value| value.abs()).collect();
            let mut pulls = vec![T::zero(); point.map.len()];
            functions.oracle.jacobian.scatter(&multipliers, &mut pulls, absolute_sum);
            let is_far = |item: usize| {
                residual.work_rounding(point, item)
                    + T::ROUNDING * (pulls[item] * point.values[item].abs()).wide()
                    > allowed
            };
            newton_step.retreat(functions, point, residual, tolerance, is_far)
        };
        let is_found = match &mut self.framed {
            Some(framed) => framed.lend(functions, find),
            None => find(functions, point),
        };
        if is_found {
            self.advance(functions.bounds, point);
        }
        is_found
    }

    /// Sets memory aside, so that no later verdict on a problem of this shape allocates.
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        self.rows.reserve(functions);
    }

    /// The residual of the point last judged, if nothing were allowed for the rounding of z.
    pub fn plain_residual(&self) -> f64 {
        self.rows.residual.plain
    }

    /// Each item's share of the residual.
    pub fn rows(&self) -> &[T] {
        &self.rows.residual.rows
    }

    /// Whether an item lies on a bound. For the first two rows of a cone, that is an edge of its frame.
    #[inline]
    pub fn is_active(&self, bounds: &Bounds<T>, point: &Sample<T>, item: usize, tolerance: f64) -> bool {
        let (bounds, point) =
            self.framed.as_ref().map_or((bounds, point), |framed| (&framed.bounds, &framed.point));
        self.rows.residual.is_active(bounds, point, item, tolerance)
    }

    /// Whether an item has a multiplier that is not zero.
    pub fn is_pressed(&self, point: &Sample<T>, item: usize, tolerance: f64) -> bool {
        self.rows.residual.is_pressed(
            self.framed.as_ref().map_or(point, |framed| &framed.point),
            item,
            tolerance,
        )
    }

    /// Whether the rounding of z leaves a row any meaning.
    pub fn is_resolved(&self, point: &Sample<T>, item: usize) -> bool {
        !self.rows.residual.is_unresolved(point, item)
    }

    /// The rows that stood for the cones in the last verdict.
    pub fn into_framed(self) -> Option<Box<Framed<T>>> {
        self.framed
    }
}
