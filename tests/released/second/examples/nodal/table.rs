//! A CSV file as a spreadsheet saves it, read by the titles of its columns.

use std::path::Path;

use csv::{ReaderBuilder, StringRecord, Trim};
use encoding_rs::UTF_8;
use unicode_normalization::UnicodeNormalization;

/// The wanted cells of one line.
pub struct Row<const N: usize> {
    pub cells: [String; N],
    place: String,
    delimiter: u8,
}

impl<const N: usize> Row<N> {
    pub fn fault(&self, what: &str) -> String {
        format!("{}: {what}", self.place)
    }

    /// Where commas do not separate cells, they may be decimal commas.
    pub fn number(&self, column: usize) -> Result<f64, String> {
        let cell = &self.cells[column];
        let could_group =
            |mark: char| cell.rsplit_once(mark).is_some_and(|(whole, rest)| rest.len() == 3 && whole != "0");
        if self.delimiter != b',' && (could_group(',') || could_group('.')) {
            return Err(
                self.fault(&format!("`{cell}` may be in thousands; write it without grouping, or add a 0"))
            );
        }
        let plain = if self.delimiter == b',' { cell.clone() } else { cell.replace(',', ".") };
        let number = plain.replace('−', "-").parse().ok().filter(|number: &f64| !number.is_nan());
        number.ok_or_else(|| self.fault(&format!("`{cell}` is no plain number, such as 1250.5")))
    }
}

pub fn read<const N: usize>(path: &Path, titles: [&str; N]) -> Result<Vec<Row<N>>, String> {
    let bytes = std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
    parse(&path.display().to_string(), &bytes, titles)
}

/// Lines above the titles and empty lines are skipped.
pub fn parse<const N: usize>(name: &str, bytes: &[u8], titles: [&str; N]) -> Result<Vec<Row<N>>, String> {
    // A byte-order mark overrides the encoding.
    let (text, _, is_damaged) = UTF_8.decode(bytes);
    if is_damaged || text.contains('\0') {
        return Err(format!("{name} is in an unknown encoding; save it as \"CSV UTF-8\""));
    }
    // Files from different systems spell the same accented name in different ways.
    let text: String = text.replace("\r\n", "\n").replace('\r', "\n").nfc().collect();
    for delimiter in *b",;\t|" {
        let mut format = ReaderBuilder::new();
        format.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
        let mut records = format.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
        let Some((header, columns)) =
            records.find_map(|line| find_columns(&line, titles).map(|at| (line, at)))
        else {
            continue;
        };
        let rows = records.filter(|line| line.iter().any(|cell| !cell.is_empty())).map(|line| {
            let place = format!("{name}, line {}", line.position().map_or(0, csv::Position::line));
            let row =
                Row { cells: columns.map(|at| line.get(at).unwrap_or("").to_owned()), place, delimiter };
            if line.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
                return Err(row.fault("there are more cells than titles"));
            }
            match row.cells.iter().position(String::is_empty) {
                Some(at) => Err(row.fault(&format!("`{}` is empty", titles[at]))),
                None => Ok(row),
            }
        });
        return rows.collect();
    }
    Err(format!("{name} has no line with each of the titles {} once", titles.join(", ")))
}

fn find_columns<const N: usize>(line: &StringRecord, titles: [&str; N]) -> Option<[usize; N]> {
    let mut columns = [0; N];
    for (column, title) in columns.iter_mut().zip(titles) {
        let mut matches = line.iter().enumerate().filter(|(_, cell)| cell.eq_ignore_ascii_case(title));
        *column = matches.next().filter(|_| matches.next().is_none())?.0;
    }
    Some(columns)
}

#[test]
fn a_spreadsheet_in_another_locale_gives_the_same_numbers() {
    let text = "\u{feff}Winter peak;\r\n;\r\nDemand ;Bus\r\n20,5; Ba\u{30a}stad\r\n;\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        let rows = parse("f", bytes, ["bus", "demand"]).unwrap();
        assert_eq!((rows.len(), &rows[0].cells[0][..], rows[0].number(1)), (1, "Båstad", Ok(20.5)));
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    let files: [(&[u8], &str); 4] = [
        (b"bus;demand\nLund;1.250", "line 2: `1.250` may be in thousands"),
        (b"bus,demand\nLund,20,5", "more cells"),
        (b"bus,demand\nLund,", "`demand` is empty"),
        (b"bus,demand\nMalm\xf6,1", "UTF-8"),
    ];
    for (bytes, message) in files {
        let error = parse("f", bytes, ["bus", "demand"]).and_then(|rows| rows[0].number(1)).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}
