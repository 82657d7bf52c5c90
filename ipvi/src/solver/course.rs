//! What the default method remembers from one iteration to the next.

use super::run::Taken;

/// The number of steps in which Ω may be redrawn.
const RELAXED_STEPS: usize = 200;
/// The merit must halve within this many steps.
const WINDOW: usize = 8;
/// The bounds on the restraint of a nonlinear step.
const RESTRAINTS: (f64, f64) = (0.03, 100.0);
/// After the k-th try of the active set, the next waits until the merit has fallen by e^(k · this).
const FINISH_WAIT: f64 = 3.0;

pub(super) struct Course {
    pub steps: usize,
    pub last_length: f64,
    /// The longest step along the last affine direction.
    pub affine_length: f64,
    /// The work of the stationarity residual and of the constraints' residual along that direction, over μ.
    pub pressures: [f64; 2],
    /// How many of the latest steps were shorter than ½, and than ⅒.
    pub short_steps: [usize; 2],
    /// How strongly each variable is held within its own size.
    restraint: f64,
    /// The share of the restraint that is applied.
    tightness: f64,
    pub follows_units: bool,
    /// There is no need to look for a proof that the problem has no solution.
    pub diagnosed: bool,
    /// The multipliers have been dropped once for being too large.
    pub has_shed: bool,
    pub recoveries: usize,
    pub last_recovery: usize,
    /// How often μ has been raised since the last recovery.
    pub raises: usize,
    /// The logarithm of the merit's fall over all steps, and what it was at each step of the window.
    progress: f64,
    window: [f64; WINDOW],
    finish_after: f64,
    finishes: u32,
    tried_at_floor: bool,
}

impl Course {
    pub fn new(diagnosed: bool, follows_units: bool) -> Self {
        Self {
            steps: 0,
            last_length: 1.0,
            affine_length: 0.0,
            pressures: [0.0; 2],
            short_steps: [0; 2],
            restraint: RESTRAINTS.0,
            tightness: 1.0,
            follows_units,
            diagnosed,
            has_shed: false,
            recoveries: 0,
            last_recovery: 0,
            raises: 0,
            progress: 0.0,
            window: [f64::NEG_INFINITY; WINDOW],
            finish_after: 0.0,
            finishes: 0,
            tried_at_floor: false,
        }
    }

    pub fn is_relaxed(&self) -> bool {
        self.steps < RELAXED_STEPS
    }

    pub fn restraint(&self) -> f64 {
        self.restraint * self.tightness
    }

    /// Notes whether the affine step is `modest`: no longer than z itself. Where curved constraints limit
    /// the steps, the restraint then lets go, since it holds back the joint motion of a chain or a mesh.
    pub fn note_prediction(&mut self, modest: bool) {
        // Every third restart goes without, in case the restraint was what went wrong.
        let loosen = modest || self.recoveries % 3 == 1;
        self.tightness = (self.tightness * if loosen { 0.1 } else { 100.0 }).clamp(1e-12, 1.0);
    }

    pub fn pressure(&self) -> f64 {
        self.pressures[0] + self.pressures[1]
    }

    /// Notes a step that divided the merit by `fall`.
    pub fn note(&mut self, taken: Taken, fall: f64) {
        self.window[self.steps % WINDOW] = self.progress;
        self.progress += fall.min(1e30).ln();
        for (count, limit) in self.short_steps.iter_mut().zip([0.5, 0.1]) {
            *count = if taken.alpha < limit { *count + 1 } else { 0 };
        }
        if taken.kept < 0.2 {
            self.restraint = (3.0 * self.restraint).clamp(1.0, RESTRAINTS.1);
        } else if taken.kept > 0.9 {
            self.restraint = (0.8 * self.restraint).max(RESTRAINTS.0);
        }
        (self.steps, self.last_length) = (self.steps + 1, taken.alpha);
    }

    pub fn is_slow(&self) -> bool {
        self.progress - self.window[self.steps % WINDOW] < std::f64::consts::LN_2
    }

    /// Whether the merit has been halving at every step.
    pub fn is_swift(&self) -> bool {
        self.progress - self.window[self.steps % WINDOW] > WINDOW as f64 * std::f64::consts::LN_2
    }

    /// Whether the merit has fallen by about the range of the default tolerance.
    pub fn has_come_far(&self) -> bool {
        self.progress > 25.0
    }

    /// Judges progress from here on.
    pub fn open_window(&mut self) {
        self.window = [f64::NEG_INFINITY; WINDOW];
    }

    /// Forgets the path that led here, but not how long it was.
    pub fn restart(&mut self) {
        let Self { steps, diagnosed, has_shed, recoveries, last_recovery, .. } = *self;
        // Both a tight and a loose restraint can be what went wrong.
        let restraint = if recoveries % 2 == 1 { 1.0 } else { RESTRAINTS.0 };
        *self = Self {
            steps,
            has_shed,
            recoveries,
            last_recovery,
            restraint,
            ..Self::new(diagnosed, self.follows_units)
        };
    }

    /// Whether to try the active set again. Once μ is `at_floor`, waiting gains nothing.
    pub fn may_finish(&mut self, at_floor: bool) -> bool {
        self.progress >= self.finish_after || (at_floor && !std::mem::replace(&mut self.tried_at_floor, true))
    }

    pub fn note_finish(&mut self) {
        self.finishes += 1;
        self.finish_after = self.progress + FINISH_WAIT * f64::from(self.finishes);
    }
}
