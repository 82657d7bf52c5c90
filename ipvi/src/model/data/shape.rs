//! One way to read and make each container.

use std::fmt::Debug;

use nalgebra::DMatrix;

use super::array::{Array, Table, unravel};
use crate::Real;
use crate::vector::vectorized;

/// What a container of model data holds: a number, an index, or a list of indices.
pub trait Element: Clone + Debug + Default + PartialEq + 'static {}

impl<T: Real> Element for T {}
impl Element for usize {}
impl Element for Vec<usize> {}

/// A full box of elements with `R` indices.
pub trait Shape<const R: usize>: Sized {
    /// What it holds.
    type Item: Element;
    /// Its extents.
    fn extents(&self) -> [usize; R];
    /// The element at an index within the extents.
    fn at(&self, index: [usize; R]) -> &Self::Item;
    /// The same, to change.
    fn at_mut(&mut self, index: [usize; R]) -> &mut Self::Item;
    /// A box of default elements. A fixed-size container ignores `extents`.
    fn blank(extents: [usize; R]) -> Self;

    /// Whether `test` holds for any element. It is given every one.
    #[inline]
    fn any(&self, mut test: impl FnMut(&Self::Item) -> bool) -> bool {
        let extents = self.extents();
        (0..extents.iter().product())
            .fold(false, |found, offset| found | test(self.at(unravel(extents, offset))))
    }

    /// Copies the elements from `first` on along an `axis`, which are all within the extents.
    #[inline]
    fn copy_line(&self, mut first: [usize; R], axis: usize, out: &mut [Self::Item]) {
        for out in out {
            out.clone_from(self.at(first));
            first[axis] += 1;
        }
    }

    /// A box of `elements`, the last index running fastest.
    fn listing(extents: [usize; R], elements: impl IntoIterator<Item = Self::Item>) -> Self {
        let mut result = Self::blank(extents);
        (0..extents.iter().product())
            .zip(elements)
            .for_each(|(offset, element)| *result.at_mut(unravel(extents, offset)) = element);
        result
    }
}

macro_rules! shape {
    ([$($generics:tt)*] $container:ty, $rank:tt; |$this:ident| $extents:expr; |$index:pat_param| $place:expr; |$wanted:pat_param| $blank:expr; $($more:tt)*) => {
        impl<E: Element, $($generics)*> Shape<$rank> for $container {
            type Item = E;

            #[inline]
            fn extents(&self) -> [usize; $rank] {
                let $this = self;
                let _ = $this;
                $extents
            }

            #[inline]
            fn at(&self, $index: [usize; $rank]) -> &E {
                let $this = self;
                &$place
            }

            #[inline]
            fn at_mut(&mut self, $index: [usize; $rank]) -> &mut E {
                let $this = self;
                &mut $place
            }

            #[inline]
            fn blank($wanted: [usize; $rank]) -> Self {
                $blank
            }

            $($more)*
        }
    };
}

shape!([] E, 0; |this| []; |[]| *this; |[]| E::default(););
shape!([] Vec<E>, 1; |this| [this.len()]; |[i]| this[i]; |[len]| vec![E::default(); len];
    fn any(&self, mut test: impl FnMut(&E) -> bool) -> bool {
        self.iter().fold(false, |found, element| found | test(element))
    }
);
shape!([const N: usize] [E; N], 1; |this| [N]; |[i]| this[i]; |_| std::array::from_fn(|_| E::default()););
shape!([const M: usize, const N: usize] [[E; N]; M], 2; |this| [M, N]; |[i, j]| this[i][j]; |_| std::array::from_fn(|_| Shape::blank([N])););
shape!([] DMatrix<E>, 2; |this| [this.nrows(), this.ncols()]; |[i, j]| this[(i, j)]; |[rows, columns]| DMatrix::from_element(rows, columns, E::default());
    fn any(&self, mut test: impl FnMut(&E) -> bool) -> bool {
        vectorized(
            #[inline(always)]
            || self.as_slice().iter().fold(false, |found, element| found | test(element)),
        )
    }

    #[inline]
    fn copy_line(&self, [i, j]: [usize; 2], axis: usize, out: &mut [E]) {
        let (elements, stride) = (&self.as_slice()[i + j * self.nrows()..], [1, self.nrows()][axis]);
        let Some((last, out)) = out.split_last_mut() else { return };
        last.clone_from(&elements[out.len() * stride]);
        out.iter_mut().zip(elements.chunks_exact(stride)).for_each(|(out, run)| out.clone_from(&run[0]));
    }
);

macro_rules! array_shapes {
    ($($rank:tt)*) => {$(
        shape!([] Array<E, $rank>, $rank; |this| this.shape(); |index| this[index]; |extents| Array::from_fn(extents, |_| E::default()););
    )*};
}

array_shapes!(3 4 5 6 7 8);

/// A container of results, which may lack some members of its box.
pub trait Fill<T, const R: usize> {
    /// Adds up `members` by index. The others are 0 or absent.
    fn gather(extents: [usize; R], members: impl Iterator<Item = ([usize; R], T)>) -> Self;
    /// The member at `index`, if the container has it.
    fn member(&self, index: [usize; R]) -> Option<T>;
}

macro_rules! fill_shapes {
    ($([$($generics:tt)*] $container:ty, $rank:tt;)*) => {$(
        impl<T: Real, $($generics)*> Fill<T, $rank> for $container {
            #[inline]
            fn gather(extents: [usize; $rank], members: impl Iterator<Item = ([usize; $rank], T)>) -> Self {
                let mut result = <Self as Shape<$rank>>::blank(extents);
                members.for_each(|(index, value)| *Shape::<$rank>::at_mut(&mut result, index) += value);
                result
            }

            fn member(&self, index: [usize; $rank]) -> Option<T> {
                index.iter().zip(Shape::<$rank>::extents(self)).all(|(&index, extent)| index < extent).then(|| *Shape::<$rank>::at(self, index))
            }
        }
    )*};
}

fill_shapes! {
    [] T, 0; [] Vec<T>, 1; [const N: usize] [T; N], 1; [const M: usize, const N: usize] [[T; N]; M], 2; [] DMatrix<T>, 2;
    [] Array<T, 3>, 3; [] Array<T, 4>, 4; [] Array<T, 5>, 5; [] Array<T, 6>, 6; [] Array<T, 7>, 7; [] Array<T, 8>, 8;
}

impl<T: Real, const R: usize> Fill<T, R> for Table<T, R> {
    fn gather(_: [usize; R], members: impl Iterator<Item = ([usize; R], T)>) -> Self {
        let mut members: Vec<_> = members.map(|(index, value)| (index.to_vec(), value)).collect();
        members.sort_by(|a, b| a.0.cmp(&b.0));
        members.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 += later.1;
            }
            same
        });
        Self { members }
    }

    fn member(&self, index: [usize; R]) -> Option<T> {
        self.get(index).copied()
    }
}

/// Equality under which NaN is itself.
pub fn looks_alike<V: Debug>(a: &V, b: &V) -> bool {
    format!("{a:?}") == format!("{b:?}")
}
