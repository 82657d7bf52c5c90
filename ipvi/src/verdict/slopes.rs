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

/// A row that leans on a slope which does not hold, if there is one. `beside` and `predicted` are overwritten.
pub(super) fn find_false_slope<T: Real>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    residual: &Residual<T>,
    beside: &mut Sample<T>,
    predicted: &mut [T],
) -> Option<usize> {
    let (bounds, variables) = (functions.bounds, functions.bounds.variables);
    let leans = |functions: &Functions<'_, T>, item: usize| {
        !functions.is_affine(item)
            && residual.errors[item].abs() > rounding(residual.pull(item))
            && !residual.is_void(item)
    };
    let first = (0..bounds.items()).find(|&item| leans(functions, item))?;
    // A pole pushes straight away from itself, where another direction might only run along it. The other ways are
    // for a point on the edge of the domain.
    let ways: [fn(T) -> T; 4] = [|push| -push, |push| push, |_| T::one(), |_| -T::one()];
    let is_inside = ways.into_iter().any(|way| {
        beside.copy_from(point);
        for (item, (moved, &push)) in beside.values.iter_mut().zip(&point.lagrangian).enumerate() {
            let length = smaller(T::of(REACH) * residual.slight_move(item), T::of(FARTHEST) * moved.abs());
            let step = (length * T::of(0.75 + 0.25 * scatter_value::<f64>(item))).copysign(way(push));
            let (lower, upper) = bounds.limits[item];
            *moved += if (lower..=upper).contains(&(*moved + step)) { step } else { -step };
        }
        bounds.clamp(&mut beside.values);
        functions.call(beside)
    });
    if !is_inside {
        return Some(first);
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
    (first..bounds.items()).find(|&item| {
        let change = beside.row(item) - point.row(item);
        change.abs() + residual.allowance(item) < T::of(SHOWN) * predicted[item].abs()
            && leans(functions, item)
    })
}
