//! Moving numbers between the solver's flat lists and a model's named structs.

use super::builder::{Builder, Named};
use super::data::Fill;
use crate::problem::captions::for_each_place;
use crate::problem::names::Names;
use crate::problem::terms::Details;
use crate::{Error, Real};

/// (index, position in the flat list) for each member of a family.
#[inline]
fn members<const R: usize>(names: &Names, position: usize) -> impl Iterator<Item = ([usize; R], usize)> {
    let (family, captions) = (names.families[position], names.captions_of(position));
    // A box is counted through, the last index fastest.
    let is_box = family.rank == R && !family.listed;
    let axes: [_; R] = std::array::from_fn(|axis| if is_box { names.axis(&family, axis) } else { 0..0 });
    let mut next = axes.clone().map(|axis| axis.start);
    (0..family.len).map(move |offset| {
        let mut index = next;
        if is_box {
            for (at, axis) in next.iter_mut().zip(&axes).rev() {
                *at += 1;
                if *at < axis.end {
                    break;
                }
                *at = axis.start;
            }
        } else if family.rank == R {
            names.index(&family, offset, &mut index);
        } else {
            let (mut stored, mut places) = ([0; R], index.iter_mut());
            names.index(&family, offset, &mut stored[..family.rank]);
            let stored = stored[..family.rank].iter().map(|&at| at as i64);
            for_each_place(captions, stored, |_, part| {
                places.next().into_iter().for_each(|place| *place = part as usize)
            });
        }
        (index, family.first + offset)
    })
}

#[inline]
fn read<T, S: Fill<T, R>, const R: usize>(names: &Names, position: usize, value: impl Fn(usize) -> T) -> S {
    let family = names.families[position];
    S::gather(
        std::array::from_fn(|axis| if axis < family.rank { names.axis(&family, axis).end } else { 0 }),
        members(names, position).map(|(index, item)| (index, value(item))),
    )
}

/// Fills containers from a point, or from its derivative. Families are numbered in the order built.
pub struct Reader<'a, T> {
    pub(crate) builder: &'a Builder<T>,
    pub(crate) variables: &'a [f64],
    pub(crate) multipliers: &'a [f64],
    /// The rates of the graph's nodes, in place of their values.
    pub(crate) rates: Option<&'a [T]>,
}

impl<T: Real> Reader<'_, T> {
    /// A family of variables.
    pub fn variables<S: Fill<T, R>, const R: usize>(&self, family: usize) -> S {
        read(&self.builder.variables.names, family, |item| T::of(self.variables[item]))
    }

    /// The multipliers of a family of constraints.
    pub fn duals<S: Fill<T, R>, const R: usize>(&self, family: usize) -> S {
        let names = &self.builder.constraints.names;
        let sign = if names.families[family].flipped { -1.0 } else { 1.0 };
        read(names, family, |row| T::of(sign * self.multipliers[row]))
    }

    fn node(&self, slot: u32) -> T {
        self.rates.unwrap_or(&self.builder.graph.values).get(slot as usize).copied().unwrap_or(T::zero())
    }

    fn nodes<S: Fill<T, R>, const R: usize>(&self, nodes: &Named, family: usize) -> S {
        read(&nodes.names, family, |item| self.node(nodes.slots[item]))
    }

    /// A family of named expressions.
    pub fn expressions<S: Fill<T, R>, const R: usize>(&self, family: usize) -> S {
        // With varying parameters, one that is made of those alone is built twice in a row.
        let (expressions, count) = (&self.builder.expressions, self.builder.expressions.names.families.len());
        let is_last =
            |&at: &usize| at + 1 == count || expressions.names.name(at) != expressions.names.name(at + 1);
        self.nodes(
            expressions,
            self.rates.and_then(|_| (0..count).filter(is_last).nth(family)).unwrap_or(family),
        )
    }

    /// The objectives of a family of players.
    pub fn players<S: Fill<T, R>, const R: usize>(&self, family: usize) -> S {
        self.nodes(&self.builder.players, family)
    }

    /// The model's objective.
    pub fn objective(&self) -> T {
        self.builder.objective.map_or(T::zero(), |(slot, _)| self.node(slot))
    }
}

/// Flattens weights that are shaped like the variables and the multipliers.
pub struct Writer<'a, T> {
    pub(crate) builder: &'a Builder<T>,
    /// By variable, then by constraint.
    pub(crate) weights: &'a mut [T],
}

fn write<T: Real, S: Fill<T, R>, const R: usize>(
    names: &Names,
    family: usize,
    from: &S,
    out: &mut [T],
) -> Result<(), Error> {
    let sign = if names.families[family].flipped { -T::one() } else { T::one() };
    for (index, item) in members(names, family) {
        let weight = from.member(index).filter(|weight| weight.is_finite());
        out[item] = sign
            * weight.ok_or_else(|| {
                Error::invalid_data(format!("the weight of `{}` is missing or not finite", names.label(item)))
            })?;
    }
    Ok(())
}

impl<T: Real> Writer<'_, T> {
    /// The weights of a family of variables.
    pub fn variables<S: Fill<T, R>, const R: usize>(
        &mut self,
        family: usize,
        weights: &S,
    ) -> Result<(), Error> {
        write(&self.builder.variables.names, family, weights, self.weights)
    }

    /// The weights of a family of multipliers.
    pub fn duals<S: Fill<T, R>, const R: usize>(&mut self, family: usize, weights: &S) -> Result<(), Error> {
        write(
            &self.builder.constraints.names,
            family,
            weights,
            &mut self.weights[self.builder.variables.names.len()..],
        )
    }
}

impl<T: Real> Builder<T> {
    /// Lists the named expressions, the payoffs and the owners at the point last evaluated.
    pub(super) fn write_details(&self, details: &mut Details) {
        details.values.clear();
        for (names, named) in
            [(&mut details.expressions, &self.expressions), (&mut details.payoffs, &self.players)]
        {
            names.copy_from(&named.names);
            let value = |&slot: &u32| self.graph.values.get(slot as usize).map_or(0.0, |value| value.wide());
            details.values.extend(named.slots.iter().map(value));
        }
        details.owners.clone_from(&self.ownership.owned);
    }

    /// The parameters' names, if they were built as inputs.
    pub(crate) fn parameter_names(&self) -> &Names {
        &self.parameters.names
    }
}
