//! The reduced Newton system
//!
//! ```text
//! [ H + D   Jᵀ ] [ Δz ]
//! [ J      −E  ] [ Δν ] = b
//! ```
//!
//! with diagonal D, E ≥ 0. It is scaled, regularized so that dependent rows do no harm, factored, and
//! refined against the matrix without regularization.

mod bordered;
mod equilibrate;
mod refine;
#[cfg(all(test, feature = "faer"))]
mod tests;

use crate::linalg::{ALWAYS_DENSE, Factors, Request};
pub(crate) use crate::problem::matrix::Blocks;
use crate::problem::matrix::Pattern;
use crate::real::Field;
use crate::vector::{is_finite, norm, zeros};
use bordered::{Bordered, Scales};
pub(crate) use equilibrate::equilibrate;
use refine::{Approximated, Refiner};

/// What is added to the scaled diagonal.
#[derive(Clone, Copy)]
pub(crate) struct Regularization {
    /// At least this much, which refinement takes out again.
    removable: f64,
    /// This much more, which it does not.
    proximal: f64,
    /// A factor on what the factorization asks for.
    share: f64,
    /// At least this much more for the multipliers.
    pub dual: f64,
}

impl Regularization {
    pub const LEAST: Self = Self { removable: 0.0, proximal: 0.0, share: 1.0, dual: 0.0 };

    pub fn slight(share: f64) -> Self {
        Self { share, ..Self::LEAST }
    }

    pub fn removable(removable: f64) -> Self {
        Self { removable, ..Self::LEAST }
    }

    pub fn dual(dual: f64) -> Self {
        Self { dual, ..Self::LEAST }
    }

    pub fn proximal(proximal: f64) -> Self {
        Self { proximal, ..Self::LEAST }
    }
}

#[derive(Default)]
pub(crate) struct NewtonSystem<T> {
    /// D, then E. An infinite entry pins its unknown at zero.
    pub weights: Vec<T>,
    /// The right-hand side before a solve, and the solution after it.
    pub vector: Vec<T>,
    /// Set before a factorization whose pins are likely to stay, so that a sparse analysis can leave them out.
    pub pins_last: bool,
    threads: usize,
    /// The editions of the blocks and of the scale that were last factored.
    edition: Option<[u64; 2]>,
    /// How far the system has been made safer after inaccurate solves.
    caution: usize,
    regularization: f64,
    /// The part of the regularization that belongs to the system, and that refinement keeps.
    proximal: f64,
    dual: f64,
    dense: bool,
    was_pivoted: bool,
    /// The relative error of a plain solve with these factors, once one has been checked.
    plain_error: f64,
    /// The patterns that `factors` has analysed.
    analysed: [Pattern; 2],
    scales: Scales<T>,
    diagonal: Vec<T>,
    factors: Factors<T>,
    refiner: Refiner<T>,
    right_side: Vec<T>,
    padded: Vec<T>,
}

/// Ever safer ways to factor: a multiple of the least regularization, and whether to exchange rows.
/// Where exchanges would fill the factors, the regularization keeps growing instead.
const CAUTIONS: [(f64, bool); 6] =
    [(1.0, false), (1e2, false), (1.0, true), (1e2, true), (1e4, true), (1e6, true)];
/// One right-hand side may fare this many times worse than another.
const TRUST: f64 = 10.0;
/// Sound factors of a monotone system leave less than the right-hand side. So the regularization does not explain this
/// many times as much, however long the solution is.
const WORSE_THAN_NONE: f64 = 2.0;
const FIRST_PIVOTED: usize = 2;
const LEAST_REGULARIZATION: f64 = 1e-12;
const MOST_REGULARIZATION: f64 = 1e-3;

impl<T: Field> NewtonSystem<T> {
    /// Gets ready for a new solve, keeping the analysis if the patterns are the same.
    pub fn prepare(&mut self, blocks: Blocks<'_, T>, order: usize, threads: usize) {
        for (analysed, matrix) in self.analysed.iter_mut().zip([blocks.hessian, blocks.jacobian]) {
            if *analysed != matrix.pattern {
                analysed.copy_from(&matrix.pattern);
                self.factors.forget();
            }
        }
        zeros([&mut self.weights, &mut self.vector, &mut self.right_side], order);
        let bordered = order + blocks.hessian.pattern.links + 2 * blocks.jacobian.pattern.links;
        zeros([&mut self.diagonal, &mut self.padded], bordered);
        self.diagonal[order..].fill(-T::one());
        self.refiner.prepare(order);
        (self.threads, self.edition, self.caution) = (threads, None, 0);
        self.dense =
            Factors::<T>::is_dense(bordered, blocks.hessian.values.len() + 2 * blocks.jacobian.values.len());
    }

