//! Nonlinear terms of a few arguments, differentiated with stack-sized dual numbers.

use std::array::from_fn;

use nalgebra::{Const, U1};
use num_dual::{Derivative, Dual, Dual2, Dual2Vec, DualVec};

use super::jet::{Carrier, Jet};
use crate::Real;

/// Where a function is monotone and curves one way. Which ways, its values tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    /// Nowhere, as far as is known.
    Unknown,
    /// On each side of 0.
    OnEachSide,
    /// On its whole domain.
    Everywhere,
}

/// A function of `K` arguments and some constants.
pub trait Term<const K: usize> {
    /// The functions in it, for messages.
    const NAME: &'static str;

    /// What is known of it in any one argument.
    const TREND: Trend = Trend::Unknown;

    /// The function's value.
    fn evaluate<D: Carrier>(arguments: [Jet<D>; K], constants: &[D::Primitive]) -> Jet<D>;
}

/// One use of a term. It reads its arguments from `values` and writes its results there.
pub(super) struct Invocation<'a, T> {
    pub arguments: &'a [u32],
    pub constants: &'a [T],
    /// The value's slot. The gradient follows it.
    pub output: usize,
    /// The first of the Hessian's K² slots, if they are wanted.
    pub hessian: Option<usize>,
}

pub(super) type Runner<T> = fn(&mut [T], Invocation<'_, T>);

pub(super) fn run<T: Real, F: Term<K>, const K: usize>(values: &mut [T], call: Invocation<'_, T>) {
    let point: [T; K] = from_fn(|index| values[call.arguments[index] as usize]);
    let (output, constants) = (call.output, call.constants);
    // With one argument the scalar duals do the same work faster.
    if const { K == 1 } {
        if let Some(hessian) = call.hessian {
            let result = F::evaluate(point.map(|x| Jet(Dual2::new(x, T::one(), T::zero()))), constants).0;
            (values[output], values[output + 1], values[hessian]) = (result.re, result.v1, result.v2);
        } else {
            let result = F::evaluate(point.map(|x| Jet(Dual::new(x, T::one()))), constants).0;
            (values[output], values[output + 1]) = (result.re, result.eps);
        }
    } else if let Some(hessian) = call.hessian {
        let seed = |index| {
            Dual2Vec::new(
                point[index],
                Derivative::derivative_generic(U1, Const::<K>, index),
                Derivative::none(),
            )
        };
        let result = F::evaluate(from_fn(|index| Jet(seed(index))), constants).0;
        values[output] = result.re;
        values[output + 1..][..K].copy_from_slice(result.v1.unwrap_generic(U1, Const::<K>).as_slice());
        values[hessian..][..K * K]
            .copy_from_slice(result.v2.unwrap_generic(Const::<K>, Const::<K>).as_slice());
    } else {
        let seed = |index| DualVec::new(point[index], Derivative::derivative_generic(Const::<K>, U1, index));
        let result = F::evaluate(from_fn(|index| Jet(seed(index))), constants).0;
        values[output] = result.re;
        values[output + 1..][..K].copy_from_slice(result.eps.unwrap_generic(Const::<K>, U1).as_slice());
    }
}
