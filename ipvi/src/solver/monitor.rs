//! Limits, the log, the record and the caller's callback.

use std::io::Write;
use std::time::{Duration, Instant};

use super::run::Halt;
use crate::{Iteration, Options, Step};

pub(super) struct Monitor<'a> {
    pub options: &'a Options,
    pub iterations: usize,
    pub limit: usize,
    /// Read only if a limit or the record needs it, since small solves would notice the cost.
    pub started: Option<Instant>,
    pub factoring: Option<Duration>,
    pub history: Vec<Iteration>,
    /// This is the solve of an auxiliary problem.
    pub auxiliary: bool,
    logged: bool,
}

impl<'a> Monitor<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self {
            options,
            iterations: 0,
            limit: options.iteration_limit,
            started: (options.record || options.time_limit.is_some()).then(Instant::now),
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
        (self.iterations, self.factoring) = (auxiliary.iterations, auxiliary.factoring);
        self.history.extend(auxiliary.history);
    }

    pub fn is_watched(&self) -> bool {
        self.options.is_watched()
    }

    pub fn check_limits(&self) -> Result<(), Halt> {
        if self.iterations >= self.limit {
            return Err(Halt::IterationLimit);
        }
        match (self.options.time_limit, self.started) {
            (Some(limit), Some(started)) if started.elapsed() >= limit => Err(Halt::TimeLimit),
            _ => Ok(()),
        }
    }

    #[inline]
    pub fn report(&mut self, iteration: Iteration) -> Result<(), Halt> {
        if self.is_watched() && !(self.auxiliary && iteration.step == Step::Start) {
            self.publish(iteration)
        } else {
            Ok(())
        }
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
