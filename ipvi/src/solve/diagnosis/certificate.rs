//! Turning rough multipliers into a Farkas vector, and a rough direction into a ray.

use super::null_vector::NullVector;
use crate::Error;
use crate::problem::cones::is_in_cone;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::scaling::Scaling;
use crate::vector::norm;
use crate::verdict::certificate::exact::Sum;
use crate::verdict::certificate::{Ray, cancels, net_parallel_rows, prove_infeasible, prove_unbounded};

/// Entries below these shares of the largest are dropped in turn. A proof that survives names fewer culprits.
const NEGLIGIBLE: [f64; 4] = [1e-3, 1e-6, 1e-10, 0.0];
/// Making some sums cancel may disturb others, so it is repeated this often.
const ROUNDS: usize = 4;
/// An entry that this shrinks by such a factor was meant to be 0. A sum so small beside its terms was meant to cancel.
const VANISHED: f64 = 1e-6;
/// There is no hope for a vector unless most of its sums cancel to this share already.
const ROUGHLY: f64 = 1e-2;

/// `vector` without the entries whose `sizes` are below `share` of the largest.
fn trimmed(vector: &[f64], sizes: &[f64], share: f64) -> Vec<f64> {
    let least = share * sizes.iter().fold(0.0, |most: f64, &size| most.max(size));
    vector.iter().zip(sizes).map(|(&entry, &size)| if size > least { entry } else { 0.0 }).collect()
}

/// The distinct trimmings of `vector`, the sparsest first.
fn trimmings(vector: &[f64], sizes: &[f64]) -> Vec<Vec<f64>> {
    let mut all = NEGLIGIBLE.map(|share| trimmed(vector, sizes, share)).to_vec();
    all.dedup();
    all.retain(|vector| {
        vector.iter().any(|&entry| entry != 0.0) && vector.iter().all(|entry| entry.is_finite())
    });
    all
}

fn has_vanished(before: f64, after: f64) -> bool {
    after.abs() <= VANISHED * before.abs()
}

/// The proof of infeasibility that the constraints' `multipliers` at `z` lead to, if any.
pub(super) fn farkas_vector<T: Field>(
    functions: &mut Functions<'_, T>,
    scaling: &Scaling<T>,
    z: &[T],
    multipliers: &[T],
) -> Option<Error> {
    let (bounds, variables) = (functions.bounds, functions.bounds.variables);
    let has_bound = |item: usize, sign: f64| {
        if sign > 0.0 { bounds.limits[item].1 } else { bounds.limits[item].0 }.is_finite()
            || is_in_cone(&bounds.cones, item)
    };
    let mut at = functions.blank_sample(z, &[]);
    functions.call(&mut at);
    let mut null = NullVector::new(None, functions.oracle.latest_jacobian());
    let mut rough: Vec<f64> = (0..bounds.items())
        .map(|item| item.checked_sub(variables).map_or(0.0, |row| multipliers[row].wide()))
        .collect();
    net_parallel_rows(functions, &at, &mut rough[variables..]);
    let sizes: Vec<f64> = rough
        .iter()
        .enumerate()
        .map(|(item, &entry)| if has_bound(item, entry) { entry.abs() * scaling.value(item) } else { 0.0 })
        .collect();
    trimmings(&rough, &sizes).into_iter().find_map(|mut vector| {
        let mut must_cancel = vec![false; variables];
        for round in 0..=ROUNDS {
            for cone in &bounds.cones {
                let radius = norm(&vector[cone.start + 1..cone.end]);
                vector[cone.start] = vector[cone.start].min(-radius);
            }
            let (image, mut is_exact) = (null.image(&vector), true);
            for (item, (must_cancel, &slope)) in
                must_cancel.iter_mut().zip(&image).enumerate().filter(|(_, (_, slope))| slope.gross > 0.0)
            {
                *must_cancel |= !has_bound(item, -slope.value()) || has_vanished(slope.gross, slope.value());
                is_exact &= !*must_cancel || cancels::<T>(slope);
            }
            if let Some(proof) = prove_infeasible(functions, z, &vector[variables..]) {
                return Some(proof);
            }
            if is_exact || round == ROUNDS {
                break;
            }
            let scale = |item: usize| match must_cancel.get(item) {
                Some(true) if image[item].gross > 0.0 => image[item].gross.recip(),
                Some(_) => 0.0,
                None => vector[item].abs(),
            };
            let (scale, before) = ((0..vector.len()).map(scale).collect(), vector.clone());
            null.refine(&mut vector, scale);
            for (item, (entry, before)) in vector.iter_mut().zip(before).enumerate() {
                if item < variables || has_vanished(before, *entry) || !has_bound(item, *entry) {
                    *entry = 0.0;
                }
            }
        }
        None
    })
}

