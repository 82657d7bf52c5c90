//! Rebalancing a portfolio under a limit on its risk. Trading costs leave some holdings exactly as they are.

ipvi::vi! {
    model Portfolio {
        size assets = 6;
        size factors = 2;
        param gain[assets] = [0.02, 0.05, 0.06, 0.08, 0.1, 0.12];
        param loading[assets, factors] = [[0, 0], [0.05, 0.02], [0.08, -0.03], [0.1, 0.06], [0.16, -0.05], [0.2, 0.1]];
        param own_risk[assets] = [0, 0.03, 0.05, 0.08, 0.1, 0.15];
        param held[assets] = 1 / assets;
        param fee = 0.005;
        param limit = 0.08;
        var x[assets] >= 0;
        let exposure[k in factors] = sum(i in assets, loading[i, k] * x[i]);
        let risk = hypot(norm(k in factors, exposure[k]), norm(i in assets, own_risk[i] * x[i]));
        let costs = fee * sum(i in assets, abs(x[i] - held[i]));
        maximize sum(i in assets, gain[i] * x[i]) - costs;
        constraint budget: sum(i in assets, x[i]) + costs <= 1;
        constraint caution: risk <= limit;
    }
}

fn main() -> Result<(), ipvi::Error> {
    println!("limit  return  price of risk  holdings");
    for limit in [0.04, 0.08, 0.1, 0.12, 0.16] {
        let solution = Portfolio { limit, ..Portfolio::<f64>::default() }.solve()?;
        println!(
            "{limit:5.2}  {:6.4}  {:13.4}  {:.3?}",
            solution.objective, solution.duals.caution, solution.vars.x
        );
    }
    Ok(())
}

#[test]
fn each_asset_earns_its_cost_within_the_fee() {
    let model = Portfolio::<f64>::default();
    let solution = model.solve().unwrap();
    let (x, duals) = (ipvi::nalgebra::DVector::from_vec(solution.vars.x), solution.duals);
    let own = ipvi::nalgebra::DVector::from_vec(model.own_risk).map(|risk| risk * risk);
    let covariance = &model.loading * model.loading.transpose() + ipvi::DMatrix::from_diagonal(&own);
    assert!((x.dot(&(&covariance * &x)).sqrt() - model.limit).abs() < 1e-9);
    let (marginal_risk, band) = (covariance * &x / model.limit, model.fee * (1.0 + duals.budget));
    for i in 0..model.assets {
        let (margin, trade) =
            (model.gain[i] - duals.budget - duals.caution * marginal_risk[i], x[i] - model.held[i]);
        let error =
            if trade.abs() < 1e-9 { margin.abs() - band } else { (margin - band.copysign(trade)).abs() };
        assert!(error < 1e-8 && x[i] > 0.0, "asset {i}: {error}");
    }
    assert!(x.iter().any(|x| (x - model.held[0]).abs() < 1e-12));
}
