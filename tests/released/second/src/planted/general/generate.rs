//! Choosing a solution first, and then a problem that it solves.

use ipvi::nalgebra::{DMatrix, DVector};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::{Bend, Planted, Row};
use crate::planted::Limits;
use crate::planted::dice::Dice;

const INFINITY: f64 = f64::INFINITY;

/// Which difficulties a problem may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipe {
    /// All: linear and nonlinear, symmetric and skew, singular, dependent and weakly active rows,
    /// scales from 1e-6 to 1e6, far starts and infeasible twins.
    Anything,
    /// The same without the scales and the far starts.
    WellScaled,
    /// The paper's assumptions (strongly monotone, an interior, strict complementarity), always with
    /// dependent active constraints.
    Theorem,
}

impl Planted {
    /// The problem for a seed.
    pub fn new(seed: u64, recipe: Recipe) -> Self {
        let dice = &mut Dice::new(seed);
        let digits = if recipe == Recipe::Anything { 6.0 } else { 0.0 };
        let n = if dice.chance(0.05) { dice.0.random_range(30..60) } else { dice.0.random_range(2..16) };
        let solution = dice.vector(n);
        let (matrix, unique) = monotone_matrix(dice, n, recipe);
        let choices: &[Bend] = if dice.chance(0.5) {
            &[Bend::None]
        } else {
            &[Bend::None, Bend::Cubic, Bend::Exponential, Bend::Arctangent, Bend::Saturating]
        };
        let bends = (0..n).map(|_| *choices.choose(&mut dice.0).unwrap_or(&Bend::None)).collect();
        let distance = if recipe == Recipe::Anything && dice.chance(0.3) {
            10f64.powf(dice.0.random_range(1.0..2.0))
        } else {
            1.0
        };
        let start = dice.chance(0.7).then(|| dice.vector(n) * distance);
        let mut planted = Self {
            matrix,
            offset: DVector::zeros(n),
            bends,
            bounds: Vec::new(),
            rows: Vec::new(),
            start,
            variable_scales: dice.scales(n, digits),
            shifts: vec![0.0; n],
            row_scales: Vec::new(),
            map_scale: dice.scales(1, digits)[0],
            solution,
            unique,
            feasible: true,
        };
        // For the theorem, every active side faces away from this direction, which so leads inside.
        let inward = (recipe == Recipe::Theorem).then(|| dice.vector(n));
        let reaction = planted.add_bounds(dice, inward.as_ref()) + planted.add_rows(dice, inward.as_ref());
        planted.offset = -planted.map(&planted.solution) - reaction;
        if recipe != Recipe::Theorem && dice.chance(0.15) {
            planted.contradict(dice);
        }
        planted.row_scales = dice.scales(planted.rows.len(), digits);
        planted
    }

    /// The same problem, perhaps with its variables shifted. A start moves along.
    #[must_use]
    pub fn shifted(mut self, seed: u64, limits: Limits) -> Self {
        self.shifts = Dice::new(!seed).shifts(self.shifts.len(), limits.shift);
        // The exponentials overflow far from the solution.
        if self.shifts[0] != 0.0 && !(self.has_affine_map() && self.rows.iter().all(Row::is_affine)) {
            self.start.get_or_insert_with(|| DVector::zeros(self.shifts.len()));
        }
        self
    }

    /// Returns the bounds' net multipliers.
    fn add_bounds(&mut self, dice: &mut Dice, inward: Option<&DVector<f64>>) -> DVector<f64> {
        let share = [0.0, 0.5, 1.0][dice.0.random_range(0..3)];
        DVector::from_fn(self.solution.len(), |j, _| {
            let (x, at_upper) =
                (self.solution[j], inward.map_or_else(|| dice.chance(0.3), |inward| inward[j] < 0.0));
            let (near, multiplier) = side(dice, inward.is_some());
            let far = if dice.chance(0.3) { dice.positive() } else { INFINITY };
            let (bounds, multiplier) = match () {
                () if !dice.chance(share) => ((-INFINITY, INFINITY), 0.0),
                () if inward.is_none() && dice.chance(0.03) => ((x, x), multiplier),
                () if at_upper => ((x - far, x + near), multiplier),
                () => ((x - near, x + far), -multiplier),
            };
            self.bounds.push(bounds);
            multiplier
        })
    }

