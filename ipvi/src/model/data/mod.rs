//! A model's data and results: their containers, and checked access by index.

mod array;
mod shape;
#[cfg(feature = "serde")]
pub(crate) mod stored;
mod view;

pub use array::{Array, Table};
pub use shape::{Element, Fill, Shape};
pub use view::{Axes, Constant, View, divide, remainder, unsigned, whole};
