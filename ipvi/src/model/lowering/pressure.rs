//! Which way a model presses on each of its kinks, by the rules of convex composition.
//!
//! A node's *pressure* is the sign of what a rise in it costs. A convex kink may become a variable above it only
//! under positive pressure, and a concave one a variable below it only under negative.

use std::collections::BTreeMap;

use super::facts::{Facts, only};
use super::sign::{Sign, trend_of_call};
use crate::Real;
use crate::model::builder::Builder;
use crate::model::graph::{Node, ONE, Product};
use crate::model::kinks::Fold;

/// Where a node is used.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub slot: u32,
    pub pressure: Sign,
    /// The user's constraint or goal.
    pub host: u32,
    pub is_nonconvex: bool,
    /// A nonlinear function is applied to it.
    pub is_nested: bool,
}

/// A kink that cannot be rewritten, and why.
pub(super) struct Refusal {
    pub host: u32,
    pub fold: Fold,
    pub reason: &'static str,
}

/// The uses of all nodes with kinks below `roots`, each after those of its own parts.
pub(super) fn spread<T: Real>(
    builder: &mut Builder<T>,
    facts: &Facts,
    roots: impl Iterator<Item = Use>,
) -> Result<Vec<Use>, Refusal> {
    let (mut waiting, mut order, mut parts) = (BTreeMap::new(), Vec::new(), Vec::new());
    let add = |waiting: &mut BTreeMap<(u32, Sign), Use>, new: Use| {
        if facts.form(new.slot).has_kink {
            waiting.entry((new.slot, new.pressure)).or_insert(new).is_nested |= new.is_nested;
        }
    };
    roots.for_each(|root| add(&mut waiting, root));
    while let Some((_, used)) = waiting.pop_last() {
        check(builder, facts, used)?;
        press(builder, facts, used, &mut parts);
        parts.iter().for_each(|&part| add(&mut waiting, part));
        order.push(used);
    }
    order.reverse();
    Ok(order)
}

/// A norm that cannot be rewritten stays the function that it is.
fn check<T: Real>(builder: &Builder<T>, facts: &Facts, used: Use) -> Result<(), Refusal> {
    let Some(kink) = builder.kinks.at(used.slot).filter(|kink| !kink.fold.is_norm()) else { return Ok(()) };
    let reason = match (kink.fold, used.pressure) {
        (Fold::Abs, _) if !facts.form(builder.kinks.arguments(kink)[0]).is_affine() => {
            "its argument is not affine"
        }
        (_, Sign::ANY) => "it is not plain whether a larger or a smaller value of it is better",
        (Fold::Min, Sign::POSITIVE) => "it is concave, and a smaller value of it is better here",
        (Fold::Abs | Fold::Max, Sign::NEGATIVE) => "it is convex, and a larger value of it is better here",
        _ => return Ok(()),
    };
    Err(Refusal { host: used.host, fold: kink.fold, reason })
}

/// The pressure under a function with these signs of slope and of curvature.
fn through(pressure: Sign, [slope, curvature]: [Sign; 2]) -> Sign {
    let pressure =
        if pressure.times(curvature).is_within(Sign::POSITIVE) { pressure.times(slope) } else { Sign::ANY };
    if pressure == Sign::ZERO { Sign::ANY } else { pressure }
}

/// The square of an absolute value or of a norm, which has no kink.
pub(super) fn smooth_square<T: Real>(
    builder: &Builder<T>,
    facts: &Facts,
    product: Product<T>,
) -> Option<Product<T>> {
    let kink = builder.kinks.at(product.left).filter(|_| product.left == product.right)?;
    let arguments = builder.kinks.arguments(kink);
    match kink.fold {
        _ if arguments.iter().any(|&argument| facts.form(argument).has_kink) => None,
        Fold::Abs => Some(Product::new(product.factor, arguments[0], arguments[0])),
        fold => fold.is_norm().then(|| Product::new(product.factor, kink.square, ONE)),
    }
}

/// Sets `parts` to the uses of a node's operands, in their order. A product that is in focus has two.
pub(super) fn press<T: Real>(builder: &mut Builder<T>, facts: &Facts, used: Use, parts: &mut Vec<Use>) {
    let part = |slot: u32, pressure: Sign, is_curved: bool| Use {
        slot,
        pressure,
        is_nested: used.is_nested || is_curved,
        ..used
    };
    parts.clear();
    match (builder.graph.nodes[used.slot as usize], builder.kinks.at(used.slot)) {
        (_, Some(kink)) => parts.extend(builder.kinks.arguments(kink).iter().map(|&argument| {
            let trend = if kink.fold.is_norm() {
                [facts[argument].sign, Sign::POSITIVE]
            } else {
                [Sign::POSITIVE, Sign::ZERO]
            };
            let fits = facts.form(used.slot).has_norm || !kink.fold.is_norm();
            Use {
                is_nested: false,
                ..part(argument, if fits { through(used.pressure, trend) } else { Sign::ANY }, false)
            }
        })),
        (Node::Sum(..), _) => {
            for &product in facts.products_in_focus(builder, used.slot) {
                let pressure = used.pressure.times(Sign::of(product.factor));
                let is_smooth = facts.vanishes(&product) || smooth_square(builder, facts, product).is_some();
                parts.extend([(product.left, product.right), (product.right, product.left)].map(
                    |(own, other)| match () {
                        () if is_smooth => part(ONE, Sign::ANY, false),
                        () if own == other => {
                            part(own, through(pressure, [facts[own].sign, Sign::POSITIVE]), true)
                        }
                        () if facts.form(other).moves() => part(own, Sign::ANY, true),
                        () => part(own, through(pressure, [facts[other].sign, Sign::ZERO]), false),
                    },
                ));
            }
        }
        (Node::Call(call), _) => {
            let moving = only(builder.graph.arguments_of(call), |slot| facts.form(slot).moves());
            let is_alone = only(builder.graph.arguments_of(call), |slot| facts[slot].form.moves()).is_some();
            let trend = moving
                .filter(|_| is_alone)
                .map(|slot| trend_of_call(&mut builder.graph, call, slot, facts[slot].sign));
            let pressure = trend.map_or(Sign::ANY, |trend| through(used.pressure, trend));
            parts.extend(builder.graph.arguments_of(call).iter().map(|&slot| part(slot, pressure, true)));
        }
        _ => {}
    }
}
