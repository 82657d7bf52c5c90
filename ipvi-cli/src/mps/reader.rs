//! What the lines of each section say.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::quadratic::{Listing, Matrix};
use super::sections::Section;
use crate::input::{self, quoted};
use crate::program::{Column, Program, Row, as_limit};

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
pub struct Reader<'a> {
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
    /// A bound has replaced an earlier one.
    has_replaced_bound: bool,
    in_integers: bool,
    pub line: usize,
    is_pyomos: bool,
    /// The columns that COLUMNS leaves out, each with its first line and whether a quadratic section names it.
    undeclared: BTreeMap<usize, (usize, bool)>,
    /// The quadratic sections.
    matrices: Vec<(Section, Target, usize, Matrix)>,
}

type Read<T = ()> = Result<T, String>;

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
    number(word).map(as_limit)
}

fn not_continuous(column: &str, what: &str) -> String {
    format!("{} is {what} variable, and ipvi solves continuous problems only", quoted(column))
}

impl<'a> Reader<'a> {
    pub fn heading(&mut self, section: Section, rest: &'a str) -> Read {
        match section {
            Section::Unsupported(reason) => return Err(reason.to_owned()),
            Section::Halved(_) | Section::RowMatrix => {
                let target = if rest.is_empty() && section != Section::RowMatrix {
                    Target::Objective
                } else {
                    self.target(rest)?
                };
                self.once((Section::RowMatrix, target, 0), || "this quadratic section".to_owned())?;
                self.matrices.push((section, target, self.line, Matrix::default()));
            }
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
            _ => {}
        }
        Ok(())
    }

    pub fn data(&mut self, section: Section, fields: &[&'a str]) -> Read {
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

    fn column(&mut self, name: &'a str) -> usize {
        *self.columns.entry(name).or_insert_with(|| {
            self.program.columns.push(Column::named(name));
            self.program.columns.len() - 1
        })
    }

    /// A column that is named after COLUMNS. One that is only in quadratic terms has no entry there.
    fn later_column(&mut self, name: &'a str, is_quadratic: bool) -> usize {
        if !self.columns.contains_key(name) {
            self.undeclared.insert(self.program.columns.len(), (self.line, false));
        }
        let column = self.column(name);
        self.undeclared.entry(column).and_modify(|known| known.1 |= is_quadratic);
        column
    }

    /// PuLP keeps the sense in a comment, and Pyomo signs its files.
    pub fn note_writer(&mut self, line: &str) {
        let comment = line
            .trim_start()
            .strip_prefix('*')
            .unwrap_or_default()
            .replace([' ', '\t'], "")
            .to_ascii_uppercase();
        self.program.maximize |= comment.starts_with("SENSE:MAX");
        self.is_pyomos |= comment.starts_with("SOURCE:PYOMO");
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
                self.program.rows.push(Row { name: name.to_owned(), ..Row::default() });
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
        let column = self.column(name);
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
        let (index, used) = (self.later_column(name, false), self.uses_set(Section::Bounds, set));
        let column = &mut self.program.columns[index];
        let (lower, upper) = match upper_case.as_str() {
            "LO" => (Some(value), None),
            "UP" => (None, Some(value)),
            "FX" => (Some(value), Some(value)),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            "BV" | "LI" | "UI" => return Err(not_continuous(name, "an integer")),
            "SC" | "SI" => return Err(not_continuous(name, "a semi-continuous")),
            _ => return Err(format!("a bound's type is LO, UP, FX, FR, MI or PL, not {}", quoted(kind))),
        };
        if used {
            let replaces = lower
                .is_some_and(|lower| lower != column.lower && self.has_lower.contains(&index))
                || upper.is_some_and(|upper| upper != column.upper && column.upper.is_finite());
            if replaces && !std::mem::replace(&mut self.has_replaced_bound, true) {
                self.program.warnings.push(format!(
                    "line {}: this bound of {} replaces an earlier one; some readers keep the first",
                    self.line,
                    quoted(name)
                ));
            }
            (column.lower, column.upper) = (lower.unwrap_or(column.lower), upper.unwrap_or(column.upper));
            self.has_lower.extend(lower.map(|_| index));
        }
        Ok(())
    }

    fn quadratic(&mut self, section: Section, first: &'a str, second: &'a str, value: &str) -> Read {
        let entry = (self.later_column(first, true), self.later_column(second, true), coefficient(value)?);
        if self.matrices.last_mut().is_some_and(|last| last.3.insert(section.listing(), entry)) {
            Ok(())
        } else {
            Err(format!("the quadratic entry of {} and {} is given twice", quoted(first), quoted(second)))
        }
    }

    fn take_matrices(&mut self) -> Result<(), (usize, String)> {
        for (section, target, line, matrix) in std::mem::take(&mut self.matrices) {
            let listing = match (section.listing(), matrix.listing(section.listing())) {
                (Listing::Triangle, None) => {
                    return Err((
                        line,
                        "this section lists some entries in both triangles, and others in one".to_owned(),
                    ));
                }
                (Listing::Triangle, Some(Listing::Whole)) => {
                    let warning = format!(
                        "line {line}: this section should list one triangle, but lists both; it is taken as the whole matrix"
                    );
                    self.program.warnings.extend((!self.is_pyomos).then_some(warning));
                    Listing::Whole
                }
                (Listing::Whole, None | Some(Listing::Triangle)) => {
                    self.program.warnings.push(format!("line {line}: this section should list both triangles; the entries that it lacks are taken as 0"));
                    Listing::Whole
                }
                (named, _) => named,
            };
            let products = matrix.products(listing, if section == Section::RowMatrix { 1.0 } else { 0.5 });
            match target {
                Target::Objective => self.program.add_to_objective(&products),
                Target::Row(row) => self.program.rows[row].products = products,
                Target::Free => {}
            }
        }
        Ok(())
    }

    fn check_columns(&mut self) -> Result<(), (usize, String)> {
        let Program { columns, warnings, .. } = &mut self.program;
        for (&column, &(line, is_quadratic)) in self.undeclared.iter().filter(|_| !self.is_pyomos) {
            let name = quoted(&columns[column].name);
            if !is_quadratic {
                return Err((line, format!("unknown column {name}")));
            }
            warnings.push(format!("line {line}: {name} is not in COLUMNS, and is taken as a new variable"));
        }
        // This is the older convention. Some readers keep the bound of 0, and find the file infeasible.
        for (_, column) in columns
            .iter_mut()
            .enumerate()
            .filter(|(at, column)| column.upper < 0.0 && !self.has_lower.contains(at))
        {
            column.lower = f64::NEG_INFINITY;
            warnings.push(format!(
                "{} has a negative upper bound and no lower one, so the default lower bound of 0 is dropped",
                quoted(&column.name)
            ));
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Program, (usize, String)> {
        if let Some(name) = self.objective.filter(|name| self.targets.get(name) != Some(&Target::Objective)) {
            return Err((self.line, format!("the objective {} is not an N row", quoted(name))));
        }
        if self.program.columns.is_empty() {
            return Err((self.line, "the file has no columns".to_owned()));
        }
        self.check_columns()?;
        self.take_matrices()?;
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
