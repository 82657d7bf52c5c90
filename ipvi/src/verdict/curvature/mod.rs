//! The condition of second order: no player, and no objective, curves down where it is free to move.

mod blocks;
mod corner;
mod inward;
mod lifted;
mod projection;
mod search;

pub(super) use search::weigh_constraints;
pub(crate) use search::{
    NAMED_SHARE, Search, bends_down, concave_constraint, curved_equality, dominant_factor, not_convex,
};

use super::lengths::length;
use super::probe::resolution;
use super::residual::{Residual, probe_share};
use crate::Error;
use crate::problem::NO_OWNER;
use crate::problem::functions::Functions;
use crate::problem::matrix::{Matrix, absolute_sum};
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{assign, larger, reset, zeros};
use blocks::Splitter;
use projection::Projection;
use search::by_lengths;

/// This many variables without any curvature are tried, since each costs two evaluations.
const FLAT_VARIABLES: usize = 32;

#[derive(Default)]
pub(super) struct SecondOrder<T> {
    /// Each variable's owner, or [`NO_OWNER`] if it has none or is held by a bound.
    owners: Vec<u32>,
    /// Each owner's block of H.
    own: Matrix<T>,
    splitter: Splitter<T>,
    search: Search<T>,
    /// By variable: how much the constraints that press depend on it.
    ties: Vec<T>,
    weights: Vec<T>,
    /// By constraint: it is touched or all but so, and Φ has no force on any of its variables. By variable: it is in such a row.
    idle: Vec<T>,
}

/// What a first look at the owners' blocks shows.
struct Diagonal {
    /// No diagonal entry is below the rest of its row, so there is no negative curvature.
    dominates: bool,
    /// Some variable has no curvature of its own.
    has_zero: bool,
}

