//! Runs of the interior-point methods: when one ends, what its end shows, and where the next starts.

use super::{Methods, SEMISMOOTH_BUDGET, Strategy, done_if};
use crate::RalphWright;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::diagnosis::{Diagnosis, find_kink};
use crate::solve::fence::Fences;
use crate::solve::interior::{Paper, Pause};
use crate::solve::monitor::Halt;
use crate::solve::start::Start;

/// The runs of the predictor-corrector method, each from where the last ended.
const ATTEMPTS: usize = 10;
const AFFINE_ATTEMPTS: usize = 4;
/// After this many of those, the domain's edges are tried as constraints, with this budget.
const FENCED_ATTEMPTS: usize = 2;
const FENCED_BUDGET: usize = 80;
/// A run starts afresh once it has been suspected of diverging this often.
const DOUBTS: usize = 2;
const AFFINE_DOUBTS: usize = 4;
/// A run is over once μ is below the rounding to this power. Each slack or its multiplier is then lost in rounding.
const SPENT_POWER: i32 = 2;

impl<T: Field> Strategy<'_, '_, T> {
    pub(super) fn interior_attempts(&mut self) -> Result<(), Halt> {
        let attempts = if self.context.functions.oracle.affine { AFFINE_ATTEMPTS } else { ATTEMPTS };
        let mut fences = Fences::default();
        for attempt in 0..attempts {
            self.context.system.set_caution(0);
            let Methods { start, interior, .. } = &mut *self.methods;
            let wants_geometric = attempt == 1 && start.has_growth(self.context)
                || attempt == 0 && self.context.functions.layout.has_growth;
            if wants_geometric {
                start.restart_geometric(self.context)?;
            }
            let is_ready = attempt == 0 || wants_geometric || start.restart(self.context, interior.point());
            if !(is_ready && interior.begin(self.context, start.point(), attempt)?) {
                break;
            }
            let ended = self.follow_path(attempt);
            if attempt == 0 && ended.is_ok() && self.methods.start.has_growth(self.context) {
                self.incumbent.offer(&mut self.context.functions, self.methods.interior.point())?;
                self.incumbent.polish(&mut self.context.functions)?;
                done_if(self.incumbent.is_solved())?;
                continue;
            }
            self.note_end(ended, None)?;
            if attempt < FENCED_ATTEMPTS {
                self.fenced(&mut fences)?;
            }
            // A nonlinear problem that fails once is likelier to yield to another method than to another attempt.
            if attempt == 0 && !self.context.functions.oracle.affine && self.diagnosis.is_some() {
                self.feasible_attempt()?;
                self.within(SEMISMOOTH_BUDGET, Self::semismooth_restarts)?;
            }
        }
        Ok(())
    }

    /// Phase II. Where Φ falls like a power, units taken outside the constraints can be off by many orders. So this
    /// starts from the point inside them that the diagnosis has found.
    fn feasible_attempt(&mut self) -> Result<(), Halt> {
        let found = self.diagnosis.as_ref().and_then(Diagnosis::found_point);
        let Some(point) = found.and_then(|z| Start::at(self.context, z)) else { return Ok(()) };
        self.context.system.set_caution(0);
        if !self.methods.interior.begin(self.context, &point, 0)? {
            return Ok(());
        }
        let ended = self.follow_path(1);
        self.note_end(ended, None)
    }

    /// If the domain has edges, solves the problem with those as constraints, and finishes from there.
    fn fenced(&mut self, fences: &mut Fences<T>) -> Result<(), Halt> {
        let (Methods { start, interior, semismooth, .. }, context) = (&mut *self.methods, &mut *self.context);
        if !fences.add_around(&mut context.functions, interior.point()) {
            return Ok(());
        }
        let found = (context.subsolver)(
            &mut fences.enclose(&mut context.functions, &start.point().values),
            &mut context.monitor,
            FENCED_BUDGET,
        );
        context.functions.oracle.forget_latest();
        let bounds = context.functions.bounds;
        let Some(found) = found? else { return Ok(()) };
        let Some(point) = context
            .functions
            .linearize_at(&found.values, &found.multipliers[bounds.variables..bounds.items()])
        else {
            return Ok(());
        };
        context.scaling.estimate(bounds, context.functions.oracle.blocks(), &point);
        done_if(semismooth.finish_point(context, self.incumbent, &point)?)?;
        done_if(self.incumbent.offer(&mut context.functions, &point)?.is_solved)
    }

