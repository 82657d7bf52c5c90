//! The factor of a term that all rows of a family have in common, such as p / Q in qᵢ p / Q.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Generator, builder};
use crate::model::{Mention, Operator, Value, mentions};

/// A part of a product, and whether it multiplies or divides.
type Factor<'v> = (Operator, &'v Value);

fn collect_factors<'v>(value: &'v Value, divides: bool, factors: &mut Vec<Factor<'v>>) {
    if let Value::Arithmetic(operator @ (Operator::Multiply | Operator::Divide), a, b) = value
        && !(divides && *operator == Operator::Divide)
    {
        collect_factors(a, divides, factors);
        collect_factors(b, divides || *operator == Operator::Divide, factors);
    } else {
        factors.push((if divides { Operator::Divide } else { Operator::Multiply }, value));
    }
}

fn product(factors: &[Factor<'_>]) -> Value {
    let side = |operator: Operator| {
        let parts = factors.iter().filter(|factor| factor.0 == operator).map(|factor| factor.1.clone());
        parts.reduce(|a, b| Value::Arithmetic(Operator::Multiply, Box::new(a), Box::new(b)))
    };
    let above = side(Operator::Multiply).unwrap_or(Value::Literal(1.0));
    match side(Operator::Divide) {
        Some(below) => Value::Arithmetic(Operator::Divide, Box::new(above), Box::new(below)),
        None => above,
    }
}

impl Generator<'_> {
    /// Statements that add `factor` · `value`, if that is a row's own linear part times a term that the rows share.
    pub fn add_with_common_factor(&mut self, value: &Value, factor: &TokenStream) -> Option<TokenStream> {
        let (innermost, mut factors) = (Mention::Binder(*self.enclosing.last()?), Vec::new());
        collect_factors(value, false, &mut factors);
        let (own, common): (Vec<_>, Vec<_>) =
            factors.iter().partition(|factor| mentions(|found| factor.1.walk(found)).contains(&innermost));
        let (own, common) = (product(&own), product(&common));
        if !(self.varies(&own) && self.is_linear(&own) && self.references(&common) > 1)
            || self.is_linear(&common)
            || self.model.has_kink(value)
        {
            return None;
        }
        self.sharing_key(&common)?;
        let slot = self.slot(&common);
        let (shared, own) = (self.shared(&common, &slot)?, self.scaled_slot(&own));
        let (builder, part, other) = (builder(), self.fresh("part"), self.fresh("part"));
        Some(
            quote!({ let (#part, #other) = (#own, #shared); #builder.add_product(#factor.0 * #part.0, #part.1, #other); }),
        )
    }
}
