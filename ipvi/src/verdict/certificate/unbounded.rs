//! A proof that a feasible problem has no solution.
//!
//! If no bound or constraint stops the ray d, every solution z has Φ(z)ᵀd ≥ 0. For an affine problem that
//! is one more affine row, and the proof is a Farkas vector for it and the constraints. It has no radius.
//!
//! Otherwise Φ must push along the ray as far as the scalar can count. And by monotonicity each point x
//! of the ray gives a row f(x)ᵀ(z − x) + Σ yᵢ (cᵢ(x) − bᵢ) ≤ 0 that every solution meets, which must rule
//! out a wide box around the feasible point.

use std::f64::consts::{E, PI, SQRT_2};

use super::exact::{Products, Sum};
use super::farkas::{Inequality, cancels};
use crate::problem::cones::eigenvalues;
use crate::problem::functions::Functions;
use crate::problem::matrix::{Matrix, absolute_sum};
use crate::problem::names::listed;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::verdict::{Judge, ROUNDINGS};
use crate::{Error, ErrorKind};

/// Each point of the ray that is looked at is this many times as far as the last.
const STRIDE: f64 = 16.0;
/// Dropping steps that are mere rounding may expose others, up to this often.
const PRUNINGS: usize = 4;
/// An error names the variables that run off at least this share as fast as the fastest.
const NAMED_SHARE: f64 = 1e-3;
/// The work over a stride stays the same for ln(x), which has no end. It has faded once it is this share of its most.
const FADED: f64 = 1e-3;
/// No two of these round alike. The push falls steadily if its falls at all of them agree to that share.
const UNEVEN_DISTANCES: [f64; 4] = [1.0, 1.0 + SQRT_2 / 100.0, 1.0 + E / 100.0, 1.0 + PI / 100.0];
const SAME_FALL: f64 = 0.1;

/// The points `start` + t · `direction` for t ≥ 0. Both list the variables and then the multipliers.
pub(crate) struct Ray<'a, T> {
    /// Any z that meets the constraints.
    pub feasible: &'a [T],
    pub start: &'a [f64],
    pub direction: &'a [f64],
}

/// How many times its own size a solution must be shown to lie from the feasible point.
fn least_reach<T: Field>() -> f64 {
    T::TOLERANCE.powf(-0.5)
}

/// The error for a problem without a solution, if `ray` proves it to be one.
pub(crate) fn prove_unbounded<T: Field>(functions: &mut Functions<'_, T>, ray: &Ray<'_, T>) -> Option<Error> {
    let variables = functions.bounds.variables;
    Judge::default().is_feasible(functions, ray.feasible).then_some(())?;
    let ray = &Ray { direction: &unobstructed(functions, ray.direction)?, ..*ray };
    let mut has_floor = false;
    let reach = if functions.oracle.affine {
        prove_affine(functions, ray)?;
        String::new()
    } else if functions.layout.is_nonconvex() {
        return None;
    } else {
        let (reach, is_fading) = follow(functions, ray)?;
        has_floor = is_fading && functions.oracle.is_gradient;
        format!("; if it is monotone, none lies within a distance of {reach:.0e}")
    };
    let speeds = ray.direction[..variables].iter().map(|step| step.abs());
    let culprits = functions.layout.heaviest(speeds.enumerate(), NAMED_SHARE);
    if has_floor {
        let message = format!(
            "no solution: the optimum is not attained, since the objective improves ever less as {} runs off to infinity{reach}",
            listed(&culprits)
        );
        return Some(Error::blaming(ErrorKind::Stalled, message, culprits));
    }
    let message = format!(
        "no solution: the problem is unbounded, since nothing stops {} from running off to infinity{reach}",
        listed(&culprits)
    );
    Some(Error::blaming(ErrorKind::Unbounded, message, culprits))
}

