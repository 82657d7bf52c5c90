//! The law that a model means the same in any units, as a property test.
//!
//! A [`Family`] gives its [`Outline`], from which a seed draws a [`Restatement`]. The family solves that, and judges
//! the [`Answer`] in its own terms. A hand-written [`ipvi::Problem`] is restated by [`solve_restated`], and a `vi!`
//! model through its data. To add a family, implement the trait and give it a line in [`law_report`].

mod allowance;
mod curves;
mod family;
mod firms;
mod fits;
mod newton;
mod published;
mod report;
mod restated;
mod restatement;

pub use family::{Family, Outline};
use ipvi::{Options, Real};
pub use report::Report;
pub use restated::{layout_of, solve_restated};
pub use restatement::{Answer, Restatement};

use crate::planted::dice::Dice;
use crate::planted::{Awkward, Conic, Limits, Network, Planted, Recipe, Trial};

/// Solves a restatement of problem number `seed`.
pub fn law_report<T: Real>(seed: u64, options: &Options) -> Report {
    // The planted sets use the seed itself, so this gives other problems than theirs.
    let own = Dice::new(seed).whole(0..usize::MAX) as u64;
    let limits = Limits::of::<T>();
    match seed % 16 {
        0..=2 => Report::new::<T>(Planted::new(own, Recipe::WellScaled), seed, options),
        3..=5 => Report::new::<T>(Awkward::new(own, limits), seed, options),
        6 | 7 => Report::new::<T>(Conic::new(own, limits).plain(), seed, options),
        8 => Report::new::<T>(Network::new(own).plain(), seed, options),
        9 => Report::new::<T>(published::Published::new(own), seed, options),
        10 => Report::new::<T>(firms::Oligopoly::new(own), seed, options),
        11..=13 => Report::new::<T>(fits::Fit::new(own), seed, options),
        _ => Report::new::<T>(curves::Curve::new(own), seed, options),
    }
}

/// What became of problem number `seed`.
pub fn law_trial<T: Real>(seed: u64, options: &Options) -> Trial {
    law_report::<T>(seed, options).trial
}
