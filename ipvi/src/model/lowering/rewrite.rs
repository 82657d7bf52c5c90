//! Replacing each kink by a *helper*: a variable that rows or a cone keep on one side of it.
//!
//! The nodes above a kink are copied, so that the user's own keep their true values for the results.

use std::collections::{BTreeMap, HashMap};

use super::facts::{Degree, Movers};
use super::pressure::{Refusal, Use, press, smooth_square, spread};
use super::sign::Sign;
use super::{Lowering, Row};
use crate::linalg::budget;
use crate::model::builder::{Builder, Owner};
use crate::model::graph::{Input, NONE, Node, ONE, Product, Slot, ZERO};
use crate::model::kinks::{Fold, Kink};
use crate::problem::is_infinite_bound;
use crate::{Error, ErrorKind, Real};

/// A row's norm is looked for within this many sums.
const MAX_DEPTH: usize = 8;

/// What has been made of each node, by its pressure.
type Copies = HashMap<(u32, Sign), u32>;

fn copy_of(copies: &Copies, used: Use) -> u32 {
    copies.get(&(used.slot, used.pressure)).copied().unwrap_or(used.slot)
}

/// A row that is `weight` times a norm plus an affine rest, and so a cone as it stands.
struct Direct<T> {
    norm: Kink,
    weight: (T, u32),
}

#[derive(Clone, Copy)]
enum Place {
    Goal(usize),
    Row(usize),
}

impl<T: Real> Lowering<T> {
    /// Rewrites the kinks in the goals and the rows, for one owner after another.
    pub(super) fn rewrite(&mut self, builder: &mut Builder<T>) -> Result<(), Error> {
        let mut places = BTreeMap::<u32, Vec<Place>>::new();
        for goal in (0..self.goals.len()).filter(|&goal| self.facts[self.goals[goal]].form.has_kink) {
            let is_player = goal < builder.players.slots.len();
            places.entry(if is_player { goal as u32 } else { NONE }).or_default().push(Place::Goal(goal));
        }
        for (at, row) in self.rows.iter().enumerate().filter(|row| self.facts[row.1.slot].form.has_kink) {
            places.entry(row.owner).or_default().push(Place::Row(at));
        }
        if places.keys().any(|&owner| owner != NONE) {
            self.facts.audiences.index(&builder.graph, &builder.owners, &[]);
        }
        let mut replaced = vec![false; self.rows.len()];
        for (owner, places) in places {
            self.rewrite_for(builder, owner, &places, &mut replaced)
                .map_err(|refusal| self.refuse(builder, &refusal))?;
            budget::pace(self.facts.focused())?;
            budget::check_set_up()?;
        }
        let mut replaced = replaced.into_iter();
        self.rows.retain(|_| !replaced.next().unwrap_or(false));
        self.facts.extend(builder);
        Ok(())
    }

    fn refuse(&self, builder: &Builder<T>, Refusal { host, fold, reason }: &Refusal) -> Error {
        let (row, names) = (*host as usize - builder.variables.names.len(), &builder.constraints.names);
        let name =
            row.checked_sub(names.len()).map_or_else(|| names.label(row), |goal| self.goal_names.label(goal));
        let message =
            format!("`{}` in `{name}` is not smooth, and cannot be rewritten: {reason}", fold.name());
        Error::blaming(ErrorKind::NotConvex, message, vec![name])
    }

