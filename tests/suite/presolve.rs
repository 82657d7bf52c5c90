//! Whatever presolve takes out comes back with a multiplier that fits the user's problem.

use ipvi_workspace::cases::assert_close;

ipvi::vi! {
    model Redundant {
        var fixed in 2..=2;
        var x;
        var y;
        var plus >= 0;
        var minus >= 0;
        var a >= 0;
        var b >= 0;
        minimize 3 * fixed - 7 * x - 5 * y + (plus - minus) - a - 2 * b;
        constraint empty: fixed <= 5;
        constraint singleton: 2 * x + fixed <= 4;
        constraint loose: x + y <= 9;
        constraint tight: -2 * x - 2 * y >= -6;
        constraint split: plus - minus + y >= 0;
        constraint forcing: a + b <= 0;
    }
}

#[test]
fn every_reduction_gets_its_multiplier_back() {
    let solution = Redundant::<f64>::default().solve().unwrap();
    let (vars, duals) = (&solution.vars, &solution.duals);
    let found = [vars.x, vars.y, vars.plus - vars.minus, vars.a, vars.b];
    let prices = [duals.empty, duals.singleton, duals.loose, duals.tight, duals.split];
    let expected = [1.0, 2.0, -2.0, 0.0, 0.0, 0.0, 0.5, 0.0, 3.0, 1.0];
    for (found, expected) in found.iter().chain(&prices).zip(expected) {
        assert!((found - expected).abs() < 1e-9, "{solution}");
    }
    assert!(duals.forcing >= 2.0 - 1e-9 && vars.plus >= 0.0 && vars.minus >= 0.0, "{solution}");
}

ipvi::vi! {
    model ParallelOnceFixed {
        var x in 0..=10;
        var y in 0..=10;
        var a >= 0;
        var b >= 0;
        minimize -2 * x - y;
        constraint forcing: a + b <= 0;
        constraint loose: x + y + 5 * a <= 9;
        constraint tight: x + y - 5 * a <= 3;
    }
}

#[test]
fn rows_that_differ_in_fixed_variables_pass_their_pull_on() {
    let solution = ParallelOnceFixed::<f64>::default().solve().unwrap();
    assert!((solution.vars.x - 3.0).abs() < 1e-9 && (solution.duals.tight - 2.0).abs() < 1e-9, "{solution}");
    // The least multiplier that holds `a` at 0.
    assert!((solution.duals.forcing - 10.0).abs() < 1e-9, "{solution}");
    assert!(solution.iterations <= 8, "{solution}");
}

#[test]
fn a_sparse_solver_takes_back_what_it_had_fixed() {
    ipvi::vi! {
        model Pairs {
            size n;
            param cap[n];
            var x[i in n] in 0..=cap[i];
            var y[n];
            minimize sum(i in n, (x[i] - 3)^2 + y[i]^2);
            constraint pair[i in n]: x[i] + y[i] == 1;
        }
    }
    let caps = |closed: usize| (0..90).map(|i| if i % 3 == closed { 0.0 } else { 9.0 }).collect::<Vec<f64>>();
    let mut solver = ipvi::Solver::new(Pairs::new(90, caps(0))).unwrap();
    for closed in [0, 1, 3, 2] {
        solver.model_mut().cap = caps(closed);
        let expected: Vec<f64> = caps(closed).iter().map(|cap| cap.min(2.0)).collect();
        assert_close(&solver.solve_cold().unwrap().vars.x, &expected, 1e-10);
    }
}
