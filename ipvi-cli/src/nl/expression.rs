//! Expressions in prefix form, read without recursion so that no depth can overflow the stack.

use super::file::{File, Leaf, Step, Sum};
use super::model::function;
use super::tokens::{Read, Tokens};

/// A longer sum becomes a step of its own before it is scaled, so that nested scalings take linear time.
const SHORT_SUM: usize = 16;

const ADD: usize = 0;
const SUBTRACT: usize = 1;
const MULTIPLY: usize = 2;
const DIVIDE: usize = 3;
const POWER: usize = 5;
const NEGATE: usize = 16;
const ANGLE: usize = 48;
const SUM: usize = 54;

/// An operator that waits for operands.
struct Pending {
    operator: usize,
    missing: usize,
    /// The first operand, or a sum's total so far.
    first: Option<Sum>,
}

/// Why an operator is refused.
fn refusal(operator: i64) -> String {
    let name = match operator {
        4 => "mod",
        6 => "less",
        11 => "min",
        12 => "max",
        13 => "floor",
        14 => "ceil",
        15 => "abs",
        20..=24 | 28..=30 | 34 | 59..=63 | 66..=75 => "a logical operator",
        35 | 65 => "if",
        55 => "div",
        56..=58 => "rounding",
        64 => "a piecewise-linear term",
        _ => return format!("the operator o{operator} is unknown"),
    };
    format!("{name} (o{operator}) is not smooth")
}

/// `defined` holds the defined variables read so far, which are numbered after the file's own.
pub fn read(tokens: &mut Tokens<'_>, file: &mut File, defined: &[Option<Sum>]) -> Read<Sum> {
    let mut pending: Vec<Pending> = Vec::new();
    loop {
        let constant = |constant: f64| Sum { constant, terms: Vec::new() };
        let mut value = match tokens.letter()? {
            b'n' => constant(tokens.real()?),
            b's' => constant(tokens.short()? as f64),
            b'l' => constant(tokens.integer()? as f64),
            b'v' => variable(tokens, file, defined)?,
            b'o' => match operator(tokens)? {
                Pending { missing: 0, .. } => Sum::default(),
                waiting => {
                    pending.push(waiting);
                    continue;
                }
            },
            b'f' | b'h' => return Err("imported functions are not supported".to_owned()),
            other => return Err(format!("expected an expression, not `{}`", other.escape_ascii())),
        };
        loop {
            let Some(mut top) = pending.pop() else { return Ok(value) };
            top.missing -= 1;
            value = match top.first.take() {
                Some(first) => binary(file, top.operator, first, value),
                None if top.operator == NEGATE => scaled(file, value, -1.0),
                None => match (function(top.operator), value.as_constant()) {
                    (Some(function), Some(argument)) => constant((function.value)(argument)),
                    (Some(_), None) => file.push(Step::Function(top.operator, value)),
                    (None, _) => value,
                },
            };
            if !value.constant.is_finite() {
                return Err("a constant part of the expression is not finite".to_owned());
            }
            if top.missing > 0 {
                pending.push(Pending { first: Some(value), ..top });
                break;
            }
        }
    }
}

/// A variable of the file or a defined one, by its number.
pub fn variable(tokens: &mut Tokens<'_>, file: &File, defined: &[Option<Sum>]) -> Read<Sum> {
    let index = tokens.index(file.variables.len() + defined.len(), "variables")?;
    match index.checked_sub(file.variables.len()) {
        None => Ok(Sum::of(Leaf::Variable(index))),
        Some(position) => defined[position]
            .clone()
            .ok_or_else(|| format!("the defined variable v{index} is used before its definition")),
    }
}

fn operator(tokens: &mut Tokens<'_>) -> Read<Pending> {
    let code = tokens.integer()?;
    let operator = usize::try_from(code).unwrap_or(usize::MAX);
    let missing = match operator {
        ADD | SUBTRACT | MULTIPLY | DIVIDE | POWER | ANGLE => 2,
        SUM => {
            tokens.next_item();
            tokens.count()?
        }
        _ if operator == NEGATE || function(operator).is_some() => 1,
        _ => return Err(refusal(code)),
    };
    Ok(Pending { operator, missing, first: None })
}

fn scaled(file: &mut File, sum: Sum, factor: f64) -> Sum {
    if sum.terms.len() > SHORT_SUM { file.push(Step::Sum(sum)) } else { sum }.times(factor)
}

fn binary(file: &mut File, operator: usize, mut a: Sum, b: Sum) -> Sum {
    let constant = |constant: f64| Sum { constant, terms: Vec::new() };
    match (operator, a.as_constant(), b.as_constant()) {
        (MULTIPLY, Some(factor), _) => scaled(file, b, factor),
        (MULTIPLY, _, Some(factor)) => scaled(file, a, factor),
        (MULTIPLY, ..) => file.push(Step::Product(a, b)),
        (DIVIDE, Some(a), Some(b)) => constant(a / b),
        (DIVIDE, _, Some(divisor)) => scaled(file, a, 1.0 / divisor),
        (DIVIDE, ..) => file.push(Step::Quotient(a, b)),
        (POWER, Some(a), Some(b)) => constant(a.powf(b)),
        (POWER, _, Some(0.0)) => constant(1.0),
        (POWER, _, Some(1.0)) => a,
        (POWER, ..) => file.push(Step::Power(a, b)),
        (ANGLE, Some(y), Some(x)) => constant(y.atan2(x)),
        (ANGLE, ..) => file.push(Step::Angle(a, b)),
        _ => {
            a.add(if operator == SUBTRACT { scaled(file, b, -1.0) } else { b });
            a
        }
    }
}
