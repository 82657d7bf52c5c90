//! Each row's error, over what that row is allowed.
//!
//! ```text
//! length ℓⱼ = min(1, |zⱼ| + 0.001)
//! size      = min(1, |Φᵢ| + Σ |slopes| ℓ + what its constraints could pull)
//! allowed   = tolerance · size + 32 roundings of its terms
//! ```
//!
//! Shrinking a row shrinks its size, enlarging one leaves an absolute test, and a shift of the variables
//! adds only to the rounding. But a variable far below 0.001 is measured against that, and passes more easily.

mod allowance;
mod doubt;

use super::ROUNDINGS;
use super::lengths::{Lengths, length};
use crate::Real;
use crate::problem::bounds::Bounds;
use crate::problem::cones::{Cone, share_largest};
use crate::problem::functions::Functions;
use crate::problem::matrix::{absolute_max, absolute_sum};
use crate::problem::oracle::Sample;
use crate::vector::{larger, largest, smaller, zeros};

/// A sum of terms that cancel is off by about this many roundings of them.
const SUM_ROUNDINGS: f64 = 4.0;

/// The share of a variable's length over which a slope has to show in the function's values: far more
/// than the tolerance, and far less than 1.
pub(super) fn probe_share<T: Real>() -> f64 {
    T::TOLERANCE.cbrt()
}

/// `error` / `allowed`, where no error passes even if nothing is allowed.
#[inline]
fn ratio<T: Real>(error: T, allowed: T) -> T {
    if error <= T::zero() { T::zero() } else { error / allowed }
}

/// All lists are by item.
#[derive(Default)]
pub(super) struct Residual<T> {
    /// Each item's share of the residual.
    pub rows: Vec<T>,
    pub lengths: Lengths<T>,
    /// Σ |slope| ℓ.
    pub slopes: Vec<T>,
    /// Σ |slope| |z|, through which the rounding of z reaches the row.
    pub spans: Vec<T>,
    /// The size of the row: stationarity for a variable, the function for a constraint.
    pub sizes: Vec<T>,
    /// The size with the rounding, in tolerances.
    allowed: Vec<T>,
    /// The largest relative change in any row per unit of a variable or of a constraint's multiplier.
    influence: Vec<T>,
    /// The distance to the bound that a variable is pushed toward, or that a constraint's multiplier belongs to.
    rooms: Vec<T>,
    /// See [`Self::error`].
    errors: Vec<T>,
    alternatives: Vec<T>,
    /// A push away from its bound that a variable meets as soon as it leaves it.
    pub jumps: Vec<T>,
    /// A variable at an unpaired bound, if that is all that is wrong.
    pub blocked: Option<usize>,
    /// The residual if nothing were allowed for the rounding of z.
    pub plain: f64,
    /// The rounding of the constraints' pull over Φ, in the geometric mean over the variables.
    drowning: f64,
    /// The point was inside the domain.
    pub is_measured: bool,
    /// By constraint: Σ |coefficient|, and the price.
    coefficients: Vec<T>,
    prices: Vec<T>,
    input: Vec<T>,
}

impl<T: Real> Residual<T> {
    pub fn prepare(&mut self, bounds: &Bounds<T>) {
        let Self { rows, slopes, spans, sizes, allowed, influence, jumps, input, .. } = self;
        zeros([rows, slopes, spans, sizes, allowed, influence, jumps], bounds.items());
        for list in [input, &mut self.rooms, &mut self.errors, &mut self.alternatives] {
            list.resize(bounds.items(), T::zero());
        }
        zeros([&mut self.coefficients, &mut self.prices], bounds.items() - bounds.variables);
        (self.blocked, self.is_measured) = (None, false);
    }

    /// Takes the slopes from the derivatives at `point`.
    pub fn read_slopes(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) {
        let z = &point.values[..functions.bounds.variables];
        self.lengths.find(functions, point);
        self.input.iter_mut().zip(z).for_each(|(input, &value)| *input = value.abs());
        self.errors.fill(T::one());
        let (lengths, magnitudes, ones) = (&self.lengths.values[..], &self.input[..], &self.errors[..]);
        let (slopes, spans) = (self.slopes.split_at_mut(z.len()), self.spans.split_at_mut(z.len()));
        functions.oracle.hessian.gather_each([lengths, magnitudes], [slopes.0, spans.0], absolute_sum);
        let sums = [slopes.1, spans.1, &mut self.coefficients];
        functions.oracle.jacobian.gather_each([lengths, magnitudes, ones], sums, absolute_sum);
        // Prices matter only where lengths, and not values, make up nearly all of some row's size.
        let is_mostly_length = |((map, &span), &slope): ((&T, &T), &T)| {
            let terms = map.abs() + span;
            terms > T::zero() && T::of(T::LEEWAY) * terms < slope
        };
        let may_have_multipliers = !(functions.oracle.affine && functions.layout.lifted.is_empty());
        if may_have_multipliers && point.map.iter().zip(&self.spans).zip(&self.slopes).any(is_mostly_length) {
            self.lengths.price_multipliers(functions, point);
        }
        // A cone is one constraint, and a frame mixes the rounding of all its rows.
        let cones = &functions.layout.cones;
        for item in cones.iter().cloned().flatten().map(|row| z.len() + row) {
            self.spans[item] += point.values[item].abs();
        }
        share_largest(cones, &mut self.slopes[z.len()..]);
        share_largest(cones, &mut self.spans[z.len()..]);
        share_largest(cones, &mut self.coefficients);
    }

