//! Which method runs when.

use super::context::Context;
use super::diagnosis::{Diagnosis, find_kink, non_finite};
use super::fence::Fences;
use super::incumbent::Incumbent;
use super::interior::{Paper, Pause, PredictorCorrector};
use super::monitor::Halt;
use super::presolve::Presolve;
use super::semismooth::ActiveSetNewton;
use super::start::Start;
use crate::outcome::Record;
use crate::problem::bounds::Bounds;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::{Error, Method, RalphWright};

/// The iterations kept for the paper's method. The faster methods get at least as many.
const PAPER_BUDGET: usize = 200;
/// The active-set rounds from an earlier answer, from the start of a dense problem, and from an interior point.
const WARM_ROUNDS: usize = 4;
const DENSE_ROUNDS: usize = 12;
const FINISH_ROUNDS: usize = 8;
/// The runs of the predictor-corrector method, each from where the last ended.
const ATTEMPTS: usize = 10;
const AFFINE_ATTEMPTS: usize = 4;
/// After this many of those, the domain's edges are tried as constraints, with this budget.
const FENCED_ATTEMPTS: usize = 2;
const FENCED_BUDGET: usize = 80;
/// A nonlinear run starts afresh once it has been suspected of diverging this often.
const DOUBTS: usize = 2;

/// The methods, with their memory.
#[derive(Default)]
pub(super) struct Methods<T> {
    start: Start<T>,
    interior: PredictorCorrector<T>,
    active_set: ActiveSetNewton<T>,
}

impl<T: Field> Methods<T> {
    /// Sets memory aside for a method that the first solve did not need.
    pub fn reserve(&mut self, bounds: &Bounds<T>) {
        self.interior.reserve(bounds);
    }
}

pub(super) struct Strategy<'a, 's, T> {
    methods: &'s mut Methods<T>,
    context: &'s mut Context<'a, T>,
    incumbent: &'s mut Incumbent<'a, T>,
    /// The user's own.
    bounds: &'a Bounds<T>,
    /// `None` for an auxiliary problem, which always has a solution.
    diagnosis: Option<Diagnosis<T>>,
    trail: Trail<T>,
}

/// What is left of a solve that found no solution.
#[derive(Default)]
pub(super) struct Trail<T> {
    /// Where each attempt started and ended.
    pub points: Vec<Sample<T>>,
    pub kink: Option<Error>,
}

/// Ends the solve if a method has succeeded.
fn done_if(solved: bool) -> Result<(), Halt> {
    if solved { Err(Halt::Finished) } else { Ok(()) }
}

impl<'a, 's, T: Field> Strategy<'a, 's, T> {
    pub fn new(
        methods: &'s mut Methods<T>,
        context: &'s mut Context<'a, T>,
        incumbent: &'s mut Incumbent<'a, T>,
    ) -> Self {
        Self {
            bounds: context.functions.bounds,
            methods,
            context,
            incumbent,
            diagnosis: None,
            trail: Trail::default(),
        }
    }

    /// Solves the user's problem.
    pub fn solve(mut self, presolve: &'a mut Presolve<T>, earlier: Option<&Record>) -> (Halt, Trail<T>) {
        self.diagnosis = Some(Diagnosis::default());
        let ended = match self.context.monitor.options().method {
            Method::RalphWright(parameters) => self.paper(parameters, usize::MAX),
            Method::Adaptive => self.adaptive(presolve, earlier),
        };
        self.set_presolved(None);
        (ended.err().unwrap_or(Halt::Stalled), self.trail)
    }

    /// Solves an auxiliary problem, as far as its budget goes.
    pub fn solve_auxiliary(mut self) -> Result<(), Halt> {
        self.find_start()?;
        self.interior_attempts()
    }

    /// The default method. Each stage ends the solve, or returns to let the next one try.
    fn adaptive(&mut self, presolve: &'a mut Presolve<T>, earlier: Option<&Record>) -> Result<(), Halt> {
        let limit = self.context.monitor.options().iteration_limit;
        self.within(PAPER_BUDGET.max(limit.saturating_sub(PAPER_BUDGET)), |this| {
            this.warm_start(earlier)?;
            this.presolve_and_start(presolve)?;
            this.active_set_if_dense()?;
            this.interior_attempts()
        })?;
        self.set_presolved(None);
        self.paper(RalphWright::default(), PAPER_BUDGET)
    }

    /// Runs a stage for at most `budget` iterations. Only the caller's own limit ends the solve.
    fn within(
        &mut self,
        budget: usize,
        stage: impl FnOnce(&mut Self) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        self.context.monitor.allow(budget);
        match stage(self) {
            Ok(()) | Err(Halt::Stalled | Halt::IterationLimit) if self.incumbent.is_solved() => {
                Err(Halt::Finished)
            }
            Err(Halt::IterationLimit) if self.context.monitor.is_exhausted() => Err(Halt::IterationLimit),
            Err(Halt::Stalled | Halt::IterationLimit) => Ok(()),
            ended => ended,
        }
    }

    fn warm_start(&mut self, earlier: Option<&Record>) -> Result<(), Halt> {
        let Some(earlier) = earlier else { return Ok(()) };
        done_if(self.methods.active_set.run_from_answer(
            self.context,
            self.incumbent,
            earlier,
            WARM_ROUNDS,
        )?)
    }

