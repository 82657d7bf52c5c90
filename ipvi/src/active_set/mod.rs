//! The one Newton system on an active set: its units, its factors, its step and its null space.
//!
//! It knows nothing of how a point was reached, or of what counts as solved.

mod framed;
mod step;
mod system;
mod units;

pub(crate) use framed::Framed;
pub(crate) use step::NewtonStep;
pub(crate) use system::ActiveSystem;
pub(crate) use units::Units;
