//! Inputs on which users of other solvers were let down.

use ipvi::{ErrorKind, Number, Solver, vi};
use ipvi_workspace::cases::{Cournot, Skew, assert_close};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::assert_fails;

fn guarded_root<N: Number>(x: N) -> N {
    assert!(x >= 0.0, "evaluated outside the bounds");
    x.sqrt()
}

vi! {
    model Free {
        var u;
        map u: 2 * u - 1;
    }

    model ConstantRow {
        var x >= 0;
        var y >= 0;
        map x: x + 2;
        map y: 2;
    }

    model Boxed {
        param lower;
        param upper;
        param target;
        var x in lower..=upper;
        var y >= 0;
        map x: x - target;
        map y: y - x;
    }

    model Capped {
        param cap;
        var x <= cap;
        minimize (x - 1)^2;
    }

    model CappedByRow {
        param cap;
        var x;
        minimize (x - 1)^2;
        constraint limit: x <= cap;
    }

    model Root {
        param from;
        var x >= 0, start from;
        map x: guarded_root(x) + 1;
    }

    model Power {
        var x >= 0, start 0;
        map x: x^1.5 + x - 2;
    }

    model Undefined {
        var x in 0..=1;
        map x: ln(x - 2);
    }

    model Barrier {
        var x, start 30;
        map x: ln(x) + 3;
    }

    model Alternating {
        size n;
        var x[n] >= 0;
        map x[i in n if i % 2 == 0]: x[i] + 2;
        map x[i in n if i % 2 == 1]: x[i] - 1;
    }

    model Mix {
        var a >= 0;
        var b >= 0;
        var c >= 0;
        var d >= 0;
        maximize 4 * a + 6 * b + 7 * c + 8 * d;
        constraint material: 2 * a + 3 * b + 4 * c + 7 * d <= 4600;
        constraint labour: 3 * a + 4 * b + 5 * c + 6 * d <= 5000;
        constraint order: d >= 400;
        constraint total: a + b + c + d == 950;
    }
}

#[test]
fn no_bound_or_constraint() {
    assert_close(&[Free::<f64>::default().solve().unwrap().vars.u], &[0.5], 1e-12);
}

#[test]
fn a_constant_row() {
    assert_eq!(ConstantRow::<f64>::default().solve().unwrap().point().values(), [0.0, 0.0]);
}

#[test]
fn a_fixed_variable() {
    assert_close(Boxed::new(5.0, 5.0, 1.0).solve().unwrap().point().values(), &[5.0, 5.0], 1e-9);
}

#[test]
fn a_two_sided_bound() {
    assert_eq!(Boxed::new(-1.0, 2.0, 3.0).solve().unwrap().vars.x, 2.0);
}

#[test]
fn huge_and_infinite_bounds_on_one_solver() {
    let (mut by_bound, mut by_row) =
        (Solver::new(Capped::new(0.0)).unwrap(), Solver::new(CappedByRow::new(0.0)).unwrap());
    for (cap, x) in [(0.5, 0.5), (1e8, 1.0), (1e20, 1.0), (f64::INFINITY, 1.0), (0.5, 0.5)] {
        (by_bound.model_mut().cap, by_row.model_mut().cap) = (cap, cap);
        let cold = [by_bound.model().solve().unwrap().vars.x, by_row.model().solve().unwrap().vars.x];
        assert_close(
            &[by_bound.solve().unwrap().vars.x, by_row.solve().unwrap().vars.x, cold[0], cold[1]],
            &[x; 4],
            1e-9,
        );
    }
}

#[test]
fn a_function_undefined_past_a_bound() {
    for from in [-5.0, 0.0, 1.0, 1e4] {
        assert_close(&[Root::new(from).solve().unwrap().vars.x], &[0.0], 1e-9);
    }
}

#[test]
fn a_trial_point_that_is_not_finite_shortens_the_step() {
    assert_close(&[Barrier::<f64>::default().solve().unwrap().vars.x], &[(-3.0f64).exp()], 1e-9);
}

