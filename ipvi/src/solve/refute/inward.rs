//! Correcting a step until it leads into all the constraints that a point touches.
//!
//! Each turn adds the rows and bounds that the step fails to a working set, and projects onto that.

use super::projection::Projection;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::add_scaled;

/// A turn passes a correction on by one row, and few models have a longer chain between a factor and its budget.
const TURNS: usize = 8;
/// A row or a bound counts as entered by this share of what was aimed at.
const ENTERED: f64 = 0.01;

/// `lengths` are the variables' usual moves, and 0 for those that stay. `ways` has the sign with which each row is to be
/// entered, or 0 if it only has to hold. False if the step needs no correction.
pub(super) fn turn_inward<T: Field>(
    functions: &Functions<'_, T>,
    point: &Sample<T>,
    mut lengths: Vec<T>,
    ways: &[T],
    step: &mut [T],
) -> bool {
    let (bounds, jacobian, first) = (functions.bounds, &functions.oracle.jacobian, step.to_vec());
    let [mut widths, mut changes] = [(); 2].map(|()| vec![T::zero(); jacobian.rows()]);
    jacobian.gather(&lengths, &mut widths, absolute_sum);
    let mut is_kept = vec![false; jacobian.rows()];
    let leaves = |item: usize, change: T| {
        let (value, (lower, upper)) = (point.values[item] + change, bounds.limits[item]);
        change < T::zero() && value < lower || change > T::zero() && value > upper
    };
    for turn in 0..TURNS {
        let mut has_grown = false;
        for (item, length) in lengths.iter_mut().enumerate().filter(|length| *length.1 > T::zero()) {
            let is_on_bound = leaves(item, *length) || leaves(item, -*length);
            if leaves(item, step[item])
                || is_on_bound && step[item] * first[item] <= T::of(ENTERED) * first[item].powi(2)
            {
                (step[item], *length, has_grown) = (first[item], T::zero(), has_grown || turn > 0);
            }
        }
        jacobian.multiply(step, &mut changes);
        for (row, change) in changes.iter_mut().enumerate() {
            let aim = if ways[row] == T::zero() { T::zero() } else { widths[row].copysign(ways[row]) };
            let fails = leaves(step.len() + row, *change) || *change * aim < T::of(ENTERED) * aim * aim;
            has_grown |= fails && !std::mem::replace(&mut is_kept[row], true);
            *change = aim - *change;
        }
        if !has_grown {
            return turn > 0;
        }
        let mut correction = vec![T::zero(); step.len()];
        Projection::new(jacobian, |item| lengths[item], |row| is_kept[row]).apply(&mut correction, &changes);
        add_scaled(step, T::one(), &correction);
    }
    true
}
