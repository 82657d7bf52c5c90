//! Naming the infinite data behind a function that is not finite.
//!
//! A parameter may be infinite for the sake of a bound, so only a failed solve looks for one.

use super::builder::Builder;
use super::data::{Shape, SparseView, View, unravel, whole};
use crate::{Error, Real};

#[inline(never)]
fn signed(index: &[usize]) -> Vec<i64> {
    index.iter().map(|&at| whole(at)).collect()
}

impl<T: Real> Builder<T> {
    /// Notes a parameter's first infinite element, if those are sought.
    #[inline]
    pub fn note_infinity<S: Shape<R, Item = T>, const R: usize>(&mut self, view: &View<'_, S, R>) {
        if self.infinities.is_some() {
            self.seek_infinity(view.axes.name, view.axes.extents(), &|index| *view.at(index));
        }
    }

    /// It knows no container, so that a user's crate compiles it only once for each rank.
    #[cold]
    #[inline(never)]
    fn seek_infinity<const R: usize>(
        &mut self,
        name: &'static str,
        extents: [usize; R],
        at: &dyn Fn([usize; R]) -> T,
    ) {
        for offset in 0..extents.iter().product() {
            let index = unravel(extents, offset);
            if at(index).is_infinite() {
                return self.push_infinity(name, &index);
            }
        }
    }

    /// The same for a sparse parameter.
    pub fn note_sparse_infinity(&mut self, view: &SparseView<'_, T>) {
        if self.infinities.is_some()
            && let Some((row, column, _)) = view.matrix.triplet_iter().find(|entry| entry.2.is_infinite())
        {
            self.push_infinity(view.axes.name, &[row, column]);
        }
    }

    #[cold]
    fn push_infinity(&mut self, name: &'static str, index: &[usize]) {
        if let Some(found) = &mut self.infinities {
            found.push(self.captions.show(name, &signed(index)));
        }
    }

    /// The infinite data of the model that `build` has laid out here, unless they went only into bounds.
    pub(super) fn infinite_data(&self, build: &dyn Fn(&mut Self) -> Result<(), Error>) -> Vec<String> {
        let mut seeker = Self::default();
        seeker.clear();
        seeker.infinities = Some(Vec::new());
        let is_sought = !self.graph.has_finite_constants() && build(&mut seeker).is_ok();
        seeker.infinities.filter(|_| is_sought).unwrap_or_default()
    }
}
