//! Newton directions: the paper's system (48), with the slacks and the bounds eliminated.
//!
//! For a side with sign σ on an item of value v, residual r and complementarity target t,
//!
//! ```text
//! Δy = −r − σ Δv,    Δλ = (t − λ Δy) / y,    so    Δν = Σ σ (t + λ r) / y  +  (Σ λ / y) Δv.
//! ```

use super::domain::Domain;
use super::iterate::{Iterate, Residuals};
use super::units::Units;
use crate::newton::{Accuracy, Blocks, NewtonSystem};
use crate::real::Field;
use crate::vector::{add_scaled, zeros};

#[derive(Default)]
pub(super) struct Direction<T> {
    /// Δz, then the constraints' change to first order.
    pub values: Vec<T>,
    /// Δν by item; only the equalities' entries are used.
    pub multipliers: Vec<T>,
    /// Δy.
    pub slack: Vec<T>,
    /// Δλ.
    pub multiplier: Vec<T>,
}

/// The right-hand side of (48).
#[derive(Clone, Copy)]
pub(super) struct Goal<'a, T> {
    /// `None` leaves the residuals as they are.
    pub residuals: Option<&'a Residuals<T>>,
    /// The change wanted in each product λᵢyᵢ.
    pub targets: &'a [T],
    /// The scaled error that the solve may leave.
    pub accuracy: f64,
}

/// Sets the diagonal of the Newton system for `iterate`.
pub(super) fn set_weights<T: Field>(weights: &mut [T], domain: &Domain<T>, iterate: &Iterate<T>) {
    weights.fill(T::zero());
    for ((side, &slack), &multiplier) in domain.sides.iter().zip(&iterate.slack).zip(&iterate.multiplier) {
        weights[side.item] += multiplier / slack;
    }
    for &item in &domain.fixed {
        weights[item] = T::infinity();
    }
    weights[domain.variables..].iter_mut().for_each(|weight| *weight = T::one() / *weight);
}

impl<T: Field> Direction<T> {
    pub fn prepare(&mut self, domain: &Domain<T>) {
        zeros([&mut self.values, &mut self.multipliers], domain.items());
        zeros([&mut self.slack, &mut self.multiplier], domain.sides.len());
    }

    /// Solves for `goal` with the factors at `iterate`.
    pub fn solve(
        &mut self,
        system: &mut NewtonSystem<T>,
        blocks: Blocks<'_, T>,
        domain: &Domain<T>,
        iterate: &Iterate<T>,
        goal: Goal<'_, T>,
    ) -> Accuracy {
        let (variables, sides) = (domain.variables, domain.sides.len());
        let (slack, multiplier, targets) =
            (&iterate.slack[..sides], &iterate.multiplier[..sides], &goal.targets[..sides]);
        let side_residual = |side: usize| goal.residuals.map_or(T::zero(), |residuals| residuals.sides[side]);

        // `values` first holds the part of Δν that does not depend on Δv.
        let offsets = &mut self.values[..];
        offsets.fill(T::zero());
        for (index, side) in domain.sides.iter().enumerate() {
            offsets[side.item] +=
                side.sign * (targets[index] + multiplier[index] * side_residual(index)) / slack[index];
        }
        for (item, (entry, &offset)) in system.vector.iter_mut().zip(&*offsets).enumerate() {
            *entry = if item < variables { -offset } else { -offset * system.weights[item] };
        }
        if let Some(residuals) = goal.residuals {
            add_scaled(&mut system.vector, -T::one(), &residuals.items);
        }
        let accuracy = system.solve(blocks, goal.accuracy, false);

        self.values[..variables].copy_from_slice(&system.vector[..variables]);
        self.multipliers[variables..].copy_from_slice(&system.vector[variables..]);
        for ((value, &change), &weight) in
            self.values.iter_mut().zip(&system.vector).zip(&system.weights).skip(variables)
        {
            *value = (change - *value) * weight;
        }
        for (index, side) in domain.sides.iter().enumerate() {
            let change = -side_residual(index) - side.sign * self.values[side.item];
            self.slack[index] = change;
            self.multiplier[index] = (targets[index] - multiplier[index] * change) / slack[index];
        }
        accuracy
    }

    /// Adds `other` to this direction.
    pub fn add(&mut self, other: &Self) {
        add_scaled(&mut self.values, T::one(), &other.values);
        add_scaled(&mut self.multipliers, T::one(), &other.multipliers);
        add_scaled(&mut self.slack, T::one(), &other.slack);
        add_scaled(&mut self.multiplier, T::one(), &other.multiplier);
    }

    /// The step length at which a slack or a multiplier first reaches zero, or 2 if that is less.
    pub fn reach(&self, from: &Iterate<T>) -> f64 {
        let mut reach = T::of(2.0);
        for (values, changes) in [(&from.slack, &self.slack), (&from.multiplier, &self.multiplier)] {
            for (&value, &change) in values.iter().zip(changes) {
                if value + reach * change < T::zero() {
                    reach = -value / change;
                }
            }
        }
        reach.wide()
    }

    /// The residuals of `at`, each weighted by the move of the unknown that it pairs with: the sums for
    /// stationarity and for the constraints. Like λᵀy they do not depend on the model's units.
    pub fn work(&self, domain: &Domain<T>, from: &Iterate<T>, at: &Iterate<T>) -> [f64; 2] {
        let Residuals { items, sides } = &at.residuals;
        let term = |weight: T, residual: T| (weight.wide() * residual.wide()).abs();
        let variables: f64 = self.values[..domain.variables]
            .iter()
            .zip(items)
            .map(|(&step, &residual)| term(step, residual))
            .sum();
        let equalities: f64 =
            domain.equalities().iter().map(|&item| term(self.multipliers[item], items[item])).sum();
        let sides: f64 = from
            .multiplier
            .iter()
            .zip(&self.multiplier)
            .zip(sides)
            .map(|((&multiplier, &step), &residual)| term(multiplier + step.abs(), residual))
            .sum();
        [variables, equalities + sides]
    }

    /// ‖(Δz, Δλ, Δy)‖ in scaled units.
    pub fn norm(&self, domain: &Domain<T>, units: &Units<T>) -> f64 {
        let mut sum: f64 =
            (0..domain.variables).map(|item| (self.values[item].wide() / units.value(item)).powi(2)).sum();
        for ((side, slack), multiplier) in domain.sides.iter().zip(&self.slack).zip(&self.multiplier) {
            sum += (slack.wide() / units.value(side.item)).powi(2)
                + (multiplier.wide() / units.multiplier(side.item)).powi(2);
        }
        sum.sqrt()
    }
}
