//! A point that has run off along a direction in which no row changes.
//!
//! Far enough out, the rounding of a row's terms *swamps* its constant, and then any model passes: x − y ≥ 1 and
//! x − y ≤ 0 both hold to rounding at 1e17. That is no fault where the model itself puts the point so far out.

use super::residual::{Residual, rounding};
use crate::Real;
use crate::active_set::ActiveSystem;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::vector::{larger, zeros};

/// Terms swamp a constant once they are this many times as large. Their rounding is then about its tolerance.
fn swamping<T: Real>() -> T {
    T::of(T::TOLERANCE.powf(-2.0 / 3.0))
}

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
        let (bounds, swamping, mut has_origin) = (functions.bounds, swamping::<T>(), false);
        self.swamped.clear();
        for (item, &terms) in residual.terms.iter().enumerate() {
            let force = point.map.get(item).map_or(T::zero(), |force| force.abs());
            let is_drowned = force > T::zero() && terms - residual.spans[item] > swamping * force;
            if !(is_drowned || terms > swamping * residual.data[item].abs())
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
                || functions.is_affine(item) && residual.spans[item] > T::zero() && {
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

    /// A swamped row whose terms come from the null space of the factored `system`, if there is one.
    pub fn find_adrift(
        &mut self,
        point: &Sample<T>,
        residual: &Residual<T>,
        system: &mut ActiveSystem,
    ) -> Option<usize> {
        self.swamped.first()?;
        let (variables, items) = (point.map.len(), point.values.len());
        self.needed.clear();
        self.needed.extend((0..items).map(|item| point.unknown(item).wide()));
        system.remove_null_part(&mut self.needed);
        self.needed.iter_mut().for_each(|unknown| *unknown = unknown.abs());
        zeros([&mut self.needed_terms], items);
        system.blocks().gather(&self.needed, &mut self.needed_terms, absolute_sum);
        system.blocks().jacobian.scatter(
            &self.needed[variables..],
            &mut self.needed_terms[..variables],
            absolute_sum,
        );
        self.swamped.iter().copied().find(|&item| {
            let needed = larger(residual.data[item].abs().wide(), self.needed_terms[item]);
            residual.terms[item].wide() > swamping::<T>().wide().sqrt() * needed
        })
    }
}
