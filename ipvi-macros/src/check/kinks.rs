//! `abs`, `max` and `min` that surely cannot be rewritten. Where the data decide, the check is left to the build.

use syn::Error;

use super::curvature::{Analysis, Shape};
use crate::model::{Goal, ItemId, Model, Operator, Player, Relation, Role, Value, Whole};

/// Which values of an expression are better for its statement.
#[derive(Clone, PartialEq)]
enum Better {
    Smaller,
    Larger,
    /// The signs of the data decide.
    Either,
    /// The rules of convex composition do not tell, for this reason.
    Neither(String),
}

use Better::{Either, Larger, Neither, Smaller};

impl Better {
    fn times(self, factor: Option<f64>) -> Self {
        match (self, factor.map(|factor| factor < 0.0)) {
            (Smaller, Some(true)) => Larger,
            (Larger, Some(true)) => Smaller,
            (Smaller | Larger, None) => Either,
            (better, _) => better,
        }
    }

    /// Inside a rising function that suits only the case `suited`.
    fn inside(self, function: &str, suited: Self) -> Self {
        match self {
            Smaller | Larger if self != suited => {
                Neither(format!("it stands inside `{function}`, which curves the wrong way"))
            }
            better => better,
        }
    }

    fn unless(self, reason: String) -> Self {
        if matches!(self, Neither(_)) { self } else { Neither(reason) }
    }
}

struct Walk<'a> {
    model: &'a Model,
    analysis: Analysis<'a>,
    seen: Vec<(ItemId, Better)>,
}

impl<'a> Walk<'a> {
    fn new(model: &'a Model, owner: Option<(&'a Player, &'a [Whole])>) -> Self {
        Self { model, analysis: Analysis::new(model, owner), seen: Vec::new() }
    }

    fn goal(mut self, goal: &Goal) -> syn::Result<()> {
        self.visit(&goal.value, if goal.maximize { Larger } else { Smaller })
    }

    fn visit(&mut self, value: &Value, better: Better) -> syn::Result<()> {
        if !self.model.has_kink(value) || self.analysis.shape(value) == Shape::Constant {
            return Ok(());
        }
        if let Value::Item(item, _) = value
            && let Role::Let(body) = &self.model.items[*item].role
            && !self.seen.contains(&(*item, better.clone()))
        {
            self.seen.push((*item, better.clone()));
            let outer = std::mem::replace(&mut self.analysis.is_inside_let, true);
            self.visit(body, better)?;
            self.analysis.is_inside_let = outer;
            return Ok(());
        }
        self.check(value, &better)?;
        for (at, operand) in value.operands().into_iter().enumerate() {
            let better = self.inside(value, at, better.clone());
            self.visit(operand, better)?;
        }
        Ok(())
    }

    /// What is better for the operand number `at`.
    fn inside(&mut self, value: &Value, at: usize, better: Better) -> Better {
        let operands = value.operands();
        match value {
            Value::Negate(_) => better.times(Some(-1.0)),
            Value::Arithmetic(Operator::Subtract, ..) if at == 1 => better.times(Some(-1.0)),
            Value::Arithmetic(Operator::Add | Operator::Subtract, ..) | Value::Sum(..) | Value::If(..) => {
                better
            }
            Value::Arithmetic(Operator::Multiply, a, b) if a == b => better.inside("^", Smaller).times(None),
            Value::Arithmetic(operator, ..) => match (operator, self.analysis.shape(operands[1 - at]), at) {
                (_, Shape::Unknown, _) => better.times(None),
                (Operator::Multiply, Shape::Constant, _) | (Operator::Divide, Shape::Constant, 0) => {
                    better.times(operands[1 - at].literal())
                }
                (Operator::Power, Shape::Constant, 0) => match operands[1].literal() {
                    Some(1.0) => better,
                    Some(power) if power > 1.0 => better.inside("^", Smaller).times(None),
                    Some(power) if power > 0.0 => better.inside("^", Larger),
                    _ => better.times(None),
                },
                (_, Shape::Constant, _) => better.times(None),
                _ => better.unless("it is combined with another function of the same variables".to_owned()),
            },
            Value::Function(name, ..) | Value::Fold(name, ..) => match *name {
                "abs" | "max" | "min" => better,
                "hypot" | "norm" => better.inside(name, Smaller).times(None),
                "exp" | "exp2" | "exp_m1" => better.inside(name, Smaller),
                "sqrt" | "ln" | "log2" | "log10" | "ln_1p" => better.inside(name, Larger),
                "recip" | "cbrt" | "cosh" | "sinh" | "tanh" | "atan" | "asinh" => better.times(None),
                _ => better.unless(format!("it stands inside `{name}`")),
            },
            _ if value.calls("softplus") => better.inside("softplus", Smaller),
            _ if value.calls("huber") => better.inside("huber", Smaller).times(None),
            _ => better.unless("it stands inside a function of which nothing is known".to_owned()),
        }
    }

