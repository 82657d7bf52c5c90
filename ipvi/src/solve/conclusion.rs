//! The answer, or the cause and the best point.

use std::sync::Arc;

use super::context::Context;
use super::failure::{STALLED, explain, worst_rows};
use super::incumbent::{Final, Incumbent, find_distances};
use super::monitor::Halt;
use super::strategy::Trail;
use crate::linalg::budget;
use crate::outcome::Record;
use crate::problem::functions::Functions;
use crate::problem::terms::Details;
use crate::real::Field;
use crate::vector::largest;
use crate::{Error, ErrorKind, Point};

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
        budget::shortage().or_else(|| is_failure.then(|| explain(context, &incumbent, halt, &mut trail)));
    let (functions, tolerance) = (&mut context.functions, context.tolerance);
    let mut last = incumbent.finish(functions, trail.points.last());
    let (residual, worst) = match &error {
        None => (
            last.judge.residual().map_or(f64::INFINITY, |residual| largest(&residual.rows).wide()),
            Vec::new(),
        ),
        Some(error) => {
            let (shares, values) = failing_rows(functions, &mut last, tolerance);
            (largest(&shares).wide(), worst_rows(functions.layout, &shares, &values, error.kind()))
        }
    };
    if !functions.oracle.is_latest(last.point) {
        functions.oracle.return_to(functions.problem, last.point);
    }
    let objective =
        functions.problem.objective(&last.point.values[..functions.bounds.variables]).map(T::wide);
    let point = records.fill(functions.bounds.items(), |record| {
        (record.objective, record.solved, record.residual) = (objective, error.is_none(), residual);
        write_point(functions, &last, record);
        record.iterations = context.monitor.iterations();
        (record.history, record.timings) = context.monitor.take_record(functions.oracle.spent, last.spent);
    });
    match (error, last.verdict) {
        (None, Ok(_)) => Ok(point),
        (error, _) => Err(error
            .unwrap_or_else(|| Error::new(ErrorKind::Stalled, STALLED.to_owned()))
            .with_best(point, worst)),
    }
}

/// Each item's share of the residual at a point that is no solution, and its signed error.
fn failing_rows<T: Field>(
    functions: &mut Functions<'_, T>,
    last: &mut Final<'_, T>,
    tolerance: f64,
) -> (Vec<T>, Vec<T>) {
    let Some(residual) = last.judge.residual() else {
        let values: Vec<T> = (0..functions.bounds.items()).map(|item| last.point.row(item)).collect();
        return (
            values.iter().map(|value| if value.is_finite() { T::zero() } else { T::infinity() }).collect(),
            values,
        );
    };
    let (strict, values, mut distances) = (residual.rows.clone(), residual.errors.clone(), Vec::new());
    // Far from a solution, a variable that is nearly on its bound is the least of the faults.
    let is_far =
        find_distances(functions, last.judge, T::ROUNDING / T::TOLERANCE, &mut distances) > tolerance;
    (if is_far { distances } else { strict }, values)
}

/// The multiplier of a variable that is off its bounds is 0 at a solution. Elsewhere it shows what is left of its row.
fn write_point<T: Field>(functions: &mut Functions<'_, T>, last: &Final<'_, T>, record: &mut Record) {
    let (bounds, point) = (functions.bounds, &*last.point);
    record.variable_names.copy_from(&functions.layout.variables.names);
    record.constraint_names.copy_from(&functions.layout.constraints.names);
    record.values.clear();
    record.values.extend(point.values.iter().map(|value| value.wide()));
    record.active.clear();
    let (residual, plain) = (last.judge.residual(), last.judge.plain_rows(bounds));
    let is_active = |item: usize| residual.is_some_and(|residual| residual.is_active(plain.0, plain.1, item));
    record.active.extend((0..bounds.items()).map(is_active));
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
            .map(|(push, &active)| if active || !record.solved { 0.0 - push.wide() } else { 0.0 }),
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
}
