//! The sections of an MPS file.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use super::fields::Form;
use super::program::{Column, Program, Row};
use crate::input::{self, quoted};

/// Many writers spell infinity as a number of this size or more.
const INFINITY: f64 = 1e20;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    /// One triangle of Q.
    Triangle,
    /// All of Q.
    Matrix,
    Unsupported(&'static str),
    End,
}

impl Section {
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
            "QUADOBJ" | "QSECTION" => Self::Triangle,
            "QMATRIX" => Self::Matrix,
            "QCMATRIX" | "CSECTION" => Self::Unsupported(
                "quadratic and conic constraints are not read from MPS files; use an .nl file",
            ),
            "SOS" | "SETS" | "INDICATORS" => {
                Self::Unsupported("discrete constraints are outside the problems that ipvi solves")
            }
            "ENDATA" => Self::End,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target {
    Objective,
    /// A further `N` row, which constrains nothing.
    Free,
    Row(usize),
}

/// A constraint as the file gives it.
struct Limits {
    kind: u8,
    right_side: f64,
    range: Option<f64>,
}

#[derive(Default)]
struct Reader<'a> {
    program: Program,
    targets: HashMap<&'a str, Target>,
    columns: HashMap<&'a str, usize>,
    limits: Vec<Limits>,
    objective: Option<&'a str>,
    /// The first named set of each section, which is the one in use.
    sets: HashMap<Section, &'a str>,
    ignored_sets: HashSet<(Section, &'a str)>,
    /// What has been given, to refuse repeats: (section, row, column).
    given: HashSet<(Section, Target, usize)>,
    has_lower: HashSet<usize>,
    in_integers: bool,
}

type Read<T = ()> = Result<T, String>;

/// The program, or a line number and what is wrong there.
pub fn read(text: &str, form: Form) -> Result<Program, (usize, String)> {
    let (mut reader, mut section, mut fields, mut last) = (Reader::default(), None, Vec::new(), 1);
    for (number, line) in (1..).zip(input::lines(text)) {
        let Some(first) = line
            .split_whitespace()
            .next()
            .filter(|first| !line.starts_with('*') && (section.is_some() || !first.starts_with('*')))
        else {
            continue;
        };
        last = number;
        let rest = line.trim_start()[first.len()..].trim();
        let words = rest.split_whitespace().take(3).count();
        // In the free form a data line may start in column 1 with a name such as RHS.
        let is_heading = |heading: &Section| match heading {
            Section::Name => section.is_none(),
            Section::Sense | Section::ObjectiveName | Section::Triangle | Section::Matrix => words <= 1,
            Section::Unsupported(_) => words == 0 || !line.starts_with(char::is_whitespace),
            _ => words == 0,
        };
        let result = match (Section::named(first).filter(is_heading), section) {
            (Some(Section::End), _) => return reader.finish().map_err(|message| (number, message)),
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

fn number(word: &str) -> Read<f64> {
    input::number(word).ok_or_else(|| format!("expected a number, not {}", quoted(word)))
}

fn coefficient(word: &str) -> Read<f64> {
    number(word).and_then(|value| {
        if value.is_finite() {
            Ok(value)
        } else {
            Err(format!("the coefficient {} is not finite", quoted(word)))
        }
    })
}

fn limit(word: &str) -> Read<f64> {
    number(word).map(|value| if value.abs() >= INFINITY { value * f64::INFINITY } else { value })
}

fn not_continuous(column: &str, what: &str) -> String {
    format!("{} is {what} variable, and ipvi solves continuous problems only", quoted(column))
}

impl<'a> Reader<'a> {
    fn heading(&mut self, section: Section, rest: &'a str) -> Read {
        match section {
            Section::Unsupported(reason) => return Err(reason.to_owned()),
            _ if rest.is_empty() => {}
            Section::Sense => {
                self.program.maximize = match rest.to_ascii_uppercase().as_str() {
                    "MAX" | "MAXIMIZE" | "MAXIMISE" => true,
                    "MIN" | "MINIMIZE" | "MINIMISE" => false,
                    _ => return Err(format!("expected MIN or MAX, not {}", quoted(rest))),
                };
            }
            Section::ObjectiveName if self.targets.is_empty() => self.objective = Some(rest),
            Section::ObjectiveName => return Err("OBJNAME must come before ROWS".to_owned()),
            Section::Triangle | Section::Matrix if self.target(rest)? != Target::Objective => {
                return Err(format!("{} is a quadratic constraint; use an .nl file for those", quoted(rest)));
            }
            _ => {}
        }
        Ok(())
    }

    fn data(&mut self, section: Section, fields: &[&'a str]) -> Read {
        match (section, fields) {
            (_, []) => Ok(()),
            (Section::Rows, &[kind, name]) => self.row(kind, name),
            (Section::Rows, _) => Err("expected a row's type and its name".to_owned()),
            (Section::Columns, &[_, marker, kind]) if marker.eq_ignore_ascii_case("'MARKER'") => {
                self.in_integers = !kind.eq_ignore_ascii_case("'INTEND'");
                Ok(())
            }
            (Section::Columns, [column, pairs @ ..]) if matches!(pairs.len(), 2 | 4) => {
                pairs.chunks(2).try_for_each(|pair| self.entry(column, pair[0], pair[1]))
            }
            (Section::Columns, _) => {
                Err("expected a column, then one or two pairs of a row and a value".to_owned())
            }
            (Section::RightSides | Section::Ranges, _) if (2..=5).contains(&fields.len()) => {
                let (set, pairs) = fields.split_at(fields.len() % 2);
                let used = self.uses_set(section, set.first().copied());
                pairs.chunks(2).try_for_each(|pair| self.side(section, used, pair[0], pair[1]))
            }
            (Section::RightSides | Section::Ranges, _) => {
                Err("expected a set's name, then one or two pairs of a row and a value".to_owned())
            }
            (Section::Bounds, [kind, rest @ ..]) => self.bound(kind, rest),
            (_, [column, pairs @ ..]) if matches!(pairs.len(), 2 | 4) => {
                pairs.chunks(2).try_for_each(|pair| self.quadratic(section, column, pair[0], pair[1]))
            }
            _ => Err("expected two columns and a value".to_owned()),
        }
    }

    fn target(&self, name: &str) -> Read<Target> {
        self.targets.get(name).copied().ok_or_else(|| format!("unknown row {}", quoted(name)))
    }

    fn column(&self, name: &str) -> Read<usize> {
        self.columns.get(name).copied().ok_or_else(|| format!("unknown column {}", quoted(name)))
    }

    fn once(&mut self, key: (Section, Target, usize), what: impl FnOnce() -> String) -> Read {
        if key.1 == Target::Free || self.given.insert(key) {
            Ok(())
        } else {
            Err(format!("{} is given twice", what()))
        }
    }

    fn row(&mut self, kind: &str, name: &'a str) -> Read {
        let target = match kind.to_ascii_uppercase().as_bytes() {
            b"N" if *self.objective.get_or_insert(name) == name => Target::Objective,
            b"N" => Target::Free,
            &[kind @ (b'E' | b'L' | b'G')] => {
                self.limits.push(Limits { kind, right_side: 0.0, range: None });
                self.program.rows.push(Row {
                    name: name.to_owned(),
                    lower: 0.0,
                    upper: 0.0,
                    entries: Vec::new(),
                });
                Target::Row(self.limits.len() - 1)
            }
            _ => return Err(format!("a row's type is N, E, L or G, not {}", quoted(kind))),
        };
        self.targets
            .insert(name, target)
            .map_or(Ok(()), |_| Err(format!("the row {} is declared twice", quoted(name))))
    }

    fn entry(&mut self, name: &'a str, row: &str, value: &str) -> Read {
        if self.in_integers {
            return Err(not_continuous(name, "an integer"));
        }
        let column = match self.columns.entry(name) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                self.program.columns.push(Column {
                    name: name.to_owned(),
                    lower: 0.0,
                    upper: f64::INFINITY,
                    cost: 0.0,
                    quadratic: Vec::new(),
                });
                *new.insert(self.program.columns.len() - 1)
            }
        };
        let (target, value) = (self.target(row)?, coefficient(value)?);
        self.once((Section::Columns, target, column), || {
            format!("the entry of {} in {}", quoted(name), quoted(row))
        })?;
        match target {
            Target::Objective => self.program.columns[column].cost = value,
            Target::Row(row) if value != 0.0 => self.program.rows[row].entries.push((column, value)),
            _ => {}
        }
        Ok(())
    }

    fn uses_set(&mut self, section: Section, set: Option<&'a str>) -> bool {
        let Some(set) = set else { return true };
        let first = *self.sets.entry(section).or_insert(set);
        if first != set && self.ignored_sets.insert((section, set)) {
            self.program.warnings.push(format!(
                "the set {} is ignored, since {} comes first in its section",
                quoted(set),
                quoted(first)
            ));
        }
        first == set
    }

    fn side(&mut self, section: Section, used: bool, row: &str, word: &str) -> Read {
        let (target, value) = (self.target(row)?, limit(word)?);
        if !used {
            return Ok(());
        }
        self.once((section, target, 0), || format!("the value for {}", quoted(row)))?;
        match (section, target) {
            (Section::RightSides, Target::Objective) => self.program.constant = -coefficient(word)?,
            (Section::RightSides, Target::Row(row)) => self.limits[row].right_side = value,
            (_, Target::Row(row)) => self.limits[row].range = Some(value),
            _ => {}
        }
        Ok(())
    }

    fn bound(&mut self, kind: &str, fields: &[&'a str]) -> Read {
        let upper_case = kind.to_ascii_uppercase();
        let needs_value = !matches!(upper_case.as_str(), "FR" | "MI" | "PL" | "BV");
        let (set, name, value) = match *fields {
            [name] if !needs_value => (None, name, 0.0),
            [set, name]
                if !needs_value && (self.columns.contains_key(name) || input::number(name).is_none()) =>
            {
                (Some(set), name, 0.0)
            }
            [name, value] => (None, name, limit(value)?),
            [set, name, value] => (Some(set), name, limit(value)?),
            _ => return Err("expected a bound's type, a set's name, a column and a value".to_owned()),
        };
        let (index, used) = (self.column(name)?, self.uses_set(Section::Bounds, set));
        let column = &mut self.program.columns[index];
        let (lower, upper) = match upper_case.as_str() {
            "LO" => (Some(value), None),
            // By convention a negative upper bound does away with the default lower bound of 0.
            "UP" => {
                ((value < 0.0 && !self.has_lower.contains(&index)).then_some(f64::NEG_INFINITY), Some(value))
            }
            "FX" => (Some(value), Some(value)),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            "BV" | "LI" | "UI" => return Err(not_continuous(name, "an integer")),
            "SC" | "SI" => return Err(not_continuous(name, "a semi-continuous")),
            _ => return Err(format!("a bound's type is LO, UP, FX, FR, MI or PL, not {}", quoted(kind))),
        };
        if used {
            (column.lower, column.upper) = (lower.unwrap_or(column.lower), upper.unwrap_or(column.upper));
            self.has_lower.extend(lower.map(|_| index));
        }
        Ok(())
    }

    fn quadratic(&mut self, section: Section, first: &str, second: &str, value: &str) -> Read {
        let (i, j, value) = (self.column(first)?, self.column(second)?, coefficient(value)?);
        let (row, column) = if section == Section::Triangle { (i.min(j), i.max(j)) } else { (i, j) };
        self.once((Section::Matrix, Target::Row(row), column), || {
            format!("the quadratic entry of {} and {}", quoted(first), quoted(second))
        })?;
        // Halving each entry of the full matrix makes Q symmetric without changing xᵀQx.
        let value = if section == Section::Matrix && i != j { value / 2.0 } else { value };
        if value != 0.0 {
            self.program.columns[i].quadratic.push((j, value));
            self.program.columns[j].quadratic.extend((i != j).then_some((i, value)));
        }
        Ok(())
    }

    fn finish(mut self) -> Read<Program> {
        if let Some(name) = self.objective.filter(|name| self.targets.get(name) != Some(&Target::Objective)) {
            return Err(format!("the objective {} is not an N row", quoted(name)));
        }
        if self.program.columns.is_empty() {
            return Err("the file has no columns".to_owned());
        }
        for (row, &Limits { kind, right_side, range }) in self.program.rows.iter_mut().zip(&self.limits) {
            let below =
                |width: Option<f64>| width.map_or(f64::NEG_INFINITY, |width| right_side - width.abs());
            let above = |width: Option<f64>| width.map_or(f64::INFINITY, |width| right_side + width.abs());
            (row.lower, row.upper) = match (kind, range) {
                (b'L', _) => (below(range), right_side),
                (b'G', _) => (right_side, above(range)),
                (_, Some(width)) if width < 0.0 => (below(range), right_side),
                _ => (right_side, above(range.or(Some(0.0)))),
            };
        }
        Ok(self.program)
    }
}
