//! The library, tested through its public interface. One executable, since each takes long to link.

mod applied;
mod batch;
mod cones;
mod control;
mod data;
mod dense;
mod dependent;
mod derivatives;
mod failures;
mod games;
mod hard;
mod judge;
mod kinks;
mod known;
mod language;
mod law;
mod let_down;
mod limits;
mod names;
mod outcomes;
mod patches;
mod planted;
mod presolve;
mod reference;
mod repeat;
mod report;
mod semismooth;
mod sensitivity;
mod shared_kinks;
mod small;
mod stored;
mod structure;
mod theorem;

use ipvi::{Error, ErrorKind};

/// Panics unless `result` failed with `kind` and a message that holds all of `words`.
#[track_caller]
fn assert_fails<T>(result: Result<T, Error>, kind: ErrorKind, words: &[&str]) -> Error {
    let Err(error) = result else { panic!("expected {kind:?}, but it succeeded") };
    assert_eq!(error.kind(), kind, "{error}");
    assert!(words.iter().all(|word| error.to_string().contains(word)), "\"{error}\" lacks one of {words:?}");
    error
}

/// Panics unless the solver ran out of steps or of progress, and so claims nothing.
#[track_caller]
fn assert_gives_up(error: &Error) {
    assert!(matches!(error.kind(), ErrorKind::Stalled | ErrorKind::IterationLimit), "{error:?}");
}
