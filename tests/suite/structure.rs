//! Long sums must not fill the Newton matrix.

use ipvi::__private::with_problem;
use ipvi::Model;
use ipvi_workspace::cases::*;

fn entries(model: &impl Model) -> usize {
    with_problem(model, |_, layout| {
        layout.patterns().iter().flat_map(|(_, rows)| rows).map(|row| row.len()).sum()
    })
    .unwrap()
}

#[test]
fn the_matrices_stay_linear_in_the_size() {
    let n = 5000;
    for entries in
        [entries(&large_cournot(n)), entries(&large_cournot_game(n)), entries(&LogSumExp::<f64>::new(n))]
    {
        assert!(entries <= 8 * n, "{entries} entries");
    }
    assert_eq!(entries(&Obstacle::<f64>::new(50)), 5 * 50 * 50 - 4 * 50);
}

#[test]
fn a_hundred_thousand_firms_in_both_spellings() {
    for q in
        [large_cournot(100_000).solve().unwrap().vars.q, large_cournot_game(100_000).solve().unwrap().vars.q]
    {
        assert_close(&[q.iter().sum::<f64>()], &[4920249.133], 1e-3);
        assert_close(&q[..1], &[42.365305], 1e-6);
    }
}

#[test]
fn a_soft_maximum_of_a_hundred_thousand() {
    let model = LogSumExp::<f64>::new(100_000);
    let solution = model.solve().unwrap();
    let total: f64 = solution.vars.x.iter().map(|x| x.exp()).sum();
    assert_close(&[total / 1e5], &[1.0], 1e-8);
    for (x, target) in solution.vars.x.iter().zip(&model.target) {
        assert!((x - target + solution.duals.soft * x.exp() / total).abs() < 1e-8);
    }
}
