//! The two scalar types, and the place where heavy code is compiled for each.

use std::cell::Cell;
use std::fmt::LowerExp;

use num_dual::{DualNum, DualNumFloat};

use crate::api::Workshop;

/// The scalar of a model: `f64` or `f32`. No other type can implement it.
pub trait Real: DualNumFloat + DualNum<Primitive = Self> + Default + LowerExp + Sealed {}

impl Real for f32 {}
impl Real for f64 {}

/// What the library needs of a scalar. Unreachable from outside, which seals [`Real`].
pub trait Sealed: Sized + 'static {
    /// The distance from 1 to the next number.
    const ROUNDING: f64;
    /// The default tolerance.
    const TOLERANCE: f64;
    /// How many tolerances rounding may add to an error before the verdict takes a closer look.
    const LEEWAY: f64;

    /// The nearest number to `value`.
    fn of(value: f64) -> Self;
    /// The same number as an `f64`.
    fn wide(self) -> f64;
    /// The matrix product of `linalg`, for code that has no bound on faer's traits.
    fn add_outer_products(out: &mut [Self], factors: [&[Self]; 2], count: usize, is_symmetric: bool);
    /// This thread's spare workshop, or a new one. Making it here, behind trait objects, keeps a user's
    /// crate from compiling the solver again.
    fn take_workshop() -> Workshop<Self>;
    /// Keeps a workshop's memory for this thread's next solve.
    fn keep_workshop(workshop: Workshop<Self>);
}

macro_rules! implement {
    ($scalar:ty, $tolerance:expr, $leeway:expr, $spare:ident) => {
        thread_local! {
            static $spare: Cell<Option<Workshop<$scalar>>> = const { Cell::new(None) };
        }

        impl Sealed for $scalar {
            const ROUNDING: f64 = <$scalar>::EPSILON as f64;
            const TOLERANCE: f64 = $tolerance;
            const LEEWAY: f64 = $leeway;

            #[inline]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline]
            fn wide(self) -> f64 {
                self.into()
            }

            #[inline(never)]
            fn add_outer_products(out: &mut [Self], factors: [&[Self]; 2], count: usize, is_symmetric: bool) {
                crate::linalg::add_outer_products(out, factors, count, is_symmetric);
            }

            #[inline(never)]
            fn take_workshop() -> Workshop<Self> {
                $spare.try_with(Cell::take).ok().flatten().unwrap_or_else(Workshop::new)
            }

            #[inline(never)]
            fn keep_workshop(workshop: Workshop<Self>) {
                // While the thread is ending there is no later solve to keep it for.
                let _ = $spare.try_with(|spare| spare.set(Some(workshop)));
            }
        }
    };
}

implement!(f64, 1e-9, 100.0, SPARE_F64);
implement!(f32, 2e-5, 8.0, SPARE_F32);

/// A [`Real`] as the factorizations see it. Kept apart so that faer stays out of the public bounds.
#[cfg(feature = "faer")]
pub(crate) trait Field: Real + faer::traits::RealField {}
#[cfg(not(feature = "faer"))]
pub(crate) trait Field: Real {}

impl Field for f32 {}
impl Field for f64 {}
