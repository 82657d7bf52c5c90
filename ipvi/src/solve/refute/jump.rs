//! √(xy) has the gradient 0 at its corner, and quite another one however near it. So a push away from a corner that
//! shows beside the point counts, unless it fades on the way there.

use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::vector::{larger, reset, scatter_value};
use crate::verdict::{Residual, rounding};

/// The first step is this many roundings long, and the second that share of it.
const STEP_ROUNDINGS: f64 = 1024.0;
const NEARER: f64 = 1.0 / 256.0;
/// A push is a jump if this share of it is left after the second step.
const LASTING: f64 = 0.5;
/// Each turn of the way into a corner favours a variable by its gain over its cost. One finds the best way for a
/// product of powers.
const TURNS: usize = 4;

/// A variable that meets such a push. `beside` and `jumps` are overwritten.
pub(super) fn find<T: Real>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    beside: &mut Sample<T>,
    residual: &Residual<T>,
    jumps: &mut Vec<T>,
) -> Option<usize> {
    let (bounds, variables) = (functions.bounds, functions.bounds.variables);
    // A variable without bounds may be held at 0 by constraints, which pull it to their feasible side.
    let way = |item: usize| match (point.values[item], bounds.limits[item]) {
        (_, (lower, upper)) if lower == upper => T::zero(),
        (value, (lower, _)) if value == lower => T::one(),
        (value, (_, upper)) if value == upper => -T::one(),
        (value, _) if value == T::zero() => T::one().copysign(point.map[item] - point.lagrangian[item]),
        _ => T::zero(),
    };
    (0..variables).position(|item| way(item) != T::zero())?;
    beside.copy_from(point);
    for (item, value) in beside.values[..variables].iter_mut().enumerate() {
        // The jump is the same at any distance, so at 0 any length will do.
        let length = if *value == T::zero() { T::one() } else { value.abs() };
        *value += way(item)
            * length
            * T::of(STEP_ROUNDINGS * T::ROUNDING * (1.5 + 0.5 * scatter_value::<f64>(item)));
    }
    bounds.clamp(&mut beside.values);
    functions.call(beside).then_some(())?;
    let push = |beside: &Sample<T>, item: usize| {
        let push = -way(item) * beside.lagrangian[item];
        if push > T::of(T::LEEWAY) * rounding(residual.pull(item)) { push } else { T::zero() }
    };
    reset(jumps, variables, T::zero());
    jumps.iter_mut().enumerate().for_each(|(item, jump)| *jump = push(beside, item));
    jumps.iter().position(|&jump| jump > T::zero())?;

    let approach = |beside: &mut Sample<T>, item: usize, share: T| {
        beside.values[item] = point.values[item] + share * (beside.values[item] - point.values[item]);
    };
    (0..variables).for_each(|item| approach(beside, item, T::of(NEARER)));
    functions.call(beside).then_some(())?;
    let lasts = |item: usize| {
        let change = (beside.lagrangian[item] - point.lagrangian[item]).abs();
        jumps[item] > T::zero() && push(beside, item).min(change) >= T::of(LASTING) * jumps[item]
    };
    let found = (0..variables).find(|&item| lasts(item))?;

    // The gradient depends on the way into the corner, and one that holds every variable there will do.
    for _ in 0..TURNS {
        for (item, gain) in jumps.iter_mut().enumerate() {
            let ratio = T::one() - beside.lagrangian[item] / point.lagrangian[item];
            *gain = if way(item) != T::zero() && ratio.is_normal() { ratio } else { T::zero() };
        }
        let most = jumps.iter().copied().fold(T::one(), larger);
        for (item, &gain) in jumps.iter().enumerate().filter(|gain| *gain.1 > T::zero()) {
            approach(beside, item, gain / most);
        }
        if !functions.call(beside) {
            break;
        } else if (0..variables).all(|item| push(beside, item) <= T::of(T::TOLERANCE) * point.map[item].abs())
        {
            return None;
        }
    }
    Some(found)
}
