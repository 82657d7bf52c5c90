//! Small models with a closed-form outcome, each of which can fool a careless test for "solved".

use ipvi::{ErrorKind, Options};
use ipvi_workspace::cases::known::{Case, false_claims, kinks, stalls, wrong_answers};
use ipvi_workspace::planted::Verdict;

use crate::assert_fails;

fn assert_right(cases: Vec<Case>) {
    for case in cases {
        let trial = case.run(&Options::default());
        assert_eq!(trial.verdict, Verdict::Right, "{}: {:?}", case.name, trial.result);
    }
}

#[test]
fn poles_shifts_and_penalties_give_the_right_point() {
    assert_right(wrong_answers());
}

#[test]
fn far_solutions_are_neither_infeasible_nor_unbounded() {
    assert_right(false_claims());
}

#[test]
fn a_solution_on_a_kink_is_named() {
    assert_right(kinks());
}

#[test]
fn chains_and_singular_solutions_are_reached() {
    assert_right(stalls());
}

ipvi::vi! {
    /// A tank that leaks half its content each period, and so is never quite empty.
    model Tank {
        size n;
        var level[n] >= 0;
        var inflow[n] in 0..=1;
        minimize sum(t in n, inflow[t]);
        constraint first: level[0] == 1;
        constraint leak[t in 1..n]: level[t] == level[t - 1] / 2 + inflow[t];
        constraint last: level[n - 1] == 0;
    }

    /// The optimum is 1.
    model Decay {
        size n;
        param price;
        var x[n] >= 0;
        minimize price * x[n - 1];
        constraint first: x[0] >= 1;
        constraint keep[t in 1..n]: x[t] >= x[t - 1] / 2;
    }

    /// The optimum is 300.
    model Reserve {
        size n;
        var x[n] >= 0;
        minimize x[0];
        constraint decay[t in 1..n]: x[t] <= x[t - 1] / 2;
        constraint last: x[n - 1] >= 300 / 2^(n - 1);
    }

    /// Starts on the ridge between two wells.
    model Wells {
        param shift;
        param depth;
        param spring;
        var x, start shift;
        var y;
        minimize depth * ((x - shift)^2 - 1)^2 + spring * y^2;
    }
}

#[test]
fn a_tank_that_is_never_quite_empty_is_infeasible() {
    for n in [30, 60, 80, 100] {
        assert_fails(Tank::<f64>::new(n).solve(), ErrorKind::Infeasible, &["`last`"]);
    }
}

#[test]
fn a_tiny_violation_with_a_huge_price_does_not_pass() {
    for n in [30, 40, 50, 80, 100] {
        let solution = Decay::<f64>::new(n, 2f64.powi(n as i32 - 1)).solve().unwrap();
        assert!((solution.objective - 1.0).abs() < 1e-6, "{solution}");
    }
}

#[test]
fn a_tiny_demand_at_the_end_of_a_decay_is_met() {
    for n in [30, 60, 100] {
        let solution = Reserve::<f64>::new(n).solve().unwrap();
        assert!((solution.objective - 300.0).abs() < 1e-4, "{solution}");
    }
}

#[test]
fn a_shift_does_not_hide_a_ridge() {
    for (shift, depth, spring) in [(1e6, 1e6, 1.0), (1e6, 1.0, 1e-6), (1e3, 1e12, 1.0)] {
        let solution = Wells::<f64>::new(shift, depth, spring).solve().unwrap();
        assert!(((solution.vars.x - shift).abs() - 1.0).abs() < 1e-6, "{solution}");
    }
}