#[test]
fn a_fractional_power_at_zero() {
    assert_close(&[Power::<f64>::default().solve().unwrap().vars.x], &[1.0], 1e-9);
}

#[test]
fn nan_everywhere() {
    let error =
        assert_fails(Undefined::<f64>::default().solve(), ErrorKind::NonFinite, &["`x`", "NaN", " = 0"]);
    assert_eq!(error.culprits(), ["x"]);
}

#[test]
fn senseless_data() {
    let invalid = ErrorKind::InvalidData;
    assert_fails(Boxed::new(f64::INFINITY, f64::INFINITY, 0.0).solve(), invalid, &["`x`", "+∞"]);
    assert_fails(Boxed::new(2.0, 1.0, 0.0).solve(), invalid, &["`x`", "above"]);
    assert_fails(Root::new(f64::NAN).solve(), invalid, &["`from`", "NaN"]);
    assert_fails(
        Cournot { cost: vec![1.0, 2.0, f64::NAN, 4.0, 5.0], ..Cournot::default() }.solve(),
        invalid,
        &["`cost[2]`"],
    );
    assert_fails(
        Cournot { beta: vec![1.0; 4], ..Cournot::default() }.solve(),
        invalid,
        &["`beta`", "4", "5"],
    );
}

#[test]
fn a_filtered_family() {
    assert_close(&Alternating::<f64>::new(4).solve().unwrap().vars.x, &[0.0, 1.0, 0.0, 1.0], 1e-9);
}

#[test]
fn an_empty_family() {
    assert!(Alternating::<f64>::new(0).solve().unwrap().vars.x.is_empty());
}

#[test]
fn multiplier_signs() {
    let solution = Mix::<f64>::default().solve().unwrap();
    assert_close(solution.point().values(), &[0.0, 400.0, 150.0, 400.0], 1e-6);
    let MixDuals { material, labour, order, total, .. } = solution.duals;
    assert_close(&[solution.objective, material, labour, order, total], &[6650.0, 1.0, 0.0, 2.0, 3.0], 1e-6);
}

#[test]
fn a_skew_map_with_and_without_a_solution() {
    assert_close(Skew::new(-3.0).solve().unwrap().point().values(), &[3.0, 2.0], 1e-6);
    let error = assert_fails(Skew::new(0.5).solve(), ErrorKind::Unbounded, &["no solution"]);
    assert!(error.best().unwrap().iterations() <= 100);
}

#[test]
fn one_model_from_many_threads() {
    let model = Cournot::<f64>::default();
    let serial = model.solve().unwrap().vars.q;
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| (0..50).for_each(|_| assert_eq!(model.solve().unwrap().vars.q, serial)));
        }
    });
}

vi! {
    /// Nash's bargain, with each party's fallback written as a constraint.
    model Bargain {
        param fallback[4] = 0;
        param price[4] = 1;
        param surplus = 1;
        var x[4];
        maximize prod(i in 4, x[i] - fallback[i]);
        constraint willing[i in 4]: x[i] >= fallback[i];
        constraint budget: sum(i in 4, price[i] * x[i]) <= surplus + sum(i in 4, price[i] * fallback[i]);
    }
}

/// Wherever two factors are 0, so is the whole gradient. Such a point is the worst there is.
#[test]
fn a_corner_made_of_constraints_is_no_optimum() {
    let (mut rng, mut solved) = (ChaCha8Rng::seed_from_u64(1), 0);
    for scale in [0.3, 3.0, 50.0] {
        let mut solver = Solver::new(Bargain::<f64>::default()).unwrap();
        for _ in 0..60 {
            let model = solver.model_mut();
            model.fallback.fill_with(|| scale * rng.random_range(0.3..1.0));
            model.price.fill_with(|| rng.random_range(0.5..2.0));
            model.surplus = scale * rng.random_range(0.5..3.0);
            let shares = [0, 1, 2, 3].map(|i| model.fallback[i] + model.surplus / (4.0 * model.price[i]));
            match solver.solve() {
                Ok(solution) => {
                    assert_close(&solution.vars.x, &shares, 1e-5 * scale);
                    solved += 1;
                }
                // A product is not concave.
                Err(error) => assert_eq!(error.kind(), ErrorKind::NotMonotone, "{error}"),
            }
        }
    }
    assert!((160..=166).contains(&solved), "{solved} of 180 are solved");
}

