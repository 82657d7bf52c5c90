//! A small Newton matrix as a table y = Ax, in which an input can change places with its own output.

use super::ALWAYS_DENSE;
use crate::Real;
use crate::problem::matrix::Blocks;
use crate::vector::{add_scaled, is_finite, larger, reset, vectorized};

/// A bit for each row of a tableau.
pub(crate) type Bits = u128;

const MAX_ORDER: usize = Bits::BITS as usize;
/// A large table is slow to read, so inputs within this many roundings of the largest wait for a later step.
const NOISE: f64 = 64.0;
/// The bytes in a line of the cache.
const LINE: usize = 64;

#[repr(align(64))]
struct Aligned<A>(A);

/// Columns are padded. This runs `$work` with their length, as a constant if that is short, and with room for one.
macro_rules! padded {
    ($order:expr, |$length:ident, $room:ident| $work:expr) => {
        padded!($order, $length, $room, $work, 4 8 12 16 20 24 32)
    };
    ($order:expr, $length:ident, $room:ident, $work:expr, $($constant:literal)*) => {
        match $order {
            $(order if order <= $constant => {
                let ($length, $room) = ($constant, &mut Aligned([T::zero(); $constant]).0);
                $work
            })*
            order => {
                let ($length, $room) = (order.next_multiple_of(8), &mut Aligned([T::zero(); MAX_ORDER]).0);
                $work
            }
        }
    };
}

#[derive(Default)]
pub(crate) struct Tableau<T> {
    order: usize,
    stride: usize,
    /// By columns, from `first` on, where a line of the cache begins.
    entries: Vec<T>,
    first: usize,
    /// The sizes of the terms that have made each diagonal entry.
    terms: Vec<T>,
    /// The inputs that have changed places.
    exchanged: Bits,
}

impl<T: Real> Tableau<T> {
    pub const MAX_ORDER: usize = MAX_ORDER;

    pub fn reserve(&mut self, order: usize) {
        (self.order, self.stride, self.exchanged) = (order, padded!(order, |stride, _room| stride), 0);
        reset(&mut self.entries, order * self.stride + LINE / size_of::<T>(), T::zero());
        self.first = self.entries.as_ptr().addr().wrapping_neg() % LINE / size_of::<T>();
        self.terms.resize(order, T::zero());
    }

    /// Becomes [H, −Jᵀ; J, 0]. Neither block may have links.
    pub fn load(&mut self, Blocks { hessian, jacobian }: Blocks<'_, T>) {
        let variables = hessian.rows();
        self.reserve(variables + jacobian.rows());
        let (stride, entries) = (self.stride, &mut self.entries[self.first..]);
        if hessian.full {
            padded!(self.order, |stride, _room| {
                for row in 0..variables.min(stride) {
                    let values = &hessian.values[row * variables..][..variables];
                    entries
                        .chunks_exact_mut(stride)
                        .zip(values)
                        .for_each(|(column, &value)| column[row] = value);
                }
            });
        } else {
            hessian.for_each_entry(|row, column, value| entries[column * stride + row] += value);
        }
        jacobian.for_each_entry(|row, column, value| {
            entries[(variables + row) * stride + column] -= value;
            entries[column * stride + variables + row] += value;
        });
        self.terms.iter_mut().enumerate().for_each(|(at, terms)| *terms = entries[at * (stride + 1)].abs());
    }

    pub fn exchanged(&self) -> Bits {
        self.exchanged
    }

    /// Makes the principal pivot of each item that has one, and returns those that had none. A pivot has to be
    /// positive and to have kept half of its digits.
    pub fn exchange(&mut self, items: Bits) -> Bits {
        let refused = vectorized(
            #[inline(always)]
            || padded!(self.order, |stride, room| self.exchange_padded(items, &mut room[..stride])),
        );
        self.exchanged ^= items ^ refused;
        refused
    }

