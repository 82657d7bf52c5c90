//! What the numbers on an axis stand for: labels, or tuples of other numbers.

use std::sync::Arc;

use super::names::label;

#[derive(Debug)]
pub struct Labels {
    pub(crate) name: String,
    pub(crate) texts: Vec<String>,
}

#[derive(Debug)]
pub struct Tuples {
    /// No place holds tuples itself.
    pub(crate) places: Vec<Caption>,
    /// One member after another.
    pub(crate) parts: Vec<usize>,
}

/// How to show an axis.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Caption {
    Plain,
    Labels(Arc<Labels>),
    Tuples(Arc<Tuples>),
}

impl Tuples {
    #[inline]
    pub(crate) fn member(&self, position: usize) -> Option<&[usize]> {
        self.parts.get(position.checked_mul(self.places.len())?..)?.get(..self.places.len())
    }
}

impl Caption {
    /// A number that it has no label for stays a number.
    fn word(&self, index: i64) -> String {
        let text = |labels: &Labels| labels.texts.get(usize::try_from(index).ok()?).cloned();
        if let Self::Labels(labels) = self { text(labels) } else { None }.unwrap_or_else(|| index.to_string())
    }

    /// Itself, or the places of its tuples.
    pub(crate) fn places(&self) -> &[Self] {
        if let Self::Tuples(tuples) = self { &tuples.places } else { std::slice::from_ref(self) }
    }
}

/// Visits each place of an index as the user writes it, with every tuple spelt out. Axes beyond `captions` are plain.
pub(crate) fn for_each_place(
    captions: &[Caption],
    index: impl Iterator<Item = i64>,
    mut visit: impl FnMut(&Caption, i64),
) {
    for (axis, index) in index.enumerate() {
        let caption = captions.get(axis).unwrap_or(&Caption::Plain);
        let member = if let Caption::Tuples(tuples) = caption { tuples.member(index as usize) } else { None };
        match member {
            Some(parts) => {
                caption.places().iter().zip(parts).for_each(|(place, &part)| visit(place, part as i64))
            }
            None => visit(caption, index),
        }
    }
}

pub(crate) fn words(captions: &[Caption], index: impl Iterator<Item = i64>) -> Vec<String> {
    let mut words = Vec::new();
    for_each_place(captions, index, |caption, index| words.push(caption.word(index)));
    words
}

/// `flow[Leeds, York]`.
pub(crate) fn captioned(name: &str, captions: &[Caption], index: impl Iterator<Item = i64>) -> String {
    label(name, &words(captions, index))
}
