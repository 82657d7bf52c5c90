//! A point that has run off along a direction in which no row changes.
//!
//! Far enough out, the rounding of a row's terms *swamps* its constant, and then any model passes: x − y ≥ 1 and
//! x − y ≤ 0 both hold to rounding at 1e17. That is no fault where the model itself puts the point so far out.

use super::correction::least_damping;
use super::residual::{Residual, rounding};
use crate::Real;
use crate::active_set::NewtonStep;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::vector::{larger, zeros};

/// Terms in z swamp a constant once they are this many times as large. A shift may have swollen the constant already.
const SWAMPING: f64 = 1e4;
/// The same for the constraints' pull and Φ, which no shift changes, where the scalar has the digits.
const DROWNING: f64 = 1e6;
/// Terms are needless if the model would do with this many times less.
const NEEDLESS: f64 = 100.0;

#[derive(Default)]
pub(super) struct Drift<T> {
    swamped: Vec<usize>,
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
        self.swamped.clear();
        for item in 0..bounds.items() {
            let is_drowned = is_drowned(point, residual, item);
            if !(is_drowned || is_outspanned(residual, item))
                || if item < bounds.variables {
                    residual.is_pressed(point, item)
                } else {
                    !residual.is_active(bounds, point, item)
                }
            {
                continue;
            }
            let has_constant = is_drowned
                || !residual.is_homogeneous(item)
                || functions.is_affine(item) && {
                    if !std::mem::replace(&mut has_origin, true) {
                        self.look_at_origin(functions, origin);
                    }
                    let bound = bounds.nearer(&point.values, item).bound(bounds.limits[item]);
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
        point: &Sample<T>,
        residual: &Residual<T>,
        newton: &mut NewtonStep,
    ) -> Option<usize> {
        self.find_needless_pull(point, residual, newton)
            .or_else(|| self.find_needless_span(point, residual, newton))
    }

    /// Compares the multipliers with those that Φ alone calls for.
    fn find_needless_pull(
        &mut self,
        point: &Sample<T>,
        residual: &Residual<T>,
        newton: &mut NewtonStep,
    ) -> Option<usize> {
        let (variables, items) = (point.map.len(), point.values.len());
        let mut drowned =
            self.swamped.iter().copied().filter(|&item| is_drowned(point, residual, item)).peekable();
        drowned.peek()?;
        // With less damping, a force that no multiplier can balance would leave its rounding in them.
        newton.factor(&residual.units, T::ROUNDING.sqrt());
        zeros([&mut self.needed, &mut self.needed_terms], items);
        self.needed.iter_mut().zip(&point.map).for_each(|(needed, force)| *needed = force.wide());
        newton.system.solve(&mut self.needed);
        self.needed.iter_mut().for_each(|unknown| *unknown = unknown.abs());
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
        point: &Sample<T>,
        residual: &Residual<T>,
        newton: &mut NewtonStep,
    ) -> Option<usize> {
        let mut spanned =
            self.swamped.iter().copied().filter(|&item| is_outspanned(residual, item)).peekable();
        spanned.peek()?;
        newton.factor(&residual.units, least_damping::<T>());
        zeros([&mut self.needed, &mut self.needed_terms], point.values.len());
        self.needed
            .iter_mut()
            .zip(&point.values[..point.map.len()])
            .for_each(|(needed, value)| *needed = value.wide());
        newton.system.remove_null_part(&mut self.needed);
        self.needed.iter_mut().for_each(|unknown| *unknown = unknown.abs());
        newton.system.blocks().gather(&self.needed, &mut self.needed_terms, absolute_sum);
        spanned.find(|&item| {
            is_needless::<T>(residual.spans[item], residual.data[item], self.needed_terms[item])
        })
    }
}

/// Whether the constraints' pull on a variable swamps its Φ.
fn is_drowned<T: Real>(point: &Sample<T>, residual: &Residual<T>, item: usize) -> bool {
    point.map.get(item).is_some_and(|force| {
        *force != T::zero()
            && residual.pull(item)
                > T::of(if T::ROUNDING < 1e-10 { DROWNING } else { SWAMPING }) * force.abs()
    })
}

/// Whether a row's terms in z swamp its constant, which may be 0.
fn is_outspanned<T: Real>(residual: &Residual<T>, item: usize) -> bool {
    residual.spans[item] > T::of(SWAMPING) * residual.data[item].abs()
}

/// Whether `terms` are far more than their row's `constant`, and than what is `needed`.
fn is_needless<T: Real>(terms: T, constant: T, needed: f64) -> bool {
    terms.wide() > NEEDLESS * larger(constant.abs().wide(), needed)
}
