//! Recovering the firms' costs from what they are seen to produce, by gradient descent through the solver.

use ipvi::Solver;
use ipvi_released::cases::{COURNOT5, Cournot};

fn run() -> Result<Vec<f64>, ipvi::Error> {
    let mut solver = Solver::new(Cournot { cost: vec![5.0; 5], ..Cournot::default() })?;
    println!("step     misfit  costs");
    for step in 0..=120 {
        // The misfit is ½ ‖q − observed‖², whose gradient by q is the error itself.
        let mut error = solver.solve()?.vars;
        error.q.iter_mut().zip(COURNOT5).for_each(|(output, observed)| *output -= observed);
        if step % 15 == 0 {
            println!(
                "{step:>4} {:>10.2e}  {:.4?}",
                error.q.iter().map(|error| error * error / 2.0).sum::<f64>(),
                solver.model().cost
            );
        }
        let gradient = solver.sensitivities()?.reverse("cost", &error, None)?;
        solver.model_mut().cost.iter_mut().zip(gradient).for_each(|(cost, slope)| *cost -= 0.04 * slope);
    }
    Ok(solver.model().cost.clone())
}

fn main() -> Result<(), ipvi::Error> {
    run().map(drop)
}

#[test]
fn finds_the_true_costs() {
    ipvi_released::cases::assert_close(&run().unwrap(), &[10.0, 8.0, 6.0, 4.0, 2.0], 1e-3);
}
