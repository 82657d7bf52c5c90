//! Looking at single terms of a graph: which are outside their domain, and which are at a kink.

use std::collections::BTreeMap;

use super::builder::Builder;
use super::domain::first_breach;
use super::graph::{Graph, Input, Node};
use super::kinks::{Fold, Kink};
use crate::Real;
use crate::problem::terms::{Cut, Place};

/// Cuts are collected until they have this many entries, since many terms may share one long sum.
const MAX_CUT_ENTRIES: usize = 2_000_000;
/// A slope is compared across an interval and across one this many times as long.
const WIDER: f64 = 16.0;
/// A jump is at least this share of the slope itself; anything less may be rounding.
const LEAST_JUMP: f64 = 1e-2;

impl<T: Real> Graph<T> {
    /// The gradient of Σ weight · slot by the variables, at the values that the graph holds.
    fn gradient(&self, seeds: impl Iterator<Item = (u32, f64)>) -> Vec<(usize, f64)> {
        let (mut adjoints, mut gradient) = (BTreeMap::new(), Vec::new());
        seeds.for_each(|(slot, weight)| *adjoints.entry(slot).or_insert(0.0) += weight);
        while let Some((node, adjoint)) = adjoints.pop_last() {
            match self.nodes[node as usize] {
                Node::Input(Input::Variable, variable) => gradient.push((variable as usize, adjoint)),
                _ => self.for_each_edge(node, |child, factor, slot| {
                    *adjoints.entry(child).or_insert(0.0) +=
                        adjoint * (factor * self.values[slot as usize]).wide();
                }),
            }
        }
        gradient
    }

    /// The rate of each of the model's own nodes, from those of the inputs.
    pub(super) fn rates(&self, variables: &[T], parameters: &[T]) -> Vec<T> {
        let mut rates: Vec<T> = Vec::with_capacity(self.nodes.len());
        for (slot, &node) in (0..).zip(&self.nodes) {
            let mut rate = T::zero();
            match node {
                Node::Input(Input::Variable, at) => rate = variables[at as usize],
                Node::Input(Input::Parameter, at) => rate = parameters[at as usize],
                Node::Partial(..) => {}
                _ => self.for_each_edge(slot, |child, factor, by| {
                    if rates[child as usize] != T::zero() {
                        rate += factor * self.values[by as usize] * rates[child as usize];
                    }
                }),
            }
            rates.push(rate);
        }
        rates
    }

    /// By slot, whether any of `outputs` depends on it.
    fn used_by(&self, outputs: impl Iterator<Item = u32>) -> Vec<bool> {
        let mut is_used = vec![false; self.nodes.len()];
        outputs.for_each(|slot| is_used[slot as usize] = true);
        for (slot, &node) in self.nodes.iter().enumerate().rev() {
            match node {
                _ if !is_used[slot] => {}
                Node::Partial(_, index) => is_used[slot - 1 - index as usize] = true,
                _ => self.for_each_edge(slot as u32, |child, _, _| is_used[child as usize] = true),
            }
        }
        is_used
    }

    /// Runs a call with its arguments set to `arguments`, gives the result to `read`, and undoes it all.
    fn with_arguments<R>(&mut self, call: u32, arguments: &[T], read: impl FnOnce(&mut Self) -> R) -> R {
        let slots = self.arguments_of(call).to_vec();
        let before = self.argument_values(call);
        slots.iter().zip(arguments).for_each(|(&slot, &value)| self.values[slot as usize] = value);
        let result = read(self);
        slots.iter().zip(before).for_each(|(&slot, value)| self.values[slot as usize] = value);
        self.run_call(call);
        result
    }

    fn argument_values(&self, call: u32) -> Vec<T> {
        self.arguments_of(call).iter().map(|&slot| self.values[slot as usize]).collect()
    }

    /// Whether a call is not finite though its arguments are.
    fn is_undefined(&self, call: u32) -> bool {
        !self.results_of(call)[0].is_finite()
            && self.argument_values(call).iter().all(|value| value.is_finite())
    }

    fn cut(&mut self, call: u32) -> Option<Cut> {
        let (breach, arguments) = (first_breach(|| self.run_call(call))?, self.argument_values(call));
        let mut slope_by = |argument: usize| {
            let size = T::ROUNDING.sqrt() * (arguments[argument].wide().abs() + breach.margin.abs());
            // A step to one side may mend the breach, and then tells nothing.
            [1.0, -1.0].into_iter().find_map(|side| {
                let mut moved = arguments.clone();
                moved[argument] += T::of(side * if size > 0.0 { size } else { T::ROUNDING });
                let other =
                    self.with_arguments(call, &moved, |graph| first_breach(|| graph.run_call(call)))?;
                (other.function == breach.function)
                    .then(|| (other.margin - breach.margin) / (moved[argument] - arguments[argument]).wide())
            })
        };
        let slopes: Vec<f64> =
            (0..arguments.len()).map(|argument| slope_by(argument).unwrap_or(0.0)).collect();
        let mut gradient = self.gradient(self.arguments_of(call).iter().copied().zip(slopes));
        gradient.retain(|entry| entry.1.is_normal());
        (!gradient.is_empty() && breach.margin.is_finite()).then_some(Cut {
            term: call,
            margin: breach.margin,
            gradient,
        })
    }

