//! The letters, integers and reals of an `.nl` file, in either encoding.

use crate::input::{self, quoted};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

pub type Read<T = ()> = Result<T, String>;

const CUT_SHORT: &str = "the file ends too early, so it may be cut short";

pub struct Tokens<'a> {
    bytes: &'a [u8],
    at: usize,
    pub encoding: Encoding,
}

fn ends_line(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

impl<'a> Tokens<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, encoding: Encoding::Text }
    }

    /// Where reading has got to, for a message.
    pub fn place(&self) -> String {
        let read = &self.bytes[..self.at];
        let line_end = if self.bytes.contains(&b'\n') { b'\n' } else { b'\r' };
        match self.encoding {
            Encoding::Text => {
                format!("line {}", 1 + read.trim_ascii_end().iter().filter(|&&byte| byte == line_end).count())
            }
            _ => format!("byte {}", self.at),
        }
    }

    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.at
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let taken = &rest[..rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// Skips blanks, line ends and comments.
    fn skip_space(&mut self) {
        while self.encoding == Encoding::Text {
            self.take_while(|byte| byte.is_ascii_whitespace() || byte == 0x1a);
            if self.bytes.get(self.at) != Some(&b'#') {
                break;
            }
            self.take_while(|byte| !ends_line(byte));
        }
    }

    /// The next line that is not blank, without its comment. Its line end is read too.
    pub fn line(&mut self) -> Read<&'a str> {
        self.skip_space();
        let content = self.take_while(|byte| !ends_line(byte) && byte != b'#');
        self.take_while(|byte| !ends_line(byte));
        for end in [b'\r', b'\n'] {
            self.at += usize::from(self.bytes.get(self.at) == Some(&end));
        }
        if content.is_empty() {
            Err(CUT_SHORT.to_owned())
        } else {
            std::str::from_utf8(content).map_err(|_| "the header is not text".to_owned())
        }
    }

    pub fn is_at_end(&mut self) -> bool {
        self.skip_space();
        self.remaining() == 0
    }

    fn bytes<const N: usize>(&mut self) -> Read<[u8; N]> {
        let mut bytes = *self.bytes[self.at..].first_chunk::<N>().ok_or(CUT_SHORT)?;
        self.at += N;
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The character that starts a segment, a node or a bound, in lower case.
    pub fn letter(&mut self) -> Read<u8> {
        self.skip_space();
        Ok(self.bytes::<1>()?[0].to_ascii_lowercase())
    }

    /// The next word on this line, parsed by `parse`.
    fn word<T>(&mut self, what: &str, parse: impl FnOnce(&str) -> Option<T>) -> Read<T> {
        self.take_while(|byte| byte == b' ' || byte == b'\t');
        match self.take_while(|byte| !byte.is_ascii_whitespace() && byte != b'#') {
            [] if self.remaining() == 0 => Err(CUT_SHORT.to_owned()),
            [] => Err(format!("expected {what} before the end of the line")),
            word => std::str::from_utf8(word)
                .ok()
                .and_then(parse)
                .ok_or_else(|| format!("expected {what}, not {}", quoted(&String::from_utf8_lossy(word)))),
        }
    }

    /// Moves on to the next line of a list.
    pub fn next_item(&mut self) {
        self.skip_space();
    }

    pub fn integer(&mut self) -> Read<i64> {
        if self.encoding == Encoding::Text {
            self.word("a whole number", |word| word.parse().ok())
        } else {
            Ok(i32::from_le_bytes(self.bytes()?).into())
        }
    }

    pub fn short(&mut self) -> Read<i64> {
        if self.encoding == Encoding::Text {
            self.integer()
        } else {
            Ok(i16::from_le_bytes(self.bytes()?).into())
        }
    }

    /// A number below `limit` that picks one of the `things`.
    pub fn index(&mut self, limit: usize, things: &str) -> Read<usize> {
        let value = self.integer()?;
        usize::try_from(value)
            .ok()
            .filter(|&index| index < limit)
            .ok_or_else(|| format!("{value} is out of range: there are {limit} {things}"))
    }

    /// The length of a list, which the rest of the file must be able to hold.
    pub fn count(&mut self) -> Read<usize> {
        let value = self.integer()?;
        usize::try_from(value)
            .ok()
            .filter(|&count| count <= self.remaining())
            .ok_or_else(|| format!("a list of {value} items cannot fit in the rest of the file"))
    }

    /// A number that may be infinite.
    pub fn limit(&mut self) -> Read<f64> {
        if self.encoding == Encoding::Text {
            return self.word("a number", input::number);
        }
        Some(f64::from_le_bytes(self.bytes()?))
            .filter(|value| !value.is_nan())
            .ok_or_else(|| "a number is NaN".to_owned())
    }

    pub fn real(&mut self) -> Read<f64> {
        self.limit().and_then(|value| {
            if value.is_finite() { Ok(value) } else { Err("a number is infinite".to_owned()) }
        })
    }

    pub fn name(&mut self) -> Read<String> {
        if self.encoding == Encoding::Text {
            return self.word("a name", |word| Some(word.to_owned()));
        }
        let len = self.count()?;
        self.at += len;
        Ok(String::from_utf8_lossy(&self.bytes[self.at - len..self.at]).into_owned())
    }
}
