//! Curtis and Reid's scaling: the units that bring the logarithms of the coefficients nearest to 0.
//!
//! Equilibration finds xₜ₊₁ = 2xₜ balanced as it stands. This finds that each variable is twice the last.

use crate::Real;
use crate::problem::table::{Table, is_fixed, is_free};
use crate::vector::{add_scaled, dot};

/// The steps of conjugate gradients. They start from a fit that is exact without cycles.
const STEPS: usize = 50;
/// No unit is further from 1 than the largest number to this power.
const RANGE: f64 = 0.2;

/// Replaces the units in `shape` of the variables that are in a row, and keeps the mean logarithm of each
/// group that rows connect. Returns the mean square of the scaled coefficients' logarithms.
pub(super) fn fit<T: Real>(table: &Table<T>, limits: &[(T, T)], shape: &mut [T]) -> f64 {
    let variables = table.variables();
    let counts =
        |item: usize| if item < variables { !is_fixed(limits[item]) } else { !is_free(limits[item]) };
    // With a row's unknown the logarithm of its size, each entry asks for row − column = ln |a|.
    let edges = |item: usize| {
        let sign = if item < variables { -1.0 } else { 1.0 };
        let entries = table.line(item).filter(move |entry| counts(item) && counts(entry.0));
        entries.map(move |(other, value)| (other, sign * value.wide().abs().ln()))
    };
    let (mut logarithms, mut order, mut ends) = (vec![f64::NAN; limits.len()], Vec::new(), Vec::new());
    for root in 0..limits.len() {
        if logarithms[root].is_nan() {
            let mut next = order.len();
            logarithms[root] = 0.0;
            order.push(root);
            while let Some(&item) = order.get(next) {
                for (other, difference) in edges(item) {
                    if logarithms[other].is_nan() {
                        logarithms[other] = logarithms[item] - difference;
                        order.push(other);
                    }
                }
                next += 1;
            }
            ends.push(order.len());
        }
    }

    let misfit = |item: usize| edges(item).map(|edge| logarithms[edge.0] + edge.1 - logarithms[item]).sum();
    let mut residual: Vec<f64> = (0..limits.len()).map(misfit).collect();
    let degrees: Vec<f64> = (0..limits.len()).map(|item| edges(item).count().max(1) as f64).collect();
    let (mut direction, mut previous) = (vec![0.0; limits.len()], f64::INFINITY);
    for _ in 0..STEPS {
        let scaled: Vec<f64> = residual.iter().zip(&degrees).map(|(entry, degree)| entry / degree).collect();
        let size = dot(&residual, &scaled);
        if size <= f64::EPSILON.sqrt() {
            break;
        }
        direction.iter_mut().zip(scaled).for_each(|(step, new)| *step = new + size / previous * *step);
        let change = |item: usize| edges(item).map(|edge| direction[item] - direction[edge.0]).sum();
        let image: Vec<f64> = (0..limits.len()).map(change).collect();
        let length = size / dot(&direction, &image);
        add_scaled(&mut logarithms, length, &direction);
        add_scaled(&mut residual, -length, &image);
        previous = size;
    }

    let (most, mut start) = (RANGE * T::max_value().wide().ln(), 0);
    for end in ends {
        let group = order[std::mem::replace(&mut start, end)..end].iter().filter(|&&item| item < variables);
        let shifts = group.clone().map(|&item| shape[item].wide().ln() - logarithms[item]);
        let shift = shifts.sum::<f64>() / group.clone().count() as f64;
        group.for_each(|&item| shape[item] = T::of((logarithms[item] + shift).clamp(-most, most).exp()));
    }
    let squares = |item: usize| {
        edges(item).map(|edge| (logarithms[edge.0] + edge.1 - logarithms[item]).powi(2)).sum::<f64>()
    };
    (0..limits.len()).map(squares).sum::<f64>() / degrees.iter().sum::<f64>()
}
