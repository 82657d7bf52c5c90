//! A model's data and results: their containers, and checked access by index.

mod array;
mod lists;
mod lookup;
mod shape;
mod snapshot;
mod sparse;
#[cfg(feature = "serde")]
pub mod stored;
mod view;

pub(super) use array::unravel;
pub use array::{Array, Table};
pub use lists::{LabelList, TupleList};
pub use lookup::{Candidates, Groups};
pub use shape::{Element, Fill, Shape, looks_alike};
pub use snapshot::Snapshot;
pub use sparse::SparseView;
pub use view::{Axes, Constant, View, divide, remainder, unsigned, whole};
