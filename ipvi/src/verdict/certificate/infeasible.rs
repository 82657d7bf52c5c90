//! A proof that no point meets the constraints.
//!
//! For weights y of the right signs and convex constraints, every feasible z′ has
//!
//! ```text
//! 0 ≥ Σ yᵢ (cᵢ(z′) − bᵢ) ≥ Σ yᵢ (cᵢ(z) − bᵢ) + (Jᵀy)ᵀ(z′ − z).
//! ```
//!
//! If the right side is positive over the whole box of the variables, there is no such z′. With affine
//! rows Jᵀy must cancel wherever no bound stops a variable, and the proof has no radius.

use super::exact::{Sum, normalized};
use super::farkas::{Contradiction, Inequality};
use super::netting::net_parallel_rows;
use crate::curvature::{bends_down, concave_constraint, dominant_factor, not_convex, weigh_constraints};
use crate::problem::cones::is_in_cone;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::names::listed;
use crate::vector::scatter_value;
use crate::verdict::ROUNDINGS;
use crate::{Error, ErrorKind, Real};

/// A slope that the rounding of z explains must still leave the proof this many lengths.
const LEAST_REACH: f64 = 100.0;
/// Each point at which a proof is put to the test is this many times as far as the last.
const STRIDE: f64 = 16.0;

fn length<T: Real>(value: T) -> T {
    (value.abs() + T::of(1e-3)).min(T::one())
}

/// The error for an infeasible problem, if `weights` on the constraints' tangents at `z` prove it to be
/// one. If the proof fails only because a constraint is not convex, the error says that.
pub(crate) fn prove_infeasible<T: Real>(
    functions: &mut Functions<'_, T>,
    z: &[T],
    weights: &[f64],
) -> Option<Error> {
    let (bounds, layout) = (functions.bounds, functions.layout);
    // A tangent says nothing about a row that is not convex.
    if layout.nonconvex_rows.iter().any(|&row| weights[row] != 0.0) {
        return None;
    }
    let curved = weights.iter().zip(&layout.affine_rows).any(|(&weight, &affine)| weight != 0.0 && !affine);
    let mut at = functions.blank_sample(z, &[]);
    // Only the weighted rows have to be finite, and the sums show whether they are.
    if curved {
        functions.call(&mut at)
    } else {
        functions.call_near_origin(&mut at)
    };
    let weights = &mut normalized(weights)[..];
    net_parallel_rows(functions, &at, weights);
    let weights = &*weights;
    let (mut inequality, jacobian) = (Inequality::new(bounds.variables), functions.oracle.latest_jacobian());
    inequality.add_constraints(bounds, jacobian, &at, weights)?;
    let contradiction = inequality.contradiction(bounds, &at.values[..bounds.variables])?;
    let mut shares = vec![T::zero(); weights.len()];
    jacobian.gather(&vec![T::one(); bounds.variables], &mut shares, absolute_sum);
    if curved {
        let multipliers: Vec<T> = weights.iter().map(|&weight| T::of(weight)).collect();
        if !reaches_far_enough(functions, &at.values[..bounds.variables], &multipliers, &contradiction) {
            return None;
        }
        if let Some(row) = concave_constraint(functions, &at.values, &multipliers) {
            return bends_down(functions, &at.values, row, multipliers[row])
                .then(|| not_convex(functions, row));
        }
        stays_violated(functions, &at.values, weights).then_some(())?;
    } else if !contradiction.open.is_empty() {
        // Like curved rows, weights on the boundary of a cone cancel only as far as rounding allows.
        let is_conic = layout.cones.iter().any(|cone| weights[cone.start] != 0.0);
        let reach = |item: usize| (1.0 + z[item].wide().abs()) / T::TOLERANCE;
        (is_conic && contradiction.holds_within(reach)).then_some(())?;
    }

    let rows = (bounds.variables..).zip(weights).zip(shares).filter(|((_, weight), _)| **weight != 0.0);
    let rows = rows.map(|((item, weight), share)| {
        (item, weight.abs() * if share > T::zero() { share.wide() } else { 1.0 })
    });
    let mut culprits = layout.heaviest(rows, 0.0);
    let held = layout.heaviest(contradiction.bounded.iter().copied(), 0.0);
    let verb = if culprits.len() == 1 { "cannot hold" } else { "cannot all hold" };
    let mut message = format!("infeasible: {} {verb}", listed(&culprits));
    if !held.is_empty() {
        message += &format!(" within the bounds of {}", listed(&held));
    }
    if curved {
        message += &match contradiction.radius() {
            radius if radius.is_finite() => {
                format!("; if they are convex, this is proved to a distance of {radius:.0e}")
            }
            _ => "; if they are convex, this is proved at any distance".to_owned(),
        };
    } else if !contradiction.open.is_empty() {
        message += &format!("; this is proved to a distance of {:.0e}", contradiction.radius());
    }
    culprits.extend(held);
    Some(Error::blaming(ErrorKind::Infeasible, message, culprits))
}

