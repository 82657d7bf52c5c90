//! The scoreboard's problems that are written in Rust. `trials COUNT` prints a line for each known case and
//! planted problem: its set, name, verdict, iterations and seconds.

use std::time::Instant;

use ipvi::Options;
use ipvi_workspace::cases::known::{false_claims, kinks, stalls, wrong_answers};
use ipvi_workspace::planted::{Trial, conic_trial, endless_trial, exchange_trial, flow_trial, trial};
use rayon::prelude::*;

fn line(set: &str, name: &str, solve: impl FnOnce(&Options) -> Trial) -> String {
    let started = Instant::now();
    let trial = solve(&Options::default());
    let seconds = started.elapsed().as_secs_f64();
    format!("{set}\t{name}\t{:?}\t{}\t{seconds}\n", trial.verdict, trial.iterations())
}

fn planted(set: &str, count: u64, trial: fn(u64, &Options) -> Trial) -> String {
    let solve = |seed: u64| line(set, &seed.to_string(), |options| trial(seed, options));
    (0..count).into_par_iter().map(solve).collect()
}

fn main() -> Result<(), std::num::ParseIntError> {
    let count: u64 = std::env::args().nth(1).unwrap_or_default().parse()?;
    let cases = [wrong_answers(), false_claims(), kinks(), stalls()].into_iter().flatten();
    for (number, case) in cases.enumerate() {
        print!("{}", line("cases", &format!("{number} {}", case.name), |options| case.run(options)));
    }
    print!(
        "{}{}",
        planted("planted f64", count, trial::<f64>),
        planted("planted f32", count / 5, trial::<f32>)
    );
    print!(
        "{}{}",
        planted("conic f64", count / 5, conic_trial::<f64>),
        planted("conic f32", count / 25, conic_trial::<f32>)
    );
    print!("{}{}", planted("endless f64", count, endless_trial), planted("flows f64", count, flow_trial));
    print!("{}", planted("exchange f64", count / 25, exchange_trial));
    Ok(())
}
