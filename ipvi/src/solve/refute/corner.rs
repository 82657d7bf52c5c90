//! At the corner 0 of xyz, no variable gains alone and there is no curvature. All gain together.

use super::curvature::{FLAT_TRIALS, find_owners};
use super::inward::turn_inward;
use crate::curvature::Search;
use crate::problem::NO_OWNER;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::matrix::{absolute_max, absolute_sum};
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::zeros;
use crate::verdict::{ROUNDINGS, Residual, gains_nearby, rounding};

/// The longest step moves a variable by this share of its length.
const REACH: f64 = 1e-3;
/// A variable between its bounds moves that share of the way to one, to make room for all the others.
const YIELDED: f64 = 0.1;

#[derive(Default)]
pub(super) struct Corner<T> {
    owners: Vec<u32>,
    /// By item: the sign of its way into the interior, or 0.
    ways: Vec<T>,
    /// By constraint: it is within reach, and Φ has no force on any of its variables. By variable: it is in such a row.
    idle: Vec<T>,
    reaches: Vec<T>,
}

/// A point that meets the conditions of first order, with its units.
#[derive(Clone, Copy)]
struct At<'a, T> {
    bounds: &'a Bounds<T>,
    point: &'a Sample<T>,
    residual: &'a Residual<T>,
    /// By item: how far the longest step moves it.
    reaches: &'a [T],
}

impl<T: Field> At<'_, T> {
    /// The distance to an item's nearer bound.
    fn room(self, item: usize) -> T {
        let (value, (lower, upper)) = (self.point.values[item], self.bounds.limits[item]);
        (value - lower).min(upper - value)
    }

    fn reach(self, item: usize) -> T {
        self.reaches[item]
    }

    /// Whether an inequality is so near to holding with equality that a step toward it would end on it.
    fn is_within_reach(self, item: usize) -> bool {
        self.bounds.limits[item].0 < self.bounds.limits[item].1 && self.room(item) <= self.reach(item)
    }

    /// Whether a variable's component of Φ is no more than a harmless error could cause.
    fn is_forceless(self, variable: usize) -> bool {
        let harmless = T::of(T::LEEWAY * self.residual.tolerance) * self.residual.spans[variable];
        self.point.map[variable].abs() <= harmless + rounding(self.residual.units.reaches[variable])
    }
}

impl<T: Field> Corner<T> {
    pub fn reserve(&mut self, items: usize) {
        zeros([&mut self.ways, &mut self.idle, &mut self.reaches], items);
        self.owners.reserve(items);
    }

    /// Whether the owner of a variable without any force gains by leaving all the bounds and constraints that it
    /// merely touches. Such variables that touch none go all up, or all down. The way is left in the `search`.
    pub fn finds_gain(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        residual: &mut Residual<T>,
        search: &mut Search<T>,
    ) -> bool {
        find_owners(functions, &mut self.owners);
        if self.owners.iter().all(|&owner| owner == NO_OWNER) {
            return false;
        }
        residual.find_units(functions);
        let mut reaches = std::mem::take(&mut self.reaches);
        find_reaches(functions, residual, &mut reaches);
        let is_found = self.search(
            functions,
            At { bounds: functions.bounds, point, residual, reaches: &reaches },
            beside,
            search,
        );
        self.reaches = reaches;
        is_found
    }

    fn search(
        &mut self,
        functions: &mut Functions<'_, T>,
        at: At<'_, T>,
        beside: &mut Sample<T>,
        search: &mut Search<T>,
    ) -> bool {
        let variables = at.bounds.variables;
        self.find_idle_rows(functions, at);
        // What is left in `idle` for a variable says whether it may lead.
        let curvatures = &mut beside.lagrangian;
        curvatures.fill(T::zero());
        functions.oracle.hessian.add_diagonal(curvatures);
        for (item, idle) in self.idle[..variables].iter_mut().enumerate() {
            let is_flat = at.is_forceless(item)
                && !functions.oracle.hessian.pattern.row(item).is_empty()
                && (*idle != T::zero() || curvatures[item] == T::zero() || at.is_within_reach(item));
            *idle = T::of(f64::from(is_flat));
        }
        self.idle[..variables].contains(&T::one())
            && [T::one(), -T::one()].into_iter().any(|side| {
                search.reserve(variables);
                self.find_ways_in(functions, at, side);
                for _ in 0..FLAT_TRIALS {
                    let Some(owner) = self.take_next_owner(at, &mut search.direction) else { break };
                    if self.gains_inward(functions, at, beside, owner, &mut search.direction) {
                        return true;
                    }
                }
                false
            })
    }

