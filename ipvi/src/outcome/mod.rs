//! What a solve hands back, whether or not it succeeded.

mod error;
mod iteration;
mod point;

pub use error::{Error, ErrorKind, Violation};
pub use iteration::{Iteration, Step, Timings};
pub use point::{Entry, Point};
pub(crate) use point::{Readable, Record};
