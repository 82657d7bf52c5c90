//! The complementarity conditions as equations φ = 0, by Fischer and Burmeister's function.
//!
//! Every item has a value v within its limits, and a force F that may be positive only at the lower one and
//! negative only at the upper: (z, f) for a variable, and (c, −ν) for a constraint. In their units,
//!
//! ```text
//! φ = ψ(v − lower, −ψ(upper − v, −F)),    ψ(a, b) = a + b − √(a² + b²) + a₊b₊/4.
//! ```
//!
//! A cone's is the natural residual φ = v − P(v − F), where P projects onto it. Its rows are in the frame of v − F.

use crate::Real;
use crate::problem::bounds::Hold;
use crate::problem::cones::{Cone, eigenvalues, normalize, set_eigenvalues, share_largest, turn};
use crate::problem::frames::Frames;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_max;
use crate::problem::oracle::Sample;
use crate::problem::table::is_free;
use crate::solve::scaling::Scaling;
use crate::vector::{assign, reset, zeros};

/// The weight of a₊b₊, which keeps ψ from levelling off where both are positive (Chen, Chen and Kanzow, 2000).
const PENALTY: f64 = 0.25;
/// A row whose slopes vanish by chance is measured by this share of its error.
const ERROR_SHARE: f64 = 0.1;
/// The multipliers get this share of the variables' pull. It lets a step miss constraints whose tangents conflict.
const DUAL_PULL: f64 = 0.01;

/// What values and forces are measured in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Units {
    /// The model's own.
    Plain,
    /// The interior methods'.
    Balanced,
    /// Each variable's size, and each row's largest term.
    Relative,
}

/// An item's φ, and its slopes by the value and by the force. Neither slope is negative.
#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    pub error: f64,
    pub by_value: f64,
    pub by_force: f64,
    /// What φ gains, to first order, if the smoothing is taken away.
    pub sharpening: f64,
}

#[derive(Default)]
pub(super) struct Conditions<T> {
    variables: usize,
    /// Without the bounds that may not push back.
    limits: Vec<(T, T)>,
    cones: Vec<Cone>,
    /// With a width ε, ψ is the minimum, and both that and P are smoothed so that their zeros have the product ε².
    pub width: Option<f64>,
    value_units: Vec<T>,
    force_units: Vec<T>,
    rows: Vec<Row>,
    scratch: Vec<T>,
    /// A cone's v and v − F.
    vectors: std::cell::RefCell<[Vec<f64>; 2]>,
}

/// ψ and its two slopes. It is not smoothed.
fn fischer_burmeister(a: f64, b: f64) -> [f64; 4] {
    let root = (a * a + b * b).sqrt();
    if root == 0.0 {
        return [0.0, 1.0 - std::f64::consts::FRAC_1_SQRT_2, 1.0 - std::f64::consts::FRAC_1_SQRT_2, 0.0];
    }
    // These forms do not cancel.
    let slope = |own: f64, other: f64| {
        if own > 0.0 { other * other / (root * (root + own)) } else { 1.0 - own / root }
    };
    let value = if a + b > 0.0 { 2.0 * a * b / (a + b + root) } else { a + b - root };
    let weight = if a > 0.0 && b > 0.0 { PENALTY } else { 0.0 };
    [value + weight * a * b, slope(a, b) + weight * b, slope(b, a) + weight * a, 0.0]
}

/// The parts p and n of x = p − n with pn = ε², and what p loses, to first order, without ε.
#[inline]
fn parts(x: f64, width: f64) -> [f64; 3] {
    let root = (x * x + 4.0 * width * width).sqrt().max(f64::MIN_POSITIVE);
    let large = (root + x.abs()) / 2.0;
    let (small, loss) = (width * width / large, 2.0 * width * width / root);
    if x > 0.0 { [large, small, loss] } else { [small, large, loss] }
}

