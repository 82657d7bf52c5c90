//! The Newton matrix, scaled and bordered by its links, as the factorizations read it.
//!
//! The unknowns are Δz, Δν, the links of H, the links of J, and the links of Jᵀ. A link's equation
//! says that it equals its linear form, so eliminating the links gives back [H, Jᵀ; J, 0].

use crate::Real;
use crate::linalg::Source;
use crate::problem::matrix::{Matrix, absolute_max};
use crate::vector::{assign, zeros};

/// The factors that scale each equation and each unknown.
#[derive(Default)]
pub(super) struct Scales<T> {
    pub left: Vec<T>,
    pub right: Vec<T>,
    extended: Vec<T>,
    sizes: Vec<T>,
}

impl<T: Real> Scales<T> {
    /// Extends the symmetric `scale` of (z, ν) to the links, each measured by its largest term.
    pub fn update(&mut self, hessian: &Matrix<T>, jacobian: &Matrix<T>, scale: &[T]) {
        assign(&mut self.left, scale);
        assign(&mut self.right, scale);
        for (matrix, transposed) in [(hessian, false), (jacobian, false), (jacobian, true)] {
            if matrix.pattern.links == 0 {
                continue;
            }
            matrix.extend(scale, &mut self.extended, absolute_max);
            for &size in &self.extended[matrix.pattern.columns..] {
                let size = if size.is_normal() { size } else { T::one() };
                let size = if transposed { T::one() / size } else { size };
                self.right.push(size);
                self.left.push(T::one() / size);
            }
        }
        if hessian.pattern.links > 0 {
            self.balance(hessian, scale);
        }
    }

    /// Gives the row and the column of each link of H the same size. If they are multiples of each other, as for a
    /// convex cost of a total, the bordered matrix is then symmetric and takes half the work.
    fn balance(&mut self, hessian: &Matrix<T>, scale: &[T]) {
        let (columns, links) = (hessian.pattern.columns, hessian.pattern.links);
        let used =
            (0..columns).map(|row| if hessian.pattern.row(row).is_empty() { T::zero() } else { scale[row] });
        self.sizes.clear();
        self.sizes.extend(used);
        hessian.extend(&self.sizes, &mut self.extended, absolute_max);
        zeros([&mut self.sizes], links);
        for stored in (0..links + columns).rev() {
            let weight = if stored < links { self.sizes[stored] } else { scale[stored - links] };
            for (column, value) in hessian.entries(stored).filter(|entry| entry.0 >= columns) {
                self.sizes[column - columns] = absolute_max(self.sizes[column - columns], value, weight);
            }
        }
        for (link, (&column, &row)) in self.sizes.iter().zip(&self.extended[columns..]).enumerate() {
            let (at, right) = (scale.len() + link, (row / column).sqrt());
            if column == T::zero() {
                (self.left[at], self.right[at]) = (T::zero(), T::zero());
            } else if right.is_normal() {
                (self.left[at], self.right[at]) = (right.recip(), right);
            }
        }
    }
}

pub(super) struct Bordered<'a, T> {
    pub hessian: &'a Matrix<T>,
    pub jacobian: &'a Matrix<T>,
    pub scales: &'a Scales<T>,
    pub diagonal: &'a [T],
}

impl<T: Real> Source<T> for Bordered<'_, T> {
    fn diagonal(&self) -> &[T] {
        self.diagonal
    }

    #[cfg(feature = "faer")]
    fn entry_count(&self) -> usize {
        self.hessian.values.len() + 2 * self.jacobian.values.len()
    }

    #[cfg(feature = "faer")]
    fn variables(&self) -> usize {
        self.hessian.pattern.columns
    }

    fn as_full(&self) -> Option<(&[T], &[T])> {
        (self.hessian.full && self.diagonal.len() == self.hessian.pattern.columns)
            .then_some((&self.hessian.values, &self.scales.right))
    }

    #[inline]
    fn for_each(&self, wanted: impl Fn(usize) -> bool, mut visit: impl FnMut(usize, usize, T)) {
        let (left, right) = (&self.scales.left[..], &self.scales.right[..]);
        let variables = self.hessian.pattern.columns;
        let (hessian_links, jacobian_links) = (self.hessian.pattern.links, self.jacobian.pattern.links);
        let first_transposed = self.diagonal.len() - jacobian_links;
        let first_jacobian = first_transposed - jacobian_links;
        let first_hessian = first_jacobian - hessian_links;
        let unknown = |column: usize, first_link: usize| {
            if column < variables { column } else { first_link + column - variables }
        };

        for stored in 0..self.hessian.pattern.ends.len() {
            let row = stored.checked_sub(hessian_links).unwrap_or(first_hessian + stored);
            if wanted(row) {
                let factor = left[row];
                for (column, value) in self.hessian.entries(stored) {
                    let column = unknown(column, first_hessian);
                    visit(row, column, factor * value * right[column]);
                }
            }
        }
        for stored in 0..self.jacobian.pattern.ends.len() {
            let (row, mirror) = match stored.checked_sub(jacobian_links) {
                Some(row) => (variables + row, variables + row),
                None => (first_jacobian + stored, first_transposed + stored),
            };
            if wanted(row) {
                for (column, value) in self.jacobian.entries(stored) {
                    let (column, mirrored) =
                        (unknown(column, first_jacobian), unknown(column, first_transposed));
                    let scaled = left[row] * value * right[column];
                    visit(row, column, scaled);
                    visit(mirrored, mirror, scaled);
                }
            }
        }
    }
}
