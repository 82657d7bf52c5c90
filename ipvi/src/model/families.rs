//! Families of slots: how an index finds its member, and how the family is shown.

use std::collections::HashMap;
use std::sync::Arc;

use super::builder::{Builder, begin_listed};
use super::data::{Axes, SparseView, unsigned};
use super::graph::{Input, NONE, Node, Slot, ZERO};
use crate::problem::captions::{Caption, captioned};
use crate::problem::names::Names;
use crate::{Error, Real};

/// Constraints and players may have the names of other things.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Namespace {
    Items,
    Constraints,
    Players,
}

/// The captions of the families that have any.
#[derive(Default)]
pub(super) struct Captions(Vec<(Namespace, &'static str, Arc<[Caption]>)>);

impl Captions {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    fn find(&self, namespace: Namespace, name: &str) -> Option<&Arc<[Caption]>> {
        self.0.iter().find(|entry| entry.0 == namespace && entry.1 == name).map(|entry| &entry.2)
    }

    /// Gives the latest family of `names` its own.
    #[inline]
    pub fn attach(&self, namespace: Namespace, name: &str, names: &mut Names) {
        if let Some(captions) = self.find(namespace, name) {
            names.captions.push((names.families.len() - 1, Arc::clone(captions)));
        }
    }

    /// A member of what is called `name` or `keyword name`, as the user would write it.
    pub fn show(&self, written: &str, index: &[i64]) -> String {
        let (namespace, name) = match written.split_once(' ').unwrap_or(("", written)) {
            ("constraint", name) => (Namespace::Constraints, name),
            ("player", name) => (Namespace::Players, name),
            (_, name) => (Namespace::Items, name),
        };
        captioned(written, self.find(namespace, name).map_or(&[], |captions| captions), index.iter().copied())
    }
}

/// A box of consecutive slots, or of entries in the table of named expressions.
#[derive(Clone, Copy, Debug)]
pub struct Family<const R: usize> {
    pub(super) axes: Axes<R>,
    pub(super) first: usize,
}

/// The same where one range depends on another, so that only some of the box exists.
#[derive(Debug)]
pub struct Listed<const R: usize> {
    name: &'static str,
    positions: HashMap<[i64; R], u32>,
}

/// Either kind of family.
pub trait Members<const R: usize> {
    /// As declared.
    fn name(&self) -> &'static str;

    /// A member's slot or entry.
    fn position(&self, index: [i64; R]) -> Result<usize, Error>;
}

impl<const R: usize> Members<R> for Family<R> {
    fn name(&self) -> &'static str {
        self.axes.name
    }

    #[inline]
    fn position(&self, index: [i64; R]) -> Result<usize, Error> {
        Ok(self.first + self.axes.offset(index)?)
    }
}

impl<const R: usize> Members<R> for Listed<R> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn position(&self, index: [i64; R]) -> Result<usize, Error> {
        let missing = || Error::invalid_member(self.name, &index, "is no member of its family");
        self.positions.get(&index).map(|&position| position as usize).ok_or_else(missing)
    }
}

impl<const R: usize> Family<R> {
    /// The slot of a variable, or of a parameter that varies.
    #[inline]
    pub fn slot(&self, index: [i64; R]) -> Result<Slot, Error> {
        Ok(Slot(self.position(index)? as u32))
    }
}

impl<const R: usize> Listed<R> {
    /// The slot of a variable.
    pub fn slot(&self, index: [i64; R]) -> Result<Slot, Error> {
        Ok(Slot(self.position(index)? as u32))
    }

    /// Returns the index as the names take it.
    fn insert(&mut self, index: [i64; R], position: usize) -> Result<[usize; R], Error> {
        if self.positions.insert(index, position as u32).is_some() {
            return Err(Error::invalid_member(self.name, &index, "is listed twice"));
        }
        index.iter().try_for_each(|&index| unsigned(index).map(drop))?;
        Ok(index.map(|index| index as usize))
    }
}

/// The slots of a sparse parameter that varies.
#[derive(Debug)]
pub struct SparseSlots<'a, T> {
    view: &'a SparseView<'a, T>,
    first: usize,
}

impl<T: Real> SparseSlots<'_, T> {
    /// An entry that is not stored stays 0.
    pub fn slot(&self, index: [i64; 2]) -> Result<Slot, Error> {
        Ok(Slot(self.view.position(index)?.map_or(ZERO, |at| (self.first + at) as u32)))
    }
}

impl<T: Real> Builder<T> {
    /// Says how to show the family of this name, before it is declared.
    pub fn caption(&mut self, namespace: Namespace, name: &'static str, axes: &[Caption]) {
        self.captions.0.push((namespace, name, axes.into()));
    }

    /// Makes the stored entries inputs of the graph, row after row.
    pub fn sparse_parameter<'a>(&mut self, view: &'a SparseView<'a, T>) -> SparseSlots<'a, T> {
        let (first, values) = (self.graph.nodes.len(), view.matrix.values());
        self.parameters.names.begin(view.axes.name, std::slice::from_ref(&(0..values.len())), false, false);
        for &value in values {
            let input = Node::Input(Input::Parameter, self.parameters.slots.len() as u32);
            self.parameters.slots.push(self.graph.push(input, value));
            self.parameters.names.push(&[]);
        }
        SparseSlots { view, first }
    }

    /// Declares a family of variables without members. `extents` are the least that its container has.
    pub fn listed_variables<const R: usize>(
        &mut self,
        name: &'static str,
        extents: &[usize; R],
    ) -> Listed<R> {
        begin_listed(&mut self.variables.names, name, extents, false);
        self.captions.attach(Namespace::Items, name, &mut self.variables.names);
        Listed { name, positions: HashMap::new() }
    }

    /// Adds a member, which then needs [`Self::bound`] or [`Self::omit`].
    pub fn list_variable<const R: usize>(
        &mut self,
        family: &mut Listed<R>,
        index: [i64; R],
    ) -> Result<(), Error> {
        let index = family.insert(index, self.graph.nodes.len())?;
        self.push_variable(&index);
        Ok(())
    }

    /// The same for named expressions.
    pub fn listed_expressions<const R: usize>(
        &mut self,
        name: &'static str,
        extents: &[usize; R],
    ) -> Listed<R> {
        begin_listed(&mut self.expressions.names, name, extents, false);
        self.captions.attach(Namespace::Items, name, &mut self.expressions.names);
        Listed { name, positions: HashMap::new() }
    }

    /// Adds a member, which has no value until it is [defined](Self::define).
    pub fn list_expression<const R: usize>(
        &mut self,
        family: &mut Listed<R>,
        index: [i64; R],
    ) -> Result<(), Error> {
        self.expressions.names.push(&family.insert(index, self.expressions.slots.len())?);
        self.expressions.slots.push(NONE);
        Ok(())
    }
}
