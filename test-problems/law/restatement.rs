//! The same problem in other words, and the way back.

use ipvi::nalgebra::DVector;
use ipvi::{Point, Real};
use rand::seq::SliceRandom;

use super::Outline;
use super::allowance::largest_shift;
use crate::planted::dice::Dice;
use crate::planted::{narrow, widen};

/// The most digits of a scale, either way.
const DIGITS: f64 = 6.0;

/// The restated variable j is `scales[j]` · (x[`order[j]`] + `shifts[j]`).
#[derive(Clone, Debug)]
pub struct Restatement {
    pub order: Vec<usize>,
    pub scales: Vec<f64>,
    pub shifts: Vec<f64>,
    /// Each restated constraint, as a multiple of an original one.
    pub constraints: Vec<(usize, f64)>,
    /// By original variable: the factor on its objective, payoff or map row.
    pub weights: Vec<f64>,
    /// By original variable: what is added to its data column. The intercept makes up for it.
    pub column_shifts: Vec<f64>,
    /// A lone objective is written as one player.
    pub as_player: bool,
}

/// A point in the original terms.
#[derive(Clone, Debug)]
pub struct Answer {
    pub values: DVector<f64>,
    /// By row: positive at its upper bound and negative at its lower one.
    pub multipliers: DVector<f64>,
}

impl Answer {
    /// The largest difference from `solution`, each beside its own size.
    pub fn distance(&self, solution: &[f64]) -> f64 {
        let errors = self.values.iter().zip(solution).map(|(found, x)| (found - x).abs() / (1.0 + x.abs()));
        errors.max_by(f64::total_cmp).unwrap_or(0.0)
    }
}

impl Restatement {
    /// The problem as it stands.
    pub fn identity(outline: &Outline) -> Self {
        let n = outline.is_free.len();
        Self {
            order: (0..n).collect(),
            scales: vec![1.0; n],
            shifts: vec![0.0; n],
            constraints: (0..outline.constraints.len()).map(|constraint| (constraint, 1.0)).collect(),
            weights: vec![1.0; n],
            column_shifts: vec![0.0; n],
            as_player: false,
        }
    }

    /// Any mixture of the restatements, in numbers that `T` holds exactly.
    pub fn new<T: Real>(outline: &Outline, seed: u64) -> Self {
        let (dice, n) = (&mut Dice::new(!seed), outline.is_free.len());
        // Powers of two round nothing, so a conflict or a ray stays exact.
        let is_exact = outline.is_delicate || outline.truth.is_some();
        let held =
            |scale: f64| if is_exact { scale.log2().round().exp2() } else { widen::<T>(narrow(scale)) };
        let mut scales = |len: usize| dice.scales(len, DIGITS).into_iter().map(held).collect::<Vec<f64>>();
        let by_goal = scales(n);
        let mut restatement = Self {
            scales: scales(n),
            constraints: scales(outline.constraints.len()).into_iter().enumerate().collect(),
            weights: outline.goals.iter().map(|&goal| by_goal[goal]).collect(),
            as_player: dice.chance(0.5),
            ..Self::identity(outline)
        };
        if dice.chance(0.3) {
            restatement.repeat_constraints(dice);
        }
        restatement.order.shuffle(&mut dice.0);
        restatement.constraints.shuffle(&mut dice.0);
        if dice.chance(if outline.has_columns { 0.8 } else { 0.5 }) {
            restatement.shift::<T>(outline, dice);
        }
        restatement
    }

    /// A copy differs by a power of two, so that it is parallel after rounding too.
    fn repeat_constraints(&mut self, dice: &mut Dice) {
        for (constraint, factor) in self.constraints.clone() {
            if dice.chance(0.5) {
                let power = dice.whole(0..4) as f64;
                self.constraints
                    .push((constraint, factor * if factor > 1.0 { -power } else { power }.exp2()));
            }
        }
    }

    /// Shifts the data columns or the free variables. Both together would shift an intercept by their product.
    fn shift<T: Real>(&mut self, outline: &Outline, dice: &mut Dice) {
        let size = largest_shift::<T>(outline).max(1.0).powf(1.0 - dice.magnitude(-1.0..0.0).log10().powi(2));
        let of_columns = outline.has_columns && dice.chance(0.8);
        for (j, &variable) in self.order.iter().enumerate() {
            let shift = widen::<T>(narrow((size * dice.sign() * dice.positive() / 2.0).trunc()));
            if of_columns && variable > 0 {
                self.column_shifts[variable] = shift;
            } else if !of_columns && outline.is_free[variable] {
                self.shifts[j] = shift;
            }
        }
    }

    pub(super) fn largest_shift(&self) -> f64 {
        self.shifts.iter().chain(&self.column_shifts).fold(0.0, |largest, shift| shift.abs().max(largest))
    }

    /// Whether all goals have one factor, which keeps a map monotone.
    pub(super) fn has_one_weight(&self) -> bool {
        self.weights.iter().all(|&weight| weight == self.weights[0])
    }

    /// Where an original variable stands among the restated ones.
    pub fn place(&self, variable: usize) -> usize {
        self.order.iter().position(|&at| at == variable).expect("the order lists every variable")
    }

    /// The restated variable j, if its original has this value.
    pub fn forward<T: Real>(&self, j: usize, value: f64) -> T {
        narrow(self.scales[j] * (value + self.shifts[j]))
    }

    /// Bounds or a start for the restated variables, from those by original variable.
    pub fn forward_all<T: Real>(&self, value: impl Fn(usize) -> f64) -> Vec<T> {
        self.order.iter().enumerate().map(|(j, &variable)| self.forward(j, value(variable))).collect()
    }

    /// The original variables, from the restated ones.
    pub fn undo_values(&self, z: &[f64]) -> DVector<f64> {
        let mut x = DVector::zeros(z.len());
        (0..z.len()).for_each(|j| x[self.order[j]] = z[j] / self.scales[j] - self.shifts[j]);
        let shifted = self.column_shifts.iter().zip(&x).filter(|(shift, _)| **shift != 0.0);
        x[0] += shifted.map(|(shift, coefficient)| shift * coefficient).sum::<f64>();
        x
    }

    /// Each restated row's original, and its factor.
    pub fn rows(&self, outline: &Outline) -> Vec<(usize, f64)> {
        let rows =
            |&(constraint, factor): &(usize, f64)| outline.rows_of(constraint).map(move |row| (row, factor));
        self.constraints.iter().flat_map(rows).collect()
    }

    /// The original point. The copies of a row pool their multipliers.
    pub fn undo(&self, outline: &Outline, point: &Point) -> Answer {
        let mut multipliers = DVector::zeros(outline.constraints.iter().sum());
        for ((row, factor), entry) in self.rows(outline).into_iter().zip(point.constraints()) {
            multipliers[row] += entry.multiplier * factor / self.weights[0];
        }
        Answer { values: self.undo_values(point.values()), multipliers }
    }
}