    /// Gets ready for a new solve with the blocks of this `edition`. False if the factors are not theirs.
    pub fn resume(&mut self, edition: u64, threads: usize) -> bool {
        (self.threads, self.caution) = (threads, 0);
        self.edition.is_some_and(|last| last[0] == edition)
    }

    /// Factors the system, with unknown k measured in units of `scale[k]`. The same `edition` as last time
    /// says that only the diagonal can have changed.
    pub fn factor(
        &mut self,
        blocks: Blocks<'_, T>,
        scale: &[T],
        regularization: Regularization,
        edition: Option<[u64; 2]>,
    ) {
        self.proximal = regularization.proximal;
        let Blocks { hessian, jacobian } = blocks;
        let same_entries =
            std::mem::replace(&mut self.edition, edition).is_some_and(|last| Some(last) == edition);
        if !same_entries {
            self.scales.update(hessian, jacobian, scale);
        }
        let (multiple, pivot) = match CAUTIONS[self.caution] {
            (_, true) if !self.factors.can_pivot() => (1e2f64.powi(self.caution as i32), false),
            chosen => chosen,
        };
        self.regularization = (LEAST_REGULARIZATION.max(4.0 * T::ROUNDING) * multiple * regularization.share)
            .min(MOST_REGULARIZATION)
            .max(regularization.removable);
        let dual = T::of(regularization.dual);
        self.dual = regularization.dual;
        let (variables, regularization) =
            (hessian.pattern.columns, T::of(self.regularization + self.proximal));
        let mut is_same = (std::mem::replace(&mut self.was_pivoted, pivot) == pivot) & same_entries;
        for (unknown, ((entry, &weight), &scale)) in
            self.diagonal.iter_mut().zip(&self.weights).zip(scale).enumerate()
        {
            let size = weight * scale * scale + regularization;
            let new = if unknown < variables { size } else { -size - dual };
            is_same &= std::mem::replace(entry, new) == new;
        }
        if is_same && !self.factors.is_refused() {
            return;
        }
        self.plain_error = f64::INFINITY;
        let request = Request {
            same_entries,
            pivot,
            pins_last: std::mem::take(&mut self.pins_last),
            threads: self.threads,
        };
        self.factors
            .factor(&Bordered { hessian, jacobian, scales: &self.scales, diagonal: &self.diagonal }, request);
    }

    /// Makes the next factorization safer. False if nothing safer is left, or it would be refused like the last.
    pub fn take_more_care(&mut self) -> bool {
        let possible = self.caution + 1 < CAUTIONS.len() && !self.factors.is_refused();
        self.caution += usize::from(possible);
        possible
    }

    /// Makes the next factorization safer if a solve calls for that, and says whether it did.
    pub fn respond_to(&mut self, accuracy: &Accuracy) -> bool {
        // Raised regularization may itself be what keeps a solve from its target.
        let hindered = self.caution == FIRST_PIVOTED - 1
            && accuracy.error > 30.0 * accuracy.target
            && self.factors.can_pivot();
        (accuracy.is_unstable() || hindered) && self.take_more_care()
    }

    pub fn caution(&self) -> usize {
        self.caution
    }

    pub fn set_caution(&mut self, caution: usize) {
        self.caution = caution;
    }

    pub fn is_dense(&self) -> bool {
        self.dense
    }

    /// Whether the system is so small that factoring it allocates nothing.
    pub fn is_tiny(&self) -> bool {
        self.diagonal.len() <= ALWAYS_DENSE
    }

    /// The number of negative eigenvalues of the regularized matrix last factored, without its pinned unknowns.
    /// `None` unless the factors are L D Lᵀ, which a link of J or an unsymmetric link of H rules out.
    pub fn negative_pivots(&self) -> Option<usize> {
        // A link uses only earlier links, so in a symmetric matrix their block is −I, and inertias add up.
        self.factors.negative_pivots()?.checked_sub(self.diagonal.len() - self.weights.len())
    }

    /// The cost of a factorization in units of one solve.
    pub fn cost_in_solves(&self) -> f64 {
        self.factors.cost_in_solves()
    }

    /// Solves for `right_side` as accurately as it can, with safer factors if these prove unstable.
    pub fn solve_reliably(
        &mut self,
        blocks: Blocks<'_, T>,
        scale: &[T],
        regularization: Regularization,
        right_side: &[T],
    ) {
        self.solve_within(blocks, scale, regularization, right_side, 0.0);
    }

    /// The same, where this `share` of the right-hand side may be left.
    pub fn solve_within(
        &mut self,
        blocks: Blocks<'_, T>,
        scale: &[T],
        regularization: Regularization,
        right_side: &[T],
        share: f64,
    ) {
        let squares = right_side.iter().zip(scale).map(|(&entry, &scale)| (entry * scale).wide().powi(2));
        let allowed = if share > 0.0 { share * squares.sum::<f64>().sqrt() } else { 0.0 };
        loop {
            self.vector.copy_from_slice(right_side);
            let accuracy = self.solve(blocks, allowed, false);
            if accuracy.error <= T::ROUNDING.sqrt() * accuracy.size
                || !(accuracy.is_unstable() && self.take_more_care())
            {
                return;
            }
            self.factor(blocks, scale, regularization, None);
        }
    }

