//! Solving again on one `Solver`.

use ipvi::__private::solve_model;
use ipvi::{ErrorKind, Model, Options, Solver, vi};
use ipvi_workspace::cases::stepping::{Controller, Melting, Put, Stepping};
use ipvi_workspace::cases::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::assert_fails;

/// Multiplies each of the `data` by a random factor within 1% of 1, a thousand times over.
fn assert_warm_starts_pay<M: Model>(model: M, data: impl Fn(&mut M) -> Vec<&mut f64>) {
    let (mut rng, mut solver) = (ChaCha8Rng::seed_from_u64(1), Solver::new(model).unwrap());
    let (mut warm_total, mut cold_total) = (0, 0);
    solver.solve().unwrap();
    for _ in 0..1000 {
        data(solver.model_mut()).into_iter().for_each(|value| *value *= 1.0 + rng.random_range(-0.01..0.01));
        let (warm, cold) =
            (solver.solve().unwrap(), solve_model(solver.model(), &Options::default()).unwrap());
        assert_close(warm.point().values(), cold.point().values(), 1e-7);
        (warm_total, cold_total) = (warm_total + warm.iterations, cold_total + cold.iterations);
    }
    println!("{warm_total} warm iterations against {cold_total} cold");
    assert!(3 * warm_total <= cold_total);
}

#[test]
fn drifting_cournot() {
    assert_warm_starts_pay(Cournot::<f64>::default(), |model| {
        model.cost.iter_mut().chain([&mut model.demand]).collect()
    });
}

#[test]
fn drifting_dense_lcp() {
    assert_warm_starts_pay(dense_lcp(50, 1), |model| model.q.iter_mut().collect());
}

#[test]
fn drifting_obstacle() {
    assert_warm_starts_pay(Obstacle::<f64>::new(30), |model| vec![&mut model.load, &mut model.gap]);
}

#[test]
fn a_bad_start_costs_a_few_iterations() {
    for seed in 0..20 {
        let (model, other) = (dense_lcp(30, seed), dense_lcp(30, seed + 100));
        let warm = Solver::new(model.clone()).unwrap().solve_from(&other.solve().unwrap()).unwrap();
        assert!(lcp_residual(&model, &warm.vars.x) < 1e-9);
        assert!(warm.iterations <= model.solve().unwrap().iterations + 4);
    }
    let mut solver = Solver::new(Cournot::<f64>::default()).unwrap();
    for other in [large_cournot(9), Cournot { demand: 1e9, ..Cournot::default() }] {
        let warm = solver.solve_from(&other.solve().unwrap()).unwrap();
        assert_close(&warm.vars.q, &COURNOT5, 1e-7);
        assert!(warm.iterations <= solver.solve_cold().unwrap().iterations + 4);
    }
}

#[test]
fn a_solver_survives_an_error() {
    let mut solver = Solver::new(Skew::new(-3.0)).unwrap();
    for (b, kind) in [(0.5, ErrorKind::Unbounded), (f64::NAN, ErrorKind::InvalidData)] {
        solver.model_mut().b = b;
        assert_fails(solver.solve(), kind, &[]);
        assert_fails(solver.solve(), kind, &[]);
        solver.model_mut().b = -4.0;
        assert_close(solver.solve().unwrap().point().values(), &[4.0, 2.0], 1e-8);
    }
}

vi! {
    model Shifting {
        size n;
        index partner[n] in n;
        param target[n];
        param lower[n];
        param upper[n];
        param cap[n];
        param bend;
        var x[i in n] in lower[i]..=upper[i];
        map x[i in n]: 3 * (x[i] - target[i]) + if bend > 0 { bend * x[i]^3 } else { 0 }
            + x[partner[i]] - sum(j in n if partner[j] == i, x[j]);
        constraint pair[i in n if cap[i] > 1]: x[i] + x[partner[i]] <= cap[i];
    }
}

fn change(model: &mut Shifting, rng: &mut ChaCha8Rng) {
    let i = rng.random_range(0..model.n);
    match rng.random_range(0..8) {
        0 => {
            let n = [1, 2, 5, 20, 60][rng.random_range(0..5)];
            (model.n, model.partner) = (n, (0..n).map(|_| rng.random_range(0..n)).collect());
            for (values, fresh) in [
                (&mut model.target, 2.0),
                (&mut model.lower, -1.0),
                (&mut model.upper, 3.0),
                (&mut model.cap, 1.5),
            ] {
                values.resize(n, fresh);
            }
        }
        1 => model.partner[i] = rng.random_range(0..model.n),
        2 => {
            (model.lower[i], model.upper[i]) =
                [(0.25, 0.25), (f64::NEG_INFINITY, 1.0), (0.0, f64::INFINITY), (-1.0, 1.0)]
                    [rng.random_range(0..4)]
        }
        3 => model.cap[i] = rng.random_range(0.0..3.0),
        4 => model.bend = rng.random_range(-1.0..1.0),
        5 => model.cap.rotate_left(1),
        _ => model.target.iter_mut().for_each(|target| *target = rng.random_range(-3.0..3.0)),
    }
}

