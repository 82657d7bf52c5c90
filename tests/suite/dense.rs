//! Models that are mostly dense data.

use ipvi::{DMatrix, ErrorKind, Solver, vi};
use ipvi_workspace::cases::assert_close;
use ipvi_workspace::cases::regression::{Logistic, Nonnegative, Poisson};

use crate::{assert_fails, assert_gives_up};

#[test]
fn regressions_match_newtons_method_by_hand() {
    let (logistic, poisson, nonnegative) =
        (Logistic::sample(600, 20), Poisson::sample(600, 40), Nonnegative::sample(600, 20));
    assert_close(&logistic.solve().unwrap().vars.x, logistic.by_hand().as_slice(), 1e-9);
    assert_close(&poisson.solve().unwrap().vars.x, poisson.by_hand().as_slice(), 1e-9);
    assert_close(&nonnegative.solve().unwrap().vars.x, nonnegative.by_hand().as_slice(), 1e-9);
}

#[test]
fn the_normal_matrix_is_right_at_every_width() {
    for width in [9, 36, 37, 60, 61, 100] {
        let model = Nonnegative::sample(301, width);
        let found = ipvi::__private::with_problem(&model, |problem, layout| {
            let (mut values, mut matrix) = (vec![0.0; width * width], DMatrix::zeros(width, width));
            problem.lagrangian_jacobian(&vec![1.0; width], &[], &mut values);
            let [(_, rows), _] = layout.patterns();
            let places =
                rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&j| (i, j as usize)));
            places.zip(values).for_each(|(place, value)| matrix[place] = value);
            matrix
        });
        assert_close(found.unwrap().as_slice(), model.a.tr_mul(&model.a).as_slice(), 1e-10);
    }
}

#[test]
fn an_infinite_entry_is_found_from_a_start_at_the_origin() {
    vi! {
        model Limited {
            size n;
            param a[n, n];
            var x[n];
            minimize sum(j in n, x[j]^2);
            constraint limit[i in n]: sum(j in n, a[i, j] * x[j]) <= 1;
        }
    }
    let (mut fit, mut logistic) = (Nonnegative::sample(40, 10), Logistic::sample(40, 10));
    fit.y.fill(0.0);
    (fit.a[(7, 3)], logistic.a[(7, 3)]) = (f64::INFINITY, f64::INFINITY);
    assert_fails(fit.solve(), ErrorKind::NonFinite, &["infinite at `a[7, 3]`"]);
    assert_fails(logistic.solve(), ErrorKind::NonFinite, &["infinite at `a[7, 3]`"]);
    assert_fails(
        Limited::new(10, fit.a.rows(0, 10).into_owned()).solve(),
        ErrorKind::NonFinite,
        &["limit[7]", "infinite at `a[7, 3]`"],
    );
}

#[test]
fn an_infinite_bound_is_not_blamed_for_a_nan() {
    vi! {
        model Root {
            param cap;
            param cost;
            var x in -2..=-1;
            var y in 0..=cap;
            minimize sqrt(x) + cost * y;
            constraint room: x + y <= cap;
        }
    }
    let error = Root::new(f64::INFINITY, 1.0).solve().unwrap_err();
    assert!(error.kind() == ErrorKind::NonFinite && !error.message().contains("`cap`"), "{error}");
    assert_fails(Root::new(1.0, f64::INFINITY).solve(), ErrorKind::NonFinite, &["infinite at `cost`"]);
}

vi! {
    model Tilted {
        size m;
        size n;
        param a[m, n];
        param y[m];
        param tilt = 0;
        var x[n];
        minimize sum(i in m, (sum(j in n, a[i, j] * x[j]) - y[i])^2) / 2 + tilt * x[1];
    }
}

const GAPS: [f64; 5] = [1e-7, 3e-8, 1e-8, 1e-9, 1e-10];

/// The last column is `gap` away from the second.
fn twin_columns(rows: usize, width: usize, gap: f64) -> Tilted {
    let Nonnegative { mut a, y, .. } = Nonnegative::sample(rows, width);
    a.set_column(width - 1, &(a.column(1) + gap * a.column(width - 1)));
    Tilted::new(rows, width, a, y)
}

#[test]
fn only_equal_columns_let_a_tilted_sum_of_squares_run_off() {
    for width in [5, 9, 20, 37, 49] {
        let tilted = |gap| Tilted { tilt: 1.0, ..twin_columns(2 * width, width, gap) }.solve();
        assert_fails(tilted(0.0), ErrorKind::Unbounded, &["`x[1]`"]);
        // The least value is about −1/(2d²), for the distance d of the last column from the others' span.
        let distance = twin_columns(2 * width, width, 1.0).a.qr().r()[(width - 1, width - 1)];
        for gap in GAPS {
            let least = -0.5 / (gap * distance).powi(2);
            match tilted(gap) {
                Ok(fit) => assert_close(&[fit.objective / least], &[1.0], 1e-4),
                Err(error) => assert_gives_up(&error),
            }
        }
    }
}

