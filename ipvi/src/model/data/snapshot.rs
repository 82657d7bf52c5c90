//! A copy of some of a model's data, which tells whether they have changed.

use std::hash::{Hash, Hasher};

use nalgebra_sparse::CsrMatrix;

use super::shape::Shape;
use crate::Real;
use crate::real::Sealed;

/// Fields are compared bit for bit with those that were listed last time, and replace them.
#[derive(Debug, Default)]
pub struct Snapshot {
    words: Vec<u64>,
    next: usize,
    has_changed: bool,
}

impl Snapshot {
    /// Has `list` list the fields. True if they are as they were.
    pub(crate) fn retake(&mut self, list: impl FnOnce(&mut Self)) -> bool {
        (self.next, self.has_changed) = (0, false);
        list(self);
        let is_same = !self.has_changed && self.next == self.words.len();
        self.words.truncate(self.next);
        is_same
    }

    /// A `param`.
    pub fn numbers<S: Shape<R, Item: Real>, const R: usize>(&mut self, field: &S) {
        let extents = field.extents();
        extents.iter().for_each(|&extent| self.note(extent as u64));
        let start = self.next;
        self.next += extents.iter().product::<usize>();
        if self.words.len() < self.next {
            self.words.resize(self.next, 0);
            self.has_changed = true;
        }
        let mut words = self.words[start..self.next].iter_mut();
        self.has_changed |= field.any(|number| {
            let bits = number.wide().to_bits();
            words.next().is_some_and(|word| std::mem::replace(word, bits) != bits)
        });
    }

    /// A `sparse param`.
    pub fn sparse<T: Real>(&mut self, field: &CsrMatrix<T>) {
        self.exact(&(field.ncols(), field.row_offsets(), field.col_indices()));
        field.values().iter().for_each(|number| self.note(number.wide().to_bits()));
    }

    /// A field that holds no real numbers.
    pub fn exact(&mut self, field: &impl Hash) {
        field.hash(&mut Words(self));
    }

    fn note(&mut self, word: u64) {
        if self.next == self.words.len() {
            self.words.push(!word);
        }
        self.has_changed |= std::mem::replace(&mut self.words[self.next], word) != word;
        self.next += 1;
    }
}

/// Keeps all that it is given, so that no two fields collide.
struct Words<'a>(&'a mut Snapshot);

impl Hasher for Words<'_> {
    fn write(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks();
        self.0.note(bytes.len() as u64);
        words.iter().for_each(|&word| self.0.note(u64::from_ne_bytes(word)));
        self.0.note(rest.iter().fold(0, |word, &byte| word << u8::BITS | u64::from(byte)));
    }

    fn write_usize(&mut self, word: usize) {
        self.0.note(word as u64);
    }

    fn finish(&self) -> u64 {
        self.0.next as u64
    }
}
