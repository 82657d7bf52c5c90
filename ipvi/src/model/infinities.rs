//! Naming the infinite data behind a function that is not finite.
//!
//! A parameter may be infinite for the sake of a bound, so only a failed solve looks for one.

use super::builder::Builder;
use super::data::{Shape, SparseView, View, whole};
use crate::{Error, Real};

impl<T: Real> Builder<T> {
    /// Notes a parameter's first infinite element, if those are sought.
    #[inline]
    pub fn note_infinity<S: Shape<R, Item = T>, const R: usize>(&mut self, view: &View<'_, S, R>) {
        if self.infinities.is_some()
            && let Some((index, _)) = view.elements().find(|element| element.1.is_infinite())
        {
            self.push_infinity(view.axes.name, &index);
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
        let label = self.captions.show(name, &index.iter().map(|&at| whole(at)).collect::<Vec<_>>());
        self.infinities.iter_mut().for_each(|found| found.push(label.clone()));
    }

    /// The infinite data of the model that `build` has laid out here, unless they went only into bounds.
    pub(crate) fn infinite_data(&self, build: &dyn Fn(&mut Self) -> Result<(), Error>) -> Vec<String> {
        let mut seeker = Self::default();
        seeker.clear();
        seeker.infinities = Some(Vec::new());
        let is_sought = !self.graph.has_finite_constants() && build(&mut seeker).is_ok();
        seeker.infinities.filter(|_| is_sought).unwrap_or_default()
    }
}
