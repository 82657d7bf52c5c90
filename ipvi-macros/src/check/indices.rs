//! Integer expressions, ranges, and whether an index fits its place.

use syn::{Error, Ident};

use super::lists::position;
use super::scope::{Binding, Checker, Meaning};
use crate::model::{
    BinderId, Condition, External, ItemId, Loops, Mention, Operator, Range, Span, Whole, mentions,
};
use crate::syntax::{self, Expr, Form, Kind, Place};

/// The library's containers go up to this many indices.
const MAX_INDICES: usize = 8;

/// The range written at a place of a declaration.
fn declared_range(place: &Place) -> Option<&syntax::Range> {
    match place {
        Place::Bound(_, range) | Place::Tuple(_, range) | Place::Bare(range) => Some(range),
        Place::Whole(_) => None,
    }
}

impl Checker<'_> {
    pub fn whole(&mut self, expr: &Expr) -> syn::Result<Whole> {
        let mut boxed = |expr: &Expr| self.whole(expr).map(Box::new);
        Ok(match &expr.form {
            Form::Integer(value) => Whole::Literal(*value),
            Form::Path(path) => Whole::Constant(External(path.clone())),
            Form::Cast(inner) => self.whole(inner)?,
            Form::Negate(inner) => {
                Whole::Arithmetic(Operator::Subtract, Box::new(Whole::Literal(0)), boxed(inner)?)
            }
            Form::Arithmetic(operator, a, b) => Whole::Arithmetic(*operator, boxed(a)?, boxed(b)?),
            Form::If(condition, a, b) => {
                let (a, b) = (boxed(a)?, boxed(b)?);
                Whole::If(Box::new(self.condition(condition)?), a, b)
            }
            Form::Name(name, indices) => self.named_whole(name, indices)?,
            Form::Call { function, arguments, method } => {
                if let Some((set, indices)) = self.counted_set(expr)? {
                    return Ok(Whole::Count(set, indices));
                }
                let parts =
                    arguments.iter().map(|argument| self.whole(argument)).collect::<syn::Result<Vec<_>>>()?;
                let name = function.get_ident().map(Ident::to_string).unwrap_or_default();
                let binary = |operator: Operator, parts: &[Whole]| {
                    Whole::Arithmetic(operator, Box::new(parts[0].clone()), Box::new(parts[1].clone()))
                };
                match (name.as_str(), parts.len()) {
                    ("min", 2) => Whole::Method("min", parts),
                    ("max", 2) => Whole::Method("max", parts),
                    ("abs", 1) => Whole::Method("saturating_abs", parts),
                    ("abs_diff", 2) => {
                        Whole::Method("saturating_abs", vec![binary(Operator::Subtract, &parts)])
                    }
                    ("saturating_sub", 2) => {
                        Whole::Method("max", vec![binary(Operator::Subtract, &parts), Whole::Literal(0)])
                    }
                    ("pow", 2) => binary(Operator::Power, &parts),
                    ("rem_euclid", 2) => binary(Operator::Remainder, &parts),
                    _ if *method => {
                        let path = syn::parse_quote_spanned!(expr.span=> usize::#function);
                        Whole::Call(External(path), parts)
                    }
                    _ => Whole::Call(External(function.clone()), parts),
                }
            }
            Form::Text(_) => {
                return Err(Error::new(expr.span, "a label can only stand where `labels` are the index"));
            }
            _ => return Err(Error::new(expr.span, "expected a whole number")),
        })
    }

    /// The set in `set[i].len()`.
    pub fn counted_set(&mut self, expr: &Expr) -> syn::Result<Option<(ItemId, Vec<Whole>)>> {
        match &expr.form {
            Form::Call { function, arguments, .. } if function.is_ident("len") && arguments.len() == 1 => {
                self.set(&arguments[0])
            }
            _ => Ok(None),
        }
    }

    fn set(&mut self, expr: &Expr) -> syn::Result<Option<(ItemId, Vec<Whole>)>> {
        let Form::Name(name, indices) = &expr.form else { return Ok(None) };
        match self.meaning(name)? {
            Meaning::Item(item, statement) if matches!(statement.kind, Kind::Set(..)) => {
                Ok(Some((item, self.indices(name, item, indices)?)))
            }
            _ => Ok(None),
        }
    }

    pub fn named_whole(&mut self, name: &Ident, indices: &[Expr]) -> syn::Result<Whole> {
        let (item, statement) = match self.meaning(name)? {
            Meaning::Item(item, statement) => (item, statement),
            _ if !indices.is_empty() => return Err(wrong_count(name, 0, indices.len())),
            Meaning::Binding(binding) => return Ok(binding.value),
            Meaning::Constant => return Ok(Whole::Constant(External(name.clone().into()))),
        };
        self.refuse_variable(name, item, "an index")?;
        let indices = self.indices(name, item, indices)?;
        match &statement.kind {
            Kind::Size(_) | Kind::Labels(_) | Kind::Tuples(..) => Ok(Whole::Size(item)),
            Kind::Index(..) => Ok(Whole::Index(item, indices)),
            Kind::Let(body) if !self.inlining.contains(&item) => {
                let bound = self.declared_bindings(item, &indices);
                let outer = std::mem::replace(&mut self.bindings, bound);
                self.inlining.push(item);
                let result = self.whole(body);
                self.inlining.pop();
                self.bindings = outer;
                result.map_err(|_| Error::new(name.span(), format!("`{name}` is not a whole number")))
            }
            Kind::Set(..) => Err(Error::new(
                name.span(),
                format!(
                    "`{name}` is a set, not a number\nhint: run over it, as in `sum(a in {name}[..], ...)`"
                ),
            )),
            _ => Err(Error::new(
                name.span(),
                format!(
                    "`{name}` is not a whole number\nhint: integer data are declared with `size` or `index`"
                ),
            )),
        }
    }

    /// The indices of `name[indices]`, checked against the item's declaration.
    pub fn indices(&mut self, name: &Ident, item: ItemId, indices: &[Expr]) -> syn::Result<Vec<Whole>> {
        let (mut rest, mut found) = (indices, Vec::new());
        for axis in 0..self.items[item].head.places.len() {
            let size = self.axis_size(item, axis);
            let is_spelt_out = rest
                .first()
                .is_none_or(|first| self.size_of(first) != size && !matches!(first.form, Form::Tuple(_)));
            let width = self.places_of(size).filter(|_| is_spelt_out).map_or(1, <[_]>::len);
            let (own, later) =
                rest.split_at_checked(width).ok_or_else(|| self.wrong_indices(name, item, indices.len()))?;
            found.push(match (own, size) {
                ([_, _, ..], Some(list)) => {
                    position(list, self.parts(name, list, own.iter().collect(), name.span())?)
                }
                _ => self.index(name, item, axis, &own[0])?,
            });
            rest = later;
        }
        if rest.is_empty() { Ok(found) } else { Err(self.wrong_indices(name, item, indices.len())) }
    }

    pub fn wrong_indices(&self, name: &Ident, item: ItemId, found: usize) -> Error {
        let width = |axis: usize| self.places_of(self.axis_size(item, axis)).map_or(1, <[_]>::len);
        wrong_count(name, (0..self.items[item].head.places.len()).map(width).sum(), found)
    }

    pub fn index(&mut self, name: &Ident, item: ItemId, axis: usize, index: &Expr) -> syn::Result<Whole> {
        let size = self.axis_size(item, axis);
        let value = self.whole_in(index, size)?;
        self.check_size(name, size, index)?;
        let Some(literal) = value.literal() else { return Ok(value) };
        let literal_of = |expr: &Expr| if let Form::Integer(value) = expr.form { Some(value) } else { None };
        let range = declared_range(&self.items[item].head.places[axis]);
        let start = range.and_then(|range| literal_of(range.start.as_ref()?)).unwrap_or(0);
        let end =
            range.and_then(|range| Some(literal_of(&range.end)?.saturating_add(range.inclusive.into())));
        if literal < start || end.is_some_and(|end| literal >= end) {
            let end = end.map(|end| end.to_string()).unwrap_or_default();
            let hint =
                if start == 0 && end == literal.to_string() { "\nhint: indices start at 0" } else { "" };
            return Err(Error::new(
                index.span,
                format!("index {literal} is out of range: `{name}` has {start}..{end} here{hint}"),
            ));
        }
        Ok(value)
    }

    /// Refuses an index that runs over one size at a place declared with another.
    pub fn check_size(&self, name: &Ident, wanted: Option<ItemId>, index: &Expr) -> syn::Result<()> {
        let Form::Name(index_name, _) = &index.form else { return Ok(()) };
        self.check_sizes(name, wanted, index_name, self.size_of(index))
    }

    pub fn check_sizes(
        &self,
        name: &Ident,
        wanted: Option<ItemId>,
        index: &Ident,
        size: Option<ItemId>,
    ) -> syn::Result<()> {
        let (Some(size), Some(wanted)) = (size, wanted) else { return Ok(()) };
        if size == wanted {
            return Ok(());
        }
        let (size, wanted) = (&self.items[size].head.name, &self.items[wanted].head.name);
        let message = format!(
            "`{index}` is an index into `{size}`, but `{name}` is indexed by `{wanted}` here\nhint: if that is meant, write the range as `0..{size}`"
        );
        Err(Error::new(index.span(), message))
    }

    /// The size that an axis of an item runs over, or within.
    pub fn axis_size(&self, item: ItemId, axis: usize) -> Option<ItemId> {
        let range = declared_range(&self.items[item].head.places[axis])?;
        // A set may be declared over one size and used for another, so it counts only for labels and tuples.
        let is_list = |&size: &ItemId| !matches!(self.items[size].kind, Kind::Size(_));
        self.named_size(range).or(self.range_size(range).filter(is_list))
    }

    /// The size that a range is, or that its set points into.
    pub fn range_size(&self, range: &syntax::Range) -> Option<ItemId> {
        let (None, Form::Name(name, _)) = (&range.start, &range.end.form) else { return None };
        let set = self.item(name).filter(|&item| matches!(self.items[item].kind, Kind::Set(..)));
        self.named_size(range).or_else(|| self.target_size(set?))
    }

    /// The size that a range is the bare name of.
    pub fn named_size(&self, range: &syntax::Range) -> Option<ItemId> {
        let (None, Form::Name(name, _)) = (&range.start, &range.end.form) else { return None };
        self.item(name).filter(|&item| {
            matches!(self.items[item].kind, Kind::Size(_) | Kind::Labels(_) | Kind::Tuples(..))
        })
    }

    /// The size that an `index` or a `set` points into.
    pub fn target_size(&self, item: ItemId) -> Option<ItemId> {
        let (Kind::Index(target, _) | Kind::Set(target, _)) = &self.items[item].kind else { return None };
        self.named_size(target)
    }

    pub fn span(&mut self, range: &syntax::Range) -> syn::Result<Span> {
        let start = range.start.as_ref().map_or(Ok(Whole::Literal(0)), |start| self.whole(start))?;
        let end = self.whole(&range.end)?;
        let size = self.named_size(range).filter(|&size| end == Whole::Size(size));
        let end = if range.inclusive {
            Whole::Arithmetic(Operator::Add, Box::new(end), Box::new(Whole::Literal(1)))
        } else {
            end
        };
        Ok(Span { start, end, size })
    }

    /// The range of the axis of an item that comes after the `earlier` indices. For the last axis, `binder`, also the
    /// filter that decides which members exist.
    pub fn declared_axis(
        &mut self,
        item: ItemId,
        earlier: &[Whole],
        binder: BinderId,
    ) -> (Range, Option<Condition>) {
        let (head, indices) = (&self.items[item].head, [earlier, &[Whole::Binder(binder)]].concat());
        let bindings = self.declared_bindings(item, earlier);
        let outer = std::mem::replace(&mut self.bindings, bindings);
        let range = declared_range(&head.places[earlier.len()]).and_then(|range| self.range(range).ok());
        self.bindings = self.declared_bindings(item, &indices);
        let filter = head.filter.as_ref().filter(|_| indices.len() == head.places.len());
        let filter = filter
            .and_then(|filter| self.condition(filter).ok())
            .filter(|filter| self.is_sparse(filter, head.places.len()));
        self.bindings = outer;
        // A faulty declaration has its own message.
        let empty = Span { start: Whole::Literal(0), end: Whole::Literal(0), size: None };
        (range.map_or(Range::Span(empty), |range| range.0), filter)
    }

    /// Whether a filter picks a few members out of a box that may be huge.
    fn is_sparse(&self, filter: &Condition, axes: usize) -> bool {
        match filter {
            Condition::Member(..) if axes > 1 => return true,
            Condition::And(a, b) => return self.is_sparse(a, axes) || self.is_sparse(b, axes),
            _ => {}
        }
        let is_sparse =
            |mention: &Mention| matches!(mention, Mention::Item(item) if self.items[*item].is_sparse);
        mentions(|found| filter.walk(found)).iter().any(is_sparse)
    }

    /// With the size that it runs over, or within.
    fn range(&mut self, range: &syntax::Range) -> syn::Result<(Range, Option<ItemId>)> {
        match if range.start.is_none() { self.set(&range.end)? } else { None } {
            Some((set, indices)) => Ok((Range::Members(set, indices), self.target_size(set))),
            None => self.span(range).map(|span| (Range::Span(span.clone()), span.size)),
        }
    }

    /// Adds a loop over `range` and brings `name`, if there is one, into scope.
    pub fn bind(
        &mut self,
        loops: &mut Loops,
        name: Option<&Ident>,
        range: &syntax::Range,
    ) -> syn::Result<Binding> {
        let (range, size) = self.range(range)?;
        let binder = self.fresh_binder();
        let binding = Binding {
            name: name.cloned().unwrap_or_else(|| Ident::new("_", proc_macro2::Span::call_site())),
            value: Whole::Binder(binder),
            size,
        };
        let is_sibling = |earlier: &Binding| {
            earlier.name == binding.name
                && loops.binders.iter().any(|(id, _)| earlier.value == Whole::Binder(*id))
        };
        if binding.name != "_" && self.bindings.iter().any(is_sibling) {
            return Err(Error::new(
                binding.name.span(),
                format!("the index `{}` is declared twice", binding.name),
            ));
        }
        loops.binders.push((binder, range));
        self.bindings.push(binding.clone());
        Ok(binding)
    }

    /// The loops of a declaration or a sum, whose index variables stay in scope.
    pub fn loops(&mut self, places: &[Place], filter: Option<&Expr>) -> syn::Result<Loops> {
        let mut loops = Loops::default();
        for place in places {
            let range = match place {
                Place::Bound(name, range) => self.bind(&mut loops, Some(name), range).map(|_| range)?,
                Place::Tuple(names, range) => self.bind_tuple(&mut loops, names, range).map(|_| range)?,
                Place::Bare(range) => self.bind(&mut loops, None, range).map(|_| range)?,
                Place::Whole(span) => return Err(Error::new(*span, "expected a size or `i in range`")),
            };
            if loops.binders.len() > MAX_INDICES {
                return Err(Error::new(
                    range.end.span,
                    format!("at most {MAX_INDICES} indices are supported"),
                ));
            }
        }
        loops.filter = filter.map(|filter| self.condition(filter)).transpose()?;
        loops.is_sparse =
            loops.filter.as_ref().is_some_and(|filter| self.is_sparse(filter, loops.binders.len()));
        Ok(loops)
    }
}

pub fn wrong_count(name: &Ident, wanted: usize, found: usize) -> Error {
    let count = |count: usize| match count {
        0 => "no index".to_owned(),
        1 => "1 index".to_owned(),
        _ => format!("{count} indices"),
    };
    Error::new(name.span(), format!("`{name}` takes {}, but has {} here", count(wanted), count(found)))
}
