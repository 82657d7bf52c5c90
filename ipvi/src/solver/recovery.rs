//! What the default method does when its steps crawl or get nowhere.

use super::course::Course;
use super::run::{Halt, Run, Workspace};
use super::units::typical;
use crate::real::Field;
use crate::vector::{larger, smaller};

/// This many short steps in a row are a crawl.
const CRAWL: usize = 3;
const MAX_RAISES: usize = 4;
/// A multiplier of this many units leaves too few digits for the other rows.
const DROWNING: f64 = 5e7;
/// A nonlinear problem that takes this many steps is looked into, or twice as many if it seems swift.
const PATIENCE: usize = 40;

impl<T: Field> Run<'_, T> {
    /// An infeasible method crawls while μ is small beside the work of its residuals, as it is when the
    /// slacks and multipliers started out smaller than a solution's. This raises μ to match.
    pub fn end_crawl(&mut self, course: &mut Course) -> Result<(), Halt> {
        let (gauge, pressure) = (self.work.current.gauge, course.pressure());
        let may_raise = course.raises < MAX_RAISES;
        if self.work.oracle.affine {
            if course.short_steps[0] < CRAWL
                || pressure < 0.5
                || !may_raise
                || gauge.residual() < T::ROUNDING.powf(0.7)
            {
                return Ok(());
            }
            let [slacks, multipliers] = course
                .pressures
                .map(|part| if part > 0.1 * pressure { (100.0 * pressure).min(1e3) } else { 1.0 });
            if course.raises == 0 && !self.work.domain.has_constraints() {
                // The cheap start that bounds alone get has not served.
                self.place_start()?;
                self.start_on_springs(1.0)?;
            } else {
                self.enlarge(slacks, multipliers)?;
            }
            course.raises += 1;
            course.open_window();
        } else {
            if course.short_steps[1] < CRAWL {
                return Ok(());
            }
            let level = gauge.merit().min(1.0);
            let raised =
                if may_raise && course.affine_length < 0.1 { gauge.mu * pressure.min(1e4) } else { 0.0 };
            self.unjam(level);
            self.centre(level.max(raised), level)?;
            if raised > 1.0 {
                course.raises += 1;
                course.open_window();
            }
        }
        course.short_steps = [0; 2];
        self.redraw(self.work.current.gauge);
        Ok(())
    }

    /// Multiplies the slacks and the multipliers, and their units, by the given factors.
    fn enlarge(&mut self, slacks: f64, multipliers: f64) -> Result<(), Halt> {
        let Workspace { current, domain, units, system, scratch, .. } = &mut *self.work;
        let mu = current.gauge.mu * units.product * slacks * multipliers;
        let level = typical(
            scratch,
            domain
                .sides
                .iter()
                .zip(&current.slack)
                .map(|(side, slack)| slack.wide() / units.relative(side.item)),
        );
        for (index, side) in domain.sides.iter().enumerate() {
            // A shift, so that a far bound does not move further still.
            let slack = current.slack[index].wide() + (slacks - 1.0) * level * units.relative(side.item);
            let multiplier =
                (current.multiplier[index].wide() * multipliers).max(0.1 * mu / slack).min(10.0 * mu / slack);
            (current.slack[index], current.multiplier[index]) = (T::of(slack), T::of(multiplier));
        }
        units.set_sizes(units.primal * slacks, units.dual * multipliers);
        system.same_entries = false;
        self.settle()
    }

    /// Moves variables that have jammed against a bound back inside, by a tenth of `level` units.
    fn unjam(&mut self, level: f64) {
        let Workspace { current, units, domain, oracle, .. } = &mut *self.work;
        for (item, &(lower, upper)) in domain.bounds[..domain.variables].iter().enumerate() {
            let room = smaller(T::of(0.1 * level * units.value(item)), (upper - lower) * T::of(0.25));
            current.sample.values[item] =
                smaller(larger(current.sample.values[item], lower + room), upper - room);
        }
        oracle.forget_latest();
    }

    /// Without an interior, multipliers grow as the constraints come to hold and never shrink again. If
    /// they grew while Φ was far larger than it is now, they drown the other rows in rounding.
    pub fn shed_multipliers(&mut self, course: &mut Course) -> Result<(), Halt> {
        let Workspace { current, units, domain, oracle, .. } = &*self.work;
        if oracle.affine
            || course.has_shed
            || domain.equalities().is_empty()
            || current.gauge.primal > 1e-3 * current.gauge.mu
        {
            return Ok(());
        }
        if domain
            .equalities()
            .iter()
            .any(|&item| current.sample.multipliers[item].wide().abs() > DROWNING * units.multiplier(item))
        {
            self.start_here(1.0)?;
            course.restart();
            (course.has_shed, course.last_recovery) = (true, course.steps);
            self.redraw(self.work.current.gauge);
        }
        Ok(())
    }

    pub fn is_in_trouble(&self, course: &Course) -> bool {
        course.is_slow()
            || (!self.work.oracle.affine
                && course.steps
                    >= course.last_recovery + if course.is_swift() { 2 * PATIENCE } else { PATIENCE })
            || (!course.diagnosed
                && course.recoveries == 0
                && course.steps.is_multiple_of(2)
                && course.last_length * course.affine_length < 0.8
                && self.has_run_off())
    }

    /// Whether z or a multiplier is far beyond anything that the start suggested.
    fn has_run_off(&self) -> bool {
        let Workspace { current, first_units, domain, .. } = &*self.work;
        let limit = 1.0 / (T::TOLERANCE * 0.1);
        let far_out =
            |item: usize| current.sample.values[item].wide().abs() > limit * first_units.value(item);
        let pressed = |item: usize| {
            current.sample.multipliers[item].wide().abs() > limit * first_units.multiplier(item)
        };
        (0..domain.variables).any(far_out) || (domain.variables..domain.items()).any(pressed)
    }

    /// Looks for a way on, or for the cause. True if that solves the problem.
    pub fn recover(&mut self, course: &mut Course, moved: bool) -> Result<bool, Halt> {
        if self.measure_current() <= self.tolerance
            || (self.work.current.gauge.merit() < self.tolerance.powf(0.3) && self.finish_from_current(4)?)
        {
            return Ok(true);
        }
        let (affine, nearly_solved) = (self.work.oracle.affine, self.best_residual < self.tolerance.sqrt());
        if !course.diagnosed && (!nearly_solved || course.recoveries > 0 || self.has_run_off()) {
            course.diagnosed = self.diagnose(course.recoveries > 0)? || course.recoveries >= 2;
        }
        (course.recoveries, course.last_recovery) = (course.recoveries + 1, course.steps);
        course.open_window();
        let allowed = match (affine, nearly_solved) {
            (false, _) => 10,
            (true, false) => 3,
            (true, true) => 0,
        };
        if course.recoveries > allowed {
            return Err(Halt::Stalled);
        }
        if course.is_relaxed() && !affine && !(moved && nearly_solved && course.recoveries % 2 == 1) {
            self.restart(if nearly_solved { 0.1f64.powi(course.recoveries as i32) } else { 1.0 })?;
            course.restart();
        } else if !self.linearize() {
            return Err(Halt::Stalled);
        } else if !moved && course.is_relaxed() && !self.work.domain.sides.is_empty() {
            let level = (self.work.current.gauge.merit() * 10f64.powi(course.recoveries as i32)).min(1.0);
            self.centre(level, level)?;
        } else if !moved && !self.work.system.take_more_care() {
            return Err(Halt::Stalled);
        }
        if course.is_relaxed() {
            self.redraw(self.work.current.gauge);
        }
        Ok(false)
    }

    /// Starts afresh from a foothold, else from the current z, or from the first one if that is far better.
    fn restart(&mut self, level: f64) -> Result<(), Halt> {
        let variables = self.work.domain.variables;
        if let Some(z) = self.foothold.take() {
            self.work.current.sample.values[..variables].copy_from_slice(&z);
            return self.start_here(level);
        }
        self.work.current.sample.multipliers.fill(T::zero());
        let reached = self.probe().filter(|_| self.linearize());
        self.work.candidate.copy_from(&self.work.current.sample);
        self.work.current.sample.values[..variables].copy_from_slice(&self.work.first_point);
        // Where the iterates have strayed to far larger values than the start's, the start is better.
        if reached.is_some_and(|reached| self.probe().is_none_or(|first| reached < 1e3 * first)) {
            self.work.current.sample.copy_from(&self.work.candidate);
        }
        self.start_here(level)
    }

    /// Starts from the current z at `level` units, forgetting the multipliers and the units.
    fn start_here(&mut self, level: f64) -> Result<(), Halt> {
        self.work.current.sample.multipliers.fill(T::zero());
        self.work.system.set_caution(0);
        if self.probe().is_none() || !self.linearize() {
            return Err(Halt::Stalled);
        }
        let Workspace { current, units, domain, oracle, .. } = &mut *self.work;
        units.estimate(domain, oracle.blocks(), &current.sample);
        if !oracle.affine_rows {
            // A variable in which the constraints are flat has a unit only through their curvature, which
            // shows once they have multipliers.
            for side in &domain.sides[domain.variable_sides..] {
                current.sample.multipliers[side.item] += side.sign * T::of(units.multiplier(side.item));
            }
            if self.linearize() {
                let Workspace { current, units, domain, oracle, .. } = &mut *self.work;
                units.estimate(domain, oracle.blocks(), &current.sample);
            }
        }
        self.unjam(level);
        self.centre(level, level)
    }
}
