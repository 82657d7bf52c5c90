//! A checked model: every name is resolved and every expression has its type.

mod expression;

use syn::{Attribute, Ident, Visibility};

use expression::walk_indexed;
pub use expression::{Condition, External, Mention, Origin, Value, Whole, mentions};

pub use crate::syntax::{Comparison, Operator, Relation};

/// A position in [`Model::items`].
pub type ItemId = usize;
/// A number that no other index variable of the model has.
pub type BinderId = usize;

pub struct Model {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
    /// What expressions can name, in the order written, and then the constraints' multipliers.
    pub items: Vec<Item>,
    /// The named expressions, each after those that it uses.
    pub let_order: Vec<ItemId>,
    pub maps: Vec<Map>,
    pub objective: Option<Goal>,
    pub players: Vec<Player>,
    pub constraints: Vec<Constraint>,
}

/// The name and indices of a family.
#[derive(Clone)]
pub struct Family {
    pub attributes: Vec<Attribute>,
    pub name: Ident,
    pub loops: Loops,
}

pub struct Item {
    pub family: Family,
    pub role: Role,
    /// It is a `sparse param`.
    pub is_sparse: bool,
}

pub enum Role {
    Size(Option<Whole>),
    Labels(Option<Vec<String>>),
    /// The range of each place. An index into them is a position in their list.
    Tuples(Vec<Span>, Option<Vec<Vec<Whole>>>),
    Param(Option<Given<Value>>),
    Index(Span, Option<Given<Whole>>),
    Set(Span, Option<Given<Vec<Whole>>>),
    Var {
        lower: Option<Value>,
        upper: Option<Value>,
        start: Option<Value>,
        optimized: bool,
    },
    Let(Value),
    /// The multipliers of a constraint, by its position in [`Model::constraints`].
    Dual(usize),
}

/// A default.
pub enum Given<E> {
    /// One expression for every index.
    Formula(E),
    /// The extents and elements of nested lists.
    Listed(Vec<usize>, Vec<E>),
}

pub struct Map {
    pub target: Selection,
    pub value: Value,
}

/// Members of a family of variables.
pub struct Selection {
    pub name: Ident,
    pub variable: ItemId,
    pub loops: Loops,
    pub indices: Vec<Whole>,
}

pub struct Goal {
    pub maximize: bool,
    pub value: Value,
}

pub struct Player {
    pub family: Family,
    pub chooses: Vec<Selection>,
    pub goal: Goal,
}

pub struct Constraint {
    pub family: Family,
    pub span: proc_macro2::Span,
    pub relation: Relation,
    pub sides: Vec<Value>,
    /// The position of its player in [`Model::players`], and that one's index.
    pub owner: Option<(usize, Vec<Whole>)>,
    pub nonconvex: bool,
}

impl Constraint {
    /// Whether its multipliers are shown with the opposite sign, so that they are not negative.
    pub fn is_flipped(&self) -> bool {
        self.relation == Relation::AtLeast && self.sides.len() == 2
    }
}

/// Nested loops and a filter.
#[derive(Clone, Default, PartialEq)]
pub struct Loops {
    pub binders: Vec<(BinderId, Range)>,
    pub filter: Option<Condition>,
    /// The filter looks at a sparse matrix or at tuples, so what it leaves out does not exist.
    pub is_sparse: bool,
}

#[derive(Clone, PartialEq)]
pub enum Range {
    Span(Span),
    /// The members of a set.
    Members(ItemId, Vec<Whole>),
}

/// `start..end`.
#[derive(Clone, PartialEq)]
pub struct Span {
    pub start: Whole,
    pub end: Whole,
    /// The size, if the span was written as its bare name.
    pub size: Option<ItemId>,
}

impl Range {
    pub fn walk(&self, found: &mut Vec<Mention>) {
        match self {
            Self::Span(span) => [&span.start, &span.end].iter().for_each(|end| end.walk(found)),
            Self::Members(item, indices) => walk_indexed(*item, indices, found),
        }
    }

    /// Whether it changes with an index variable.
    pub fn is_dependent(&self) -> bool {
        mentions(|found| self.walk(found)).iter().any(|mention| matches!(mention, Mention::Binder(_)))
    }
}

impl Loops {
    pub fn walk(&self, found: &mut Vec<Mention>) {
        self.binders.iter().for_each(|(_, range)| range.walk(found));
        self.filter.iter().for_each(|filter| filter.walk(found));
    }

    /// Whether a family with these loops lists its members, since they need not fill a box.
    pub fn is_listed(&self) -> bool {
        self.is_sparse
            || self
                .binders
                .iter()
                .any(|(_, range)| range.is_dependent() || matches!(range, Range::Members(..)))
    }

    /// The range of each index of a box, which is always a span.
    pub fn spans(&self) -> impl Iterator<Item = &Span> {
        self.binders
            .iter()
            .filter_map(|(_, range)| if let Range::Span(span) = range { Some(span) } else { None })
    }
}

