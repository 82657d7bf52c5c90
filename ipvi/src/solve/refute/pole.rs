//! A variable that is all but on the bound it is pushed toward counts as on it. That fails where the push grows without
//! end on the way, as that of ln(x) does: however short the way, most of the gain is still ahead.

use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::verdict::contact;

/// A push that grows like 1/uᵖ has the power p. That of a square root, 1/2, leaves little to gain.
const POWER: f64 = 0.75;

/// A variable whose push grows like that toward its bound. No monotone map has one. `scratch` is overwritten.
pub(super) fn find_drawn_in<T: Real>(
    functions: &Functions<'_, T>,
    point: &Sample<T>,
    scratch: &mut Sample<T>,
) -> Option<usize> {
    let (ways, growths) = (&mut scratch.map, &mut scratch.lagrangian);
    for (item, (way, &push)) in ways.iter_mut().zip(&point.lagrangian).enumerate() {
        let (value, (lower, upper)) = (point.values[item], functions.bounds.limits[item]);
        let ahead = if push > T::zero() { lower } else { upper } - value;
        *way = if ahead.abs() <= contact(value) { ahead } else { T::zero() };
    }
    ways.iter().position(|&way| way != T::zero())?;
    functions.oracle.hessian.multiply(ways, growths);
    (0..ways.len())
        .find(|&item| ways[item] != T::zero() && (growths[item] / point.lagrangian[item]).wide() > POWER)
}
