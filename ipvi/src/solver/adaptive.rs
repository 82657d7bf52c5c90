//! The default method.
//!
//! Each iteration factors once and takes the first step that works: predictor-corrector (or the fast
//! step, if that promises more), then the safe step. For a limited number of iterations it may also
//! rescale, re-centre and redraw Ω. After those, every step meets the paper's conditions.

use super::course::Course;
use super::iterate::Gauge;
use super::neighbourhood::Neighbourhood;
use super::run::{Halt, Run, Workspace};
use crate::RalphWright;
use crate::real::Field;
use crate::vector::larger;

/// Where rounding stalls an affine problem, the path from another start usually gets through.
const SPRING_STIFFNESSES: [f64; 3] = [10.0, 0.1, 1e3];
/// σ is at least the residuals' work over this multiple of μ, so that μ waits for them.
const PRESSURE_AT_REST: f64 = 100.0;
/// Below this μ, an affine problem's iterates show how large its solution is.
const REBALANCE_BELOW: f64 = 1e-4;
/// A guess of the active set that has settled is tried below this merit, and any guess below the next.
const SETTLED_BELOW: f64 = 1e-3;
const ANY_GUESS_BELOW: f64 = 1e-9;
/// With bounds alone, a guess has settled when at most this share of the sides change.
const WRONG_GUESSES: f64 = 0.003;
/// A step that surely lowers the barrier function counts as this much progress, whatever the residuals do.
const DESCENT_FALL: f64 = 1.2;
const FINISH_ROUNDS: usize = 8;
const DIRECT_ROUNDS: usize = 12;

/// The paper's parameters as the default method uses them, with a wider Ω for longer steps.
pub(super) fn parameters() -> RalphWright {
    RalphWright {
        max_centrality: 1e-3,
        min_centrality: 1e-5,
        fast_exponent: 0.8,
        fast_decrease: Some(0.15),
        ..RalphWright::default()
    }
}

