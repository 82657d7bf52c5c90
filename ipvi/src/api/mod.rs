//! The ways to ask for a solve: once, again and again, or many at a time.

mod batch;
mod once;
mod repeat;
mod sensitivity;
mod solution;
mod workshop;

pub use batch::{solve_batch, solve_batch_with};
pub use once::{Flat, judge, solve, solve_model, unknowns, wrong_curvature};
pub use repeat::Solver;
pub use sensitivity::{Rates, Sensitivities};
pub use solution::{Model, Outputs, Solution};
pub(crate) use workshop::Workshop;
pub use workshop::with_problem;
