//! Every way to fail, and what the error then carries.

use std::ops::ControlFlow;
use std::time::Duration;

use ipvi::{Curvature, ErrorKind, Layout, Number, Options, Problem, vi};
use ipvi_workspace::cases::{Hs43, Obstacle};

use crate::assert_fails;

fn square<N: Number>(x: N) -> N {
    x * x
}

vi! {
    model Short {
        param stock;
        var x[2, 3] >= 0;
        minimize sum(i in 2, j in 3, x[i, j]^2);
        constraint supply[i in 2]: sum(j in 3, x[i, j]) <= if i == 1 { stock } else { 100 };
        constraint demand[i in 2, j in 3]: x[i, j] >= j;
    }

    model Apart {
        var x;
        var y;
        minimize y;
        constraint left: (x + 2)^2 + y^2 <= 1;
        constraint right: (x - 2)^2 + y^2 <= 1;
        constraint loose: y <= 50;
    }

    model Hill {
        param curvature = -1;
        var x in -1..=1, start 0;
        minimize curvature * x^2;
    }

    model Outside {
        var x, start 0;
        var y, start 0;
        minimize x^2 + y^2;
        constraint away: square(x) + square(y) >= 1;
    }

    model Faint {
        param weight;
        var x >= 0, start 1000;
        map x: weight * (exp(x / 1000) - 2);
    }
}

#[test]
fn infeasible_names_the_conflict_and_nothing_else() {
    let error = assert_fails(
        Short::new(2.0).solve(),
        ErrorKind::Infeasible,
        &["`supply[1]`", "`demand[1, 1]`", "`demand[1, 2]`"],
    );
    assert!(error.culprits().iter().all(|name| name.contains("[1")), "{error}");
    assert!(Short::new(3.0).solve().is_ok());
    let error = assert_fails(Apart::<f64>::default().solve(), ErrorKind::Infeasible, &["`left`", "`right`"]);
    assert_eq!(error.culprits().len(), 2);
}

#[test]
fn a_hilltop_is_not_a_minimum() {
    assert_eq!(Hill::<f64>::default().solve().unwrap().vars.x.abs(), 1.0);
}

#[test]
fn a_concave_constraint_is_named() {
    assert_fails(Outside::<f64>::default().solve(), ErrorKind::NotConvex, &["`away`"]);
}

#[test]
fn shrinking_a_model_does_not_make_it_easier() {
    for weight in [1e-30, 1e-12, 1.0, 1e12] {
        assert!((Faint::new(weight).solve().unwrap().vars.x - 1000.0 * 2f64.ln()).abs() < 1e-5);
    }
}

#[test]
fn the_iteration_limit_keeps_the_best_point_and_the_worst_rows() {
    let error = assert_fails(
        Obstacle::<f64>::new(20).solve_with(&Options::default().iteration_limit(2)),
        ErrorKind::IterationLimit,
        &["`u["],
    );
    let best = error.best().unwrap();
    assert_eq!((best.iterations(), best.values().len()), (2, 400));
    assert!(error.worst_rows().is_sorted_by(|a, b| a.residual >= b.residual));
    assert_eq!(error.worst_rows()[0].residual, best.residual());
}

#[test]
fn the_time_limit() {
    assert_fails(
        Hs43::<f64>::default().solve_with(&Options::default().time_limit(Duration::ZERO)),
        ErrorKind::TimeLimit,
        &["time limit"],
    );
}

#[test]
fn the_callback_can_stop_a_solve() {
    let options = Options::default()
        .callback(|at| if at.number == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) });
    let error = assert_fails(Hs43::<f64>::default().solve_with(&options), ErrorKind::Stopped, &["callback"]);
    assert_eq!(error.best().unwrap().iterations(), 2);
}

#[test]
fn a_tolerance_beyond_the_precision_stalls() {
    assert_fails(
        Hs43::<f32> { weight: 0.1, stretch: 0.3 }.solve_with(&Options::default().tolerance(1e-30)),
        ErrorKind::Stalled,
        &["1.0e-30"],
    );
}

#[test]
fn invalid_options() {
    for (options, name) in [
        (Options::default().tolerance(f64::NAN), "`tolerance`"),
        (Options::default().tolerance(0.0), "`tolerance`"),
        (Options::default().threads(0), "`threads`"),
    ] {
        assert_fails(Hs43::<f64>::default().solve_with(&options), ErrorKind::InvalidOptions, &[name]);
    }
}

#[test]
fn a_hand_written_pattern_is_checked() {
    struct Stray;
    impl Problem<f64> for Stray {
        fn describe(&mut self, layout: &mut Layout<f64>) {
            layout.add_variable("x", 0.0..=1.0, None, [0]);
            layout.add_constraint("row", 0.0..=1.0, Curvature::Affine, [7]);
        }
        fn evaluate(&mut self, _: &[f64], _: &mut [f64], _: &mut [f64]) {}
        fn constraint_jacobian(&mut self, _: &[f64], _: &mut [f64]) {}
        fn lagrangian_jacobian(&mut self, _: &[f64], _: &[f64], _: &mut [f64]) {}
    }
    assert_fails(
        ipvi::solve(&mut Stray, &Options::default()),
        ErrorKind::InvalidData,
        &["`row`", "column 7"],
    );
}

#[test]
fn a_solution_prints_as_a_table() {
    let text = Hs43::<f64>::default().solve().unwrap().to_string();
    let line = |name: &str| {
        text.lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>())
            .find(|words| words.first() == Some(&name))
            .unwrap()
    };
    assert!(text.starts_with("Solved in") && text.contains("objective -44"));
    assert_eq!(line("c"), ["c", "2", "-inf", "inf", "0"]);
    assert_eq!(line("third"), ["third", "5", "-inf", "5", "2", "active"]);
}
