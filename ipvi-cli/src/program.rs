//! What an LP or MPS file says. If its rows are linear, it is an [`ipvi::Problem`] as it stands.

use std::time::Instant;

use ipvi::{Curvature, Layout, Options, Problem};

use crate::outcome::{Outcome, are_crossed};

/// (column, value) pairs.
pub type Entries = Vec<(usize, f64)>;
/// (column, column, coefficient) for each term of a quadratic.
pub type Products = Vec<(usize, usize, f64)>;

/// Many writers spell infinity as a number of 1e20 or more in size.
pub fn as_limit(value: f64) -> f64 {
    if value.abs() >= 1e20 { value * f64::INFINITY } else { value }
}

pub struct Column {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
    pub cost: f64,
    /// Its row of Q.
    pub quadratic: Entries,
}

impl Column {
    /// With the default bounds.
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), lower: 0.0, upper: f64::INFINITY, cost: 0.0, quadratic: Vec::new() }
    }
}

#[derive(Default)]
pub struct Row {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
    pub entries: Entries,
    pub products: Products,
}

/// Minimize or maximize constant + cᵀx + ½ xᵀQx.
#[derive(Default)]
pub struct Program {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub constant: f64,
    pub maximize: bool,
    pub warnings: Vec<String>,
}

fn product(entries: &Entries, x: &[f64]) -> f64 {
    entries.iter().map(|&(column, value)| value * x[column]).sum()
}

impl Program {
    pub fn solve(mut self, options: &Options, nonconvex: bool) -> Outcome {
        let started = Instant::now();
        let result = ipvi::solve(&mut self, options).map(|solution| solution.point().clone());
        let limits = self.columns.iter().map(|column| (column.lower, column.upper));
        let has_crossed_bounds =
            limits.chain(self.rows.iter().map(|row| (row.lower, row.upper))).any(are_crossed);
        let mut outcome = Outcome {
            has_crossed_bounds,
            ..Outcome::of_program(result, started.elapsed().as_secs_f64(), self.maximize)
        };
        if !nonconvex && self.columns.iter().any(|column| !column.quadratic.is_empty()) {
            outcome.warn_if_local(&mut self);
        }
        outcome
    }

    pub fn add_to_objective(&mut self, products: &Products) {
        for &(i, j, value) in products {
            self.columns[i].quadratic.push((j, if i == j { 2.0 * value } else { value }));
            self.columns[j].quadratic.extend((i != j).then_some((i, value)));
        }
    }

    fn sign(&self) -> f64 {
        if self.maximize { -1.0 } else { 1.0 }
    }
}

impl Problem<f64> for Program {
    fn describe(&mut self, layout: &mut Layout<f64>) {
        layout.set_map_curvature(Curvature::Affine);
        for Column { name, lower, upper, quadratic, .. } in &self.columns {
            layout.add_variable(name, *lower..=*upper, None, quadratic.iter().map(|entry| entry.0));
        }
        for Row { name, lower, upper, entries, .. } in &self.rows {
            layout.add_constraint(
                name,
                *lower..=*upper,
                Curvature::Affine,
                entries.iter().map(|entry| entry.0),
            );
        }
    }

    fn evaluate(&mut self, x: &[f64], map: &mut [f64], constraints: &mut [f64]) {
        map.iter_mut()
            .zip(&self.columns)
            .for_each(|(out, column)| *out = self.sign() * (column.cost + product(&column.quadratic, x)));
        constraints.iter_mut().zip(&self.rows).for_each(|(out, row)| *out = product(&row.entries, x));
    }

    fn constraint_jacobian(&mut self, _: &[f64], values: &mut [f64]) {
        values
            .iter_mut()
            .zip(self.rows.iter().flat_map(|row| &row.entries))
            .for_each(|(out, entry)| *out = entry.1);
    }

    fn lagrangian_jacobian(&mut self, _: &[f64], _: &[f64], values: &mut [f64]) {
        values
            .iter_mut()
            .zip(self.columns.iter().flat_map(|column| &column.quadratic))
            .for_each(|(out, entry)| *out = self.sign() * entry.1);
    }

    fn objective(&mut self, x: &[f64]) -> Option<f64> {
        Some(
            self.constant
                + self
                    .columns
                    .iter()
                    .zip(x)
                    .map(|(column, value)| value * (column.cost + 0.5 * product(&column.quadratic, x)))
                    .sum::<f64>(),
        )
    }
}
