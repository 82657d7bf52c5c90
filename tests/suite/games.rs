//! Owned constraints, multipliers in payoffs, and constraints that are not convex.

use ipvi::{ErrorKind, Method, Options, Solver, vi};
use ipvi_workspace::cases::assert_close;
use ipvi_workspace::cases::cars::{Cars, Guess};
use ipvi_workspace::cases::games::{A8, Cap, Mathiesen, Steer};

vi! {
    model SharedCap {
        var a in 0..=10;
        var b in 0..=10;
        player first chooses a minimize a^2 + 8 * a * b / 3 - 34 * a;
        player second chooses b minimize b^2 + 5 * a * b / 4 - 24.25 * b;
        constraint cap: a + b <= 12;
    }

    /// The multiplier is 2(wish − limit), and the trader sells half of it.
    model Permits {
        param wish = 5;
        param limit = 2;
        var x;
        var y;
        let price = dual(cap);
        player plant chooses x minimize (x - wish)^2;
        player trader chooses y minimize y^2 - price * y;
        constraint cap for plant: x <= limit;
    }

    /// Cobb–Douglas consumers in an exchange economy, whose prices are the markets' multipliers.
    model Exchange {
        size homes = 2;
        param share[homes, 2] = [[0.25, 0.75], [0.5, 0.5]];
        param wealth[homes] = [4, 8];
        var x[homes, 2] >= 0;
        var price[2] >= 0, start 1;
        player home[h in homes] chooses x[h, ..] maximize sum(g in 2, share[h, g] * ln(x[h, g]));
        constraint budget[h in homes] for home[h]: sum(g in 2, price[g] * x[h, g]) <= wealth[h];
        map price[g in 2]: 1 - sum(h in homes, x[h, g]);
    }

    /// Each form of constraint, read by `dual` under the name of a parameter.
    model Signs {
        param band = 1;
        var x[3];
        var seen[4];
        minimize (x[0] + 3)^2 + (x[1] - 3)^2 + (x[2] + 2)^2;
        constraint floor: x[0] >= 0;
        constraint fixed: x[1] == 1;
        constraint band[i in 3 if i == 2]: -band <= x[i] <= band;
        map seen[0]: seen[0] - dual(floor);
        map seen[1]: seen[1] - dual(fixed);
        map seen[2]: seen[2] - ipvi::dual(band[2]);
        map seen[3]: seen[3] - ipvi::dual(band[0]);
    }

    /// The start is the point of the circle that is farthest from the target.
    model Orbit {
        var x, start -1;
        var y, start 0;
        var target;
        map target: target - 3;
        player moon chooses x, y minimize (x - target)^2 + y^2;
        nonconvex constraint circle for moon: x^2 + y^2 == (target / 3)^2;
    }

    model Undeclared {
        var u;
        var x;
        var gain;
        map gain: gain - 1;
        player driver chooses u, x minimize u^2 + (x - 1)^2;
        constraint motion for driver: x == gain * bend(u);
    }

    model Absent {
        var x[2];
        player agent[i in 2 if i > 0] chooses x[..] minimize x[0]^2 + x[1]^2;
        constraint own[i in 2] for agent[i]: x[i] >= 1;
    }

    /// A released model may have a function called `dual`.
    model OwnDual {
        var x;
        map x: dual(x) - 4;
        constraint x: x <= 9;
    }
}

fn bend<N: ipvi::Number>(u: N) -> N {
    u.sin()
}

fn dual<N: ipvi::Number>(x: N) -> N {
    x * 2.0
}

