//! The interior-point solver. It knows a problem only through the [`Problem`] trait.
//!
//! `paper` is Ralph and Wright's appendix and `adaptive` the default method. Both are made of the
//! operations in `run`, on the buffers in `workspace`.

mod active_set;
mod adaptive;
mod corrector;
mod course;
mod descent;
mod diagnosis;
mod direction;
mod domain;
mod finish;
mod implicit;
mod iterate;
mod monitor;
mod neighbourhood;
mod oracle;
mod paper;
mod recovery;
mod residual;
mod run;
mod session;
mod springs;
mod start;
mod units;
mod warm;
mod workspace;

pub(crate) use session::Session;

use crate::{Error, Options, Point, Problem, Real};

/// A solver with its workspace.
pub trait Engine<T>: Send {
    /// Reads and checks the problem's layout. Needed again whenever its data change.
    fn load(&mut self, problem: &mut dyn Problem<T>) -> Result<(), Error>
    where
        T: Real;

    /// Solves the loaded problem, from an `earlier` answer if that helps.
    fn solve(
        &mut self,
        problem: &mut dyn Problem<T>,
        options: &Options,
        earlier: Option<&Point>,
    ) -> Result<Point, Error>
    where
        T: Real;

    /// Sets memory aside for more results like `last`.
    fn prepare_repeats(&mut self, last: &Point);

    /// Factors the system at a solution.
    fn differentiate<'a>(
        &'a mut self,
        problem: &'a mut dyn Problem<T>,
        options: &'a Options,
        at: &Point,
    ) -> Result<Box<dyn Sensitivity<T> + 'a>, Error>
    where
        T: Real;

    /// The number of variables and constraints last loaded.
    fn items(&self) -> usize;
}

/// Rates of change at a fixed (z, ν), by item; or the weights that a gradient gives them.
pub struct Change<T> {
    /// Of f for a variable, and of c for a constraint.
    pub functions: Vec<T>,
    pub lower: Vec<T>,
    pub upper: Vec<T>,
}

/// The derivative of a solution (z, ν).
pub trait Sensitivity<T> {
    /// (ż, ν̇) for a change in the problem.
    fn forward(&mut self, change: &Change<T>) -> Result<Vec<T>, Error>;
    /// The transpose: what each part of a change adds to `gradient`ᵀ(ż, ν̇).
    fn reverse(&mut self, gradient: &[T]) -> Result<Change<T>, Error>;
}
