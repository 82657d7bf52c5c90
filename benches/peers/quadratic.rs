//! A quadratic program given by its matrices.

use ipvi::{Curvature, Layout, Problem};

/// The rows are those of the Hessian, then those of the constraints.
pub struct Quadratic {
    cost: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    starts: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
}

impl Quadratic {
    /// The numbers of rows and of variables, then the fields in order.
    pub fn from_numbers(numbers: &[f64]) -> Self {
        let (rows, variables, mut rest) =
            (numbers[0] as usize, numbers[1] as usize, numbers[2..].iter().copied());
        let mut take = |count: usize| rest.by_ref().take(count).collect::<Vec<f64>>();
        let whole = |values: Vec<f64>| values.into_iter().map(|value| value as usize).collect::<Vec<usize>>();
        let (cost, lower, upper, starts) = (take(variables), take(rows), take(rows), whole(take(rows + 1)));
        Self { cost, lower, upper, columns: whole(take(starts[rows])), values: take(starts[rows]), starts }
    }
}

impl Problem<f64> for Quadratic {
    fn describe(&mut self, layout: &mut Layout<f64>) {
        layout.set_map_curvature(Curvature::Affine);
        for (row, span) in self.starts.windows(2).enumerate() {
            let (bounds, columns) =
                (self.lower[row]..=self.upper[row], self.columns[span[0]..span[1]].iter().copied());
            if row < self.cost.len() {
                layout.add_variable("x", bounds, None, columns);
            } else {
                layout.add_constraint("row", bounds, Curvature::Affine, columns);
            }
        }
    }

    fn evaluate(&mut self, x: &[f64], map: &mut [f64], constraints: &mut [f64]) {
        for (row, (out, span)) in map.iter_mut().chain(constraints).zip(self.starts.windows(2)).enumerate() {
            let product: f64 =
                (span[0]..span[1]).map(|entry| self.values[entry] * x[self.columns[entry]]).sum();
            *out = product + self.cost.get(row).unwrap_or(&0.0);
        }
    }

    fn constraint_jacobian(&mut self, x: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&self.values[self.starts[x.len()]..]);
    }

    fn lagrangian_jacobian(&mut self, x: &[f64], _: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&self.values[..self.starts[x.len()]]);
    }
}
