//! The price of electricity at each bus of a congested network, from CSV files.
//!
//! `cargo run --release --example nodal [-- --buses FILE --lines FILE --plants FILE --out FILE]`

mod table;

use std::collections::HashMap;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use ipvi::vi;
use table::Row;

vi! {
    /// The cheapest dispatch, with flows in the DC approximation.
    model Market {
        labels bus;
        param demand[bus];
        tuples line in (bus, bus);
        param susceptance[line];
        param limit[line];
        labels plant;
        index site[plant] in bus;
        param cost[plant];
        param capacity[plant];

        var output[p in plant] in 0..=capacity[p];
        var angle[v in bus if v > 0];
        var flow[(i, j) in line] in -limit[i, j]..=limit[i, j];
        let supply[v in bus] = sum(p in plant if site[p] == v, output[p])
            + sum((i, j) in line if j == v, flow[i, j])
            - sum((i, j) in line if i == v, flow[i, j]);
        minimize sum(p in plant, cost[p] * output[p]);
        constraint ohm[(i, j) in line]: flow[i, j] == susceptance[i, j] * (angle[i] - angle[j]);
        constraint balance[v in bus]: demand[v] == supply[v];
    }
}

fn numbers<const N: usize>(rows: &[Row<N>], column: usize) -> Result<Vec<f64>, String> {
    rows.iter().map(|row| row.number(column)).collect()
}

fn names<const N: usize>(rows: &[Row<N>]) -> Vec<String> {
    rows.iter().map(|row| row.cells[0].clone()).collect()
}

fn load([buses, lines, plants]: &[PathBuf; 3]) -> Result<Market, String> {
    let buses = table::read(buses, ["bus", "demand"])?;
    let lines = table::read(lines, ["from", "to", "susceptance", "limit"])?;
    let plants = table::read(plants, ["plant", "bus", "cost", "capacity"])?;
    let positions: HashMap<String, usize> = names(&buses).into_iter().zip(0..).collect();
    let bus_in = |row: &Row<4>, column: usize| {
        let name = &row.cells[column];
        positions.get(name).copied().ok_or_else(|| row.fault(&format!("there is no bus `{name}`")))
    };
    Ok(Market {
        bus: names(&buses),
        demand: numbers(&buses, 1)?,
        line: lines
            .iter()
            .map(|row| Ok((bus_in(row, 0)?, bus_in(row, 1)?)))
            .collect::<Result<_, String>>()?,
        susceptance: numbers(&lines, 2)?,
        limit: numbers(&lines, 3)?,
        plant: names(&plants),
        site: plants.iter().map(|row| bus_in(row, 1)).collect::<Result<_, _>>()?,
        cost: numbers(&plants, 2)?,
        capacity: numbers(&plants, 3)?,
    })
}

fn sample_files() -> [PathBuf; 3] {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/nodal");
    ["buses.csv", "lines.csv", "plants.csv"].map(|name| folder.join(name))
}

/// A storm leaves each line a tenth of its limit.
fn in_a_storm(market: Market) -> Market {
    Market { limit: market.limit.iter().map(|limit| limit / 10.0).collect(), ..market }
}

fn run() -> Result<(), Box<dyn Error>> {
    let (mut files, mut out) = (sample_files(), PathBuf::from("nodal-prices.csv"));
    let mut arguments = std::env::args_os().skip(1);
    while let Some(flag) = arguments.next() {
        let path = match flag.to_str() {
            Some("--buses") => &mut files[0],
            Some("--lines") => &mut files[1],
            Some("--plants") => &mut files[2],
            Some("--out") => &mut out,
            _ => return Err("the options are --buses, --lines, --plants and --out".into()),
        };
        *path = arguments.next().ok_or("each option takes a file")?.into();
    }

    let market = load(&files)?;
    let solution = market.solve()?;
    println!("Total cost {:.2}, and the prices:", solution.objective);
    let prices = solution.point().duals_of("balance")?;
    for (bus, price) in prices.iter() {
        println!("  {:<12} {price:8.2}", bus[0]);
    }
    let written = std::fs::File::create(&out).and_then(|file| prices.write_csv(file));
    written.map_err(|error| format!("{}: {error}", out.display()))?;
    println!("They are in {}.", out.display());

    match in_a_storm(market).solve() {
        Ok(solution) => println!("In a storm the cost is {:.2}.", solution.objective),
        Err(error) => println!("In a storm {error}"),
    }
    Ok(())
}

fn main() -> ExitCode {
    run().inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

#[test]
fn a_congested_line_lifts_a_price_above_every_running_plant() {
    // One more unit at Ystad leaves the full line as it is if Lund makes two more and Malmö one less.
    let solution = load(&sample_files()).unwrap().solve().unwrap();
    let prices = solution.point().duals_of("balance").unwrap();
    for (bus, price) in [("Malmö", 20.0), ("Båstad", 20.0), ("Lund", 50.5), ("Ystad", 2.0 * 50.5 - 20.0)] {
        assert!((prices.get(&[bus]).unwrap() - price).abs() < 1e-7, "{bus}");
    }
}

#[test]
fn a_storm_names_the_buses_that_are_cut_off() {
    let error = in_a_storm(load(&sample_files()).unwrap()).solve().unwrap_err();
    assert_eq!(error.kind(), ipvi::ErrorKind::Infeasible);
    assert!(
        ["balance[Ystad]", "balance[Båstad]"].iter().any(|bus| error.to_string().contains(bus)),
        "{error}"
    );
}
