//! serde adapters for fixed-size arrays of any length; serde's own impls stop at 32.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

fn sized<T, E: Error, const N: usize>(elements: Vec<T>) -> Result<[T; N], E> {
    elements
        .try_into()
        .map_err(|elements: Vec<T>| E::invalid_length(elements.len(), &format!("{N} elements").as_str()))
}

/// For `[T; N]`.
pub mod stored_array {
    use super::{Deserialize, Deserializer, Serialize, Serializer, sized};

    /// Writes a sequence.
    pub fn serialize<T: Serialize, S: Serializer, const N: usize>(
        array: &[T; N],
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(array)
    }

    /// Reads a sequence of the right length.
    pub fn deserialize<'de, T: Deserialize<'de>, D: Deserializer<'de>, const N: usize>(
        deserializer: D,
    ) -> Result<[T; N], D::Error> {
        sized(Vec::deserialize(deserializer)?)
    }
}

/// For `[[T; N]; M]`.
pub mod stored_arrays {
    use super::{Deserialize, Deserializer, Serialize, Serializer, sized};

    /// Writes a sequence of rows.
    pub fn serialize<T: Serialize, S: Serializer, const M: usize, const N: usize>(
        rows: &[[T; N]; M],
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(rows.iter().map(<[T; N]>::as_slice))
    }

    /// Reads a sequence of rows of the right lengths.
    pub fn deserialize<'de, T: Deserialize<'de>, D: Deserializer<'de>, const M: usize, const N: usize>(
        deserializer: D,
    ) -> Result<[[T; N]; M], D::Error> {
        sized(Vec::<Vec<T>>::deserialize(deserializer)?.into_iter().map(sized).collect::<Result<_, _>>()?)
    }
}
