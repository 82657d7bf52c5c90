//! Mehrotra's step with Gondzio's corrections: several solves with one factorization, then a line search.

use super::acceptance::is_acceptable;
use super::direction::{Direction, backtracking};
use super::equations::{Change, Equations, Shares};
use super::iterate::{Iterate, Lengths, Residuals};
use super::neighbourhood::Neighbourhood;
use crate::problem::bounds::Bounds;
use crate::real::Field;
use crate::solve::context::Context;
use crate::vector::{advance, larger, smaller};

/// The second-order term of an affine step shorter than this is no guide, and counts in proportion.
const TRUSTED_PREDICTION: f64 = 0.1;
/// Gondzio's corrections pull products into this range around their target.
const WELL_CENTRED: (f64, f64) = (0.1, 10.0);
/// They aim at this multiple of the step length plus this, and must lengthen it by the last factor.
const AIM: (f64, f64, f64) = (1.5, 0.1, 1.01);
/// They end at this step length, or after this many.
const LONG_ENOUGH: f64 = 0.9;
const MAX_CENTRALITY_CORRECTIONS: f64 = 4.0;
/// A step stops this share short of the boundary at most, and less as μ is predicted to fall further.
const MARGIN: f64 = 0.01;
/// If that is not central, the margin grows tenfold up to this, and from there the length shrinks by that.
const RETREAT: (f64, f64) = (0.1, 0.8);
const SECOND_ORDER_CORRECTIONS: usize = 2;
/// One is tried when the nonlinear terms have left this multiple of what was predicted.
const WORTH_CORRECTING: f64 = 2.0;
/// A line search ends at this share of its first length.
const SHORTEST_SHARE: f64 = 1e-10;
/// Only an inaccurate solve can make an affine problem's residuals grow, so a step may not multiply the
/// merit by more than this, give or take that many roundings.
const AFFINE_GROWTH: (f64, f64) = (10.0, 1e3);

/// A step that has been found.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub alpha: f64,
    /// The share of the first length tried that the line search kept.
    pub kept: f64,
}

/// What the predictor leaves to the corrector.
#[derive(Clone, Copy)]
pub(super) struct Prediction<'a, T> {
    pub current: &'a Iterate<T>,
    pub affine: &'a Direction<T>,
    pub omega: Neighbourhood,
    pub least_centering: f64,
    /// The multipliers have a step length of their own.
    pub has_two_lengths: bool,
}

impl<T: Field> Prediction<'_, T> {
    /// The step lengths to the boundary, up to `limit`.
    fn lengths(self, direction: &Direction<T>, limit: f64) -> Lengths {
        let reach = self.current.reach(direction, limit);
        if self.has_two_lengths { reach } else { reach.shorter().into() }
    }
}

/// A direction and a point along it.
#[derive(Default)]
pub(super) struct Attempt<T> {
    pub direction: Direction<T>,
    pub trial: Iterate<T>,
    /// The share of the constraints' residual that the direction removes.
    removed: f64,
}

impl<T: Field> Attempt<T> {
    pub fn prepare(&mut self, bounds: &Bounds<T>) {
        self.direction.prepare(bounds);
        self.trial.prepare(bounds);
    }

    fn try_step(&mut self, context: &mut Context<'_, T>, from: &Iterate<T>, alpha: f64) -> bool {
        self.trial.curved_step(context, from, &self.direction, alpha, self.removed)
    }

    /// Solves for the direction's targets.
    fn solve(&mut self, context: &mut Context<'_, T>, from: &Iterate<T>, centering: f64) {
        let shares = Equations(from).shares(context, centering);
        Equations(from).solve(context, Some((from.residuals(), shares)), &mut self.direction);
        self.removed = shares.primal;
    }

    fn is_acceptable(&self, context: &Context<'_, T>, from: &Iterate<T>, alpha: f64) -> bool {
        is_acceptable(context, from, &self.trial, &self.direction, alpha)
    }
}

#[derive(Default)]
pub(super) struct Corrector<T> {
    spare: Attempt<T>,
    errors: Residuals<T>,
}

