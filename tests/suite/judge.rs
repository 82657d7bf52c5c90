//! The judge alone, handed true and false points that no method has led to.

use ipvi::__private::unknowns;
use ipvi::{Model, Options, vi};
use ipvi_workspace::cases::known::{false_claims, judge_model, kinks, stalls, wrong_answers};
use ipvi_workspace::planted::Verdict;

#[track_caller]
fn assert_accepts(model: &impl Model, z: &[f64], multipliers: &[f64]) {
    let verdict = judge_model(model, z, multipliers);
    assert!(verdict.as_ref().is_ok_and(|&residual| residual <= 2e-5), "{z:?}: {verdict:?}");
}

#[track_caller]
fn assert_refuses(model: &impl Model, z: &[f64], multipliers: &[f64], reason: &str) {
    let verdict = judge_model(model, z, multipliers);
    assert!(
        verdict.as_ref().is_err_and(|given| given.starts_with(reason)),
        "{z:?}: {verdict:?}, and not {reason}"
    );
}

/// Each case's own check vouches for its answer. No case has a second solution a ten-thousandth away along one variable.
#[test]
fn every_known_answer_is_accepted_and_its_neighbours_are_not() {
    let (mut accepted, mut refused) = (0, 0);
    for case in [wrong_answers(), false_claims(), kinks(), stalls()].into_iter().flatten() {
        let trial = case.run(&Options::default());
        let (Some(judge), Ok(point)) = (&case.judge, &trial.result) else { continue };
        assert_eq!(trial.verdict, Verdict::Right, "{}", case.name);
        let (z, multipliers) = unknowns(point);
        match judge(z, multipliers) {
            // A game that needed cones was solved in a second form.
            Err(reason) if reason.contains("another shape") => continue,
            verdict => assert!(verdict.is_ok(), "{}: {verdict:?}", case.name),
        }
        accepted += 1;
        for (item, sign) in (0..point.values().len().min(4)).flat_map(|item| [(item, 1.0), (item, -1.0)]) {
            let mut nudged = z.to_vec();
            nudged[item] += sign * 1e-4 * if z[item].abs() > 1e-9 { z[item].abs() } else { 1.0 };
            assert!(judge(&nudged, multipliers).is_err(), "{}: {nudged:?}", case.name);
            refused += 1;
        }
    }
    assert!(accepted >= 95 && refused >= 400, "{accepted}, {refused}");
}

vi! {
    /// The solution is x = unit · (shift + 2), y = 0, in any unit and with any weight.
    model Restated {
        param unit;
        param shift;
        param weight;
        var x;
        var y >= 0;
        minimize weight * ((x / unit - shift - 2)^2 + exp(y / unit));
    }

    model Pole {
        param pole;
        var x >= pole;
        maximize ln(x - pole) - x / 100;
    }

    model Unstated {
        param pole;
        var x;
        maximize ln(x - pole) - x / 100;
    }

    model Funnel {
        var x in 0..=4;
        minimize ln(x);
    }

    model Kink {
        var x;
        var y;
        minimize sqrt((x - 1)^2 + (y - 1)^2) + 3 * x + y^2;
    }

    model Saddle {
        param unit;
        param power;
        var x;
        var y;
        minimize (x / unit)^2 - (y * unit)^power;
    }

    model Product {
        param power;
        var x[3] in 0..=1;
        maximize prod(i in 3, x[i]^power);
    }

    model Peak {
        param seen[5] = [0, 1, 4, 1, 0];
        var height, start 1;
        var middle, start 1.5;
        var width, start 2;
        minimize sum(i in 5, (height * exp(-((i - middle) / width)^2) - seen[i])^2);
    }

    model Decay {
        var x >= 0;
        minimize exp(-x);
    }

    /// The solution is (0.5, 1.5).
    model Penalty {
        param penalty;
        var x;
        var y;
        minimize penalty * (x + y - 2)^2 + (x - 0.5)^2 + (y - 1.5)^2;
    }

    model Conflict {
        var x;
        var y;
        minimize 0 * x + 0 * y;
        constraint apart: x - y >= 1;
        constraint together: x - y <= 0;
    }

    model Twice {
        var x;
        minimize x;
        constraint first: x == 1;
        constraint second: 2 * x == 2;
    }

    /// The optimum is 1.
    model Chain {
        var x[80] >= 0;
        minimize 2^79 * x[79];
        constraint first: x[0] >= 1;
        constraint keep[t in 1..80]: x[t] >= x[t - 1] / 2;
    }

    /// The solution is 0, where the terms of the row cancel.
    model Balanced {
        param side[4] = [0.1, 0.2, 0.4, 0.7];
        var x;
        map x: sum(i in 3, side[i] * exp(x)) - side[3] * exp(-x);
    }

    model Ripple {
        var x;
        map x: x + 5 * cos(x);
    }

    model Hyperbola {
        var x, start 3;
        var y, start 0.5;
        minimize (x * y - 1)^2;
    }
}

