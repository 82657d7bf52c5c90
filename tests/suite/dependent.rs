//! Dependent columns, where the solutions have no end, and dependent rows.

use ipvi::{DMatrix, ErrorKind, vi};
use ipvi_workspace::planted::dice::Dice;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

vi! {
    model Minimax {
        size m;
        size n;
        param a[m, n];
        param b[m];
        var x[n];
        minimize max(i in m, abs(sum(j in n, a[i, j] * x[j]) - b[i]));
    }
}

#[test]
fn a_redundant_dummy_leaves_a_fit_as_it_is() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for round in 0..200 {
        let mut digit = || f64::from(random.random_range(-9..10));
        let (mut a, b) = (DMatrix::from_fn(30, 5, |_, _| digit()), Vec::from_iter((0..30).map(|_| digit())));
        for mut row in a.row_iter_mut() {
            let dummy = f64::from(row[1] > 0.0);
            (row[0], row[1], row[4]) = (1.0, dummy, 1.0 - dummy);
        }
        let plain = Minimax::new(30, 4, a.columns(0, 4).into_owned(), b.clone()).solve().unwrap();
        let fit = Minimax::new(30, 5, a, b).solve().unwrap();
        assert!((fit.objective - plain.objective).abs() < 1e-8, "round {round}");
        assert!(fit.vars.x.iter().all(|x| x.abs() < 1e4), "round {round}: {:?}", fit.vars.x);
    }
}

/// Along a ray in the null space, the bound on the errors can fall by the rounding of the rows.
#[test]
fn more_unknowns_than_rows_are_not_unbounded() {
    let a = DMatrix::from_row_slice(2, 5, &[-8.0, 0.0, -5.0, 5.0, -7.0, 7.0, -3.0, 8.0, 0.0, 0.0]);
    for unit in [1e4, 1e5, 1e6, 1e7] {
        let result = Minimax::<f32>::new(2, 5, a.clone(), vec![3.0 * unit, 9.0 * unit]).solve();
        match result {
            Ok(fit) => assert!(fit.objective <= 1e-4 * unit),
            Err(error) => assert!(unit > 1e4 && error.kind() == ErrorKind::Stalled, "{unit}: {error:?}"),
        }
    }
}

vi! {
    model Nearest {
        size n;
        param h[n, n];
        param cost[n];
        param rows[6, n];
        param sides[6];
        param least[n];
        var x[i in n] >= least[i];
        map x[i in n]: sum(j in n, h[i, j] * x[j]) + cost[i];
        constraint row[k in 6]: sum(j in n, rows[k, j] * x[j]) == sides[k];
    }
}

/// How far the answer in `f32` is from the planted one. One row is the difference of two others until it is rounded.
fn error_with_a_rounded_row(seed: u64) -> f64 {
    let (mut dice, n) = (Dice::new(seed), 36);
    let (mut root, mut rows, x, slack) =
        (dice.matrix(n, n), dice.matrix(6, n), dice.matrix(n, 1), dice.matrix(n, 1));
    rows.iter_mut().chain(&mut root).for_each(|entry| *entry *= f64::from(dice.chance(0.2)));
    let units = dice.matrix(n, 1).map(|power| 10f64.powf(power));
    rows.set_row(2, &(rows.row(0) - rows.row(1)));
    let h = root.transpose() * root / 7.0 + DMatrix::identity(n, n) / 20.0;
    let cost = slack.map(|slack| (-slack).max(0.0).powi(3)) - &h * &x - rows.transpose() * dice.matrix(6, 1);
    let scale = DMatrix::from_diagonal(&units.column(0));
    let (h, cost, rows, x, slack) = (
        &scale * h * &scale,
        &scale * cost,
        rows * scale,
        x.component_div(&units),
        slack.component_div(&units).component_mul(&slack).component_mul(&slack),
    );
    let narrow = |matrix: DMatrix<f64>| matrix.cast::<f32>();
    let list = |matrix: DMatrix<f64>| narrow(matrix).as_slice().to_vec();
    let (sides, least) = (list(&rows * &x).try_into().unwrap(), list(&x - slack.map(|slack| slack.max(0.0))));
    let model = Nearest { n, h: narrow(h), cost: list(cost), rows: narrow(rows), sides, least };
    let found = model.solve().unwrap().vars.x;
    (0..n).fold(0.0, |most, i| most.max((f64::from(found[i]) - x[i]).abs() * units[i]))
}

/// Taken as it stands, such a row moves the answer by as much as its own size.
#[test]
fn a_redundant_row_stays_redundant_when_it_is_rounded() {
    for seed in [1147, 4161, 7787].into_iter().chain(0..100) {
        let error = error_with_a_rounded_row(seed);
        assert!(error < 0.01, "seed {seed}: {error}");
    }
}