impl<T: Field> Corrector<T> {
    pub fn prepare(&mut self, bounds: &Bounds<T>) {
        self.spare.prepare(bounds);
        self.errors.prepare(bounds);
    }

    /// Leaves the step in `attempt`.
    pub fn step(
        &mut self,
        context: &mut Context<'_, T>,
        prediction: Prediction<'_, T>,
        attempt: &mut Attempt<T>,
    ) -> Option<Found> {
        let Prediction { current, affine, .. } = prediction;
        let equations = Equations(current);
        let lengths = prediction.lengths(affine, 1.0);
        let predicted =
            current.products_after(affine, lengths).0.max(0.0) / equations.target(context, 1.0).wide();
        let centering = predicted.min(1.0).powi(3).max(prediction.least_centering);
        let (target, length) = (equations.target(context, centering), lengths.shorter());
        let trust = T::of(if centering >= 1.0 {
            0.0
        } else if length < TRUSTED_PREDICTION {
            length
        } else {
            1.0
        });
        equations.write_targets(Change { mu: target, own: -T::one() }, &mut attempt.direction);
        let second_order = (T::zero(), 1.0.into(), affine);
        equations.add_to_targets(second_order, |product| -trust * product, &mut attempt.direction);
        attempt.solve(context, current, centering);
        self.correct_centrality(context, prediction, target, &mut attempt.direction);
        let alpha = longest_step(prediction, &attempt.direction, predicted)?;
        if context.functions.oracle.affine {
            return search_affine(context, prediction, attempt, alpha);
        }
        let (mut first, mut finite) = (alpha.shorter(), attempt.try_step(context, current, alpha.shorter()));
        if finite {
            first = self.correct_second_order(context, prediction, attempt, first, predicted);
        }
        let alpha =
            backtracking(first, 0.5).take_while(|&alpha| alpha > SHORTEST_SHARE * first).find(|&alpha| {
                finite = if alpha == first { finite } else { attempt.try_step(context, current, alpha) };
                finite
                    && prediction.omega.contains(&attempt.trial.measures())
                    && attempt.is_acceptable(context, current, alpha)
            })?;
        Some(Found { alpha, kept: alpha / first })
    }

    /// Lengthens the step by pulling outlying products toward their target, as often as the cost of a
    /// factorization justifies.
    fn correct_centrality(
        &mut self,
        context: &mut Context<'_, T>,
        prediction: Prediction<'_, T>,
        target: T,
        direction: &mut Direction<T>,
    ) {
        let current = prediction.current;
        let rounds = (1.0 + context.system.cost_in_solves() / 2.0).min(MAX_CENTRALITY_CORRECTIONS) as usize;
        let (low, high) = (T::of(WELL_CENTRED.0) * target, T::of(WELL_CENTRED.1) * target);
        let (mut reach, correction) = (prediction.lengths(direction, 1.0), &mut self.spare.direction);
        for _ in 0..rounds {
            if reach.shorter() > LONG_ENOUGH {
                break;
            }
            let aim = reach.map(|length| (AIM.0 * length + AIM.1).min(1.0));
            let change = |product: T| larger(smaller(larger(product, low), high) - product, -high);
            correction.multiplier.fill(T::zero());
            Equations(current).add_to_targets((T::one(), aim, direction), change, correction);
            Equations(current).solve(context, None, correction);
            correction.add(T::one(), direction);
            let longer = prediction.lengths(correction, 1.0);
            if longer.primal * longer.dual <= AIM.2 * AIM.2 * reach.primal * reach.dual {
                break;
            }
            std::mem::swap(direction, correction);
            reach = longer;
        }
    }

