//! The default method.
//!
//! Each iteration factors once and takes the first step that works: predictor-corrector (or the fast
//! step, if that promises more), then the safe step. For a limited number of iterations it may also
//! rescale, re-centre and redraw Ω. After those, every step meets the paper's conditions.

use super::knob;
use super::neighbourhood::Neighbourhood;
use super::run::{Halt, Run, Taken, Workspace};
use super::units::{mean, typical, usable};
use crate::real::Field;
use crate::{RalphWright, Step};

/// The number of iterations in which Ω may be redrawn.
const RELAXED_ITERATIONS: usize = 200;
/// Progress is judged over this many iterations.
const WINDOW: usize = 8;
const SPRING_STIFFNESSES: [f64; 3] = [10.0, 1e-1, 1e3];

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
    slowish: usize,
    damping: f64,
    checked: usize,
    floored: bool,
    rebalances: bool,
    pressure: f64,
    enlargements: usize,
    diagnosed: bool,
    /// The active set is not tried again until the total progress exceeds this.
    finish_after: f64,
    finish_failures: i32,
}

impl<T: Field> Run<'_, T> {
    pub fn adaptive(&mut self) -> Result<(), Halt> {
        if !self.work.oracle.affine || self.work.domain.sides.is_empty() {
            self.start_centred()?;
            return self.follow_path(false);
        }
        // Where rounding stalls an affine problem, a path from another start usually gets through.
        for (attempt, stiffness) in SPRING_STIFFNESSES.into_iter().enumerate() {
            self.load_affine()?;
            self.find_units();
            self.work.system.set_caution(0);
            self.work.system.proximal = 0.0;
            self.start_least_squares(stiffness * knob("SPRING", 1.0))?;
            match self.follow_path(attempt > 0) {
                Err(Halt::Stalled) if !self.monitor.auxiliary => {}
                ended => return ended,
            }
        }
        self.diagnose(false).and(Err(Halt::Stalled))
    }

    /// Whether z or a multiplier is far beyond anything that the start suggested.
    fn has_run_off(&self) -> bool {
        let Workspace { current, first_units, domain, .. } = &*self.work;
        let size = |item: usize| if item < domain.variables { current.sample.values[item].wide() / first_units.value(item) } else { current.sample.multipliers[item].wide() / first_units.multiplier(item) };
        (0..domain.items()).any(|item| size(item).abs() > T::ROUNDING.powf(-0.6))
    }

    fn follow_path(&mut self, diagnosed: bool) -> Result<(), Halt> {
        let mut course = Course {
            steps: 0,
            last: Taken { step: Step::Start, alpha: 1.0 },
            progress: [0.0; WINDOW],
            total_progress: 0.0,
            slow_windows: 0,
            short_steps: 0,
            slowish: 0,
            checked: 0,
            floored: false,
            rebalances: !diagnosed,
            pressure: 0.0,
            enlargements: 0,
            damping: knob("R0", 0.03),
            diagnosed: diagnosed || self.monitor.auxiliary,
            finish_after: 0.0,
            finish_failures: 0,
        };
        loop {
            if self.try_to_finish(&mut course)? {
                return Ok(());
            }
            if self.has_found_conflict() {
                return Ok(());
            }
            self.check_limits()?;
            let moved = match self.advance(&mut course) {
                Err(Halt::Diagnosed(_)) if course.steps < RELAXED_ITERATIONS && course.slow_windows < 3 => false,
                moved => moved?,
            };
            if !moved || course.is_slow() || (course.slowish > 0 && !course.diagnosed && course.slow_windows == 0 && self.has_run_off()) || (!self.work.oracle.affine && course.steps >= course.checked + knob("PATIENCE", 40.0) as usize) {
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
        if relaxed && self.work.oracle.affine && course.rebalances && self.work.current.gauge.mu < knob("REBAL", 1e-4) {
            self.rebalance();
        }
        self.work.system.proximal = if relaxed && !self.work.oracle.affine { knob("PROX0", 0.0) * self.work.current.gauge.merit().min(1.0) } else { 0.0 };
        self.restraint = if relaxed && !self.work.oracle.affine { course.damping } else { 0.0 };
        self.picky = relaxed && !self.work.oracle.affine;
        if self.factor_and_predict().is_err() {
            return Ok(false);
        }
        let gauge = self.work.current.gauge;
        let taken = if self.work.domain.sides.is_empty() {
            self.newton_step()
        } else {
            let pressure = self.work_of(&self.work.affine, &self.work.current) / gauge.mu;
            if knob("TRACE", 0.0) > 0.0 && !self.monitor.auxiliary { eprint!("p{pressure:.0e} "); }
            let least_centering = if self.work.oracle.affine {
                0.0
            } else {
                (pressure / knob("LAGP", 100.0)).min(knob("LAGMAX", 1.0)).max(knob("AFTER", 0.5) * (1.0 - course.last.alpha).powi(2))
            };
            course.pressure = pressure;
            self.corrected_step(least_centering, relaxed).or_else(|| self.safe_step())
        };
        let cut = taken.map_or(0.0, |taken| if matches!(taken.step, Step::Fast) { 1.0 } else { taken.alpha / self.first_length });
        course.damping = if cut < knob("CUT", 0.2) { knob("RMAX", 1.0).max(course.damping * knob("RUP", 3.0)).min(knob("RTOP", 100.0)) } else if cut > 0.9 { (course.damping * knob("RDOWN", 0.8)).max(knob("R0", 0.03)) } else { course.damping };
        let Some(taken) = taken else { return Ok(false) };
        if taken.step == Step::Relaxed {
            self.redraw(self.work.trial.gauge);
        }
        let trial = self.work.trial.gauge;
        let fall = gauge.merit() / trial.merit();
        course.note(taken, if trial.mu > gauge.mu && trial.residual() > self.tolerance * 1e-3 { fall.max(gauge.residual() / trial.residual()) } else { fall });
        self.guess_active_set();
        let parts = self.work.affine.work(&self.work.domain, &self.work.current, &self.work.current);
        self.accept(taken)?;
        if relaxed && self.work.oracle.affine && course.slowish >= knob("NSLOWISH", 3.0) as usize && course.pressure > knob("PMIN", 0.5) && gauge.residual() > T::ROUNDING.powf(0.7) && course.enlargements < knob("NENL", 4.0) as usize {
            (course.slowish, course.enlargements) = (0, course.enlargements + 1);
            let factor = (course.pressure * knob("PMUL", 100.0)).min(knob("PMAX", 1e3));
            let share = knob("PSHARE", 0.1) * (parts[0] + parts[1]);
            self.enlarge(if parts[0] > share { factor } else { 1.0 }, if parts[1] > share { factor } else { 1.0 })?;
            self.redraw(self.work.current.gauge);
            course.progress = [f64::NEG_INFINITY; WINDOW];
        }
        if relaxed && course.short_steps >= knob("RECENTRE", 3.0) as usize && !self.work.oracle.affine && !self.work.domain.sides.is_empty() {
            course.short_steps = 0;
            let gauge = self.work.current.gauge;
            let mu = gauge.merit().min(1.0).max(if self.affine_length < knob("RAFF", 0.1) { gauge.mu * (course.pressure * knob("RAISE", 1.0)).min(knob("RAISEMAX", 1e4)) } else { 0.0 });
            self.centre(mu, gauge.merit().min(1.0) * knob("RSLACK", 1.0))?;
            if mu > 1.0 { course.progress = [f64::NEG_INFINITY; WINDOW]; }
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
        let mut samples = std::mem::take(&mut units.samples);
        let position = typical(&mut samples, (0..domain.variables).map(|item| sample.values[item].wide().abs() / units.relative(item)));
        let force = typical(&mut samples, (0..domain.variables).map(|item| sample.map[item].abs().wide() * units.relative(item)));
        units.samples = samples;
        let mu = current.gauge.mu * units.product;
        let primal = usable(position.max(units.primal * knob("PDECAY", 0.5)).min(units.primal * knob("PGROW", 10.0)), 1.0);
        let dual = usable(force.max(knob("STIFF", 0.1) * units.stiffness * primal).max(knob("MUD", 1.0) * mu / primal), units.dual);
        units.set_sizes(primal, dual);
        current.find_gauge(domain, units);
        if !domain.sides.is_empty() {
            self.redraw(self.work.current.gauge);
        }
    }

    /// Once an affine problem's iterates show how large the solution is, takes that for the units.
    fn rebalance(&mut self) {
        let Workspace { units, current, domain, system, .. } = &mut *self.work;
        let sample = &current.sample;
        let primal = mean((0..domain.variables).map(|item| sample.values[item].wide().abs() / units.relative(item)));
        let force = |item: usize| sample.map.get(item).map_or(T::zero(), |map| map.abs()).max(sample.multipliers[item].abs());
        let dual = mean((0..domain.items()).map(|item| force(item).wide() * units.relative(item)));
        let (primal, dual) = (usable(primal, units.primal), usable(dual, units.dual));
        let off = knob("OFF", 30.0);
        // Both may tend to 0 at a solution, while μ must stay small beside their product.
        if !(1.0 / off..off).contains(&(primal / units.primal * units.dual / dual)) && primal * dual > 100.0 * current.gauge.mu * units.product {
            units.set_sizes(primal, dual);
            system.same_entries = false;
            current.find_gauge(domain, units);
            self.redraw(self.work.current.gauge);
        }
    }

    /// Tries the active set when the guess has settled, and tests the iterate itself.
    fn try_to_finish(&mut self, course: &mut Course) -> Result<bool, Halt> {
        if course.total_progress > 25.0 { self.measure_below = f64::INFINITY; }
        let converged = self.is_solved();
        let work = &*self.work;
        let sides = work.domain.sides.len();
        let allowed = if work.domain.has_constraints() { knob("CHG", 0.0) } else if work.system.factors().shrinks() { knob("CHGD", 1.0) } else { knob("CHGB", 0.01) };
        let settled = work.active.changes as f64 <= allowed * sides as f64 && course.last.alpha > knob("FINA", 0.5) && work.current.gauge.merit() < if work.domain.has_constraints() { knob("FINM", 1e-3) } else { knob("FINB", 1.0) };
        let floor = work.current.gauge.mu < T::ROUNDING.min(1e-3 * work.current.gauge.residual());
        let due = sides > 0 && course.steps > 0 && (course.total_progress >= course.finish_after || (floor && !std::mem::replace(&mut course.floored, true))) && (settled || (work.current.gauge.merit() < knob("FINL", 1e-9) && self.affine_length > knob("FINAFF", 0.8)));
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
        let nearly_solved = self.best_residual < self.tolerance.sqrt();
        if !course.diagnosed && (!nearly_solved || course.slow_windows > 0 || self.has_run_off()) {
            course.diagnosed = self.diagnose(course.slow_windows > 0)? || course.slow_windows >= 2;
        }
        course.slow_windows += 1;
        course.progress = [f64::NEG_INFINITY; WINDOW];
        course.checked = course.steps;
        if course.slow_windows > if !self.work.oracle.affine { 10 } else if nearly_solved { 0 } else { 3 } {
            return Err(Halt::Stalled);
        }
        let relaxed = course.steps < RELAXED_ITERATIONS;
        if relaxed && !self.work.oracle.affine && (!moved || knob("RESTART", 1.0) > 0.0) {
            self.restart(knob("RESTARTMU", 1.0))?;
            (course.total_progress, course.finish_after, course.finish_failures, course.damping) = (0.0, 0.0, 0, 1.0);
        } else if !self.linearize() {
            return Err(Halt::Stalled);
        } else if !moved {
            if !relaxed || self.work.domain.sides.is_empty() {
                return if self.work.system.take_more_care() { Ok(false) } else { Err(Halt::Stalled) };
            }
            let merit = (self.work.current.gauge.merit() * 10f64.powi(course.slow_windows as i32)).min(1.0);
            self.centre(merit, merit)?;
        }
        self.redraw(self.work.current.gauge);
        Ok(false)
    }
}

impl Course {
    fn note(&mut self, taken: Taken, fall: f64) {
        self.progress[self.steps % WINDOW] = self.total_progress;
        self.total_progress += fall.min(1e30).ln();
        self.short_steps = if taken.alpha < knob("SHORTA", 0.1) { self.short_steps + 1 } else { 0 };
        self.slowish = if taken.alpha < knob("SLOWISH", 0.5) { self.slowish + 1 } else { 0 };
        (self.steps, self.last) = (self.steps + 1, taken);
    }

    /// Whether the merit has failed to halve over the last window.
    fn is_slow(&self) -> bool {
        self.steps >= WINDOW && self.total_progress - self.progress[self.steps % WINDOW] < knob("SLOW", 0.7)
    }
}
