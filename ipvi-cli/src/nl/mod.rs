//! AMPL's `.nl` files, in text or binary.
//!
//! `segments` reads a [`file::File`]. A program goes to `model` as it is. A complementarity problem first
//! has its `helpers` substituted out and gets a `pairing` of equations with free variables.

mod expression;
mod file;
mod header;
mod helpers;
mod kinks;
mod model;
mod names;
mod pairing;
mod problem;
mod quadratic;
mod segments;
mod tokens;

pub use file::File;
pub use header::{Header, read_header};
pub use names::Names;
pub use problem::{solve, solve_as_program};
pub use segments::read;
