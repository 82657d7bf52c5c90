//! `abs`, `max`, `min` and norms, rewritten or in a map.

use ipvi::{ErrorKind, Solver, vi};
use ipvi_workspace::cases::assert_close;

use crate::assert_fails;

vi! {
    model Lasso {
        param weight = 1;
        param target[4] = [3, -0.5, 0.2, -4];
        var x[4];
        let size = sum(i in 4, abs(x[i]));
        minimize sum(i in 4, (x[i] - target[i])^2) / 2 + weight * size;
    }

    model Minimax {
        param point[3] = [1, 4, 9];
        var x;
        var q >= 0;
        minimize max(s in 3, (x - point[s])^2) + max(2 * q, 5 * q - 3, -7) - 3 * q;
    }

    /// Goods are used in the proportion 1 to 2.
    model Leontief {
        var x[2] >= 0;
        maximize ln(min(x[0], x[1] / 2)) + sqrt(min(i in 2, x[i]));
        constraint budget: x[0] + x[1] <= 6;
    }

    model Band {
        param width = 1;
        var x;
        var y;
        maximize 2 * x + y;
        constraint diamond: 0 <= abs(x) + abs(y - 1) <= width;
        constraint slack: max(x, y)^1 <= 50;
    }

    model Hinges {
        var x;
        var y;
        minimize max(0, 2 - x)^2 + x^2 + abs(y - 1)^2 + exp(abs(y)) + norm(k in 2, max(0, x - 5 - k));
    }

    model Saturated {
        param load;
        var x;
        var y;
        map x: x + max(x, 0) + min(y, 1) - load;
        map y: y + abs(x) / 4 - 2;
    }

    model Toll {
        var x;
        var price >= 0;
        player driver chooses x minimize (x + 3)^2 / 2 + price * abs(x);
        map price: 1 - abs(x);
    }

    /// The second player is paid by the first one's kink, and so does not have to rewrite it.
    model Fee {
        var x;
        var y;
        player payer chooses x minimize (x + 2)^2;
        player payee chooses y maximize abs(x) * y - y^2;
    }

    model Extremes {
        size n;
        param a[i in n] = i - 2;
        param most = max(i in n, a[i]) + min(1, 2, 0.5) * norm(i in n, a[i]) * prod(i in n, 1 + i);
        var x;
        map x: x - most;
    }

    model Robust {
        param data[4] = [0, 1, 2, 50];
        var centre;
        var p[2] >= 0, start 0;
        minimize sum(i in 4, ipvi::huber(centre - data[i], 1)) + sum(k in 2, ipvi::xlogx(p[k]) + k * p[k]);
    }
}

#[test]
fn absolute_values_give_exact_zeros_and_no_helpers() {
    let solution = Lasso::<f64>::default().solve().unwrap();
    assert_close(&solution.vars.x, &[2.0, 0.0, 0.0, -3.0], 1e-14);
    assert_close(&[solution.exprs.size, solution.objective], &[5.0, 6.145], 1e-12);
    assert_eq!((solution.point().variables().len(), solution.point().constraints().len()), (4, 0));
    assert_close(&Lasso::<f32>::default().solve().unwrap().vars.x, &[2.0, 0.0, 0.0, -3.0], 1e-5);
}

#[test]
fn maxima_and_minima() {
    let solution = Minimax::<f64>::default().solve().unwrap();
    assert_close(&[solution.vars.x, solution.vars.q, solution.objective], &[5.0, 1.0, 15.0], 1e-9);
    assert_close(&Leontief::<f64>::default().solve().unwrap().vars.x[..1], &[leontief_optimum()], 1e-8);
}

/// On x₁ = 6 − x₀ the slope at the kink x₀ = 2 turns from positive to 1/(2√2) − 1/4, which is positive still.
fn leontief_optimum() -> f64 {
    // 1 / (2√x) = 1 / (6 − x).
    8.0 - 28f64.sqrt()
}

#[test]
fn constraints_keep_their_multipliers() {
    let solution = Band::<f64>::default().solve().unwrap();
    assert_close(&[solution.vars.x, solution.vars.y], &[1.0, 1.0], 1e-10);
    assert_close(&[solution.duals.diamond, solution.duals.slack], &[2.0, 0.0], 1e-9);
    let values: Vec<f64> = solution.point().constraints().map(|row| row.value).collect();
    assert_close(&values, &[1.0, 1.0], 1e-10);
    let error = assert_fails(
        Band::<f64> { width: 0.0 }.solve().and(Crowded::<f64>::default().solve()),
        ErrorKind::Infeasible,
        &[],
    );
    assert_eq!(error.culprits(), ["near", "x"]);
}

vi! {
    model Crowded {
        var x >= 3;
        minimize x;
        constraint near: max(abs(x - 1), 0.5) <= 1;
    }
}

#[test]
fn kinks_inside_convex_functions() {
    let solution = Hinges::<f64>::default().solve().unwrap();
    let y = solution.vars.y;
    assert_close(&[solution.vars.x, 2.0 * (y - 1.0) + y.exp()], &[1.0, 0.0], 1e-8);
}

