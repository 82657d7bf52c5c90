//! The problem of least violation, which always has a solution.

use crate::curvature::dominant_factor;
use crate::problem::functions::Functions;
use crate::problem::matrix::Pattern;
use crate::solve::scaling::Scaling;
use crate::{Layout, Problem, Real};

/// Copies a pattern into a problem with `extra` more variables, adding `more(row)` to each of its rows.
fn widen<I: Iterator<Item = usize>>(
    from: &Pattern,
    to: &mut Pattern,
    extra: usize,
    mut more: impl FnMut(usize) -> I,
) {
    to.links = from.links;
    for stored in 0..from.ends.len() {
        let columns = from.indices[from.span(stored)].iter().map(|&column| column as usize);
        let columns = columns.map(|column| if column < from.columns { column } else { column + extra });
        to.push_row(columns.chain(stored.checked_sub(from.links).map(&mut more).into_iter().flatten()));
    }
}

/// Minimizes the sum of the constraints' violations, each in its own unit. Every finite bound of a
/// constraint gets a variable that says by how much it gives way.
pub(super) struct Elastic<'a, 'b, T> {
    inner: &'a mut Functions<'b, T>,
    start: Vec<T>,
    /// Each constraint's first elastic variable, and one past the last.
    first: Vec<usize>,
    coefficients: Vec<T>,
    buffer: Vec<T>,
    has_growth: bool,
}

impl<'a, 'b, T: Real> Elastic<'a, 'b, T> {
    pub fn new(
        inner: &'a mut Functions<'b, T>,
        scaling: &Scaling<T>,
        start: Vec<T>,
        has_growth: bool,
    ) -> Self {
        let (mut first, mut coefficients) = (vec![0], Vec::new());
        for (item, &(lower, upper)) in inner.bounds.limits.iter().enumerate().skip(inner.bounds.variables) {
            let unit = T::of(scaling.value(item));
            coefficients.extend(
                [(lower, unit), (upper, -unit)].iter().filter(|side| side.0.is_finite()).map(|side| side.1),
            );
            first.push(coefficients.len());
        }
        Self { inner, start, first, coefficients, buffer: Vec::new(), has_growth }
    }
}

impl<T: Real> Problem<T> for Elastic<'_, '_, T> {
    fn describe(&mut self, layout: &mut Layout<T>) {
        let (oracle, bounds, extra) = (&*self.inner.oracle, self.inner.bounds, self.coefficients.len());
        let variables = bounds.variables;
        layout.variables.bounds.extend_from_slice(&bounds.limits[..variables]);
        layout.variables.bounds.resize(variables + extra, (T::zero(), T::infinity()));
        layout.constraints.bounds.extend_from_slice(&bounds.limits[variables..]);
        // No proof could rest on these.
        for &row in &self.inner.layout.nonconvex_rows {
            layout.constraints.bounds[row] = (T::neg_infinity(), T::infinity());
        }
        layout.start.extend(self.start.iter().copied().map(Some));
        layout.start.resize(variables + extra, None);
        layout.affine_rows.extend_from_slice(&self.inner.layout.affine_rows);
        layout.cones.clone_from(&self.inner.layout.cones);
        (layout.affine_map, layout.has_growth) = (true, self.has_growth);
        widen(&oracle.jacobian.pattern, &mut layout.constraints.pattern, extra, |row| {
            variables + self.first[row]..variables + self.first[row + 1]
        });
        let pattern = &mut layout.variables.pattern;
        if !oracle.affine_rows {
            widen(&oracle.hessian.pattern, pattern, extra, |_| 0..0);
        }
        pattern.ends.resize(pattern.links + variables + extra, pattern.indices.len());
    }

    fn evaluate(&mut self, z: &[T], map: &mut [T], constraints: &mut [T]) {
        let (z, give) = z.split_at(self.inner.bounds.variables);
        self.inner.problem.evaluate(z, &mut map[..z.len()], constraints);
        map[..z.len()].fill(T::zero());
        map[z.len()..].fill(T::one());
        for (constraint, range) in constraints.iter_mut().zip(self.first.windows(2)) {
            (range[0]..range[1])
                .for_each(|elastic| *constraint += self.coefficients[elastic] * give[elastic]);
        }
    }

    fn constraint_jacobian(&mut self, z: &[T], values: &mut [T]) {
        let pattern = &self.inner.oracle.jacobian.pattern;
        self.buffer.resize(pattern.indices.len(), T::zero());
        self.inner.problem.constraint_jacobian(&z[..pattern.columns], &mut self.buffer);
        let widened = (0..pattern.ends.len()).flat_map(|stored| {
            let added =
                stored.checked_sub(pattern.links).map_or(0..0, |row| self.first[row]..self.first[row + 1]);
            self.buffer[pattern.span(stored)].iter().chain(&self.coefficients[added])
        });
        values.iter_mut().zip(widened).for_each(|(out, &value)| *out = value);
    }

    fn lagrangian_jacobian(&mut self, z: &[T], multipliers: &[T], values: &mut [T]) {
        if values.is_empty() {
            return;
        }
        let (pattern, factor) = (&self.inner.oracle.hessian.pattern, dominant_factor::<T>());
        self.buffer.clear();
        self.buffer.extend(multipliers.iter().map(|&multiplier| multiplier * factor));
        self.inner.problem.lagrangian_jacobian(&z[..pattern.columns], &self.buffer, values);
        // Outside the map's domain DΦ may be NaN, and the search has to go there too.
        let divided = |value: T, factor: T| if value.is_finite() { value / factor } else { T::zero() };
        let (links, rows) = values.split_at_mut(pattern.row(0).start);
        links.iter_mut().for_each(|value| *value = divided(*value, T::one()));
        rows.iter_mut().for_each(|value| *value = divided(*value, factor));
    }
}
