//! Answers, in the user's own names.

use std::fmt;

use crate::model::data::Snapshot;
use crate::model::{Builder, Reader, Writer};
use crate::{Error, Point, Real};

/// The types in a [`Solution`]. [`vi!`](crate::vi) implements this; a part that a model lacks is `()`.
pub trait Outputs {
    /// `f64` or `f32`.
    type Real: Real;
    /// One field for each `var`.
    type Vars;
    /// One field for each `constraint`.
    type Duals;
    /// One field for each `let`.
    type Exprs;
    /// One field for each `player`.
    type Players;
    /// The value of `minimize` or `maximize`.
    type Objective;
}

/// A model made by [`vi!`](crate::vi). Use it as a bound; only the macro implements it.
pub trait Model: Outputs {
    #[doc(hidden)]
    fn build(&self, builder: &mut Builder<Self::Real>) -> Result<(), Error>;
    /// The same model with its parameters as inputs of the graph.
    #[doc(hidden)]
    fn build_varying(&self, builder: &mut Builder<Self::Real>) -> Result<(), Error>;
    /// Lists the fields that have to stay as they are for [`Self::__patch`].
    #[doc(hidden)]
    fn __list_firm_data(&self, _: &mut Snapshot) {}
    /// Puts the present values of the other fields into the last build. False if it cannot.
    #[doc(hidden)]
    fn __patch(&self, _: &mut Builder<Self::Real>) -> Result<bool, Error> {
        Ok(false)
    }
    #[doc(hidden)]
    fn read_point(reader: &Reader<'_, Self::Real>) -> (Self::Vars, Self::Duals);
    #[doc(hidden)]
    fn read_values(reader: &Reader<'_, Self::Real>) -> (Self::Exprs, Self::Players, Self::Objective);
    #[doc(hidden)]
    fn write_point(
        writer: &mut Writer<'_, Self::Real>,
        vars: &Self::Vars,
        duals: Option<&Self::Duals>,
    ) -> Result<(), Error>;
}

/// A solved problem: its residual, recomputed from the model, is within the tolerance.
///
/// `Display` prints it as a table.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "serde",
    serde(bound(
        serialize = "M: Outputs<Real: serde::Serialize, Vars: serde::Serialize, Duals: serde::Serialize, Exprs: serde::Serialize, Players: serde::Serialize, Objective: serde::Serialize>",
        deserialize = "M: Outputs<Real: serde::Deserialize<'de>, Vars: serde::Deserialize<'de>, Duals: serde::Deserialize<'de>, Exprs: serde::Deserialize<'de>, Players: serde::Deserialize<'de>, Objective: serde::Deserialize<'de>>"
    ))
)]
#[non_exhaustive]
pub struct Solution<M: Outputs> {
    /// The variables.
    pub vars: M::Vars,
    /// The constraints' multipliers. An inequality's is ≥ 0. For `a == b` or `lo <= a <= hi`, the
    /// multiplier ν adds ν∇(a − b) or ν∇a to Φ.
    pub duals: M::Duals,
    /// The named expressions.
    pub exprs: M::Exprs,
    /// Each player's objective.
    pub players: M::Players,
    /// The objective.
    pub objective: M::Objective,
    /// The number of iterations, each of which factors the Newton matrix.
    pub iterations: usize,
    /// The residual that the tolerance was compared with.
    pub residual: M::Real,
    pub(crate) point: Point,
}

impl<M: Outputs> Solution<M> {
    /// The same answer by name, with bounds, slacks, and the record of the iterations.
    pub fn point(&self) -> &Point {
        &self.point
    }
}

impl<M: Outputs> fmt::Display for Solution<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Solved in {}", self.point)
    }
}
