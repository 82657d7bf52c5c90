//! The problem with the edges of its domain as constraints.
//!
//! Nothing warns a step of the edge of u ln u or √u, and a logarithm's own barrier may be far weaker than μ.
//! So iterates can jam there, with ever shorter steps. As a constraint the edge has a slack and a multiplier.

use std::collections::BTreeMap;

use super::scaling::length;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::problem::terms::{Cut, Undefined};
use crate::vector::scatter_value;
use crate::{Layout, Problem, Real};

/// Edges are looked for at this many distances from a point. The nearest is this share of the variables'
/// lengths, and each is this many times the last.
const DISTANCES: (usize, f64, f64) = (12, 1e-6, 8.0);
/// Each distance is tried in this many directions and their opposites.
const DIRECTIONS: usize = 3;

/// `gradient`ᵀz ≥ `least`.
struct Fence<T> {
    gradient: Vec<(usize, T)>,
    least: T,
}

#[derive(Default)]
pub(super) struct Fences<T> {
    fences: Vec<Fence<T>>,
}

impl<T: Real> Fences<T> {
    /// Adds the nearest edge of each term's domain around `point`, unless the bounds imply it. Says whether it found any.
    pub fn add_around(&mut self, functions: &mut Functions<'_, T>, point: &Sample<T>) -> bool {
        let (variables, mut nearest) = (functions.bounds.variables, BTreeMap::new());
        functions.oracle.forget_latest();
        let distances = std::iter::successors(Some(DISTANCES.1), |distance| Some(DISTANCES.2 * distance))
            .take(DISTANCES.0);
        for (distance, direction) in
            distances.flat_map(|distance| (0..2 * DIRECTIONS).map(move |direction| (distance, direction)))
        {
            let distance = T::of(if direction % 2 == 0 { distance } else { -distance });
            let moved = |(item, &value): (usize, &T)| {
                value
                    + distance
                        * scatter_value::<T>(item + direction / 2 * variables)
                        * (length(value) + T::of(1e-3) * value.abs())
            };
            let mut z: Vec<T> = point.values[..variables].iter().enumerate().map(moved).collect();
            functions.bounds.clamp(&mut z);
            let Some(terms) = functions.problem.__terms() else { return false };
            for cut in terms.cuts(&z).into_iter().filter(|cut| cut.margin < 0.0) {
                nearest.entry(cut.term).or_insert_with(|| Fence::new(&cut, &z));
            }
        }
        let found = !nearest.is_empty();
        self.fences.extend(nearest.into_values());
        found
    }

    /// The problem within these fences, starting at `start`.
    pub fn enclose<'a, 'b>(&'a self, inner: &'a mut Functions<'b, T>, start: &'a [T]) -> Fenced<'a, 'b, T> {
        let holds = |fence: &&Fence<T>| fence.value(start) > fence.least;
        Fenced { inner, fences: self.fences.iter().filter(holds).collect(), start }
    }
}

impl<T: Real> Fence<T> {
    fn new(cut: &Cut, z: &[T]) -> Self {
        let fence = Self {
            gradient: cut.gradient.iter().map(|&(item, slope)| (item, T::of(slope))).collect(),
            least: T::zero(),
        };
        Self { least: fence.value(z) - T::of(cut.margin), ..fence }
    }

    fn value(&self, z: &[T]) -> T {
        self.gradient.iter().fold(T::zero(), |sum, &(item, slope)| sum + slope * z[item])
    }
}

pub(super) struct Fenced<'a, 'b, T> {
    inner: &'a mut Functions<'b, T>,
    fences: Vec<&'a Fence<T>>,
    start: &'a [T],
}

impl<T: Real> Problem<T> for Fenced<'_, '_, T> {
    fn describe(&mut self, layout: &mut Layout<T>) {
        let Functions { layout: own, bounds, oracle, .. } = &*self.inner;
        layout.variables.bounds.extend_from_slice(&bounds.limits[..bounds.variables]);
        layout.constraints.bounds.extend_from_slice(&bounds.limits[bounds.variables..]);
        layout.start.extend(self.start[..bounds.variables].iter().copied().map(Some));
        layout.variables.pattern.copy_from(&oracle.hessian.pattern);
        layout.constraints.pattern.copy_from(&oracle.jacobian.pattern);
        layout.affine_rows.clone_from(&own.affine_rows);
        layout.cones.clone_from(&own.cones);
        layout.owners.clone_from(&own.owners);
        layout.lifted.clone_from(&own.lifted);
        layout.nonconvex_rows.clone_from(&own.nonconvex_rows);
        layout.fences = self.fences.len();
        for fence in &self.fences {
            layout.constraints.bounds.push((fence.least, T::infinity()));
            layout.constraints.pattern.push_row(fence.gradient.iter().map(|entry| entry.0));
            layout.affine_rows.push(true);
        }
    }

    fn evaluate(&mut self, z: &[T], map: &mut [T], constraints: &mut [T]) {
        let (own, added) = constraints.split_at_mut(constraints.len() - self.fences.len());
        self.inner.problem.evaluate(z, map, own);
        added.iter_mut().zip(&self.fences).for_each(|(out, fence)| *out = fence.value(z));
    }

    fn constraint_jacobian(&mut self, z: &[T], values: &mut [T]) {
        let (own, added) = values.split_at_mut(self.inner.oracle.jacobian.values.len());
        self.inner.problem.constraint_jacobian(z, own);
        added
            .iter_mut()
            .zip(self.fences.iter().flat_map(|fence| &fence.gradient))
            .for_each(|(out, entry)| *out = entry.1);
    }

    fn lagrangian_jacobian(&mut self, z: &[T], multipliers: &[T], values: &mut [T]) {
        self.inner.problem.lagrangian_jacobian(
            z,
            &multipliers[..multipliers.len() - self.fences.len()],
            values,
        );
    }

    fn __undefined_goal(&mut self, z: &[T]) -> Option<Undefined> {
        self.inner.problem.__undefined_goal(z)
    }
}
