//! Five firms choose their output, each knowing that more of it lowers the price for all.

use ipvi::{Solution, vi};

vi! {
    model Cournot {
        size firms;
        param cost[firms];
        param beta[firms];
        param elasticity = 1.1;
        var q[firms] >= 0, start 10;
        let total = sum(i in firms, q[i]);
        let price = (5000 / total)^(1 / elasticity);
        let outlay[i in firms] = cost[i] * q[i] + 5 * beta[i] / (1 + beta[i]) * (q[i] / 5)^(1 + 1 / beta[i]);
        player firm[i in firms] chooses q[i] maximize price * q[i] - outlay[i];
    }
}

fn run() -> Result<Solution<Cournot>, ipvi::Error> {
    let market = Cournot::new(5, vec![10.0, 8.0, 6.0, 4.0, 2.0], vec![1.2, 1.1, 1.0, 0.9, 0.8]);
    let solution = market.solve()?;
    println!(
        "{:.2} units sell at {:.2} each.\n\nfirm  output  share  profit",
        solution.exprs.total, solution.exprs.price
    );
    for (firm, (output, profit)) in solution.vars.q.iter().zip(&solution.players.firm).enumerate() {
        println!("{firm:>4} {output:>7.2} {:>5.1}% {profit:>7.2}", 100.0 * output / solution.exprs.total);
    }
    Ok(solution)
}

fn main() -> Result<(), ipvi::Error> {
    run().map(drop)
}

#[test]
fn matches_the_published_outputs() {
    ipvi_released::cases::assert_close(&run().unwrap().vars.q, &ipvi_released::cases::COURNOT5, 1e-7);
}
