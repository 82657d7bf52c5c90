//! Checked access by index.
//!
//! Index arithmetic is done in `i64`, so that `i - 1` at 0 is an index out of range and not a panic. Each user's crate
//! compiles this code, and plain loops compile far faster than `map` on arrays.

use std::ops::Range;

use super::array::unravel;
use super::shape::Shape;
use crate::problem::names::label;
use crate::{Error, Real};

/// The most members that one family may have, so that slots fit 32 bits.
const MAX_MEMBERS: usize = 1 << 28;

/// A named box of indices.
#[derive(Clone, Copy, Debug)]
pub struct Axes<const R: usize> {
    pub(crate) name: &'static str,
    starts: [i64; R],
    lens: [usize; R],
}

impl<const R: usize> Axes<R> {
    /// The box with a (start, end) for each axis.
    #[inline]
    pub fn new(name: &'static str, ranges: [(i64, i64); R]) -> Result<Self, Error> {
        let (mut axes, mut members, mut is_outside) =
            (Self { name, starts: [0; R], lens: [0; R] }, 1usize, false);
        for (axis, &(start, end)) in ranges.iter().enumerate() {
            axes.starts[axis] = start.clamp(0, MAX_MEMBERS as i64);
            axes.lens[axis] = usize::try_from(end.saturating_sub(start)).unwrap_or(0);
            members = members.saturating_mul(axes.lens[axis]);
            is_outside |= start < end && (start < 0 || end > MAX_MEMBERS as i64);
        }
        if is_outside || members > MAX_MEMBERS { Err(unusable_ranges(name, &ranges)) } else { Ok(axes) }
    }

    /// The box of a sparse matrix, which may be as large as its axes allow.
    pub fn of_sparse(name: &'static str, ranges: [(i64, i64); R]) -> Result<Self, Error> {
        let mut lens = [0; R];
        for (len, range) in lens.iter_mut().zip(ranges) {
            *len = Axes::new(name, [range])?.count();
        }
        Ok(Self { name, starts: [0; R], lens })
    }

    /// The number of members.
    #[inline]
    pub fn count(&self) -> usize {
        self.lens.iter().product()
    }

    /// The extents of a container that is indexed from 0.
    pub fn extents(&self) -> [usize; R] {
        let mut extents = self.lens;
        for (extent, &start) in extents.iter_mut().zip(&self.starts) {
            *extent += start as usize;
        }
        extents
    }

    #[inline]
    pub(crate) fn ranges(&self) -> [Range<usize>; R] {
        let mut ranges = [const { 0..0 }; R];
        for (axis, range) in ranges.iter_mut().enumerate() {
            *range = self.starts[axis] as usize..self.starts[axis] as usize + self.lens[axis];
        }
        ranges
    }

    /// A member's position, the last index running fastest.
    #[inline]
    pub(crate) fn offset(&self, index: [i64; R]) -> Result<usize, Error> {
        let mut offset = 0;
        for axis in 0..R {
            let local = index[axis].wrapping_sub(self.starts[axis]) as usize;
            if local >= self.lens[axis] {
                return Err(out_of_range(self.name, &index, axis, &self.ranges()));
            }
            offset = offset * self.lens[axis] + local;
        }
        Ok(offset)
    }
}

#[cold]
fn unusable_ranges(name: &str, ranges: &[(i64, i64)]) -> Error {
    let ranges: Vec<_> = ranges.iter().map(|(start, end)| format!("{start}..{end}")).collect();
    Error::invalid_data(format!(
        "`{}` needs indices from 0 up, and at most {MAX_MEMBERS} members",
        label(name, &ranges)
    ))
}

#[cold]
fn out_of_range(name: &'static str, index: &[i64], axis: usize, ranges: &[Range<usize>]) -> Error {
    Error::invalid_member(
        name,
        index,
        &format!("is out of range: {} is not in {:?}", index[axis], ranges[axis]),
    )
}

#[cold]
pub(super) fn wrong_extents(name: &str, found: &[usize], wanted: &[usize]) -> Error {
    let show = |extents: &[usize]| extents.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
    let what = if found.len() == 1 { "length" } else { "shape" };
    Error::invalid_data(format!(
        "`{name}` has {what} {}, but is declared with {what} {}",
        show(found),
        show(wanted)
    ))
}

#[cold]
fn faulty_element(name: &'static str, index: &[usize], fault: &str) -> Error {
    Error::invalid_member(name, &index.iter().map(|&at| whole(at)).collect::<Vec<_>>(), fault)
}

/// An index that is known to be in range.
#[inline]
fn checked_index<const R: usize>(index: [i64; R]) -> [usize; R] {
    let mut unsigned = [0; R];
    for axis in 0..R {
        unsigned[axis] = index[axis] as usize;
    }
    unsigned
}

/// A field of the model whose extents and contents have been checked.
#[derive(Debug)]
pub struct View<'a, S, const R: usize> {
    pub(crate) axes: Axes<R>,
    data: &'a S,
}

