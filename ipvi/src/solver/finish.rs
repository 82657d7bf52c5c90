//! Newton's method on a guessed active set.
//!
//! It gives the last digits and exact zeros where interior steps converge only like √μ, and it is how
//! a warm start proceeds. Its points count only by their measured residual, so a wrong guess costs
//! time and nothing else.

use super::domain::Domain;
use super::knob;
use super::oracle::Sample;
use super::run::{Halt, Run, Workspace};
use super::units::Units;
use crate::real::Field;
use crate::vector::{add_scaled, reset};
use crate::{Iteration, Real, Step};

/// The most solves with one factorization.
const MAX_SOLVES: usize = 6;
/// A solved point is improved until its residual is this share of the tolerance, or stops falling.
const POLISH: f64 = 1e-3;

/// Which bound an item is held at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Hold {
    Free,
    Lower,
    Upper,
}

impl Hold {
    #[inline]
    pub fn bound<T>(self, (lower, upper): (T, T)) -> T {
        if self == Self::Upper { upper } else { lower }
    }
}

#[derive(Default)]
pub(super) struct ActiveSet<T> {
    /// What the interior steps suggest, by item.
    guess: Vec<Hold>,
    /// How many items changed their guess at the last step.
    pub changes: usize,
    /// The set being tried.
    pub holds: Vec<Hold>,
    pub point: Sample<T>,
}

impl<T: Real> ActiveSet<T> {
    pub fn prepare(&mut self, domain: &Domain<T>) {
        reset(&mut self.guess, domain.items(), Hold::Free);
        reset(&mut self.holds, domain.items(), Hold::Free);
        self.point.prepare(domain.variables, domain.items());
        self.changes = usize::MAX;
    }

    /// Holds what has crossed a bound and frees what pulls away from one, by more than its `noise` in units.
    /// Returns the number of changes.
    pub fn revise(&mut self, domain: &Domain<T>, units: &Units<T>, noise: impl Fn(usize) -> f64) -> usize {
        let mut changes = 0;
        for (item, (hold, &(lower, upper))) in self.holds.iter_mut().zip(&domain.bounds).enumerate() {
            let value = self.point.values[item];
            let multiplier = if item < domain.variables { -self.point.lagrangian[item] } else { self.point.multipliers[item] };
            let revised = match *hold {
                _ if lower == upper => Hold::Lower,
                Hold::Free if value < lower && (lower - value).wide() > noise(item) * units.value(item) => Hold::Lower,
                Hold::Free if value > upper && (value - upper).wide() > noise(item) * units.value(item) => Hold::Upper,
                Hold::Lower if multiplier > T::zero() && multiplier.wide() > noise(item) * units.multiplier(item) => Hold::Free,
                Hold::Upper if multiplier < T::zero() && -multiplier.wide() > noise(item) * units.multiplier(item) => Hold::Free,
                kept => kept,
            };
            changes += usize::from(std::mem::replace(hold, revised) != revised);
        }
        changes
    }

    /// Puts held variables on their bounds and clears the multipliers of free constraints. Returns
    /// whether that moved the point.
    pub fn impose(&mut self, domain: &Domain<T>) -> bool {
        let mut moved = false;
        for (item, (&hold, &bounds)) in self.holds.iter().zip(&domain.bounds).enumerate() {
            if item < domain.variables && hold != Hold::Free {
                moved |= std::mem::replace(&mut self.point.values[item], hold.bound(bounds)) != hold.bound(bounds);
            } else if item >= domain.variables && hold == Hold::Free {
                moved |= std::mem::take(&mut self.point.multipliers[item]) != T::zero();
            }
        }
        moved
    }

    /// Pins held variables and the multipliers of free constraints.
    pub fn set_weights(&self, variables: usize, weights: &mut [T]) {
        for (item, (weight, &hold)) in weights.iter_mut().zip(&self.holds).enumerate() {
            *weight = if (item < variables) == (hold == Hold::Free) { T::zero() } else { T::infinity() };
        }
    }

