//! One solve from end to end: the method, then the answer or the cause.

use std::sync::Arc;

use super::monitor::Monitor;
use super::run::{Halt, Run, Workspace};
use super::{Engine, Sensitivity};
use crate::linalg::Factors;
use crate::outcome::Record;
use crate::real::Field;
use crate::{Error, ErrorKind, Method, Options, Point, Problem, Timings, Violation};

/// An error lists this many rows.
const WORST_ROWS: usize = 5;

#[derive(Default)]
pub(crate) struct Session<T> {
    work: Workspace<T>,
    records: Records,
}

/// Records that earlier results point to. One that no result holds any more is filled again, so a loop
/// that keeps its last answer or two allocates nothing.
#[derive(Default)]
struct Records {
    kept: Vec<Arc<Record>>,
}

impl Records {
    const KEPT: usize = 3;
    /// A larger record is not worth holding on to.
    const SMALL: usize = 1000;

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

impl<T: Field> Engine<T> for Session<T> {
    fn load(&mut self, problem: &mut dyn Problem<T>) -> Result<(), Error> {
        self.work.load(problem)?;
        let (items, limit) = (self.work.domain.items(), Factors::<T>::MAX_ORDER);
        if items > limit {
            let advice = if cfg!(feature = "faer") { "" } else { " without the `faer` feature" };
            return Err(Error::invalid_data(format!(
                "the model has {items} variables and constraints, but the limit is {limit}{advice}"
            )));
        }
        Ok(())
    }

    fn solve(
        &mut self,
        problem: &mut dyn Problem<T>,
        options: &Options,
        earlier: Option<&Point>,
    ) -> Result<Point, Error> {
        options.validate()?;
        let mut run = Run::new(&mut self.work, problem, Monitor::new(options));
        let ended = run.run(earlier);
        run.conclude(ended, &mut self.records)
    }

    fn prepare_repeats(&mut self, last: &Point) {
        while last.0.values.len() <= Records::SMALL && self.records.kept.len() < Records::KEPT {
            self.records.kept.push(Arc::new(Record::clone(&last.0)));
        }
    }

    fn differentiate<'a>(
        &'a mut self,
        problem: &'a mut dyn Problem<T>,
        options: &'a Options,
        at: &Point,
    ) -> Result<Box<dyn Sensitivity<T> + 'a>, Error> {
        Ok(Box::new(Run::new(&mut self.work, problem, Monitor::new(options)).differentiate(&at.0)?))
    }

    fn items(&self) -> usize {
        self.work.layout.start.len() + self.work.layout.affine_rows.len()
    }
}

