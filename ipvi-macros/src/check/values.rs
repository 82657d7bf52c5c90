//! Real expressions.

use syn::{Error, Ident, Path};

use super::indices::wrong_count;
use super::scope::{Checker, Meaning};
use crate::model::{External, Operator, Origin, Value, Whole};
use crate::syntax::{Expr, Form, Kind};

const SMOOTH: [&str; 22] = [
    "sqrt", "cbrt", "recip", "exp", "exp2", "exp_m1", "ln", "log2", "log10", "ln_1p", "sin", "cos", "tan",
    "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
];
const SMOOTH_BINARY: [&str; 6] = ["atan2", "hypot", "log", "pow", "powi", "powf"];
const STEPS: [&str; 4] = ["floor", "ceil", "round", "signum"];

/// A built-in function's name and number of arguments.
pub fn built_in(name: &str) -> Option<(&'static str, usize)> {
    functions().find(|function| function.0 == name)
}

fn functions() -> impl Iterator<Item = (&'static str, usize)> {
    let unary = SMOOTH.into_iter().chain(STEPS).chain(["abs"]).map(|name| (name, 1));
    unary.chain(SMOOTH_BINARY.into_iter().chain(["min", "max"]).map(|name| (name, 2)))
}

/// These take any number of arguments from two up.
const VARIADIC: [&str; 3] = ["hypot", "min", "max"];

/// ln(1 + exp x) as a function that does not overflow.
fn as_softplus(name: &str, argument: &Value, origin: Origin) -> Option<Value> {
    let exponential = match (name, argument) {
        ("ln", Value::Arithmetic(Operator::Add, a, b)) if a.literal() == Some(1.0) => b,
        ("ln", Value::Arithmetic(Operator::Add, a, b)) if b.literal() == Some(1.0) => a,
        ("ln_1p", _) => argument,
        _ => return None,
    };
    let Value::Function("exp", exponent, _) = exponential else { return None };
    Some(Value::Call(External(syn::parse_quote_spanned!(origin.0=> ::ipvi::softplus)), exponent.clone()))
}