    /// Leaves off if the budget is spent.
    fn rewrite_for(
        &mut self,
        builder: &mut Builder<T>,
        owner: u32,
        places: &[Place],
        replaced: &mut [bool],
    ) -> Result<(), Refusal> {
        let mut roots: Vec<Use> = places.iter().map(|&place| self.root(builder, place)).collect();
        self.facts.focus(builder, owner, roots.iter().map(|root| root.slot));
        let mut split = |(&place, root): (&Place, &mut Use)| match place {
            Place::Row(at) => self.split_direct(builder, at, root),
            Place::Goal(_) => None,
        };
        let directs: Vec<_> = places.iter().zip(&mut roots).map(&mut split).collect();
        self.facts.extend(builder);
        let (mut copies, mut parts, mut inner) = (Copies::new(), Vec::new(), Vec::new());
        let norm_of =
            |root: Use, direct: &Direct<T>| Use { slot: direct.norm.slot, pressure: Sign::POSITIVE, ..root };
        for (&root, direct) in roots.iter().zip(&directs) {
            direct.iter().for_each(|direct| press(builder, &self.facts, norm_of(root, direct), &mut parts));
            inner.append(&mut parts);
        }
        let pressed = roots.iter().copied().filter(|root| root.pressure != Sign::ZERO).chain(inner);
        for used in
            spread(builder, &self.facts, pressed)?.into_iter().filter(|used| used.pressure != Sign::ANY)
        {
            press(builder, &self.facts, used, &mut parts);
            let copy = self.copy(builder, owner, used, &parts, &copies);
            copies.insert((used.slot, used.pressure), copy);
            if budget::is_spent_after(parts.len()) {
                return Ok(());
            }
        }
        for ((&place, root), direct) in places.iter().zip(roots).zip(directs) {
            match (place, direct) {
                (Place::Goal(goal), _) => self.goals[goal] = copy_of(&copies, root),
                (Place::Row(at), None) => self.rows[at].slot = copy_of(&copies, root),
                (Place::Row(at), Some(direct)) => {
                    press(builder, &self.facts, norm_of(root, &direct), &mut parts);
                    self.rows[at].slot = copy_of(&copies, root);
                    self.push_direct(builder, self.rows[at], root, direct.weight, (&parts, &copies));
                    replaced[at] = true;
                }
            }
        }
        Ok(())
    }

    /// A row loses a bound that its sign implies, as in `0 <= abs(x) <= 1`.
    fn root(&mut self, builder: &Builder<T>, place: Place) -> Use {
        match place {
            Place::Goal(goal) => {
                let sign = builder
                    .player_signs
                    .get(goal)
                    .copied()
                    .or(builder.objective.map(|objective| objective.1));
                let host = (builder.variables.names.len() + builder.constraints.names.len() + goal) as u32;
                let pressure = sign.map_or(Sign::ANY, Sign::of);
                Use { slot: self.goals[goal], pressure, host, is_nonconvex: false, is_nested: false }
            }
            Place::Row(at) => {
                let row = &mut self.rows[at];
                let ((lower, upper), sign) = (&mut row.bounds, self.facts[row.slot].sign);
                if sign == Sign::POSITIVE && *lower <= T::zero() && *lower <= *upper {
                    *lower = T::neg_infinity();
                } else if sign == Sign::NEGATIVE && *upper >= T::zero() && *lower <= *upper {
                    *upper = T::infinity();
                }
                let of = |bound: T, sign: Sign| if is_infinite_bound(bound) { Sign::ZERO } else { sign };
                let pressure = of(*lower, Sign::NEGATIVE).or(of(*upper, Sign::POSITIVE));
                Use {
                    slot: row.slot,
                    pressure,
                    host: row.host,
                    is_nonconvex: row.is_nonconvex,
                    is_nested: false,
                }
            }
        }
    }

    /// If a row can be a cone without a helper, makes `root` its rest.
    fn split_direct(&mut self, builder: &mut Builder<T>, at: usize, root: &mut Use) -> Option<Direct<T>> {
        let (row, fact) = (self.rows[at], self.facts[root.slot]);
        let fits =
            fact.movers.suit(row.owner) && fact.form.degree == Degree::Affine && row.dual(builder).is_none();
        let (rest, direct, sign) = self.split_norm(builder, Some(root.slot).filter(|_| fits)?, MAX_DEPTH)?;
        (root.pressure.times(sign) == Sign::POSITIVE).then(|| {
            root.slot = rest;
            direct
        })
    }