impl<'a, S: Shape<R>, const R: usize> View<'a, S, R> {
    #[inline]
    fn checked(
        axes: Axes<R>,
        data: &'a S,
        faulty: impl Fn(&S::Item) -> bool,
        fault: impl Fn(&S::Item) -> String,
    ) -> Result<Self, Error> {
        let extents = axes.extents();
        if data.extents() != extents {
            return Err(wrong_extents(axes.name, &data.extents(), &extents));
        }
        let view = Self { axes, data };
        for offset in 0..if data.any(&faulty) { extents.iter().product() } else { 0 } {
            let index = unravel(extents, offset);
            if faulty(data.at(index)) {
                return Err(faulty_element(axes.name, &index, &fault(data.at(index))));
            }
        }
        Ok(view)
    }

    /// The element at an `index` within the extents.
    #[inline]
    pub(crate) fn at(&self, index: [usize; R]) -> &'a S::Item {
        self.data.at(index)
    }

    pub(crate) fn elements(&self) -> impl Iterator<Item = ([usize; R], &'a S::Item)> + use<'a, S, R> {
        let (extents, data) = (self.axes.extents(), self.data);
        (0..extents.iter().product())
            .map(move |offset| unravel(extents, offset))
            .map(move |index| (index, data.at(index)))
    }

    /// The element at `index`.
    #[inline]
    pub fn get(&self, index: [i64; R]) -> Result<&'a S::Item, Error> {
        self.axes.offset(index)?;
        Ok(self.data.at(checked_index(index)))
    }

    /// Fills `out` with the elements from `first` on along an `axis`. False if they are not all there.
    #[inline(always)]
    pub fn copy_line(&self, first: [i64; R], axis: usize, out: &mut [S::Item]) -> bool {
        let mut last = first;
        last[axis] = last[axis].saturating_add(out.len() as i64 - 1);
        let fits = self.axes.offset(first).is_ok() && self.axes.offset(last).is_ok();
        if fits {
            self.data.copy_line(checked_index(first), axis, out);
        }
        fits
    }
}

impl<'a, S: Shape<R, Item: Real>, const R: usize> View<'a, S, R> {
    /// A `param`. It may be infinite, for the sake of bounds.
    #[inline]
    pub fn of_numbers(axes: Axes<R>, data: &'a S) -> Result<Self, Error> {
        Self::checked(axes, data, |&value| num_traits::Float::is_nan(value), |_| "is NaN".to_owned())
    }
}

impl<'a, S: Shape<R, Item = usize>, const R: usize> View<'a, S, R> {
    /// An `index` into the range from `start` to `end`.
    pub fn of_indices(axes: Axes<R>, data: &'a S, (start, end): (i64, i64)) -> Result<Self, Error> {
        Self::checked(
            axes,
            data,
            |&index| !(start..end).contains(&whole(index)),
            |index| format!("is {index}, which is not in {start}..{end}"),
        )
    }
}

impl<'a, S: Shape<R, Item = Vec<usize>>, const R: usize> View<'a, S, R> {
    /// A `set` of members of the range from `start` to `end`.
    pub fn of_lists(axes: Axes<R>, data: &'a S, (start, end): (i64, i64)) -> Result<Self, Error> {
        let stray =
            |list: &Vec<usize>| list.iter().copied().find(|&index| !(start..end).contains(&whole(index)));
        Self::checked(
            axes,
            data,
            |list| stray(list).is_some(),
            |list| format!("lists {}, which is not in {start}..{end}", stray(list).unwrap_or(0)),
        )
    }
}

/// Any integer as an index. One too large to fit is out of every range.
#[inline]
pub fn whole(value: impl TryInto<i64>) -> i64 {
    value.try_into().unwrap_or(i64::MAX)
}

/// An index as the `usize` that a function of the user's takes.
#[inline]
pub fn unsigned(index: i64) -> Result<usize, Error> {
    usize::try_from(index).map_err(|_| Error::invalid_data(format!("an index is {index}, which is negative")))
}

fn division_by_zero() -> Error {
    Error::invalid_data("an index is divided by zero".to_owned())
}

/// Division of indices, rounding down.
#[inline]
pub fn divide(dividend: i64, divisor: i64) -> Result<i64, Error> {
    dividend.checked_div_euclid(divisor).ok_or_else(division_by_zero)
}

/// The remainder of indices, which is never negative.
#[inline]
pub fn remainder(dividend: i64, divisor: i64) -> Result<i64, Error> {
    dividend.checked_rem_euclid(divisor).ok_or_else(division_by_zero)
}

/// A Rust number that a model can use as a constant.
pub trait Constant {
    /// Its value.
    fn to_f64(self) -> f64;
}

macro_rules! constants {
    ($($number:ty)*) => {$(
        impl Constant for $number {
            #[inline]
            fn to_f64(self) -> f64 {
                self as f64
            }
        }
    )*};
}

constants!(f32 f64 i8 i16 i32 i64 isize u8 u16 u32 u64 usize);