    fn presolve_and_start(&mut self, presolve: &'a mut Presolve<T>) -> Result<(), Halt> {
        if let Some(presolved) = presolve.run(&mut self.context.functions) {
            self.set_presolved(Some(presolved));
            // It may have fixed a variable on the edge of the domain.
            if self.methods.start.find(self.context)? {
                return Ok(());
            }
            self.set_presolved(None);
        }
        self.find_start()
    }

    /// With bounds alone, a dense system shrinks to the free variables, so active-set steps are cheap.
    fn active_set_if_dense(&mut self) -> Result<(), Halt> {
        let Methods { start, active_set, .. } = &mut *self.methods;
        let is_cheap = !self.context.functions.bounds.has_constraints() && self.context.system.is_dense();
        done_if(
            is_cheap
                && active_set.run_from_point(self.context, self.incumbent, start.point(), DENSE_ROUNDS)?,
        )
    }

    fn interior_attempts(&mut self) -> Result<(), Halt> {
        let attempts = if self.context.functions.oracle.affine { AFFINE_ATTEMPTS } else { ATTEMPTS };
        let mut fences = Fences::default();
        for attempt in 0..attempts {
            self.context.system.set_caution(0);
            let Methods { start, interior, .. } = &mut *self.methods;
            if !((attempt == 0 || start.restart(self.context, interior.point()))
                && interior.begin(self.context, start.point(), attempt)?)
            {
                break;
            }
            let ended = self.follow_path();
            self.note_end(ended, None)?;
            if attempt < FENCED_ATTEMPTS {
                self.fenced(&mut fences)?;
            }
        }
        Ok(())
    }

    /// If the domain has edges, solves the problem with those as constraints, and finishes from there.
    fn fenced(&mut self, fences: &mut Fences<T>) -> Result<(), Halt> {
        let (Methods { start, interior, active_set }, context) = (&mut *self.methods, &mut *self.context);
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
        done_if(active_set.run_from_point(context, self.incumbent, &point, FINISH_ROUNDS)?)?;
        done_if(self.incumbent.offer(&mut context.functions, &point)? <= context.tolerance)
    }

    /// Runs the predictor-corrector method, and the others where it pauses, until it gets no further.
    fn follow_path(&mut self) -> Result<(), Halt> {
        let mut doubts = 0;
        loop {
            match self.methods.interior.run(self.context)? {
                Pause::Guessed => self.finish()?,
                Pause::Converged { guessed } => {
                    if guessed {
                        self.finish()?;
                    }
                    self.incumbent.offer(&mut self.context.functions, self.methods.interior.point())?;
                    if self.incumbent.is_solved() {
                        // The active set gives exact zeros.
                        return if guessed { done_if(true) } else { self.finish().and(done_if(true)) };
                    }
                }
                Pause::Diverging => {
                    self.diagnose(None)?;
                    doubts += 1;
                    if doubts >= DOUBTS && !self.context.functions.oracle.affine {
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

    fn finish(&mut self) -> Result<(), Halt> {
        let Methods { interior, active_set, .. } = &mut *self.methods;
        done_if(active_set.run_from_guess(
            self.context,
            self.incumbent,
            (interior.point(), interior.guess()),
            FINISH_ROUNDS,
        )?)
    }

    /// The paper's method from the user's start. As a fallback it takes the very steps that it takes alone.
    fn paper(&mut self, parameters: RalphWright, budget: usize) -> Result<(), Halt> {
        self.within(budget, |this| {
            this.context.system.set_caution(0);
            if !this.methods.start.find_inside(this.context)? {
                return Err(this.outside_domain());
            }
            let mut paper = Paper::new(this.context, parameters, this.methods.start.point())?;
            let ended = paper.run(this.context, this.incumbent).and(Err(Halt::Finished));
            this.note_end(ended, Some([paper.previous(), paper.point()]))
        })
    }

    /// Has the last iterate of an attempt judged, and looks for the reason why it is no solution.
    fn note_end(&mut self, ended: Result<(), Halt>, iterates: Option<[&Sample<T>; 2]>) -> Result<(), Halt> {
        if matches!(ended, Err(Halt::Finished | Halt::Diagnosed(_))) {
            return ended;
        }
        let last = iterates.map_or(self.methods.interior.point(), |iterates| iterates[1]);
        self.incumbent.offer(&mut self.context.functions, last)?;
        if !matches!(ended, Err(Halt::TimeLimit | Halt::Stopped)) && !self.context.monitor.is_exhausted() {
            self.incumbent.polish(&mut self.context.functions)?;
        }
        if self.diagnosis.is_some() && !self.incumbent.is_solved() {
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
            self.incumbent.best().filter(|_| self.incumbent.residual() < T::TOLERANCE.sqrt()),
        );
        self.context.functions.bounds = presolved;
        examined
    }

    fn find_start(&mut self) -> Result<(), Halt> {
        if self.methods.start.find(self.context)? { Ok(()) } else { Err(self.outside_domain()) }
    }

    fn outside_domain(&mut self) -> Halt {
        let point = self.methods.start.point();
        self.trail.points.push(self.context.functions.blank_sample(&point.values, &[]));
        non_finite(&mut self.context.functions, point).map_or(Halt::Stalled, Halt::Diagnosed)
    }

    fn set_presolved(&mut self, presolved: Option<(&'a Bounds<T>, &'a super::presolve::Postsolve<T>)>) {
        self.context.functions.bounds = presolved.map_or(self.bounds, |presolved| presolved.0);
        self.incumbent.set_postsolve(presolved.map(|presolved| presolved.1));
    }
}
