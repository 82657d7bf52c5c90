//! The dual numbers that a model's expressions are evaluated on.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_dual::{DualNum, DualNumCopy};
use num_traits::{Float, One, Zero};

use super::domain::require_positive;
use super::number::{Closed, Number};
use crate::Real;
use crate::real::Sealed;

macro_rules! forward {
    ($($name:ident),*) => {$(
        #[inline]
        fn $name(self) -> Self {
            Self(DualNum::$name(&self.0))
        }
    )*};
}

/// Forwards functions whose argument `$x` must make `$margin` positive.
macro_rules! forward_guarded {
    ($($($name:ident)* |$x:ident| $margin:expr),*) => {$($(
        #[inline]
        fn $name(self) -> Self {
            let $x = self.value();
            require_positive(stringify!($name), $margin);
            Self(DualNum::$name(&self.0))
        }
    )*)*};
}

/// A num-dual number over one of the [`Real`] types, or that type itself.
pub trait Carrier: DualNumCopy + DualNum<Primitive: Real> {}

impl<D: DualNumCopy + DualNum<Primitive: Real>> Carrier for D {}

/// A dual number whose powers and roots are right at 0 and do not overflow early, as num-dual's do.
#[derive(Clone, Copy, Debug)]
pub struct Jet<D>(pub D);

/// An infinite slope becomes a huge one, so that a zero factor still cancels it.
#[inline]
fn steep<T: Real>(slope: T) -> T {
    if slope.abs() == T::infinity() { T::max_value().sqrt().sqrt().copysign(slope) } else { slope }
}

impl<D: Carrier> Jet<D> {
    /// A number without derivatives.
    #[inline]
    pub fn constant(value: D::Primitive) -> Self {
        Self(D::from(value))
    }

    #[inline]
    fn real(self) -> D::Primitive {
        self.0.re()
    }

    /// f(self), given f, f′ and f″ at its value.
    #[inline]
    fn chain(self, value: D::Primitive, slope: D::Primitive, curvature: D::Primitive) -> Self {
        if D::NDERIV == 0 {
            return Self::constant(value);
        }
        let change = self.0 - self.real();
        let linear = change * steep(slope) + value;
        Self(if D::NDERIV == 1 {
            linear
        } else {
            linear + change * change * (steep(curvature) * D::Primitive::of(0.5))
        })
    }

    /// `self` to a constant power, whose result `value` is known.
    #[inline]
    fn power_with(self, exponent: D::Primitive, value: D::Primitive) -> Self {
        let (x, one) = (self.real(), D::Primitive::one());
        if (D::Primitive::min_positive_value()..D::Primitive::infinity()).contains(&Float::abs(value))
            || D::NDERIV == 0
        {
            let slope = exponent * (value / x);
            return self.chain(value, slope, (exponent - one) * (slope / x));
        }
        if !value.is_finite() {
            require_positive("^", x.wide());
        }
        let term = |factor: D::Primitive, power: D::Primitive| {
            if factor.is_zero() { factor } else { factor * Float::powf(x, power) }
        };
        self.chain(
            value,
            term(exponent, exponent - one),
            term(exponent * (exponent - one), exponent - one - one),
        )
    }

    /// `self` to a constant power.
    #[inline]
    #[must_use]
    pub fn power(self, exponent: D::Primitive) -> Self {
        if exponent.is_zero() {
            return Self::constant(D::Primitive::one());
        }
        self.power_with(exponent, Float::powf(self.real(), exponent))
    }

    /// The logarithm to a given base.
    #[must_use]
    pub fn log(self, base: Self) -> Self {
        Number::ln(self) / Number::ln(base)
    }

    /// √(self² + other²).
    #[must_use]
    pub fn hypot(self, other: Self) -> Self {
        Number::sqrt(self * self + other * other)
    }

    /// The absolute value.
    #[must_use]
    pub fn abs(self) -> Self {
        if self < 0.0 { -self } else { self }
    }

    /// The smaller number, or NaN if either is.
    #[must_use]
    pub fn min(self, other: Self) -> Self {
        if self <= other || self.real().is_nan() { self } else { other }
    }

