//! A start far up the flank of an exponential, which Newton's method would descend by a factor e a step.

use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;

/// The most functions that are tried.
const ROUNDS: usize = 40;
/// A function is steep if it keeps its sign, and falls, over this many of its own Newton steps.
const STEEP_STEPS: f64 = 4.0;

/// Moves `point` down each steep function in turn, the largest first, and leaves it linearized. Says whether it moved.
/// The first has to be larger than `high`.
pub(super) fn descend<T: Field>(functions: &mut Functions<'_, T>, point: &mut Sample<T>, high: f64) -> bool {
    let (mut tried, mut moved) = (vec![false; point.values.len()], false);
    for _ in 0..ROUNDS {
        let size = |item: &usize| error(functions, point, *item).abs();
        let Some(item) = (0..tried.len())
            .filter(|item| !tried[*item] && size(item) > if moved { 0.0 } else { high })
            .max_by(|a, b| size(a).total_cmp(&size(b)))
        else {
            break;
        };
        let lower = slide(functions, point, item);
        match lower.and_then(|lower| functions.linearize_at(&lower.values, &[])) {
            Some(lower) => (*point, moved) = (lower, true),
            None => tried[item] = true,
        }
        if !(functions.evaluate(point) && functions.linearize(point)) {
            break;
        }
    }
    moved
}

/// The farthest of the doubled Newton steps for one function that still lowers it, and the functions as a whole.
fn slide<T: Field>(functions: &mut Functions<'_, T>, point: &Sample<T>, item: usize) -> Option<Sample<T>> {
    let (bounds, variables) = (functions.bounds, functions.bounds.variables);
    let (mut unit, mut slope) = (vec![T::zero(); bounds.items()], vec![T::zero(); variables]);
    unit[item] = T::one();
    functions.oracle.hessian.add_transposed_product(&unit[..variables], &mut slope);
    functions.oracle.jacobian.add_transposed_product(&unit[variables..], &mut slope);
    let largest = slope.iter().fold(0.0, |most: f64, slope| most.max(slope.wide().abs()));
    let (mut height, mut total) = (error(functions, point, item), magnitude(functions, point));
    let newton = -height / largest / slope.iter().map(|slope| (slope.wide() / largest).powi(2)).sum::<f64>();
    let (mut steps, mut best) = (STEEP_STEPS, None);
    loop {
        let mut trial = point.clone();
        for ((value, slope), &(lower, upper)) in trial.values.iter_mut().zip(&slope).zip(&bounds.limits) {
            let half = T::of(0.5);
            *value += T::of(steps * newton * slope.wide() / largest)
                .max(half * (lower - *value))
                .min(half * (upper - *value));
        }
        if !(functions.evaluate(&mut trial)
            && (0.0..1.0 / STEEP_STEPS)
                .contains(&(error(functions, &trial, item) / height - f64::MIN_POSITIVE))
            && magnitude(functions, &trial) < total)
        {
            return best;
        }
        (height, total, steps) = (error(functions, &trial, item), magnitude(functions, &trial), 2.0 * steps);
        best = Some(trial);
    }
}

/// Φ for a variable, and the signed violation for a constraint.
fn error<T: Field>(functions: &Functions<'_, T>, point: &Sample<T>, item: usize) -> f64 {
    let (value, (lower, upper)) = (point.values[item], functions.bounds.limits[item]);
    point.map.get(item).copied().unwrap_or_else(|| value - value.max(lower).min(upper)).wide()
}

/// Σ ln(1 + |error|), in which no one function drowns the others.
fn magnitude<T: Field>(functions: &Functions<'_, T>, point: &Sample<T>) -> f64 {
    (0..point.values.len()).map(|item| error(functions, point, item).abs().ln_1p()).sum()
}
