//! A variable that is all but on the bound it is pushed toward counts as on it. That fails where the push grows without
//! end on the way, as that of ln(x) does: however short the way, most of the gain is still ahead.

use super::residual::Residual;
use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;

/// A push that grows like 1/uᵖ has the power p. That of a square root, 1/2, leaves little to gain.
const POWER: f64 = 0.75;

/// Whether some push grows like that toward its bound. No monotone map's does. H is at `point`, and `scratch` is overwritten.
pub(super) fn is_drawn_in<T: Real>(
    functions: &Functions<'_, T>,
    point: &Sample<T>,
    scratch: &mut Sample<T>,
    residual: &Residual<T>,
    tolerance: f64,
) -> bool {
    if functions.oracle.affine {
        return false;
    }
    let (bounds, ways, mut is_any) = (functions.bounds, &mut scratch.map, false);
    for (item, (way, &push)) in ways.iter_mut().zip(&point.lagrangian).enumerate() {
        let distance = residual.error(item).1.wide();
        let is_near = distance > 0.0 && !residual.is_free(point, item, tolerance);
        let (lower, upper) = bounds.limits[item];
        *way = if is_near {
            (if push > T::zero() { lower } else { upper }) - point.values[item]
        } else {
            T::zero()
        };
        is_any |= is_near;
    }
    is_any && {
        functions.oracle.hessian.multiply(ways, &mut scratch.lagrangian);
        let mut rows = ways.iter().zip(&scratch.lagrangian).zip(&point.lagrangian);
        rows.any(|((&way, &growth), &push)| way != T::zero() && (growth / push).wide() > POWER)
    }
}