    /// Returns Σ νᵢ ∇cᵢ.
    fn add_rows(&mut self, dice: &mut Dice, inward: Option<&DVector<f64>>) -> DVector<f64> {
        let (n, x) = (self.solution.len(), &self.solution);
        let count = if inward.is_some() {
            dice.0.random_range(2..=n)
        } else if dice.chance(0.2) {
            0
        } else {
            dice.0.random_range(1..=n)
        };
        let curved = inward.is_some() || dice.chance(0.5);
        let (mut reaction, mut active) = (DVector::zeros(n), Vec::<Row>::new());
        for index in 0..count {
            let mut row = random_row(dice, n, curved);
            let dependent = !active.is_empty() && (dice.chance(0.3) || (inward.is_some() && index == 1));
            if dependent {
                // The same gradient as some active rows at the solution, but a different one beside it.
                let wanted: DVector<f64> = (0..2)
                    .map(|_| active[dice.0.random_range(0..active.len())].gradient(x) * dice.positive())
                    .sum();
                row.linear += wanted - row.gradient(x);
            } else if inward.is_some_and(|inward| row.gradient(x).dot(inward) > 0.0) {
                row.linear -= row.gradient(x) * 2.0;
            }
            let (slack, mut multiplier) = if inward.is_some() && index < 2 {
                (0.0, dice.positive())
            } else {
                side(dice, inward.is_some())
            };
            let value = row.value(x);
            row.upper = value + slack;
            if row.is_affine() && inward.is_none() && dice.chance(0.3) {
                (row.lower, row.upper, multiplier) = (value, value, dice.positive() - 1.0);
                if dice.chance(0.3) {
                    self.rows.push(Row {
                        linear: &row.linear * 2.0,
                        lower: 2.0 * value,
                        upper: 2.0 * value,
                        ..row.clone()
                    });
                }
            } else if row.is_affine() && dice.chance(0.2) {
                row.lower = value - dice.positive();
            }
            reaction += row.gradient(x) * multiplier;
            active.extend((row.upper == value).then(|| row.clone()));
            self.rows.push(row);
        }
        reaction
    }

    /// Adds a row that some others rule out: a convex row lies above its tangent plane.
    fn contradict(&mut self, dice: &mut Dice) {
        let (n, x) = (self.solution.len(), &self.solution);
        if self.rows.is_empty() {
            let row = random_row(dice, n, false);
            self.rows.push(Row { upper: row.value(x), ..row });
        }
        let mut opposite = Row {
            linear: DVector::zeros(n),
            lower: 10f64.powf(dice.0.random_range(-2.0..1.0)),
            upper: INFINITY,
            ..random_row(dice, n, false)
        };
        for _ in 0..dice.0.random_range(1..=3) {
            let (row, weight) = (&self.rows[dice.0.random_range(0..self.rows.len())], dice.positive());
            opposite.linear += row.gradient(x) * weight;
            opposite.lower += weight * (row.upper - row.value(x) + row.gradient(x).dot(x));
        }
        self.rows.push(opposite);
        self.feasible = false;
    }
}

/// The slack and the multiplier of an active, an inactive or (unless `strict`) a weakly active side.
fn side(dice: &mut Dice, strict: bool) -> (f64, f64) {
    match dice.0.random_range(0..10) {
        0 | 1 if !strict => (0.0, 0.0),
        0..=5 => (0.0, dice.positive()),
        _ => (dice.positive(), 0.0),
    }
}

/// A matrix with a positive semidefinite symmetric part, and whether that part is definite.
fn monotone_matrix(dice: &mut Dice, n: usize, recipe: Recipe) -> (DMatrix<f64>, bool) {
    let definite = recipe == Recipe::Theorem || dice.chance(0.5);
    let rank = if definite {
        n
    } else if dice.chance(0.4) {
        0
    } else {
        dice.0.random_range(1..n)
    };
    let (root, turn) = (dice.matrix(rank, n), dice.matrix(n, n));
    let skew = if dice.chance(0.5) { 1.0 / (n as f64).sqrt() } else { 0.0 };
    (
        root.tr_mul(&root) / n as f64
            + DMatrix::identity(n, n) * if definite { 0.1 } else { 0.0 }
            + (&turn - turn.transpose()) * skew,
        definite,
    )
}

fn random_row(dice: &mut Dice, n: usize, curved: bool) -> Row {
    let rank = if curved && dice.chance(0.6) { dice.0.random_range(1..=n) } else { 0 };
    let weight = if curved && dice.chance(0.25) { dice.positive() } else { 0.0 };
    let unit = 1.0 / (n as f64).sqrt();
    Row {
        linear: dice.vector(n),
        factor: dice.matrix(rank, n) * unit,
        weight,
        exponent: dice.vector(n) * (0.5 * unit),
        lower: -INFINITY,
        upper: INFINITY,
    }
}
