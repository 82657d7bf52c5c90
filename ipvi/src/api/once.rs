//! A single solve from a cold start.

use std::marker::PhantomData;

use super::Workshop;
use crate::linalg::budget::Budget;
use crate::{Error, Model, Options, Outputs, Point, Problem, Real, Solution};

/// The outputs of a hand-written [`Problem`]: plain vectors, in the order of its layout.
///
/// A multiplier is positive at its constraint's upper bound and negative at its lower bound.
#[derive(Clone, Copy, Debug)]
pub struct Flat<T>(PhantomData<T>);

impl<T: Real> Outputs for Flat<T> {
    type Real = T;
    type Vars = Vec<T>;
    type Duals = Vec<T>;
    type Exprs = ();
    type Players = ();
    type Objective = Option<T>;
}

/// Solves a hand-written [`Problem`].
///
/// # Errors
/// Whenever the result would not be a solution; see [`ErrorKind`](crate::ErrorKind).
pub fn solve<T: Real>(problem: &mut dyn Problem<T>, options: &Options) -> Result<Solution<Flat<T>>, Error> {
    let _budget = Budget::open(options.time_limit, options.memory_limit);
    let point = Workshop::borrowed(|workshop| {
        workshop.engine.load(problem)?;
        workshop.engine.solve(problem, options, None)
    })?;
    let narrow = |values: &[f64]| values.iter().map(|&value| T::of(value)).collect();
    Ok(Solution {
        vars: narrow(point.values()),
        duals: narrow(&point.0.multipliers[point.values().len()..]),
        exprs: (),
        players: (),
        objective: point.objective().map(T::of),
        iterations: point.iterations(),
        residual: T::of(point.residual()),
        point,
    })
}

/// What a model's `solve_with` calls.
pub fn solve_model<M: Model>(model: &M, options: &Options) -> Result<Solution<M>, Error> {
    let _budget = Budget::open(options.time_limit, options.memory_limit);
    Workshop::borrowed(|workshop| {
        workshop.load(model)?;
        workshop.solve(model, options, None)
    })
}

/// Evidence that a program is not convex, so that its solution `at` may be only a local one.
pub fn wrong_curvature<T: Real>(problem: &mut dyn Problem<T>, at: &Point) -> Option<Error> {
    let mut engine = T::take_workshop().engine;
    engine.load(problem).ok()?;
    engine.wrong_curvature(problem, at)
}

/// The verdict alone, for its tests: the residual at these variables and multipliers, or the reason for refusing them.
pub fn judge<T: Real>(problem: &mut dyn Problem<T>, z: &[f64], multipliers: &[f64]) -> Result<f64, String> {
    let mut engine = T::take_workshop().engine;
    engine.load(problem).map_err(|error| error.to_string())?;
    if z.len() + multipliers.len() != engine.items() {
        return Err("the point belongs to a problem of another shape".to_owned());
    }
    let [z, multipliers] =
        [z, multipliers].map(|list| list.iter().map(|&value| T::of(value)).collect::<Vec<_>>());
    engine.judge(problem, &z, &multipliers)
}

/// The solver's own variables and multipliers at a point, for the same tests.
#[must_use]
pub fn unknowns(point: &Point) -> (&[f64], &[f64]) {
    point.0.unknowns()
}
