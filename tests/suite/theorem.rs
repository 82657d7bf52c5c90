//! What Ralph and Wright prove, where the active constraints are dependent.

use ipvi::{ErrorKind, Iteration, Method, Options, RalphWright, Step};
use ipvi_workspace::cases::{Circles, Weak};
use ipvi_workspace::planted::{Planted, Recipe};

use crate::assert_fails;

/// Below this μ, rounding in the dependent rows takes over.
const ROUNDING_FLOOR: f64 = 1e-10;

fn options(parameters: RalphWright) -> Options {
    Options::default().method(Method::RalphWright(parameters)).record(true)
}

fn assert_in_neighbourhood(history: &[Iteration]) {
    for at in history.iter().filter(|at| at.mu > 0.0) {
        assert!(
            at.centrality >= at.gamma && at.dual_residual.max(at.primal_residual) <= at.beta * at.mu,
            "outside Ω: {at}"
        );
    }
}

fn assert_claims(name: &str, history: &[Iteration]) {
    let defaults = RalphWright::default();
    assert_in_neighbourhood(history);
    for at in history {
        assert!(
            at.gamma >= defaults.min_centrality && at.beta <= 1.5f64.exp() * history[0].beta,
            "{name}: Ω grew without bound"
        );
    }
    let table = history.iter().map(|at| format!("{at} {:.2e}\n", at.affine_step)).collect::<String>();
    let steps: Vec<_> = history
        .windows(2)
        .filter(|pair| pair[0].mu > ROUNDING_FLOOR)
        .map(|pair| (pair[0], pair[1]))
        .collect();
    assert!(steps.iter().all(|(before, after)| after.mu < before.mu), "{name}: μ rose\n{table}");
    let last = &steps[steps.len() - 2..];
    assert!(
        last.iter().all(|(_, after)| after.step == Step::Fast),
        "{name}: the last steps are not fast\n{table}"
    );
    let ratios: Vec<f64> = last.iter().map(|(before, after)| after.mu / before.mu).collect();
    assert!(ratios[1] < ratios[0] && ratios[1] < 1e-2, "{name}: μ falls by {ratios:?}\n{table}");
    assert!(
        steps.iter().all(|(before, after)| after.affine_step <= 1e4 * before.mu.max(10.0 * ROUNDING_FLOOR)),
        "{name}: the affine step is not O(μ)\n{table}"
    );
}

/// The power of 1/μ by which the affine step over μ grows in the last hundredfold fall of μ. It tends to 0
/// where the ratio is bounded, and is ½ without strict complementarity.
fn affine_growth(history: &[Iteration]) -> f64 {
    // Within Ω this lies between μ and βμ, and it spares the ratio the jumps that β allows.
    let size = |at: &Iteration| at.mu.max(at.dual_residual).max(at.primal_residual);
    let pairs = history.windows(2).filter(|pair| pair[0].mu > 10.0 * ROUNDING_FLOOR);
    let ratios: Vec<_> = pairs.map(|pair| (pair[0].mu, pair[1].affine_step / size(&pair[0]))).collect();
    let last = ratios[ratios.len() - 1];
    let earlier = ratios.iter().rfind(|earlier| earlier.0 > 100.0 * last.0).unwrap();
    (last.1 / earlier.1).ln() / (earlier.0 / last.0).ln()
}

#[test]
fn without_strict_complementarity_the_affine_step_is_not_bounded_so() {
    let solution = Weak::<f64>::default().solve_with(&options(RalphWright::default())).unwrap();
    assert!(affine_growth(solution.point().history()) > 0.45);
}

#[test]
fn on_circles() {
    let solution = Circles::<f64>::default().solve_with(&options(RalphWright::default())).unwrap();
    assert_claims("circles", solution.point().history());
    assert!(affine_growth(solution.point().history()) < 0.1);
}

#[test]
fn on_generated_problems() {
    let mut growths = Vec::new();
    for seed in 0..40 {
        let planted = Planted::new(seed, Recipe::Theorem);
        let solution = planted
            .solve::<f64>(&options(RalphWright::default()))
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(planted.error(solution.point()) < 1e-7);
        assert_claims(&format!("seed {seed}"), solution.point().history());
        growths.push(affine_growth(solution.point().history()));
    }
    growths.sort_by(f64::total_cmp);
    // One step far off the central path can multiply a single problem's ratio, so this is the median.
    assert!(growths[20] < 0.1, "{growths:?}");
}

#[test]
fn the_default_method_stays_in_its_neighbourhood_too() {
    for seed in 0..40 {
        assert_in_neighbourhood(
            Planted::new(seed, Recipe::Theorem)
                .solve::<f64>(&Options::default().record(true))
                .unwrap()
                .point()
                .history(),
        );
    }
}

#[test]
fn parameters_outside_the_appendix_are_refused_by_name() {
    type Change = fn(&mut RalphWright);
    let changes: [(&str, Change); 13] = [
        ("backtracking", |p| p.backtracking = 1.0),
        ("backtracking", |p| p.backtracking = f64::NAN),
        ("min_centering", |p| p.min_centering = 0.5),
        ("centering", |p| p.centering = 0.001),
        ("min_first_step", |p| p.min_first_step = 0.0),
        ("first_step", |p| p.first_step = 0.5),
        ("sufficient_decrease", |p| p.sufficient_decrease = 1.0),
        ("fast_exponent", |p| p.fast_exponent = 1.0),
        ("widening", |p| p.widening = 0.5),
        ("fast_decrease", |p| p.fast_decrease = Some(0.5)),
        ("max_centrality", |p| p.max_centrality = 0.6),
        ("min_centrality", |p| p.min_centrality = 0.1),
        ("residual_ratio", |p| p.residual_ratio = Some(0.0)),
    ];
    for (name, change) in changes {
        let mut parameters = RalphWright::default();
        change(&mut parameters);
        assert_fails(
            Circles::<f64>::default().solve_with(&options(parameters)),
            ErrorKind::InvalidOptions,
            &[&format!("`{name}`")],
        );
    }
}

#[test]
fn parameters_take_effect() {
    let mut parameters = RalphWright::default();
    (parameters.max_centrality, parameters.residual_ratio, parameters.first_step) = (0.2, Some(3.0), 0.96);
    let solution = Circles::<f64>::default().solve_with(&options(parameters)).unwrap();
    let history = solution.point().history();
    assert_eq!((history[0].gamma, history[0].beta), (0.2, 3.0));
    assert!(history.iter().all(|at| at.step != Step::Safe || at.alpha <= 0.96));
    assert_in_neighbourhood(history);
}
