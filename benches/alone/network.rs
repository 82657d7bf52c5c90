//! What each way of writing a network costs.

use ipvi::{Model, Solver};
use ipvi_workspace::cases::networks::Ring;

use super::apart::{Job, best_of};
use super::solved;

fn built<M: Model>(model: M) -> usize {
    usize::from(Solver::new(model).is_ok())
}

pub const SOLVES: [Job; 4] = [
    ("set", |arcs| solved(&Ring::new(arcs).with_sets(), 1)),
    ("tuples", |arcs| solved(&Ring::new(arcs).with_tuples(), 1)),
    ("filters", |arcs| solved(&Ring::new(arcs).with_filters(), 1)),
    ("sparse matrix", |arcs| solved(&Ring::new(arcs).with_matrix(), 1)),
];
pub const BUILDS: [Job; 4] = [
    ("build with set", |arcs| built(Ring::new(arcs).with_sets())),
    ("build with tuples", |arcs| built(Ring::new(arcs).with_tuples())),
    ("build with filters", |arcs| built(Ring::new(arcs).with_filters())),
    ("build with a sparse matrix", |arcs| built(Ring::new(arcs).with_matrix())),
];

pub fn compare() {
    println!("100,000 arcs against the form with `set`, each in a new process");
    for (name, _) in &SOLVES[1..] {
        let [own, set] = best_of([(name, 100_000), ("set", 100_000)]);
        println!("{}, {:.2}× the memory", own.against(name, &set), own.megabytes / set.megabytes);
    }
    println!("100,000 arcs against 10,000");
    for (name, _) in BUILDS {
        let [large, small] = best_of([(name, 100_000), (name, 10_000)]);
        println!("{}", large.against(name, &small));
    }
}
