//! Constraints that are plainly outside the problem class. When in doubt, a constraint passes.

use syn::Error;

use super::ownership::chooses;
use crate::model::{Constraint, ItemId, Model, Operator, Player, Relation, Role, Value, Whole};

/// What is certain about an expression as a function of the variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Constant,
    Affine,
    /// Convex and not affine.
    Convex,
    Concave,
    /// Not affine, with either curvature.
    Curved,
    /// It may be affine, depending on the data or on a function of the user's.
    Unknown,
}

use Shape::{Affine, Concave, Constant, Convex, Curved, Unknown};

impl Shape {
    fn negated(self) -> Self {
        match self {
            Convex => Concave,
            Concave => Convex,
            other => other,
        }
    }

    fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Constant, shape) | (shape, Constant) | (Affine, shape) | (shape, Affine) => shape,
            (Unknown, _) | (_, Unknown) => Unknown,
            (a, b) if a == b => a,
            _ => Curved,
        }
    }

    /// Times a constant, whose value may not be known.
    fn scaled(self, factor: Option<f64>) -> Self {
        match (self, factor) {
            (_, Some(0.0)) => Constant,
            (shape, Some(factor)) if factor < 0.0 => shape.negated(),
            (Convex | Concave, None) => Curved,
            (shape, _) => shape,
        }
    }

    /// An increasing function of shape `outer`, of this.
    fn inside(self, outer: Self) -> Self {
        match self {
            Constant | Unknown => self,
            _ if self == Affine || self == outer => outer,
            _ => Curved,
        }
    }
}

pub struct Analysis<'a> {
    model: &'a Model,
    known: Vec<Option<Shape>>,
    /// The player in whose variables the shape counts, and its index. Without one, all variables do.
    owner: Option<(&'a Player, &'a [Whole])>,
    /// The index variables of a named expression are not the constraint's.
    pub is_inside_let: bool,
}

impl<'a> Analysis<'a> {
    pub fn new(model: &'a Model, owner: Option<(&'a Player, &'a [Whole])>) -> Self {
        Self { model, known: vec![None; model.items.len()], owner, is_inside_let: false }
    }

    fn item(&mut self, item: ItemId, indices: &[Whole]) -> Shape {
        match (&self.model.items[item].role, self.known[item]) {
            (_, Some(shape)) => shape,
            (Role::Var { lower: Some(lower), upper: Some(upper), .. }, _) if lower == upper => Constant,
            (Role::Var { .. }, _) => match self.owner {
                None => Affine,
                Some((player, index)) => {
                    let indices = Some(indices).filter(|_| !self.is_inside_let);
                    chooses(self.model, (player, index), item, indices)
                        .map_or(Unknown, |own| if own { Affine } else { Constant })
                }
            },
            (Role::Let(body), _) if self.model.depends_on_variables(body) => {
                // A family that uses its own earlier members finds this.
                self.known[item] = Some(Unknown);
                let outer = std::mem::replace(&mut self.is_inside_let, true);
                let shape = self.shape(body);
                self.is_inside_let = outer;
                self.known[item] = Some(shape);
                shape
            }
            _ => Constant,
        }
    }

