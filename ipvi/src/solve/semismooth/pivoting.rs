//! Complementary pivoting for a linear problem on a box, from any point of it (van der Laan and Talman, 1987).
//!
//! It follows the solutions of F = q + My over the box θ · [a, b], which grows from the point 0 at θ = 0 to its
//! full size at θ = 1. That path cannot end before θ = 1, whatever M is.

use crate::vector::{add_scaled, scatter_value};

/// A path is given up after this many pivots for each unknown, and that many more.
const PIVOTS: (usize, usize) = (20, 200);
/// Ties are broken by changing q by this much.
const PERTURBATION: f64 = 1e-9;
/// An entry below this share of the largest in its column is taken for 0.
const NEGLIGIBLE: f64 = 1e-13;

/// A quantity that may not be negative.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Quantity {
    /// An unknown's distance from the bound that it was last at.
    Distance(usize),
    /// Its force toward that bound.
    Force(usize),
    Growth,
}

/// Each row gives a basic quantity by the others, which are 0. Its last entry is its value. The last row is θ.
struct Tableau<'a> {
    entries: Vec<f64>,
    rows: Vec<Quantity>,
    columns: Vec<Quantity>,
    limits: &'a [(f64, f64)],
    /// 1 for an unknown that was last at its lower bound, and −1 at its upper.
    signs: Vec<f64>,
}

/// What stops the driving quantity.
#[derive(Clone, Copy)]
enum Block {
    Row(usize),
    /// The distance in this row, or else the driving one, reaches the other bound.
    OtherBound(Option<usize>, usize),
    End,
}

/// The solution y, for M by rows and limits a ≤ 0 ≤ b. `None` if rounding has led the path astray.
pub(super) fn solve(matrix: &[f64], offsets: &[f64], limits: &[(f64, f64)]) -> Option<Vec<f64>> {
    let (mut tableau, mut driver) = (Tableau::new(matrix, offsets, limits), offsets.len());
    for _ in 0..PIVOTS.0 * offsets.len() + PIVOTS.1 {
        let (block, length) = tableau.ratio_test(driver)?;
        let left = match block {
            Block::End => return Some(tableau.solution(driver, length)),
            Block::Row(row) => tableau.exchange(row, driver),
            Block::OtherBound(row, unknown) => tableau.cross(row, unknown, driver),
        };
        let partner = match left {
            Quantity::Distance(unknown) => Quantity::Force(unknown),
            Quantity::Force(unknown) => Quantity::Distance(unknown),
            Quantity::Growth => return None,
        };
        driver = tableau.columns.iter().position(|&column| column == partner)?;
    }
    None
}

