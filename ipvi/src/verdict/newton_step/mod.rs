//! The closer look at a point that passes only by a large allowance for rounding.
//!
//! Rounding may excuse a row with huge terms, but the errors of several such rows can hide a gentle force
//! that would carry the answer far. So this takes Newton's step on the active set, in `f64`:
//!
//! ```text
//! [ H + D  Jᵀ ] [ Δz ]     [ f ]
//! [ J      0  ] [ Δν ] = − [ 0 ]
//! ```
//!
//! D is at first no more than the rounding of H, and the step has to be harmless. If it runs along a flat
//! direction instead, the solution is not unique, and Dⱼ becomes a harmless error over a harmless move. What
//! is left of row j is then Dⱼ Δzⱼ, which is harmless exactly if the move is. One more solve asks whether the
//! active constraints can hold together at all.

mod aim;
mod retreat;
mod rounding;

use super::ROUNDINGS;
use super::exact::{Products, Sum};
use super::lengths::length;
use super::residual::Residual;
use crate::newton::{NewtonSystem, Regularization, equilibrate};
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::matrix::{Blocks, Matrix};
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{reset, zeros};

/// How often the guess of which bounds and constraints hold may be revised.
const REVISIONS: usize = 4;
/// A step is nothing below this share of the tolerance, or that many roundings of its variable.
const SETTLED: f64 = 1e-4;
const SETTLED_ROUNDINGS: f64 = 4.0;
/// A curvature below this many roundings of H is taken for none.
const FLAT_ROUNDINGS: f64 = 16.0;
/// Rounding to `f32` makes dependent rows independent, and a step in `f64` would go far to meet them as they stand.
/// So they give way within this many such roundings.
const DEPENDENT_ROUNDINGS: f64 = 300.0;
/// A force above this power of two is solved for in units of its square.
const HUGE: f64 = (1u128 << 127) as f64 * (1u128 << 127) as f64;

#[derive(Default)]
pub(super) struct NewtonStep {
    hessian: Matrix<f64>,
    jacobian: Matrix<f64>,
    system: NewtonSystem<f64>,
    scale: Vec<f64>,
    scratch: Vec<f64>,
    /// By item: the harmless error, and whether it takes part: a variable that may move, or a constraint
    /// that holds with equality.
    harmless: Vec<f64>,
    included: Vec<bool>,
    /// See [`Bounds::give`].
    give: Vec<f64>,
    /// Rows within this share of being dependent count as dependent.
    looseness: f64,
    /// By variable: the harmless move, and the far smaller one that is as good as none.
    moves: Vec<f64>,
    settled: Vec<f64>,
    /// (Δz, Δν).
    step: Vec<f64>,
    sums: Vec<Sum>,
    constants: Vec<Sum>,
    products: Products,
}

impl NewtonStep {
    pub fn reserve<T: Field>(&mut self, functions: &Functions<'_, T>) {
        self.load(functions);
        self.included.fill(true);
        self.moves.fill(1.0);
        self.harmless.fill(1.0);
        self.factor(0.0);
        self.products.add_transposed(&self.hessian, |_| 0.0, &mut self.sums);
        self.products.add_transposed(&self.jacobian, |_| 0.0, &mut self.sums);
    }

