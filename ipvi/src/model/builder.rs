//! What an expansion calls to lay out a model for its present data.

use std::collections::HashMap;

use super::data::{Axes, Shape, View};
use super::families::{Captions, Family, Members, Namespace};
use super::graph::{Graph, Input, NONE, Node, ONE, Product, Slot, ZERO};
use super::kinks::Kinks;
use super::ownership::Ownership;
use super::patches::{Patches, shifted};
use super::rows::OpenRow;
use super::term::{Term, run};
use crate::problem::Unpaired;
use crate::problem::names::Names;
use crate::{Error, Real};

pub(super) const MAX_RANK: usize = 8;

/// Where an unfinished sum starts.
#[derive(Clone, Copy, Debug)]
pub struct Mark(pub(super) usize);

/// Who gives a variable its component of Φ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    Nobody,
    /// Its declaration filters it out, so it is fixed at 0 and needs no owner.
    Absent,
    Map(u32),
    Player(u32),
    Objective,
    /// It is a constraint's multiplier, and that constraint's slack is its map.
    Slack(u32),
}

/// A list of named items with bounds.
#[derive(Default)]
pub(super) struct Bounded<T> {
    pub names: Names,
    pub slots: Vec<u32>,
    pub bounds: Vec<(T, T)>,
    /// The bounds as nodes, when the parameters vary.
    pub varying_bounds: Vec<(u32, u32)>,
}

/// A list of named nodes.
#[derive(Default)]
pub(super) struct Named {
    pub names: Names,
    pub slots: Vec<u32>,
}

