//! Write an equilibrium problem inline in Rust, have the compiler check it, and solve it.
//!
//! ipvi solves monotone variational inequalities: find z in a convex set C with Φ(z)ᵀ(z′ − z) ≥ 0 for
//! every z′ in C. Convex programs, complementarity problems and Nash games are special cases.
//!
//! ```
//! ipvi::vi! {
//!     model Duopoly {
//!         param cost[2] = [10, 20];
//!         var output[2] >= 0;
//!         let price = 90 - output[0] - output[1];
//!         player firm[i in 2] chooses output[i] maximize (price - cost[i]) * output[i];
//!     }
//! }
//!
//! let solution = Duopoly::<f64>::default().solve()?;
//! assert!((solution.exprs.price - 40.0).abs() < 1e-9);
//! # Ok::<(), ipvi::Error>(())
//! ```
//!
//! | To | Use |
//! | --- | --- |
//! | write a model | [`vi!`], with [`Number`] for functions of your own |
//! | read the answer, or why there is none | [`Solution`], [`Error`] |
//! | set limits, a tolerance or a log | [`Options`] |
//! | change the data and solve again | [`Solver`], [`Sensitivities`], [`solve_batch`] |
//! | supply Φ and its derivatives by hand | [`Problem`], [`solve`] |
//!
//! | Feature | Gives | Default |
//! | --- | --- | --- |
//! | `faer` | Sparse and large dense factorizations. Without it, at most 2,000 variables and constraints | on |
//! | `rayon` | Parallel batches and factorizations | on |
//! | `serde` | `Serialize` and `Deserialize` for models, options and solutions | off |
//! | `csv` | `Series::write_csv` | off |
//! | `report` | `Solution::report` and `Error::report`, which give an HTML page | off |

#![forbid(unsafe_code)]
#![deny(missing_docs)]

mod active_set;
mod api;
mod curvature;
mod linalg;
mod model;
mod newton;
mod options;
mod outcome;
mod problem;
mod real;
#[cfg(feature = "report")]
mod report;
mod sensitivity;
mod solve;
mod vector;
mod verdict;

pub use api::{
    Flat, Model, Outputs, Rates, Sensitivities, Solution, Solver, solve, solve_batch, solve_batch_with,
};
/// Declares one or more models.
///
/// Each becomes a struct of its data, generic over `f64` (the default) or `f32`, with `new`, `solve` and
/// `solve_with`. The `language` page of the manual has the whole reference.
///
/// | Statement | Meaning |
/// | --- | --- |
/// | `size n;` `size n = 5;` | A `usize` field |
/// | `param a = 1.5;` `param c[n];` `param m[n, n];` | Data: `T`, `Vec<T>`, `DMatrix<T>`; `c[4]` gives `[T; 4]` |
/// | `index head[links] in nodes;` | Integer data, `Vec<usize>` |
/// | `set leaving[nodes] in links;` | Lists, `Vec<Vec<usize>>` |
/// | `labels town;` `tuples pipe in (town, town);` | Names, `Vec<String>`; a sparse index set, `Vec<(usize, usize)>` |
/// | `sparse param m[n, n];` | `CsrMatrix<T>` |
/// | `var x >= 0;` `var u[i in n] in lo[i]..=hi[i], start 0;` | Unknowns |
/// | `let total = sum(i in n, q[i]);` | A named expression |
/// | `map x[i in n]: expr;` | The component of Φ that belongs to `x[i]` |
/// | `minimize expr;` `maximize expr;` | Φ is the (negated) gradient |
/// | `player firm[i in n] chooses q[i] maximize expr;` | Φ is that player's own gradient |
/// | `constraint name[i in 1..n if cond]: a <= b;` | Also `>=`, `==` and `lo <= e <= hi` |
///
/// ```
/// ipvi::vi! {
///     /// The point of the unit disc nearest to (a, b).
///     pub model Nearest {
///         param a;
///         param b = 4;
///         var x;
///         var y;
///         minimize (x - a)^2 + (y - b)^2;
///         constraint disc: x^2 + y^2 <= 1;
///     }
/// }
///
/// let solution = Nearest::<f64>::new(3.0).solve()?;
/// assert!((solution.vars.x - 0.6).abs() < 1e-9);
/// assert!((solution.duals.disc - 4.0).abs() < 1e-8);
/// # Ok::<(), ipvi::Error>(())
/// ```
pub use ipvi_macros::vi;
pub use model::data::{Array, Table};
pub use model::{Number, huber, softplus, xlogx};
#[doc(no_inline)]
pub use nalgebra::{self, DMatrix};
#[doc(no_inline)]
pub use nalgebra_sparse;
pub use options::{Method, Options, RalphWright};
pub use outcome::{Entry, Error, ErrorKind, Iteration, Point, Series, Step, Timings, Violation};
pub use problem::{Curvature, Layout, Problem};
pub use real::Real;

/// What expansions and the `ipvi` executable use. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::api::{judge, solve_model, unknowns, with_problem, wrong_curvature};
    pub use crate::linalg::budget::pace;
    pub use crate::model::data::{
        Axes, Candidates, Constant, Element, Fill, Groups, LabelList, Shape, Snapshot, SparseView, TupleList,
        View, divide, looks_alike, remainder, unsigned, whole,
    };
    pub use crate::model::{
        Builder, Carrier, Family, Fold, Jet, Mark, Namespace, Purpose, Reader, Slot, Term, Trend, Wanted,
        Writer, no_members, returned,
    };
    pub use crate::problem::captions::Caption;
    #[cfg(feature = "serde")]
    pub use {crate::model::data::stored, serde};
}