#[test]
fn units_and_shifts_change_no_verdict() {
    for (unit, weight) in [(1.0, 1.0), (1e-6, 1e6), (1e6, 1e-6), (1e-12, 1e-12), (1e9, 1e12)] {
        for shift in [0.0, 1e3, -1e9] {
            let (model, x) = (Restated::<f64>::new(unit, shift, weight), unit * (shift + 2.0));
            assert_accepts(&model, &[x, 0.0], &[]);
            assert_refuses(&model, &[x + 1e-3 * unit, 0.0], &[], "Residual");
            assert!(judge_model(&model, &[x + 1e-5 * unit, 0.0], &[]).is_err());
            assert_refuses(&model, &[x, 1e-9 * unit], &[], "Residual");
            assert_refuses(&model, &[x, -1e-30 * unit], &[], "OutsideDomain");
        }
    }
}

#[test]
fn a_pole_excuses_nothing() {
    for pole in [1.0, 1e3, 1e7, -1e3] {
        assert_accepts(&Pole::<f64>::new(pole), &[pole + 100.0], &[]);
        assert_refuses(&Pole::<f64>::new(pole), &[pole], &[], "OutsideDomain");
        assert_refuses(&Pole::<f64>::new(pole), &[f64::next_up(pole)], &[], "Slope");
        assert_refuses(&Unstated::<f64>::new(pole), &[f64::next_up(pole)], &[], "Slope");
    }
    assert_refuses(&Funnel::<f64>::default(), &[1e-120], &[], "Witness(Pole");
    assert_refuses(&Funnel::<f64>::default(), &[1e-20], &[], "Residual");
    assert_refuses(&Kink::<f64>::default(), &[1f64.next_up(), 1f64.next_up()], &[], "Slope");
}

#[test]
fn saddles_hilltops_and_corners_have_witnesses() {
    for (unit, power) in [(1.0, 2.0), (1e6, 2.0), (1e-6, 2.0), (1.0, 4.0), (1e6, 4.0), (1e-6, 3.0)] {
        assert_refuses(&Saddle::<f64>::new(unit, power), &[0.0, 0.0], &[], "Witness(Descent");
    }
    for power in [1.0, 2.0, 1.0 / 3.0] {
        assert_refuses(&Product::<f64>::new(power), &[0.0; 3], &[], "Witness");
        assert_accepts(&Product::<f64>::new(power), &[1.0; 3], &[]);
    }
}

#[test]
fn a_plateau_is_refused_and_a_true_set_of_minima_is_not() {
    // A spike on one datum, and a peak that has left the data.
    for plateau in [[1.0, 1.0, 0.01], [4.0, 2.0, 0.02], [1.0, 300.0, 2.0]] {
        assert_refuses(&Peak::<f64>::default(), &plateau, &[], "Witness");
    }
    assert_refuses(&Decay::<f64>::default(), &[50.0], &[], "Residual");
    assert_refuses(&Decay::<f64>::default(), &[900.0], &[], "Witness(Plateau");
    for x in [0.125, 1.0, 8.0] {
        assert_accepts(&Hyperbola::<f64>::default(), &[x, 1.0 / x], &[]);
    }
}

#[test]
fn a_heavy_penalty_hides_no_gentle_force() {
    for penalty in [1e12, 1e14] {
        assert_accepts(&Penalty::<f64>::new(penalty), &[0.5, 1.5], &[]);
        let off = 2f64.powi(-14);
        assert_refuses(&Penalty::<f64>::new(penalty), &[0.5 + off, 1.5 - off], &[], "Correction");
    }
    assert_refuses(&Penalty::<f32>::new(1e6), &[0.625, 1.375], &[], "Correction");
}

#[test]
fn a_point_that_has_run_off_passes_by_no_rounding() {
    assert_refuses(&Conflict::<f64>::default(), &[1e17, 1e17], &[0.0, 0.0], "Drift");
    assert_refuses(&Conflict::<f32>::default(), &[1e8, 1e8], &[0.0, 0.0], "Drift");
    assert_accepts(&Twice::<f64>::default(), &[1.0], &[1.0, -1.0]);
    assert_refuses(&Twice::<f64>::default(), &[1.0], &[2e17, -1e17], "Drift");
}

#[test]
fn a_tiny_violation_that_a_chain_passes_on_is_refused() {
    let chain = |end: i32| (0..80).map(|t| if t < end { 0.5f64.powi(t) } else { 0.0 }).collect::<Vec<_>>();
    let prices: Vec<f64> = (0..80).map(|t| -(2f64.powi(t))).collect();
    assert_accepts(&Chain::<f64>::default(), &chain(80), &prices);
    for noise in [0.0, -1e-30] {
        assert_refuses(&Chain::<f64>::default(), &chain(70), &[noise; 80], "Residual");
    }
}

#[test]
fn noise_is_excused_and_a_ripple_is_not() {
    for x in [0.0, 1e-17, -3e-17] {
        assert_accepts(&Balanced::<f64>::default(), &[x], &[]);
    }
    assert_refuses(&Balanced::<f64>::default(), &[1e-12], &[], "Residual");
    assert_refuses(&Ripple::<f64>::default(), &[0.0], &[], "Residual");
}
