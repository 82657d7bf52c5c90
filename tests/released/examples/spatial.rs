//! Spatial price equilibrium: goods move wherever the price gap pays for the trip.
//!
//! Shipments to one market slow those to the next but not the other way round. The costs are so not the
//! gradient of anything, and no optimizer could solve this.

use ipvi::{Solution, vi};

const SOURCES: [&str; 2] = ["Hill", "Coast"];
const MARKETS: [&str; 3] = ["North", "Centre", "South"];

vi! {
    model Trade {
        param base_cost[2] = [2, 5];
        param top_price[3] = [30, 26, 18];
        param fare[2, 3] = [[1, 4, 14], [9, 2, 1]];
        var ship[2, 3] >= 0;
        let supply_price[s in 2] = base_cost[s] + 0.5 * sum(m in 3, ship[s, m]);
        let demand_price[m in 3] = top_price[m] - sum(s in 2, ship[s, m]);
        let transport[s in 2, m in 3] =
            fare[s, m] + 0.02 * ship[s, m]^2 + 0.3 * ship[s, m] + if m > 0 { 0.2 * ship[s, m - 1] } else { 0 };
        map ship[s in 2, m in 3]: supply_price[s] + transport[s, m] - demand_price[m];
    }
}

fn run() -> Result<Solution<Trade>, ipvi::Error> {
    let solution = Trade::default().solve()?;
    let prices = &solution.exprs;
    println!("route             shipped  delivered at  sells at");
    for (s, source) in SOURCES.iter().enumerate() {
        for (m, market) in MARKETS.iter().enumerate() {
            let (route, delivered) =
                (format!("{source} to {market}"), prices.supply_price[s] + prices.transport[s][m]);
            println!(
                "{route:<16} {:>8.3} {delivered:>13.3} {:>9.3}",
                solution.vars.ship[s][m], prices.demand_price[m]
            );
        }
    }
    Ok(solution)
}

fn main() -> Result<(), ipvi::Error> {
    run().map(drop)
}

#[test]
fn used_routes_break_even_and_the_others_would_lose() {
    let (data, ship) = (Trade::<f64>::default(), run().unwrap().vars.ship);
    for (s, m) in (0..6).map(|route| (route / 3, route % 3)) {
        let crowding =
            0.02 * ship[s][m].powi(2) + 0.3 * ship[s][m] + if m > 0 { 0.2 * ship[s][m - 1] } else { 0.0 };
        let cost = data.base_cost[s] + 0.5 * ship[s].iter().sum::<f64>() + data.fare[s][m] + crowding;
        assert!(ship[s][m].min(cost - data.top_price[m] + ship[0][m] + ship[1][m]).abs() < 1e-8);
    }
    assert_eq!(ship[0][2], 0.0);
}