    #[inline(always)]
    fn exchange_padded(&mut self, mut items: Bits, own: &mut [T]) -> Bits {
        let (stride, entries, mut refused) = (own.len(), &mut self.entries[self.first..], 0);
        while items != 0 {
            let item = items.trailing_zeros() as usize;
            items &= items - 1;
            let column = &entries[item * stride..][..stride];
            let pivot = column[item];
            let is_sound = pivot > T::of(T::ROUNDING.sqrt()) * self.terms[item];
            if !is_sound {
                refused |= 1 << item;
                continue;
            }
            let inverse = T::one() / pivot;
            own.iter_mut().zip(column).for_each(|(own, &entry)| *own = entry * inverse);
            for ((column, terms), &beside) in entries.chunks_exact_mut(stride).zip(&mut self.terms).zip(&*own)
            {
                let factor = column[item];
                column.iter_mut().zip(&*own).for_each(|(entry, &own)| *entry -= factor * own);
                column[item] = -inverse * factor;
                *terms += (factor * beside).abs();
            }
            entries[item * stride..][..stride].copy_from_slice(own);
            (entries[item * (stride + 1)], self.terms[item]) = (inverse, inverse);
        }
        refused
    }

    /// Writes Ax, which takes [`Self::stride`] places.
    pub fn apply(&self, inputs: &[T], outputs: &mut [T]) {
        let (inputs, entries) = (&inputs[..self.order], &self.entries[self.first..]);
        vectorized(
            #[inline(always)]
            || {
                padded!(self.order, |stride, sums| {
                    let sums = &mut sums[..stride];
                    if stride > ALWAYS_DENSE {
                        add_long_columns(entries, inputs, sums);
                    } else {
                        entries
                            .chunks_exact(stride)
                            .zip(inputs)
                            .for_each(|(column, &input)| add_scaled(sums, input, column));
                    }
                    outputs[..stride].copy_from_slice(sums);
                })
            },
        );
    }

    /// The sum of the sizes of the terms in one row of Ax.
    pub fn terms_of(&self, row: usize, inputs: &[T]) -> T {
        let term = |(column, &input): (usize, &T)| {
            (self.entries[self.first + column * self.stride + row] * input).abs()
        };
        inputs[..self.order].iter().enumerate().map(term).fold(T::zero(), |sum, term| sum + term)
    }

    pub fn stride(order: usize) -> usize {
        padded!(order, |stride, _room| stride)
    }
}

/// Adds each column times its input, unless that is noise. Four columns at a time pass over the `sums` once.
#[inline(always)]
fn add_long_columns<T: Real>(entries: &[T], inputs: &[T], sums: &mut [T]) {
    let (noise, stride) = (T::of(NOISE * T::ROUNDING) * largest_size(inputs), sums.len());
    let (mut chosen, mut count) = ([0u8; MAX_ORDER], 0);
    for (at, &input) in (0..).zip(inputs) {
        chosen[count] = at;
        count += usize::from(input.abs() > noise || !is_finite(input));
    }
    let term = |at: u8| (inputs[usize::from(at)], &entries[usize::from(at) * stride..][..stride]);
    let (fours, rest) = chosen[..count].as_chunks();
    for &[a, b, c, d] in fours {
        let [(p, a), (q, b), (r, c), (s, d)] = [term(a), term(b), term(c), term(d)];
        for at in 0..stride {
            sums[at] = sums[at] + p * a[at] + q * b[at] + r * c[at] + s * d[at];
        }
    }
    for &at in rest {
        let (input, column) = term(at);
        add_scaled(sums, input, column);
    }
}

#[inline(always)]
fn largest_size<T: Real>(values: &[T]) -> T {
    let (chunks, rest) = values.as_chunks::<4>();
    let mut lanes = [T::zero(); 4];
    for chunk in chunks {
        (0..4).for_each(|lane| lanes[lane] = larger(lanes[lane], chunk[lane].abs()));
    }
    lanes.iter().chain(rest).fold(T::zero(), |most, value| larger(most, value.abs()))
}
