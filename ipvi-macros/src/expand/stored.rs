//! serde for the generated structs.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::{Attribute, Ident};

use super::constructor::{blank, fill_defaults};
use super::data::text;
use super::structs::{field_type, marker};
use super::{conditions, quiet, real_type};
use crate::model::{Family, Model, Role};

/// The user's own serde attributes.
fn serde_attributes(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("serde") || attribute.path().is_ident("cfg_attr"))
}

/// Whether they use a word that passes `test`.
fn says(attributes: &[Attribute], test: fn(&str) -> bool) -> bool {
    fn has(tokens: TokenStream, test: fn(&str) -> bool) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Ident(word) => test(&word.to_string()),
            TokenTree::Group(group) => has(group.stream(), test),
            _ => false,
        })
    }
    serde_attributes(attributes).any(|attribute| has(quote!(#attribute), test))
}

/// The attribute for a field of numbers, unless the user has said how to store it.
pub fn adapter(family: &Family) -> Option<TokenStream> {
    (cfg!(feature = "serde") && !says(&family.attributes, |word| word.ends_with("with")))
        .then(|| quote!(#[serde(with = "::ipvi::__private::stored")]))
}

pub fn derives(real: &Ident, with_deserialize: bool) -> Option<TokenStream> {
    let [serialize, deserialize] =
        ["Serialize", "Deserialize<'de>"].map(|name| format!("{real}: ::ipvi::__private::serde::{name}"));
    let second = with_deserialize.then(|| quote!(::ipvi::__private::serde::Deserialize));
    cfg!(feature = "serde").then(|| {
        quote! {
            #[derive(::ipvi::__private::serde::Serialize, #second)]
            #[serde(crate = "::ipvi::__private::serde", bound(serialize = #serialize, deserialize = #deserialize))]
        }
    })
}

/// Defaults may depend on other fields, so serde's own cannot supply them. If the user's attributes do more than
/// name things, it is left to those.
pub fn has_own_deserializer(model: &Model) -> bool {
    let fields = || model.items.iter().filter(|item| item.role.is_data());
    let does_more = |word: &str| {
        word.ends_with("with")
            || word.ends_with("from")
            || word.starts_with("skip")
            || matches!(word, "default" | "flatten" | "transparent" | "remote" | "cfg_attr")
    };
    cfg!(feature = "serde")
        && fields().any(|item| item.role.has_default())
        && !(says(&model.attributes, does_more)
            || fields().any(|item| says(&item.family.attributes, does_more)))
}

/// Reads a struct in which the fields with defaults are optional, and then fills those in.
pub fn deserializer(model: &Model) -> Option<TokenStream> {
    let (name, real, conditions, quiet) = (&model.name, real_type(model), conditions(model), quiet());
    let fields = model.items.iter().filter(|item| item.role.is_data());
    let declarations = fields.clone().map(|item| {
        let (field, kind, attributes) =
            (&item.family.name, field_type(model, item), serde_attributes(&item.family.attributes));
        let (reading, kind) = match (item.role.has_default(), matches!(item.role, Role::Param(_))) {
            (true, true) => (
                quote!(default, deserialize_with = "::ipvi::__private::stored::present"),
                quote!(::core::option::Option<#kind>),
            ),
            (true, false) => (
                quote!(default, deserialize_with = "::ipvi::__private::stored::present_plain"),
                quote!(::core::option::Option<#kind>),
            ),
            (false, true) => (quote!(with = "::ipvi::__private::stored"), kind),
            (false, false) => (quote!(), kind),
        };
        quote!(#(#attributes)* #[serde(#reading)] #field: #kind,)
    });
    let missing = fields.clone().filter(|item| item.role.has_default()).map(|item| &item.family.name);
    let values = fields.map(|item| {
        let (field, blank) = (&item.family.name, item.role.has_default().then(|| blank(item)).into_iter());
        quote!(#field: stored.#field #(.unwrap_or_else(|| #blank))*,)
    });
    let (attributes, marker, fill) =
        (serde_attributes(&model.attributes), marker(model).into_iter(), fill_defaults());
    let rename = Some(text(name)).filter(|_| !says(&model.attributes, |word| word == "rename")).into_iter();
    let (unused, serde) = (marker.clone(), quote!(::ipvi::__private::serde));
    has_own_deserializer(model).then(|| quote! {
        #conditions
        #quiet
        impl<'de, #real: ::ipvi::Real> #serde::Deserialize<'de> for #name<#real> {
            fn deserialize<__D: #serde::Deserializer<'de>>(deserializer: __D) -> ::core::result::Result<Self, __D::Error> {
                #[derive(#serde::Deserialize)]
                #[serde(crate = "::ipvi::__private::serde", bound = "" #(, rename = #rename)*)]
                #(#attributes)*
                struct __Stored<#real: ::ipvi::Real> {
                    #(#declarations)*
                    #(#[serde(skip)] #unused: ::core::marker::PhantomData<#real>,)*
                }
                let find_missing = |stored: &__Stored<#real>| [#(stored.#missing.is_none()),*];
                let stored = ::ipvi::__private::stored::fields(deserializer, |stored| find_missing(stored).contains(&true))?;
                let missing = find_missing(&stored);
                let mut model = Self { #(#values)* #(#marker: ::core::marker::PhantomData,)* };
                model.#fill(&missing);
                ::core::result::Result::Ok(model)
            }
        }
    })
}
