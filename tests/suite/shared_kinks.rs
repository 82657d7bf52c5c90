//! Players with kinks who share long sums.

use ipvi::__private::with_problem;
use ipvi::Model;
use ipvi_workspace::cases::assert_close;
use ipvi_workspace::cases::kinked::*;

/// Every walk of the set-up keeps a list of what it has met, so its bytes count its steps.
#[track_caller]
fn assert_linear<M: Model>(model: fn(usize) -> M) {
    let [small, large] = [500, 4000].map(|n| {
        let model = model(n);
        allocation_counter::measure(|| with_problem(&model, |_, _| ()).unwrap()).bytes_total
    });
    assert!(large < 14 * small, "8 times the players take {large} bytes for {small}");
}

#[test]
fn the_set_up_is_linear() {
    assert_linear(Overtime::<f64>::new);
    assert_linear(TwoMarkets::<f64>::new);
    assert_linear(NearTheMean::<f64>::new);
    assert_linear(SharedFine::<f64>::new);
    assert_linear(Regions::<f64>::new);
    assert_linear(SharedNorm::<f64>::new);
}

/// The minimum of ½ (q − `target`)² + `weight` |q − `kink`|.
fn shrunk(target: f64, kink: f64, weight: f64) -> f64 {
    target - (target - kink).clamp(-weight, weight)
}

#[test]
fn each_firm_gives_its_best_reply() {
    let n = 300;
    let sine = |i: usize| (i as f64).sin();

    let q = Overtime::<f64>::new(n).solve().unwrap().vars.q;
    assert_close(&Regions::<f64>::new(n).solve().unwrap().vars.q, &q, 1e-4);
    let total: f64 = q.iter().sum();
    let reply = |i: usize| {
        let margin = 90.0 - (total - q[i]) / n as f64 - sine(i);
        shrunk((margin - 2.0) * n as f64 / 2.0, 30.0, n as f64 / 2.0).max(0.0)
    };
    assert_close(&q, &(0..n).map(reply).collect::<Vec<_>>(), 1e-4);

    let solution = SharedFine::<f64>::new(n).solve().unwrap();
    let weight = 1.0 + solution.vars.q.iter().map(|q| (q - 1.0).abs()).sum::<f64>() / n as f64;
    let replies: Vec<f64> = (0..n).map(|i| shrunk(3.0 * sine(i), 1.0, weight)).collect();
    assert!(replies.contains(&1.0) && replies.iter().any(|&q| q < 0.0));
    assert_close(&solution.vars.q, &replies, 1e-6);

    let q = SharedNorm::<f64>::new(n).solve().unwrap().vars.q;
    let norm = q.iter().map(|q| q * q).sum::<f64>().sqrt();
    let replies: Vec<f64> = (0..n).map(|i| shrunk(3.0 + sine(i) - q[i] / norm, 3.0, 1.0)).collect();
    assert_close(&q, &replies, 1e-6);
}
