//! The answer, or the cause and the best point.

use std::sync::Arc;

use super::context::Context;
use super::diagnosis::{find_runaway, find_wrong_curvature, non_finite};
use super::incumbent::{Final, Incumbent};
use super::monitor::Halt;
use super::strategy::Trail;
use crate::linalg::memory;
use crate::outcome::Record;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::problem::terms::Details;
use crate::real::Field;
use crate::vector::sort_heaviest_first;
use crate::{Error, ErrorKind, Point, Violation};

const STALLED: &str = "stalled: no step makes progress";
/// An error lists this many rows.
const WORST_ROWS: usize = 5;

/// Records that earlier results point to. One that no result holds any more is filled again, so a loop
/// that keeps its last answer or two allocates nothing.
#[derive(Default)]
pub(super) struct Records {
    kept: Vec<Arc<Record>>,
}

impl Records {
    const KEPT: usize = 3;
    /// A larger record is not worth holding on to.
    const SMALL: usize = 1000;

    /// Sets memory aside for more results like `last`.
    pub fn reserve(&mut self, last: &Point) {
        while last.0.values.len() <= Self::SMALL && self.kept.len() < Self::KEPT {
            self.kept.push(Arc::new(Record::clone(&last.0)));
        }
    }

    fn fill(&mut self, items: usize, fill: impl FnOnce(&mut Record)) -> Point {
        let free = self.kept.iter_mut().position(|record| Arc::get_mut(record).is_some());
        let mut record = free.map_or_else(Arc::default, |position| self.kept.swap_remove(position));
        fill(Arc::make_mut(&mut record));
        if items <= Self::SMALL {
            if self.kept.len() == Self::KEPT {
                self.kept.remove(0);
            }
            self.kept.push(Arc::clone(&record));
        }
        Point(record)
    }
}

pub(super) fn conclude<T: Field>(
    context: &mut Context<'_, T>,
    incumbent: Incumbent<'_, T>,
    (halt, mut trail): (Halt, Trail<T>),
    records: &mut Records,
) -> Result<Point, Error> {
    let is_failure = !incumbent.is_solved() || matches!(halt, Halt::Stopped);
    // Without its factors the verdict is incomplete.
    let error =
        memory::shortage().or_else(|| is_failure.then(|| explain(context, &incumbent, halt, &mut trail)));
    let (functions, tolerance) = (&mut context.functions, context.tolerance);
    let last = incumbent.finish(functions, trail.points.last());
    let objective =
        functions.problem.objective(&last.point.values[..functions.bounds.variables]).map(T::wide);
    let point = records.fill(functions.bounds.items(), |record| {
        write_point(functions, &last, tolerance, record);
        (record.objective, record.solved, record.iterations) =
            (objective, error.is_none(), context.monitor.iterations());
        (record.history, record.timings) = context.monitor.take_record(functions.oracle.spent);
    });
    match (error, &last.solved) {
        (None, Some(_)) => Ok(point),
        (error, _) => {
            let error = error.unwrap_or_else(|| Error::new(ErrorKind::Stalled, STALLED.to_owned()));
            let worst = if error.kind() == ErrorKind::OutOfMemory {
                Vec::new()
            } else {
                worst_rows(functions, &last, tolerance, error.kind())
            };
            Err(error.with_best(point, worst))
        }
    }
}

