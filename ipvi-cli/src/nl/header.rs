//! The ten lines of text that start every `.nl` file.

use super::tokens::{Encoding, Read, Tokens};
use crate::input::quoted;

pub struct Header {
    /// AMPL's options, which the `.sol` file repeats.
    pub options: Vec<usize>,
    pub variables: usize,
    pub rows: usize,
    pub(super) objectives: usize,
    pub(super) defined_variables: usize,
    pub(super) jacobian_entries: usize,
    pub(super) gradient_entries: usize,
    pub(super) logical_rows: usize,
    /// The first integer variable, if there is one.
    pub(super) first_integer: Option<usize>,
}

/// The `.sol` format gives the second option this value a meaning of its own.
const WANTS_BASIS_TOLERANCE: usize = 3;

pub fn read_header(bytes: &[u8]) -> Result<Header, String> {
    let mut tokens = Tokens::new(bytes);
    read(&mut tokens).map_err(|message| format!("{}: {message}", tokens.place()))
}

/// A line's numbers, of which the first `required` must be there. The others default to 0.
fn numbers(line: &str, required: usize) -> Read<[usize; 10]> {
    let (mut numbers, mut found) = ([0; 10], 0);
    for (number, word) in numbers.iter_mut().zip(line.split_whitespace()) {
        *number = word
            .parse::<u64>()
            .ok()
            .and_then(|value| usize::try_from(value.min(1 << 40)).ok())
            .ok_or_else(|| format!("expected a count in the header, not {}", quoted(word)))?;
        found += 1;
    }
    if found < required {
        Err(format!("this line of the header needs {required} counts"))
    } else {
        Ok(numbers)
    }
}

pub(super) fn read(tokens: &mut Tokens<'_>) -> Read<Header> {
    let first = tokens.line()?;
    let binary = first.starts_with(['b', 'B']);
    if !binary && !first.starts_with(['g', 'G']) {
        return Err("an .nl file starts with `g` or `b`".to_owned());
    }
    let mut words = first[1..].split_whitespace().map_while(|word| word.parse::<usize>().ok());
    let count = words.next().unwrap_or(0).min(4);
    let mut options: Vec<usize> = words.take(count).collect();
    options.resize(options.len().max(3), 0);
    options[1] = if options[1] == WANTS_BASIS_TOLERANCE { 1 } else { options[1] };

    let [variables, rows, objectives, _, _, logical_rows, ..] = numbers(tokens.line()?, 3)?;
    // Each takes a byte at the very least, so memory stays in proportion to the file.
    let fits = |count: usize, what: &str, tokens: &Tokens<'_>| {
        if count <= tokens.remaining() {
            Ok(())
        } else {
            Err(format!("the header claims {count} {what}, more than the file can hold"))
        }
    };
    [(variables, "variables"), (rows, "rows"), (objectives, "objectives")]
        .iter()
        .try_for_each(|&(count, what)| fits(count, what, tokens))?;
    numbers(tokens.line()?, 2)?;
    numbers(tokens.line()?, 2)?;
    let [in_rows, in_objectives, in_both, ..] = numbers(tokens.line()?, 2)?;
    let [_, _, arithmetic, ..] = numbers(tokens.line()?, 2)?;
    let [binaries, integers, integers_in_both, integers_in_rows, integers_in_objectives, ..] =
        numbers(tokens.line()?, 2)?;
    let [jacobian_entries, gradient_entries, ..] = numbers(tokens.line()?, 2)?;
    numbers(tokens.line()?, 2)?;
    let defined_variables = numbers(tokens.line()?, 3)?[..5].iter().sum();
    fits(defined_variables, "defined variables", tokens)?;

    // Variables come in groups, each with its integers last.
    let groups = [
        (in_both, integers_in_both),
        (in_rows, integers_in_rows),
        (in_objectives, integers_in_objectives),
        (variables, binaries + integers),
    ];
    let first_integer =
        groups.iter().find(|group| group.1 > 0).map(|&(end, count)| end.saturating_sub(count));
    tokens.encoding = match (binary, arithmetic) {
        (false, _) => Encoding::Text,
        (true, 0 | 1) => Encoding::LittleEndian,
        (true, 2) => Encoding::BigEndian,
        (true, _) => return Err("the binary file's numbers are not in an IEEE format".to_owned()),
    };
    Ok(Header {
        options,
        variables,
        rows,
        objectives,
        defined_variables,
        jacobian_entries,
        gradient_entries,
        logical_rows,
        first_integer,
    })
}
