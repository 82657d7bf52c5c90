//! The variables that a `map` or a player names.

use syn::{Error, Ident};

use super::lists::position;
use super::scope::{Binding, Checker, Meaning};
use crate::model::{Comparison, Condition, ItemId, Loops, Selection, Whole};
use crate::syntax::{Expr, Form, Head, Kind, Place, Range};

fn require(loops: &mut Loops, condition: Condition) {
    loops.filter = Some(match loops.filter.take() {
        Some(earlier) => Condition::And(Box::new(earlier), Box::new(condition)),
        None => condition,
    });
}

fn single_index(place: &Place) -> Option<&Expr> {
    if let Place::Bare(range) = place { range.start.is_none().then_some(&range.end) } else { None }
}

impl Checker<'_> {
    /// With `whole_family`, a bare name means them all.
    pub fn selection(&mut self, head: &Head, whole_family: bool) -> syn::Result<Selection> {
        let name = &head.name;
        let (variable, axes) = match self.meaning(name)? {
            Meaning::Item(item, statement) if matches!(statement.kind, Kind::Var { .. }) => {
                (item, statement.head.places.len())
            }
            _ => return Err(Error::new(name.span(), format!("`{name}` is not a variable"))),
        };
        let (mut loops, mut indices) = (Loops::default(), Vec::new());
        let spelt_out = self.bind_other_tuples(head, (variable, axes), &mut loops)?;
        let (mut places, wrong_count) = (&spelt_out[..], self.wrong_indices(name, variable, spelt_out.len()));
        for axis in 0..axes {
            let size = self.axis_size(variable, axis);
            let width = match places.first() {
                None if whole_family && head.places.is_empty() => 0,
                Some(Place::Tuple(..)) => 1,
                Some(Place::Whole(_)) if places.len() == axes - axis => 1,
                Some(Place::Bound(_, range)) if self.range_size(range) == size => 1,
                Some(Place::Bare(range)) if self.size_of(&range.end) == size => 1,
                _ => self.places_of(size).map_or(1, <[_]>::len),
            };
            let (own, rest) = places.split_at_checked(width).ok_or_else(|| wrong_count.clone())?;
            indices.push(match (own, size) {
                ([Place::Bound(index, range)], _) => {
                    let binding = self.bind(&mut loops, Some(index), range)?;
                    self.check_sizes(name, size, index, binding.size).map(|()| binding.value)?
                }
                ([Place::Tuple(names, range)], _) => {
                    let binding = self.bind_tuple(&mut loops, names, range)?;
                    self.check_sizes(name, size, &names[0], binding.size).map(|()| binding.value)?
                }
                ([Place::Bare(range)], _) if range.start.is_some() => {
                    self.bind(&mut loops, None, range)?.value
                }
                ([Place::Bare(range)], _) => self.index(name, variable, axis, &range.end)?,
                ([_, _, ..], Some(list)) => {
                    self.some_tuples(name, (variable, list), own, &indices, &mut loops)?
                }
                _ => self.whole_axis(variable, &indices, &mut loops),
            });
            places = rest;
        }
        if !places.is_empty() {
            return Err(wrong_count);
        }
        if let Some(filter) = &head.filter {
            require(&mut loops, self.condition(filter)?);
        }
        Ok(Selection { name: name.clone(), variable, loops, indices })
    }

    /// Loops over any tuples that the variable is not declared over, and puts their places in their stead.
    fn bind_other_tuples(
        &mut self,
        head: &Head,
        (variable, axes): (ItemId, usize),
        loops: &mut Loops,
    ) -> syn::Result<Vec<Place>> {
        let mut places = Vec::new();
        for place in &head.places {
            match place {
                Place::Tuple(names, range)
                    if (0..axes).all(|axis| self.axis_size(variable, axis) != self.range_size(range)) =>
                {
                    self.bind_tuple(loops, names, range)?;
                    places.extend(names.iter().map(|name| {
                        let end = Expr { span: name.span(), form: Form::Name(name.clone(), Vec::new()) };
                        Place::Bare(Range { start: None, end, inclusive: false })
                    }));
                }
                _ => places.push(place.clone()),
            }
        }
        Ok(places)
    }

    /// Adds a loop over the axis of a variable that comes after the `earlier` indices.
    fn whole_axis(&mut self, variable: ItemId, earlier: &[Whole], loops: &mut Loops) -> Whole {
        let binder = self.fresh_binder();
        let (range, filter) = self.declared_axis(variable, earlier, binder);
        loops.binders.push((binder, range));
        filter.into_iter().for_each(|filter| require(loops, filter));
        Whole::Binder(binder)
    }

    /// One tuple by its places, or all that match the given ones, as in `flow[v, ..]`.
    fn some_tuples(
        &mut self,
        name: &Ident,
        (variable, list): (ItemId, ItemId),
        places: &[Place],
        earlier: &[Whole],
        loops: &mut Loops,
    ) -> syn::Result<Whole> {
        if let Some(parts) = places.iter().map(single_index).collect() {
            return Ok(position(list, self.parts(name, list, parts, name.span())?));
        }
        let index = self.whole_axis(variable, earlier, loops);
        for (at, (place, declared)) in
            places.iter().zip(self.places_of(Some(list)).unwrap_or_default()).enumerate()
        {
            let (part, size) = (Whole::Part(list, at, Box::new(index.clone())), self.named_size(declared));
            match (place, single_index(place)) {
                (_, Some(expr)) => {
                    self.check_size(name, size, expr)?;
                    require(loops, Condition::Wholes(Comparison::Equal, part, self.whole_in(expr, size)?));
                }
                (Place::Bound(index, range), _) if size.is_some() && self.named_size(range) == size => {
                    self.bindings.push(Binding { name: index.clone(), value: part, size });
                }
                (Place::Whole(_), _) => {}
                _ => {
                    return Err(Error::new(
                        name.span(),
                        "expected an index, `..`, or `(i, j) in tuples` with a filter",
                    ));
                }
            }
        }
        Ok(index)
    }
}