/// A limit that ends a solve is reported as that limit, with whatever is suspected besides.
fn explain<T: Field>(
    context: &mut Context<'_, T>,
    incumbent: &Incumbent<'_, T>,
    halt: Halt,
    trail: &mut Trail<T>,
) -> Error {
    let is_hopeless =
        trail.kink.is_some() || context.functions.layout.is_nonconvex() || incumbent.residual() < T::ROUNDING;
    let (kind, cause) = match halt {
        // The paper's method has used up its own share, so a higher limit would change nothing.
        Halt::IterationLimit if trail.is_complete && is_hopeless => (ErrorKind::Stalled, STALLED),
        Halt::Diagnosed(error) => return error,
        Halt::IterationLimit => (ErrorKind::IterationLimit, "the iteration limit was reached"),
        Halt::TimeLimit => (ErrorKind::TimeLimit, "the time limit was reached"),
        Halt::Stopped => (ErrorKind::Stopped, "stopped by the callback"),
        Halt::Stalled | Halt::Finished | Halt::Refuted => (ErrorKind::Stalled, STALLED),
    };
    let (iterations, residual, tolerance) =
        (context.monitor.iterations(), incumbent.residual(), context.tolerance);
    let message = format!(
        "{cause} after {iterations} iterations, at a residual of {residual:.1e} for a tolerance of {tolerance:.1e}"
    );
    let suspicion = matches!(kind, ErrorKind::Stalled | ErrorKind::IterationLimit).then(|| {
        if let Some(refuted) = incumbent.refuted() {
            return Some(refuted.error.clone());
        }
        let points: Vec<&Sample<T>> = incumbent.best().into_iter().chain(&trail.points).collect();
        let last = trail.points.last().filter(|_| incumbent.best().is_none());
        let outside = last.and_then(|last| non_finite(&mut context.functions, last));
        outside
            .or(trail.kink.take())
            .or_else(|| find_wrong_curvature(&mut context.functions, &points))
            .or_else(|| find_runaway(&mut context.functions, trail.points.first()?, incumbent.best()?))
    });
    match suspicion.flatten() {
        Some(error) if trail.is_complete && error.kind() == ErrorKind::NotMonotone => Error::blaming(
            error.kind(),
            format!("{}, and no method found a solution from this start", error.message()),
            error.culprits().to_vec(),
        ),
        Some(error)
            if trail.is_complete && (incumbent.refuted().is_some() || error.kind() != ErrorKind::Stalled) =>
        {
            error
        }
        Some(error) if kind == ErrorKind::Stalled && Error::kind(&error) != kind => error,
        Some(error) => {
            Error::blaming(kind, format!("{message}; {}", error.message()), error.culprits().to_vec())
        }
        None => Error::new(kind, message),
    }
}

fn worst_rows<T: Field>(
    functions: &Functions<'_, T>,
    last: &Final<'_, T>,
    tolerance: f64,
    kind: ErrorKind,
) -> Vec<Violation> {
    // Without a feasible point the multipliers run off, and stationarity says nothing.
    let first = if kind == ErrorKind::Infeasible { functions.bounds.variables } else { 0 };
    let rows = last.judge.rows().iter().map(|row| row.wide()).enumerate().skip(first);
    let mut rows: Vec<_> = rows.filter(|row| row.1 > tolerance).collect();
    sort_heaviest_first(&mut rows);
    let mut seen = std::collections::HashSet::new();
    rows.iter()
        .map(|&(item, residual)| Violation { name: functions.layout.label(item), residual })
        .filter(|row| seen.insert(row.name.clone()))
        .take(WORST_ROWS)
        .collect()
}

fn write_point<T: Field>(
    functions: &mut Functions<'_, T>,
    last: &Final<'_, T>,
    tolerance: f64,
    record: &mut Record,
) {
    let (bounds, point) = (functions.bounds, last.point);
    record.variable_names.copy_from(&functions.layout.variables.names);
    record.constraint_names.copy_from(&functions.layout.constraints.names);
    record.values.clear();
    record.values.extend(point.values.iter().map(|value| value.wide()));
    record.active.clear();
    record
        .active
        .extend((0..bounds.items()).map(|item| last.judge.is_active(bounds, point, item, tolerance)));
    for cone in &bounds.cones {
        let is_on_boundary = record.active[cone.start + 1];
        record.active[cone.clone()].fill(is_on_boundary);
    }
    record.multipliers.clear();
    record.multipliers.extend(
        point
            .lagrangian
            .iter()
            .zip(&record.active)
            .map(|(push, &active)| if active { 0.0 - push.wide() } else { 0.0 }),
    );
    record
        .multipliers
        .extend(point.multipliers[bounds.variables..].iter().map(|multiplier| multiplier.wide()));
    record.set_bounds(&bounds.limits);
    match functions.problem.__terms().filter(|_| !functions.layout.hosts.is_empty()) {
        Some(terms) => record.present(bounds.variables, terms),
        None => record.inner.values.clear(),
    }
    match functions.problem.__terms() {
        Some(terms) => terms.details(&mut record.details),
        None => record.details = Details::default(),
    }
    record.residual = last.residual;
}