    fn find_idle_rows(&mut self, functions: &Functions<'_, T>, at: At<'_, T>) {
        zeros([&mut self.idle], at.bounds.items());
        let (variables, rows) = self.idle.split_at_mut(at.bounds.variables);
        for (item, has_force) in variables.iter_mut().enumerate() {
            *has_force = T::of(f64::from(!at.is_forceless(item)));
        }
        functions.oracle.jacobian.gather(variables, rows, absolute_sum);
        for (item, row) in (at.bounds.variables..).zip(&mut *rows) {
            *row = T::of(f64::from(*row == T::zero() && at.is_within_reach(item)));
        }
        variables.fill(T::zero());
        functions.oracle.jacobian.scatter(rows, variables, absolute_sum);
    }

    /// A flat variable that touches nothing goes to this `side`.
    fn find_ways_in(&mut self, functions: &Functions<'_, T>, at: At<'_, T>, side: T) {
        let (At { bounds, point, residual, reaches }, jacobian) = (at, &functions.oracle.jacobian);
        let inward = |item: usize| {
            let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
            // Where there is no other force, the rounding of a multiplier seems to press.
            let is_idle = if item < bounds.variables {
                at.is_forceless(item) && at.is_within_reach(item)
            } else {
                self.idle[item] != T::zero()
            };
            let touches =
                lower < upper && residual.is_active(bounds, point, item) && !residual.is_pressed(point, item);
            if is_idle || touches { T::one().copysign((upper - value) - (value - lower)) } else { T::zero() }
        };
        zeros([&mut self.ways], bounds.items());
        let (variables, rows) = self.ways.split_at_mut(bounds.variables);
        // A row of one variable outweighs a budget.
        rows.copy_from_slice(&reaches[bounds.variables..]);
        for (item, way) in (bounds.variables..).zip(&mut *rows) {
            *way = if way.is_normal() { inward(item) / *way } else { T::zero() };
        }
        jacobian.add_transposed_product(rows, variables);
        for (item, way) in variables.iter_mut().enumerate() {
            *way = [inward(item), *way, side * self.idle[item]]
                .into_iter()
                .find(|&way| way != T::zero())
                .unwrap_or(*way);
        }
    }

    /// Moves the ways of a flat variable's owner into the `step`. Returns that owner, if one is left.
    fn take_next_owner(&mut self, at: At<'_, T>, step: &mut [T]) -> Option<u32> {
        let may_lead = |&item: &usize| {
            self.ways[item] != T::zero() && self.owners[item] != NO_OWNER && self.idle[item] != T::zero()
        };
        let owner = self.owners[(0..self.owners.len()).find(may_lead)?];
        for (item, (step, way)) in step.iter_mut().zip(&mut self.ways).enumerate() {
            let way = if self.owners[item] == owner { std::mem::take(way) } else { T::zero() };
            let (value, (lower, upper)) = (at.point.values[item], at.bounds.limits[item]);
            let share = T::of(YIELDED) * if way > T::zero() { upper - value } else { value - lower };
            let yields = share.is_finite() && !at.is_within_reach(item);
            let length = if yields { share } else { at.reach(item).min(share) };
            *step = if way == T::zero() { way } else { length.copysign(way) };
        }
        Some(owner)
    }

