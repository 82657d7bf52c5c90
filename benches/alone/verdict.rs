//! What the verdict and the searches for a better point cost in a control loop.

use std::time::{Duration, Instant};

use ipvi::{Options, Solver};
use ipvi_workspace::cases::cars::{Cars, Guess};
use ipvi_workspace::cases::control::{CartPole, Linear};
use ipvi_workspace::cases::stepping::Stepping;

/// Each step keeps its fastest run, which a shared machine has disturbed least.
const RUNS: usize = 3;

/// The time of each warm solve, and the part of it that went to the verdict.
fn closed_loop<M: Stepping>(first: &M, steps: usize) -> Vec<(Duration, Duration)> {
    let options = Options::default().record(true);
    let mut solver = Solver::with_options(first.clone(), options).expect("the data are valid");
    let mut timed = |step: usize| {
        let started = Instant::now();
        let solution = solver.solve().expect("every benchmark has a solution");
        let whole = started.elapsed();
        solver.model_mut().advance(&solution, step);
        (whole, solution.point().timings().expect("the solve was recorded").verdict)
    };
    // The first solve is cold.
    timed(0);
    (1..=steps).map(timed).collect()
}

fn show<M: Stepping>(name: &str, first: &M, steps: usize) {
    let runs: Vec<_> = (0..RUNS).map(|_| closed_loop(first, steps)).collect();
    let mut times: Vec<_> = (0..steps).filter_map(|step| runs.iter().map(|run| run[step]).min()).collect();
    times.sort();
    let sum = (times.iter().map(|time| time.0).sum(), times.iter().map(|time| time.1).sum());
    for (title, (whole, verdict)) in
        [(format!("{steps} steps"), sum), ("median step".to_owned(), times[steps / 2])]
    {
        let share = 100.0 * verdict.div_duration_f64(whole);
        println!("  {:<28} {whole:>10.2?} {verdict:>10.2?} {share:>7.1}%", format!("{name}, {title}"));
    }
}

pub fn compare() {
    println!("Warm solves in a closed loop, and their verdicts and searches");
    show("cars", &Cars::seeded(2, Guess::Coasting), 30);
    show("cart-pole", &CartPole::default(), 100);
    show("linear", &Linear::masses(), 200);
}
