//! New constants go into a `Solver` without a new build, and give the answer that one would.

use std::cell::Cell;

use ipvi::__private::{Constant, solve_model};
use ipvi::nalgebra_sparse::CsrMatrix;
use ipvi::{Array, ErrorKind, Model, Number, Options, Solver, vi};
use ipvi_workspace::cases::assert_close;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::assert_fails;

thread_local! {
    static BUILDS: Cell<usize> = const { Cell::new(0) };
    static TARIFF: Cell<f64> = const { Cell::new(1.0) };
}

/// The number 1, which counts how often a model is built.
struct CountedOne;

impl Constant for CountedOne {
    fn to_f64(self) -> f64 {
        BUILDS.set(BUILDS.get() + 1);
        1.0
    }
}

const COUNTED: CountedOne = CountedOne;

fn with_tariff<N: Number>(price: N) -> N {
    price + N::from(TARIFF.get())
}

vi! {
    model Everywhere {
        param weight[3] = [1, 0, 2];
        param floor[3] = -2;
        param roof = 2;
        param guess = 0.1;
        param target[3] = [0.5, -0.5, 1];
        param power = 3;
        param shift = 0.3;
        param supply[3, 2] = 0.25;
        param least = -1;
        param most = 1;
        var x[i in 3] in floor[i]..=roof + i, start guess;
        var y in -5..=5;
        let gap[i in 3] = x[i] - target[i];
        minimize COUNTED * y^2 + (1 + y^2)^(power / 2) + exp(y - shift) + sum(i in 3, gap[i]^2 + weight[i] * (x[i] + shift)^2);
        constraint balance[i in 3]: x[i] + 0.5 - weight[i] * (y + target[i]) <= sum(j in 2, supply[i, j]) + 1;
        constraint band: least <= y + x[0] - shift <= if most > 0.5 { most } else { 0.5 };
    }

    model Firm {
        labels town = ["Leeds", "York"];
        tuples road in (town, town) = [(0, 1)];
        size n = 2;
        index next[i in n] in n = i;
        set near[i in n] in n = [[0], [1]];
        sparse param link[2, 2];
        param cube[2, 2, 2] = 1;
        param slope = 1;
        param both = 1;
        param gate = 1;
        param named = 1;
        param push[town] = 1;
        param alone = 1;
        let twice = 2 * named;
        var x[town];
        var y[n];
        var z in 0..=9;
        map x[t in town]: (3 + both) * x[t] - both - push[t] - twice + sum((a, b) in road if a == t, x[b])
            + sum(j in 2, link[t, j] * x[j]) + cube[t, 1, 0] * x[t];
        map y[i in n]: 3 * y[i] + slope * y[next[i]] + sum(j in near[i], y[j]) - if gate > 0 { x[0] } else { push[1] };
        map z: if gate > -9 { alone } else { z };
    }

    model Taxed {
        param target = 1;
        var x;
        map x: x - with_tariff(target);
    }

    model Kinked {
        param target = 1;
        param limit = 1;
        var x in -limit..=limit;
        minimize abs(x - target) + x^2 / 10;
    }

    model Softened {
        param extra = 1;
        var x;
        minimize ln(exp(x) + extra) + x^2;
    }

    model Chain {
        size n = 30;
        param load[n] = 1;
        var u[n];
        map u[i in n]: 3 * u[i] - load[i] - if i > 0 && i + 1 < n { u[i - 1] + u[i + 1] } else { 0 };
    }
}

/// A cold solve on the solver takes the same steps as one of the model.
#[track_caller]
fn assert_is_as_built<M: Model>(solver: &mut Solver<M>) {
    let fresh = solve_model(solver.model(), &Options::default()).unwrap();
    assert_close(solver.solve().unwrap().point().values(), fresh.point().values(), 1e-8);
    assert_close(solver.solve_cold().unwrap().point().values(), fresh.point().values(), 1e-13);
}

