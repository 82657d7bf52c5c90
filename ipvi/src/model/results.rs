//! Moving numbers between the solver's flat lists and a model's named structs.

use std::ops::Range;

use super::builder::{Builder, MAX_RANK, Named};
use super::data::Fill;
use crate::problem::captions::for_each_place;
use crate::problem::names::{Family, Names};
use crate::problem::terms::Details;
use crate::{Error, Real};

/// (index, position in the flat list) for each member of a family.
struct Members<'a, const R: usize> {
    names: &'a Names,
    position: usize,
    family: &'a Family,
    items: Range<usize>,
    /// A box is counted through, the last index fastest: its next index, and its axes.
    counter: Option<([usize; R], [Range<usize>; R])>,
}

impl<'a, const R: usize> Members<'a, R> {
    fn new(names: &'a Names, position: usize) -> Self {
        let (family, mut counter) = (&names.families[position], ([0; R], [const { 0..0 }; R]));
        let is_box = family.rank == R && !family.listed;
        for axis in 0..if is_box { R } else { 0 } {
            counter.1[axis] = names.axis(family, axis);
            counter.0[axis] = counter.1[axis].start;
        }
        Self {
            names,
            position,
            family,
            items: family.first..family.first + family.len,
            counter: is_box.then_some(counter),
        }
    }
}

impl<const R: usize> Iterator for Members<'_, R> {
    type Item = ([usize; R], usize);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (item, family, mut index) = (self.items.next()?, self.family, [0; R]);
        if let Some((next, axes)) = &mut self.counter {
            index = *next;
            for axis in (0..R).rev() {
                next[axis] += 1;
                if next[axis] < axes[axis].end {
                    break;
                }
                next[axis] = axes[axis].start;
            }
        } else if family.rank == R {
            index.copy_from_slice(self.names.index_in_list(family, item - family.first));
        } else {
            // Apart, so that `index` can stay in registers.
            let mut places = [0; R];
            write_places(self.names, self.position, item - family.first, &mut places);
            index = places;
        }
        Some((index, item))
    }
}

/// Writes a member's index with a place for each part of a tuple.
fn write_places(names: &Names, position: usize, offset: usize, index: &mut [usize]) {
    let (family, mut stored) = (&names.families[position], [0; MAX_RANK]);
    names.index(family, offset, &mut stored[..family.rank]);
    let (stored, mut places) = (stored[..family.rank].iter().map(|&at| at as i64), index.iter_mut());
    for_each_place(names.captions_of(position), stored, |_, part| {
        places.next().into_iter().for_each(|place| *place = part as usize)
    });
}

/// Where the items' values are.
#[derive(Clone, Copy)]
enum Source<'a, T> {
    /// In a list, times a sign.
    Flat(&'a [f64], f64),
    /// In these slots. One that is missing gives 0.
    Slots(&'a [u32], &'a [T]),
}

impl<T: Real> Source<'_, T> {
    #[inline]
    fn get(self, item: usize) -> T {
        match self {
            Self::Flat(values, sign) => T::of(sign * values[item]),
            Self::Slots(slots, values) => values.get(slots[item] as usize).copied().unwrap_or(T::zero()),
        }
    }
}

fn read<T: Real, S: Fill<T, R>, const R: usize>(names: &Names, position: usize, source: Source<'_, T>) -> S {
    let (family, mut extents) = (&names.families[position], [0; R]);
    for (axis, extent) in extents.iter_mut().enumerate().take(family.rank) {
        *extent = names.axis(family, axis).end;
    }
    S::gather(extents, Members::new(names, position).map(|(index, item)| (index, source.get(item))))
}

/// With varying parameters, a named expression that is made of those alone is built twice in a row.
fn varying_position(names: &Names, family: usize) -> usize {
    let count = names.families.len();
    let is_last = |&at: &usize| at + 1 == count || names.name(at) != names.name(at + 1);
    (0..count).filter(is_last).nth(family).unwrap_or(family)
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
        read(&self.builder.variables.names, family, Source::Flat(self.variables, 1.0))
    }

    /// The multipliers of a family of constraints.
    pub fn duals<S: Fill<T, R>, const R: usize>(&self, family: usize) -> S {
        let names = &self.builder.constraints.names;
        let sign = if names.families[family].flipped { -1.0 } else { 1.0 };
        read(names, family, Source::Flat(self.multipliers, sign))
    }

    fn slots<'s>(&'s self, slots: &'s [u32]) -> Source<'s, T> {
        Source::Slots(slots, self.rates.unwrap_or(&self.builder.graph.values))
    }

    fn nodes<S: Fill<T, R>, const R: usize>(&self, nodes: &Named, family: usize) -> S {
        read(&nodes.names, family, self.slots(&nodes.slots))
    }

    /// A family of named expressions.
    pub fn expressions<S: Fill<T, R>, const R: usize>(&self, family: usize) -> S {
        let expressions = &self.builder.expressions;
        self.nodes(
            expressions,
            if self.rates.is_some() { varying_position(&expressions.names, family) } else { family },
        )
    }

    /// The objectives of a family of players.
    pub fn players<S: Fill<T, R>, const R: usize>(&self, family: usize) -> S {
        self.nodes(&self.builder.players, family)
    }

    /// The model's objective.
    pub fn objective(&self) -> T {
        self.builder.objective.map_or(T::zero(), |(slot, _)| self.slots(&[slot]).get(0))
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
    for (index, item) in Members::new(names, family) {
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
