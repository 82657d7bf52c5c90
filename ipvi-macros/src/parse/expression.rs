//! Expressions, with the precedence of mathematics.

use proc_macro2::{Delimiter, Span};
use syn::parse::{ParseStream, Parser};
use syn::{Ident, Lit, Path, Token, parse_quote_spanned, token};

use super::{eat, list, name};
use crate::syntax::{Comparison, Expr, Form, Operator, Place, Range};

type Parsed = syn::Result<Expr>;

/// Any expression, conditions included.
pub fn expression(input: ParseStream) -> Parsed {
    let mut left = conjunction(input)?;
    while let (span, true) = (input.span(), eat::<Token![||]>(input)) {
        left = Expr { span, form: Form::Or(Box::new(left), Box::new(conjunction(input)?)) };
    }
    Ok(left)
}

fn conjunction(input: ParseStream) -> Parsed {
    let mut left = comparison(input)?;
    while let (span, true) = (input.span(), eat::<Token![&&]>(input)) {
        left = Expr { span, form: Form::And(Box::new(left), Box::new(comparison(input)?)) };
    }
    let hint = match input.cursor().ident().map(|word| word.0.to_string()).as_deref() {
        Some("and" | "or" | "not") => {
            "conditions are joined by `&&` and `||`, and negated as in `!((i, j) in list)`"
        }
        Some("in") => {
            "only a tuple can be tested with `in`; to run over a `set`, make it the range, as in `sum(i in name, ...)`"
        }
        _ => return Ok(left),
    };
    Err(input.error(format!("this word is no operator here\nhint: {hint}")))
}

/// A comparison operator, if one comes next.
pub fn comparison_operator(input: ParseStream) -> Option<Comparison> {
    Some(match () {
        () if eat::<Token![<=]>(input) => Comparison::AtMost,
        () if eat::<Token![>=]>(input) => Comparison::AtLeast,
        () if eat::<Token![==]>(input) => Comparison::Equal,
        () if eat::<Token![!=]>(input) => Comparison::Unequal,
        () if eat::<Token![<]>(input) => Comparison::Less,
        () if eat::<Token![>]>(input) => Comparison::Greater,
        () => return None,
    })
}

fn comparison(input: ParseStream) -> Parsed {
    let left = bitwise(input, 0)?;
    let span = input.span();
    let left = match left.form {
        Form::Tuple(parts) if input.peek(Token![in]) => {
            input.parse::<Token![in]>()?;
            return Ok(Expr { span, form: Form::Member(parts, name(input)?) });
        }
        form => Expr { form, ..left },
    };
    match comparison_operator(input) {
        Some(comparison) => {
            Ok(Expr { span, form: Form::Compare(comparison, Box::new(left), Box::new(bitwise(input, 0)?)) })
        }
        None if input.peek(Token![=]) => Err(input.error("`=` does not compare\nhint: write `==`")),
        None => Ok(left),
    }
}

/// `|`, `&` and the shifts, from the loosest `level` up. They become calls of Rust's own operators.
fn bitwise(input: ParseStream, level: usize) -> Parsed {
    let operand = |input: ParseStream| if level < 2 { bitwise(input, level + 1) } else { arithmetic(input) };
    let mut left = operand(input)?;
    loop {
        let span = input.span();
        let function = match level {
            0 if !input.peek(Token![||]) && eat::<Token![|]>(input) => {
                parse_quote_spanned!(span=> ::core::ops::BitOr::bitor)
            }
            1 if !input.peek(Token![&&]) && eat::<Token![&]>(input) => {
                parse_quote_spanned!(span=> ::core::ops::BitAnd::bitand)
            }
            2 if eat::<Token![<<]>(input) => parse_quote_spanned!(span=> ::core::ops::Shl::shl),
            2 if eat::<Token![>>]>(input) => parse_quote_spanned!(span=> ::core::ops::Shr::shr),
            _ => return Ok(left),
        };
        left = Expr {
            span,
            form: Form::Call { function, arguments: vec![left, operand(input)?], method: false },
        };
    }
}

fn combine(span: Span, operator: Operator, left: Expr, right: Expr) -> Expr {
    Expr { span, form: Form::Arithmetic(operator, Box::new(left), Box::new(right)) }
}

/// An expression without comparisons.
pub fn arithmetic(input: ParseStream) -> Parsed {
    let mut left = product(input)?;
    loop {
        let span = input.span();
        let operator = match () {
            () if eat::<Token![+]>(input) => Operator::Add,
            () if eat::<Token![-]>(input) => Operator::Subtract,
            () => return Ok(left),
        };
        left = combine(span, operator, left, product(input)?);
    }
}

fn product(input: ParseStream) -> Parsed {
    let mut left = cast(input)?;
    loop {
        let span = input.span();
        let operator = match () {
            () if input.peek(Token![*]) && input.peek2(Token![*]) => {
                return Err(input.error("`**` is not a power here\nhint: write `^`"));
            }
            () if eat::<Token![*]>(input) => Operator::Multiply,
            () if eat::<Token![/]>(input) => Operator::Divide,
            () if eat::<Token![%]>(input) => Operator::Remainder,
            () => return Ok(left),
        };
        left = combine(span, operator, left, cast(input)?);
    }
}

