//! Data, options and solutions through serde. The files in `tests/stored` are frozen: every later
//! release must open them.

use std::time::Duration;

use ipvi::{Method, Options, RalphWright, Solution, Solver, vi};
use ipvi_workspace::cases::{Circles3, assert_close};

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
    let model: Stored = serde_json::from_str(include_str!("../stored/v1-model.json")).unwrap();
    assert_eq!(format!("{model:?}"), format!("{:?}", Stored::<f64>::default()));
    let stored: Options = serde_json::from_str(include_str!("../stored/v1-options.json")).unwrap();
    assert_eq!(format!("{stored:?}"), format!("{:?}", options()));

    let solution: Solution<Stored> =
        serde_json::from_str(include_str!("../stored/v1-solution.json")).unwrap();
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

#[test]
fn version_1_opens_from_a_binary_format() {
    let (model, solution): (Stored, Solution<Stored>) =
        bincode::deserialize(include_bytes!("../stored/v1-model-and-solution.bincode")).unwrap();
    assert_eq!(format!("{model:?}"), format!("{:?}", Stored::<f64>::default()));
    assert_close(&solution.vars.x, &[0.5, 1.0], 1e-6);
    assert_eq!(solution.point().history().len(), solution.iterations + 1);
}

vi! {
    /// What version 2 adds.
    model Named {
        labels town = ["Leeds", "York"];
        tuples pipe in (town, town) = [(0, 1), (1, 0)];
        sparse param m[town, town];
        param limit[pipe] = [inf, 1];
        param floor = -inf;
        var flow[(i, j) in pipe] in floor..=limit[i, j];
        let room[(i, j) in pipe] = limit[i, j] - flow[i, j];
        let undefined = limit[0, 1] + floor;
        player owner[v in town] chooses flow[v, ..] minimize (flow[v, 1 - v] - 2 * m[v, v])^2;
        constraint cap for owner["York"]: flow["York", "Leeds"] <= 5;
    }
}

fn named() -> Named {
    Named::new(ipvi::nalgebra_sparse::CsrMatrix::identity(2))
}

fn assert_is_named((model, solution): (Named, Solution<Named>)) {
    assert_eq!(format!("{model:?}"), format!("{:?}", named()));
    assert_close(&[solution.vars.flow[[0, 1]], solution.players.owner[1]], &[2.0, 1.0], 1e-8);
    let room = solution.point().values_of("room").unwrap().get(&["Leeds", "York"]).unwrap();
    assert!(
        room == f64::INFINITY && solution.exprs.room[[0, 1]] == room && solution.exprs.undefined.is_nan()
    );
    assert_eq!(solution.point().constraints().next().unwrap().owner.as_deref(), Some("owner[York]"));
    assert!(Solver::new(model).unwrap().solve_from(&solution).unwrap().iterations <= 1);
}

#[test]
fn labels_infinities_and_nan_survive_a_round_trip() {
    let both = (named(), named().solve().unwrap());
    assert_is_named(serde_json::from_str(&serde_json::to_string(&both).unwrap()).unwrap());
    assert_is_named(bincode::deserialize(&bincode::serialize(&both).unwrap()).unwrap());
}

#[test]
fn stored_data_may_leave_out_defaults() {
    let model: Stored = serde_json::from_str(r#"{"scalar": 3}"#).unwrap();
    assert_eq!(format!("{model:?}"), format!("{:?}", Stored::<f64> { scalar: 3.0, ..Stored::default() }));
    assert!(serde_json::from_str::<Stored>(r#"{"scaler": 3}"#).unwrap_err().to_string().contains("`scaler`"));
    assert!(serde_json::from_str::<Named>("{}").unwrap_err().to_string().contains("`m`"));
}

#[test]
fn version_2_opens_whole() {
    assert_is_named(serde_json::from_str(include_str!("../stored/v2-model-and-solution.json")).unwrap());
    assert_is_named(bincode::deserialize(include_bytes!("../stored/v2-model-and-solution.bincode")).unwrap());
}

#[test]
fn options_keep_their_memory_limit() {
    let limited = || options().memory_limit(1 << 30);
    let read =
        |name: &str| std::fs::read(format!("{}/tests/stored/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let pairs: [(Options, Options); 5] = [
        (serde_json::from_str(&serde_json::to_string(&limited()).unwrap()).unwrap(), limited()),
        (bincode::deserialize(&bincode::serialize(&limited()).unwrap()).unwrap(), limited()),
        (serde_json::from_slice(&read("v2-options.json")).unwrap(), limited()),
        (bincode::deserialize(&read("v2-options.bincode")).unwrap(), limited()),
        (bincode::deserialize(&read("v1-options.bincode")).unwrap(), options()),
    ];
    for (found, expected) in pairs {
        assert_eq!(format!("{found:?}"), format!("{expected:?}"));
    }
}
