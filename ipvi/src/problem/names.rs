//! The user's names for a list of variables or constraints.

use std::fmt::Write;
use std::ops::Range;
use std::sync::Arc;

use super::captions::{Caption, captioned};
use crate::vector::assign;

/// Consecutive items that share a name.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Family {
    /// Where its name ends in the text.
    name_end: usize,
    pub first: usize,
    pub len: usize,
    /// The number of indices.
    pub rank: usize,
    /// Where its numbers start: a (start, end) pair for each axis, then every item's index if `listed`.
    numbers_at: usize,
    /// The items are not the whole box of indices.
    pub listed: bool,
    /// Multipliers are shown with the opposite sign, because the rows were written with `>=`.
    pub flipped: bool,
}

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Names {
    pub text: String,
    pub families: Vec<Family>,
    numbers: Vec<usize>,
    /// By family, for those that have any.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub captions: Vec<(usize, Arc<[Caption]>)>,
}

impl Names {
    pub fn clear(&mut self) {
        self.text.clear();
        self.families.clear();
        self.numbers.clear();
        self.captions.clear();
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.text.clone_from(&other.text);
        assign(&mut self.families, &other.families);
        assign(&mut self.numbers, &other.numbers);
        if !(self.captions.is_empty() && other.captions.is_empty()) {
            self.captions.clone_from(&other.captions);
        }
    }

    /// One for each axis, or none.
    #[inline]
    pub fn captions_of(&self, family: usize) -> &[Caption] {
        self.captions.iter().find(|entry| entry.0 == family).map_or(&[], |entry| &entry.1)
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        (0..self.families.len()).find(|&family| self.name(family) == name)
    }

    /// A member of a family as the user would write it.
    pub fn label_at(&self, family: usize, index: impl Iterator<Item = i64>) -> String {
        captioned(self.name(family), self.captions_of(family), index)
    }

    pub fn len(&self) -> usize {
        self.families.last().map_or(0, |family| family.first + family.len)
    }

    /// Starts a family without items.
    pub fn begin(&mut self, name: &str, axes: &[Range<usize>], listed: bool, flipped: bool) {
        self.text.push_str(name);
        let (name_end, first, numbers_at) = (self.text.len(), self.len(), self.numbers.len());
        self.families.push(Family { name_end, first, len: 0, rank: axes.len(), numbers_at, listed, flipped });
        self.numbers.extend(axes.iter().flat_map(|axis| [axis.start, axis.end]));
    }

    /// Adds an item to the latest family. A listed family's axes grow to hold `index`.
    #[inline]
    pub fn push(&mut self, index: &[usize]) {
        let Some(family) = self.families.last_mut() else { return };
        family.len += 1;
        if family.listed {
            for (axis, &index) in index.iter().enumerate() {
                let end = &mut self.numbers[family.numbers_at + 2 * axis + 1];
                *end = (*end).max(index + 1);
                self.numbers.push(index);
            }
        }
    }

    /// Gives the latest family, which is a whole box, its items.
    pub fn fill(&mut self, count: usize) {
        self.families.last_mut().into_iter().for_each(|family| family.len = count);
    }

    /// Adds an item by name. Repeating the last name makes an indexed family of it.
    pub fn push_named(&mut self, name: &str) {
        if self.families.is_empty() || self.name(self.families.len() - 1) != name {
            self.begin(name, &[], false, false);
        } else if let Some(family) = self.families.last_mut() {
            family.rank = 1;
            self.numbers.truncate(family.numbers_at);
            self.numbers.extend([0, family.len + 1]);
        }
        self.push(&[]);
    }

    pub fn name(&self, family: usize) -> &str {
        let start = family.checked_sub(1).map_or(0, |previous| self.families[previous].name_end);
        &self.text[start..self.families[family].name_end]
    }

    #[inline]
    pub fn axis(&self, family: &Family, axis: usize) -> Range<usize> {
        self.numbers[family.numbers_at + 2 * axis]..self.numbers[family.numbers_at + 2 * axis + 1]
    }

    #[inline]
    pub fn index_in_list(&self, family: &Family, offset: usize) -> &[usize] {
        &self.numbers[family.numbers_at + (2 + offset) * family.rank..][..family.rank]
    }

    /// Writes the index of the family's item number `offset`.
    #[inline]
    pub fn index(&self, family: &Family, mut offset: usize, index: &mut [usize]) {
        if family.listed {
            return index.copy_from_slice(self.index_in_list(family, offset));
        }
        for (axis, index) in index.iter_mut().enumerate().rev() {
            let range = self.axis(family, axis);
            if axis == 0 {
                *index = range.start + offset;
            } else {
                (*index, offset) = (range.start + offset % range.len(), offset / range.len());
            }
        }
    }

    /// The index of an item of a listed family.
    pub fn listed_index(&self, item: usize) -> (usize, &[usize]) {
        let position = self.family_of(item);
        let family = &self.families[position];
        (
            position,
            &self.numbers[family.numbers_at + (2 + item - family.first) * family.rank..][..family.rank],
        )
    }

    pub fn family_of(&self, item: usize) -> usize {
        self.families.partition_point(|family| family.first + family.len <= item)
    }

    /// An item as the user would write it, such as `balance[3, 17]`.
    pub fn label(&self, item: usize) -> String {
        let position = self.family_of(item);
        let Some(family) = self.families.get(position) else { return format!("#{item}") };
        let mut index = vec![0; family.rank];
        self.index(family, item - family.first, &mut index);
        self.label_at(position, index.into_iter().map(|index| index as i64))
    }

    /// Whether the parts fit together, which data read from outside need not.
    #[cfg(feature = "serde")]
    pub fn is_consistent(&self) -> bool {
        let (mut name_end, mut next) = (0, 0usize);
        self.families.iter().all(|family| {
            let lists = if family.listed { family.len.saturating_add(2) } else { 2 };
            let fits = self.text.get(name_end..family.name_end).is_some()
                && family.first == next
                && family.numbers_at.saturating_add(lists.saturating_mul(family.rank)) <= self.numbers.len()
                && (family.len == 0 || (0..family.rank).all(|axis| !self.axis(family, axis).is_empty()));
            (name_end, next) = (family.name_end, next.saturating_add(family.len));
            fits && next < usize::MAX
        })
    }
}

/// `name[i, j]`, or the bare name without indices.
pub(crate) fn label(name: &str, index: &[impl std::fmt::Display]) -> String {
    let mut text = name.to_owned();
    for (axis, index) in index.iter().enumerate() {
        let _ = write!(text, "{}{index}", if axis == 0 { "[" } else { ", " });
    }
    if !index.is_empty() {
        text.push(']');
    }
    text
}

/// The first few of `names`, quoted, for a message.
pub(crate) fn listed(names: &[String]) -> String {
    const SHOWN: usize = 8;
    let list = names.iter().take(SHOWN).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    if names.len() > SHOWN { format!("{list} and {} more", names.len() - SHOWN) } else { list }
}
