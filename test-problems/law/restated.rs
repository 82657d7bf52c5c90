//! Restating any hand-written problem.

use ipvi::{Curvature, Error, Layout, Options, Point, Problem, Real};

use super::{Outline, Restatement};
use crate::planted::{narrow, widen};

pub fn layout_of(problem: &mut dyn Problem<f64>) -> Layout<f64> {
    let mut layout = Layout::default();
    problem.describe(&mut layout);
    layout
}

impl Outline {
    /// That of a hand-written problem. The map row of a variable that is in no constraint is a goal of its own.
    pub fn of(layout: &Layout<f64>) -> Self {
        let (sketch, [_, (_, rows)]) = (layout.sketch(), layout.patterns());
        let mut outline = Self::new(sketch.variables.iter().copied());
        outline.goals = (0..sketch.variables.len())
            .map(|j| if rows.iter().any(|row| row.contains(&(j as u32))) { 0 } else { j })
            .collect();
        let mut row = 0;
        while row < rows.len() {
            let len = sketch.cones.iter().find(|cone| cone.start == row).map_or(1, ExactSizeIterator::len);
            outline.constraints.push(len);
            row += len;
        }
        outline
    }
}

/// Solves `problem`, which has described itself in `layout`, in the restatement's terms and the scalar `T`.
pub fn solve_restated<T: Real>(
    problem: &mut dyn Problem<f64>,
    layout: &Layout<f64>,
    restatement: &Restatement,
    options: &Options,
) -> Result<Point, Error> {
    let (outline, patterns) = (Outline::of(layout), layout.patterns());
    assert!(patterns.iter().all(|pattern| pattern.0 == 0), "links cannot be restated");
    let [lagrangian, jacobian] = patterns.map(|pattern| pattern.1);
    let places = (0..lagrangian.len()).map(|variable| restatement.place(variable)).collect();
    let rows = restatement.rows(&outline);
    let x = vec![0.0; lagrangian.len()];
    let mut restated =
        Restated { problem, layout, restatement, outline, lagrangian, jacobian, places, rows, x };
    ipvi::solve::<T>(&mut restated, options).map(|solution| solution.point().clone())
}

struct Restated<'a> {
    problem: &'a mut dyn Problem<f64>,
    layout: &'a Layout<f64>,
    restatement: &'a Restatement,
    outline: Outline,
    /// The original columns of each original row.
    lagrangian: Vec<&'a [u32]>,
    jacobian: Vec<&'a [u32]>,
    places: Vec<usize>,
    rows: Vec<(usize, f64)>,
    /// The original point of the latest evaluation.
    x: Vec<f64>,
}

fn curvature(is_affine: bool) -> Curvature {
    if is_affine { Curvature::Affine } else { Curvature::Nonlinear }
}

fn zeros_for(pattern: &[&[u32]]) -> Vec<f64> {
    vec![0.0; pattern.iter().map(|row| row.len()).sum()]
}

impl Restated<'_> {
    fn original<T: Real>(&self, z: &[T]) -> Vec<f64> {
        let x = self.restatement.undo_values(&z.iter().map(|&z| widen(z)).collect::<Vec<_>>());
        let within = |((&x, &(lower, upper)), &j): ((&f64, &(f64, f64)), &usize)| {
            let bounds = self.restatement.forward::<T>(j, lower)..=self.restatement.forward(j, upper);
            assert!(bounds.contains(&z[j]), "evaluated outside the bounds");
            x.clamp(lower, upper)
        };
        x.iter().zip(self.layout.sketch().variables).zip(&self.places).map(within).collect()
    }

    /// Each restated map row's original, and its factor.
    fn map_rows(&self) -> impl Iterator<Item = (usize, f64)> {
        let Restatement { order, scales, weights, .. } = self.restatement;
        order.iter().zip(scales).map(|(&variable, scale)| (variable, weights[variable] / scale))
    }

    /// Writes multiples of the `rows` of an original matrix, as derivatives by the restated variables.
    fn write<T: Real>(
        &self,
        pattern: &[&[u32]],
        entries: &[f64],
        rows: impl Iterator<Item = (usize, f64)>,
        out: &mut [T],
    ) {
        let mut out = out.iter_mut();
        for (row, factor) in rows {
            let first: usize = pattern[..row].iter().map(|row| row.len()).sum();
            for ((&column, entry), out) in pattern[row].iter().zip(&entries[first..]).zip(&mut out) {
                *out = narrow(factor * entry / self.restatement.scales[self.places[column as usize]]);
            }
        }
    }
}

