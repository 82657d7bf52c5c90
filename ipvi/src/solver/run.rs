//! The state of one solve, and the operations that every method is made of.

use super::direction::{Direction, Goal, set_weights};
use super::iterate::Iterate;
use super::monitor::Monitor;
use super::neighbourhood::Neighbourhood;
use super::oracle::timed;
use super::residual::RowUnits;
use super::units::Units;
pub(super) use super::workspace::Workspace;
use crate::newton::Accuracy;
use crate::real::Field;
use crate::vector::{dot, larger};
use crate::{Error, Iteration, Method, Problem, RalphWright, Step};

/// Why a method stopped short of a solution.
pub(super) enum Halt {
    IterationLimit,
    TimeLimit,
    Stopped,
    Stalled,
    /// The cause is known.
    Diagnosed(Error),
}

/// A step whose end point is in `trial`.
#[derive(Clone, Copy)]
pub(super) struct Taken {
    pub step: Step,
    pub alpha: f64,
    /// The share of the first length tried that the line search kept.
    pub kept: f64,
}

pub(super) struct Run<'a, T> {
    pub work: &'a mut Workspace<T>,
    pub problem: &'a mut dyn Problem<T>,
    pub monitor: Monitor<'a>,
    pub tolerance: f64,
    pub parameters: RalphWright,
    /// Φ is known to be a gradient.
    pub has_objective: bool,
    /// The solution of a nearby problem, if a diagnosis found one: a better place to restart from.
    pub foothold: Option<Vec<T>>,
    /// ρ.
    pub fast_decrease: f64,
    pub omega: Neighbourhood,
    /// The residual of `work.best`; infinite until a point has been measured.
    pub best_residual: f64,
    /// Whether `work.measure` holds the rows of `work.best`.
    pub best_is_measured: bool,
    /// The norm of the last affine direction, if anyone is watching.
    affine_step: f64,
    /// In a search for a feasible point: the units of the problem within.
    pub inner_units: Option<&'a Units<T>>,
}

/// A linear solve may leave this share of the residual, or of a tenth of μ if that is larger.
const SOLVE_ERROR: f64 = 0.01;
/// A step must remove this share of the residuals' work that it would remove from an affine problem.
const RESIDUAL_DECREASE: f64 = 0.01;
/// A step has gone too far when the barrier function rises at this share of the rate at which it fell.
const OVERSHOOT: f64 = 0.3;
/// An iterate is measured once its merit is within this factor of the tolerance.
const WORTH_MEASURING: f64 = 100.0;

impl<'a, T: Field> Run<'a, T> {
    pub fn new(work: &'a mut Workspace<T>, problem: &'a mut dyn Problem<T>, monitor: Monitor<'a>) -> Self {
        let options = monitor.options;
        work.prepare(options.threads);
        work.oracle.spent = monitor.factoring.map(|_| std::time::Duration::ZERO);
        let parameters = match options.method {
            Method::RalphWright(parameters) if !monitor.auxiliary => parameters,
            _ => super::adaptive::parameters(),
        };
        let tolerance = options.tolerance.filter(|_| !monitor.auxiliary).unwrap_or(T::TOLERANCE);
        Self {
            work,
            problem,
            monitor,
            tolerance,
            parameters,
            has_objective: false,
            foothold: None,
            fast_decrease: parameters.required_fast_decrease(),
            omega: Neighbourhood::default(),
            best_residual: f64::INFINITY,
            best_is_measured: false,
            affine_step: 0.0,
            inner_units: None,
        }
    }

    /// Sets H and J to their values at the current iterate.
    pub fn linearize(&mut self) -> bool {
        let work = &mut *self.work;
        work.system.same_entries &= work.oracle.affine;
        work.oracle.linearize(self.problem, &mut work.current.sample)
    }

    /// Factors the Newton system with the weights that it holds.
    pub fn factor(&mut self, damping: f64, proximal: f64) {
        let work = &mut *self.work;
        timed(&mut self.monitor.factoring, || {
            work.system.factor(work.oracle.blocks(), &work.units.scale, damping, proximal)
        });
    }

