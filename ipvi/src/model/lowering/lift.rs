//! Making variables of multipliers.

use super::{Lowering, Row};
use crate::linalg::budget;
use crate::model::builder::{Builder, Owner};
use crate::model::graph::{Input, Node, ONE, Product, ZERO};
use crate::model::ownership::Dual;
use crate::problem::{Lifted, is_infinite_bound};
use crate::{Error, Real};

/// `sign` · `multiplier` times the gradient of `row` belongs to the conditions of `owner`, or of everyone.
#[derive(Clone, Copy)]
pub(in crate::model) struct Pull {
    pub owner: u32,
    pub row: u32,
    pub multiplier: u32,
    pub sign: f64,
}

fn sort_by_owner(pulls: &mut [Pull]) {
    pulls.sort_by_key(|pull| pull.owner);
}

impl<T: Real> Lowering<T> {
    /// Takes the rows that have to be lifted out of the list.
    pub(super) fn lift(&mut self, builder: &mut Builder<T>) -> Result<(), Error> {
        let (mut rows, mut kept) = (std::mem::take(&mut self.rows), 0);
        check_duals(builder)?;
        for at in 0..rows.len() {
            budget::pace(1)?;
            let row = rows[at];
            let dual = row.dual(builder);
            if dual.is_none() && self.facts[row.slot].movers.suit(row.owner) {
                (rows[kept], kept) = (row, kept + 1);
            } else {
                self.lift_row(builder, &row, dual)?;
            }
        }
        rows.truncate(kept);
        self.rows = rows;
        sort_by_owner(&mut self.pulls);
        Ok(())
    }

    /// Frees the lifted multipliers and makes their slacks constraints that need not be convex, so that only the
    /// affine ones can enter a proof. Drops the goals. False if nothing was lifted.
    pub fn unlift(&mut self, builder: &mut Builder<T>) -> bool {
        for variable in builder.start.len() - self.lifted.len()..builder.start.len() {
            let (Owner::Slack(slack), limits) =
                (builder.owners[variable], &mut builder.variables.bounds[variable])
            else {
                continue;
            };
            builder.ownership.nonconvex.push(builder.constraints.slots.len());
            builder.constraints.slots.push(slack);
            builder
                .constraints
                .bounds
                .push((T::zero(), if limits.0 < T::zero() { T::zero() } else { T::infinity() }));
            self.hosts.push(self.hosts[variable]);
            *limits = (T::neg_infinity(), T::infinity());
        }
        builder.players.slots.clear();
        builder.objective = None;
        !std::mem::take(&mut self.lifted).is_empty()
    }

    /// Each finite bound gets a multiplier that is not negative, and an equality one that is free.
    fn lift_row(&mut self, builder: &mut Builder<T>, row: &Row<T>, dual: Option<Dual>) -> Result<(), Error> {
        let (lower, upper) = row.bounds;
        let name = |builder: &Builder<T>| {
            builder.constraints.names.label(row.host as usize - builder.variables.names.len())
        };
        if let Some(fault) = crate::problem::fault_of_bounds(lower, upper) {
            return Err(Error::invalid_data(format!("`{}` has {fault}", name(builder))));
        }
        for (side, sign, bound, varying) in
            [(0, -1.0, lower, row.varying_bounds.0), (1, 1.0, upper, row.varying_bounds.1)]
        {
            if is_infinite_bound(bound) && lower < upper || side == 0 && lower == upper {
                continue;
            }
            let graph = &mut builder.graph;
            let multiplier = dual.map_or_else(|| graph.push(Node::Given, T::zero()), |dual| dual.sides[side]);
            if !matches!(graph.nodes[multiplier as usize], Node::Given) {
                return Err(Error::invalid_data(format!(
                    "`{}` is stated twice, so `dual` has no one value",
                    name(builder)
                )));
            }
            let (variable, start, factor) = (builder.start.len(), graph.products.len(), T::of(sign));
            graph.nodes[multiplier as usize] = Node::Input(Input::Variable, variable as u32);
            let bound = if varying == ZERO {
                Product::new(factor * bound, ONE, ONE)
            } else {
                Product::new(factor, varying, ONE)
            };
            graph.products.extend([bound, Product::new(-factor, row.slot, ONE)]);
            builder.owners.push(Owner::Slack(graph.push_sum(start)));
            builder.variables.slots.push(multiplier);
            builder
                .variables
                .bounds
                .push((if lower == upper { T::neg_infinity() } else { T::zero() }, T::infinity()));
            builder.start.push(None);
            self.hosts.push(row.host);
            self.lifted.push(Lifted {
                owner: row.owner,
                is_nonconvex: row.is_nonconvex,
                is_read: dual.is_some(),
                is_hidden: row.shown.is_none(),
            });
            self.pulls.push(Pull { owner: row.owner, row: row.slot, multiplier, sign });
            row.shown.inspect(|&shown| self.presentation.add_source(shown, variable, sign));
        }
        Ok(())
    }
}

/// A member that a filter leaves out has a multiplier of 0, but one beyond the family's range is a mistake.
fn check_duals<T: Real>(builder: &Builder<T>) -> Result<(), Error> {
    let names = &builder.constraints.names;
    let is_outside = |(family, index): &&(usize, Vec<usize>)| {
        index.iter().enumerate().any(|(axis, &at)| at >= names.axis(&names.families[*family], axis).end)
    };
    match builder.ownership.duals.keys().find(is_outside) {
        Some((family, index)) => Err(Error::invalid_data(format!(
            "`dual({})` is out of range",
            names.label_at(*family, index.iter().map(|&at| at as i64))
        ))),
        None => Ok(()),
    }
}
