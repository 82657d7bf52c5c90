//! The segments that follow the header.

use super::file::{File, Leaf, Objective, Paired, Relation, Row, Step, Sum, Variable};
use super::header::{self, Header};
use super::tokens::{Read, Tokens};
use super::{Names, expression};
use crate::input::quoted;

struct Reader<'a> {
    tokens: Tokens<'a>,
    header: Header,
    names: &'a Names,
    file: File,
    defined: Vec<Option<Sum>>,
    /// The segments read: their letter and, where there are several, their number.
    seen: std::collections::HashSet<(u8, usize)>,
    /// The entries in the J and in the G segments.
    entries: [usize; 2],
}

pub fn read(bytes: &[u8], names: &Names) -> Result<File, String> {
    let mut tokens = Tokens::new(bytes);
    let header = header::read(&mut tokens).map_err(|message| format!("{}: {message}", tokens.place()))?;
    names.check(header.rows, header.variables)?;
    if let Some(variable) = header.first_integer {
        return Err(format!(
            "{} is an integer variable, and ipvi solves continuous problems only",
            quoted(&names.variable(variable))
        ));
    }
    if header.logical_rows > 0 {
        return Err("logical constraints are outside the problems that ipvi solves".to_owned());
    }
    // The names come last, so that a file that is refused costs little memory.
    let unnamed = Variable { name: String::new(), lower: 0.0, upper: 0.0, start: None };
    let mut file = File { variables: vec![unnamed; header.variables], ..File::default() };
    file.rows.resize_with(header.rows, || Row {
        name: String::new(),
        body: Sum::default(),
        relation: Relation::Between(0.0, 0.0),
    });
    file.objective = (header.objectives > 0).then(|| Objective {
        name: names.objective(header.rows, 0),
        body: Sum::default(),
        maximize: false,
    });
    let mut reader = Reader {
        tokens,
        defined: vec![None; header.defined_variables],
        header,
        names,
        file,
        seen: Default::default(),
        entries: [0; 2],
    };
    reader.segments().map_err(|message| format!("{}: {message}", reader.tokens.place()))?;
    let mut file = reader.file;
    file.variables.iter_mut().enumerate().for_each(|(index, variable)| variable.name = names.variable(index));
    file.rows.iter_mut().enumerate().for_each(|(index, row)| row.name = names.row(index));
    Ok(file)
}

