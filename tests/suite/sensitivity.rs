//! Derivatives of solutions against central differences.

use ipvi::__private::solve_model;
use ipvi::ErrorKind::{InvalidData, NotDifferentiable};
use ipvi::{Model, Options, Rates, Solution, Solver, vi};
use ipvi_workspace::cases::*;

use crate::assert_fails;

vi! {
    model Clamped {
        param target[2] = [3, 2];
        param cap = 1;
        var x[2] <= cap;
        minimize (x[0] - target[0])^2 + (x[1] - target[1] + 2 * x[0])^2;
    }

    model Level {
        param total = 1;
        var x[2] >= 0;
        minimize x[0] + x[1];
        constraint enough: x[0] + x[1] >= total;
    }
}

/// The central difference of what `read` gives, as `shift` moves the data.
fn difference<M: Model + Clone>(
    model: &M,
    shift: impl Fn(&mut M, f64),
    read: impl Fn(Solution<M>) -> Vec<f64>,
) -> Vec<f64> {
    const STEP: f64 = 1e-4;
    let [above, below] = [STEP, -STEP].map(|step| {
        let mut moved = model.clone();
        shift(&mut moved, step);
        read(solve_model(&moved, &Options::default().tolerance(1e-12)).unwrap())
    });
    above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * STEP)).collect()
}

fn forward<M: Model + Clone>(model: &M, name: &str, direction: &[M::Real]) -> Result<Rates<M>, ipvi::Error> {
    Solver::new(model.clone())?.sensitivities()?.forward(name, direction)
}

#[test]
fn forward_in_a_nonlinear_map() {
    let (model, direction) = (Cournot::<f64>::default(), [0.1, -0.2, 0.0, 0.3, 0.1]);
    let expected = difference(
        &model,
        |model, step| model.beta.iter_mut().zip(direction).for_each(|(beta, rate)| *beta += step * rate),
        |solution| solution.vars.q,
    );
    assert_close(&forward(&model, "beta", &direction).unwrap().vars.q, &expected, 1e-5);
}

#[test]
fn forward_through_a_long_shared_sum() {
    let model = large_cournot_game(200);
    let expected =
        difference(&model, |model, step| model.elasticity += step / 100.0, |solution| solution.vars.q);
    assert_close(&forward(&model, "elasticity", &[0.01]).unwrap().vars.q, &expected, 1e-5);
}

#[test]
fn forward_for_multipliers_and_a_matrix_of_coefficients() {
    let model = River::<f64>::default();
    let expected = difference(
        &model,
        |model, step| model.emission[0][1] += step,
        |solution| [&solution.vars.x[..], &solution.duals.station].concat(),
    );
    let rates = forward(&model, "emission", &[0.0, 1.0, 0.0, 0.0, 0.0, 0.0]).unwrap();
    assert_close(&[&rates.vars.x[..], &rates.duals.station].concat(), &expected, 1e-5);
}

#[test]
fn with_repeated_constraints() {
    let model = Repeated::<f64>::default();
    let expected = difference(&model, |model, step| model.pull += step, |solution| solution.vars.z.to_vec());
    assert_close(&forward(&model, "pull", &[1.0]).unwrap().vars.z, &expected, 1e-5);
    let mut solver = Solver::new(model.clone()).unwrap();
    let mut weights = solver.solve().unwrap().vars;
    weights.z = [1.0, 2.0, 3.0, 4.0];
    let gradient = solver.sensitivities().unwrap().reverse("limit", &weights, None).unwrap();
    for (k, slope) in gradient.into_iter().enumerate() {
        let weighted = |solution: Solution<Repeated>| {
            vec![solution.vars.z.iter().zip(weights.z).map(|(z, weight)| z * weight).sum()]
        };
        assert_close(&[slope], &difference(&model, |model, step| model.limit[k] += step, weighted), 1e-5);
    }
}

#[test]
fn reverse_with_multipliers() {
    let model = River::<f64>::default();
    let mut solver = Solver::new(model.clone()).unwrap();
    let mut weights = solver.solve().unwrap();
    (weights.vars.x, weights.duals.station) = ([0.1, 0.0, -0.2], [5.0, 1.0]);
    let gradient = solver.sensitivities().unwrap().reverse("c", &weights.vars, Some(&weights.duals)).unwrap();
    let score = |at: Solution<River>| {
        vec![0.1 * at.vars.x[0] - 0.2 * at.vars.x[2] + 5.0 * at.duals.station[0] + at.duals.station[1]]
    };
    let expected: Vec<f64> =
        (0..3).flat_map(|j| difference(&model, |model, step| model.c[j] += step, score)).collect();
    assert_close(&gradient, &expected, 1e-5);
}

