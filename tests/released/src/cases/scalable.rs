//! Problems of any size.

use ipvi::{DMatrix, vi};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::{Cournot, CournotGame, Lcp};

vi! {
    /// A membrane between two obstacles on an n × n grid. With `wind` the map is not symmetric.
    pub model Obstacle {
        size n;
        param load = 1;
        param wind = 0;
        param gap = 0.02;
        param waves[2] = [9.2, 9.3];
        let h = 1 / (n + 1);
        let wave[axis in 2, i in n] = sin(waves[axis] * (i + 1) * h);
        var u[i in n, j in n] in (wave[0, i] * wave[1, j])^3..=(wave[0, i] * wave[1, j])^2 + gap;
        map u[i in n, j in n]: 4 * u[i, j] - load * h^2
            - if i > 0 { (1 + wind * h / 2) * u[i - 1, j] } else { 0 }
            - if i + 1 < n { (1 - wind * h / 2) * u[i + 1, j] } else { 0 }
            - if j > 0 { u[i, j - 1] } else { 0 }
            - if j + 1 < n { u[i, j + 1] } else { 0 };
    }

    /// The point nearest to `target` with a bounded soft maximum.
    pub model LogSumExp {
        size n;
        param target[i in n] = (i % 10) / 5;
        var x[n];
        minimize sum(i in n, (x[i] - target[i])^2) / 2;
        constraint soft: ln(sum(i in n, exp(x[i]))) <= ln(n);
    }
}

/// ½ uᵀKu − h² Σu for the five-point stencil K, computed apart from the model.
pub fn obstacle_energy(u: &DMatrix<f64>) -> f64 {
    let (n, h) = (u.nrows(), 1.0 / (u.nrows() + 1) as f64);
    let neighbours = u.rows(1, n - 1).dot(&u.rows(0, n - 1)) + u.columns(1, n - 1).dot(&u.columns(0, n - 1));
    2.0 * u.norm_squared() - neighbours - h * h * u.sum()
}

/// The five-firm market, repeated up to `firms` firms.
pub fn large_cournot(firms: usize) -> Cournot {
    let cost = (0..firms).map(|i| 1.0 + (i % 10) as f64).collect();
    let beta = (0..firms).map(|i| 0.8 + 0.1 * (i % 5) as f64).collect();
    Cournot { firms, cost, beta, elasticity: 1.1, demand: 1000.0 * firms as f64 }
}

/// The same market with players.
pub fn large_cournot_game(firms: usize) -> CournotGame {
    let Cournot { cost, beta, elasticity, demand, .. } = large_cournot(firms);
    CournotGame { firms, cost, beta, elasticity, demand }
}

/// M = AᵀA / n + (B − Bᵀ) / √n, with A, B and q standard normal.
pub fn dense_lcp(n: usize, seed: u64) -> Lcp {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut normal = |rows: usize, columns: usize| {
        DMatrix::<f64>::from_fn(rows, columns, |_, _| rng.sample(StandardNormal))
    };
    let (a, b, q) = (normal(n, n), normal(n, n), normal(n, 1));
    Lcp {
        n,
        m: a.transpose() * &a / n as f64 + (&b - b.transpose()) / (n as f64).sqrt(),
        q: q.as_slice().to_vec(),
    }
}

/// max |min(x, Mx + q)|, computed apart from the model.
pub fn lcp_residual(lcp: &Lcp, x: &[f64]) -> f64 {
    let image = &lcp.m * DMatrix::from_column_slice(lcp.n, 1, x);
    (0..lcp.n).map(|i| x[i].min(image[i] + lcp.q[i]).abs()).fold(0.0, f64::max)
}
