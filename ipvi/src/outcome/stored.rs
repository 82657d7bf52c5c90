//! A point through serde.
//!
//! Format 2 is format 1 with an appendix, if there is anything to put in one. A binary format does not say how many
//! fields there are, so the appendix is announced by a character after the last variable's name.

use std::fmt;
use std::sync::Arc;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Point, Record};
use crate::problem::captions::{Caption, Labels, Tuples};
use crate::problem::names::Names;
use crate::problem::terms::Details;

const ANNOUNCEMENT: char = '\u{2}';
const FIELDS: [&str; 13] = [
    "variable_names",
    "constraint_names",
    "values",
    "multipliers",
    "bounds",
    "active",
    "solved",
    "objective",
    "residual",
    "iterations",
    "history",
    "timings",
    "appendix",
];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Appendix {
    details: Details,
    /// Each comes after those that it uses.
    captions: Vec<StoredCaption>,
    /// For the variables, constraints, expressions and payoffs: a family, and its axes' places in `captions`.
    axes: [Vec<(usize, Vec<usize>)>; 4],
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum StoredCaption {
    Plain,
    Labels { name: String, texts: Vec<String> },
    Tuples { places: Vec<usize>, parts: Vec<usize> },
}

fn all_names(record: &mut Record) -> [&mut Names; 4] {
    let Record { variable_names, constraint_names, details, .. } = record;
    [variable_names, constraint_names, &mut details.expressions, &mut details.payoffs]
}

impl Appendix {
    /// `known` are the captions stored so far, which many families share.
    fn place_of(&mut self, caption: &Caption, known: &mut Vec<Caption>) -> usize {
        let is_same = |other: &Caption| match (caption, other) {
            (Caption::Labels(a), Caption::Labels(b)) => Arc::ptr_eq(a, b),
            (Caption::Tuples(a), Caption::Tuples(b)) => Arc::ptr_eq(a, b),
            pair => matches!(pair, (Caption::Plain, Caption::Plain)),
        };
        known.iter().position(is_same).unwrap_or_else(|| {
            let stored = match caption {
                Caption::Plain => StoredCaption::Plain,
                Caption::Labels(labels) => {
                    StoredCaption::Labels { name: labels.name.clone(), texts: labels.texts.clone() }
                }
                Caption::Tuples(tuples) => StoredCaption::Tuples {
                    places: tuples.places.iter().map(|place| self.place_of(place, known)).collect(),
                    parts: tuples.parts.clone(),
                },
            };
            self.captions.push(stored);
            known.push(caption.clone());
            known.len() - 1
        })
    }

    fn of(record: &mut Record) -> Option<Self> {
        let (mut appendix, mut known) =
            (Self { details: record.details.clone(), ..Self::default() }, Vec::new());
        for (list, names) in all_names(record).into_iter().enumerate() {
            for (family, captions) in &names.captions {
                let places = captions.iter().map(|caption| appendix.place_of(caption, &mut known)).collect();
                appendix.axes[list].push((*family, places));
            }
        }
        (!(known.is_empty() && appendix.details.values.is_empty())).then_some(appendix)
    }

    /// `None` if it does not fit together.
    fn apply(self, record: &mut Record) -> Option<()> {
        let mut captions: Vec<Caption> = Vec::new();
        let chosen = |captions: &[Caption], places: &[usize]| -> Option<Vec<Caption>> {
            places.iter().map(|&place| captions.get(place).cloned()).collect()
        };
        for stored in self.captions {
            captions.push(match stored {
                StoredCaption::Plain => Caption::Plain,
                StoredCaption::Labels { name, texts } => Caption::Labels(Arc::new(Labels { name, texts })),
                StoredCaption::Tuples { places, parts } => {
                    Caption::Tuples(Arc::new(Tuples { places: chosen(&captions, &places)?, parts }))
                }
            });
        }
        record.details = self.details;
        for (names, axes) in all_names(record).into_iter().zip(self.axes) {
            for (family, places) in axes {
                names.captions.push((family, chosen(&captions, &places)?.into()));
            }
        }
        Some(())
    }
}

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut record = Record::clone(&self.0);
        record.appendix = Appendix::of(&mut record);
        record.variable_names.text.extend(record.appendix.as_ref().map(|_| ANNOUNCEMENT));
        record.serialize(serializer)
    }
}

/// The first few elements of a sequence.
struct Leading<'a, A>(&'a mut A, usize);

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Leading<'_, A> {
    type Error = A::Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, A::Error> {
        let Some(left) = self.1.checked_sub(1) else { return Ok(None) };
        self.1 = left;
        self.0.next_element_seed(seed)
    }
}

struct EitherFormat;

impl<'de> Visitor<'de> for EitherFormat {
    type Value = Record;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a point")
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Record, A::Error> {
        Record::deserialize(MapAccessDeserializer::new(fields))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Record, A::Error> {
        let mut record =
            Record::deserialize(SeqAccessDeserializer::new(Leading(&mut fields, FIELDS.len() - 1)))?;
        if record.variable_names.text.ends_with(ANNOUNCEMENT) {
            record.appendix = fields.next_element()?.flatten();
        }
        Ok(record)
    }
}

fn is_consistent(record: &mut Record) -> bool {
    all_names(record).iter().all(|names| names.is_consistent()) && {
        let Details { expressions, payoffs, values, owners } = &record.details;
        let items = record.variable_names.len().saturating_add(record.constraint_names.len());
        [record.values.len(), record.multipliers.len(), record.bounds.len(), record.active.len()]
            == [items; 4]
            && values.len() == expressions.len().saturating_add(payoffs.len())
            && owners.iter().all(|owned| (owned.1 as usize) < payoffs.len())
    }
}

impl<'de> Deserialize<'de> for Point {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut record = deserializer.deserialize_struct("Record", &FIELDS, EitherFormat)?;
        let is_whole = record.appendix.take().is_none_or(|appendix| {
            record.variable_names.text.pop();
            appendix.apply(&mut record).is_some()
        });
        if is_whole && is_consistent(&mut record) {
            Ok(Self(Arc::new(record)))
        } else {
            Err(D::Error::custom("the point's names and values do not match"))
        }
    }
}