    /// The larger number, or NaN if either is.
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        -(-self).min(-other)
    }

    /// The next whole number down.
    #[must_use]
    pub fn floor(self) -> Self {
        Self::constant(self.real().floor())
    }

    /// The next whole number up.
    #[must_use]
    pub fn ceil(self) -> Self {
        Self::constant(self.real().ceil())
    }

    /// The nearest whole number.
    #[must_use]
    pub fn round(self) -> Self {
        Self::constant(self.real().round())
    }

    /// 1 or −1, by the sign.
    #[must_use]
    pub fn signum(self) -> Self {
        Self::constant(Float::signum(self.real()))
    }

    /// The remainder, which is never negative.
    #[must_use]
    pub fn remainder(self, divisor: Self) -> Self {
        self - divisor * self.value().div_euclid(divisor.value())
    }
}

impl<D: Carrier> Closed for Jet<D> {}

impl<D: Carrier> Number for Jet<D> {
    #[inline]
    fn value(self) -> f64 {
        self.real().wide()
    }

    #[inline]
    fn powi(self, exponent: i32) -> Self {
        match exponent {
            0 => Self::from(1.0),
            1 => self,
            2 => self * self,
            _ => self.power_with(D::Primitive::of(exponent.into()), Float::powi(self.real(), exponent)),
        }
    }

    #[inline]
    fn powf(self, exponent: f64) -> Self {
        self.power(D::Primitive::of(exponent))
    }

    #[inline]
    fn pow(self, exponent: Self) -> Self {
        // xʸ = x^y₀ · exp((y − y₀) ln x), where the second factor is 1 but for its derivatives.
        let base = self.power(exponent.real());
        if D::NDERIV == 0 || self <= 0.0 {
            base
        } else {
            base * Number::exp(Self(exponent.0 - exponent.real()) * Number::ln(self))
        }
    }

    #[inline]
    fn atan2(self, x: Self) -> Self {
        // Turning both so that the point lies on the x axis keeps the quotient away from its pole.
        let (y0, x0) = (Self::constant(self.real()), Self::constant(x.real()));
        let turned = if D::NDERIV == 0 {
            Self::from(0.0)
        } else {
            Number::atan((self * x0 - x * y0) / (x * x0 + self * y0))
        };
        turned + Self::constant(Float::atan2(self.real(), x.real()))
    }

    #[inline]
    fn sqrt(self) -> Self {
        self.power_with(D::Primitive::of(0.5), Float::sqrt(self.real()))
    }

    #[inline]
    fn cbrt(self) -> Self {
        self.power_with(D::Primitive::of(1.0 / 3.0), Float::cbrt(self.real()))
    }

    #[inline]
    fn tanh(self) -> Self {
        // num-dual divides sinh by cosh, which is ∞ / ∞ far out.
        let (value, inverse) = (Float::tanh(self.real()), Float::recip(Float::cosh(self.real())));
        self.chain(value, inverse * inverse, -(value + value) * inverse * inverse)
    }

    forward!(recip, exp, exp2, exp_m1, sin, cos, tan, atan, sinh, cosh, asinh);
    forward_guarded!(ln log2 log10 |x| x, ln_1p |x| 1.0 + x, asin acos atanh |x| 1.0 - x.abs(), acosh |x| x - 1.0);
}

macro_rules! operators {
    ($($operator:ident $method:ident $assign:ident $assign_method:ident),*) => {$(
        impl<D: Carrier> $operator for Jet<D> {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(<D as $operator<D>>::$method(self.0, other.0))
            }
        }

        impl<D: Carrier> $operator<f64> for Jet<D> {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                Self(<D as $operator<D::Primitive>>::$method(self.0, D::Primitive::of(other)))
            }
        }

        impl<D: Carrier> $assign for Jet<D> {
            #[inline]
            fn $assign_method(&mut self, other: Self) {
                *self = <Self as $operator>::$method(*self, other);
            }
        }
    )*};
}

operators!(Add add AddAssign add_assign, Sub sub SubAssign sub_assign, Mul mul MulAssign mul_assign, Div div DivAssign div_assign);

impl<D: Carrier> Neg for Jet<D> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<D: Carrier> From<f64> for Jet<D> {
    #[inline]
    fn from(value: f64) -> Self {
        Self::constant(D::Primitive::of(value))
    }
}

impl<D: Carrier> Sum for Jet<D> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::from(0.0), |sum, term| sum + term)
    }
}

impl<D: Carrier> PartialEq for Jet<D> {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value()
    }
}

impl<D: Carrier> PartialEq<f64> for Jet<D> {
    fn eq(&self, other: &f64) -> bool {
        self.value() == *other
    }
}

impl<D: Carrier> PartialOrd for Jet<D> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value().partial_cmp(&other.value())
    }
}

impl<D: Carrier> PartialOrd<f64> for Jet<D> {
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        self.value().partial_cmp(other)
    }
}
