//! Passing numbers to a function of the user's, so that one written for `f64` gets a message that helps.

use std::marker::PhantomData;

use super::Jet;

#[diagnostic::on_unimplemented(
    message = "a function in a model has to be generic over `ipvi::Number`, but this one takes `{N}`",
    label = "the model calls this with numbers that carry derivatives",
    note = "write it as `fn name<N: ipvi::Number>(x: N) -> N`; an `f64` may then stand on the right of an operator"
)]
pub trait Generic<N> {
    fn give(self) -> N;
}

#[diagnostic::do_not_recommend]
impl<D> Generic<Self> for Jet<D> {
    #[inline(always)]
    fn give(self) -> Self {
        self
    }
}

#[diagnostic::on_unimplemented(
    message = "a function in a model has to be generic over `ipvi::Number`, but this one returns `{Self}`",
    label = "the model needs a result that carries derivatives"
)]
pub trait Returned<N> {
    fn take(self) -> N;
}

#[diagnostic::do_not_recommend]
impl<D> Returned<Self> for Jet<D> {
    #[inline(always)]
    fn take(self) -> Self {
        self
    }
}

/// The function's result, which has the type of an argument.
#[inline(always)]
pub fn returned<N>(_argument: N, result: impl Returned<N>) -> N {
    result.take()
}

/// The type of one of its arguments.
#[derive(Debug)]
pub struct Wanted<N>(pub PhantomData<N>);

impl<N> Wanted<N> {
    /// Stands in a call that never runs, from which the compiler learns `N`.
    pub fn pretend(&self) -> N {
        unreachable!("this call is only for the compiler")
    }

    /// The argument itself.
    #[inline(always)]
    pub fn give(&self, number: impl Generic<N>) -> N {
        number.give()
    }
}