    /// Solves again for what the nonlinear terms left at the trial point, while that gives a better one.
    /// Returns the step length of the trial point that results.
    fn correct_second_order(
        &mut self,
        context: &mut Context<'_, T>,
        prediction: Prediction<'_, T>,
        attempt: &mut Attempt<T>,
        mut alpha: f64,
        predicted: f64,
    ) -> f64 {
        let (current, Self { spare, errors }) = (prediction.current, self);
        for _ in 0..SECOND_ORDER_CORRECTIONS {
            let (mu, before) = (
                attempt.trial.measures().mu,
                current.weighted_residual(context, &attempt.direction, current),
            );
            let merit = mu + current.weighted_residual(context, &attempt.direction, &attempt.trial);
            if merit <= WORTH_CORRECTING * (mu + (1.0 - alpha) * before) {
                break;
            }
            let (before_step, after_step, variables) =
                (current.residuals(), attempt.trial.residuals(), context.functions.bounds.variables);
            let kept = T::of(alpha * attempt.removed - 1.0);
            advance(
                &mut errors.items[..variables],
                &after_step.items,
                T::of(alpha - 1.0),
                &before_step.items,
            );
            advance(
                &mut errors.items[variables..],
                &after_step.items[variables..],
                kept,
                &before_step.items[variables..],
            );
            advance(&mut errors.sides, &after_step.sides, kept, &before_step.sides);
            spare.direction.multiplier.fill(T::zero());
            Equations(current).solve(
                context,
                Some((errors, Shares::both(1.0 / alpha))),
                &mut spare.direction,
            );
            spare.removed = attempt.removed;
            spare.direction.add(T::one(), &attempt.direction);
            let length = longest_step(prediction, &spare.direction, predicted).map(Lengths::shorter);
            let Some(length) =
                length.filter(|&length| length >= alpha / 2.0 && spare.try_step(context, current, length))
            else {
                break;
            };
            let [by_new, by_old] = [&spare.direction, &attempt.direction]
                .map(|direction| current.weighted_residual(context, direction, &spare.trial));
            if !(spare.trial.measures().mu + by_new.max(by_old) < merit.min(current.measures().mu + before)
                && spare.is_acceptable(context, current, length))
            {
                break;
            }
            std::mem::swap(attempt, spare);
            alpha = length;
        }
        alpha
    }
}

/// The longest step along the direction that stays central.
fn longest_step<T: Field>(
    prediction: Prediction<'_, T>,
    direction: &Direction<T>,
    predicted: f64,
) -> Option<Lengths> {
    let reach = prediction.lengths(direction, 2.0);
    let margins = std::iter::successors(Some(predicted.min(MARGIN).max(T::ROUNDING.sqrt())), |margin| {
        Some(10.0 * margin)
    });
    let near = margins
        .take_while(|&margin| margin < RETREAT.0)
        .take(3)
        .map(|margin| reach.map(|reach| (reach * (1.0 - margin)).min(1.0)));
    let far = backtracking(1.0 - RETREAT.0, RETREAT.1).map(|share| reach.map(|reach| share * reach.min(1.0)));
    // A step from the edge of Ω has to regain some room, or the next could not move at all.
    near.chain(far).find(|&alpha| prediction.current.stays_central(direction, alpha, prediction.omega.gamma))
}

fn search_affine<T: Field>(
    context: &mut Context<'_, T>,
    prediction: Prediction<'_, T>,
    attempt: &mut Attempt<T>,
    first: Lengths,
) -> Option<Found> {
    let allowed = AFFINE_GROWTH.0 * prediction.current.measures().merit() + AFFINE_GROWTH.1 * T::ROUNDING;
    let shares = backtracking(1.0, 0.5).take_while(|&share| share > SHORTEST_SHARE);
    // Lengths that differ leave a residual of their own, which shortening both would hardly remove.
    let (has_hessian, alpha) = (!context.functions.oracle.hessian.values.is_empty(), first.shorter());
    let (whole, later) =
        if has_hessian && first.primal != first.dual { (Some(first), alpha.into()) } else { (None, first) };
    let found =
        whole.into_iter().chain(shares.map(|share| later.map(|length| share * length))).find(|&lengths| {
            attempt.trial.step(context, prediction.current, &attempt.direction, lengths)
                && prediction.omega.contains(&attempt.trial.measures())
                && attempt.trial.measures().residual() <= allowed
        })?;
    Some(Found { alpha: found.shorter(), kept: found.shorter() / alpha })
}
