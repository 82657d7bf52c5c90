//! Calls to the problem's functions, and the derivatives last asked for.

use std::time::{Duration, Instant};

use super::NO_OWNER;
use super::matrix::{Blocks, Matrix, Pattern};
use super::memo::{Found, Memo};
use crate::vector::{all_finite, assign, zeros};
use crate::{Layout, Problem, Real};

/// A point (z, ν) with the problem's functions there.
#[derive(Clone, Default)]
pub(crate) struct Sample<T> {
    /// z, then c(z).
    pub values: Vec<T>,
    /// Each item's net multiplier ν: positive at an upper bound, negative at a lower one.
    pub multipliers: Vec<T>,
    /// Φ(z).
    pub map: Vec<T>,
    /// f = Φ(z) + Dc(z)ᵀν, without the bounds' multipliers.
    pub lagrangian: Vec<T>,
    /// Which evaluation this is.
    stamp: u64,
}

impl<T: Real> Sample<T> {
    pub fn prepare(&mut self, variables: usize, items: usize) {
        zeros([&mut self.values, &mut self.multipliers], items);
        zeros([&mut self.map, &mut self.lagrangian], variables);
        self.stamp = 0;
    }

    /// The same for a sample that will be overwritten.
    pub fn resize(&mut self, variables: usize, items: usize) {
        if (self.map.len(), self.values.len()) != (variables, items) {
            self.prepare(variables, items);
        }
        self.stamp = 0;
    }

    /// z for a variable, and ν for a constraint.
    #[inline]
    pub fn unknown(&self, item: usize) -> T {
        if item < self.map.len() { self.values[item] } else { self.multipliers[item] }
    }

    #[inline]
    pub fn unknown_mut(&mut self, item: usize) -> &mut T {
        if item < self.map.len() { &mut self.values[item] } else { &mut self.multipliers[item] }
    }

    /// f for a variable, and c for a constraint.
    #[inline]
    pub fn row(&self, item: usize) -> T {
        *self.lagrangian.get(item).unwrap_or(&self.values[item])
    }

    /// Notes that the functions no longer belong to z.
    pub fn mark_moved(&mut self) {
        self.stamp = 0;
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.values.copy_from_slice(&other.values);
        self.multipliers.copy_from_slice(&other.multipliers);
        self.map.copy_from_slice(&other.map);
        self.lagrangian.copy_from_slice(&other.lagrangian);
        self.stamp = other.stamp;
    }
}

#[derive(Default)]
pub(crate) struct Oracle<T> {
    /// H = DΦ + Σ νᵢ D²cᵢ at the last linearization. It need not be symmetric.
    pub hessian: Matrix<T>,
    /// J = Dc at the last linearization.
    pub jacobian: Matrix<T>,
    /// J at the last evaluation, unless every row is affine.
    latest_jacobian: Matrix<T>,
    memo: Memo<T>,
    pub affine_rows: bool,
    /// Φ and every row are affine.
    pub affine: bool,
    /// The problem has an objective. Known after the first call.
    pub has_objective: bool,
    has_owners: bool,
    /// For an affine problem, Φ(0) and c(0) once known. With them the solver can step outside the
    /// bounds without calling the problem there.
    intercepts: Vec<T>,
    /// Where to find them, if the caller has no sample to spare.
    pub spare: Sample<T>,
    stamp: u64,
    /// Changes whenever H or J does.
    edition: u64,
    /// Φ is known to be the gradient of one function. Known after the first call.
    pub is_gradient: bool,
    constants_known: [bool; 2],
    /// The time spent in the problem's functions, if it is measured.
    pub spent: Option<Duration>,
}

/// Runs `work`, adding its time to `spent` if that is being measured.
#[inline]
pub(crate) fn timed<R>(spent: &mut Option<Duration>, work: impl FnOnce() -> R) -> R {
    let started = spent.map(|_| Instant::now());
    let result = work();
    if let (Some(spent), Some(started)) = (spent, started) {
        *spent += started.elapsed();
    }
    result
}