#[test]
fn random_changes_of_data_and_structure_agree_with_fresh_solves() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let mut solver =
        Solver::new(Shifting::new(1, vec![0], vec![1.0], vec![0.0], vec![2.0], vec![0.0], 0.0)).unwrap();
    for _ in 0..1500 {
        change(solver.model_mut(), &mut rng);
        assert_close(&solver.solve().unwrap().vars.x, &solver.model().solve().unwrap().vars.x, 1e-7);
    }
}

#[test]
fn solving_a_small_model_again_allocates_nothing() {
    fn check<M: Model>(model: M, change: impl Fn(&mut M, f64)) {
        let mut solver = Solver::new(model).unwrap();
        let mut last = solver.solve().unwrap();
        let counted = allocation_counter::measure(|| {
            for step in 0..200 {
                change(solver.model_mut(), f64::from(step).sin());
                last = solver.solve().unwrap();
            }
        });
        assert_eq!(counted.count_total, 0, "{}", std::any::type_name::<M>());
        assert!(allocation_counter::measure(|| drop(last.to_string())).count_total > 0, "the counter counts");
    }
    check(River::<f64>::default(), |model, wave| model.limit[0] = 100.0 + 90.0 * wave);
    check(Nash10::<f64>::new(1.0), |model, wave| model.c[3] = 50.0 + 45.0 * wave);
    check(Repeated::<f64>::default(), |model, wave| model.pull = 21.0 + 15.0 * wave);
    check(Transport::<f64>::default(), |model, wave| model.miles[0][1] = 1.7 + wave);
}

fn assert_follows_in_time<M: Stepping>(mut model: M, most: f64) {
    let (mut solver, mut iterations) = (Solver::new(model.clone()).unwrap(), 0);
    for step in 0..40 {
        let (warm, cold) = (solver.solve().unwrap(), Solver::new(model.clone()).unwrap().solve().unwrap());
        assert_close(warm.point().values(), cold.point().values(), 1e-7);
        iterations += if step > 0 { warm.iterations } else { 0 };
        solver.model_mut().advance(&cold, step);
        model.advance(&cold, step);
    }
    assert!(iterations as f64 / 39.0 <= most, "{iterations}");
}

#[test]
fn warm_starts_follow_a_moving_boundary() {
    assert_follows_in_time(Put::new(2001), 2.0);
    assert_follows_in_time(Melting::new(30), 2.5);
    assert_follows_in_time(Controller::default(), 3.0);
}

#[test]
fn an_american_put_has_its_binomial_value() {
    // A tree of Cox, Ross and Rubinstein.
    let (steps, up) = (2000, (0.2 / 2000f64.sqrt()).exp());
    let growth = (0.05 / f64::from(steps)).exp();
    let chance = (growth - 1.0 / up) / (up - 1.0 / up);
    let payoff = |step: i32, ups: usize| f64::max(100.0 - 100.0 * up.powi(2 * ups as i32 - step), 0.0);
    let last = (0..=steps as usize).map(|ups| payoff(steps, ups)).collect();
    let tree = (0..steps).rev().fold(last, |later: Vec<f64>, step| {
        let held = later.windows(2).map(|pair| ((1.0 - chance) * pair[0] + chance * pair[1]) / growth);
        held.enumerate().map(|(ups, value)| value.max(payoff(step, ups))).collect()
    });
    let mut solver = Solver::new(Put::<f64>::new(801)).unwrap();
    for step in 0..200 {
        let solution = solver.solve().unwrap();
        solver.model_mut().advance(&solution, step);
    }
    assert_close(&[solver.model().later[200]], &tree, 0.01);
}

ipvi::vi! {
    model Changing {
        param constant = 1;
        param slope = 1;
        param power = 3;
        param least = 0;
        size which = 0;
        var x[2] >= least;
        map x[0]: slope * x[0] - constant;
        map x[1]: x[1]^power - constant + if which == 0 { 0 * x[0] } else { -x[0] };
    }
}

