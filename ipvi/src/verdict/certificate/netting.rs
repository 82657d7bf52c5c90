//! Weights that cancel among parallel rows prove nothing, and their rounding would hide the slopes of a false proof.

use crate::Real;
use crate::problem::cones::is_in_cone;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::problem::parallel::{fingerprint, ratio};
use crate::verdict::ROUNDINGS;

/// Takes the common part out of opposite `weights` on parallel rows, unless those rows conflict. `at` is the sample last
/// evaluated.
pub(crate) fn net_parallel_rows<T: Real>(functions: &Functions<'_, T>, at: &Sample<T>, weights: &mut [f64]) {
    let (bounds, jacobian) = (functions.bounds, functions.oracle.latest_jacobian());
    let counts = |&row: &usize| {
        weights[row] != 0.0
            && functions.layout.affine_rows[row]
            && !is_in_cone(&bounds.cones, bounds.variables + row)
    };
    let mut rows: Vec<_> = (0..weights.len())
        .filter(counts)
        .filter_map(|row| {
            let mut line: Vec<_> =
                jacobian.entries(jacobian.pattern.links + row).filter(|entry| entry.1 != T::zero()).collect();
            line.sort_unstable_by_key(|entry| entry.0);
            let print = fingerprint(line.iter().copied())?;
            Some((print, row, line))
        })
        .collect();
    rows.sort_unstable_by_key(|row| (row.0, row.1));
    for group in rows.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1) {
        // By the side that they push toward: the row, its size beside the first, and its violation at that size.
        let mut sides = [Vec::new(), Vec::new()];
        for (_, row, line) in group {
            let Some(factor) = ratio(line.iter().copied(), group[0].2.iter().copied()).map(T::wide) else {
                continue;
            };
            let (item, weight) = (bounds.variables + row, weights[*row]);
            if !(weight * factor).is_normal() {
                continue;
            }
            let bound = if weight > 0.0 { bounds.limits[item].1 } else { bounds.limits[item].0 }.wide();
            let (value, size) = (at.values[item].wide(), factor.abs());
            let violation =
                weight.signum() * (value - bound) - ROUNDINGS * T::ROUNDING * (value.abs() + bound.abs());
            sides[usize::from(weight * factor > 0.0)].push((*row, size, violation / size));
        }
        let [mut below, mut above] = sides;
        while let (Some(&first), Some(&second)) = (below.last(), above.last()) {
            let pushes = [first, second].map(|(row, size, _)| weights[row].abs() * size);
            let common = if first.2 + second.2 > 0.0 { 0.0 } else { pushes[0].min(pushes[1]) };
            for ((row, ..), push) in [first, second].into_iter().zip(pushes) {
                weights[row] *= 1.0 - common / push;
            }
            below.truncate(below.len() - usize::from(pushes[0] <= pushes[1]));
            above.truncate(above.len() - usize::from(pushes[1] <= pushes[0]));
        }
    }
}
