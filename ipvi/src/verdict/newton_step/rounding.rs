//! What rounding may excuse in Newton's step, and what it may not.

use super::{NewtonStep, miss};
use crate::Layout;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::scatter_value;
use crate::verdict::ROUNDINGS;
use crate::verdict::exact::Sum;
use crate::verdict::residual::Residual;

/// A step is all rounding if that changes it by this share, in one of so many samples.
const NOISE_SHARE: f64 = 0.25;
const SAMPLES: usize = 2;
/// Newton's step from beside the pole of 1/uⁿ is u/(n + 1), so this many reach the common ones.
const STEPS_BACK: f64 = 4.0;
/// A variable whose rounding is more than this has to be the only one that solves.
const COARSE: f64 = 0.01;
/// A scaled system that magnifies a push this much is singular but for its regularization.
const SINGULAR: f64 = 1e10;

impl NewtonStep {
    /// Whether z has run so far along a flat direction that an error is lost altogether in its rounding. Such an
    /// error would then carry it a fair share of its size.
    pub(super) fn is_adrift<T: Field>(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
        must_be_unique: bool,
    ) -> bool {
        let (bounds, variables) = (functions.bounds, self.moves.len());
        if must_be_unique && self.is_singular(functions.layout) {
            return true;
        }
        self.scratch.fill(0.0);
        for (item, force) in self.scratch.iter_mut().enumerate().filter(|force| self.included[force.0]) {
            let (lost, harmless) = (T::ROUNDING * residual.spans[item].wide(), self.harmless[item]);
            let lost = if residual.is_unresolved(point, item) && lost > harmless { lost } else { 0.0 };
            // The bound on an argument of `max` that is not the largest is seldom unique.
            let is_coarse = item < variables
                && !functions.layout.is_helper(item)
                && (must_be_unique || T::ROUNDING * point.values[item].wide().abs() > COARSE);
            *force = (lost + if is_coarse { harmless } else { 0.0 }) * scatter_value::<f64>(item);
            if bounds.violation(&point.values, item).wide() > harmless {
                *force += miss(bounds, point, item);
            }
        }
        if self.scratch.iter().all(|&force| force == 0.0) {
            return false;
        }
        self.solve();
        // A step that is not a number is not near.
        let is_near =
            |(step, value): (&f64, &T)| step.abs() <= T::TOLERANCE.sqrt() * (1.0 + value.wide().abs());
        !self.system.vector.iter().zip(&point.values[..variables]).all(is_near)
    }

    /// Whether only the regularization holds some variables. Beside a tiny force, that would pass for a slope.
    fn is_singular<T: Field>(&mut self, layout: &Layout<T>) -> bool {
        let variables = layout.own_variables();
        for (item, (force, scale)) in self.scratch.iter_mut().zip(&self.scale).enumerate() {
            *force = if item < variables { scatter_value::<f64>(item) / scale } else { 0.0 };
        }
        self.solve();
        let mut steps = self.system.vector.iter().zip(&self.scale[..variables]);
        !steps.all(|(step, scale)| step.abs() <= SINGULAR * scale)
    }

    /// The part of the active constraints' errors that no step removes, over what is harmless. Their data
    /// may be rounded, so dependent rows may disagree by that much, but not by the rounding of a z that
    /// has run off. The first measure is strict; the second is for a z that could not have run off, being the only one.
    pub(super) fn disagreement<T: Field>(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        origin: &mut Sample<T>,
        residual: &Residual<T>,
    ) -> [f64; 2] {
        let (bounds, variables) = (functions.bounds, functions.bounds.variables);
        let is_doubtful = |item: usize| {
            residual.error(item).0.wide() > self.harmless[item]
                || residual.may_hide_error(point, item, self.harmless[item])
        };
        if !(variables..bounds.items()).any(|item| self.included[item] && is_doubtful(item)) {
            return [0.0; 2];
        }
        functions.call_near_origin(origin);
        let (z, base) = (&point.values[..variables], &origin.values[..variables]);
        // The data behind a row: its bound, its constant term, and the bounds of its held variables.
        self.sums.fill(Sum::default());
        let held = (0..variables).map(|item| if self.included[item] { base[item] } else { z[item] }.wide());
        self.products.add(&self.jacobian, held, &mut self.sums[variables..]);
        self.step.iter_mut().zip(&self.sums).for_each(|(data, sum)| *data = sum.gross);
        self.sums.iter_mut().zip(&origin.values).for_each(|(sum, value)| *sum = Sum::of(value.wide()));
        self.products.add(
            &self.jacobian,
            base.iter().map(|value| -value.wide()),
            &mut self.sums[variables..],
        );
        self.constants.copy_from_slice(&self.sums);
        let held = (0..variables).map(|item| if self.included[item] { 0.0 } else { z[item].wide() });
        self.products.add(&self.jacobian, held, &mut self.constants[variables..]);
        self.products.add(&self.jacobian, z.iter().map(|value| value.wide()), &mut self.sums[variables..]);
        self.scratch.fill(0.0);
        for item in (variables..bounds.items()).filter(|&item| self.included[item]) {
            let (value, (lower, upper)) = (point.values[item], bounds.limits[item]);
            let bound = if value - lower < upper - value { lower } else { upper }.wide();
            let (error, constant) = if functions.is_affine(item) {
                (self.sums[item].plus(-bound).value(), origin.values[item].wide().abs())
            } else {
                (value.wide() - bound, residual.spans[item].wide())
            };
            self.scratch[item] = error;
            self.constants[item] =
                if functions.is_affine(item) { self.constants[item].plus(-bound) } else { Sum::of(error) };
            self.step[item] = ROUNDINGS * T::ROUNDING * (self.step[item] + constant);
        }
        self.solve();
        self.jacobian.add_product(&self.system.vector[..variables], &mut self.scratch[variables..]);
        // What is left is a combination of the rows in which the free variables cancel. It should cancel in their
        // errors or, where the coefficients' own rounding spoils that, in their constants.
        let left = |item: usize| self.scratch[item] * self.scale[item].powi(2);
        let [errors, constants] = self.combination(functions, residual, left);
        // Weights that are slightly off may cancel large constants by luck. The step's multipliers are a second opinion.
        let [_, confirmed] = self.combination(functions, residual, |item| self.system.vector[item]);
        [0, 1].map(|measure| errors[measure].min(constants[measure].max(confirmed[measure])))
    }

