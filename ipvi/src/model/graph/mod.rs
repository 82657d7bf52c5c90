//! A model as a straight-line program over numbered slots.
//!
//! A slot is an input, a sum of scaled products of earlier slots, or a result of a term. Derivatives
//! are further slots of the same kinds, so one loop evaluates everything.

mod chains;
mod dense;
mod schedule;

use std::ops::Range;

pub(super) use chains::Chains;

use super::blocks::Blocks;
use super::term::{Operands, Runner, Site, Trend};
use crate::Real;
use crate::vector::all_finite;
use schedule::Operation;

/// A value in a model's graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(pub(super) u32);

pub(super) const ONE: u32 = 0;
pub(super) const ZERO: u32 = 1;
/// No slot, and no player.
pub(super) const NONE: u32 = crate::problem::NO_OWNER;

/// `factor` · left · right. With `right` = [`ONE`] it is linear, and with both it is a constant.
#[derive(Clone, Copy)]
pub(super) struct Product<T> {
    pub factor: T,
    pub left: u32,
    pub right: u32,
}

impl<T> Product<T> {
    #[inline]
    pub fn new(factor: T, a: u32, b: u32) -> Self {
        Self { factor, left: a.max(b), right: a.min(b) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    Variable,
    Parameter,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Node {
    /// Set from outside and never differentiated: a constant, a multiplier, a second derivative.
    Given,
    Input(Input, u32),
    /// A range of `products`.
    Sum(u32, u32),
    Call(u32),
    /// The derivative of a call by one of its arguments.
    Partial(u32, u32),
    /// A block, and one of its rows.
    Row(u32, u32),
    /// A combination Aᵀw, and one of its entries.
    Combined(u32, u32),
}

#[derive(Clone)]
pub(super) struct Call<T> {
    run: Runner<T>,
    about: &'static (&'static str, Trend),
    site: Site,
}

/// The lengths of a graph's lists.
pub(super) type Extent = [usize; 6];

#[derive(Clone, Default)]
pub(super) struct Graph<T> {
    pub nodes: Vec<Node>,
    pub values: Vec<T>,
    pub products: Vec<Product<T>>,
    pub blocks: Blocks<T>,
    calls: Vec<Call<T>>,
    operands: Operands<T>,
    /// The sums and calls, in order.
    schedule: Vec<Operation>,
    /// Its beginning, with the rows of each stencil joined. Empty if there are none.
    joined: Vec<Operation>,
}

impl<T: Real> Graph<T> {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.values.clear();
        self.products.clear();
        self.blocks.clear();
        self.calls.clear();
        self.operands.arguments.clear();
        self.operands.constants.clear();
        self.schedule.clear();
        self.joined.clear();
        self.push(Node::Given, T::one());
        self.push(Node::Given, T::zero());
    }

    pub fn extent(&self) -> Extent {
        let Self { nodes, products, calls, operands: Operands { arguments, constants }, schedule, .. } = self;
        [nodes.len(), products.len(), calls.len(), arguments.len(), constants.len(), schedule.len()]
    }

    /// If this graph begins like `other` but for constants and the factors that `may_differ`, takes those. If it does not,
    /// it may have taken some.
    pub fn take_constants(&mut self, other: &Self, may_differ: &[bool]) -> bool {
        for (at, (own, new)) in self.products.iter_mut().zip(&other.products).enumerate() {
            if (own.left, own.right) != (new.left, new.right)
                || own.factor != new.factor && new.left != ONE && may_differ.get(at) != Some(&true)
            {
                return false;
            }
            own.factor = new.factor;
        }
        self.values[..other.values.len()].copy_from_slice(&other.values);
        self.operands.constants[..other.operands.constants.len()].copy_from_slice(&other.operands.constants);
        let is_same_call = |(own, new): (&Call<T>, &Call<T>)| {
            std::ptr::fn_addr_eq(own.run, new.run) && own.site.constants == new.site.constants
        };
        self.nodes.starts_with(&other.nodes)
            && self.operands.arguments.starts_with(&other.operands.arguments)
            && self.calls.iter().zip(&other.calls).all(is_same_call)
            && self.blocks.all() == other.blocks.all()
            && self.schedule.starts_with(&other.schedule)
    }

    #[inline]
    pub fn push(&mut self, node: Node, value: T) -> u32 {
        let slot = self.nodes.len() as u32;
        self.nodes.push(node);
        self.values.push(value);
        slot
    }

    /// The sum of the products from `start` on.
    #[inline]
    pub fn push_sum(&mut self, start: usize) -> u32 {
        if let &[Product { factor, left, right: ONE }] = &self.products[start..]
            && factor == T::one()
        {
            self.products.pop();
            return left;
        }
        let is_linear = || self.products[start..].iter().all(|product| product.right == ONE);
        let (slot, start, end) = (self.nodes.len() as u32, start as u32, self.products.len() as u32);
        self.schedule.push(match end - start {
            1 => Operation::Single { slot, start },
            2 => Operation::Pair { slot, start },
            _ if is_linear() => Operation::Linear { slot, start, end },
            _ => Operation::Sum { slot, start, end },
        });
        self.push(Node::Sum(start, end), T::zero())
    }

    /// The sum of the products from `start` on, as a factor and a slot. A single linear one needs no node.
    #[inline]
    pub fn push_scaled_sum(&mut self, start: usize) -> (T, u32) {
        if let &[Product { factor, left, right: ONE }] = &self.products[start..] {
            self.products.pop();
            return (factor, left);
        }
        (T::one(), self.push_sum(start))
    }

    pub fn push_call(
        &mut self,
        run: Runner<T>,
        about: &'static (&'static str, Trend),
        arguments: &[Slot],
        constants: &[T],
    ) -> u32 {
        let (call, first) = (self.calls.len() as u32, self.operands.arguments.len() as u32);
        let output = self.push(Node::Call(call), T::zero());
        self.schedule.push(Operation::Call(call));
        for (index, argument) in (0..).zip(arguments) {
            self.push(Node::Partial(call, index), T::zero());
            self.operands.arguments.push(argument.0);
        }
        self.calls.push(Call {
            run,
            about,
            site: Site {
                arguments: first..self.operands.arguments.len() as u32,
                constants: self.operands.constants.len() as u32,
                output,
                hessian: NONE,
            },
        });
        self.operands.constants.extend_from_slice(constants);
        output
    }

