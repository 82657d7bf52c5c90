//! The words of an LP file.

use crate::input::{self, quoted};

#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Minimize,
    Maximize,
    Constraints,
    Bounds,
    /// It lists variables or sets of this kind.
    Discrete(&'static str),
    /// One of Gurobi's own.
    Foreign,
    End,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Section(Section),
    Name,
    Number(f64),
    Relation(Relation),
    /// One of `+ - * ^ / : [ ]`.
    Mark(char),
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: usize,
}

fn section(word: &str) -> Option<Section> {
    Some(match word.to_ascii_lowercase().split_whitespace().collect::<Vec<_>>().join(" ").as_str() {
        "min" | "minimize" | "minimise" | "minimum" => Section::Minimize,
        "max" | "maximize" | "maximise" | "maximum" => Section::Maximize,
        "st" | "st." | "s.t." | "subject to" | "such that" | "lazy constraints" | "user cuts" => {
            Section::Constraints
        }
        "bound" | "bounds" => Section::Bounds,
        "gen" | "general" | "generals" | "int" | "integer" | "integers" | "bin" | "binary" | "binaries" => {
            Section::Discrete("an integer variable")
        }
        "semi" | "semis" | "semi-continuous" => Section::Discrete("a semi-continuous variable"),
        "sos" => Section::Discrete("a special ordered set"),
        "general constraints"
        | "gencons"
        | "pwlobj"
        | "scenario"
        | "minimize multi-objectives"
        | "maximize multi-objectives" => Section::Foreign,
        "end" => Section::End,
        _ => return None,
    })
}

/// The heading that a line begins with, and its length. A variable or a row may have a heading's name, so one that has
/// more on its line counts only if it is not indented, and no operator follows.
fn heading(line: &str, is_first: bool) -> Option<(Section, usize)> {
    const LONGEST: usize = 26;
    let ends = line.char_indices().take(LONGEST).filter(|(_, c)| c.is_whitespace()).map(|(at, _)| at);
    ends.chain((line.trim().len() <= LONGEST).then_some(line.len()))
        .filter_map(|end| {
            let rest = line[end..].trim_start();
            let is_name = line.starts_with(char::is_whitespace)
                || rest.starts_with([':', '<', '>', '=', '+', '-', '^', '*'])
                || rest.eq_ignore_ascii_case("free");
            section(&line[..end])
                .filter(|_| rest.is_empty() || is_first || !is_name)
                .map(|section| (section, end))
        })
        .max_by_key(|heading| line[..heading.1].trim_end().len())
}

fn number_length(text: &str) -> usize {
    let digits =
        |text: &str| text.len() - text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.').len();
    let mantissa = digits(text);
    let exponent =
        text[mantissa..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    match exponent {
        Some(rest) if rest.starts_with(|c: char| c.is_ascii_digit()) => {
            text.len() - rest.len() + digits(rest)
        }
        _ => mantissa,
    }
}

/// Brackets that open within a name belong to it, as in `x[1,-2]`.
fn name_length(text: &str) -> usize {
    let mut depth = 0;
    let is_end = |c: char| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        depth < 0 || c.is_whitespace() || depth == 0 && "+-*^<>=:".contains(c)
    };
    text.find(is_end).unwrap_or(text.len())
}

fn first_token(text: &str) -> Result<(Kind, usize), String> {
    Ok(match text.as_bytes() {
        [b'-', b'>', ..] => {
            return Err("indicator constraints are outside the problems that ipvi solves".to_owned());
        }
        [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::Relation(Relation::AtMost), 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::Relation(Relation::AtLeast), 2),
        [b'=', b'=', ..] => (Kind::Relation(Relation::Equal), 2),
        [b'<', ..] => (Kind::Relation(Relation::AtMost), 1),
        [b'>', ..] => (Kind::Relation(Relation::AtLeast), 1),
        [b'=', ..] => (Kind::Relation(Relation::Equal), 1),
        [mark, ..] if b"+-*^/:[]".contains(mark) => (Kind::Mark(char::from(*mark)), 1),
        [b'0'..=b'9' | b'.', ..] => {
            let (word, rest) = text.split_at(number_length(text));
            match word.parse() {
                // A row may be named by a number, and `2,5` is none.
                _ if text[name_length(text)..].trim_start().starts_with(':') => {
                    (Kind::Name, name_length(text))
                }
                Ok(value) if !rest.starts_with(',') => (Kind::Number(value), word.len()),
                _ => return Err(format!("expected a number, not {}", quoted(&text[..name_length(text)]))),
            }
        }
        _ if text.starts_with(['−', '–', '≤', '≥', '×', '²']) => {
            return Err(format!("{} has a typographic sign; write it in ASCII", quoted(text)));
        }
        _ => (Kind::Name, name_length(text)),
    })
}

/// The tokens up to `End`, or a line number and what is wrong there.
pub fn read(text: &str) -> Result<Vec<Token<'_>>, (usize, String)> {
    let mut tokens = Vec::new();
    for (line, content) in (1..).zip(input::lines(text)) {
        let mut rest = content.split('\\').next().unwrap_or_default().trim_end();
        if let Some((section, end)) = heading(rest, tokens.is_empty()) {
            if section == Section::Foreign {
                return Err((line, format!("ipvi does not read the section {}", quoted(rest[..end].trim()))));
            }
            tokens.push(Token { kind: Kind::Section(section), text: rest[..end].trim(), line });
            rest = &rest[end..];
            if section == Section::End {
                return Ok(tokens);
            }
        }
        while !rest.is_empty() {
            rest = rest.trim_start();
            let (kind, length) = first_token(rest).map_err(|message| (line, message))?;
            tokens.push(Token { kind, text: &rest[..length], line });
            rest = &rest[length..];
        }
    }
    Err(match tokens.last() {
        None => (1, "the file is empty".to_owned()),
        Some(last) if last.text.ends_with(';') => {
            (last.line, "this looks like lp_solve's format, and ipvi reads CPLEX's".to_owned())
        }
        Some(last) => {
            (last.line, "the file ends without `End` on a line of its own, so it may be cut short".to_owned())
        }
    })
}

/// Whether a text begins as an LP file does.
pub fn begins_like_lp(text: &str) -> bool {
    let first = input::lines(text).find(|line| !line.trim().is_empty()).unwrap_or_default().trim_start();
    first.starts_with('\\')
        || matches!(heading(first, true), Some((Section::Minimize | Section::Maximize | Section::Foreign, _)))
}
