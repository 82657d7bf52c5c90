//! Solving one model again and again.

use std::fmt;

use super::{Sensitivities, Workshop};
use crate::linalg::budget::Budget;
use crate::model::History;
use crate::real::Sealed;
use crate::{Error, Model, Options, Point, Solution};

/// A model with its analysis, its memory and its last answer.
///
/// ```
/// ipvi::vi! {
///     model Tracking {
///         param target = 1;
///         var x in 0..=2;
///         minimize (x - target)^2;
///     }
/// }
///
/// let mut solver = ipvi::Solver::new(Tracking::<f64>::default())?;
/// for target in [0.5, 1.5, 2.5] {
///     solver.model_mut().target = target;
///     assert!((solver.solve()?.vars.x - target.min(2.0)).abs() < 1e-9);
/// }
/// # Ok::<(), ipvi::Error>(())
/// ```
pub struct Solver<M: Model> {
    model: M,
    options: Options,
    workshop: Workshop<M::Real>,
    /// The workshop holds the model's present data.
    loaded: bool,
    /// Where the next solve starts.
    last: Option<Point>,
    /// `last` solves the present data.
    solved: bool,
}

impl<M: Model> Solver<M> {
    /// Checks the model's data and lays it out.
    ///
    /// # Errors
    /// If the data are invalid.
    pub fn new(model: M) -> Result<Self, Error> {
        Self::with_options(model, Options::default())
    }

    /// Like [`Solver::new`], with `options` for every solve. The time limit does not hold for this call.
    ///
    /// # Errors
    /// If the data or the options are invalid.
    pub fn with_options(model: M, options: Options) -> Result<Self, Error> {
        options.validate()?;
        let _budget = Budget::open(None, None);
        let mut workshop = M::Real::take_workshop();
        workshop.history = History::First;
        workshop.load(&model)?;
        Ok(Self { model, options, workshop, loaded: true, last: None, solved: false })
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// The model, to change in any way. The next solve checks it again, and keeps whatever the change
    /// leaves as it was.
    pub fn model_mut(&mut self) -> &mut M {
        (self.loaded, self.solved) = (false, false);
        &mut self.model
    }

    /// Replaces the options.
    pub fn set_options(&mut self, options: Options) {
        (self.options, self.solved) = (options, false);
    }

    /// Solves, starting from the last answer if there is one. A start that does not help costs a few
    /// iterations before the solver starts cold.
    ///
    /// # Errors
    /// Whenever the result would not be a solution. The solver stays usable.
    pub fn solve(&mut self) -> Result<Solution<M>, Error> {
        let _budget = Budget::open(self.options.time_limit, self.options.memory_limit);
        self.solved = false;
        if !self.loaded {
            self.workshop.load(&self.model)?;
            self.loaded = true;
        }
        let solution = self.workshop.solve(&self.model, &self.options, self.last.as_ref());
        // A solve may lay the model out again, and be cut short in that.
        let solution = solution.inspect_err(|error| self.loaded = error.best().is_some())?;
        if self.last.replace(solution.point.clone()).is_none() {
            self.workshop.prepare_repeats(&solution.point);
        }
        self.solved = true;
        Ok(solution)
    }

    /// Solves, starting from `start`, which may belong to other data.
    ///
    /// # Errors
    /// As for [`Solver::solve`].
    pub fn solve_from(&mut self, start: &Solution<M>) -> Result<Solution<M>, Error> {
        self.last = Some(start.point.clone());
        self.solve()
    }

    /// Solves from the model's own start, with the same result as the model's `solve_with`.
    ///
    /// # Errors
    /// As for [`Solver::solve`].
    pub fn solve_cold(&mut self) -> Result<Solution<M>, Error> {
        self.last = None;
        self.solve()
    }

    /// Factors the system at the solution for the present data, solving first if need be.
    ///
    /// # Errors
    /// If the solve fails, or the variables are not unique at the solution.
    pub fn sensitivities(&mut self) -> Result<Sensitivities<'_, M>, Error> {
        let point = match &self.last {
            Some(point) if self.solved => point.clone(),
            _ => self.solve()?.point,
        };
        Sensitivities::new(&self.model, &mut self.workshop, &self.options, &point)
    }
}

impl<M: Model + fmt::Debug> fmt::Debug for Solver<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("model", &self.model)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
