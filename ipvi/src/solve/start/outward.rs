//! Moving a start that nobody gave out to the size of its constraints.
//!
//! Marginal utility falls like a power, so each of Newton's steps from 1 toward a budget of a million gains only a
//! constant factor.

use crate::Real;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;

/// The factors on a variable's distance from its bound: the first, and each further one. A solution that is
/// nearer than the first is soon reached anyway.
const STRIDES: (f64, f64) = (64.0, 4.0);
const MAX_STRIDES: usize = 20;

/// Says whether it moved `point`, which is linearized before and after. The variables that go on being pushed away
/// from their only bound follow the push, if a constraint stops them in the end.
pub(super) fn follow_push<T: Real>(functions: &mut Functions<'_, T>, point: &mut Sample<T>) -> bool {
    let (bounds, layout, lifted) = (functions.bounds, functions.layout, functions.layout.lifted_variables());
    let may_move = |item: usize| {
        layout.start[item].is_none()
            && bounds.limits[item].0.is_finite()
            && !bounds.limits[item].1.is_finite()
    };
    let is_stopped = |at: &Sample<T>| {
        lifted.clone().any(|item| at.map[item] < T::zero())
            || (bounds.variables..bounds.items()).any(|item| bounds.violation(&at.values, item) > T::zero())
    };
    let is_pushed = |item: usize| may_move(item) && (point.map[item] < T::zero() || !lifted.is_empty());
    let can_stop = bounds.has_constraints() || !lifted.is_empty();
    if !can_stop || is_stopped(point) || !(0..lifted.start).any(is_pushed) {
        return false;
    }
    let mut inside = point.clone();
    inside.values[lifted.clone()].fill(T::zero());
    let (mut strides, mut is_found) = (0, false);
    let mut is_inside = lifted.is_empty() || functions.call(&mut inside);
    while is_inside && strides < MAX_STRIDES {
        let (mut trial, stride) = (inside.clone(), T::of(if strides == 0 { STRIDES.0 } else { STRIDES.1 }));
        for item in (0..lifted.start).filter(|&item| may_move(item) && inside.map[item] < T::zero()) {
            trial.values[item] += (stride - T::one()) * (inside.values[item] - bounds.limits[item].0);
        }
        let has_turned =
            |at: &Sample<T>, item: usize| at.values[item] != inside.values[item] && at.map[item] >= T::zero();
        is_inside = functions.call(&mut trial) && !(0..lifted.start).any(|item| has_turned(&trial, item));
        if is_inside && is_stopped(&trial) {
            is_found = strides > 0;
            break;
        }
        (inside, strides) = (trial, strides + 1);
    }
    if is_found {
        // A multiplier falls as its constraint's variables grow.
        let growth = T::of(STRIDES.0 * STRIDES.1.powi(strides as i32 - 1));
        lifted.for_each(|item| inside.values[item] = point.values[item] / growth);
        inside.mark_moved();
        point.copy_from(&inside);
    }
    functions.linearize(point);
    is_found
}
