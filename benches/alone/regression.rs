//! Models that are mostly data, against Newton's method written by hand on nalgebra.

use ipvi::__private::solve_model;
use ipvi::Model;
use ipvi::nalgebra::DVector;
use ipvi_workspace::cases::assert_close;
use ipvi_workspace::cases::regression::{Logistic, Nonnegative, Poisson};

fn race<M: Model>(name: &str, model: &M, by_hand: impl Fn(&M) -> DVector<f64>) {
    let solve = || solve_model(model, &ipvi::Options::default()).expect("every benchmark has a solution");
    assert_close(solve().point().values(), by_hand(model).as_slice(), 1e-8);
    super::compare(name, solve, || by_hand(model));
}

pub fn compare() {
    println!("With set-up, against hand-written code");
    for rows in [5_000, 50_000] {
        race(&format!("logistic {rows} × 50"), &Logistic::sample(rows, 50), Logistic::by_hand);
        race(&format!("Poisson {rows} × 50"), &Poisson::sample(rows, 50), Poisson::by_hand);
        race(&format!("nonnegative {rows} × 50"), &Nonnegative::sample(rows, 50), Nonnegative::by_hand);
    }
}
