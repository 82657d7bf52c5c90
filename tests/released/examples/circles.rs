//! Ralph and Wright's theorem, as it happens.
//!
//! Two discs touch at the solution, so their gradients are parallel there and the multipliers are not
//! unique. Even so the last steps are all fast, μ falls superlinearly, and the affine step stays O(μ).
//!
//! `circles [REPORT.html]` also writes a report.

use ipvi::{Iteration, Method, Options, RalphWright, Solution, vi};

vi! {
    model Circles {
        var x, start 1;
        var y, start 1;
        minimize x;
        constraint small: (x - 2)^2 + y^2 <= 4;
        constraint large: (x - 4)^2 + y^2 <= 16;
    }
}

fn run() -> Result<Solution<Circles>, ipvi::Error> {
    let options = Options::default().method(Method::RalphWright(RalphWright::default())).record(true);
    let solution = Circles::default().solve_with(&options)?;
    let history = solution.point().history();
    println!("{}   μₖ/μₖ₋₁  ‖Δ‖/μₖ₋₁\n{}", Iteration::HEADER, history[0]);
    for (before, after) in history.iter().zip(&history[1..]) {
        println!("{after} {:>9.2e} {:>9.2}", after.mu / before.mu, after.affine_step / before.mu);
    }
    println!("\n{solution}");
    Ok(solution)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let solution = run()?;
    if let Some(path) = std::env::args().nth(1) {
        std::fs::write(path, solution.report("Two discs"))?;
    }
    Ok(())
}

#[test]
fn the_discs_touch_at_the_origin() {
    let solution = run().unwrap();
    assert!(solution.vars.x.hypot(solution.vars.y) < 1e-8);
}