    /// What a cone's value is allowed, in tolerances, and the influence of its multiplier.
    pub fn units(&self, cone: &Cone) -> (T, T) {
        let [allowed, influence] = [&self.allowed, &self.influence].map(|list| largest(&list[cone.clone()]));
        (larger(allowed, T::min_positive_value().sqrt()), influence)
    }

    /// The residual, by the slopes at hand.
    pub fn score(&mut self, functions: &Functions<'_, T>, point: &Sample<T>, tolerance: f64) -> f64 {
        let bounds = functions.bounds;
        self.find_sizes(functions, point);
        self.find_allowances(functions, point, tolerance);
        self.find_rooms(bounds, point);
        self.find_influence(functions, tolerance);
        self.find_errors(bounds, point);
        let worst = self.weigh_errors();
        self.is_measured = true;
        let paired = larger(worst.wide(), self.gap(bounds, point)).max(self.drowning);
        let unpaired = self.score_unpaired(functions, point);
        // A slight push may yet fade, so only a firm one ends the solve.
        self.blocked =
            unpaired.filter(|row| paired <= tolerance && row.1 > T::LEEWAY * tolerance).map(|row| row.0);
        larger(paired, unpaired.map_or(0.0, |row| row.1))
    }

    /// An item's error, and the relative change in the other rows that would excuse it: that of moving a
    /// variable to the bound that it is pushed toward, or of dropping a slack constraint's multiplier.
    #[inline]
    pub fn error(&self, item: usize) -> (T, T) {
        (self.errors[item], self.alternatives[item])
    }

    /// Whether an item's residual is smaller as a held variable or a slack constraint than otherwise.
    pub fn is_excused(&self, bounds: &Bounds<T>, item: usize) -> bool {
        let (error, alternative) = self.error(item);
        alternative <= ratio(error, self.allowed[item])
            && (item < bounds.variables || bounds.limits[item].0 < bounds.limits[item].1)
    }

    /// Whether a variable is off the bound that it is pushed toward. Only a push beyond rounding holds one
    /// that is merely near it.
    pub fn is_free(&self, point: &Sample<T>, variable: usize, tolerance: f64) -> bool {
        let alternative = self.alternatives[variable].wide();
        alternative > tolerance || alternative > 0.0 && !self.is_pressed(point, variable, tolerance)
    }

    #[inline]
    pub fn is_active(&self, bounds: &Bounds<T>, point: &Sample<T>, item: usize, tolerance: f64) -> bool {
        let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
        let room = smaller(value - lower, upper - value);
        let relative = || {
            if item < bounds.variables {
                beyond_rounding(room, value) * self.influence[item]
            } else {
                room / self.allowed[item]
            }
        };
        room <= T::zero() || relative().wide() <= tolerance
    }

    #[inline]
    pub fn is_pressed(&self, point: &Sample<T>, item: usize, tolerance: f64) -> bool {
        let relative = match point.lagrangian.get(item) {
            Some(push) => ratio(push.abs(), self.allowed[item]),
            None => point.multipliers[item].abs() * self.influence[item],
        };
        relative.wide() > tolerance
    }

    fn find_rooms(&mut self, bounds: &Bounds<T>, point: &Sample<T>) {
        let (variables, items) = (bounds.variables, bounds.items());
        let (rooms, limits) = (&mut self.rooms[..items], &bounds.limits[..items]);
        let (values, multipliers) = (&point.values[..items], &point.multipliers[..items]);
        for (((room, &push), &value), &(lower, upper)) in
            rooms.iter_mut().zip(&point.lagrangian).zip(values).zip(limits)
        {
            *room = beyond_rounding(if push > T::zero() { value - lower } else { upper - value }, value);
        }
        for item in variables..items {
            let (value, (lower, upper)) = (values[item], limits[item]);
            rooms[item] = if multipliers[item] < T::zero() { value - lower } else { upper - value };
        }
    }

    fn find_errors(&mut self, bounds: &Bounds<T>, point: &Sample<T>) {
        let (variables, items) = (bounds.variables, bounds.items());
        let (errors, alternatives, limits) =
            (&mut self.errors[..items], &mut self.alternatives[..items], &bounds.limits[..items]);
        let [rooms, influence, jumps, values, multipliers] =
            [&self.rooms, &self.influence, &self.jumps, &point.values, &point.multipliers]
                .map(|list| &list[..items]);
        for (item, push) in (0..items).zip(&point.lagrangian) {
            let moved = if rooms[item] > T::zero() { rooms[item] * influence[item] } else { T::zero() };
            (errors[item], alternatives[item]) =
                if jumps[item] > T::zero() { (jumps[item], T::infinity()) } else { (push.abs(), moved) };
        }
        for item in variables..items {
            let violation = larger(limits[item].0 - values[item], values[item] - limits[item].1);
            let (multiplier, room, influence) = (multipliers[item].abs(), rooms[item], influence[item]);
            let slack =
                if multiplier > T::zero() { (room, multiplier * influence) } else { (T::zero(), T::zero()) };
            (errors[item], alternatives[item]) =
                if violation > T::zero() { (violation, T::infinity()) } else { slack };
        }
    }