#[test]
fn a_parameter_in_a_bound() {
    assert_close(&forward(&Clamped::<f64>::default(), "cap", &[1.0]).unwrap().vars.x, &[1.0, -2.0], 1e-8);
    assert_close(&forward(&Clamped::<f32>::default(), "cap", &[1.0]).unwrap().vars.x, &[1.0, -2.0], 1e-3);
}

#[test]
fn where_there_is_no_derivative_it_says_so() {
    assert_fails(
        forward(&Clamped { target: [1.0, 2.0], cap: 1.0 }, "target", &[1.0, 0.0]),
        NotDifferentiable,
        &["`x[0]`", "kink"],
    );
    assert_fails(
        forward(&Level::<f64>::default(), "total", &[1.0]),
        NotDifferentiable,
        &["`x[", "not unique"],
    );
}

#[test]
fn wrong_names_and_lengths() {
    assert_fails(forward(&Clamped::<f64>::default(), "cup", &[1.0]), InvalidData, &["`cup`", "`cap`"]);
    assert_fails(forward(&Clamped::<f64>::default(), "target", &[1.0]), InvalidData, &["`target`", "2"]);
}

#[test]
fn a_solution_is_unique_at_any_scale() {
    vi! {
        model Shrink {
            param target[2];
            param fee;
            var x[2];
            minimize sum(i in 2, (x[i] - target[i])^2 / 2 + fee * abs(x[i]));
        }

        model Weber {
            param site[3, 2];
            var x[2];
            minimize sum(i in 3, hypot(x[0] - site[i, 0], x[1] - site[i, 1]));
        }
    }
    for unit in (-3..8).map(|power| 10f64.powi(power)) {
        let shrink = Shrink::new([3.0 * unit, 0.5 * unit], unit);
        assert_close(&forward(&shrink, "target", &[1.0, 1.0]).unwrap().vars.x, &[1.0, 0.0], 1e-8);
        let weber = Weber::new([[0.0, 0.0], [4.0 * unit, 0.0], [unit, 3.0 * unit]]);
        let eastward = [1.0, 0.0, 1.0, 0.0, 1.0, 0.0];
        assert_close(&forward(&weber, "site", &eastward).unwrap().vars.x, &[1.0, 0.0], 1e-8);
    }
}

#[test]
fn players_who_may_meet_anywhere_have_no_derivative() {
    vi! {
        model Meet {
            param home[2, 2] = [[0, 0], [1, 0]];
            var x[2, 2];
            player friend[i in 2] chooses x[i, ..] minimize
                sum(k in 2, (x[i, k] - home[i, k])^2) / 2 + 2 * hypot(x[0, 0] - x[1, 0], x[0, 1] - x[1, 1]);
        }
    }
    let rates = forward(&Meet::<f64>::default(), "home", &[1.0, 0.0, 1.0, 0.0]);
    assert_fails(rates, NotDifferentiable, &["not unique"]);
}

/// A warm start leaves the helpers of the norms on their own rows.
#[test]
fn a_slack_constraint_with_kinks_has_no_effect() {
    vi! {
        model Roomy {
            param target = 1;
            param room = 20;
            var x;
            var y;
            minimize (x - target)^2 + y^2;
            constraint near: hypot(x, y - 1) + abs(x + y) + y^2 <= room;
        }
    }
    let mut solver = Solver::new(Roomy::<f64>::default()).unwrap();
    for step in 0..40 {
        solver.model_mut().target = 1.0 + f64::from(step) / 20.0;
        let rates = solver.sensitivities().unwrap().forward("target", &[1.0]).unwrap();
        assert_close(&[rates.vars.x, rates.vars.y], &[1.0, 0.0], 1e-8);
    }
    assert_fails(
        forward(&Roomy::<f64> { target: 0.75, room: 2.0 }, "target", &[1.0]),
        NotDifferentiable,
        &["`near`"],
    );
}
