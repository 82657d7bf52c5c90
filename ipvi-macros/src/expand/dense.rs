//! Sums that are a row of a dense matrix times variables.

use proc_macro2::TokenStream;
use quote::quote;

use super::data::{binder, item};
use super::{Generator, builder, local};
use crate::model::{BinderId, Loops, Mention, Operator, Range, Role, Value, Whole, mentions};

impl Generator<'_> {
    /// Statements that add `factor` times a sum to the builder's open sum.
    pub fn add_sum(&mut self, loops: &Loops, body: &Value, factor: &TokenStream) -> TokenStream {
        let Some((coefficient, variable)) = self.matrix_entry(loops, body) else {
            return self.summed_over(loops, body, |this| this.add(body, factor));
        };
        let (builder, (own, range)) = (builder(), &loops.binders[0]);
        let (index, range) = (binder(*own), self.model.enclosing(range).map(|span| self.span(span)));
        self.enclosing.push(*own);
        let copy = self.copy_line(&coefficient, *own);
        let (coefficient, slot) = (self.data(&coefficient), self.slot(variable));
        self.enclosing.pop();
        let made = local("made");
        let [coefficient, slot] = [quote!(#coefficient.0), slot]
            .map(|part| quote!(|#builder, #index| { let #made = #part; ::core::result::Result::Ok(#made) }));
        let is_run = self.is_run(variable, *own);
        quote!(let #made = #range; #builder.add_row(#factor.0, #made, #is_run, #copy, #coefficient, #slot)?;)
    }

    /// A closure that copies the coefficients, if they are a parameter's elements along one axis.
    fn copy_line(&mut self, coefficient: &Value, own: BinderId) -> TokenStream {
        let one = Value::Literal(1.0);
        if let Value::Arithmetic(Operator::Multiply, a, b) = coefficient
            && let Value::Item(id, indices) = if **a == one { &**b } else { &**a }
            && (**a == one || **b == one)
            && matches!(self.model.items[*id].role, Role::Param(_))
            && let Some(axis) = axis_of(indices, own)
        {
            let (view, first, index, out) = (item(*id), self.indices(indices), binder(own), local("out"));
            return quote!(|#index, #out| ::core::result::Result::Ok(#view.copy_line(#first, #axis, #out)));
        }
        quote!(|_, _| ::core::result::Result::Ok(false))
    }

    /// Whether the slots of `variable` follow each other as the index `own` counts up.
    fn is_run(&self, variable: &Value, own: BinderId) -> bool {
        let Value::Item(id, indices) = variable else { return false };
        !self.model.items[*id].family.loops.is_listed()
            && axis_of(indices, own).is_some_and(|axis| axis + 1 == indices.len())
    }

    /// A term's coefficient and variable, if several rows will have other coefficients for the same variables. A
    /// player wants only its own part of a row, so a game keeps plain sums.
    fn matrix_entry<'v>(&self, loops: &Loops, body: &'v Value) -> Option<(Value, &'v Value)> {
        let [(own, range @ Range::Span(_))] = &loops.binders[..] else { return None };
        if self.varying || !self.model.players.is_empty() || loops.filter.is_some() || range.is_dependent() {
            return None;
        }
        let (coefficient, variable) = self.split_variable(body)?;
        let [in_coefficient, in_variable] =
            [&coefficient, variable].map(|part| mentions(|found| part.walk(found)));
        let is_dense =
            |mention: &Mention| !matches!(mention, Mention::Item(item) if self.model.items[*item].is_sparse);
        let has_rows = self.enclosing.iter().any(|&outer| {
            in_coefficient.contains(&Mention::Binder(outer)) && !in_variable.contains(&Mention::Binder(outer))
        });
        let has_columns =
            [&in_coefficient, &in_variable].iter().all(|used| used.contains(&Mention::Binder(*own)));
        let has_condition = self.model.has_part(&coefficient, &|part| matches!(part, Value::If(..)));
        (has_rows && has_columns && !has_condition && in_coefficient.iter().all(is_dense))
            .then_some((coefficient, variable))
    }

    /// A product of data and one variable, as the same with 1 for the variable, and the variable.
    fn split_variable<'v>(&self, value: &'v Value) -> Option<(Value, &'v Value)> {
        match value {
            Value::Item(item, _) if matches!(self.model.items[*item].role, Role::Var { .. }) => {
                Some((Value::Literal(1.0), value))
            }
            Value::Negate(a) => {
                self.split_variable(a).map(|(a, variable)| (Value::Negate(Box::new(a)), variable))
            }
            Value::Arithmetic(operator @ (Operator::Multiply | Operator::Divide), a, b)
                if !self.varies(b) =>
            {
                self.split_variable(a)
                    .map(|(a, variable)| (Value::Arithmetic(*operator, Box::new(a), b.clone()), variable))
            }
            Value::Arithmetic(Operator::Multiply, a, b) if !self.varies(a) => {
                self.split_variable(b).map(|(b, variable)| {
                    (Value::Arithmetic(Operator::Multiply, a.clone(), Box::new(b)), variable)
                })
            }
            _ => None,
        }
    }
}

/// The place of the index `own`, if it stands alone there and is in no other.
fn axis_of(indices: &[Whole], own: BinderId) -> Option<usize> {
    let has_own = |index: &&Whole| mentions(|found| index.walk(found)).contains(&Mention::Binder(own));
    indices
        .iter()
        .position(|index| *index == Whole::Binder(own))
        .filter(|_| indices.iter().filter(has_own).count() == 1)
}