#[test]
fn no_change_is_missed_by_a_kept_derivative() {
    let mut solver = Solver::new(Changing::<f64>::default()).unwrap();
    let changes: [fn(&mut Changing); 8] = [
        |model| model.constant = 8.0,
        |model| model.slope = 4.0,
        |model| model.power = 1.5,
        |model| model.which = 1,
        |model| (model.least, model.slope) = (f64::INFINITY, 2.0),
        |model| model.least = 0.5,
        |model| model.constant = f64::NAN,
        |model| model.constant = 3.0,
    ];
    for change in changes {
        change(solver.model_mut());
        let Changing { constant, slope, power, least, which } = *solver.model();
        if least.is_finite() && constant.is_finite() {
            let first = constant / slope;
            assert_close(
                &solver.solve().unwrap().vars.x,
                &[first, (constant + which as f64 * first).powf(1.0 / power)],
                1e-8,
            );
        } else {
            assert_fails(solver.solve(), ErrorKind::InvalidData, &[]);
        }
    }
}

#[test]
fn a_solver_recovers_from_a_memory_limit() {
    fn check<M: Model + Clone>(model: &M) {
        let mut solver =
            Solver::with_options(model.clone(), ipvi::Options::default().memory_limit(1000)).unwrap();
        for _ in 0..2 {
            crate::assert_fails(
                solver.solve(),
                ipvi::ErrorKind::OutOfMemory,
                &["needs", "`memory_limit` is 0.001 MB"],
            );
        }
        solver.set_options(ipvi::Options::default().memory_limit(1 << 24));
        let expected = Solver::new(model.clone()).unwrap().solve().unwrap();
        assert_eq!(solver.solve().unwrap().point().values(), expected.point().values());
    }
    check(&dense_lcp(60, 1));
    check(&Obstacle::<f64>::new(10));
    check(&Obstacle::<f32>::new(40));
}

/// Each parameter multiplies variables in a sum. Only `cost` leaves the derivatives as they were.
#[test]
fn linear_costs_change_apart_from_other_coefficients() {
    vi! {
        model Priced {
            param cost[3] = [1, -2, 3];
            param squared[3] = [1, 2, 3];
            param limited[3] = [1, 2, 1];
            param bent[3] = [0.1, 0.2, 0.3];
            param rival[3] = [0.5, 0.1, 0.2];
            var x[3] in -4..=4;
            var y;
            let spent = sum(i in 3, cost[i] * x[i]);
            let used = sum(i in 3, limited[i] * x[i]);
            let paired = sum(i in 3, rival[i] * x[i]);
            player first chooses x minimize 2 * spent - used + paired + sum(i in 3, x[i]^2)
                + sum(i in 3, squared[i] * x[i])^2 + exp(sum(i in 3, bent[i] * x[i]));
            map y: y - paired;
            constraint cap: used <= -1;
        }
    }
    let (mut rng, mut solver) =
        (ChaCha8Rng::seed_from_u64(3), Solver::new(Priced::<f64>::default()).unwrap());
    for _ in 0..300 {
        let Priced { cost, squared, limited, bent, rival } = solver.model_mut();
        let list = [cost, squared, limited, bent, rival]
            .into_iter()
            .nth(rng.random_range(0..10usize).saturating_sub(5));
        list.unwrap()[rng.random_range(0..3)] =
            [0.5, 1.0, rng.random_range(0.2..2.0)][rng.random_range(0..3)];
        let (warm, model) = (solver.solve().unwrap(), solver.model());
        let x = warm.vars.x;
        let times = |list: [f64; 3]| (0..3).map(|i| list[i] * x[i]).sum::<f64>();
        let slopes = [0, 1, 2].map(|i| {
            2.0 * (model.cost[i] + x[i] + times(model.squared) * model.squared[i])
                + model.rival[i]
                + times(model.bent).exp() * model.bent[i]
                + (warm.duals.cap - 1.0) * model.limited[i]
        });
        assert_close(&[0, 1, 2].map(|i| (x[i] - slopes[i]).clamp(-4.0, 4.0)), &x, 1e-8);
        assert_close(&[warm.vars.y, warm.exprs.spent], &[times(model.rival), times(model.cost)], 1e-8);
        assert_close(&[warm.duals.cap.min(-1.0 - times(model.limited))], &[0.0], 1e-8);
        // A stale Jacobian would still converge, but would show in the sensitivities.
        let rates = |solver: &mut Solver<Priced>| {
            solver.sensitivities().unwrap().forward("cost", &[1.0, 0.5, 0.0]).unwrap().vars.x
        };
        let fresh = rates(&mut Solver::new(model.clone()).unwrap());
        assert_close(&rates(&mut solver), &fresh, 1e-7);
    }
}