    /// How far the answer still has to move, in harmless moves. At most 1 for a solution.
    pub fn distance<T: Field>(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        residual: &Residual<T>,
        tolerance: f64,
    ) -> f64 {
        let bounds = functions.bounds;
        self.load(functions);
        if !functions.layout.hosts.is_empty() || !functions.layout.cones.is_empty() {
            self.find_row_roundings(bounds, residual);
        }
        for item in 0..bounds.items() {
            let (value, active) = (point.values[item], residual.is_active(bounds, point, item, tolerance));
            self.harmless[item] = residual.harmless(point, item, tolerance);
            self.included[item] = if item < bounds.variables {
                self.set_moves(item, value, tolerance);
                // The bound on a norm takes up the rounding of its arguments, which may be far coarser than its own.
                if functions.layout.is_helper(item)
                    || !functions.layout.cones.is_empty() && residual.slopes[item] == T::zero()
                {
                    self.moves[item] += self.scratch[item];
                    self.settled[item] = self.moves[item];
                }
                self.harmless[item] > 0.0 && residual.is_free(point, item, tolerance)
            } else {
                let (lower, upper) = bounds.limits[item];
                let is_tight = value <= lower || value >= upper || residual.is_unresolved(point, item);
                active && (point.multipliers[item] != T::zero() || is_tight)
            };
        }
        // Mending a violation may break any other row that is on its bound.
        let constraints = bounds.variables..bounds.items();
        if constraints.clone().any(|item| bounds.violation(&point.values, item).wide() > self.harmless[item])
        {
            constraints
                .for_each(|item| self.included[item] = residual.is_active(bounds, point, item, tolerance));
        }
        // Most points need no revision, and then most bounded variables never enter the factors.
        self.system.pins_last = true;
        self.factor(T::ROUNDING);
        // A step would mend a curved row only if that were straight, so rounding excuses less of its violation.
        let curved =
            (bounds.variables..bounds.items()).filter(|&item| !functions.is_affine(item)).map(|item| {
                let allowed =
                    self.harmless[item] + SETTLED_ROUNDINGS * T::ROUNDING * residual.spans[item].wide();
                bounds.violation(&point.values, item).wide() / allowed
            });
        let violation = curved.fold(0.0, f64::max);
        let [strict, disagreement] = self.disagreement(functions, point, beside, residual);
        let is_adrift = self.is_adrift(functions, point, residual, strict > 1.0);
        // Without any curvature every step is flat, though rounding may hide that from the test.
        let is_flat = self.hessian.values.is_empty() && self.give.is_empty() || {
            self.step_length(functions, point, T::ROUNDING);
            self.is_flat()
        };
        let mut distance = if is_flat {
            self.factor(f64::INFINITY);
            self.settled.copy_from_slice(&self.moves);
            self.step_length(functions, point, f64::INFINITY)
        } else {
            self.moves.copy_from_slice(&self.settled);
            self.length(&self.step)
        };
        let is_slight = |(step, &value): (&f64, &T)| {
            step.abs() <= tolerance * (T::LEEWAY.powi(2) * length(value).wide() + value.abs().wide())
        };
        let is_slight = if is_flat {
            distance <= T::LEEWAY
        } else {
            self.step.iter().zip(&point.values[..bounds.variables]).all(is_slight)
        };
        if distance > 1.0 && is_slight && self.is_rounding(functions, point, beside, distance) {
            distance = 1.0;
        }
        let is_on_pole = distance <= 1.0 && self.leaves_pole(functions, point, beside);
        if is_adrift || is_on_pole || distance.is_nan() || disagreement.is_nan() {
            f64::INFINITY
        } else {
            distance.max(disagreement).max(violation)
        }
    }

    /// Takes the step last found, as far as the first bound in its way.
    pub fn advance<T: Field>(&self, bounds: &Bounds<T>, point: &mut Sample<T>) {
        let (variables, mut share) = (bounds.variables, 1.0_f64);
        for (item, &step) in self.step[..variables].iter().enumerate() {
            let room = room_along(bounds, point, item, step);
            share = if room > self.settled[item] { share.min(room / step.abs()) } else { share };
        }
        point
            .values
            .iter_mut()
            .zip(&self.step[..variables])
            .for_each(|(value, &step)| *value += T::of(share * step));
        for (item, multiplier) in point.multipliers.iter_mut().enumerate().skip(variables) {
            *multiplier =
                if self.included[item] { *multiplier + T::of(share * self.step[item]) } else { T::zero() };
        }
        point.mark_moved();
    }

    /// Leaves in `scratch` the coarsest rounding among each variable's constraints.
    fn find_row_roundings<T: Field>(&mut self, bounds: &Bounds<T>, residual: &Residual<T>) {
        let (roundings, of_rows) = self.scratch.split_at_mut(bounds.variables);
        for (rounding, span) in of_rows.iter_mut().zip(&residual.spans[bounds.variables..]) {
            *rounding = SETTLED_ROUNDINGS * T::ROUNDING * span.wide();
        }
        self.jacobian.scatter(of_rows, roundings, |most, entry, row| {
            most.max(row * entry.abs().min(entry.abs().recip()))
        });
    }

