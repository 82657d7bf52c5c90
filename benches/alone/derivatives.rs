//! Φ and DΦ from the macro against the same by hand.

use std::hint::black_box;

use ipvi::__private::with_problem;
use ipvi::Model;
use ipvi_workspace::cases::{Cournot, Obstacle, assert_close};

fn cournot(model: &Cournot, q: &[f64], map: &mut [f64], jacobian: &mut [f64]) {
    let total: f64 = q.iter().sum();
    let price = (model.demand / total).powf(1.0 / model.elasticity);
    let slope = price / (model.elasticity * total);
    for (i, row) in jacobian.chunks_exact_mut(q.len()).enumerate() {
        let marginal = (q[i] / 5.0).powf(1.0 / model.beta[i]);
        map[i] = model.cost[i] + marginal - price + q[i] * slope;
        row.fill(slope * (1.0 - q[i] * (1.0 + 1.0 / model.elasticity) / total));
        row[i] += slope + marginal / (model.beta[i] * q[i]);
    }
}

fn obstacle(model: &Obstacle, u: &[f64], map: &mut [f64], jacobian: &mut [f64]) {
    let (n, load, mut entry) = (model.n, model.load / (model.n as f64 + 1.0).powi(2), 0);
    for i in 0..n {
        for j in 0..n {
            let (at, mut sum) = (i * n + j, -load);
            let mut term = |column: usize, factor: f64| {
                (sum, jacobian[entry]) = (sum + factor * u[column], factor);
                entry += 1;
            };
            term(at, 4.0);
            for (inside, column) in [
                (i > 0, at.wrapping_sub(n)),
                (i + 1 < n, at + n),
                (j > 0, at.wrapping_sub(1)),
                (j + 1 < n, at + 1),
            ] {
                if inside {
                    term(column, -1.0);
                }
            }
            map[at] = sum;
        }
    }
}

fn race<M: Model<Real = f64>>(name: &str, model: &M, by_hand: impl Fn(&M, &[f64], &mut [f64], &mut [f64])) {
    let run = with_problem(model, |problem, layout| {
        let [(_, rows), _] = layout.patterns();
        let z: Vec<f64> = (0..rows.len()).map(|j| 30.0 + (j % 7) as f64).collect();
        let buffers = || (vec![0.0; z.len()], vec![0.0; rows.iter().map(|row| row.len()).sum()]);
        let (mut ours, mut theirs) = (buffers(), buffers());
        let generated = || {
            problem.evaluate(black_box(&z), &mut ours.0, &mut []);
            problem.lagrangian_jacobian(&z, &[], black_box(&mut ours.1));
        };
        super::compare(name, generated, || {
            by_hand(black_box(model), black_box(&z), &mut theirs.0, black_box(&mut theirs.1))
        });
        assert_close(&ours.0, &theirs.0, 1e-9);
        assert_close(&[ours.1.iter().sum::<f64>()], &[theirs.1.iter().sum()], 1e-9);
    });
    run.expect("the data are valid");
}

pub fn compare() {
    println!("Φ and DΦ from the macro against hand-written code");
    race("cournot5", &Cournot::default(), cournot);
    race("obstacle 100", &Obstacle::new(100), obstacle);
    race("obstacle 300", &Obstacle::new(300), obstacle);
}
