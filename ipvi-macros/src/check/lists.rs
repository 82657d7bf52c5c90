//! Labels and tuples. An index into tuples is a position in their list, and each of its places is read from there.

use syn::{Error, Ident};

use super::scope::{Binding, Checker, Meaning};
use crate::model::{Condition, ItemId, Loops, Role, Whole};
use crate::syntax::{self, Expr, Form, Kind, Place};

impl<'a> Checker<'a> {
    /// The ranges of an item's places, if it is a list of tuples.
    pub fn places_of(&self, item: Option<ItemId>) -> Option<&'a [syntax::Range]> {
        if let Kind::Tuples(places, _) = &self.items[item?].kind { Some(places) } else { None }
    }

    /// The size that an expression is an index into, if its name tells.
    pub fn size_of(&self, expr: &Expr) -> Option<ItemId> {
        let Form::Name(name, _) = &expr.form else { return None };
        match self.meaning(name).ok()? {
            Meaning::Binding(binding) => binding.size,
            Meaning::Item(data, _) => self.target_size(data),
            Meaning::Constant => None,
        }
    }

    /// An index into `size`, which may be written as a label or as a tuple.
    pub fn whole_in(&mut self, expr: &Expr, size: Option<ItemId>) -> syn::Result<Whole> {
        match (&expr.form, size.map(|size| (size, &self.items[size].kind))) {
            (Form::Text(text), Some((size, Kind::Labels(_)))) => Ok(Whole::Label(size, text.clone())),
            (Form::Tuple(parts), Some((size, Kind::Tuples(..)))) => {
                let name = &self.items[size].head.name;
                Ok(position(size, self.parts(name, size, parts.iter().collect(), expr.span)?))
            }
            _ => self.whole(expr),
        }
    }

    /// The places of one tuple of `list`, which index the family `name`.
    pub fn parts(
        &mut self,
        name: &Ident,
        list: ItemId,
        parts: Vec<&Expr>,
        span: proc_macro2::Span,
    ) -> syn::Result<Vec<Whole>> {
        let places = self.places_of(Some(list)).unwrap_or_default();
        if parts.len() != places.len() {
            return Err(self.wrong_places(list, parts.len(), span));
        }
        let part = |(part, place): (&Expr, &syntax::Range)| {
            let wanted = self.named_size(place);
            self.check_size(name, wanted, part)?;
            self.whole_in(part, wanted)
        };
        parts.into_iter().zip(places).map(part).collect()
    }

    fn wrong_places(&self, list: ItemId, found: usize, span: proc_macro2::Span) -> Error {
        let (name, wanted) = (&self.items[list].head.name, self.places_of(Some(list)).map_or(0, <[_]>::len));
        Error::new(span, format!("the tuples of `{name}` have {wanted} places, but this has {found}"))
    }

    /// `(i, j) in list` as a condition.
    pub fn membership(&mut self, parts: &[Expr], name: &Ident) -> syn::Result<Condition> {
        let list = self.item(name).filter(|&item| self.places_of(Some(item)).is_some());
        let list = list.ok_or_else(|| not_tuples(name.span()))?;
        Ok(Condition::Member(list, self.parts(name, list, parts.iter().collect(), name.span())?))
    }

    /// Adds a loop over tuples, and brings the `names` of their places into scope. Returns its index.
    pub fn bind_tuple(
        &mut self,
        loops: &mut Loops,
        names: &[Ident],
        range: &syntax::Range,
    ) -> syn::Result<Binding> {
        let whole = self.bind(loops, None, range)?;
        let (list, places) =
            whole.size.zip(self.places_of(whole.size)).ok_or_else(|| not_tuples(range.end.span))?;
        if names.len() != places.len() {
            return Err(self.wrong_places(list, names.len(), range.end.span));
        }
        for binding in self.part_bindings(names, list, &whole.value) {
            // Other languages would take the name for a condition on that place.
            if binding.name != "_" && self.bindings.iter().any(|outer| outer.name == binding.name) {
                let name = &binding.name;
                let hint = format!(
                    "hint: to match it, name this place anew and add a filter, as in `(k, ...) in list if k == {name}`"
                );
                return Err(Error::new(name.span(), format!("`{name}` is already an index here\n{hint}")));
            }
            self.bindings.push(binding);
        }
        Ok(whole)
    }

    fn part_bindings(&self, names: &[Ident], list: ItemId, position: &Whole) -> Vec<Binding> {
        let places = names.iter().zip(self.places_of(Some(list)).unwrap_or_default()).enumerate();
        let binding = |(at, (name, place)): (usize, (&Ident, _))| Binding {
            name: name.clone(),
            value: Whole::Part(list, at, Box::new(position.clone())),
            size: self.named_size(place),
        };
        places.map(binding).collect()
    }

    /// What the index variables of an item's declaration stand for, at its first `indices`.
    pub fn declared_bindings(&self, item: ItemId, indices: &[Whole]) -> Vec<Binding> {
        let places = self.items[item].head.places.iter().zip(indices).enumerate();
        let bindings = places.flat_map(|(axis, (place, value))| match (place, self.axis_size(item, axis)) {
            (Place::Bound(name, _), size) => {
                vec![Binding {
                    name: name.clone(),
                    value: value.clone(),
                    size: size.filter(|_| self.places_of(size).is_some()),
                }]
            }
            (Place::Tuple(names, _), Some(list)) => self.part_bindings(names, list, value),
            _ => Vec::new(),
        });
        bindings.collect()
    }

    pub fn labels(default: Option<&Expr>) -> syn::Result<Role> {
        let text = |expr: &Expr| match &expr.form {
            Form::Text(text) => Ok(text.clone()),
            _ => Err(Error::new(expr.span, "expected a label in quotes, such as `\"York\"`")),
        };
        let texts =
            default.map(|default| members(default, "[\"Leeds\", \"York\"]")?.iter().map(text).collect());
        Ok(Role::Labels(texts.transpose()?))
    }

    pub fn tuples(
        &mut self,
        item: ItemId,
        places: &[syntax::Range],
        default: Option<&Expr>,
    ) -> syn::Result<Role> {
        let spans = places.iter().map(|place| match self.places_of(self.named_size(place)) {
            Some(_) => {
                Err(Error::new(place.end.span, "tuples cannot hold tuples\nhint: list all their places"))
            }
            None => self.span(place),
        });
        let (spans, name) = (spans.collect::<syn::Result<_>>()?, &self.items[item].head.name);
        let mut tuple = |expr: &Expr| match &expr.form {
            Form::Tuple(parts) | Form::List(parts) => {
                self.parts(name, item, parts.iter().collect(), expr.span)
            }
            _ => Err(Error::new(expr.span, "expected a tuple, such as `(0, 1)`")),
        };
        let tuples =
            default.map(|default| members(default, "[(0, 1), (1, 2)]")?.iter().map(&mut tuple).collect());
        Ok(Role::Tuples(spans, tuples.transpose()?))
    }
}

/// The position of a tuple. Inside a loop over its list, that needs no search.
pub fn position(list: ItemId, parts: Vec<Whole>) -> Whole {
    match parts.first() {
        Some(Whole::Part(_, _, position))
            if parts
                .iter()
                .enumerate()
                .all(|(at, part)| *part == Whole::Part(list, at, position.clone())) =>
        {
            (**position).clone()
        }
        _ => Whole::Position(list, parts),
    }
}

pub fn members<'e>(expr: &'e Expr, example: &str) -> syn::Result<&'e [Expr]> {
    let Form::List(members) = &expr.form else {
        return Err(Error::new(expr.span, format!("expected a list, such as `{example}`")));
    };
    Ok(members)
}

fn not_tuples(span: proc_macro2::Span) -> Error {
    Error::new(span, "expected a list of tuples\nhint: declare one as `tuples pipe in (town, town);`")
}
