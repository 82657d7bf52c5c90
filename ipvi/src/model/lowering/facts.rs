//! What is certain about each node of a graph, for its present data.

use std::cell::Cell;
use std::collections::HashMap;

use super::sign::{Sign, sign_of_call};
use crate::Real;
use crate::model::audience::Audiences;
use crate::model::builder::{Builder, Owner};
use crate::model::graph::{Input, NONE, Node, Product};
use crate::model::kinks::Fold;

/// In a shared sum with more products than this, a player looks only at its own.
const LONG_SUM: u32 = 64;

/// Whose variables a node depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Movers {
    Nobody,
    Player(u32),
    /// Several players, or a variable that no player chooses.
    Others,
    /// It depends on a multiplier, and perhaps on anything else.
    Multiplier,
}

impl Movers {
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nobody, movers) | (movers, Self::Nobody) => movers,
            (Self::Multiplier, _) | (_, Self::Multiplier) => Self::Multiplier,
            _ if self == other => self,
            _ => Self::Others,
        }
    }

    /// Whether a constraint on such a node can be the solver's own, whose multiplier acts on every variable.
    /// `owner` is [`NONE`] if it is shared.
    pub fn suit(self, owner: u32) -> bool {
        match self {
            Self::Nobody => true,
            Self::Multiplier => false,
            movers => owner == NONE || movers == Self::Player(owner),
        }
    }
}

/// A node's degree in the variables that move, if its kinks were variables.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Degree {
    #[default]
    Constant,
    Affine,
    Curved,
}

/// A node as a function of the variables that move.
#[derive(Clone, Copy, Default)]
pub(super) struct Form {
    pub degree: Degree,
    pub has_kink: bool,
    pub has_norm: bool,
}

impl Form {
    pub fn moves(self) -> bool {
        self.degree != Degree::Constant
    }

    pub fn is_affine(self) -> bool {
        self.degree <= Degree::Affine && !self.has_kink
    }

    fn plus(self, other: Self) -> Self {
        Self {
            degree: self.degree.max(other.degree),
            has_kink: self.has_kink | other.has_kink,
            has_norm: self.has_norm | other.has_norm,
        }
    }

