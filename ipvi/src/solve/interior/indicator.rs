//! Tapia's indicator: a side is active if a step shrinks its slack more than its multiplier. No scaling
//! affects that.

use super::iterate::Iterate;
use crate::problem::bounds::{Bounds, Hold};
use crate::real::Field;
use crate::vector::reset;

#[derive(Default)]
pub(super) struct Indicator {
    guess: Vec<Hold>,
    previous: Vec<Hold>,
}

impl Indicator {
    pub fn prepare(&mut self, items: usize) {
        reset(&mut self.guess, items, Hold::Free);
        reset(&mut self.previous, items, Hold::Free);
    }

    pub fn guess(&self) -> &[Hold] {
        &self.guess
    }

    /// Guesses from a step, and returns how many items it guesses differently than before.
    pub fn update<T: Field>(&mut self, bounds: &Bounds<T>, from: &Iterate<T>, to: &Iterate<T>) -> usize {
        std::mem::swap(&mut self.guess, &mut self.previous);
        self.guess.fill(Hold::Free);
        for (index, side) in bounds.sides.iter().enumerate() {
            if to.slack()[index] * from.multiplier()[index] < to.multiplier()[index] * from.slack()[index] {
                let lower_is_closer =
                    self.guess[side.item] != Hold::Free && to.slack()[index - 1] < to.slack()[index];
                self.guess[side.item] =
                    if side.sign < T::zero() || lower_is_closer { Hold::Lower } else { Hold::Upper };
            }
        }
        for &item in &bounds.fixed {
            self.guess[item] = Hold::Lower;
        }
        self.guess.iter().zip(&self.previous).filter(|(new, old)| new != old).count()
    }
}
