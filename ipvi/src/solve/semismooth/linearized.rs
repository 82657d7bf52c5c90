//! Newton's equations for the conditions, in the Newton system.
//!
//! Divided by the slope of its force, a variable's row is that of the system; and so is a constraint's, divided
//! by the slope of its value.

use super::conditions::{Conditions, Row};
use crate::newton::{Blocks, Regularization};
use crate::real::Field;
use crate::solve::context::{Context, framed_blocks};
use crate::vector::zeros;

#[derive(Default)]
pub(super) struct Linearized<T> {
    scale: Vec<T>,
    right_side: Vec<T>,
    /// What keeps the multipliers of dependent constraints from jumping.
    stabilization: f64,
}

/// A row's slopes by its own unknown and by the others, and the square of that unknown's unit in the system.
fn slopes<T: Field>(context: &Context<'_, T>, conditions: &Conditions<T>, item: usize) -> [f64; 3] {
    let (row, ratio) = (conditions.rows()[item], conditions.value_unit(item) / conditions.force_unit(item));
    if item < context.functions.bounds.variables {
        [row.by_value, row.by_force, ratio]
    } else {
        [row.by_force, row.by_value, 1.0 / ratio]
    }
}

impl<T: Field> Linearized<T> {
    pub fn reserve(&mut self, items: usize) {
        zeros([&mut self.scale, &mut self.right_side], items);
    }

    pub fn factor(&mut self, context: &mut Context<'_, T>, conditions: &Conditions<T>, stabilization: f64) {
        let lifted = context.functions.layout.lifted_variables();
        self.stabilization = stabilization;
        for item in 0..self.scale.len() {
            let [own, other, square] = slopes(context, conditions, item);
            let own = own + if lifted.contains(&item) { stabilization * other / square } else { 0.0 };
            let is_pinned = other <= T::ROUNDING * T::ROUNDING * own * square;
            let weight = if is_pinned { f64::INFINITY } else { own / other };
            context.system.weights[item] = T::of(weight);
            self.scale[item] =
                T::of(if is_pinned { square } else { square / (1.0 + weight * square) }.sqrt());
        }
        let (blocks, regularization) =
            (framed_blocks(&context.functions, context.frames), Regularization::dual(stabilization));
        context.monitor.time_factoring(|| context.system.factor(blocks, &self.scale, regularization, None));
    }

    /// Writes the step that removes `error` from each row, but for a `share` of it.
    /// False if the system is singular.
    pub fn solve(
        &mut self,
        context: &mut Context<'_, T>,
        conditions: &Conditions<T>,
        (error, share): (impl Fn(usize, &Row) -> f64, f64),
        step: &mut [T],
    ) -> bool {
        let variables = context.functions.bounds.variables;
        for (item, error) in conditions.rows().iter().enumerate().map(|(item, row)| (item, error(item, row)))
        {
            let [own, other, _] = slopes(context, conditions, item);
            (self.right_side[item], step[item]) = if context.system.weights[item].is_finite() {
                (T::of(-error / other), T::zero())
            } else {
                (T::zero(), T::of(if item < variables { error } else { -error } / own))
            };
        }
        // A pinned unknown's own row gives its step, whose negative is in `step`.
        let blocks @ Blocks { hessian, jacobian } = framed_blocks(&context.functions, context.frames);
        if step.iter().any(|&step| step != T::zero()) {
            let (top, bottom) = self.right_side.split_at_mut(variables);
            hessian.add_product(&step[..variables], top);
            jacobian.add_transposed_product(&step[variables..], top);
            jacobian.add_product(&step[..variables], bottom);
        }
        let regularization = Regularization::dual(self.stabilization);
        context.system.solve_within(blocks, &self.scale, regularization, &self.right_side, share);
        step.iter_mut().zip(&context.system.vector).for_each(|(step, &found)| *step = found - *step);
        context.frames.turn_back(&context.functions.bounds.cones, step);
        step.iter().all(|step| step.is_finite())
    }
}
