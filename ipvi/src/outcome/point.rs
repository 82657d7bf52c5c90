//! A point with the user's names, independent of the model's type.

use std::fmt;
use std::sync::Arc;

use super::{Iteration, Timings};
use crate::Real;
use crate::problem::bounds::Hold;
use crate::problem::functions::Functions;
use crate::problem::names::Names;
use crate::problem::oracle::Sample;
use crate::problem::terms::{Details, Listing, Terms};
use crate::vector::is_finite;

/// The data of a [`Point`]. Its lists run over the variables, then the constraints.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub(crate) struct Record {
    pub variable_names: Names,
    pub constraint_names: Names,
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub values: Vec<f64>,
    /// Positive at an upper bound and negative at a lower one.
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub multipliers: Vec<f64>,
    /// `None` where infinite, which JSON cannot store.
    pub bounds: Vec<(Option<f64>, Option<f64>)>,
    pub active: Vec<bool>,
    pub solved: bool,
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub objective: Option<f64>,
    #[cfg_attr(feature = "serde", serde(with = "crate::model::data::stored"))]
    pub residual: f64,
    pub iterations: usize,
    pub history: Vec<Iteration>,
    pub timings: Option<Timings>,
    /// Filled only on its way into and out of storage.
    #[cfg(feature = "serde")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub appendix: Option<super::stored::Appendix>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub details: Details,
    /// The solver's own items, if the model has some that the user did not write.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub inner: Listing,
}

impl Record {
    /// Writes its point and its active set, moved onto the bounds and not yet evaluated. False if it belongs to
    /// a problem of another shape.
    pub fn recall<T: Real>(
        &self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        holds: &mut Vec<Hold>,
    ) -> bool {
        let (bounds, mut recovered) = (functions.bounds, None);
        let fits = |variables: usize, items: usize| (variables, items) == (bounds.variables, bounds.items());
        let (values, multipliers, active) = if functions.layout.hosts.is_empty() {
            if !fits(self.variable_names.len(), self.values.len()) {
                return false;
            }
            (&self.values, &self.multipliers, &self.active)
        } else {
            if !fits(self.inner.variables, self.inner.values.len()) {
                functions.oracle.forget_latest();
                let (values, multipliers, active) =
                    (self.values.clone(), self.multipliers.clone(), self.active.clone());
                let shown = Listing { variables: self.variable_names.len(), values, multipliers, active };
                recovered = functions.problem.__terms().and_then(|terms| terms.recover(&shown));
            }
            let inner = recovered.as_ref().unwrap_or(&self.inner);
            if !fits(inner.variables, inner.values.len()) {
                return false;
            }
            (&inner.values, &inner.multipliers, &inner.active)
        };
        point.prepare(bounds.variables, bounds.items());
        holds.clear();
        let items = bounds.limits.iter().zip(multipliers).zip(active);
        holds.extend(items.map(|((&(lower, upper), &multiplier), &is_active)| match is_active {
            _ if lower == upper => Hold::Lower,
            true if multiplier < 0.0 && is_finite(lower) => Hold::Lower,
            true if multiplier > 0.0 && is_finite(upper) => Hold::Upper,
            _ => Hold::Free,
        }));
        bounds.cones.iter().for_each(|cone| holds[cone.clone()].fill(Hold::Lower));
        for (own, stored) in [(&mut point.values, values), (&mut point.multipliers, multipliers)] {
            own.iter_mut().zip(stored).for_each(|(own, &stored)| *own = T::of(stored));
        }
        bounds.impose(holds, point);
        bounds.clamp(&mut point.values);
        true
    }

    /// Turns a record of the solver's items into one of the user's.
    pub fn present<T: Real>(&mut self, variables: usize, terms: &mut dyn Terms<T>) {
        let (mut shown, mut bounds) = (std::mem::take(&mut self.inner), Vec::new());
        self.inner.variables = variables;
        self.swap_lists_with_inner();
        terms.present(&self.inner, &mut shown, &mut bounds);
        (self.values, self.multipliers, self.active) = (shown.values, shown.multipliers, shown.active);
        self.set_bounds(&bounds);
    }

    fn swap_lists_with_inner(&mut self) {
        std::mem::swap(&mut self.values, &mut self.inner.values);
        std::mem::swap(&mut self.multipliers, &mut self.inner.multipliers);
        std::mem::swap(&mut self.active, &mut self.inner.active);
    }

    pub fn set_bounds<T: Real>(&mut self, limits: &[(T, T)]) {
        let finite = |bound: T| is_finite(bound).then(|| bound.wide());
        self.bounds.clear();
        self.bounds.extend(limits.iter().map(|&(lower, upper)| (finite(lower), finite(upper))));
    }