/// The proof that there is no solution that the iterates' motion leads to, if any.
pub(super) fn ray<T: Field>(
    functions: &mut Functions<'_, T>,
    scaling: &Scaling<T>,
    feasible: &[T],
    [start, previous, latest]: [&Sample<T>; 3],
) -> Option<Error> {
    let (bounds, variables, affine) = (functions.bounds, functions.bounds.variables, functions.oracle.affine);
    let entry = |point: &Sample<T>, item: usize| {
        if item < variables { point.values[item] } else { point.multipliers[item] }.wide()
    };
    let unit = |item: usize| if item < variables { scaling.value(item) } else { scaling.multiplier(item) };
    // A variable may not run toward a bound, and a multiplier only toward its own.
    let is_allowed = |item: usize, step: f64| {
        if step > 0.0 { bounds.limits[item].1 } else { bounds.limits[item].0 }.is_finite()
            != (item < variables)
    };
    functions.linearize_at(&latest.values, &[])?;
    let oracle = &*functions.oracle;
    let mut null = NullVector::new(affine.then_some(&oracle.hessian), &oracle.jacobian);
    let origin: Vec<f64> = (0..bounds.items()).map(|item| entry(latest, item)).collect();
    let candidates = [(previous, false), (start, false), (previous, true), (start, true)]
        .into_iter()
        .flat_map(|(from, with_multipliers)| {
            let rough: Vec<f64> = (0..bounds.items())
                .map(|item| {
                    if item < variables || with_multipliers { origin[item] - entry(from, item) } else { 0.0 }
                })
                .collect();
            let sizes: Vec<f64> = rough
                .iter()
                .enumerate()
                .map(|(item, &step)| if is_allowed(item, step) { step.abs() / unit(item) } else { 0.0 })
                .collect();
            trimmings(&rough, &sizes)
        });
    let mut tried = Vec::new();
    for mut direction in candidates {
        let push: f64 = latest.map.iter().zip(&direction).map(|(map, step)| map.wide() * step).sum();
        if tried.contains(&direction) || !(push < 0.0 || affine) {
            continue;
        }
        tried.push(direction.clone());
        let mut must_cancel = vec![false; direction.len()];
        for round in 0..=ROUNDS {
            let ray = Ray { feasible, start: &origin, direction: &direction };
            if let Some(proof) = prove_unbounded(functions, &ray).or_else(|| prove_nearer(functions, &ray)) {
                return Some(proof);
            }
            let (image, mut is_exact, mut off) = (null.image(&direction), true, (0.0, 0.0));
            for (item, &sum) in
                image.iter().enumerate().filter(|&(item, sum)| sum.gross > 0.0 && functions.is_affine(item))
            {
                must_cancel[item] |=
                    direction[item] != 0.0 || is_blocked(bounds.limits[item], item < variables, sum);
                if must_cancel[item] {
                    is_exact &= cancels::<T>(sum);
                    off = (off.0 + sum.value().abs() * unit(item), off.1 + sum.gross * unit(item));
                }
            }
            if is_exact || round == ROUNDS || off.0 > ROUGHLY * off.1 {
                break;
            }
            let length = (0..variables).map(|item| direction[item].abs() / unit(item)).fold(0.0, f64::max);
            let scale = |item: usize| match direction[item].abs() {
                size if size > 0.0 && (item < variables || affine) => size,
                _ if must_cancel[item] => length * unit(item),
                _ => 0.0,
            };
            let (scale, before): (Vec<f64>, _) =
                ((0..direction.len()).map(scale).collect(), direction.clone());
            null.refine(&mut direction, scale.clone());
            for (item, (entry, before)) in direction.iter_mut().zip(before).enumerate() {
                if item >= variables && !affine {
                    *entry = before;
                } else if has_vanished(scale[item], *entry) || !is_allowed(item, *entry) {
                    *entry = 0.0;
                }
            }
        }
    }
    None
}

/// The proof along the same direction from beside the feasible point. Where the iterates have run to, the push of a
/// nonlinear map may be lost in rounding already.
fn prove_nearer<T: Field>(functions: &mut Functions<'_, T>, ray: &Ray<'_, T>) -> Option<Error> {
    let longest = ray.direction.iter().fold(0.0, |most: f64, step| most.max(step.abs()));
    if functions.oracle.affine || longest <= 1.0 {
        return None;
    }
    let (mut start, direction) =
        (ray.start.to_vec(), ray.direction.iter().map(|step| step / longest).collect::<Vec<_>>());
    for ((start, feasible), _) in
        start.iter_mut().zip(ray.feasible).zip(&direction).filter(|entry| *entry.1 != 0.0)
    {
        *start = feasible.wide();
    }
    prove_unbounded(functions, &Ray { start: &start, direction: &direction, ..*ray })
}

/// Whether a sum along a ray has the wrong sign: a row that heads for a bound, or a push that no bound resists.
fn is_blocked<T: Field>((lower, upper): (T, T), is_variable: bool, sum: Sum) -> bool {
    let toward = if (sum.value() > 0.0) == is_variable { lower } else { upper };
    toward.is_finite() != is_variable
}
