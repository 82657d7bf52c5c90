//! Solves generated problems with known outcomes, and counts how many come out right.
//!
//! `planted [COUNT] [FIRST_SEED]`. With a count of 1 it logs that solve.

use std::collections::BTreeMap;
use std::process::ExitCode;

use ipvi::{Options, Real};
use ipvi_released::planted::{Planted, Recipe, Verdict};

/// Prints the tally, and says whether no result was false.
fn tally<T: Real>(title: &str, recipe: Recipe, seeds: std::ops::Range<u64>, tolerance: f64) -> bool {
    let (count, options) = (seeds.end - seeds.start, Options::default().log(seeds.end - seeds.start == 1));
    let (mut verdicts, mut iterations) = (BTreeMap::<Verdict, Vec<u64>>::new(), Vec::new());
    for seed in seeds {
        let planted = Planted::new(seed, recipe);
        let result = planted.solve::<T>(&options);
        iterations.extend(result.as_ref().map(|solution| solution.iterations));
        verdicts.entry(planted.judge(&result, tolerance)).or_default().push(seed);
    }
    iterations.sort_unstable();
    let quantile = |percent: usize| iterations.get(iterations.len() * percent / 100).copied().unwrap_or(0);
    println!("{title}: median {} iterations, 99th percentile {}", quantile(50), quantile(99));
    for (verdict, seeds) in &verdicts {
        let shown = if *verdict == Verdict::Right {
            String::new()
        } else {
            format!(", seeds {:?}", &seeds[..seeds.len().min(10)])
        };
        println!("  {verdict:?}: {} ({:.2}%){shown}", seeds.len(), 100.0 * seeds.len() as f64 / count as f64);
    }
    verdicts.keys().all(|&verdict| verdict <= Verdict::GaveUp)
}

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let argument = |position: usize, default: u64| {
        std::env::args().nth(position).map_or(Ok(default), |word| word.parse())
    };
    let (count, first) = (argument(1, 10_000)?, argument(2, 0)?);
    let double = tally::<f64>("f64, scales from 1e-6 to 1e6", Recipe::Anything, first..first + count, 1e-6);
    let single = tally::<f32>("f32, well scaled", Recipe::WellScaled, first..first + count, 1e-2);
    Ok(if double && single { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
