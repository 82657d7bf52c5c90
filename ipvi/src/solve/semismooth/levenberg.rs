//! Levenberg and Marquardt's step, which minimizes ‖φ + GΔ‖² + λ‖Δ‖² however singular G is.
//!
//! ```text
//! [ λ  Gᵀ ] [ Δ ]   [  0 ]
//! [ G  −1 ] [ r ] = [ −φ ]
//! ```

use super::conditions::Row;
use crate::newton::{NewtonSystem, Regularization};
use crate::problem::matrix::{Blocks, Matrix};
use crate::real::Field;
use crate::solve::context::{Context, framed_blocks};
use crate::vector::{reset, zeros};

#[derive(Default)]
pub(super) struct Levenberg<T> {
    /// G, by (z, ν). Its links are those of H, of J and of Jᵀ.
    matrix: Matrix<T>,
    zero: Matrix<T>,
    /// The entries of J as (its column, the column of G, value), sorted.
    transposed: Vec<(usize, usize, T)>,
    system: NewtonSystem<T>,
    scale: Vec<T>,
    right_side: Vec<T>,
    gradient: Vec<T>,
}

impl<T: Field> Levenberg<T> {
    /// Forms G from the rows' slopes and the problem's latest derivatives.
    pub fn load(&mut self, context: &Context<'_, T>, rows: &[Row]) {
        let Blocks { hessian, jacobian } = framed_blocks(&context.functions, context.frames);
        let (variables, items, links) = (hessian.pattern.columns, rows.len(), jacobian.pattern.links);
        let first_of_jacobian = items + hessian.pattern.links;
        // A link of Jᵀ uses the later links of J, so they come in reverse.
        let mirrored = |stored: usize| {
            stored
                .checked_sub(links)
                .map_or_else(|| first_of_jacobian + 2 * links - 1 - stored, |row| variables + row)
        };
        self.transposed.clear();
        for stored in 0..jacobian.pattern.ends.len() {
            self.transposed
                .extend(jacobian.entries(stored).map(|(column, value)| (column, mirrored(stored), value)));
        }
        self.transposed.sort_unstable_by_key(|entry| (entry.0, entry.1));
        let transposed = |column: usize| {
            let entries = &self.transposed[self.transposed.partition_point(|entry| entry.0 < column)..];
            entries.iter().take_while(move |entry| entry.0 == column).map(|entry| (entry.1, entry.2))
        };
        let moved = |first_link: usize| {
            move |(column, value): (usize, T)| {
                (column.checked_sub(variables).map_or(column, |link| first_link + link), value)
            }
        };
        let out = &mut self.matrix;
        out.clear(items);
        (0..hessian.pattern.links).for_each(|link| out.push_row(hessian.entries(link).map(moved(items))));
        (0..links).for_each(|link| out.push_row(jacobian.entries(link).map(moved(first_of_jacobian))));
        (0..links).rev().for_each(|link| out.push_row(transposed(variables + link)));
        out.pattern.links = out.pattern.ends.len();
        for (item, row) in rows.iter().enumerate() {
            let (by_value, by_force) = (T::of(row.by_value), T::of(row.by_force));
            if let Some(constraint) = item.checked_sub(variables) {
                let entries = jacobian.entries(links + constraint).map(moved(first_of_jacobian));
                out.push_row(entries.map(|entry| (entry.0, by_value * entry.1)).chain([(item, -by_force)]));
            } else {
                let entries =
                    hessian.entries(hessian.pattern.links + item).map(moved(items)).chain(transposed(item));
                out.push_row(entries.map(|entry| (entry.0, by_force * entry.1)).chain([(item, by_value)]));
            }
        }

        self.zero.clear(items);
        reset(&mut self.zero.pattern.ends, items, 0);
        zeros([&mut self.scale, &mut self.right_side], 2 * items);
        self.right_side[items..].iter_mut().zip(rows).for_each(|(entry, row)| *entry = T::of(-row.error));
        zeros([&mut self.gradient], items);
        self.matrix.add_transposed_product(&self.right_side[items..], &mut self.gradient);
        let blocks = Blocks { hessian: &self.zero, jacobian: &self.matrix };
        self.system.prepare(blocks, 2 * items, context.monitor.options().threads);
    }

    /// Writes the step. `unit` gives each unknown's unit, or `None` to pin it.
    pub fn solve(
        &mut self,
        context: &mut Context<'_, T>,
        damping: f64,
        unit: impl Fn(usize, T) -> Option<f64>,
        step: &mut [T],
    ) {
        self.system.weights.fill(T::one());
        self.scale.fill(T::one());
        for (item, &downhill) in self.gradient.iter().enumerate() {
            (self.system.weights[item], self.scale[item]) = unit(item, downhill)
                .map_or((T::infinity(), T::one()), |unit| (T::of(damping / (unit * unit)), T::of(unit)));
        }
        let blocks = Blocks { hessian: &self.zero, jacobian: &self.matrix };
        context
            .monitor
            .time_factoring(|| self.system.factor(blocks, &self.scale, Regularization::LEAST, None));
        self.system.solve_reliably(blocks, &self.scale, Regularization::LEAST, &self.right_side);
        step.copy_from_slice(&self.system.vector[..step.len()]);
    }
}
