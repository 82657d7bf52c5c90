//! How far outside its domain a function was called.
//!
//! A term is opaque, and may be the user's own function. So the built-in functions leave a note when an
//! argument is out of range, on a path that a solve inside the domain never takes.

use std::cell::Cell;

thread_local! {
    static FIRST_BREACH: Cell<Option<Breach>> = const { Cell::new(None) };
}

#[derive(Clone, Copy)]
pub(super) struct Breach {
    pub function: &'static str,
    /// What should have been positive.
    pub margin: f64,
}

/// Leaves a note unless `margin` is positive.
#[inline]
pub(super) fn require_positive(function: &'static str, margin: f64) {
    #[cold]
    fn note(breach: Breach) {
        FIRST_BREACH.set(FIRST_BREACH.get().or(Some(breach)));
    }
    if margin <= 0.0 {
        note(Breach { function, margin });
    }
}

/// The first argument that is out of range during `work`.
pub(super) fn first_breach(work: impl FnOnce()) -> Option<Breach> {
    FIRST_BREACH.set(None);
    work();
    FIRST_BREACH.take()
}
