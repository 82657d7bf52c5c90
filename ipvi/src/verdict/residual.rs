//! The componentwise backward error of a point (Oettli and Prager).
//!
//! A row's *error* is f for a variable, unless it is on the bound that f pushes toward. For a constraint it is the
//! violation, or the slack if it has a multiplier. The error may be the rounding of the row's own terms, plus the tolerance
//! times those of its terms that no shift can swell.

use super::zeros::Zeros;
use crate::Real;
use crate::active_set::Units;
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::cones::{Cone, share_largest};
use crate::problem::functions::Functions;
use crate::problem::matrix::{absolute_max, absolute_sum};
use crate::problem::oracle::Sample;
use crate::vector::{larger, largest, smaller, zeros};

/// A row may be off by this many roundings of its terms, unless its values show more noise.
const ALLOWED_ROUNDINGS: f64 = 4.0;
/// What is within this many roundings of some terms cannot be told from their rounding.
pub(crate) const ROUNDINGS: f64 = 16.0;

/// `ROUNDINGS` roundings of `terms`.
#[inline]
pub(crate) fn rounding<T: Real>(terms: T) -> T {
    T::of(ROUNDINGS * T::ROUNDING) * terms
}

/// The distance within which a variable is on its bound: the next number, or so little that a slope's square overflows.
#[inline]
pub(crate) fn contact<T: Real>(value: T) -> T {
    T::of(2.0 * T::ROUNDING) * value.abs() + T::of(if T::ROUNDING < 1e-10 { 1e-100 } else { 1e-15 })
}

/// How many times its terms count toward a cone's rounding: turning it into its frame takes sums as long as the cone.
pub(super) fn turning_factor(cone: &Cone) -> f64 {
    (cone.len() as f64 / ROUNDINGS).max(1.0)
}

/// All lists are by item.
#[derive(Default)]
pub(crate) struct Residual<T> {
    pub tolerance: f64,
    /// The share of a row's terms that counts toward its size: their rounding, in tolerances.
    share: T,
    /// Signed.
    pub errors: Vec<T>,
    /// The sum of the magnitudes of the row's linearized terms, and the part of that from the slopes in z.
    pub terms: Vec<T>,
    pub spans: Vec<T>,
    /// The constant term of the linearized row, less a constraint's bound.
    pub data: Vec<T>,
    /// The error that is allowed, in tolerances.
    sizes: Vec<T>,
    /// Each error over its size.
    pub rows: Vec<T>,
    /// Of z, and of ν.
    pub magnitudes: Vec<T>,
    /// By variable: the distance to its nearer bound, up to its magnitude; 0 without a bound.
    pub rooms: Vec<T>,
    /// Known after [`Self::find_units`], like the next.
    pub units: Units<T>,
    /// By constraint: the largest share of a row's size that a unit of its multiplier makes up.
    influence: Vec<T>,
    has_units: bool,
    zeros: Zeros<T>,
}

impl<T: Real> Residual<T> {
    pub fn reserve(&mut self, bounds: &Bounds<T>) {
        self.prepare(bounds);
        self.units.reserve(bounds.items());
        self.zeros.reserve(bounds.items());
    }

    fn prepare(&mut self, bounds: &Bounds<T>) {
        let Self { errors, terms, spans, data, sizes, rows, magnitudes, rooms, influence, .. } = self;
        zeros([spans, data, sizes], bounds.items());
        [errors, terms, rows, magnitudes, rooms, influence]
            .into_iter()
            .for_each(|list| list.resize(bounds.items(), T::zero()));
        self.has_units = false;
    }

