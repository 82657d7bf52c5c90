//! Sums that are gathered a product at a time.

use super::{NONE, Product};
use crate::Real;

/// Many short lists of products in one buffer.
#[derive(Default)]
pub(in crate::model) struct Chains<T> {
    links: Vec<(Product<T>, u32)>,
}

impl<T: Real> Chains<T> {
    #[inline]
    pub fn clear(&mut self) {
        self.links.clear();
    }

    /// Adds to the list that starts at `head`, which is [`NONE`] for an empty one.
    #[inline]
    pub fn push(&mut self, head: &mut u32, product: Product<T>) {
        self.links.push((product, *head));
        *head = self.links.len() as u32 - 1;
    }

    /// The product of a list that has no other.
    #[inline]
    pub fn only(&self, head: u32) -> Option<Product<T>> {
        let (product, next) = self.links[head as usize];
        (next == NONE).then_some(product)
    }

    /// Appends a list to `products`, and returns where it starts there.
    #[inline]
    pub fn unroll(&self, mut head: u32, products: &mut Vec<Product<T>>) -> usize {
        let start = products.len();
        while let Some(&(product, next)) = self.links.get(head as usize) {
            products.push(product);
            head = next;
        }
        start
    }
}