#[test]
fn a_product_is_not_left_at_zero_behind_roots_or_chains_of_rows() {
    vi! {
        model Roots {
            param need[4] = 1;
            var x[i in 4] >= need[i];
            maximize prod(i in 4, (x[i] - need[i])^0.25);
            constraint budget: sum(i in 4, x[i]) <= 8;
        }

        model Utilities {
            var x[3] >= 0;
            var u[3];
            maximize u[0] * u[1] * u[2];
            constraint shared: x[0] + x[1] + x[2] == 1;
            constraint positive[i in 3]: u[i] >= 0;
            constraint made[i in 3]: (1 + i / 4) * u[i] <= x[i];
        }
    }
    let mut solver = Solver::new(Roots::<f64>::default()).unwrap();
    solver.solve().unwrap();
    solver.model_mut().need = [2.5, 2.5, 1.0, 1.0];
    assert_close(&solver.solve().unwrap().vars.x, &[2.75, 2.75, 1.25, 1.25], 1e-7);
    assert_close(&Utilities::<f64>::default().solve().unwrap().vars.x, &[1.0 / 3.0; 3], 1e-7);
}

/// Each start is a point that meets the conditions of first order, with a factor all but on its bound.
#[test]
fn a_point_just_beside_a_corner_is_no_optimum() {
    vi! {
        model Shares {
            size n;
            param need[n];
            param weight[n];
            param above[n];
            param spare;
            param has_rows;
            var x[i in n] >= need[i] - 9 * has_rows, start need[i] + above[i];
            maximize prod(i in n, (x[i] - need[i])^weight[i]);
            constraint enough[i in n if has_rows > 0]: x[i] >= need[i];
            constraint budget: sum(i in n, x[i] - need[i]) <= spare;
        }
    }
    for model in [
        Shares::<f64>::new(
            3,
            vec![2.3, 2.8, 2.9],
            vec![0.87, 0.71, 0.975],
            vec![4.8e-9, 2.8e-8, 9.6e-12],
            7.0,
            1.0,
        ),
        Shares::new(
            4,
            vec![0.0; 4],
            vec![1.5, 0.55, 1.25, 1.4],
            vec![2e-10, 0.0, 0.004 - 2e-10, 0.0],
            0.004,
            0.0,
        ),
        Shares::new(4, vec![1.0; 4], vec![1.2, 1.1, 1.25, 1.4], vec![1e-5, 0.0, 2.0 - 1e-5, 0.0], 2.0, 0.0),
    ] {
        let total: f64 = model.weight.iter().sum();
        let best: Vec<f64> = model
            .need
            .iter()
            .zip(&model.weight)
            .map(|(need, weight)| need + model.spare * weight / total)
            .collect();
        assert_close(&model.solve().unwrap().vars.x, &best, 1e-6);
    }
}

/// Nothing reaches the first road, so its flow is fixed at 0, where its cost has no finite slope.
#[test]
fn an_unused_road_with_a_root_in_its_cost() {
    vi! {
        model Roads {
            var unused >= 0;
            var flow[2] >= 0;
            map unused: 9 * (1 + sqrt(unused));
            map flow[i in 2]: (3 + i) * (1 + sqrt(flow[i]));
            constraint first: unused == 0;
            constraint second: flow[0] + flow[1] - unused == 10;
        }
    }
    let solution = Roads::<f64>::default().solve().unwrap();
    let [a, b] = solution.vars.flow;
    assert_close(&[a + b, 3.0 * (1.0 + a.sqrt())], &[10.0, 4.0 * (1.0 + b.sqrt())], 1e-8);
    assert!(solution.iterations <= 15, "{}", solution.iterations);
}
