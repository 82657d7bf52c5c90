//! What a solve hands back, whether or not it succeeded.

mod error;
mod iteration;
mod point;
mod series;
#[cfg(feature = "serde")]
mod stored;
mod text;

pub use error::{Error, ErrorKind, Violation};
pub use iteration::{Iteration, Step, Timings};
pub(crate) use point::Record;
pub use point::{Entry, Point};
pub use series::Series;
pub(crate) use text::Readable;
