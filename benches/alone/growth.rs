//! How time and memory grow with a model that has a long shared sum.

use std::process::Command;
use std::time::{Duration, Instant};

use ipvi_workspace::cases::{LogSumExp, large_cournot, large_cournot_game};
use ipvi_workspace::measure::peak_megabytes;

use super::solved;

type Solve = fn(usize) -> usize;

const MODELS: [(&str, Solve); 3] = [
    ("Cournot with map", |n| solved(&large_cournot(n), 1)),
    ("Cournot with players", |n| solved(&large_cournot_game(n), 1)),
    ("log-sum-exp", |n| solved(&LogSumExp::<f64>::new(n), 1)),
];
const ONE_SOLVE: &str = "--one-solve";

/// If this process was started for one solve, prints that solve's seconds and megabytes.
pub fn serve() -> bool {
    let arguments: Vec<usize> =
        std::env::args().skip_while(|word| word != ONE_SOLVE).filter_map(|word| word.parse().ok()).collect();
    let &[model, size] = &arguments[..] else { return false };
    let started = Instant::now();
    MODELS[model].1(size);
    println!("{} {}", started.elapsed().as_secs_f64(), peak_megabytes().unwrap_or(f64::NAN));
    true
}

fn in_new_process(model: usize, size: usize) -> Option<(f64, f64)> {
    let mut command = Command::new(std::env::current_exe().ok()?);
    let output = command.args([ONE_SOLVE, &model.to_string(), &size.to_string()]).output().ok()?;
    let (seconds, megabytes) = std::str::from_utf8(&output.stdout).ok()?.trim().split_once(' ')?;
    Some((seconds.parse().ok()?, megabytes.parse().ok()?))
}

pub fn compare() {
    println!("100,000 variables against 10,000, each in a new process");
    for (model, (name, _)) in MODELS.iter().enumerate() {
        let run = |size| in_new_process(model, size).expect("every benchmark has a solution");
        let runs: Vec<_> = (0..7).map(|_| [run(100_000), run(10_000)]).collect();
        let [large, small] = [0, 1].map(|at| runs.iter().map(|run| run[at].0).fold(f64::INFINITY, f64::min));
        let (ratio, memory) = (large / small, runs[0][0].1);
        let [large, small] = [large, small].map(Duration::from_secs_f64);
        println!("  {name:<28} {large:>10.2?} {small:>10.2?} {ratio:>7.2}×, {memory:.0} MB");
    }
    // In a loop the smaller model finds its memory mapped and cached, and the larger does not.
    println!("The same, solved over and over in one process");
    for (name, solve) in MODELS {
        super::compare(name, || solve(100_000), || solve(10_000));
    }
}
