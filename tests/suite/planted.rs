//! The first of the generated problems. The `planted` example runs many more.

use ipvi::{Iteration, Method, Options, RalphWright, Real, Step};
use ipvi_workspace::planted::{Awkward, Limits, Verdict, endless_trial, exchange_trial, flow_trial, trial};

use crate::assert_gives_up;

/// Nothing false is said, and at `most` so many problems go without an outcome.
fn assert_trustworthy(verdicts: impl Iterator<Item = (u64, Verdict)>, most: usize) {
    let others: Vec<_> = verdicts.filter(|&(_, verdict)| verdict != Verdict::Right).collect();
    assert!(others.iter().all(|&(_, verdict)| verdict == Verdict::GaveUp), "{others:?}");
    assert!(others.len() <= most, "{others:?}");
}

fn assert_outcomes<T: Real>(seeds: &[u64], expected: Verdict) {
    for &seed in seeds {
        let trial = trial::<T>(seed, &Options::default());
        assert_eq!(trial.verdict, expected, "seed {seed}: {trial:?}");
    }
}

fn verdicts<T: Real>(count: u64) -> impl Iterator<Item = (u64, Verdict)> {
    (0..count).map(|seed| (seed, trial::<T>(seed, &Options::default()).verdict))
}

#[test]
fn nothing_false_is_said_in_f64() {
    assert_trustworthy(verdicts::<f64>(600), 1);
}

#[test]
fn nothing_false_is_said_in_f32() {
    assert_trustworthy(verdicts::<f32>(400), 0);
}

/// Each of these has run off, or hides a gentle force under a stiff one, or has multipliers that drown its map.
#[test]
fn points_that_pass_by_rounding_alone_are_refused() {
    let double = [562, 3294, 5634, 9969, 11046, 11679, 13206, 16905, 19011, 20946, 26114, 28879];
    assert_outcomes::<f64>(&double, Verdict::Right);
    assert_outcomes::<f32>(&[348, 436, 544, 596, 3462, 5556], Verdict::Right);
}

/// Thin wedges, whose variables are shifted together with their bounds.
#[test]
fn shifted_bounds_excuse_no_violation() {
    assert_outcomes::<f64>(&[12583, 45271], Verdict::Right);
}

/// A pole under a heavy penalty, and conflicts that are less than the rounding of a point that has run off.
#[test]
fn rounding_hides_neither_a_pole_nor_a_conflict() {
    assert_outcomes::<f64>(&[5_223_213, 5_055_428, 5_292_016, 7_111_832], Verdict::Right);
    assert_outcomes::<f32>(&[5_047_118], Verdict::GaveUp);
}

/// The seeds listed drift far. On the way back a bound is close at hand, or the multipliers have drifted too, or a
/// variable without curvature has to come along.
#[test]
fn the_objective_is_right_where_the_solutions_have_no_end() {
    let drifting = [509, 2153, 4904, 15_659, 16_203, 26_143, 35_854, 163_286, 224_849, 285_129];
    let (blocked, flat) = ([9_027_318, 9_433_239], [9_241_477, 9_251_183, 9_282_650]);
    for seed in (0..500).chain(drifting).chain(blocked).chain(flat) {
        assert_eq!(endless_trial(seed, &Options::default()).verdict, Verdict::Right, "seed {seed}");
    }
}

/// In a few of these the prices run off with the flows, until the costs are lost in rounding and the steps converge.
#[test]
fn flows_are_solved_or_proved_infeasible_or_unbounded() {
    for seed in 0..3000 {
        assert_eq!(flow_trial(seed, &Options::default()).verdict, Verdict::Right, "seed {seed}");
    }
}

#[test]
fn traders_with_tiny_marginal_utilities_reach_an_equilibrium() {
    assert_trustworthy((0..200).map(|seed| (seed, exchange_trial(seed, &Options::default()).verdict)), 1);
}

/// The problem itself asserts this. Presolve has freed one of its variables.
#[test]
fn restarts_evaluate_within_the_users_bounds() {
    assert_eq!(trial::<f32>(5_017_468, &Options::default()).verdict, Verdict::Right);
}

#[test]
fn restating_a_problem_leaves_its_outcome() {
    let limits = Limits::of::<f64>();
    let restated = (0..150).flat_map(|seed| {
        let problem = Awkward::new(seed, limits);
        (0..6).map(move |wording| {
            let restatement = problem.restatement(1000 * seed + wording, limits);
            (seed, problem.trial::<f64>(&restatement, &Options::default()).verdict)
        })
    });
    assert_trustworthy(restated, 1);
}

#[test]
fn the_default_solves_whatever_the_papers_method_solves_in_200_iterations() {
    let paper = Options::default().method(Method::RalphWright(RalphWright::default())).iteration_limit(200);
    let mut solved = 0;
    for seed in 0..400 {
        let alone = trial::<f64>(seed, &paper);
        assert!(alone.verdict <= Verdict::GaveUp, "seed {seed}: {alone:?}");
        if alone.result.is_ok() {
            solved += 1;
            assert_eq!(trial::<f64>(seed, &Options::default()).verdict, Verdict::Right, "seed {seed}");
        }
    }
    assert!(solved >= 260, "the paper's method solved only {solved}");
}

/// No method reaches this tolerance, so each has its turn.
#[test]
fn the_default_falls_back_on_the_papers_own_steps() {
    let options = Options::default().tolerance(1e-30).record(true);
    let paper = options.clone().method(Method::RalphWright(RalphWright::default())).iteration_limit(200);
    let papers_steps = |seed: u64, options: &Options| -> Vec<Iteration> {
        let error = trial::<f64>(seed, options).result.unwrap_err();
        let mut steps = error.best().unwrap().history().to_vec();
        steps.retain(|at| matches!(at.step, Step::Fast | Step::Safe));
        steps.iter_mut().for_each(|at| at.number = 0);
        steps
    };
    let mut all = Vec::new();
    for seed in [0, 1, 2, 4, 7, 9] {
        let steps = papers_steps(seed, &options);
        assert!(steps.len() >= 10, "seed {seed}: {steps:?}");
        assert_eq!(steps, papers_steps(seed, &paper), "seed {seed}");
        all.extend(steps);
    }
    assert!([Step::Fast, Step::Safe].iter().all(|&step| all.iter().any(|at| at.step == step)));
}

#[test]
fn weights_that_cancel_on_repeated_rows_prove_nothing() {
    ipvi::vi! {
        /// A chain that grows by 1e12, with each row twice.
        model Twice {
            param growth;
            var x[53] >= 0;
            minimize sum(i in 53, x[i]);
            constraint first[k in 2]: (1 + k / 3) * x[0] == (1 + k / 3) / 1000;
            constraint next[i in 1..53, k in 2]: (1 + k * sin(i)^2) * (x[i] - growth * x[i - 1]) == 0;
        }
    }
    let paper = Options::default().method(Method::RalphWright(RalphWright::default()));
    let mut solved = 0;
    for growth in (0..20).map(|step| 1.5 + f64::from(step) / 100.0) {
        let is_right = |last: f64| (1000.0 * last / growth.powi(52) - 1.0).abs() < 1e-6;
        assert!(is_right(Twice::new(growth).solve().unwrap().vars.x[52]), "{growth}");
        match Twice::new(growth).solve_with(&paper) {
            Ok(solution) => {
                assert!(is_right(solution.vars.x[52]), "{growth}");
                solved += 1;
            }
            Err(error) => assert_gives_up(&error),
        }
    }
    assert!(solved >= 15, "the paper's method solved only {solved}");
}
