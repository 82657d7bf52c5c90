//! The LP format of CPLEX, which HiGHS, PuLP and Pyomo write too. The crates that read it lack quadratic terms.

mod doubts;
mod expression;
mod tokens;

use std::collections::{HashMap, HashSet};

pub use tokens::begins_like_lp;

use crate::input::{self, quoted};
use crate::program::{Column, Program, Row, as_limit};
use tokens::{Kind, Relation, Section, Token};

type Read<T = ()> = Result<T, String>;

struct Reader<'a> {
    /// The last is `End`.
    tokens: Vec<Token<'a>>,
    next: usize,
    program: Program,
    columns: HashMap<&'a str, usize>,
    row_names: HashSet<&'a str>,
    has_lower: HashSet<usize>,
    /// The number of columns at the end of the last row or the objective.
    used: usize,
}

pub fn read(text: &str) -> Read<Program> {
    let at_line = |(line, message): (usize, String)| format!("line {line}: {message}");
    let mut reader = Reader {
        tokens: tokens::read(text).map_err(at_line)?,
        used: 0,
        next: 0,
        program: Program::default(),
        columns: HashMap::new(),
        row_names: HashSet::new(),
        has_lower: HashSet::new(),
    };
    reader.sections().map_err(|message| at_line((reader.peek(0).line, message)))?;
    let after_end = (1..).zip(input::lines(text)).skip(reader.peek(0).line);
    let ignored = after_end
        .map(|(line, content)| (line, content.trim_matches(|c: char| c <= ' ')))
        .find(|line| !(line.1.is_empty() || line.1.starts_with('\\')));
    reader
        .program
        .warnings
        .extend(ignored.map(|(line, _)| format!("line {line}: whatever follows `End` is ignored")));
    reader.finish()
}

/// Sets the limits of something that stands in this `relation` to `value`.
fn limit(limits: (&mut f64, &mut f64), relation: Relation, value: f64) {
    if relation != Relation::AtMost {
        *limits.0 = value;
    }
    if relation != Relation::AtLeast {
        *limits.1 = value;
    }
}

