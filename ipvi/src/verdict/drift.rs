//! A point that has run off along a direction in which no row changes.
//!
//! Far enough out, the rounding of a row's terms *swamps* its constant, and then any model passes: x − y ≥ 1 and
//! x − y ≤ 0 both hold to rounding at 1e17. That is no fault where the model itself puts the point so far out.

use super::correction::least_damping;
use super::residual::{Residual, rounding, turning_factor};
use crate::Real;
use crate::active_set::NewtonStep;
use crate::problem::cones::{Cone, share_largest};
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::vector::{larger, zeros};

/// Terms swamp a variable's row once they are this many times its constant. Their rounding is then a millionth of it.
const SWAMPING_OF_FORCES: f64 = 1e9;
/// The same without any curvature, where z lies on a vertex that so slight an error in the forces does not move.
const SWAMPING_OF_COSTS: f64 = 1e11;
/// The same for a constraint, which the tolerance of its neighbours may hide sooner. Where most constraints are
/// that far out, a shift may have swollen their constants already, and the second ratio holds.
const SWAMPING_OF_ONE: f64 = 1e6;
const SWAMPING_OF_MOST: f64 = 1e4;
/// Terms are needless if the model would do with this many times less.
const NEEDLESS: f64 = 100.0;
/// A direction is flat below this many of the least dampings, so that rounding leaves little of a null vector.
const FLAT_DAMPINGS: f64 = 4.0;
/// Constraints are dependent within the rounding to this power.
const DEPENDENT_POWER: f64 = 0.5;

/// The most that such a ratio may be in `f32`, whose rounding is then a thousandth of the constant.
const SWAMPING_IN_F32: f64 = 1500.0;

fn swamping<T: Real>(ratio: f64) -> T {
    T::of(if T::ROUNDING > f64::EPSILON { SWAMPING_IN_F32 } else { ratio })
}

#[derive(Default)]
pub(super) struct Drift<T> {
    swamped: Vec<usize>,
    /// The ratio at which the constraints' pull swamps a Φ of this problem.
    drowning: f64,
    /// By item: each affine row's product with the point nearest to 0, and its terms there.
    products: Vec<T>,
    terms: Vec<T>,
    /// The unknowns without their part in the null space, and the terms that those give.
    needed: Vec<f64>,
    needed_terms: Vec<f64>,
}

impl<T: Real> Drift<T> {
    pub fn reserve(&mut self, items: usize) {
        self.swamped.reserve(items);
        zeros([&mut self.products, &mut self.terms], items);
        zeros([&mut self.needed, &mut self.needed_terms], items);
    }

    /// Finds the swamped rows among the free variables' and the active constraints'. `origin` is overwritten.
    pub fn find_swamped(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        origin: &mut Sample<T>,
    ) -> &[usize] {
        let (bounds, mut has_origin) = (functions.bounds, false);
        let with_constants = (bounds.variables..bounds.items())
            .filter(|&item| !residual.is_homogeneous(item) && residual.is_active(bounds, point, item));
        let majority: isize = with_constants
            .map(|item| if is_outspanned(residual, item, SWAMPING_OF_MOST) { 1 } else { -1 })
            .sum();
        let of_constraints = if majority > 0 { SWAMPING_OF_MOST } else { SWAMPING_OF_ONE };
        let has_curvature = !functions.oracle.hessian.values.is_empty();
        self.drowning = if has_curvature { SWAMPING_OF_FORCES } else { SWAMPING_OF_COSTS };
        self.swamped.clear();
        for item in 0..bounds.items() {
            let is_drowned = is_drowned(point, residual, item, self.drowning);
            let ratio = if item < bounds.variables { SWAMPING_OF_FORCES } else { of_constraints };
            if !(is_drowned || is_outspanned(residual, item, ratio))
                || if item < bounds.variables {
                    residual.is_pressed(point, item)
                } else {
                    !residual.is_active(bounds, point, item)
                }
            {
                continue;
            }
            let bound = bounds.nearer(&point.values, item).bound(bounds.limits[item]);
            let has_constant = is_drowned
                || !residual.is_homogeneous(item)
                || item >= bounds.variables && bound != T::zero() && !functions.is_affine(item)
                || functions.is_affine(item) && {
                    if !std::mem::replace(&mut has_origin, true) {
                        self.look_at_origin(functions, origin);
                    }
                    let value =
                        origin.map.get(item).map_or_else(|| origin.values[item] - bound, |&force| force);
                    (value - self.products[item]).abs() > rounding(self.terms[item])
                };
            self.swamped.extend(has_constant.then_some(item));
        }
        &self.swamped
    }

