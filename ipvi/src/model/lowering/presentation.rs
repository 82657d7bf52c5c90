//! The user's constraints, and where their multipliers are among the solver's unknowns.

use crate::Real;
use crate::model::builder::Builder;
use crate::problem::is_infinite_bound;
use crate::problem::terms::Listing;
use crate::vector::assign;

/// The multiplier of the user's constraint `row` has the part `sign` times the solver's unknown `item`.
#[derive(Clone, Copy)]
struct Source {
    row: usize,
    item: usize,
    sign: f64,
}

#[derive(Default)]
pub(crate) struct Presentation<T> {
    variables: usize,
    slots: Vec<u32>,
    bounds: Vec<(T, T)>,
    sources: Vec<Source>,
    /// The node that each helper stands for.
    helpers: Vec<u32>,
}

impl<T: Real> Presentation<T> {
    pub(super) fn load(&mut self, builder: &Builder<T>) {
        self.variables = builder.start.len();
        assign(&mut self.slots, &builder.constraints.slots);
        assign(&mut self.bounds, &builder.constraints.bounds);
        self.sources.clear();
        self.helpers.clear();
    }

    pub(super) fn add_helper(&mut self, slot: u32) {
        self.helpers.push(slot);
    }

    pub(super) fn add_source(&mut self, row: usize, item: usize, sign: f64) {
        self.sources.push(Source { row, item, sign });
    }

    /// The user's variables and multipliers, from the solver's. Rates map the same way.
    pub fn shown_unknowns(&self, unknown: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut shown: Vec<f64> = (0..self.variables).map(&unknown).collect();
        shown.resize(self.variables + self.slots.len(), 0.0);
        self.sources
            .iter()
            .for_each(|source| shown[self.variables + source.row] += source.sign * unknown(source.item));
        shown
    }

    /// The transpose: weights on the solver's `items` unknowns, from those on the user's.
    pub fn inner_weights(&self, shown: &[T], items: usize) -> Vec<T> {
        let mut weights = shown[..self.variables].to_vec();
        weights.resize(items, T::zero());
        self.sources.iter().for_each(|source| {
            weights[source.item] = T::of(source.sign) * shown[self.variables + source.row]
        });
        weights
    }

    /// Lists the user's items. The graph has been evaluated at the solver's point `inner`.
    pub(in crate::model) fn present(
        &self,
        builder: &Builder<T>,
        inner: &Listing,
        shown: &mut Listing,
        bounds: &mut Vec<(T, T)>,
    ) {
        let variables = self.variables;
        assign(&mut shown.values, &inner.values[..variables]);
        shown.values.extend(self.slots.iter().map(|&slot| builder.graph.values[slot as usize].wide()));
        shown.multipliers = self.shown_unknowns(|item| {
            if item < inner.variables { inner.values[item] } else { inner.multipliers[item] }
        });
        shown.multipliers[..variables].copy_from_slice(&inner.multipliers[..variables]);
        let widened = |bound: T| if is_infinite_bound(bound) { bound * T::infinity() } else { bound };
        let all = builder.variables.bounds[..variables].iter().chain(&self.bounds);
        bounds.extend(all.map(
            |&(lower, upper)| if lower < upper { (widened(lower), widened(upper)) } else { (lower, upper) },
        ));
        assign(&mut shown.active, &inner.active[..variables]);
        for (item, &(lower, upper)) in bounds.iter().enumerate().skip(variables) {
            let value = shown.values[item];
            let slack = (value - lower.wide()).min(upper.wide() - value);
            shown.active.push(slack <= T::TOLERANCE * (1.0 + value.abs()));
        }
    }

    /// The solver's point as far as `shown` tells, with 0 for the rest. `None` if it has another shape. The graph has
    /// been evaluated at its variables.
    pub(in crate::model) fn recover(&self, builder: &Builder<T>, shown: &Listing) -> Option<Listing> {
        if (shown.variables, shown.values.len()) != (self.variables, self.variables + self.slots.len()) {
            return None;
        }
        let (variables, items) = (builder.start.len(), builder.start.len() + builder.constraints.slots.len());
        let mut inner = Listing { variables, ..shown.clone() };
        for list in [&mut inner.values, &mut inner.multipliers] {
            list.truncate(self.variables);
            list.resize(items, 0.0);
        }
        for (value, &slot) in inner.values[self.variables..].iter_mut().zip(&self.helpers) {
            *value = builder.graph.values[slot as usize].wide();
        }
        inner.active.truncate(self.variables);
        inner.active.resize(items, false);
        for &Source { row, item, sign } in &self.sources {
            let multiplier = sign * shown.multipliers[self.variables + row];
            if item >= variables {
                (inner.multipliers[item], inner.active[item]) =
                    (multiplier, shown.active[self.variables + row]);
            } else if multiplier > builder.variables.bounds[item].0.wide() {
                inner.values[item] = multiplier;
            } else {
                (inner.multipliers[item], inner.active[item]) = (-1.0, true);
            }
        }
        Some(inner)
    }
}