    /// The rest of an affine node with one norm, that norm, and the sign of its weight.
    fn split_norm(
        &self,
        builder: &mut Builder<T>,
        slot: u32,
        depth: usize,
    ) -> Option<(u32, Direct<T>, Sign)> {
        let has_norm = |slot: u32| self.facts[slot].form.has_norm;
        let Node::Sum(start, end) = builder.graph.nodes[slot as usize] else {
            let norm = builder.kinks.at(slot).filter(|_| has_norm(slot))?.clone();
            return Some((ZERO, Direct { norm, weight: (T::one(), ONE) }, Sign::POSITIVE));
        };
        let (with, mut rest): (Vec<Product<T>>, Vec<_>) =
            builder.graph.products[start as usize..end as usize].iter().partition(|product| {
                !self.facts.vanishes(product) && (has_norm(product.left) || has_norm(product.right))
            });
        let &[Product { factor, left, right }] = &with[..] else { return None };
        let (part, other) = if has_norm(left) { (left, right) } else { (right, left) };
        let (inner_rest, Direct { norm, weight }, sign) =
            self.split_norm(builder, part, depth.checked_sub(1)?)?;
        rest.extend((inner_rest != ZERO).then(|| Product::new(factor, other, inner_rest)));
        let weight =
            (factor * weight.0, builder.graph.push_sum_of([Product::new(T::one(), other, weight.1)]));
        let sign = sign.times(Sign::of(factor)).times(self.facts[other].sign);
        Some((builder.graph.push_sum_of(rest), Direct { norm, weight }, sign))
    }

    /// The cone whose head is the row's slack without its norm, so that both have the same multiplier.
    fn push_direct(
        &mut self,
        builder: &mut Builder<T>,
        row: Row<T>,
        root: Use,
        weight: (T, u32),
        parts: (&[Use], &Copies),
    ) {
        let (side, bound, varying) = if root.pressure == Sign::POSITIVE {
            (T::one(), row.bounds.1, row.varying_bounds.1)
        } else {
            (-T::one(), row.bounds.0, row.varying_bounds.0)
        };
        let bound = if varying == ZERO {
            Product::new(side * bound, ONE, ONE)
        } else {
            Product::new(side, varying, ONE)
        };
        let head = builder.graph.push_sum_of([bound, Product::new(-side, row.slot, ONE)]);
        let weighted = |part: &Use| {
            builder.graph.push_sum_of([Product::new(weight.0, weight.1, copy_of(parts.1, *part))])
        };
        let slots: Vec<u32> = std::iter::once(head).chain(parts.0.iter().map(weighted)).collect();
        let at = self.push_cone(builder, row.owner, root, &slots);
        (self.rows[at].shown, self.rows[at].shown_sign) = (row.shown, -side.wide());
    }

    /// Returns the position of its head. A cone's rows must be affine and its owner's alone; any other gets a copy.
    fn push_cone(&mut self, builder: &mut Builder<T>, owner: u32, used: Use, slots: &[u32]) -> usize {
        self.facts.extend(builder);
        let mut slots = slots.to_vec();
        for slot in &mut slots {
            if !(self.facts[*slot].movers.suit(owner) && self.facts[*slot].form.is_affine()) {
                let copy = self.push_helper(builder, owner, Use { slot: *slot, is_nested: false, ..used });
                self.push_difference(builder, owner, used, [copy, *slot], (T::zero(), T::zero()));
                *slot = copy;
            }
        }
        let head = self.rows.len();
        let free = (T::neg_infinity(), T::infinity());
        self.rows.extend(
            slots.iter().map(|&slot| Row { is_nonconvex: false, ..Row::hidden(slot, free, owner, used) }),
        );
        (self.rows[head].bounds.0, self.rows[head].cone) = (T::zero(), slots.len());
        head
    }

    fn push_difference(
        &mut self,
        builder: &mut Builder<T>,
        owner: u32,
        used: Use,
        [a, b]: [u32; 2],
        bounds: (T, T),
    ) {
        let slot =
            builder.graph.push_sum_of([Product::new(T::one(), a, ONE), Product::new(-T::one(), b, ONE)]);
        self.rows.push(Row::hidden(slot, bounds, owner, used));
    }

