//! Finding out why a solve gets nowhere.

mod auxiliary;
mod curvature;
mod infeasible;
mod non_finite;
mod unbounded;

use super::oracle::Sample;
use super::run::{Halt, Run, Workspace};
use crate::real::Field;
use crate::{Error, Problem};

/// An auxiliary problem gets this many iterations.
const AUXILIARY_ITERATIONS: usize = 60;

/// What a search for a feasible point found.
enum Feasibility<T> {
    Feasible(Vec<T>),
    Infeasible(Error),
    Unknown,
}

impl<T: Field> Run<'_, T> {
    /// Halts with the cause if it can be proved that there is no solution. Otherwise says whether the
    /// problem was shown to be feasible. The search starts at the first point, or at the current one.
    pub(super) fn diagnose(&mut self, from_current: bool) -> Result<bool, Halt> {
        let start = if from_current { &self.work.current.sample.values } else { &self.work.first_point };
        match self.test_feasibility(start[..self.work.domain.variables].to_vec())? {
            Feasibility::Infeasible(error) => Err(Halt::Diagnosed(error)),
            Feasibility::Feasible(point) => match self.test_boundedness(&point)? {
                // The proof rests on monotonicity.
                Some(error) => Err(Halt::Diagnosed(self.find_wrong_curvature().unwrap_or(error))),
                None => Ok(true),
            },
            Feasibility::Unknown => Ok(false),
        }
    }

    /// An item's name.
    pub(super) fn label(&self, item: usize) -> String {
        let Workspace { layout, domain, .. } = &*self.work;
        match item.checked_sub(domain.variables) {
            None => layout.variables.names.label(item),
            Some(row) => layout.constraints.names.label(row),
        }
    }

    /// The names of the items whose `weights` exceed `share` of the largest, the heaviest first.
    fn heaviest(&self, weights: impl Iterator<Item = (usize, f64)>, share: f64) -> Vec<String> {
        let mut items: Vec<_> = weights.collect();
        items.sort_by(|a, b| (b.1 as f32).total_cmp(&(a.1 as f32)));
        let least = items.first().map_or(0.0, |heaviest| share * heaviest.1);
        items.iter().take_while(|item| item.1 > least).map(|item| self.label(item.0)).collect()
    }

    /// A sample of this problem at `z`, evaluated if its functions are finite there.
    fn sample_at(&mut self, z: &[T], multipliers: &[T]) -> Option<Sample<T>> {
        let Workspace { domain, oracle, .. } = &mut *self.work;
        let mut sample = Sample::default();
        sample.prepare(domain.variables, domain.items());
        sample.values[..domain.variables].copy_from_slice(&z[..domain.variables]);
        sample.multipliers[domain.variables..][..multipliers.len()].copy_from_slice(multipliers);
        domain.clamp(&mut sample.values);
        oracle.call(self.problem, &mut sample).then_some(sample)
    }

    /// Solves the auxiliary problem that `make` builds around this one. Returns its best point and that
    /// point's residual.
    fn solve_auxiliary(
        &mut self,
        elastic: bool,
        make: impl for<'p> FnOnce(&'p Workspace<T>, &'p mut dyn Problem<T>) -> Box<dyn Problem<T> + 'p>,
    ) -> Result<Option<(Sample<T>, f64)>, Halt> {
        let mut work = Box::<Workspace<T>>::default();
        let mut problem = make(self.work, self.problem);
        if work.load(&mut *problem).is_err() {
            return Ok(None);
        }
        let mut run = Run::new(&mut work, &mut *problem, self.monitor.for_auxiliary(AUXILIARY_ITERATIONS));
        run.inner_units = elastic.then_some(&self.work.first_units);
        let halt = run.adaptive();
        if halt.is_err() {
            run.measure_current();
        }
        let residual = run.best_residual;
        self.monitor.absorb(run.monitor);
        drop(problem);
        self.work.oracle.forget_latest();
        match halt {
            Err(halt @ (Halt::Stopped | Halt::TimeLimit)) => Err(halt),
            _ => Ok(residual.is_finite().then_some((work.best, residual))),
        }
    }
}