impl<T: Real> Problem<T> for Restated<'_> {
    fn describe(&mut self, layout: &mut Layout<T>) {
        let (sketch, restatement, places) = (self.layout.sketch(), self.restatement, &self.places);
        let columns = |row: &[u32]| row.iter().map(|&column| places[column as usize]).collect::<Vec<_>>();
        let is_affine = sketch.affine_map && sketch.affine_rows.iter().all(|&is_affine| is_affine);
        layout.set_map_curvature(curvature(sketch.affine_map));
        for (j, &variable) in restatement.order.iter().enumerate() {
            let ((lower, upper), moved) = (sketch.variables[variable], |x| restatement.forward(j, x));
            // Far from its old origin, a nonlinear function may overflow.
            let start =
                sketch.start[variable].or((restatement.shifts[j] != 0.0 && !is_affine).then_some(0.0));
            let pattern = columns(self.lagrangian[variable]);
            layout.add_variable("x", moved(lower)..=moved(upper), start.map(moved), pattern);
        }
        for &(constraint, factor) in &restatement.constraints {
            let rows = self.outline.rows_of(constraint);
            if rows.len() > 1 {
                layout.add_cone("cone", rows.map(|row| columns(self.jacobian[row])));
            } else {
                let (row, (lower, upper)) = (rows.start, sketch.constraints[rows.start]);
                let bounds = narrow(factor * lower)..=narrow(factor * upper);
                let shape = curvature(sketch.affine_rows[row]);
                layout.add_constraint("row", bounds, shape, columns(self.jacobian[row]));
            }
        }
    }

    fn evaluate(&mut self, z: &[T], map: &mut [T], constraints: &mut [T]) {
        self.x = self.original(z);
        let (mut forces, mut values) = (vec![0.0; z.len()], vec![0.0; self.jacobian.len()]);
        self.problem.evaluate(&self.x, &mut forces, &mut values);
        map.iter_mut()
            .zip(self.map_rows())
            .for_each(|(out, (row, factor))| *out = narrow(factor * forces[row]));
        for (out, &(row, factor)) in constraints.iter_mut().zip(&self.rows) {
            *out = narrow(factor * values[row]);
        }
    }

    fn constraint_jacobian(&mut self, _: &[T], values: &mut [T]) {
        let mut entries = zeros_for(&self.jacobian);
        self.problem.constraint_jacobian(&self.x, &mut entries);
        self.write(&self.jacobian, &entries, self.rows.iter().copied(), values);
    }

    fn lagrangian_jacobian(&mut self, _: &[T], multipliers: &[T], values: &mut [T]) {
        let (mut entries, mut pooled) = (zeros_for(&self.lagrangian), vec![0.0; self.jacobian.len()]);
        for (&(row, factor), &multiplier) in self.rows.iter().zip(multipliers) {
            pooled[row] += widen(multiplier) * factor / self.restatement.weights[0];
        }
        self.problem.lagrangian_jacobian(&self.x, &pooled, &mut entries);
        self.write(&self.lagrangian, &entries, self.map_rows(), values);
    }

    /// A hand-written player is a map without an objective.
    fn objective(&mut self, z: &[T]) -> Option<T> {
        if self.restatement.as_player || !self.restatement.has_one_weight() {
            return None;
        }
        let x = self.original(z);
        self.problem.objective(&x).map(|value| narrow(value * self.restatement.weights[0]))
    }
}
