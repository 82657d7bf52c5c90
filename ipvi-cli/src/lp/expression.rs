//! Sums of linear and quadratic terms.

use super::tokens::Kind;
use super::{Read, Reader};
use crate::input::quoted;
use crate::program::{Entries, Products};

#[derive(Default)]
pub struct Expression {
    pub constant: f64,
    pub linear: Entries,
    pub products: Products,
    /// Some brackets are not followed by a divisor.
    pub has_plain_brackets: bool,
}

impl Reader<'_> {
    /// The sign that comes next, if any does.
    pub(super) fn sign(&mut self) -> Option<f64> {
        let mut sign = None;
        while let Kind::Mark(mark @ ('+' | '-')) = self.peek(0).kind {
            sign = Some(sign.unwrap_or(1.0) * if mark == '+' { 1.0 } else { -1.0 });
            self.next += 1;
        }
        sign
    }

    fn coefficient(&mut self) -> Read<Option<f64>> {
        let Kind::Number(value) = self.peek(0).kind else { return Ok(None) };
        if !value.is_finite() {
            return Err(format!("the coefficient {} is not finite", quoted(self.peek(0).text)));
        }
        self.next += 1;
        Ok(Some(value))
    }

    fn is_variable_next(&self) -> bool {
        self.peek(0).kind == Kind::Name && self.peek(1).kind != Kind::Mark(':')
    }

    /// It ends where no sign follows a term.
    pub(super) fn expression(&mut self) -> Read<Expression> {
        let mut sum = Expression::default();
        let has_first =
            self.is_variable_next() || matches!(self.peek(0).kind, Kind::Number(_) | Kind::Mark('['));
        let mut next_sign = self.sign().or(has_first.then_some(1.0));
        while let Some(sign) = next_sign {
            let coefficient = self.coefficient()?;
            let factor = sign * coefficient.unwrap_or(1.0);
            if coefficient.is_some() && !self.eat('*') && !self.is_variable_next() {
                sum.constant += factor;
            } else if coefficient.is_none() && self.eat('[') {
                self.brackets(sign, &mut sum)?;
            } else {
                sum.linear.push((self.variable()?, factor));
            }
            if matches!(self.peek(0).kind, Kind::Mark('*' | '^')) {
                return Err("quadratic terms go in brackets, as in `[ 2 x ^ 2 + x * y ]`".to_owned());
            }
            next_sign = self.sign();
        }
        self.used = self.program.columns.len();
        sum.linear.sort_by_key(|entry| entry.0);
        sum.linear.dedup_by(|later, kept| {
            kept.1 += if later.0 == kept.0 { later.1 } else { 0.0 };
            later.0 == kept.0
        });
        sum.linear.retain(|entry| entry.1 != 0.0);
        Ok(sum)
    }

    fn brackets(&mut self, sign: f64, sum: &mut Expression) -> Read {
        let first = sum.products.len();
        while !self.eat(']') {
            let own_sign = self.sign().or((sum.products.len() == first).then_some(1.0));
            let factor = sign
                * own_sign.ok_or_else(|| self.expected("`+`, `-` or `]`"))?
                * self.coefficient()?.unwrap_or(1.0);
            let left = self.variable()?;
            let right = if self.eat('*') {
                self.variable()?
            } else if self.eat('^') && self.coefficient()? == Some(2.0) {
                left
            } else {
                return Err(
                    "a term in brackets is `x ^ 2` or `x * y`, with or without a coefficient".to_owned()
                );
            };
            sum.products.push((left, right, factor));
        }
        if self.eat('/') {
            let divisor = self
                .coefficient()?
                .filter(|&divisor| divisor != 0.0)
                .ok_or_else(|| self.expected("a divisor"))?;
            sum.products[first..].iter_mut().for_each(|product| product.2 /= divisor);
        } else {
            sum.has_plain_brackets = true;
        }
        Ok(())
    }
}
