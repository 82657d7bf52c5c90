//! Functions that models often need, written so that they neither overflow nor lose their derivatives.

use super::Number;

/// Huber's loss: r²/2 while |r| ≤ `delta`, and linear beyond.
///
/// ```
/// assert_eq!((ipvi::huber(0.5, 1.0), ipvi::huber(-3.0, 1.0)), (0.125, 2.5));
/// ```
pub fn huber<N: Number>(r: N, delta: N) -> N {
    let size = if r < 0.0 { -r } else { r };
    if size <= delta { r * r * 0.5 } else { delta * (size - delta * 0.5) }
}

/// ln(1 + eˣ).
///
/// ```
/// assert_eq!((ipvi::softplus(1000.0), ipvi::softplus(0.0)), (1000.0, 2f64.ln()));
/// ```
pub fn softplus<N: Number>(x: N) -> N {
    if x > 0.0 { x + (-x).exp().ln_1p() } else { x.exp().ln_1p() }
}

/// x ln x, which is 0 at 0.
///
/// ```
/// assert_eq!((ipvi::xlogx(0.0), ipvi::xlogx(2.0)), (0.0, 2.0 * 2f64.ln()));
/// ```
pub fn xlogx<N: Number>(x: N) -> N {
    /// The slope at 0 is −∞, so 0 takes the derivatives of this point, which `f32` can still hold.
    const BESIDE_ZERO: f64 = 1e-30;
    if x == 0.0 { x * (x / (2.0 * BESIDE_ZERO) + BESIDE_ZERO.ln()) + 0.0 } else { x * x.ln() }
}
