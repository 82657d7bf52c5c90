//! Traffic equilibrium: nobody can get home sooner by another route.
//!
//! `traffic` shows Braess's paradox. `traffic NET.tntp TRIPS.tntp [FLOW.tntp]` solves a network in the
//! TNTP format, and compares its link flows with the third file's.

mod tntp;

use std::error::Error;
use std::time::Instant;

use ipvi::{DMatrix, Solution, vi};
use tntp::{Link, Network};

vi! {
    model Traffic {
        size nodes;
        size links;
        size zones;
        /// No route passes through a node before this one.
        size first_thru;
        index tail[links] in nodes;
        set leaving[nodes] in links;
        set entering[nodes] in links;
        param free_time[links];
        param b[links];
        param capacity[links];
        param power[links];
        /// The trips from each zone that start at a node, less those that end there.
        param supply[zones, nodes];

        var x[o in zones, a in links if tail[a] >= first_thru || tail[a] == o] >= 0;
        let flow[a in links] = sum(o in zones, x[o, a]);
        let time[a in links] = free_time[a] * (1 + b[a] * (flow[a] / capacity[a])^power[a]);
        let beckmann = sum(a in links, flow[a] * (free_time[a] * power[a] + time[a]) / (power[a] + 1));
        map x[o in zones, a in links]: time[a];
        // For each zone one of these rows follows from the others. The method does not mind.
        constraint balance[o in zones, v in nodes]:
            sum(a in leaving[v], x[o, a]) - sum(a in entering[v], x[o, a]) == supply[o, v];
    }
}

fn solve(network: &Network) -> Result<Solution<Traffic>, ipvi::Error> {
    let Network { nodes, zones, first_thru, ref links, ref trips } = *network;
    let (mut leaving, mut entering, mut supply) =
        (vec![Vec::new(); nodes], vec![Vec::new(); nodes], DMatrix::zeros(zones, nodes));
    for (a, link) in links.iter().enumerate() {
        leaving[link.tail].push(a);
        entering[link.head].push(a);
    }
    for &(origin, destination, amount) in trips {
        supply[(origin, origin)] += amount;
        supply[(origin, destination)] -= amount;
    }
    let column = |field: fn(&Link) -> f64| links.iter().map(field).collect();
    let (free_time, b, capacity, power) = (
        column(|link| link.free_time),
        column(|link| link.b),
        column(|link| link.capacity),
        column(|link| link.power),
    );
    let tail = links.iter().map(|link| link.tail).collect();
    Traffic {
        nodes,
        links: links.len(),
        zones,
        first_thru,
        tail,
        leaving,
        entering,
        free_time,
        b,
        capacity,
        power,
        supply,
    }
    .solve()
}

/// Prints the busiest links, and returns the time that a trip takes on average.
fn show(network: &Network, solution: &Solution<Traffic>) -> f64 {
    let (flow, time) = (&solution.exprs.flow, &solution.exprs.time);
    let mut busiest: Vec<usize> = (0..flow.len()).collect();
    busiest.sort_by(|&a, &b| flow[b].total_cmp(&flow[a]));
    for a in busiest.into_iter().take(8) {
        println!(
            "  {:>4} → {:<4} carries {:>9.2} and takes {:>6.2}",
            network.links[a].tail + 1,
            network.links[a].head + 1,
            flow[a],
            time[a]
        );
    }
    let trip = flow.iter().zip(time).map(|(flow, time)| flow * time).sum::<f64>()
        / network.trips.iter().map(|trip| trip.2).sum::<f64>();
    println!("  A trip takes {trip:.2} on average. Beckmann objective: {:.3}", solution.exprs.beckmann);
    trip
}

/// The time of a trip without and with the shortcut.
fn braess() -> Result<[f64; 2], ipvi::Error> {
    let link = |tail, head, free_time: f64, slope: f64| Link {
        tail,
        head,
        free_time,
        b: slope / free_time,
        capacity: 1.0,
        power: 1.0,
    };
    let links =
        vec![link(0, 2, 1e-8, 10.0), link(2, 1, 50.0, 1.0), link(0, 3, 50.0, 1.0), link(3, 1, 1e-8, 10.0)];
    let mut network = Network { nodes: 4, zones: 2, first_thru: 0, links, trips: vec![(0, 1, 6.0)] };
    println!("Six drivers go from 1 to 2:");
    let before = show(&network, &solve(&network)?);
    network.links.push(link(2, 3, 10.0, 1.0));
    println!("A new shortcut from 3 to 4 slows them all:");
    Ok([before, show(&network, &solve(&network)?)])
}

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<String> = std::env::args().skip(1).collect();
    match &paths[..] {
        [] => drop(braess()?),
        [net, trips] | [net, trips, _] => {
            let (network, started) = (tntp::read(net, trips)?, Instant::now());
            let solution = solve(&network)?;
            println!(
                "{} variables, {} iterations, {:.2?}",
                solution.vars.x.len(),
                solution.iterations,
                started.elapsed()
            );
            show(&network, &solution);
            if let Some(path) = paths.get(2) {
                let known = tntp::read_flows(path, network.links.len())?;
                let differences = solution
                    .exprs
                    .flow
                    .iter()
                    .zip(known)
                    .map(|(found, known)| (found - known).abs() / known.max(1.0));
                println!(
                    "  Largest relative difference from the given flows: {:.1e}",
                    differences.fold(0.0, f64::max)
                );
            }
        }
        _ => return Err("usage: traffic [NET.tntp TRIPS.tntp [FLOW.tntp]]".into()),
    }
    Ok(())
}

#[test]
fn the_shortcut_raises_the_trip_from_83_to_92() {
    ipvi_released::cases::assert_close(&braess().unwrap(), &[83.0, 92.0], 1e-6);
}
