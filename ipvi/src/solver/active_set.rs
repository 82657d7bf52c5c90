//! Which bounds are taken to hold with equality.

use super::domain::Domain;
use super::oracle::Sample;
use super::units::Units;
use crate::Real;
use crate::vector::reset;

/// Which bound an item is held at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Hold {
    Free,
    Lower,
    Upper,
}

impl Hold {
    #[inline]
    pub fn bound<T>(self, (lower, upper): (T, T)) -> T {
        if self == Self::Upper { upper } else { lower }
    }
}

#[derive(Default)]
pub(super) struct ActiveSet<T> {
    /// What the interior steps suggest, by item.
    pub guess: Vec<Hold>,
    /// How many items changed their guess at the last step.
    pub changes: usize,
    /// The set being tried.
    pub holds: Vec<Hold>,
    pub point: Sample<T>,
}

impl<T: Real> ActiveSet<T> {
    pub fn prepare(&mut self, domain: &Domain<T>) {
        reset(&mut self.guess, domain.items(), Hold::Free);
        reset(&mut self.holds, domain.items(), Hold::Free);
        self.point.prepare(domain.variables, domain.items());
        self.changes = usize::MAX;
    }

    /// Holds what has crossed a bound and frees what pulls away from one, by more than its `noise` in units.
    /// Returns the number of changes.
    pub fn revise(&mut self, domain: &Domain<T>, units: &Units<T>, noise: impl Fn(usize) -> f64) -> usize {
        let mut changes = 0;
        for (item, (hold, &(lower, upper))) in self.holds.iter_mut().zip(&domain.bounds).enumerate() {
            let value = self.point.values[item];
            let multiplier = if item < domain.variables {
                -self.point.lagrangian[item]
            } else {
                self.point.multipliers[item]
            };
            let revised = match *hold {
                _ if lower == upper => Hold::Lower,
                Hold::Free if value < lower && (lower - value).wide() > noise(item) * units.value(item) => {
                    Hold::Lower
                }
                Hold::Free if value > upper && (value - upper).wide() > noise(item) * units.value(item) => {
                    Hold::Upper
                }
                Hold::Lower
                    if multiplier > T::zero() && multiplier.wide() > noise(item) * units.multiplier(item) =>
                {
                    Hold::Free
                }
                Hold::Upper
                    if multiplier < T::zero()
                        && -multiplier.wide() > noise(item) * units.multiplier(item) =>
                {
                    Hold::Free
                }
                kept => kept,
            };
            changes += usize::from(std::mem::replace(hold, revised) != revised);
        }
        changes
    }

    /// Puts held variables on their bounds and clears the multipliers of free constraints. Returns
    /// whether that moved the point.
    pub fn impose(&mut self, domain: &Domain<T>) -> bool {
        let mut moved = false;
        for (item, (&hold, &bounds)) in self.holds.iter().zip(&domain.bounds).enumerate() {
            if item < domain.variables && hold != Hold::Free {
                moved |=
                    std::mem::replace(&mut self.point.values[item], hold.bound(bounds)) != hold.bound(bounds);
            } else if item >= domain.variables && hold == Hold::Free {
                moved |= std::mem::take(&mut self.point.multipliers[item]) != T::zero();
            }
        }
        moved
    }

    /// Pins held variables and the multipliers of free constraints.
    pub fn set_weights(&self, variables: usize, weights: &mut [T]) {
        for (item, (weight, &hold)) in weights.iter_mut().zip(&self.holds).enumerate() {
            *weight = if (item < variables) == (hold == Hold::Free) { T::zero() } else { T::infinity() };
        }
    }

    /// Writes the Newton system's right-hand side, and returns its scaled norms for the variables and the
    /// constraints.
    pub fn right_side(&self, domain: &Domain<T>, units: &Units<T>, out: &mut [T]) -> [f64; 2] {
        let mut sums = [0.0; 2];
        for (item, (out, &hold)) in out.iter_mut().zip(&self.holds).enumerate() {
            *out = match (item < domain.variables, hold == Hold::Free) {
                (true, true) => -self.point.lagrangian[item],
                (false, false) => hold.bound(domain.bounds[item]) - self.point.values[item],
                _ => T::zero(),
            };
            sums[usize::from(item >= domain.variables)] += (out.wide() * units.scale[item].wide()).powi(2);
        }
        sums.map(|sum| (sum / units.product).sqrt())
    }
}
