//! Newton's method on a guessed active set.
//!
//! It gives the last digits and exact zeros where interior steps converge only like √μ, and it is how
//! a warm start proceeds. Its points count only by their measured residual, so a wrong guess costs
//! time and nothing else.

use super::active_set::Hold;
use super::run::{Halt, Run, Workspace};
use crate::newton::Accuracy;
use crate::real::Field;
use crate::vector::add_scaled;
use crate::{Iteration, Step};

/// The most solves with one factorization.
const MAX_SOLVES: usize = 8;
const FEW_CHANGES: usize = 3;
/// A solved point is improved until its residual is this share of the tolerance, or stops falling.
const POLISH: f64 = 1e-3;

/// How one factorization's solves ended.
struct Round {
    /// Items that should change sides.
    changes: usize,
    /// The scaled residual of the equations, before and after.
    before: f64,
    after: f64,
}

impl<T: Field> Run<'_, T> {
    /// Guesses that a side is active if the step to the trial point shrank its slack more than its
    /// multiplier (Tapia's indicator), which no scaling affects.
    pub fn guess_active_set(&mut self) {
        let Workspace { active, current, trial, domain, .. } = &mut *self.work;
        active.holds.fill(Hold::Free);
        for (index, side) in domain.sides.iter().enumerate() {
            if trial.slack[index] * current.multiplier[index] < trial.multiplier[index] * current.slack[index]
            {
                let other_is_closer =
                    active.holds[side.item] != Hold::Free && trial.slack[index - 1] < trial.slack[index];
                active.holds[side.item] =
                    if side.sign < T::zero() || other_is_closer { Hold::Lower } else { Hold::Upper };
            }
        }
        for &item in &domain.fixed {
            active.holds[item] = Hold::Lower;
        }
        active.changes = active.holds.iter().zip(&active.guess).filter(|(new, old)| new != old).count();
        std::mem::swap(&mut active.holds, &mut active.guess);
    }

    /// Tries the guessed active set from the current iterate, which is left as it was.
    pub fn finish_from_current(&mut self, rounds: usize) -> Result<bool, Halt> {
        let Workspace { active, current, .. } = &mut *self.work;
        active.point.copy_from(&current.sample);
        active.holds.copy_from_slice(&active.guess);
        self.finish(rounds)
    }

    /// Tries the active set that the starting point suggests, for a problem with bounds alone.
    pub fn finish_from_start(&mut self, rounds: usize) -> Result<bool, Halt> {
        let Workspace { active, current, domain, .. } = &mut *self.work;
        active.point.copy_from(&current.sample);
        for (item, (hold, &(lower, upper))) in active.holds.iter_mut().zip(&domain.bounds).enumerate() {
            let (value, push) = (current.sample.values[item], current.sample.map[item]);
            *hold = match () {
                () if lower == upper || (value == lower && push >= T::zero()) => Hold::Lower,
                () if value == upper && push <= T::zero() => Hold::Upper,
                () => Hold::Free,
            };
        }
        self.finish_afresh(rounds)
    }

    /// Like [`Self::finish`], from a point that no interior step led to.
    pub fn finish_afresh(&mut self, rounds: usize) -> Result<bool, Halt> {
        let [dual_residual, primal_residual] = self.active_right_side();
        self.monitor.report(Iteration { dual_residual, primal_residual, ..Iteration::blank(Step::Start) })?;
        Ok((dual_residual + primal_residual <= self.tolerance * POLISH
            && self.measure_current() <= self.tolerance)
            || self.finish(rounds)?)
    }

    /// Runs from `active.point` and `active.holds` for as long as each round improves on the last.
    fn finish(&mut self, rounds: usize) -> Result<bool, Halt> {
        let (caution, constrained) = (self.work.system.caution(), self.work.domain.has_constraints());
        // A sparse round costs as much as an interior step, so it has to gain more.
        let shrinking = if self.work.system.is_dense() || constrained { 1.0 } else { 0.4 };
        let (mut allowed_changes, mut setbacks) = (f64::INFINITY, 0);
        for _ in 0..rounds {
            if self.check_limits().is_err() {
                break;
            }
            let Some(Round { changes, before, after }) = self.active_round()? else { break };
            let promising = if changes == 0 {
                !self.work.oracle.affine && after < if constrained { 0.1 } else { 0.5 } * before
            } else {
                setbacks += usize::from(changes as f64 >= allowed_changes);
                let steady = (changes as f64) < allowed_changes
                    || (setbacks == 1 && (changes <= FEW_CHANGES || shrinking == 1.0 && !constrained));
                allowed_changes = (shrinking * changes as f64).max(changes.min(FEW_CHANGES) as f64);
                // With constraints a wrong guess sends the point astray, and later rounds seldom recover.
                steady && (!constrained || changes <= FEW_CHANGES || after <= self.tolerance)
            };
            if self.best_residual <= self.tolerance || !promising {
                break;
            }
        }
        self.work.system.set_caution(caution);
        let solved = self.best_residual <= self.tolerance;
        if !solved {
            self.linearize();
        }
        Ok(solved)
    }

    /// One factorization, and as many solves with it as pay. `None` if the guess leads nowhere.
    fn active_round(&mut self) -> Result<Option<Round>, Halt> {
        let Workspace { active, domain, oracle, system, .. } = &mut *self.work;
        let moved = active.impose(domain) | (!oracle.affine && domain.clamp(&mut active.point.values));
        if (moved && !oracle.evaluate(self.problem, &mut active.point))
            || !oracle.linearize(self.problem, &mut active.point)
        {
            return Ok(None);
        }
        system.same_entries &= oracle.affine;
        active.set_weights(domain.variables, &mut system.weights);
        let mut norms = self.active_right_side();
        let round = self.solve_repeatedly(&mut norms);
        self.monitor.iterations += 1;
        self.monitor.report(Iteration {
            dual_residual: norms[0],
            primal_residual: norms[1],
            alpha: 1.0,
            ..Iteration::blank(Step::ActiveSet)
        })?;
        Ok(round)
    }

    /// Keeps `norms` at those of the right-hand side.
    fn solve_repeatedly(&mut self, norms: &mut [f64; 2]) -> Option<Round> {
        let before = norms[0] + norms[1];
        // Curved rows that are dependent at the solution are nearly so beside it. A term in proportion to
        // the residual keeps their multipliers from jumping, and the convergence quadratic.
        let proximal = if self.work.oracle.affine_rows { 0.0 } else { 0.01 * before.min(1.0) };
        self.factor_and_solve(before, proximal)?;
        let worthwhile = if self.work.system.factors().cost_in_solves() > 2.0 { 0.2 } else { 0.05 };
        let mut after = before;
        for solves in 1.. {
            let mut changes = self.take_active_step()?;
            *norms = self.active_right_side();
            let previous = std::mem::replace(&mut after, norms[0] + norms[1]);
            let stuck = after > worthwhile * previous || solves == MAX_SOLVES;
            let mut done = stuck || changes > 0;
            if changes == 0 && after <= self.tolerance * if stuck { 1.0 / POLISH } else { POLISH } {
                self.work.candidate.copy_from(&self.work.active.point);
                done |= self.measure_candidate() <= self.tolerance * POLISH.sqrt();
                changes = if self.best_residual > self.tolerance { self.revise_by_measure() } else { 0 };
            }
            if done || changes > 0 {
                return Some(Round { changes, before, after });
            }
            self.solve_active(after);
        }
        None
    }

    fn active_right_side(&mut self) -> [f64; 2] {
        let Workspace { active, domain, units, system, .. } = &mut *self.work;
        active.right_side(domain, units, &mut system.vector)
    }

    /// Solves for the right-hand side at hand, whose scaled norm is `size`.
    fn solve_active(&mut self, size: f64) -> Accuracy {
        let Workspace { oracle, system, units, .. } = &mut *self.work;
        system.solve(oracle.blocks(), 1e-4 * size * units.product.sqrt(), false)
    }

    fn factor_and_solve(&mut self, size: f64, proximal: f64) -> Option<()> {
        loop {
            self.factor(0.0, proximal);
            let accuracy = self.solve_active(size);
            if !(accuracy.is_unstable() && self.work.system.take_more_care()) {
                // A wrong guess can make the system singular, and the step would run off along its null space.
                return (accuracy.error <= 0.01 * accuracy.size || size <= self.tolerance).then_some(());
            }
            self.active_right_side();
        }
    }

    /// Takes the full step just solved for. Returns how many items then change sides.
    fn take_active_step(&mut self) -> Option<usize> {
        let Workspace { active, domain, oracle, system, units, .. } = &mut *self.work;
        let (z, multipliers) = system.vector.split_at(domain.variables);
        add_scaled(&mut active.point.values, T::one(), z);
        add_scaled(&mut active.point.multipliers[domain.variables..], T::one(), multipliers);
        let (noise, mut changes) = (self.tolerance * POLISH, 0);
        if !oracle.affine {
            // A variable that left its bounds has to be held before anything is evaluated.
            for (item, hold) in active.holds[..domain.variables].iter_mut().enumerate() {
                let (value, (lower, upper)) = (active.point.values[item], domain.bounds[item]);
                if (value < lower || value > upper)
                    && (lower - value).max(value - upper).wide() > noise * units.value(item)
                {
                    *hold = if value < lower { Hold::Lower } else { Hold::Upper };
                    changes += 1;
                }
            }
            domain.clamp(&mut active.point.values);
        }
        oracle
            .evaluate(self.problem, &mut active.point)
            .then(|| changes + active.revise(domain, units, |_| noise))
    }

    /// What looked like noise in the solver's units may not be so in the rows' own, as just measured.
    fn revise_by_measure(&mut self) -> usize {
        let Workspace { active, domain, units, measure, candidate, .. } = &mut *self.work;
        for item in 0..domain.variables {
            let clamped =
                (active.point.values[item] - candidate.values[item]).abs() * measure.influence[item];
            measure.rows[item] = measure.rows[item].max(clamped);
        }
        self.best_is_measured = false;
        active.revise(domain, units, |item| {
            if measure.rows[item].wide() > 0.1 * self.tolerance { 0.0 } else { f64::INFINITY }
        })
    }
}
