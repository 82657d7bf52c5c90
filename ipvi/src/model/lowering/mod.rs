//! From the model that the user wrote to one that the solver can take.
//!
//! The solver's multipliers act on every variable, and no function may use them. So a constraint that is one
//! player's own but holds others' variables, or whose multiplier the model uses, is *lifted*: its multiplier
//! becomes a variable, with the slack as its map.

mod facts;
mod lift;
mod presentation;

pub(super) use lift::Pull;
pub(super) use presentation::Presentation;

use super::builder::Builder;
use super::graph::{NONE, ZERO};
use crate::problem::Lifted;
use crate::{Error, Real};
use facts::Facts;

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
}

#[derive(Default)]
pub(super) struct Lowering<T> {
    facts: Facts,
    rows: Vec<Row<T>>,
    /// By item of the solver's.
    pub hosts: Vec<u32>,
    pub lifted: Vec<Lifted>,
    pub pulls: Vec<Pull>,
    pub presentation: Presentation<T>,
}

impl<T: Real> Lowering<T> {
    /// Rewrites the builder's lists of variables and constraints. Their names stay the user's.
    pub fn run(&mut self, builder: &mut Builder<T>) -> Result<(), Error> {
        self.hosts.clear();
        self.lifted.clear();
        self.pulls.clear();
        if builder.ownership.is_empty() {
            return Ok(());
        }
        builder.graph.evaluate(0..builder.graph.stage());
        self.facts.find(builder);
        self.presentation.load(builder);
        self.take_rows(builder);
        self.lift(builder)?;
        self.give_rows(builder);
        Ok(())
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
            row.shown.inspect(|&shown| self.presentation.add_source(shown, start.len() + position, 1.0));
        }
    }
}
