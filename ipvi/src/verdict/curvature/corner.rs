//! At the corner 0 of xyz, no variable gains alone and there is no curvature. All gain together.

use super::{FLAT_VARIABLES, SecondOrder, reach};
use crate::problem::NO_OWNER;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{add_scaled, zeros};
use crate::verdict::ROUNDINGS;
use crate::verdict::lengths::is_faint;
use crate::verdict::residual::Residual;

/// A variable between its bounds moves this share of the way to one.
const YIELDED: f64 = 0.1;

/// The distance to an item's nearer bound.
fn room<T: Field>(bounds: &Bounds<T>, point: &Sample<T>, item: usize) -> T {
    let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
    (value - lower).min(upper - value)
}

impl<T: Field> SecondOrder<T> {
    /// Whether the owner of a variable without any force gains by leaving all the bounds and constraints that it
    /// merely touches. Such variables that touch none go all up, or all down.
    pub(super) fn is_flat_corner(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        residual: &Residual<T>,
        tolerance: f64,
    ) -> bool {
        let (bounds, pattern) = (functions.bounds, &functions.oracle.hessian.pattern);
        let variables = bounds.variables;
        let is_flat = |item: usize| {
            is_faint(point.map[item])
                && (is_faint(residual.slopes[item]) || is_faint(room(bounds, point, item)))
        };
        if !((0..variables).any(|item| is_flat(item) && !pattern.row(item).is_empty())
            && self.find_owners(functions, |_| false))
        {
            return false;
        }
        self.search.reserve(variables);
        [T::one(), -T::one()].into_iter().any(|side| {
            self.find_way_in(functions, point, residual, tolerance);
            for (item, way) in self.ties[..variables].iter_mut().enumerate() {
                *way = if *way == T::zero() && is_flat(item) { side } else { *way };
            }
            for _ in 0..FLAT_VARIABLES {
                if !self.take_next_owner(bounds, point, is_flat) {
                    break;
                }
                beside.copy_from(point);
                add_scaled(&mut beside.values[..variables], T::one(), &self.search.direction);
                functions.bounds.clamp(&mut beside.values);
                if functions.call(beside)
                    && is_gain(point, beside, residual)
                    && stays_feasible(functions, point, beside, residual)
                {
                    return true;
                }
            }
            false
        })
    }

    /// Moves the ways of a flat variable's owner from `ties` into the direction. False if none is left.
    fn take_next_owner(
        &mut self,
        bounds: &Bounds<T>,
        point: &Sample<T>,
        is_flat: impl Fn(usize) -> bool,
    ) -> bool {
        let may_lead =
            |&item: &usize| self.ties[item] != T::zero() && self.owners[item] != NO_OWNER && is_flat(item);
        let Some(owner) = (0..self.owners.len()).find(may_lead).map(|item| self.owners[item]) else {
            return false;
        };
        for (item, (step, way)) in self.search.direction.iter_mut().zip(&mut self.ties).enumerate() {
            let way = if self.owners[item] == owner { std::mem::take(way) } else { T::zero() };
            // A variable that has the whole budget has to make room for all the others.
            let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
            let ahead = if way > T::zero() { upper - value } else { value - lower };
            let yields = ahead.is_finite() && !is_faint(room(bounds, point, item));
            let length = if yields { reach(value).max(T::of(YIELDED) * ahead) } else { reach(value) };
            *step = if way == T::zero() { way } else { length.copysign(way) };
        }
        true
    }

    /// Leaves in `ties` the sign of each variable's way into the interior, or 0.
    fn find_way_in(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        tolerance: f64,
    ) {
        let (bounds, jacobian, variables) = (functions.bounds, &functions.oracle.jacobian, self.owners.len());
        let inward = |item: usize| {
            let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
            // Where there is no other force, the rounding of a multiplier seems to press.
            let push = point.lagrangian.get(item).unwrap_or(&point.multipliers[item]);
            let touches = lower < upper
                && (residual.is_active(bounds, point, item, tolerance)
                    || is_faint(room(bounds, point, item)))
                && (is_faint(*push) || !residual.is_pressed(point, item, tolerance));
            if touches { T::one().copysign((upper - value) - (value - lower)) } else { T::zero() }
        };
        zeros([&mut self.ties, &mut self.weights], bounds.items());
        self.ties.fill(T::one());
        jacobian.gather(&self.ties, &mut self.weights[..jacobian.rows()], absolute_sum);
        // A row of one variable outweighs a budget.
        for (item, weight) in (variables..bounds.items()).zip(&mut self.weights) {
            *weight = if weight.is_normal() { inward(item) / *weight } else { T::zero() };
        }
        self.ties.fill(T::zero());
        jacobian.add_transposed_product(&self.weights[..jacobian.rows()], &mut self.ties[..variables]);
        for (item, way) in self.ties[..variables].iter_mut().enumerate() {
            *way = Some(inward(item)).filter(|&own| own != T::zero()).unwrap_or(*way);
        }
    }
}

/// Whether Φ pushes along the step at its end, and harder than it could at its start. A monotone map never does.
fn is_gain<T: Field>(point: &Sample<T>, beside: &Sample<T>, residual: &Residual<T>) -> bool {
    let work = |item: usize| {
        let (step, rounding) = (beside.values[item] - point.values[item], T::of(ROUNDINGS * T::ROUNDING));
        let doubt = point.map[item].abs() + rounding * (point.map[item].abs() + residual.spans[item]);
        (step * beside.map[item] + step.abs() * doubt).wide()
    };
    (0..point.map.len()).map(work).sum::<f64>() < 0.0
}

/// An equality that nothing presses on can be mended at no cost by its other terms, if it has any.
fn stays_feasible<T: Field>(
    functions: &Functions<'_, T>,
    point: &Sample<T>,
    beside: &Sample<T>,
    residual: &Residual<T>,
) -> bool {
    let bounds = functions.bounds;
    (bounds.variables..bounds.items()).all(|item| {
        let (lower, upper) = bounds.limits[item];
        bounds.violation(&beside.values, item) <= bounds.violation(&point.values, item)
            || lower == upper && is_faint(point.multipliers[item]) && !is_faint(residual.spans[item])
    })
}