    /// A variable that stands for a node. It keeps the node's sign, if a function above may need that.
    fn push_helper(&mut self, builder: &mut Builder<T>, owner: u32, used: Use) -> u32 {
        let (variable, fact, value) =
            (builder.start.len(), self.facts[used.slot], builder.graph.values[used.slot as usize]);
        let slot = builder.graph.push(Node::Input(Input::Variable, variable as u32), value);
        let bound = |sign: Sign, end: T| if used.is_nested && fact.sign == sign { T::zero() } else { end };
        builder.variables.slots.push(slot);
        builder
            .variables
            .bounds
            .push((bound(Sign::POSITIVE, T::neg_infinity()), bound(Sign::NEGATIVE, T::infinity())));
        builder.start.push(Some(value).filter(|value| self.has_start && value.is_finite()));
        builder.owners.push(match fact.movers {
            _ if owner != NONE => Owner::Player(owner),
            Movers::Player(player) => Owner::Player(player),
            _ if builder.objective.is_some() => Owner::Objective,
            _ => Owner::Map(ZERO),
        });
        self.hosts.push(used.host);
        self.presentation.add_helper(used.slot);
        slot
    }

    /// What takes the place of a node, given the uses of its `parts`.
    fn copy(
        &mut self,
        builder: &mut Builder<T>,
        owner: u32,
        used: Use,
        parts: &[Use],
        copies: &Copies,
    ) -> u32 {
        let mut slots: Vec<u32> = parts.iter().map(|&part| copy_of(copies, part)).collect();
        match (builder.graph.nodes[used.slot as usize], builder.kinks.at(used.slot).map(|kink| kink.fold)) {
            (_, Some(fold)) if fold.is_norm() => {
                if !(self.facts.form(used.slot).has_norm && used.pressure == Sign::POSITIVE) {
                    return used.slot;
                }
                slots.insert(0, self.push_helper(builder, owner, used));
                self.push_cone(builder, owner, used, &slots);
                slots[0]
            }
            (_, Some(fold)) => {
                slots.extend(
                    (fold == Fold::Abs)
                        .then(|| builder.graph.push_sum_of([Product::new(-T::one(), slots[0], ONE)])),
                );
                self.bound_by_all(builder, owner, used, &slots)
            }
            (Node::Sum(start, end), _) => {
                let products = self.facts.products_in_focus(builder, used.slot).zip(slots.chunks(2));
                let copied =
                    products.map(|(&product, slots)| match smooth_square(builder, &self.facts, product) {
                        _ if self.facts.vanishes(&product) => product,
                        square => square.unwrap_or(Product::new(product.factor, slots[0], slots[1])),
                    });
                let mut copied: Vec<_> = copied.collect();
                if let Some(own) =
                    self.facts.own_products(used.slot).filter(|own| own.len() < (start..end).len())
                {
                    let rest = self.remainders.without(builder, &self.facts, start..end, own);
                    copied.push(Product::new(T::one(), rest, ONE));
                }
                builder.graph.push_sum_of(copied)
            }
            (Node::Call(call), _) => {
                builder.graph.push_call_like(call, &slots.into_iter().map(Slot).collect::<Vec<_>>())
            }
            _ => used.slot,
        }
    }

    /// A helper above all `slots`, or below them under negative pressure. The constant ones give it a bound.
    fn bound_by_all(&mut self, builder: &mut Builder<T>, owner: u32, used: Use, slots: &[u32]) -> u32 {
        let (helper, is_above) = (self.push_helper(builder, owner, used), used.pressure == Sign::POSITIVE);
        let variable = builder.start.len() - 1;
        let never = if is_above { T::neg_infinity() } else { T::infinity() };
        for &slot in slots {
            // An infinite constant takes an argument out of the running.
            if slot < used.slot
                && self.facts[slot].form.is_affine()
                && builder.graph.values[slot as usize] == never
            {
                continue;
            }
            if !(slot < used.slot && self.facts[slot].movers == Movers::Nobody) {
                let pair = if is_above { [helper, slot] } else { [slot, helper] };
                self.push_difference(builder, owner, used, pair, (T::zero(), T::infinity()));
                continue;
            }
            let (value, (lower, upper)) =
                (builder.graph.values[slot as usize], &mut builder.variables.bounds[variable]);
            if if is_above { value >= *lower } else { value <= *upper } {
                *if is_above { lower } else { upper } = value;
                builder.variables.varying_bounds.resize(variable + 1, (ZERO, ZERO));
                builder.variables.varying_bounds[variable] =
                    if is_above { (slot, ZERO) } else { (ZERO, slot) };
            }
        }
        helper
    }
}
