//! Schröder's step for a root of multiplicity m, where Newton's steps only shrink by 1 − 1/m.

use crate::Real;
use crate::vector::reset;

/// The multiplicity that two steps suggest must be this near a whole number.
const NEAR_WHOLE: f64 = 0.1;
const MAX_MULTIPLICITY: f64 = 12.0;

#[derive(Default)]
pub(super) struct Multiplicity<T> {
    /// The last step, or 0 where that was not a plain Newton step.
    previous: Vec<T>,
}

impl<T: Real> Multiplicity<T> {
    pub fn forget(&mut self, variables: usize) {
        reset(&mut self.previous, variables, T::zero());
    }

    /// Multiplies each component of a Newton step by the multiplicity that it shows.
    pub fn extrapolate(&mut self, step: &mut [T]) {
        for (step, previous) in step.iter_mut().zip(&mut self.previous) {
            let estimate = (*previous / (*previous - *step)).wide();
            let whole = f64::from((estimate + 0.5) as i32);
            if (2.0..=MAX_MULTIPLICITY).contains(&whole) && (estimate - whole).abs() < NEAR_WHOLE {
                (*step, *previous) = (*step * T::of(whole), T::zero());
            } else {
                *previous = *step;
            }
        }
    }
}
