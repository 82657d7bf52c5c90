//! Loops that visit only the indices that can count: a filter becomes a look-up, and a sparse factor lists its entries.

use proc_macro2::TokenStream;
use quote::quote;

use super::data::{binder, item, list};
use super::{Generator, local};
use crate::model::{
    BinderId, Comparison, Condition, ItemId, Loops, Mention, Model, Operator, Range, Span, Value, Whole,
    mentions,
};

/// Where the indices that can count are listed.
enum Source<'a> {
    /// Those at which each first expression, which depends on the index alone, equals the second.
    Equal(Vec<(&'a Whole, &'a Whole)>),
    /// The entries in one row or column of a sparse matrix.
    Row(ItemId, &'a Whole),
    Column(ItemId, &'a Whole),
    /// One place of the tuples whose other places, as far as they are known, have these values.
    Tuples(ItemId, usize, Vec<(usize, &'a Whole)>),
}

/// The union of some sources. `None` is every index.
type Support<'a> = Option<Vec<Source<'a>>>;

fn union<'a>(a: Support<'a>, b: Support<'a>) -> Support<'a> {
    Some(a?.into_iter().chain(b?).collect())
}

/// Either will do, but two equalities make a finer key.
fn intersection<'a>(a: Support<'a>, b: Support<'a>) -> Support<'a> {
    match (a.as_deref(), b.as_deref()) {
        (Some([Source::Equal(first)]), Some([Source::Equal(second)])) => {
            Some(vec![Source::Equal([&first[..], second].concat())])
        }
        _ => a.or(b),
    }
}

fn binders_in(whole: &Whole) -> Vec<BinderId> {
    let binder = |mention| if let Mention::Binder(binder) = mention { Some(binder) } else { None };
    mentions(|found| whole.walk(found)).into_iter().filter_map(binder).collect()
}

/// One loop of a nest.
struct Narrowing<'a> {
    model: &'a Model,
    /// It, and the loops inside it.
    binders: &'a [(BinderId, Range)],
}

impl Narrowing<'_> {
    fn is_own(&self, whole: &Whole) -> bool {
        *whole == Whole::Binder(self.binders[0].0)
    }

    fn is_known(&self, whole: &Whole) -> bool {
        binders_in(whole).iter().all(|used| self.binders.iter().all(|binder| binder.0 != *used))
    }

    fn is_key(&self, whole: &Whole) -> bool {
        let (used, (own, range)) = (binders_in(whole), &self.binders[0]);
        !used.is_empty() && used.iter().all(|used| used == own) && !range.is_dependent()
    }

    fn of_condition<'v>(&self, condition: &'v Condition) -> Support<'v> {
        match condition {
            Condition::And(a, b) => intersection(self.of_condition(a), self.of_condition(b)),
            Condition::Or(a, b) => union(self.of_condition(a), self.of_condition(b)),
            Condition::Wholes(Comparison::Equal, a, b) => {
                let pair = [(a, b), (b, a)]
                    .into_iter()
                    .find(|(key, known)| self.is_key(key) && self.is_known(known))?;
                Some(vec![Source::Equal(vec![pair])])
            }
            Condition::Member(list, parts) => {
                let own = parts.iter().position(|part| self.is_own(part))?;
                let known = parts.iter().enumerate().filter(|part| self.is_known(part.1));
                Some(vec![Source::Tuples(*list, own, known.collect())])
            }
            Condition::Values(comparison, a, b) => {
                let fails_at_zero = match (comparison, b.literal()?) {
                    (Comparison::Unequal, bound) => bound == 0.0,
                    (Comparison::Equal, bound) => bound != 0.0,
                    (Comparison::Greater, bound) => bound >= 0.0,
                    (Comparison::AtLeast, bound) => bound > 0.0,
                    (Comparison::Less, bound) => bound <= 0.0,
                    (Comparison::AtMost, bound) => bound < 0.0,
                };
                self.of_value(a).filter(|_| fails_at_zero)
            }
            _ => None,
        }
    }

    /// Where `value` may differ from 0.
    fn of_value<'v>(&self, value: &'v Value) -> Support<'v> {
        match value {
            Value::Literal(0.0) => Some(Vec::new()),
            Value::Item(item, indices) if self.model.items[*item].is_sparse => match &indices[..] {
                [row, column] if self.is_own(column) && self.is_known(row) => {
                    Some(vec![Source::Row(*item, row)])
                }
                [row, column] if self.is_own(row) && self.is_known(column) => {
                    Some(vec![Source::Column(*item, column)])
                }
                _ => None,
            },
            Value::Negate(a) | Value::Arithmetic(Operator::Divide, a, _) => self.of_value(a),
            Value::Arithmetic(Operator::Power, a, power) if power.literal()? > 0.0 => self.of_value(a),
            Value::Function("abs" | "sqrt", parts, _) => self.of_value(&parts[0]),
            Value::Arithmetic(Operator::Multiply, a, b) => intersection(self.of_value(a), self.of_value(b)),
            Value::Arithmetic(Operator::Add | Operator::Subtract, a, b) => {
                union(self.of_value(a), self.of_value(b))
            }
            Value::If(condition, a, b) => {
                union(intersection(self.of_condition(condition), self.of_value(a)), self.of_value(b))
            }
            _ => None,
        }
    }
}