#[test]
fn an_owned_constraint_binds_its_player_alone() {
    let owned = Cap::<f64>::default().solve().unwrap();
    assert_close(&[owned.vars.a, owned.vars.b, owned.duals.cap], &[2.0, 10.0, 10.0 / 3.0], 1e-8);
    let row = owned.point().constraints().next().unwrap();
    assert_eq!(
        (owned.point().values().len(), row.name.as_str(), row.upper, row.active),
        (2, "cap", 12.0, true)
    );
    let shared = SharedCap::<f64>::default().solve().unwrap();
    assert_close(&[shared.vars.a, shared.vars.b], &[10.0, 2.0], 1e-8);
    let single = Cap::<f32>::default().solve().unwrap();
    assert_close(&[single.vars.a, single.vars.b], &[2.0, 10.0], 1e-3);
}

#[test]
fn mathiesens_economy_has_its_published_equilibrium() {
    for method in [Method::Adaptive, Method::Semismooth] {
        let vars = Mathiesen::<f64>::default().solve_with(&Options::default().method(method)).unwrap().vars;
        assert_close(&[&[vars.y][..], &vars.x, &vars.p].concat(), &[3.0, 3.0, 2.0, 0.0, 6.0, 1.0, 5.0], 1e-7);
    }
}

#[test]
fn a_continuum_of_equilibria_gives_one_of_them() {
    for from in [[0.0; 3], [3.0, 1.0, 2.0], [1.0; 3], [10.0, 10.0, 0.0]] {
        let x = A8::<f64> { from }.solve().unwrap().vars.x;
        assert!((0.5 - 1e-7..2.0 / 3.0 + 1e-7).contains(&x[0]), "{x:?}");
        assert_close(&x, &[x[0], 1.0 - x[0], 1.5 * x[0]], 1e-7);
    }
}

#[test]
fn a_start_that_is_an_equilibrium_is_kept_without_an_iteration() {
    let solution = A8::<f64> { from: [0.625, 0.375, 0.9375] }.solve().unwrap();
    assert_eq!((solution.iterations, solution.vars.x), (0, [0.625, 0.375, 0.9375]));
}

#[test]
fn a_nonconvex_constraint_gives_a_local_equilibrium() {
    let u = Steer::<f64>::default().solve().unwrap().vars.u;
    assert!((u - 0.4787).abs() < 1e-4 && (u + (u.sin() - 1.0) * u.cos()).abs() < 1e-9);
    let orbit = Orbit::<f64>::default().solve().unwrap();
    assert_close(&[orbit.vars.x, orbit.vars.y, orbit.duals.circle], &[1.0, 0.0, 2.0], 1e-7);
}

#[test]
fn neither_car_gains_by_optimizing_alone() {
    for seed in 0..50 {
        let cars =
            Cars::seeded(seed, [Guess::Coasting, Guess::Nothing, Guess::Wandering][seed as usize / 2 % 3]);
        let solution = cars.solve().unwrap();
        // The check is far slower than the solve.
        assert!(seed >= 6 || cars.gain(&solution) < 1e-4, "seed {seed}");
    }
}

#[test]
fn a_payoff_may_use_a_multiplier() {
    let solution = Permits::<f64>::default().solve().unwrap();
    assert_close(
        &[solution.vars.x, solution.vars.y, solution.duals.cap, solution.exprs.price],
        &[2.0, 3.0, 6.0, 6.0],
        1e-8,
    );
    let signs = Signs::<f64>::default().solve().unwrap();
    assert_close(&signs.vars.seen, &[6.0, 4.0, -2.0, 0.0], 1e-8);
    assert_close(&[signs.duals.floor, signs.duals.fixed, signs.duals.band[2]], &[6.0, 4.0, -2.0], 1e-8);
    assert_close(&[OwnDual::<f64>::default().solve().unwrap().vars.x], &[2.0], 1e-9);
}

