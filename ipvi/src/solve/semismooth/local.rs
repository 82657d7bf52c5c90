//! Settling the active set near the variables that have just changed sides.
//!
//! On a mesh, a round moves a free boundary by one node. The same rounds on a small patch, with the rest held still,
//! move it all the way at a fraction of the cost. This is one step of Schwarz's method, and it only improves a guess.

use crate::newton::{Blocks, NewtonSystem, Regularization};
use crate::problem::bounds::Hold;
use crate::problem::matrix::Matrix;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::{assign, reset, zeros};

/// A patch needs the first number of variables for each change, and takes up to the second in a warm start, which
/// should need no third round.
const PER_CHANGE: (usize, usize) = (12, 24);
/// It has at least one in this many of all.
const LEAST_SHARE: usize = 40;
/// It is not worth making if it has more than one in this many.
const MOST_SHARE: usize = 3;
/// Its rounds may cost about as much as this many on the whole problem.
const BUDGET: usize = 4;
const OUTSIDE: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Patch<T> {
    members: Vec<usize>,
    /// Each variable's place in `members`.
    places: Vec<u32>,
    hessian: Matrix<T>,
    no_rows: Matrix<T>,
    system: NewtonSystem<T>,
    scale: Vec<T>,
    step: Vec<T>,
    forces: Vec<T>,
}

impl<T: Field> Patch<T> {
    /// Revises `holds` around the `changed` variables, by the linearization at `point`. Changes of less than `noise` units
    /// do not count.
    pub fn settle(
        &mut self,
        context: &Context<'_, T>,
        point: &Sample<T>,
        changed: &[usize],
        holds: &mut [Hold],
        noise: f64,
        is_warm: bool,
    ) {
        let (bounds, hessian) = (context.functions.bounds, &context.functions.oracle.hessian);
        let size = (PER_CHANGE.0 * changed.len()).max(bounds.variables / LEAST_SHARE);
        let is_mesh = !(bounds.has_constraints() || context.system.is_dense()) && hessian.pattern.links == 0;
        if !is_mesh || MOST_SHARE * size > bounds.variables {
            return;
        }
        let wanted = if is_warm { PER_CHANGE.1 * changed.len() } else { 0 };
        self.grow(hessian, changed, size.max(wanted).min(bounds.variables / MOST_SHARE));
        self.scale.clear();
        self.scale.extend(self.members.iter().map(|&item| context.scaling.factors()[item]));
        zeros([&mut self.step, &mut self.forces], self.members.len());
        self.system.prepare(
            Blocks { hessian: &self.hessian, jacobian: &self.no_rows },
            self.members.len(),
            1,
        );
        for _ in 0..BUDGET * bounds.variables / self.members.len() {
            self.solve(context, point, holds);
            if !self.revise(context, point, holds, noise) {
                break;
            }
        }
    }

    /// Takes in neighbours, the nearest first, and copies their part of H.
    fn grow(&mut self, hessian: &Matrix<T>, seeds: &[usize], size: usize) {
        reset(&mut self.places, hessian.rows(), OUTSIDE);
        assign(&mut self.members, seeds);
        seeds.iter().zip(0..).for_each(|(&item, place)| self.places[item] = place);
        let mut next = 0;
        while next < self.members.len() && self.members.len() < size {
            for (column, _) in hessian.entries(self.members[next]) {
                if self.places[column] == OUTSIDE {
                    self.places[column] = self.members.len() as u32;
                    self.members.push(column);
                }
            }
            next += 1;
        }
        self.hessian.clear(self.members.len());
        self.no_rows.clear(self.members.len());
        for &item in &self.members {
            let inside = hessian.entries(item).filter(|entry| self.places[entry.0] != OUTSIDE);
            self.hessian.push_row(inside.map(|(column, value)| (self.places[column] as usize, value)));
        }
    }

    /// Finds the step from `point` for these `holds`, and the forces at its end.
    fn solve(&mut self, context: &Context<'_, T>, point: &Sample<T>, holds: &[Hold]) {
        let blocks = Blocks { hessian: &self.hessian, jacobian: &self.no_rows };
        for (place, &item) in self.members.iter().enumerate() {
            (self.step[place], self.system.weights[place]) = match holds[item] {
                Hold::Free => (T::zero(), T::zero()),
                hold => {
                    (hold.bound(context.functions.bounds.limits[item]) - point.values[item], T::infinity())
                }
            };
            self.forces[place] = point.lagrangian[item];
        }
        self.system.factor(blocks, &self.scale, Regularization::LEAST, None);
        self.hessian.add_product(&self.step, &mut self.forces);
        self.system.vector.iter_mut().zip(&self.forces).for_each(|(entry, &force)| *entry = -force);
        self.system.solve(blocks, f64::INFINITY, false);
        self.hessian.add_product(&self.system.vector, &mut self.forces);
        self.step.iter_mut().zip(&self.system.vector).for_each(|(step, &free)| *step += free);
    }

    /// Says whether anything changed.
    fn revise(&self, context: &Context<'_, T>, point: &Sample<T>, holds: &mut [Hold], noise: f64) -> bool {
        let mut changed = false;
        for (place, &item) in self.members.iter().enumerate() {
            let (lower, upper) = context.functions.bounds.limits[item];
            let (value, force) = (point.values[item] + self.step[place], self.forces[place].wide());
            let (margin, least_force) =
                (noise * context.scaling.value(item), noise * context.scaling.multiplier(item));
            let revised = match holds[item] {
                Hold::Free if (lower - value).wide() > margin => Hold::Lower,
                Hold::Free if (value - upper).wide() > margin => Hold::Upper,
                Hold::Lower if lower < upper && force < -least_force => Hold::Free,
                Hold::Upper if lower < upper && force > least_force => Hold::Free,
                hold => hold,
            };
            changed |= std::mem::replace(&mut holds[item], revised) != revised;
        }
        changed
    }
}