    /// Solves for `vector` in place, aiming at a scaled residual of `accuracy`.
    pub fn solve(&mut self, blocks: Blocks<'_, T>, accuracy: f64, transposed: bool) -> Accuracy {
        let order = self.vector.len();
        let scale = &self.scales.right[..order];
        for (((scaled, entry), &scale), diagonal) in
            self.right_side.iter_mut().zip(&mut self.vector).zip(scale).zip(&self.diagonal)
        {
            *scaled = if is_finite(*diagonal) { *entry * scale } else { T::zero() };
            *entry = *scaled;
        }
        let mut system = Scaled {
            blocks,
            scale,
            weights: &self.weights,
            diagonal: &self.diagonal,
            factors: &mut self.factors,
            padded: &mut self.padded,
            proximal: T::of(self.proximal),
            transposed,
        };
        system.solve_roughly(&mut self.vector);

        let size = norm(&self.right_side);
        let target = accuracy.max(4.0 * T::ROUNDING * size);
        let length = norm(&self.vector);
        // Checking a solve costs a product. With row exchanges the error is that of the regularization, and
        // otherwise an earlier solve may have shown it to be small.
        let estimate = if system.factors.pivoted() {
            (self.regularization + self.dual + order as f64 * T::ROUNDING) * length
        } else {
            TRUST * self.plain_error * size
        };
        let (mut error, mut explained) = (estimate, (self.regularization + self.dual) * length);
        if !(estimate <= target || accuracy.is_infinite()) {
            let plain;
            (plain, error) = self.refiner.refine(&mut system, &self.right_side, &mut self.vector, target);
            self.plain_error = (plain / size).max(T::ROUNDING);
            explained = if plain > WORSE_THAN_NONE * size {
                0.0
            } else if error < plain {
                (self.regularization + self.dual) * norm(&self.vector)
            } else {
                explained
            };
        }
        self.vector.iter_mut().zip(scale).for_each(|(entry, &scale)| *entry *= scale);
        Accuracy { error, target, size, explained }
    }
}

/// How well a system was solved, in scaled norms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    pub error: f64,
    pub target: f64,
    /// The norm of the right-hand side.
    pub size: f64,
    /// The error that the regularization alone would leave.
    explained: f64,
}

impl Accuracy {
    /// Whether the factors, and not a singular matrix, are to blame for a large error.
    pub fn is_unstable(&self) -> bool {
        !(self.error <= 10.0 * self.target.max(self.explained) && self.explained.is_finite())
    }
}

/// The scaled system without regularization.
struct Scaled<'a, T> {
    blocks: Blocks<'a, T>,
    scale: &'a [T],
    weights: &'a [T],
    diagonal: &'a [T],
    factors: &'a mut Factors<T>,
    padded: &'a mut [T],
    proximal: T,
    transposed: bool,
}

impl<T: Field> Approximated<T> for Scaled<'_, T> {
    fn multiply(&mut self, x: &[T], out: &mut [T]) {
        let Blocks { hessian, jacobian } = self.blocks;
        let (variables, unscaled) = (hessian.pattern.columns, &mut self.padded[..x.len()]);
        unscaled.iter_mut().zip(x).zip(self.scale).for_each(|((unscaled, &x), &scale)| *unscaled = x * scale);
        let ((z, multipliers), (top, bottom)) = (unscaled.split_at(variables), out.split_at_mut(variables));
        if self.transposed {
            top.fill(T::zero());
            hessian.add_transposed_product(z, top);
        } else {
            hessian.multiply(z, top);
        }
        jacobian.add_transposed_product(multipliers, top);
        jacobian.multiply(z, bottom);
        for (part, sign) in [(0..variables, T::one()), (variables..x.len(), -T::one())] {
            let [weights, unscaled, scale, x, diagonal] =
                [self.weights, unscaled, self.scale, x, self.diagonal].map(|list| &list[part.clone()]);
            for (at, out) in out[part].iter_mut().enumerate() {
                let sum = *out * scale[at]
                    + sign * (weights[at] * unscaled[at] * scale[at] + self.proximal * x[at]);
                *out = if is_finite(diagonal[at]) { sum } else { T::zero() };
            }
        }
    }

    fn solve_roughly(&mut self, vector: &mut [T]) {
        if self.padded.len() == vector.len() {
            return self.factors.solve(vector, self.transposed);
        }
        self.padded[..vector.len()].copy_from_slice(vector);
        self.padded[vector.len()..].fill(T::zero());
        self.factors.solve(self.padded, self.transposed);
        vector.copy_from_slice(&self.padded[..vector.len()]);
    }
}