    /// The same call with other arguments.
    pub fn push_call_like(&mut self, call: u32, arguments: &[Slot]) -> u32 {
        let Call { run, about, site: Site { constants, .. } } = self.calls[call as usize];
        let (copy, output) = (self.calls.len(), self.push_call(run, about, arguments, &[]));
        self.calls[copy].site.constants = constants;
        output
    }

    /// The sum of `products`.
    pub fn push_sum_of(&mut self, products: impl IntoIterator<Item = Product<T>>) -> u32 {
        let start = self.products.len();
        self.products.extend(products);
        self.push_sum(start)
    }

    /// The largest of some slots. It has no derivative, so it must cancel wherever it is used.
    pub fn push_largest(&mut self, slots: impl IntoIterator<Item = u32>) -> u32 {
        let (slot, start) = (self.nodes.len() as u32, self.products.len() as u32);
        self.products.extend(slots.into_iter().map(|slot| Product::new(T::one(), slot, ONE)));
        self.schedule.push(Operation::Largest { slot, start, end: self.products.len() as u32 });
        self.push(Node::Given, T::zero())
    }

    /// Has the call write its second derivatives too.
    pub fn want_hessian(&mut self, call: u32) {
        let call = &mut self.calls[call as usize].site;
        if call.hessian == NONE {
            call.hessian = self.nodes.len() as u32;
            let len = self.nodes.len() + call.arguments.len().pow(2);
            self.nodes.resize(len, Node::Given);
            self.values.resize(len, T::zero());
        }
    }