    /// Factors (48) at the current iterate and solves for the affine direction. If that solve shows the
    /// factors to be unstable, they are made again with more care.
    ///
    /// With a `restraint` of 1, no variable's own residual can move it by more than its recent size, even
    /// where Φ is flat. The term vanishes with the residual, so the last steps are Newton's.
    pub fn factor_and_predict(&mut self, restraint: f64) -> Result<(), Halt> {
        let Workspace { system, radii, current, domain, units, .. } = &mut *self.work;
        set_weights(&mut system.weights, domain, current);
        if restraint > 0.0 {
            let barrier = T::of(current.gauge.mu * units.product);
            for (((weight, radius), &value), &residual) in
                system.weights.iter_mut().zip(radii).zip(&current.sample.values).zip(&current.residuals.items)
            {
                *radius = larger(value.abs(), T::of(0.7) * *radius);
                *weight += T::of(restraint) * (residual.abs() + barrier / *radius) / *radius;
            }
        }
        loop {
            self.factor(0.0, 0.0);
            let accuracy = self.solve_centred(0.0, 0.0);
            if !self.work.system.respond_to(&accuracy) {
                if accuracy.error.is_finite() {
                    break;
                }
                return Err(Halt::Stalled);
            }
        }
        self.work.swap_directions();
        if self.monitor.is_watched() {
            self.affine_step = self.work.affine.norm(&self.work.domain, &self.work.units);
        }
        Ok(())
    }

    /// The scaled error that a linear solve may leave.
    pub fn solve_accuracy(&self) -> f64 {
        let gauge = &self.work.current.gauge;
        SOLVE_ERROR * gauge.residual().max(0.1 * gauge.mu) * self.work.units.product.sqrt()
    }

    /// Solves (48) for σ̃ = `centering`, less `second_order` times the affine direction's ΔλᵢΔyᵢ.
    pub fn solve_centred(&mut self, centering: f64, second_order: f64) -> Accuracy {
        let accuracy = self.solve_accuracy();
        let work = &mut *self.work;
        let target = T::of(centering * work.current.gauge.mu * work.units.product);
        for ((change, &slack), &multiplier) in
            work.targets.iter_mut().zip(&work.current.slack).zip(&work.current.multiplier)
        {
            *change = target - slack * multiplier;
        }
        if second_order > 0.0 {
            for ((change, &slack), &multiplier) in
                work.targets.iter_mut().zip(&work.affine.slack).zip(&work.affine.multiplier)
            {
                *change -= T::of(second_order) * slack * multiplier;
            }
        }
        let goal = Goal { residuals: Some(&work.current.residuals), targets: &work.targets, accuracy };
        work.direction.solve(&mut work.system, work.oracle.blocks(), &work.domain, &work.current, goal)
    }

    /// Whether λᵢ(α)yᵢ(α) ≥ γμ(α) > 0, which needs no evaluation.
    pub fn is_central(&self, alpha: f64, gamma: f64) -> bool {
        let (mean, least) = self.work.current.products_after(&self.work.direction, alpha);
        least > 0.0 && least >= gamma * mean
    }

    /// Makes `trial` the point at step length `alpha`. False if the problem is not finite there.
    pub fn try_step(&mut self, alpha: f64) -> bool {
        self.move_trial(alpha) && {
            self.work.trial.find_gauge(&self.work.domain, &self.work.units);
            self.work.trial.gauge.merit().is_finite()
        }
    }

    /// The same, without the gauge.
    pub fn move_trial(&mut self, alpha: f64) -> bool {
        let work = &mut *self.work;
        work.trial.step(&work.current, &work.direction, alpha, &work.domain);
        if !work.oracle.affine {
            // The slacks keep z inside its bounds, up to rounding.
            work.domain.clamp(&mut work.trial.sample.values);
        }
        if !work.oracle.evaluate(self.problem, &mut work.trial.sample) {
            return false;
        }
        work.trial.find_residuals(&work.domain);
        true
    }

    /// The trial point's residuals as [`Direction::work`], in the units of μ.
    pub fn trial_work(&self) -> f64 {
        self.work_of(&self.work.direction, &self.work.trial)
    }

    pub fn work_of(&self, direction: &Direction<T>, at: &Iterate<T>) -> f64 {
        let Workspace { domain, current, units, .. } = &*self.work;
        direction.work(domain, current, at).iter().sum::<f64>()
            / (domain.sides.len().max(1) as f64 * units.product)
    }

