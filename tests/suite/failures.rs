//! A verdict is right or an error, costs little, and leaves a failure that helps.

use ipvi::{ErrorKind, Options, Solver};
use ipvi_workspace::cases::assert_close;
use ipvi_workspace::cases::control::CartPole;
use ipvi_workspace::cases::verdict::{Bell, Dated, Fading, Glide, Reciprocal, Stairs};

use crate::{assert_fails, assert_gives_up};

const DATED_OBJECTIVE: f64 = 0.40467051;
const DATED_SLOPE: f64 = 4.6326964;

#[test]
fn a_fit_to_dates_is_right_or_an_error() {
    let centred = Dated::<f64>::new(-1.5).solve().unwrap();
    assert_close(&[centred.objective, centred.vars.b], &[DATED_OBJECTIVE, DATED_SLOPE], 1e-6);
    match Dated::<f64>::new(20_240_101.0).solve() {
        Ok(fit) => assert_close(&[fit.objective, fit.vars.b], &[DATED_OBJECTIVE, DATED_SLOPE], 1e-6),
        Err(error) => assert_gives_up(&error),
    }
    match Dated::<f32>::new(2000.0).solve() {
        Ok(fit) => assert_close(&[fit.objective, fit.vars.b], &[DATED_OBJECTIVE, DATED_SLOPE], 1e-2),
        Err(error) => assert_gives_up(&error),
    }
}

#[test]
fn a_curve_fit_is_right_or_an_error() {
    match Bell::<f64>::default().solve() {
        Ok(fit) => {
            assert_close(&[fit.objective], &[0.000486255], 1e-9);
            assert_close(
                &[fit.vars.height, fit.vars.middle, fit.vars.width.abs()],
                &[4.00036, 2.0, 0.848997],
                1e-5,
            );
        }
        // The objective truly is not convex.
        Err(error) if error.kind() == ErrorKind::NotMonotone => {}
        Err(error) => assert_gives_up(&error),
    }
}

#[test]
fn an_optimum_that_is_not_attained_is_called_so() {
    assert_fails(Reciprocal::<f64>::default().solve(), ErrorKind::Stalled, &["not attained"]);
    assert_fails(Fading::<f64>::default().solve(), ErrorKind::Stalled, &["not attained"]);
}

#[test]
fn variables_without_curvature_cost_few_evaluations() {
    let (result, evaluations) = Glide::default().count_evaluations(Glide::solve);
    assert_close(&result.unwrap().vars.v, &[1.0; 40], 1e-6);
    assert!((1..=50).contains(&evaluations), "{evaluations} evaluations");
}

#[test]
fn a_failure_shows_the_true_value_of_each_row() {
    let result = Stairs::<f64>::default().solve_with(&Options::default().iteration_limit(0));
    let error = assert_fails(result, ErrorKind::IterationLimit, &[]);
    let best = error.best().unwrap();
    let rows: Vec<f64> = best.variables().map(|entry| entry.multiplier).collect();
    assert_eq!(best.values(), [1.0; 8]);
    assert_close(&rows, &[-1.0, -2.0, -3.0, -4.0, -5.0, -6.0, -7.0, -8.0], 1e-12);
    assert!(!error.worst_rows().is_empty());

    for row in error.worst_rows() {
        let at = best.variables().position(|entry| entry.name == row.name).unwrap();
        assert_close(&[row.value], &[-1.0 - at as f64], 1e-12);
    }
}

#[test]
fn a_warm_solve_that_is_cut_short_leaves_a_real_point() {
    let mut failures = 0;
    for limit in 1..=12 {
        let mut solver = Solver::new(CartPole::<f64>::default()).unwrap();
        solver.solve().unwrap();
        solver.model_mut().now = [0.5, -0.9, 0.0, 0.0];
        solver.set_options(Options::default().iteration_limit(limit));
        let Err(error) = solver.solve() else { continue };
        failures += 1;
        assert_eq!(error.kind(), ErrorKind::IterationLimit, "{error}");
        let (best, CartPole { steps, weight, .. }) = (error.best().unwrap(), solver.model());
        let (states, forces) = best.values().split_at(4 * (steps + 1));
        assert!(best.residual().is_finite() && forces.iter().any(|&force| force != 0.0), "{limit}: {best}");

        // Its rows and its objective belong to its variables.
        let present: Vec<f64> = best.constraints().take(4).map(|row| row.value).collect();
        assert_close(&present, &states[..4], 1e-12);
        let cost = states.iter().zip(weight.iter().cycle()).map(|(x, weight)| weight * x * x).sum::<f64>()
            + 0.01 * forces.iter().map(|force| force * force).sum::<f64>();
        assert_close(&[best.objective().unwrap()], &[cost], 1e-9 * cost);

        let worst = &error.worst_rows()[0];
        assert!(worst.value.is_finite() && worst.value != 0.0, "{limit}: {worst:?}");
    }
    assert!(failures >= 2, "only {failures} of the limits cut the solve short");
}