#[test]
fn owned_constraints_have_sensitivities() {
    let mut solver = Solver::new(Permits::<f64>::default()).unwrap();
    let rates = solver.sensitivities().unwrap().forward("limit", &[1.0]).unwrap();
    assert_close(&[rates.vars.x, rates.vars.y, rates.duals.cap], &[1.0, -1.0, -2.0], 1e-7);

    // Each price is Σ share · wealth, and each budget's multiplier is 1 / wealth.
    let mut solver = Solver::new(Exchange::<f64>::default()).unwrap();
    let solution = solver.solve().unwrap();
    assert_close(
        &[solution.vars.price.to_vec(), solution.duals.budget.clone()].concat(),
        &[5.0, 7.0, 0.25, 0.125],
        1e-8,
    );
    let (mut by_vars, mut by_duals) = (solution.vars.clone(), solution.duals.clone());
    (by_vars.x, by_vars.price, by_duals.budget) = (by_vars.x * 0.0, [0.0, 1.0], vec![16.0, 0.0]);
    assert_close(
        &solver.sensitivities().unwrap().reverse("wealth", &by_vars, Some(&by_duals)).unwrap(),
        &[-0.25, 0.5],
        1e-7,
    );
}

#[test]
fn owned_constraints_start_warm_even_from_storage() {
    let mut solver = Solver::new(Exchange::<f64>::default()).unwrap();
    let stored = serde_json::from_str(&serde_json::to_string(&solver.solve().unwrap()).unwrap()).unwrap();
    solver.model_mut().wealth[0] = 4.04;
    let warm = solver.solve().unwrap();
    assert!(warm.iterations <= 2 && (warm.vars.price[0] - 5.01).abs() < 1e-8, "{warm}");
    assert!(solver.solve_from(&stored).unwrap().iterations <= 2);
    assert!(warm.report("Exchange").contains("budget[1]"));
}

#[test]
fn faults_name_the_constraint() {
    let fault = |error: ipvi::Error| (error.kind(), error.culprits()[0].clone());
    assert_eq!(
        fault(Cap::<f64> { limit: -1.0 }.solve().unwrap_err()),
        (ErrorKind::Infeasible, "cap".to_owned())
    );
    assert_eq!(
        fault(Undeclared::<f64>::default().solve().unwrap_err()),
        (ErrorKind::NotConvex, "motion".to_owned())
    );
    let error = Absent::<f64>::default().solve().unwrap_err();
    assert_eq!(error.message(), "invalid data: there is no player `agent[0]`, in `constraint own[0]`");
}

ipvi::vi! {
    /// Without a numeraire its conditions hold ever more nearly as all prices fall.
    model Unpriced {
        param labour;
        var y >= 0, start 1;
        var price >= 0, start 1;
        var wage >= 0, start 1;
        var rent >= 0, start 1;
        var income >= 0, start 1;
        let cost = wage^0.6 * rent^0.4;
        map y: cost - price;
        map price: y - income / price;
        map wage: labour - 0.6 * y * cost / wage;
        map rent: 10 - 0.4 * y * cost / rent;
        map income: income - labour * wage - 10 * rent;
    }
}

#[test]
fn prices_that_collapse_are_no_equilibrium() {
    for labour in [0.6, 6.0, 60.0_f64] {
        let output = (labour / 0.6).powf(0.6) * 25f64.powf(0.4);
        let found = Unpriced::new(labour).solve().map(|solution| solution.vars.y);
        assert!(found.as_ref().is_ok_and(|y| (y / output - 1.0).abs() < 1e-8), "{found:?} is not {output}");
    }
}

vi! {
    model Thrifty {
        param wealth;
        param price[3] = [1, 4, 9];
        var x[3] >= 0;
        player home chooses x maximize sum(g in 3, -1 / x[g]);
        constraint budget for home: sum(g in 3, price[g] * x[g]) <= wealth;
    }
}

#[test]
fn a_large_budget_is_spent_without_a_start() {
    // Demand is wealth / (√price · Σ √price).
    for wealth in [1.0, 1e4, 1e8] {
        let x = Thrifty::<f64>::new(wealth).solve().unwrap().vars.x;
        assert_close(&x.map(|x| 6.0 * x / wealth), &[1.0, 0.5, 1.0 / 3.0], 1e-7);
    }
}