    fn curved(self) -> Self {
        Self { degree: if self.moves() { Degree::Curved } else { Degree::Constant }, ..self }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Fact {
    pub movers: Movers,
    pub sign: Sign,
    /// With all variables moving.
    pub form: Form,
}

#[derive(Default)]
pub(super) struct Facts {
    facts: Vec<Fact>,
    /// How far the graph has been evaluated.
    stage: usize,
    /// The player in focus, and its forms of the nodes that others move too.
    owner: Option<u32>,
    own_forms: HashMap<u32, Form>,
    /// The products that it may move, ascending, in each long sum that others move too.
    own_products: HashMap<u32, Vec<u32>>,
    /// Of the nodes that the user's model has.
    pub audiences: Audiences,
    /// A player's norm of others' variables too stays a function; and whether there has been one.
    pub keeps_coupled_norms: bool,
    pub has_kept_a_norm: Cell<bool>,
}

impl std::ops::Index<u32> for Facts {
    type Output = Fact;

    fn index(&self, slot: u32) -> &Fact {
        &self.facts[slot as usize]
    }
}

impl Facts {
    pub fn clear(&mut self) {
        self.facts.clear();
        self.stage = 0;
        self.has_kept_a_norm.set(false);
    }

    /// Finds the facts of the nodes that are new. That evaluates them.
    pub fn extend<T: Real>(&mut self, builder: &mut Builder<T>) {
        builder
            .graph
            .evaluate(std::mem::replace(&mut self.stage, builder.graph.stage())..builder.graph.stage());
        let owner = self.owner.take();
        for slot in self.facts.len() as u32..builder.graph.nodes.len() as u32 {
            let movers =
                if builder.ownership.is_dual(slot) { Movers::Multiplier } else { self.movers(builder, slot) };
            let sign = match movers {
                Movers::Nobody => Sign::of(builder.graph.values[slot as usize]),
                _ if builder.ownership.is_dual(slot) || builder.kinks.all().is_empty() => Sign::ANY,
                _ => self.derive_sign(builder, slot),
            };
            let form =
                if movers == Movers::Nobody { Form::default() } else { self.derive_form(builder, slot) };
            self.facts.push(Fact { movers, sign, form });
        }
        self.owner = owner;
    }

    /// Makes [`Self::form`] count the variables of `owner` alone, for the nodes below `roots`.
    pub fn focus<T: Real>(&mut self, builder: &Builder<T>, owner: u32, roots: impl Iterator<Item = u32>) {
        self.owner = Some(owner).filter(|&owner| owner != NONE);
        // Clearing would cost each player as much as the largest has needed.
        (self.own_forms, self.own_products) = Default::default();
        let (mut waiting, mut found): (Vec<u32>, _) = (roots.filter(|_| owner != NONE).collect(), Vec::new());
        while let Some(slot) = waiting.pop() {
            let is_mixed = matches!(self[slot].movers, Movers::Others | Movers::Multiplier);
            if !(is_mixed
                && self.audiences.includes(slot, owner)
                && self.own_forms.insert(slot, Form::default()).is_none())
            {
                continue;
            }
            found.push(slot);
            let (graph, mut visit) = (&builder.graph, |child, _, _| waiting.push(child));
            let is_long =
                matches!(graph.nodes[slot as usize], Node::Sum(start, end) if end - start > LONG_SUM);
            if is_long && let Some(own) = self.audiences.products(graph, slot, owner) {
                let mut own: Vec<u32> = own.collect();
                own.sort_unstable();
                own.iter().for_each(|&at| graph.products[at as usize].for_each_edge(&mut visit));
                self.own_products.insert(slot, own);
            } else {
                graph.for_each_edge(slot, visit);
            }
        }
        found.sort_unstable();
        for slot in
            found.into_iter().filter(|&slot| !matches!(builder.graph.nodes[slot as usize], Node::Input(..)))
        {
            self.own_forms.insert(slot, self.derive_form(builder, slot));
        }
    }

    /// How many nodes the last [`Self::focus`] had to look at.
    pub fn focused(&self) -> usize {
        self.own_forms.len()
    }

    pub fn form(&self, slot: u32) -> Form {
        match (self.owner, self[slot].movers) {
            (None, _) => self[slot].form,
            (Some(owner), movers) if movers == Movers::Player(owner) => self[slot].form,
            _ => self.own_forms.get(&slot).copied().unwrap_or_default(),
        }
    }

    /// The products that the player in focus may move, if `slot` is a long sum that others move too.
    pub fn own_products(&self, slot: u32) -> Option<&[u32]> {
        self.owner.and_then(|_| self.own_products.get(&slot)).map(Vec::as_slice)
    }

    /// The products of the sum in `slot`: all, or the [own](Self::own_products) ones.
    pub fn products_in_focus<'a, T>(
        &'a self,
        builder: &'a Builder<T>,
        slot: u32,
    ) -> impl Iterator<Item = &'a Product<T>> {
        let (products, own) = (&builder.graph.products, self.own_products(slot));
        let all = match builder.graph.nodes[slot as usize] {
            Node::Sum(start, end) if own.is_none() => &products[start as usize..end as usize],
            _ => &[],
        };
        all.iter().chain(own.into_iter().flatten().map(|&at| &products[at as usize]))
    }

    /// Whether a product is 0 for these data. Only a model with varying parameters keeps such a one.
    pub fn vanishes<T>(&self, product: &Product<T>) -> bool {
        [product.left, product.right]
            .iter()
            .any(|&slot| self[slot].movers == Movers::Nobody && self[slot].sign == Sign::ZERO)
    }

    /// Whether a norm can be a cone: each argument is affine, or will be and keeps its sign.
    pub fn fits_a_cone(&self, arguments: &[u32]) -> bool {
        arguments.iter().all(|&slot| {
            let form = self.form(slot);
            form.degree <= Degree::Affine && (!form.has_kink || self[slot].sign != Sign::ANY)
        })
    }

