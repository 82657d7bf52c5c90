//! Tapia's indicator: a side is active if a step shrinks its slack more than its multiplier. No scaling
//! affects that.

use std::hint::select_unpredictable;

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
        let [slack, multiplier, last_slack, last_multiplier] =
            [to.slack(), to.multiplier(), from.slack(), from.multiplier()]
                .map(|list| &list[..bounds.scalar_sides]);
        let mut before = T::zero();
        for (at, side) in bounds.scalar_sides().iter().enumerate() {
            let guess = &mut self.guess[side.item];
            let lower_is_closer =
                (*guess != Hold::Free) & (std::mem::replace(&mut before, slack[at]) < slack[at]);
            let held = if (side.sign < T::zero()) | lower_is_closer { Hold::Lower } else { Hold::Upper };
            let is_active = slack[at] * last_multiplier[at] < multiplier[at] * last_slack[at];
            *guess = select_unpredictable(is_active, held, *guess);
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