    /// Measures a `point` at which the problem is linearized.
    pub fn measure(&mut self, functions: &Functions<'_, T>, point: &Sample<T>, tolerance: f64) {
        self.prepare(functions.bounds);
        self.tolerance = tolerance;
        self.share = T::of((ALLOWED_ROUNDINGS * T::ROUNDING / tolerance.min(T::TOLERANCE)).min(1.0));
        self.find_errors(functions, point);
        self.find_sizes(functions, point);
        for ((row, error), &size) in self.rows.iter_mut().zip(&self.errors).zip(&self.sizes) {
            // Terms that overflow excuse nothing.
            *row = if size < T::infinity() { error.abs() / size } else { T::infinity() };
        }
        if largest(&self.rows).wide() > tolerance {
            self.find_units(functions);
            let mut zeros = std::mem::take(&mut self.zeros);
            zeros.excuse(functions, self);
            self.zeros = zeros;
        }
    }

    fn find_errors(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) {
        let bounds = functions.bounds;
        for (item, (&value, &(lower, upper))) in point.values.iter().zip(&bounds.limits).enumerate() {
            if let Some(&push) = point.lagrangian.get(item) {
                let ahead = if push > T::zero() { value - lower } else { upper - value };
                let room = smaller(value - lower, upper - value);
                self.errors[item] = if ahead <= contact(value) { T::zero() } else { push };
                self.rooms[item] = if room < T::infinity() { smaller(room, value.abs()) } else { T::zero() };
                self.magnitudes[item] = value.abs();
            } else {
                let multiplier = point.multipliers[item];
                let bound = match multiplier {
                    _ if multiplier > T::zero() => upper,
                    _ if multiplier < T::zero() => lower,
                    _ => smaller(larger(value, lower), upper),
                };
                self.errors[item] = value - bound;
                self.magnitudes[item] = multiplier.abs();
            }
        }
        for unpaired in &functions.layout.unpaired {
            let push = point.lagrangian[unpaired.variable];
            if if push > T::zero() { unpaired.lower } else { unpaired.upper } {
                self.errors[unpaired.variable] = push;
            }
        }
    }

    fn find_sizes(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) {
        let (bounds, blocks, cones) = (functions.bounds, functions.oracle.blocks(), &functions.layout.cones);
        let (variables, z) = (bounds.variables, &point.values[..bounds.variables]);
        // A cone is one constraint, and its frame mixes the rounding of all its rows.
        share_largest(cones, &mut self.magnitudes[variables..]);
        let inputs = [&self.magnitudes[..], &self.rooms[..]];
        let (spans, sizes) = (self.spans.split_at_mut(variables), self.sizes.split_at_mut(variables));
        blocks.hessian.gather_each(inputs, [spans.0, sizes.0], absolute_sum);
        blocks.jacobian.gather_each(inputs, [spans.1, sizes.1], absolute_sum);
        let (own, rows) = self.data.split_at_mut(variables);
        blocks.hessian.multiply(z, own);
        blocks.jacobian.multiply(z, rows);
        for (item, (terms, datum)) in self.terms.iter_mut().zip(&mut self.data).enumerate() {
            let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
            let function = *point.map.get(item).unwrap_or(&value);
            let bound = if value - lower < upper - value { lower } else { upper };
            *terms = self.spans[item] + function.abs();
            *datum =
                function - *datum - if item >= variables && bound.is_finite() { bound } else { T::zero() };
        }
        let (pulls, mut magnitudes) = (&mut self.rows[variables..], &self.magnitudes[variables..]);
        if !cones.is_empty() {
            pulls.copy_from_slice(magnitudes);
            for cone in cones {
                let factor = T::of(turning_factor(cone));
                pulls[cone.clone()].iter_mut().for_each(|pull| *pull *= factor);
                self.terms[variables..][cone.clone()].iter_mut().for_each(|terms| *terms *= factor);
            }
            magnitudes = pulls;
        }
        blocks.jacobian.scatter(magnitudes, &mut self.terms[..variables], absolute_sum);
        if !cones.is_empty() {
            for item in cones.iter().cloned().flatten().map(|row| variables + row) {
                self.data[item] = self.data[item].abs();
            }
            [&mut self.terms, &mut self.spans, &mut self.data]
                .into_iter()
                .for_each(|list| share_largest(cones, &mut list[variables..]));
        }
        // Shifting a variable together with its bound swells a constraint's constant, but not its value on the bounds.
        self.influence.fill(T::zero());
        let (corner, at_corner) = self.influence.split_at_mut(variables);
        for (item, corner) in corner.iter_mut().enumerate().filter(|_| cones.is_empty()) {
            let bound = bounds.nearer(z, item).bound(bounds.limits[item]);
            *corner = if bound.is_finite() { bound } else { T::zero() };
        }
        blocks.jacobian.multiply(corner, at_corner);
        let least = T::min_positive_value() / T::of(self.tolerance.min(T::TOLERANCE));
        for (item, size) in self.sizes.iter_mut().enumerate() {
            // A point that has run off has much room, but its data stay as they were. Where there are none, `drift` looks.
            let is_constant = item < variables && blocks.hessian.pattern.row(item).is_empty();
            let datum = self.data[item].abs();
            let firm = match item < variables {
                true if is_constant => datum,
                false if datum <= rounding(self.terms[item]) => *size,
                true => smaller(*size, datum),
                false => {
                    let unshifted = (self.data[item] + self.influence[item]).abs();
                    let has_constant = unshifted > rounding(self.terms[item]);
                    smaller(*size, if has_constant { smaller(datum, unshifted) } else { datum })
                }
            };
            // A constraint's curvature grows with its multiplier, which may be of any size.
            let force = point.map.get(item).filter(|_| !functions.oracle.affine_rows);
            *size = force.map_or(firm, |force| smaller(firm, force.abs()))
                + self.share * self.terms[item]
                + least;
        }
    }

