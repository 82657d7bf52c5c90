//! Convex programs whose solutions have no end: some free variables are written as differences of two.

use ipvi::nalgebra::{DMatrix, DVector};
use ipvi::{Options, vi};

use super::dice::Dice;
use super::{Trial, Verdict};

/// The share of the objective that may be wrong.
const ACCURACY: f64 = 1e-6;

vi! {
    /// The terms are multiplied out, so the parts of a difference cancel only in their sum.
    model Differences {
        size n;
        size d;
        size m;
        param curvature[n, n];
        param cost[n];
        param quartic[d];
        param combine[d, n];
        param rows[m, n];
        param least[m];
        param most[m];
        param range;
        var z[n] >= 0;
        var spare in 0..=range;
        minimize sum(i in n, j in n, curvature[i, j] * z[i] * z[j] / 2) + sum(i in n, cost[i] * z[i])
            + sum(k in d if quartic[k] > 0.0, quartic[k] * sum(i in n, combine[k, i] * z[i])^4)
            + spare / range;
        constraint row[r in m]: least[r] <= sum(i in n, rows[r, i] * z[i]) <= most[r];
    }
}

fn integers(dice: &mut Dice, rows: usize, columns: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |_, _| dice.whole(0..7) as f64 - 3.0)
}

/// A program, and its least objective.
fn generate(seed: u64) -> (Differences, f64) {
    let mut dice = Dice::new(seed);
    let (d, m, digits) = (dice.whole(1..5), dice.whole(0..4), 2.0 * (seed % 5) as f64);
    let (split, rank) = (dice.whole(1..d + 1), dice.whole(1..d + 1));
    let (root, rows) = (integers(&mut dice, rank, d), integers(&mut dice, m, d));
    let curvature = root.tr_mul(&root);
    let has_quartic = dice.chance(0.3);
    let quartic = DVector::from_fn(d, |_, _| if has_quartic { dice.whole(0..2) as f64 } else { 0.0 });
    let mut x = DVector::from(integers(&mut dice, d, 1).column(0)) / 2.0;
    x.iter_mut().skip(split).for_each(|value| *value = value.max(0.0));

    let values = &rows * &x;
    let (mut least, mut most) = (values.clone(), values);
    let mut multipliers = DVector::zeros(m);
    for row in 0..m {
        multipliers[row] = dice.whole(0..4) as f64;
        if dice.chance(0.6) {
            least[row] = f64::NEG_INFINITY;
            most[row] += if multipliers[row] == 0.0 { dice.whole(0..3) as f64 } else { 0.0 };
        }
    }
    let pushes =
        DVector::from_fn(d, |k, _| if k >= split && x[k] == 0.0 { dice.whole(0..3) as f64 } else { 0.0 });
    let cubes = x.zip_map(&quartic, |value, weight| 4.0 * weight * value.powi(3));
    let cost = pushes - &curvature * &x - &cubes - rows.tr_mul(&multipliers);
    let objective = x.dot(&(&curvature * &x / 2.0 + &cost + cubes / 4.0));

    // Powers of two leave the data exact, so the solutions truly have no end.
    let is_scaled = dice.chance(0.5);
    let mut combine = DMatrix::zeros(d, d + split);
    for column in 0..d + split {
        let scale = if is_scaled { dice.magnitude(-digits / 2.0..digits / 2.0 + 0.1) } else { 1.0 };
        combine[(column % d, column)] = scale.log2().round().exp2() * if column < d { 1.0 } else { -1.0 };
    }
    let model = Differences::new(
        d + split,
        d,
        m,
        combine.tr_mul(&curvature) * &combine,
        combine.tr_mul(&cost).data.into(),
        quartic.data.into(),
        combine.clone(),
        rows * combine,
        least.data.into(),
        most.data.into(),
        10f64.powf(digits),
    );
    (model, objective)
}

/// Solves problem number `seed`, and judges the objective that is reported.
pub fn endless_trial(seed: u64, options: &Options) -> Trial {
    let (model, least) = generate(seed);
    let result = model.solve_with(options).map(|solution| solution.point().clone());
    let is_least = |objective: f64| (objective - least).abs() <= ACCURACY * (1.0 + least.abs());
    Trial { verdict: Verdict::of(&result, None, |point| point.objective().is_some_and(is_least)), result }
}
