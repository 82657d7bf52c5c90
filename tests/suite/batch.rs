//! Many solves at once.

use ipvi::{ErrorKind, Number, solve_batch, vi};
use ipvi_workspace::cases::{Cournot, large_cournot};

fn fragile<N: Number>(x: N, limit: N) -> N {
    assert!(limit < 5.0, "too large");
    x - limit
}

vi! {
    model Fragile {
        param limit;
        var x;
        map x: fragile(x, limit);
    }
}

#[test]
fn results_are_in_order_and_equal_the_serial_ones_bit_for_bit() {
    let mut models: Vec<_> =
        (0..400).map(|k| Cournot { demand: 1000.0 + 37.0 * k as f64, ..large_cournot(1 + k % 50) }).collect();
    models[17].cost[0] = f64::NAN;
    let results = solve_batch(&models);
    assert_eq!(results.len(), models.len());
    for (k, (model, result)) in models.iter().zip(results).enumerate() {
        assert_eq!(result.is_ok(), k != 17);
        let [batched, serial] = [result, model.solve()].map(|result| {
            result.map(|solution| (solution.vars.q, solution.residual)).map_err(|error| error.to_string())
        });
        assert_eq!(batched, serial);
    }
}

#[test]
fn a_panic_spoils_only_its_own_result() {
    let results = solve_batch(&[1.0, 9.0, 2.0].map(Fragile::new));
    let found: Vec<_> = results
        .into_iter()
        .map(|result| {
            result
                .map(|solution: ipvi::Solution<Fragile>| solution.vars.x.round())
                .map_err(|error| error.kind())
        })
        .collect();
    assert_eq!(found, [Ok(1.0), Err(ErrorKind::Panicked), Ok(2.0)]);
}
