//! Empty, singleton and forcing rows. Fixing a variable may make more of them, so they are worked off a list.

use super::postsolve::{Postsolve, Reduction};
use crate::Real;
use crate::problem::table::{Table, free, is_fixed, rounding};
use crate::vector::reset;

#[derive(Default)]
pub(super) struct RowReductions {
    waiting: Vec<usize>,
    is_waiting: Vec<bool>,
}

impl RowReductions {
    pub fn reduce<T: Real>(&mut self, table: &Table<T>, limits: &mut [(T, T)], postsolve: &mut Postsolve<T>) {
        self.waiting.clear();
        self.waiting.extend((table.variables()..limits.len()).rev());
        reset(&mut self.is_waiting, limits.len(), true);
        // In rounds, so that a long row is read once a round and not once for each of its variables.
        while !self.waiting.is_empty() {
            let round = self.waiting.len();
            for at in (0..round).rev() {
                let row = self.waiting[at];
                self.is_waiting[row] = false;
                reduce_row(table, row, limits, postsolve, |variable| {
                    let others = table.line(variable).map(|entry| entry.0);
                    self.waiting.extend(
                        others.filter(|&other| !std::mem::replace(&mut self.is_waiting[other], true)),
                    );
                });
            }
            self.waiting.drain(..round);
        }
    }
}

/// Frees the row if the variables' bounds can say all that it says. Reports each variable that this fixes.
fn reduce_row<T: Real>(
    table: &Table<T>,
    row: usize,
    limits: &mut [(T, T)],
    postsolve: &mut Postsolve<T>,
    mut fixes: impl FnMut(usize),
) {
    let Some((constant, terms)) = table.constant(row, limits) else { return };
    let (mut count, mut last, mut least, mut most) = (0, (0, T::zero()), constant, constant);
    for (variable, value) in table.line(row).filter(|entry| !is_fixed(limits[entry.0])) {
        let (lower, upper) = (value * limits[variable].0, value * limits[variable].1);
        (count, last, least, most) =
            (count + 1, (variable, value), least + lower.min(upper), most + lower.max(upper));
    }
    let (lower, upper) = limits[row];
    if count == 0 {
        if (lower - constant).max(constant - upper) <= rounding(terms) {
            limits[row] = free();
        }
    } else if count == 1 {
        if transfer(row, (last.0, last.1, constant), terms, limits, postsolve) && is_fixed(limits[last.0]) {
            fixes(last.0);
        }
    } else {
        // At its least the row only just meets its upper bound, or the other way round.
        let Some(sign) = [(T::one(), least, upper), (-T::one(), most, lower)]
            .into_iter()
            .find(|side| {
                side.1.is_finite()
                    && side.2.is_finite()
                    && (side.1 - side.2).abs() <= rounding(terms + side.2.abs())
            })
            .map(|side| side.0)
        else {
            return;
        };
        for (variable, value) in table.line(row) {
            let (lower, upper) = limits[variable];
            if lower < upper {
                limits[variable] = if sign * value > T::zero() { (lower, lower) } else { (upper, upper) };
                postsolve.push(Reduction::Forced { row, variable, coefficient: value, sign });
                fixes(variable);
            }
        }
        limits[row] = free();
    }
}

/// Moves the bounds of `row`, whose value is `factor` · `target` + `constant`, to `target`. False if they
/// conflict with its own, which is left for a certificate to show.
pub(super) fn transfer<T: Real>(
    row: usize,
    (target, factor, constant): (usize, T, T),
    terms: T,
    limits: &mut [(T, T)],
    postsolve: &mut Postsolve<T>,
) -> bool {
    let ends = ((limits[row].0 - constant) / factor, (limits[row].1 - constant) / factor);
    let (implied, own) = (if factor > T::zero() { ends } else { (ends.1, ends.0) }, limits[target]);
    let (mut lower, mut upper) = (own.0.max(implied.0), own.1.min(implied.1));
    let is_point = lower.is_finite()
        && upper.is_finite()
        && (upper - lower).abs() <= rounding(terms / factor.abs() + lower.abs());
    if is_point {
        lower = lower.min(own.1);
        upper = lower;
    } else if lower >= upper {
        return false;
    }
    postsolve.push(Reduction::Moved {
        row,
        target,
        factor,
        sides: (implied.0 > own.0, implied.1 < own.1),
        limits: (lower, upper),
    });
    (limits[target], limits[row]) = ((lower, upper), free());
    true
}
