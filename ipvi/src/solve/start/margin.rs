//! The user's start, moved off its bounds.

use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::{larger, scatter_value, smaller};

/// A start that the user chose is kept unless it is within this share of the margin from a bound.
const TOUCHING: f64 = 1e-8;

#[derive(Clone, Copy)]
pub(super) enum Margin {
    /// In the model's own units.
    Plain(f64),
    /// The same, and every variable moves by about as much.
    Jitter(f64),
    /// Each variable's unit.
    Unit,
}

/// Puts z at the start. Returns whether any variable had to move.
pub(super) fn place<T: Field>(context: &Context<'_, T>, margin: Margin, point: &mut Sample<T>) -> bool {
    let mut moved = false;
    for (value, (placed, given)) in point.values.iter_mut().zip(places(context, margin)) {
        (*value, moved) = (placed, moved | (placed != given));
    }
    moved
}

/// Whether `point` is the start, and this margin would not move it.
pub(super) fn is_placed<T: Field>(context: &Context<'_, T>, margin: f64, point: &Sample<T>) -> bool {
    places(context, Margin::Plain(margin)).zip(&point.values).all(|(place, &value)| place == (value, value))
}

/// Each variable's place, and the start that it was given.
fn places<'a, T: Field>(
    context: &'a Context<'_, T>,
    margin: Margin,
) -> impl Iterator<Item = (T, T)> + use<'a, T> {
    let (functions, scaling) = (&context.functions, &*context.scaling);
    functions.layout.start.iter().zip(&functions.bounds.limits).enumerate().map(
        move |(item, (&start, &(lower, upper)))| {
            let given = start.unwrap_or(T::zero());
            let (size, share, wanted) = match margin {
                Margin::Plain(size) => (size, size, given),
                Margin::Jitter(size) => (
                    size.abs(),
                    size.abs().min(1.0),
                    given + T::of(size * (1.0 + 0.5 * scatter_value::<f64>(item))),
                ),
                Margin::Unit => (scaling.value(item), 1.0, given),
            };
            // The margin has to survive the bound's rounding, and leave half the range to the other bound.
            let room = |bound: T| {
                let least = T::of((share * T::ROUNDING.sqrt()).max(4.0 * T::ROUNDING)) * bound.abs();
                smaller(larger(T::of(size), least), T::of(0.5 * share) * (upper - lower))
            };
            let keep = T::of(if start.is_some() && wanted == given { TOUCHING } else { 1.0 });
            let value = if lower.is_finite() && wanted <= lower + keep * room(lower) {
                lower + room(lower)
            } else if upper.is_finite() && wanted >= upper - keep * room(upper) {
                upper - room(upper)
            } else {
                wanted
            };
            (value, given)
        },
    )
}
