//! Problems that always have a solution, built around one that may not.

use crate::problem::matrix::Pattern;
use crate::real::Field;
use crate::solver::run::Workspace;
use crate::{Layout, Problem};

/// Gives `layout` the bounds of the inner problem, and `extra` more variables that are at least 0.
fn describe_widened<T: Field>(inner: &Workspace<T>, layout: &mut Layout<T>, start: &[T], extra: usize) {
    let variables = inner.domain.variables;
    layout.variables.bounds.extend_from_slice(&inner.domain.bounds[..variables]);
    layout.variables.bounds.resize(variables + extra, (T::zero(), T::infinity()));
    layout.constraints.bounds.extend_from_slice(&inner.domain.bounds[variables..]);
    layout.start.extend(start[..variables].iter().copied().map(Some));
    layout.start.resize(variables + extra, None);
    layout.affine_rows.extend_from_slice(&inner.layout.affine_rows);
}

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

/// Copies the values on `pattern` to a pattern made by [`widen`].
fn spread<T: Copy, I: Iterator<Item = T>>(
    pattern: &Pattern,
    from: &[T],
    to: &mut [T],
    mut more: impl FnMut(usize) -> I,
) {
    let mut to = to.iter_mut();
    for stored in 0..pattern.ends.len() {
        let added = stored.checked_sub(pattern.links).map(&mut more).into_iter().flatten();
        from[pattern.span(stored)]
            .iter()
            .copied()
            .chain(added)
            .zip(&mut to)
            .for_each(|(value, to)| *to = value);
    }
}

/// Multipliers this many times larger leave DΦ below the rounding of Σ νᵢ D²cᵢ.
pub(super) fn drowning_factor<T: Field>() -> T {
    T::of(if T::ROUNDING < 1e-10 { 1e40 } else { 1e12 })
}

/// Minimizes the sum of the constraints' violations, each in its own unit. Every finite bound of a
/// constraint gets a variable that says by how much it gives way.
pub(super) struct Elastic<'a, T> {
    inner: &'a Workspace<T>,
    problem: &'a mut dyn Problem<T>,
    start: Vec<T>,
    /// Each constraint's first elastic variable, and one past the last.
    first: Vec<usize>,
    coefficients: Vec<T>,
    buffer: Vec<T>,
}

impl<'a, T: Field> Elastic<'a, T> {
    pub fn new(inner: &'a Workspace<T>, problem: &'a mut dyn Problem<T>, start: Vec<T>) -> Self {
        let (mut first, mut coefficients) = (vec![0], Vec::new());
        for (item, &(lower, upper)) in inner.domain.bounds.iter().enumerate().skip(inner.domain.variables) {
            let unit = T::of(inner.first_units.value(item));
            coefficients.extend(
                [(lower, unit), (upper, -unit)].iter().filter(|side| side.0.is_finite()).map(|side| side.1),
            );
            first.push(coefficients.len());
        }
        Self { inner, problem, start, first, coefficients, buffer: Vec::new() }
    }
}

impl<T: Field> Problem<T> for Elastic<'_, T> {
    fn describe(&mut self, layout: &mut Layout<T>) {
        let (oracle, variables, extra) =
            (&self.inner.oracle, self.inner.domain.variables, self.coefficients.len());
        describe_widened(self.inner, layout, &self.start, extra);
        layout.affine_map = true;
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
        let (z, give) = z.split_at(self.inner.domain.variables);
        self.problem.evaluate(z, &mut map[..z.len()], constraints);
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
        self.problem.constraint_jacobian(&z[..pattern.columns], &mut self.buffer);
        spread(pattern, &self.buffer, values, |row| {
            self.coefficients[self.first[row]..self.first[row + 1]].iter().copied()
        });
    }

    fn lagrangian_jacobian(&mut self, z: &[T], multipliers: &[T], values: &mut [T]) {
        if values.is_empty() {
            return;
        }
        let (pattern, factor) = (&self.inner.oracle.hessian.pattern, drowning_factor::<T>());
        self.buffer.clear();
        self.buffer.extend(multipliers.iter().map(|&multiplier| multiplier * factor));
        self.problem.lagrangian_jacobian(&z[..pattern.columns], &self.buffer, values);
        values[pattern.row(0).start..].iter_mut().for_each(|value| *value /= factor);
    }
}

/// The problem with Φ(z) + ε (z − anchor) for its map, which is strongly monotone.
pub(super) struct Anchored<'a, T> {
    pub inner: &'a Workspace<T>,
    pub problem: &'a mut dyn Problem<T>,
    pub anchor: Vec<T>,
    /// ε for each variable.
    pub stiffness: Vec<T>,
    pub buffer: Vec<T>,
}

impl<T: Field> Problem<T> for Anchored<'_, T> {
    fn describe(&mut self, layout: &mut Layout<T>) {
        describe_widened(self.inner, layout, &self.anchor, 0);
        layout.affine_map = self.inner.layout.affine_map;
        layout.constraints.pattern.copy_from(&self.inner.oracle.jacobian.pattern);
        widen(&self.inner.oracle.hessian.pattern, &mut layout.variables.pattern, 0, std::iter::once);
    }

    fn evaluate(&mut self, z: &[T], map: &mut [T], constraints: &mut [T]) {
        self.problem.evaluate(z, map, constraints);
        for (item, map) in map.iter_mut().enumerate() {
            *map += self.stiffness[item] * (z[item] - self.anchor[item]);
        }
    }

    fn constraint_jacobian(&mut self, z: &[T], values: &mut [T]) {
        self.problem.constraint_jacobian(z, values);
    }

    fn lagrangian_jacobian(&mut self, z: &[T], multipliers: &[T], values: &mut [T]) {
        let pattern = &self.inner.oracle.hessian.pattern;
        self.buffer.resize(pattern.indices.len(), T::zero());
        self.problem.lagrangian_jacobian(z, multipliers, &mut self.buffer);
        spread(pattern, &self.buffer, values, |row| std::iter::once(self.stiffness[row]));
    }
}