/// The direction without what is mere rounding, unless a bound, a cone or an affine row closes in on it.
///
/// A row may close in by the rounding of its terms. A step that is lost among those terms then counts for nothing:
/// along dependent columns of A, the rows of |Ax| ≤ t would let t fall. J is that of the last call.
fn unobstructed<T: Field>(functions: &Functions<'_, T>, direction: &[f64]) -> Option<Vec<f64>> {
    let (variables, jacobian) = (functions.bounds.variables, functions.oracle.latest_jacobian());
    let (mut direction, mut lost) = (direction.to_vec(), vec![T::zero(); variables]);
    for _ in 0..PRUNINGS {
        let closings = closings(functions, &direction[..variables])?;
        let inverses: Vec<T> = closings
            .iter()
            .map(|&rate| if rate > 0.0 { T::of(rate.recip()).min(T::max_value()) } else { T::zero() })
            .collect();
        lost.fill(T::zero());
        jacobian.scatter(&inverses, &mut lost, least_positive);
        let mut is_pruned = false;
        for (step, share) in direction.iter_mut().zip(&lost) {
            let share = step.abs() * share.wide();
            if share > 0.0 && share < least_reach::<T>() {
                (*step, is_pruned) = (0.0, true);
            }
        }
        if !is_pruned {
            return Some(direction);
        }
    }
    None
}

/// A fold that gives the least |entry| · factor that is not 0.
fn least_positive<T: Field>(least: T, entry: T, factor: T) -> T {
    let new = entry.abs() * factor;
    if new > T::zero() && (least == T::zero() || new < least) { new } else { least }
}

/// How fast each affine row closes in on the direction. `None` if any item does so by more than rounding.
fn closings<T: Field>(functions: &Functions<'_, T>, direction: &[f64]) -> Option<Vec<f64>> {
    let (bounds, variables) = (functions.bounds, direction.len());
    let mut changes: Vec<Sum> = direction.iter().copied().map(Sum::of).collect();
    changes.resize(bounds.items(), Sum::default());
    Products::default().add(
        functions.oracle.latest_jacobian(),
        direction.iter().copied(),
        &mut changes[variables..],
    );
    let mut closings = vec![0.0; bounds.items()];
    for item in (0..bounds.items()).filter(|&item| item < variables || functions.is_affine(item)) {
        let (change, (lower, upper)) = (changes[item], bounds.limits[item]);
        change.value().is_finite().then_some(())?;
        if if change.value() > 0.0 { upper } else { lower }.is_finite() {
            closings[item] = cancels::<T>(change).then_some(change.value().abs())?;
        }
    }
    for cone in &bounds.cones {
        let sums = &changes[cone.clone()];
        let least = eigenvalues(&sums.iter().map(|sum| sum.value()).collect::<Vec<_>>())[1];
        let mut margin = Sum::of(least);
        margin.gross = sums.iter().map(|sum| sum.gross).sum();
        (least >= 0.0 || cancels::<T>(margin)).then_some(())?;
        closings[cone.start] = -least.min(0.0);
    }
    Some(closings.split_off(variables))
}

fn prove_affine<T: Field>(functions: &mut Functions<'_, T>, ray: &Ray<'_, T>) -> Option<()> {
    let (bounds, mut origin) = (functions.bounds, Sample::default());
    (functions.call_near_origin(&mut origin) && functions.linearize(&mut origin)).then_some(())?;
    let (direction, weights) = ray.direction.split_at(bounds.variables);
    let mut inequality = Inequality::new(bounds.variables);
    direction
        .iter()
        .zip(&origin.map)
        .for_each(|(&step, map)| inequality.excess.add(-step, Sum::of(map.wide())));
    Products::default().add_transposed(
        &functions.oracle.hessian,
        |row| -direction[row],
        &mut inequality.slopes,
    );
    // A gentle slope is lost in DΦ beside a heavy penalty, and would stop the ray soon.
    let bend = bend_along(&functions.oracle.hessian, direction);
    let sizes = inequality
        .slopes
        .iter()
        .zip(ray.feasible)
        .map(|(slope, value)| slope.gross * (1.0 + value.wide().abs()));
    let hidden = T::ROUNDING * least_reach::<T>() * sizes.sum::<f64>();
    inequality.add_constraints(bounds, &functions.oracle.jacobian, &origin, weights)?;
    let contradiction = inequality.contradiction(bounds, &origin.values[..bounds.variables])?;
    // Rows that miss each other by less than the tolerance would make the same contradiction without any push.
    let push = push_at(functions, ray, 0.0)?;
    let is_shown =
        contradiction.open.is_empty() && contradiction.excess > hidden && push > contradiction.excess / 2.0;
    (is_shown && !turns_back(functions, ray, push, bend)).then_some(())
}

