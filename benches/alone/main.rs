//! ipvi by itself: `cargo bench [-- SECTION]`. Every ratio compares two things measured in turn.

mod apart;
mod derivatives;
mod growth;
mod limits;
mod network;
mod regression;
mod verdict;
mod warm;

use std::time::{Duration, Instant};

use ipvi::__private::solve_model;
use ipvi::{Model, Options};
use ipvi_workspace::cases::{Circles, Cournot, Hs43, Obstacle, dense_lcp};
use ipvi_workspace::measure::{peak_megabytes, seconds};

const BUDGET: Duration = Duration::from_millis(200);
const SECTIONS: [(&str, fn()); 11] = [
    ("cold", cold),
    ("derivatives", derivatives::compare),
    ("growth", growth::compare),
    ("limits", limits::compare),
    ("network", network::compare),
    ("regression", regression::compare),
    ("warm", warm::compare),
    ("verdict", verdict::compare),
    ("batch", batch),
    ("large", large),
    ("threads", threads),
];

/// Times `first` and `second` in turn, and prints both and the ratio of the first to the second.
fn compare<A, B>(name: &str, mut first: impl FnMut() -> A, mut second: impl FnMut() -> B) {
    let (mut a, mut b) = (f64::INFINITY, f64::INFINITY);
    // Short turns give both the same quiet moments of a shared machine.
    let (started, turn) = (Instant::now(), BUDGET / 10);
    for _ in (0..).take_while(|&round| round < 3 || started.elapsed() < 15 * BUDGET) {
        (a, b) = (a.min(seconds(turn, &mut first)), b.min(seconds(turn, &mut second)));
    }
    println!(
        "  {name:<28} {:>10.2?} {:>10.2?} {:>7.2}×",
        Duration::from_secs_f64(a),
        Duration::from_secs_f64(b),
        a / b
    );
}

fn solved<M: Model>(model: &M, threads: usize) -> usize {
    solve_model(model, &Options::default().threads(threads))
        .expect("every benchmark has a solution")
        .iterations
}

fn cold() {
    fn show<M: Model>(name: &str, model: &M) {
        println!(
            "  {name:<28} {:>10.2?} {:>3} iterations",
            Duration::from_secs_f64(seconds(BUDGET, || solved(model, 1))),
            solved(model, 1)
        );
    }
    println!("Cold solves, with set-up");
    show("circles", &Circles::<f64>::default());
    show("hs43", &Hs43::<f64>::default());
    show("cournot5", &Cournot::<f64>::default());
    [20, 200, 1000].into_iter().for_each(|n| show(&format!("dense-lcp {n}"), &dense_lcp(n, 1)));
    [100, 300].into_iter().for_each(|n| show(&format!("obstacle {n}"), &Obstacle::<f64>::new(n)));
}

fn batch() {
    println!("A batch on one thread against two");
    let models: Vec<_> =
        (0..10_000).map(|k| Cournot { demand: 4000.0 + f64::from(k) / 5.0, ..Cournot::default() }).collect();
    let [one, two] = [1, 2].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads can be started")
    });
    compare(
        "10,000 × cournot5",
        || one.install(|| ipvi::solve_batch(&models)),
        || two.install(|| ipvi::solve_batch(&models)),
    );
}

fn large() {
    println!("With a convection term against without");
    let still = Obstacle::<f64>::new(300);
    let windy = Obstacle { wind: 20.0, ..still.clone() };
    compare("obstacle 300", || solved(&windy, 1), || solved(&still, 1));
    let started = Instant::now();
    let solution = Obstacle::<f64>::new(1000)
        .solve_with(&Options::default().record(true))
        .expect("every benchmark has a solution");
    let (total, factoring) =
        (started.elapsed(), solution.point().timings().unwrap_or_default().factorization);
    println!("The whole solve against its factorizations");
    println!(
        "  {:<28} {total:>10.2?} {factoring:>10.2?} {:>7.2}×",
        "obstacle 1000",
        total.as_secs_f64() / factoring.as_secs_f64()
    );
    println!(
        "  {} iterations, peak memory {:.0} MB",
        solution.iterations,
        peak_megabytes().unwrap_or(f64::NAN)
    );
}

fn threads() {
    fn both<M: Model>(name: &str, model: &M) {
        compare(name, || solved(model, 1), || solved(model, 2));
    }
    println!("One thread against two");
    both("cournot5", &Cournot::<f64>::default());
    both("dense-lcp 200", &dense_lcp(200, 1));
    both("obstacle 100", &Obstacle::<f64>::new(100));
    both("dense-lcp 1000", &dense_lcp(1000, 1));
    both("obstacle 1000", &Obstacle::<f64>::new(1000));
}

fn main() -> std::io::Result<()> {
    if apart::serve(&[&growth::MODELS[..], &network::SOLVES, &network::BUILDS].concat()).is_some() {
        return Ok(());
    }
    let chosen = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    for (name, section) in SECTIONS {
        match &chosen {
            Some(chosen) if chosen == name => section(),
            Some(_) => {}
            // Each in a process of its own, so that its peak memory is its own.
            None => {
                assert!(std::process::Command::new(std::env::current_exe()?).arg(name).status()?.success())
            }
        }
    }
    Ok(())
}
