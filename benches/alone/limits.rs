//! How closely a time limit is kept, and what it costs to have one.

use std::time::{Duration, Instant};

use ipvi::__private::solve_model;
use ipvi::{Model, Options};
use ipvi_workspace::cases::{Hs43, Obstacle, dense_lcp};

/// The limits are these shares of a whole solve, so that they fall in the set-up, the ordering and a factorization.
const SHARES: [f64; 4] = [0.01, 0.05, 0.2, 0.5];

fn overrun(name: &str, model: &impl Model) {
    let time = |options: Options| {
        let started = Instant::now();
        drop(solve_model(model, &options));
        started.elapsed()
    };
    let whole = time(Options::default());
    let ratios = SHARES.map(|share| {
        let limit = whole.mul_f64(share);
        time(Options::default().time_limit(limit)).div_duration_f64(limit)
    });
    println!("  {name:<28} {whole:>10.2?} {ratios:.2?}");
}

fn cost(name: &str, model: &impl Model) {
    let (ample, none) = (Options::default().time_limit(Duration::from_secs(3600)), Options::default());
    super::compare(name, || solve_model(model, &ample).is_ok(), || solve_model(model, &none).is_ok());
}

pub fn compare() {
    println!("A whole solve, and the time taken against limits of {SHARES:?} of it");
    overrun("obstacle 500", &Obstacle::<f64>::new(500));
    overrun("dense-lcp 3000", &dense_lcp(3000, 1));
    println!("An ample time limit against none");
    cost("hs43", &Hs43::<f64>::default());
    cost("obstacle 100", &Obstacle::<f64>::new(100));
    cost("dense-lcp 1500", &dense_lcp(1500, 1));
}
