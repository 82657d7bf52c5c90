//! The wording of a failure: its cause, and its worst rows.

use super::context::Context;
use super::diagnosis::{find_kink, find_runaway, find_wrong_sign, non_finite};
use super::incumbent::Incumbent;
use super::monitor::Halt;
use super::strategy::Trail;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::sort_heaviest_first;
use crate::verdict::{Reason, Witness};
use crate::{Error, ErrorKind, Layout, Violation};

pub(super) const STALLED: &str = "stalled: no step makes progress";
/// An error lists this many rows.
const WORST_ROWS: usize = 5;

/// A limit that ends a solve is reported as that limit, with whatever is suspected besides.
pub(super) fn explain<T: Field>(
    context: &mut Context<'_, T>,
    incumbent: &Incumbent<'_, T>,
    halt: Halt,
    trail: &mut Trail<T>,
) -> Error {
    let (kind, cause) = match halt {
        Halt::Diagnosed(error) => return error,
        Halt::IterationLimit => (ErrorKind::IterationLimit, "the iteration limit was reached"),
        Halt::TimeLimit => (ErrorKind::TimeLimit, "the time limit was reached"),
        Halt::Stopped => (ErrorKind::Stopped, "stopped by the callback"),
        Halt::Stalled | Halt::Finished | Halt::Refuted => (ErrorKind::Stalled, STALLED),
    };
    let functions = &mut context.functions;
    let refusal = incumbent.reason().and_then(|reason| describe(functions.layout, reason));
    let suspicion = matches!(kind, ErrorKind::Stalled | ErrorKind::IterationLimit)
        .then(|| suspect(functions, incumbent, trail, refusal))
        .flatten();
    // Once every method has had its turn, a higher limit would not help against a cause that is known.
    let is_final = kind == ErrorKind::Stalled
        || trail.is_complete && (suspicion.is_some() || functions.layout.is_nonconvex());
    let (kind, cause) = if is_final && kind == ErrorKind::IterationLimit {
        (ErrorKind::Stalled, STALLED)
    } else {
        (kind, cause)
    };
    let iterations = context.monitor.iterations();
    let message = format!(
        "{cause} after {iterations} iteration{}, short of a tolerance of {:.1e}",
        if iterations == 1 { "" } else { "s" },
        context.tolerance
    );
    let Some(error) = suspicion else { return Error::new(kind, message) };
    let (kind, message) = match error.kind() {
        ErrorKind::NotMonotone if is_final => {
            (error.kind(), format!("{}, and no method found a solution from this start", error.message()))
        }
        ErrorKind::NotConvex | ErrorKind::NonFinite if is_final => return error,
        _ => (kind, format!("{message}; {}", error.message())),
    };
    Error::blaming(kind, message, error.culprits().to_vec())
}

/// The likeliest cause, for which there is evidence but no proof.
fn suspect<T: Field>(
    functions: &mut Functions<'_, T>,
    incumbent: &Incumbent<'_, T>,
    trail: &mut Trail<T>,
    refusal: Option<Error>,
) -> Option<Error> {
    if incumbent.is_at_dead_end() {
        return refusal;
    }
    let points: Vec<&Sample<T>> = incumbent.best().into_iter().chain(&trail.points).collect();
    let last = trail.points.last().filter(|_| incumbent.best().is_none());
    last.and_then(|last| non_finite(functions, last))
        .or(trail.kink.take())
        .or_else(|| find_kink(functions, incumbent.best().filter(|_| refusal.is_some())?))
        .or_else(|| find_wrong_sign(functions, &points))
        .or_else(|| find_runaway(functions, trail.points.first()?, incumbent.best()?))
        .or(refusal)
}

/// Why a point whose rows all pass is no solution.
fn describe<T: Field>(layout: &Layout<T>, reason: &Reason) -> Option<Error> {
    let (item, fault) = match *reason {
        Reason::OutsideDomain | Reason::Residual | Reason::Interrupted => return None,
        Reason::Witness(Witness::Descent(ref error) | Witness::NotConvex(ref error)) => {
            return Some(error.clone());
        }
        Reason::Unpaired(variable) => {
            let row = &layout.unpaired.iter().find(|unpaired| unpaired.variable == variable)?.row;
            let name = layout.label(variable);
            let message =
                format!("the row `{row}` does not hold, because its variable `{name}` is stopped by a bound");
            return Some(Error::blaming(ErrorKind::Stalled, message, vec![row.clone(), name]));
        }
        Reason::Slope(item) => (item, "is beside a pole or a kink"),
        Reason::Correction(item) => (
            item,
            "is still far from settled: the model hardly depends on it, or its terms cancel. Centre data such as dates, \
             and write a heavy penalty as a constraint",
        ),
        Reason::Drift(item) => (
            item,
            "has terms so large that their rounding hides its constant. Centre data such as dates, and state the model \
             as a change from a base point",
        ),
        Reason::Witness(Witness::Pole(item)) => (item, "is pushed ever harder toward a pole on its bound"),
        Reason::Witness(Witness::Jump(item)) => {
            (item, "is on a corner, and is pushed away as soon as it leaves it")
        }
        Reason::Witness(Witness::Plateau(item)) => (
            item,
            "is on a plateau, where the forces on it have only faded. An optimum may lie elsewhere, or not be attained",
        ),
    };
    let name = layout.label(item);
    Some(Error::blaming(
        ErrorKind::Stalled,
        format!("the rows hold to rounding, but `{name}` {fault}"),
        vec![name],
    ))
}

/// `shares` are the items' parts of the residual, and `values` their signed errors.
pub(super) fn worst_rows<T: Field>(
    layout: &Layout<T>,
    shares: &[T],
    values: &[T],
    kind: ErrorKind,
) -> Vec<Violation> {
    // Without a feasible point the multipliers run off, and stationarity says nothing.
    let first = if kind == ErrorKind::Infeasible { layout.start.len() } else { 0 };
    let rows = shares.iter().map(|share| share.wide()).enumerate();
    let mut rows: Vec<_> = rows.filter(|row| row.1 > 0.0).collect();
    if rows.iter().any(|row| row.0 >= first) {
        rows.retain(|row| row.0 >= first);
    }
    let mut by_value: Vec<_> = rows.iter().map(|row| (row.0, values[row.0].wide().abs())).collect();
    // Of rows that are alike in their own units, the largest comes first.
    sort_heaviest_first(&mut by_value);
    rows.iter_mut().zip(by_value).for_each(|(row, (item, _))| *row = (item, shares[item].wide()));
    sort_heaviest_first(&mut rows);
    let mut seen = std::collections::HashSet::new();
    rows.iter()
        .map(|&(item, residual)| Violation { name: layout.label(item), residual, value: values[item].wide() })
        .filter(|row| seen.insert(row.name.clone()))
        .take(WORST_ROWS)
        .collect()
}
