//! From a point of the reduced problem to one of the user's, with every multiplier.

use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;

#[derive(Clone, Copy)]
pub(super) enum Reduction<T> {
    /// A row, `factor` times `target` but for a constant, gave it those of its `limits` that `sides` marks.
    Moved { row: usize, target: usize, factor: T, sides: (bool, bool), limits: (T, T) },
    /// A row whose multiplier has this `sign` fixed a variable at a bound.
    Forced { row: usize, variable: usize, coefficient: T, sign: T },
    /// The column of `minus` is `factor` times that of `plus`, which lost its bound `lower`.
    Split { plus: usize, minus: usize, factor: T, lower: T },
}

#[derive(Default)]
pub(crate) struct Postsolve<T> {
    reductions: Vec<Reduction<T>>,
}

impl<T: Real> Postsolve<T> {
    pub(super) fn clear(&mut self, items: usize) {
        self.reductions.clear();
        self.reductions.reserve(items);
    }

    pub(super) fn push(&mut self, reduction: Reduction<T>) {
        self.reductions.push(reduction);
    }

    /// Undoes the reductions, the last first. `functions` has the user's bounds. A row takes over the push on the
    /// bound that it became if the variable is this `near` to that, in relative terms. An iterate that runs off may be
    /// nowhere near.
    pub fn restore(&self, functions: &mut Functions<'_, T>, point: &mut Sample<T>, near: f64) {
        let mut moved = false;
        for &reduction in self.reductions.iter().rev() {
            if let Reduction::Split { plus, minus, factor, lower } = reduction
                && point.values[plus] < lower
            {
                let below = std::mem::replace(&mut point.values[plus], lower) - lower;
                point.values[minus] += below / factor;
                moved = true;
            }
        }
        if moved | functions.bounds.clamp(&mut point.values) || !functions.oracle.is_latest(point) {
            functions.call(point);
        }
        let (variables, jacobian) = (functions.bounds.variables, functions.oracle.latest_jacobian());
        let raise = |point: &mut Sample<T>, row: usize, by: T| {
            point.multipliers[row] += by;
            jacobian
                .entries(jacobian.pattern.links + row - variables)
                .for_each(|(column, value)| point.lagrangian[column] += by * value);
        };
        let mut forcing = T::zero();
        for (at, &reduction) in self.reductions.iter().enumerate().rev() {
            match reduction {
                Reduction::Moved { row, target, factor, sides, limits } => {
                    let multiplier =
                        point.lagrangian.get(target).map_or(point.multipliers[target], |&push| -push);
                    let (gave, bound) =
                        if multiplier < T::zero() { (sides.0, limits.0) } else { (sides.1, limits.1) };
                    let is_near =
                        || (point.values[target] - bound).abs() <= T::of(near) * (T::one() + bound.abs());
                    if gave && target >= variables {
                        // The two rows may differ in variables that were fixed, and those feel the exchange.
                        raise(point, target, -multiplier);
                        raise(point, row, multiplier / factor);
                    } else if gave && is_near() {
                        raise(point, row, multiplier / factor);
                    }
                }
                // The least multiplier that presses each of the row's variables against its bound.
                Reduction::Forced { row, variable, coefficient, sign } => {
                    forcing = forcing.max(-sign * point.lagrangian[variable] / coefficient);
                    if !matches!(self.reductions[..at].last(), Some(&Reduction::Forced { row: same, .. }) if same == row)
                    {
                        raise(point, row, sign * std::mem::take(&mut forcing));
                    }
                }
                Reduction::Split { .. } => {}
            }
        }
    }
}
