//! Models that are mostly dense data.

use ipvi::{DMatrix, Solver, vi};
use ipvi_workspace::cases::assert_close;
use ipvi_workspace::cases::regression::{Logistic, Nonnegative, Poisson};

#[test]
fn regressions_match_newtons_method_by_hand() {
    let (logistic, poisson, nonnegative) =
        (Logistic::sample(600, 20), Poisson::sample(600, 40), Nonnegative::sample(600, 20));
    assert_close(&logistic.solve().unwrap().vars.x, logistic.by_hand().as_slice(), 1e-9);
    assert_close(&poisson.solve().unwrap().vars.x, poisson.by_hand().as_slice(), 1e-9);
    assert_close(&nonnegative.solve().unwrap().vars.x, nonnegative.by_hand().as_slice(), 1e-9);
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
