//! How numbers and their containers go through serde.
//!
//! JSON has no infinity and no NaN, so text formats get `"inf"`, `"-inf"` and `"NaN"`. Arrays are sequences, since
//! serde's own impls stop at 32.

use std::fmt;
use std::marker::PhantomData;

use nalgebra::DMatrix;
use nalgebra_sparse::CsrMatrix;
use serde::de::{DeserializeOwned, Error, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Array, Table};
use crate::Real;

/// Writes a field.
pub fn serialize<V: Storable, S: Serializer>(value: &V, serializer: S) -> Result<S::Ok, S::Error> {
    value.to_form().serialize(serializer)
}

/// Reads a field.
pub fn deserialize<'de, V: Storable, D: Deserializer<'de>>(deserializer: D) -> Result<V, D::Error> {
    V::from_form(V::Form::deserialize(deserializer)?).map_err(D::Error::custom)
}

/// Reads a field of numbers that might have been left out.
pub fn present<'de, V: Storable, D: Deserializer<'de>>(deserializer: D) -> Result<Option<V>, D::Error> {
    deserialize(deserializer).map(Some)
}

/// The same for any other field.
pub fn present_plain<'de, V: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<V>, D::Error> {
    V::deserialize(deserializer).map(Some)
}

/// Reads a model's fields. Beside one that is left out, an unknown field is likely to be its misspelling.
pub fn fields<'de, V: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
    has_gaps: impl Fn(&V) -> bool,
) -> Result<V, D::Error> {
    let mut unknown = None;
    let stored = serde_ignored::deserialize(deserializer, |path| unknown = Some(path.to_string()))?;
    match unknown.filter(|_| has_gaps(&stored)) {
        Some(name) => {
            Err(D::Error::custom(format!("unknown field `{name}`, while others are left to their defaults")))
        }
        None => Ok(stored),
    }
}

/// A number, or a container of them.
#[allow(missing_docs)]
pub trait Storable: Sized {
    type Form: Serialize + DeserializeOwned;

    fn to_form(&self) -> Self::Form;
    fn from_form(form: Self::Form) -> Result<Self, String>;
}

/// A number as it is stored.
#[derive(Clone, Debug, PartialEq)]
pub struct Scalar<T>(T);

fn is_single<T>() -> bool {
    size_of::<T>() == size_of::<f32>()
}

impl<T: Real> Serialize for Scalar<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.wide() {
            value if !value.is_finite() && serializer.is_human_readable() => serializer.collect_str(&value),
            value if is_single::<T>() => serializer.serialize_f32(value as f32),
            value => serializer.serialize_f64(value),
        }
    }
}

struct AnyNumber<T>(PhantomData<T>);

impl<T: Real> Visitor<'_> for AnyNumber<T> {
    type Value = Scalar<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"a number, "inf", "-inf" or "NaN""#)
    }

    fn visit_f64<E>(self, value: f64) -> Result<Self::Value, E> {
        Ok(Scalar(T::of(value)))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Self::Value, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Self::Value, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
        let value = text.parse().map_err(|_| E::invalid_value(serde::de::Unexpected::Str(text), &self))?;
        self.visit_f64(value)
    }

    /// Format 1 has `null` for any number that is not finite.
    fn visit_unit<E: Error>(self) -> Result<Self::Value, E> {
        self.visit_f64(f64::NAN)
    }
}

impl<'de, T: Real> Deserialize<'de> for Scalar<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match (deserializer.is_human_readable(), is_single::<T>()) {
            (true, _) => deserializer.deserialize_any(AnyNumber(PhantomData)),
            (false, true) => deserializer.deserialize_f32(AnyNumber(PhantomData)),
            (false, false) => deserializer.deserialize_f64(AnyNumber(PhantomData)),
        }
    }
}

macro_rules! storable {
    ($([$($generics:tt)*] $container:ty => $form:ty, |$this:ident| $to:expr, |$stored:pat_param| $from:expr;)*) => {$(
        impl<$($generics)*> Storable for $container {
            type Form = $form;

            fn to_form(&self) -> Self::Form {
                let $this = self;
                $to
            }

            fn from_form($stored: Self::Form) -> Result<Self, String> {
                $from
            }
        }
    )*};
}

fn all_from_forms<V: Storable>(forms: Vec<V::Form>) -> Result<Vec<V>, String> {
    forms.into_iter().map(V::from_form).collect()
}

/// The fields that nalgebra-sparse gives a CSR matrix.
#[derive(Serialize, Deserialize)]
pub struct Compressed<V> {
    nrows: usize,
    ncols: usize,
    row_offsets: Vec<usize>,
    col_indices: Vec<usize>,
    values: Vec<V>,
}

storable! {
    [T: Real] T => Scalar<T>, |this| Scalar(*this), |stored| Ok(stored.0);
    [V: Storable] Option<V> => Option<V::Form>, |this| this.as_ref().map(V::to_form), |stored| stored.map(V::from_form).transpose();
    [V: Storable] Vec<V> => Vec<V::Form>, |this| this.iter().map(V::to_form).collect(), |stored| all_from_forms(stored);
    [V: Storable, const N: usize] [V; N] => Vec<V::Form>, |this| this.iter().map(V::to_form).collect(),
        |stored| all_from_forms(stored)?.try_into().map_err(|list: Vec<V>| format!("invalid length {}, expected {N} elements", list.len()));
    [T: Real] DMatrix<T> => DMatrix<Scalar<T>>, |this| this.map(Scalar), |stored| Ok(stored.map(|entry| entry.0));
    [T: Real, const R: usize] Array<T, R> => Array<Scalar<T>, R>, |this| this.map(|&entry| Scalar(entry)), |stored| Ok(stored.map(|entry| entry.0));
    [T: Real, const R: usize] Table<T, R> => Table<Scalar<T>, R>, |this| this.map(|&entry| Scalar(entry)), |stored| Ok(stored.map(|entry| entry.0));
    [T: Real] CsrMatrix<T> => Compressed<Scalar<T>>,
        |this| Compressed {
            nrows: this.nrows(),
            ncols: this.ncols(),
            row_offsets: this.row_offsets().to_vec(),
            col_indices: this.col_indices().to_vec(),
            values: this.values().iter().copied().map(Scalar).collect(),
        },
        |stored| checked_matrix(stored);
}

fn checked_matrix<T: Real>(stored: Compressed<Scalar<T>>) -> Result<CsrMatrix<T>, String> {
    let Compressed { nrows, ncols, row_offsets, col_indices, values } = stored;
    // nalgebra-sparse would panic on these.
    if nrows == usize::MAX || row_offsets.iter().any(|&offset| offset > col_indices.len()) {
        return Err("the sparse matrix's offsets do not fit its entries".to_owned());
    }
    CsrMatrix::try_from_csr_data(nrows, ncols, row_offsets, col_indices, all_from_forms(values)?)
        .map_err(|error| error.to_string())
}
