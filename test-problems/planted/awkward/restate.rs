//! The same problem in other words.

use ipvi::{DMatrix, Error, Options, Point, Real};
use rand::seq::SliceRandom;

use super::Awkward;
use super::model::{Game, Program};
use crate::law::Restatement;
use crate::planted::dice::Dice;
use crate::planted::{Limits, narrow};

impl Awkward {
    /// The planted set's: it shifts bounded variables too, and leaves the objective's unit alone.
    pub fn restatement(&self, seed: u64, limits: Limits) -> Restatement {
        let (dice, n) = (&mut Dice::new(!seed), self.cost.len());
        let mut order: Vec<usize> = (0..n).collect();
        let mut rows: Vec<(usize, f64)> = (0..self.rows.len()).map(|row| (row, 1.0)).collect();
        if dice.chance(0.3) {
            for row in 0..self.rows.len() {
                if dice.chance(0.5) {
                    rows.push((row, dice.positive()));
                }
            }
        }
        order.shuffle(&mut dice.0);
        rows.shuffle(&mut dice.0);
        Restatement {
            order,
            scales: dice.scales(n, limits.scale),
            shifts: dice.shifts(n, limits.shift),
            constraints: rows,
            weights: vec![1.0; n],
            column_shifts: vec![0.0; n],
            as_player: dice.chance(0.5),
        }
    }

    pub(super) fn solve_model<T: Real>(
        &self,
        restatement: &Restatement,
        options: &Options,
    ) -> Result<Point, Error> {
        let Restatement { order, scales, shifts, constraints, .. } = restatement;
        let (n, Self { terms, sites, .. }) = (order.len(), self);
        let list = |len: usize, value: &dyn Fn(usize) -> f64| {
            (0..len).map(|at| narrow::<T>(value(at))).collect::<Vec<T>>()
        };
        let table = |rows: usize, columns: usize, value: &dyn Fn(usize, usize) -> f64| {
            DMatrix::from_fn(rows, columns, |i, j| narrow::<T>(value(i, j)))
        };
        let moved = |value: &dyn Fn(usize) -> f64| restatement.forward_all::<T>(value);
        let (place, weight) = (|variable: usize| restatement.place(variable), restatement.weights[0]);
        let row = |i: usize| (&self.rows[constraints[i].0], constraints[i].1);
        let players = self.owners.iter().max().map_or(1, |last| last + 1);
        macro_rules! solve {
            ($model:ident) => {
                $model {
                    n,
                    terms: terms.len(),
                    sites: sites.len(),
                    rows: constraints.len(),
                    players,
                    scale: list(n, &|j| scales[j]),
                    shift: list(n, &|j| shifts[j]),
                    lower: moved(&|j| self.bounds[j].0),
                    upper: moved(&|j| self.bounds[j].1),
                    from: self.start.as_ref().map_or_else(|| list(n, &|_| 0.0), |start| moved(&|j| start[j])),
                    cost: list(n, &|j| weight * self.cost[order[j]]),
                    skew: table(n, n, &|i, j| weight * self.skew[(order[i], order[j])]),
                    owned: (0..players)
                        .map(|p| (0..n).filter(|&j| self.owners[order[j]] == p).collect())
                        .collect(),
                    shape: terms.iter().map(|term| term.0 as usize).collect(),
                    weight: list(terms.len(), &|k| weight * terms[k].1),
                    slope: table(terms.len(), n, &|k, j| terms[k].2.slope[order[j]]),
                    constant: list(terms.len(), &|k| terms[k].2.constant),
                    pull: list(sites.len(), &|s| weight * sites[s].0),
                    axis: sites.iter().map(|site| place(site.1[0])).collect(),
                    other_axis: sites.iter().map(|site| place(site.1[1])).collect(),
                    site: table(sites.len(), 2, &|s, axis| sites[s].2[axis]),
                    row: table(constraints.len(), n, &|i, j| row(i).1 * row(i).0.0[order[j]]),
                    least: list(constraints.len(), &|i| row(i).1 * row(i).0.1),
                    most: list(constraints.len(), &|i| row(i).1 * row(i).0.2),
                }
                .solve_with(options)
                .map(|solution| solution.point().clone())
            };
        }
        if players > 1 || restatement.as_player { solve!(Game) } else { solve!(Program) }
    }
}