impl<T: Real> Oracle<T> {
    /// Takes the patterns out of `layout`.
    pub fn load(&mut self, layout: &mut Layout<T>) {
        self.intercepts.clear();
        self.memo.forget();
        self.stamp += 1;
        if layout.keeps_derivatives {
            return;
        }
        std::mem::swap(&mut self.hessian.pattern, &mut layout.variables.pattern);
        std::mem::swap(&mut self.jacobian.pattern, &mut layout.constraints.pattern);
        // Both buffers of each pair get the full capacity now, so that a second load allocates nothing.
        for (spare, used) in [
            (&mut layout.variables.pattern, &self.hessian.pattern),
            (&mut layout.constraints.pattern, &self.jacobian.pattern),
        ] {
            spare.clear();
            spare.ends.reserve(used.ends.len());
            spare.indices.reserve(used.indices.len());
        }
        self.hessian.prepare();
        self.jacobian.prepare();
        self.affine_rows = layout.affine_rows.iter().all(|&affine| affine);
        self.affine = self.affine_rows && layout.affine_map;
        if !self.affine_rows {
            self.latest_jacobian.pattern.copy_from(&self.jacobian.pattern);
            self.latest_jacobian.prepare();
        }
        if !self.affine {
            self.memo.prepare(self.hessian.values.len(), layout.start.len() + layout.affine_rows.len());
        }
        self.constants_known = [false; 2];
        self.has_owners = !layout.owners.is_empty();
        self.is_gradient = self.has_owners
            && layout.owners.iter().all(|&owner| owner == layout.owners[0] && owner != NO_OWNER);
        self.edition += 1;
    }

    /// Gets ready for the problem of `other` with its constraints combined into rows of this `pattern`.
    pub fn load_like(&mut self, other: &Self, pattern: &Pattern) {
        for (matrix, pattern) in [
            (&mut self.hessian, &other.hessian.pattern),
            (&mut self.jacobian, pattern),
            (&mut self.latest_jacobian, pattern),
        ] {
            matrix.pattern.copy_from(pattern);
            matrix.prepare();
        }
        self.memo.prepare(if other.affine { 0 } else { self.hessian.values.len() }, 0);
        (self.affine_rows, self.affine) = (other.affine_rows, other.affine);
        (self.has_owners, self.is_gradient) = (other.has_owners, other.is_gradient);
        (self.constants_known, self.stamp) = ([false; 2], self.stamp + 1);
    }

    #[inline]
    pub fn edition(&self) -> u64 {
        self.edition
    }

