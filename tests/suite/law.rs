//! A model means the same in any units. The scoreboard runs many more of these.

use ipvi::{Options, Real};
use ipvi_workspace::law::{Family, Report, Restatement, law_report};
use ipvi_workspace::planted::{Planted, Recipe, Verdict};

const COUNT: u64 = 800;

/// A curve fit that starts on a plateau where its slopes are subnormal, and is accepted there. The manual names this limit.
const WRONG_IN_F32: [u64; 1] = [527];

/// Exactly the seeds `known_wrong` end in something false. Giving up on everything would do that too, so `least_right`
/// must be right.
fn assert_outcomes<T: Real>(least_right: usize, known_wrong: &[u64]) {
    let outcomes: Vec<_> = (0..COUNT)
        .map(|seed| (seed, law_report::<T>(seed, &Options::default())))
        .map(|(seed, report)| (seed, report.family, report.trial.verdict))
        .collect();
    let untrue: Vec<_> = outcomes.iter().filter(|outcome| outcome.2 > Verdict::GaveUp).collect();
    let wrong: Vec<u64> = untrue.iter().map(|outcome| outcome.0).collect();
    assert_eq!(wrong, known_wrong, "{untrue:?}");
    let right = outcomes.iter().filter(|outcome| outcome.2 == Verdict::Right).count();
    assert!(right >= least_right, "only {right} of {COUNT} are right");
}

#[test]
fn no_restatement_gives_a_false_outcome_in_f64() {
    assert_outcomes::<f64>(720, &[]);
}

#[test]
fn no_other_restatement_gives_a_false_outcome_in_f32() {
    assert_outcomes::<f32>(720, &WRONG_IN_F32);
}

#[test]
fn the_harness_tells_a_rough_answer_from_a_right_one() {
    let rough = (0..50).filter(|&seed| {
        let problem = Planted::new(seed, Recipe::Theorem);
        let restatement = Restatement::identity(&problem.outline());
        let report = Report::of::<f64>(problem.clone(), restatement, &Options::default());
        assert_eq!(report.trial.verdict, Verdict::Right, "{report}");
        let (mut answer, _, allowed) = report.answer.unwrap();
        answer.values[0] += 1e-3;
        Family::error(&problem, &answer) > allowed
    });
    assert_eq!(rough.count(), 50);
}
