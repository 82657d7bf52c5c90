//! The last two values of H, since a method often returns to a point after a look beside it.

use super::oracle::Sample;
use crate::Real;
use crate::vector::zeros;

#[derive(Default)]
pub(super) struct Memo<T> {
    /// z and, if H depends on them, the multipliers: for the present H, and for `older`. Empty if there is none.
    points: [Vec<T>; 2],
    older: Vec<T>,
}

/// What [`Memo::turn_to`] has left in H.
#[derive(PartialEq, Eq)]
pub(super) enum Found {
    Present,
    Older,
    Nothing,
}

impl<T: Real> Memo<T> {
    pub fn prepare(&mut self, entries: usize, items: usize) {
        self.forget();
        self.points.iter_mut().for_each(|point| point.reserve(items));
        zeros([&mut self.older], entries);
    }

    pub fn forget(&mut self) {
        self.points.iter_mut().for_each(Vec::clear);
    }

    /// Makes `hessian` that at `sample` if it is known. Otherwise the caller has to write it.
    pub fn turn_to(&mut self, sample: &Sample<T>, with_multipliers: bool, hessian: &mut Vec<T>) -> Found {
        let z = &sample.values[..sample.map.len()];
        let multipliers = if with_multipliers { &sample.multipliers[z.len()..] } else { &[] };
        let is_there =
            |point: &[T]| !z.is_empty() && point.split_at_checked(z.len()) == Some((z, multipliers));
        if is_there(&self.points[0]) {
            return Found::Present;
        }
        self.points.swap(0, 1);
        std::mem::swap(&mut self.older, hessian);
        if is_there(&self.points[0]) {
            return Found::Older;
        }
        self.points[0].clear();
        self.points[0].extend_from_slice(z);
        self.points[0].extend_from_slice(multipliers);
        Found::Nothing
    }
}
