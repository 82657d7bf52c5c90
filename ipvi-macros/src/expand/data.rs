//! Code for what is known before the solve: indices, conditions, loops and data.

use proc_macro2::{Literal, TokenStream};
use quote::{quote, quote_spanned};
use syn::Ident;
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::{Generator, builder, local};
use crate::model::{
    BinderId, Comparison, Condition, External, Family, ItemId, Loops, Mention, Operator, Range, Role, Span,
    Value, Whole, mentions,
};

/// A shared sum is looked up by at most this many indices.
const KEY_INDICES: usize = 3;

pub fn binder(id: BinderId) -> Ident {
    local(&format!("index{id}"))
}

/// The local that holds a size, a checked view of data, or a family.
pub fn item(id: ItemId) -> Ident {
    local(&format!("item{id}"))
}

/// The local that holds checked labels or tuples, whose number is in the item's own.
pub fn list(id: ItemId) -> Ident {
    local(&format!("list{id}"))
}

/// The local that holds the slots of a varying parameter, or of a named expression in varying parameters.
pub fn slots(id: ItemId) -> Ident {
    local(&format!("slots{id}"))
}

pub fn text(name: &Ident) -> String {
    name.unraw().to_string()
}

pub fn float(value: f64) -> TokenStream {
    match value {
        _ if value.is_nan() => quote!(::core::primitive::f64::NAN),
        _ if value < 0.0 => {
            let size = float(-value);
            quote!((-#size))
        }
        f64::INFINITY => quote!(::core::primitive::f64::INFINITY),
        _ => {
            let literal = Literal::f64_suffixed(value.abs());
            quote!(#literal)
        }
    }
}

fn comparison(comparison: Comparison) -> TokenStream {
    match comparison {
        Comparison::Less => quote!(<),
        Comparison::AtMost => quote!(<=),
        Comparison::Equal => quote!(==),
        Comparison::Unequal => quote!(!=),
        Comparison::AtLeast => quote!(>=),
        Comparison::Greater => quote!(>),
    }
}

/// Applies the operation at the top of `value` to the code of its operands, which are `Jet`s.
pub fn operation(value: &Value, operands: &[TokenStream]) -> TokenStream {
    match (value, operands) {
        (Value::Negate(_), [a]) => quote!((-#a)),
        (Value::Arithmetic(operator, _, exponent), [a, b]) => match operator {
            Operator::Add => quote!((#a + #b)),
            Operator::Subtract => quote!((#a - #b)),
            Operator::Multiply => quote!((#a * #b)),
            Operator::Divide => quote!((#a / #b)),
            Operator::Remainder => quote!(#a.remainder(#b)),
            Operator::Power => match exponent.literal() {
                Some(0.5) => quote!(::ipvi::Number::sqrt(#a)),
                Some(power) if power.fract() == 0.0 && power.abs() <= 64.0 => {
                    let power = power as i32;
                    quote!(::ipvi::Number::powi(#a, #power))
                }
                _ => quote!(::ipvi::Number::pow(#a, #b)),
            },
        },
        (Value::Function(..), [first @ .., last]) if first.len() > 1 => {
            operation(value, &[operation(value, first), last.clone()])
        }
        (Value::Function(name, ..), _) => {
            let method = Ident::new(name, proc_macro2::Span::call_site());
            quote!({ use ::ipvi::Number as _; ::ipvi::__private::Jet::#method(#(#operands),*) })
        }
        (Value::Call(External(function), _), []) => quote!(#function()),
        (Value::Call(External(function), _), _) => {
            let locals =
                |name: &str| (0..operands.len()).map(|at| local(&format!("{name}{at}"))).collect::<Vec<_>>();
            let (wanted, arguments, at) = (locals("wanted"), locals("argument"), function.span());
            let given = wanted
                .iter()
                .zip(&arguments)
                .map(|(wanted, argument)| quote_spanned!(at=> #wanted.give(#argument)));
            let (call, first) = (quote_spanned!(at=> #function(#(#given),*)), &arguments[0]);
            // The call that never runs finds out which types the function takes.
            quote!({
                let (#(#arguments,)*) = (#(#operands,)*);
                #(let #wanted = ::ipvi::__private::Wanted(::core::marker::PhantomData);)*
                if false { #function(#(#wanted.pretend()),*); }
                ::ipvi::__private::returned(#first, #call)
            })
        }
        _ => unreachable!("only operations have operands to apply"),
    }
}

impl Generator<'_> {
    /// An `i64`.
    pub fn whole(&mut self, whole: &Whole) -> TokenStream {
        match whole {
            Whole::Literal(value) => quote!(#value),
            Whole::Binder(id) => {
                let binder = binder(*id);
                quote!(#binder)
            }
            Whole::Size(id) => {
                let size = item(*id);
                quote!(#size)
            }
            Whole::Constant(External(path)) => quote_spanned!(path.span()=> ::ipvi::__private::whole(#path)),
            Whole::Index(id, indices) => {
                let element = self.element(*id, indices);
                quote!(::ipvi::__private::whole(*#element))
            }
            Whole::Part(id, place, position) => {
                let (list, position) = (list(*id), self.whole(position));
                quote!(#list.part(#position, #place))
            }
            Whole::Position(id, parts) => {
                let (list, parts) = (list(*id), self.indices(parts));
                quote!(#list.position(#parts)?)
            }
            Whole::Label(id, text) => {
                let list = list(*id);
                quote!(#list.position(#text)?)
            }
            Whole::Count(id, indices) => {
                let element = self.element(*id, indices);
                quote!(::ipvi::__private::whole(#element.len()))
            }
            Whole::Arithmetic(operator, a, b) => {
                let (a, b) = (self.whole(a), self.whole(b));
                match operator {
                    Operator::Add => quote!(i64::saturating_add(#a, #b)),
                    Operator::Subtract => quote!(i64::saturating_sub(#a, #b)),
                    Operator::Multiply => quote!(i64::saturating_mul(#a, #b)),
                    Operator::Divide => quote!(::ipvi::__private::divide(#a, #b)?),
                    Operator::Remainder => quote!(::ipvi::__private::remainder(#a, #b)?),
                    Operator::Power => {
                        quote!(i64::saturating_pow(#a, ::core::cmp::min(::ipvi::__private::unsigned(#b)?, 64) as u32))
                    }
                }
            }
            Whole::Method(name, parts) => {
                let method = Ident::new(name, proc_macro2::Span::call_site());
                let parts: Vec<_> = parts.iter().map(|part| self.whole(part)).collect();
                quote!(i64::#method(#(#parts),*))
            }
            Whole::Call(function, parts) => {
                let call = self.index_call(function, parts);
                quote!(::ipvi::__private::whole(#call))
            }
            Whole::If(condition, a, b) => {
                let (condition, a, b) = (self.condition(condition), self.whole(a), self.whole(b));
                quote!((if #condition { #a } else { #b }))
            }
        }
    }

    fn index_call(&mut self, External(function): &External, parts: &[Whole]) -> TokenStream {
        let parts: Vec<_> = parts.iter().map(|part| self.whole(part)).collect();
        self.sites.has_call = true;
        quote_spanned!(function.span()=> #function(#(::ipvi::__private::unsigned(#parts)?),*))
    }

    /// An array of `i64`.
    pub fn indices(&mut self, indices: &[Whole]) -> TokenStream {
        let indices = indices.iter().map(|index| self.whole(index));
        quote!([#(#indices),*])
    }

    /// A reference to an element of a field.
    fn element(&mut self, id: ItemId, indices: &[Whole]) -> TokenStream {
        let (view, indices) = (item(id), self.indices(indices));
        self.sites.read.push(id);
        quote!(#view.get(#indices)?)
    }

    pub fn condition(&mut self, condition: &Condition) -> TokenStream {
        let (a, operator, b) = match condition {
            Condition::Literal(value) => return quote!(#value),
            Condition::Constant(External(path)) => return quote!(#path),
            Condition::Call(function, parts) => return self.index_call(function, parts),
            Condition::Member(id, parts) => {
                let (list, parts) = (list(*id), self.indices(parts));
                return quote!(#list.find(#parts).is_some());
            }
            Condition::Not(inner) => (quote!(), quote!(!), self.condition(inner)),
            Condition::Wholes(how, a, b) => (self.whole(a), comparison(*how), self.whole(b)),
            Condition::Values(how, a, b) => (self.data(a), comparison(*how), self.data(b)),
            Condition::And(a, b) => (self.condition(a), quote!(&&), self.condition(b)),
            Condition::Or(a, b) => (self.condition(a), quote!(||), self.condition(b)),
        };
        quote!((#a #operator #b))
    }

    /// `(start, end)`.
    pub fn span(&mut self, span: &Span) -> TokenStream {
        let (start, end) = (self.whole(&span.start), self.whole(&span.end));
        quote!((#start, #end))
    }

    /// The `Axes` of a declared family.
    pub fn axes(&mut self, family: &Family) -> TokenStream {
        let (name, spans) = (text(&family.name), family.loops.spans().map(|span| self.span(span)));
        quote!(::ipvi::__private::Axes::new(#name, [#(#spans),*])?)
    }

    /// Runs `body` for every index that passes the filter, and `otherwise` for the rest.
    pub fn looped(
        &mut self,
        loops: &Loops,
        otherwise: Option<TokenStream>,
        body: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        self.looped_over(loops, otherwise, None, body)
    }

    /// The same for the terms of a sum, which may skip those that are 0.
    pub fn summed_over(
        &mut self,
        loops: &Loops,
        term: &Value,
        body: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        self.looped_over(loops, None, Some(term), body)
    }

    fn looped_over(
        &mut self,
        loops: &Loops,
        otherwise: Option<TokenStream>,
        term: Option<&Value>,
        body: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        let depth = self.enclosing.len();
        self.enclosing.extend(loops.binders.iter().map(|binder| binder.0));
        let mut code = body(self);
        if let Some(filter) = &loops.filter {
            let filter = self.condition(filter);
            code = quote!(if #filter { #code } else { #otherwise });
        }
        self.enclosing.truncate(depth);
        for (at, (id, range)) in loops.binders.iter().enumerate().rev() {
            let range = match range {
                Range::Span(span) => otherwise
                    .is_none()
                    .then(|| self.narrowed(loops, at, span, term))
                    .flatten()
                    .unwrap_or_else(|| {
                        let (start, end) = (self.whole(&span.start), self.whole(&span.end));
                        quote!(#start..#end)
                    }),
                Range::Members(set, indices) => {
                    let list = self.element(*set, indices);
                    quote!(#list.iter().copied().map(::ipvi::__private::whole))
                }
            };
            let binder = binder(*id);
            let (pace, members) = (quote!(::ipvi::__private::pace), local("members"));
            code = if !self.has_builder {
                quote!(for #binder in #range { #code })
            } else if term.is_some() && at + 1 == loops.binders.len() {
                // A sum's innermost loop is hot, so it counts its steps toward the time limit all at once.
                quote!(match #range { #members => {
                    #pace(::core::iter::Iterator::size_hint(&#members).1.unwrap_or(0))?;
                    for #binder in #members { #code }
                } })
            } else {
                quote!(for #binder in #range { #pace(1)?; #code })
            };
        }
        quote!({ #code })
    }

    /// A `Jet` of the model's scalar, for an expression in the data alone.
    pub fn data(&mut self, value: &Value) -> TokenStream {
        let (real, builder) = (self.real.clone(), builder());
        let from = |number: TokenStream| quote!(<::ipvi::__private::Jet<#real> as ::core::convert::From<f64>>::from(#number));
        if let Some(literal) = value.literal() {
            return from(float(literal));
        }
        match value {
            Value::Constant(External(path)) => {
                from(quote_spanned!(path.span()=> ::ipvi::__private::Constant::to_f64(#path)))
            }
            Value::Whole(whole) => {
                let whole = self.whole(whole);
                from(quote!((#whole as f64)))
            }
            Value::Item(id, indices) if matches!(self.model.items[*id].role, Role::Let(_)) => {
                let (family, indices) = (item(*id), self.indices(indices));
                quote!(::ipvi::__private::Jet(#builder.value(#builder.expression(&#family, #indices)?)))
            }
            Value::Item(id, indices) => {
                let element = self.element(*id, indices);
                quote!(::ipvi::__private::Jet(*#element))
            }
            Value::If(condition, a, b) => {
                let (condition, a, b) = (self.condition(condition), self.data(a), self.data(b));
                quote!((if #condition { #a } else { #b }))
            }
            Value::Sum(loops, body) | Value::Fold(_, loops, body, _) => {
                let fold = if let Value::Fold(fold, ..) = value { fold } else { "sum" };
                let (total, term) = (self.fresh("total"), self.fresh("term"));
                let (first, next, last) = match fold {
                    "sum" => (from(float(0.0)), quote!(#total + #term), quote!(#total)),
                    "prod" => (from(float(1.0)), quote!(#total * #term), quote!(#total)),
                    "norm" => (
                        from(float(0.0)),
                        quote!(#total + #term * #term),
                        quote!(::ipvi::Number::sqrt(#total)),
                    ),
                    _ => {
                        let method = Ident::new(fold, proc_macro2::Span::call_site());
                        (
                            quote!(::core::option::Option::None),
                            quote!(::core::option::Option::Some(#total.map_or(#term, |#total| #term.#method(#total)))),
                            quote!(#total.ok_or_else(|| ::ipvi::__private::no_members(#fold))?),
                        )
                    }
                };
                let skipped = matches!(fold, "sum" | "norm").then_some(&**body);
                let code = self.looped_over(loops, None, skipped, |this| {
                    let value = this.data(body);
                    quote!(let #term = #value; #total = #next;)
                });
                let sum = quote!({ let mut #total = #first; #code #last });
                match self.shared(value, &quote!({ let #total = #sum; #builder.constant(#total.0) })) {
                    Some(slot) => {
                        quote!(({ let #total = #slot; ::ipvi::__private::Jet(#builder.value(#total)) }))
                    }
                    None => quote!((#sum)),
                }
            }
            _ => {
                self.sites.has_call |= matches!(value, Value::Call(..));
                let operands: Vec<_> =
                    value.operands().into_iter().map(|operand| self.data(operand)).collect();
                let code = operation(value, &operands);
                quote!((#code))
            }
        }
    }

    /// The indices that a sum uses, if it ignores some of the loops around it.
    pub fn sharing_key(&self, sum: &Value) -> Option<Vec<BinderId>> {
        let used = mentions(|found| sum.walk(found));
        let key: Vec<_> =
            self.enclosing.iter().copied().filter(|&id| used.contains(&Mention::Binder(id))).collect();
        (self.has_builder && key.len() < self.enclosing.len() && key.len() <= KEY_INDICES).then_some(key)
    }

    /// Code that runs `slot` once for all the rows that share `sum`, if any do. Without it, n rows that
    /// each spell out a sum of n terms would cost n².
    pub fn shared(&mut self, sum: &Value, slot: &TokenStream) -> Option<TokenStream> {
        let used = self.sharing_key(sum)?;
        self.shared_sums += 1;
        let (key, made, builder) = (self.fresh("key"), self.fresh("made"), builder());
        let (number, indices) = (
            self.names,
            (0..KEY_INDICES)
                .map(|at| used.get(at).map(|&id| binder(id)).map_or(quote!(0), |binder| quote!(#binder))),
        );
        Some(quote!({
            let #key = (#number, [#(#indices),*]);
            match #builder.recall(#key) {
                ::core::option::Option::Some(#made) => #made,
                ::core::option::Option::None => {
                    let #made = #slot;
                    #builder.remember(#key, #made)
                }
            }
        }))
    }

    fn caption(&self, span: Option<&Span>) -> TokenStream {
        match span.and_then(|span| self.model.list_of(span)).map(list) {
            Some(list) => quote!(#list.caption()),
            None => quote!(::ipvi::__private::Caption::Plain),
        }
    }

    /// Tells the builder how to show a family, if it has labels or tuples.
    pub fn captions(&self, namespace: TokenStream, family: &Family) -> Option<TokenStream> {
        let spans = || family.loops.binders.iter().map(|binder| self.model.enclosing(&binder.1));
        let (builder, name, captions) =
            (builder(), text(&family.name), spans().map(|span| self.caption(span)));
        (self.has_builder && spans().flatten().any(|span| self.model.list_of(span).is_some())).then(
            || quote!(#builder.caption(::ipvi::__private::Namespace::#namespace, #name, &[#(#captions),*]);),
        )
    }

    /// Checks the fields `wanted` of the model `owner`, and binds a local for each.
    pub fn views(&mut self, owner: &TokenStream, wanted: impl Fn(ItemId) -> bool) -> TokenStream {
        let (mut sizes, mut views, private) =
            (TokenStream::new(), TokenStream::new(), quote!(::ipvi::__private));
        let fields = self.model.items.iter().enumerate();
        for (id, declared) in fields.filter(|(id, declared)| declared.role.is_data() && wanted(*id)) {
            let (local, list, field, name) =
                (item(id), list(id), &declared.family.name, text(&declared.family.name));
            let (constructor, target) = match &declared.role {
                Role::Index(target, _) => (quote!(of_indices), Some(self.span(target))),
                Role::Set(target, _) => (quote!(of_lists), Some(self.span(target))),
                Role::Param(_) => (quote!(of_numbers), None),
                Role::Labels(_) => {
                    sizes.extend(quote!(let (#local, #list) = (#private::whole(#owner.#field.len()), #private::LabelList::new(#name, &#owner.#field)?);));
                    continue;
                }
                Role::Tuples(places, _) => {
                    let places = places.iter().map(|place| {
                        let (range, caption) = (self.span(place), self.caption(Some(place)));
                        quote!((#range, #caption))
                    });
                    sizes.extend(quote!(let #local = #private::whole(#owner.#field.len());));
                    views.extend(
                        quote!(let #list = #private::TupleList::new(#name, &#owner.#field, [#(#places),*])?;),
                    );
                    continue;
                }
                _ => {
                    sizes.extend(quote!(let #local = #private::whole(#owner.#field);));
                    continue;
                }
            };
            let (view, axes) = if declared.is_sparse {
                let spans = declared.family.loops.spans().map(|span| self.span(span));
                (quote!(SparseView), quote!(#private::Axes::of_sparse(#name, [#(#spans),*])?))
            } else {
                (quote!(View), self.axes(&declared.family))
            };
            views.extend(self.captions(quote!(Items), &declared.family));
            views
                .extend(quote!(let #local = #private::#view::#constructor(#axes, &#owner.#field, #target)?;));
        }
        quote!(#sizes #views)
    }
}
