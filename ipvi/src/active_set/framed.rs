//! A problem with cones, as one with plain rows around a point.
//!
//! A cone's value c and multiplier λ are complementary exactly if, in some frame, the first two coordinates of each
//! are complementary and the others are 0. So those become two inequalities, and equalities without multipliers.
//! The frame is that of c − λ, each in its own unit, which shares their misalignment evenly.

use crate::problem::bounds::Bounds;
use crate::problem::cones::{Cone, eigenvalues, normalize};
use crate::problem::frames::Frames;
use crate::problem::functions::Functions;
use crate::problem::matrix::Matrix;
use crate::problem::oracle::{Oracle, Sample};
use crate::problem::terms::Undefined;
use crate::vector::{assign, reset, smaller};
use crate::{Layout, Problem, Real};

#[derive(Default)]
pub(crate) struct Framed<T> {
    pub frames: Frames<T>,
    pub bounds: Bounds<T>,
    pub oracle: Oracle<T>,
    pub point: Sample<T>,
    plain: Matrix<T>,
    difference: Vec<T>,
}

impl<T: Real> Framed<T> {
    /// Takes the frames at `point`, where the problem is linearized. `units` gives a cone's unit of value and the
    /// inverse of its unit of multiplier.
    pub fn load(&mut self, functions: &Functions<'_, T>, point: &Sample<T>, units: impl Fn(&Cone) -> (T, T)) {
        let (bounds, jacobian) = (functions.bounds, &functions.oracle.jacobian);
        self.frames.prepare(&bounds.cones, jacobian);
        self.oracle.load_like(functions.oracle, &self.frames.jacobian().pattern);
        self.plain.convert_from(jacobian);
        self.bounds.variables = bounds.variables;
        assign(&mut self.bounds.limits, &bounds.limits);
        reset(&mut self.bounds.give, bounds.items(), T::zero());
        for cone in &bounds.cones {
            let (unit, influence) = units(cone);
            self.difference.clear();
            self.difference.extend(
                cone.clone().map(|item| point.values[item] / unit + point.multipliers[item] * influence),
            );
            let axis = self.frames.axis_mut(cone);
            axis.copy_from_slice(&self.difference[1..]);
            normalize(axis);
            self.bounds.limits[cone.clone()].fill((T::zero(), T::zero()));
            self.bounds.limits[cone.clone()][..2].fill((T::zero(), T::infinity()));
            // On the boundary the point can slide around the cone, against the curvature of that.
            self.bounds.give[cone.clone()][2..].fill(match eigenvalues(&self.difference) {
                [_, least] if least >= T::zero() => T::infinity(),
                [most, least] => most.max(T::zero()) / -least * unit * influence,
            });
        }
        self.bounds.index();
        self.point.prepare(bounds.variables, bounds.items());
        self.point.copy_from(point);
        self.point.mark_moved();
        self.frames.turn(&bounds.cones, &mut self.point.multipliers);
        self.frames.turn(&bounds.cones, &mut self.point.values);
        for cone in &bounds.cones {
            let (along, across) = self.point.multipliers[cone.clone()].split_at_mut(2);
            along.iter_mut().for_each(|multiplier| *multiplier = smaller(*multiplier, T::zero()));
            // An edge has a value or a multiplier, whichever is the larger in its unit.
            let (unit, influence) = units(cone);
            for (multiplier, &value) in along.iter_mut().zip(&self.point.values[cone.clone()]) {
                *multiplier = if value / unit > -*multiplier * influence { T::zero() } else { *multiplier };
            }
            across.fill(T::zero());
        }
    }

    /// Runs `work` on the plain rows and their point.
    pub fn lend<R>(
        &mut self,
        functions: &mut Functions<'_, T>,
        work: impl FnOnce(&mut Functions<'_, T>, &mut Sample<T>) -> R,
    ) -> R {
        let Self { frames, bounds, oracle, point, plain, .. } = self;
        functions.oracle.forget_latest();
        let problem = &mut Turned { inner: functions.problem, cones: &functions.bounds.cones, frames, plain };
        work(&mut Functions { problem, layout: functions.layout, bounds, oracle }, point)
    }

    /// Gives `point` the multipliers that were judged.
    pub fn write_multipliers(&self, functions: &Functions<'_, T>, point: &mut Sample<T>) {
        point.multipliers.copy_from_slice(&self.point.multipliers);
        self.frames.turn_back(&functions.bounds.cones, &mut point.multipliers);
        functions.oracle.combine(point);
    }
}

struct Turned<'a, T> {
    inner: &'a mut dyn Problem<T>,
    cones: &'a [Cone],
    frames: &'a mut Frames<T>,
    plain: &'a mut Matrix<T>,
}

impl<T: Real> Problem<T> for Turned<'_, T> {
    fn describe(&mut self, layout: &mut Layout<T>) {
        self.inner.describe(layout);
    }

    fn evaluate(&mut self, z: &[T], map: &mut [T], constraints: &mut [T]) {
        self.inner.evaluate(z, map, constraints);
        self.frames.turn(self.cones, constraints);
    }

    fn constraint_jacobian(&mut self, z: &[T], values: &mut [T]) {
        self.inner.constraint_jacobian(z, &mut self.plain.values);
        self.frames.turn_jacobian(self.cones, self.plain);
        values.copy_from_slice(&self.frames.jacobian().values);
    }

    /// A cone's rows are affine, so their multipliers play no part.
    fn lagrangian_jacobian(&mut self, z: &[T], multipliers: &[T], values: &mut [T]) {
        self.inner.lagrangian_jacobian(z, multipliers, values);
    }

    fn objective(&mut self, z: &[T]) -> Option<T> {
        self.inner.objective(z)
    }

    fn __undefined_goal(&mut self, z: &[T]) -> Option<Undefined> {
        self.inner.__undefined_goal(z)
    }
}