/// A row may bound a convex set without being convex, as xy ≥ 1 does, and have neither slope nor curvature at `z`. So
/// the weighted rows are looked at far from there too.
fn stays_violated<T: Real>(functions: &mut Functions<'_, T>, z: &[T], weights: &[f64]) -> bool {
    let (bounds, mut far) = (functions.bounds, functions.blank_sample(z, &[]));
    let distances = std::iter::successors(Some(1.0), |distance| Some(STRIDE * distance));
    let distances = distances.take_while(|&distance| distance < T::ROUNDING.powi(-2));
    distances.flat_map(|distance| [(distance, 1.0), (distance, 0.0), (distance, -1.0)]).all(
        |(distance, drift)| {
            for (item, (moved, &value)) in far.values[..bounds.variables].iter_mut().zip(z).enumerate() {
                let step =
                    T::of(distance * (drift + 0.5 * scatter_value::<f64>(item))) * (T::one() + value.abs());
                // Beyond 0, powers are mirrored or have poles.
                *moved =
                    if value * (value + step) < T::zero() { value / T::of(distance) } else { value + step };
            }
            bounds.clamp(&mut far.values);
            functions.call(&mut far);
            let mut excess = Sum::default();
            for (item, &weight) in (bounds.variables..).zip(weights).filter(|row| *row.1 != 0.0) {
                let (lower, upper) = if is_in_cone(&bounds.cones, item) {
                    (T::zero(), T::zero())
                } else {
                    bounds.limits[item]
                };
                excess.add(
                    weight,
                    Sum::of(far.values[item].wide()).plus(-if weight > 0.0 { upper } else { lower }.wide()),
                );
            }
            let is_met = excess.value() < -T::TOLERANCE.sqrt() * excess.gross;
            !is_met
        },
    )
}

/// Curved rows cancel only at a z that rounding may not allow. Any other slope must be so slight that the
/// proof reaches 1 / tolerance times the variable's size.
fn reaches_far_enough<T: Real>(
    functions: &mut Functions<'_, T>,
    z: &[T],
    multipliers: &[T],
    contradiction: &Contradiction,
) -> bool {
    if contradiction.open.is_empty() {
        return true;
    }
    // Some roundings away, so that a kink's curvature explains nothing.
    let beside: Vec<T> = z
        .iter()
        .enumerate()
        .map(|(item, &value)| {
            value + scatter_value::<T>(item) * T::of(ROUNDINGS * ROUNDINGS * T::ROUNDING) * value
        })
        .collect();
    let dominant: Vec<T> =
        multipliers.iter().map(|&multiplier| multiplier * dominant_factor::<T>()).collect();
    let sizes: Vec<T> = z.iter().map(|&value| value.abs() + length(value)).collect();
    let [with, without] = [&dominant[..], &[]].map(|multipliers| {
        let mut spans = vec![T::zero(); z.len()];
        weigh_constraints(functions, &beside, multipliers);
        functions.oracle.hessian.gather(&sizes, &mut spans, absolute_sum);
        spans
    });
    let mut reaches: Vec<f64> = z.iter().map(|value| (1.0 + value.wide().abs()) / T::TOLERANCE).collect();
    for &(item, slope) in &contradiction.open {
        if slope
            <= ROUNDINGS
                * T::ROUNDING
                * ((with[item] - without[item] - without[item]) / dominant_factor::<T>()).wide()
        {
            reaches[item] = LEAST_REACH * length(z[item]).wide();
        }
    }
    contradiction.holds_within(|item| reaches[item])
}
