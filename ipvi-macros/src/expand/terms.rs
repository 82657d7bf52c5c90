//! Splitting a row at its sums into linear parts, products and nonlinear terms.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::Ident;

use super::data::{float, item, operation, slots, text};
use super::{Generator, builder, local};
use crate::model::{External, ItemId, Model, Operator, Origin, Role, Value};

/// A sum inside a nonlinear term becomes one argument when it has more references than this.
const WIDE: usize = 3;

/// What a nonlinear term is a function of.
#[derive(Default)]
struct Inputs<'v> {
    arguments: Vec<&'v Value>,
    constants: Vec<&'v Value>,
    /// The functions that it applies to them, for messages.
    functions: Vec<String>,
    /// How many more operations may be part of it.
    room: usize,
}

/// The name of the `Trend` of the operation at the top of `value`.
fn trend(value: &Value) -> &'static str {
    match value {
        Value::Function("exp" | "exp2" | "exp_m1" | "sqrt" | "ln" | "log2" | "log10" | "ln_1p", ..) => {
            "Everywhere"
        }
        _ if value.calls("softplus") => "Everywhere",
        Value::Function("recip" | "cbrt" | "cosh" | "sinh" | "tanh" | "atan" | "asinh", ..)
        | Value::Arithmetic(Operator::Power, ..) => "OnEachSide",
        _ if value.calls("huber") => "OnEachSide",
        _ => "Unknown",
    }
}

/// Whether `value` is the logarithm of what may be a sum of exponentials.
pub fn is_log_sum(model: &Model, value: &Value) -> bool {
    let is_exponential =
        |part: &Value| matches!(part, Value::Function("exp", ..)) && model.depends_on_variables(part);
    matches!(value, Value::Function("ln", parts, _) if model.has_part(&parts[0], &is_exponential))
}

/// The function or operator at the top of `value`, unless that is defined and smooth everywhere.
fn function_name(value: &Value) -> Option<String> {
    match value {
        Value::Function(name, ..) => Some((*name).to_owned()),
        Value::Call(External(path), _) => path.segments.last().map(|segment| text(&segment.ident)),
        Value::Arithmetic(Operator::Divide, ..) => Some("/".to_owned()),
        Value::Arithmetic(Operator::Power, _, exponent) => {
            exponent.literal().is_none_or(|power| power < 0.0 || power.fract() != 0.0).then(|| "^".to_owned())
        }
        _ => None,
    }
}

fn position<'v>(list: &mut Vec<&'v Value>, value: &'v Value) -> usize {
    list.iter().position(|known| *known == value).unwrap_or_else(|| {
        list.push(value);
        list.len() - 1
    })
}

