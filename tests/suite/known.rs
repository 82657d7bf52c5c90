//! Small models with a closed-form outcome, each of which can fool a careless test for "solved".

use ipvi::Options;
use ipvi_workspace::cases::known::{Case, false_claims, kinks, stalls, wrong_answers};
use ipvi_workspace::planted::Verdict;

fn assert_right(cases: Vec<Case>) {
    for case in cases {
        let trial = case.run(&Options::default());
        assert_eq!(trial.verdict, Verdict::Right, "{}: {:?}", case.name, trial.result);
    }
}

#[test]
fn poles_shifts_and_penalties_give_the_right_point() {
    assert_right(wrong_answers());
}

#[test]
fn far_solutions_are_neither_infeasible_nor_unbounded() {
    assert_right(false_claims());
}

#[test]
fn a_solution_on_a_kink_is_named() {
    assert_right(kinks());
}

#[test]
fn chains_and_singular_solutions_are_reached() {
    assert_right(stalls());
}
