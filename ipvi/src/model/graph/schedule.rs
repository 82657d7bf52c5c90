//! Evaluating a graph.

use std::ops::Range;

use super::{Graph, ONE, Product};
use crate::Real;
use crate::vector::{add_scaled, vectorized};

/// A stencil pays from this many rows.
const LONG_STENCIL: usize = 8;

/// One step of an evaluation.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operation {
    /// A sum of products whose right factors are all [`ONE`].
    Linear {
        slot: u32,
        start: u32,
        end: u32,
    },
    Sum {
        slot: u32,
        start: u32,
        end: u32,
    },
    /// A sum of one product, and of two. Most derivatives are, and need no loop.
    Single {
        slot: u32,
        start: u32,
    },
    Pair {
        slot: u32,
        start: u32,
    },
    /// The largest of some products.
    Largest {
        slot: u32,
        start: u32,
        end: u32,
    },
    Call(u32),
    /// All rows of a block. They read only variables, so the later ones need not wait for their turn.
    Rows(u32),
    Combine(u32),
    /// Linear sums in `count` slots in a row. Each is the first with its arguments one slot further on.
    Stencil {
        slot: u32,
        start: u32,
        len: u16,
        count: u32,
    },
}

#[inline(always)]
fn run_stencil<T: Real>(pattern: &[Product<T>], values: &[T], sums: &mut [T]) {
    sums.fill(pattern.iter().filter(|term| term.left == ONE).fold(T::zero(), |sum, term| sum + term.factor));
    for term in pattern.iter().filter(|term| term.left != ONE) {
        add_scaled(sums, term.factor, &values[term.left as usize..]);
    }
}

impl<T: Real> Graph<T> {
    /// A place in the order of evaluation.
    pub fn stage(&self) -> usize {
        self.schedule.len()
    }

    /// Finds the stencils before the stage `end`, for [`Self::evaluate_to`].
    pub fn join_stencils(&mut self, end: usize) {
        self.joined.clear();
        let (mut next, mut copied) = (0, 0);
        while next + LONG_STENCIL <= end {
            let Operation::Linear { slot, start, end: last } = self.schedule[next] else {
                next += 1;
                continue;
            };
            let count = self.stencil_length(&self.schedule[next..end]);
            if count >= LONG_STENCIL {
                self.joined.extend_from_slice(&self.schedule[copied..next]);
                self.joined.push(Operation::Stencil {
                    slot,
                    start,
                    len: (last - start) as u16,
                    count: count as u32,
                });
                copied = next + count;
            }
            next += count;
        }
        if copied > 0 {
            self.joined.extend_from_slice(&self.schedule[copied..end]);
        }
    }

    pub fn has_stencils(&self) -> bool {
        !self.joined.is_empty()
    }

    fn stencil_length(&self, operations: &[Operation]) -> usize {
        let Operation::Linear { slot: first, start, end } = operations[0] else { return 1 };
        let pattern = &self.products[start as usize..end as usize];
        let follows = |&(&operation, shift): &(&Operation, u32)| {
            let Operation::Linear { slot, start, end } = operation else { return false };
            let is_shifted = |(own, model): (&Product<T>, &Product<T>)| {
                own.factor == model.factor
                    && own.left < first
                    && own.left == if model.left == ONE { ONE } else { model.left + shift }
            };
            slot == first + shift
                && (end - start) as usize == pattern.len()
                && self.products[start as usize..end as usize].iter().zip(pattern).all(is_shifted)
        };
        if pattern.len() > usize::from(u16::MAX) {
            1
        } else {
            1 + operations[1..].iter().zip(1..).take_while(follows).count()
        }
    }

    /// Evaluates everything before the stage `end` that [`Self::join_stencils`] was given.
    pub fn evaluate_to(&mut self, end: usize) {
        let is_joined = self.has_stencils();
        self.run(is_joined, 0..if is_joined { self.joined.len() } else { end });
    }

    pub fn evaluate(&mut self, stages: Range<usize>) {
        self.run(false, stages);
    }

    fn run(&mut self, is_joined: bool, stages: Range<usize>) {
        if stages.is_empty() {
            return;
        }
        vectorized(
            #[inline(always)]
            || self.run_operations(is_joined, stages),
        );
    }

    #[inline(always)]
    fn run_operations(&mut self, is_joined: bool, stages: Range<usize>) {
        let values = &mut self.values[..];
        for &operation in &(if is_joined { &self.joined } else { &self.schedule })[stages] {
            match operation {
                Operation::Linear { slot, start, end } => {
                    let term = |product: &Product<T>| product.factor * values[product.left as usize];
                    // Two sums side by side halve the chain of additions.
                    let (pairs, rest) = self.products[start as usize..end as usize].as_chunks();
                    let first = (rest.first().map_or(T::zero(), term), T::zero());
                    let sums = pairs.iter().fold(first, |sums, [a, b]| (sums.0 + term(a), sums.1 + term(b)));
                    values[slot as usize] = sums.0 + sums.1;
                }
                Operation::Sum { slot, start, end } => {
                    let products = &self.products[start as usize..end as usize];
                    values[slot as usize] =
                        products.iter().fold(T::zero(), |sum, product| sum + product.value(values));
                }
                Operation::Single { slot, start } => {
                    values[slot as usize] = self.products[start as usize].value(values)
                }
                Operation::Pair { slot, start } => {
                    let pair = &self.products[start as usize..start as usize + 2];
                    values[slot as usize] = pair[0].value(values) + pair[1].value(values);
                }
                Operation::Largest { slot, start, end } => {
                    let products = self.products[start as usize..end as usize].iter();
                    values[slot as usize] =
                        products.map(|product| product.value(values)).fold(T::min_value(), T::max);
                }
                Operation::Call(call) => self.calls[call as usize].run(&self.operands, values),
                Operation::Rows(block) => self.blocks.run_rows(block, values),
                Operation::Stencil { slot, start, len, count } => {
                    let (earlier, sums) = values.split_at_mut(slot as usize);
                    run_stencil(
                        &self.products[start as usize..][..len.into()],
                        earlier,
                        &mut sums[..count as usize],
                    );
                }
                Operation::Combine(combination) => self.blocks.run(combination, values),
            }
        }
    }
}
