//! Models that are solved once for each step in time.

use ipvi::{DMatrix, Model, Solution};

ipvi::vi! {
    /// One implicit step of an American put with the strike 100, on prices up to 400.
    pub model Put {
        size n;
        param step = 1 / 200;
        param rate = 0.05;
        param volatility = 0.2;
        param later[i in n] = max(100 - 400 * i / (n - 1), 0);
        var v[i in n] >= max(100 - 400 * i / (n - 1), 0);
        map v[i in n]: v[i] - later[i] + step * rate * v[i] - if i > 0 && i + 1 < n {
            step * ((volatility * i)^2 * (v[i + 1] - 2 * v[i] + v[i - 1]) + rate * i * (v[i + 1] - v[i - 1])) / 2
        } else { 0 };
    }

    /// Ice that melts from a warm corner. The unknown is the integral of the temperature over time.
    pub model Melting {
        size n;
        param step = 1 / 2000;
        param time = 1 / 2000;
        param earlier[n, n] = 0;
        var u[n, n] >= 0;
        let wall[i in n] = 4 * time * (1 - i / n);
        map u[i in n, j in n]: ((u[i, j] - earlier[i, j]) / step + 1) / n^2 + 4 * u[i, j]
            - if i > 0 { u[i - 1, j] } else { wall[j] } - if i + 1 < n { u[i + 1, j] } else { 0 }
            - if j > 0 { u[i, j - 1] } else { wall[i] } - if j + 1 < n { u[i, j + 1] } else { 0 };
    }

    /// Two masses on springs, steered to rest by a limited force on the first.
    pub model Controller {
        param a[4, 4] = [[0.96, 0.2, 0.02, 0], [-0.38, 0.94, 0.19, 0.02], [0.02, 0, 0.98, 0.2], [0.19, 0.02, -0.19, 0.96]];
        param b[4] = [0.02, 0.2, 0, 0];
        param now[4] = [2, 0.1, -1, 0.1];
        var x[10, 4] in -5..=5;
        var u[10] in -0.5..=0.5;
        minimize sum(t in 10, u[t]^2 / 10 + sum(i in 4, x[t, i]^2));
        constraint motion[t in 10, i in 4]:
            x[t, i] == b[i] * u[t] + sum(j in 4, a[i, j] * if t == 0 { now[j] } else { x[t - 1, j] });
    }
}

/// A model whose next data come from its last answer.
pub trait Stepping: Model<Real = f64> + Clone {
    fn advance(&mut self, solution: &Solution<Self>, step: usize);
}

impl Stepping for Put {
    fn advance(&mut self, solution: &Solution<Self>, _: usize) {
        self.later.copy_from_slice(&solution.vars.v);
    }
}

impl Stepping for Melting {
    fn advance(&mut self, solution: &Solution<Self>, _: usize) {
        self.earlier = DMatrix::clone(&solution.vars.u);
        self.time += self.step;
    }
}

impl Stepping for Controller {
    /// A gust keeps it from coming to rest.
    fn advance(&mut self, solution: &Solution<Self>, step: usize) {
        self.now = solution.vars.x[0];
        self.now[3] += 0.05 * (step as f64 / 7.0).sin();
    }
}
