//! The trait that users' own functions are generic over.

use std::fmt::Debug;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

macro_rules! declare_functions {
    ($($name:ident: $doc:literal),*) => {$(
        #[doc = $doc]
        #[must_use]
        fn $name(self) -> Self;
    )*};
}

/// What a function of your own must be generic over, to be called in a [`vi!`](crate::vi) block.
///
/// The model calls it with dual numbers, which carry derivatives along. You can call it with `f64`.
/// An `f64` may stand on the right of an operator; on the left, write `N::from(2.0)`.
///
/// ```
/// use ipvi::{Number, vi};
///
/// fn softplus<N: Number>(x: N) -> N {
///     (x.exp() + 1.0).ln()
/// }
///
/// vi! {
///     model Soft {
///         var x;
///         map x: softplus(x) - 1;
///     }
/// }
///
/// let x = Soft::<f64>::default().solve()?.vars.x;
/// assert!((softplus(x) - 1.0).abs() < 1e-9);
/// # Ok::<(), ipvi::Error>(())
/// ```
pub trait Number:
    Copy
    + Debug
    + From<f64>
    + Sum
    + PartialOrd
    + PartialOrd<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + Closed
{
    /// The value, without derivatives.
    fn value(self) -> f64;
    /// A whole power.
    #[must_use]
    fn powi(self, exponent: i32) -> Self;
    /// A constant power.
    #[must_use]
    fn powf(self, exponent: f64) -> Self;
    /// A power whose exponent may vary too.
    #[must_use]
    fn pow(self, exponent: Self) -> Self;
    /// The angle of the point (`x`, `self`).
    #[must_use]
    fn atan2(self, x: Self) -> Self;

    declare_functions!(
        sqrt: "The square root.", cbrt: "The cube root.", recip: "1 / x.",
        exp: "eˣ.", exp2: "2ˣ.", exp_m1: "eˣ − 1.",
        ln: "The natural logarithm.", log2: "The logarithm to base 2.", log10: "The logarithm to base 10.", ln_1p: "ln(1 + x).",
        sin: "The sine.", cos: "The cosine.", tan: "The tangent.",
        asin: "The inverse sine.", acos: "The inverse cosine.", atan: "The inverse tangent.",
        sinh: "The hyperbolic sine.", cosh: "The hyperbolic cosine.", tanh: "The hyperbolic tangent.",
        asinh: "The inverse hyperbolic sine.", acosh: "The inverse hyperbolic cosine.", atanh: "The inverse hyperbolic tangent."
    );
}

/// Keeps other crates from implementing [`Number`], so that it can gain functions.
pub trait Closed {}

macro_rules! forward {
    ($($name:ident),*) => {$(
        #[inline]
        fn $name(self) -> Self {
            f64::$name(self)
        }
    )*};
}

impl Closed for f64 {}

impl Number for f64 {
    fn value(self) -> f64 {
        self
    }

    fn powi(self, exponent: i32) -> Self {
        f64::powi(self, exponent)
    }

    fn powf(self, exponent: f64) -> Self {
        f64::powf(self, exponent)
    }

    fn pow(self, exponent: Self) -> Self {
        f64::powf(self, exponent)
    }

    fn atan2(self, x: Self) -> Self {
        f64::atan2(self, x)
    }

    forward!(
        sqrt, cbrt, recip, exp, exp2, exp_m1, ln, log2, log10, ln_1p, sin, cos, tan, asin, acos, atan, sinh,
        cosh, tanh, asinh, acosh, atanh
    );
}
