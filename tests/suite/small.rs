//! Small models, which principal pivoting tries first.

use ipvi::{DMatrix, ErrorKind, Options, Point, Solver, Step, vi};
use ipvi_workspace::cases::{COURNOT5, Cournot, Hs43, assert_close};
use ipvi_workspace::planted::dice::Dice;

use crate::assert_fails;

vi! {
    model Affine {
        size n;
        size m;
        param h[n, n];
        param q[n];
        param a[m, n];
        param low[m];
        param high[m];
        var x[n] in 0..=2;
        map x[i in n]: sum(j in n, h[i, j] * x[j]) + q[i];
        constraint row[k in m]: low[k] <= sum(j in n, a[k, j] * x[j]) <= high[k];
    }
}

/// A strongly monotone problem and its solution. Some bounds hold without pressing.
fn planted(seed: u64, with_rows: bool) -> (Affine, Vec<f64>) {
    let mut dice = Dice::new(seed);
    let n = dice.whole(1..33);
    let m = if with_rows { dice.whole(1..2 + n / 4) } else { 0 };
    plant(&mut dice, n, m)
}

fn plant(dice: &mut Dice, n: usize, m: usize) -> (Affine, Vec<f64>) {
    let (root, skew, a) = (dice.matrix(n, n), dice.matrix(n, n), dice.matrix(m, n));
    let h =
        root.transpose() * root / n as f64 + (&skew - skew.transpose()) / n as f64 + DMatrix::identity(n, n);
    let x = DMatrix::from_fn(n, 1, |_, _| [0.0, 2.0, 0.3, 1.1][dice.whole(0..4)]);
    let push = x.map(|x| f64::from(dice.chance(0.7)) * (f64::from(x == 0.0) - f64::from(x == 2.0)));
    let pull = DMatrix::from_fn(m, 1, |_, _| [-1.0, 0.0, 1.0][dice.whole(0..3)]);
    let (q, rows) = (push - &h * &x - a.transpose() * &pull, &a * &x);
    let side = |sign: f64| (0..m).map(|k| rows[k] + if pull[k] == sign { 0.0 } else { sign }).collect();
    (Affine { n, m, h, q: q.as_slice().to_vec(), low: side(-1.0), high: side(1.0), a }, x.as_slice().to_vec())
}

fn is_pivoted(point: &Point) -> bool {
    let steps: Vec<Step> = point.history().iter().map(|iteration| iteration.step).collect();
    steps[0] == Step::Start && steps[1..].iter().all(|&step| step == Step::ActiveSet)
}

#[test]
fn affine_problems_of_every_order_have_their_planted_solutions() {
    let mut pivoted = 0;
    for seed in 0..600 {
        let (model, x) = planted(seed, seed % 2 == 1);
        let solution = model.solve_with(&Options::default().record(true)).unwrap();
        assert_close(&solution.vars.x, &x, 1e-11);
        pivoted += usize::from(is_pivoted(solution.point()));
    }
    assert!(pivoted > 540, "{pivoted}");
}

#[test]
fn any_earlier_answer_leads_to_the_same_solution() {
    for seed in 0..200 {
        let (model, x) = planted(seed, seed % 2 == 1);
        let mut solver =
            Solver::new(Affine { q: model.q.iter().map(|q| -q).collect(), ..model.clone() }).unwrap();
        solver.solve().unwrap();
        *solver.model_mut() = model;
        assert_close(&solver.solve().unwrap().vars.x, &x, 1e-9);
    }
}