/// ψ of Chen, Harker, Kanzow and Smale, its two slopes, and its sharpening.
#[inline]
fn smoothed_minimum(a: f64, b: f64, width: f64) -> [f64; 4] {
    let [above, below, loss] = parts(a - b, width);
    [if a <= b { a - above } else { b - below }, below / (above + below), above / (above + below), loss]
}

impl<T: Real> Conditions<T> {
    pub fn reserve(&mut self, items: usize) {
        zeros([&mut self.value_units, &mut self.force_units, &mut self.scratch], items);
        reset(&mut self.rows, items, Row::default());
        self.limits.reserve(items);
    }

    /// Takes the limits and the units at `point`, where the problem has been linearized and scaled.
    pub fn load(
        &mut self,
        functions: &Functions<'_, T>,
        scaling: &Scaling<T>,
        point: &Sample<T>,
        units: Units,
    ) {
        let (variables, items) = (functions.bounds.variables, functions.bounds.items());
        self.limits.clear();
        self.reserve(items);
        (self.variables, self.width) = (variables, None);
        self.cones.clone_from(&functions.bounds.cones);
        assign(&mut self.limits, &functions.bounds.limits);
        for unpaired in &functions.layout.unpaired {
            let (lower, upper) = &mut self.limits[unpaired.variable];
            *lower = if unpaired.lower { T::neg_infinity() } else { *lower };
            *upper = if unpaired.upper { T::infinity() } else { *upper };
        }
        for item in 0..items {
            (self.value_units[item], self.force_units[item]) = match units {
                Units::Balanced => (T::of(scaling.value(item)), T::of(scaling.multiplier(item))),
                Units::Relative if item < variables => (scaling.extent(point, item).max(T::one()), T::one()),
                _ => (T::one(), T::one()),
            };
        }
        if units == Units::Relative {
            self.fit_lifted(functions, point);
            self.fit_rows(functions, point);
        }
    }

    /// A multiplier that is a variable is measured like the others: by the least that changes some row as much as
    /// the other variables do.
    fn fit_lifted(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) {
        let (lifted, hessian) = (functions.layout.lifted_variables(), &functions.oracle.hessian);
        if lifted.is_empty() {
            return;
        }
        let (units, sizes) = (&mut self.value_units[..self.variables], &mut self.scratch[..self.variables]);
        units[lifted.clone()].fill(T::zero());
        hessian.gather(units, sizes, absolute_max);
        for (size, map) in sizes.iter_mut().zip(&point.map) {
            let force = size.max(map.abs());
            *size = if force.is_normal() { force.recip() } else { T::zero() };
        }
        let influence = &mut self.force_units[..self.variables];
        influence.fill(T::zero());
        hessian.scatter(sizes, influence, absolute_max);
        for item in lifted {
            let usual = if influence[item].is_normal() { influence[item].recip() } else { T::one() };
            units[item] = usual.max(point.values[item].abs());
        }
        sizes.fill(T::zero());
    }

    /// Measures each row by its largest term, and a multiplier by the least that changes some row as much.
    fn fit_rows(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) {
        let (variables, jacobian) = (self.variables, &functions.oracle.jacobian);
        let usable = |size: T| if size.is_normal() { size } else { T::one() };
        functions.oracle.blocks().gather(&self.value_units, &mut self.scratch, absolute_max);
        let curved = self.scratch[..variables].iter().filter(|size| size.is_normal());
        let typical =
            curved.clone().fold(T::zero(), |sum, &size| sum + size) / T::of(curved.count().max(1) as f64);
        for (item, size) in self.scratch.iter_mut().enumerate() {
            let error = point
                .map
                .get(item)
                .map_or_else(|| functions.bounds.violation(&point.values, item), |map| map.abs());
            *size = size.max(T::of(ERROR_SHARE) * error);
            // Its constraints may push a variable that Φ hardly does.
            if item < variables && functions.bounds.has_constraints() {
                *size = size.max(typical);
            }
            let units = if item < variables { &mut self.force_units } else { &mut self.value_units };
            (units[item], *size) = (usable(*size), usable(*size).recip());
        }
        share_largest(&self.cones, &mut self.value_units);
        let multipliers = &mut self.force_units[variables..];
        multipliers.fill(T::zero());
        jacobian.gather(&self.scratch, multipliers, absolute_max);
        share_largest(&functions.layout.cones, multipliers);
        multipliers.iter_mut().for_each(|unit| *unit = usable(*unit).recip());
    }

