//! Units that a point and its Newton matrix K give each other.
//!
//! An unknown (z or ν) times the terms of its own row is a *work*, in the units of an objective. Each unknown starts
//! with its own magnitude as its length, and Ruiz's method lengthens it until it does the largest such work. So an
//! unknown that is 0 gets a length from its neighbours, and every length changes with its variable's unit.

use crate::Real;
use crate::problem::matrix::{Blocks, absolute_max, absolute_sum};
use crate::vector::{assign, larger, zeros};

/// Each pass halves the digits that a length is short of.
const PASSES: usize = 5;
/// In each of these further passes, the unknowns that are exactly 0 take a length from any neighbour that has one.
const PASSES_FOR_ZEROS: usize = 3;

/// All lists are by item.
#[derive(Default)]
pub(crate) struct Units<T> {
    /// At least the unknown's magnitude, and never 0.
    pub lengths: Vec<T>,
    /// |K| times the lengths.
    pub reaches: Vec<T>,
    /// The root of the largest work.
    pub root_work: T,
}

impl<T: Real> Units<T> {
    pub fn reserve(&mut self, items: usize) {
        zeros([&mut self.lengths, &mut self.reaches], items);
    }

    /// `magnitudes` are the unknowns', and `terms` the sums of the magnitudes in their rows.
    pub fn find(&mut self, blocks: Blocks<'_, T>, magnitudes: &[T], terms: &[T]) {
        let variables = blocks.hessian.pattern.columns;
        let works = magnitudes.iter().zip(terms).map(|(magnitude, terms)| magnitude.sqrt() * terms.sqrt());
        // Where nothing does any work, no unit of work is better than another.
        let root = Some(works.fold(T::zero(), larger)).filter(|root| root.is_normal()).unwrap_or(T::one());
        assign(&mut self.lengths, magnitudes);
        for pass in 0..PASSES + PASSES_FOR_ZEROS {
            assign(&mut self.reaches, terms);
            blocks.gather(&self.lengths, &mut self.reaches, absolute_max);
            let (lengths, rows) = (self.lengths.split_at(variables), &mut self.reaches[..variables]);
            blocks.hessian.scatter(lengths.0, rows, absolute_max);
            blocks.jacobian.scatter(lengths.1, rows, absolute_max);
            let mut has_zero = false;
            for (length, &row) in self.lengths.iter_mut().zip(&self.reaches) {
                let full = root / row * root;
                if *length > T::zero() && full.is_normal() {
                    *length = length.sqrt() * full.sqrt();
                } else if *length == T::zero() && pass + 1 >= PASSES {
                    let is_isolated = pass + 2 >= PASSES + PASSES_FOR_ZEROS;
                    *length = if full.is_normal() { full } else { T::of(f64::from(is_isolated)) * root };
                    has_zero = true;
                }
            }
            if pass + 1 >= PASSES && !has_zero {
                break;
            }
        }
        self.lengths.iter_mut().zip(magnitudes).for_each(|(length, &least)| *length = larger(*length, least));
        self.reaches.fill(T::zero());
        blocks.gather(&self.lengths, &mut self.reaches, absolute_sum);
        blocks.jacobian.scatter(&self.lengths[variables..], &mut self.reaches[..variables], absolute_sum);
        self.root_work = root;
    }
}