impl<T: Field> Run<'_, T> {
    pub fn adaptive(&mut self) -> Result<(), Halt> {
        self.place_start()?;
        // With bounds alone, a dense system shrinks to the free variables, so active-set steps are cheap.
        if !self.work.domain.has_constraints()
            && self.work.system.is_dense()
            && self.finish_from_start(DIRECT_ROUNDS)?
        {
            return Ok(());
        }
        if !self.work.oracle.affine || self.work.domain.sides.is_empty() {
            self.start_centred()?;
            let z = &self.work.current.sample.values[..self.work.domain.variables];
            self.has_objective = self.problem.objective(z).is_some();
            return match self.follow_path(Course::new(self.monitor.auxiliary, true)) {
                // A linear system with no solution can stall at a residual that looks nearly solved.
                Err(Halt::Stalled) if self.work.oracle.affine && !self.monitor.auxiliary => {
                    self.diagnose(false).and(Err(Halt::Stalled))
                }
                ended => ended,
            };
        }
        for (attempt, stiffness) in SPRING_STIFFNESSES.into_iter().enumerate() {
            if attempt > 0 {
                self.place_start()?;
            }
            if attempt == 0 && !self.work.domain.has_constraints() {
                self.start_centred()?;
            } else {
                self.start_on_springs(stiffness)?;
            }
            match self.follow_path(Course::new(attempt > 0 || self.monitor.auxiliary, attempt == 0)) {
                Err(Halt::Stalled) if !self.monitor.auxiliary => {}
                ended => return ended,
            }
        }
        self.diagnose(false).and(Err(Halt::Stalled))
    }

    fn follow_path(&mut self, mut course: Course) -> Result<(), Halt> {
        loop {
            if self.try_to_finish(&mut course)? || self.has_found_conflict() {
                return Ok(());
            }
            self.check_limits()?;
            let moved = match self.advance(&mut course) {
                // A derivative that is not finite at one iterate need not be so on another path.
                Err(Halt::Diagnosed(_)) if course.is_relaxed() && course.recoveries < 3 => false,
                moved => moved?,
            };
            if (!moved || self.is_in_trouble(&course)) && self.recover(&mut course, moved)? {
                return Ok(());
            }
        }
    }

    /// Takes one step. False if none can be found.
    fn advance(&mut self, course: &mut Course) -> Result<bool, Halt> {
        let (relaxed, affine) = (course.is_relaxed(), self.work.oracle.affine);
        if relaxed && course.follows_units && course.steps > 0 {
            self.update_units();
        }
        let before = self.work.current.gauge;
        if self.factor_and_predict(if relaxed && !affine { course.restraint() } else { 0.0 }).is_err() {
            return Ok(false);
        }
        let Workspace { affine: direction, domain, current, units, .. } = &*self.work;
        course.pressures = direction
            .work(domain, current, current)
            .map(|work| work / (domain.sides.len().max(1) as f64 * units.product * before.mu));
        if !self.work.oracle.affine_rows {
            let largest = |values: &[T]| {
                (0..domain.variables)
                    .fold(0.0, |most, item| larger(most, values[item].wide().abs() / units.relative(item)))
            };
            course.note_prediction(
                largest(&direction.values) < largest(&current.sample.values).max(units.primal),
            );
        }
        course.affine_length = direction.reach(current).min(1.0);
        let taken = if domain.sides.is_empty() {
            self.newton_step()
        } else {
            let waiting =
                (course.pressure() / PRESSURE_AT_REST).min(1.0).max(0.5 * (1.0 - course.last_length).powi(2));
            self.corrected_step(course.affine_length, if affine { 0.0 } else { waiting }, relaxed)
                .or_else(|| self.safe_step())
        };
        let Some(taken) = taken else { return Ok(false) };
        let after = self.work.trial.gauge;
        self.redraw(after);
        let mut fall = before.merit() / after.merit();
        if after.mu > before.mu && after.residual() > 1e-3 * self.tolerance {
            fall = fall.max(before.residual() / after.residual());
        } else if !affine && before.mu > 0.0 && course.pressure() < 2.0 {
            fall = fall.max(before.mu / after.mu);
        }
        if self.trial_slope(taken.alpha).is_some_and(|slope| slope <= 0.0) {
            fall = fall.max(DESCENT_FALL);
        }
        course.note(taken, fall);
        self.guess_active_set();
        self.accept(taken)?;
        if relaxed && !self.work.domain.sides.is_empty() {
            self.end_crawl(course)?;
            self.shed_multipliers(course)?;
        }
        Ok(true)
    }

    /// Makes Ω wide enough to hold a point, if it is not.
    pub fn redraw(&mut self, gauge: Gauge) {
        if !self.omega.contains(&gauge) && gauge.mu > 0.0 {
            self.omega = Neighbourhood::around(&gauge, &self.parameters);
        }
    }

    fn update_units(&mut self) {
        let Workspace { units, oracle, current, domain, system, .. } = &mut *self.work;
        if !oracle.affine {
            units.follow(oracle.blocks(), &current.sample, current.gauge.mu);
        } else if !(current.gauge.mu < REBALANCE_BELOW && units.rebalance(&current.sample, current.gauge.mu))
        {
            return;
        }
        system.same_entries = false;
        current.find_gauge(domain, units);
        self.redraw(self.work.current.gauge);
    }

    /// Tests the iterate itself, and tries the active set when the guess is promising.
    fn try_to_finish(&mut self, course: &mut Course) -> Result<bool, Halt> {
        // Units that follow the iterates can hide how far μ has fallen.
        if self.is_solved(course.has_come_far()) {
            if course.steps > 0 {
                self.finish_from_current(1)?;
            }
            return Ok(true);
        }
        let Workspace { domain, current, active, .. } = &*self.work;
        let (gauge, sides) = (current.gauge, domain.sides.len());
        // With bounds alone, a few wrong guesses are soon put right.
        let (tolerated, below) =
            if domain.has_constraints() { (0.0, SETTLED_BELOW) } else { (WRONG_GUESSES * sides as f64, 1.0) };
        let settled = active.changes as f64 <= tolerated && course.last_length > 0.5 && gauge.merit() < below;
        let promising = settled || (gauge.merit() < ANY_GUESS_BELOW && course.affine_length > 0.8);
        let at_floor = gauge.mu < T::ROUNDING.min(1e-3 * gauge.residual());
        if sides == 0 || course.steps == 0 || !promising || !course.may_finish(at_floor) {
            return Ok(false);
        }
        course.note_finish();
        self.finish_from_current(FINISH_ROUNDS)
    }
}