    /// A variable that is firmly stopped by a bound that may not push back, if that is all that is wrong. A slight
    /// push may yet fade.
    pub fn find_unpaired(&self, functions: &Functions<'_, T>, point: &Sample<T>) -> Option<usize> {
        let stopped = functions.layout.unpaired.iter().map(|unpaired| unpaired.variable).filter(|&item| {
            self.rows[item].wide() > self.tolerance && self.is_active(functions.bounds, point, item)
        });
        let faults = self.rows.iter().filter(|row| row.wide() > self.tolerance).count();
        let is_firm = |&item: &usize| {
            self.errors[item].abs().wide() > T::LEEWAY * self.tolerance * self.terms[item].wide()
        };
        (stopped.clone().count() == faults).then(|| stopped.clone().find(is_firm))?
    }

    /// Finds the units, unless they are known. The derivatives must still be those at the point.
    pub fn find_units(&mut self, functions: &Functions<'_, T>) {
        if std::mem::replace(&mut self.has_units, true) {
            return;
        }
        let (variables, blocks) = (functions.bounds.variables, functions.oracle.blocks());
        self.units.find(blocks, &self.magnitudes, &self.terms);
        share_largest(&functions.layout.cones, &mut self.units.reaches[variables..]);
        for item in 0..self.influence.len() {
            let counts = item < variables && !self.is_void(item);
            self.influence[item] = if counts { self.sizes[item].recip() } else { T::zero() };
        }
        let (weights, influence) = self.influence.split_at_mut(variables);
        blocks.jacobian.gather(weights, influence, absolute_max);
    }

    /// The part of a row's terms that does not come from its slopes in z: for a variable, Φ and the constraints' pull.
    #[inline]
    pub fn pull(&self, item: usize) -> T {
        self.terms[item] - self.spans[item]
    }

    /// The largest error that passes in a row.
    #[inline]
    pub fn allowance(&self, item: usize) -> T {
        T::of(self.tolerance) * self.sizes[item]
    }

    /// The largest move of a variable that changes no row by more than its allowance.
    #[inline]
    pub fn slight_move(&self, variable: usize) -> T {
        T::of(self.tolerance) * (self.rooms[variable] + self.share * self.magnitudes[variable])
    }

