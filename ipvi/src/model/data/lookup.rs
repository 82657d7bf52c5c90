//! Running over only those indices that a filter or a sparse matrix can admit.

use std::borrow::Cow;
use std::ops::Range;

/// A range of up to this many indices is scanned, which allocates nothing.
const SHORT: i64 = 64;

/// The indices of a range, in buckets by a key. A bucket may hold other keys too, so the filter still has to be tested.
#[derive(Debug, Default)]
pub struct Groups {
    /// Empty if there are no buckets.
    starts: Vec<usize>,
    members: Vec<usize>,
}

/// One number is its own hash, so that indices seldom share a bucket.
fn hash<const K: usize>(key: [i64; K]) -> usize {
    let mix = |hash: u64| hash.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_right(32);
    key.into_iter().fold(0, |hash, part| mix(hash).wrapping_add(part as u64)) as usize
}

impl Groups {
    /// Where a key cannot be computed, the filter may yet guard against that; so the whole range is then scanned.
    pub fn new<const K: usize>((start, end): (i64, i64), key: impl FnMut(i64) -> Option<[i64; K]>) -> Self {
        let is_worthwhile = start >= 0 && (SHORT..i64::from(i32::MAX)).contains(&(end.saturating_sub(start)));
        let keys: Option<Vec<_>> = is_worthwhile.then(|| (start..end).map(key).collect()).flatten();
        let Some(keys) = keys else { return Self::default() };
        let count = keys.len().next_power_of_two();
        Self::of_pairs(
            count,
            keys.iter().zip(start as usize..).map(|(&key, index)| (hash(key) & (count - 1), index)),
        )
    }

    /// From (key, index), where an index of the range may have many keys.
    pub(super) fn of_keys<const K: usize>(
        (start, end): (i64, i64),
        keys: impl ExactSizeIterator<Item = ([i64; K], usize)>,
    ) -> Self {
        if end.saturating_sub(start) < SHORT {
            return Self::default();
        }
        let count = keys.len().next_power_of_two();
        let mut pairs: Vec<_> = keys.map(|(key, index)| (hash(key) & (count - 1), index)).collect();
        pairs.sort_unstable();
        pairs.dedup();
        Self::of_pairs(count, pairs.iter().copied())
    }

    /// From (bucket, member), keeping the order within each of the `count` buckets.
    pub(super) fn of_pairs(count: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        pairs.clone().for_each(|pair| starts[pair.0 + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut members = vec![0; starts[count + 1]];
        for (bucket, member) in pairs {
            members[starts[bucket + 1]] = member;
            starts[bucket + 1] += 1;
        }
        starts.pop();
        Self { starts, members }
    }

    pub(super) fn bucket(&self, bucket: usize) -> Option<&[usize]> {
        Some(&self.members[*self.starts.get(bucket)?..*self.starts.get(bucket + 1)?])
    }

    /// The indices that may have this key, in order. `None` stands for all.
    #[inline]
    pub fn get<const K: usize>(&self, key: Option<[i64; K]>) -> Option<&[usize]> {
        self.bucket(hash(key?) & self.starts.len().checked_sub(2)?)
    }
}

/// The indices of a range that are in one of some sorted lists, in order.
#[derive(Debug)]
pub struct Candidates<'a> {
    range: Range<i64>,
    /// `None` for the whole range.
    list: Option<Cow<'a, [usize]>>,
    next: usize,
}

impl<'a> Candidates<'a> {
    /// A list that is `None` stands for all.
    #[inline]
    pub fn new<const K: usize>((start, end): (i64, i64), lists: [Option<&'a [usize]>; K]) -> Self {
        let list = match lists[..] {
            _ if start < 0 || lists.contains(&None) => None,
            [Some(list)] => Some(Cow::Borrowed(list)),
            _ if end - start < SHORT => None,
            _ => {
                let mut merged: Vec<usize> = lists.into_iter().flatten().flatten().copied().collect();
                merged.sort_unstable();
                merged.dedup();
                Some(Cow::Owned(merged))
            }
        };
        Self { range: start..end, list, next: 0 }
    }
}

impl Iterator for Candidates<'_> {
    type Item = i64;

    #[inline]
    fn next(&mut self) -> Option<i64> {
        let Some(list) = &self.list else { return self.range.next() };
        loop {
            let index = *list.get(self.next)? as i64;
            self.next += 1;
            if self.range.contains(&index) {
                return Some(index);
            }
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.list.as_ref().map_or(self.range.size_hint(), |list| (0, Some(list.len() - self.next)))
    }
}
