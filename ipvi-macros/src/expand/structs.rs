//! The data struct and the result structs.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use super::build::built_lets;
use super::data::text;
use super::stored::{adapter, derives, has_own_deserializer};
use super::{conditions, local, real_type};
use crate::model::{Family, Item, Model, Range, Role};

/// A larger family with literal extents is kept on the heap, since an array could overflow the stack.
const MAX_ARRAY: usize = 4096;

/// The container for a family of `element`s. Literal extents give arrays if `fixed`.
fn container(family: &Family, element: &TokenStream, fixed: bool) -> TokenStream {
    let ranges: Vec<&Range> = family.loops.binders.iter().map(|binder| &binder.1).collect();
    let literal = |range: &&Range| match range {
        Range::Span(span) if fixed => usize::try_from(span.end.literal()?).ok(),
        _ => None,
    };
    let rank = ranges.len();
    let extents = ranges.iter().map(literal).collect::<Option<Vec<_>>>().filter(|extents| {
        extents.iter().fold(1, |len: usize, &extent| len.saturating_mul(extent)) <= MAX_ARRAY
    });
    match extents.as_deref() {
        Some([]) => element.clone(),
        Some([len]) => quote!([#element; #len]),
        Some([rows, columns]) => quote!([[#element; #columns]; #rows]),
        _ if rank == 1 => quote!(::std::vec::Vec<#element>),
        _ if ranges.iter().any(|range| range.is_dependent()) => quote!(::ipvi::Table<#element, #rank>),
        _ if rank == 2 => quote!(::ipvi::DMatrix<#element>),
        _ => quote!(::ipvi::Array<#element, #rank>),
    }
}

/// The same for results, in which a tuple takes an index for each of its places.
fn result_container(model: &Model, family: &Family) -> TokenStream {
    let (real, rank) = (real_type(model), result_rank(model, family));
    if rank > family.loops.binders.len() || family.loops.is_sparse && rank > 1 {
        quote!(::ipvi::Table<#real, #rank>)
    } else {
        container(family, &quote!(#real), true)
    }
}

fn result_rank(model: &Model, family: &Family) -> usize {
    family.loops.binders.iter().map(|binder| model.width(&binder.1)).sum()
}

/// The type of a field of the data struct.
pub fn field_type(model: &Model, item: &Item) -> TokenStream {
    let real = real_type(model);
    match &item.role {
        Role::Labels(_) => quote!(::std::vec::Vec<::std::string::String>),
        Role::Tuples(places, _) => {
            let places = places.iter().map(|_| quote!(usize));
            quote!(::std::vec::Vec<(#(#places),*)>)
        }
        Role::Param(_) if item.is_sparse => quote!(::ipvi::nalgebra_sparse::CsrMatrix<#real>),
        Role::Index(..) => container(&item.family, &quote!(usize), false),
        Role::Set(..) => container(&item.family, &quote!(::std::vec::Vec<usize>), false),
        Role::Param(_) => container(&item.family, &quote!(#real), true),
        _ => quote!(usize),
    }
}

/// The field that carries the scalar type, in a model without a `param`.
pub fn marker(model: &Model) -> Option<Ident> {
    let mut name = "marker".to_owned();
    while model.items.iter().any(|item| item.family.name == name) {
        name.push('_');
    }
    (!model.items.iter().any(|item| matches!(item.role, Role::Param(_)))).then(|| format_ident!("{name}"))
}

fn field(family: &Family, what: &str, kind: &TokenStream, holds_numbers: bool) -> TokenStream {
    let Family { attributes, name, .. } = family;
    let documented = attributes.iter().any(|attribute| attribute.path().is_ident("doc"));
    let doc = (!documented).then(|| format!("{what} `{}`.", text(name))).map(|doc| quote!(#[doc = #doc]));
    let adapter = holds_numbers.then(|| adapter(family));
    quote!(#doc #(#attributes)* #adapter pub #name: #kind,)
}

/// One of a solution's four structs.
struct Results<'a> {
    suffix: &'static str,
    /// The start of a field's documentation.
    what: &'static str,
    /// The method of the reader and the writer.
    method: Ident,
    /// In the order built.
    families: Vec<&'a Family>,
}

fn results(model: &Model) -> [Results<'_>; 4] {
    let variables = model
        .items
        .iter()
        .filter(|item| matches!(item.role, Role::Var { .. }))
        .map(|item| &item.family)
        .collect();
    let (in_data, in_variables) = built_lets(model);
    let expressions = in_data.into_iter().chain(in_variables).map(|id| &model.items[id].family).collect();
    [
        ("Vars", "The variable", "variables", variables),
        (
            "Duals",
            "The multiplier of",
            "duals",
            model.constraints.iter().map(|constraint| &constraint.family).collect(),
        ),
        ("Exprs", "The value of", "expressions", expressions),
        (
            "Players",
            "The objective of",
            "players",
            model.players.iter().map(|player| &player.family).collect(),
        ),
    ]
    .map(|(suffix, what, method, families)| Results {
        suffix,
        what,
        method: format_ident!("{method}"),
        families,
    })
}

impl Results<'_> {
    /// `None` if it would have no field.
    fn name(&self, model: &Model) -> Option<Ident> {
        (!self.families.is_empty()).then(|| format_ident!("{}{}", model.name, self.suffix))
    }
}

pub fn declare(model: &Model) -> TokenStream {
    let Model { attributes, visibility, name, .. } = model;
    let (real, conditions) = (real_type(model), conditions(model));
    let (serde, bound) = (derives(&real, !has_own_deserializer(model)), quote!(: ::ipvi::Real));
    let allow = quote!(#[allow(dead_code, non_snake_case, clippy::all, clippy::pedantic, clippy::nursery)]);
    let fields = model.items.iter().filter(|item| item.role.is_data()).map(|item| {
        field(&item.family, "The model's", &field_type(model, item), matches!(item.role, Role::Param(_)))
    });
    let marker = marker(model).map(|marker| {
        let skip = serde.as_ref().map(|_| quote!(#[serde(skip)]));
        quote!(#[doc = "Carries the scalar type."] #skip pub #marker: ::core::marker::PhantomData<#real>,)
    });
    let mut code = quote! {
        #conditions
        #[derive(::core::clone::Clone, ::core::fmt::Debug)]
        #serde
        #(#attributes)*
        #allow
        #visibility struct #name<#real #bound = f64> { #(#fields)* #marker }
    };
    let serde = derives(&real, true);
    for results in results(model) {
        let Some(results_name) = results.name(model) else { continue };
        let doc = format!("The `{}` of a solution of `{name}`.", results.suffix.to_lowercase());
        let fields = results
            .families
            .iter()
            .map(|family| field(family, results.what, &result_container(model, family), true));
        code.extend(quote! {
            #conditions
            #[doc = #doc]
            #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::cmp::PartialEq)]
            #serde
            #allow
            #visibility struct #results_name<#real #bound = f64> { #(#fields)* }
        });
    }
    code
}

/// The items of `impl Outputs`.
pub fn outputs(model: &Model) -> TokenStream {
    let real = real_type(model);
    let types = results(model).map(|results| {
        let (associated, name) = (format_ident!("{}", results.suffix), results.name(model));
        let kind = name.map_or(quote!(()), |name| quote!(#name<#real>));
        quote!(type #associated = #kind;)
    });
    let objective = if model.objective.is_some() { quote!(#real) } else { quote!(()) };
    quote!(type Real = #real; #(#types)* type Objective = #objective;)
}

/// The methods of `impl Model` that fill and flatten the result structs.
pub fn transfers(model: &Model) -> TokenStream {
    let (real, reader, writer) = (real_type(model), local("reader"), local("writer"));
    let all = results(model);
    let [vars, duals, exprs, players] = all.each_ref().map(|results| {
        let method = &results.method;
        let fields = results.families.iter().enumerate().map(|(at, family)| {
            let (name, rank) = (&family.name, result_rank(model, family));
            quote!(#name: #reader.#method::<_, #rank>(#at))
        });
        results.name(model).map_or(quote!(()), |name| quote!(#name { #(#fields),* }))
    });
    let objective = if model.objective.is_some() { quote!(#reader.objective()) } else { quote!(()) };
    let (by_vars, by_duals) = (local("vars"), local("duals"));
    let [write_vars, write_duals] = [(&all[0], &by_vars), (&all[1], &by_duals)].map(|(results, from)| {
        let method = &results.method;
        let fields = results.families.iter().enumerate().map(|(at, family)| {
            let (name, rank) = (&family.name, result_rank(model, family));
            quote!(#writer.#method::<_, #rank>(#at, &#from.#name)?;)
        });
        quote!(#(#fields)*)
    });
    quote! {
        fn read_point(#reader: &::ipvi::__private::Reader<'_, #real>) -> (Self::Vars, Self::Duals) {
            (#vars, #duals)
        }

        fn read_values(#reader: &::ipvi::__private::Reader<'_, #real>) -> (Self::Exprs, Self::Players, Self::Objective) {
            (#exprs, #players, #objective)
        }

        fn write_point(
            #writer: &mut ::ipvi::__private::Writer<'_, #real>,
            #by_vars: &Self::Vars,
            #by_duals: ::core::option::Option<&Self::Duals>,
        ) -> ::core::result::Result<(), ::ipvi::Error> {
            #write_vars
            if let ::core::option::Option::Some(#by_duals) = #by_duals {
                #write_duals
            }
            ::core::result::Result::Ok(())
        }
    }
}
