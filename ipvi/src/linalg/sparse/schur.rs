//! Eliminating first the variables that meet no other, which gives a linear program its normal equations.
//!
//! A constraint that is eliminated before its variables has only the regularization for a pivot, and the factors lose
//! most of their digits. After them it has a sound one.

use super::multifrontal::Input;
use super::ordering::Ordering;
use super::triangle::{Lists, lower_triangle};
use crate::linalg::usable_pivot;
use crate::real::Field;
use crate::vector::{reset, zeros};

/// A variable in more rows than this would fill the complement, and stays in it.
const DENSE_COLUMN: usize = 40;
/// A row's pivot grows by this many roundings of what it has gained. That keeps its sign where rows are dependent.
const SAFE_ROUNDINGS: f64 = 10.0;

/// The complement of the first `leading` columns of a matrix.
pub(super) struct Schur<T> {
    pub leading: usize,
    pub triangle: Lists,
    /// For each pair of entries in a leading column, then each entry of the other columns: twice its place in
    /// `triangle`, plus 1 if it stands above the diagonal.
    targets: Vec<u32>,
    /// The column of each entry in a leading column.
    owners: Vec<u32>,
    planes: [Vec<T>; 2],
    diagonal: Vec<T>,
    inverse_pivots: Vec<T>,
}

/// Those of the first unknowns that are `sound` pivots, and meet only later ones.
pub(super) fn separable(triangle: &Lists, mut sound: Vec<bool>) -> Vec<bool> {
    let variables = sound.len();
    for column in 0..variables {
        sound[column] &= triangle.list(column).len() <= DENSE_COLUMN;
        for &row in triangle.list(column).iter().filter(|&&row| (row as usize) < variables) {
            (sound[column], sound[row as usize]) = (false, false);
        }
    }
    sound.resize(triangle.len(), false);
    sound
}

impl<T: Field> Schur<T> {
    /// Also returns the complement's order of elimination, and the position of each unknown of the whole.
    pub fn analyse(whole: &Lists, is_leading: &[bool]) -> (Self, Ordering, Vec<u32>) {
        let mut counts = [0, 0];
        let mut position: Vec<u32> = is_leading
            .iter()
            .map(|&is_leading| {
                counts[usize::from(is_leading)] += 1;
                counts[usize::from(is_leading)] - 1
            })
            .collect();
        let [order, leading] = counts;
        let mut pairs = Vec::new();
        for column in (0..whole.len()).filter(|&column| is_leading[column]) {
            let rows = whole.list(column);
            for (at, &row) in rows.iter().enumerate() {
                pairs.extend(
                    rows[..at].iter().map(|&other| (position[row as usize], position[other as usize])),
                );
            }
        }
        let others = whole.pairs().filter(|pair| !is_leading[pair.0 as usize]);
        pairs.extend(others.map(|(column, row)| (position[row as usize], position[column as usize])));
        let ordering = Ordering::choose(&lower_triangle(order as usize, &pairs).0);
        for (position, _) in position.iter_mut().zip(is_leading).filter(|unknown| !unknown.1) {
            *position = leading + ordering.position[*position as usize];
        }
        let this = Self {
            leading: leading as usize,
            triangle: Lists::default(),
            targets: Vec::new(),
            owners: Vec::new(),
            planes: Default::default(),
            diagonal: Vec::new(),
            inverse_pivots: Vec::new(),
        };
        (this, ordering, position)
    }

    /// Finds where each product goes, given the whole matrix in its order of elimination.
    pub fn locate(&mut self, whole: &Lists) {
        let (mut pairs, first) = (Vec::new(), self.leading as u32);
        for column in 0..self.leading {
            let rows = whole.list(column);
            self.owners.resize(whole.span(column).end, column as u32);
            for (at, &row) in rows.iter().enumerate() {
                pairs.extend(rows[..at].iter().map(|&other| (row - first, other - first)));
            }
        }
        for column in self.leading..whole.len() {
            pairs.extend(whole.list(column).iter().map(|&row| (row - first, column as u32 - first)));
        }
        (self.triangle, self.targets) = lower_triangle(whole.len() - self.leading, &pairs);
        self.targets
            .iter_mut()
            .zip(pairs)
            .for_each(|(target, (row, column))| *target = 2 * *target + u32::from(row < column));
    }

    pub fn form(&mut self, whole: Input<'_, T>) {
        let (leading, [lower, upper]) = (self.leading, &mut self.planes);
        let (below, beside) = (whole.planes[0], whole.planes[whole.planes.len() - 1]);
        let is_symmetric = whole.planes.len() == 1;
        zeros([lower], self.triangle.items.len());
        zeros([upper], if is_symmetric { 0 } else { lower.len() });
        reset(&mut self.diagonal, self.triangle.len(), T::zero());
        self.inverse_pivots.clear();
        self.inverse_pivots
            .extend(whole.diagonal[..leading].iter().map(|&pivot| T::one() / usable_pivot(pivot)));
        let mut targets = &self.targets[..];
        let mut add = |target: u32, entry: T, mirrored: T| {
            let place = target as usize / 2;
            if is_symmetric {
                lower[place] += entry;
            } else {
                let (entry, mirrored) =
                    if target.is_multiple_of(2) { (entry, mirrored) } else { (mirrored, entry) };
                (lower[place], upper[place]) = (lower[place] + entry, upper[place] + mirrored);
            }
        };
        for (column, &inverse) in self.inverse_pivots.iter().enumerate() {
            let span = whole.triangle.span(column);
            let (rows, below, beside) =
                (&whole.triangle.items[span.clone()], &below[span.clone()], &beside[span]);
            for (at, &row) in rows.iter().enumerate() {
                let (own, (left, right));
                (own, targets) = targets.split_at(at);
                (left, right) = (-below[at] * inverse, -beside[at] * inverse);
                self.diagonal[row as usize - leading] += left * beside[at];
                for ((&target, &below), &beside) in own.iter().zip(below).zip(beside) {
                    add(target, left * beside, right * below);
                }
            }
        }
        let first = whole.triangle.starts[leading] as usize;
        for ((&target, &below), &beside) in targets.iter().zip(&below[first..]).zip(&beside[first..]) {
            add(target, below, beside);
        }
        let safety = T::one() + T::of(SAFE_ROUNDINGS * T::ROUNDING);
        self.diagonal
            .iter_mut()
            .zip(&whole.diagonal[leading..])
            .for_each(|(gain, &own)| *gain = own + safety * *gain);
    }

    /// Its values in one plane or two, and its diagonal.
    pub fn values(&self) -> ([&[T]; 2], &[T]) {
        ([&self.planes[0], &self.planes[1]], &self.diagonal)
    }

    /// Solves with the whole matrix, given its planes for L and for U, and a way to solve with the complement.
    pub fn solve(
        &self,
        whole: &Lists,
        [below, beside]: [&[T]; 2],
        vector: &mut [T],
        inner: impl FnOnce(&mut [T]),
    ) {
        // One loop over all entries: most columns are too short for a loop of their own to pay.
        let (own, rest) = vector.split_at_mut(self.leading);
        let entries = self
            .owners
            .iter()
            .zip(&whole.items)
            .map(|(&column, &row)| (column as usize, row as usize - self.leading));
        for ((column, row), &entry) in entries.clone().zip(below) {
            rest[row] -= entry * (own[column] * self.inverse_pivots[column]);
        }
        inner(rest);
        entries.zip(beside).for_each(|((column, row), &entry)| own[column] -= entry * rest[row]);
        own.iter_mut().zip(&self.inverse_pivots).for_each(|(value, &inverse)| *value *= inverse);
    }
}
