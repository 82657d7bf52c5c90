//! Models that are mostly data, and the same solved by hand.

use ipvi::DMatrix;
use ipvi::nalgebra::DVector;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Poisson as Counts, StandardNormal};

ipvi::vi! {
    pub model Logistic {
        size m;
        size n;
        param a[m, n];
        param y[m];
        var x[n];
        let score[i in m] = sum(j in n, a[i, j] * x[j]);
        minimize sum(i in m, ln(1 + exp(score[i])) - y[i] * score[i]);
    }

    pub model Poisson {
        size m;
        size n;
        param a[m, n];
        param y[m];
        var x[n];
        let score[i in m] = sum(j in n, a[i, j] * x[j]);
        minimize sum(i in m, exp(score[i]) - y[i] * score[i]);
    }

    pub model Nonnegative {
        size m;
        size n;
        param a[m, n];
        param y[m];
        var x[n] >= 0;
        minimize sum(i in m, (sum(j in n, a[i, j] * x[j]) - y[i])^2) / 2;
    }
}

/// Newton's steps end at this length.
const SETTLED: f64 = 1e-9;

/// A normal matrix, and an observation from each row's true score.
fn sample(m: usize, n: usize, observe: impl Fn(f64, &mut ChaCha8Rng) -> f64) -> (DMatrix<f64>, Vec<f64>) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut normal =
        |rows, columns| DMatrix::<f64>::from_fn(rows, columns, |_, _| rng.sample(StandardNormal));
    let (a, truth) = (normal(m, n), normal(n, 1) / (n as f64).sqrt());
    let y = (&a * truth).iter().map(|&score| observe(score, &mut rng)).collect();
    (a, y)
}

/// Plain Newton steps from 0. `link` gives a score's mean and that mean's slope.
fn newton(a: &DMatrix<f64>, y: &[f64], link: impl Fn(f64) -> (f64, f64)) -> DVector<f64> {
    let (transposed, mut x) = (a.transpose(), DVector::zeros(a.ncols()));
    let mut weighted = transposed.clone();
    loop {
        let mut errors = a * &x;
        for (row, error) in errors.iter_mut().enumerate() {
            let (mean, slope) = link(*error);
            *error = mean - y[row];
            weighted.column_mut(row).axpy(slope, &transposed.column(row), 0.0);
        }
        let step = (&weighted * a).cholesky().expect("the data have full rank").solve(&a.tr_mul(&errors));
        x -= &step;
        if step.amax() < SETTLED {
            return x;
        }
    }
}

impl Logistic {
    pub fn sample(m: usize, n: usize) -> Self {
        let (a, y) = sample(m, n, |score, rng| f64::from(rng.random_bool(1.0 / (1.0 + (-score).exp()))));
        Self { m, n, a, y }
    }

    pub fn by_hand(&self) -> DVector<f64> {
        newton(&self.a, &self.y, |score| {
            let mean = 1.0 / (1.0 + (-score).exp());
            (mean, mean * (1.0 - mean))
        })
    }
}

impl Poisson {
    pub fn sample(m: usize, n: usize) -> Self {
        let (a, y) = sample(m, n, |score, rng| {
            rng.sample(Counts::new((score / 2.0).exp()).expect("the mean is positive"))
        });
        Self { m, n, a, y }
    }

    pub fn by_hand(&self) -> DVector<f64> {
        newton(&self.a, &self.y, |score| (score.exp(), score.exp()))
    }
}

impl Nonnegative {
    pub fn sample(m: usize, n: usize) -> Self {
        let (a, y) = sample(m, n, |score, rng| score + rng.sample::<f64, _>(StandardNormal));
        Self { m, n, a, y }
    }

    /// Newton's method on the active set of the normal equations.
    pub fn by_hand(&self) -> DVector<f64> {
        let (gram, right) =
            (self.a.transpose() * &self.a, self.a.tr_mul(&DVector::from_column_slice(&self.y)));
        let mut free: Vec<usize> = (0..self.n).collect();
        loop {
            let factors =
                gram.select_rows(&free).select_columns(&free).cholesky().expect("the data have full rank");
            let mut x = DVector::zeros(self.n);
            free.iter()
                .zip(&factors.solve(&right.select_rows(&free)))
                .for_each(|(&at, &value)| x[at] = value);
            let push = &gram * &x - &right;
            let next: Vec<usize> =
                (0..self.n).filter(|&at| x[at] > 0.0 || x[at] == 0.0 && push[at] < 0.0).collect();
            if std::mem::replace(&mut free, next) == free {
                return x;
            }
        }
    }
}
