//! The controllers do their jobs in a closed loop.

use ipvi::{Solution, Solver};
use ipvi_workspace::cases::cars::{Cars, Guess};
use ipvi_workspace::cases::control::{CartPole, Linear};
use ipvi_workspace::cases::stepping::Stepping;

fn plans<M: Stepping>(first: M, steps: usize) -> Vec<Solution<M>> {
    let mut solver = Solver::new(first).unwrap();
    let plan = |step| {
        let solution = solver.solve().unwrap_or_else(|error| panic!("step {step}: {error:?}"));
        solver.model_mut().advance(&solution, step);
        solution
    };
    (0..steps).map(plan).collect()
}

#[test]
fn the_pole_is_raised_and_kept_up() {
    for plan in &plans(CartPole::default(), 100)[20..] {
        assert!(plan.vars.x[(0, 1)].abs() < 0.25, "{}", plan.vars.x[(0, 1)]);
    }
}

#[test]
fn the_masses_are_calmed_by_inputs_at_their_bounds() {
    let plans = plans(Linear::masses(), 60);
    assert!(plans[59].objective < plans[0].objective / 4.0);
    let saturated = plans.iter().filter(|plan| plan.vars.u.amax() > 0.5 - 1e-9).count();
    assert!(saturated >= 30, "{saturated}");
}

#[test]
fn the_cars_pass_each_other_at_their_distance() {
    let distance = |plan: &Solution<Cars>| {
        let [x, y] = [0, 1].map(|k| plan.vars.state[[0, 0, k]] - plan.vars.state[[1, 0, k]]);
        x.hypot(y)
    };
    let nearest =
        plans(Cars::seeded(2, Guess::Coasting), 31).iter().map(distance).fold(f64::INFINITY, f64::min);
    assert!((nearest - 1.0).abs() < 1e-6, "{nearest}");
}
