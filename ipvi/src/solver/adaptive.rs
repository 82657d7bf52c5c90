//! The default method.
//!
//! Each iteration factors once and takes the first step that works: predictor-corrector (or the fast
//! step, if that promises more), then the safe step. For a limited number of iterations it may also
//! rescale, re-centre and redraw Ω. After those, every step meets the paper's conditions.

use super::knob;
use super::neighbourhood::Neighbourhood;
use super::run::{Halt, Run, Taken, Workspace};
use super::units::{mean, usable};
use crate::real::Field;
use crate::{RalphWright, Step};

/// The number of iterations in which Ω may be redrawn.
const RELAXED_ITERATIONS: usize = 200;
/// Progress is judged over this many iterations.
const WINDOW: usize = 8;

/// The paper's parameters as the default method uses them, with a wider Ω for longer steps.
pub(super) fn parameters() -> RalphWright {
    RalphWright { max_centrality: knob("GAMMA", 1e-3), min_centrality: 1e-5, fast_decrease: Some(0.15), ..RalphWright::default() }
}

/// What the method remembers from one iteration to the next.
struct Course {
    steps: usize,
    last: Taken,
    /// The logarithm of the fall in merit, summed over the steps, for each of the last iterations.
    progress: [f64; WINDOW],
    total_progress: f64,
    slow_windows: usize,
    short_steps: usize,
    diagnosed: bool,
    /// The active set is not tried again until the total progress exceeds this.
    finish_after: f64,
    finish_failures: i32,
}

