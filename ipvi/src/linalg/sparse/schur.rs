//! Eliminating first the variables that meet no other, which gives a linear program its normal equations.
//!
//! A constraint that is eliminated before its variables has only the regularization for a pivot, and the factors lose
//! most of their digits. After them it has a sound one.

use std::ops::Range;

use super::multifrontal::Input;
use super::triangle::Lists;
use crate::linalg::{budget, memory, unrolled, usable_pivot};
use crate::real::Field;
use crate::vector::zeros;

/// A variable in more rows than this would fill the complement, and stays in it.
pub(super) const DENSE_COLUMN: usize = 40;
/// A row's pivot grows by this many roundings of what it has gained. That keeps its sign where rows are dependent.
const SAFE_ROUNDINGS: f64 = 10.0;

/// The complement of the first `leading` columns of a matrix.
pub(super) struct Schur<T> {
    pub leading: usize,
    pub triangle: Lists,
    /// Leading columns of one length follow each other, so that the loops over them unroll.
    groups: Vec<Range<usize>>,
    /// The place in `triangle` of each pair of entries in a leading column, then of each entry of the other columns.
    targets: Vec<u32>,
    planes: [Vec<T>; 2],
    diagonal: Vec<T>,
    inverse_pivots: Vec<T>,
}

/// Those of the first unknowns that are `sound` pivots and meet only later ones, the shortest columns first.
pub(super) fn separable(triangle: &Lists, sound: &[bool]) -> Vec<u32> {
    let (variables, mut is_separable) = (sound.len(), sound.to_vec());
    for column in 0..variables {
        is_separable[column] &= triangle.list(column).len() <= DENSE_COLUMN;
        for &row in triangle.list(column).iter().filter(|&&row| (row as usize) < variables) {
            (is_separable[column], is_separable[row as usize]) = (false, false);
        }
    }
    let columns = (0..variables).filter(|&column| is_separable[column]);
    Lists::group(DENSE_COLUMN + 1, columns.map(|column| (triangle.list(column).len() as u32, column as u32)))
        .items
}

/// The pattern of the complement of the first `leading` columns of `whole`, whose lists are ascending. `visit` gets
/// the number of each product or entry that goes into it, and its place. `None` if the budget is spent.
pub(super) fn complement(whole: &Lists, leading: usize, mut visit: impl FnMut(usize, u32)) -> Option<Lists> {
    let (order, shift) = (whole.len() - leading, leading as u32);
    // By row: each leading entry with others below it, where its column ends, and the number of its first product.
    let (mut tails, mut products) = (Vec::with_capacity(whole.starts[leading] as usize), 0);
    for span in (0..leading).map(|column| whole.span(column)) {
        for entry in span.start + 1..span.end {
            tails.push((entry as u32, span.end as u32, products));
            products += span.end - entry;
        }
    }
    let most = (products + whole.items.len()).min(order * order / 2);
    // A list that grows has up to twice the room that it needs.
    memory::claim_workspace((2 * most * size_of::<u32>() + size_of_val(&tails[..])) as u64)?;
    let by_row = Lists::group(
        order,
        tails.iter().zip(0..).map(|(tail, at)| (whole.items[tail.0 as usize - 1] - shift, at)),
    );
    let (mut triangle, mut places) = (Lists::with_capacity(order, whole.items.len()), vec![0; whole.len()]);
    for column in 0..order {
        // A place counts from 1 here, so that those of earlier columns are all at most `start`.
        let (start, own) = (triangle.items.len() as u32, whole.span(leading + column));
        let gained = by_row.list(column).iter().map(|&at| tails[at as usize]);
        let own = (own.start as u32, own.end as u32, products + own.start - whole.starts[leading] as usize);
        for (from, to, first) in gained.chain([own]) {
            for (number, &row) in (first..).zip(&whole.items[from as usize..to as usize]) {
                let place = &mut places[row as usize];
                if *place <= start {
                    triangle.items.push(row - shift);
                    *place = triangle.items.len() as u32;
                }
                visit(number, *place - 1);
            }
        }
        triangle.starts.push(triangle.items.len() as u32);
        if budget::is_spent_after(by_row.list(column).len() + 1) {
            return None;
        }
    }
    Some(triangle)
}

impl<T: Field> Schur<T> {
    /// `whole` is in its order of elimination. `None` if the budget is spent.
    pub fn analyse(whole: &Lists, leading: usize) -> Option<Self> {
        let (mut groups, mut count) = (Vec::<Range<usize>>::new(), whole.items.len());
        for (column, len) in (0..leading).map(|column| (column, whole.span(column).len())) {
            match groups.last_mut() {
                Some(group) if whole.span(group.start).len() == len => group.end += 1,
                _ => groups.push(column..column + 1),
            }
            count = count - len + len * len.saturating_sub(1) / 2;
        }
        memory::claim_workspace((count * size_of::<u32>()) as u64)?;
        let mut targets = vec![0; count];
        let triangle = complement(whole, leading, |number, place| targets[number] = place)?;
        let (planes, diagonal, inverse_pivots) = Default::default();
        Some(Self { leading, triangle, groups, targets, planes, diagonal, inverse_pivots })
    }

