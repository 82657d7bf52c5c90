//! ipvi's side of the comparison: `peer-worker PROBLEM [SIZE] [DATA_FILE]` times cold solves and prints JSON.

use std::error::Error;
use std::time::Duration;

use ipvi::__private::solve_model;
use ipvi::{DMatrix, Model, Options, Outputs, Solution, Solver};
use ipvi_workspace::cases::contact::Contact;
use ipvi_workspace::cases::stepping::{Controller, Stepping};
use ipvi_workspace::cases::{Circles, Cournot, Hs43, Lcp, Obstacle};
use ipvi_workspace::measure::seconds;

mod quadratic;

const STEPS: usize = 200;

fn report<M: Model>(model: &M) -> Result<(), Box<dyn Error>> {
    time(1, |options| solve_model(model, options))
}

fn control(options: &Options) -> Result<Solution<Controller>, ipvi::Error> {
    let mut solver = Solver::with_options(Controller::default(), options.clone())?;
    for step in 0..STEPS - 1 {
        let solution = solver.solve()?;
        solver.model_mut().advance(&solution, step);
    }
    solver.solve()
}

/// Prints the time for one of the `solves` that a call makes.
fn time<M: Outputs>(
    solves: usize,
    mut solve: impl FnMut(&Options) -> Result<Solution<M>, ipvi::Error>,
) -> Result<(), Box<dyn Error>> {
    let (options, mut result) = (Options::default(), None);
    let seconds = seconds(Duration::from_millis(200), || {
        result = None;
        result = Some(solve(&options));
    });
    // A failure shows in the residual of its best point.
    let result = result.ok_or("nothing was solved")?;
    let point =
        result.as_ref().map_or_else(|error| error.best().ok_or(error.clone()), |found| Ok(found.point()))?;
    let multipliers: Vec<f64> = point.constraints().map(|row| row.multiplier).collect();
    println!(
        "{}",
        serde_json::json!({ "seconds": seconds / solves as f64, "iterations": point.iterations(), "x": point.values(), "y": multipliers })
    );
    Ok(())
}

fn read_numbers(file: &str) -> std::io::Result<Vec<f64>> {
    Ok(std::fs::read(file)?.as_chunks().0.iter().map(|&number| f64::from_ne_bytes(number)).collect())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["circles"] => report(&Circles::<f64>::default()),
        ["hs43"] => report(&Hs43::<f64>::default()),
        ["cournot5"] => report(&Cournot::<f64>::default()),
        ["controller"] => time(STEPS, control),
        ["obstacle", size] => report(&Obstacle::<f64>::new(size.parse()?)),
        ["lcp", size, file] => {
            // M by columns, then q.
            let (n, numbers) = (size.parse()?, read_numbers(file)?);
            let (matrix, q) = numbers.split_at(n * n);
            report(&Lcp { n, m: DMatrix::from_column_slice(n, n, matrix), q: q.to_vec() })
        }
        [form @ ("convex" | "coulomb"), file] => {
            let model = Contact::read(file.as_ref()).ok_or("not a contact problem")?;
            report(&Contact { coulomb: usize::from(form == "coulomb"), ..model })
        }
        ["qp", file] => {
            let mut program = quadratic::Quadratic::from_numbers(&read_numbers(file)?);
            time(1, |options| ipvi::solve(&mut program, options))
        }
        _ => {
            Err("usage: peer-worker circles | hs43 | cournot5 | controller | obstacle SIZE | lcp SIZE FILE | qp FILE | convex FILE | coulomb FILE"
                .into())
        }
    }
}
