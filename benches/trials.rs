//! The scoreboard's problems that are written in Rust.
//!
//! `trials COUNT [FIRST_SEED] [SET_PREFIX]` prints a line for each known case and planted problem: its set, name,
//! verdict, iterations and seconds. `trials --show SET SEED` logs the solve of one, and describes it.

use std::error::Error;
use std::time::Instant;

use ipvi::{Options, Real};
use ipvi_workspace::cases::known::{Case, false_claims, kinks, stalls, wrong_answers};
use ipvi_workspace::law::{law_report, law_trial};
use ipvi_workspace::planted::{
    Conic, Limits, Network, Trial, conic_trial, endless_problem, endless_trial, exchange_problem,
    exchange_trial, flow_trial, problem, trial,
};
use rayon::prelude::*;

const USAGE: &str = "usage: trials COUNT [FIRST_SEED] [SET_PREFIX], or trials --show SET SEED";
const CASES: &str = "cases";

struct Set {
    name: &'static str,
    /// It has the count over this many problems.
    divisor: u64,
    trial: fn(u64, &Options) -> Trial,
    describe: fn(u64) -> String,
}

const SETS: [Set; 9] = [
    Set { name: "planted f64", divisor: 1, trial: trial::<f64>, describe: problem::<f64> },
    Set { name: "planted f32", divisor: 5, trial: trial::<f32>, describe: problem::<f32> },
    Set { name: "conic f64", divisor: 5, trial: conic_trial::<f64>, describe: conic_problem::<f64> },
    Set { name: "conic f32", divisor: 25, trial: conic_trial::<f32>, describe: conic_problem::<f32> },
    Set { name: "endless f64", divisor: 1, trial: endless_trial, describe: endless_problem },
    Set { name: "flows f64", divisor: 1, trial: flow_trial, describe: flow_problem },
    Set { name: "exchange f64", divisor: 25, trial: exchange_trial, describe: exchange_problem },
    Set { name: "law f64", divisor: 1, trial: law_trial::<f64>, describe: law_problem::<f64> },
    Set { name: "law f32", divisor: 1, trial: law_trial::<f32>, describe: law_problem::<f32> },
];

fn conic_problem<T: Real>(seed: u64) -> String {
    format!("{:?}", Conic::new(seed, Limits::of::<T>()))
}

fn flow_problem(seed: u64) -> String {
    let network = Network::new(seed);
    format!("{network:?}\ntruth: {:?}", network.truth())
}

fn law_problem<T: Real>(seed: u64) -> String {
    law_report::<T>(seed, &Options::default()).to_string()
}

fn cases() -> impl Iterator<Item = Case> {
    [wrong_answers(), false_claims(), kinks(), stalls()].into_iter().flatten()
}

fn line(set: &str, name: &str, solve: impl FnOnce(&Options) -> Trial) -> String {
    let started = Instant::now();
    let trial = solve(&Options::default());
    let seconds = started.elapsed().as_secs_f64();
    format!("{set}\t{name}\t{:?}\t{}\t{seconds}\n", trial.verdict, trial.iterations())
}

fn list(count: u64, first: u64, prefix: &str) {
    if CASES.starts_with(prefix) {
        for (number, case) in cases().enumerate() {
            print!("{}", line(CASES, &format!("{number} {}", case.name), |options| case.run(options)));
        }
    }
    for set in SETS.iter().filter(|set| set.name.starts_with(prefix)) {
        let solve = |seed: u64| line(set.name, &seed.to_string(), |options| (set.trial)(seed, options));
        print!("{}", (first..first + count / set.divisor).into_par_iter().map(solve).collect::<String>());
    }
}

fn show(name: &str, seed: u64) -> Result<(), Box<dyn Error>> {
    let options = Options::default().log(true);
    let (trial, description) = if name == CASES {
        let case = cases().nth(seed.try_into()?).ok_or(format!("there is no case {seed}"))?;
        (case.run(&options), format!("{}\ntruth: {}", case.name, case.truth()))
    } else {
        let set = SETS.iter().find(|set| set.name == name).ok_or(format!("there is no set `{name}`"))?;
        ((set.trial)(seed, &options), (set.describe)(seed))
    };
    println!("{description}");
    match &trial.result {
        Ok(point) => println!("result: Ok in {point}"),
        Err(error) => println!("result: {error:?}"),
    }
    println!("verdict: {:?}", trial.verdict);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--show", set, seed] => show(set, seed.parse()?)?,
        [count] => list(count.parse()?, 0, ""),
        [count, first] => list(count.parse()?, first.parse()?, ""),
        [count, first, prefix] => list(count.parse()?, first.parse()?, prefix),
        _ => return Err(USAGE.into()),
    }
    Ok(())
}