/// Any gap leaves the span of the columns, and so the least sum of squares, as it is.
#[test]
fn nearly_equal_columns_give_the_least_sum_of_squares_or_an_error() {
    for width in [5, 9, 20, 37, 49] {
        let Tilted { a, y, .. } = twin_columns(2 * width, width, 1.0);
        let (basis, y) = (a.qr().q(), DMatrix::from_vec(2 * width, 1, y));
        let least = (&y - &basis * basis.tr_mul(&y)).norm_squared() / 2.0;
        assert_close(
            &[twin_columns(2 * width, width, 1e-3).solve().unwrap().objective],
            &[least],
            1e-6 * least,
        );
        for gap in GAPS {
            match twin_columns(2 * width, width, gap).solve() {
                // The rounding of the last column is up to 1e-6 of its gap.
                Ok(fit) => assert_close(&[fit.objective], &[least], 1e-4 * least),
                Err(error) => assert_gives_up(&error),
            }
        }
    }
}

#[test]
fn new_data_reach_a_warm_start() {
    let mut solver = Solver::new(Nonnegative::sample(100, 10)).unwrap();
    solver.solve().unwrap();
    let changes: [fn(&mut Nonnegative); 3] =
        [|model| model.y[3] += 9.0, |model| model.a[(5, 2)] -= 7.0, |model| model.y.fill(0.5)];
    for change in changes {
        change(solver.model_mut());
        assert_close(&solver.solve().unwrap().vars.x, solver.model().by_hand().as_slice(), 1e-9);
    }
}

vi! {
    model Lasso {
        param a[16, 16];
        param y[16];
        var x[16];
        minimize sum(i in 16, (sum(j in 16, a[i, j] * x[j]) - y[i])^2) / 2 + sum(j in 16, abs(x[j]));
    }
}

#[test]
fn an_orthogonal_lasso_shrinks_each_coefficient() {
    let a = DMatrix::from_fn(16, 16, |i, j| if (i & j).count_ones() % 2 == 0 { 0.25 } else { -0.25 });
    let plain = DMatrix::from_fn(16, 1, |j, _| (j as f64 - 7.5) / 2.0);
    let (rows, y) = (std::array::from_fn(|i| std::array::from_fn(|j| a[(i, j)])), &a * &plain);
    let x = Lasso::new(rows, std::array::from_fn(|i| y[i])).solve().unwrap().vars.x;
    assert_close(&x, plain.map(|value| (value.abs() - 1.0).max(0.0).copysign(value)).as_slice(), 1e-8);
}

#[test]
fn separable_data_have_no_fit() {
    vi! {
        model Separable {
            param a[4] = [-2, -1, 1, 3];
            var w;
            var b;
            minimize sum(i in 4, ln(1 + exp(-a[i] * (b + w * a[i]))));
        }
    }
    let error = Separable::<f64>::default().solve().unwrap_err();
    assert!(error.message().contains("along `w`, so it may have no optimum"), "{error}");
}

#[test]
fn every_way_to_index_a_row_gives_its_own_product() {
    vi! {
        model Rows {
            size n;
            size last;
            param a[n, n];
            param cube[2, n, n];
            var x[j in n] in j + 1..=j + 1;
            var y[k in 2, j in n] in k + j..=k + j;
            var z[j in n, k in 2] in k - j..=k - j;
            let plain[i in n] = sum(j in 0..last, a[i, j] * x[j]);
            let turned[i in n] = sum(j in 2..n, x[j] * a[j, i]);
            let shifted[i in n] = sum(j in n - 1, a[i, j] * x[j + 1]) + sum(j in n - 1, a[i, j + 1] * x[j]);
            let along[i in n] = sum(j in n, cube[1, j, i] * y[1, j]) - sum(j in n, 2 * a[i, j] * z[j, 1]);
            minimize x[0] + y[0, 0] + z[0, 0];
        }
    }
    let (a, cube) = (|i, j| (3 * i + j * j % 7) as f64, |k, i, j| (k + i * j % 5) as f64);
    let mut model = Rows::new(
        12,
        12,
        DMatrix::from_fn(12, 12, a),
        ipvi::Array::from_fn([2, 12, 12], |[k, i, j]| cube(k, i, j)),
    );
    let found = model.solve().unwrap().exprs;
    let rows = |columns: std::ops::Range<usize>, term: &dyn Fn(usize, usize, f64) -> f64| -> Vec<f64> {
        (0..12).map(|i| columns.clone().map(|j| term(i, j, j as f64)).sum()).collect()
    };
    assert_eq!(found.plain, rows(0..12, &|i, j, at| a(i, j) * (at + 1.0)));
    assert_eq!(found.turned, rows(2..12, &|i, j, at| a(j, i) * (at + 1.0)));
    assert_eq!(found.shifted, rows(0..11, &|i, j, at| a(i, j) * (at + 2.0) + a(i, j + 1) * (at + 1.0)));
    assert_eq!(found.along, rows(0..12, &|i, j, at| cube(1, j, i) * (1.0 + at) - 2.0 * a(i, j) * (1.0 - at)));
    model.last = 20;
    assert_fails(model.solve(), ErrorKind::InvalidData, &["`a[0, 12]` is out of range"]);
}
