//! The shortest step that changes some constraints by given amounts.

use crate::newton::{NewtonSystem, Regularization, equilibrate};
use crate::problem::matrix::{Blocks, Matrix};
use crate::real::Field;

/// The Newton system with a diagonal in place of H.
pub(super) struct Projection<'a, T> {
    hessian: Matrix<T>,
    jacobian: &'a Matrix<T>,
    system: NewtonSystem<T>,
}

impl<'a, T: Field> Projection<'a, T> {
    /// Steps are measured against each variable's length. One of length 0 stays, and a row that is not kept is free.
    pub fn new(
        jacobian: &'a Matrix<T>,
        length: impl Fn(usize) -> T,
        is_kept: impl Fn(usize) -> bool,
    ) -> Self {
        let variables = jacobian.pattern.columns;
        let (hessian, order) = (Matrix::zero(variables, variables), variables + jacobian.rows());
        let (blocks, mut system) = (Blocks { hessian: &hessian, jacobian }, NewtonSystem::default());
        system.prepare(blocks, order, 1);
        let mut scale = vec![T::one(); order];
        for (item, (scale, weight)) in scale.iter_mut().zip(&mut system.weights).enumerate() {
            if item < variables {
                *scale = length(item);
                *weight = T::one() / (*scale * *scale);
            } else if !is_kept(item - variables) {
                (*scale, *weight) = (T::zero(), T::infinity());
            }
        }
        equilibrate(blocks, &system.weights, &mut scale, &mut vec![T::zero(); order]);
        system.factor(blocks, &scale, Regularization::LEAST, None);
        Self { hessian, jacobian, system }
    }

    /// Replaces a force by the step that it causes, while the first rows change by `changes` and the rest stay.
    pub fn apply(&mut self, force: &mut [T], changes: &[T]) {
        self.system.vector.fill(T::zero());
        self.system.vector[..force.len()].copy_from_slice(force);
        self.system.vector[force.len()..][..changes.len()].copy_from_slice(changes);
        self.system.solve(Blocks { hessian: &self.hessian, jacobian: self.jacobian }, 0.0, false);
        force.copy_from_slice(&self.system.vector[..force.len()]);
    }
}