impl Generator<'_> {
    /// Whether an item takes its value from an input of the graph.
    pub fn item_varies(&self, id: ItemId) -> bool {
        self.varies(&Value::Item(id, Vec::new()))
    }

    pub fn varies(&self, value: &Value) -> bool {
        self.model.sources(value).iter().any(|&id| match self.model.items[id].role {
            Role::Var { .. } | Role::Dual(_) => true,
            Role::Param(_) => self.varying,
            _ => false,
        })
    }

    /// Whether the builder makes a slot of `value` by itself, so that it is part of no term.
    fn is_reference(&self, value: &Value) -> bool {
        matches!(value, Value::Item(..) | Value::Sum(..) | Value::Fold(..))
            || value.kink().is_some() && self.model.depends_on_variables(value)
            || is_log_sum(self.model, value)
    }

    /// Whether `value` is a linear combination of references, which the builder can hold without a term.
    pub fn is_linear(&self, value: &Value) -> bool {
        match value {
            _ if !self.varies(value) => true,
            _ if self.is_reference(value) => true,
            Value::If(..) => true,
            Value::Negate(a) => self.is_linear(a),
            Value::Arithmetic(Operator::Add | Operator::Subtract, a, b) => {
                self.is_linear(a) && self.is_linear(b)
            }
            Value::Arithmetic(Operator::Multiply, a, b) if !self.varies(a) => self.is_linear(b),
            Value::Arithmetic(Operator::Multiply | Operator::Divide, a, b) => {
                !self.varies(b) && self.is_linear(a)
            }
            _ => false,
        }
    }

    pub fn references(&self, value: &Value) -> usize {
        match value {
            _ if !self.varies(value) => 0,
            _ if self.is_reference(value) => 1,
            Value::If(..) => 1,
            _ => value.operands().into_iter().map(|operand| self.references(operand)).sum(),
        }
    }

    /// The `Jet` for a number.
    pub fn number(&mut self, value: f64) -> TokenStream {
        self.data(&Value::Literal(value))
    }

    /// Statements that add `factor` · `value` to the builder's open sum. `factor` is cheap to repeat.
    pub fn add(&mut self, value: &Value, factor: &TokenStream) -> TokenStream {
        let (builder, part) = (builder(), self.fresh("part"));
        // The builder has to see each operation above a kink.
        let (negated, has_kink) = (quote!((-#factor)), self.model.has_kink(value));
        let scaled = |this: &mut Self, operator: TokenStream, by: &Value, rest: &Value| {
            let (by, rest) = (this.data(by), this.add(rest, &quote!(#part)));
            quote!({ let #part = #factor #operator #by; #rest })
        };
        match value {
            _ if !self.varies(value) => match self.site(value) {
                (data, _) if value.literal().is_some() => quote!(#builder.add_constant(#factor.0 * #data.0);),
                (data, None) => quote!({ let #part = #data; #builder.add_datum(#factor.0, #part.0); }),
                (data, site) => quote!({ let #part = #data; #builder.add_site(#factor.0, #part.0, #site); }),
            },
            Value::Negate(a) => self.add(a, &negated),
            Value::Arithmetic(Operator::Add, a, b) => {
                [self.add(a, factor), self.add(b, factor)].into_iter().collect()
            }
            Value::Arithmetic(Operator::Subtract, a, b) => {
                [self.add(a, factor), self.add(b, &negated)].into_iter().collect()
            }
            Value::Arithmetic(Operator::Multiply, a, b) if !self.varies(a) => scaled(self, quote!(*), a, b),
            Value::Arithmetic(Operator::Multiply, a, b) if !self.varies(b) => scaled(self, quote!(*), b, a),
            Value::Arithmetic(Operator::Divide, a, b) if !self.varies(b) => scaled(self, quote!(/), b, a),
            Value::Arithmetic(Operator::Power, a, b) if b.literal() == Some(1.0) => self.add(a, factor),
            Value::Arithmetic(Operator::Divide, a, b) if has_kink => {
                let inverse = Value::Function("recip", vec![(**b).clone()], Origin(Span::call_site()));
                self.add(&Value::Arithmetic(Operator::Multiply, a.clone(), Box::new(inverse)), factor)
            }
            Value::Arithmetic(Operator::Multiply, a, b) if has_kink && a == b => self
                .add(&Value::Arithmetic(Operator::Power, a.clone(), Box::new(Value::Literal(2.0))), factor),
            Value::Arithmetic(Operator::Multiply, a, b)
                if has_kink || self.is_linear(a) && self.is_linear(b) =>
            {
                let (other, a, b) = (self.fresh("part"), self.scaled_slot(a), self.scaled_slot(b));
                quote!({ let (#part, #other) = (#a, #b); #builder.add_product(#factor.0 * #part.0 * #other.0, #part.1, #other.1); })
            }
            Value::Arithmetic(Operator::Power, a, b)
                if b.literal() == Some(2.0) && (has_kink || self.is_linear(a)) =>
            {
                let a = self.scaled_slot(a);
                quote!({ let #part = #a; #builder.add_product(#factor.0 * #part.0 * #part.0, #part.1, #part.1); })
            }
            Value::If(condition, a, b) => {
                let (condition, a, b) = (self.condition(condition), self.add(a, factor), self.add(b, factor));
                quote!(if #condition { #a } else { #b })
            }
            Value::Sum(loops, body) if self.sharing_key(value).is_none() => self.add_sum(loops, body, factor),
            _ => self.add_with_common_factor(value, factor).unwrap_or_else(|| {
                let slot = if self.is_reference(value) { self.slot(value) } else { self.term(value) };
                quote!({ let #part = #slot; #builder.add(#factor.0, #part); })
            }),
        }
    }

    /// Opens a sum, runs `fill`, and ends it with the builder's method `close`.
    fn summed(
        &mut self,
        close: TokenStream,
        fill: impl FnOnce(&mut Self, &TokenStream) -> TokenStream,
    ) -> TokenStream {
        let (builder, mark, one) = (builder(), self.fresh("mark"), self.number(1.0));
        let code = fill(self, &one);
        quote!({ let #mark = #builder.open(); #code #builder.#close(#mark) })
    }

    /// The `Slot` that holds `value`.
    pub fn slot(&mut self, value: &Value) -> TokenStream {
        let builder = builder();
        match value {
            Value::Item(id, indices) if self.item_varies(*id) => {
                if let Role::Dual(at) = self.model.items[*id].role {
                    let (flipped, index) = (self.model.constraints[at].is_flipped(), local("at"));
                    let indices: Vec<_> = indices.iter().map(|index| self.whole(index)).collect();
                    return quote!({ let #index = [#(::ipvi::__private::unsigned(#indices)?),*]; #builder.dual(#at, &#index, #flipped) });
                }
                let indices = self.indices(indices);
                let family = if self.model.depends_on_variables(value) { item(*id) } else { slots(*id) };
                if matches!(self.model.items[*id].role, Role::Let(_)) {
                    quote!(#builder.expression(&#family, #indices)?)
                } else {
                    quote!(#family.slot(#indices)?)
                }
            }
            Value::Sum(loops, body) if self.varies(value) => {
                let sum = self.summed(quote!(close), |this, one| this.add_sum(loops, body, one));
                self.shared(value, &sum).unwrap_or(sum)
            }
            Value::Fold(name, loops, body, _) if self.varies(value) => {
                let fold = self.fold(name, |this| this.looped(loops, None, |this| this.listed(body)));
                self.shared(value, &fold).unwrap_or(fold)
            }
            Value::Function("ln", parts, _) if self.is_reference(value) => self.apply(quote!(ln), &parts[0]),
            Value::Function(name, parts, _) if self.is_reference(value) => {
                self.fold(name, |this| parts.iter().map(|part| this.listed(part)).collect())
            }
            _ => self.summed(quote!(close), |this, one| this.add(value, one)),
        }
    }

    /// Calls a method of the builder with the slot of `argument`.
    fn apply(&mut self, method: TokenStream, argument: &Value) -> TokenStream {
        let (builder, part, slot) = (builder(), self.fresh("part"), self.slot(argument));
        quote!({ let #part = #slot; #builder.#method(#part) })
    }

    fn listed(&mut self, value: &Value) -> TokenStream {
        let call = self.apply(quote!(list), value);
        quote!(#call;)
    }

    /// The `Slot` of a function of the list that `fill` makes.
    fn fold(&mut self, name: &str, fill: impl FnOnce(&mut Self) -> TokenStream) -> TokenStream {
        let (builder, mark, code) = (builder(), self.fresh("mark"), fill(self));
        let fold = Ident::new(&(name[..1].to_uppercase() + &name[1..]), Span::call_site());
        quote!({ let #mark = #builder.open(); #code #builder.fold(#mark, ::ipvi::__private::Fold::#fold)? })
    }

    /// `value` as a factor and a `Slot`.
    pub fn scaled_slot(&mut self, value: &Value) -> TokenStream {
        if self.is_reference(value) {
            let (one, slot) = (self.number(1.0), self.slot(value));
            return quote!((#one.0, #slot));
        }
        self.summed(quote!(close_scaled), |this, one| this.add(value, one))
    }

    /// The `Slot` of a nonlinear term, which is compiled as a function of its few arguments.
    fn term(&mut self, value: &Value) -> TokenStream {
        if let Value::Function("exp", parts, _) = value
            && self.has_log_sum
        {
            return self.apply(quote!(exp), &parts[0]);
        }
        let mut inputs =
            Inputs { room: if self.model.has_kink(value) { 1 } else { usize::MAX }, ..Inputs::default() };
        let body = self.term_body(value, &mut inputs);
        let is_single = value
            .operands()
            .iter()
            .all(|operand| !self.varies(operand) || inputs.arguments.contains(operand));
        let trend = Ident::new(if is_single { trend(value) } else { "Unknown" }, Span::call_site());
        let functions = inputs.functions.join(", ");
        let width = inputs.arguments.len();
        let arguments: Vec<_> = inputs.arguments.iter().map(|argument| self.slot(argument)).collect();
        let (constants, mut notes) =
            (inputs.constants.iter().zip((0..inputs.constants.len()).rev()), TokenStream::new());
        let constants: Vec<_> = constants
            .map(|(constant, back)| self.noted(constant, &quote!(Constant(#back)), &mut notes))
            .collect();
        let (name, carrier) = (
            Ident::new(&format!("__Term{}", self.fresh("")), Span::mixed_site()),
            Ident::new("__Carrier", Span::mixed_site()),
        );
        let (builder, x, c) = (builder(), local("arguments"), local("constants"));
        let jet = quote!(::ipvi::__private::Jet<#carrier>);
        quote!({
            #[allow(non_camel_case_types)]
            struct #name;
            impl ::ipvi::__private::Term<#width> for #name {
                const NAME: &'static str = #functions;
                const TREND: ::ipvi::__private::Trend = ::ipvi::__private::Trend::#trend;
                #[inline]
                fn evaluate<#carrier: ::ipvi::__private::Carrier>(#x: [#jet; #width], #c: &[#carrier::Primitive]) -> #jet {
                    #body
                }
            }
            let (#x, #c) = ([#(#arguments),*], [#(#constants),*]);
            let #x = #builder.call::<#name, #width>(#x, &#c);
            #notes
            #x
        })
    }

    fn term_body<'v>(&mut self, value: &'v Value, inputs: &mut Inputs<'v>) -> TokenStream {
        let (x, c, carrier) =
            (local("arguments"), local("constants"), Ident::new("__Carrier", Span::mixed_site()));
        if let Some(literal) = value.literal() {
            let literal = float(literal);
            return quote!(<::ipvi::__private::Jet<#carrier> as ::core::convert::From<f64>>::from(#literal));
        }
        if !self.varies(value) {
            let at = position(&mut inputs.constants, value);
            return quote!(::ipvi::__private::Jet::<#carrier>::constant(#c[#at]));
        }
        let is_sum = matches!(value, Value::Arithmetic(Operator::Add | Operator::Subtract, ..));
        if inputs.room == 0
            || self.is_reference(value)
            || matches!(value, Value::If(..))
            || (is_sum && self.references(value) > if self.is_linear(value) { 1 } else { WIDE })
        {
            let at = position(&mut inputs.arguments, value);
            return quote!(#x[#at]);
        }
        inputs.room -= 1;
        inputs.functions.extend(function_name(value).filter(|name| !inputs.functions.contains(name)));
        // A constant exponent needs no logarithm, and so works at 0 and below.
        if let Value::Arithmetic(Operator::Power, base, exponent) = value
            && !self.varies(exponent)
            && exponent.literal().is_none_or(|power| power.fract() != 0.0 && power != 0.5)
        {
            let (base, at) = (self.term_body(base, inputs), position(&mut inputs.constants, exponent));
            return quote!(#base.power(#c[#at]));
        }
        let operands: Vec<_> =
            value.operands().into_iter().map(|operand| self.term_body(operand, inputs)).collect();
        let code = operation(value, &operands);
        quote!((#code))
    }
}
