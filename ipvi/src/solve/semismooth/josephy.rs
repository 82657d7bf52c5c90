//! Josephy's step: the solution of the linearized problem, with its bounds.

use super::conditions::Conditions;
use super::pivoting;
use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;

/// The tableau is dense, so larger problems go without: nonlinear ones, which need many, and affine ones.
const MAX_ITEMS: (usize, usize) = (150, 600);

pub(super) fn is_affordable<T: Real>(functions: &Functions<'_, T>) -> bool {
    !functions.bounds.has_cones()
        && functions.bounds.items() <= if functions.oracle.affine { MAX_ITEMS.1 } else { MAX_ITEMS.0 }
}

/// A variable, or the multiplier of one bound of a constraint.
struct Unknown {
    item: usize,
    /// The range of its step, and the force that pairs with it.
    range: (f64, f64),
    force: f64,
}

/// Writes a step of at most `radius` units from `point`, where the problem is linearized. False if there is none.
pub(super) fn step<T: Real>(
    functions: &Functions<'_, T>,
    conditions: &Conditions<T>,
    point: &Sample<T>,
    radius: f64,
    step: &mut [T],
) -> bool {
    let (variables, unknowns) = (point.map.len(), unknowns(conditions, point));
    let (hessian, jacobian) = (functions.oracle.hessian.to_dense(), functions.oracle.jacobian.to_dense());
    let slope = |row: usize, column: usize| match (row.checked_sub(variables), column.checked_sub(variables))
    {
        (None, None) => hessian[row * variables + column],
        (None, Some(constraint)) => jacobian[constraint * variables + row],
        (Some(constraint), None) => -jacobian[constraint * variables + column],
        _ => 0.0,
    };
    let (mut matrix, mut offsets, mut limits) = (Vec::new(), Vec::new(), Vec::new());
    for &Unknown { item, range, force } in &unknowns {
        let unit = conditions.unknown_unit(item);
        let size = if item < variables { conditions.force_unit(item) } else { conditions.value_unit(item) };
        matrix.extend(
            unknowns.iter().map(|other| slope(item, other.item) * conditions.unknown_unit(other.item) / size),
        );
        offsets.push(force / size);
        limits.push(((range.0 / unit).max(-radius), (range.1 / unit).min(radius)));
    }
    step.fill(T::zero());
    let Some(solution) =
        (!unknowns.is_empty()).then(|| pivoting::solve(&matrix, &offsets, &limits)).flatten()
    else {
        return false;
    };
    for (unknown, found) in unknowns.iter().zip(solution) {
        step[unknown.item] += T::of(found * conditions.unknown_unit(unknown.item));
    }
    step.iter().all(|step| step.is_finite())
}

fn unknowns<T: Real>(conditions: &Conditions<T>, point: &Sample<T>) -> Vec<Unknown> {
    let mut unknowns = Vec::new();
    for (item, &(lower, upper)) in conditions.limits().iter().enumerate() {
        let (below, above) = ((lower - point.values[item]).wide(), (upper - point.values[item]).wide());
        let multiplier = point.multipliers[item].wide();
        let mut add = |range: (f64, f64), force: f64| {
            unknowns.extend((range.0 < range.1 && force.is_finite()).then_some(Unknown {
                item,
                range,
                force,
            }));
        };
        if let Some(push) = point.lagrangian.get(item) {
            add((below, above), push.wide());
        } else if lower == upper {
            add((f64::NEG_INFINITY, f64::INFINITY), below);
        } else {
            add((f64::NEG_INFINITY, (-multiplier).max(0.0)), below);
            add(((-multiplier).min(0.0), f64::INFINITY), above);
        }
    }
    unknowns
}