    /// Whether the trial point's residuals have fallen, or are small beside μ. Where Φ is flat they
    /// cannot fall, so a point also passes if they are no larger and Φ still pushes along the step.
    pub fn trial_is_tame(&self, alpha: f64) -> bool {
        let Workspace { current, trial, direction, domain, oracle, .. } = &*self.work;
        if oracle.affine && !domain.sides.is_empty() {
            // Only an inaccurate solve can make these residuals grow.
            return trial.gauge.centrality > 0.0
                && trial.gauge.residual() <= 10.0 * current.gauge.merit() + 1e3 * T::ROUNDING;
        }
        match self.trial_slope(alpha) {
            Some(slope) if slope > OVERSHOOT => return false,
            Some(slope) if slope <= 0.0 => return domain.sides.is_empty() || trial.gauge.centrality > 0.0,
            _ => {}
        }
        let (before, after) = (self.work_of(direction, current), self.trial_work());
        let allowed = (1.0 - RESIDUAL_DECREASE * alpha) * before + 0.5 * alpha * current.gauge.mu;
        // The work overlooks a residual whose own unknown hardly moves, so its norm is limited too.
        (domain.sides.is_empty() || trial.gauge.centrality > 0.0)
            && trial.gauge.residual() <= 100.0 * current.gauge.merit().max(current.gauge.merit().sqrt())
            && (after <= allowed
                || (after <= before
                    && dot(&trial.residuals.items[..domain.variables], &direction.values) < T::zero()))
    }

    /// Moves to the trial point.
    pub fn accept(&mut self, taken: Taken) -> Result<(), Halt> {
        std::mem::swap(&mut self.work.current, &mut self.work.trial);
        self.monitor.iterations += 1;
        self.report(taken)?;
        if self.linearize() { Ok(()) } else { Err(self.non_finite()) }
    }

    pub fn report(&mut self, taken: Taken) -> Result<(), Halt> {
        let gauge = self.work.current.gauge;
        self.monitor.report(Iteration {
            mu: gauge.mu,
            dual_residual: gauge.dual,
            primal_residual: gauge.primal,
            alpha: taken.alpha,
            gamma: self.omega.gamma,
            beta: self.omega.beta,
            centrality: gauge.centrality,
            affine_step: self.affine_step,
            ..Iteration::blank(taken.step)
        })
    }

    pub fn check_limits(&self) -> Result<(), Halt> {
        self.monitor.check_limits()
    }

    /// Whether the current iterate solves the problem. It is measured only when its merit gives hope, or `regardless`.
    pub fn is_solved(&mut self, regardless: bool) -> bool {
        if !regardless && self.work.current.gauge.merit() > WORTH_MEASURING * self.tolerance {
            return false;
        }
        let residual = self.measure_current();
        if residual > self.tolerance && !self.work.oracle.affine {
            self.linearize();
        }
        residual <= self.tolerance
    }

    pub fn measure_current(&mut self) -> f64 {
        self.work.candidate.copy_from(&self.work.current.sample);
        self.measure_candidate()
    }

    /// Moves the candidate within its bounds, measures it with the problem's own functions, and keeps it
    /// if it is the best so far. H and J are left at the candidate.
    pub fn measure_candidate(&mut self) -> f64 {
        let Workspace { candidate, domain, oracle, measure, best, system, units, first_units, .. } =
            &mut *self.work;
        let mut changed = domain.clamp(&mut candidate.values) || !oracle.is_latest(candidate);
        for (multiplier, &(lower, upper)) in
            candidate.multipliers.iter_mut().zip(&domain.bounds).skip(domain.variables)
        {
            if !(if *multiplier > T::zero() { upper } else { lower }).is_finite() && *multiplier != T::zero()
            {
                (*multiplier, changed) = (T::zero(), true);
            }
        }
        system.same_entries &= oracle.affine;
        if (changed && !oracle.call(self.problem, candidate)) || !oracle.linearize(self.problem, candidate) {
            return f64::INFINITY;
        }
        oracle.find_map_jacobian(self.problem, candidate);
        let residual =
            measure.residual(domain, oracle, candidate, RowUnits { first: first_units, current: units });
        self.best_is_measured = residual < self.best_residual;
        if self.best_is_measured {
            self.best_residual = residual;
            best.copy_from(candidate);
        }
        residual
    }
}
