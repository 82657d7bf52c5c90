//! The complementarity conditions as equations φ = 0, by Fischer and Burmeister's function.
//!
//! Every item has a value v within its limits, and a force F that may be positive only at the lower one and
//! negative only at the upper: (z, f) for a variable, and (c, −ν) for a constraint. In their units,
//!
//! ```text
//! φ = ψ(v − lower, −ψ(upper − v, −F)),    ψ(a, b) = a + b − √(a² + b²) + a₊b₊/4.
//! ```

use crate::Real;
use crate::problem::bounds::Hold;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_max;
use crate::problem::oracle::Sample;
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
}

#[derive(Default)]
pub(super) struct Conditions<T> {
    variables: usize,
    /// Without the bounds that may not push back.
    limits: Vec<(T, T)>,
    value_units: Vec<T>,
    force_units: Vec<T>,
    rows: Vec<Row>,
    scratch: Vec<T>,
}

/// ψ and its two slopes.
fn fischer_burmeister(a: f64, b: f64) -> [f64; 3] {
    let root = (a * a + b * b).sqrt();
    if root == 0.0 {
        return [0.0, 1.0 - std::f64::consts::FRAC_1_SQRT_2, 1.0 - std::f64::consts::FRAC_1_SQRT_2];
    }
    // These forms do not cancel.
    let slope = |own: f64, other: f64| {
        if own > 0.0 { other * other / (root * (root + own)) } else { 1.0 - own / root }
    };
    let value = if a + b > 0.0 { 2.0 * a * b / (a + b + root) } else { a + b - root };
    let weight = if a > 0.0 && b > 0.0 { PENALTY } else { 0.0 };
    [value + weight * a * b, slope(a, b) + weight * b, slope(b, a) + weight * a]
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
        self.variables = variables;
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
            self.fit_rows(functions, point);
        }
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
        let multipliers = &mut self.force_units[variables..];
        multipliers.fill(T::zero());
        jacobian.gather(&self.scratch, multipliers, absolute_max);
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
    fn row(&self, point: &Sample<T>, item: usize, pull: f64) -> Row {
        let [below, above, force] = self.arguments(point, item);
        let (push, give) = if item < self.variables { (pull, 0.0) } else { (0.0, pull * DUAL_PULL) };
        let (below, above) = (below - give, above + give);
        let [mut error, mut by_value, mut by_force] = [force + push, 0.0, 1.0];
        if self.limits[item].0 == self.limits[item].1 {
            [error, by_value, by_force] = [below, 1.0, 0.0];
        } else {
            for (distance, sign) in
                [(above, -1.0), (below, 1.0)].into_iter().filter(|side| side.0 < f64::INFINITY)
            {
                let [value, by_distance, by_inner] = fischer_burmeister(distance, sign * error);
                [error, by_value, by_force] =
                    [sign * value, by_distance + by_inner * by_value, by_inner * by_force];
            }
        }
        Row { error, by_value: by_value / self.value_unit(item), by_force: by_force / self.force_unit(item) }
    }

    /// Sets the rows to those at `point`, with a pull of `proximal` units back to it, and returns ‖φ‖.
    pub fn linearize(&mut self, point: &Sample<T>, proximal: f64) -> f64 {
        for item in 0..self.rows.len() {
            let mut row = self.row(point, item, 0.0);
            if item < self.variables {
                row.by_value += proximal * row.by_force * self.force_unit(item) / self.value_unit(item);
            } else {
                row.by_force +=
                    DUAL_PULL * proximal * row.by_value * self.value_unit(item) / self.force_unit(item);
            }
            self.rows[item] = row;
        }
        self.rows.iter().map(|row| row.error * row.error).sum::<f64>().sqrt()
    }

    /// ‖φ‖ at `point`, with a pull of `proximal` units back to `centre`.
    pub fn error(&self, point: &Sample<T>, proximal: f64, centre: &Sample<T>) -> f64 {
        let square = |item: usize| {
            let moved = (point.unknown(item) - centre.unknown(item)).wide() / self.unknown_unit(item);
            self.row(point, item, proximal * moved).error.powi(2)
        };
        (0..self.rows.len()).map(square).sum::<f64>().sqrt()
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
