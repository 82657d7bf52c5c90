//! The affine rows, by rows and by columns, with each entry once and none that is 0.

use super::cones::is_in_cone;
use super::functions::Functions;
use super::oracle::Sample;
use crate::Real;
use crate::vector::reset;

/// Two numbers agree if they are within this many roundings of their terms.
const ROUNDINGS: f64 = 4.0;

pub(crate) fn rounding<T: Real>(terms: T) -> T {
    T::of(ROUNDINGS * T::ROUNDING) * terms
}

/// Variables and constraints are both numbered as items.
#[derive(Default)]
pub(crate) struct Table<T> {
    variables: usize,
    /// Each item's (other item, coefficient), sorted: first the columns, then the rows.
    entries: Vec<(u32, T)>,
    starts: Vec<usize>,
    /// Each row's constant term. `None` for a row that is left alone: a curved one, a cone's, or one with a link.
    constants: Vec<Option<T>>,
    next: Vec<usize>,
    /// The variables in rows that are left alone are not all listed.
    is_whole: bool,
}

impl<T: Real> Table<T> {
    /// `origin` is the sample last evaluated.
    pub fn load(&mut self, functions: &Functions<'_, T>, origin: &Sample<T>) {
        let (variables, items, jacobian) =
            (functions.bounds.variables, functions.bounds.items(), functions.oracle.latest_jacobian());
        let row = |item: usize| {
            jacobian.entries(jacobian.pattern.links + item - variables).filter(|entry| entry.1 != T::zero())
        };
        self.variables = variables;
        self.constants.clear();
        self.constants.extend((variables..items).map(|item| {
            let is_plain = functions.is_affine(item)
                && !is_in_cone(&functions.layout.cones, item - variables)
                && row(item).all(|entry| entry.0 < variables);
            let constant = is_plain.then(|| {
                row(item)
                    .fold(origin.values[item], |sum, (column, value)| sum - value * origin.values[column])
            });
            constant.filter(|constant| constant.is_finite())
        }));
        self.is_whole = self.constants.iter().all(Option::is_some);
        let plain = (variables..items).filter(|item| self.constants[item - variables].is_some());

        // Filling the columns row by row sorts them, and filling the rows from those sorts the rows.
        reset(&mut self.starts, items + 1, 0);
        reset(&mut self.next, variables, usize::MAX);
        for item in plain.clone() {
            for (column, _) in
                row(item).filter(|entry| std::mem::replace(&mut self.next[entry.0], item) != item)
            {
                self.starts[column + 1] += 1;
                self.starts[item + 1] += 1;
            }
        }
        (0..items).for_each(|item| self.starts[item + 1] += self.starts[item]);
        self.entries.clear();
        self.entries.reserve(2 * jacobian.values.len());
        reset(&mut self.entries, self.starts[items], (0, T::zero()));
        self.next.clone_from(&self.starts);
        for item in plain {
            for (column, value) in row(item) {
                let is_repeat = self.next[column] > self.starts[column]
                    && self.entries[self.next[column] - 1].0 as usize == item;
                self.next[column] += usize::from(!is_repeat);
                let entry = &mut self.entries[self.next[column] - 1];
                *entry = (item as u32, entry.1 + value);
            }
        }
        for column in 0..variables {
            for at in self.starts[column]..self.starts[column + 1] {
                let (item, value) = self.entries[at];
                self.entries[self.next[item as usize]] = (column as u32, value);
                self.next[item as usize] += 1;
            }
        }
    }

    pub fn variables(&self) -> usize {
        self.variables
    }

    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// A row's (variable, coefficient), or a column's (row, coefficient).
    #[inline]
    pub fn line(&self, item: usize) -> impl Iterator<Item = (usize, T)> + Clone {
        let entries = self.entries[self.starts[item]..self.starts[item + 1]].iter();
        entries.filter(|entry| entry.1 != T::zero()).map(|&(other, value)| (other as usize, value))
    }

    /// A row's constant with its fixed variables' terms, and the sum of their sizes. `None` if the row is left
    /// alone or has been freed.
    pub fn constant(&self, item: usize, limits: &[(T, T)]) -> Option<(T, T)> {
        let own = self.constants[item - self.variables].filter(|_| !is_free(limits[item]))?;
        let fixed = self
            .line(item)
            .filter(|entry| is_fixed(limits[entry.0]))
            .map(|(column, value)| value * limits[column].0);
        Some(fixed.fold((own, own.abs()), |(sum, terms), term| (sum + term, terms + term.abs())))
    }
}

pub(crate) fn is_fixed<T: Real>((lower, upper): (T, T)) -> bool {
    lower == upper
}

pub(crate) fn is_free<T: Real>((lower, upper): (T, T)) -> bool {
    lower == T::neg_infinity() && upper == T::infinity()
}

pub(crate) fn free<T: Real>() -> (T, T) {
    (T::neg_infinity(), T::infinity())
}