/// Each step plants a solution that differs in two variables, by changing constant terms and bounds alone.
#[test]
fn a_kept_tableau_stays_accurate_and_follows_new_matrices() {
    for (n, m) in [(6, 1), (30, 5), (33, 8), (64, 0), (110, 18), (120, 9)] {
        let mut dice = Dice::new(n as u64);
        let (model, x) = plant(&mut dice, n, m);
        let (mut solver, mut x) = (Solver::new(model).unwrap(), DMatrix::from_vec(n, 1, x));
        for step in 0..400 {
            let model = solver.model_mut();
            if step == 200 {
                *model = plant(&mut dice, n, m).0;
            }
            (0..2).for_each(|_| x[dice.whole(0..n)] = [0.0, 2.0, 0.3, 1.1][dice.whole(0..4)]);
            let push = x.map(|x| f64::from(x == 0.0) - f64::from(x == 2.0));
            let pull = DMatrix::from_fn(m, 1, |k, _| ((k + step / 50) % 2) as f64);
            let (q, rows) = (push - &model.h * &x - model.a.transpose() * &pull, &model.a * &x);
            model.q = q.as_slice().to_vec();
            (0..m).for_each(|k| (model.low[k], model.high[k]) = (rows[k] - 1.0, rows[k] + 1.0 - pull[k]));
            assert_close(&solver.solve().unwrap().vars.x, x.as_slice(), 1e-10);
        }
    }
}

#[test]
fn nonlinear_problems_need_no_interior_step() {
    let options = Options::default().record(true);
    let market = Cournot::<f64>::default().solve_with(&options).unwrap();
    assert_close(&market.vars.q, &COURNOT5, 1e-7);
    let program = Hs43::<f64>::default().solve_with(&options).unwrap();
    assert_close(program.point().values(), &[0.0, 1.0, 2.0, -1.0], 1e-12);
    assert_close(&[program.duals.first, program.duals.second, program.duals.third], &[1.0, 0.0, 2.0], 1e-11);
    assert!(is_pivoted(market.point()) && is_pivoted(program.point()));
}

#[test]
fn a_limit_shows_how_far_the_steps_came() {
    let result = Hs43::<f64>::default().solve_with(&Options::default().iteration_limit(5));
    let error = assert_fails(result, ErrorKind::IterationLimit, &["after 5 iterations"]);
    assert_close(error.best().unwrap().values(), &[0.0, 1.0, 2.0, -1.0], 0.01);
}

#[test]
fn tiny_and_huge_variables_get_the_same_digits() {
    vi! {
        model Scaled {
            param unit[3];
            var x[i in 3] >= 0, start unit[i];
            map x[i in 3]: (x[i] / unit[i])^3 + sum(j in 3, x[j] / unit[j]) / 3 - 10;
        }
    }
    for unit in [[1e-9; 3], [1e9; 3], [1e-6, 1.0, 1e6]] {
        let x = Scaled::new(unit).solve().unwrap().vars.x;
        assert_close(&[0, 1, 2].map(|i| x[i] / unit[i]), &[2.0; 3], 1e-10);
    }
}

#[test]
fn a_logarithm_has_no_minimum_beside_its_pole() {
    vi! {
        model Funnel {
            param weight;
            param power;
            param gap;
            var x in 0..=4, start 1;
            var y in 0..=4, start 2;
            minimize weight * ln(x + gap) + (1 - weight) * (if power > 0 { y^power } else { ln(x + y) });
        }
    }
    for model in [Funnel::new(1.0, 1.0, 0.0), Funnel::new(1e-9, 1.0, 0.0), Funnel::new(0.0, 0.0, 1.0)] {
        assert_fails(model.solve(), ErrorKind::NotMonotone, &["`x`"]);
    }
    let floor = Funnel::new(0.5, 0.5, 1e-20).solve().unwrap().vars;
    assert!(floor.x < 1e-22 && floor.y < 1e-12, "{floor:?}");
}

#[test]
fn equal_rows_with_unequal_constants_are_not_solved_far_out() {
    vi! {
        model Twins {
            param h[4, 4] = [[6, 6, 4, 8], [6, 6, 4, 8], [0, 0, 4, -6], [0, 0, 4, 10]];
            param q[4] = [-21.001, -21, 26, -20];
            param low[4] = [-inf, -inf, -inf, 3];
            var x[i in 4] >= low[i];
            map x[i in 4]: sum(j in 4, h[i, j] * x[j]) + q[i];
            constraint idle: -inf <= -2 * x[0] - 2 * x[1] + x[2] + 3 * x[3] <= inf;
            constraint also_idle: -inf <= -x[3] <= inf;
            constraint least: 3 * x[2] + 3 * x[3] >= 3;
        }
    }
    assert_fails(Twins::<f64>::default().solve(), ErrorKind::Unbounded, &["`x[0]`, `x[1]`"]);
}