    /// The weighted sums of what is left of the active rows' errors, and of their constants, each in both measures.
    fn combination<T: Field>(
        &self,
        functions: &Functions<'_, T>,
        residual: &Residual<T>,
        weight: impl Fn(usize) -> f64,
    ) -> [[f64; 2]; 2] {
        let (bounds, variables) = (functions.bounds, functions.bounds.variables);
        let (mut errors, mut constants, mut allowed) = (0.0, 0.0, [f64::MIN_POSITIVE; 2]);
        for item in
            (variables..bounds.items()).filter(|&item| self.included[item] && bounds.give(item) == T::zero())
        {
            let weight = weight(item);
            errors += weight * self.scratch[item];
            constants += weight * self.constants[item].value();
            // The terms of a constant may have cancelled, as they do after a shift.
            let (harmless, hidden) =
                (self.harmless[item], ROUNDINGS * T::ROUNDING * residual.spans[item].wide());
            allowed[0] +=
                weight.abs() * (self.step[item] + harmless / T::LEEWAY + hidden.min(harmless / 2.0));
            allowed[1] += weight.abs() * (self.step[item] + harmless + hidden.min(T::LEEWAY * harmless));
        }
        [errors, constants].map(|sum| allowed.map(|allowed| sum.abs() / allowed))
    }

    /// Whether the step is short only because a pole is near. It is then about as long as the way back to the pole.
    pub(super) fn leaves_pole<T: Field>(
        &self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        behind: &mut Sample<T>,
    ) -> bool {
        if functions.oracle.affine {
            return false;
        }
        behind.copy_from(point);
        for (value, &step) in behind.values.iter_mut().zip(&self.step[..self.moves.len()]) {
            *value -= T::of(STEPS_BACK * step);
        }
        !(functions.bounds.clamp(&mut behind.values) || functions.call(behind))
    }

    /// Whether the step, of this `length`, is made of the rounding in the model's values, so that no better point
    /// can be told. From a few roundings away, the step should end at the same place.
    pub(super) fn is_rounding<T: Field>(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        length: f64,
    ) -> bool {
        let variables = self.moves.len();
        (0..SAMPLES).any(|sample| {
            beside.copy_from(point);
            for (item, value) in
                beside.values[..variables].iter_mut().enumerate().filter(|value| self.included[value.0])
            {
                *value += T::of(ROUNDINGS * T::ROUNDING)
                    * scatter_value::<T>(item + sample * variables)
                    * value.abs();
            }
            functions.bounds.clamp(&mut beside.values);
            if !functions.call(beside) {
                return false;
            }
            // What H predicts is taken out, which leaves the rounding.
            self.find_forces(functions, beside);
            let back = point.values.iter().zip(&beside.values).map(|(&from, &to)| (from - to).wide());
            self.products.add(&self.hessian, back.clone(), &mut self.sums);
            self.products.add(&self.jacobian, back, &mut self.sums[variables..]);
            self.solve_forces();
            self.system.vector.iter_mut().zip(&self.step).for_each(|(other, step)| *other -= step);
            self.length(&self.system.vector) >= NOISE_SHARE * length
        })
    }
}
