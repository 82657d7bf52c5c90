//! A block as it was written.

use proc_macro2::Span;
use syn::{Attribute, Ident, Path, Visibility};

/// `model Name { ... }`.
pub struct Block {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
    pub statements: Vec<Statement>,
    /// Mistakes that the parser read past.
    pub errors: Vec<syn::Error>,
}

pub struct Statement {
    pub attributes: Vec<Attribute>,
    /// For an objective, the keyword.
    pub head: Head,
    pub kind: Kind,
    pub is_sparse: bool,
}

/// `name[i in n, 0 if condition]`.
pub struct Head {
    pub name: Ident,
    pub places: Vec<Place>,
    pub filter: Option<Expr>,
}

/// What stands at one index of a head.
#[derive(Clone)]
pub enum Place {
    /// `i in range`.
    Bound(Ident, Range),
    /// `(i, j) in tuples`.
    Tuple(Vec<Ident>, Range),
    /// An extent in a declaration; an index in a `map` or after `chooses`.
    Bare(Range),
    /// `..`, the whole axis.
    Whole(Span),
}

/// `n`, `a..b`, `a..=b`, or a set.
#[derive(Clone)]
pub struct Range {
    pub start: Option<Expr>,
    pub end: Expr,
    pub inclusive: bool,
}

pub enum Kind {
    Size(Option<Expr>),
    Labels(Option<Expr>),
    Tuples(Vec<Range>, Option<Expr>),
    Param(Option<Expr>),
    Index(Range, Option<Expr>),
    Set(Range, Option<Expr>),
    Var {
        lower: Option<Expr>,
        upper: Option<Expr>,
        start: Option<Expr>,
    },
    Let(Expr),
    Map(Expr),
    Objective(Goal),
    Player {
        chooses: Vec<Head>,
        goal: Goal,
    },
    /// Two or three expressions, with the same relation between each and the next.
    Constraint {
        relation: Relation,
        span: Span,
        sides: Vec<Expr>,
        /// The player after `for`.
        owner: Option<Expr>,
        nonconvex: bool,
    },
}

pub struct Goal {
    pub maximize: bool,
    pub value: Expr,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

#[derive(Clone)]
pub struct Expr {
    /// Where a message about the whole expression points: its name, literal or operator.
    pub span: Span,
    pub form: Form,
}

#[derive(Clone)]
pub enum Form {
    Integer(i64),
    Float(f64),
    Bool(bool),
    /// A label.
    Text(String),
    /// A name with its indices, if any.
    Name(Ident, Vec<Expr>),
    /// A Rust constant given by a path.
    Path(Path),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Arithmetic(Operator, Box<Expr>, Box<Expr>),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    /// `f(a, b)`, or the `method` spelling `a.f(b)`.
    Call {
        function: Path,
        arguments: Vec<Expr>,
        method: bool,
    },
    /// `sum(i in n, e)` and its like.
    Fold {
        fold: &'static str,
        binders: Vec<Place>,
        filter: Option<Box<Expr>>,
        body: Box<Expr>,
    },
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// `e as f64`, which keeps the integer meaning of `e`.
    Cast(Box<Expr>),
    /// `[a, b]`, in a default.
    List(Vec<Expr>),
    /// `(a, b)`, in a default or before `in`.
    Tuple(Vec<Expr>),
    /// `(i, j) in tuples`, as a condition.
    Member(Vec<Expr>, Ident),
}
