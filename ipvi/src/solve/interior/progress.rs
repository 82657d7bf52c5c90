//! When the predictor-corrector method hands control back.

use std::f64::consts::LN_2;

use super::iterate::Measures;

/// The merit must halve within this many steps.
const WINDOW: usize = 8;
/// A guess of the active set that has settled is tried below this merit.
const SETTLED_BELOW: f64 = 1e-3;
/// With bounds alone a few wrong guesses are soon put right, so this share of the sides may still change.
const WRONG_GUESSES: f64 = 0.03;
/// A guess made from a shorter step says little.
const TELLING_STEP: f64 = 0.5;
/// After the k-th guess, the next waits until the merit has fallen by e^(k · this), or μ has: the residuals may be
/// down to their rounding while the indicator still learns.
const GUESS_WAIT: f64 = 3.0;
/// The iterate itself may be a solution once its merit is within this factor of the tolerance, or, since
/// units that follow the iterates can hide it, has fallen by e to this power.
const CONVERGED: f64 = 100.0;
const CONVERGED_FALL: f64 = 25.0;
/// This many short steps in a row are a crawl.
const CRAWL: usize = 3;
/// A step that surely lowers the barrier function counts as this much progress, whatever the residuals do.
pub(super) const DESCENT_FALL: f64 = 1.2;

/// Why the method has paused. It can go on after any of these but the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pause {
    /// The active set is worth a try.
    Guessed,
    /// The iterate may be a solution; `guessed` says whether the active set is worth a try too.
    Converged { guessed: bool },
    /// It may be that there is no solution.
    Diverging,
    /// The merit has stopped falling.
    Slow,
    /// There is no step.
    Stuck,
}

/// What one step did.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    pub alpha: f64,
    pub is_short: bool,
    /// The factor by which it cut the merit.
    pub fall: f64,
    /// The share of the sides that it guessed differently.
    pub changed: f64,
}

#[derive(Default)]
pub(super) struct Progress {
    steps: usize,
    last_length: f64,
    short_steps: usize,
    changed: f64,
    /// The logarithm of the merit's fall over all steps, and what it was at each step of the window.
    fall: f64,
    window: [f64; WINDOW],
    guesses: u32,
    next_guess: f64,
    next_guess_mu: f64,
}

impl Progress {
    pub fn new() -> Self {
        Self { last_length: 1.0, window: [f64::NEG_INFINITY; WINDOW], ..Self::default() }
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    pub fn note(&mut self, stride: Stride) {
        // The first step may have to climb far before the rest can descend.
        if self.steps > 0 {
            self.window[self.steps % WINDOW] = self.fall;
        }
        self.fall += stride.fall.min(f64::MAX).ln();
        self.short_steps = if stride.is_short { self.short_steps + 1 } else { 0 };
        (self.steps, self.last_length, self.changed) = (self.steps + 1, stride.alpha, stride.changed);
    }

    /// Whether the steps crawl. Asking starts the count again if they do.
    pub fn take_crawl(&mut self) -> bool {
        let crawls = self.short_steps >= CRAWL;
        self.short_steps = if crawls { 0 } else { self.short_steps };
        crawls
    }

    /// Judges progress from here on.
    pub fn open_window(&mut self) {
        self.window = [f64::NEG_INFINITY; WINDOW];
    }

    /// The pause that the steps so far call for.
    pub fn pause(&mut self, measures: Measures, has_constraints: bool, tolerance: f64) -> Option<Pause> {
        if self.fall - self.window[self.steps % WINDOW] < LN_2 {
            self.open_window();
            return Some(Pause::Slow);
        }
        let converged = measures.merit() <= CONVERGED * tolerance || self.fall > CONVERGED_FALL;
        let settled = if has_constraints {
            self.changed == 0.0 && measures.merit() < SETTLED_BELOW
        } else {
            self.changed <= WRONG_GUESSES && measures.merit() < 1.0
        };
        let settled = settled && (measures.mu > 0.0 || measures.merit() < SETTLED_BELOW);
        let guessed = (settled || measures.merit() < tolerance)
            && self.last_length > TELLING_STEP
            && (self.fall >= self.next_guess || measures.mu < self.next_guess_mu);
        if guessed {
            self.guesses += 1;
            let wait = GUESS_WAIT * f64::from(self.guesses);
            (self.next_guess, self.next_guess_mu) = (self.fall + wait, measures.mu / wait.exp());
        }
        if converged { Some(Pause::Converged { guessed }) } else { guessed.then_some(Pause::Guessed) }
    }
}