    /// An affine row shows a constant there that is lost at the point.
    fn look_at_origin(&mut self, functions: &mut Functions<'_, T>, origin: &mut Sample<T>) {
        let variables = functions.bounds.variables;
        functions.call_near_origin(origin);
        zeros([&mut self.products, &mut self.terms], functions.bounds.items());
        if origin.values[..variables].iter().any(|&value| value != T::zero()) {
            let blocks = functions.oracle.blocks();
            blocks.gather(&origin.values, &mut self.products, |sum, entry, value| sum + entry * value);
            blocks.gather(&origin.values, &mut self.terms, |sum, entry, value| sum + (entry * value).abs());
        }
    }

    /// A swamped row whose terms are far larger than the model makes them, if there is one. The residual has its
    /// units, and `newton` is loaded.
    pub fn find_adrift(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        newton: &mut NewtonStep,
    ) -> Option<usize> {
        self.swamped.first()?;
        let (bounds, cones) = (functions.bounds, &functions.layout.cones);
        newton.hold(bounds, |item| residual.hold(bounds, point, item));
        self.find_needless_pull(cones, point, residual, newton).or_else(|| {
            // A bound that is only touched stops a drift too.
            newton.hold_nearer(bounds, point, |item| residual.is_active(bounds, point, item));
            self.find_needless_span(cones, point, residual, newton)
        })
    }

    /// Compares the multipliers with those that Φ alone calls for.
    fn find_needless_pull(
        &mut self,
        cones: &[Cone],
        point: &Sample<T>,
        residual: &Residual<T>,
        newton: &mut NewtonStep,
    ) -> Option<usize> {
        let (variables, items, drowning) = (point.map.len(), point.values.len(), self.drowning);
        let mut drowned = self
            .swamped
            .iter()
            .copied()
            .filter(|&item| is_drowned(point, residual, item, drowning))
            .peekable();
        drowned.peek()?;
        // With less damping, a force that no multiplier can balance would leave its rounding in them.
        newton.factor(&residual.units, T::ROUNDING.sqrt());
        zeros([&mut self.needed, &mut self.needed_terms], items);
        self.needed.iter_mut().zip(&point.map).for_each(|(needed, force)| *needed = force.wide());
        newton.system.solve(&mut self.needed);
        self.needed.iter_mut().for_each(|unknown| *unknown = unknown.abs());
        share_largest(cones, &mut self.needed[variables..]);
        for cone in cones {
            self.needed[variables..][cone.clone()].iter_mut().for_each(|pull| *pull *= turning_factor(cone));
        }
        newton.system.blocks().jacobian.scatter(
            &self.needed[variables..],
            &mut self.needed_terms,
            absolute_sum,
        );
        drowned.find(|&item| is_needless::<T>(residual.pull(item), point.map[item], self.needed_terms[item]))
    }

    /// Compares z with what is left of it without its part in the null space.
    fn find_needless_span(
        &mut self,
        cones: &[Cone],
        point: &Sample<T>,
        residual: &Residual<T>,
        newton: &mut NewtonStep,
    ) -> Option<usize> {
        let mut spanned = self
            .swamped
            .iter()
            .copied()
            .filter(|&item| item >= point.map.len() || is_outspanned(residual, item, SWAMPING_OF_FORCES))
            .peekable();
        spanned.peek()?;
        // Constraints that are so nearly dependent leave z hardly a digit. A gentle curvature may, as the correction shows.
        let has_constraint = spanned.clone().any(|item| item >= point.map.len());
        let least = if has_constraint { T::ROUNDING.powf(DEPENDENT_POWER) } else { 0.0 };
        newton.factor(&residual.units, least.max(FLAT_DAMPINGS * least_damping::<T>()));
        zeros([&mut self.needed, &mut self.needed_terms], point.values.len());
        self.needed.iter_mut().enumerate().for_each(|(item, needed)| *needed = point.unknown(item).wide());
        newton.system.remove_null_part(&mut self.needed);
        self.needed.iter_mut().for_each(|unknown| *unknown = unknown.abs());
        newton.system.blocks().gather(&self.needed, &mut self.needed_terms, absolute_sum);
        share_largest(cones, &mut self.needed_terms[point.map.len()..]);
        spanned.find(|&item| {
            is_needless::<T>(residual.spans[item], residual.data[item], self.needed_terms[item])
        })
    }
}

/// Whether the constraints' pull on a variable swamps its Φ.
fn is_drowned<T: Real>(point: &Sample<T>, residual: &Residual<T>, item: usize, ratio: f64) -> bool {
    point
        .map
        .get(item)
        .is_some_and(|force| *force != T::zero() && residual.pull(item) > swamping::<T>(ratio) * force.abs())
}

/// Whether a row's terms in z swamp its constant, which may be 0.
fn is_outspanned<T: Real>(residual: &Residual<T>, item: usize, ratio: f64) -> bool {
    residual.spans[item] > swamping::<T>(ratio) * residual.data[item].abs()
}

/// Whether `terms` are far more than their row's `constant`, and than what is `needed`.
fn is_needless<T: Real>(terms: T, constant: T, needed: f64) -> bool {
    terms.wide() > NEEDLESS * larger(constant.abs().wide(), needed)
}
