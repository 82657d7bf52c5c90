//! Mehrotra's start for an affine problem: treat every side as a spring, solve the linear system that
//! results, and shift the slacks and multipliers until they are positive and balanced.

use super::direction::{Goal, set_weights};
use super::run::{Halt, Run, Workspace};
use super::units::usable;
use crate::real::Field;
use crate::vector::{add_scaled, first_non_finite, larger, smaller};

/// A side this many units away gets no spring, since it would swamp the others.
const FAR: f64 = 1e8;

impl<T: Field> Run<'_, T> {
    pub fn start_on_springs(&mut self, stiffness: f64) -> Result<(), Halt> {
        self.balance_springs(stiffness);
        let Workspace { current, domain, units, system, scratch, .. } = &mut *self.work;
        scratch.clear();
        scratch.extend(
            domain
                .sides
                .iter()
                .map(|side| side.distance(&current.sample.values).wide() / units.value(side.item)),
        );
        // In units, a spring's slack is its distance and its multiplier the negative of that.
        let distances = scratch
            .iter()
            .zip(&current.multiplier)
            .filter(|(_, spring)| **spring > T::zero())
            .map(|(&distance, _)| distance);
        let (least, most) = distances
            .clone()
            .fold((0.0, 0.0), |(least, most), distance| (smaller(least, distance), larger(most, distance)));
        let (mut slack_shift, mut multiplier_shift) = (-1.5 * least, 1.5 * most);
        let (mut count, mut products, mut slacks, mut multipliers) = (0.0, 0.0, 0.0, 0.0);
        for distance in distances {
            let (slack, multiplier) = (distance + slack_shift, multiplier_shift - distance);
            (count, products, slacks, multipliers) =
                (count + 1.0, products + slack * multiplier, slacks + slack, multipliers + multiplier);
        }
        slack_shift += usable(0.5 * products / multipliers, 1.0);
        multiplier_shift += usable(0.5 * products / slacks, 1.0);
        let mu = usable(products / count, 1.0);
        for (index, (side, &distance)) in domain.sides.iter().zip(&*scratch).enumerate() {
            let slack = distance.max(least) + slack_shift;
            let multiplier =
                if current.multiplier[index] > T::zero() { multiplier_shift - distance } else { mu / slack };
            current.slack[index] = T::of(slack * units.value(side.item));
            current.multiplier[index] = T::of(multiplier * units.multiplier(side.item));
        }
        let level = |sum: f64, shift: f64| usable(sum / count, 0.0).max(shift);
        units.set_sizes(
            units.primal * level(slacks, slack_shift),
            units.dual * level(multipliers, multiplier_shift),
        );
        system.same_entries = false;
        self.settle()?;
        self.begin()
    }

    /// Moves to the point where Φ balances the springs. A side's multiplier is left positive if it has one.
    fn balance_springs(&mut self, stiffness: f64) {
        let Workspace { current, domain, units, targets, system, .. } = &mut *self.work;
        for (index, side) in domain.sides.iter().enumerate() {
            let (distance, unit) = (side.distance(&current.sample.values), units.value(side.item));
            current.slack[index] = T::of(unit);
            current.multiplier[index] = T::of(if distance.wide() < FAR * unit {
                stiffness * units.multiplier(side.item)
            } else {
                0.0
            });
            // This target makes the step's multiplier the spring's force, −λ · distance / y.
            targets[index] = -current.slack[index] * current.multiplier[index];
        }
        current.find_residuals(domain);
        set_weights(&mut system.weights, domain, current);
        self.factor(T::ROUNDING.sqrt(), 0.0);
        let Workspace { current, domain, targets, system, direction, oracle, .. } = &mut *self.work;
        direction.solve(
            system,
            oracle.blocks(),
            domain,
            current,
            Goal { residuals: Some(&current.residuals), targets, accuracy: f64::INFINITY },
        );
        if first_non_finite(&system.vector).is_none() {
            add_scaled(&mut current.sample.values[..domain.variables], T::one(), &direction.values);
            for &item in domain.equalities() {
                current.sample.multipliers[item] = direction.multipliers[item];
            }
        }
        oracle.evaluate(self.problem, &mut current.sample);
    }
}
