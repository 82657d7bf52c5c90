//! Problems on which the printed method crawls or stalls, with the default options.

use ipvi::__private::solve_model;
use ipvi::{DMatrix, ErrorKind, Model, Options, Step, vi};
use ipvi_workspace::cases::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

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
fn maps_that_are_not_monotone_give_a_true_solution() {
    let answers = [[1.5f64.sqrt(), 0.0, 0.0, 0.5], [1.0, 0.0, 3.0, 0.0]];
    for (shindo, answers) in [(0.0, &answers[..1]), (1.0, &answers[..])] {
        for from in JOSEPHY_STARTS {
            let solution = Josephy { shindo, from }.solve().unwrap();
            assert!(answers.iter().any(|answer| distance(&solution.vars.x, answer) < 1e-6), "{solution}");
        }
    }
}

/// The sizes of the variables and their curvatures span six orders. Every number is exact in binary.
#[test]
fn quadratic_programs_of_mixed_sizes_take_no_tiny_steps() {
    const N: usize = 120;
    vi! {
        model Mixed {
            size n;
            index partner[n, 3] in n;
            param entry[n, 3];
            param curvature[n];
            param cost[n];
            param limit[n];
            var x[n] >= 0;
            minimize sum(j in n, curvature[j] * x[j]^2 / 2 + cost[j] * x[j]);
            constraint row[i in n]: sum(k in 3, entry[i, k] * x[partner[i, k]]) <= limit[i];
        }
    }
    for seed in 0..100 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut size =
            |zeros: f64| if rng.random_bool(zeros) { 0.0 } else { 2f64.powi(rng.random_range(0..20)) };
        let [best, slack, inverse] = [0.3, 0.7, 0.0].map(|zeros| [(); N].map(|()| size(zeros)));
        let curvature = inverse.map(f64::recip).to_vec();
        let partner = DMatrix::from_fn(N, 3, |i, _| (i + rng.random_range(0..20)) % N);
        let entry = DMatrix::from_fn(N, 3, |_, _| f64::from(rng.random_range(-8..8)) / 4.0 + 0.125);
        let mut cost: Vec<f64> = (0..N).map(|j| f64::from(best[j] == 0.0) - curvature[j] * best[j]).collect();
        let mut limit = slack.to_vec();
        for i in 0..N {
            let multiplier = if slack[i] == 0.0 { f64::from(rng.random_range(0..3)) } else { 0.0 };
            for k in 0..3 {
                limit[i] += entry[(i, k)] * best[partner[(i, k)]];
                cost[partner[(i, k)]] -= entry[(i, k)] * multiplier;
            }
        }
        let model = Mixed::<f64>::new(N, partner, entry, curvature, cost, limit);
        let solution = model.solve_with(&Options::default().record(true)).unwrap();
        assert!(
            solution.vars.x.iter().zip(best).all(|(x, best)| (x - best).abs() < 1e-5 * (1.0 + best)),
            "{seed}"
        );
        let mut steps =
            solution.point().history().iter().filter(|iteration| iteration.step == Step::Corrected);
        assert!(steps.all(|iteration| iteration.alpha > 1e-2), "{seed}");
    }
}
