//! Cold solves against warm ones.

use ipvi::__private::solve_model;
use ipvi::{Model, Options, Solver};
use ipvi_workspace::cases::stepping::{Controller, Melting, Put, Stepping};
use ipvi_workspace::cases::{Cournot, Obstacle, dense_lcp};

use super::solved;

const STEPS: usize = 200;

fn drifting<M: Model + Clone>(name: &str, mut model: M, nudge: impl Fn(&mut M, f64)) {
    let mut solver = Solver::new(model.clone()).expect("the data are valid");
    let (mut cold_factor, mut warm_factor) = (1.01, 1.01);
    let swing = |model: &mut M, factor: &mut f64| nudge(model, std::mem::replace(factor, 1.0 / *factor));
    let cold = || {
        swing(&mut model, &mut cold_factor);
        solved(&model, 1)
    };
    super::compare(name, cold, || {
        swing(solver.model_mut(), &mut warm_factor);
        solver.solve().expect("every benchmark has a solution").iterations
    });
}

fn stepping<M: Stepping>(name: &str, first: &M) {
    let mut iterations = [0; 2];
    let [cold_iterations, warm_iterations] = &mut iterations;
    let cold = || {
        let mut model = first.clone();
        *cold_iterations = 0;
        for step in 0..STEPS {
            let solution = solve_model(&model, &Options::default()).expect("every benchmark has a solution");
            *cold_iterations += solution.iterations;
            model.advance(&solution, step);
        }
    };
    super::compare(name, cold, || {
        let mut solver = Solver::new(first.clone()).expect("the data are valid");
        *warm_iterations = 0;
        for step in 0..STEPS {
            let solution = solver.solve().expect("every benchmark has a solution");
            *warm_iterations += solution.iterations;
            solver.model_mut().advance(&solution, step);
        }
    });
    println!("    iterations a step: {:.2?}", iterations.map(|count| count as f64 / STEPS as f64));
}

pub fn compare() {
    println!("Cold against warm, after a change of 1%");
    drifting("cournot5", Cournot::<f64>::default(), |model, factor| model.cost[0] *= factor);
    drifting("dense-lcp 50", dense_lcp(50, 1), |model, factor| {
        model.q.iter_mut().step_by(2).for_each(|q| *q *= factor)
    });
    drifting("obstacle 30", Obstacle::<f64>::new(30), |model, factor| model.gap *= factor);
    println!("The same over {STEPS} steps in time");
    stepping("controller", &Controller::default());
    stepping("put 2,001", &Put::new(2001));
    stepping("put 8,001", &Put::new(8001));
    stepping("melting 60", &Melting::new(60));
}
