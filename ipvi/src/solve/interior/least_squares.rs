//! Mehrotra's start for an affine problem: pull every item toward its bounds with a quadratic penalty, solve
//! the linear system that results, and shift the slacks and multipliers until they are positive and balanced.

use super::direction::Direction;
use super::equations::{Change, Equations, Shares};
use super::iterate::Iterate;
use crate::newton::Regularization;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::solve::scaling::usable;
use crate::vector::{add_scaled, first_non_finite, larger, smaller};

/// The penalty's weight, in units.
const PENALTY: f64 = 10.0;
/// A side this many units away gets no penalty, since it would swamp the others.
const FAR: f64 = 1e8;
/// Mehrotra's shifts: this multiple of the most negative entry, then this share of the mean product.
const POSITIVE: f64 = 1.5;
const BALANCED: f64 = 0.5;

/// Makes `out` the start. `point` is where the problem was linearized, and is overwritten, as are the others.
pub(super) fn least_squares_start<T: Field>(
    context: &mut Context<'_, T>,
    point: &mut Sample<T>,
    penalized: &mut Iterate<T>,
    direction: &mut Direction<T>,
    out: &mut Iterate<T>,
) -> bool {
    let bounds = context.functions.bounds;
    penalized.place(context, point, |scaling, index, distance| {
        let item = bounds.sides[index].item;
        let is_near = distance.wide() < FAR * scaling.value(item) || index >= bounds.scalar_sides;
        let weight = if is_near { PENALTY } else { 0.0 };
        (T::of(scaling.value(item)), T::of(weight * scaling.multiplier(item)))
    });
    let equations = Equations(&*penalized);
    equations.set_weights(context);
    // The only pins are of fixed variables and free rows, of which the presolve leaves many.
    context.system.pins_last = true;
    context.factor(Regularization::removable(T::ROUNDING.sqrt()));
    // These targets make the step's multipliers the penalty's forces, −λ · distance / y.
    equations.write_targets(Change { mu: T::zero(), own: -T::one() }, direction);
    equations.solve_within(
        context,
        Some((penalized.residuals(), Shares::both(1.0))),
        f64::INFINITY,
        direction,
    );
    if first_non_finite(&context.system.vector).is_none() {
        add_scaled(&mut point.values[..bounds.variables], T::one(), &direction.values);
        bounds.equalities().iter().for_each(|&item| point.multipliers[item] = direction.multipliers[item]);
    }
    context.functions.evaluate(point);

    // In units, a penalized side's slack is its distance and its multiplier the negative of that.
    let is_penalized = |index: usize| penalized.multiplier()[index] > T::zero();
    let sides = bounds.distances(&point.values).filter(|side| is_penalized(side.0));
    let shifts = Shifts::new(
        sides.map(|(side, distance)| distance.wide() / context.scaling.value(bounds.sides[side].item)),
    );
    let finite = out.place(context, point, |scaling, index, distance| {
        let item = bounds.sides[index].item;
        let distance = distance.wide() / scaling.value(item);
        let slack = distance.max(shifts.least) + shifts.slack;
        let multiplier = if is_penalized(index) { shifts.multiplier - distance } else { shifts.mu / slack };
        (T::of(slack * scaling.value(item)), T::of(multiplier * scaling.multiplier(item)))
    });
    context.scaling.resize(shifts.levels.0, shifts.levels.1);
    finite && out.measure(context)
}

struct Shifts {
    least: f64,
    slack: f64,
    multiplier: f64,
    mu: f64,
    /// The typical slack and multiplier after the shifts.
    levels: (f64, f64),
}

impl Shifts {
    fn new(distances: impl Iterator<Item = f64> + Clone) -> Self {
        let (least, most) = distances
            .clone()
            .fold((0.0, 0.0), |(least, most), distance| (smaller(least, distance), larger(most, distance)));
        let (mut slack, mut multiplier) = (-POSITIVE * least, POSITIVE * most);
        let (mut count, mut products, mut slacks, mut multipliers) = (0.0, 0.0, 0.0, 0.0);
        for distance in distances {
            let pair = (distance + slack, multiplier - distance);
            (count, products, slacks, multipliers) =
                (count + 1.0, products + pair.0 * pair.1, slacks + pair.0, multipliers + pair.1);
        }
        slack += usable(BALANCED * products / multipliers, 1.0);
        multiplier += usable(BALANCED * products / slacks, 1.0);
        let level = |sum: f64, shift: f64| usable(sum / count, 0.0).max(shift);
        Self {
            least,
            slack,
            multiplier,
            mu: usable(products / count, 1.0),
            levels: (level(slacks, slack), level(multipliers, multiplier)),
        }
    }
}
