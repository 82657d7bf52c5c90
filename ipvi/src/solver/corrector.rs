//! The predictor-corrector step: several solves with one factorization.

use super::direction::Goal;
use super::knob;
use super::paper::backtracking;
use super::run::{Run, Taken, Workspace};
use crate::Step;
use crate::real::Field;
use crate::vector::{advance, larger, smaller};

/// Centrality corrections pull products into this range around their target.
const WELL_CENTRED: (f64, f64) = (0.1, 10.0);
/// A curved update may change a slack or a multiplier by this factor at most.
const CURVE_LIMIT: f64 = 4.0;

impl<T: Field> Run<'_, T> {
    /// Mehrotra's direction with Gondzio's corrections, then a line search. With `relaxed`, a point
    /// outside Ω may be taken if it lowers the residual.
    pub fn corrected_step(&mut self, least_centering: f64, relaxed: bool) -> Option<Taken> {
        let Workspace { current, affine, units, .. } = &*self.work;
        let (gauge, product) = (current.gauge, units.product);
        let affine_length = affine.reach(current).min(1.0);
        let predicted = current.products_after(affine, affine_length).0.max(0.0) / (gauge.mu * product);
        let mut centering = predicted.min(1.0).powf(knob("SIGP", 3.0)).max(least_centering);
        let mut second_order = if affine_length < knob("SHORT", 0.1) { affine_length } else { 1.0 };
        if centering >= 1.0 { second_order *= knob("SO1", 0.0); }
        if knob("TRACE", 0.0) > 0.0 && !self.monitor.auxiliary { eprint!("aff {affine_length:.0e} s {centering:.0e} P {:.0e} D {:.0e} x {:.0e} |", units.primal, units.dual, self.restraint); }
        self.affine_length = affine_length;
        let ahead = self.work.oracle.affine && self.work_of(&self.work.affine, &self.work.current) < knob("AHEAD", 0.0) * gauge.mu;
        self.solve_toward(centering, second_order, if ahead { 1.0 - centering * knob("AHEADS", 1.0) } else { 1.0 });
        self.correct_centrality(centering);

        let mut alpha = self.longest_step(predicted)?;
        let first_fast = if predicted <= self.fast_decrease { self.first_fast_length().min(affine_length) } else { 0.0 };
        if first_fast > 1.0 - self.fast_decrease
            && self.work.current.products_after(&self.work.affine, first_fast).0 < self.work.current.products_after(&self.work.direction, alpha).0
            && let Some(fast) = self.fast_step()
        {
            return Some(fast);
        }

        let mut finite = self.try_curved_step(alpha);
        if !self.work.oracle.affine {
            if finite {
                alpha = self.correct_residuals(alpha, predicted);
            }
            let lag = knob("LAG", 3.0);
            let (before, after) = (self.work_of(&self.work.direction, &self.work.current), if finite { self.trial_work() } else { f64::INFINITY });
            if !(finite && self.trial_is_tame(alpha) && after <= (lag * knob("LAGOK", 3.0)).max(before / gauge.mu) * self.work.trial.gauge.mu) {
                // μ must wait for a residual that the nonlinear terms hold back.
                let reached = after.min(before.max(knob("WILD", 3.0) * gauge.mu));
                centering = centering.max((reached / (lag * gauge.mu)).min(knob("SIGMAX", 1.0)));
                self.solve_centred(centering, 0.0);
                alpha = self.longest_step(1.0)?;
                finite = self.try_curved_step(alpha);
                if finite && knob("CORR2", 1.0) > 0.0 {
                    alpha = self.correct_residuals(alpha, 1.0);
                }
            }
        }
        self.first_length = alpha;
        let shortest = alpha * knob("SHORTEST", 1e-10);
        loop {
            if finite && alpha >= knob("SAFEA", 0.1) && self.trial_is_safe(alpha, self.parameters.centering) && (!relaxed || self.trial_is_tame(alpha)) {
                return Some(Taken { step: Step::Corrected, alpha });
            }
            if finite && relaxed && self.trial_is_tame(alpha) {
                return Some(Taken { step: Step::Relaxed, alpha });
            }
            alpha *= knob("BACK", 0.5);
            if alpha < shortest {
                return None;
            }
            finite = self.try_curved_step(alpha);
        }
    }

    /// The longest step along the direction that stays central. It goes closer to the boundary as the
    /// `predicted` ratio of μ falls.
    fn longest_step(&self, predicted: f64) -> Option<f64> {
        let reach = self.work.direction.reach(&self.work.current);
        let margin = predicted.clamp(T::ROUNDING.sqrt(), knob("MARGIN", 0.01));
        let gamma = self.omega.gamma.min(0.9 * self.work.current.gauge.centrality);
        let near = [margin, (margin * 10.0).min(0.03), (margin * 100.0).min(0.06)].map(|margin| (reach * (1.0 - margin)).min(1.0));
        near.into_iter().chain(backtracking((0.9 * reach).min(0.95), 0.8)).find(|&alpha| self.is_central(alpha, gamma))
    }

    /// Lengthens the step by pulling outlying products toward their target, as often as the cost of a
    /// factorization justifies.
    fn correct_centrality(&mut self, centering: f64) {
        let rounds = (knob("GMIN", 1.0) + self.work.system.factors().cost_in_solves() / knob("GDIV", 2.0)).min(knob("GMAX", 4.0)) as usize;
        let accuracy = self.solve_accuracy(centering);
        let Workspace { current, direction, correction, targets, system, oracle, domain, units, .. } = &mut *self.work;
        let mut reach = direction.reach(current).min(1.0);
        for _ in 0..rounds {
            if reach > knob("GENOUGH", 0.9) {
                break;
            }
            let aim = (reach * knob("GMUL", 1.5) + knob("GADD", 0.1)).min(1.0);
            let target = (centering + (1.0 - centering) * (1.0 - aim) * knob("GT", 0.0)) * current.gauge.mu * units.product;
            let (low, high, alpha) = (T::of(WELL_CENTRED.0 * target), T::of(WELL_CENTRED.1 * target), T::of(aim));
            for (index, change) in targets.iter_mut().enumerate() {
                let product = (current.slack[index] + alpha * direction.slack[index]) * (current.multiplier[index] + alpha * direction.multiplier[index]);
                *change = larger(smaller(larger(product, low), high) - product, -high);
            }
            correction.solve(system, oracle.blocks(), domain, current, Goal { residuals: &current.residuals, share: 0.0, targets, accuracy });
            correction.add(direction);
            let longer = correction.reach(current).min(1.0);
            if longer <= reach * 1.01 {
                break;
            }
            std::mem::swap(direction, correction);
            reach = longer;
        }
    }

    /// Solves again for what the nonlinear terms left at the trial point, while that lowers the merit.
    /// Returns the step length of the trial point that results.
    fn correct_residuals(&mut self, mut alpha: f64, predicted: f64) -> f64 {
        for _ in 0..knob("NCORR", 2.0) as usize {
            let accuracy = self.solve_accuracy(0.0);
            let merit = self.work.trial.gauge.mu + self.trial_work();
            let expected = self.work.trial.gauge.mu + (1.0 - alpha) * self.work_of(&self.work.direction, &self.work.current);
            if merit <= knob("NEED", 2.0) * expected {
                break;
            }
            let Workspace { current, trial, spare, direction, correction, errors, targets, system, oracle, domain, .. } = &mut *self.work;
            for (error, after, before) in [(&mut errors.items, &trial.residuals.items, &current.residuals.items), (&mut errors.sides, &trial.residuals.sides, &current.residuals.sides)] {
                advance(error, after, T::of(alpha - 1.0), before);
                error.iter_mut().for_each(|error| *error *= T::of(1.0 / alpha));
            }
            targets.fill(T::zero());
            correction.solve(system, oracle.blocks(), domain, current, Goal { residuals: errors, share: 1.0, targets, accuracy });
            correction.add(direction);
            std::mem::swap(direction, correction);
            std::mem::swap(trial, spare);
            match self.longest_step(predicted) {
                Some(length) if length >= knob("KEEP", 0.5) * alpha && self.try_curved_step(length) && self.work.trial.gauge.mu + self.trial_work().max(self.work_of(&self.work.correction, &self.work.trial)) < merit.min(self.work.current.gauge.mu + self.work_of(&self.work.correction, &self.work.current)) && self.trial_is_tame(length) => alpha = length,
                _ => {
                    let Workspace { trial, spare, direction, correction, .. } = &mut *self.work;
                    std::mem::swap(direction, correction);
                    std::mem::swap(trial, spare);
                    break;
                }
            }
        }
        alpha
    }

    /// Like `try_step`, but slacks and bound multipliers take up as much of the nonlinear error as they
    /// can without leaving the centre.
    fn try_curved_step(&mut self, alpha: f64) -> bool {
        if !self.try_step(alpha) {
            return false;
        }
        let Workspace { current, trial, domain, units, oracle, .. } = &mut *self.work;
        if oracle.affine {
            return true;
        }
        let (remaining, limit) = (T::of(1.0 - alpha), T::of(knob("CURVE", CURVE_LIMIT)));
        let least_product = T::of(knob("CURVELOW", WELL_CENTRED.0) * trial.gauge.mu * units.product);
        let bend = |value: T, wanted: T, partner: T| smaller(larger(wanted, larger(value / limit, smaller(value, least_product / partner))), value * limit);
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
        true
    }
}
