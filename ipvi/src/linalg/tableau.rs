//! A small Newton matrix as a table y = Ax, in which an input can change places with its own output.

use super::ALWAYS_DENSE;
use crate::Real;
use crate::problem::matrix::Blocks;
use crate::vector::{vectorized, zeros};

/// Columns are padded to one of a few lengths, and this runs `$work` with that as a constant.
macro_rules! padded {
    ($order:expr, |$length:ident| $work:expr) => {
        padded!($order, $length, $work, 4 8 12 16 20 24 32)
    };
    ($order:expr, $length:ident, $work:expr, $($constant:literal)*) => {
        match $order {
            $(order if order <= $constant => {
                const $length: usize = $constant;
                $work
            })*
            _ => {
                const $length: usize = ALWAYS_DENSE;
                $work
            }
        }
    };
}

#[derive(Default)]
pub(crate) struct Tableau<T> {
    order: usize,
    stride: usize,
    /// By columns.
    entries: Vec<T>,
    /// The sizes of the terms that have made each diagonal entry.
    terms: Vec<T>,
}

impl<T: Real> Tableau<T> {
    pub const MAX_ORDER: usize = ALWAYS_DENSE;

    pub fn reserve(&mut self, order: usize) {
        (self.order, self.stride) = (order, Self::padded(order));
        zeros([&mut self.entries], order * self.stride);
        self.terms.resize(order, T::zero());
    }

    /// Becomes [H, −Jᵀ; J, 0]. Neither block may have links.
    pub fn load(&mut self, Blocks { hessian, jacobian }: Blocks<'_, T>) {
        let variables = hessian.rows();
        self.reserve(variables + jacobian.rows());
        let (stride, entries) = (self.stride, &mut self.entries[..]);
        if hessian.full {
            for (at, column) in entries.chunks_exact_mut(stride).take(variables).enumerate() {
                column
                    .iter_mut()
                    .zip(hessian.values.chunks_exact(variables))
                    .for_each(|(entry, row)| *entry = row[at]);
            }
        } else {
            for row in 0..variables {
                hessian.entries(row).for_each(|(column, value)| entries[column * stride + row] += value);
            }
        }
        for item in variables..self.order {
            for (column, value) in jacobian.entries(item - variables) {
                entries[item * stride + column] -= value;
                entries[column * stride + item] += value;
            }
        }
        self.terms.iter_mut().enumerate().for_each(|(at, terms)| *terms = entries[at * (stride + 1)].abs());
    }

    /// Makes the principal pivot of each item that has one, and returns those that had none, as bits. A pivot has to be
    /// positive and to have kept half of its digits.
    pub fn exchange(&mut self, items: u64) -> u64 {
        vectorized(
            #[inline(always)]
            || padded!(self.order, |STRIDE| self.exchange_padded::<STRIDE>(items)),
        )
    }

    #[inline(always)]
    fn exchange_padded<const STRIDE: usize>(&mut self, mut items: u64) -> u64 {
        let (columns, mut refused) = (self.entries.as_chunks_mut::<STRIDE>().0, 0);
        while items != 0 {
            let item = items.trailing_zeros() as usize;
            items &= items - 1;
            let pivot = columns[item][item];
            let is_sound = pivot > T::of(T::ROUNDING.sqrt()) * self.terms[item];
            if !is_sound {
                refused |= 1 << item;
                continue;
            }
            let (inverse, mut own) = (T::one() / pivot, columns[item]);
            own.iter_mut().for_each(|entry| *entry *= inverse);
            for ((column, terms), &beside) in columns.iter_mut().zip(&mut self.terms).zip(&own) {
                let factor = column[item];
                for row in 0..STRIDE {
                    column[row] -= factor * own[row];
                }
                column[item] = -inverse * factor;
                *terms += (factor * beside).abs();
            }
            columns[item] = own;
            (columns[item][item], self.terms[item]) = (inverse, inverse);
        }
        refused
    }

    /// Writes Ax, and the sum of its terms' sizes.
    pub fn apply(&self, inputs: &[T], results: [&mut [T]; 2]) {
        vectorized(
            #[inline(always)]
            || padded!(self.order, |STRIDE| self.apply_padded::<STRIDE>(inputs, results)),
        );
    }

    /// The length that the results of [`Self::apply`] need.
    pub fn padded(order: usize) -> usize {
        padded!(order, |STRIDE| STRIDE)
    }

    #[inline(always)]
    fn apply_padded<const STRIDE: usize>(&self, inputs: &[T], [outputs, sizes]: [&mut [T]; 2]) {
        let (mut sums, mut terms) = ([T::zero(); STRIDE], [T::zero(); STRIDE]);
        for (column, &input) in self.entries.as_chunks::<STRIDE>().0.iter().zip(inputs) {
            for row in 0..STRIDE {
                sums[row] += column[row] * input;
                terms[row] += (column[row] * input).abs();
            }
        }
        outputs[..STRIDE].copy_from_slice(&sums);
        sizes[..STRIDE].copy_from_slice(&terms);
    }
}
