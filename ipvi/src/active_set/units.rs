//! Units that a point and its Newton matrix K give each other.
//!
//! An unknown (z or ν) times the terms of its own row is a *work*, in the units of an objective. Each unknown starts
//! with its own magnitude as its length, and Ruiz's method lengthens it until it does the largest such work. So an
//! unknown that is 0 gets a length from its neighbours, and every length changes with its variable's unit.

use crate::Real;
use crate::problem::matrix::{Blocks, absolute_max, absolute_sum};
use crate::vector::{assign, larger, zeros};

/// Each pass halves the digits that a length is short of, so this many cross the scalar's range.
const MOST_PASSES: usize = 16;
/// The passes end once no length changes by this factor.
const SETTLED: f64 = 2.0;
/// An unknown that is exactly 0 takes all the length that its neighbours leave, so it waits until they have had this many
/// passes. If none has a length by the second number, it has nothing to go by.
const ZEROS_WAIT: usize = 4;
const ZEROS_GIVE_UP: usize = 8;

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
        zeros([&mut self.reaches], magnitudes.len());
        blocks.hessian.add_diagonal(&mut self.reaches);
        // A curvature gives its variable a length at once.
        for ((length, curvature), &terms) in self.lengths.iter_mut().zip(&self.reaches).zip(terms) {
            let own = root / larger(curvature.abs().sqrt(), terms / root);
            *length = if curvature.is_normal() && own.is_normal() { larger(*length, own) } else { *length };
        }
        let mut has_settled = false;
        for pass in 0..MOST_PASSES {
            assign(&mut self.reaches, terms);
            blocks.gather(&self.lengths, &mut self.reaches, absolute_max);
            let (lengths, rows) = (self.lengths.split_at(variables), &mut self.reaches[..variables]);
            blocks.hessian.scatter(lengths.0, rows, absolute_max);
            blocks.jacobian.scatter(lengths.1, rows, absolute_max);
            let (mut is_settled, mut has_zero) = (true, false);
            for (length, &row) in self.lengths.iter_mut().zip(&self.reaches) {
                let full = root / row * root;
                if *length == T::zero() {
                    has_zero = true;
                    if full.is_normal() && (has_settled || pass >= ZEROS_WAIT) {
                        *length = full;
                    } else if pass >= ZEROS_GIVE_UP {
                        *length = root;
                    }
                } else if full.is_normal() {
                    let new = length.sqrt() * full.sqrt();
                    is_settled &= new < T::of(SETTLED) * *length && *length < T::of(SETTLED) * new;
                    *length = new;
                }
            }
            if is_settled && !has_zero {
                break;
            }
            has_settled |= is_settled;
        }
        self.lengths.iter_mut().zip(magnitudes).for_each(|(length, &least)| *length = larger(*length, least));
        self.reaches.fill(T::zero());
        blocks.gather(&self.lengths, &mut self.reaches, absolute_sum);
        blocks.jacobian.scatter(&self.lengths[variables..], &mut self.reaches[..variables], absolute_sum);
        self.root_work = root;
    }
}