/// Φ's push along the ray, by the problem's own functions, this far from the feasible point.
fn push_at<T: Field>(functions: &mut Functions<'_, T>, ray: &Ray<'_, T>, distance: f64) -> Option<f64> {
    let direction = &ray.direction[..functions.bounds.variables];
    let z: Vec<T> =
        ray.feasible.iter().zip(direction).map(|(&from, step)| from + T::of(distance * step)).collect();
    let at = functions.sample_at(&z, &[])?;
    Some(direction.iter().zip(&at.map).map(|(step, map)| -step * map.wide()).sum())
}

/// Whether the functions show a curvature that ends the `push`, though it is lost in the rounding of DΦ. So it is with
/// AᵀA for nearly equal columns of A. `bend` is |d|ᵀ|DΦ||d|.
///
/// Such a curvature changes the push steadily, and rounding does not. The distances run from where the rounding of DΦ hides
/// the push to where a curvature of rounding^1.5 tells. That leaves the products Ad a quarter of their digits.
fn turns_back<T: Field>(functions: &mut Functions<'_, T>, ray: &Ray<'_, T>, push: f64, bend: f64) -> bool {
    let curvatures = std::iter::successors(Some(T::ROUNDING.powf(1.5)), |share| Some(STRIDE * share));
    bend > 0.0
        && curvatures.take_while(|&share| share < STRIDE * ROUNDINGS * T::ROUNDING).any(|share| {
            let [first, others @ ..] = UNEVEN_DISTANCES.map(|uneven| {
                push_at(functions, ray, uneven * push / (share * bend))
                    .map_or(f64::NAN, |far| (push - far) / uneven)
            });
            first > push && others.iter().all(|other| (other - first).abs() < SAME_FALL * first)
                || first.is_nan() && !functions.oracle.affine
        })
}

/// |d|ᵀ|H||d|.
fn bend_along<T: Field>(hessian: &Matrix<T>, direction: &[f64]) -> f64 {
    let sizes: Vec<T> = direction[..hessian.rows()].iter().map(|step| T::of(step.abs())).collect();
    let mut sums = vec![T::zero(); sizes.len()];
    hessian.gather(&sizes, &mut sums, absolute_sum);
    sums.iter().zip(&sizes).map(|(sum, size)| sum.wide() * size.wide()).sum()
}

/// What one point of the ray shows.
enum Sight<T> {
    /// Φ's push along the ray, and its rounding.
    Push { push: f64, noise: f64, at: Sample<T> },
    /// The edge of the scalar's range.
    Overflow,
    /// A curved constraint or the edge of the domain, either of which stops the ray.
    Obstacle,
}

