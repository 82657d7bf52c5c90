//! The predictor-corrector step: several solves with one factorization.

use super::direction::Goal;
use super::paper::backtracking;
use super::run::{Run, Taken, Workspace};
use crate::Step;
use crate::real::Field;
use crate::vector::{advance, dot, larger, smaller};

/// Centrality corrections pull products into this range around their target.
const WELL_CENTRED: (f64, f64) = (0.1, 10.0);
const MAX_CENTRALITY_CORRECTIONS: f64 = 4.0;
const RESIDUAL_CORRECTIONS: usize = 2;
/// A curved update may change a slack or a multiplier by this factor at most.
const CURVE_LIMIT: f64 = 4.0;
/// The residuals' work should stay within this multiple of μ; a step is redone at three times that.
const LAG: f64 = 3.0;
/// A shorter step is not counted as one of the paper's kind, whose proof needs a bound on α.
const LEAST_SAFE_LENGTH: f64 = 0.1;

impl<T: Field> Run<'_, T> {
    /// Mehrotra's direction with Gondzio's corrections, then a line search. With `relaxed`, a point
    /// outside Ω may be taken if its residuals are tame.
    pub fn corrected_step(
        &mut self,
        affine_length: f64,
        least_centering: f64,
        relaxed: bool,
    ) -> Option<Taken> {
        let Workspace { current, affine, units, .. } = &*self.work;
        let predicted =
            current.products_after(affine, affine_length).0.max(0.0) / (current.gauge.mu * units.product);
        let centering = predicted.min(1.0).powi(3).max(least_centering);
        // The second-order term of a step that gets nowhere is no guide.
        self.solve_centred(
            centering,
            if centering >= 1.0 {
                0.0
            } else if affine_length < 0.1 {
                affine_length
            } else {
                1.0
            },
        );
        self.correct_centrality(centering);
        let mut alpha = self.longest_step(predicted)?;
        if predicted <= self.fast_decrease
            && let Some(fast) = self.fast_step_if_better(affine_length, alpha, relaxed)
        {
            return Some(fast);
        }

        let mut finite = self.try_curved_step(alpha);
        if !self.work.oracle.affine {
            (alpha, finite) = self.follow_curvature(alpha, finite, centering, predicted)?;
        }
        let first = alpha;
        while alpha > 1e-10 * first {
            if finite {
                let (tame, kept) = (relaxed && self.trial_is_tame(alpha), alpha / first);
                if alpha >= LEAST_SAFE_LENGTH
                    && self.trial_is_safe(alpha, self.parameters.centering)
                    && (tame || !relaxed)
                {
                    return Some(Taken { step: Step::Corrected, alpha, kept });
                }
                if tame {
                    return Some(Taken { step: Step::Relaxed, alpha, kept });
                }
            }
            alpha /= 2.0;
            finite = self.try_curved_step(alpha);
        }
        None
    }

    /// The fast step, if it should give a lower μ than the corrected step of length `rival`. Once steps
    /// are no longer `relaxed` it is always tried, as the paper's proof of superlinear convergence needs.
    fn fast_step_if_better(&mut self, affine_length: f64, rival: f64, relaxed: bool) -> Option<Taken> {
        if !relaxed {
            return self.fast_step();
        }
        let Workspace { current, affine, direction, .. } = &*self.work;
        let rival_mu = current.products_after(direction, rival).0;
        if current.products_after(affine, affine_length).0 >= rival_mu
            || current.products_after(affine, self.first_fast_length().clamp(0.0, affine_length)).0
                >= rival_mu
        {
            return None;
        }
        let omega = self.omega;
        let fast = self.fast_step().filter(|_| {
            self.work.oracle.affine
                || self.work_of(&self.work.affine, &self.work.trial) <= 10.0 * LAG * self.work.trial.gauge.mu
        });
        if fast.is_none() {
            self.omega = omega;
        }
        fast
    }

    /// Corrects a trial point for the nonlinear terms. If its residuals still lag behind μ, takes a
    /// direction with enough centering for μ to wait. Returns the step length, and whether the point is finite.
    fn follow_curvature(
        &mut self,
        mut alpha: f64,
        finite: bool,
        centering: f64,
        predicted: f64,
    ) -> Option<(f64, bool)> {
        if finite {
            alpha = self.correct_residuals(alpha, predicted);
        }
        let mu = self.work.current.gauge.mu;
        let (before, after) = (
            self.work_of(&self.work.direction, &self.work.current),
            if finite { self.trial_work() } else { f64::INFINITY },
        );
        if after <= (3.0 * LAG).max(before / mu) * self.work.trial.gauge.mu && self.trial_is_tame(alpha) {
            return Some((alpha, true));
        }
        let expected = after.min(before.max(LAG * mu));
        self.solve_centred(centering.max((expected / (LAG * mu)).min(1.0)), 0.0);
        alpha = self.longest_step(1.0)?;
        Some(if self.try_curved_step(alpha) {
            (self.correct_residuals(alpha, 1.0), true)
        } else {
            (alpha, false)
        })
    }

    /// The longest step along the direction that stays central. It goes closer to the boundary as the
    /// `predicted` ratio of μ falls.
    fn longest_step(&self, predicted: f64) -> Option<f64> {
        let reach = self.work.direction.reach(&self.work.current);
        let margin = predicted.min(0.01).max(T::ROUNDING.sqrt());
        let gamma = self.omega.gamma.min(0.9 * self.work.current.gauge.centrality);
        let near = [margin, (margin * 10.0).min(0.03), (margin * 100.0).min(0.06)]
            .map(|margin| (reach * (1.0 - margin)).min(1.0));
        near.into_iter()
            .chain(backtracking((0.9 * reach).min(0.95), 0.8))
            .find(|&alpha| self.is_central(alpha, gamma))
    }

    /// Lengthens the step by pulling outlying products toward their target, as often as the cost of a
    /// factorization justifies.
    fn correct_centrality(&mut self, centering: f64) {
        let cost = self.work.system.factors().cost_in_solves();
        let enough = if cost > 2.0 { 0.95 } else { 0.9 };
        let rounds = (1.0 + cost / 2.0).min(MAX_CENTRALITY_CORRECTIONS) as usize;
        let accuracy = self.solve_accuracy();
        let Workspace { current, direction, correction, targets, system, oracle, domain, units, .. } =
            &mut *self.work;
        let target = centering * current.gauge.mu * units.product;
        let (low, high) = (T::of(WELL_CENTRED.0 * target), T::of(WELL_CENTRED.1 * target));
        let mut reach = direction.reach(current).min(1.0);
        for _ in 0..rounds {
            if reach > enough {
                break;
            }
            let aim = T::of((1.5 * reach + 0.1).min(1.0));
            for (index, change) in targets.iter_mut().enumerate() {
                let product = (current.slack[index] + aim * direction.slack[index])
                    * (current.multiplier[index] + aim * direction.multiplier[index]);
                *change = larger(smaller(larger(product, low), high) - product, -high);
            }
            correction.solve(
                system,
                oracle.blocks(),
                domain,
                current,
                Goal { residuals: None, targets, accuracy },
            );
            correction.add(direction);
            let longer = correction.reach(current).min(1.0);
            if longer <= 1.01 * reach {
                break;
            }
            std::mem::swap(direction, correction);
            reach = longer;
        }
    }

    /// Solves again for what the nonlinear terms left at the trial point, while that gives a better one.
    /// Returns the step length of the trial point that results.
    fn correct_residuals(&mut self, mut alpha: f64, predicted: f64) -> f64 {
        for _ in 0..RESIDUAL_CORRECTIONS {
            let (mu, before) =
                (self.work.trial.gauge.mu, self.work_of(&self.work.direction, &self.work.current));
            let merit = mu + self.trial_work();
            if merit <= 2.0 * (mu + (1.0 - alpha) * before) {
                break;
            }
            let (to_beat, accuracy) = (merit.min(self.work.current.gauge.mu + before), self.solve_accuracy());
            let Workspace {
                current,
                trial,
                direction,
                correction,
                errors,
                targets,
                system,
                oracle,
                domain,
                ..
            } = &mut *self.work;
            for (error, after, before) in [
                (&mut errors.items, &trial.residuals.items, &current.residuals.items),
                (&mut errors.sides, &trial.residuals.sides, &current.residuals.sides),
            ] {
                advance(error, after, T::of(alpha - 1.0), before);
                error.iter_mut().for_each(|error| *error *= T::of(1.0 / alpha));
            }
            targets.fill(T::zero());
            correction.solve(
                system,
                oracle.blocks(),
                domain,
                current,
                Goal { residuals: Some(errors), targets, accuracy },
            );
            correction.add(direction);
            self.work.swap_attempts();
            let better = self.longest_step(predicted).filter(|&length| {
                length >= alpha / 2.0
                    && self.try_curved_step(length)
                    && self.work.trial.gauge.mu
                        + self.trial_work().max(self.work_of(&self.work.correction, &self.work.trial))
                        < to_beat
                    && self.trial_is_tame(length)
            });
            let Some(length) = better else {
                self.work.swap_attempts();
                break;
            };
            alpha = length;
        }
        alpha
    }

    /// Like `try_step`, but slacks and bound multipliers take up as much of the nonlinear error as they
    /// can without leaving the centre.
    fn try_curved_step(&mut self, alpha: f64) -> bool {
        if self.work.oracle.affine {
            return self.try_step(alpha);
        }
        if !self.move_trial(alpha) {
            return false;
        }
        let Workspace { current, trial, domain, units, .. } = &mut *self.work;
        let (remaining, limit) = (T::of(1.0 - alpha), T::of(CURVE_LIMIT));
        let least_product =
            T::of(WELL_CENTRED.0) * dot(&trial.slack, &trial.multiplier) / T::of(domain.sides.len() as f64);
        let bend = |value: T, wanted: T, partner: T| {
            smaller(
                larger(wanted, larger(value / limit, smaller(value, least_product / partner))),
                value * limit,
            )
        };
        for (index, side) in domain.sides.iter().enumerate() {
            let (slack, multiplier) = (trial.slack[index], trial.multiplier[index]);
            if index < domain.variable_sides {
                let error = trial.residuals.items[side.item] - remaining * current.residuals.items[side.item];
                trial.multiplier[index] = bend(multiplier, multiplier - side.sign * error, slack);
                let change = side.sign * (trial.multiplier[index] - multiplier);
                trial.residuals.items[side.item] += change;
                trial.sample.multipliers[side.item] += change;
            } else {
                let error = trial.residuals.sides[index] - remaining * current.residuals.sides[index];
                trial.slack[index] = bend(slack, slack - error, multiplier);
                trial.residuals.sides[index] += trial.slack[index] - slack;
            }
        }
        trial.find_gauge(domain, units);
        trial.gauge.merit().is_finite()
    }
}
