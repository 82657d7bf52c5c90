//! Filters and the conditions of `if`.

use syn::Error;

use super::scope::{Checker, Meaning};
use crate::model::{Condition, External, Mention, Operator, Whole};
use crate::syntax::{Expr, Form, Kind};

/// Whether a part of `whole` passes `test`.
fn has(whole: &Whole, test: fn(&Whole) -> bool) -> bool {
    test(whole)
        || match whole {
            Whole::Arithmetic(_, a, b) | Whole::If(_, a, b) => has(a, test) || has(b, test),
            Whole::Method(_, parts) => parts.iter().any(|part| has(part, test)),
            _ => false,
        }
}

impl Checker<'_> {
    pub fn condition(&mut self, expr: &Expr) -> syn::Result<Condition> {
        if let Form::Compare(_, a, b) = &expr.form {
            self.refuse_mixed_labels(expr, [a, b])?;
        }
        let mut boxed = |expr: &Expr| self.condition(expr).map(Box::new);
        Ok(match &expr.form {
            Form::Bool(value) => Condition::Literal(*value),
            Form::Not(inner) => Condition::Not(boxed(inner)?),
            Form::And(a, b) => Condition::And(boxed(a)?, boxed(b)?),
            Form::Or(a, b) => Condition::Or(boxed(a)?, boxed(b)?),
            Form::Path(path) => Condition::Constant(External(path.clone())),
            Form::Name(name, _) if matches!(self.meaning(name)?, Meaning::Constant) => {
                Condition::Constant(External(name.clone().into()))
            }
            Form::Member(parts, list) => self.membership(parts, list)?,
            Form::Compare(comparison, a, b)
                if [a, b].iter().any(|side| matches!(side.form, Form::Text(_) | Form::Tuple(_))) =>
            {
                let size = self.size_of(a).or(self.size_of(b));
                Condition::Wholes(*comparison, self.whole_in(a, size)?, self.whole_in(b, size)?)
            }
            Form::Compare(comparison, a, b) => match self.as_wholes(&[a, b]).as_deref() {
                Some([a, b]) => Condition::Wholes(*comparison, a.clone(), b.clone()),
                _ => self.as_data("a condition", |this| {
                    Ok::<_, Error>(Condition::Values(*comparison, this.value(a)?, this.value(b)?))
                })?,
            },
            Form::Call { function, arguments, method } => {
                let path = if *method {
                    syn::parse_quote_spanned!(expr.span=> usize::#function)
                } else {
                    function.clone()
                };
                Condition::Call(
                    External(path),
                    arguments.iter().map(|argument| self.whole(argument)).collect::<syn::Result<_>>()?,
                )
            }
            _ => return Err(Error::new(expr.span, "expected a condition, such as `i > 0`")),
        })
    }

    /// Positions in two lists of labels have nothing to do with each other.
    fn refuse_mixed_labels(&self, comparison: &Expr, sides: [&Expr; 2]) -> syn::Result<()> {
        let labels = sides
            .map(|side| self.size_of(side).filter(|&size| matches!(self.items[size].kind, Kind::Labels(_))));
        match labels.map(|labels| Some(&self.items[labels?].head.name)) {
            [Some(a), Some(b)] if a != b => Err(Error::new(
                comparison.span,
                format!(
                    "this compares an index into `{a}` with one into `{b}`\nhint: if their positions are meant, write one range as `0..{a}`"
                ),
            )),
            _ => Ok(()),
        }
    }

    /// The expressions as integers, if they are made of integers. The macro cannot see the type of a
    /// Rust constant, so one counts as an integer only where that changes the meaning: in a quotient.
    /// A call counts as one if it takes indices.
    pub fn as_wholes(&mut self, exprs: &[&Expr]) -> Option<Vec<Whole>> {
        let wholes: Vec<Whole> = exprs.iter().map(|expr| self.whole(expr).ok()).collect::<Option<_>>()?;
        let any = |test: fn(&Whole) -> bool| wholes.iter().any(|whole| has(whole, test));
        let built_in = any(
            |part| matches!(part, Whole::Call(function, _) if super::values::built_in(&function.0.segments[function.0.segments.len() - 1].ident.to_string()).is_some()),
        );
        let indexed = wholes.iter().any(|whole| {
            crate::model::mentions(|found| whole.walk(found))
                .iter()
                .any(|mention| matches!(mention, Mention::Binder(_)))
        });
        let divides = any(|part| matches!(part, Whole::Arithmetic(Operator::Divide, ..)));
        (!built_in && (!any(|part| matches!(part, Whole::Constant(_))) || (divides && indexed)))
            .then_some(wholes)
    }
}