impl<T: Field> SecondOrder<T> {
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        self.own.convert_from(&functions.oracle.hessian);
        self.search.reserve(functions.bounds.variables);
        zeros([&mut self.ties, &mut self.weights, &mut self.idle], functions.bounds.items());
        self.splitter.reserve(functions.bounds.variables);
    }

    pub fn direction(&self) -> &[T] {
        &self.search.direction
    }

    /// Why a point that meets the conditions of first order is no solution, if it is none.
    pub fn find_fault(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        beside: &mut Sample<T>,
        residual: &Residual<T>,
        tolerance: f64,
    ) -> Option<Error> {
        let (bounds, variables) = (functions.bounds, functions.bounds.variables);
        let is_held = |item: usize| {
            bounds.limits[item].0 == bounds.limits[item].1 && bounds.give(item) == T::zero()
                || residual.is_pressed(point, item, tolerance)
        };
        let mut fault = None;
        if self.find_owners(functions, is_held) {
            let Diagonal { dominates, has_zero } = self.look_at_diagonal(&functions.oracle.hessian);
            let pressed =
                (variables..bounds.items()).filter(|&item| is_held(item)).map(|item| item - variables);
            let is_pressing = |&item: &usize| {
                bounds.limits[item].0 < T::zero() || !residual.is_active(bounds, point, item, tolerance)
            };
            let pressed_lifted: Vec<usize> =
                functions.layout.lifted_variables().filter(is_pressing).collect();
            let curves_down = !dominates
                && self.search_blocks(functions, pressed.clone(), &pressed_lifted)
                && (functions.oracle.affine
                    || self.is_confirmed(functions, point, beside, residual, tolerance));
            if curves_down
                || (has_zero
                    && !functions.oracle.affine
                    && self.is_flat_hilltop(functions, point, beside, pressed, residual, tolerance))
            {
                let row = concave_constraint(functions, &point.values, &point.multipliers[variables..]);
                fault = Some(row.map_or_else(
                    || self.search.not_monotone(functions.layout),
                    |row| not_convex(functions, row),
                ));
            }
        }
        if fault.is_none()
            && !functions.oracle.affine
            && self.is_flat_corner(functions, point, beside, residual, tolerance)
        {
            fault = Some(self.search.not_monotone(functions.layout));
        }
        let fault = lifted::curved_equality(functions, point).or(fault);
        if functions.oracle.affine_rows { fault } else { curved_equality(functions, &point.values).or(fault) }
    }

    /// False if nobody chooses anything. A hand-written problem with an objective has one owner.
    fn find_owners(&mut self, functions: &Functions<'_, T>, is_held: impl Fn(usize) -> bool) -> bool {
        if functions.layout.owners.is_empty() {
            reset(
                &mut self.owners,
                if functions.oracle.has_objective { functions.bounds.variables } else { 0 },
                0,
            );
        } else {
            assign(&mut self.owners, &functions.layout.owners);
        }
        self.owners
            .iter_mut()
            .enumerate()
            .filter(|owner| is_held(owner.0))
            .for_each(|owner| *owner.1 = NO_OWNER);
        self.owners.iter().any(|&owner| owner != NO_OWNER)
    }

    fn look_at_diagonal(&mut self, hessian: &Matrix<T>) -> Diagonal {
        if hessian.pattern.links > 0 {
            self.splitter.diagonal_blocks(hessian, &self.owners, &mut self.own);
        }
        let hessian = if hessian.pattern.links > 0 { &self.own } else { hessian };
        let mut found = Diagonal { dominates: hessian.pattern.links == 0, has_zero: false };
        for (row, &owner) in self.owners.iter().enumerate().filter(|row| *row.1 != NO_OWNER) {
            let (mut diagonal, mut others) = (T::zero(), T::zero());
            for (column, value) in hessian.entries(hessian.pattern.links + row) {
                if column == row {
                    diagonal += value;
                } else if self.owners.get(column).is_none_or(|&other| other == owner) {
                    others += value.abs();
                }
            }
            found.dominates &= diagonal >= others;
            found.has_zero |= diagonal == T::zero() && others == T::zero();
        }
        found
    }

    /// Whether some owner curves down along the `pressed` constraints, the others' variables held still.
    fn search_blocks(
        &mut self,
        functions: &Functions<'_, T>,
        pressed: impl Iterator<Item = usize>,
        lifted: &[usize],
    ) -> bool {
        let (owners, variables) = (&self.owners, self.owners.len());
        self.search.is_thorough = functions.layout.is_nonconvex();
        self.splitter.diagonal_blocks(&functions.oracle.hessian, owners, &mut self.own);
        if !self.search.finds(&self.own, |item| owners[item] != NO_OWNER) {
            return false;
        }
        let mut jacobian = Matrix::default();
        // A lifted constraint's gradient is its multiplier's row of H.
        let (oracle, layout, mut of_lifted) = (&*functions.oracle, functions.layout, Splitter::default());
        jacobian.clear(variables);
        self.splitter.split_links(&oracle.jacobian, owners, &mut jacobian);
        if !lifted.is_empty() {
            of_lifted.split_links(&oracle.hessian, owners, &mut jacobian);
        }
        pressed.for_each(|row| self.splitter.split_row(&oracle.jacobian, owners, row, None, &mut jacobian));
        for &item in lifted {
            let owner = layout.lifted[item - layout.lifted_variables().start].owner;
            of_lifted.split_row(
                &oracle.hessian,
                owners,
                item,
                Some(owner).filter(|&owner| owner != NO_OWNER),
                &mut jacobian,
            );
        }
        let stiffness = self.stiffness(functions);
        let owners = &self.owners;
        if jacobian.rows() == 0 {
            return stiffness.is_none() || self.search.finds_with(&self.own, stiffness.as_ref(), by_lengths);
        }
        let lengths = &self.search.lengths;
        let longest = lengths.iter().fold(T::zero(), |most, &length| larger(most, length));
        let length = |item: usize| match owners[item] {
            NO_OWNER => T::zero(),
            _ if lengths[item] > T::zero() => lengths[item],
            _ => longest,
        };
        let mut projection = Projection::new(&jacobian, length, |_| true);
        self.search.finds_with(&self.own, stiffness.as_ref(), |_, vector| projection.apply(vector, &[]))
    }

    /// The rows S with which the boundaries of cones add SᵀS to each owner's block.
    fn stiffness(&mut self, functions: &Functions<'_, T>) -> Option<Matrix<T>> {
        let (bounds, jacobian, mut rows) = (functions.bounds, &functions.oracle.jacobian, Matrix::default());
        rows.clear(bounds.variables);
        self.splitter.split_links(jacobian, &self.owners, &mut rows);
        for (item, give) in bounds.give.iter().enumerate().filter(|row| row.1.is_normal()) {
            let first = rows.values.len();
            self.splitter.split_row(jacobian, &self.owners, item - bounds.variables, None, &mut rows);
            rows.values[first..].iter_mut().for_each(|value| *value /= give.sqrt());
        }
        (rows.rows() > 0).then_some(rows)
    }

    /// A second derivative may be all rounding, as that of √(x²) is. So the owner who gains most along the
    /// direction found moves alone, and the model's values must show the gain.
    fn is_confirmed(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        residual: &Residual<T>,
        tolerance: f64,
    ) -> bool {
        let direction = &mut self.search.direction;
        let mut image = vec![T::zero(); direction.len()];
        self.own.multiply(direction, &mut image);
        let mut curvatures = std::collections::BTreeMap::new();
        for ((&owner, &step), &change) in self.owners.iter().zip(&*direction).zip(&image) {
            *curvatures.entry(owner).or_insert(0.0) += (step * change).wide();
        }
        let chosen = curvatures.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map(|owner| owner.0);
        direction
            .iter_mut()
            .zip(&self.owners)
            .filter(|(_, owner)| Some(**owner) != chosen)
            .for_each(|(step, _)| *step = T::zero());
        // A variable that curves up may set so short a step that the others do not move at all.
        let whole = direction.clone();
        direction
            .iter_mut()
            .zip(&image)
            .filter(|(step, change)| **step * **change >= T::zero())
            .for_each(|(step, _)| *step = T::zero());
        let mut gains =
            |direction: &[T]| gains_along(functions, point, beside, direction, residual, tolerance);
        if gains(direction) {
            return true;
        }
        direction.copy_from_slice(&whole);
        if gains(direction) {
            return true;
        }
        // So may one that hardly curves at all.
        for ((step, &length), &value) in direction.iter_mut().zip(&self.search.lengths).zip(&point.values) {
            *step = if length > T::zero() { *step / length * reach(value) } else { T::zero() };
        }
        gains(direction)
    }

    /// −x⁴ has no curvature at 0, but has beside it. Looks at the variables that no constraint ties.
    fn is_flat_hilltop(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        pressed: impl Iterator<Item = usize>,
        residual: &Residual<T>,
        tolerance: f64,
    ) -> bool {
        let (variables, jacobian) = (self.owners.len(), &functions.oracle.jacobian);
        zeros([&mut self.ties, &mut self.weights], functions.bounds.items());
        pressed.for_each(|row| self.weights[row] = T::one());
        jacobian.scatter(&self.weights[..jacobian.rows()], &mut self.ties, absolute_sum);
        self.search.reserve(variables);
        let is_flat = |item: usize| {
            self.owners[item] != NO_OWNER
                && self.ties[item] == T::zero()
                && residual.slopes[item] == T::zero()
        };
        let mut owners = (0..variables).filter(|&item| is_flat(item)).take(FLAT_VARIABLES);
        owners.any(|item| {
            self.search.direction.fill(T::zero());
            self.search.direction[item] = T::one();
            gains_along(functions, point, beside, &self.search.direction, residual, tolerance)
        })
    }
}

