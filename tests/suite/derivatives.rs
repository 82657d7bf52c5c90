//! The macro's derivatives against central differences and closed forms.

use ipvi::__private::with_problem;
use ipvi::nalgebra::{DMatrix, DVector};
use ipvi::{Layout, Model, Number, Problem, Real, vi};
use ipvi_workspace::cases::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn mix<N: Number>(a: N, b: N) -> N {
    (a * b + 2.0).ln() * a.sin() / b.powf(1.5)
}

vi! {
    model Everything {
        var x[4];
        let s = x[0] * x[1] + x[2];
        let t = sum(i in 4, x[i]^2 / (i + 1));
        let f[k in 6] = if k == 0 {
            sqrt(s) + cbrt(t) + recip(x[3]) + exp(x[0] - t) + exp2(x[1]) + exp_m1(x[2] * x[3])
        } else if k == 1 {
            ln(s) * log2(t) + log10(x[0]) + ln_1p(x[1] * s) + log(s, 3)
        } else if k == 2 {
            sin(s) * cos(t) + tan(x[0] / 2) + asin(x[1] / 3) * acos(x[2] / 3) + atan(s * t)
        } else if k == 3 {
            sinh(x[0]) / cosh(s) + tanh(t) + asinh(s) + acosh(1 + t) + atanh(x[3] / 3)
        } else if k == 4 {
            x[0]^x[1] + 2^s + t^-2 + s.powi(3) + x[2].powf(0.3) - x[3]^2^0.5
        } else {
            atan2(s, x[3]) + hypot(x[0], t) + mix(s, x[1]) * mix(t, t)
        };
        map x[i in 4]: f[i] * f[i + 2];
        constraint row[k in 6]: f[k] <= 1;
    }

    model Shared {
        size n;
        var x[n];
        var y[n, 2];
        let total = sum(i in n, x[i] * y[i, 0]);
        let soft = ln(sum(i in n, exp(x[i] + y[i, 1])));
        player agent[i in n] chooses x[i], y[i, ..] minimize x[i] * total^2 / n^2 + soft * y[i, 0] + y[i, 1]^3;
        constraint cap[i in n]: soft + x[i]^2 <= 10;
        constraint norm: sqrt(sum(i in n, x[i]^2)) <= 3;
    }

    model Totals {
        size n;
        var x[n];
        var y[3];
        let output = sum(i in n, x[i]);
        let weighted = sum(i in n, (i + 1) * x[i]) / n + y[0] - 1;
        let both = output + 2 * weighted;
        let price = output^-0.5;
        let mixed = ln(output) * sqrt(weighted) + y[1];
        player firm[i in n] chooses x[i] maximize x[i] * price - x[i]^2 * mixed;
        map y[k in 3]: both * y[k] + exp(-both) + output + mixed * price;
        constraint plain: output <= 9;
        constraint curved[k in 3]: (weighted - y[k])^2 + price * both <= 9;
    }

    model Traps {
        param zero = 0;
        var x[5] >= 0;
        map x[0]: x[0]^1.5;
        map x[1]: x[1]^2 + x[1].powf(2.0) + x[1]^1;
        map x[2]: x[2] * sqrt(zero) + sqrt(0) + 3 * x[2];
        map x[3]: 2 / (1 + x[3]) + (1 - x[3]);
        map x[4]: x[4]^2.5;
    }
}

/// A matrix in full. Its first stored rows are links, which later rows use as extra columns.
fn expand<T: Real + Into<f64>>(
    (links, rows): &(usize, Vec<&[u32]>),
    columns: usize,
    write: impl FnOnce(&mut [T]),
) -> DMatrix<f64> {
    let mut values = vec![T::nan(); rows.iter().map(|row| row.len()).sum()];
    write(&mut values);
    let (mut values, mut full) =
        (values.into_iter().map(Into::<f64>::into), DMatrix::zeros(rows.len(), columns));
    for (stored, row) in rows.iter().enumerate() {
        for (&column, value) in row.iter().zip(&mut values) {
            match (column as usize).checked_sub(columns) {
                None => full[(stored, column as usize)] += value,
                Some(link) => full.set_row(stored, &(full.row(stored) + full.row(link) * value)),
            }
        }
    }
    full.remove_rows(0, *links)
}