#[test]
fn constants_of_every_kind_change_without_a_build() {
    let (mut rng, mut solver) =
        (ChaCha8Rng::seed_from_u64(1), Solver::new(Everywhere::<f64>::default()).unwrap());
    for _ in 0..300 {
        let (model, i, value) = (solver.model_mut(), rng.random_range(0..3), rng.random_range(0.0..1.0));
        match rng.random_range(0..10) {
            0 => model.floor[i] = -value,
            1 => model.floor[i] = f64::NEG_INFINITY,
            2 => model.roof = value,
            3 => model.guess = value,
            4 => model.target[i] = 4.0 * value - 1.0,
            5 => model.power = 2.0 + value,
            6 => model.shift = value - 0.5,
            7 => model.supply[i][i / 2] = value - 0.25,
            8 => model.least = value - 0.6,
            _ => model.most = value,
        }
        let builds = BUILDS.get();
        let patched = solver.solve_cold().unwrap();
        assert_eq!(BUILDS.get(), builds);
        let built = solver.model().solve().unwrap();
        assert!(BUILDS.get() > builds, "the counter counts");
        assert_eq!(patched.to_string(), built.to_string());
        assert_eq!(patched.point().values(), built.point().values());
    }
}

#[test]
fn a_change_of_any_other_field_is_seen() {
    let mut solver = Solver::new(Firm::<f64>::new(CsrMatrix::identity(2))).unwrap();
    let changes: [fn(&mut Firm); 15] = [
        |model| model.alone = -1.0,
        |model| model.alone = 1.0,
        |model| model.push[1] = 4.0,
        |model| model.road[0] = (1, 0),
        |model| model.road.clear(),
        |model| model.next[0] = 1,
        |model| model.near = vec![vec![0, 1], vec![]],
        |model| model.near = vec![vec![], vec![0, 1]],
        |model| model.link.values_mut()[1] = 3.0,
        |model| model.cube = Array::from_fn([2; 3], |[i, j, _]| (i + 2 * j) as f64),
        |model| model.slope = 0.5,
        |model| model.both = 2.0,
        |model| model.gate = -1.0,
        |model| model.named = 3.0,
        |model| (model.n, model.next, model.near) = (1, vec![0], vec![vec![]]),
    ];
    for change in changes {
        let before = solver.solve().unwrap();
        change(solver.model_mut());
        assert_is_as_built(&mut solver);
        assert_ne!(solver.solve().unwrap().point().values(), before.point().values());
    }
    solver.model_mut().town[1] = "Hull".to_owned();
    assert!(solver.solve().unwrap().to_string().contains("x[Hull]"));
}

#[test]
fn a_function_of_the_users_is_asked_every_time() {
    let mut solver = Solver::new(Taxed::<f64>::default()).unwrap();
    for step in [1.0, 2.0, 3.0] {
        TARIFF.set(10.0 * step);
        solver.model_mut().target = step;
        assert_close(&[solver.solve().unwrap().vars.x], &[11.0 * step], 1e-12);
    }
}

#[test]
fn constants_that_shape_the_model_are_built_again() {
    let mut kinked = Solver::new(Kinked::<f64>::default()).unwrap();
    let mut softened = Solver::new(Softened::<f64>::default()).unwrap();
    let mut chain = Solver::new(Chain::<f64>::default()).unwrap();
    for (step, value) in [0.5, 3.0, 0.0, 1.0, 0.25].into_iter().enumerate() {
        *kinked.model_mut() = Kinked { target: value, limit: 2.0 - 0.3 * step as f64 };
        softened.model_mut().extra = value;
        chain.model_mut().load[10 + step / 2] = value;
        assert_is_as_built(&mut kinked);
        assert_is_as_built(&mut softened);
        assert_is_as_built(&mut chain);
    }
}

#[test]
fn bad_constants_get_the_errors_of_a_build() {
    let mut solver = Solver::new(Everywhere::<f64>::default()).unwrap();
    let changes: [fn(&mut Everywhere); 5] = [
        |model| model.target[2] = f64::NAN,
        |model| model.target[1] = f64::INFINITY,
        |model| model.floor[0] = 3.0,
        |model| model.guess = f64::INFINITY,
        |model| model.least = 7.0,
    ];
    for change in changes {
        solver.solve().unwrap();
        change(solver.model_mut());
        let wanted = solver.model().solve().unwrap_err();
        assert_fails(solver.solve(), wanted.kind(), &[&wanted.to_string()]);
        *solver.model_mut() = Everywhere::default();
        assert_is_as_built(&mut solver);
    }
    let mut chain = Solver::new(Chain::<f64>::default()).unwrap();
    chain.model_mut().load.push(1.0);
    assert_fails(chain.solve(), ErrorKind::InvalidData, &["`load` has length 31"]);
}