    fn check(&mut self, value: &Value, better: &Better) -> syn::Result<()> {
        let Some((name @ ("abs" | "max" | "min"), origin)) = value.kink() else { return Ok(()) };
        let shapes: Vec<Shape> =
            value.operands().into_iter().map(|operand| self.analysis.shape(operand)).collect();
        let (opposite, wrong) =
            if name == "min" { ("convex", Shape::Convex) } else { ("concave", Shape::Concave) };
        let reason = match (name, better) {
            _ if shapes.iter().all(|shape| matches!(shape, Shape::Constant | Shape::Unknown)) => {
                return Ok(());
            }
            (_, Neither(reason)) => reason.clone(),
            ("min", Smaller) => "a smaller value of it is better".to_owned(),
            ("abs" | "max", Larger) => "a larger value of it is better".to_owned(),
            ("abs", _) if shapes[0] != Shape::Affine => "its argument is not affine".to_owned(),
            _ if shapes.contains(&wrong) => format!("one of its arguments is {opposite}"),
            _ => return Ok(()),
        };
        let uses = if name == "min" { "maximized, or bounded below" } else { "minimized, or bounded above" };
        let mut hint = format!("hint: `{name}` of variables can be {uses}, or used in a `map`");
        if matches!(better, Neither(reason) if reason.contains("inside")) {
            let (wanted, relation) = if name == "min" { ("larger", "<=") } else { ("smaller", ">=") };
            hint += &format!(
                "\nhint: if a {wanted} value is always better, choose a new variable `t {relation} {name}(...)` in its place"
            );
        }
        Err(Error::new(origin.0, format!("`{name}` breaks the rules of convexity here: {reason}\n{hint}")))
    }
}

pub fn check(model: &Model) -> Vec<Error> {
    let mut results: Vec<_> = model.objective.iter().map(|goal| Walk::new(model, None).goal(goal)).collect();
    for player in &model.players {
        let index: Vec<Whole> =
            player.family.loops.binders.iter().map(|binder| Whole::Binder(binder.0)).collect();
        results.push(Walk::new(model, Some((player, &index))).goal(&player.goal));
    }
    for constraint in &model.constraints {
        let owner = constraint.owner.as_ref().map(|(player, index)| (&model.players[*player], &index[..]));
        let (mut walk, last) = (Walk::new(model, owner), constraint.sides.len() - 1);
        results.push(constraint.sides.iter().enumerate().try_for_each(|(at, side)| {
            walk.visit(
                side,
                match constraint.relation {
                    Relation::Equal => Neither("it stands in an equality".to_owned()),
                    _ if at > 0 && at < last => Either,
                    relation if (relation == Relation::AtMost) == (at == 0) => Smaller,
                    _ => Larger,
                },
            )
        }));
    }
    results.into_iter().filter_map(Result::err).collect()
}
