//! Far out, a row such as (p − 4) exp(−p) underflows to 0 with all its slopes, and passes every test at the point.
//! The edge of that plateau still shows which way the row pushes.

use super::curvature::FLAT_TRIALS;
use crate::Real;
use crate::problem::NO_OWNER;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::verdict::Residual;

/// A variable that lies on a plateau which is no set of solutions, as its edge shows.
pub(super) fn find_stranded<T: Real>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    beside: &mut Sample<T>,
    residual: &Residual<T>,
) -> Option<usize> {
    let mut tried = 0;
    for item in 0..functions.bounds.variables {
        let (lower, upper) = functions.bounds.limits[item];
        let is_flat = is_lost(residual.spans[item])
            && is_lost(point.map[item])
            && !residual.is_pressed(point, item)
            && !functions.oracle.hessian.pattern.row(item).is_empty();
        if !is_flat {
            continue;
        }
        let origin = T::zero().max(lower).min(upper);
        let start = functions.layout.start[item].map(|start| start.max(lower).min(upper));
        if start.into_iter().chain([origin]).any(|end| edge_repels(functions, point, beside, item, end)) {
            return Some(item);
        }
        tried += 1;
        if tried == FLAT_TRIALS {
            break;
        }
    }
    None
}

fn is_lost<T: Real>(force: T) -> bool {
    force.abs() < T::min_positive_value()
}

/// Whether the plateau has an edge on the way to `end`, within the constraints, that pushes toward `end` or
/// is only an underflow.
fn edge_repels<T: Real>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    beside: &mut Sample<T>,
    item: usize,
    end: T,
) -> bool {
    let (bounds, value) = (functions.bounds, point.values[item]);
    // `None` outside the domain.
    let mut row_at = |functions: &mut Functions<'_, T>, moved: T| {
        beside.copy_from(point);
        beside.values[item] = moved;
        let is_inside = functions.call(beside)
            && (bounds.variables..bounds.items())
                .all(|row| bounds.violation(&beside.values, row) <= bounds.violation(&point.values, row));
        is_inside.then(|| beside.map[item])
    };
    let (mut on, mut off, mut edge) = (value, end, row_at(functions, end));
    if end == value || edge.is_some_and(is_lost) {
        return false;
    }
    while (off - on).abs() > T::of(T::TOLERANCE) * (value - end).abs() {
        let middle = on + (off - on) / T::of(2.0);
        match row_at(functions, middle) {
            _ if middle == on || middle == off => break,
            Some(row) if is_lost(row) => on = middle,
            row => (off, edge) = (middle, row),
        }
    }
    // Whoever chooses the variable gains beyond the edge. A `map` is solved wherever it is truly 0.
    let is_chosen =
        functions.layout.owners.get(item).map_or(functions.oracle.has_objective, |&owner| owner != NO_OWNER);
    edge.is_some_and(|row| {
        let (pushes_back, underflows) =
            ((row > T::zero()) == (end < value), is_lost(T::of(T::ROUNDING) * row));
        on != value
            && (underflows || pushes_back && (is_chosen || row.abs() < T::min_positive_value().sqrt()))
    })
}
