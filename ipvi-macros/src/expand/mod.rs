//! From a checked model to Rust.
//!
//! Every local name is hygienic and made of a number, so that no name of the user's can clash with it.

mod build;
mod common;
mod constructor;
mod data;
mod dense;
mod narrowing;
mod patches;
mod stored;
mod structs;
mod terms;

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::Ident;

use crate::model::{BinderId, Model};

/// Without `sound`, only the types and signatures are made.
pub fn expand(model: &Model, sound: bool) -> TokenStream {
    let (name, real) = (&model.name, real_type(model));
    let structs = structs::declare(model);
    let outputs = structs::outputs(model);
    let transfers = structs::transfers(model);
    let constructors = constructor::constructors(model, sound);
    let deserializer = stored::deserializer(model);
    let (build, patch) = if sound { patches::build_and_patch(model) } else { Default::default() };
    let build_varying = sound.then(|| Generator::new(model, true).build());
    let (builder, quiet, error, failed) = (builder(), quiet(), local("error"), constructor::failed_default());
    let conditions = conditions(model);
    quote! {
        #structs
        #constructors
        #deserializer

        #conditions
        #quiet
        impl<#real: ::ipvi::Real> #name<#real> {
            /// Solves the model with the default options.
            ///
            /// # Errors
            /// Whenever the result would not be a solution. The error says why.
            pub fn solve(&self) -> ::core::result::Result<::ipvi::Solution<Self>, ::ipvi::Error> {
                self.solve_with(&<::ipvi::Options as ::core::default::Default>::default())
            }

            /// Solves the model with the given options.
            ///
            /// # Errors
            /// Whenever the result would not be a solution. The error says why.
            pub fn solve_with(&self, options: &::ipvi::Options) -> ::core::result::Result<::ipvi::Solution<Self>, ::ipvi::Error> {
                ::ipvi::__private::solve_model(self, options)
            }
        }

        #conditions
        impl<#real: ::ipvi::Real> ::ipvi::Outputs for #name<#real> {
            #outputs
        }

        #conditions
        #quiet
        impl<#real: ::ipvi::Real> ::ipvi::Model for #name<#real> {
            fn build(&self, #builder: &mut ::ipvi::__private::Builder<#real>) -> ::core::result::Result<(), ::ipvi::Error> {
                (|| { #build ::core::result::Result::Ok(()) })().map_err(|#error| #builder.blame(#error, self.#failed()))
            }

            fn build_varying(&self, #builder: &mut ::ipvi::__private::Builder<#real>) -> ::core::result::Result<(), ::ipvi::Error> {
                #build_varying
                ::core::result::Result::Ok(())
            }

            #patch
            #transfers
        }
    }
}

/// The model's `cfg` attributes, which everything made from it shares.
fn conditions(model: &Model) -> TokenStream {
    let conditions = model.attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    quote!(#(#conditions)*)
}

/// Generated code is not the user's to tidy.
fn quiet() -> TokenStream {
    quote!(#[allow(unused, non_snake_case, clippy::all, clippy::pedantic, clippy::nursery)])
}

fn local(name: &str) -> Ident {
    Ident::new(&format!("__{name}"), Span::mixed_site())
}

fn builder() -> Ident {
    local("builder")
}

/// The name of the model's scalar type.
fn real_type(model: &Model) -> Ident {
    Ident::new(if model.name == "T" { "Real" } else { "T" }, Span::call_site())
}

/// Writes the code that builds a model.
struct Generator<'a> {
    model: &'a Model,
    /// The parameters are inputs of the graph, as sensitivities need.
    varying: bool,
    real: Ident,
    /// The index variables of the loops around the code being written.
    enclosing: Vec<BinderId>,
    /// Whether a builder is at hand, as it is not while defaults are computed.
    has_builder: bool,
    /// The builder has to see the exponentials.
    has_log_sum: bool,
    names: u32,
    /// How many look-ups the code needs.
    lookups: usize,
    /// How many sums have been left to the builder to share.
    shared_sums: usize,
    sites: patches::Sites,
}

impl<'a> Generator<'a> {
    fn new(model: &'a Model, varying: bool) -> Self {
        let has_log_sum =
            model.expressions().any(|value| model.has_part(value, &|part| terms::is_log_sum(model, part)));
        Self {
            model,
            varying,
            has_log_sum,
            real: real_type(model),
            enclosing: Vec::new(),
            has_builder: true,
            names: 0,
            lookups: 0,
            shared_sums: 0,
            sites: patches::Sites::default(),
        }
    }

    fn fresh(&mut self, kind: &str) -> Ident {
        self.names += 1;
        local(&format!("{kind}{}", self.names))
    }
}
