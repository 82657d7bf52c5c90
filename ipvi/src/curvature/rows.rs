//! Finding a constraint that is not convex.

use super::Search;
use crate::problem::functions::Functions;
use crate::vector::{add_scaled, dot, scatter_value};
use crate::{Error, ErrorKind, Real};

/// A row's chords reach these shares of the variables' sizes to either side.
const CHORDS: [f64; 5] = [1e-6, 1e-4, 1e-2, 0.5, 100.0];

/// A factor on the multipliers that leaves DΦ below the rounding of Σ νᵢ D²cᵢ.
pub(crate) fn dominant_factor<T: Real>() -> T {
    T::of(if T::ROUNDING < 1e-10 { 1e40 } else { 1e12 })
}

/// Sets H to DΦ + Σ νᵢ D²cᵢ at `z`, which need not be in the objective's domain.
pub(crate) fn weigh_constraints<T: Real>(
    functions: &mut Functions<'_, T>,
    z: &[T],
    multipliers: &[T],
) -> bool {
    let mut sample = functions.blank_sample(z, multipliers);
    functions.call(&mut sample);
    functions.linearize(&mut sample)
}

/// A constraint that makes Σ νᵢ cᵢ curve down at `z`, found by halving the list of suspects.
pub(crate) fn concave_constraint<T: Real>(
    functions: &mut Functions<'_, T>,
    z: &[T],
    multipliers: &[T],
) -> Option<usize> {
    let (layout, bounds) = (functions.layout, functions.bounds);
    let mut suspects: Vec<usize> = (0..multipliers.len())
        .filter(|&row| layout.must_be_convex(row) && multipliers[row] != T::zero())
        .collect();
    let only = |rows: &[usize]| {
        let mut chosen = vec![T::zero(); multipliers.len()];
        rows.iter().for_each(|&row| chosen[row] = multipliers[row] * dominant_factor::<T>());
        chosen
    };
    let mut search = Search::default();
    let may_move = |item: usize| bounds.limits[item].0 < bounds.limits[item].1;
    if suspects.is_empty()
        || !weigh_constraints(functions, z, &only(&suspects))
        || !search.finds(&functions.oracle.hessian, may_move)
    {
        return None;
    }
    let mut curvature = |rows: &[usize]| {
        weigh_constraints(functions, z, &only(rows)).then(|| {
            functions.oracle.hessian.multiply(&search.direction, &mut search.image);
            dot(&search.image, &search.direction).wide()
        })
    };
    while suspects.len() > 1 {
        let second = suspects.split_off(suspects.len() / 2);
        if curvature(&second)? < curvature(&suspects)? {
            suspects = second;
        }
    }
    // Where the constraints are flat, it is DΦ that was seen.
    let (with, without) = (curvature(&suspects)?, curvature(&[])?);
    (with < -2.0 * without.abs()).then_some(suspects[0])
}

/// Whether the values of a row that [`concave_constraint`] found bear that out. Near the corner of a product of powers,
/// its second derivatives are all rounding.
pub(crate) fn bends_down<T: Real>(
    functions: &mut Functions<'_, T>,
    z: &[T],
    row: usize,
    multiplier: T,
) -> bool {
    let (bounds, mut search) = (functions.bounds, Search::default());
    let mut multipliers = vec![T::zero(); bounds.items() - bounds.variables];
    multipliers[row] = multiplier * dominant_factor::<T>();
    if !(weigh_constraints(functions, z, &multipliers)
        && search.finds(&functions.oracle.hessian, |item| bounds.limits[item].0 < bounds.limits[item].1))
    {
        return false;
    }
    let longest = search
        .direction
        .iter()
        .zip(z)
        .fold(T::zero(), |most, (step, at)| most.max(step.abs() / (T::one() + at.abs())));
    CHORDS.iter().any(|&share| {
        let [mut from, mut to] = [-share, share].map(|side| {
            let mut end = functions.blank_sample(z, &[]);
            add_scaled(&mut end.values[..bounds.variables], T::of(side) / longest, &search.direction);
            bounds.clamp(&mut end.values);
            end
        });
        let mut middle = from.clone();
        middle
            .values
            .iter_mut()
            .zip(&to.values)
            .for_each(|(value, &other)| *value = (*value + other) / T::of(2.0));
        let [from, middle, to] = [&mut from, &mut middle, &mut to].map(|at| {
            functions.call(at);
            (multiplier.signum() * at.values[bounds.variables + row]).wide()
        });
        from + to - 2.0 * middle < -T::LEEWAY * T::ROUNDING * (from.abs() + to.abs() + 2.0 * middle.abs())
    })
}

/// The error for a constraint that [`concave_constraint`] found.
pub(crate) fn not_convex<T: Real>(functions: &Functions<'_, T>, row: usize) -> Error {
    let item = functions.bounds.variables + row;
    let (name, (lower, upper)) = (functions.layout.label(item), functions.bounds.limits[item]);
    if functions.layout.serves_goal(item) {
        let message = format!("an argument of `max` or `min` in `{name}` curves the wrong way");
        return Error::blaming(ErrorKind::NotConvex, message, vec![name]);
    }
    let fault = if lower == upper {
        "is a nonlinear equality, so its points are not a convex set"
    } else {
        "is not convex: it curves the wrong way for its bound"
    };
    Error::blaming(
        ErrorKind::NotConvex,
        format!("constraint `{name}` {fault}; declare it `nonconvex` to look for a local solution"),
        vec![name],
    )
}

/// The error for an equality that was declared nonlinear and has curvature at `z`.
pub(crate) fn curved_equality<T: Real>(functions: &mut Functions<'_, T>, z: &[T]) -> Option<Error> {
    let (bounds, mut multipliers) = (functions.bounds, Vec::new());
    for &item in
        bounds.equalities().iter().filter(|&&item| functions.layout.must_be_convex(item - bounds.variables))
    {
        multipliers.resize(bounds.items() - bounds.variables, T::zero());
        multipliers[item - bounds.variables] = T::one() + T::of(0.5) * scatter_value::<T>(item);
    }
    let row = concave_constraint(functions, z, &multipliers).or_else(|| {
        multipliers.iter_mut().for_each(|multiplier| *multiplier = -*multiplier);
        concave_constraint(functions, z, &multipliers)
    })?;
    Some(not_convex(functions, row))
}
