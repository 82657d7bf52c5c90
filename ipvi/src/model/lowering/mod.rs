//! From the model that the user wrote to one that the solver can take.
//!
//! The solver needs smooth functions. So each kink in a goal or a constraint is *rewritten* as a variable, with
//! rows or a cone.
//!
//! The solver's multipliers act on every variable, and no function may use them. So a constraint that is one
//! player's own but holds others' variables, or whose multiplier the model uses, is *lifted*: its multiplier
//! becomes a variable, with the slack as its map.

mod facts;
mod lift;
mod presentation;
mod pressure;
mod remainder;
mod rewrite;
mod sign;

pub(super) use lift::Pull;
pub(super) use presentation::Presentation;

use super::builder::Builder;
use super::graph::{NONE, ZERO};
use super::ownership::Dual;
use crate::problem::Lifted;
use crate::problem::cones::Cone;
use crate::problem::names::Names;
use crate::{Error, Real};
use facts::Facts;
use pressure::Use;
use remainder::Remainders;

/// What to make of a norm in a player's problem that holds others' variables too. As a cone it has to be lifted,
/// which spoils a monotone game; as a function it cannot be solved on its kink.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CoupledNorms {
    Functions,
    Cones,
}

/// A constraint on its way to the solver.
#[derive(Clone, Copy)]
struct Row<T> {
    slot: u32,
    bounds: (T, T),
    /// The bounds as nodes, or [`ZERO`] where they do not vary.
    varying_bounds: (u32, u32),
    /// [`NONE`] if it is shared.
    owner: u32,
    is_nonconvex: bool,
    /// The user's item that it belongs to, and the user's constraint whose multiplier it has.
    host: u32,
    shown: Option<usize>,
    shown_sign: f64,
    /// The number of rows of the cone that it is the head of, or 0.
    cone: usize,
}

impl<T> Row<T> {
    /// A row that the user did not write.
    fn hidden(slot: u32, bounds: (T, T), owner: u32, Use { host, is_nonconvex, .. }: Use) -> Self {
        Self {
            slot,
            bounds,
            varying_bounds: (ZERO, ZERO),
            owner,
            is_nonconvex,
            host,
            shown: None,
            shown_sign: 1.0,
            cone: 0,
        }
    }

    /// Its multiplier, if the model uses that.
    fn dual(&self, builder: &Builder<T>) -> Option<Dual> {
        let shown = self.shown.filter(|_| !builder.ownership.duals.is_empty())?;
        let (family, index) = builder.constraints.names.listed_index(shown);
        builder.ownership.duals.get(&(family, index.to_vec())).copied()
    }
}

#[derive(Default)]
pub(super) struct Lowering<T> {
    facts: Facts,
    remainders: Remainders,
    rows: Vec<Row<T>>,
    has_start: bool,
    /// What the players and then the objective have become, and their names.
    goals: Vec<u32>,
    pub goal_names: Names,
    pub cones: Vec<Cone>,
    /// By item of the solver's.
    pub hosts: Vec<u32>,
    pub lifted: Vec<Lifted>,
    pub pulls: Vec<Pull>,
    pub presentation: Presentation<T>,
}

impl<T: Real> Lowering<T> {
    /// Rewrites the builder's lists of variables and constraints. Their names stay the user's.
    pub fn run(&mut self, builder: &mut Builder<T>, norms: CoupledNorms) -> Result<(), Error> {
        self.facts.clear();
        self.remainders.clear();
        self.facts.keeps_coupled_norms = norms == CoupledNorms::Functions;
        self.hosts.clear();
        self.lifted.clear();
        self.pulls.clear();
        self.goals.clear();
        self.goal_names.clear();
        self.cones.clear();
        if builder.ownership.is_empty() && builder.kinks.all().is_empty() {
            return Ok(());
        }
        let Builder { graph, variables, start, .. } = &mut *builder;
        for ((&slot, &(lower, upper)), start) in variables.slots.iter().zip(&variables.bounds).zip(&*start) {
            graph.values[slot as usize] = start.unwrap_or(T::zero()).max(lower).min(upper);
        }
        self.has_start = start.iter().any(Option::is_some);
        self.facts.extend(builder);
        self.presentation.load(builder);
        self.take_rows(builder);
        if !builder.kinks.all().is_empty() {
            self.take_goals(builder);
            self.rewrite(builder)?;
        }
        self.lift(builder)?;
        self.give_rows(builder);
        Ok(())
    }

    /// The solver's form of the user's goal in `slot`, which has this `number` among the players and the objective.
    #[inline]
    pub fn goal(&self, number: usize, slot: u32) -> u32 {
        self.goals.get(number).copied().unwrap_or(slot)
    }

    fn take_goals(&mut self, builder: &Builder<T>) {
        self.goals.extend(
            builder.players.slots.iter().chain(builder.objective.as_ref().map(|objective| &objective.0)),
        );
        self.goal_names.copy_from(&builder.players.names);
        if let Some((_, sign)) = builder.objective {
            self.goal_names.begin(if sign < T::zero() { "maximize" } else { "minimize" }, &[], false, false);
            self.goal_names.push(&[]);
        }
    }

    /// The nodes that only a player who does not move them can reach, in order.
    pub fn foreign(&self) -> &[u32] {
        &self.remainders.foreign
    }

    pub fn has_kept_a_norm(&self) -> bool {
        self.facts.has_kept_a_norm.get()
    }

    /// Whether the solver's items are not the user's.
    pub fn is_used(&self) -> bool {
        !self.hosts.is_empty()
    }

    fn take_rows(&mut self, builder: &mut Builder<T>) {
        let (Builder { constraints, ownership, start, .. }, rows) = (builder, &mut self.rows);
        self.hosts.extend(0..start.len() as u32);
        rows.clear();
        rows.extend(constraints.slots.iter().zip(&constraints.bounds).enumerate().map(
            |(row, (&slot, &bounds))| Row {
                slot,
                bounds,
                varying_bounds: constraints.varying_bounds.get(row).copied().unwrap_or((ZERO, ZERO)),
                owner: NONE,
                is_nonconvex: false,
                host: (start.len() + row) as u32,
                shown: Some(row),
                shown_sign: 1.0,
                cone: 0,
            },
        ));
        ownership.owned.iter().for_each(|&(row, player)| rows[row].owner = player);
        ownership.nonconvex.iter().for_each(|&row| rows[row].is_nonconvex = true);
    }

    fn give_rows(&mut self, builder: &mut Builder<T>) {
        let Builder { constraints, ownership, start, .. } = builder;
        constraints.slots.clear();
        constraints.bounds.clear();
        constraints.varying_bounds.clear();
        ownership.nonconvex.clear();
        for (position, row) in self.rows.iter().enumerate() {
            constraints.slots.push(row.slot);
            constraints.bounds.push(row.bounds);
            constraints.varying_bounds.push(row.varying_bounds);
            ownership.nonconvex.extend(row.is_nonconvex.then_some(position));
            self.hosts.push(row.host);
            row.shown.inspect(|&shown| {
                self.presentation.add_source(shown, start.len() + position, row.shown_sign)
            });
            self.cones.extend((row.cone > 0).then_some(position..position + row.cone));
        }
    }
}