    /// Runs the predictor-corrector method, and the others where it pauses, until it gets no further.
    fn follow_path(&mut self, attempt: usize) -> Result<(), Halt> {
        // An iterate needs a verdict only once its active set has failed. Its residual falls about as μ does, so a poor
        // verdict tells at what μ the next is worth its cost.
        let (mut doubts, mut next_verdict) = (0, None);
        loop {
            match self.methods.interior.run(self.context)? {
                Pause::Guessed => self.finish()?,
                Pause::Converged { guessed } => {
                    if guessed {
                        self.finish()?;
                        next_verdict.get_or_insert(f64::INFINITY);
                    }
                    let (point, mu) = (self.methods.interior.point(), self.methods.interior.mu());
                    if next_verdict.is_some_and(|next| mu <= next) {
                        let distance = self.incumbent.offer(&mut self.context.functions, point)?.distance;
                        next_verdict = Some(mu * self.context.tolerance.cbrt() / distance.min(1.0));
                    }
                    if self.incumbent.is_solved() {
                        // The active set gives exact zeros.
                        return if guessed { done_if(true) } else { self.finish().and(done_if(true)) };
                    }
                    // Iterates that have run off converge by rounding alone, and μ would fall for ever.
                    if mu > 0.0 && mu < T::ROUNDING.powi(SPENT_POWER) {
                        return Ok(());
                    }
                }
                Pause::Diverging if attempt == 0 && self.methods.start.has_growth(self.context) => {
                    return Ok(());
                }
                Pause::Diverging => {
                    self.diagnose(None)?;
                    doubts += 1;
                    if doubts >= if self.context.functions.oracle.affine { AFFINE_DOUBTS } else { DOUBTS } {
                        return Ok(());
                    }
                }
                Pause::Slow | Pause::Stuck => {
                    self.finish()?;
                    return Ok(());
                }
            }
        }
    }

    /// If the active set leaves only what is noise in the solver's units, no interior step can remove that, and the
    /// judge's steps go on.
    fn finish(&mut self) -> Result<(), Halt> {
        let (Methods { interior, semismooth, .. }, before) = (&mut *self.methods, self.incumbent.distance());
        done_if(semismooth.finish_guess(
            self.context,
            self.incumbent,
            interior.point(),
            interior.guess(),
        )?)?;
        if self.incumbent.distance() < before.min(self.context.tolerance.sqrt()) {
            self.incumbent.polish(&mut self.context.functions)?;
            done_if(self.incumbent.is_solved())?;
        }
        Ok(())
    }

    /// The paper's method from the user's start. As a fallback it takes the very steps that it takes alone.
    pub(super) fn paper(&mut self, parameters: RalphWright, budget: usize) -> Result<(), Halt> {
        self.within(budget, |this| {
            this.context.system.set_caution(0);
            let first = this.context.monitor.iterations();
            if !this.methods.start.find_inside(this.context)? {
                return Err(this.outside_domain());
            }
            let mut paper = Paper::new(this.context, parameters, this.methods.start.point())?;
            let ended = paper.run(this.context, this.incumbent).and(Err(Halt::Finished));
            this.trail.is_complete = !matches!(ended, Err(Halt::IterationLimit))
                || this.context.monitor.iterations() - first == budget;
            this.note_end(ended, Some([paper.previous(), paper.point()]))
        })
    }

    /// Has the last iterate of an attempt judged, and looks for the reason why it is no solution.
    fn note_end(&mut self, ended: Result<(), Halt>, iterates: Option<[&Sample<T>; 2]>) -> Result<(), Halt> {
        if matches!(ended, Err(Halt::Finished | Halt::Refuted | Halt::Diagnosed(_))) {
            return ended;
        }
        let last = iterates.map_or(self.methods.interior.point(), |iterates| iterates[1]);
        self.incumbent.offer(&mut self.context.functions, last)?;
        if !matches!(ended, Err(Halt::TimeLimit | Halt::Stopped)) && !self.context.monitor.is_exhausted() {
            self.incumbent.polish(&mut self.context.functions)?;
        }
        if self.diagnosis.is_some() && !self.incumbent.is_solved() && !matches!(ended, Err(Halt::TimeLimit)) {
            self.trail.kink = find_kink(&mut self.context.functions, last).or(self.trail.kink.take());
            self.trail.points.extend(
                [self.methods.start.point(), last]
                    .map(|point| self.incumbent.restored(&mut self.context.functions, point)),
            );
        }
        if matches!(ended, Ok(()) | Err(Halt::Stalled)) {
            done_if(self.incumbent.is_solved())?;
            self.diagnose(iterates)?;
        }
        ended
    }

    /// Looks for a proof that there is no solution, by the given iterates or else the predictor-corrector's.
    fn diagnose(&mut self, iterates: Option<[&Sample<T>; 2]>) -> Result<(), Halt> {
        let (Some(diagnosis), Methods { start, interior, .. }) = (&mut self.diagnosis, &*self.methods) else {
            return Ok(());
        };
        let [previous, latest] = iterates.unwrap_or([interior.previous(), interior.point()]);
        let [start, previous, latest] = [start.point(), previous, latest]
            .map(|point| self.incumbent.restored(&mut self.context.functions, point));
        let presolved = std::mem::replace(&mut self.context.functions.bounds, self.bounds);
        let examined = diagnosis.examine(
            self.context,
            &start,
            [&previous, &latest],
            self.incumbent.best().filter(|_| self.incumbent.distance() < T::TOLERANCE.sqrt()),
        );
        self.context.functions.bounds = presolved;
        examined
    }
}
