//! An economy of two sectors, two factors and one household. It is calibrated to a table of accounts, in
//! which every price is 1, and then shocked by a tax on the first sector's capital.

use ipvi::{Error, Solution, Solver, vi};

vi! {
    model Economy {
        /// What each sector pays to labour and to capital in the accounts.
        param paid[2, 2] = [[25, 75], [75, 25]];
        /// Between the factors, in each sector.
        param substitution[2] = [0.5, 2];
        param tax[2, 2] = 0;
        let sales[s in 2] = sum(f in 2, paid[s, f]);
        let spending = sum(s in 2, sales[s]);

        var output[s in 2] >= 0, start sales[s];
        var bought[s in 2] >= 0, start sales[s];
        var price[2] >= 0, start 1;
        /// Only relative prices matter, so the wage is fixed.
        var rent[f in 2] in if f == 0 { 1 } else { 0 }..=if f == 0 { 1 } else { inf }, start 1;

        let gross[s in 2, f in 2] = (1 + tax[s, f]) * rent[f];
        let cost[s in 2] =
            sum(f in 2, paid[s, f] / sales[s] * gross[s, f]^(1 - substitution[s]))^(1 / (1 - substitution[s]));
        let hired[s in 2, f in 2] = output[s] * paid[s, f] / sales[s] * (cost[s] / gross[s, f])^substitution[s];
        let revenue = sum(s in 2, f in 2, tax[s, f] * rent[f] * hired[s, f]);
        let income = sum(s in 2, f in 2, rent[f] * paid[s, f]) + revenue;

        player household chooses bought maximize sum(s in 2, sales[s] / spending * ln(bought[s] / sales[s]));
        constraint budget for household: sum(s in 2, price[s] * bought[s]) <= income;
        // A sector runs while it breaks even, and a price is positive only if its market clears.
        map output[s in 2]: cost[s] - price[s];
        map price[s in 2]: output[s] - bought[s];
        map rent[f in 2]: sum(s in 2, paid[s, f] - hired[s, f]);
    }
}

fn benchmark_and_shock() -> Result<[Solution<Economy>; 2], Error> {
    let mut solver = Solver::new(Economy::default())?;
    let benchmark = solver.solve()?;
    solver.model_mut().tax[0][1] = 0.5;
    Ok([benchmark, solver.solve()?])
}

fn main() -> Result<(), Error> {
    for (title, solution) in ["benchmark", "with a tax of 50%"].iter().zip(benchmark_and_shock()?) {
        println!("{title}, in {} iterations", solution.iterations);
        println!("  output {:.2?} at prices {:.4?}", solution.vars.output, solution.vars.price);
        println!("  rent of capital {:.4}, revenue {:.2}", solution.vars.rent[1], solution.exprs.revenue);
        println!("  welfare {:+.2}%", 100.0 * solution.players.household.exp_m1());
    }
    Ok(())
}

#[test]
fn the_accounts_are_an_equilibrium_and_the_tax_costs_welfare() {
    let [benchmark, shocked] = benchmark_and_shock().unwrap();
    assert_eq!((benchmark.iterations, benchmark.vars.price), (0, [1.0; 2]));
    // The market for labour has no equation of its own, and clears by Walras' law.
    assert!((shocked.exprs.hired[0][0] + shocked.exprs.hired[1][0] - 100.0).abs() < 1e-6);
    assert!(shocked.players.household < 0.0 && shocked.vars.output[0] < 100.0 && shocked.vars.rent[1] < 1.0);
}