struct Sample {
    map: DVector<f64>,
    constraints: DVector<f64>,
    jacobian: DMatrix<f64>,
    hessian: DMatrix<f64>,
}

fn sample<T: Real + Into<f64>>(
    problem: &mut dyn Problem<T>,
    layout: &Layout<T>,
    z: &[T],
    multipliers: &[T],
) -> Sample {
    let [hessian, jacobian] = layout.patterns();
    let (mut map, mut constraints) = (vec![T::nan(); z.len()], vec![T::nan(); multipliers.len()]);
    problem.evaluate(z, &mut map, &mut constraints);
    let widen = |values: Vec<T>| DVector::from_iterator(values.len(), values.into_iter().map(Into::into));
    Sample {
        map: widen(map),
        constraints: widen(constraints),
        jacobian: expand(&jacobian, z.len(), |values| problem.constraint_jacobian(z, values)),
        hessian: expand(&hessian, z.len(), |values| problem.lagrangian_jacobian(z, multipliers, values)),
    }
}

fn assert_matches_differences(model: &impl Model<Real = f64>, points: usize) {
    const STEP: f64 = 1e-6;
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let check = |problem: &mut dyn Problem<f64>, layout: &Layout<f64>| {
        let counts = layout.patterns().map(|(links, rows)| rows.len() - links);
        for _ in 0..points {
            let [z, multipliers] =
                counts.map(|count| DVector::from_fn(count, |_, _| rng.random_range(0.5..1.5)));
            let exact = sample(problem, layout, z.as_slice(), multipliers.as_slice());
            for column in 0..z.len() {
                let [above, below] = [STEP, -STEP].map(|step| {
                    let mut moved = z.clone();
                    moved[column] += step;
                    let at = sample(problem, layout, moved.as_slice(), multipliers.as_slice());
                    (at.constraints, at.map + at.jacobian.tr_mul(&multipliers))
                });
                for (matrix, difference) in
                    [(&exact.jacobian, above.0 - below.0), (&exact.hessian, above.1 - below.1)]
                {
                    let allowed = 1e-6 * (1.0 + difference.amax() / STEP);
                    assert_close(
                        matrix.column(column).as_slice(),
                        (difference / (2.0 * STEP)).as_slice(),
                        allowed,
                    );
                }
            }
        }
    };
    with_problem(model, check).unwrap();
}

#[test]
fn every_function() {
    assert_matches_differences(&Everything::default(), 50);
}

#[test]
fn small_models() {
    assert_matches_differences(&Circles::default(), 5);
    assert_matches_differences(&Repeated::default(), 5);
    assert_matches_differences(&Fukushima::default(), 5);
    assert_matches_differences(&River::default(), 5);
    assert_matches_differences(&CournotGame::default(), 5);
    assert_matches_differences(&Shared::new(3), 5);
    assert_matches_differences(&Obstacle { wind: 3.0, ..Obstacle::new(4) }, 1);
    assert_matches_differences(&Obstacle { wind: 3.0, ..Obstacle::new(12) }, 1);
}

#[test]
fn small_models_with_shared_totals() {
    for n in [1, 2, 3, 6, 29, 30] {
        assert_matches_differences(&Totals::new(n), 2);
    }
}

#[test]
fn models_with_long_shared_sums() {
    assert_matches_differences(&Shared::new(25), 1);
    assert_matches_differences(&large_cournot_game(70), 1);
    assert_matches_differences(&LogSumExp::new(80), 1);
}

fn traps<T: Real + Into<f64>>(x: T) -> (Vec<f64>, Vec<f64>) {
    let at = with_problem(&Traps::<T>::default(), |problem, layout| sample(problem, layout, &[x; 5], &[]))
        .unwrap();
    (at.map.as_slice().to_vec(), at.hessian.diagonal().as_slice().to_vec())
}

#[test]
fn powers_and_roots_at_zero() {
    let expected = (vec![0.0, 0.0, 0.0, 3.0, 0.0], vec![0.0, 1.0, 3.0, -3.0, 0.0]);
    assert_eq!(traps(0.0f64), expected);
    assert_eq!(traps(0.0f32), expected);
}

