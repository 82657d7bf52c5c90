//! The body of `Model::build`, statement by statement.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use super::data::{binder, item, slots, text};
use super::{Generator, builder, local};
use crate::model::{
    Constraint, Family, Goal, ItemId, Loops, Map, Model, Player, Range, Relation, Role, Value,
};

/// The named expressions in the order built: those in the data alone come before the variables.
pub fn built_lets(model: &Model) -> (Vec<ItemId>, Vec<ItemId>) {
    model.let_order.iter().partition(|&&id| !model.depends_on_variables(&Value::Item(id, Vec::new())))
}

fn optional(code: Option<TokenStream>) -> TokenStream {
    code.map_or(quote!(::core::option::Option::None), |code| quote!(::core::option::Option::Some(#code)))
}

/// The loops' index variables, as an array of `i64`.
fn index(loops: &Loops) -> TokenStream {
    let binders = loops.binders.iter().map(|bound| binder(bound.0));
    quote!([#(#binders),*])
}

/// The same as a slice of `usize`.
fn unsigned_index(loops: &Loops) -> TokenStream {
    let binders = loops.binders.iter().map(|bound| binder(bound.0));
    quote!(&[#(::ipvi::__private::unsigned(#binders)?),*])
}

fn enter(keyword: &str, family: &Family) -> TokenStream {
    let (builder, name, index) =
        (builder(), format!("{keyword} {}", text(&family.name)), index(&family.loops));
    quote!(#builder.enter(#name, &#index);)
}

impl Generator<'_> {
    pub fn build(&mut self) -> TokenStream {
        let (model, builder) = (self.model, builder());
        let mut code = self.views(&quote!(self), |_| true);
        let ids = |wanted: fn(&Role) -> bool| {
            (0..model.items.len()).filter(move |&id| wanted(&model.items[id].role))
        };
        for id in ids(|role| matches!(role, Role::Param(_))) {
            let (view, slots) = (item(id), slots(id));
            code.extend(match (self.varying, model.items[id].is_sparse) {
                (true, true) => quote!(let #slots = #builder.sparse_parameter(&#view);),
                (true, false) => quote!(let #slots = #builder.parameter(&#view);),
                (false, true) => quote!(#builder.note_sparse_infinity(&#view);),
                (false, false) => quote!(#builder.note_infinity(&#view);),
            });
        }
        let (in_data, in_variables) = built_lets(model);
        for id in in_data {
            code.extend(self.named_expression(id, false));
            // Conditions still need the plain value of one that varies with the parameters.
            code.extend(self.item_varies(id).then(|| self.named_expression(id, true)));
        }
        code.extend(ids(|role| matches!(role, Role::Var { .. })).map(|id| self.variables(id)));
        code.extend(in_variables.into_iter().map(|id| self.named_expression(id, true)));
        code.extend(model.maps.iter().map(|map| self.map(map)));
        if let Some(goal) = &model.objective {
            let (keyword, goal, made) =
                (if goal.maximize { "maximize" } else { "minimize" }, self.goal(goal), local("goal"));
            code.extend(quote!(#builder.enter(#keyword, &[]); let #made = #goal; #builder.objective(#made.0, #made.1);));
        }
        code.extend(model.players.iter().map(|player| self.player(player)));
        code.extend(model.constraints.iter().map(|constraint| self.constraint(constraint)));
        let lookups = self.declare_lookups();
        quote!(#lookups #code)
    }

    /// Starts a statement, so that an error in its ranges is not laid to the row before.
    fn begin(&self, keyword: &str, family: &Family) -> TokenStream {
        let (builder, name) = (builder(), format!("{keyword} {}", text(&family.name)));
        let captions = self.captions(
            match keyword {
                "constraint" => quote!(Constraints),
                "player" => quote!(Players),
                _ => quote!(Items),
            },
            family,
        );
        quote!(#builder.enter(#name, &[]); #captions)
    }

    /// Declares a family of `variable`s or `expression`s as `name`. If it lists its members, also the code that adds one.
    fn declare(&mut self, kind: &str, name: &Ident, family: &Family) -> (TokenStream, Option<TokenStream>) {
        let builder = builder();
        if !family.loops.is_listed() {
            let (method, axes) = (format_ident!("{kind}s"), self.axes(family));
            return (quote!(let #name = #builder.#method(#axes);), None);
        }
        let (start, add) = (format_ident!("listed_{kind}s"), format_ident!("list_{kind}"));
        let (text, extents, index) = (text(&family.name), self.extents(family), index(&family.loops));
        (
            quote!(let mut #name = #builder.#start(#text, #extents);),
            Some(quote!(#builder.#add(&mut #name, #index)?;)),
        )
    }

    fn named_expression(&mut self, id: ItemId, as_slots: bool) -> TokenStream {
        let declared = &self.model.items[id];
        let (family, Role::Let(body)) = (&declared.family, &declared.role) else { return TokenStream::new() };
        let name = if as_slots && !self.model.depends_on_variables(body) { slots(id) } else { item(id) };
        let (builder, made, begin) = (builder(), local("made"), self.begin("let", family));
        let (declaration, member) = self.declare("expression", &name, family);
        let rows = self.looped(&family.loops, None, |this| {
            let (enter, index) = (enter("let", family), index(&family.loops));
            let slot = if as_slots {
                this.slot(body)
            } else {
                let value = this.data(body);
                quote!({ let #made = #value; #builder.constant(#made.0) })
            };
            quote!(#enter #member let #made = #slot; #builder.define(&#name, #index, #made)?;)
        });
        quote!(#begin #declaration #rows)
    }

    /// In a build with varying parameters, tells the builder how the latest bounds depend on them.
    fn vary_bounds(&mut self, of_variable: bool, bounds: [Option<&Value>; 2]) -> Option<TokenStream> {
        let bounds = bounds.map(|bound| bound.filter(|bound| self.varies(bound)));
        bounds.iter().flatten().next()?;
        let [lower, upper] = bounds.map(|bound| optional(bound.map(|bound| self.slot(bound))));
        let (builder, made) = (builder(), local("made"));
        Some(quote!(let #made = (#lower, #upper); #builder.vary_bounds(#of_variable, #made.0, #made.1);))
    }

    /// A number of the model's scalar type.
    fn scalar(&mut self, value: &Value) -> TokenStream {
        let data = self.data(value);
        quote!(#data.0)
    }

    fn variables(&mut self, id: ItemId) -> TokenStream {
        let declared = &self.model.items[id];
        let (family, Role::Var { lower, upper, start, optimized }) = (&declared.family, &declared.role)
        else {
            return TokenStream::new();
        };
        let (builder, made, begin) = (builder(), local("made"), self.begin("var", family));
        let (declaration, member) = self.declare("variable", &item(id), family);
        let omitted = (!family.loops.is_sparse).then(|| quote!(#member #builder.omit();));
        let rows = self.looped(&family.loops, omitted, |this| {
            let varying = this.vary_bounds(true, [lower.as_ref(), upper.as_ref()]);
            let mut notes = TokenStream::new();
            let lower = this.noted(lower.as_ref().unwrap_or(&Value::Literal(f64::NEG_INFINITY)), &quote!(Lower), &mut notes);
            let upper = this.noted(upper.as_ref().unwrap_or(&Value::Literal(f64::INFINITY)), &quote!(Upper), &mut notes);
            let start = optional(start.as_ref().map(|start| this.noted(start, &quote!(Start), &mut notes)));
            let enter = enter("var", family);
            quote!(#enter #member let #made = (#lower, #upper, #start); #builder.bound(#made.0, #made.1, #made.2); #notes #varying)
        });
        let optimized = optimized.then(|| quote!(#builder.optimize_variables();));
        quote!(#begin #declaration #rows #optimized)
    }

    fn map(&mut self, Map { target, value }: &Map) -> TokenStream {
        let (builder, family, at, made) = (builder(), item(target.variable), local("at"), local("made"));
        let name = format!("map {}", text(&target.name));
        let rows = self.looped(&target.loops, None, |this| {
            let (indices, slot) = (this.indices(&target.indices), this.slot(value));
            quote!(let #at = #indices; #builder.enter(#name, &#at); let #made = (#family.slot(#at)?, #slot); #builder.map(#made.0, #made.1)?;)
        });
        quote!(#builder.enter(#name, &[]); #rows)
    }

    /// `(slot, sign)`.
    fn goal(&mut self, goal: &Goal) -> TokenStream {
        let (slot, sign) =
            (self.slot(&goal.value), self.scalar(&Value::Literal(if goal.maximize { -1.0 } else { 1.0 })));
        quote!((#slot, #sign))
    }

    /// The extents of the container for a family's results, as far as its ranges show them.
    fn extents(&mut self, family: &Family) -> TokenStream {
        let (name, mut extents) = (text(&family.name), Vec::new());
        for (_, range) in &family.loops.binders {
            let span = self
                .model
                .enclosing(range)
                .filter(|_| !(matches!(range, Range::Span(_)) && range.is_dependent()));
            let end = span.map_or(quote!(0), |span| self.whole(&span.end));
            extents.push(quote!(::ipvi::__private::Axes::new(#name, [(0, #end)])?.count()));
        }
        quote!(&[#(#extents),*])
    }

    fn player(&mut self, Player { family, chooses, goal }: &Player) -> TokenStream {
        let (builder, made, name, extents, begin) = (
            builder(),
            local("made"),
            text(&family.name),
            self.extents(family),
            self.begin("player", family),
        );
        let rows = self.looped(&family.loops, None, |this| {
            let (enter, index, goal) =
                (enter("player", family), unsigned_index(&family.loops), this.goal(goal));
            let choices = chooses.iter().map(|selection| {
                this.looped(&selection.loops, None, |this| {
                    let (family, indices) = (item(selection.variable), this.indices(&selection.indices));
                    quote!(let #made = #family.slot(#indices)?; #builder.choose(#made)?;)
                })
            });
            quote!(#enter let #made = #goal; #builder.player(#index, #made.0, #made.1); #(#choices)*)
        });
        quote!(#begin #builder.players(#name, #extents); #rows)
    }

    fn constraint(&mut self, constraint: &Constraint) -> TokenStream {
        let Constraint { family, relation, sides, .. } = constraint;
        let (builder, name, extents, begin) =
            (builder(), text(&family.name), self.extents(family), self.begin("constraint", family));
        let flipped = constraint.is_flipped();
        let zero = Some(&Value::Literal(0.0));
        let rows = self.looped(&family.loops, None, |this| {
            let mut code = enter("constraint", family);
            if let [left, right] = sides.as_slice() {
                let bounds = [
                    zero.filter(|_| *relation != Relation::AtMost),
                    zero.filter(|_| *relation != Relation::AtLeast),
                ];
                code.extend(this.row(constraint, left, Some(right), bounds));
            } else if let [first, middle, last] = sides.as_slice() {
                let (lower, upper) =
                    if *relation == Relation::AtMost { (first, last) } else { (last, first) };
                if this.model.depends_on_variables(lower) || this.model.depends_on_variables(upper) {
                    // Two rows under one index, whose multipliers add up to the signed one.
                    code.extend([
                        this.row(constraint, middle, Some(lower), [zero, None]),
                        this.row(constraint, middle, Some(upper), [None, zero]),
                    ]);
                } else {
                    code.extend(this.row(constraint, middle, None, [Some(lower), Some(upper)]));
                }
            }
            code
        });
        quote!(#begin #builder.constraints(#name, #extents, #flipped); #rows)
    }

    /// One row: `value` − `less`, between `bounds`.
    fn row(
        &mut self,
        Constraint { family, owner, nonconvex, .. }: &Constraint,
        value: &Value,
        less: Option<&Value>,
        bounds: [Option<&Value>; 2],
    ) -> TokenStream {
        let (builder, mark, made, index) =
            (builder(), self.fresh("mark"), local("made"), unsigned_index(&family.loops));
        let (one, minus_one) = (self.number(1.0), self.number(-1.0));
        let (value, less) = (self.add(value, &one), less.map(|less| self.add(less, &minus_one)));
        let varying = self.vary_bounds(false, bounds);
        let mut notes = TokenStream::new();
        let [lower, upper] = [(bounds[0], quote!(RowLower)), (bounds[1], quote!(RowUpper))]
            .map(|(bound, purpose)| optional(bound.map(|bound| self.noted(bound, &purpose, &mut notes))));
        let owner = owner.as_ref().map(|(player, index)| {
            let index = self.indices(index);
            quote!(let #made = #index; #builder.own(#player, &#made)?;)
        });
        let nonconvex = nonconvex.then(|| quote!(#builder.admit_nonconvex();));
        quote!(let #mark = #builder.open(); #value #less let #made = (#lower, #upper); #notes #builder.constraint(#index, #mark, #made.0, #made.1); #varying #owner #nonconvex)
    }
}
