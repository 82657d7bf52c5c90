//! Where rounding is so large that a row's error says little.

use super::{Residual, SUM_ROUNDINGS};
use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::vector::larger;
use crate::verdict::ROUNDINGS;

/// A row is unresolved once a rounding of z moves it by this times √tolerance of its slopes.
const UNRESOLVED: f64 = 0.1;

impl<T: Real> Residual<T> {
    /// Whether some row has terms so large that its error says little: it passes only by their rounding, or
    /// could be lost in them, or would still do much work over the size of its variable.
    pub fn is_doubtful(&self, functions: &Functions<'_, T>, point: &Sample<T>, tolerance: f64) -> bool {
        let (variables, items) = (functions.bounds.variables, functions.bounds.items());
        let [errors, alternatives, sizes, slopes, spans, values] =
            [&self.errors, &self.alternatives, &self.sizes, &self.slopes, &self.spans, &point.values]
                .map(|list| &list[..items]);
        let is_doubtful_variable = |(item, &map): (usize, &T)| {
            let work =
                if slopes[item] > T::zero() { larger(T::LEEWAY, values[item].wide().abs()) } else { 1.0 };
            alternatives[item] > T::zero()
                && (errors[item].wide() > harmless(map, sizes[item], tolerance / work)
                    || is_unresolved(map, slopes[item], spans[item]))
                && self.is_free(point, item, tolerance)
        };
        let is_doubtful_row = |item: usize| {
            let harmless = harmless(values[item], sizes[item], tolerance);
            alternatives[item].wide() > tolerance && errors[item].wide() > harmless
                || may_hide_error(values[item], slopes[item], spans[item], harmless)
        };
        (0..items).zip(&point.map).any(is_doubtful_variable) || (variables..items).any(is_doubtful_row)
    }

    /// The error that rounding excuses without a closer look. It does not rest on any slope.
    #[inline]
    pub fn harmless(&self, point: &Sample<T>, item: usize, tolerance: f64) -> f64 {
        harmless(function(point, item), self.sizes[item], tolerance)
    }

    /// The rounding of a variable times its row of Φ, or of a constraint times its multiplier.
    #[inline]
    pub fn work_rounding(&self, point: &Sample<T>, item: usize) -> f64 {
        let own = point.map.get(item).map_or(T::zero(), |map| map.abs());
        T::ROUNDING * (point.unknown(item).abs() * (own + self.spans[item])).wide()
    }

    /// Whether z is so large that its rounding moves this row by a fair share of its size.
    #[inline]
    pub fn is_unresolved(&self, point: &Sample<T>, item: usize) -> bool {
        is_unresolved(function(point, item), self.slopes[item], self.spans[item])
    }

    /// Whether a constraint may seem to hold by the luck of rounding, though its error is more than `harmless`.
    #[inline]
    pub fn may_hide_error(&self, point: &Sample<T>, item: usize, harmless: f64) -> bool {
        may_hide_error(function(point, item), self.slopes[item], self.spans[item], harmless)
    }
}

/// Φ's component for a variable, and its own value for a constraint.
#[inline]
fn function<T: Real>(point: &Sample<T>, item: usize) -> T {
    *point.map.get(item).unwrap_or(&point.values[item])
}

#[inline]
fn harmless<T: Real>(function: T, size: T, tolerance: f64) -> f64 {
    T::LEEWAY * tolerance * size.wide() + ROUNDINGS * T::ROUNDING * function.wide().abs()
}

#[inline]
fn is_unresolved<T: Real>(function: T, slope: T, span: T) -> bool {
    T::ROUNDING * span.wide() > UNRESOLVED * T::TOLERANCE.sqrt() * (slope + function.abs()).wide()
}

#[inline]
fn may_hide_error<T: Real>(function: T, slope: T, span: T, harmless: f64) -> bool {
    SUM_ROUNDINGS * T::ROUNDING * span.wide() > harmless || is_unresolved(function, slope, span)
}