/// How far a variable moves when a gain is looked for.
fn reach<T: Field>(value: T) -> T {
    T::of(probe_share::<T>()) * length(value) + resolution(value)
}

/// Whether the push along `direction`, or against it, grows over a short step that way.
fn gains_along<T: Field>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    beside: &mut Sample<T>,
    direction: &[T],
    residual: &Residual<T>,
    tolerance: f64,
) -> bool {
    let longest = direction
        .iter()
        .zip(&point.values)
        .fold(T::zero(), |most, (step, &value)| larger(most, step.abs() / reach(value)));
    [T::one(), -T::one()].into_iter().any(|side| {
        beside.copy_from(point);
        beside.values.iter_mut().zip(direction).for_each(|(value, &step)| *value += side * step / longest);
        functions.bounds.clamp(&mut beside.values);
        functions.call(beside) && {
            let (mut work, mut noise) = (0.0, 0.0);
            for item in 0..direction.len() {
                let step = (beside.values[item] - point.values[item]).wide();
                work += step * (beside.lagrangian[item] - point.lagrangian[item]).wide();
                // Constraints that do not pull add no doubt.
                let is_pulled = [point, beside].iter().any(|at| at.lagrangian[item] != at.map[item]);
                let own = residual.slopes[item] + point.map[item].abs();
                let size = if is_pulled { residual.sizes[item] } else { residual.sizes[item].min(own) };
                noise += step.abs()
                    * (super::ROUNDINGS
                        * T::ROUNDING
                        * (residual.spans[item] + point.map[item].abs()).wide()
                        + tolerance * probe_share::<T>() * size.wide());
            }
            work < -noise
        }
    })
}
