//! Small and scalable models.

mod answers;
pub mod cars;
pub mod cones;
pub mod contact;
pub mod control;
pub mod games;
pub mod kinked;
pub mod known;
mod markets;
pub mod networks;
// Expansions must pass the pedantic lints in a user's crate.
#[warn(clippy::pedantic)]
mod hard;
#[warn(clippy::pedantic)]
mod reference;
pub mod regression;
mod scalable;
pub mod stepping;
mod traps;
pub mod verdict;

pub use answers::*;
pub use hard::*;
pub use reference::*;
pub use scalable::*;
pub use traps::Singular;

/// The largest difference between two lists of the same length, or NaN if they hold one.
pub fn distance<T: Copy + Into<f64>>(found: &[T], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let differences = found.iter().zip(expected).map(|(&found, expected)| (found.into() - expected).abs());
    differences.fold(
        0.0,
        |largest, difference| if difference > largest || difference.is_nan() { difference } else { largest },
    )
}

/// Panics unless the lists agree to `tolerance`.
#[track_caller]
pub fn assert_close<T: Copy + Into<f64> + std::fmt::Debug>(found: &[T], expected: &[f64], tolerance: f64) {
    assert!(distance(found, expected) <= tolerance, "{found:?} is not within {tolerance:e} of {expected:?}");
}
