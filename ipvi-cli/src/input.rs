//! Files as users save them: gzip, encodings, line ends and the spellings of numbers.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

/// The most that a file may hold, after decompression.
const MAX_BYTES: u64 = 2 << 30;
/// A gzip file may expand to this size freely, and beyond it by [`MAX_EXPANSION`] times what has been read.
const FREE_BYTES: usize = 16 << 20;
const MAX_EXPANSION: usize = 100;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

fn too_large() -> String {
    format!("the file holds more than the limit of {} GiB", MAX_BYTES >> 30)
}

/// The file's content: decompressed, without a byte-order mark, and in UTF-8 if it was in UTF-16.
pub fn read(path: &Path) -> Result<Vec<u8>, String> {
    let cannot_read = |error: std::io::Error| format!("cannot be read: {error}");
    let file = File::open(path).map_err(cannot_read)?;
    if file.metadata().map_err(cannot_read)?.len() > MAX_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    if file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(cannot_read)? as u64 > MAX_BYTES {
        return Err(too_large());
    }
    Ok(without_byte_order_mark(if bytes.starts_with(&GZIP_MAGIC) { decompress(&bytes)? } else { bytes }))
}

fn decompress(compressed: &[u8]) -> Result<Vec<u8>, String> {
    let (mut decoder, mut bytes) = (MultiGzDecoder::new(compressed), Vec::new());
    while (&mut decoder)
        .take(1 << 20)
        .read_to_end(&mut bytes)
        .map_err(|error| format!("the gzip data are damaged or cut short: {error}"))?
        > 0
    {
        let consumed = compressed.len() - decoder.get_ref().len();
        if bytes.len() > FREE_BYTES.max(consumed.saturating_mul(MAX_EXPANSION)) {
            return Err(format!(
                "the gzip data expand more than {MAX_EXPANSION} times, which no model does; decompress the file first if it is one"
            ));
        }
        if bytes.len() as u64 > MAX_BYTES {
            return Err(too_large());
        }
    }
    Ok(bytes)
}

fn without_byte_order_mark(mut bytes: Vec<u8>) -> Vec<u8> {
    let (skip, unit): (usize, fn([u8; 2]) -> u16) = match bytes[..] {
        [0xef, 0xbb, 0xbf, ..] => return bytes.split_off(3),
        [0xff, 0xfe, ..] => (2, u16::from_le_bytes),
        [0xfe, 0xff, ..] => (2, u16::from_be_bytes),
        [1..=0x7f, 0, 1..=0x7f, 0, ..] => (0, u16::from_le_bytes),
        [0, 1..=0x7f, 0, 1..=0x7f, ..] => (0, u16::from_be_bytes),
        _ => return bytes,
    };
    let units = bytes[skip..].as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units)
        .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect::<String>()
        .into_bytes()
}

/// The bytes as UTF-8 or else as Latin-1, which keeps different names different.
pub fn text(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), Cow::Borrowed)
}

/// The lines of `text`, whichever line ends it uses.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(if text.contains('\n') { '\n' } else { '\r' }).map(str::trim_end)
}

/// A number, with `E` or Fortran's `D` before its exponent. NaN is not one.
pub fn number(word: &str) -> Option<f64> {
    let value: f64 = word.parse().or_else(|_| word.replace(['D', 'd'], "e").parse()).ok()?;
    (!value.is_nan()).then_some(value)
}

/// A word of the file, cut short and made printable for a message.
pub fn quoted(word: &str) -> String {
    const SHOWN: usize = 60;
    let shown: String = word
        .chars()
        .take(SHOWN)
        .map(|character| if character.is_control() { '?' } else { character })
        .collect();
    format!("`{shown}{}`", if word.chars().nth(SHOWN).is_some() { "…" } else { "" })
}

/// The path without `.gz`.
pub fn uncompressed_path(path: &Path) -> std::path::PathBuf {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
        path.with_extension("")
    } else {
        path.to_owned()
    }
}

/// The extension before `.gz`, in lower case.
pub fn extension(path: &Path) -> Option<String> {
    Some(uncompressed_path(path).extension()?.to_str()?.to_ascii_lowercase())
}

/// Whether this is an `.nl` file, by its extension or else by its first line.
pub fn is_nl(path: &Path, bytes: &[u8]) -> bool {
    match extension(path).as_deref() {
        Some("nl") => true,
        Some("lp" | "mps" | "qps") => false,
        _ => matches!(bytes.trim_ascii_start(), [b'g' | b'b' | b'G' | b'B', b'0'..=b'9', ..]),
    }
}
