//! Problems on which the printed method crawls or stalls, with the default options.

use ipvi::__private::solve_model;
use ipvi::{ErrorKind, Model, Options};
use ipvi_workspace::cases::*;

use crate::assert_fails;

const MOST_ITERATIONS: usize = 40;

#[track_caller]
fn assert_solves(model: impl Model, expected: &[f64], tolerance: f64) {
    let solution = solve_model(&model, &Options::default()).unwrap();
    assert_close(solution.point().values(), expected, tolerance);
    assert!(solution.iterations <= MOST_ITERATIONS, "{} iterations", solution.iterations);
}

#[test]
fn circles3() {
    assert_solves(Circles3::<f64>::default(), &[0.0, 0.0], 1e-7);
    assert!(Circles3::<f64>::default().solve().unwrap().duals.third.abs() < 1e-7);
}

#[test]
fn far() {
    assert_solves(Circles { from: [100.0, -300.0] }, &[0.0, 0.0], 1e-6);
}

#[test]
fn huge_and_tiny() {
    for (weight, stretch) in [(1e6, 1.0), (1e-6, 1.0), (1.0, 1e6), (1e6, 1e6), (1e-6, 1e6), (1e-6, 1e-6)] {
        assert_solves(Hs43 { weight, stretch }, &HS43, 1e-6);
    }
}

#[test]
fn repeated() {
    assert_solves(Repeated::<f64>::default(), &HS43, 1e-6);
}

#[test]
fn exp() {
    assert_solves(Exp::<f64>::default(), &[0.0, 0.0], 1e-6);
}

#[test]
fn entropy() {
    assert_solves(Entropy::<f64>::default(), &[0.98201378, 0.01798621, 5.502e-9], 1e-8);
    assert_close(&[Entropy::<f64>::default().solve().unwrap().vars.x[2]], &[5.502e-9], 1e-12);
}

#[test]
fn flat() {
    assert_solves(Flat::new(-100.0), &[10.0], 1e-6);
    assert_solves(Flat::new(f64::NEG_INFINITY), &[10.0], 1e-6);
}

#[test]
fn no_interior() {
    assert_solves(NoInterior::<f64>::default(), &[1.0, 0.0], 1e-6);
}

#[test]
fn dependent() {
    assert_solves(Dependent::<f64>::default(), &[1.0, 0.0], 1e-6);
}

#[test]
fn weak() {
    assert_solves(Weak::<f64>::default(), &[0.0], 1e-8);
}

#[test]
fn empty() {
    let error = assert_fails(Empty::<f64>::default().solve(), ErrorKind::Infeasible, &["`low`", "`high`"]);
    assert_eq!(error.culprits().len(), 2);
    assert!(error.best().unwrap().iterations() <= MOST_ITERATIONS);
}

#[test]
fn unbounded() {
    let error =
        assert_fails(Unbounded::<f64>::default().solve(), ErrorKind::Unbounded, &["no solution", "`x`"]);
    assert!(error.best().unwrap().iterations() <= MOST_ITERATIONS);
}

#[test]
fn maps_that_are_not_monotone_give_a_true_solution_or_say_so() {
    let answers = [[1.5f64.sqrt(), 0.0, 0.0, 0.5], [1.0, 0.0, 3.0, 0.0]];
    for (shindo, answers) in [(0.0, &answers[..1]), (1.0, &answers[..])] {
        for from in JOSEPHY_STARTS {
            match (Josephy { shindo, from }).solve() {
                Ok(solution) => assert!(
                    answers.iter().any(|answer| distance(&solution.vars.x, answer) < 1e-6),
                    "{solution}"
                ),
                Err(error) => assert_eq!(error.kind(), ErrorKind::NotMonotone, "{error}"),
            }
        }
    }
}
