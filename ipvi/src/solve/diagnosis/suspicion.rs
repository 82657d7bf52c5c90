//! Likely causes of a stall, for which there is evidence but no proof that they are to blame.

use crate::problem::functions::Functions;
use crate::problem::names::listed;
use crate::problem::oracle::Sample;
use crate::vector::scatter_value;
use crate::verdict::curvature::{Search, concave_constraint, curved_equality, not_convex};
use crate::verdict::length;
use crate::{Error, ErrorKind, Real};

/// A kink is looked for within these shares of the variables' lengths.
const KINK_DISTANCES: [f64; 4] = [1e-9, 1e-7, 1e-5, 1e-3];

/// The error for a map that is not monotone, or a constraint that is not convex, at one of the `points`.
pub(in crate::solve) fn find_wrong_curvature<T: Real>(
    functions: &mut Functions<'_, T>,
    points: &[&Sample<T>],
) -> Option<Error> {
    let (bounds, mut search) = (functions.bounds, Search::default());
    points.iter().find_map(|point| {
        let (z, reached) = (&point.values[..bounds.variables], &point.multipliers[bounds.variables..]);
        let may_move = |item: usize| bounds.limits[item].0 < bounds.limits[item].1;
        if let Some(error) = curved_equality(functions, z) {
            return Some(error);
        }
        if functions.linearize_at(z, &[]).is_some() && search.finds(&functions.oracle.hessian, may_move) {
            return Some(search.not_monotone(functions.layout));
        }
        let side =
            |(&(lower, upper), &multiplier): (&(T, T), &T)| match (lower.is_finite(), upper.is_finite()) {
                (true, true) => multiplier.signum(),
                (lower, upper) => T::of(f64::from(i8::from(upper) - i8::from(lower))),
            };
        let sides: Vec<T> = bounds.limits[bounds.variables..].iter().zip(reached).map(side).collect();
        let row =
            concave_constraint(functions, z, &sides).or_else(|| concave_constraint(functions, z, reached))?;
        Some(not_convex(functions, row))
    })
}

/// The error for iterates that have come to rest on a kink, if the problem knows its terms.
pub(in crate::solve) fn find_kink<T: Real>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
) -> Option<Error> {
    let z = &point.values[..functions.bounds.variables];
    functions.oracle.forget_latest();
    let place = KINK_DISTANCES.iter().find_map(|&share| {
        let share = T::of(share * (T::TOLERANCE / KINK_DISTANCES[0]).powf(0.25));
        let moved = |(item, &value): (usize, &T)| {
            value
                + scatter_value::<T>(item) * (share * length(value) + T::of(1e2 * T::ROUNDING) * value.abs())
        };
        let beside = functions.blank_sample(&z.iter().enumerate().map(moved).collect::<Vec<_>>(), &[]);
        functions.problem.__terms()?.kink(z, &beside.values[..z.len()])
    })?;
    let culprits: Vec<String> = place.variables.iter().map(|&item| functions.layout.label(item)).collect();
    let message = format!(
        "the iterates have come to a kink of {place}, which depends on {}. A solution on a kink cannot be \
         confirmed; smooth it, as in sqrt(e^2 + 1e-12), or bound it by a new variable",
        listed(&culprits)
    );
    Some(Error::blaming(ErrorKind::Stalled, message, culprits))
}