fn cast(input: ParseStream) -> Parsed {
    let mut value = unary(input)?;
    while eat::<Token![as]>(input) {
        input.parse::<Ident>()?;
        value = Expr { span: value.span, form: Form::Cast(Box::new(value)) };
    }
    Ok(value)
}

/// `^` binds tighter than a sign, and groups to the right.
fn unary(input: ParseStream) -> Parsed {
    let span = input.span();
    if !input.peek(token::Group) {
        if eat::<Token![-]>(input) {
            return Ok(Expr { span, form: Form::Negate(Box::new(unary(input)?)) });
        }
        if eat::<Token![!]>(input) {
            return Ok(Expr { span, form: Form::Not(Box::new(unary(input)?)) });
        }
        if eat::<Token![+]>(input) {
            return unary(input);
        }
    }
    let base = methods(input)?;
    let span = input.span();
    Ok(if eat::<Token![^]>(input) { combine(span, Operator::Power, base, unary(input)?) } else { base })
}

fn methods(input: ParseStream) -> Parsed {
    let mut value = atom(input)?;
    while input.peek(Token![.]) && !input.peek(Token![..]) {
        input.parse::<Token![.]>()?;
        let method: Ident = input.parse()?;
        let arguments = std::iter::once(value).chain(arguments(input)?).collect();
        value = Expr {
            span: method.span(),
            form: Form::Call { function: method.into(), arguments, method: true },
        };
    }
    Ok(value)
}

fn arguments(input: ParseStream) -> syn::Result<Vec<Expr>> {
    let inside;
    syn::parenthesized!(inside in input);
    list(&inside, expression)
}

/// All of `input` as one expression.
fn alone(input: ParseStream) -> Parsed {
    let value = expression(input)?;
    if input.is_empty() {
        Ok(value)
    } else {
        Err(input.error("expected an operator or the end of the expression"))
    }
}

fn atom(input: ParseStream) -> Parsed {
    let span = input.span();
    let inside;
    // What another macro passes on as `$value:expr` arrives in an invisible group.
    if input.peek(token::Group) {
        let tokens = input.step(|cursor| {
            cursor
                .group(Delimiter::None)
                .map(|(inner, _, rest)| (inner.token_stream(), rest))
                .ok_or_else(|| cursor.error("expected an expression"))
        })?;
        return alone.parse2(tokens);
    }
    let form = if input.peek(token::Paren) {
        syn::parenthesized!(inside in input);
        let first = expression(&inside)?;
        if inside.is_empty() {
            return Ok(first);
        } else if !eat::<Token![,]>(&inside) {
            return Err(inside.error("expected an operator or the end of the expression"));
        }
        Form::Tuple(std::iter::once(first).chain(list(&inside, expression)?).collect())
    } else if input.peek(token::Bracket) {
        syn::bracketed!(inside in input);
        Form::List(list(&inside, expression)?)
    } else if input.peek(Token![if]) {
        return conditional(input);
    } else if input.peek(Lit) {
        match input.parse()? {
            Lit::Int(literal)
                if !literal.suffix().is_empty() && !literal.suffix().starts_with(['f', 'i', 'u'])
                    || literal.suffix().len() == 1 =>
            {
                return Err(syn::Error::new(
                    span,
                    format!(
                        "a product needs its `*`\nhint: write `{} * {}`",
                        literal.base10_digits(),
                        literal.suffix()
                    ),
                ));
            }
            Lit::Int(literal)
                if !literal.suffix().starts_with('f') && literal.base10_parse::<i64>().is_ok() =>
            {
                Form::Integer(literal.base10_parse()?)
            }
            Lit::Int(literal) => Form::Float(literal.base10_parse()?),
            Lit::Float(literal) if matches!(literal.suffix(), "" | "f32" | "f64") => {
                Form::Float(literal.base10_parse()?)
            }
            Lit::Str(literal) => Form::Text(literal.value()),
            Lit::Bool(literal) => Form::Bool(literal.value),
            Lit::Char(_) => return Err(syn::Error::new(span, "a label takes double quotes")),
            _ => return Err(syn::Error::new(span, "expected a number")),
        }
    } else {
        return named(input);
    };
    Ok(Expr { span, form })
}

fn named(input: ParseStream) -> Parsed {
    let span = input.span();
    if input.peek(Token![::]) || input.peek2(Token![::]) || (input.peek(Ident) && input.peek2(token::Paren)) {
        let path = Path::parse_mod_style(input)?;
        let form = match (input.peek(token::Paren), fold_name(&path, input)) {
            (true, Some(name)) => fold(name, input)?,
            (true, None) => Form::Call { function: path, arguments: arguments(input)?, method: false },
            (false, _) => Form::Path(path),
        };
        return Ok(Expr { span, form });
    }
    member(input, "expected an expression")
}