    /// The least multiplier of a bound that is more than the rounding of the forces that it balances. That needs the units.
    pub fn slight_pull(&self, point: &Sample<T>, item: usize) -> T {
        if item < point.map.len() { rounding(self.pull(item)) } else { rounding(self.magnitudes[item]) }
    }

    /// Whether a row has no constant term that its rounding would show.
    #[inline]
    pub fn is_homogeneous(&self, item: usize) -> bool {
        self.data[item].abs() <= rounding(self.terms[item])
    }

    /// Whether a row is no more than the rounding of its reach, so that its sign says nothing. False while the units are not known.
    #[inline]
    pub fn is_void(&self, item: usize) -> bool {
        self.has_units && self.is_homogeneous(item) && self.terms[item] <= rounding(self.units.reaches[item])
    }

    /// Whether an item lies on a bound, or beyond.
    #[inline]
    pub fn is_active(&self, bounds: &Bounds<T>, point: &Sample<T>, item: usize) -> bool {
        let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
        let room = smaller(value - lower, upper - value);
        if item < bounds.variables {
            room <= contact(value)
        } else {
            room <= self.allowance(item) || room < T::infinity() && self.is_void(item)
        }
    }

    /// The bound that pushes on an item, however weakly.
    pub fn hold(&self, bounds: &Bounds<T>, point: &Sample<T>, item: usize) -> Hold {
        let push = point.lagrangian.get(item).map_or(-point.multipliers[item], |&push| push);
        match push {
            _ if push == T::zero() || item < bounds.variables && self.errors[item] != T::zero() => Hold::Free,
            _ if push > T::zero() => Hold::Lower,
            _ => Hold::Upper,
        }
    }

    /// Whether a bound pushes on an item by more than may be error. For a constraint that needs the units.
    #[inline]
    pub fn is_pressed(&self, point: &Sample<T>, item: usize) -> bool {
        match point.lagrangian.get(item) {
            Some(push) => {
                self.errors[item] == T::zero() && push.abs() > self.allowance(item) && !self.is_void(item)
            }
            None => (point.multipliers[item].abs() * self.influence[item]).wide() > self.tolerance,
        }
    }

    /// The bound that an item is likeliest held at, and how far it is from a solution in the units: the less of its
    /// distance from the bound, and its push toward it. A row is measured against its constant term, plus this `share` of
    /// its reach. That needs the units.
    pub fn guess(&self, bounds: &Bounds<T>, point: &Sample<T>, item: usize, share: T) -> (Hold, T) {
        let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
        let (error, reach) = (self.errors[item].abs(), self.units.reaches[item] + self.terms[item]);
        let size = if self.is_homogeneous(item) { reach } else { self.data[item].abs() + share * reach };
        let of_row = if error > T::zero() { error / smaller(size, reach) } else { T::zero() };
        let push = point.lagrangian.get(item).map_or(-point.multipliers[item], |&push| push);
        let hold = if push > T::zero() { Hold::Lower } else { Hold::Upper };
        if item < bounds.variables {
            let way = (hold.bound((lower, upper)) - value).abs() / self.units.lengths[item];
            let is_blocked = way == T::zero() && error > T::zero();
            let is_held = way * reach < push.abs();
            (if is_held { hold } else { Hold::Free }, if is_held && !is_blocked { way } else { of_row })
        } else if value < lower || value > upper || lower == upper {
            (bounds.nearer(&point.values, item), of_row)
        } else {
            let way = push.abs() / self.units.lengths[item];
            if error < way * reach { (hold, of_row) } else { (Hold::Free, way) }
        }
    }

    /// The unit of a cone's value, and the inverse of that of its multiplier. That needs the units.
    pub fn cone_units(&self, items: std::ops::Range<usize>) -> (T, T) {
        let reach = self.units.reaches[items.start] + self.terms[items.start];
        let length = self.units.lengths[items].iter().copied().fold(T::infinity(), smaller);
        (larger(reach, T::min_positive_value().sqrt()), length.recip())
    }
}
