//! The limits on time and memory, in each stage of a solve.

use std::time::Duration;

use ipvi::{ErrorKind, Layout, Model, Options, Problem, Solver, vi};
use ipvi_workspace::cases::kinked::SharedFine;
use ipvi_workspace::cases::*;

use crate::assert_fails;

vi! {
    /// A graph far larger than any memory, all in one row.
    model AllPairs {
        size n;
        var x[n];
        minimize sum(i in n, j in n, (x[i] - x[j] - 1)^2);
    }

    /// A small graph, whose rewriting has a row for each pair of players.
    model Peak {
        size n;
        var q[n];
        player firm[i in n] chooses q[i] minimize (q[i] - sin(i))^2 + max(j in n, q[j]);
    }
}

fn within(limit: Duration) -> Options {
    Options::default().time_limit(limit)
}

/// The bytes that a solve allocates before it finds that it has no time.
#[track_caller]
fn bytes_without_time(model: &impl Model) -> u64 {
    let solve = || {
        let result = ipvi::__private::solve_model(model, &within(Duration::ZERO));
        assert!(assert_fails(result, ErrorKind::TimeLimit, &["during set-up"]).best().is_none());
    };
    allocation_counter::measure(solve).bytes_total
}

#[test]
fn the_set_up_ends_at_the_time_limit() {
    // Each would take several times as much: for one sum, for the rewriting, and for many rows.
    assert!(bytes_without_time(&AllPairs::<f64>::new(2000)) < 20_000_000);
    assert!(bytes_without_time(&Peak::<f64>::new(1000)) < 20_000_000);
    assert!(bytes_without_time(&Obstacle::<f64>::new(500)) < 20_000_000);
    // This one gets as far as its derivatives.
    bytes_without_time(&Obstacle::<f64>::new(100));
}

#[test]
fn a_small_model_has_a_point_to_show_even_without_time() {
    let result = Hs43::<f64>::default().solve_with(&within(Duration::ZERO));
    assert_eq!(assert_fails(result, ErrorKind::TimeLimit, &[]).best().unwrap().iterations(), 0);
}

#[test]
fn the_clock_starts_before_the_set_up() {
    const LIMIT: Duration = Duration::from_millis(50);
    struct Slow;

    impl Problem<f64> for Slow {
        fn describe(&mut self, layout: &mut Layout<f64>) {
            std::thread::sleep(LIMIT);
            layout.add_variable("x", 0.0..=f64::INFINITY, None, [0]);
        }
        fn evaluate(&mut self, z: &[f64], map: &mut [f64], _: &mut [f64]) {
            map[0] = z[0].exp() - 2.0;
        }
        fn constraint_jacobian(&mut self, _: &[f64], _: &mut [f64]) {}
        fn lagrangian_jacobian(&mut self, z: &[f64], _: &[f64], values: &mut [f64]) {
            values[0] = z[0].exp();
        }
    }

    let error = assert_fails(ipvi::solve(&mut Slow, &within(LIMIT)), ErrorKind::TimeLimit, &[]);
    assert_eq!(error.best().unwrap().iterations(), 0);
    assert!(ipvi::solve(&mut Slow, &within(Duration::MAX)).is_ok());
}

/// Ever longer limits end a solve in each of its stages, whatever the machine's speed.
#[test]
fn a_solver_recovers_wherever_its_time_runs_out() {
    fn check<M: Model + Clone>(model: &M, threads: usize) {
        let expected = Solver::new(model.clone()).unwrap().solve().unwrap();
        let mut solver = Solver::new(model.clone()).unwrap();
        for step in 0.. {
            solver.model_mut();
            solver.set_options(within(Duration::from_secs_f64(1e-5 * 1.5f64.powi(step))).threads(threads));
            match solver.solve_cold() {
                Ok(solution) => {
                    return assert_close(solution.point().values(), expected.point().values(), 1e-7);
                }
                Err(error) => assert_eq!(error.kind(), ErrorKind::TimeLimit, "{error}"),
            }
        }
    }
    check(&Obstacle::<f64>::new(120), 2);
    check(&Obstacle { wind: 20.0, ..Obstacle::<f64>::new(60) }, 1);
    check(&dense_lcp(300, 1), 1);
    check(&SharedFine::<f64>::new(2000), 1);
}

#[test]
fn the_analysis_asks_for_its_memory() {
    let (model, limit) = (Obstacle::<f64>::new(200), 2_000_000);
    let result = model.solve_with(&Options::default().memory_limit(limit));
    assert_fails(result, ErrorKind::OutOfMemory, &["the analysis", "`memory_limit` is 2.000 MB"]);
}
