//! A slope may excuse an error only if the model's values show it. Beside a pole or a kink it is huge at the point and
//! nowhere else, and would excuse anything.

use super::residual::{Residual, rounding};
use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::vector::{scatter_value, smaller};

/// The slopes have to hold over this many of the moves that they excuse.
const REACH: f64 = 256.0;
/// However loose the tolerance, no variable moves by more than this share of itself.
const FARTHEST: f64 = 1e-2;
/// A row has to show this share of the change that its slopes predict.
const SHOWN: f64 = 0.25;
/// On a kink whose slopes are finite, the changes may cancel by chance. So a row has to fail this often in a row.
const FAILURES: usize = 4;
const MOST_DRAWS: usize = 32;

/// A row that leans on a slope which does not hold, if there is one. `worst` is the largest error
/// over its allowance. `beside` and `predicted` are overwritten.
pub(super) fn find_false_slope<T: Real>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    residual: &Residual<T>,
    worst: f64,
    (beside, predicted): (&mut Sample<T>, &mut [T]),
) -> Option<usize> {
    let (variables, items) = (functions.bounds.variables, functions.bounds.items());
    let leans = |functions: &Functions<'_, T>, item: usize| {
        !functions.is_affine(item)
            && residual.errors[item].abs() > rounding(residual.pull(item))
            && residual.errors[item].abs() <= T::of(T::LEEWAY) * residual.allowance(item)
    };
    let (mut suspect, mut failures) = ((0..items).find(|&item| leans(functions, item))?, 0);
    for draw in 0..MOST_DRAWS {
        if !step_aside(functions, (point, residual), REACH * worst.max(1.0), draw, beside) {
            break;
        }
        // Φ is not needed again, so the step takes its place.
        beside
            .map
            .iter_mut()
            .zip(&beside.values)
            .zip(&point.values)
            .for_each(|((step, &to), &from)| *step = to - from);
        let (forces, rows) = predicted.split_at_mut(variables);
        functions.oracle.hessian.multiply(&beside.map, forces);
        functions.oracle.jacobian.multiply(&beside.map, rows);
        let failing = (suspect..items).find(|&item| {
            let change = beside.row(item) - point.row(item);
            change.abs() + residual.allowance(item) < T::of(SHOWN) * predicted[item].abs()
                && leans(functions, item)
        })?;
        (suspect, failures) = (failing, if failing == suspect { failures + 1 } else { 1 });
        if failures == FAILURES {
            break;
        }
    }
    Some(suspect)
}

/// Evaluates at a point that is up to `reach` slight moves away in each variable. False if none is found in the domain.
fn step_aside<T: Real>(
    functions: &mut Functions<'_, T>,
    (point, residual): (&Sample<T>, &Residual<T>),
    reach: f64,
    draw: usize,
    beside: &mut Sample<T>,
) -> bool {
    // A pole pushes straight away from itself, where another direction might only run along it. The other ways are
    // for a point on the edge of the domain.
    let ways: [fn(T) -> T; 4] = [|push| -push, |push| push, |_| T::one(), |_| -T::one()];
    ways.into_iter().any(|way| {
        beside.copy_from(point);
        for (item, (moved, &push)) in beside.values.iter_mut().zip(&point.lagrangian).enumerate() {
            let length = smaller(T::of(reach) * residual.slight_move(item), T::of(FARTHEST) * moved.abs());
            let share = 0.6 + 0.4 * scatter_value::<f64>(item + draw * point.map.len());
            let (step, (lower, upper)) =
                ((length * T::of(share)).copysign(way(push)), functions.bounds.limits[item]);
            *moved += if (lower..=upper).contains(&(*moved + step)) { step } else { -step };
        }
        functions.bounds.clamp(&mut beside.values);
        functions.call(beside)
    })
}