    /// Visits (child, factor, slot) for each direct dependence of a node: the derivative by that child
    /// is the factor times the slot's value.
    #[inline(always)]
    pub fn for_each_edge(&self, node: u32, mut visit: impl FnMut(u32, T, u32)) {
        let (call, first) = match self.nodes[node as usize] {
            Node::Given | Node::Input(..) => return,
            Node::Sum(start, end) => {
                for product in &self.products[start as usize..end as usize] {
                    product.for_each_edge(&mut visit);
                }
                return;
            }
            Node::Row(..) | Node::Combined(..) => return self.for_each_dense_edge(node, &mut visit),
            Node::Call(call) => (&self.calls[call as usize].site, node + 1),
            Node::Partial(call, index) => {
                let call = &self.calls[call as usize].site;
                (call, call.hessian + index * call.arguments.len() as u32)
            }
        };
        for (slot, argument) in (first..).zip(call.arguments.clone()) {
            visit(self.operands.arguments[argument as usize], T::one(), slot);
        }
    }

    /// The constants of all calls.
    pub fn constants_mut(&mut self) -> &mut [T] {
        &mut self.operands.constants
    }

    /// Whether every factor, every entry of a block and every constant of a call is finite.
    pub fn has_finite_constants(&self) -> bool {
        self.products.iter().all(|product| product.factor.is_finite())
            && self.blocks.all().iter().all(|block| block.is_finite())
            && all_finite(&self.operands.constants)
    }

    pub fn call_count(&self) -> u32 {
        self.calls.len() as u32
    }

    pub fn name_of(&self, call: u32) -> &'static str {
        self.calls[call as usize].about.0
    }

    pub fn trend_of(&self, call: u32) -> Trend {
        self.calls[call as usize].about.1
    }

    /// A call's value and its slope by the slot `argument`, if that held `value`.
    pub fn probe(&mut self, call: u32, argument: u32, value: T) -> [T; 2] {
        let before = std::mem::replace(&mut self.values[argument as usize], value);
        self.run_call(call);
        let slopes = self.arguments_of(call).iter().zip(&self.results_of(call)[1..]);
        let slope = slopes.filter(|pair| *pair.0 == argument).fold(T::zero(), |sum, pair| sum + *pair.1);
        let result = [self.results_of(call)[0], slope];
        self.values[argument as usize] = before;
        self.run_call(call);
        result
    }

    pub fn arguments_of(&self, call: u32) -> &[u32] {
        let Range { start, end } = self.calls[call as usize].site.arguments;
        &self.operands.arguments[start as usize..end as usize]
    }

    /// A call's value, then its slopes.
    pub fn results_of(&self, call: u32) -> &[T] {
        let call = &self.calls[call as usize].site;
        &self.values[call.output as usize..][..=call.arguments.len()]
    }

    pub fn run_call(&mut self, call: u32) {
        self.calls[call as usize].run(&self.operands, &mut self.values);
    }
}

impl<T> Call<T> {
    #[inline(always)]
    fn run(&self, operands: &Operands<T>, values: &mut [T]) {
        (self.run)(values, operands, &self.site);
    }
}

impl<T: Real> Product<T> {
    #[inline(always)]
    fn value(&self, values: &[T]) -> T {
        self.factor * values[self.left as usize] * values[self.right as usize]
    }

    #[inline(always)]
    pub fn for_each_edge(&self, visit: &mut impl FnMut(u32, T, u32)) {
        let Self { factor, left, right } = *self;
        if right == ONE {
            if left != ONE {
                visit(left, factor, ONE);
            }
        } else if left == right {
            visit(left, factor + factor, left);
        } else {
            visit(left, factor, right);
            visit(right, factor, left);
        }
    }
}