/// Follows the ray to the end of the scalar's range. Returns the distance within which no solution lies, and
/// whether the push fades so fast that its work along the ray is finite.
fn follow<T: Field>(functions: &mut Functions<'_, T>, ray: &Ray<'_, T>) -> Option<(f64, bool)> {
    let end =
        T::max_value().wide().sqrt() / ray.direction.iter().fold(0.0, |most: f64, step| most.max(step.abs()));
    let (mut reach, mut pushes) = (None::<f64>, [0.0; 2]);
    let (mut passed, mut length, mut overflow) = (0.0, 1.0, f64::INFINITY);
    let (mut work, mut most_work) = (0.0, 0.0_f64);
    while passed < length && length < end.min(overflow) {
        let point: Vec<f64> =
            ray.start.iter().zip(ray.direction).map(|(start, step)| start + length * step).collect();
        let (z, weights) = point.split_at(functions.bounds.variables);
        match look(functions, z, ray.direction) {
            Sight::Obstacle => return None,
            Sight::Overflow => overflow = length,
            Sight::Push { push, noise, .. } if push <= noise => {
                let bend = bend_along(&functions.oracle.hessian, ray.direction);
                // A push that is lost in rounding may yet turn, unless it had levelled off or has underflowed.
                let is_over = push >= -noise
                    && (noise == 0.0
                        || pushes[1] >= 0.5 * pushes[0] && !turns_back(functions, ray, pushes[1], bend));
                return reach
                    .filter(|_| is_over && overflow.is_infinite())
                    .zip(Some(noise == 0.0 && work < FADED * most_work));
            }
            Sight::Push { push, at, .. } => {
                (passed, pushes) = (length, [pushes[1], push]);
                (work, most_work) = (push * length, most_work.max(push * length));
                let excluded = excluded_distance(functions, &at, weights, ray.feasible);
                reach = excluded.into_iter().chain(reach).reduce(f64::max);
            }
        }
        // What overflows may be a steep wall that one stride has leapt, so bisection goes right up to it.
        length = if overflow.is_finite() { passed.midpoint(overflow) } else { length * STRIDE };
    }
    reach.zip(Some(work < FADED * most_work))
}

fn look<T: Field>(functions: &mut Functions<'_, T>, z: &[f64], direction: &[f64]) -> Sight<T> {
    let (bounds, variables) = (functions.bounds, functions.bounds.variables);
    let z: Vec<T> = z.iter().map(|&value| T::of(value)).collect();
    let mut at = functions.blank_sample(&z, &[]);
    if !(functions.call(&mut at) && functions.linearize(&mut at)) {
        let overflows = at.map.iter().chain(&at.values).any(|value| value.abs() > T::max_value().sqrt());
        return if overflows { Sight::Overflow } else { Sight::Obstacle };
    }
    let (sizes, mut spans): (Vec<T>, _) =
        (z.iter().map(|value| value.abs()).collect(), vec![T::zero(); bounds.items()]);
    functions.oracle.blocks().gather(&sizes, &mut spans, absolute_sum);
    let rounding = |item: usize, value: T| ROUNDINGS * T::ROUNDING * (spans[item] + value.abs()).wide();
    let crosses = |item: usize| {
        let (value, (lower, upper)) = (at.values[item], bounds.limits[item]);
        (lower - value).max(value - upper).wide() > rounding(item, value) + T::TOLERANCE * T::LEEWAY
    };
    if (variables..bounds.items()).any(|item| !functions.is_affine(item) && crosses(item)) {
        return Sight::Obstacle;
    }
    let (mut push, mut noise) = (0.0, 0.0);
    for (item, (&map, step)) in at.map.iter().zip(direction).enumerate() {
        (push, noise) = (push - step * map.wide(), noise + step.abs() * rounding(item, map));
    }
    if (push + noise).is_finite() { Sight::Push { push, noise, at } } else { Sight::Overflow }
}

/// How far from `feasible` the row at `at` rules out solutions, if that is far enough.
fn excluded_distance<T: Field>(
    functions: &Functions<'_, T>,
    at: &Sample<T>,
    weights: &[f64],
    feasible: &[T],
) -> Option<f64> {
    let (bounds, feasible) = (functions.bounds, &feasible[..functions.bounds.variables]);
    let mut inequality =
        Inequality { excess: Sum::default(), slopes: at.map.iter().map(|map| Sum::of(map.wide())).collect() };
    inequality.add_constraints(bounds, &functions.oracle.jacobian, at, weights)?;
    for ((&slope, base), value) in inequality.slopes.iter().zip(feasible).zip(&at.values) {
        inequality.excess.add(base.wide() - value.wide(), slope);
    }
    let contradiction = inequality.contradiction(bounds, feasible)?;
    let wide_enough =
        contradiction.holds_within(|item| least_reach::<T>() * (1.0 + feasible[item].wide().abs()));
    let travelled = feasible
        .iter()
        .zip(&at.values)
        .fold(0.0, |most: f64, (&from, &to)| most.max((to - from).wide().abs()));
    wide_enough.then(|| contradiction.radius().min(travelled))
}
