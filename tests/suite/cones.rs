//! Second-order cones: friction, long norms, certificates, warm starts and sensitivities.

use ipvi::nalgebra::{DMatrix, Vector3};
use ipvi::{ErrorKind, Method, Options, RalphWright, Solver, vi};
use ipvi_workspace::cases::assert_close;
use ipvi_workspace::cases::cones::{Block, Warehouse};
use ipvi_workspace::cases::contact::{Contact, projection};
use ipvi_workspace::planted::{Trial, Verdict, conic_trial};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::assert_fails;

vi! {
    /// The point of a ball nearest to a target.
    model Ball {
        size n;
        param radius = 1;
        param target[i in n] = 1 + i % 3;
        var x[n];
        minimize sum(i in n, (x[i] - target[i])^2) / 2;
        constraint ball: radius >= norm(i in n, x[i]);
    }

    model Discs {
        param gap;
        var x;
        var y;
        minimize y;
        constraint left: hypot(x, y) <= 1;
        constraint spare: hypot(x, y, 1) <= 10;
        constraint right: hypot(x - gap, y) <= 1;
    }

    model Funnel {
        param reward;
        var x;
        var y >= 1;
        minimize hypot(x, y) - reward * x;
    }

    /// It is not convex, and has saddles at (±1, 0).
    model Farthest {
        var x, start 0.5;
        var y, start 0;
        maximize x^2 + 2 * y^2;
        constraint disc: hypot(x, y) <= 1;
    }

    model Leash {
        var x[2];
        var y[2];
        player dog chooses x minimize (x[0] - 9)^2 + (x[1] - 12)^2;
        player owner chooses y minimize y[0]^2 + y[1]^2;
        constraint leash for dog: hypot(x[0] - y[0], x[1] - y[1]) <= 5;
    }
}

#[test]
fn planted_problems_get_no_false_result() {
    type Solve = fn(u64, &Options) -> Trial;
    for (solve, count, most) in [(conic_trial::<f64> as Solve, 400, 1), (conic_trial::<f32>, 100, 0)] {
        let verdicts: Vec<Verdict> =
            (0..count).map(|seed| solve(seed, &Options::default()).verdict).collect();
        assert_eq!(verdicts.iter().position(|&verdict| verdict > Verdict::GaveUp), None);
        let unsolved = verdicts.iter().filter(|&&verdict| verdict == Verdict::GaveUp).count();
        assert!(unsolved <= most, "{unsolved} of {count} are not solved");
    }
}

#[test]
fn a_block_by_every_method_and_in_f32() {
    for q in [[-1.0, 0.0, 0.0], [1.0, 0.3, 0.1], [-1.0, 2.0, 1.0]] {
        let expected = projection(-Vector3::from(q), 0.5);
        for method in [Method::Adaptive, Method::Semismooth, Method::RalphWright(RalphWright::default())] {
            let solution = Block::new(q).solve_with(&Options::default().method(method)).unwrap();
            assert_close(&solution.vars.r, expected.as_slice(), 1e-8);
            // The normal velocity balances the constraint's pull.
            assert_close(&[solution.duals.friction / 2.0], &[expected.x + q[0]], 1e-8);
            assert_eq!(solution.point().constraints().len(), 1);
        }
        assert_close(&Block::new(q.map(|q| q as f32)).solve().unwrap().vars.r, expected.as_slice(), 1e-4);
    }
}

#[test]
fn redundant_contacts_in_both_forms() {
    for seed in 0..20 {
        let (mut random, contacts) = (ChaCha8Rng::seed_from_u64(seed), 20);
        // Five bodies, each with a weight and a push, that rest on four contacts.
        let mut jacobian = DMatrix::zeros(3 * contacts, 30);
        for (contact, axis) in (0..contacts).flat_map(|contact| (0..3).map(move |axis| (contact, axis))) {
            let corner = Vector3::new(-1.0, [1.0, -1.0][contact % 2], [1.0, -1.0][contact / 2 % 2]);
            let (normal, body) = (Vector3::ith(axis, 1.0), contact / 4);
            for (column, value) in normal.iter().chain(&corner.cross(&normal)).enumerate() {
                jacobian[(3 * contact + axis, 6 * body + column)] = *value;
            }
        }
        let free = DMatrix::from_fn(30, 1, |row, _| random.random_range(-0.5..0.5) - f64::from(row % 6 == 0));
        let mut model =
            Contact::of_matrix(&(&jacobian * jacobian.transpose()), (&jacobian * free).as_slice(), 0.4);
        for coulomb in 0..2 {
            model.coulomb = coulomb;
            let residual = model.residual(&model.solve().unwrap().vars.r);
            assert!(residual < 1e-8, "seed {seed}, form {coulomb}: {residual}");
        }
    }
}

