//! The first of the generated problems. The `planted` example runs 10,000.

use ipvi::{Options, Real};
use ipvi_workspace::planted::{Planted, Recipe, Verdict};

fn verdicts<T: Real>(recipe: Recipe, count: u64, tolerance: f64) -> Vec<(u64, Verdict)> {
    let judged = (0..count).map(|seed| {
        let planted = Planted::new(seed, recipe);
        (seed, planted.judge(&planted.solve::<T>(&Options::default()), tolerance))
    });
    judged.filter(|&(_, verdict)| verdict != Verdict::Right).collect()
}

#[test]
fn every_outcome_is_right_in_f64() {
    assert_eq!(verdicts::<f64>(Recipe::Anything, 500, 1e-6), []);
}

#[test]
fn nothing_false_is_claimed_in_f32() {
    let others = verdicts::<f32>(Recipe::WellScaled, 300, 1e-2);
    assert!(others.len() <= 3 && others.iter().all(|&(_, verdict)| verdict == Verdict::GaveUp), "{others:?}");
}