    pub fn limits(&self) -> &[(T, T)] {
        &self.limits
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub fn value_unit(&self, item: usize) -> f64 {
        self.value_units[item].wide()
    }

    pub fn force_unit(&self, item: usize) -> f64 {
        self.force_units[item].wide()
    }

    /// The unit of z for a variable, and of ν for a constraint.
    pub fn unknown_unit(&self, item: usize) -> f64 {
        if item < self.variables { self.value_unit(item) } else { self.force_unit(item) }
    }

    /// (v − lower, upper − v, F) in units.
    fn arguments(&self, point: &Sample<T>, item: usize) -> [f64; 3] {
        let (value, (lower, upper), unit) = (point.values[item], self.limits[item], self.value_unit(item));
        let force = point.lagrangian.get(item).map_or(-point.multipliers[item], |&push| push);
        [(value - lower).wide() / unit, (upper - value).wide() / unit, force.wide() / self.force_unit(item)]
    }

    /// φ with a pull of `pull` units on the force of a variable, or on the value of a constraint.
    pub fn row(&self, point: &Sample<T>, item: usize, pull: f64) -> Row {
        let [below, above, force] = self.arguments(point, item);
        let (push, give) = if item < self.variables { (pull, 0.0) } else { (0.0, pull * DUAL_PULL) };
        let (below, above) = (below - give, above + give);
        let [mut error, mut by_value, mut by_force, mut sharpening] = [force + push, 0.0, 1.0, 0.0];
        if self.limits[item].0 == self.limits[item].1 {
            [error, by_value, by_force] = [below, 1.0, 0.0];
        } else {
            for (distance, sign) in
                [(above, -1.0), (below, 1.0)].into_iter().filter(|side| side.0 < f64::INFINITY)
            {
                let [value, by_distance, by_inner, gain] = match self.width {
                    Some(width) => smoothed_minimum(distance, sign * error, width),
                    None => fischer_burmeister(distance, sign * error),
                };
                sharpening = sign * gain + by_inner * sharpening;
                [error, by_value, by_force] =
                    [sign * value, by_distance + by_inner * by_value, by_inner * by_force];
            }
        }
        Row {
            error,
            by_value: by_value / self.value_unit(item),
            by_force: by_force / self.force_unit(item),
            sharpening,
        }
    }

    /// Leaves a cone's φ in the first of `vectors`, and v − F in the second. `pull` is as for a row.
    fn cone_residual(&self, point: &Sample<T>, cone: &Cone, pull: impl Fn(usize) -> f64) -> f64 {
        let [residual, difference] = &mut *self.vectors.borrow_mut();
        let value = |item: usize| point.values[item].wide() / self.value_unit(item) - DUAL_PULL * pull(item);
        difference.clear();
        difference.extend(
            cone.clone().map(|item| value(item) + point.multipliers[item].wide() / self.force_unit(item)),
        );
        assign(residual, difference);
        set_eigenvalues(
            residual,
            eigenvalues(difference).map(|value| parts(value, self.width.unwrap_or(0.0))[0]),
        );
        residual.iter_mut().zip(cone.clone()).for_each(|(entry, item)| *entry = value(item) - *entry);
        residual.iter().map(|entry| entry * entry).sum()
    }

    /// Without a width, the slopes are smoothed over that of φ, so that a step sees the kinks that it may cross.
    fn linearize_cone(&mut self, point: &Sample<T>, cone: Cone, frames: &mut Frames<T>) {
        let square = self.cone_residual(point, &cone, |_| 0.0);
        let width = self.width.unwrap_or_else(|| square.sqrt() / 2.0);
        let (value_unit, force_unit) = (self.value_unit(cone.start), self.force_unit(cone.start));
        let [residual, difference] = self.vectors.get_mut();
        let along = eigenvalues(difference).map(|value| parts(value, width));
        let across = [along[0][0] + along[1][0], along[0][1] + along[1][1], 0.0];
        normalize(&mut difference[1..]);
        frames.axis_mut(&cone).iter_mut().zip(&difference[1..]).for_each(|(out, &entry)| *out = T::of(entry));
        turn(&difference[1..], residual);
        for (at, (row, &error)) in self.rows[cone].iter_mut().zip(&*residual).enumerate() {
            let [inside, outside, loss] = *along.get(at).unwrap_or(&across);
            let [by_value, by_force] =
                [outside / value_unit, inside / force_unit].map(|slope| slope / (inside + outside));
            *row = Row { error, by_value, by_force, sharpening: loss * std::f64::consts::FRAC_1_SQRT_2 };
        }
    }

    /// The items outside the cones.
    fn scalar_items(&self) -> impl Iterator<Item = usize> {
        let starts = [0].into_iter().chain(self.cones.iter().map(|cone| cone.end));
        starts
            .zip(self.cones.iter().map(|cone| cone.start).chain([self.limits.len()]))
            .flat_map(|(from, to)| from..to)
    }

    /// Sets the rows and the frames to those at `point`, with a pull of `proximal` units back to it.
    pub fn linearize(&mut self, point: &Sample<T>, proximal: f64, frames: &mut Frames<T>) {
        let mut rows = std::mem::take(&mut self.rows);
        self.scalar_items().for_each(|item| rows[item] = self.row(point, item, 0.0));
        self.rows = rows;
        (0..self.cones.len()).for_each(|at| self.linearize_cone(point, self.cones[at].clone(), frames));
        for item in 0..self.rows.len() {
            let (ratio, row) = (self.force_unit(item) / self.value_unit(item), &mut self.rows[item]);
            if item < self.variables {
                row.by_value += proximal * row.by_force * ratio;
            } else {
                row.by_force += DUAL_PULL * proximal * row.by_value / ratio;
            }
        }
    }

    /// ‖φ‖ at `point`, with a pull of `proximal` units back to `centre`.
    pub fn error(&self, point: &Sample<T>, proximal: f64, centre: &Sample<T>) -> f64 {
        if proximal == 0.0 {
            return self.pulled_error(point, |_| 0.0);
        }
        self.pulled_error(point, |item| {
            proximal * (point.unknown(item) - centre.unknown(item)).wide() / self.unknown_unit(item)
        })
    }

    fn pulled_error(&self, point: &Sample<T>, pull: impl Fn(usize) -> f64 + Copy) -> f64 {
        let error = |item: usize| match point.lagrangian.get(item) {
            Some(push) if is_free(self.limits[item]) => push.wide() / self.force_unit(item) + pull(item),
            _ => self.row(point, item, pull(item)).error,
        };
        let rows: f64 = self.scalar_items().map(|item| error(item).powi(2)).sum();
        (rows + self.cones.iter().map(|cone| self.cone_residual(point, cone, pull)).sum::<f64>()).sqrt()
    }

    /// The bound that min(slack, multiplier) would hold, and that function's value.
    pub fn guess(&self, point: &Sample<T>, item: usize) -> (Hold, f64) {
        match self.arguments(point, item) {
            [below, _, force] if below <= force => (Hold::Lower, below),
            [_, above, force] if above <= -force => (Hold::Upper, -above),
            [.., force] => (Hold::Free, force),
        }
    }

    /// The bound that an item is within `distance` units of, or beyond.
    pub fn touched(&self, point: &Sample<T>, item: usize, distance: f64) -> Hold {
        match self.arguments(point, item) {
            [below, above, _] if below.min(above) > distance => Hold::Free,
            [below, above, _] if below <= above => Hold::Lower,
            _ => Hold::Upper,
        }
    }
}