    fn set_moves<T: Field>(&mut self, variable: usize, value: T, tolerance: f64) {
        let (share, rounding) = (tolerance * length(value).wide(), T::ROUNDING * value.abs().wide());
        self.moves[variable] = T::LEEWAY * share + ROUNDINGS * rounding;
        self.settled[variable] = SETTLED * share + SETTLED_ROUNDINGS * rounding;
    }

    /// The length of a step in `moves`.
    fn length(&self, step: &[f64]) -> f64 {
        let lengths = step.iter().zip(&self.moves).map(|(step, harmless)| step.abs() / harmless);
        lengths.fold(0.0, |most, length| if length > most || length.is_nan() { length } else { most })
    }

    /// Finds the step, and returns its length in harmless moves.
    fn step_length<T: Field>(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        rounding: f64,
    ) -> f64 {
        for revision in 0.. {
            self.find_forces(functions, point);
            let length = self.solve_forces();
            self.step.copy_from_slice(&self.system.vector);
            if revision == REVISIONS || !self.revise(functions, point) {
                return length;
            }
            self.factor(rounding);
        }
        f64::INFINITY
    }

    /// Whether it is D, and not H, that ends the step. D Δz alone then brings most of it about.
    fn is_flat(&mut self) -> bool {
        self.scratch.fill(0.0);
        for (item, force) in
            self.scratch[..self.moves.len()].iter_mut().enumerate().filter(|force| self.included[force.0])
        {
            *force = -self.system.weights[item] * self.step[item];
        }
        self.solve();
        self.overlap()
            > 0.5
                * self
                    .step
                    .iter()
                    .zip(&self.moves)
                    .map(|(step, harmless)| (step / harmless).powi(2))
                    .sum::<f64>()
    }

    /// The inner product of the step and the latest solution, in harmless moves.
    fn overlap(&self) -> f64 {
        let steps = self.step.iter().zip(&self.system.vector).zip(&self.moves);
        steps.map(|((first, second), harmless)| first * second / harmless.powi(2)).sum()
    }

    fn load<T: Field>(&mut self, functions: &Functions<'_, T>) {
        let items = functions.bounds.items();
        self.hessian.convert_from(&functions.oracle.hessian);
        self.jacobian.convert_from(&functions.oracle.jacobian);
        self.system.prepare(Blocks { hessian: &self.hessian, jacobian: &self.jacobian }, items, 1);
        zeros([&mut self.scale, &mut self.scratch, &mut self.harmless, &mut self.step], items);
        zeros([&mut self.moves, &mut self.settled], functions.bounds.variables);
        reset(&mut self.included, items, false);
        self.looseness = DEPENDENT_ROUNDINGS * (T::ROUNDING - f64::EPSILON);
        self.give.clear();
        self.give.extend(functions.bounds.give.iter().map(|give| give.wide()));
        reset(&mut self.sums, items, Sum::default());
        reset(&mut self.constants, items, Sum::default());
    }

    /// `rounding` is that of H's entries, or infinite for the larger D.
    fn factor(&mut self, rounding: f64) {
        let blocks = Blocks { hessian: &self.hessian, jacobian: &self.jacobian };
        let work = self.moves.iter().zip(&self.harmless).fold(0.0, |most: f64, (a, b)| most.max(a * b));
        for (item, (weight, scale)) in self.system.weights.iter_mut().zip(&mut self.scale).enumerate() {
            (*weight, *scale) = match self.moves.get(item) {
                _ if !self.included[item] => (f64::INFINITY, 0.0),
                Some(&harmless) => (self.harmless[item] / harmless, harmless / work.sqrt()),
                None => match self.give.get(item) {
                    Some(&f64::INFINITY) => (f64::INFINITY, 0.0),
                    give => (give.copied().unwrap_or(0.0), 1.0),
                },
            };
        }
        equilibrate(blocks, &self.system.weights, &mut self.scale, &mut self.scratch);
        for (weight, scale) in self.system.weights[..self.moves.len()]
            .iter_mut()
            .zip(&self.scale)
            .filter(|pair| pair.0.is_finite())
        {
            *weight = weight.min(FLAT_ROUNDINGS * rounding / (scale * scale));
        }
        for (weight, scale) in self.system.weights.iter_mut().zip(&self.scale).skip(self.moves.len()) {
            *weight += (self.looseness / scale).powi(2);
        }
        self.system.factor(blocks, &self.scale, Regularization::LEAST, None);
    }

