//! Kelley's cutting planes, to find a point where every term's argument is in range.
//!
//! Each argument that is out of range gives a tangent that must become positive. A linear program finds the
//! point that is deepest inside the tangents so far and the bounds. For arguments that are affine or
//! concave, no tangent cuts off any of the domain.

use std::collections::BTreeMap;

use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::context::Context;
use crate::solve::monitor::Halt;
use crate::{Curvature, Layout, Problem, Real};

/// A slight pull toward the first point, so that the program has one answer. If it keeps the point outside, it is
/// multiplied by this again, down to the second value.
const PULL: (f64, f64) = (1e-6, 1e-20);

/// The length of a variable that is exactly 0. Any other has its own size, up to 1.
const LENGTH_AT_ZERO: f64 = 1e-3;

const ROUNDS: usize = 20;
/// The iterations for each linear program.
const BUDGET: usize = 30;

/// Maximizes the depth t ≤ 1 over moves d from the first point, with aᵀd − t ≥ b for each row.
#[derive(Default)]
struct Deepest<T> {
    pull: f64,
    /// The column of each variable that is in a cut. Column 0 is t.
    columns: BTreeMap<usize, usize>,
    /// By column: the variable, and the move that counts as a depth of 1 from its bounds.
    lengths: Vec<(usize, f64)>,
    cuts: Vec<(Vec<(usize, T)>, T)>,
    bounds: Vec<(Vec<(usize, T)>, T)>,
}

/// Moves `point` into the domain, and says whether it got there.
pub(super) fn enter<T: Field>(context: &mut Context<'_, T>, point: &mut Sample<T>) -> Result<bool, Halt> {
    let (bounds, mut program) = (context.functions.bounds, Deepest { pull: PULL.0, ..Deepest::default() });
    let first = point.values[..bounds.variables].to_vec();
    for _ in 0..ROUNDS {
        context.functions.oracle.forget_latest();
        let z = &point.values[..bounds.variables];
        let cuts = context.functions.problem.__terms().map(|terms| terms.cuts(z)).unwrap_or_default();
        if cuts.is_empty() {
            break;
        }
        for cut in cuts {
            let moved: f64 =
                cut.gradient.iter().map(|&(item, slope)| slope * (z[item] - first[item]).wide()).sum();
            // A depth of 1 is as far inside as the point was outside, or a fair way if it was on the edge.
            let length = |value: f64| if value == 0.0 { LENGTH_AT_ZERO } else { value.abs().min(1.0) };
            let nearby: f64 =
                cut.gradient.iter().map(|&(item, slope)| slope.abs() * length(z[item].wide())).sum();
            program.add_cut(&cut.gradient, moved - cut.margin, cut.margin.abs().max(nearby));
        }
        program.set_bounds(&bounds.limits, &first);
        let Some(found) = (context.subsolver)(&mut program, &mut context.monitor, BUDGET)? else { break };
        for (&(item, length), &step) in program.lengths.iter().zip(&found.values[1..]) {
            point.values[item] = first[item] + T::of(length) * step;
        }
        bounds.clamp(&mut point.values);
        if context.functions.call(point) {
            return Ok(true);
        }
        if found.values[0] <= T::zero() {
            program.pull *= PULL.0;
            if program.pull < PULL.1 {
                break;
            }
        }
    }
    Ok(false)
}

impl<T: Real> Deepest<T> {
    /// Adds `gradient`ᵀd ≥ `least` + `depth` · t.
    fn add_cut(&mut self, gradient: &[(usize, f64)], least: f64, depth: f64) {
        let mut row = vec![(0, -T::one())];
        for &(item, slope) in gradient {
            let column = *self.columns.entry(item).or_insert_with(|| {
                self.lengths.push((item, depth / (slope.abs() * gradient.len() as f64)));
                self.lengths.len()
            });
            row.push((column, T::of(slope * self.lengths[column - 1].1 / depth)));
        }
        self.cuts.push((row, T::of(least / depth)));
    }

    fn set_bounds(&mut self, limits: &[(T, T)], first: &[T]) {
        self.bounds.clear();
        for (column, &(item, length)) in (1..).zip(&self.lengths) {
            let (lower, upper) = limits[item];
            let depth = T::of(((upper - lower).wide() / (4.0 * length)).min(1.0));
            for (sign, bound) in
                [(T::one(), lower), (-T::one(), upper)].into_iter().filter(|side| side.1.is_finite())
            {
                self.bounds
                    .push((vec![(0, -depth), (column, sign)], sign * (bound - first[item]) / T::of(length)));
            }
        }
    }

    fn rows(&self) -> impl Iterator<Item = &(Vec<(usize, T)>, T)> {
        self.cuts.iter().chain(&self.bounds)
    }
}

impl<T: Real> Problem<T> for Deepest<T> {
    fn describe(&mut self, layout: &mut Layout<T>) {
        layout.set_map_curvature(Curvature::Affine);
        layout.add_variable("depth", T::neg_infinity()..=T::one(), None, []);
        for column in 1..=self.lengths.len() {
            layout.add_variable("move", T::neg_infinity()..=T::infinity(), None, [column]);
        }
        for (row, least) in self.rows() {
            layout.add_constraint(
                "cut",
                *least..=T::infinity(),
                Curvature::Affine,
                row.iter().map(|entry| entry.0),
            );
        }
    }

    fn evaluate(&mut self, z: &[T], map: &mut [T], constraints: &mut [T]) {
        let pull = T::of(self.pull / self.lengths.len() as f64);
        map.iter_mut().zip(z).for_each(|(map, &value)| *map = pull * value);
        map[0] = -T::one();
        for (out, (row, _)) in constraints.iter_mut().zip(self.rows()) {
            *out = row.iter().fold(T::zero(), |sum, &(column, value)| sum + value * z[column]);
        }
    }

    fn constraint_jacobian(&mut self, _: &[T], values: &mut [T]) {
        values.iter_mut().zip(self.rows().flat_map(|row| &row.0)).for_each(|(out, entry)| *out = entry.1);
    }

    fn lagrangian_jacobian(&mut self, _: &[T], _: &[T], values: &mut [T]) {
        values.fill(T::of(self.pull / self.lengths.len() as f64));
    }
}
