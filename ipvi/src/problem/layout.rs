//! What a problem tells the solver before the first evaluation.

use std::ops::RangeInclusive;

use super::cones::Cone;
use super::matrix::Pattern;
use super::names::Names;
use crate::vector::{sort_heaviest_first, vectorized};
use crate::{Error, Real};

/// A bound of this size or more counts as infinite.
const INFINITE_BOUND: f64 = 1e20;

pub(crate) fn is_infinite_bound<T: Real>(bound: T) -> bool {
    bound.abs() >= T::of(INFINITE_BOUND)
}

/// What is wrong with a pair of bounds, if anything.
#[inline]
pub(crate) fn fault_of_bounds<T: Real>(lower: T, upper: T) -> Option<String> {
    let is_sound = lower <= upper && lower < T::infinity() && upper > T::neg_infinity();
    (!is_sound).then(|| describe_fault(lower, upper))
}

#[cold]
fn describe_fault<T: Real>(lower: T, upper: T) -> String {
    if lower.is_nan() || upper.is_nan() {
        "a bound that is NaN".to_owned()
    } else if lower == T::infinity() {
        "a lower bound of +∞".to_owned()
    } else if upper == T::neg_infinity() {
        "an upper bound of −∞".to_owned()
    } else {
        format!("its lower bound {lower} above its upper bound {upper}")
    }
}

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
    /// The patterns are left out, since they and all constant entries are those of the last description.
    pub(crate) keeps_derivatives: bool,
    /// By row. A head has the bounds that its cone implies, and the other rows have none.
    pub(crate) cones: Vec<Cone>,
    /// Whose objective each variable is chosen by, or [`NO_OWNER`]. Empty if the problem does not say.
    pub(crate) owners: Vec<u32>,
    pub(crate) unpaired: Vec<Unpaired>,
    /// This many of the last constraints are edges of the domain, which no iterate may cross.
    pub(crate) fences: usize,
    /// The rows are known to make the variables grow or decay along a chain.
    pub(crate) has_growth: bool,
    /// The last variables are multipliers of constraints, which are their maps.
    pub(crate) lifted: Vec<Lifted>,
    /// The constraints that need not be convex, sorted.
    pub(crate) nonconvex_rows: Vec<usize>,
    /// By item: the user's variable or constraint that it stands for. Empty if they are the same.
    pub(crate) hosts: Vec<u32>,
    /// The players and the objective, which are the hosts after the constraints.
    pub(crate) goals: Names,
}

/// See [`Layout::sketch`].
#[doc(hidden)]
#[derive(Debug)]
pub struct Sketch<'a, T> {
    pub variables: &'a [(T, T)],
    pub constraints: &'a [(T, T)],
    pub start: &'a [Option<T>],
    pub affine_rows: &'a [bool],
    pub affine_map: bool,
    pub cones: &'a [std::ops::Range<usize>],
}