    /// Finds each item's share and the plain residual, and returns the largest share.
    fn weigh_errors(&mut self) -> T {
        let (rows, items) = (&mut self.rows[..], self.errors.len());
        let [errors, alternatives, allowed, sizes] =
            [&self.errors, &self.alternatives, &self.allowed, &self.sizes].map(|list| &list[..items]);
        for (item, (row, plain)) in (0..items).zip(rows.iter_mut().zip(&mut self.input)) {
            let share = smaller(ratio(errors[item], allowed[item]), alternatives[item]);
            *row = if share.is_nan() { T::infinity() } else { share };
            *plain = smaller(ratio(errors[item], sizes[item]), alternatives[item]);
        }
        self.plain = largest(&self.input).wide();
        largest(rows)
    }

    fn find_influence(&mut self, functions: &Functions<'_, T>, tolerance: f64) {
        let (variables, mut any_near) = (functions.bounds.variables, false);
        for (input, &allowed) in self.input.iter_mut().zip(&self.allowed) {
            *input = T::one() / larger(allowed, T::min_positive_value().sqrt());
        }
        let (own, rows) = self.influence.split_at_mut(variables);
        own.iter_mut().zip(&self.lengths.values).for_each(|(own, &length)| *own = T::one() / length);
        rows.fill(T::zero());
        functions.oracle.jacobian.gather(&self.input[..variables], rows, absolute_max);
        for ((input, &room), &own) in self.input.iter_mut().zip(&self.rooms).zip(&*own) {
            // The row of a variable at its bound only has to keep its sign, however steep it is there.
            let is_at_bound = (room * own).wide() <= tolerance;
            *input = if is_at_bound { T::zero() } else { *input };
            any_near |= is_at_bound & (room > T::zero());
        }
        // Otherwise each variable is right on its bound or plainly off it, whatever its influence.
        if any_near {
            functions.oracle.hessian.scatter(&self.input[..variables], own, absolute_max);
            functions.oracle.jacobian.scatter(&self.input[variables..], own, absolute_max);
        }
    }

    /// Σ |multiplier| · |slack| and its like for the variables, over the work of Φ. A tiny slack matters
    /// when its multiplier is huge, and so does a tiny push on a huge variable.
    fn gap(&self, bounds: &Bounds<T>, point: &Sample<T>) -> f64 {
        let (mut gap, mut work) = (0.0, 0.0);
        let [rooms, rows, sizes, slopes, spans, values, multipliers] = [
            &self.rooms,
            &self.rows,
            &self.sizes,
            &self.slopes,
            &self.spans,
            &point.values,
            &point.multipliers,
        ]
        .map(|list| &list[..bounds.items()]);
        for (item, map) in (0..bounds.items()).zip(&point.map) {
            let (value, force) = (values[item], map.abs() + smaller(slopes[item], T::one()));
            work += (force * value.abs()).wide() + smaller(1.0, (force * length(value)).wide());
            gap += (rows[item] * sizes[item]).wide() * smaller(rooms[item], value.abs()).wide();
        }
        for item in bounds.variables..bounds.items() {
            if bounds.give.get(item).is_some_and(|give| give.is_normal()) {
                // A cone's curvature is a slope of Φ that the rewriting has moved into its rows.
                work += (smaller(slopes[item] / bounds.give(item), T::one()) * spans[item]).wide();
            } else if multipliers[item] != T::zero() {
                let rounding = T::of(ROUNDINGS * T::ROUNDING) * (spans[item] + values[item].abs());
                gap +=
                    multipliers[item].abs().wide() * larger(T::zero(), rooms[item].abs() - rounding).wide();
            }
        }
        if work > 0.0 { gap / (T::LEEWAY * work) } else { 0.0 }
    }

    /// Scores the rows whose variable is pushed toward a bound that may not push back. Returns the worst.
    fn score_unpaired(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) -> Option<(usize, f64)> {
        let mut worst: Option<(usize, f64)> = None;
        for unpaired in &functions.layout.unpaired {
            let (item, push) = (unpaired.variable, point.lagrangian[unpaired.variable]);
            if if push > T::zero() { unpaired.lower } else { unpaired.upper } {
                self.rows[item] = ratio(push.abs(), self.allowed[item]);
                self.plain = self.plain.max(ratio(push.abs(), self.sizes[item]).wide());
                worst = worst
                    .filter(|worst| worst.1 > self.rows[item].wide())
                    .or(Some((item, self.rows[item].wide())));
            }
        }
        worst
    }
}

#[inline]
fn beyond_rounding<T: Real>(distance: T, value: T) -> T {
    larger(T::zero(), distance - T::of(2.0 * T::ROUNDING) * value.abs())
}
