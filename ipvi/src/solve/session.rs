//! A solver with its memory.

use super::Engine;
use super::conclusion::{Records, conclude};
use super::context::{Context, framed_blocks};
use super::diagnosis::find_wrong_curvature;
use super::incumbent::{Candidates, Incumbent};
use super::monitor::{Halt, Monitor};
use super::presolve::Presolve;
use super::refute::Refuter;
use super::scaling::Scaling;
use super::strategy::{Methods, Strategy};
use crate::linalg::Factors;
use crate::linalg::budget::{check_set_up, shortage};
use crate::newton::NewtonSystem;
use crate::problem::bounds::Bounds;
use crate::problem::frames::Frames;
use crate::problem::functions::Functions;
use crate::problem::oracle::{Oracle, Sample};
use crate::real::Field;
use crate::sensitivity::{Implicit, Sensitivity};
use crate::vector::largest;
use crate::verdict::Judge;
use crate::{Error, Layout, Options, Point, Problem};

/// Between solves it holds memory, the analysis of the Newton matrix and, for a warm start, the last units and factors.
#[derive(Default)]
pub(crate) struct Session<T> {
    shared: Shared<T>,
    candidates: Candidates<T>,
    presolve: Presolve<T>,
    methods: Methods<T>,
    records: Records,
}

/// The memory behind a [`Context`].
#[derive(Default)]
struct Shared<T> {
    layout: Layout<T>,
    bounds: Bounds<T>,
    oracle: Oracle<T>,
    scaling: Scaling<T>,
    system: NewtonSystem<T>,
    frames: Frames<T>,
}

impl<T: Field> Shared<T> {
    fn lend<'a>(
        &'a mut self,
        problem: &'a mut dyn Problem<T>,
        monitor: Monitor<'a>,
        tolerance: Option<f64>,
    ) -> Context<'a, T> {
        let (Self { layout, bounds, oracle, scaling, system, frames }, options) = (self, monitor.options());
        oracle.spent = options.record.then_some(std::time::Duration::ZERO);
        if bounds.has_cones() {
            frames.prepare(&bounds.cones, &oracle.jacobian);
        }
        let (functions, tolerance) =
            (Functions { problem, layout, bounds, oracle }, tolerance.unwrap_or(T::TOLERANCE));
        if !system.resume(functions.oracle.edition(), options.threads) {
            system.prepare(framed_blocks(&functions, frames), functions.bounds.items(), options.threads);
        }
        Context { functions, scaling, system, frames, monitor, tolerance, subsolver: solve_auxiliary }
    }
}

impl<T: Field> Engine<T> for Session<T> {
    fn load(&mut self, problem: &mut dyn Problem<T>) -> Result<(), Error> {
        let Shared { layout, bounds, oracle, .. } = &mut self.shared;
        layout.clear();
        problem.describe(layout);
        check_set_up()?;
        layout.validate()?;
        bounds.load(layout);
        oracle.load(layout);
        let (items, limit) = (bounds.items(), Factors::<T>::MAX_ORDER);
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
        let mut context = self.shared.lend(problem, Monitor::new(options), options.tolerance);
        let mut incumbent =
            Incumbent::new(&mut self.candidates, context.functions.bounds, context.tolerance, options.record);
        let strategy = Strategy::new(&mut self.methods, &mut context, &mut incumbent);
        let (halt, trail) = strategy.solve(&mut self.presolve, earlier.map(|earlier| &*earlier.0));
        conclude(&mut context, incumbent, (halt, trail), &mut self.records)
    }

    fn prepare_repeats(&mut self, problem: &mut dyn Problem<T>, last: &Point) {
        self.records.reserve(last);
        if self.shared.system.is_tiny() {
            let options = Options::default();
            let mut context = self.shared.lend(problem, Monitor::new(&options), None);
            let bounds = context.functions.bounds;
            context.functions.oracle.reserve(bounds.variables, bounds.items());
            self.presolve.run(&mut context.functions);
            self.methods.reserve(&mut context, &last.0);
            self.candidates.reserve(&context.functions);
        }
    }

    fn differentiate<'a>(
        &'a mut self,
        problem: &'a mut dyn Problem<T>,
        options: &'a Options,
        at: &Point,
    ) -> Result<Box<dyn Sensitivity<T> + 'a>, Error> {
        let Context { functions, scaling, system, tolerance, .. } =
            self.shared.lend(problem, Monitor::new(options), options.tolerance);
        let implicit = Implicit::new(functions, system, (&at.0, tolerance), |functions, point| {
            scaling.estimate(functions.bounds, functions.oracle.blocks(), point);
            scaling.weights().to_vec()
        });
        Ok(Box::new(shortage().map_or(implicit, Err)?))
    }

    fn wrong_curvature(&mut self, problem: &mut dyn Problem<T>, at: &Point) -> Option<Error> {
        let Shared { layout, bounds, oracle, .. } = &mut self.shared;
        let (mut functions, mut point) = (Functions { problem, layout, bounds, oracle }, Sample::default());
        at.0.recall(&mut functions, &mut point, &mut Vec::new()).then_some(())?;
        find_wrong_curvature(&mut functions, &[&point])
    }

    fn judge(&mut self, problem: &mut dyn Problem<T>, z: &[T], multipliers: &[T]) -> Result<f64, String> {
        let Shared { layout, bounds, oracle, .. } = &mut self.shared;
        let (mut functions, mut judge) = (Functions { problem, layout, bounds, oracle }, Judge::default());
        let mut point = functions.blank_sample(z, multipliers);
        point.values[..z.len()].copy_from_slice(z);
        let verdict = judge.judge(&mut functions, &point, T::TOLERANCE, &mut Refuter::default());
        verdict.map_err(|reason| format!("{reason:?}"))?;
        Ok(judge.residual().map_or(f64::INFINITY, |residual| largest(&residual.rows).wide()))
    }

    fn items(&self) -> usize {
        self.shared.layout.start.len() + self.shared.layout.affine_rows.len()
    }
}

/// The [`Subsolver`](super::context::Subsolver).
fn solve_auxiliary<T: Field>(
    problem: &mut dyn Problem<T>,
    outer: &mut Monitor<'_>,
    budget: usize,
) -> Result<Option<Sample<T>>, Halt> {
    let mut session = Box::<Session<T>>::default();
    if session.load(problem).is_err() {
        return Ok(None);
    }
    let mut context = session.shared.lend(problem, outer.for_auxiliary(budget), None);
    let mut incumbent =
        Incumbent::new(&mut session.candidates, context.functions.bounds, context.tolerance, false);
    let ended = Strategy::new(&mut session.methods, &mut context, &mut incumbent).solve_auxiliary();
    outer.absorb(context.monitor);
    match ended {
        Err(halt @ (Halt::Stopped | Halt::TimeLimit)) => Err(halt),
        _ => Ok(incumbent.best().cloned()),
    }
}