/// A model under construction.
#[derive(Default)]
pub struct Builder<T> {
    pub(super) graph: Graph<T>,
    pub(super) variables: Bounded<T>,
    pub(super) start: Vec<Option<T>>,
    pub(super) owners: Vec<Owner>,
    pub(super) constraints: Bounded<T>,
    pub(super) parameters: Named,
    pub(super) expressions: Named,
    pub(super) players: Named,
    /// For each player, and for the objective: 1 to minimize, −1 to maximize.
    pub(super) player_signs: Vec<T>,
    pub(super) objective: Option<(u32, T)>,
    /// The products of the sums that are open.
    pub(super) open: Vec<Product<T>>,
    pub(super) row: OpenRow<T>,
    /// Sums that several rows share, by their place in the source and the indices that they use.
    shared: HashMap<(u32, [i64; 3]), Slot>,
    /// The last of those that was built, which the next rows are likeliest to want.
    last_shared: Option<((u32, [i64; 3]), Slot)>,
    /// The statement and index being built, for messages.
    place: (&'static str, Vec<i64>),
    /// Each statement that has terms, with the first of its calls.
    pub(super) statements: Vec<(u32, &'static str)>,
    pub(super) unpaired: Vec<Unpaired>,
    pub(super) ownership: Ownership,
    pub(super) captions: Captions,
    pub(super) kinks: Kinks,
    /// The slots that [`Self::exp`] has made, in order.
    pub(super) exponentials: Vec<u32>,
    pub(super) patches: Patches<T>,
    /// The infinite data, if they are sought.
    pub(super) infinities: Option<Vec<String>>,
}

impl<T: Real> Builder<T> {
    pub(super) fn clear(&mut self) {
        self.graph.clear();
        for items in [&mut self.variables, &mut self.constraints] {
            items.names.clear();
            items.slots.clear();
            items.bounds.clear();
            items.varying_bounds.clear();
        }
        for items in [&mut self.parameters, &mut self.expressions, &mut self.players] {
            items.names.clear();
            items.slots.clear();
        }
        self.start.clear();
        self.owners.clear();
        self.player_signs.clear();
        self.open.clear();
        self.shared.clear();
        self.last_shared = None;
        self.statements.clear();
        self.unpaired.clear();
        self.ownership.clear();
        self.captions.clear();
        self.kinks.clear();
        self.exponentials.clear();
        (self.objective, self.place.0) = (None, "");
    }

    /// Notes which row is being built.
    #[inline]
    pub fn enter(&mut self, statement: &'static str, index: &[i64]) {
        self.place.0 = statement;
        self.place.1.resize(index.len(), 0);
        self.place.1.copy_from_slice(index);
    }

    /// Adds to an error its labels, and the row in which it arose.
    pub(super) fn locate(&self, error: &Error) -> Error {
        let mut message = error.message_showing(|name, index| self.captions.show(name, index));
        if !self.place.0.is_empty() {
            message += &format!(", in `{}`", self.captions.show(self.place.0, &self.place.1));
        }
        Error::new(error.kind(), message)
    }

    /// The error to report, if a `default` has failed at some place for some reason.
    pub fn blame(&mut self, error: Error, default: Option<(&'static str, Error)>) -> Error {
        let Some((place, reason)) = default.filter(|default| default.1.message() != error.message()) else {
            return error;
        };
        self.enter(place, &[]);
        reason
    }

    /// Starts a sum.
    #[inline]
    pub fn open(&self) -> Mark {
        Mark(self.open.len())
    }

    /// Adds `factor` · a · b to the open sum. A factor of 0 leaves no trace in the pattern.
    #[inline]
    pub fn add_product(&mut self, factor: T, a: Slot, b: Slot) {
        if factor != T::zero() {
            self.open.push(Product::new(factor, a.0, b.0));
        }
    }

    /// Adds `factor` · `slot` to the open sum.
    #[inline]
    pub fn add(&mut self, factor: T, slot: Slot) {
        self.add_product(factor, slot, Slot(ONE));
    }

    /// Adds a constant to the open sum.
    #[inline]
    pub fn add_constant(&mut self, value: T) {
        self.add(value, Slot(ONE));
    }

    /// Adds `factor` · `datum` to the open sum. A datum of 0 keeps its place, so that it can change without changing the graph.
    #[inline]
    pub fn add_datum(&mut self, factor: T, datum: T) {
        if factor != T::zero() || !datum.is_finite() {
            self.open.push(Product::new(factor * datum, ONE, ONE));
        }
    }

    #[inline]
    fn transfer(&mut self, mark: Mark) -> usize {
        let start = self.graph.products.len();
        self.graph.products.extend_from_slice(&self.open[mark.0..]);
        self.open.truncate(mark.0);
        start
    }

    #[inline]
    fn follow_sites(&mut self, mark: Mark, start: usize) {
        if self.patches.has_open() {
            self.patches.close_sum(mark.0, start, self.graph.products.len());
        }
    }

    /// Ends a sum.
    pub fn close(&mut self, mark: Mark) -> Slot {
        let start = self.transfer(mark);
        let slot = self.graph.push_sum(start);
        self.follow_sites(mark, start);
        Slot(slot)
    }

    /// Ends a sum, as a factor times a slot.
    pub fn close_scaled(&mut self, mark: Mark) -> (T, Slot) {
        if let &[Product { factor, left, right: ONE }] = &self.open[mark.0..]
            && !self.patches.has_open()
        {
            self.open.pop();
            return (factor, Slot(left));
        }
        let start = self.transfer(mark);
        let (factor, slot) = self.graph.push_scaled_sum(start);
        self.follow_sites(mark, start);
        (factor, Slot(slot))
    }

    /// A nonlinear term.
    #[inline]
    pub fn call<F: Term<K>, const K: usize>(&mut self, arguments: [Slot; K], constants: &[T]) -> Slot {
        if self.statements.last().is_none_or(|last| !std::ptr::eq(last.1, self.place.0)) {
            self.statements.push((self.graph.call_count(), self.place.0));
        }
        Slot(self.graph.push_call(run::<T, F, K>, const { &(F::NAME, F::TREND) }, &arguments, constants))
    }

    /// A slot that holds a constant.
    pub fn constant(&mut self, value: T) -> Slot {
        Slot(self.graph.push(Node::Given, value))
    }

    /// What [`Self::constant`] put in a slot.
    #[inline]
    pub fn value(&self, slot: Slot) -> T {
        self.graph.values[slot.0 as usize]
    }

    /// A shared sum, if it has been built for these indices.
    pub fn recall(&self, key: (u32, [i64; 3])) -> Option<Slot> {
        self.last_shared
            .filter(|last| last.0 == key)
            .map(|last| last.1)
            .or_else(|| self.shared.get(&key).copied())
    }

    /// Keeps a sum for [`Self::recall`].
    pub fn remember(&mut self, key: (u32, [i64; 3]), slot: Slot) -> Slot {
        if let Some((key, slot)) = self.last_shared.replace((key, slot)) {
            self.shared.insert(key, slot);
        }
        slot
    }

    /// Makes a parameter's elements inputs of the graph, to differentiate by.
    pub fn parameter<S: Shape<R, Item = T>, const R: usize>(&mut self, view: &View<'_, S, R>) -> Family<R> {
        let (axes, first) = (view.axes, self.graph.nodes.len());
        self.parameters.names.begin(axes.name, &axes.ranges(), false, false);
        for (_, &value) in view.elements() {
            let slot =
                self.graph.push(Node::Input(Input::Parameter, self.parameters.slots.len() as u32), value);
            self.parameters.slots.push(slot);
            self.parameters.names.push(&[]);
        }
        Family { axes, first }
    }

    /// Declares a family of variables. Each member then needs [`Self::bound`] or [`Self::omit`], in order.
    #[inline]
    pub fn variables<const R: usize>(&mut self, axes: Axes<R>) -> Family<R> {
        self.variables.names.begin(axes.name, &axes.ranges(), false, false);
        self.captions.attach(Namespace::Items, axes.name, &mut self.variables.names);
        let first = self.graph.nodes.len();
        self.push_variables(axes.count());
        Family { axes, first }
    }

    fn push_variables(&mut self, count: usize) {
        let (slot, variable) = (self.graph.nodes.len() as u32, self.variables.slots.len() as u32);
        self.graph
            .nodes
            .extend((variable..variable + count as u32).map(|at| Node::Input(Input::Variable, at)));
        self.graph.values.resize(self.graph.nodes.len(), T::zero());
        self.variables.slots.extend(slot..slot + count as u32);
        self.variables.names.fill(count);
    }

    /// Declares one variable whose name is known only at run time.
    pub fn named_variable(&mut self, name: &str) -> Slot {
        self.variables.names.begin(name, &[], false, false);
        self.push_variable(&[])
    }

    #[inline]
    pub(super) fn push_variable(&mut self, index: &[usize]) -> Slot {
        let slot =
            self.graph.push(Node::Input(Input::Variable, self.variables.slots.len() as u32), T::zero());
        self.variables.slots.push(slot);
        self.variables.names.push(index);
        Slot(slot)
    }

    /// Gives the next variable its bounds and start.
    #[inline]
    pub fn bound(&mut self, lower: T, upper: T, start: Option<T>) {
        self.variables.bounds.push((lower, upper));
        self.start.push(start);
        self.owners.push(Owner::Nobody);
    }

    /// Fixes the next variable at 0, because a filter leaves it out.
    pub fn omit(&mut self) {
        self.variables.bounds.push((T::zero(), T::zero()));
        self.start.push(None);
        self.owners.push(Owner::Absent);
    }

    /// Says how the latest variable's or constraint's bounds depend on the parameters.
    pub fn vary_bounds(&mut self, of_variable: bool, lower: Option<Slot>, upper: Option<Slot>) {
        let items = if of_variable { &mut self.variables } else { &mut self.constraints };
        items.varying_bounds.resize(items.bounds.len() - 1, (ZERO, ZERO));
        items.varying_bounds.push((lower.map_or(ZERO, |slot| slot.0), upper.map_or(ZERO, |slot| slot.0)));
    }

    /// Declares a family of named expressions.
    #[inline]
    pub fn expressions<const R: usize>(&mut self, axes: Axes<R>) -> Family<R> {
        let first = self.expressions.slots.len();
        self.expressions.names.begin(axes.name, &axes.ranges(), false, false);
        self.captions.attach(Namespace::Items, axes.name, &mut self.expressions.names);
        self.expressions.slots.resize(first + axes.count(), NONE);
        self.expressions.names.fill(axes.count());
        Family { axes, first }
    }

    /// Gives a named expression its value.
    #[inline]
    pub fn define<const R: usize>(
        &mut self,
        family: &impl Members<R>,
        index: [i64; R],
        slot: Slot,
    ) -> Result<(), Error> {
        self.expressions.slots[family.position(index)?] = slot.0;
        Ok(())
    }

    /// A named expression's slot.
    #[inline]
    pub fn expression<const R: usize>(
        &self,
        family: &impl Members<R>,
        index: [i64; R],
    ) -> Result<Slot, Error> {
        match self.expressions.slots[family.position(index)?] {
            NONE => Err(Error::invalid_member(
                family.name(),
                &index,
                "is used where it has no value, being filtered out or not yet defined",
            )),
            slot => Ok(Slot(slot)),
        }
    }

    #[inline]
    fn assign(&mut self, variable: Slot, owner: Owner) -> Result<(), Error> {
        let Node::Input(_, variable) = self.graph.nodes[variable.0 as usize] else { return Ok(()) };
        match self.owners[variable as usize] {
            Owner::Nobody => self.owners[variable as usize] = owner,
            Owner::Absent => {}
            Owner::Player(player) if owner == Owner::Player(player) => {}
            _ => return Err(self.owned_twice(variable as usize)),
        }
        Ok(())
    }

    #[cold]
    fn owned_twice(&self, variable: usize) -> Error {
        let name = self.variables.names.label(variable);
        Error::invalid_data(format!("`{name}` is given a map or a player twice"))
    }

    /// Makes `value` the component of Φ that belongs to `variable`.
    #[inline]
    pub fn map(&mut self, variable: Slot, value: Slot) -> Result<(), Error> {
        self.assign(variable, Owner::Map(value.0))
    }

    /// Says which bounds of `variable` do not pair with its component of Φ, which is the file's `row`. Such a
    /// bound must hold, but may not push back.
    pub fn unpair(&mut self, variable: Slot, row: &str, lower: bool, upper: bool) {
        if let Node::Input(_, variable) = self.graph.nodes[variable.0 as usize] {
            self.unpaired.push(Unpaired { row: row.to_owned(), variable: variable as usize, lower, upper });
        }
    }

    /// Starts a family of players. `extents` are the least that its container has.
    pub fn players(&mut self, name: &str, extents: &[usize]) {
        begin_listed(&mut self.players.names, name, extents, false);
        self.captions.attach(Namespace::Players, name, &mut self.players.names);
    }

    /// Adds a player who minimizes `sign` · `objective`.
    pub fn player(&mut self, index: &[usize], objective: Slot, sign: T) {
        self.players.names.push(index);
        self.players.slots.push(objective.0);
        self.player_signs.push(sign);
    }

    /// Lets the latest player choose `variable`.
    pub fn choose(&mut self, variable: Slot) -> Result<(), Error> {
        self.assign(variable, Owner::Player(self.players.slots.len() as u32 - 1))
    }

    /// Leaves the latest family of variables to the objective.
    pub fn optimize_variables(&mut self) {
        let first = self.variables.names.families.last().map_or(0, |family| family.first);
        self.owners[first..].fill(Owner::Objective);
    }

    /// Minimizes `sign` · `objective` over the variables left to it.
    pub fn objective(&mut self, objective: Slot, sign: T) {
        self.objective = Some((objective.0, sign));
    }

    /// Starts a family of constraints, `flipped` if it is written with `>=`.
    pub fn constraints(&mut self, name: &str, extents: &[usize], flipped: bool) {
        begin_listed(&mut self.constraints.names, name, extents, flipped);
        self.captions.attach(Namespace::Constraints, name, &mut self.constraints.names);
    }

    /// Ends a sum as a constraint. Its constants move into the bounds, where they may be infinite.
    pub fn constraint(&mut self, index: &[usize], mark: Mark, lower: Option<T>, upper: Option<T>) {
        let (start, mut constant) = (self.graph.products.len(), T::zero());
        for &product in &self.open[mark.0..] {
            if product.left == ONE {
                constant += product.factor;
            } else {
                self.graph.products.push(product);
            }
        }
        if self.patches.has_open() {
            self.patches.close_row(self.constraints.slots.len(), &self.open, mark.0, (lower, upper));
        }
        self.open.truncate(mark.0);
        self.constraints.names.push(index);
        self.constraints.slots.push(self.graph.push_sum(start));
        self.constraints.bounds.push(shifted((lower, upper), constant));
    }

    /// Refuses a variable that nothing gives a component of Φ.
    pub(super) fn check_owners(&self) -> Result<(), Error> {
        match self.owners.iter().position(|&owner| owner == Owner::Nobody) {
            Some(variable) => Err(Error::invalid_data(format!(
                "`{}` is never given a map or a player",
                self.variables.names.label(variable)
            ))),
            None => Ok(()),
        }
    }
}

pub(super) fn begin_listed(names: &mut Names, name: &str, extents: &[usize], flipped: bool) {
    let axes: [_; MAX_RANK] = std::array::from_fn(|axis| 0..extents.get(axis).copied().unwrap_or(0));
    names.begin(name, &axes[..extents.len()], true, flipped);
}
