//! A planted problem as the solver sees it.

use ipvi::nalgebra::DVector;
use ipvi::{Curvature, Layout, Problem, Real};

use super::Planted;
use crate::planted::narrow;

pub(super) struct Scaled<'a>(pub &'a Planted);

fn widen<T: Real>(value: T) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

impl Scaled<'_> {
    /// The solver's value for xⱼ.
    fn scaled<T: Real>(&self, j: usize, x: f64) -> T {
        narrow((x + self.0.shifts[j]) * self.0.variable_scales[j])
    }

    fn unscaled<T: Real>(&self, z: &[T]) -> DVector<f64> {
        for (j, (z, &(lower, upper))) in z.iter().zip(&self.0.bounds).enumerate() {
            assert!(
                (self.scaled(j, lower)..=self.scaled(j, upper)).contains(z),
                "evaluated outside the bounds"
            );
        }
        DVector::from_fn(z.len(), |j, _| widen(z[j]) / self.0.variable_scales[j] - self.0.shifts[j])
    }
}

impl<T: Real> Problem<T> for Scaled<'_> {
    fn describe(&mut self, layout: &mut Layout<T>) {
        let (planted, n) = (self.0, self.0.bounds.len());
        let curvature = |affine: bool| if affine { Curvature::Affine } else { Curvature::Nonlinear };
        layout.set_map_curvature(curvature(planted.has_affine_map()));
        for (j, &(lower, upper)) in planted.bounds.iter().enumerate() {
            let start = planted.start.as_ref().map(|start| self.scaled(j, start[j]));
            layout.add_variable("x", self.scaled(j, lower)..=self.scaled(j, upper), start, 0..n);
        }
        for (row, scale) in planted.rows.iter().zip(&planted.row_scales) {
            layout.add_constraint(
                "row",
                narrow(row.lower * scale)..=narrow(row.upper * scale),
                curvature(row.is_affine()),
                0..n,
            );
        }
    }

    fn evaluate(&mut self, z: &[T], map: &mut [T], constraints: &mut [T]) {
        let (planted, x) = (self.0, self.unscaled(z));
        for ((out, value), scale) in map.iter_mut().zip(&planted.map(&x)).zip(&planted.variable_scales) {
            *out = narrow(value * planted.map_scale / scale);
        }
        for ((out, row), scale) in constraints.iter_mut().zip(&planted.rows).zip(&planted.row_scales) {
            *out = narrow(row.value(&x) * scale);
        }
    }

    fn constraint_jacobian(&mut self, z: &[T], values: &mut [T]) {
        let (planted, x) = (self.0, self.unscaled(z));
        for ((out, row), scale) in values.chunks_mut(z.len()).zip(&planted.rows).zip(&planted.row_scales) {
            for ((out, slope), variable_scale) in
                out.iter_mut().zip(&row.gradient(&x)).zip(&planted.variable_scales)
            {
                *out = narrow(slope * scale / variable_scale);
            }
        }
    }

    fn lagrangian_jacobian(&mut self, z: &[T], multipliers: &[T], values: &mut [T]) {
        let (planted, x, scales) = (self.0, self.unscaled(z), &self.0.variable_scales);
        let mut matrix = &planted.matrix * planted.map_scale;
        (0..z.len()).for_each(|j| matrix[(j, j)] += planted.map_scale * planted.bends[j].at(x[j]).1);
        for ((row, scale), &multiplier) in planted
            .rows
            .iter()
            .zip(&planted.row_scales)
            .zip(multipliers)
            .filter(|((row, _), _)| !row.is_affine())
        {
            matrix += row.hessian(&x) * (widen(multiplier) * scale);
        }
        for (entry, out) in values.iter_mut().enumerate() {
            let (i, j) = (entry / z.len(), entry % z.len());
            *out = narrow(matrix[(i, j)] / (scales[i] * scales[j]));
        }
    }
}
