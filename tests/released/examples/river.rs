//! Three plants share a river and two limits on its pollution.
//!
//! A shared limit's multiplier is the charge per unit of pollution that would make the plants keep to
//! it of their own accord.

use ipvi::{Solution, vi};

vi! {
    model Basin {
        param linear_cost[3] = [0.1, 0.12, 0.15];
        param quadratic_cost[3] = [0.01, 0.05, 0.01];
        param emission[2, 3] = [[3.25, 1.25, 4.125], [2.2915, 1.5625, 2.8125]];
        var output[3] >= 0;
        let price = 3 - 0.01 * sum(j in 3, output[j]);
        let pollution[s in 2] = sum(j in 3, emission[s, j] * output[j]);
        player plant[j in 3] chooses output[j]
            maximize (price - linear_cost[j] - quadratic_cost[j] * output[j]) * output[j];
        constraint station[s in 2]: pollution[s] <= 100;
    }
}

fn run() -> Result<Solution<Basin>, ipvi::Error> {
    let solution = Basin::default().solve()?;
    for (plant, (output, profit)) in solution.vars.output.iter().zip(solution.players.plant).enumerate() {
        println!("Plant {plant} makes {output:.3} and earns {profit:.2}.");
    }
    for (station, (level, charge)) in solution.exprs.pollution.iter().zip(solution.duals.station).enumerate()
    {
        println!("Station {station} measures {level:.1} of 100; the charge there is {charge:.4}.");
    }
    Ok(solution)
}

fn main() -> Result<(), ipvi::Error> {
    run().map(drop)
}

#[test]
fn matches_the_known_equilibrium() {
    ipvi_released::cases::assert_close(&run().unwrap().vars.output, &[21.144796, 16.027853, 2.725963], 1e-6);
}