impl Reader<'_> {
    fn segments(&mut self) -> Read {
        while !self.tokens.is_at_end() {
            let letter = self.tokens.letter()?;
            let number = match letter {
                b'c' | b'j' => self.tokens.index(self.header.rows, "rows")?,
                b'o' | b'g' => self.tokens.index(self.header.objectives, "objectives")?,
                b'v' => self.tokens.index(self.header.variables + self.defined.len(), "variables")?,
                _ => 0,
            };
            if !self.seen.insert((letter, number)) && !matches!(letter, b's' | b'f') {
                return Err(format!("a `{}` segment is given twice", letter.escape_ascii()));
            }
            self.segment(letter, number).map_err(|message| match letter {
                b'c' | b'j' => format!("in the row {}: {message}", quoted(&self.names.row(number))),
                b'o' | b'g' => format!(
                    "in the objective {}: {message}",
                    quoted(&self.names.objective(self.header.rows, number))
                ),
                b'v' => format!("in the defined variable v{number}: {message}"),
                _ => message,
            })?;
        }
        self.check_whole()
    }

    fn segment(&mut self, letter: u8, number: usize) -> Read {
        match letter {
            b'c' => {
                let body = self.expression()?;
                self.file.rows[number].body.add(body);
            }
            b'j' => {
                let body = self.linear_part(0)?;
                self.file.rows[number].body.add(body);
            }
            b'o' | b'g' => {
                let maximize = letter == b'o' && self.tokens.integer()? != 0;
                let body = if letter == b'o' { self.expression()? } else { self.linear_part(1)? };
                if let Some(objective) = self.file.objective.as_mut().filter(|_| number == 0) {
                    objective.body.add(body);
                    objective.maximize |= maximize;
                }
            }
            b'v' => self.defined_variable(number)?,
            b'x' => {
                for (variable, value) in self.pairs(self.header.variables, "variables")? {
                    self.file.variables[variable].start = Some(value);
                }
            }
            b'd' => drop(self.pairs(self.header.rows, "rows")?),
            b'r' => (0..self.header.rows).try_for_each(|row| {
                self.relation().map(|relation| self.file.rows[row].relation = relation)
            })?,
            b'b' => (0..self.header.variables).try_for_each(|variable| self.variable_bounds(variable))?,
            b'k' => {
                for _ in 0..self.tokens.count()? {
                    self.tokens.next_item();
                    self.tokens.integer()?;
                }
            }
            b's' => self.suffix()?,
            // A function that is declared does no harm until it is called.
            b'f' => drop(((0..3).try_for_each(|_| self.tokens.integer().map(drop))?, self.tokens.name()?)),
            other => return Err(format!("expected a segment, not `{}`", other.escape_ascii())),
        }
        Ok(())
    }

    fn expression(&mut self) -> Read<Sum> {
        expression::read(&mut self.tokens, &mut self.file, &self.defined)
    }

    /// A count, then that many pairs of an index and a value.
    fn pairs(&mut self, limit: usize, things: &str) -> Read<Vec<(usize, f64)>> {
        let count = self.tokens.count()?;
        let pair = |_| {
            self.tokens.next_item();
            Ok((self.tokens.index(limit, things)?, self.tokens.real()?))
        };
        (0..count).map(pair).collect()
    }

    fn linear_part(&mut self, tally: usize) -> Read<Sum> {
        let pairs = self.pairs(self.header.variables, "variables")?;
        self.entries[tally] += pairs.len();
        Ok(Sum {
            constant: 0.0,
            terms: pairs
                .into_iter()
                .filter(|pair| pair.1 != 0.0)
                .map(|(variable, factor)| (Leaf::Variable(variable), factor))
                .collect(),
        })
    }

    fn defined_variable(&mut self, number: usize) -> Read {
        let position =
            number.checked_sub(self.header.variables).ok_or("its number is that of an ordinary variable")?;
        let (count, mut sum) = (self.tokens.count()?, Sum::default());
        self.tokens.integer()?;
        for _ in 0..count {
            self.tokens.next_item();
            sum.add(
                expression::variable(&mut self.tokens, &self.file, &self.defined)?.times(self.tokens.real()?),
            );
        }
        sum.add(self.expression()?);
        self.defined[position] = Some(if sum.terms.len() > 1 { self.file.push(Step::Sum(sum)) } else { sum });
        Ok(())
    }

    fn relation(&mut self) -> Read<Relation> {
        let (tokens, infinity) = (&mut self.tokens, f64::INFINITY);
        Ok(match tokens.letter()? {
            b'0' => Relation::Between(tokens.limit()?, tokens.limit()?),
            b'1' => Relation::Between(-infinity, tokens.limit()?),
            b'2' => Relation::Between(tokens.limit()?, infinity),
            b'3' => Relation::Between(-infinity, infinity),
            b'4' => tokens.real().map(|value| Relation::Between(value, value))?,
            b'5' => {
                let sides = tokens.integer()?;
                let paired = Paired { lower: sides & 1 != 0, upper: sides & 2 != 0 };
                let from_one = tokens.integer()?;
                let variable = usize::try_from(from_one)
                    .ok()
                    .and_then(|number| number.checked_sub(1))
                    .filter(|&variable| variable < self.header.variables);
                Relation::Complements(
                    variable.ok_or_else(|| {
                        format!(
                            "a row is complementary to variable {from_one}, but they run from 1 to {}",
                            self.header.variables
                        )
                    })?,
                    paired,
                )
            }
            other => {
                return Err(format!("expected a bound's type from 0 to 5, not `{}`", other.escape_ascii()));
            }
        })
    }

    fn variable_bounds(&mut self, variable: usize) -> Read {
        let Relation::Between(lower, upper) = self.relation()? else {
            return Err("a variable's bound cannot have type 5".to_owned());
        };
        (self.file.variables[variable].lower, self.file.variables[variable].upper) = (lower, upper);
        Ok(())
    }

    /// Suffixes are hints that can be passed over, except for those that declare special ordered sets.
    fn suffix(&mut self) -> Read {
        const REAL_VALUES: i64 = 4;
        let (kind, count, name) = (self.tokens.integer()?, self.tokens.count()?, self.tokens.name()?);
        if count > 0 && matches!(name.as_str(), "sosno" | "sos") {
            return Err("special ordered sets are outside the problems that ipvi solves".to_owned());
        }
        for _ in 0..count {
            self.tokens.next_item();
            self.tokens.integer()?;
            if kind & REAL_VALUES == 0 {
                self.tokens.integer().map(drop)?
            } else {
                self.tokens.limit().map(drop)?
            }
        }
        Ok(())
    }

    /// A file that was cut between two segments shows only by what is missing.
    fn check_whole(&self) -> Read {
        let header = &self.header;
        let lacks =
            |letter: u8, count: usize| (0..count).any(|number| !self.seen.contains(&(letter, number)));
        let missing = [
            (lacks(b'c', header.rows), "a row's expression"),
            (lacks(b'o', header.objectives), "an objective"),
            (lacks(b'r', header.rows.min(1)), "the rows' bounds"),
            (lacks(b'b', header.variables.min(1)), "the variables' bounds"),
            (self.entries[0] < header.jacobian_entries, "some of the rows' coefficients"),
            (self.entries[1] < header.gradient_entries, "some of the objective's coefficients"),
        ];
        missing
            .iter()
            .find(|part| part.0)
            .map_or(Ok(()), |part| Err(format!("the file ends without {}, so it may be cut short", part.1)))
    }
}