    /// Writes the Newton system's right-hand side, and returns its scaled norms for the variables and the
    /// constraints.
    pub fn right_side(&self, domain: &Domain<T>, units: &Units<T>, out: &mut [T]) -> [f64; 2] {
        let mut sums = [0.0; 2];
        for (item, (out, &hold)) in out.iter_mut().zip(&self.holds).enumerate() {
            *out = match (item < domain.variables, hold == Hold::Free) {
                (true, true) => -self.point.lagrangian[item],
                (false, false) => hold.bound(domain.bounds[item]) - self.point.values[item],
                _ => T::zero(),
            };
            sums[usize::from(item >= domain.variables)] += (out.wide() * units.scale[item].wide()).powi(2);
        }
        sums.map(|sum| (sum / units.product).sqrt())
    }
}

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
            if trial.slack[index] * current.multiplier[index] < trial.multiplier[index] * current.slack[index] {
                let other_is_closer = active.holds[side.item] != Hold::Free && trial.slack[index - 1] < trial.slack[index];
                active.holds[side.item] = if side.sign < T::zero() || other_is_closer { Hold::Lower } else { Hold::Upper };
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
        let solved = self.finish(rounds)?;
        if !solved {
            self.linearize();
        }
        Ok(solved)
    }

    /// Runs from `active.point` and `active.holds` for as long as each round improves on the last.
    pub fn finish(&mut self, rounds: usize) -> Result<bool, Halt> {
        let caution = self.work.system.caution();
        let mut allowed_changes = usize::MAX;
        for _ in 0..rounds {
            if self.check_limits().is_err() {
                break;
            }
            let Some(round) = self.active_round()? else { break };
            let converging = if round.changes == 0 { round.after < knob("FCONV", 0.1) * round.before && !self.work.oracle.affine } else { round.changes < allowed_changes };
            if knob("TRACE", 0.0) > 0.0 && !self.monitor.auxiliary { eprintln!("      changes {} {:e} {:e} best {:e}", round.changes, round.before, round.after, self.best_residual); }
            if self.best_residual <= self.tolerance || !converging {
                break;
            }
            if self.work.domain.has_constraints() && round.changes as f64 > knob("FMAXCH", 3.0) && round.after > self.tolerance { break; }
            if round.changes > 0 { allowed_changes = round.changes + usize::from(round.changes < 3 && allowed_changes > round.changes + 1); }
        }
        self.work.system.set_caution(caution);
        Ok(self.best_residual <= self.tolerance)
    }

    /// One factorization, and as many solves with it as pay. `None` if a value is not finite.
    fn active_round(&mut self) -> Result<Option<Round>, Halt> {
        let Workspace { active, domain, oracle, system, .. } = &mut *self.work;
        let moved = active.impose(domain) | (!oracle.affine && domain.clamp(&mut active.point.values));
        if (moved && !oracle.evaluate(self.problem, &mut active.point)) || !oracle.linearize(self.problem, &mut active.point) {
            return Ok(None);
        }
        system.same_entries &= oracle.affine;
        active.set_weights(domain.variables, &mut system.weights);
        let mut norms = self.active_right_side();
        self.work.system.proximal = if self.work.oracle.affine { knob("FPROXA", 0.0) } else { knob("FPROX", 1e-2) } * norms[0].hypot(norms[1]).min(1.0);
        self.factor(knob("FDAMP", 0.0));
        self.monitor.iterations += 1;

        let mut round = Some(Round { changes: 0, before: norms[0].hypot(norms[1]), after: norms[0].hypot(norms[1]) });
        for solve in 0..MAX_SOLVES {
            let Some(state) = &mut round else { break };
            let Some(changes) = self.active_solve(state.after, solve == 0) else {
                round = None;
                break;
            };
            norms = self.active_right_side();
            let previous = std::mem::replace(&mut state.after, norms[0].hypot(norms[1]));
            state.changes = changes;
            let stuck = state.after > knob("STUCK", 0.2) * previous || solve + 1 == MAX_SOLVES;
            if changes > 0 {
                break;
            }
            if state.after <= self.tolerance * if stuck { 1e3 } else { POLISH } {
                self.work.candidate.copy_from(&self.work.active.point);
                if self.measure_candidate() <= self.tolerance * POLISH.sqrt() {
                    break;
                }
                // What looked like noise in the solver's units may not be so in a row's own.
                let Workspace { active, domain, units, measure, candidate, .. } = &mut *self.work;
                for item in 0..domain.variables {
                    let clamped = (active.point.values[item] - candidate.values[item]).abs() * measure.influence[item];
                    measure.rows[item] = measure.rows[item].max(clamped);
                }
                self.best_is_measured = false;
                state.changes = active.revise(domain, units, |item| if measure.rows[item].wide() > 0.1 * self.tolerance { 0.0 } else { f64::INFINITY });
                if state.changes > 0 {
                    break;
                }
            }
            if stuck {
                break;
            }
        }
        self.monitor.report(Iteration { dual_residual: norms[0], primal_residual: norms[1], alpha: 1.0, ..Iteration::blank(Step::ActiveSet) })?;
        Ok(round)
    }

    fn active_right_side(&mut self) -> [f64; 2] {
        let Workspace { active, domain, units, system, .. } = &mut *self.work;
        active.right_side(domain, units, &mut system.vector)
    }

    /// Takes one full step for the right-hand side at hand, of scaled norm `size`. Returns how many items
    /// then change sides.
    fn active_solve(&mut self, size: f64, first: bool) -> Option<usize> {
        let Workspace { active, domain, oracle, system, units, .. } = &mut *self.work;
        let accuracy = system.solve(oracle.blocks(), size * knob("FACC", 1e-4) * units.product.sqrt(), false);
        if first && accuracy.is_unstable() && system.take_more_care() {
            self.factor(knob("FDAMP", 0.0));
            self.active_right_side();
            return self.active_solve(size, true);
        }
        // A wrong guess can make the system singular, and its step would only run off along the null space.
        if first && accuracy.error > knob("FSING", 0.01) * accuracy.size && size > self.tolerance {
            return None;
        }
        let (z, multipliers) = system.vector.split_at(domain.variables);
        add_scaled(&mut active.point.values, T::one(), z);
        add_scaled(&mut active.point.multipliers[domain.variables..], T::one(), multipliers);
        let noise = self.tolerance * POLISH;
        let mut changes = 0;
        if !oracle.affine {
            // A variable that left its bounds has to be held before anything is evaluated.
            for (item, hold) in active.holds[..domain.variables].iter_mut().enumerate() {
                let (value, (lower, upper)) = (active.point.values[item], domain.bounds[item]);
                if (lower - value).max(value - upper).wide() > noise * units.value(item) {
                    *hold = if value < lower { Hold::Lower } else { Hold::Upper };
                    changes += 1;
                }
            }
            domain.clamp(&mut active.point.values);
        }
        oracle.evaluate(self.problem, &mut active.point).then(|| changes + active.revise(domain, units, |_| noise))
    }
}
