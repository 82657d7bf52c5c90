//! Containers for families that neither a `Vec` nor a matrix fits.

use std::ops::{Index, IndexMut};

/// Data or results with `R` ≥ 3 indices.
///
/// ```
/// let mut cost = ipvi::Array::from_fn([2, 3, 4], |[i, j, k]| (i + j + k) as f64);
/// cost[[1, 2, 3]] += 1.0;
/// assert_eq!(cost[(1, 2, 3)], 7.0);
/// ```
#[derive(Clone, Debug, Hash, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "serde",
    serde(try_from = "Stored<T>", bound(deserialize = "T: serde::Deserialize<'de>"))
)]
pub struct Array<T, const R: usize> {
    shape: Vec<usize>,
    values: Vec<T>,
}

impl<T, const R: usize> Array<T, R> {
    /// An array of the given extents, with `value(index)` at each index.
    pub fn from_fn(shape: [usize; R], mut value: impl FnMut([usize; R]) -> T) -> Self {
        Self {
            shape: shape.to_vec(),
            values: (0..shape.iter().product()).map(|offset| value(unravel(shape, offset))).collect(),
        }
    }

    /// An array of `values`, the last index running fastest. `None` unless their number fits `shape`.
    #[must_use]
    pub fn from_vec(shape: [usize; R], values: Vec<T>) -> Option<Self> {
        let len = shape.iter().try_fold(1usize, |len, &extent| len.checked_mul(extent))?;
        (len == values.len()).then(|| Self { shape: shape.to_vec(), values })
    }

    /// The extents.
    #[must_use]
    pub fn shape(&self) -> [usize; R] {
        std::array::from_fn(|axis| self.shape[axis])
    }

    /// The values, the last index running fastest.
    #[must_use]
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }

    #[cfg(feature = "serde")]
    pub(super) fn map<U>(&self, change: impl Fn(&T) -> U) -> Array<U, R> {
        Array { shape: self.shape.clone(), values: self.values.iter().map(change).collect() }
    }

    fn offset(&self, index: [usize; R]) -> usize {
        assert!(
            index.iter().zip(&self.shape).all(|(index, extent)| index < extent),
            "index {index:?} is outside the shape {:?}",
            self.shape
        );
        index.iter().zip(&self.shape).fold(0, |offset, (index, extent)| offset * extent + index)
    }
}

/// The index at `offset` when the last index runs fastest.
#[inline]
pub(in crate::model) fn unravel<const R: usize>(shape: [usize; R], mut offset: usize) -> [usize; R] {
    let mut index = [0; R];
    for axis in (0..R).rev() {
        (index[axis], offset) =
            if axis == 0 { (offset, 0) } else { (offset % shape[axis], offset / shape[axis]) };
    }
    index
}

/// Takes an array or a tuple of indices.
impl<T, const R: usize, I: Into<[usize; R]>> Index<I> for Array<T, R> {
    type Output = T;

    fn index(&self, index: I) -> &T {
        &self.values[self.offset(index.into())]
    }
}

impl<T, const R: usize, I: Into<[usize; R]>> IndexMut<I> for Array<T, R> {
    fn index_mut(&mut self, index: I) -> &mut T {
        let offset = self.offset(index.into());
        &mut self.values[offset]
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Stored<T> {
    shape: Vec<usize>,
    values: Vec<T>,
}

#[cfg(feature = "serde")]
impl<T, const R: usize> TryFrom<Stored<T>> for Array<T, R> {
    type Error = &'static str;

    fn try_from(stored: Stored<T>) -> Result<Self, Self::Error> {
        let shape = stored.shape.try_into().map_err(|_| "the array has the wrong number of indices")?;
        Self::from_vec(shape, stored.values).ok_or("the array's values do not fill its shape")
    }
}

/// Results of a family over tuples, or in which one index's range depends on another, as in
/// `[v in nodes, a in leaving[v]]`. It stores only the members that exist.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Table<T, const R: usize> {
    /// Sorted by index.
    pub(super) members: Vec<(Vec<usize>, T)>,
}

impl<T, const R: usize> Table<T, R> {
    /// The member at `index`, if there is one.
    pub fn get(&self, index: impl Into<[usize; R]>) -> Option<&T> {
        self.position(index.into()).map(|position| &self.members[position].1)
    }

    #[cfg(feature = "serde")]
    pub(super) fn map<U>(&self, change: impl Fn(&T) -> U) -> Table<U, R> {
        Table { members: self.members.iter().map(|(index, value)| (index.clone(), change(value))).collect() }
    }

    /// The number of members.
    #[must_use]
    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Whether it has no members.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    fn position(&self, index: [usize; R]) -> Option<usize> {
        self.members.binary_search_by(|member| member.0[..].cmp(&index)).ok()
    }

    /// The members, in the order of their indices.
    pub fn iter(&self) -> impl Iterator<Item = (&[usize], &T)> {
        self.members.iter().map(|(index, value)| (&index[..], value))
    }
}

/// Panics if there is no such member.
impl<T, const R: usize, I: Into<[usize; R]>> Index<I> for Table<T, R> {
    type Output = T;

    fn index(&self, index: I) -> &T {
        let index = index.into();
        self.get(index).unwrap_or_else(|| panic!("the family has no member {index:?}"))
    }
}

/// Panics if there is no such member.
impl<T, const R: usize, I: Into<[usize; R]>> IndexMut<I> for Table<T, R> {
    fn index_mut(&mut self, index: I) -> &mut T {
        let index = index.into();
        let position = self.position(index).unwrap_or_else(|| panic!("the family has no member {index:?}"));
        &mut self.members[position].1
    }
}
