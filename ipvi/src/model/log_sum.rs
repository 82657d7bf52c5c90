//! The logarithm of a sum of exponentials, as m + ln Σ wᵢ exp(aᵢ − m) with m the largest aᵢ. That cannot overflow.

use super::builder::Builder;
use super::graph::{Node, ONE, Product, Slot, ZERO};
use super::jet::{Carrier, Jet};
use super::term::{Term, Trend};
use crate::{Number, Real};

/// Sums are looked into to this depth.
const MAX_DEPTH: usize = 4;

struct Exp;
struct Ln;

impl Term<1> for Exp {
    const NAME: &'static str = "exp";
    const TREND: Trend = Trend::Everywhere;

    fn evaluate<D: Carrier>([x]: [Jet<D>; 1], _: &[D::Primitive]) -> Jet<D> {
        x.exp()
    }
}

impl Term<1> for Ln {
    const NAME: &'static str = "ln";
    const TREND: Trend = Trend::Everywhere;

    fn evaluate<D: Carrier>([x]: [Jet<D>; 1], _: &[D::Primitive]) -> Jet<D> {
        x.ln()
    }
}

impl<T: Real> Builder<T> {
    /// An exponential that [`Self::ln`] can see.
    pub fn exp(&mut self, exponent: Slot) -> Slot {
        let slot = self.call::<Exp, 1>([exponent], &[]);
        self.exponentials.push(slot.0);
        slot
    }

    /// The natural logarithm.
    pub fn ln(&mut self, argument: Slot) -> Slot {
        // Each is factor · left · exp(right).
        let mut terms = Vec::new();
        let is_sum = !self.exponentials.is_empty()
            && self.find_exponentials(Product::new(T::one(), argument.0, ONE), MAX_DEPTH, &mut terms);
        if !is_sum || terms.iter().all(|term| term.right == ZERO) {
            return self.call::<Ln, 1>([argument], &[]);
        }
        let (largest, one) = (self.graph.push_largest(terms.iter().map(|term| term.right)), T::one());
        for term in &mut terms {
            let shifted = self
                .graph
                .push_sum_of([Product::new(one, term.right, ONE), Product::new(-one, largest, ONE)]);
            *term = Product::new(term.factor, term.left, self.call::<Exp, 1>([Slot(shifted)], &[]).0);
        }
        let sum = self.graph.push_sum_of(terms);
        let logarithm = self.call::<Ln, 1>([Slot(sum)], &[]);
        Slot(self.graph.push_sum_of([logarithm.0, largest].map(|slot| Product::new(one, slot, ONE))))
    }

    /// False unless `product` is a sum of positive constants and of exponentials with positive or varying weights.
    fn find_exponentials(&self, product: Product<T>, depth: usize, terms: &mut Vec<Product<T>>) -> bool {
        let (Product { factor, left, right }, nodes) = (product, &self.graph.nodes);
        let is_weight = |slot: u32| {
            slot == ONE || matches!(nodes[slot as usize], Node::Input(super::graph::Input::Parameter, _))
        };
        let (part, weight) = if is_weight(right) { (left, right) } else { (right, left) };
        let exponent = match nodes[part as usize] {
            _ if factor == T::zero() => return true,
            _ if factor < T::zero() || factor.is_nan() || !is_weight(weight) => return false,
            Node::Call(call) if self.exponentials.binary_search(&part).is_ok() => {
                self.graph.arguments_of(call)[0]
            }
            Node::Sum(start, end) if depth > 0 && weight == ONE => {
                return self.graph.products[start as usize..end as usize].iter().all(|inner| {
                    self.find_exponentials(
                        Product { factor: factor * inner.factor, ..*inner },
                        depth - 1,
                        terms,
                    )
                });
            }
            _ if part == ONE => ZERO,
            _ => return false,
        };
        terms.push(Product { factor, left: weight, right: exponent });
        true
    }
}
