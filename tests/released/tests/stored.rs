//! Data, options and solutions through serde. The files in `tests/stored` are frozen: every later
//! release must open them.

use std::time::Duration;

use ipvi::{Method, Options, RalphWright, Solution, Solver, vi};
use ipvi_released::cases::{Circles3, assert_close};

vi! {
    /// One field of every shape.
    model Stored {
        size n = 2;
        param scalar = 2;
        param list[n] = [1, 3];
        param fixed[2] = [0.5, 4];
        param grid[2, 2] = [[1, 2], [3, 4]];
        param matrix[n, n] = [[2, 1], [0, 2]];
        param cube[i in n, j in 2, k in n] = i + j + k;
        index other[n] in n = [1, 0];
        set near[n] in n = [[1], []];
        var x[i in n] in 0..=fixed[i];
        let pull[i in n, j in n] = grid[i, j] + cube[i, 1, j];
        constraint pair[i in n, j in 0..i]: x[i] + x[j] <= 9;
        player agent[i in n] chooses x[i] minimize matrix[i, i] * x[i]^2 / 2 - scalar * list[other[i]] * x[i];
        constraint gap[i in n]: x[i] + sum(j in near[i], x[j]) <= 9;
    }
}

fn options() -> Options {
    Options::default()
        .method(Method::RalphWright(RalphWright::default()))
        .tolerance(1e-7)
        .time_limit(Duration::from_millis(1500))
        .record(true)
}

#[test]
fn version_1_opens_whole() {
    let model: Stored = serde_json::from_str(include_str!("stored/v1-model.json")).unwrap();
    assert_eq!(format!("{model:?}"), format!("{:?}", Stored::<f64>::default()));
    let stored: Options = serde_json::from_str(include_str!("stored/v1-options.json")).unwrap();
    assert_eq!(format!("{stored:?}"), format!("{:?}", options()));

    let solution: Solution<Stored> = serde_json::from_str(include_str!("stored/v1-solution.json")).unwrap();
    assert_close(&solution.vars.x, &[0.5, 1.0], 1e-6);
    assert_close(
        &[solution.exprs.pull[(1, 0)], solution.players.agent[1], solution.duals.pair[[1, 0]]],
        &[5.0, -1.0, 0.0],
        1e-6,
    );
    assert_eq!(solution.point().history().len(), solution.iterations + 1);
    assert_eq!(
        solution.point().constraints().map(|entry| (entry.name, entry.lower)).last(),
        Some(("gap[1]".to_owned(), f64::NEG_INFINITY))
    );
    assert!(Solver::new(model).unwrap().solve_from(&solution).unwrap().iterations <= 1);
}

#[test]
fn a_solution_survives_a_round_trip() {
    let solution = Circles3::<f32>::default().solve().unwrap();
    let back: Solution<Circles3<f32>> =
        serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
    assert_eq!((format!("{back:?}"), back.to_string()), (format!("{solution:?}"), solution.to_string()));
}

#[test]
fn damaged_data_are_refused() {
    let mut value = serde_json::to_value(Stored::<f64>::default().solve().unwrap()).unwrap();
    value["point"]["values"] = serde_json::json!([1.0]);
    assert!(
        serde_json::from_value::<Solution<Stored>>(value).unwrap_err().to_string().contains("do not match")
    );
}
