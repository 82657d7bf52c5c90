//! Tapia's indicator: a side is active if a step shrinks its slack more than its multiplier. No scaling
//! affects that.

use super::iterate::Iterate;
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::cones::eigenvalues;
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
        for (index, side) in bounds.scalar_sides().iter().enumerate() {
            if to.slack()[index] * from.multiplier()[index] < to.multiplier()[index] * from.slack()[index] {
                let lower_is_closer =
                    self.guess[side.item] != Hold::Free && to.slack()[index - 1] < to.slack()[index];
                self.guess[side.item] =
                    if side.sign < T::zero() || lower_is_closer { Hold::Lower } else { Hold::Upper };
            }
        }
        // The slack's smaller eigenvalue pairs with the multiplier's larger one.
        for (cone, head) in bounds.cone_sides() {
            let [slack, multiplier, last_slack, last_multiplier] =
                [to.slack(), to.multiplier(), from.slack(), from.multiplier()]
                    .map(|list| eigenvalues(&list[head..][..cone.len()]));
            for at in 0..2 {
                if slack[at] * last_multiplier[1 - at] < multiplier[1 - at] * last_slack[at] {
                    self.guess[cone.start + at] = Hold::Lower;
                }
            }
        }
        for &item in &bounds.fixed {
            self.guess[item] = Hold::Lower;
        }
        self.guess.iter().zip(&self.previous).filter(|(new, old)| new != old).count()
    }
}
