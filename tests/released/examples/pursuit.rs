//! A linear-quadratic game in a receding-horizon loop.
//!
//! A chaser wants to reach a runner, who wants to reach home and keep away. Each has a limited thrust.
//! At every tick both plan ahead, make their first move, and plan again from the last answer.

use ipvi::{Solver, vi};

const TICK: f64 = 0.25;

vi! {
    model Pursuit {
        /// The chaser's, then the runner's.
        param position[2];
        param velocity[2];
        param thrust_limit[2] = [1.5, 1];
        var thrust[p in 2, 12] in -thrust_limit[p]..=thrust_limit[p];
        let speed[p in 2, t in 12] = TICK * thrust[p, t] + if t == 0 { velocity[p] } else { speed[p, t - 1] };
        let place[p in 2, t in 12] = TICK * speed[p, t] + if t == 0 { position[p] } else { place[p, t - 1] };
        let gap = sum(t in 12, (place[0, t] - place[1, t])^2);
        let effort[p in 2] = sum(t in 12, 0.2 * thrust[p, t]^2 + 0.3 * speed[p, t]^2);
        player chaser chooses thrust[0, ..] minimize gap + effort[0];
        player runner chooses thrust[1, ..] minimize sum(t in 12, place[1, t]^2) - 0.2 * gap + effort[1];
    }
}

/// Where both end up, and the iterations of each solve.
fn run() -> Result<([f64; 2], Vec<usize>), ipvi::Error> {
    let mut solver = Solver::new(Pursuit::new([-6.0, 4.0], [0.0, 0.0]))?;
    let mut iterations = Vec::new();
    println!("time  chaser  runner  their thrusts  iterations");
    for tick in 0..40 {
        let plan = solver.solve()?;
        let (state, thrust) = (solver.model_mut(), plan.vars.thrust.map(|moves| moves[0]));
        if tick % 2 == 0 {
            let [chaser, runner] = state.position;
            println!(
                "{:>4.1} {chaser:>7.2} {runner:>7.2} {:>7.2} {:>6.2} {:>11}",
                f64::from(tick) * TICK,
                thrust[0],
                thrust[1],
                plan.iterations
            );
        }
        state.velocity = plan.exprs.speed.map(|speeds| speeds[0]);
        state.position = plan.exprs.place.map(|places| places[0]);
        iterations.push(plan.iterations);
    }
    Ok((solver.model().position, iterations))
}

fn main() -> Result<(), ipvi::Error> {
    run().map(drop)
}

#[test]
fn both_come_to_rest_at_home_on_warm_starts() {
    let (position, iterations) = run().unwrap();
    assert!(position.iter().all(|position| position.abs() < 0.05), "{position:?}");
    assert!(iterations[1..].iter().sum::<usize>() < 2 * iterations.len(), "{iterations:?}");
}