impl Generator<'_> {
    /// The indices of the loop number `at`, whose range is `span`, that pass the filter or give `term` a value. `None`
    /// if there is no better way than to try them all.
    pub fn narrowed(
        &mut self,
        loops: &Loops,
        at: usize,
        span: &Span,
        term: Option<&Value>,
    ) -> Option<TokenStream> {
        let narrowing = Narrowing { model: self.model, binders: &loops.binders[at..] };
        let by_filter = loops.filter.as_ref().and_then(|filter| narrowing.of_condition(filter));
        let sources = intersection(by_filter, term.and_then(|term| narrowing.of_value(term)))?;
        // A look-up that is made once costs more than a scan.
        let is_repeated = at > 0 || !self.enclosing.is_empty();
        if sources.is_empty()
            || !is_repeated
                && sources.iter().any(|source| matches!(source, Source::Equal(_) | Source::Tuples(..)))
        {
            return None;
        }
        let (range, own) = (self.span(span), binder(loops.binders[at].0));
        let lists = sources.into_iter().map(|source| match source {
            Source::Row(id, row) => {
                let (view, row) = (item(id), self.guarded([row]));
                quote!(#view.row(#row))
            }
            Source::Column(id, column) => {
                let (view, column) = (item(id), self.guarded([column]));
                quote!(#view.column(#column))
            }
            Source::Tuples(id, own, known) => {
                let (list, places, known) = (list(id), known.iter().map(|part| part.0), self.guarded(known.iter().map(|part| part.1)));
                let (lookups, number) = (local("lookups"), self.lookups);
                self.lookups += 1;
                quote!(#lookups[#number].get_or_init(|| #list.groups(#range, #own, [#(#places),*])).get(#known))
            }
            Source::Equal(pairs) => {
                let (key, known) = (self.guarded(pairs.iter().map(|pair| pair.0)), self.guarded(pairs.iter().map(|pair| pair.1)));
                let (lookups, number) = (local("lookups"), self.lookups);
                self.lookups += 1;
                quote!(#lookups[#number].get_or_init(|| ::ipvi::__private::Groups::new(#range, |#own| #key)).get(#known))
            }
        });
        let lists: Vec<_> = lists.collect();
        Some(quote!(::ipvi::__private::Candidates::new(#range, [#(#lists),*])))
    }

    /// An array of indices, or `None` if one is out of range. The filter may guard against that.
    fn guarded<'w>(&mut self, wholes: impl IntoIterator<Item = &'w Whole>) -> TokenStream {
        let wholes: Vec<_> = wholes.into_iter().map(|whole| self.whole(whole)).collect();
        quote!((|| ::core::result::Result::<_, ::ipvi::Error>::Ok([#(#wholes),*]))().ok())
    }

    /// Declares the look-ups of the code written since the last call.
    pub fn declare_lookups(&mut self) -> Option<TokenStream> {
        let (lookups, count) = (local("lookups"), std::mem::take(&mut self.lookups));
        (count > 0).then(|| quote!(let #lookups = [const { ::core::cell::OnceCell::<::ipvi::__private::Groups>::new() }; #count];))
    }
}
