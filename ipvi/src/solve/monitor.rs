//! Limits, the log, the record and the caller's callback.

use std::io::Write;
use std::time::{Duration, Instant};

use crate::linalg::budget;
use crate::problem::oracle::timed;
use crate::{Error, ErrorKind, Iteration, Options, Step, Timings};

/// Why a solve ends. Whether it has a solution to show is for the incumbent to say.
pub(crate) enum Halt {
    /// There is nothing left to gain.
    Finished,
    IterationLimit,
    TimeLimit,
    Stopped,
    Stalled,
    /// A method has reached a point that only looks like a solution. Another may find a true one.
    Refuted,
    /// The cause is known.
    Diagnosed(Error),
}

pub(crate) struct Monitor<'a> {
    options: &'a Options,
    iterations: usize,
    limit: usize,
    /// Read only if the record needs it, since small solves would notice the cost.
    started: Option<Instant>,
    factoring: Option<Duration>,
    history: Vec<Iteration>,
    /// This is the solve of an auxiliary problem.
    auxiliary: bool,
    logged: bool,
}

impl<'a> Monitor<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            iterations: 0,
            limit: options.iteration_limit,
            started: options.record.then(Instant::now),
            factoring: options.record.then_some(Duration::ZERO),
            history: Vec::new(),
            auxiliary: false,
            logged: false,
        }
    }

    /// A monitor that goes on counting, for at most `budget` iterations of an auxiliary problem.
    pub fn for_auxiliary(&self, budget: usize) -> Self {
        Self {
            limit: self.limit.min(self.iterations + budget),
            history: Vec::new(),
            auxiliary: true,
            ..*self
        }
    }

    /// Takes over what an auxiliary solve has counted.
    pub fn absorb(&mut self, auxiliary: Monitor<'_>) {
        (self.iterations, self.factoring, self.logged) =
            (auxiliary.iterations, auxiliary.factoring, auxiliary.logged);
        self.history.extend(auxiliary.history);
    }

    pub fn options(&self) -> &'a Options {
        self.options
    }

    pub fn iterations(&self) -> usize {
        self.iterations
    }

    pub fn is_watched(&self) -> bool {
        self.options.is_watched()
    }

    /// Allows at most `budget` more iterations. Returns the limit before, to [`restore`](Self::restore).
    pub fn restrict(&mut self, budget: usize) -> usize {
        let limit = self.limit.min(self.iterations.saturating_add(budget));
        std::mem::replace(&mut self.limit, limit)
    }

    pub fn restore(&mut self, limit: usize) {
        self.limit = limit;
    }

    /// Whether the caller's own limit on the iterations has been reached.
    pub fn is_exhausted(&self) -> bool {
        self.iterations >= self.options.iteration_limit
    }

    pub fn check_limits(&self) -> Result<(), Halt> {
        if let Some(error) = budget::shortage() {
            return Err(if error.kind() == ErrorKind::TimeLimit {
                Halt::TimeLimit
            } else {
                Halt::Diagnosed(error)
            });
        }
        if self.iterations >= self.limit {
            return Err(Halt::IterationLimit);
        }
        self.check_time()
    }

    pub fn check_time(&self) -> Result<(), Halt> {
        if budget::is_late() { Err(Halt::TimeLimit) } else { Ok(()) }
    }

    #[inline]
    pub fn time_factoring(&mut self, factor: impl FnOnce()) {
        timed(&mut self.factoring, factor);
    }

    /// Counts an iteration, unless it is a start, and shows it to whoever is watching.
    #[inline]
    pub fn report(&mut self, iteration: Iteration) -> Result<(), Halt> {
        let is_start = iteration.step == Step::Start;
        self.iterations += usize::from(!is_start);
        if self.is_watched() && !(self.auxiliary && is_start) { self.publish(iteration) } else { Ok(()) }
    }

    /// The record, given the time spent in the problem's functions and in the verdict.
    pub fn take_record(
        &mut self,
        derivatives: Option<Duration>,
        verdict: Option<Duration>,
    ) -> (Vec<Iteration>, Option<Timings>) {
        let timings = self.started.zip(derivatives).zip(self.factoring).map(
            |((started, derivatives), factorization)| Timings {
                total: started.elapsed(),
                derivatives,
                factorization,
                verdict: verdict.unwrap_or_default(),
            },
        );
        (std::mem::take(&mut self.history), timings)
    }

    fn publish(&mut self, mut iteration: Iteration) -> Result<(), Halt> {
        iteration.number = self.iterations;
        if self.auxiliary {
            iteration.step = Step::Diagnosis;
        }
        if self.options.record {
            self.history.push(iteration);
        }
        if self.options.log {
            // A closed stream is no reason to fail a solve.
            if !std::mem::replace(&mut self.logged, true) {
                let _ = writeln!(std::io::stderr(), "{}", Iteration::HEADER);
            }
            let _ = writeln!(std::io::stderr(), "{iteration}");
        }
        match &self.options.callback {
            Some(callback) if callback(&iteration).is_break() => Err(Halt::Stopped),
            _ => Ok(()),
        }
    }
}