    pub fn shape(&mut self, value: &Value) -> Shape {
        let shapes: Vec<Shape> = value.operands().into_iter().map(|operand| self.shape(operand)).collect();
        match (value, shapes.as_slice()) {
            (Value::Item(item, indices), _) => self.item(*item, indices),
            _ if shapes.iter().all(|&shape| shape == Constant) => Constant,
            (Value::Negate(_), &[a]) => a.negated(),
            (Value::Sum(..), &[a]) => a,
            (Value::If(..) | Value::Arithmetic(Operator::Add, ..), &[a, b]) => a.plus(b),
            (Value::Arithmetic(Operator::Subtract, ..), &[a, b]) => a.plus(b.negated()),
            (Value::Arithmetic(Operator::Multiply, factor, _), &[Constant, shape])
            | (Value::Arithmetic(Operator::Multiply | Operator::Divide, _, factor), &[shape, Constant]) => {
                shape.scaled(factor.literal())
            }
            (Value::Arithmetic(Operator::Multiply, a, b), &[Affine, Affine]) if a == b => Convex,
            // One factor may be constant for just those indices at which the other varies.
            (Value::Arithmetic(Operator::Multiply, a, b), _) if self.has_branch(a) || self.has_branch(b) => {
                Unknown
            }
            (Value::Arithmetic(Operator::Power, _, exponent), &[base, Constant]) => {
                match exponent.literal() {
                    None => Unknown,
                    Some(0.0) => Constant,
                    Some(1.0) => base,
                    Some(power) if base == Affine && power > 0.0 && power < 1.0 => Concave,
                    Some(power) if base == Affine && power > 1.0 && power % 2.0 != 1.0 => Convex,
                    Some(_) => base.inside(Curved),
                }
            }
            (Value::Function("exp" | "exp2" | "exp_m1", ..), &[a]) => a.inside(Convex),
            (Value::Function("cosh", ..), &[Affine]) => Convex,
            (Value::Function("sqrt" | "ln" | "log2" | "log10" | "ln_1p", ..), &[a]) => a.inside(Concave),
            (Value::Call(..) | Value::Fold("prod", ..), _) => Unknown,
            _ if shapes.contains(&Unknown) => Unknown,
            _ => Curved,
        }
    }

    fn has_branch(&self, value: &Value) -> bool {
        self.model.has_part(value, &|part| matches!(part, Value::If(..)))
    }

    fn check(&mut self, constraint: &Constraint) -> Option<Error> {
        let (name, sides) = (&constraint.family.name, &constraint.sides);
        let shared = if constraint.owner.is_none() && !self.model.players.is_empty() {
            "\nhint: if it is one player's own, as a budget is, first add `for player` after its name"
        } else {
            ""
        };
        let mut excess = |left: &Value, right: &Value| self.shape(left).plus(self.shape(right).negated());
        let wrong = if constraint.relation == Relation::AtMost { Concave } else { Convex };
        let not_convex = match sides.as_slice() {
            [left, right] if constraint.relation == Relation::Equal => {
                let message = format!(
                    "`{name}` is a nonlinear equality, so its points are not a convex set{shared}\nhint: define the quantity with `let`, or write `nonconvex constraint` to look for a local solution"
                );
                return matches!(excess(left, right), Convex | Concave | Curved)
                    .then(|| Error::new(constraint.span, message));
            }
            [left, right] => excess(left, right) == wrong,
            // One side of a curved function is always wrong, but it may be one that never binds.
            [first, middle, last] => {
                let lower = if constraint.relation == Relation::AtMost { first } else { last };
                excess(middle, lower) == Convex
                    && is_sum_of_squares(middle)
                    && lower.literal().is_some_and(|lower| lower > 0.0)
            }
            _ => false,
        };
        let message = format!(
            "`{name}` is not a convex constraint{shared}\nhint: a convex function can only be bounded above, and a concave one only below; write `nonconvex constraint` to look for a local solution"
        );
        not_convex.then(|| Error::new(constraint.span, message))
    }
}

fn is_sum_of_squares(value: &Value) -> bool {
    match value {
        Value::Arithmetic(Operator::Add, ..) | Value::Sum(..) => {
            value.operands().into_iter().all(is_sum_of_squares)
        }
        Value::Arithmetic(Operator::Power, _, exponent) => exponent.literal() == Some(2.0),
        _ => false,
    }
}

pub fn check(model: &Model) -> Vec<Error> {
    let check = |constraint: &Constraint| {
        let owner = constraint.owner.as_ref().map(|(player, index)| (&model.players[*player], &index[..]));
        Analysis::new(model, owner).check(constraint)
    };
    model.constraints.iter().filter(|constraint| !constraint.nonconvex).filter_map(check).collect()
}
