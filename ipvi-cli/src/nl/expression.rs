//! Expressions in prefix form, read without recursion so that no depth can overflow the stack.

use ipvi::__private::Fold;

use super::file::{File, Leaf, Step, Sum};
use super::kinks::{fold, piecewise_linear, squares};
use super::model::function;
use super::tokens::{Read, Tokens};

/// A longer sum becomes a step of its own before it is scaled, so that nested scalings take linear time.
const SHORT_SUM: usize = 16;

const ADD: usize = 0;
const SUBTRACT: usize = 1;
const MULTIPLY: usize = 2;
const DIVIDE: usize = 3;
const POWER: usize = 5;
const LESS: usize = 6;
const MIN: usize = 11;
const MAX: usize = 12;
const ABS: usize = 15;
const NEGATE: usize = 16;
const SQRT: usize = 39;
const ANGLE: usize = 48;
const SUM: usize = 54;
const PIECEWISE: usize = 64;
/// sign(x) · |x|ᵖ.
const SIGNED_POWER: usize = 80;

/// An operator that waits for operands.
struct Pending {
    operator: usize,
    missing: usize,
    /// The first operand, or a sum's total so far.
    first: Option<Sum>,
    /// The operands so far of an operator that needs them all at once.
    list: Vec<Sum>,
}

/// Why an operator is refused.
fn refusal(operator: i64) -> String {
    let name = match operator {
        4 => "mod",
        13 => "floor",
        14 => "ceil",
        20..=24 | 28..=30 | 34 | 59..=63 | 66..=75 => "a logical operator",
        35 | 65 => "if",
        55 => "div",
        56..=58 => "rounding",
        _ => return format!("the operator o{operator} is unknown"),
    };
    format!("{name} (o{operator}) is not continuous")
}

/// `defined` holds the defined variables read so far, which are numbered after the file's own.
pub fn read(tokens: &mut Tokens<'_>, file: &mut File, defined: &[Option<Sum>]) -> Read<Sum> {
    let mut pending: Vec<Pending> = Vec::new();
    loop {
        let constant = Sum::constant;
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
            value = match (top.first.take(), top.operator) {
                (_, MIN | MAX | PIECEWISE) if top.missing > 0 => {
                    top.list.push(value);
                    pending.push(top);
                    break;
                }
                (_, MIN | MAX | PIECEWISE) => {
                    listed(file, top.operator, std::mem::take(&mut top.list), value)?
                }
                (Some(first), operator) => binary(file, operator, first, value),
                (None, operator) => unary(file, operator, value),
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
        ADD | SUBTRACT | MULTIPLY | DIVIDE | POWER | LESS | ANGLE | SIGNED_POWER => 2,
        SUM | MIN | MAX | PIECEWISE => {
            tokens.next_item();
            match tokens.count()? {
                0 if operator != SUM => return Err(format!("the operator o{code} has no operands")),
                count if operator == PIECEWISE => 2 * count,
                count => count,
            }
        }
        _ if matches!(operator, ABS | NEGATE) || function(operator).is_some() => 1,
        _ => return Err(refusal(code)),
    };
    Ok(Pending { operator, missing, first: None, list: Vec::new() })
}

fn scaled(file: &mut File, sum: Sum, factor: f64) -> Sum {
    if sum.terms.len() > SHORT_SUM { file.push(Step::Sum(sum)) } else { sum }.times(factor)
}

fn listed(file: &mut File, operator: usize, mut list: Vec<Sum>, last: Sum) -> Read<Sum> {
    if operator == PIECEWISE {
        let numbers: Option<Vec<f64>> = list.iter().map(Sum::as_constant).collect();
        return Ok(piecewise_linear(
            file,
            &numbers.ok_or("the slopes and breakpoints of a term must be numbers")?,
            last,
        ));
    }
    list.push(last);
    Ok(fold(file, if operator == MIN { Fold::Min } else { Fold::Max }, list))
}

/// The first operand of any other operator stays as it is.
fn unary(file: &mut File, operator: usize, value: Sum) -> Sum {
    match (operator, function(operator), value.as_constant()) {
        (NEGATE, ..) => scaled(file, value, -1.0),
        (ABS, ..) => fold(file, Fold::Abs, vec![value]),
        (_, Some(function), Some(argument)) => Sum::constant((function.value)(argument)),
        (_, Some(_), None) => match (operator == SQRT).then(|| squares(file, &value)).flatten() {
            Some(list) => fold(file, Fold::Norm, list),
            None => file.push(Step::Function(operator, value)),
        },
        (_, None, _) => value,
    }
}

fn binary(file: &mut File, operator: usize, mut a: Sum, b: Sum) -> Sum {
    let constant = Sum::constant;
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
        (POWER, _, Some(0.5)) => unary(file, SQRT, a),
        (POWER, ..) => file.push(Step::Power(a, b)),
        (SIGNED_POWER, Some(a), Some(b)) => constant(a.abs().powf(b).copysign(a)),
        (SIGNED_POWER, ..) => file.push(Step::SignedPower(a, b)),
        (LESS, ..) => {
            let excess = binary(file, SUBTRACT, a, b);
            fold(file, Fold::Max, vec![excess, Sum::default()])
        }
        (ANGLE, Some(y), Some(x)) => constant(y.atan2(x)),
        (ANGLE, ..) => file.push(Step::Angle(a, b)),
        _ => {
            a.add(if operator == SUBTRACT { scaled(file, b, -1.0) } else { b });
            a
        }
    }
}
