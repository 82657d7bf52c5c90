//! ipvi's side of the comparison: `peer-worker PROBLEM [SIZE] [DATA_FILE]` times cold solves and prints JSON.

use std::error::Error;
use std::time::Duration;

use ipvi::__private::solve_model;
use ipvi::{DMatrix, Model, Options};
use ipvi_workspace::cases::{Circles, Cournot, Hs43, Lcp, Obstacle};
use ipvi_workspace::measure::seconds;

fn report<M: Model>(model: &M) -> Result<(), Box<dyn Error>> {
    let (options, mut result) = (Options::default(), None);
    let seconds = seconds(Duration::from_millis(200), || {
        result = None;
        result = Some(solve_model(model, &options));
    });
    let solution = result.ok_or("nothing was solved")??;
    let multipliers: Vec<f64> = solution.point().constraints().map(|row| row.multiplier).collect();
    println!("{}", serde_json::json!({ "seconds": seconds, "iterations": solution.iterations, "x": solution.point().values(), "y": multipliers }));
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["circles"] => report(&Circles::<f64>::default()),
        ["hs43"] => report(&Hs43::<f64>::default()),
        ["cournot5"] => report(&Cournot::<f64>::default()),
        ["obstacle", size] => report(&Obstacle::<f64>::new(size.parse()?)),
        ["lcp", size, file] => {
            // M by columns, then q.
            let (n, bytes) = (size.parse()?, std::fs::read(file)?);
            let numbers: Vec<f64> = bytes.as_chunks().0.iter().map(|&number| f64::from_ne_bytes(number)).collect();
            let (matrix, q) = numbers.split_at(n * n);
            report(&Lcp { n, m: DMatrix::from_column_slice(n, n, matrix), q: q.to_vec() })
        }
        _ => Err("usage: peer-worker circles | hs43 | cournot5 | obstacle SIZE | lcp SIZE FILE".into()),
    }
}