#[test]
fn kinks_in_a_map() {
    for (load, expected) in [(5.0, [2.0, 1.5]), (-1.0, [-2.0, 1.5]), (1.0, [0.0, 2.0])] {
        let solution = Saturated::<f64>::new(load).solve().unwrap();
        assert_close(&[solution.vars.x, solution.vars.y], &expected, 1e-9);
    }
    let rate = |load: f64| Solver::new(Saturated::new(load))?.sensitivities()?.forward("load", &[1.0]);
    assert_close(&[rate(5.0).unwrap().vars.x], &[0.5], 1e-9);
    assert_fails(rate(1.0), ErrorKind::NotDifferentiable, &["kink of `max` in `map x`", "`load`"]);
}

#[test]
fn kinks_belong_to_their_players() {
    let toll = Toll::<f64>::default().solve().unwrap().vars;
    assert_close(&[toll.x, toll.price], &[-1.0, 2.0], 1e-8);
    assert_close(&[Fee::<f64>::default().solve().unwrap().vars.y], &[1.0], 1e-9);
}

#[test]
fn sensitivities_and_warm_starts() {
    let mut solver = Solver::new(Lasso::<f64>::default()).unwrap();
    let rates = solver.sensitivities().unwrap().forward("weight", &[1.0]).unwrap();
    assert_close(&rates.vars.x, &[-1.0, 0.0, 0.0, 1.0], 1e-9);
    solver.model_mut().weight = 1.5;
    assert_eq!(solver.solve().unwrap().iterations, 1);
    let mut band = Solver::new(Band::<f64>::default()).unwrap();
    assert_close(&[band.sensitivities().unwrap().forward("width", &[1.0]).unwrap().vars.x], &[1.0], 1e-8);
}

#[test]
fn data_that_break_the_rules_are_refused() {
    let error = assert_fails(
        Lasso { weight: -1.0, ..Lasso::<f64>::default() }.solve(),
        ErrorKind::NotConvex,
        &["`abs`", "larger"],
    );
    assert_eq!(error.culprits(), ["minimize"]);
}

#[test]
fn folds_of_data() {
    assert_close(&[Extremes::<f64>::new(3).solve().unwrap().vars.x], &[3.0 * 5f64.sqrt()], 1e-12);
    assert_fails(Extremes::<f64>::new(0).solve(), ErrorKind::InvalidData, &["no members", "`most = ...`"]);
}

#[test]
fn the_library_functions() {
    let solution = Robust::<f64>::default().solve().unwrap().vars;
    assert_close(
        &[solution.centre, solution.p[0], solution.p[1]],
        &[1.5, (-1f64).exp(), (-2f64).exp()],
        1e-8,
    );
}

vi! {
    /// The corners of a triangle with equal sides, far from the origin.
    model Far {
        param shift;
        size worst;
        var x;
        var y;
        let distance[i in 3] = hypot(x - shift - cos(1 + 2 * pi * i / 3), y - shift - sin(1 + 2 * pi * i / 3));
        minimize if worst == 1 { max(i in 3, distance[i]) } else { sum(i in 3, distance[i]) };
    }

    model Steps {
        param shift;
        var x[20];
        minimize sum(i in 20, (x[i] - shift - sin(i * i))^2) / 2 + sum(i in 1..20, abs(x[i] - x[i - 1])) / 2;
    }

    model Uncapped {
        param cap = inf;
        var x;
        minimize (x - 3)^2 + max(0, x - cap) - min(0, x + cap);
    }

    model Apex {
        var x;
        var y;
        minimize x / 10 + sqrt(2 * x * x + x * y + y * y);
    }

    /// Convex, but flat to the last digit almost everywhere.
    model Sharp {
        var x[10];
        minimize ln(sum(i in 60, exp(sum(j in 10, sin((i + 1) * (j + 1) * (j + 2)) * x[j]) - 1e5 * cos(i * i))));
    }
}

#[test]
fn a_shift_moves_the_answer_and_nothing_else() {
    for (shift, worst) in [(1e6, 0), (1e6, 1), (1e8, 0), (1e8, 1)] {
        let vars = Far::<f64>::new(shift, worst).solve().unwrap().vars;
        assert_close(&[vars.x, vars.y], &[shift; 2], 1e-14 * shift);
    }
    let expected = Steps::<f64>::new(0.0).solve().unwrap().vars.x;
    assert_close(&Steps::<f32>::new(1000.0).solve().unwrap().vars.x.map(|x| x - 1000.0), &expected, 1e-3);
}

#[test]
fn an_infinite_threshold_is_never_reached() {
    assert_close(&[Uncapped::<f64>::default().solve().unwrap().vars.x], &[3.0], 1e-9);
}

#[test]
fn failures_name_the_true_cause() {
    assert_fails(Apex::<f64>::default().solve(), ErrorKind::Stalled, &["kink of `sqrt`", "`norm`"]);
    assert_fails(Sharp::<f64>::default().solve(), ErrorKind::IterationLimit, &[]);
}
