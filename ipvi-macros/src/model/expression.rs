//! Typed expressions, and what they mention.

use syn::Path;

use super::{BinderId, Comparison, ItemId, Loops, Operator};

/// A path to something of the user's, compared by its text.
#[derive(Clone)]
pub struct External(pub Path);

impl PartialEq for External {
    fn eq(&self, other: &Self) -> bool {
        self.0.segments.iter().map(|segment| &segment.ident).eq(other
            .0
            .segments
            .iter()
            .map(|segment| &segment.ident))
    }
}

/// Where something was written, which makes no difference to what it is.
#[derive(Clone, Copy)]
pub struct Origin(pub proc_macro2::Span);

impl PartialEq for Origin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// An integer expression.
#[derive(Clone, PartialEq)]
pub enum Whole {
    Literal(i64),
    Binder(BinderId),
    Size(ItemId),
    Constant(External),
    Index(ItemId, Vec<Whole>),
    /// One place of the tuple at a position.
    Part(ItemId, usize, Box<Whole>),
    /// The position of a tuple, and of a label.
    Position(ItemId, Vec<Whole>),
    Label(ItemId, String),
    /// The number of members of a set.
    Count(ItemId, Vec<Whole>),
    Arithmetic(Operator, Box<Whole>, Box<Whole>),
    /// `min`, `max` or `abs`.
    Method(&'static str, Vec<Whole>),
    Call(External, Vec<Whole>),
    If(Box<Condition>, Box<Whole>, Box<Whole>),
}

/// A real expression.
#[derive(Clone, PartialEq)]
pub enum Value {
    Literal(f64),
    Constant(External),
    Whole(Whole),
    /// A parameter, a variable or a named expression.
    Item(ItemId, Vec<Whole>),
    Negate(Box<Value>),
    Arithmetic(Operator, Box<Value>, Box<Value>),
    /// A built-in function, by the name of its method.
    Function(&'static str, Vec<Value>, Origin),
    Call(External, Vec<Value>),
    Sum(Box<Loops>, Box<Value>),
    /// `prod`, `max`, `min` or `norm` over an index.
    Fold(&'static str, Box<Loops>, Box<Value>, Origin),
    If(Box<Condition>, Box<Value>, Box<Value>),
}

#[derive(Clone, PartialEq)]
pub enum Condition {
    Literal(bool),
    Constant(External),
    Wholes(Comparison, Whole, Whole),
    Values(Comparison, Value, Value),
    /// Whether a tuple is in a list.
    Member(ItemId, Vec<Whole>),
    Not(Box<Condition>),
    And(Box<Condition>, Box<Condition>),
    Or(Box<Condition>, Box<Condition>),
    Call(External, Vec<Whole>),
}

/// Something that an expression mentions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mention {
    Item(ItemId),
    Binder(BinderId),
}

/// Everything that `walk` finds.
pub fn mentions(walk: impl FnOnce(&mut Vec<Mention>)) -> Vec<Mention> {
    let mut found = Vec::new();
    walk(&mut found);
    found
}

impl Whole {
    pub fn literal(&self) -> Option<i64> {
        match self {
            Self::Literal(value) => Some(*value),
            Self::Arithmetic(Operator::Add, a, b) => a.literal()?.checked_add(b.literal()?),
            Self::Arithmetic(Operator::Subtract, a, b) => a.literal()?.checked_sub(b.literal()?),
            Self::Arithmetic(Operator::Multiply, a, b) => a.literal()?.checked_mul(b.literal()?),
            _ => None,
        }
    }

    pub fn walk(&self, found: &mut Vec<Mention>) {
        match self {
            Self::Literal(_) | Self::Constant(_) => {}
            Self::Binder(binder) => found.push(Mention::Binder(*binder)),
            Self::Size(item) | Self::Label(item, _) => found.push(Mention::Item(*item)),
            Self::Part(item, _, position) => walk_indexed(*item, std::slice::from_ref(position), found),
            Self::Index(item, indices) | Self::Count(item, indices) | Self::Position(item, indices) => {
                walk_indexed(*item, indices, found)
            }
            Self::Arithmetic(_, a, b) => [a, b].iter().for_each(|part| part.walk(found)),
            Self::Method(_, parts) | Self::Call(_, parts) => parts.iter().for_each(|part| part.walk(found)),
            Self::If(condition, a, b) => {
                condition.walk(found);
                [a, b].iter().for_each(|part| part.walk(found));
            }
        }
    }
}

pub(super) fn walk_indexed(item: ItemId, indices: &[Whole], found: &mut Vec<Mention>) {
    found.push(Mention::Item(item));
    indices.iter().for_each(|index| index.walk(found));
}

impl Value {
    /// The value of an expression in literals alone.
    pub fn literal(&self) -> Option<f64> {
        match self {
            Self::Literal(value) => Some(*value),
            Self::Negate(value) => Some(-value.literal()?),
            Self::Arithmetic(Operator::Add, a, b) => Some(a.literal()? + b.literal()?),
            Self::Arithmetic(Operator::Subtract, a, b) => Some(a.literal()? - b.literal()?),
            Self::Arithmetic(Operator::Multiply, a, b) => Some(a.literal()? * b.literal()?),
            Self::Arithmetic(Operator::Divide, a, b) => Some(a.literal()? / b.literal()?),
            _ => None,
        }
    }

    /// The name and the origin of the function with a kink at its top, if there is one.
    pub fn kink(&self) -> Option<(&'static str, Origin)> {
        let (Self::Function(name, _, origin) | Self::Fold(name, _, _, origin)) = self else { return None };
        matches!(*name, "abs" | "max" | "min" | "hypot" | "norm").then_some((name, *origin))
    }

    /// Whether it calls ipvi's function of this name.
    pub fn calls(&self, name: &str) -> bool {
        matches!(self, Self::Call(function, _) if function.0.segments.last().is_some_and(|last| last.ident == name)
            && function.0.segments[0].ident == "ipvi")
    }

    /// The parts whose values this one is computed from.
    pub fn operands(&self) -> Vec<&Self> {
        match self {
            Self::Literal(_) | Self::Constant(_) | Self::Whole(_) | Self::Item(..) => Vec::new(),
            Self::Negate(a) | Self::Sum(_, a) | Self::Fold(_, _, a, _) => vec![a],
            Self::Arithmetic(_, a, b) | Self::If(_, a, b) => vec![a, b],
            Self::Function(_, parts, _) | Self::Call(_, parts) => parts.iter().collect(),
        }
    }

    pub fn walk(&self, found: &mut Vec<Mention>) {
        match self {
            Self::Whole(whole) => whole.walk(found),
            Self::Item(item, indices) => walk_indexed(*item, indices, found),
            Self::Sum(loops, _) | Self::Fold(_, loops, ..) => loops.walk(found),
            Self::If(condition, ..) => condition.walk(found),
            _ => {}
        }
        self.operands().iter().for_each(|part| part.walk(found));
    }
}

impl Condition {
    pub fn walk(&self, found: &mut Vec<Mention>) {
        match self {
            Self::Literal(_) | Self::Constant(_) => {}
            Self::Wholes(_, a, b) => [a, b].iter().for_each(|part| part.walk(found)),
            Self::Values(_, a, b) => [a, b].iter().for_each(|part| part.walk(found)),
            Self::Member(item, parts) => walk_indexed(*item, parts, found),
            Self::Not(a) => a.walk(found),
            Self::And(a, b) | Self::Or(a, b) => [a, b].iter().for_each(|part| part.walk(found)),
            Self::Call(_, parts) => parts.iter().for_each(|part| part.walk(found)),
        }
    }
}
