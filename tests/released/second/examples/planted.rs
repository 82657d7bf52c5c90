//! Solves generated problems with known outcomes, and counts how many come out right.
//!
//! `planted [COUNT] [FIRST_SEED]` solves that many in `f64`, a fifth as many in `f32`, that many each of programs
//! whose solutions have no end and of network flows, and a twenty-fifth as many exchange economies. With a count of 1 it logs the solves.

use std::collections::BTreeMap;
use std::ops::Range;
use std::process::ExitCode;

use ipvi::Options;
use ipvi_released_second::planted::{Trial, Verdict, endless_trial, exchange_trial, flow_trial, trial};
use rayon::prelude::*;

/// Prints the tally, and says whether no result was false.
fn tally(title: &str, seeds: Range<u64>, trial: fn(u64, &Options) -> Trial) -> bool {
    let count = seeds.end - seeds.start;
    let options = Options::default().log(count == 1);
    let solve = |seed: u64| {
        let trial = trial(seed, &options);
        if count == 1 {
            println!("{}", trial.result.as_ref().map_or_else(ToString::to_string, ToString::to_string));
        }
        (seed, trial.verdict, trial.iterations())
    };
    let trials: Vec<_> = seeds.into_par_iter().map(solve).collect();
    let mut verdicts = BTreeMap::<Verdict, Vec<u64>>::new();
    trials.iter().for_each(|&(seed, verdict, _)| verdicts.entry(verdict).or_default().push(seed));
    let mut iterations: Vec<usize> = trials.iter().map(|trial| trial.2).collect();
    iterations.sort_unstable();
    let quantile = |percent: usize| iterations.get(iterations.len() * percent / 100).copied().unwrap_or(0);
    println!("{title}: median {} iterations, 99th percentile {}", quantile(50), quantile(99));
    for (verdict, seeds) in &verdicts {
        let shown = if *verdict == Verdict::Right {
            String::new()
        } else {
            format!(", seeds {:?}", &seeds[..seeds.len().min(10)])
        };
        println!("  {verdict:?}: {} ({:.3}%){shown}", seeds.len(), 100.0 * seeds.len() as f64 / count as f64);
    }
    verdicts.keys().all(|&verdict| verdict <= Verdict::GaveUp)
}

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let argument = |position: usize, default: u64| {
        std::env::args().nth(position).map_or(Ok(default), |word| word.parse())
    };
    let (count, first) = (argument(1, 50_000)?, argument(2, 0)?);
    let double = tally("f64", first..first + count, trial::<f64>);
    let single = tally("f32", first..first + count.div_ceil(5), trial::<f32>);
    let endless = tally("endless", first..first + count, endless_trial);
    let flows = tally("flows", first..first + count, flow_trial);
    let exchange = tally("exchange", first..first + count.div_ceil(25), exchange_trial);
    Ok(if double && single && endless && flows && exchange { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