    /// The change in a call's slopes from `centre` − `reach` to `centre` + `reach`, and their size.
    fn slope_change(&mut self, call: u32, centre: &[T], reach: &[T], stretch: f64) -> (f64, f64) {
        let [below, above] = [-stretch, stretch].map(|side| {
            let moved: Vec<T> = centre.iter().zip(reach).map(|(&at, &by)| at + T::of(side) * by).collect();
            self.with_arguments(call, &moved, |graph| {
                graph.run_call(call);
                let results = graph.results_of(call);
                // A pole is no kink.
                results[1..]
                    .iter()
                    .map(|&slope| if results[0].is_finite() { slope } else { T::nan() })
                    .collect::<Vec<_>>()
            })
        });
        below.iter().zip(above).zip(reach).fold((0.0, 0.0), |(change, size), ((&below, above), &reach)| {
            (
                change + ((above - below) * reach).wide().abs(),
                size + ((above.abs() + below.abs()) * reach).wide().abs(),
            )
        })
    }
}

impl<T: Real> Builder<T> {
    /// The cuts at the point last evaluated.
    pub(super) fn cuts(&mut self) -> Vec<Cut> {
        let (mut cuts, mut entries) = (Vec::new(), 0);
        for call in 0..self.graph.call_count() {
            if entries < MAX_CUT_ENTRIES
                && self.graph.is_undefined(call)
                && let Some(cut) = self.graph.cut(call)
            {
                entries += cut.gradient.len();
                cuts.push(cut);
            }
        }
        cuts
    }

    /// The first term that is not finite at the point last evaluated.
    pub(super) fn undefined_term(&self) -> Option<Place> {
        (0..self.graph.call_count())
            .find(|&call| self.graph.is_undefined(call))
            .map(|call| self.place_of(call))
    }

    /// A term with a kink between the point last evaluated and the one where the slots had the values
    /// `beside`, or its mirror image. A smooth slope changes in proportion to the interval; a jump does not.
    pub(super) fn kink(&mut self, outputs: impl Iterator<Item = u32>, beside: &[T]) -> Option<Place> {
        let graph = &mut self.graph;
        let nodes = graph.nodes.iter().zip(graph.used_by(outputs));
        let calls: Vec<u32> = nodes
            .filter_map(|node| if let (&Node::Call(call), true) = node { Some(call) } else { None })
            .collect();
        let kinked = calls.into_iter().find(|&call| {
            let centre = graph.argument_values(call);
            let slots = graph.arguments_of(call).iter();
            let reach: Vec<T> = slots.zip(&centre).map(|(&slot, &at)| beside[slot as usize] - at).collect();
            let [(near, size), (far, _)] =
                [1.0, WIDER].map(|stretch| graph.slope_change(call, &centre, &reach, stretch));
            // The apex of a root of squares: the argument is next to nothing beside its change.
            let is_apex = graph.name_of(call) == "sqrt"
                && matches!((&centre[..], &reach[..]), (&[at], &[by]) if by > T::of(WIDER) * at.abs());
            is_apex || near > LEAST_JUMP * size && near.is_finite() && (0.5 * near..2.0 * near).contains(&far)
        });
        kinked.map(|call| self.place_of(call))
    }

    /// A kink that `outputs` depend on, that the point last evaluated lies on, and that these rates lead off.
    pub(super) fn crossed_kink(
        &self,
        outputs: impl Iterator<Item = u32>,
        variables: &[T],
        rates: &[T],
    ) -> Option<Place> {
        let graph = self.kinks.all().first().map(|_| &self.graph)?;
        let is_used = graph.used_by(outputs);
        let typical = variables.iter().fold(T::min_positive_value(), |most, rate| most.max(rate.abs()));
        let is_crossed = |kink: &&Kink| {
            let (value, arguments) = (graph.values[kink.slot as usize], self.kinks.arguments(kink).iter());
            let is_near = |other: T| {
                (other - value).abs().wide() <= T::LEEWAY * T::TOLERANCE * (1.0 + value.abs().wide())
            };
            let is_extreme = matches!(kink.fold, Fold::Max | Fold::Min);
            let own_rate = if is_extreme { rates[kink.slot as usize] } else { T::zero() };
            let mut tied = arguments
                .filter(|&&slot| is_near(if is_extreme { graph.values[slot as usize] } else { T::zero() }));
            is_used[kink.slot as usize]
                && tied.any(|&slot| {
                    ((rates[slot as usize] - own_rate) / typical).abs().wide() > T::TOLERANCE.sqrt()
                })
        };
        let Node::Call(call) = graph.nodes[self.kinks.all().iter().find(is_crossed)?.slot as usize] else {
            return None;
        };
        Some(self.place_of(call))
    }

    fn place_of(&self, call: u32) -> Place {
        let statement = self.statements.iter().rfind(|statement| statement.0 <= call);
        let seeds = self.graph.arguments_of(call).iter().map(|&slot| (slot, 1.0));
        Place {
            function: self.graph.name_of(call),
            statement: statement.map_or("", |statement| statement.1),
            variables: self.graph.gradient(seeds).iter().rev().map(|entry| entry.0).collect(),
        }
    }
}
