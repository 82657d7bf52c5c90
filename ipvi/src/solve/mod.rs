//! The solver. It knows a problem only through the [`Problem`] trait, and leaves every claim to the verdict.
//!
//! `strategy` says which method runs when. A method owns its state, borrows a `context`, and offers its
//! points to the `incumbent`.

mod conclusion;
mod context;
mod diagnosis;
mod failure;
mod fence;
mod incumbent;
mod interior;
mod monitor;
mod multiplicity;
mod presolve;
mod principal;
mod refine;
mod refute;
mod restarts;
mod scaling;
mod semismooth;
mod session;
mod start;
mod strategy;

pub(crate) use session::Session;

use crate::sensitivity::Sensitivity;
use crate::{Error, Options, Point, Problem, Real};

/// A solver with its workspace. It keeps to the limits on time and memory of the `Budget` that its caller has opened.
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
    fn prepare_repeats(&mut self, problem: &mut dyn Problem<T>, last: &Point)
    where
        T: Real;

    /// Factors the system at a solution.
    fn differentiate<'a>(
        &'a mut self,
        problem: &'a mut dyn Problem<T>,
        options: &'a Options,
        at: &Point,
    ) -> Result<Box<dyn Sensitivity<T> + 'a>, Error>
    where
        T: Real;

    /// Evidence at a solution that the loaded problem is not convex.
    fn wrong_curvature(&mut self, problem: &mut dyn Problem<T>, at: &Point) -> Option<Error>
    where
        T: Real;

    /// The verdict on the loaded problem at these variables and multipliers: the residual, or why it is refused.
    fn judge(&mut self, problem: &mut dyn Problem<T>, z: &[T], multipliers: &[T]) -> Result<f64, String>
    where
        T: Real;

    /// The number of variables and constraints last loaded.
    fn items(&self) -> usize;
}
