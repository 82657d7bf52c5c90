//! Statements.

use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Attribute, Error, Ident, Token, token};

use super::expression::{add_filter, arithmetic, comparison_operator, member, place, range};
use super::{eat, eat_word, list, name};
use crate::check::suggestion;
use crate::syntax::{Comparison, Expr, Goal, Head, Kind, Range, Relation, Statement};

const KEYWORDS: [&str; 13] = [
    "size",
    "labels",
    "tuples",
    "param",
    "index",
    "set",
    "var",
    "let",
    "map",
    "minimize",
    "maximize",
    "player",
    "constraint",
];
/// How other languages begin a constraint.
const SUBJECT_TO: [&str; 5] = ["subject", "subject_to", "subj", "s", "st"];
const SUBJECT_TO_MESSAGE: &str = "there is no `subject to`\nhint: end the statement before with `;`. A player's own \
constraint, such as a budget, is `constraint name for player: a <= b;`, and any other `constraint name: a <= b;`";

/// Mistakes whose meaning is clear go to `errors`, and reading goes on.
pub fn statement(input: ParseStream, errors: &mut Vec<Error>) -> syn::Result<Statement> {
    let attributes = Attribute::parse_outer(input)?;
    let nonconvex = Some(input.span()).filter(|_| eat_word(input, "nonconvex"));
    let sparse = Some(input.span()).filter(|_| eat_word(input, "sparse"));
    let keyword = Ident::parse_any(input)
        .map_err(|error| Error::new(error.span(), "expected a statement, such as `var x >= 0;`"))?;
    let word = keyword.to_string();
    if let Some(span) = nonconvex.filter(|_| word != "constraint") {
        return Err(Error::new(
            span,
            "only a constraint can be `nonconvex`\nhint: write `nonconvex constraint name: a == b;`",
        ));
    }
    if let Some(span) = sparse.filter(|_| word != "param") {
        return Err(Error::new(
            span,
            "only a `param` can be `sparse`\nhint: a family over some pairs only is written with `tuples`",
        ));
    }
    if SUBJECT_TO.contains(&word.as_str()) {
        return Err(Error::new(keyword.span(), SUBJECT_TO_MESSAGE));
    }
    if !KEYWORDS.contains(&word.as_str()) {
        let hint = suggestion(&word, KEYWORDS.into_iter().chain(["nonconvex", "sparse"]).map(String::from))
            .unwrap_or_else(|| format!("\nhint: a statement starts with one of {}", KEYWORDS.join(", ")));
        return Err(Error::new(keyword.span(), format!("unknown statement `{word}`{hint}")));
    }
    let is_objective = word.ends_with("imize");
    if word == "constraint" && !has_name(input) {
        return Err(input.error("a constraint needs a name\nhint: write `constraint name: a <= b;`"));
    }
    let head =
        if is_objective { Head { name: keyword, places: Vec::new(), filter: None } } else { head(input)? };
    if matches!(word.as_str(), "set" | "labels" | "index")
        && input.peek(Token![=])
        && (word != "labels" || input.peek2(token::Brace))
    {
        let name = &head.name;
        return Err(input.error(format!(
            "a list of names is declared with `labels`, in square brackets\nhint: write `labels {name} = [\"A\", \"B\"];`"
        )));
    }
    let default = |input: ParseStream| eat::<Token![=]>(input).then(|| arithmetic(input)).transpose();
    let kind = match word.as_str() {
        "size" => Kind::Size(default(input)?),
        "labels" => Kind::Labels(default(input)?),
        "tuples" => Kind::Tuples(places_of_tuples(input)?, default(input)?),
        "param" => Kind::Param(default(input)?),
        "index" => Kind::Index(after::<Token![in], _>(input, range)?, default(input)?),
        "set" => Kind::Set(after::<Token![in], _>(input, range)?, default(input)?),
        "var" => variable(input, errors)?,
        "let" => Kind::Let(after::<Token![=], _>(input, arithmetic)?),
        "map" => Kind::Map(after::<Token![:], _>(input, arithmetic)?),
        "player" => player(input)?,
        "constraint" => constraint(input, nonconvex.is_some(), errors)?,
        _ => Kind::Objective(Goal { maximize: word == "maximize", value: arithmetic(input)? }),
    };
    if !eat::<Token![;]>(input) {
        let next_is = |words: &[&str]| {
            input.cursor().ident().is_some_and(|(next, _)| words.iter().any(|word| next == word))
        };
        let next_is_statement = next_is(&KEYWORDS) || next_is(&["nonconvex", "sparse"]);
        let error = match kind {
            Kind::Player { .. } | Kind::Objective(_) if next_is(&SUBJECT_TO) => input.error(SUBJECT_TO_MESSAGE),
            Kind::Constraint { .. } if input.peek(Token![for]) => input.error(
                "`for` names the player, and comes before the colon\nhint: write `constraint name for player: a <= b;`, or `constraint name[i in n]: ...` for a family",
            ),
            Kind::Size(_) | Kind::Labels(_) | Kind::Param(_) | Kind::Index(..) | Kind::Set(..) if input.peek(Token![,]) => {
                input.error(format!("a statement declares one name\nhint: write `{word} a; {word} b;`"))
            }
            Kind::Map(_) if comparison_operator(&input.fork()).is_some() => input.error(
                "a map is an expression, not a relation\nhint: write the difference that may be positive when the variable is at its lower bound: `supply - demand` for a price, `cost - price` for an output",
            ),
            _ => input.error("expected `;`"),
        };
        if !(next_is_statement || input.is_empty() || input.peek(Token![#])) {
            return Err(error);
        }
        errors.push(error);
    }
    Ok(Statement { attributes, head, kind, is_sparse: sparse.is_some() })
}

/// Whether a name, any indices, and then `:` or `for` come next. `x[i] <= 1` is no name.
fn has_name(input: ParseStream) -> bool {
    let ahead = input.fork();
    !ahead.peek(Token![for]) && Ident::parse_any(&ahead).is_ok() && {
        while ahead.peek(token::Bracket) && ahead.parse::<proc_macro2::TokenTree>().is_ok() {}
        ahead.peek(Token![:]) || ahead.peek(Token![for]) || ahead.peek(Ident)
    }
}

fn places_of_tuples(input: ParseStream) -> syn::Result<Vec<Range>> {
    const USAGE: &str = "tuples are declared as `tuples pipe in (town, town);`, with two to four places";
    let span = input.span();
    if !(eat::<Token![in]>(input) && input.peek(token::Paren)) {
        return Err(Error::new(span, USAGE));
    }
    let inside;
    syn::parenthesized!(inside in input);
    Some(list(&inside, range)?)
        .filter(|places| (2..=4).contains(&places.len()))
        .ok_or_else(|| Error::new(span, USAGE))
}

fn after<P: syn::parse::Parse, T>(
    input: ParseStream,
    then: impl FnOnce(ParseStream) -> syn::Result<T>,
) -> syn::Result<T> {
    input.parse::<P>()?;
    then(input)
}

fn head(input: ParseStream) -> syn::Result<Head> {
    let mut head = Head { name: name(input)?, places: Vec::new(), filter: None };
    if input.peek(token::Bracket) {
        let inside;
        syn::bracketed!(inside in input);
        while !inside.is_empty() {
            head.places.push(place(&inside)?);
            head.filter = add_filter(head.filter, &inside)?;
            if !inside.is_empty() {
                inside.parse::<Token![,]>()?;
            }
        }
    }
    Ok(head)
}

/// The relation that comes next, taking a strict one or `=` for what it surely means.
fn relation(input: ParseStream, errors: &mut Vec<Error>) -> Option<Relation> {
    let span = input.span();
    let mut complain = |message: &str| errors.push(Error::new(span, message));
    Some(match comparison_operator(input) {
        Some(Comparison::AtMost) => Relation::AtMost,
        Some(Comparison::AtLeast) => Relation::AtLeast,
        Some(Comparison::Equal) => Relation::Equal,
        Some(Comparison::Less) => {
            complain("a strict `<` leaves out the boundary, where solutions lie\nhint: write `<=`");
            Relation::AtMost
        }
        Some(Comparison::Greater) => {
            complain("a strict `>` leaves out the boundary, where solutions lie\nhint: write `>=`");
            Relation::AtLeast
        }
        Some(Comparison::Unequal) => {
            complain("`!=` does not describe a convex set");
            Relation::Equal
        }
        None if eat::<Token![=]>(input) => {
            complain("`=` does not compare\nhint: write `==`");
            Relation::Equal
        }
        None => return None,
    })
}

fn variable(input: ParseStream, errors: &mut Vec<Error>) -> syn::Result<Kind> {
    let (mut lower, mut upper, mut start) = (None, None, None);
    let set = |slot: &mut Option<Expr>, value: Expr, what: &str| match slot {
        Some(_) => Err(Error::new(value.span, format!("the variable already has {what}"))),
        None => {
            *slot = Some(value);
            Ok(())
        }
    };
    loop {
        let (comma, span) = (eat::<Token![,]>(input), input.span());
        if eat_word(input, "start") {
            eat::<Token![=]>(input);
            set(&mut start, arithmetic(input)?, "a start")?;
        } else if eat::<Token![in]>(input) {
            let range = range(input)?;
            let Some(first) = range.start else {
                return Err(Error::new(span, "expected bounds, as in `in lower..=upper`"));
            };
            if !range.inclusive {
                errors.push(Error::new(
                    range.end.span,
                    "`..` leaves out the upper bound, where a solution may lie\nhint: write `..=`",
                ));
            }
            set(&mut lower, first, "a lower bound")?;
            set(&mut upper, range.end, "an upper bound")?;
        } else if input.peek(Token![=]) {
            return Err(input.error("a variable has no value yet\nhint: write `, start value` for a guess, or `in value..=value` to fix it"));
        } else {
            match relation(input, errors) {
                Some(Relation::AtMost) => set(&mut upper, arithmetic(input)?, "an upper bound")?,
                Some(_) => set(&mut lower, arithmetic(input)?, "a lower bound")?,
                None if comma => {
                    return Err(input.error(
                        "expected a bound or `start`\nhint: each variable has its own `var` statement",
                    ));
                }
                None => return Ok(Kind::Var { lower, upper, start }),
            }
        }
    }
}

fn player(input: ParseStream) -> syn::Result<Kind> {
    if !eat_word(input, "chooses") {
        return Err(input.error("expected `chooses` and the player's variables"));
    }
    let mut chooses = vec![head(input)?];
    while eat::<Token![,]>(input) {
        chooses.push(head(input)?);
    }
    let maximize = eat_word(input, "maximize");
    if !maximize && !eat_word(input, "minimize") {
        return Err(input.error("expected `minimize` or `maximize`"));
    }
    Ok(Kind::Player { chooses, goal: Goal { maximize, value: arithmetic(input)? } })
}

fn constraint(input: ParseStream, nonconvex: bool, errors: &mut Vec<Error>) -> syn::Result<Kind> {
    let owner =
        eat::<Token![for]>(input).then(|| member(input, "expected the name of a player")).transpose()?;
    if owner.is_some() && input.peek(Token![,]) {
        return Err(input.error("a constraint belongs to one player\nhint: state it once for each, or leave out `for` to share it"));
    }
    if owner.is_some() && input.peek(Token![in]) {
        return Err(input.error(
            "`for` names a player, and is no loop\nhint: a family is written `constraint name[i in n]: ...`",
        ));
    }
    input.parse::<Token![:]>()?;
    let mut sides = vec![arithmetic(input)?];
    let span = input.span();
    let first = relation(input, errors).ok_or_else(|| input.error("expected `<=`, `>=` or `==`"))?;
    sides.push(arithmetic(input)?);
    let second_span = input.span();
    if let Some(second) = relation(input, errors) {
        if second != first || first == Relation::Equal {
            return Err(Error::new(
                second_span,
                "a two-sided constraint is `lower <= value <= upper` or `upper >= value >= lower`",
            ));
        }
        sides.push(arithmetic(input)?);
    }
    Ok(Kind::Constraint { relation: first, span, sides, owner, nonconvex })
}
