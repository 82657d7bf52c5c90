//! Taking out of a problem what is redundant, or leaves it without an interior.
//!
//! Nothing is renumbered. A variable is removed by fixing it and a row by freeing it, which pins their
//! unknowns in the Newton system. So the result is just other [`Bounds`], and a way back.

mod parallel;
mod postsolve;
mod rows;

pub(crate) use postsolve::Postsolve;

use crate::Real;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::problem::table::Table;
use parallel::Parallel;
use rows::RowReductions;

#[derive(Default)]
pub(crate) struct Presolve<T> {
    origin: Sample<T>,
    table: Table<T>,
    rows: RowReductions,
    parallel: Parallel,
    bounds: Bounds<T>,
    postsolve: Postsolve<T>,
}

impl<T: Real> Presolve<T> {
    /// The reduced bounds and the way back, or `None` if there is nothing to take out.
    pub fn run(&mut self, functions: &mut Functions<'_, T>) -> Option<(&Bounds<T>, &Postsolve<T>)> {
        if !functions.layout.affine_rows.contains(&true) {
            return None;
        }
        let Self { origin, table, rows, parallel, bounds, postsolve } = self;
        let is_affine =
            functions.call_near_origin(origin) && functions.oracle.affine && functions.linearize(origin);
        table.load(functions, origin);
        postsolve.clear(functions.bounds.items());
        bounds.load(functions.layout);
        rows.reduce(table, &mut bounds.limits, postsolve);
        parallel.merge_rows(table, &mut bounds.limits, postsolve);
        if is_affine {
            parallel.merge_columns(
                table,
                &functions.oracle.hessian,
                &origin.map,
                &mut bounds.limits,
                postsolve,
            );
        }
        bounds.index();
        (bounds.limits != functions.bounds.limits).then_some((bounds, postsolve))
    }
}
