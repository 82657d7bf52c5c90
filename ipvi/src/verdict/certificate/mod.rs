//! Proofs that there is no solution: a Farkas vector, or a ray.

pub(crate) mod exact;
mod farkas;
mod infeasible;
mod netting;
mod unbounded;

pub(crate) use farkas::cancels;
pub(crate) use infeasible::prove_infeasible;
pub(crate) use netting::net_parallel_rows;
pub(crate) use unbounded::{Ray, prove_unbounded};
