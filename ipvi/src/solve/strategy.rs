//! Which method runs when.

use super::context::Context;
use super::diagnosis::{Diagnosis, Monotonicity, find_kink, find_wrong_curvature, non_finite};
use super::fence::Fences;
use super::incumbent::Incumbent;
use super::interior::{Paper, Pause, PredictorCorrector};
use super::monitor::Halt;
use super::presolve::Presolve;
use super::principal::{Ending, Principal};
use super::restarts::{FIRST_COURSE, Origin, Restarts};
use super::semismooth::Semismooth;
use super::start::Start;
use crate::outcome::Record;
use crate::problem::bounds::Bounds;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::{Error, ErrorKind, Method, RalphWright};

/// The iterations kept for the paper's method. The faster methods get at least as many.
const PAPER_BUDGET: usize = 200;
/// Where the map is not monotone, the predictor-corrector method gets only one in this many iterations.
const NOT_MONOTONE_SHARE: usize = 4;
/// The iterations for one run of the semismooth method, and how many runs go first where the map is not monotone.
const SEMISMOOTH_BUDGET: usize = 60;
const EARLY_RESTARTS: usize = 3;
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

/// The methods, with their memory.
#[derive(Default)]
pub(super) struct Methods<T> {
    start: Start<T>,
    principal: Principal<T>,
    interior: PredictorCorrector<T>,
    semismooth: Semismooth<T>,
    monotonicity: Monotonicity<T>,
}