#[test]
fn powers_do_not_overflow_early_in_f32() {
    for x in [1e-30f32, 1e-15, 1e14] {
        let (map, slopes) = traps(x);
        let x = f64::from(x);
        let expected = [
            (x.powf(1.5), 1.5 * x.sqrt()),
            (2.0 * x * x + x, 4.0 * x + 1.0),
            (x.powf(2.5), 2.5 * x.powf(1.5)),
        ];
        for (row, (value, slope)) in [0, 1, 4].into_iter().zip(expected) {
            assert!(
                (map[row] - value).abs() <= 1e-5 * value + 1e-37
                    && (slopes[row] - slope).abs() <= 1e-5 * slope + 1e-37,
                "row {row} at {x}"
            );
        }
    }
}

vi! {
    /// Dense rows in every kind of use.
    model Tabular {
        size m;
        size n;
        param a[i in m, j in n] = if (i + 2 * j) % 5 == 0 { 0 } else { sin(i * j + i) / n };
        var w[3, n];
        var v[n, 2];
        var bias;
        var slack[m];
        let score[i in m, k in 3] = bias + sum(j in n, a[i, j] * w[k, j]);
        let strided[i in m] = -sum(j in n, v[j, 1] * a[i, j] / 2) + sum(j in n, cos(i + j) * v[j / 2, 0]);
        minimize sum(i in m, ln(sum(k in 3, exp(score[i, k]))) + (strided[i] - slack[i] - v[0, 1])^2)
            + sqrt(sum(i in m, exp(strided[i]))) + score[0, 0] * strided[1];
        constraint each[i in m if i < 3]: score[i, 0]^2 + strided[i] <= 1;
        constraint all: sum(i in m, exp(score[i, 1] + strided[i])) <= 1;
    }
}

#[test]
fn dense_data() {
    for (m, n) in [(40, 9), (4, 8), (2, 10)] {
        assert_matches_differences(&Tabular::new(m, n), 1);
    }
    assert_matches_differences(&dense_lcp(12, 1), 1);
}

#[test]
fn factors_that_rows_have_in_common() {
    vi! {
        model Common {
            size n;
            var x[n];
            var y[n];
            let total = sum(i in n, x[i]);
            map x[i in n]: (x[i] + 1) * y[0] / (2 * total) / (i + 1) + if i > 0 { x[i] / (y[0] / y[1]) } else { 0 };
            map y[i in n]: sum(j in n, j * x[j] * y[i] * exp(y[1]) / total) - y[i] * (y[0] * y[1]) / x[0];
        }
    }
    for n in [2, 4, 40] {
        let z: Vec<f64> = (0..2 * n).map(|at| 0.5 + (at * at % 7) as f64 / 5.0).collect();
        let (x, y) = z.split_at(n);
        let total: f64 = x.iter().sum();
        let weighted: f64 = (0..n).map(|j| j as f64 * x[j]).sum();
        let of_x = (0..n).map(|i| {
            (x[i] + 1.0) * y[0] / (2.0 * total * (i + 1) as f64) + f64::from(i > 0) * x[i] * y[1] / y[0]
        });
        let of_y = y.iter().map(|own| own * (weighted * y[1].exp() / total - y[0] * y[1] / x[0]));
        let map =
            with_problem(&Common::new(n), |problem, layout| sample(problem, layout, &z, &[]).map).unwrap();
        assert_close(map.as_slice(), &of_x.chain(of_y).collect::<Vec<_>>(), 1e-10);
        assert_matches_differences(&Common::new(n), 1);
    }
}

#[test]
fn rows_that_are_dense_data_alone() {
    vi! {
        model Plain {
            param a[i in 12, j in 12] = if i == 3 && j == 5 { 0 } else { 1 + i * j % 5 };
            var first;
            var x[12];
            let image[i in 12] = sum(j in 12, a[i, j] * x[j]);
            map first: image[0] * image[1];
            map x[i in 12]: image[i];
            constraint scaled[i in 12]: 2 - 3 * sum(j in 2..12, a[j, i] * x[j]) <= 0;
        }
    }
    assert_matches_differences(&Plain::default(), 2);
}