impl<T: Field> Run<'_, T> {
    pub fn adaptive(&mut self) -> Result<(), Halt> {
        if self.work.oracle.affine && !self.work.domain.sides.is_empty() && (self.work.domain.has_constraints() || knob("LSBOX", 1.0) > 0.0) {
            self.load_affine()?;
            self.find_units();
            self.start_least_squares()?;
        } else {
            self.start_centred()?;
        }
        let mut course = Course {
            steps: 0,
            last: Taken { step: Step::Start, alpha: 1.0 },
            progress: [0.0; WINDOW],
            total_progress: 0.0,
            slow_windows: 0,
            short_steps: 0,
            diagnosed: self.monitor.auxiliary,
            finish_after: 0.0,
            finish_failures: 0,
        };
        loop {
            if self.try_to_finish(&mut course)? {
                return Ok(());
            }
            self.check_limits()?;
            let moved = self.advance(&mut course)?;
            if !moved || course.is_slow() {
                if self.recover(&mut course, moved)? {
                    return Ok(());
                }
            }
        }
    }

    /// Takes one step. False if none can be found.
    fn advance(&mut self, course: &mut Course) -> Result<bool, Halt> {
        let relaxed = course.steps < RELAXED_ITERATIONS;
        if relaxed && course.steps > 0 && !self.work.oracle.affine {
            self.rescale();
        }
        if self.factor_and_predict().is_err() {
            return Ok(false);
        }
        let gauge = self.work.current.gauge;
        let taken = if self.work.domain.sides.is_empty() {
            self.newton_step()
        } else {
            let least_centering = if self.work.oracle.affine {
                0.0
            } else {
                // μ must wait for a residual that lags behind it.
                (gauge.residual() / (knob("LAG", 100.0) * gauge.mu)).min(knob("LAGMAX", 1.0)).max(knob("AFTER", 0.5) * (1.0 - course.last.alpha).powi(2))
            };
            self.corrected_step(least_centering, relaxed).or_else(|| self.safe_step())
        };
        let Some(taken) = taken else { return Ok(false) };
        if taken.step == Step::Relaxed {
            self.redraw(self.work.trial.gauge);
        }
        course.note(taken, gauge.merit() / self.work.trial.gauge.merit());
        self.guess_active_set();
        self.accept(taken)?;
        if relaxed && course.short_steps >= knob("RECENTRE", 3.0) as usize && !self.work.oracle.affine && !self.work.domain.sides.is_empty() {
            course.short_steps = 0;
            let gauge = self.work.current.gauge;
            self.centre(gauge.merit() * knob("RAISE", 1.0), gauge.merit().min(1.0) * knob("RSLACK", 1.0))?;
            self.redraw(self.work.current.gauge);
        }
        Ok(true)
    }

    /// Makes Ω wide enough to hold a point.
    fn redraw(&mut self, gauge: super::iterate::Gauge) {
        if !self.omega.contains(&gauge) {
            let fresh = Neighbourhood::around(&gauge, &self.parameters);
            self.omega = Neighbourhood { gamma: fresh.gamma.min(gauge.centrality), ..fresh };
        }
    }

    /// Follows the derivatives of a nonlinear problem with the units.
    fn rescale(&mut self) {
        let Workspace { units, oracle, current, domain, .. } = &mut *self.work;
        units.equilibrate(oracle.blocks(), knob("REPASS", 2.0) as usize);
        let sample = &current.sample;
        let position = mean((0..domain.variables).map(|item| sample.values[item].wide().abs() / units.relative(item)));
        let force = mean((0..domain.variables).map(|item| {
            let size = sample.map[item].abs().max((sample.lagrangian[item] - sample.map[item]).abs()).max(sample.multipliers[item].abs());
            size.wide() * units.relative(item)
        }));
        let mu = current.gauge.mu * units.product;
        let primal = usable(position.max(units.primal * knob("PDECAY", 0.5)), 1.0);
        let dual = usable(force.max(knob("STIFF", 0.1) * units.stiffness * primal).max(mu / primal), units.dual);
        units.set_sizes(primal, dual);
        current.find_gauge(domain, units);
        if !domain.sides.is_empty() {
            self.redraw(self.work.current.gauge);
        }
    }

    /// Tries the active set when the guess has settled, and tests the iterate itself.
    fn try_to_finish(&mut self, course: &mut Course) -> Result<bool, Halt> {
        let converged = self.is_solved();
        let work = &*self.work;
        let sides = work.domain.sides.len();
        let allowed = if work.domain.has_constraints() { knob("CHG", 0.0) } else if work.system.factors().shrinks() { knob("CHGD", 1.0) } else { knob("CHGB", 0.01) };
        let settled = work.active.changes as f64 <= allowed * sides as f64 && course.last.alpha > knob("FINA", 0.5) && work.current.gauge.merit() < if work.domain.has_constraints() { knob("FINM", 1e-3) } else { knob("FINB", 1.0) };
        let due = sides > 0 && course.steps > 0 && course.total_progress >= course.finish_after && (settled || work.current.gauge.merit() < knob("FINL", 0.0));
        if converged {
            if course.steps > 0 && self.monitor.check_limits().is_ok() && self.best_residual > self.tolerance * knob("POLISH", 0.0) {
                self.finish_from_current(1)?;
            }
            return Ok(true);
        }
        if due {
            if self.finish_from_current(knob("ROUNDS", 8.0) as usize)? {
                return Ok(true);
            }
            course.finish_failures += 1;
            course.finish_after = course.total_progress + knob("WAIT", 3.0) * f64::from(course.finish_failures);
        }
        Ok(false)
    }

    /// Looks for a way on, or for the cause, when the steps get nowhere. True if that solves the problem.
    fn recover(&mut self, course: &mut Course, moved: bool) -> Result<bool, Halt> {
        if self.measure_current() <= self.tolerance || (self.work.current.gauge.merit() < self.tolerance.powf(0.3) && self.finish_from_current(4)?) {
            return Ok(true);
        }
        if !std::mem::replace(&mut course.diagnosed, true) {
            self.diagnose()?;
        }
        course.slow_windows += 1;
        course.progress = [f64::NEG_INFINITY; WINDOW];
        if course.slow_windows > knob("WINDOWS", 10.0) as usize || !self.linearize() {
            return Err(Halt::Stalled);
        }
        if !moved {
            if course.steps >= RELAXED_ITERATIONS || self.work.domain.sides.is_empty() {
                return if self.work.system.take_more_care() { Ok(false) } else { Err(Halt::Stalled) };
            }
            let merit = self.work.current.gauge.merit() * 10f64.powi(course.slow_windows as i32);
            self.centre(merit, merit.min(1.0))?;
            self.redraw(self.work.current.gauge);
        }
        Ok(false)
    }
}

impl Course {
    fn note(&mut self, taken: Taken, fall: f64) {
        self.progress[self.steps % WINDOW] = self.total_progress;
        self.total_progress += fall.min(1e30).ln();
        self.short_steps = if taken.alpha < knob("SHORTA", 0.1) { self.short_steps + 1 } else { 0 };
        (self.steps, self.last) = (self.steps + 1, taken);
    }

    /// Whether the merit has failed to halve over the last window.
    fn is_slow(&self) -> bool {
        self.steps >= WINDOW && self.total_progress - self.progress[self.steps % WINDOW] < knob("SLOW", 0.7)
    }
}