impl Model {
    /// The span that a range lies in.
    pub fn enclosing<'a>(&'a self, range: &'a Range) -> Option<&'a Span> {
        match range {
            Range::Span(span) => Some(span),
            Range::Members(set, _) => {
                if let Role::Set(target, _) = &self.items[*set].role {
                    Some(target)
                } else {
                    None
                }
            }
        }
    }

    /// The labels or the tuples that a span counts.
    pub fn list_of(&self, span: &Span) -> Option<ItemId> {
        let Whole::Size(item) = span.end else { return None };
        match self.items[item].role {
            Role::Labels(_) => Some(item),
            Role::Tuples(..) => span.size,
            _ => None,
        }
    }

    /// The number of indices that the user writes for a range.
    pub fn width(&self, range: &Range) -> usize {
        let role =
            self.enclosing(range).and_then(|span| self.list_of(span)).map(|list| &self.items[list].role);
        if let Some(Role::Tuples(places, _)) = role { places.len() } else { 1 }
    }

    /// The items that `value` takes its value from, directly or through named expressions.
    pub fn sources(&self, value: &Value) -> Vec<ItemId> {
        let (mut found, mut pending) = (Vec::new(), vec![value]);
        while let Some(value) = pending.pop() {
            match value {
                Value::Item(item, _) if !found.contains(item) => {
                    found.push(*item);
                    if let Role::Let(body) = &self.items[*item].role {
                        pending.push(body);
                    }
                }
                _ => pending.extend(value.operands()),
            }
        }
        found
    }

    /// The fields that the declarations and defaults of these fields use, directly or not.
    pub fn needed_by(&self, mut pending: Vec<ItemId>) -> Vec<ItemId> {
        let mut needed = Vec::new();
        while let Some(item) = pending.pop().map(|next| &self.items[next]) {
            let mut found = mentions(|found| item.family.loops.walk(found));
            item.role.walk_data(&mut found);
            for mention in found {
                if let Mention::Item(used) = mention
                    && !needed.contains(&used)
                {
                    needed.push(used);
                    pending.push(used);
                }
            }
        }
        needed
    }

    /// Whether `value` has a part that passes `test`, directly or through named expressions.
    pub fn has_part(&self, value: &Value, test: &impl Fn(&Value) -> bool) -> bool {
        fn direct(value: &Value, test: &impl Fn(&Value) -> bool) -> bool {
            test(value) || value.operands().into_iter().any(|operand| direct(operand, test))
        }
        let in_body =
            |&item: &ItemId| matches!(&self.items[item].role, Role::Let(body) if direct(body, test));
        direct(value, test) || self.sources(value).iter().any(in_body)
    }

    /// Whether it has a kink in the variables.
    pub fn has_kink(&self, value: &Value) -> bool {
        self.has_part(value, &|part| part.kink().is_some() && self.depends_on_variables(part))
    }

    /// Every expression that may hold variables.
    pub fn expressions(&self) -> impl Iterator<Item = &Value> {
        let bodies = self
            .items
            .iter()
            .filter_map(|item| if let Role::Let(body) = &item.role { Some(body) } else { None });
        let goals = self.objective.iter().chain(self.players.iter().map(|player| &player.goal));
        let sides = self.constraints.iter().flat_map(|constraint| &constraint.sides);
        bodies.chain(self.maps.iter().map(|map| &map.value)).chain(goals.map(|goal| &goal.value)).chain(sides)
    }

    pub fn depends_on_variables(&self, value: &Value) -> bool {
        self.sources(value)
            .iter()
            .any(|&item| matches!(self.items[item].role, Role::Var { .. } | Role::Dual(_)))
    }
}

impl<E> Given<E> {
    fn elements(&self) -> &[E] {
        match self {
            Self::Formula(element) => std::slice::from_ref(element),
            Self::Listed(_, elements) => elements,
        }
    }
}

impl Role {
    /// Whether it is a field of the model's struct.
    pub fn is_data(&self) -> bool {
        !matches!(self, Self::Var { .. } | Self::Let(_) | Self::Dual(_))
    }

    pub fn has_default(&self) -> bool {
        matches!(
            self,
            Self::Size(Some(_))
                | Self::Labels(Some(_))
                | Self::Tuples(_, Some(_))
                | Self::Param(Some(_))
                | Self::Index(_, Some(_))
                | Self::Set(_, Some(_))
        )
    }

    /// Finds what a field's target and default mention.
    pub fn walk_data(&self, found: &mut Vec<Mention>) {
        if let Self::Index(target, _) | Self::Set(target, _) = self {
            Range::Span(target.clone()).walk(found);
        }
        match self {
            Self::Size(Some(default)) => default.walk(found),
            Self::Tuples(places, default) => {
                places.iter().for_each(|place| Range::Span(place.clone()).walk(found));
                default.iter().flatten().flatten().for_each(|part| part.walk(found));
            }
            Self::Param(Some(default)) => default.elements().iter().for_each(|value| value.walk(found)),
            Self::Index(_, Some(default)) => default.elements().iter().for_each(|index| index.walk(found)),
            Self::Set(_, Some(default)) => {
                default.elements().iter().flatten().for_each(|index| index.walk(found))
            }
            _ => {}
        }
    }
}
