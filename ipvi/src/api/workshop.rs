//! A solver and a graph compiler, with their memory.

use crate::linalg::budget::{self, Budget};
use crate::model::{Builder, Compiled, Compiler, CoupledNorms, History, Reader};
use crate::real::Field;
use crate::solve::{Engine, Session};
use crate::{Error, ErrorKind, Layout, Model, Options, Point, Problem, Real, Solution};

/// A thread keeps the memory of a problem with up to this many variables and constraints.
const SMALL: usize = 40;
/// The iterations in which a game has to yield with its coupled norms as functions.
const SMOOTH_BUDGET: usize = 80;

pub struct Workshop<T> {
    pub(super) engine: Box<dyn Engine<T>>,
    pub(super) compiler: Box<dyn Compiler<T>>,
    pub(super) norms: CoupledNorms,
    pub(super) history: History,
}

impl<T> Workshop<T> {
    pub(crate) fn new() -> Self
    where
        T: Field,
    {
        Self {
            engine: Box::new(Session::default()),
            compiler: Box::new(Compiled::default()),
            norms: CoupledNorms::Functions,
            history: History::Alone,
        }
    }
}

impl<T: Real> Workshop<T> {
    /// Runs `work` with this thread's spare workshop, so that small solves need not allocate one.
    pub(super) fn borrowed<R>(work: impl FnOnce(&mut Self) -> Result<R, Error>) -> Result<R, Error> {
        let mut workshop = T::take_workshop();
        let result = work(&mut workshop);
        if result.is_ok() && workshop.engine.items() <= SMALL {
            workshop.norms = CoupledNorms::Functions;
            T::keep_workshop(workshop);
        }
        result
    }

    pub(super) fn load<M: Model<Real = T>>(&mut self, model: &M) -> Result<(), Error> {
        let history = self.history;
        // An error in the data is left to the build, which says where it lies.
        let patch = |builder: &mut Builder<T>| matches!(model.__patch(builder), Ok(true));
        let is_patched = history != History::Alone
            && self.compiler.patch(&|snapshot| model.__list_firm_data(snapshot), &patch, history);
        let built = if is_patched {
            Ok(())
        } else {
            self.compiler.build(&|builder| model.build(builder), self.norms, history)
        };
        let loaded = built.and_then(|()| self.engine.load(self.compiler.problem()));
        if history != History::Alone {
            self.history = if loaded.is_ok() { History::Repeated } else { History::First };
        }
        loaded
    }

    pub(super) fn solve<M: Model<Real = T>>(
        &mut self,
        model: &M,
        options: &Options,
        earlier: Option<&Point>,
    ) -> Result<Solution<M>, Error> {
        let point =
            self.find_point(model, options, earlier).map_err(|error| self.explain(model, options, error))?;
        let variables = point.values();
        let reader = Reader {
            builder: self.compiler.builder(),
            variables,
            multipliers: &point.0.multipliers[variables.len()..],
            rates: None,
        };
        let ((vars, duals), (exprs, players, objective)) = (M::read_point(&reader), M::read_values(&reader));
        Ok(Solution {
            vars,
            duals,
            exprs,
            players,
            objective,
            iterations: point.iterations(),
            residual: T::of(point.residual()),
            point,
        })
    }

    /// Sets memory aside, so that a small model's next solve allocates nothing.
    pub(super) fn prepare_repeats(&mut self, last: &Point) {
        self.engine.prepare_repeats(self.compiler.problem(), last);
        if self.engine.items() <= SMALL {
            self.compiler.prepare_repeats();
        }
    }

    /// Coupled norms get their turn as functions first. Once they have needed cones, a `Solver` keeps those.
    fn find_point<M: Model<Real = T>>(
        &mut self,
        model: &M,
        options: &Options,
        earlier: Option<&Point>,
    ) -> Result<Point, Error> {
        if !self.compiler.has_kept_a_norm() || options.iteration_limit <= SMOOTH_BUDGET {
            return self.engine.solve(self.compiler.problem(), options, earlier);
        }
        let is_final = |kind: ErrorKind| {
            matches!(kind, ErrorKind::Infeasible | ErrorKind::TimeLimit | ErrorKind::Stopped)
        };
        let spent = match self.engine.solve(
            self.compiler.problem(),
            &options.clone().iteration_limit(SMOOTH_BUDGET),
            earlier,
        ) {
            Err(error) if !is_final(error.kind()) => error.best().map_or(0, Point::iterations),
            ended => return ended,
        };
        self.norms = CoupledNorms::Cones;
        budget::forget_shortage();
        self.load(model)?;
        let rest = options.clone().iteration_limit(options.iteration_limit - spent);
        let mut point = self.engine.solve(self.compiler.problem(), &rest, None)?;
        point.add_iterations(spent);
        Ok(point)
    }

    /// Adds what the solver cannot see: infinite data, or a conflict among lifted constraints, which needs a solve of its own.
    fn explain<M: Model<Real = T>>(&mut self, model: &M, options: &Options, error: Error) -> Error {
        if error.kind() == ErrorKind::NonFinite {
            return error.with_infinite_data(&self.compiler.infinite_data(&|builder| model.build(builder)));
        }
        let is_vague =
            matches!(error.kind(), ErrorKind::Stalled | ErrorKind::NotMonotone | ErrorKind::Unbounded);
        if !(is_vague && self.compiler.presentation().is_some()) {
            return error;
        }
        let is_loaded = self.load(model).is_ok()
            && self.compiler.keep_constraints_alone()
            && self.engine.load(self.compiler.problem()).is_ok();
        let conflict =
            is_loaded.then(|| self.engine.solve(self.compiler.problem(), options, None).err()).flatten();
        let conflict = conflict.filter(|conflict| conflict.kind() == ErrorKind::Infeasible);
        budget::forget_shortage();
        self.load(model).err().or(conflict).unwrap_or(error)
    }
}

/// Lends out a model as the solver sees it, for tests and benchmarks of the derivatives.
pub fn with_problem<M: Model, R>(
    model: &M,
    work: impl FnOnce(&mut dyn Problem<M::Real>, &Layout<M::Real>) -> R,
) -> Result<R, Error> {
    let _budget = Budget::open(None, None);
    let mut workshop = <M::Real as crate::real::Sealed>::take_workshop();
    workshop.compiler.build(&|builder| model.build(builder), workshop.norms, History::Alone)?;
    let (mut layout, problem) = (Layout::default(), workshop.compiler.problem());
    problem.describe(&mut layout);
    Ok(work(problem, &layout))
}
