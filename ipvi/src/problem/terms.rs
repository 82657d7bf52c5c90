//! What a problem may know about the terms that it is made of. Only `vi!` models and files do.

use super::names::Names;

/// The tangent of an argument that has to be positive, at a point where it is not.
pub struct Cut {
    /// Which term it belongs to.
    pub(crate) term: u32,
    /// The argument's value there.
    pub(crate) margin: f64,
    /// (variable, slope).
    pub(crate) gradient: Vec<(usize, f64)>,
}

/// A term, as the user wrote it.
pub struct Place {
    /// Its functions, such as `ln` or `hypot`.
    pub(crate) function: &'static str,
    /// Its statement, such as `minimize` or `constraint cone`. Empty for a file.
    pub(crate) statement: &'static str,
    pub(crate) variables: Vec<usize>,
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.function.is_empty() {
            f.write_str("a product")?
        } else {
            write!(f, "`{}`", self.function)?
        }
        if self.statement.is_empty() { Ok(()) } else { write!(f, " in `{}`", self.statement) }
    }
}

/// A point by item. Multipliers are positive at an upper bound and negative at a lower one.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    pub(crate) variables: usize,
    pub(crate) values: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    pub(crate) active: Vec<bool>,
}

/// What a model has to show besides its variables and constraints.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Details {
    pub(crate) expressions: Names,
    pub(crate) payoffs: Names,
    /// Of the named expressions, then of the payoffs.
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub(crate) values: Vec<f64>,
    /// (constraint, player), sorted.
    pub(crate) owners: Vec<(usize, u32)>,
}

/// Questions about single terms.
pub trait Terms<T> {
    /// A cut for each term that is outside its domain at `z`.
    fn cuts(&mut self, z: &[T]) -> Vec<Cut>;
    /// The first term that is not finite at `z`.
    fn undefined_term(&mut self, z: &[T]) -> Option<Place>;
    /// A term whose slope jumps between `beside` and its mirror image in `z`.
    fn kink(&mut self, z: &[T], beside: &[T]) -> Option<Place>;
    /// A player, as the user would write it.
    fn player_name(&self, player: usize) -> String;
    /// At the point last evaluated.
    fn details(&self, details: &mut Details);

    /// Lists the user's own items and their bounds, at the solver's point `inner`.
    fn present(&mut self, inner: &Listing, shown: &mut Listing, bounds: &mut Vec<(T, T)>);
    /// The reverse, as far as the user's items tell.
    fn recover(&mut self, shown: &Listing) -> Option<Listing>;
}

/// An objective or a payoff that is not finite.
pub struct Undefined {
    /// `None` for the objective.
    pub(crate) player: Option<usize>,
    pub(crate) value: f64,
}
