//! Convex fits with an intercept. Their data columns may be shifted, as dates are.

use ipvi::nalgebra::{DMatrix, DVector};
use ipvi::{Error, Options, Point, Real};

use super::newton::local_minimum;
use super::{Answer, Family, Outline, Restatement};
use crate::planted::dice::Dice;
use crate::planted::{narrow, narrow_all};

macro_rules! model {
    ($name:ident, $($goal:tt)*) => {
        ipvi::vi! {
            model $name {
                size n;
                size samples;
                size loss;
                param data[samples, n];
                param offset[samples];
                param seen[samples];
                param ridge[n];
                param origin[n];
                param weight;
                var z[j in n], start origin[j];
                let u[i in samples] = sum(j in n, data[i, j] * z[j]) + offset[i];
                $($goal)* weight * (sum(i in samples if loss == 0, (u[i] - seen[i])^2 / 2)
                    + sum(i in samples if loss == 1, ln(1 + exp(-seen[i] * u[i])))
                    + sum(i in samples if loss == 2, exp(u[i]) - seen[i] * u[i])
                    + sum(j in n if ridge[j] > 0.0, ridge[j] * (z[j] - origin[j])^2 / 2));
            }
        }
    };
}

model!(Program, minimize);
model!(Game, player analyst chooses z minimize);

/// The model has them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Loss {
    Squares,
    Logistic,
    Poisson,
}

impl Loss {
    /// The first two derivatives by the prediction u.
    fn derivatives(self, u: f64, seen: f64) -> [f64; 2] {
        match self {
            Self::Squares => [u - seen, 1.0],
            Self::Logistic => [-seen / (1.0 + (seen * u).exp()), 0.25 / (u / 2.0).cosh().powi(2)],
            Self::Poisson => [u.exp() - seen, u.exp()],
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Fit {
    loss: Loss,
    /// Ones, and then centred columns of eighths, which stay exact under a shift.
    data: DMatrix<f64>,
    seen: DVector<f64>,
    /// On each slope.
    ridge: f64,
    solution: DVector<f64>,
    sensitivity: f64,
}

impl Fit {
    pub fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let loss = [Loss::Squares, Loss::Logistic, Loss::Poisson][dice.whole(0..3)];
        let n = if dice.chance(0.6) { 2 } else { dice.whole(3..5) };
        let samples = dice.whole(3 * n - 2..40);
        // The first column of data counts the days.
        let day = ((32.0 / samples as f64).ceil() / 8.0).min(1.0);
        let noise = dice.matrix(samples, n);
        let data = DMatrix::from_fn(samples, n, |i, j| match j {
            0 => 1.0,
            1 => (i as f64 - (samples / 2) as f64) * day,
            _ => (8.0 * noise[(i, j)]).round() / 8.0,
        });
        let noisy = &data * dice.vector(n) * 0.5 + dice.vector(samples) * dice.magnitude(-1.5..0.0);
        // Both labels, and no count of 0, so that a minimum exists.
        let seen = noisy.map(|u| match loss {
            Loss::Squares => (64.0 * u).round() / 64.0,
            Loss::Logistic => (u - noisy.mean()).signum(),
            Loss::Poisson => (3.0 * u.min(3.0).exp()).ceil(),
        });
        let ridge = if loss == Loss::Logistic { dice.magnitude(-2.0..0.0) } else { 0.0 };
        let mut fit = Self { loss, data, seen, ridge, solution: DVector::zeros(n), sensitivity: 1.0 };
        let (solution, inverse) =
            local_minimum(|x| fit.gradient(x), DVector::zeros(n)).expect("the loss is strictly convex");
        // A rounded datum changes its prediction by the slope, and the gradient by its residual too.
        let [residuals, curvatures] = [0, 1].map(|order| fit.derivatives(&solution, order));
        let by_prediction = (&inverse * fit.data.transpose()).abs() * curvatures;
        let by_residual = inverse.abs().column_sum() * residuals.norm();
        let slopes = solution.rows(1, n - 1).abs().sum().max(1.0);
        (fit.sensitivity, fit.solution) = (by_prediction.amax() * slopes + by_residual.amax(), solution);
        fit
    }

    fn derivatives(&self, x: &DVector<f64>, order: usize) -> DVector<f64> {
        (&self.data * x).zip_map(&self.seen, |u, seen| self.loss.derivatives(u, seen)[order])
    }

    fn ridge_on(&self, variable: usize) -> f64 {
        if variable == 0 { 0.0 } else { self.ridge }
    }

    fn gradient(&self, x: &DVector<f64>) -> DVector<f64> {
        self.data.tr_mul(&self.derivatives(x, 0)) + x.map_with_location(|j, _, x| self.ridge_on(j) * x)
    }
}

impl Family for Fit {
    fn outline(&self) -> Outline {
        Outline { has_columns: true, sensitivity: self.sensitivity, ..Outline::free(self.solution.len()) }
    }

    fn solve<T: Real>(&self, restatement: &Restatement, options: &Options) -> Result<Point, Error> {
        let Restatement { order, scales, shifts, column_shifts, .. } = restatement;
        let (samples, n) = self.data.shape();
        let datum = |i: usize, j: usize| self.data[(i, order[j])] + column_shifts[order[j]];
        macro_rules! solve {
            ($model:ident) => {
                $model::<T> {
                    n,
                    samples,
                    loss: self.loss as usize,
                    data: DMatrix::from_fn(samples, n, |i, j| narrow(datum(i, j) / scales[j])),
                    offset: narrow_all((0..samples).map(|i| (0..n).map(|j| -datum(i, j) * shifts[j]).sum())),
                    seen: narrow_all(self.seen.iter().copied()),
                    ridge: narrow_all((0..n).map(|j| self.ridge_on(order[j]) / scales[j].powi(2))),
                    origin: restatement.forward_all(|_| 0.0),
                    weight: narrow(restatement.weights[0]),
                }
                .solve_with(options)
                .map(|solution| solution.point().clone())
            };
        }
        if restatement.as_player { solve!(Game) } else { solve!(Program) }
    }

    fn error(&self, answer: &Answer) -> f64 {
        answer.distance(self.solution.as_slice())
    }
}