    /// For the values that [`Self::form`] writes.
    pub fn bytes_needed(&self, planes: usize) -> u64 {
        ((planes * self.triangle.items.len() + self.triangle.len() + self.leading) * size_of::<T>()) as u64
    }

    pub fn form(&mut self, whole: Input<'_, T>) {
        self.inverse_pivots.clear();
        self.inverse_pivots
            .extend(whole.diagonal[..self.leading].iter().map(|&pivot| T::one() / usable_pivot(pivot)));
        (0..whole.planes.len()).for_each(|plane| self.form_plane(whole, plane));
        let safety = T::one() + T::of(SAFE_ROUNDINGS * T::ROUNDING);
        self.diagonal
            .iter_mut()
            .zip(&whole.diagonal[self.leading..])
            .for_each(|(gain, &own)| *gain = own + safety * *gain);
    }

    /// Each plane gives the same gains on the diagonal.
    fn form_plane(&mut self, whole: Input<'_, T>, plane: usize) {
        zeros([&mut self.planes[plane]], self.triangle.items.len());
        zeros([&mut self.diagonal], self.triangle.len());
        let (own, partner) = (whole.planes[plane], whole.planes[whole.planes.len() - 1 - plane]);
        let (out, gains, mut targets) =
            (&mut self.planes[plane][..], &mut self.diagonal[..], &self.targets[..]);
        for (group, entries, len) in groups(&self.groups, whole.triangle) {
            let (rows, own, partner) =
                (&whole.triangle.items[entries.clone()], &own[entries.clone()], &partner[entries]);
            unrolled!(len, [1 2 3 4], |len| {
                let columns = rows.chunks_exact(len).zip(own.chunks_exact(len)).zip(partner.chunks_exact(len));
                for (((rows, own), partner), &inverse) in columns.zip(&self.inverse_pivots[group]) {
                    for at in 0..len {
                        let (factor, places) = (-partner[at] * inverse, &targets[..len - 1 - at]);
                        gains[rows[at] as usize - self.leading] += factor * own[at];
                        places.iter().zip(&own[at + 1..]).for_each(|(&place, &entry)| out[place as usize] += factor * entry);
                        targets = &targets[places.len()..];
                    }
                }
            });
        }
        let rest = &own[whole.triangle.starts[self.leading] as usize..];
        targets.iter().zip(rest).for_each(|(&place, &entry)| out[place as usize] += entry);
    }

    /// Of the leading columns.
    pub fn inverse_pivots(&self) -> &[T] {
        &self.inverse_pivots
    }

    /// Its values in one plane or two, and its diagonal.
    pub fn values(&self) -> ([&[T]; 2], &[T]) {
        ([&self.planes[0], &self.planes[1]], &self.diagonal)
    }

    /// Solves with the whole matrix, given its planes for L and for U, and a way to solve with the complement.
    pub fn solve(
        &self,
        whole: &Lists,
        [below, beside]: [&[T]; 2],
        vector: &mut [T],
        inner: impl FnOnce(&mut [T]),
    ) {
        for (group, entries, len) in groups(&self.groups, whole) {
            let (rows, values) = (&whole.items[entries.clone()], &below[entries]);
            unrolled!(len, [1 2 3 4], |len| {
                for ((rows, values), column) in rows.chunks_exact(len).zip(values.chunks_exact(len)).zip(group) {
                    let factor = vector[column] * self.inverse_pivots[column];
                    (0..len).for_each(|at| vector[rows[at] as usize] -= factor * values[at]);
                }
            });
        }
        inner(&mut vector[self.leading..]);
        for (group, entries, len) in groups(&self.groups, whole) {
            let (rows, values) = (&whole.items[entries.clone()], &beside[entries]);
            unrolled!(len, [1 2 3 4], |len| {
                for ((rows, values), column) in rows.chunks_exact(len).zip(values.chunks_exact(len)).zip(group) {
                    vector[column] = (0..len).fold(vector[column], |sum, at| sum - values[at] * vector[rows[at] as usize]);
                }
            });
        }
        vector.iter_mut().zip(&self.inverse_pivots).for_each(|(value, &inverse)| *value *= inverse);
    }
}

/// Each group that has entries, with those and the length of its columns.
fn groups(
    groups: &[Range<usize>],
    whole: &Lists,
) -> impl Iterator<Item = (Range<usize>, Range<usize>, usize)> {
    let described = groups.iter().map(|group| {
        let entries = whole.starts[group.start] as usize..whole.starts[group.end] as usize;
        (group.clone(), entries, whole.span(group.start).len())
    });
    described.filter(|group| group.2 > 0)
}
