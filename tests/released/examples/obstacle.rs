//! A membrane under load, held between a floor and a ceiling.
//!
//! `obstacle [N] [REPORT.html]` solves it on an N × N grid, 100 by default.

use std::time::Instant;

use ipvi::{Options, Solution, vi};
use ipvi_released::cases::obstacle_energy;
use ipvi_released::measure::peak_megabytes;

vi! {
    model Membrane {
        size n;
        let h = 1 / (n + 1);
        let wave[i in n, j in n] = sin(9.2 * (i + 1) * h) * sin(9.3 * (j + 1) * h);
        var u[i in n, j in n] in wave[i, j]^3..=wave[i, j]^2 + 0.02;
        map u[i in n, j in n]: 4 * u[i, j] - h^2
            - if i > 0 { u[i - 1, j] } else { 0 } - if i + 1 < n { u[i + 1, j] } else { 0 }
            - if j > 0 { u[i, j - 1] } else { 0 } - if j + 1 < n { u[i, j + 1] } else { 0 };
    }
}

fn run(n: usize) -> Result<Solution<Membrane>, ipvi::Error> {
    let started = Instant::now();
    let solution = Membrane::new(n).solve_with(&Options::default().record(true))?;
    let (total, timings) = (started.elapsed(), solution.point().timings().unwrap_or_default());
    let memory = peak_megabytes().map(|peak| format!(", at most {peak:.0} MB")).unwrap_or_default();

    let (u, wave) = (&solution.vars.u, &solution.exprs.wave);
    let contact = |at| match (u[at], wave[at]) {
        (u, wave) if u <= f64::powi(wave, 3) + 1e-12 => '#',
        (u, wave) if u >= f64::powi(wave, 2) + 0.02 - 1e-12 => 'o',
        _ => '·',
    };
    for row in 0..20 {
        println!(
            "{}",
            (0..60)
                .map(|column| contact(((2 * row + 1) * n / 40, (2 * column + 1) * n / 120)))
                .collect::<String>()
        );
    }
    println!("# touches the floor, o the ceiling\n");
    println!(
        "{} variables, {} iterations, residual {:.1e}, energy {:.9}",
        n * n,
        solution.iterations,
        solution.residual,
        obstacle_energy(u)
    );
    let rest = total - timings.derivatives - timings.factorization;
    println!(
        "{total:.2?}{memory}: derivatives {:.2?}, factorization {:.2?}, the rest {rest:.2?}",
        timings.derivatives, timings.factorization
    );
    Ok(solution)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let size = std::env::args()
        .nth(1)
        .map_or(Ok(100), |size| size.parse::<std::num::NonZero<usize>>().map(usize::from));
    let solution = run(size.map_err(|_| "the grid's size must be a whole number from 1 up")?)?;
    if let Some(path) = std::env::args().nth(2) {
        std::fs::write(path, solution.report("Obstacle"))?;
    }
    Ok(())
}

#[test]
fn matches_the_reference_energy() {
    assert!((obstacle_energy(&run(30).unwrap().vars.u) - 7.128453505).abs() < 1e-8);
}