impl Checker<'_> {
    pub fn value(&mut self, expr: &Expr) -> syn::Result<Value> {
        if let Form::Arithmetic(Operator::Remainder, ..) = expr.form {
            self.refuse_rough("%", expr)?;
        }
        let mut boxed = |expr: &Expr| self.value(expr).map(Box::new);
        Ok(match &expr.form {
            Form::Integer(value) => Value::Literal(*value as f64),
            Form::Float(value) => Value::Literal(*value),
            Form::Path(path) => Value::Constant(External(path.clone())),
            Form::Negate(inner) => Value::Negate(boxed(inner)?),
            Form::Arithmetic(operator, a, b) => Value::Arithmetic(*operator, boxed(a)?, boxed(b)?),
            Form::If(condition, a, b) => {
                let (a, b) = (boxed(a)?, boxed(b)?);
                Value::If(Box::new(self.condition(condition)?), a, b)
            }
            Form::Cast(inner) => match self.as_wholes(&[inner]).and_then(|mut wholes| wholes.pop()) {
                Some(whole) => Value::Whole(whole),
                None => self.value(inner)?,
            },
            Form::Name(name, indices) => self.named_value(name, indices)?,
            Form::Call { function, arguments, method } => self.call(expr, function, arguments, *method)?,
            Form::Fold { fold, binders, filter, body } => self.scoped(|this| {
                let (loops, body) =
                    (Box::new(this.loops(binders, filter.as_deref())?), Box::new(this.value(body)?));
                Ok::<_, Error>(if *fold == "sum" {
                    Value::Sum(loops, body)
                } else {
                    Value::Fold(fold, loops, body, Origin(expr.span))
                })
            })?,
            Form::List(_) => {
                return Err(Error::new(expr.span, "a list can only be the default of indexed data"));
            }
            Form::Text(_) | Form::Tuple(_) => return Err(Error::new(expr.span, "expected a number")),
            Form::Bool(_)
            | Form::Member(..)
            | Form::Not(_)
            | Form::Compare(..)
            | Form::And(..)
            | Form::Or(..) => {
                return Err(Error::new(
                    expr.span,
                    "expected a number, not a condition\nhint: write `if condition { 1 } else { 0 }`",
                ));
            }
        })
    }

    fn named_value(&mut self, name: &Ident, indices: &[Expr]) -> syn::Result<Value> {
        let meaning = match (self.meaning(name), name.to_string().as_str()) {
            (Err(_), "pi") => return Ok(Value::Literal(std::f64::consts::PI)),
            (Err(_), "inf") => return Ok(Value::Literal(f64::INFINITY)),
            (meaning, _) => meaning?,
        };
        match meaning {
            Meaning::Item(item, statement)
                if matches!(statement.kind, Kind::Param(_) | Kind::Var { .. } | Kind::Let(_)) =>
            {
                self.data_only.map_or(Ok(()), |what| self.refuse_variable(name, item, what))?;
                Ok(Value::Item(item, self.indices(name, item, indices)?))
            }
            Meaning::Item(..) => self.named_whole(name, indices).map(Value::Whole),
            Meaning::Constant if !indices.is_empty() => Err(Error::new(
                name.span(),
                format!("unknown name `{name}`\nhint: indexed data are declared with `param`"),
            )),
            Meaning::Binding(_) if !indices.is_empty() => Err(wrong_count(name, 0, indices.len())),
            Meaning::Binding(binding) => Ok(Value::Whole(binding.value)),
            Meaning::Constant => Ok(Value::Constant(External(name.clone().into()))),
        }
    }

    fn refuse_rough(&self, function: &str, expr: &Expr) -> syn::Result<()> {
        match self.variable_in(expr) {
            Some(variable) if self.data_only.is_none() => Err(Error::new(
                expr.span,
                format!("`{function}` of the variable `{variable}` is not continuous"),
            )),
            _ => Ok(()),
        }
    }

    fn call(&mut self, expr: &Expr, function: &Path, arguments: &[Expr], method: bool) -> syn::Result<Value> {
        if let Some((set, indices)) = self.counted_set(expr)? {
            return Ok(Value::Whole(Whole::Count(set, indices)));
        }
        if let Some(dual) = self.dual(expr)? {
            return Ok(dual);
        }
        let written = match &function.segments.iter().map(|segment| &segment.ident).collect::<Vec<_>>()[..] {
            [name] => name.to_string(),
            [scalar, name] if *scalar == "f64" || *scalar == "f32" => name.to_string(),
            _ => String::new(),
        };
        if function
            .get_ident()
            .and_then(|name| self.item(name))
            .is_some_and(|item| !self.items[item].head.places.is_empty())
            && built_in(&written).is_none()
            && !method
        {
            return Err(Error::new(
                expr.span,
                format!(
                    "`{written}` is not a function\nhint: indices go in square brackets, as in `{written}[i]`"
                ),
            ));
        }
        let mut parts =
            arguments.iter().map(|argument| self.value(argument)).collect::<syn::Result<Vec<_>>>()?;
        let Some((name, wanted)) = built_in(&written) else {
            if !method {
                return Ok(Value::Call(External(function.clone()), parts));
            }
            let hint = super::suggestion(&written, functions().map(|function| function.0.to_owned()))
                .unwrap_or_default();
            return self
                .whole(expr)
                .map(Value::Whole)
                .map_err(|_| Error::new(expr.span, format!("unknown function `{written}`{hint}")));
        };
        if parts.len() != wanted && !(VARIADIC.contains(&name) && parts.len() > wanted) {
            let hint = match name {
                "log" => "\nhint: the natural logarithm is `ln`".to_owned(),
                "min" | "max" => format!("\nhint: over a family, write `{name}(i in n, x[i])`"),
                _ => String::new(),
            };
            return Err(Error::new(
                expr.span,
                format!(
                    "`{name}` takes {}, but has {} here{hint}",
                    if wanted == 1 { "1 argument" } else { "2 arguments" },
                    parts.len()
                ),
            ));
        }
        if STEPS.contains(&name) {
            self.refuse_rough(name, expr)?;
        }
        Ok(if name.starts_with("pow") {
            Value::Arithmetic(Operator::Power, Box::new(parts.remove(0)), Box::new(parts.remove(0)))
        } else {
            as_softplus(name, &parts[0], Origin(expr.span)).unwrap_or(Value::Function(
                name,
                parts,
                Origin(expr.span),
            ))
        })
    }
}