impl<'a> Reader<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn eat(&mut self, mark: char) -> bool {
        let is_next = self.peek(0).kind == Kind::Mark(mark);
        self.next += usize::from(is_next);
        is_next
    }

    fn expected(&self, what: &str) -> String {
        format!("expected {what}, not {}", quoted(self.peek(0).text))
    }

    fn variable(&mut self) -> Read<usize> {
        let Token { kind: Kind::Name, text, .. } = self.peek(0) else {
            return Err(self.expected("a variable"));
        };
        if ["nan", "inf", "infinity"].iter().any(|word| text.eq_ignore_ascii_case(word))
            && self.peek(1).kind == Kind::Name
            && !self.peek(1).text.eq_ignore_ascii_case("free")
            && self.peek(1).line == self.peek(0).line
        {
            return Err(format!("the coefficient {} is not finite", quoted(text)));
        }
        self.next += 1;
        Ok(*self.columns.entry(text).or_insert_with(|| {
            self.program.columns.push(Column::named(text));
            self.program.columns.len() - 1
        }))
    }

    fn label(&mut self) -> Option<&'a str> {
        let name = self.peek(0);
        (name.kind == Kind::Name && self.peek(1).kind == Kind::Mark(':')).then(|| {
            self.next += 2;
            name.text
        })
    }

    fn relation(&mut self) -> Option<Relation> {
        let Kind::Relation(relation) = self.peek(0).kind else { return None };
        self.next += 1;
        Some(relation)
    }

    /// A signed number, which may be infinite.
    fn side(&mut self) -> Read<f64> {
        let (sign, token) = (self.sign().unwrap_or(1.0), self.peek(0));
        let value = match token.kind {
            Kind::Number(value) => value,
            Kind::Name if ["inf", "infinity"].iter().any(|word| token.text.eq_ignore_ascii_case(word)) => {
                f64::INFINITY
            }
            _ => return Err(self.expected("a number")),
        };
        self.next += 1;
        Ok(as_limit(sign * value))
    }

    /// `3 <=` before a row or a variable, as the limit that it puts on that.
    fn left_side(&mut self) -> Option<(Relation, f64)> {
        let first = self.next;
        let found = self.side().ok().and_then(|value| {
            Some(match self.relation()? {
                Relation::AtMost => (Relation::AtLeast, value),
                Relation::AtLeast => (Relation::AtMost, value),
                Relation::Equal => (Relation::Equal, value),
            })
        });
        // In `0 <= 3` the first number is the row.
        let is_row = |this: &mut Self| {
            let (after, line) = (this.next, this.peek(0).line);
            let is_last = this.side().is_ok() && this.peek(0).line > line;
            this.next = after;
            is_last
        };
        let found = found.filter(|_| !is_row(self));
        self.next = if found.is_some() { self.next } else { first };
        found
    }

    /// The limits on both sides of a row or a variable.
    fn sides(&mut self, left: Option<(Relation, f64)>) -> Read<Vec<(Relation, f64)>> {
        let right = match self.relation() {
            Some(relation) => Some((relation, self.side()?)),
            None if left.is_some() => None,
            None => return Err(self.expected("`+`, `-`, `<=`, `>=` or `=`")),
        };
        if left.zip(right).is_some_and(|(left, right)| {
            left.0 == right.0 || left.0 == Relation::Equal || right.0 == Relation::Equal
        }) {
            self.next -= 1;
            return Err("a range is written `lower <= ... <= upper`".to_owned());
        }
        let is_on_same_line = self.peek(0).line == self.tokens[self.next - 1].line;
        if is_on_same_line && self.peek(1).kind != Kind::Mark(':') {
            return Err(format!("a side is one number, so {} cannot follow", quoted(self.peek(0).text)));
        }
        Ok(left.into_iter().chain(right).collect())
    }

    fn sections(&mut self) -> Read {
        let Kind::Section(sense @ (Section::Minimize | Section::Maximize)) = self.peek(0).kind else {
            return Err(match self.peek(1).kind {
                Kind::Mark(':') => "expected `Minimize` or `Maximize` without a colon".to_owned(),
                _ => self.expected("`Minimize` or `Maximize`"),
            });
        };
        (self.program.maximize, self.next) = (sense == Section::Maximize, 1);
        self.objective()?;
        let mut section = sense;
        loop {
            match (self.peek(0).kind, section) {
                (Kind::Section(Section::End), _) => return Ok(()),
                (Kind::Section(Section::Minimize | Section::Maximize), _) => {
                    return Err("there is an objective already".to_owned());
                }
                (Kind::Section(next), _) => (section, self.next) = (next, self.next + 1),
                (_, Section::Constraints) => self.row()?,
                (_, Section::Bounds) => self.bound()?,
                (_, Section::Discrete(what)) => {
                    return Err(format!(
                        "{} is {what}, and ipvi solves continuous problems only",
                        quoted(self.peek(0).text)
                    ));
                }
                _ => return Err(self.expected("`+`, `-` or `Subject To`")),
            }
        }
    }

    fn objective(&mut self) -> Read {
        self.label();
        let sum = self.expression()?;
        self.program.constant = sum.constant;
        sum.linear.iter().for_each(|&(column, value)| self.program.columns[column].cost = value);
        self.program.add_to_objective(&sum.products);
        if sum.has_plain_brackets {
            self.program.warnings.push(
                "the objective's brackets lack `/ 2`, and are taken as they stand; some readers halve them"
                    .to_owned(),
            );
        }
        Ok(())
    }

    fn row(&mut self) -> Read {
        let name = self.label();
        if let Some(name) = name.filter(|name| !self.row_names.insert(name)) {
            self.next -= 1;
            return Err(format!("the row {} is declared twice", quoted(name)));
        }
        let (left, sum) = (self.left_side(), self.expression()?);
        let (mut lower, mut upper) = (f64::NEG_INFINITY, f64::INFINITY);
        for (relation, value) in self.sides(left)? {
            limit((&mut lower, &mut upper), relation, value - sum.constant);
        }
        let name = name.unwrap_or_default().to_owned();
        self.program.rows.push(Row { name, lower, upper, entries: sum.linear, products: sum.products });
        Ok(())
    }

    fn bound(&mut self) -> Read {
        let (left, at) = (self.left_side(), self.variable()?);
        let sides = if left.is_none() && self.peek(0).text.eq_ignore_ascii_case("free") {
            self.next += 1;
            vec![(Relation::AtLeast, f64::NEG_INFINITY), (Relation::AtMost, f64::INFINITY)]
        } else {
            self.sides(left)?
        };
        let column = &mut self.program.columns[at];
        for (relation, value) in sides {
            limit((&mut column.lower, &mut column.upper), relation, value);
            self.has_lower.extend((relation != Relation::AtMost).then_some(at));
        }
        Ok(())
    }

    fn finish(mut self) -> Read<Program> {
        let Program { columns, rows, warnings, .. } = &mut self.program;
        if columns.is_empty() {
            return Err("the file has no variables".to_owned());
        }
        for (number, row) in (1..).zip(rows).filter(|row| row.1.name.is_empty()) {
            row.name = format!("c{number}");
            while self.row_names.contains(row.name.as_str()) {
                row.name.push('_');
            }
        }
        warnings.extend(doubts::doubtful_names(columns, self.used));
        let negative = columns
            .iter()
            .enumerate()
            .find(|(at, column)| column.upper < 0.0 && !self.has_lower.contains(at));
        warnings.extend(negative.map(|(_, column)| {
            format!(
                "{} has a negative upper bound, and keeps the default lower bound of 0",
                quoted(&column.name)
            )
        }));
        Ok(self.program)
    }
}
