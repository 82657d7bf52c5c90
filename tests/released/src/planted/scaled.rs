//! A planted problem as the solver sees it.

use ipvi::nalgebra::DVector;
use ipvi::{Curvature, Layout, Problem, Real};

use super::{Bend, Planted};

pub(super) struct Scaled<'a>(pub &'a Planted);

fn narrow<T: Real>(value: f64) -> T {
    T::from_f64(value).unwrap_or_else(T::nan)
}

fn widen<T: Real>(value: T) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

impl Scaled<'_> {
    fn unscaled<T: Real>(&self, z: &[T]) -> DVector<f64> {
        for ((&z, &(lower, upper)), scale) in z.iter().zip(&self.0.bounds).zip(&self.0.variable_scales) {
            assert!(
                narrow::<T>(lower * scale) <= z && z <= narrow::<T>(upper * scale),
                "evaluated outside the bounds"
            );
        }
        DVector::from_fn(z.len(), |j, _| widen(z[j]) / self.0.variable_scales[j])
    }
}

impl<T: Real> Problem<T> for Scaled<'_> {
    fn describe(&mut self, layout: &mut Layout<T>) {
        let (planted, n) = (self.0, self.0.bounds.len());
        let curvature = |affine: bool| if affine { Curvature::Affine } else { Curvature::Nonlinear };
        layout.set_map_curvature(curvature(planted.bends.iter().all(|bend| matches!(bend, Bend::None))));
        for (j, (&(lower, upper), scale)) in planted.bounds.iter().zip(&planted.variable_scales).enumerate() {
            layout.add_variable(
                "x",
                narrow(lower * scale)..=narrow(upper * scale),
                planted.start.as_ref().map(|start| narrow(start[j] * scale)),
                0..n,
            );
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
