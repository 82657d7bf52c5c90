//! A problem without the macro: the point of a ball nearest to a target, with derivatives by hand.

use ipvi::{Curvature, Flat, Layout, Options, Problem, Solution};

struct Projection {
    target: Vec<f64>,
    radius: f64,
}

impl Problem<f64> for Projection {
    fn describe(&mut self, layout: &mut Layout<f64>) {
        for j in 0..self.target.len() {
            // Row j of the Lagrangian's Jacobian has one entry, in column j.
            layout.add_variable("z", f64::NEG_INFINITY..=f64::INFINITY, None, [j]);
        }
        layout.add_constraint(
            "ball",
            f64::NEG_INFINITY..=self.radius.powi(2),
            Curvature::Nonlinear,
            0..self.target.len(),
        );
    }

    fn evaluate(&mut self, z: &[f64], map: &mut [f64], constraints: &mut [f64]) {
        for j in 0..z.len() {
            map[j] = z[j] - self.target[j];
        }
        constraints[0] = z.iter().map(|z| z * z).sum();
    }

    fn constraint_jacobian(&mut self, z: &[f64], values: &mut [f64]) {
        for j in 0..z.len() {
            values[j] = 2.0 * z[j];
        }
    }

    fn lagrangian_jacobian(&mut self, _: &[f64], multipliers: &[f64], values: &mut [f64]) {
        values.fill(1.0 + 2.0 * multipliers[0]);
    }
}

fn run() -> Result<Solution<Flat<f64>>, ipvi::Error> {
    let solution =
        ipvi::solve(&mut Projection { target: vec![2.0, 3.0, 6.0], radius: 1.0 }, &Options::default())?;
    println!("{solution}");
    Ok(solution)
}

fn main() -> Result<(), ipvi::Error> {
    run().map(drop)
}

#[test]
fn the_answer_is_the_target_scaled_down() {
    let solution = run().unwrap();
    ipvi_released::cases::assert_close(&solution.vars, &[2.0 / 7.0, 3.0 / 7.0, 6.0 / 7.0], 1e-9);
    assert!((solution.duals[0] - 3.0).abs() < 1e-8);
}