/// A name with its indices, if any.
pub fn member(input: ParseStream, otherwise: &str) -> Parsed {
    let span = input.span();
    if !input.peek(Ident) {
        return Err(input.error(otherwise));
    }
    let (ident, mut indices) = (name(input)?, Vec::new());
    while input.peek(token::Bracket) {
        let inside;
        syn::bracketed!(inside in input);
        indices.extend(list(&inside, expression)?);
    }
    Ok(Expr { span, form: Form::Name(ident, indices) })
}

/// Without an index, any of these words but `sum` is an ordinary call.
fn fold_name(path: &Path, input: ParseStream) -> Option<&'static str> {
    let has_index = input.cursor().group(Delimiter::Parenthesis).is_some_and(|(inside, ..)| {
        inside.token_tree().and_then(|(_, rest)| rest.ident()).is_some_and(|(word, _)| word == "in")
    });
    ["sum", "prod", "max", "min", "norm"]
        .into_iter()
        .find(|&name| path.is_ident(name) && (has_index || name == "sum"))
}

fn fold(fold: &'static str, input: ParseStream) -> syn::Result<Form> {
    let usage =
        format!("`{fold}` is written `{fold}(i in range, term)` or `{fold}(i in range if condition, term)`");
    let inside;
    syn::parenthesized!(inside in input);
    let (mut binders, mut filter) = (Vec::new(), None);
    while inside.peek2(Token![in]) {
        binders.push(place(&inside)?);
        filter = add_filter(filter, &inside)?;
        if !eat::<Token![,]>(&inside) {
            return Err(inside.error(usage));
        }
    }
    if binders.is_empty() {
        let (span, family) = (inside.span(), name(&inside).ok().filter(|_| inside.is_empty()));
        let hint = family.map(|name| {
            format!("\nhint: for all of `{name}`, write `{fold}(i in n, {name}[i])` with its size for `n`")
        });
        return Err(syn::Error::new(span, usage + &hint.unwrap_or_default()));
    }
    let body = Box::new(expression(&inside)?);
    eat::<Token![,]>(&inside);
    if inside.is_empty() {
        Ok(Form::Fold { fold, binders, filter: filter.map(Box::new), body })
    } else {
        Err(inside.error(usage))
    }
}

/// Joins `if condition`, if that comes next, to an earlier filter.
pub fn add_filter(earlier: Option<Expr>, input: ParseStream) -> syn::Result<Option<Expr>> {
    if !eat::<Token![if]>(input) {
        return Ok(earlier);
    }
    let filter = expression(input)?;
    Ok(Some(match earlier {
        Some(earlier) => Expr { span: filter.span, form: Form::And(Box::new(earlier), Box::new(filter)) },
        None => filter,
    }))
}

fn conditional(input: ParseStream) -> Parsed {
    let branch = |input: ParseStream| {
        let inside;
        syn::braced!(inside in input);
        alone(&inside)
    };
    let span = input.parse::<Token![if]>()?.span;
    let (condition, then) = (expression(input)?, branch(input)?);
    if !eat::<Token![else]>(input) {
        return Err(syn::Error::new(
            span,
            "this `if` has no value when its condition fails\nhint: add `else { 0 }`",
        ));
    }
    let otherwise = if input.peek(Token![if]) { conditional(input)? } else { branch(input)? };
    Ok(Expr { span, form: Form::If(Box::new(condition), Box::new(then), Box::new(otherwise)) })
}

pub fn range(input: ParseStream) -> syn::Result<Range> {
    let first = arithmetic(input)?;
    let inclusive = eat::<Token![..=]>(input);
    if inclusive || eat::<Token![..]>(input) {
        Ok(Range { start: Some(first), end: arithmetic(input)?, inclusive })
    } else {
        Ok(Range { start: None, end: first, inclusive })
    }
}

pub fn place(input: ParseStream) -> syn::Result<Place> {
    let span = input.span();
    if eat::<Token![..]>(input) {
        return Ok(Place::Whole(span));
    }
    if !input.peek2(Token![in]) {
        return Ok(Place::Bare(range(input)?));
    }
    let binder = |input: ParseStream| {
        let span = input.span();
        if input.peek(Lit) {
            return Err(input.error("expected a new index\nhint: to fix this place, name it and add a filter, as in `(i, j) in list if i == \"York\"`"));
        }
        if eat::<Token![_]>(input) { Ok(Ident::new("_", span)) } else { name(input) }
    };
    if input.peek(token::Paren) {
        let inside;
        syn::parenthesized!(inside in input);
        let binders = list(&inside, binder)?;
        input.parse::<Token![in]>()?;
        return Ok(Place::Tuple(binders, range(input)?));
    }
    let binder = binder(input)?;
    input.parse::<Token![in]>()?;
    Ok(Place::Bound(binder, range(input)?))
}
