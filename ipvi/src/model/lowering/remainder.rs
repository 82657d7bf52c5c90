//! A long sum without one player's terms.
//!
//! Each player needs a copy of a shared sum with its own kinks rewritten. The others' terms come from one tree of partial
//! sums, so that a copy of n terms takes log n products.

use std::collections::HashMap;
use std::ops::Range;

use super::facts::Facts;
use super::pressure::smooth_square;
use crate::Real;
use crate::model::builder::Builder;
use crate::model::graph::{ONE, Product};

/// A range of up to this many products is not split.
const LEAF: usize = 8;

#[derive(Default)]
pub(super) struct Remainders {
    /// The partial sums, by their range of the graph's products.
    known: HashMap<Range<u32>, u32>,
    /// The remainders, in order. The player who reaches one does not move it.
    pub foreign: Vec<u32>,
}

impl Remainders {
    pub fn clear(&mut self) {
        self.known.clear();
        self.foreign.clear();
    }

    /// The sum of a `range` of products without those at `own`, which ascend.
    pub fn without<T: Real>(
        &mut self,
        builder: &mut Builder<T>,
        facts: &Facts,
        range: Range<u32>,
        own: &[u32],
    ) -> u32 {
        let mut parts = Vec::new();
        self.cover(builder, facts, range, own, &mut parts);
        let (next, slot) = (builder.graph.nodes.len() as u32, builder.graph.push_sum_of(parts));
        // A sum of one part is that part, which others reach too.
        self.foreign.extend((slot == next).then_some(slot));
        slot
    }

    fn cover<T: Real>(
        &mut self,
        builder: &mut Builder<T>,
        facts: &Facts,
        range: Range<u32>,
        own: &[u32],
        parts: &mut Vec<Product<T>>,
    ) {
        if range.len() <= LEAF {
            let others = range.filter(|at| !own.contains(at)).map(|at| builder.graph.products[at as usize]);
            return parts
                .extend(others.map(|product| smooth_square(builder, facts, product).unwrap_or(product)));
        }
        let middle = range.start.midpoint(range.end);
        let (before, after) = own.split_at(own.partition_point(|&at| at < middle));
        for (half, own) in [(range.start..middle, before), (middle..range.end, after)] {
            if own.is_empty() {
                parts.push(Product::new(T::one(), self.whole(builder, facts, half), ONE));
            } else {
                self.cover(builder, facts, half, own, parts);
            }
        }
    }

    fn whole<T: Real>(&mut self, builder: &mut Builder<T>, facts: &Facts, range: Range<u32>) -> u32 {
        if let Some(&slot) = self.known.get(&range) {
            return slot;
        }
        let mut parts = Vec::new();
        self.cover(builder, facts, range.clone(), &[], &mut parts);
        *self.known.entry(range).or_insert(builder.graph.push_sum_of(parts))
    }
}
