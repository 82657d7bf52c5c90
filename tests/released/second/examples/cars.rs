//! Two cars cross. At every step each plans four seconds ahead, in equilibrium with the other's plan, and then
//! follows the first step of its own.

use std::f64::consts::FRAC_PI_2;

use ipvi::{Error, Solver, vi};

vi! {
    model Crossing {
        size steps = 20;
        param dt = 0.2;
        /// Each car's x, y, heading and speed.
        param now[2, 4] = [[-4, 0.1, 0, 2], [0, -4, FRAC_PI_2, 2]];
        param goal[2, 2] = [[4, 0], [0, 4]];
        var x[c in 2, t in steps + 1], start now[c, 0] + t * dt * now[c, 3] * cos(now[c, 2]);
        var y[c in 2, t in steps + 1], start now[c, 1] + t * dt * now[c, 3] * sin(now[c, 2]);
        var turn[2, steps];
        var thrust[2, steps];
        let heading[c in 2, t in steps + 1] = now[c, 2] + dt * sum(before in t, turn[c, before]);
        let speed[c in 2, t in steps + 1] = now[c, 3] + dt * sum(before in t, thrust[c, before]);

        player car[c in 2] chooses x[c, ..], y[c, ..], turn[c, ..], thrust[c, ..] minimize
            sum(t in steps, turn[c, t]^2 + thrust[c, t]^2)
                + 5 * ((x[c, steps] - goal[c, 0])^2 + (y[c, steps] - goal[c, 1])^2);
        constraint first_x[c in 2] for car[c]: x[c, 0] == now[c, 0];
        constraint first_y[c in 2] for car[c]: y[c, 0] == now[c, 1];
        nonconvex constraint move_x[c in 2, t in steps] for car[c]:
            x[c, t + 1] == x[c, t] + dt * speed[c, t] * cos(heading[c, t]);
        nonconvex constraint move_y[c in 2, t in steps] for car[c]:
            y[c, t + 1] == y[c, t] + dt * speed[c, t] * sin(heading[c, t]);
        // The first step is already decided by the speeds.
        nonconvex constraint apart[t in 2..=steps]: (x[0, t] - x[1, t])^2 + (y[0, t] - y[1, t])^2 >= 1;
    }
}

type States = [[f64; 4]; 2];

/// The cars after each step, with the iterations that the plan took.
fn drive(steps: usize) -> Result<Vec<(States, usize)>, Error> {
    let mut solver = Solver::new(Crossing::<f64>::default())?;
    let step = |_| {
        let plan = solver.solve()?;
        let (vars, exprs) = (&plan.vars, &plan.exprs);
        let next =
            [0, 1].map(|car| [&vars.x, &vars.y, &exprs.heading, &exprs.speed].map(|part| part[(car, 1)]));
        solver.model_mut().now = next;
        Ok((next, plan.iterations))
    };
    (0..steps).map(step).collect()
}

fn distance([first, second]: States) -> f64 {
    (first[0] - second[0]).hypot(first[1] - second[1])
}

fn main() -> Result<(), Error> {
    println!("step       first car      second car  distance  iterations");
    for (step, (cars, iterations)) in drive(30)?.into_iter().enumerate() {
        let [[x, y, ..], [u, v, ..]] = cars;
        println!(
            "{step:>4}  {x:>6.2}, {y:>6.2}  {u:>6.2}, {v:>6.2}  {:>8.3}  {iterations:>10}",
            distance(cars)
        );
    }
    Ok(())
}

#[test]
fn the_cars_pass_each_other_at_a_distance() {
    let log = drive(30).unwrap();
    let nearest = log.iter().map(|entry| distance(entry.0)).fold(f64::INFINITY, f64::min);
    assert!((nearest - 1.0).abs() < 1e-6, "{nearest}");
    assert!(log[29].0[0][0] > 3.0 && log[29].0[1][1] > 3.0);
}
