//! A witness against a point that meets the conditions of first order: a better point close by.

use super::residual::{Residual, rounding};
use crate::linalg::budget;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::{Error, Real};

/// Each step that is tried is this many times as long as the last.
const STRIDE: f64 = 16.0;

/// What shows that a point is no solution. An item is the one most to blame.
#[derive(Clone, Debug)]
pub(crate) enum Witness {
    /// Someone gains along a direction.
    Descent(Error),
    /// A constraint that has to be convex is not.
    NotConvex(Error),
    /// The push toward a bound grows without end.
    Pole(usize),
    /// The push away from a corner does not vanish beside it.
    Jump(usize),
    /// Its forces have only faded, below their rounding or the scalar's range.
    Plateau(usize),
}

/// Whoever looks for a witness. No point is solved without its search.
pub(crate) trait Adversary<T> {
    /// The problem is linearized at `point`, which `residual` has measured. If it `is_isolated`, H is known to be
    /// positive definite on all variables that no bound presses on.
    fn search(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        residual: &mut Residual<T>,
        is_isolated: bool,
    ) -> Option<Witness>;
}

/// Whether `work` is negative on the shortest shares of `step` on which it can be told from its doubt. So no unit
/// decides how far a witness lies. `work` gets the point moved by a share, and gives both, or `None` if that is not allowed.
pub(crate) fn gains_nearby<T: Real>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    beside: &mut Sample<T>,
    step: &[T],
    mut work: impl FnMut(&mut Functions<'_, T>, &mut Sample<T>) -> Option<(f64, f64)>,
) -> bool {
    let (mut share, mut last) = (rounding(T::one()).wide(), 0.0);
    while share <= 1.0 && !budget::is_spent() {
        beside.copy_from(point);
        beside.values.iter_mut().zip(step).for_each(|(value, &step)| *value += T::of(share) * step);
        functions.bounds.clamp(&mut beside.values);
        let has_moved = beside.values[..step.len()] != point.values[..step.len()];
        let found = (has_moved && functions.call(beside)).then(|| work(functions, beside)).flatten();
        let sign = found.filter(|(work, doubt)| work.abs() > *doubt).map_or(0.0, |found| found.0.signum());
        // Noise that the slopes do not show may give one sign by chance, so a step twice as long has to repeat it.
        if sign != 0.0 && sign == last {
            break;
        }
        (share, last) = (share * if sign == 0.0 { STRIDE } else { 2.0 }, sign);
    }
    last < 0.0
}
