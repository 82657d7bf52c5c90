//! Which method runs when.

mod attempts;

use super::context::Context;
use super::diagnosis::{Diagnosis, Monotonicity, find_wrong_curvature, non_finite};
use super::incumbent::Incumbent;
use super::interior::PredictorCorrector;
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
        let halt = ended.err().unwrap_or(Halt::Stalled);
        let latest = self.methods.semismooth.take_latest();
        if let Some(latest) =
            latest.filter(|_| matches!(halt, Halt::IterationLimit | Halt::TimeLimit | Halt::Stopped))
        {
            self.incumbent.consider(&mut self.context.functions, latest);
        }
        self.set_presolved(None);
        self.consider_starts(earlier);
        self.incumbent.undo_drift(&mut self.context.functions);
        (halt, self.trail)
    }

    /// A solve that ends before it has reached any point shows where it began.
    fn consider_starts(&mut self, earlier: Option<&Record>) {
        let functions = &mut self.context.functions;
        if self.incumbent.best().is_some() {
            return;
        }
        let mut point = Sample::default();
        if earlier.is_some_and(|earlier| earlier.recall(functions, &mut point, &mut Vec::new())) {
            self.incumbent.consider(functions, &point);
        }
        let given = functions.blank_start();
        for point in self.trail.points.last().into_iter().chain([&given]) {
            if self.incumbent.best().is_none() {
                self.incumbent.consider(functions, point);
            }
        }
        if self.trail.points.is_empty() {
            self.trail.points.push(given);
        }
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
