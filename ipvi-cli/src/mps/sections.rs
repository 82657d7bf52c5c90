//! The sections of an MPS file.

use super::fields::Form;
use super::quadratic::Listing;
use super::reader::Reader;
use crate::input::{self, quoted};
use crate::program::Program;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    /// The Q of ½ xᵀQx.
    Halved(Listing),
    /// The Q of xᵀQx in a row.
    RowMatrix,
    Unsupported(&'static str),
    End,
}

impl Section {
    pub fn listing(self) -> Listing {
        if let Self::Halved(listing) = self { listing } else { Listing::Whole }
    }

    fn named(word: &str) -> Option<Self> {
        Some(match word.to_ascii_uppercase().as_str() {
            "NAME" => Self::Name,
            "OBJSENSE" | "OBJSENS" => Self::Sense,
            "OBJNAME" => Self::ObjectiveName,
            "ROWS" => Self::Rows,
            "COLUMNS" => Self::Columns,
            "RHS" => Self::RightSides,
            "RANGES" => Self::Ranges,
            "BOUNDS" => Self::Bounds,
            "QUADOBJ" | "QSECTION" => Self::Halved(Listing::Triangle),
            "QMATRIX" => Self::Halved(Listing::Whole),
            "QCMATRIX" => Self::RowMatrix,
            "CSECTION" => {
                Self::Unsupported("CSECTION is not read; write a cone as x² + y² − t² ≤ 0 in QCMATRIX")
            }
            "SOS" | "SETS" | "INDICATORS" => {
                Self::Unsupported("discrete constraints are outside the problems that ipvi solves")
            }
            "ENDATA" => Self::End,
            _ => return None,
        })
    }
}

/// The program, or a line number and what is wrong there.
pub fn read(text: &str, form: Form) -> Result<Program, (usize, String)> {
    let (mut reader, mut section, mut fields, mut last) = (Reader::default(), None, Vec::new(), 1);
    for (number, line) in (1..).zip(input::lines(text)) {
        if section.is_none() {
            reader.note_writer(line);
        }
        let Some(first) = line
            .split_whitespace()
            .next()
            .filter(|first| !line.starts_with('*') && (section.is_some() || !first.starts_with('*')))
        else {
            continue;
        };
        (last, reader.line) = (number, number);
        let rest = line.trim_start()[first.len()..].trim();
        let words = rest.split_whitespace().take(3).count();
        // In the free form a data line may start in column 1 with a name such as RHS.
        let is_heading = |heading: &Section| match heading {
            Section::Name => {
                matches!(section, None | Some(Section::Sense | Section::ObjectiveName))
                    && (words > 0 || !line.starts_with(char::is_whitespace) || section.is_none())
            }
            Section::Sense | Section::ObjectiveName | Section::Halved(_) | Section::RowMatrix => words <= 1,
            Section::Unsupported(_) => words == 0 || !line.starts_with(char::is_whitespace),
            _ => words == 0,
        };
        let result = match (Section::named(first).filter(is_heading), section) {
            (Some(Section::End), _) => return reader.finish(),
            (Some(heading), _) => reader.heading(*section.insert(heading), rest),
            (None, Some(current @ (Section::Sense | Section::ObjectiveName))) => {
                reader.heading(current, line.trim())
            }
            (None, Some(current))
                if current != Section::Name && (words > 0 || line.starts_with(char::is_whitespace)) =>
            {
                form.split(line, &mut fields).and_then(|()| reader.data(current, &fields))
            }
            (None, _) => Err(format!("expected a section such as ROWS, not {}", quoted(first))),
        };
        result.map_err(|message| (number, message))?;
    }
    Err((
        last,
        if section.is_none() {
            "the file is empty"
        } else {
            "the file ends without ENDATA, so it may be cut short"
        }
        .to_owned(),
    ))
}
