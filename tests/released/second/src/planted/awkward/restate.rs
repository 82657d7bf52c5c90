//! The same problem in other words.

use ipvi::{DMatrix, Error, Options, Point, Real};
use rand::seq::SliceRandom;

use super::Awkward;
use super::model::{Game, Program};
use crate::planted::dice::Dice;
use crate::planted::{Limits, narrow};

/// The model's variable j is `scales[j]` · (x[`order[j]`] + `shifts[j]`).
#[derive(Clone, Debug)]
pub struct Restatement {
    order: Vec<usize>,
    scales: Vec<f64>,
    shifts: Vec<f64>,
    /// Each of the model's rows, as a multiple of one of the problem's.
    rows: Vec<(usize, f64)>,
    /// A lone objective is written as one player.
    as_player: bool,
}

impl Restatement {
    /// Shifts, rescales and reorders the variables, repeats rows, and may swap `minimize` for a `player`.
    pub fn new(problem: &Awkward, seed: u64, limits: Limits) -> Self {
        let (dice, n) = (&mut Dice::new(!seed), problem.cost.len());
        let mut order: Vec<usize> = (0..n).collect();
        let mut rows: Vec<(usize, f64)> = (0..problem.rows.len()).map(|row| (row, 1.0)).collect();
        if dice.chance(0.3) {
            for row in 0..problem.rows.len() {
                if dice.chance(0.5) {
                    rows.push((row, dice.positive()));
                }
            }
        }
        order.shuffle(&mut dice.0);
        rows.shuffle(&mut dice.0);
        Self {
            order,
            scales: dice.scales(n, limits.scale),
            shifts: dice.shifts(n, limits.shift),
            rows,
            as_player: dice.chance(0.5),
        }
    }

    /// The problem's variables, from the model's.
    pub(super) fn undo(&self, z: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; z.len()];
        (0..z.len()).for_each(|j| x[self.order[j]] = z[j] / self.scales[j] - self.shifts[j]);
        x
    }

    pub(super) fn solve<T: Real>(&self, problem: &Awkward, options: &Options) -> Result<Point, Error> {
        let (n, order, Awkward { terms, sites, .. }) = (self.order.len(), &self.order, problem);
        let list = |len: usize, value: &dyn Fn(usize) -> f64| {
            (0..len).map(|at| narrow::<T>(value(at))).collect::<Vec<T>>()
        };
        let table = |rows: usize, columns: usize, value: &dyn Fn(usize, usize) -> f64| {
            DMatrix::from_fn(rows, columns, |i, j| narrow::<T>(value(i, j)))
        };
        let moved =
            |value: &dyn Fn(usize) -> f64| list(n, &|j| self.scales[j] * (value(order[j]) + self.shifts[j]));
        let place = |variable: usize| order.iter().position(|&at| at == variable).unwrap_or(0);
        let row = |i: usize| (&problem.rows[self.rows[i].0], self.rows[i].1);
        let players = problem.owners.iter().max().map_or(1, |last| last + 1);
        macro_rules! solve {
            ($model:ident) => {
                $model {
                    n,
                    terms: terms.len(),
                    sites: sites.len(),
                    rows: self.rows.len(),
                    players,
                    scale: list(n, &|j| self.scales[j]),
                    shift: list(n, &|j| self.shifts[j]),
                    lower: moved(&|j| problem.bounds[j].0),
                    upper: moved(&|j| problem.bounds[j].1),
                    from: problem
                        .start
                        .as_ref()
                        .map_or_else(|| list(n, &|_| 0.0), |start| moved(&|j| start[j])),
                    cost: list(n, &|j| problem.cost[order[j]]),
                    skew: table(n, n, &|i, j| problem.skew[(order[i], order[j])]),
                    owned: (0..players)
                        .map(|p| (0..n).filter(|&j| problem.owners[order[j]] == p).collect())
                        .collect(),
                    shape: terms.iter().map(|term| term.0 as usize).collect(),
                    weight: list(terms.len(), &|k| terms[k].1),
                    slope: table(terms.len(), n, &|k, j| terms[k].2.slope[order[j]]),
                    constant: list(terms.len(), &|k| terms[k].2.constant),
                    pull: list(sites.len(), &|s| sites[s].0),
                    axis: sites.iter().map(|site| place(site.1[0])).collect(),
                    other_axis: sites.iter().map(|site| place(site.1[1])).collect(),
                    site: table(sites.len(), 2, &|s, axis| sites[s].2[axis]),
                    row: table(self.rows.len(), n, &|i, j| row(i).1 * row(i).0.0[order[j]]),
                    least: list(self.rows.len(), &|i| row(i).1 * row(i).0.1),
                    most: list(self.rows.len(), &|i| row(i).1 * row(i).0.2),
                }
                .solve_with(options)
                .map(|solution| solution.point().clone())
            };
        }
        if players > 1 || self.as_player { solve!(Game) } else { solve!(Program) }
    }
}