    /// The solver's variables and multipliers.
    pub fn unknowns(&self) -> (&[f64], &[f64]) {
        let (variables, values, multipliers) = if self.inner.values.is_empty() {
            (self.variable_names.len(), &self.values, &self.multipliers)
        } else {
            (self.inner.variables, &self.inner.values, &self.inner.multipliers)
        };
        (&values[..variables], &multipliers[variables..])
    }
}

/// The variables and constraints at the end of a solve, by name and in `f64`. Cloning it is cheap.
#[derive(Clone)]
pub struct Point(pub(crate) Arc<Record>);

/// One variable or constraint of a [`Point`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// As the user wrote it, such as `balance[3, 17]`.
    pub name: String,
    /// The variable's value, or the constraint's with its constant terms moved into the bounds.
    pub value: f64,
    /// The lower bound, or −∞.
    pub lower: f64,
    /// The upper bound, or +∞.
    pub upper: f64,
    /// A constraint's is signed as in the solution's `duals`. A variable's is positive at its lower
    /// bound and negative at its upper one.
    pub multiplier: f64,
    /// Whether a bound holds with equality, to the tolerance.
    pub active: bool,
    /// The player whose own constraint it is.
    pub owner: Option<String>,
}

impl Entry {
    /// The distance to the nearer bound; negative outside the bounds.
    #[must_use]
    pub fn slack(&self) -> f64 {
        (self.value - self.lower).min(self.upper - self.value)
    }
}

impl Point {
    pub(crate) fn add_iterations(&mut self, count: usize) {
        Arc::make_mut(&mut self.0).iterations += count;
    }

    /// The variables' values in the order declared, the last index running fastest.
    #[must_use]
    pub fn values(&self) -> &[f64] {
        &self.0.values[..self.0.variable_names.len()]
    }

    /// The variables, in the same order.
    pub fn variables(&self) -> impl ExactSizeIterator<Item = Entry> {
        (0..self.0.variable_names.len()).map(|item| self.entry(item))
    }

    /// The constraints, in the order declared.
    pub fn constraints(&self) -> impl ExactSizeIterator<Item = Entry> {
        (self.0.variable_names.len()..self.0.values.len()).map(|item| self.entry(item))
    }

    /// The objective, if the problem has one.
    #[must_use]
    pub fn objective(&self) -> Option<f64> {
        self.0.objective
    }

    /// The residual that the tolerance is compared with.
    #[must_use]
    pub fn residual(&self) -> f64 {
        self.0.residual
    }

    /// The number of iterations that the solve took.
    #[must_use]
    pub fn iterations(&self) -> usize {
        self.0.iterations
    }

    /// The start and every iteration. Empty unless [`Options::record`](crate::Options::record) was set.
    #[must_use]
    pub fn history(&self) -> &[Iteration] {
        &self.0.history
    }

    /// Where the time went, if [`Options::record`](crate::Options::record) was set.
    #[must_use]
    pub fn timings(&self) -> Option<Timings> {
        self.0.timings
    }

    pub(crate) fn entry(&self, item: usize) -> Entry {
        let record = &*self.0;
        let (name, flipped) = match item.checked_sub(record.variable_names.len()) {
            None => (record.variable_names.label(item), true),
            Some(row) => (
                record.constraint_names.label(row),
                record.constraint_names.families[record.constraint_names.family_of(row)].flipped,
            ),
        };
        let (lower, upper) = record.bounds[item];
        Entry {
            name,
            value: record.values[item],
            lower: lower.unwrap_or(f64::NEG_INFINITY),
            upper: upper.unwrap_or(f64::INFINITY),
            multiplier: if flipped { 0.0 - record.multipliers[item] } else { record.multipliers[item] },
            active: record.active[item],
            owner: self.owner(item),
        }
    }

    /// The player who owns a constraint.
    pub(crate) fn owner(&self, item: usize) -> Option<String> {
        let (details, row) = (&self.0.details, item.checked_sub(self.0.variable_names.len())?);
        let at = details.owners.binary_search_by_key(&row, |owned| owned.0).ok()?;
        Some(details.payoffs.label(details.owners[at].1 as usize))
    }

    /// The title, the names and the values of the named expressions, and of the payoffs.
    pub(crate) fn listings(&self) -> [(&'static str, &Names, &[f64]); 2] {
        let Details { expressions, payoffs, values, .. } = &self.0.details;
        let (first, second) = values.split_at(expressions.len());
        [("expression", expressions, first), ("payoff", payoffs, second)]
    }
}

impl fmt::Debug for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Point")
            .field("iterations", &self.iterations())
            .field("residual", &self.residual())
            .finish_non_exhaustive()
    }
}
