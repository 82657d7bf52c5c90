//! MPS and QPS files.

mod fields;
mod quadratic;
mod reader;
mod sections;

use crate::program::Program;
use fields::Form;

/// Reads the free form or, failing that, the fixed form, in which names may hold spaces.
pub fn read(text: &str) -> Result<Program, String> {
    sections::read(text, Form::Free).or_else(|free| {
        // The reading that got further is the one that the file's author meant.
        sections::read(text, Form::Fixed)
            .map_err(|fixed| if fixed.0 > free.0 { fixed } else { free })
            .map_err(|(line, message)| format!("line {line}: {message}"))
    })
}
