//! `new` and `Default`.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::Ident;

use super::data::{binder, text};
use super::structs::{field_type, marker};
use super::{Generator, conditions, local, quiet, real_type};
use crate::model::{Family, Given, Item, ItemId, Model, Role, Whole};

/// An argument named like its field, unless that name could be taken for a constant.
fn argument(model: &Model, name: &Ident) -> Ident {
    let mut lower = text(name).to_lowercase();
    if lower == text(name) {
        return name.clone();
    }
    lower.push('_');
    lower.push_str(&model.items.iter().position(|item| item.family.name == *name).unwrap_or(0).to_string());
    Ident::new(&lower, Span::mixed_site())
}

/// The method that sets the fields that it is asked to, of those that have a default.
pub fn fill_defaults() -> Ident {
    Ident::new("__fill_defaults", Span::call_site())
}

/// The method that finds a field whose default could not be computed, and the reason.
pub fn failed_default() -> Ident {
    Ident::new("__failed_default", Span::call_site())
}

/// What a field holds until its default is computed.
pub fn blank(item: &Item) -> TokenStream {
    let rank = item.family.loops.binders.len();
    match item.role {
        Role::Labels(_) | Role::Tuples(..) => quote!(::std::vec::Vec::new()),
        _ => quote!(::ipvi::__private::Shape::<#rank>::blank([0; #rank])),
    }
}

pub fn constructors(model: &Model, sound: bool) -> TokenStream {
    let (name, real, built) = (&model.name, real_type(model), local("model"));
    let fields = model.items.iter().enumerate().filter(|(_, item)| item.role.is_data());
    let required: Vec<&Item> =
        fields.clone().map(|(_, item)| item).filter(|item| !item.role.has_default()).collect();
    let arguments = required.iter().map(|item| {
        let (argument, kind) = (argument(model, &item.family.name), field_type(model, item));
        quote!(#argument: #kind)
    });
    let initial = fields.clone().map(|(_, item)| {
        let (field, argument, blank) = (&item.family.name, argument(model, &item.family.name), blank(item));
        if item.role.has_default() { quote!(#field: #blank,) } else { quote!(#field: #argument,) }
    });
    let marker = marker(model).map(|marker| quote!(#marker: ::core::marker::PhantomData,));
    let mut generator = Generator { has_builder: false, ..Generator::new(model, false) };
    let (wanted, fill) = (local("wanted"), fill_defaults());
    let defaults = fields.clone().filter(|(_, item)| item.role.has_default());
    let count = defaults.clone().count();
    let (mut methods, mut fills, mut checks) = (Vec::new(), Vec::new(), Vec::new());
    for (at, (id, item)) in defaults.enumerate().filter(|_| sound) {
        let Some((value, invalid)) = generator.default(id, &built) else { continue };
        let (field, kind, method) =
            (&item.family.name, field_type(model, item), format_ident!("__default{at}"));
        let (place, result) =
            (format!("{} = ...", text(field)), quote!(::core::result::Result<#kind, ::ipvi::Error>));
        methods.push(quote!(fn #method(&self) -> #result { let #built = self; #value }));
        fills.push(quote!(if #wanted[#at] { self.#field = self.#method().unwrap_or_else(|_| #invalid); }));
        checks.push(quote! {
            if let ::core::result::Result::Err(#built) = self.#method() {
                if ::ipvi::__private::looks_alike::<#kind>(&self.#field, &#invalid) {
                    return ::core::option::Option::Some((#place, #built));
                }
            }
        });
    }
    let failed = failed_default();
    let (conditions, quiet) = (conditions(model), quiet());
    let default = required.is_empty().then(|| {
        quote! {
            #conditions
            impl<#real: ::ipvi::Real> ::core::default::Default for #name<#real> {
                fn default() -> Self {
                    Self::new()
                }
            }
        }
    });
    quote! {
        #conditions
        #quiet
        impl<#real: ::ipvi::Real> #name<#real> {
            /// Takes the fields that have no default, in the order declared.
            #[must_use]
            pub fn new(#(#arguments),*) -> Self {
                let mut #built = Self { #(#initial)* #marker };
                #built.#fill(&[true; #count]);
                #built
            }

            fn #fill(&mut self, #wanted: &[bool; #count]) {
                #(#fills)*
            }

            #[cold]
            fn #failed(&self) -> ::core::option::Option<(&'static str, ::ipvi::Error)> {
                #(#checks)*
                ::core::option::Option::None
            }

            #(#methods)*
        }

        #default
    }
}

impl Generator<'_> {
    /// A field's default as a `Result`, and a value that the solve refuses, for when that cannot be computed.
    fn default(&mut self, id: ItemId, built: &Ident) -> Option<(TokenStream, TokenStream)> {
        let model = self.model;
        let (item, needed) = (&model.items[id], model.needed_by(vec![id]));
        let views = self.views(&quote!(#built), |id| needed.contains(&id));
        let unsigned = |this: &mut Self, whole: &Whole| {
            let whole = this.whole(whole);
            quote!(::ipvi::__private::unsigned(#whole)?)
        };
        let (value, invalid) = match &item.role {
            Role::Labels(Some(texts)) => {
                (quote!(::std::vec![#(::std::string::String::from(#texts)),*]), quote!())
            }
            Role::Tuples(places, Some(tuples)) => {
                let tuples = tuples.iter().map(|parts| {
                    let parts = parts.iter().map(|part| unsigned(self, part));
                    quote!((#(#parts),*))
                });
                let invalid = places.iter().map(|_| quote!(usize::MAX));
                (quote!(::std::vec![#(#tuples),*]), quote!((#(#invalid),*)))
            }
            Role::Size(Some(default)) => (unsigned(self, default), quote!(usize::MAX)),
            Role::Index(_, Some(default)) => {
                (self.given(&item.family, default, unsigned), quote!(usize::MAX))
            }
            Role::Set(_, Some(default)) => {
                let list = |this: &mut Self, members: &Vec<Whole>| {
                    let members = members.iter().map(|member| unsigned(this, member));
                    quote!(::std::vec![#(#members),*])
                };
                (self.given(&item.family, default, list), quote!(::std::vec![usize::MAX]))
            }
            Role::Param(Some(default)) => {
                let scalar = |this: &mut Self, value: &_| {
                    let data = this.data(value);
                    quote!(#data.0)
                };
                (
                    self.given(&item.family, default, scalar),
                    scalar(self, &crate::model::Value::Literal(f64::NAN)),
                )
            }
            _ => return None,
        };
        let rank = item.family.loops.binders.len();
        let (lookups, invalid) = (
            self.declare_lookups(),
            match item.role {
                Role::Labels(_) | Role::Tuples(..) => quote!(::std::vec![#invalid]),
                _ => quote!(::ipvi::__private::Shape::<#rank>::listing([1; #rank], [#invalid])),
            },
        );
        Some((quote!(#lookups #views ::core::result::Result::Ok(#value)), invalid))
    }

    fn given<E>(
        &mut self,
        family: &Family,
        given: &Given<E>,
        element: impl Fn(&mut Self, &E) -> TokenStream,
    ) -> TokenStream {
        let rank = family.loops.binders.len();
        let shape = quote!(::ipvi::__private::Shape::<#rank>);
        match given {
            Given::Listed(extents, elements) => {
                let elements = elements.iter().map(|value| element(self, value));
                quote!(#shape::listing([#(#extents),*], [#(#elements),*]))
            }
            Given::Formula(formula) => {
                let (filled, axes) = (local("filled"), self.axes(family));
                let fill = self.looped(&family.loops, None, |this| {
                    let (value, index) =
                        (element(this, formula), family.loops.binders.iter().map(|bound| binder(bound.0)));
                    quote!(*#shape::at_mut(&mut #filled, [#(#index as usize),*]) = #value;)
                });
                let kind = self
                    .model
                    .items
                    .iter()
                    .find(|item| item.family.name == family.name)
                    .map(|item| field_type(self.model, item));
                quote!({ let mut #filled: #kind = #shape::blank(#axes.extents()); #fill #filled })
            }
        }
    }
}