    #[inline]
    pub fn blocks(&self) -> Blocks<'_, T> {
        Blocks { hessian: &self.hessian, jacobian: &self.jacobian }
    }

    /// J at the last evaluation.
    #[inline]
    pub fn latest_jacobian(&self) -> &Matrix<T> {
        if self.affine_rows { &self.jacobian } else { &self.latest_jacobian }
    }

    /// Evaluates the problem's own functions at the sample's z, which must be within its bounds.
    /// False outside the domain: where a function, the objective or a payoff is not finite.
    pub fn call(&mut self, problem: &mut dyn Problem<T>, sample: &mut Sample<T>) -> bool {
        let (z, constraints) = sample.values.split_at_mut(sample.map.len());
        self.stamp += 1;
        if !all_finite(z) {
            return false;
        }
        let defined = timed(&mut self.spent, || {
            problem.evaluate(z, &mut sample.map, constraints);
            if !self.affine_rows {
                problem.constraint_jacobian(z, &mut self.latest_jacobian.values);
            }
            if !std::mem::replace(&mut self.constants_known[0], true) {
                self.has_objective = problem.objective(z).is_some();
                self.is_gradient |= self.has_objective && !self.has_owners;
                if self.affine_rows {
                    problem.constraint_jacobian(z, &mut self.jacobian.values);
                }
            }
            self.affine || problem.__undefined_goal(z).is_none()
        });
        sample.stamp = self.stamp;
        self.combine(sample) && defined
    }

    /// Leaves the problem's own functions at a sample that has been evaluated before, without any derivative.
    pub fn return_to(&mut self, problem: &mut dyn Problem<T>, sample: &mut Sample<T>) {
        let (z, constraints) = sample.values.split_at_mut(sample.map.len());
        self.stamp += 1;
        if all_finite(z) {
            timed(&mut self.spent, || problem.evaluate(z, &mut sample.map, constraints));
        }
    }

    /// Like [`Self::call`], but an affine problem is evaluated from its matrices, at any z.
    pub fn evaluate(&mut self, problem: &mut dyn Problem<T>, sample: &mut Sample<T>) -> bool {
        if self.intercepts.is_empty() {
            return self.call(problem, sample);
        }
        let variables = sample.map.len();
        let (z, constraints) = sample.values.split_at_mut(variables);
        self.hessian.multiply(z, &mut sample.map);
        self.jacobian.multiply(z, constraints);
        sample
            .map
            .iter_mut()
            .chain(constraints)
            .zip(&self.intercepts)
            .for_each(|(value, &intercept)| *value += intercept);
        sample.stamp = 0;
        self.combine(sample)
    }

    /// Recomputes f for the sample last evaluated, after its multipliers changed.
    pub fn combine(&self, sample: &mut Sample<T>) -> bool {
        let variables = sample.map.len();
        sample.lagrangian.copy_from_slice(&sample.map);
        self.latest_jacobian()
            .add_transposed_product(&sample.multipliers[variables..], &mut sample.lagrangian);
        all_finite(&sample.lagrangian) & all_finite(&sample.values[variables..])
    }

    /// Whether the problem's own functions were last called at this sample.
    #[inline]
    pub fn is_latest(&self, sample: &Sample<T>) -> bool {
        sample.stamp == self.stamp
    }

    /// Notes that someone else has called the problem.
    pub fn forget_latest(&mut self) {
        self.stamp += 1;
    }

    /// Sets H and J to their values at `sample`. False if one is not finite.
    pub fn linearize(&mut self, problem: &mut dyn Problem<T>, sample: &mut Sample<T>) -> bool {
        if self.affine && self.constants_known[1] {
            return true;
        }
        if !self.is_latest(sample) && !self.call(problem, sample) {
            return false;
        }
        let variables = sample.map.len();
        let found = if self.affine {
            Found::Nothing
        } else {
            self.memo.turn_to(sample, !self.affine_rows, &mut self.hessian.values)
        };
        if found == Found::Present {
            return self.constants_known[1];
        }
        self.edition += 1;
        if !self.affine_rows {
            self.jacobian.values.copy_from_slice(&self.latest_jacobian.values);
        }
        if found == Found::Nothing {
            let (z, multipliers) = (&sample.values[..variables], &sample.multipliers[variables..]);
            timed(&mut self.spent, || problem.lagrangian_jacobian(z, multipliers, &mut self.hessian.values));
        }
        self.constants_known[1] = all_finite(&self.hessian.values);
        self.constants_known[1]
    }

    /// H, to replace by something else.
    pub fn overwrite_hessian(&mut self) -> &mut [T] {
        self.memo.forget();
        &mut self.hessian.values
    }

    /// Sets memory aside for the intercepts.
    pub fn reserve(&mut self, variables: usize, items: usize) {
        self.spare.prepare(variables, items);
        self.intercepts.reserve(items);
    }

    pub fn has_intercepts(&self) -> bool {
        !self.intercepts.is_empty()
    }

    /// Finds an affine problem's intercepts from a linearized `sample`, which should be near 0.
    pub fn find_intercepts(&mut self, sample: &Sample<T>) {
        let variables = sample.map.len();
        assign(&mut self.intercepts, &sample.values);
        let (map, constraints) = self.intercepts.split_at_mut(variables);
        self.hessian.multiply(&sample.values[..variables], map);
        self.jacobian.multiply(&sample.values[..variables], constraints);
        let values = sample.map.iter().chain(&sample.values[variables..]);
        self.intercepts.iter_mut().zip(values).for_each(|(product, &value)| *product = value - *product);
    }
}
