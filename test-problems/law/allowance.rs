//! All that an answer is forgiven.
//!
//! It may have an error of the scalar's accuracy: 1e-6 in `f64` and 1e-2 in `f32`. A shift adds to that, since a
//! shifted variable and the data beside it are rounded at the size of the shift. So each variable may also be off by
//! `ROUNDINGS` such roundings, times the problem's sensitivity. Scales and orders add nothing.

use ipvi::Real;

use super::{Answer, Family, Outline};
use crate::planted::Limits;

const ROUNDINGS: f64 = 4.0;
const LARGEST_SHIFT: f64 = 1e9;
/// The most that a shift's roundings may move a solution, which leaves it two digits.
const LARGEST_MOVE: f64 = 1e-2;
/// The same for a problem without a solution, which must stay far below the least planted conflict of 1e-2.
const LARGEST_MOVE_OF_TWIN: f64 = 1e-5;

/// How far each unit of shift may move a variable.
fn move_per_shift<T: Real>(outline: &Outline) -> f64 {
    ROUNDINGS * T::epsilon().to_f64().unwrap_or(f64::NAN) * outline.sensitivity
}

/// The largest shift that the scalar can hold.
pub(super) fn largest_shift<T: Real>(outline: &Outline) -> f64 {
    let most = if outline.truth.is_some() { LARGEST_MOVE_OF_TWIN } else { LARGEST_MOVE };
    (most / move_per_shift::<T>(outline)).min(LARGEST_SHIFT)
}

/// The largest error that is right for this answer, after shifts of up to `shift`.
pub(super) fn allowance<T: Real>(
    family: &impl Family,
    outline: &Outline,
    answer: &Answer,
    shift: f64,
) -> f64 {
    let (accuracy, error) = (Limits::of::<T>().accuracy, family.error(answer));
    if error <= accuracy {
        return accuracy;
    }
    // Near a solution the error is convex, so these rises bound what moves of that length can have caused.
    let rise = |variable: usize| {
        let rises = [-1.0, 1.0].map(|sign| {
            let mut moved = answer.clone();
            moved.values[variable] += sign * shift * move_per_shift::<T>(outline);
            family.error(&moved) - error
        });
        rises.into_iter().filter(|rise| rise.is_finite()).fold(0.0, f64::max)
    };
    accuracy + (0..answer.values.len()).map(rise).sum::<f64>()
}
