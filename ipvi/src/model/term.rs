//! Nonlinear terms of a few arguments, differentiated with stack-sized dual numbers.

use std::ops::Range;

use nalgebra::{Const, U1};
use num_dual::{Derivative, Dual, Dual2, Dual2Vec, DualVec};

use super::graph::NONE;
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

/// The argument slots and the constants of all calls.
#[derive(Clone, Default)]
pub(super) struct Operands<T> {
    pub arguments: Vec<u32>,
    pub constants: Vec<T>,
}

/// One use of a term: where its operands are, and the slots of its results.
#[derive(Clone)]
pub(super) struct Site {
    pub arguments: Range<u32>,
    pub constants: u32,
    /// The value's slot. The gradient follows it.
    pub output: u32,
    /// The first of the Hessian's K² slots, or [`NONE`] if they are not wanted.
    pub hessian: u32,
}

pub(super) type Runner<T> = fn(&mut [T], &Operands<T>, &Site);

pub(super) fn run<T: Real, F: Term<K>, const K: usize>(
    values: &mut [T],
    operands: &Operands<T>,
    site: &Site,
) {
    let arguments = &operands.arguments[site.arguments.start as usize..][..K];
    let argument = |index: usize| values[arguments[index] as usize];
    let (output, constants) = (site.output as usize, &operands.constants[site.constants as usize..]);
    let hessian = (site.hessian != NONE).then_some(site.hessian as usize);
    // With one argument the scalar duals do the same work faster.
    if const { K == 1 } {
        if let Some(hessian) = hessian {
            let result = F::evaluate([Jet(Dual2::new(argument(0), T::one(), T::zero())); K], constants).0;
            (values[output], values[output + 1], values[hessian]) = (result.re, result.v1, result.v2);
        } else {
            let result = F::evaluate([Jet(Dual::new(argument(0), T::one())); K], constants).0;
            (values[output], values[output + 1]) = (result.re, result.eps);
        }
    } else if let Some(hessian) = hessian {
        let mut point = [Jet(Dual2Vec::from_re(T::zero())); K];
        for (index, Jet(seeded)) in point.iter_mut().enumerate() {
            (seeded.re, seeded.v1) = (argument(index), Derivative::derivative_generic(U1, Const::<K>, index));
        }
        let result = F::evaluate(point, constants).0;
        values[output] = result.re;
        values[output + 1..][..K].copy_from_slice(result.v1.unwrap_generic(U1, Const::<K>).as_slice());
        values[hessian..][..K * K]
            .copy_from_slice(result.v2.unwrap_generic(Const::<K>, Const::<K>).as_slice());
    } else {
        let mut point = [Jet(DualVec::from_re(T::zero())); K];
        for (index, Jet(seeded)) in point.iter_mut().enumerate() {
            (seeded.re, seeded.eps) =
                (argument(index), Derivative::derivative_generic(Const::<K>, U1, index));
        }
        let result = F::evaluate(point, constants).0;
        let results = &mut values[output..=output + K];
        results[0] = result.re;
        results[1..].copy_from_slice(result.eps.unwrap_generic(Const::<K>, U1).as_slice());
    }
}
