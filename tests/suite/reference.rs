//! Published problems, with both methods and in both precisions.

use ipvi::{Method, Options, RalphWright, Real};
use ipvi_workspace::cases::*;

/// Checks every problem, allowing an error of `allowed(expected)` in each number.
fn check_all<T: Real + Into<f64>>(options: &Options, allowed: fn(f64) -> f64) {
    let check = |name: &str, found: &[T], expected: &[f64], digits: f64| {
        assert_eq!(found.len(), expected.len());
        for (&found, &expected) in found.iter().zip(expected) {
            assert!(
                (found.into() - expected).abs() <= allowed(expected).max(digits),
                "{name}: {found} is not {expected}"
            );
        }
    };
    let circles = Circles::<T>::default().solve_with(options).unwrap();
    check("circles", &[circles.vars.x, circles.vars.y], &[0.0, 0.0], 0.0);
    let (small, large) = (circles.duals.small, circles.duals.large);
    assert!(small.into() >= 0.0 && large.into() >= 0.0);
    assert!((4.0 * small.into() + 8.0 * large.into() - 1.0).abs() <= allowed(1.0));

    let hs43 = Hs43::<T>::default().solve_with(options).unwrap();
    check("hs43", &hs43.vars.all(), &HS43, 0.0);
    check(
        "hs43",
        &[hs43.objective, hs43.duals.first, hs43.duals.second, hs43.duals.third],
        &[-44.0, 1.0, 0.0, 2.0],
        0.0,
    );
    check("cournot5", &Cournot::<T>::default().solve_with(options).unwrap().vars.q, &COURNOT5, 0.0);
    for from in [1u8, 10] {
        check("nash10", &Nash10::<T>::new(num(from)).solve_with(options).unwrap().vars.q, &NASH10, 0.0);
    }
    let fukushima = Fukushima::<T>::default().solve_with(options).unwrap();
    check(
        "fukushima",
        &[fukushima.vars.a, fukushima.vars.b, fukushima.vars.c],
        &[0.9168, 0.4850, 0.3303],
        1e-4,
    );
    check(
        "fukushima",
        &[fukushima.duals.first, fukushima.duals.second, fukushima.duals.third],
        &[1.909203, 0.0, 1.278746],
        0.0,
    );
    check("lcp4", &Lcp::<T>::default().solve_with(options).unwrap().vars.x, &[2.8, 0.0, 0.8, 1.2], 0.0);
    check(
        "transport",
        &Transport::<T>::default().solve_with(options).unwrap().vars.p,
        &[0.225, 0.153, 0.126],
        0.0,
    );
}

fn num<T: Real>(value: u8) -> T {
    (0..value).fold(T::zero(), |sum, _| sum + T::one())
}

fn as_printed() -> Options {
    Options::default().method(Method::RalphWright(RalphWright::default()))
}

#[test]
fn default_method_in_f64() {
    check_all::<f64>(&Options::default(), |_| 1e-6);
}

#[test]
fn default_method_in_f32() {
    check_all::<f32>(&Options::default(), |expected| 1e-3 * expected.abs().max(1.0));
}

#[test]
fn printed_method_in_f64() {
    check_all::<f64>(&as_printed(), |_| 1e-6);
}

#[test]
fn printed_method_in_f32() {
    check_all::<f32>(&as_printed(), |expected| 1e-3 * expected.abs().max(1.0));
}

#[test]
fn the_small_problems_take_at_most_eight_iterations() {
    assert!(Circles::<f64>::default().solve().unwrap().iterations <= 8);
    assert!(Hs43::<f64>::default().solve().unwrap().iterations <= 8);
    assert!(Cournot::<f64>::default().solve().unwrap().iterations <= 8);
}

#[test]
fn circles_reaches_a_residual_of_1e_minus_12() {
    let solution = Circles::<f64>::default().solve_with(&Options::default().tolerance(1e-12)).unwrap();
    let (x, y, small, large) = (solution.vars.x, solution.vars.y, solution.duals.small, solution.duals.large);
    let rows = [
        1.0 + 2.0 * small * (x - 2.0) + 2.0 * large * (x - 4.0),
        2.0 * (small + large) * y,
        small.min(4.0 - (x - 2.0).powi(2) - y * y),
        large.min(16.0 - (x - 4.0).powi(2) - y * y),
    ];
    assert_close(&rows, &[0.0; 4], 1e-12);
}

#[test]
fn river_basin() {
    let solution = River::<f64>::default().solve().unwrap();
    assert_close(&solution.vars.x, &[21.144796, 16.027853, 2.725963], 1e-6);
    assert_close(&solution.duals.station, &[0.574360, 0.0], 1e-6);
}

#[test]
fn players_give_what_the_map_gives() {
    let game = CournotGame::<f64>::default().solve().unwrap();
    assert_close(&game.vars.q, &Cournot::<f64>::default().solve().unwrap().vars.q, 1e-9);
    assert_close(&game.vars.q, &COURNOT5, 1e-7);
}

#[test]
fn obstacle_on_the_sparse_path() {
    for (n, energy) in [(30, 7.128453505), (100, 7.361387082)] {
        assert_close(&[obstacle_energy(&Obstacle::<f64>::new(n).solve().unwrap().vars.u)], &[energy], 1e-8);
    }
    let single = Obstacle::<f32>::new(30).solve().unwrap().vars.u;
    assert_close(&[obstacle_energy(&single.map(f64::from))], &[7.128453505], 7e-3);
}

#[test]
fn obstacle_with_convection() {
    let (n, wind) = (40, 20.0);
    let solution = Obstacle { wind, ..Obstacle::<f64>::new(n) }.solve().unwrap();
    let (u, h) = (&solution.vars.u, 1.0 / (n + 1) as f64);
    let at = |i: usize, j: usize| u.get((i.min(n), j.min(n))).copied().unwrap_or(0.0);
    for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
        let along = (1.0 + wind * h / 2.0) * at(i.wrapping_sub(1), j) + (1.0 - wind * h / 2.0) * at(i + 1, j);
        let push = 4.0 * at(i, j) - h * h - along - at(i, j.wrapping_sub(1)) - at(i, j + 1);
        let wave = (9.2 * (i + 1) as f64 * h).sin() * (9.3 * (j + 1) as f64 * h).sin();
        assert!((at(i, j) - (at(i, j) - push).clamp(wave.powi(3), wave * wave + 0.02)).abs() < 1e-9);
    }
}

#[test]
fn dense_problems_of_every_size_on_one_and_two_threads() {
    for (n, threads) in [(1, 1), (7, 1), (20, 1), (41, 1), (200, 1), (600, 2)] {
        let lcp = dense_lcp(n, n as u64);
        assert!(
            lcp_residual(&lcp, &lcp.solve_with(&Options::default().threads(threads)).unwrap().vars.x) < 1e-9
        );
    }
}

#[test]
fn a_sparse_problem_on_two_threads() {
    let solution = Obstacle::<f64>::new(300).solve_with(&Options::default().threads(2)).unwrap();
    assert_close(&[obstacle_energy(&solution.vars.u)], &[7.383609960], 1e-8);
}
