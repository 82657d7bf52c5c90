//! What a problem tells the solver before the first evaluation.

use std::ops::RangeInclusive;

use super::matrix::Pattern;
use super::names::Names;
use crate::{Error, Real};

/// A bound of this size or more counts as infinite.
const INFINITE_BOUND: f64 = 1e20;

/// Whether a function's derivative is constant, which lets the solver ask for it only once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Curvature {
    /// A linear function plus a constant.
    Affine,
    /// Anything else.
    Nonlinear,
}

/// The variables and constraints of a [`Problem`](crate::Problem), with their sparsity.
///
/// Both are numbered from 0 in the order added. Consecutive items with one name are shown as
/// `name[0]`, `name[1]` and so on. Columns may come in any order, and repeated ones add up. A bound of
/// 1e20 or more in size counts as infinite.
#[derive(Debug, Default)]
pub struct Layout<T> {
    pub(crate) variables: Items<T>,
    pub(crate) constraints: Items<T>,
    pub(crate) start: Vec<Option<T>>,
    pub(crate) affine_rows: Vec<bool>,
    pub(crate) affine_map: bool,
    /// Whose objective each variable is chosen by, or [`NO_OWNER`]. Empty if the problem does not say.
    pub(crate) owners: Vec<u32>,
    pub(crate) unpaired: Vec<Unpaired>,
    /// This many of the last constraints are edges of the domain, which no iterate may cross.
    pub(crate) fences: usize,
}

/// The owner of a variable that has a `map`.
pub(crate) const NO_OWNER: u32 = u32::MAX;

/// Bounds of a variable that must hold but may not push back, as when its row is a file's equation.
#[derive(Clone, Debug)]
pub(crate) struct Unpaired {
    /// The row's own name.
    pub row: String,
    pub variable: usize,
    pub lower: bool,
    pub upper: bool,
}

/// The variables or the constraints. The pattern is that of the Lagrangian's or of the constraints' Jacobian.
#[derive(Debug, Default)]
pub(crate) struct Items<T> {
    pub names: Names,
    pub bounds: Vec<(T, T)>,
    pub pattern: Pattern,
}

impl<T: Real> Layout<T> {
    /// Adds a variable and its component of Φ. `columns` lists the entries in its row of
    /// [`lagrangian_jacobian`](crate::Problem::lagrangian_jacobian). A `start` need not be feasible.
    pub fn add_variable(
        &mut self,
        name: &str,
        bounds: RangeInclusive<T>,
        start: Option<T>,
        columns: impl IntoIterator<Item = usize>,
    ) {
        self.variables.add(name, bounds, columns);
        self.start.push(start);
    }

    /// Adds the constraint that a function of the variables in `columns` lies within `bounds`. Equal
    /// bounds make an equality, which must be affine.
    pub fn add_constraint(
        &mut self,
        name: &str,
        bounds: RangeInclusive<T>,
        curvature: Curvature,
        columns: impl IntoIterator<Item = usize>,
    ) {
        self.constraints.add(name, bounds, columns);
        self.affine_rows.push(curvature == Curvature::Affine);
    }

    /// Says whether Φ is affine. It is taken as nonlinear unless you say so.
    pub fn set_map_curvature(&mut self, curvature: Curvature) {
        self.affine_map = curvature == Curvature::Affine;
    }

    /// The number of links and the columns of each stored row, for the Lagrangian's Jacobian and then the
    /// constraints'. For tests of the derivatives.
    #[doc(hidden)]
    pub fn patterns(&self) -> [(usize, Vec<&[u32]>); 2] {
        [&self.variables.pattern, &self.constraints.pattern].map(|pattern| {
            (pattern.links, (0..pattern.ends.len()).map(|row| &pattern.indices[pattern.span(row)]).collect())
        })
    }

    pub(crate) fn clear(&mut self) {
        for items in [&mut self.variables, &mut self.constraints] {
            items.names.clear();
            items.bounds.clear();
            items.pattern.clear();
        }
        self.start.clear();
        self.affine_rows.clear();
        self.owners.clear();
        self.unpaired.clear();
        (self.affine_map, self.fences) = (false, 0);
    }

    /// The name of a variable, or of a constraint counted after the variables.
    pub(crate) fn label(&self, item: usize) -> String {
        match item.checked_sub(self.start.len()) {
            None => self.variables.names.label(item),
            Some(row) => self.constraints.names.label(row),
        }
    }

    /// The names of the items whose `weights` exceed `share` of the largest, the heaviest first.
    pub(crate) fn heaviest(&self, weights: impl Iterator<Item = (usize, f64)>, share: f64) -> Vec<String> {
        let mut items: Vec<_> = weights.collect();
        // Weights that differ by rounding alone keep the user's order.
        items.sort_by(|a, b| (b.1 as f32).total_cmp(&(a.1 as f32)));
        let least = items.first().map_or(0.0, |heaviest| share * heaviest.1);
        items.iter().take_while(|item| item.1 > least).map(|item| self.label(item.0)).collect()
    }

    /// Refuses senseless data, and makes huge bounds infinite.
    pub(crate) fn validate(&mut self) -> Result<(), Error> {
        let count = self.start.len();
        self.variables.validate(count)?;
        self.constraints.validate(count)?;
        match self.start.iter().position(|start| start.is_some_and(|start| !start.is_finite())) {
            Some(item) => Err(Error::invalid_data(format!(
                "the start of `{}` is not a finite number",
                self.variables.names.label(item)
            ))),
            None => Ok(()),
        }
    }
}

impl<T: Real> Items<T> {
    fn add(&mut self, name: &str, bounds: RangeInclusive<T>, columns: impl IntoIterator<Item = usize>) {
        self.names.push_named(name);
        self.bounds.push(bounds.into_inner());
        self.pattern.push_row(columns);
    }

    fn validate(&mut self, variables: usize) -> Result<(), Error> {
        self.pattern.columns = variables;
        for (item, (lower, upper)) in self.bounds.iter_mut().enumerate() {
            let fault = if lower.is_nan() || upper.is_nan() {
                "a bound that is NaN".to_owned()
            } else if *lower == T::infinity() {
                "a lower bound of +∞".to_owned()
            } else if *upper == T::neg_infinity() {
                "an upper bound of −∞".to_owned()
            } else if *lower > *upper {
                format!("its lower bound {lower} above its upper bound {upper}")
            } else {
                if *lower <= T::of(-INFINITE_BOUND) && *lower < *upper {
                    *lower = T::neg_infinity();
                }
                if *upper >= T::of(INFINITE_BOUND) && *lower < *upper {
                    *upper = T::infinity();
                }
                continue;
            };
            return Err(Error::invalid_data(format!("`{}` has {fault}", self.names.label(item))));
        }
        let Pattern { indices, ends, links, .. } = &self.pattern;
        let largest = indices.iter().fold(0, |largest, &index| largest.max(index));
        if !indices.is_empty() && largest as usize >= variables + links {
            let entry = indices.iter().position(|&index| index == largest).unwrap_or(0);
            let name = self.names.label(ends.partition_point(|&end| end <= entry) - links);
            return Err(Error::invalid_data(format!(
                "the row of `{name}` lists column {largest}, but there are {variables} variables"
            )));
        }
        Ok(())
    }
}
