//! Moving numbers between the solver's flat lists and a model's named structs.

use super::builder::{Builder, Named};
use super::data::Fill;
use crate::problem::names::{Family, Names};
use crate::{Error, Real};

/// (index, position in the flat list) for each member of a family.
#[inline]
fn members<const R: usize>(names: &Names, family: Family) -> impl Iterator<Item = ([usize; R], usize)> {
    (0..family.len).map(move |offset| {
        let mut index = [0; R];
        names.index(&family, offset, &mut index);
        (index, family.first + offset)
    })
}

#[inline]
fn read<T, S: Fill<T, R>, const R: usize>(names: &Names, family: usize, value: impl Fn(usize) -> T) -> S {
    let family = names.families[family];
    S::gather(
        std::array::from_fn(|axis| names.axis(&family, axis).end),
        members(names, family).map(|(index, item)| (index, value(item))),
    )
}

/// Fills containers from a point, or from its derivative. Families are numbered in the order built.
pub struct Reader<'a, T> {
    pub(crate) builder: &'a Builder<T>,
    pub(crate) variables: &'a [f64],
    pub(crate) multipliers: &'a [f64],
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

    fn nodes<S: Fill<T, R>, const R: usize>(&self, nodes: &Named, family: usize) -> S {
        read(&nodes.names, family, |item| {
            self.builder.graph.values.get(nodes.slots[item] as usize).copied().unwrap_or(T::zero())
        })
    }

    /// A family of named expressions.
    pub fn expressions<S: Fill<T, R>, const R: usize>(&self, family: usize) -> S {
        self.nodes(&self.builder.expressions, family)
    }

    /// The objectives of a family of players.
    pub fn players<S: Fill<T, R>, const R: usize>(&self, family: usize) -> S {
        self.nodes(&self.builder.players, family)
    }

    /// The model's objective.
    pub fn objective(&self) -> T {
        self.builder.objective.map_or(T::zero(), |(slot, _)| self.builder.graph.values[slot as usize])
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
    for (index, item) in members(names, names.families[family]) {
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

impl<T> Builder<T> {
    /// The parameters' names, if they were built as inputs.
    pub(crate) fn parameter_names(&self) -> &Names {
        &self.parameters.names
    }
}