/// A multiplier that is a variable, since it enters only some conditions or is used in the model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lifted {
    /// Whose conditions it enters, or [`NO_OWNER`] for everyone's.
    pub owner: u32,
    pub is_nonconvex: bool,
    /// The model uses its value.
    pub is_read: bool,
    /// Its row comes from a kink.
    pub is_hidden: bool,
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

    /// Adds the second-order cone ‖(c₁, c₂, …)‖ ≤ c₀ as one constraint for each of the affine functions c₀, c₁, …
    /// `rows` lists the columns of each. Their multipliers are the negative of a point of the same cone.
    pub fn add_cone<C: IntoIterator<Item = usize>>(&mut self, name: &str, rows: impl IntoIterator<Item = C>) {
        let head = self.affine_rows.len();
        for (row, columns) in rows.into_iter().enumerate() {
            let lower = if row == 0 { T::zero() } else { T::neg_infinity() };
            self.add_constraint(name, lower..=T::infinity(), Curvature::Affine, columns);
        }
        self.cones.extend(Some(head..self.affine_rows.len()).filter(|cone| cone.len() > 1));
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

    /// What was added, but for the names and the patterns. For tests that restate a problem.
    #[doc(hidden)]
    pub fn sketch(&self) -> Sketch<'_, T> {
        Sketch {
            variables: &self.variables.bounds,
            constraints: &self.constraints.bounds,
            start: &self.start,
            affine_rows: &self.affine_rows,
            affine_map: self.affine_map,
            cones: &self.cones,
        }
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
        self.lifted.clear();
        self.hosts.clear();
        self.goals.clear();
        self.cones.clear();
        self.nonconvex_rows.clear();
        (self.affine_map, self.has_growth, self.fences, self.keeps_derivatives) = (false, false, 0, false);
    }

    pub(crate) fn lifted_variables(&self) -> std::ops::Range<usize> {
        self.start.len() - self.lifted.len()..self.start.len()
    }

    /// Whether its form alone shows that the problem may not be monotone.
    pub(crate) fn is_nonconvex(&self) -> bool {
        !self.nonconvex_rows.is_empty()
            || self.lifted.iter().any(|lifted| lifted.owner != NO_OWNER || lifted.is_nonconvex)
    }

    /// Whether a constraint is curved, and has not been excused from being convex.
    pub(crate) fn must_be_convex(&self, row: usize) -> bool {
        !self.affine_rows[row] && self.nonconvex_rows.binary_search(&row).is_err()
    }

    /// The name of a variable, or of a constraint counted after the variables.
    pub(crate) fn label(&self, item: usize) -> String {
        let item = self.hosts.get(item).map_or(item, |&host| host as usize);
        match item.checked_sub(self.own_variables()) {
            None => self.variables.names.label(item),
            Some(row) if self.is_goal_host(item) => self.goals.label(row - self.constraints.names.len()),
            Some(row) => self.constraints.names.label(row),
        }
    }

    fn is_goal_host(&self, host: usize) -> bool {
        self.goals.len() > 0 && host >= self.variables.names.len() + self.constraints.names.len()
    }

    /// Whether a row only serves to rewrite the objective or a payoff.
    pub(crate) fn serves_goal(&self, item: usize) -> bool {
        self.hosts.get(item).is_some_and(|&host| self.is_goal_host(host as usize))
    }

    /// Whether an item is a variable that only serves to rewrite a kink.
    pub(crate) fn is_helper(&self, item: usize) -> bool {
        let lifted = self.lifted_variables();
        (self.own_variables()..lifted.start).contains(&item)
            || lifted.contains(&item) && self.lifted[item - lifted.start].is_hidden
    }

    /// The variables that the user wrote, which come first.
    pub(crate) fn own_variables(&self) -> usize {
        if self.hosts.is_empty() { self.start.len() } else { self.variables.names.len() }
    }

    /// The names of the items whose `weights` exceed `share` of the largest, the heaviest first.
    pub(crate) fn heaviest(&self, weights: impl Iterator<Item = (usize, f64)>, share: f64) -> Vec<String> {
        let mut items: Vec<_> = weights.filter(|item| !self.is_helper(item.0)).collect();
        sort_heaviest_first(&mut items);
        let least = items.first().map_or(0.0, |heaviest| share * heaviest.1);
        let mut seen = std::collections::HashSet::new();
        let heavy = items.iter().take_while(|item| item.1 > least);
        heavy.map(|item| self.label(item.0)).filter(|name| seen.insert(name.clone())).collect()
    }

    /// Refuses senseless data, and makes huge bounds infinite.
    pub(crate) fn validate(&mut self) -> Result<(), Error> {
        let count = self.start.len();
        for (item, &(lower, upper)) in
            self.variables.bounds.iter().chain(&self.constraints.bounds).enumerate()
        {
            if let Some(fault) = fault_of_bounds(lower, upper) {
                return Err(Error::invalid_data(format!("`{}` has {fault}", self.label(item))));
            }
        }
        self.variables.validate(count)?;
        self.constraints.validate(count)?;
        match self.start.iter().position(|start| start.is_some_and(|start| !start.is_finite())) {
            Some(item) => Err(Error::invalid_data(format!(
                "the start of `{}` is not a finite number",
                self.label(item)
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
        for (lower, upper) in &mut self.bounds {
            if *lower < *upper {
                *lower =
                    if is_infinite_bound(*lower) && *lower < T::zero() { T::neg_infinity() } else { *lower };
                *upper = if is_infinite_bound(*upper) && *upper > T::zero() { T::infinity() } else { *upper };
            }
        }
        let Pattern { indices, ends, links, .. } = &self.pattern;
        let largest = vectorized(
            #[inline(always)]
            || indices.iter().fold(0, |largest, &index| largest.max(index)),
        );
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