impl<'a> Tableau<'a> {
    fn new(matrix: &[f64], offsets: &[f64], limits: &'a [(f64, f64)]) -> Self {
        let order = offsets.len();
        let perturbed = |row: usize| offsets[row] + PERTURBATION * (1.5 + scatter_value::<f64>(row));
        let signs: Vec<f64> = (0..order).map(|row| perturbed(row).signum()).collect();
        let mut entries = Vec::with_capacity((order + 1) * (order + 2));
        for (row, slopes) in matrix.chunks(order).enumerate() {
            let bounds =
                limits.iter().zip(&signs).map(|(limits, &sign)| if sign > 0.0 { limits.0 } else { limits.1 });
            let growth: f64 = slopes.iter().zip(bounds).map(|(slope, bound)| slope * bound).sum();
            let slopes = slopes.iter().zip(&signs).map(|(slope, sign)| slope * sign);
            entries.extend(slopes.chain([growth, perturbed(row)]).map(|entry| signs[row] * entry));
        }
        entries.extend((0..order + 2).map(|column| f64::from(column == order)));
        let columns = (0..order).map(Quantity::Distance).chain([Quantity::Growth]).collect();
        Self { entries, rows: (0..order).map(Quantity::Force).collect(), columns, limits, signs }
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * (self.columns.len() + 1)..][..=self.columns.len()]
    }

    /// A row's value, and its rate by the driver.
    fn course(&self, row: usize, driver: usize) -> (f64, f64) {
        (self.row(row)[self.columns.len()], self.row(row)[driver])
    }

    fn width(&self, unknown: usize) -> f64 {
        self.limits[unknown].1 - self.limits[unknown].0
    }

    /// What reaches 0 first as the driver grows, and when.
    fn ratio_test(&self, driver: usize) -> Option<(Block, f64)> {
        let (order, mut first) = (self.rows.len(), None::<(Block, f64)>);
        let growth = self.course(order, driver);
        let least = NEGLIGIBLE * (0..order).fold(0.0, |most: f64, row| most.max(self.row(row)[driver].abs()));
        let mut consider = |block: Block, (value, rate): (f64, f64), least: f64| {
            if rate < -least && first.is_none_or(|first| value.max(0.0) < -rate * first.1) {
                first = Some((block, value.max(0.0) / -rate));
            }
        };
        consider(Block::End, (1.0 - growth.0, -growth.1), 0.0);
        let opposite = |unknown: usize, (value, rate): (f64, f64)| {
            (self.width(unknown) * growth.0 - value, self.width(unknown) * growth.1 - rate)
        };
        if let Quantity::Distance(unknown) = self.columns[driver] {
            consider(Block::OtherBound(None, unknown), opposite(unknown, (0.0, 1.0)), least);
        }
        for (row, &quantity) in self.rows.iter().enumerate().filter(|row| *row.1 != Quantity::Growth) {
            consider(Block::Row(row), self.course(row, driver), least);
            if let Quantity::Distance(unknown) = quantity {
                consider(
                    Block::OtherBound(Some(row), unknown),
                    opposite(unknown, self.course(row, driver)),
                    least,
                );
            }
        }
        first
    }

    /// Gives the driver's column to the quantity that `equation` gives, and returns the driver's own equation.
    fn substitute(&mut self, mut equation: Vec<f64>, driver: usize) -> Vec<f64> {
        let pivot = std::mem::replace(&mut equation[driver], -1.0);
        equation.iter_mut().for_each(|entry| *entry /= -pivot);
        for row in self.entries.chunks_mut(equation.len()).filter(|row| row[driver] != 0.0) {
            let factor = std::mem::take(&mut row[driver]);
            add_scaled(row, factor, &equation);
        }
        equation
    }

    /// Returns the quantity that leaves the basis.
    fn exchange(&mut self, row: usize, driver: usize) -> Quantity {
        let equation = self.substitute(self.row(row).to_vec(), driver);
        self.entries[row * equation.len()..][..equation.len()].copy_from_slice(&equation);
        std::mem::swap(&mut self.rows[row], &mut self.columns[driver]);
        self.columns[driver]
    }

    /// Measures an unknown from its other bound, and takes that distance out of the basis.
    fn cross(&mut self, row: Option<usize>, unknown: usize, driver: usize) -> Quantity {
        let length = self.columns.len() + 1;
        self.signs[unknown] = -self.signs[unknown];
        if let Some(force) = self.columns.iter().position(|&column| column == Quantity::Force(unknown)) {
            self.entries.chunks_mut(length).for_each(|row| row[force] = -row[force]);
        }
        let mut equation: Vec<f64> =
            self.row(self.rows.len()).iter().map(|entry| self.width(unknown) * entry).collect();
        if let Some(row) = row {
            add_scaled(&mut equation, -1.0, self.row(row));
            self.entries[row * length..][..length].copy_from_slice(&equation);
            return self.exchange(row, driver);
        }
        equation[driver] -= 1.0;
        self.substitute(equation, driver);
        Quantity::Distance(unknown)
    }

    fn solution(&self, driver: usize, length: f64) -> Vec<f64> {
        let bounds = self.limits.iter().zip(&self.signs);
        let mut solution: Vec<f64> =
            bounds.map(|(limits, &sign)| if sign > 0.0 { limits.0 } else { limits.1 }).collect();
        let basics = (0..self.rows.len()).map(|row| (self.rows[row], self.course(row, driver)));
        for (quantity, (value, rate)) in basics.chain([(self.columns[driver], (0.0, 1.0))]) {
            if let Quantity::Distance(unknown) = quantity {
                solution[unknown] += self.signs[unknown] * (value + length * rate);
            }
        }
        solution
    }
}