impl<T: Field> Run<'_, T> {
    fn run(&mut self, earlier: Option<&Point>) -> Result<(), Halt> {
        match (self.monitor.options.method, earlier) {
            (Method::RalphWright(_), _) => match self.ralph_wright() {
                Err(Halt::Stalled) if self.measure_current() > self.tolerance => {
                    self.diagnose(false).and(Err(Halt::Stalled))
                }
                ended => ended,
            },
            (Method::Adaptive, Some(earlier)) => {
                if self.warm_start(&earlier.0)? {
                    return Ok(());
                }
                self.work.prepare(self.monitor.options.threads);
                self.best_residual = f64::INFINITY;
                self.adaptive()
            }
            (Method::Adaptive, None) => self.adaptive(),
        }
    }

    fn conclude(&mut self, ended: Result<(), Halt>, records: &mut Records) -> Result<Point, Error> {
        if ended.is_err() {
            self.measure_current();
        }
        let mut error = match ended {
            Err(Halt::Diagnosed(error)) if self.best_residual > self.tolerance => Some(error),
            Err(halt @ Halt::Stopped) => Some(self.explain(&halt)),
            Err(halt) if self.best_residual > self.tolerance => Some(self.explain(&halt)),
            _ => None,
        };
        if !self.best_residual.is_finite() {
            let Workspace { best, current, domain, measure, .. } = &mut *self.work;
            best.copy_from(&current.sample);
            domain.clamp(&mut best.values);
            measure.rows.fill(T::zero());
        } else {
            if !self.work.oracle.affine_rows
                && error.as_ref().is_none_or(|error| error.kind() != ErrorKind::Stopped)
            {
                error = self.find_curved_equality().or(error);
            }
            if !self.best_is_measured || !self.work.oracle.is_latest(&self.work.best) {
                self.work.candidate.copy_from(&self.work.best);
                self.measure_candidate();
            }
        }
        let objective =
            self.problem.objective(&self.work.best.values[..self.work.domain.variables]).map(T::wide);
        if let (None, Some(objective)) = (&error, objective) {
            error = if objective.is_finite() {
                self.check_minimum()
            } else {
                Some(Error::new(
                    ErrorKind::NonFinite,
                    format!(
                        "non-finite value: the objective is {objective} where its gradient is in balance"
                    ),
                ))
            };
        }
        let point = records.fill(self.work.domain.items(), |record| {
            self.write_record(record);
            (record.objective, record.solved) = (objective, error.is_none());
        });
        match error {
            None => Ok(point),
            Some(error) => {
                let worst = self.worst_rows(error.kind());
                Err(error.with_best(point, worst))
            }
        }
    }

    fn explain(&mut self, halt: &Halt) -> Error {
        if matches!(halt, Halt::Stalled | Halt::IterationLimit)
            && let Some(error) = self.find_wrong_curvature()
        {
            return error;
        }
        let (kind, cause) = match halt {
            Halt::IterationLimit => (ErrorKind::IterationLimit, "the iteration limit was reached"),
            Halt::TimeLimit => (ErrorKind::TimeLimit, "the time limit was reached"),
            Halt::Stopped => (ErrorKind::Stopped, "stopped by the callback"),
            Halt::Stalled | Halt::Diagnosed(_) => (ErrorKind::Stalled, "stalled: no step makes progress"),
        };
        let (iterations, residual, tolerance) = (self.monitor.iterations, self.best_residual, self.tolerance);
        Error::new(
            kind,
            format!(
                "{cause} after {iterations} iterations, at a residual of {residual:.1e} for a tolerance of {tolerance:.1e}"
            ),
        )
    }

    fn worst_rows(&self, kind: ErrorKind) -> Vec<Violation> {
        // Without a feasible point the multipliers run off, and stationarity says nothing.
        let first = if kind == ErrorKind::Infeasible { self.work.domain.variables } else { 0 };
        let rows = self.work.measure.rows.iter().map(|row| row.wide()).enumerate().skip(first);
        let mut rows: Vec<_> = rows.filter(|row| row.1 > self.tolerance).collect();
        rows.sort_by(|a, b| b.1.total_cmp(&a.1));
        rows.iter()
            .take(WORST_ROWS)
            .map(|&(item, residual)| Violation { name: self.label(item), residual })
            .collect()
    }

    fn write_record(&mut self, record: &mut Record) {
        let Workspace { layout, domain, best, measure, oracle, .. } = &*self.work;
        record.variable_names.copy_from(&layout.variables.names);
        record.constraint_names.copy_from(&layout.constraints.names);
        record.values.clear();
        record.values.extend(best.values.iter().map(|value| value.wide()));
        record.active.clear();
        record
            .active
            .extend((0..domain.items()).map(|item| measure.is_active(domain, best, item, self.tolerance)));
        record.multipliers.clear();
        record.multipliers.extend(
            best.lagrangian
                .iter()
                .zip(&record.active)
                .map(|(push, &active)| if active { 0.0 - push.wide() } else { 0.0 }),
        );
        record
            .multipliers
            .extend(best.multipliers[domain.variables..].iter().map(|multiplier| multiplier.wide()));
        let finite = |bound: T| bound.is_finite().then(|| bound.wide());
        record.bounds.clear();
        record.bounds.extend(domain.bounds.iter().map(|&(lower, upper)| (finite(lower), finite(upper))));
        (record.residual, record.iterations) = (self.best_residual, self.monitor.iterations);
        record.history = std::mem::take(&mut self.monitor.history);
        record.timings = match (self.monitor.started, oracle.spent, self.monitor.factoring) {
            (Some(started), Some(derivatives), Some(factorization)) => {
                Some(Timings { total: started.elapsed(), derivatives, factorization })
            }
            _ => None,
        };
    }
}
