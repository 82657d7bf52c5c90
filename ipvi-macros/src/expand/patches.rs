//! The methods that let a solver put new constants into a built model. ipvi's `model/patches.rs` defines the terms.

use proc_macro2::TokenStream;
use quote::quote;

use super::data::binder;
use super::{Generator, builder, local, real_type};
use crate::model::{BinderId, ItemId, Mention, Model, Role, Value, mentions};

/// A site is known by at most this many indices.
const SITE_INDICES: usize = 3;

/// What the code written so far does with the parameters.
#[derive(Default)]
pub struct Sites {
    /// The parameters that are taken to be loose.
    loose: Vec<ItemId>,
    /// Each site, with the indices that it uses.
    list: Vec<(Value, Vec<BinderId>)>,
    /// The fields that are read outside the sites.
    pub read: Vec<ItemId>,
    /// A function of the user's is given data. It may answer differently next time.
    pub has_call: bool,
}

/// The body of `Model::build`, and the methods that patch its result if the model has loose parameters.
pub fn build_and_patch(model: &Model) -> (TokenStream, Option<TokenStream>) {
    let build = |loose: Vec<ItemId>| {
        let mut generator = Generator::new(model, false);
        generator.sites.loose = loose;
        (generator.build(), generator.sites, generator.has_log_sum)
    };
    let is_candidate =
        |&id: &ItemId| matches!(model.items[id].role, Role::Param(_)) && !model.items[id].is_sparse;
    let (mut code, mut sites, has_log_sum) = build((0..model.items.len()).filter(is_candidate).collect());
    // The form of a logarithm of a sum depends on its constants.
    let is_loose = |id: &ItemId| !(sites.has_call || has_log_sum || sites.read.contains(id));
    let loose: Vec<_> = sites.loose.iter().copied().filter(is_loose).collect();
    if !sites.list.iter().all(|site| has_any(&site.0, &loose)) {
        (code, sites, _) = build(loose.clone());
    }
    (code, (!sites.list.is_empty()).then(|| methods(model, &loose, &sites.list)))
}

fn items_in(value: &Value) -> impl Iterator<Item = ItemId> + use<> {
    let item = |mention| if let Mention::Item(id) = mention { Some(id) } else { None };
    mentions(|found| value.walk(found)).into_iter().filter_map(item)
}

fn has_any(value: &Value, items: &[ItemId]) -> bool {
    items_in(value).any(|id| items.contains(&id))
}

fn methods(model: &Model, loose: &[ItemId], sites: &[(Value, Vec<BinderId>)]) -> TokenStream {
    let mut generator = Generator { has_builder: false, ..Generator::new(model, false) };
    let (builder, snapshot, site, real) = (builder(), local("snapshot"), local("site"), real_type(model));
    let firm = model.items.iter().enumerate().filter(|(id, item)| item.role.is_data() && !loose.contains(id));
    let listed = firm.map(|(_, item)| {
        let (field, rank) = (&item.family.name, item.family.loops.binders.len());
        match item.role {
            Role::Param(_) if item.is_sparse => quote!(#snapshot.sparse(&self.#field);),
            Role::Param(_) => quote!(#snapshot.numbers::<_, #rank>(&self.#field);),
            _ => quote!(#snapshot.exact(&self.#field);),
        }
    });
    let mut used: Vec<_> =
        sites.iter().flat_map(|site| items_in(&site.0)).chain(loose.iter().copied()).collect();
    used.extend(model.needed_by(used.clone()));
    let views = generator.views(&quote!(self), |id| used.contains(&id));
    let arms = (0u32..).zip(sites).map(|(number, (value, binders))| {
        let (binders, value) = (binders.iter().map(|&id| binder(id)), generator.data(value));
        quote!((#number, [#(#binders,)* ..]) => #value.0,)
    });
    let (arms, lookups): (Vec<_>, _) = (arms.collect(), generator.declare_lookups());
    quote! {
        fn __list_firm_data(&self, #snapshot: &mut ::ipvi::__private::Snapshot) {
            #(#listed)*
        }

        fn __patch(&self, #builder: &mut ::ipvi::__private::Builder<#real>) -> ::core::result::Result<bool, ::ipvi::Error> {
            #lookups
            #views
            #builder.patch(|#site| ::core::result::Result::Ok(match #site { #(#arms)* _ => ::core::unreachable!() }))
        }
    }
}

impl Generator<'_> {
    /// The `Jet` for an expression in the data, and its `Site` if it has a loose parameter.
    pub fn site(&mut self, value: &Value) -> (TokenStream, Option<TokenStream>) {
        let (read, shared) = (self.sites.read.len(), self.shared_sums);
        let (data, used) = (self.data(value), mentions(|found| value.walk(found)));
        let binders: Vec<_> =
            self.enclosing.iter().copied().filter(|&id| used.contains(&Mention::Binder(id))).collect();
        // Named expressions and shared sums are kept by the builder.
        let is_named = |id: ItemId| !self.model.items[id].role.is_data();
        let needs_builder = self.shared_sums > shared || items_in(value).any(is_named);
        if needs_builder || binders.len() > SITE_INDICES || !has_any(value, &self.sites.loose) {
            return (data, None);
        }
        let number = self.sites.list.len() as u32;
        let indices = binders.iter().map(|&id| binder(id)).map(|binder| quote!(#binder));
        let indices: Vec<_> = indices.chain(std::iter::repeat(quote!(0))).take(SITE_INDICES).collect();
        self.sites.read.truncate(read);
        self.sites.list.push((value.clone(), binders));
        (data, Some(quote!((#number, [#(#indices),*]))))
    }

    /// The same as a plain number. For a site, `notes` get the statement that tells the builder its `Purpose`.
    pub fn noted(&mut self, value: &Value, purpose: &TokenStream, notes: &mut TokenStream) -> TokenStream {
        let (builder, (data, site)) = (builder(), self.site(value));
        notes.extend(
            site.map(|site| quote!(#builder.note_site(::ipvi::__private::Purpose::#purpose, #site);)),
        );
        quote!(#data.0)
    }
}
