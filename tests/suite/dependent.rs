//! Fits whose columns are dependent, so that the solutions have no end.

use ipvi::{DMatrix, ErrorKind, vi};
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
            Err(error) => assert_ne!(error.kind(), ErrorKind::Unbounded, "{unit}"),
        }
    }
}