#[test]
fn a_long_norm_makes_no_dense_block() {
    // A dense block of this order would not fit in memory.
    let model = Ball::<f64>::new(100_000);
    let (solution, length) = (model.solve().unwrap(), model.target.iter().map(|x| x * x).sum::<f64>().sqrt());
    assert_close(&solution.vars.x, &model.target.iter().map(|x| x / length).collect::<Vec<_>>(), 1e-10);
    assert_close(&[solution.duals.ball], &[length - 1.0], 1e-7);
}

#[test]
fn certificates() {
    let error = assert_fails(Discs::<f64>::new(2.1).solve(), ErrorKind::Infeasible, &["`left`", "`right`"]);
    assert_eq!(error.culprits().len(), 2);
    assert_close(&[Discs::<f64>::new(1.2).solve().unwrap().vars.y], &[-0.8], 1e-9);
    let error = assert_fails(Funnel::<f64>::new(1.1).solve(), ErrorKind::Unbounded, &[]);
    assert_eq!(error.culprits()[0], "x");
    assert_close(&[Funnel::<f64>::new(0.6).solve().unwrap().vars.x], &[0.75], 1e-9);
}

#[test]
fn a_saddle_on_the_boundary_is_no_solution() {
    assert_close(&[Farthest::<f64>::default().solve().unwrap().objective], &[2.0], 1e-9);
}

#[test]
fn a_player_owns_a_norm_of_others_variables() {
    let solution = Leash::<f64>::default().solve().unwrap();
    assert_close(&[solution.vars.x, solution.vars.y].concat(), &[3.0, 4.0, 0.0, 0.0], 1e-8);
    assert_close(&[solution.duals.leash], &[20.0], 1e-7);
}

#[test]
fn warm_starts() {
    let mut solver = Solver::new(Block::new([-1.0, 2.0, 1.0])).unwrap();
    let first = solver.solve().unwrap();
    assert_eq!(solver.solve().unwrap().iterations, 0);
    solver.model_mut().q[1] = 2.02;
    let second = solver.solve().unwrap();
    assert!(second.iterations <= 3 && second.iterations < first.iterations, "{}", second.iterations);
    assert_close(&second.vars.r, projection(-Vector3::from(solver.model().q), 0.5).as_slice(), 1e-9);
    let stored = serde_json::from_str(&serde_json::to_string(&second).unwrap()).unwrap();
    assert_close(&solver.solve_from(&stored).unwrap().vars.r, &second.vars.r, 1e-9);
}

#[test]
fn sensitivities_inside_on_the_boundary_and_at_the_apex() {
    let direction = Vector3::new(0.3, -0.2, 0.5);
    for q in [[-1.0, 0.1, 0.0], [-1.0, 2.0, 1.0], [1.0, 0.3, 0.1]] {
        let at = |step: f64| projection(-Vector3::from(q) - step * direction, 0.5);
        let (mut solver, expected) = (Solver::new(Block::new(q)).unwrap(), (at(1e-6) - at(-1e-6)) / 2e-6);
        let mut weights = solver.solve().unwrap().vars;
        let mut slopes = solver.sensitivities().unwrap();
        assert_close(&slopes.forward("q", direction.as_slice()).unwrap().vars.r, expected.as_slice(), 1e-7);
        weights.r = [0.0, 1.0, 0.0];
        let gradient = Vector3::from_vec(slopes.reverse("q", &weights, None).unwrap());
        assert_close(&[gradient.dot(&direction)], &[expected.y], 1e-7);
    }
    let mut edge = Solver::new(Block::new([-1.0, 0.5, 0.0])).unwrap();
    assert_fails(
        edge.sensitivities().unwrap().forward("q", &[0.0, 1.0, 0.0]),
        ErrorKind::NotDifferentiable,
        &["`friction`"],
    );

    let mut ball = Solver::new(Ball { target: vec![3.0, 4.0], ..Ball::new(2) }).unwrap();
    let rates = ball.sensitivities().unwrap().forward("radius", &[1.0]).unwrap();
    assert_close(&[rates.vars.x[0], rates.vars.x[1], rates.duals.ball], &[0.6, 0.8, -1.0], 1e-8);
    let mut depot = Solver::new(Warehouse::new(0.0, [5.0, 1.0, 1.0])).unwrap();
    let rates = depot.sensitivities().unwrap().forward("shift", &[1.0]).unwrap();
    assert_close(&[rates.vars.x, rates.vars.y], &[1.0, 1.0], 1e-8);
}
