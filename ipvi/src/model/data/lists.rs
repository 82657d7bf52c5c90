//! `labels` and `tuples`, once they have been checked.

use std::collections::HashMap;
use std::sync::Arc;

use super::lookup::Groups;
use super::view::whole;
use crate::Error;
use crate::problem::captions::{Caption, Labels, Tuples, words};

/// Labels that all differ.
#[derive(Debug)]
pub struct LabelList<'a> {
    labels: Arc<Labels>,
    positions: HashMap<&'a str, usize>,
}

impl<'a> LabelList<'a> {
    /// Refuses a label that is repeated.
    pub fn new(name: &str, texts: &'a [String]) -> Result<Self, Error> {
        let mut positions = HashMap::with_capacity(texts.len());
        if let Some((_, text)) =
            texts.iter().enumerate().find(|&(at, text)| positions.insert(&text[..], at).is_some())
        {
            return Err(Error::invalid_data(format!("`{name}` lists `{text}` twice")));
        }
        Ok(Self { labels: Arc::new(Labels { name: name.to_owned(), texts: texts.to_vec() }), positions })
    }

    /// For an axis that runs over it.
    pub fn caption(&self) -> Caption {
        Caption::Labels(Arc::clone(&self.labels))
    }

    /// The index of a label.
    pub fn position(&self, text: &str) -> Result<i64, Error> {
        let missing = || Error::invalid_data(format!("`{}` has no label `{text}`", self.labels.name));
        self.positions.get(text).map(|&at| whole(at)).ok_or_else(missing)
    }
}

/// Tuples that all differ. A family over them is stored by their positions.
#[derive(Debug)]
pub struct TupleList<const K: usize> {
    name: &'static str,
    tuples: Arc<Tuples>,
    sorted: Vec<([usize; K], u32)>,
}

impl<const K: usize> TupleList<K> {
    /// Each of the `places` is a range (start, end) and its caption.
    pub fn new<M: Copy + Into<[usize; K]>>(
        name: &'static str,
        members: &[M],
        places: [((i64, i64), Caption); K],
    ) -> Result<Self, Error> {
        let mut sorted: Vec<([usize; K], u32)> =
            members.iter().map(|&member| member.into()).zip(0..).collect();
        let ranges = places.each_ref().map(|place| place.0.0..place.0.1);
        let tuples = Tuples {
            places: places.map(|place| place.1).into(),
            parts: sorted.iter().flat_map(|entry| entry.0).collect(),
        };
        let mut list = Self { name, tuples: Arc::new(tuples), sorted: Vec::new() };
        for (member, _) in &sorted {
            if let Some((part, range)) =
                member.iter().zip(&ranges).find(|(part, range)| !range.contains(&whole(**part)))
            {
                return Err(list.fault(
                    "lists",
                    member.map(whole),
                    &format!(", but {part} is not in {range:?}"),
                ));
            }
        }
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(list.fault("lists", pair[0].0.map(whole), " twice"));
        }
        list.sorted = sorted;
        Ok(list)
    }

    #[cold]
    fn fault(&self, verb: &str, member: [i64; K], rest: &str) -> Error {
        let member = words(&self.tuples.places, member.into_iter()).join(", ");
        Error::invalid_data(format!("`{}` {verb} ({member}){rest}", self.name))
    }

    /// For an axis that runs over it.
    pub fn caption(&self) -> Caption {
        Caption::Tuples(Arc::clone(&self.tuples))
    }

    /// One place of the member at a `position` that is in range.
    #[inline]
    pub fn part(&self, position: i64, place: usize) -> i64 {
        whole(self.tuples.parts[position as usize * K + place])
    }

    /// The indices at the place `own`, which runs over `range`, by those at the `known` places.
    pub fn groups<const N: usize>(&self, range: (i64, i64), own: usize, known: [usize; N]) -> Groups {
        Groups::of_keys(
            range,
            self.sorted.iter().map(|(member, _)| (known.map(|place| whole(member[place])), member[own])),
        )
    }

    /// Where a member stands in the list.
    pub fn position(&self, member: [i64; K]) -> Result<i64, Error> {
        self.find(member).ok_or_else(|| self.fault("has no member", member, ""))
    }

    /// The same, if it is a member.
    pub fn find(&self, member: [i64; K]) -> Option<i64> {
        let at = self.sorted.binary_search_by_key(&member.map(|part| part as usize), |entry| entry.0).ok()?;
        Some(self.sorted[at].1.into())
    }
}
