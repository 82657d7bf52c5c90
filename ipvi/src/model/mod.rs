//! The run-time half of `vi!`: terms, dual numbers and sparsity.
//!
//! An expansion walks its index sets and tells a `Builder` each row's linear parts and nonlinear
//! terms. That makes a `graph`, which `gradient` and `jacobian` extend with derivatives, and which
//! `compiled` offers to the solver as a [`Problem`](crate::Problem).

mod audience;
mod blocks;
mod builder;
mod compiled;
pub(crate) mod data;
mod domain;
mod families;
mod functions;
mod gradient;
mod graph;
mod infinities;
mod inspect;
mod jacobian;
mod jet;
mod kinks;
mod log_sum;
mod lowering;
mod number;
mod ownership;
mod patches;
mod results;
mod reuse;
mod rows;
mod term;
mod wanted;

pub use builder::{Builder, Mark};
pub(crate) use compiled::{Compiled, Compiler, History};
pub use families::{Family, Namespace};
pub use functions::{huber, softplus, xlogx};
pub use graph::Slot;
pub use jet::{Carrier, Jet};
pub use kinks::{Fold, no_members};
pub(crate) use lowering::CoupledNorms;
pub use number::Number;
pub use patches::Purpose;
pub use results::{Reader, Writer};
pub use term::{Term, Trend};
pub use wanted::{Wanted, returned};
