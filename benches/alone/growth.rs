//! How time and memory grow with a model that has a long shared sum.

use ipvi_workspace::cases::kinked::{Overtime, SharedFine};
use ipvi_workspace::cases::{LogSumExp, large_cournot, large_cournot_game};

use super::apart::{Job, best_of};
use super::solved;

pub const MODELS: [Job; 5] = [
    ("Cournot with map", |n| solved(&large_cournot(n), 1)),
    ("Cournot with players", |n| solved(&large_cournot_game(n), 1)),
    ("players with kinks", |n| solved(&Overtime::<f64>::new(n), 1)),
    ("kinks in a shared sum", |n| solved(&SharedFine::<f64>::new(n), 1)),
    ("log-sum-exp", |n| solved(&LogSumExp::<f64>::new(n), 1)),
];

pub fn compare() {
    println!("100,000 variables against 10,000, each in a new process");
    for (name, _) in MODELS {
        let [large, small] = best_of([(name, 100_000), (name, 10_000)]);
        println!("{}, {:.0} MB", large.against(name, &small), large.megabytes);
    }
    // In a loop the smaller model finds its memory mapped and cached, and the larger does not.
    println!("The same, solved over and over in one process");
    for (name, solve) in MODELS {
        super::compare(name, || solve(100_000), || solve(10_000));
    }
}