    fn products<'a, T>(
        &'a self,
        builder: &'a Builder<T>,
        start: u32,
        end: u32,
    ) -> impl Iterator<Item = &'a Product<T>> {
        builder.graph.products[start as usize..end as usize].iter().filter(|product| !self.vanishes(product))
    }

    fn movers<T: Real>(&self, builder: &Builder<T>, slot: u32) -> Movers {
        match builder.graph.nodes[slot as usize] {
            Node::Input(Input::Variable, variable) => match builder.owners[variable as usize] {
                Owner::Player(player) => Movers::Player(player),
                Owner::Absent => Movers::Nobody,
                _ => Movers::Others,
            },
            Node::Sum(start, end) => {
                self.products(builder, start, end).fold(Movers::Nobody, |all, product| {
                    all.and(self[product.left].movers).and(self[product.right].movers)
                })
            }
            Node::Call(call) => {
                let arguments = builder.graph.arguments_of(call).iter();
                arguments.fold(Movers::Nobody, |all, &argument| all.and(self[argument].movers))
            }
            Node::Row(..) => {
                let mut all = Movers::Nobody;
                builder.graph.for_each_edge(slot, |variable, _, _| all = all.and(self[variable].movers));
                all
            }
            _ => Movers::Nobody,
        }
    }

    fn derive_form<T: Real>(&self, builder: &Builder<T>, slot: u32) -> Form {
        let together =
            |slots: &[u32]| slots.iter().fold(Form::default(), |all, &slot| all.plus(self.form(slot)));
        match builder.graph.nodes[slot as usize] {
            Node::Input(Input::Variable, _) | Node::Row(..) => {
                Form { degree: Degree::Affine, ..Form::default() }
            }
            Node::Sum(..) => self
                .products_in_focus(builder, slot)
                .filter(|product| !self.vanishes(product))
                .fold(Form::default(), |all, product| {
                    let (left, right) = (self.form(product.left), self.form(product.right));
                    all.plus(if left.moves() && right.moves() {
                        left.plus(right).curved()
                    } else {
                        left.plus(right)
                    })
                }),
            Node::Call(call) => {
                let Some(kink) = builder.kinks.at(slot) else {
                    return together(builder.graph.arguments_of(call)).curved();
                };
                // The arguments of a long norm are the factors of its squares, and the others' are constants here.
                let own = self
                    .own_products(kink.square)
                    .map(|own| own.iter().map(|&at| builder.graph.products[at as usize].left));
                let own: Option<Vec<u32>> = own.map(Iterator::collect);
                let (arguments, is_norm) =
                    (own.as_deref().unwrap_or(builder.kinks.arguments(kink)), kink.fold.is_norm());
                match together(arguments) {
                    form if !form.moves() || is_norm && !self.fits_a_cone(arguments) => form.curved(),
                    form if is_norm && self.keeps_coupled_norms && self.owner.is_some() && !form.has_kink => {
                        self.has_kept_a_norm.set(true);
                        form.curved()
                    }
                    _ => Form { degree: Degree::Affine, has_kink: true, has_norm: is_norm },
                }
            }
            _ => Form::default(),
        }
    }

    fn derive_sign<T: Real>(&self, builder: &mut Builder<T>, slot: u32) -> Sign {
        match builder.graph.nodes[slot as usize] {
            Node::Input(Input::Variable, variable) => {
                let (lower, upper) = builder.variables.bounds[variable as usize];
                Sign::of(lower).or(Sign::of(upper))
            }
            Node::Sum(start, end) => self.products(builder, start, end).fold(Sign::ZERO, |all, product| {
                let (left, right) = (self[product.left].sign, self[product.right].sign);
                let both = if product.left == product.right { Sign::POSITIVE } else { left.times(right) };
                all.or(both.times(Sign::of(product.factor)))
            }),
            Node::Call(call) => match builder.kinks.at(slot) {
                Some(kink) => {
                    let signs = builder.kinks.arguments(kink).iter().map(|&argument| self[argument].sign);
                    match kink.fold {
                        Fold::Max => signs.fold(Sign::NEGATIVE, Sign::larger),
                        Fold::Min => signs.map(Sign::negated).fold(Sign::NEGATIVE, Sign::larger).negated(),
                        _ => Sign::POSITIVE,
                    }
                }
                None => {
                    let moving =
                        only(builder.graph.arguments_of(call), |slot| self[slot].movers != Movers::Nobody);
                    moving.map_or(Sign::ANY, |argument| {
                        sign_of_call(&mut builder.graph, call, argument, self[argument].sign)
                    })
                }
            },
            Node::Row(..) => {
                let mut all = Sign::ZERO;
                builder.graph.for_each_edge(slot, |variable, entry, _| {
                    all = all.or(self[variable].sign.times(Sign::of(entry)))
                });
                all
            }
            _ => Sign::ANY,
        }
    }
}

/// The one slot that passes `test`, if there is just one.
pub(super) fn only(slots: &[u32], test: impl Fn(u32) -> bool) -> Option<u32> {
    let mut passing = slots.iter().copied().filter(|&slot| test(slot));
    passing.next().filter(|_| passing.next().is_none())
}
