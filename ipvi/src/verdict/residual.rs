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

use super::ROUNDINGS;
use super::lengths::{Lengths, NEAR_ZERO, length};
use crate::Real;
use crate::problem::bounds::Bounds;
use crate::problem::cones::{Cone, share_largest};
use crate::problem::functions::Functions;
use crate::problem::matrix::{Matrix, absolute_max, absolute_sum};
use crate::problem::oracle::Sample;
use crate::vector::{add_scaled, larger, smaller, zeros};

/// A curved constraint's multiplier counts up to this many times its price.
const TRUSTED_PRICES: f64 = 1e3;

/// A row is unresolved once a rounding of z moves it by this times √tolerance of its slopes.
const UNRESOLVED: f64 = 0.1;

/// A sum of terms that cancel is off by about this many roundings of them.
const SUM_ROUNDINGS: f64 = 4.0;
/// One such rounding may typically be this many tolerances of Φ.
const DROWNED: f64 = 25.0;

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
        zeros([rows, slopes, spans, sizes, allowed, influence, jumps, input], bounds.items());
        zeros([&mut self.coefficients, &mut self.prices], bounds.items() - bounds.variables);
        (self.blocked, self.is_measured) = (None, false);
    }

    /// Takes the slopes from the derivatives at `point`.
    pub fn read_slopes(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) {
        let z = &point.values[..functions.bounds.variables];
        self.lengths.find(functions, point);
        functions.oracle.blocks().gather(&self.lengths.values, &mut self.slopes, absolute_sum);
        self.input.iter_mut().zip(z).for_each(|(input, &value)| *input = value.abs());
        functions.oracle.blocks().gather(&self.input, &mut self.spans, absolute_sum);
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
    }

    /// What a cone's value is allowed, in tolerances, and the influence of its multiplier.
    pub fn units(&self, cone: &Cone) -> (T, T) {
        let largest = |list: &[T]| list[cone.clone()].iter().copied().fold(T::zero(), larger);
        (larger(largest(&self.allowed), T::min_positive_value().sqrt()), largest(&self.influence))
    }

    /// The residual, by the slopes at hand.
    pub fn score(&mut self, functions: &Functions<'_, T>, point: &Sample<T>, tolerance: f64) -> f64 {
        let bounds = functions.bounds;
        self.find_sizes(functions, point);
        self.find_allowances(functions, point, tolerance);
        self.find_influence(functions, point, tolerance);
        let (mut worst, mut plain) = (T::zero(), T::zero());
        for item in 0..bounds.items() {
            let (error, alternative) = self.error(bounds, point, item);
            let row = smaller(ratio(error, self.allowed[item]), alternative);
            self.rows[item] = if row.is_nan() { T::infinity() } else { row };
            worst = larger(worst, self.rows[item]);
            plain = larger(plain, smaller(ratio(error, self.sizes[item]), alternative));
        }
        (self.plain, self.is_measured) = (plain.wide(), true);
        let paired = larger(worst.wide(), self.gap(bounds, point)).max(self.drowning);
        let unpaired = self.score_unpaired(functions, point);
        // A slight push may yet fade, so only a firm one ends the solve.
        self.blocked =
            unpaired.filter(|row| paired <= tolerance && row.1 > T::LEEWAY * tolerance).map(|row| row.0);
        larger(paired, unpaired.map_or(0.0, |row| row.1))
    }

    /// An item's error, and the relative change in the other rows that would excuse it: that of moving a
    /// variable to the bound that it is pushed toward, or of dropping a slack constraint's multiplier.
    #[inline(always)]
    pub fn error(&self, bounds: &Bounds<T>, point: &Sample<T>, item: usize) -> (T, T) {
        let room = room(bounds, point, item);
        if item < bounds.variables {
            if self.jumps[item] > T::zero() {
                return (self.jumps[item], T::infinity());
            }
            let alternative = if room > T::zero() { room * self.influence[item] } else { T::zero() };
            return (point.lagrangian[item].abs(), alternative);
        }
        let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
        let violation = larger(lower - value, value - upper);
        match point.multipliers[item].abs() {
            _ if violation > T::zero() => (violation, T::infinity()),
            multiplier if multiplier > T::zero() => (room, multiplier * self.influence[item]),
            _ => (T::zero(), T::zero()),
        }
    }

    /// Whether an item's residual is smaller as a held variable or a slack constraint than otherwise.
    pub fn is_excused(&self, bounds: &Bounds<T>, point: &Sample<T>, item: usize) -> bool {
        let (error, alternative) = self.error(bounds, point, item);
        alternative <= ratio(error, self.allowed[item])
            && (item < bounds.variables || bounds.limits[item].0 < bounds.limits[item].1)
    }

    /// Whether some row has terms so large that its error says little: it passes only by their rounding, or
    /// could be lost in them, or would still do much work over the size of its variable.
    pub fn is_doubtful(&self, functions: &Functions<'_, T>, point: &Sample<T>, tolerance: f64) -> bool {
        let bounds = functions.bounds;
        (0..bounds.items()).any(|item| {
            let (error, alternative) = self.error(bounds, point, item);
            if item >= bounds.variables {
                return alternative.wide() > tolerance
                    && error.wide() > self.harmless(point, item, tolerance)
                    || self.may_hide_error(point, item, self.harmless(point, item, tolerance));
            }
            let work = if self.slopes[item] > T::zero() {
                T::LEEWAY.max(point.values[item].wide().abs())
            } else {
                1.0
            };
            (error.wide() > self.harmless(point, item, tolerance / work) || self.is_unresolved(point, item))
                && self.is_free(bounds, point, item, tolerance)
        })
    }

    /// Whether a variable is off the bound that it is pushed toward. Only a push beyond rounding holds one
    /// that is merely near it.
    pub fn is_free(&self, bounds: &Bounds<T>, point: &Sample<T>, variable: usize, tolerance: f64) -> bool {
        let alternative = self.error(bounds, point, variable).1.wide();
        alternative > tolerance || alternative > 0.0 && !self.is_pressed(point, variable, tolerance)
    }

    /// The error that rounding excuses without a closer look. It does not rest on any slope.
    #[inline]
    pub fn harmless(&self, point: &Sample<T>, item: usize, tolerance: f64) -> f64 {
        let value = point.map.get(item).unwrap_or(&point.values[item]);
        T::LEEWAY * tolerance * self.sizes[item].wide() + ROUNDINGS * T::ROUNDING * value.wide().abs()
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
        let value = point.map.get(item).unwrap_or(&point.values[item]);
        T::ROUNDING * self.spans[item].wide()
            > UNRESOLVED * T::TOLERANCE.sqrt() * (self.slopes[item] + value.abs()).wide()
    }

    /// Whether a constraint may seem to hold by the luck of rounding, though its error is more than `harmless`.
    #[inline]
    pub fn may_hide_error(&self, point: &Sample<T>, item: usize, harmless: f64) -> bool {
        SUM_ROUNDINGS * T::ROUNDING * self.spans[item].wide() > harmless || self.is_unresolved(point, item)
    }

    pub fn is_active(&self, bounds: &Bounds<T>, point: &Sample<T>, item: usize, tolerance: f64) -> bool {
        let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
        let room = smaller(value - lower, upper - value);
        let relative = if item < bounds.variables {
            beyond_rounding(room, value) * self.influence[item]
        } else {
            ratio(room, self.allowed[item])
        };
        room <= T::zero() || relative.wide() <= tolerance
    }

    pub fn is_pressed(&self, point: &Sample<T>, item: usize, tolerance: f64) -> bool {
        let relative = match point.lagrangian.get(item) {
            Some(push) => ratio(push.abs(), self.allowed[item]),
            None => point.multipliers[item].abs() * self.influence[item],
        };
        relative.wide() > tolerance
    }

    /// A variable that Φ says little about takes its size from its constraints.
    fn find_sizes(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) {
        let (variables, jacobian) = (functions.bounds.variables, &functions.oracle.jacobian);
        let (own, rows) = self.sizes.split_at_mut(variables);
        for ((size, &slope), map) in own.iter_mut().zip(&self.slopes).zip(&point.map) {
            *size = slope + map.abs();
        }
        for ((size, &slope), map) in own.iter_mut().zip(&self.lengths.caps).zip(&point.map) {
            *size = smaller(*size, slope + map.abs());
        }
        if !rows.is_empty() {
            let largest = own.iter().fold(T::zero(), |largest, &size| larger(largest, size));
            let fallback = if largest > T::zero() { smaller(largest, T::one()) } else { T::one() };
            self.input.fill(T::one());
            self.coefficients.fill(T::zero());
            jacobian.gather(&self.input, &mut self.coefficients, absolute_sum);
            share_largest(&functions.layout.cones, &mut self.coefficients);
            find_prices(jacobian, own, &self.coefficients, &mut self.prices);
            for ((price, &row), multiplier) in
                self.prices.iter_mut().zip(&self.coefficients).zip(&point.multipliers[variables..])
            {
                let usual = if *price > T::zero() || row == T::zero() { *price } else { fallback / row };
                *price = smaller(usual, multiplier.abs() + T::of(NEAR_ZERO) * usual);
            }
            jacobian.scatter(&self.prices, own, absolute_sum);
            // A constant row has nothing to be relative to.
            for ((size, &slope), &row) in
                rows.iter_mut().zip(&self.slopes[variables..]).zip(&self.coefficients)
            {
                *size = if row > T::zero() { slope } else { T::one() };
            }
        }
        self.sizes.iter_mut().for_each(|size| *size = smaller(*size, T::one()));
    }

    /// A constraint's multiplier, as far as its curvature may excuse rounding.
    pub fn trusted(&self, row: usize, multiplier: T) -> T {
        let limit = T::of(TRUSTED_PRICES) * self.prices[row];
        if limit > T::zero() { smaller(multiplier.abs(), limit).copysign(multiplier) } else { multiplier }
    }

    fn find_allowances(&mut self, functions: &Functions<'_, T>, point: &Sample<T>, tolerance: f64) {
        let variables = functions.bounds.variables;
        let (jacobian, share) =
            (&functions.oracle.jacobian, T::of((ROUNDINGS * T::ROUNDING / tolerance).min(1.0)));
        let (forces, pulls) = self.input.split_at_mut(variables);
        let mut is_huge = false;
        for (item, force) in forces.iter_mut().enumerate() {
            *force = point.map[item].abs()
                + if functions.oracle.affine_rows {
                    smaller(smaller(self.slopes[item], self.spans[item]), T::one())
                } else {
                    T::zero()
                };
        }
        find_prices(jacobian, forces, &self.coefficients, &mut self.prices);
        // Dependent constraints may have multipliers of any size, which must not drown the forces of Φ.
        for ((pull, multiplier), &price) in
            pulls.iter_mut().zip(&point.multipliers[variables..]).zip(&self.prices)
        {
            *pull = smaller(
                share * multiplier.abs(),
                if price > T::zero() { T::of(T::LEEWAY) * price } else { T::infinity() },
            );
            is_huge |= *pull < share * multiplier.abs();
        }
        let values = point.map.iter().chain(&point.values[variables..]);
        for (((allowed, &size), &span), value) in
            self.allowed.iter_mut().zip(&self.sizes).zip(&self.spans).zip(values)
        {
            *allowed = size + share * (span + value.abs());
        }
        jacobian.scatter(pulls, &mut self.allowed[..variables], absolute_sum);
        self.drowning = 0.0;
        if is_huge {
            pulls
                .iter_mut()
                .zip(&point.multipliers[variables..])
                .for_each(|(pull, multiplier)| *pull = multiplier.abs());
            self.influence.fill(T::zero());
            jacobian.scatter(pulls, &mut self.influence[..variables], absolute_sum);
            let share = share * T::of(SUM_ROUNDINGS / ROUNDINGS);
            add_scaled(&mut self.allowed[..variables], share, &self.influence[..variables]);
            // A variable that is 0 to rounding still has its slope.
            if functions.oracle.affine_rows {
                for ((force, map), &slope) in forces.iter_mut().zip(&point.map).zip(&self.slopes) {
                    *force = map.abs() + smaller(slope, T::one());
                }
            }
            let pulled = forces.iter().zip(&self.influence).filter(|pair| *pair.0 * *pair.1 > T::zero());
            let (sum, count) = pulled.fold((0.0, 0.0), |(sum, count), (&force, &pull)| {
                (sum + (pull / force).wide().ln(), count + 1.0)
            });
            self.drowning = T::ROUNDING / DROWNED * (sum / f64::max(count, 1.0)).exp();
        }
    }

    fn find_influence(&mut self, functions: &Functions<'_, T>, point: &Sample<T>, tolerance: f64) {
        let (bounds, variables) = (functions.bounds, functions.bounds.variables);
        let mut any_near = false;
        for (item, (input, &allowed)) in self.input.iter_mut().zip(&self.allowed).enumerate() {
            *input = T::one() / larger(allowed, T::min_positive_value().sqrt());
            if item < variables {
                self.influence[item] = T::one() / self.lengths.values[item];
            }
        }
        let (own, rows) = self.influence.split_at_mut(variables);
        rows.fill(T::zero());
        functions.oracle.jacobian.gather(&self.input[..variables], rows, absolute_max);
        for (item, input) in self.input[..variables].iter_mut().enumerate() {
            // The row of a variable at its bound only has to keep its sign, however steep it is there.
            let room = room(bounds, point, item);
            if (room * own[item]).wide() <= tolerance {
                (*input, any_near) = (T::zero(), any_near || room > T::zero());
            }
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
        for item in 0..bounds.items() {
            let (value, room) = (point.values[item], room(bounds, point, item));
            let rounding = T::of(ROUNDINGS * T::ROUNDING) * (self.spans[item] + value.abs());
            if let Some(&map) = point.map.get(item) {
                let force = map.abs() + smaller(self.slopes[item], T::one());
                work += (force * value.abs()).wide() + (force * length(value)).wide().min(1.0);
                let unexplained = (self.rows[item] * self.sizes[item]).wide();
                gap += unexplained * smaller(room, value.abs()).wide();
            } else if bounds.give(item).is_normal() {
                // A cone's curvature is a slope of Φ that the rewriting has moved into its rows.
                work += (smaller(self.slopes[item] / bounds.give(item), T::one()) * self.spans[item]).wide();
            } else if point.multipliers[item] != T::zero() {
                gap += point.multipliers[item].abs().wide() * larger(T::zero(), room.abs() - rounding).wide();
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

/// Each constraint's *price*: the multiplier with which it would balance these `forces` on its variables.
fn find_prices<T: Real>(jacobian: &Matrix<T>, forces: &[T], coefficients: &[T], prices: &mut [T]) {
    prices.fill(T::zero());
    jacobian.gather(forces, prices, |sum, entry, force| if entry == T::zero() { sum } else { sum + force });
    prices
        .iter_mut()
        .zip(coefficients)
        .for_each(|(price, &row)| *price = if row.is_normal() { *price / row } else { T::zero() });
}

#[inline]
fn beyond_rounding<T: Real>(distance: T, value: T) -> T {
    larger(T::zero(), distance - T::of(2.0 * T::ROUNDING) * value.abs())
}

/// The distance to the bound that a variable is pushed toward, or that a constraint's multiplier belongs to.
#[inline(always)]
fn room<T: Real>(bounds: &Bounds<T>, point: &Sample<T>, item: usize) -> T {
    let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
    match point.lagrangian.get(item) {
        Some(&push) => beyond_rounding(if push > T::zero() { value - lower } else { upper - value }, value),
        None if point.multipliers[item] < T::zero() => value - lower,
        None => upper - value,
    }
}