    /// Whether the owner gains along the `step`, or along its correction.
    fn gains_inward(
        &self,
        functions: &mut Functions<'_, T>,
        at: At<'_, T>,
        beside: &mut Sample<T>,
        owner: u32,
        step: &mut [T],
    ) -> bool {
        let mut gains = |functions: &mut Functions<'_, T>, step: &[T]| {
            gains_nearby(functions, at.point, beside, step, |functions, beside| {
                // A factor may be a few roundings below 0, so a shorter move says nothing.
                let is_clear = |item: usize| {
                    let (from, to) = (at.point.values[item], beside.values[item]);
                    self.idle[item] == T::zero()
                        || step[item] == T::zero()
                        || (to - from).abs()
                            >= (T::of(ROUNDINGS) * rounding(from)).min(T::of(YIELDED) * step[item].abs())
                };
                ((0..step.len()).all(is_clear) && stays_feasible(at, beside))
                    .then(|| work(functions, at, beside))
            })
        };
        gains(functions, step) || {
            let length = |(item, &own): (usize, &u32)| if own == owner { at.reach(item) } else { T::zero() };
            let lengths = self.owners.iter().enumerate().map(length).collect();
            turn_inward(functions, at.point, lengths, &self.ways[step.len()..], step)
                && gains(functions, step)
        }
    }
}

/// Where nothing does any work the point's units may be of any length, so a variable's constraints limit them.
fn find_reaches<T: Field>(functions: &Functions<'_, T>, residual: &Residual<T>, reaches: &mut Vec<T>) {
    let (bounds, jacobian) = (functions.bounds, &functions.oracle.jacobian);
    zeros([&mut *reaches], bounds.items());
    let (variables, rows) = reaches.split_at_mut(bounds.variables);
    for (item, weight) in (bounds.variables..).zip(&mut *rows) {
        let size = residual.terms[item] + residual.data[item].abs();
        *weight = if residual.is_homogeneous(item) || !size.is_normal() { T::zero() } else { size.recip() };
    }
    jacobian.scatter(rows, variables, absolute_max);
    for (reach, &length) in variables.iter_mut().zip(&residual.units.lengths) {
        *reach = T::of(REACH) * length.min(reach.recip());
    }
    rows.fill(T::zero());
    jacobian.gather(variables, rows, absolute_sum);
}

/// Φ at the end of a step times that step, and its doubt. A monotone map never pushes harder there than at the start.
fn work<T: Field>(functions: &mut Functions<'_, T>, at: At<'_, T>, beside: &mut Sample<T>) -> (f64, f64) {
    let weigh = |beside: &Sample<T>, spans: &[T]| {
        (0..beside.map.len()).fold((0.0, 0.0), |(work, doubt), item| {
            let (step, force) =
                ((beside.values[item] - at.point.values[item]).wide(), at.point.map[item].abs());
            (
                work + step * beside.map[item].wide(),
                doubt + step.abs() * (force + rounding(force + spans[item])).wide(),
            )
        })
    };
    let (work, doubt) = weigh(beside, &at.residual.spans);
    if work >= 0.0 || -work > doubt || !functions.linearize(beside) {
        return (work, doubt);
    }
    // The slopes of a root are endless on its bound, and say nothing of the rounding beside it.
    let mut spans = vec![T::zero(); beside.map.len()];
    functions.oracle.hessian.gather(&at.residual.magnitudes, &mut spans, absolute_sum);
    functions.linearize(&mut at.point.clone());
    weigh(beside, &spans)
}

/// An equality that nothing presses on can be mended at no cost by its other terms, if it has any.
fn stays_feasible<T: Field>(At { bounds, point, residual, .. }: At<'_, T>, beside: &Sample<T>) -> bool {
    (bounds.variables..bounds.items()).all(|item| {
        let (lower, upper) = bounds.limits[item];
        bounds.violation(&beside.values, item)
            <= bounds.violation(&point.values, item) + rounding(residual.spans[item])
            || lower == upper && !residual.is_pressed(point, item) && !residual.is_void(item)
    })
}