impl<T: Field> Methods<T> {
    /// Sets memory aside for a method that the first solve did not need.
    pub fn reserve(&mut self, context: &mut Context<'_, T>, last: &Record) {
        let bounds = context.functions.bounds;
        self.start.reserve(bounds);
        self.principal.reserve(bounds);
        self.interior.reserve(bounds);
        self.semismooth.reserve(context, last);
        self.monotonicity.reserve(bounds.variables);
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
    restarts: Restarts<T>,
    trail: Trail<T>,
}

/// What is left of a solve that found no solution.
#[derive(Default)]
pub(super) struct Trail<T> {
    /// Where each attempt started and ended.
    pub points: Vec<Sample<T>>,
    pub kink: Option<Error>,
    /// Every method has had its turn.
    pub is_complete: bool,
}

/// Ends the solve if a method has succeeded.
fn done_if(solved: bool) -> Result<(), Halt> {
    if solved { Err(Halt::Finished) } else { Ok(()) }
}

/// The same, and lets the next method try if this one has found a false solution.
fn done_or_next(ended: Result<bool, Halt>) -> Result<(), Halt> {
    if matches!(ended, Err(Halt::Refuted)) { Ok(()) } else { done_if(ended?) }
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
            restarts: Restarts::default(),
            trail: Trail::default(),
        }
    }

    /// Solves the user's problem.
    pub fn solve(mut self, presolve: &'a mut Presolve<T>, earlier: Option<&Record>) -> (Halt, Trail<T>) {
        self.diagnosis = Some(Diagnosis::default());
        let ended = match self.context.monitor.options().method {
            Method::RalphWright(parameters) => self.paper(parameters, usize::MAX),
            Method::Adaptive => self.adaptive(presolve, earlier),
            Method::Semismooth => self.semismooth_alone(earlier),
        };
        self.set_presolved(None);
        self.incumbent.undo_drift(&mut self.context.functions);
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
        let faster = PAPER_BUDGET.max(limit.saturating_sub(PAPER_BUDGET));
        self.within(faster, |this| {
            let earlier = this.pivot_if_small(earlier)?;
            this.warm_start(earlier)?;
            this.near_start()?;
            this.presolve_and_start(presolve)?;
            let is_monotone = this.newton_from_start()?;
            this.within(
                if is_monotone { faster } else { faster / NOT_MONOTONE_SHARE },
                Self::interior_attempts,
            )?;
            this.semismooth_restarts()
        })?;
        self.set_presolved(None);
        self.paper(RalphWright::default(), PAPER_BUDGET)?;
        self.within(usize::MAX, Self::semismooth_restarts)
    }

    fn semismooth_alone(&mut self, earlier: Option<&Record>) -> Result<(), Halt> {
        self.warm_start(earlier)?;
        self.near_start()?;
        self.find_start()?;
        self.note_origins();
        self.within(usize::MAX, Self::semismooth_restarts)?;
        self.trail.is_complete = true;
        self.trail.points.push(self.methods.start.point().clone());
        Ok(())
    }

    /// Runs a stage for at most `budget` iterations. Only the caller's own limit ends the solve.
    fn within(
        &mut self,
        budget: usize,
        stage: impl FnOnce(&mut Self) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let outer = self.context.monitor.restrict(budget);
        let ended = stage(self);
        self.context.monitor.restore(outer);
        match ended {
            Ok(()) | Err(Halt::Stalled | Halt::IterationLimit) if self.incumbent.is_solved() => {
                Err(Halt::Finished)
            }
            Err(Halt::IterationLimit) if self.context.monitor.is_exhausted() => Err(Halt::IterationLimit),
            Err(Halt::Stalled | Halt::IterationLimit | Halt::Refuted) => Ok(()),
            ended => ended,
        }
    }

    /// Principal pivoting, from the earlier answer and then from the start. Returns that answer if it may still help.
    fn pivot_if_small<'r>(&mut self, earlier: Option<&'r Record>) -> Result<Option<&'r Record>, Halt> {
        let (Methods { principal, monotonicity, .. }, functions) =
            (&mut *self.methods, &mut self.context.functions);
        if !principal.takes_turn(functions, earlier.is_some()) {
            return Ok(earlier);
        }
        let is_ready = match earlier {
            Some(earlier) if !principal.adopt(functions, earlier) => return self.pivot_if_small(None),
            Some(_) => true,
            None => principal.take_given(functions),
        };
        // A start may be meant to choose among solutions, and these steps can jump far.
        let is_chosen = earlier.is_some() || functions.layout.start.iter().any(Option::is_some);
        if !is_ready || is_chosen && !principal.has_tableau(functions) && monotonicity.is_doubtful(functions)
        {
            return Ok(earlier);
        }
        let ended = principal.run(self.context, self.incumbent);
        let may_start_cold =
            !self.bounds.has_constraints() && principal.takes_turn(&self.context.functions, false);
        if earlier.is_some() && may_start_cold && matches!(ended, Ok(Ending::Far)) {
            return self.pivot_if_small(None);
        }
        done_or_next(ended.map(|_| self.incumbent.is_solved())).and(Ok(earlier))
    }

    /// A problem that is not monotone may have several solutions, so it stays with the earlier one for longer.
    fn warm_start(&mut self, earlier: Option<&Record>) -> Result<(), Halt> {
        let (Methods { semismooth, monotonicity, .. }, context) = (&mut *self.methods, &mut *self.context);
        if !earlier.is_some_and(|earlier| semismooth.adopt(context, earlier)) {
            return Ok(());
        }
        done_or_next(semismooth.finish_adopted(context, self.incumbent))?;
        if monotonicity.is_doubtful(&context.functions)
            || context.monitor.options().method == Method::Semismooth
        {
            let origin = semismooth.origin().clone();
            self.within(SEMISMOOTH_BUDGET, |this| {
                done_if(this.methods.semismooth.run(this.context, this.incumbent, &origin, FIRST_COURSE)?)
            })?;
        }
        Ok(())
    }

    fn near_start(&mut self) -> Result<(), Halt> {
        let Methods { start, semismooth, .. } = &mut *self.methods;
        if !start.find_given(self.context) {
            return Ok(());
        }
        done_or_next(semismooth.finish_if_near(self.context, self.incumbent, start.point()))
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

    /// Newton's steps go first where they are cheap, and where the map is not monotone. Says whether it seems to be.
    fn newton_from_start(&mut self) -> Result<bool, Halt> {
        // A start that the user gave may be meant to choose among solutions, and these steps can jump far.
        let has_start = self.context.functions.layout.start.iter().any(Option::is_some);
        if !has_start {
            self.active_set_if_dense()?;
        }
        self.methods.start.resume(self.context);
        // Coulomb's law is not monotone, and still the central path leads to its solutions.
        let is_friction_like = self.bounds.has_cones() && !self.context.functions.layout.is_nonconvex();
        let is_monotone = is_friction_like || !self.methods.monotonicity.is_doubtful(&self.context.functions);
        if !is_monotone {
            self.note_origins();
            (0..EARLY_RESTARTS).try_for_each(|_| self.semismooth_restart().map(drop))?;
        } else if has_start {
            self.active_set_if_dense()?;
        }
        self.methods.start.resume(self.context);
        Ok(is_monotone)
    }

    fn active_set_if_dense(&mut self) -> Result<(), Halt> {
        let Methods { start, semismooth, .. } = &mut *self.methods;
        if !self.context.has_cheap_rounds() {
            return Ok(());
        }
        done_or_next(semismooth.finish_point(self.context, self.incumbent, start.point()))
    }

    /// Keeps the user's start as it was given, and as it was moved inside.
    fn note_origins(&mut self) {
        let Methods { start, semismooth, .. } = &mut *self.methods;
        let inside = start.point().clone();
        let given = Start::given(&mut self.context.functions);
        for (origin, point) in [(Origin::Given, given), (Origin::Inside, Some(inside))] {
            if let Some(mut point) = point
                && self.context.scale_at(&mut point)
                && semismooth.take_origin(self.context, &point)
            {
                self.restarts.set(origin, semismooth.origin().clone());
            }
        }
    }

    fn semismooth_restarts(&mut self) -> Result<(), Halt> {
        if self.restarts.is_new() {
            self.note_origins();
            if self.has_ended_on_concavity() {
                self.restarts.expect_saddles();
            } else {
                self.restarts.expect_monotone();
            }
        }
        while self.semismooth_restart()? {}
        Ok(())
    }

    /// A program is taken to be convex, until its best point shows otherwise.
    fn has_ended_on_concavity(&mut self) -> bool {
        let functions = &mut self.context.functions;
        let best = self.incumbent.best().filter(|_| functions.oracle.is_gradient);
        best.and_then(|best| find_wrong_curvature(functions, &[best]))
            .is_some_and(|error| error.kind() == ErrorKind::NotMonotone)
    }

    /// False once there is nothing left to try.
    fn semismooth_restart(&mut self) -> Result<bool, Halt> {
        self.context.monitor.check_limits()?;
        let Some((point, course)) = self.restarts.next(&mut self.context.functions, self.incumbent) else {
            return Ok(false);
        };
        self.within(SEMISMOOTH_BUDGET, |this| {
            done_if(this.methods.semismooth.run(this.context, this.incumbent, &point, course)?)?;
            this.incumbent.polish(&mut this.context.functions)
        })?;
        Ok(true)
    }

    fn interior_attempts(&mut self) -> Result<(), Halt> {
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
        done_if(self.incumbent.offer(&mut context.functions, &point)? <= context.tolerance)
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
                        let residual = self.incumbent.offer(&mut self.context.functions, point)?;
                        next_verdict = Some(mu * self.context.tolerance.cbrt() / residual.min(1.0));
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
        let (Methods { interior, semismooth, .. }, before) = (&mut *self.methods, self.incumbent.residual());
        done_if(semismooth.finish_guess(
            self.context,
            self.incumbent,
            interior.point(),
            interior.guess(),
        )?)?;
        if self.incumbent.residual() < before.min(self.context.tolerance.sqrt()) {
            self.incumbent.polish(&mut self.context.functions)?;
            done_if(self.incumbent.is_solved())?;
        }
        Ok(())
    }

    /// The paper's method from the user's start. As a fallback it takes the very steps that it takes alone.
    fn paper(&mut self, parameters: RalphWright, budget: usize) -> Result<(), Halt> {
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
