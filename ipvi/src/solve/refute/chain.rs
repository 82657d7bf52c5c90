//! The closer look at a violation that is tiny, but as large as its row's own terms.
//!
//! Most are the rounding of a 0. But in xₜ₊₁ ≥ xₜ/2 one may carry the whole answer. Propagating bounds through
//! the affine rows tells the two apart, and depends on no unit.

use std::collections::VecDeque;

use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::problem::table::Table;
use crate::vector::reset;
use crate::verdict::{ROUNDINGS, Residual};

/// Bounds that feed on each other never settle, so each entry is read at most this often on average.
const PASSES: usize = 6;
/// A bound is passed on if it has moved by this share of itself.
const NEWS: f64 = 1e-2;

#[derive(Default)]
pub(super) struct ImpliedBounds<T> {
    table: Table<T>,
    /// By variable.
    limits: Vec<(f64, f64)>,
    waiting: VecDeque<usize>,
    is_waiting: Vec<bool>,
}

/// The least or the greatest value of a row.
#[derive(Clone, Copy, Default)]
struct Extreme {
    finite: f64,
    terms: f64,
    infinite: usize,
}

impl Extreme {
    fn add(&mut self, term: f64) {
        if term.is_finite() {
            (self.finite, self.terms) = (self.finite + term, self.terms + term.abs());
        } else {
            self.infinite += 1;
        }
    }

    /// What the other terms leave of `bound` for this one, widened toward `side` by their rounding.
    fn leaves<T: Real>(self, term: f64, bound: f64, side: f64) -> f64 {
        if self.infinite > usize::from(!term.is_finite()) {
            return side * f64::INFINITY;
        }
        let others = self.finite - if term.is_finite() { term } else { 0.0 };
        bound - others + side * ROUNDINGS * T::ROUNDING * (self.terms + bound.abs())
    }
}

impl<T: Real> ImpliedBounds<T> {
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        let items = functions.bounds.items();
        self.table.reserve(functions);
        self.limits.reserve(items);
        self.waiting.reserve(items);
        self.is_waiting.reserve(items);
    }

    /// A variable that misses its implied bounds by what matters: a share of its length, or of the work of Φ.
    pub fn find_missed(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        origin: &mut Sample<T>,
        residual: &Residual<T>,
    ) -> Option<usize> {
        let (bounds, harmless) = (functions.bounds, residual.tolerance.max(T::TOLERANCE).sqrt());
        let is_suspect = |item: usize| {
            functions.is_affine(item)
                && bounds.violation(&point.values, item).wide() > harmless * residual.terms[item].wide()
                && residual.is_void(item)
        };
        (bounds.variables..bounds.items()).position(is_suspect)?;
        functions.call_near_origin(origin);
        self.table.load(functions, origin);
        self.propagate(&bounds.limits);
        let work: f64 =
            point.map.iter().zip(&point.values).map(|(&force, &z)| (force * z).wide().abs()).sum();
        self.limits.iter().enumerate().position(|(item, &(lower, upper))| {
            let (z, length) = (point.values[item].wide(), residual.units.lengths[item].wide());
            let miss = (lower - z).max(z - upper);
            miss > harmless * length || miss * point.map[item].wide().abs() > harmless * work
        })
    }

    fn propagate(&mut self, limits: &[(T, T)]) {
        let (variables, table) = (self.table.variables(), &self.table);
        self.limits.clear();
        self.limits.extend(limits[..variables].iter().map(|limits| (limits.0.wide(), limits.1.wide())));
        self.waiting.clear();
        self.waiting.extend(variables..limits.len());
        reset(&mut self.is_waiting, limits.len(), true);
        let mut allowance = PASSES * table.entry_count();
        while let Some(row) = self.waiting.pop_front().filter(|_| allowance > 0) {
            self.is_waiting[row] = false;
            let Some(constant) = table.own_constant(row) else { continue };
            let range = |value: T, (lower, upper): (f64, f64)| {
                let ends = (value.wide() * lower, value.wide() * upper);
                (ends.0.min(ends.1), ends.0.max(ends.1))
            };
            let [mut least, mut most] = [Extreme::default(); 2];
            let terms = table.line(row).map(|(variable, value)| range(value, self.limits[variable]));
            for term in terms.chain([(constant.wide(), constant.wide())]) {
                least.add(term.0);
                most.add(term.1);
                allowance = allowance.saturating_sub(1);
            }
            for (variable, value) in table.line(row) {
                let (own, term) = (self.limits[variable], range(value, self.limits[variable]));
                let left = (
                    most.leaves::<T>(term.1, limits[row].0.wide(), -1.0),
                    least.leaves::<T>(term.0, limits[row].1.wide(), 1.0),
                );
                let implied = range(value.recip(), left);
                let new = (own.0.max(implied.0), own.1.min(implied.1));
                let is_news = |new: f64, old: f64| (new - old).abs() > NEWS * new.abs();
                // Bounds that cross are a conflict within the tolerance, which rounded data often have.
                if new.0 <= new.1 && (is_news(new.0, own.0) || is_news(new.1, own.1)) {
                    self.limits[variable] = new;
                    let rows = table.line(variable).map(|entry| entry.0);
                    self.waiting
                        .extend(rows.filter(|&row| !std::mem::replace(&mut self.is_waiting[row], true)));
                }
            }
        }
    }
}