    /// Solves for −`scratch`.
    fn solve(&mut self) {
        let blocks = Blocks { hessian: &self.hessian, jacobian: &self.jacobian };
        // Norms that overflow would pass for unstable factors, and more regularization would hide a flat direction.
        let is_huge = self.scratch.iter().zip(&self.scale).any(|(force, scale)| (force * scale).abs() > HUGE);
        let unit = if is_huge { HUGE * HUGE } else { 1.0 };
        self.scratch.iter_mut().for_each(|force| *force /= unit);
        self.system.solve_reliably(blocks, &self.scale, Regularization::LEAST, &self.scratch);
        self.scratch.iter_mut().for_each(|force| *force *= unit);
        self.system.vector.iter_mut().for_each(|entry| *entry *= -unit);
    }

    /// Sets `sums` to f and c at `at`, the sample last evaluated or linearized.
    fn find_forces<T: Field>(&mut self, functions: &Functions<'_, T>, at: &Sample<T>) {
        let (variables, included) = (at.map.len(), &self.included);
        let functions_at = at.map.iter().chain(&at.values[variables..]);
        self.sums.iter_mut().zip(functions_at).for_each(|(sum, value)| *sum = Sum::of(value.wide()));
        let multiplier =
            |row: usize| if included[variables + row] { at.multipliers[variables + row].wide() } else { 0.0 };
        if functions.oracle.is_latest(at) {
            self.products.add_transposed(functions.oracle.latest_jacobian(), multiplier, &mut self.sums);
        } else {
            self.products.add_transposed(&self.jacobian, multiplier, &mut self.sums);
        }
    }

    /// Solves for the forces in `sums`, and returns the step's length in harmless moves. A row that gives way is a
    /// spring, whose value is a force too.
    fn solve_forces(&mut self) -> f64 {
        for (item, (force, sum)) in self.scratch.iter_mut().zip(&self.sums).enumerate() {
            let counts = item < self.moves.len() || self.give.get(item).is_some_and(|give| give.is_normal());
            *force = if counts { sum.value() } else { 0.0 };
        }
        self.solve();
        self.length(&self.system.vector)
    }

    /// Rounding may have given a weak push or multiplier the wrong sign. Frees what the step pulls off a
    /// bound and holds what it pushes through one. Says whether anything changed.
    fn revise<T: Field>(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) -> bool {
        let (variables, mut changed) = (self.moves.len(), false);
        let (step, forces) = (&self.step, &mut self.scratch[..variables]);
        self.hessian.add_product(&step[..variables], forces);
        self.jacobian.add_transposed_product(&step[variables..], forces);
        for (item, &(lower, upper)) in
            functions.bounds.limits.iter().enumerate().filter(|(_, limits)| limits.0 < limits.1)
        {
            let value = point.values[item];
            let outward = if value - lower < upper - value { -1.0 } else { 1.0 };
            let room = (value - lower).min(upper - value).wide();
            let flips = match (item < variables, self.included[item]) {
                (true, true) => {
                    room <= self.settled[item] && outward * step[item] > room + self.settled[item]
                }
                (true, false) => self.harmless[item] > 0.0 && outward * forces[item] > self.harmless[item],
                (false, true) => outward * (point.multipliers[item].wide() + step[item]) < 0.0,
                (false, false) => false,
            };
            self.included[item] ^= flips;
            changed |= flips;
        }
        changed
    }
}

/// How far a variable is from the bound that `step` moves it toward.
fn room_along<T: Field>(bounds: &Bounds<T>, point: &Sample<T>, variable: usize, step: f64) -> f64 {
    let (value, (lower, upper)) = (point.values[variable], bounds.limits[variable]);
    if step < 0.0 { value - lower } else { upper - value }.wide()
}

/// An item's value less its nearer bound.
fn miss<T: Field>(bounds: &Bounds<T>, point: &Sample<T>, item: usize) -> f64 {
    (point.values[item] - bounds.nearer(&point.values, item).bound(bounds.limits[item])).wide()
}
