//! A pile of blocks with Coulomb friction, stepped through time while a hand pushes the top one ever harder.

use ipvi::{Error, Solver, vi};

const STEP: f64 = 0.02;

vi! {
    /// The impulses of one time step. Contact `b` is under block `b`, and its normal comes first.
    model Pile {
        size blocks = 3;
        param mu[blocks] = [0.6, 0.15, 0.5];
        param velocity[blocks, 2] = 0;
        param push[2] = 0;
        var impulse[blocks, 3];
        let force[b in blocks, k in 3] =
            if k == 0 { -9.81 } else if b == blocks - 1 { push[k - 1] } else { 0 };
        let after[b in blocks, k in 3] = if k > 0 { velocity[b, k - 1] } else { 0 } + STEP * force[b, k]
            + impulse[b, k] - if b + 1 < blocks { impulse[b + 1, k] } else { 0 };
        let slip[b in blocks, k in 3] = after[b, k] - if b > 0 { after[b - 1, k] } else { 0 };
        map impulse[b in blocks, 0]: slip[b, 0] + mu[b] * hypot(slip[b, 1], slip[b, 2]);
        map impulse[b in blocks, k in 1..3]: slip[b, k];
        constraint friction[b in blocks]: hypot(impulse[b, 1], impulse[b, 2]) <= mu[b] * impulse[b, 0];
    }
}

/// The push, in newtons along (0.6, 0.8), and each block's speed after each step.
fn simulate(steps: u32) -> Result<Vec<(f64, Vec<f64>)>, Error> {
    let mut solver = Solver::new(Pile::<f64>::default())?;
    let advance = |step: u32| {
        let push = 0.1 * f64::from(step);
        solver.model_mut().push = [0.6 * push, 0.8 * push];
        let velocity = solver.solve()?.exprs.after.columns(1, 2).into_owned();
        let speeds = velocity.row_iter().map(|block| block.norm()).collect();
        solver.model_mut().velocity = velocity;
        Ok((push, speeds))
    };
    (1..=steps).map(advance).collect()
}

fn main() -> Result<(), Error> {
    println!("push    speeds from the bottom up");
    for (push, speeds) in simulate(100)?.iter().skip(9).step_by(10) {
        println!("{push:4.1}    {speeds:.3?}");
    }
    Ok(())
}

#[test]
fn the_slippery_contact_gives_way_first_and_then_the_top_one() {
    // The upper two blocks move as one until the top contact would have to pass on more than it can.
    let (lower_grip, upper_grip, mut expected) = (0.15 * 2.0 * 9.81, 0.5 * 9.81, [0.0; 3]);
    for (push, speeds) in simulate(100).unwrap() {
        let joint = f64::max(0.0, push - lower_grip) / 2.0;
        let middle = joint.min(upper_grip - lower_grip);
        expected = [0.0, expected[1] + STEP * middle, expected[2] + STEP * (2.0 * joint - middle)];
        assert!(
            speeds.iter().zip(expected).all(|(speed, expected)| (speed - expected).abs() < 1e-8),
            "{push}"
        );
    }
    assert!(expected[2] > expected[1] && expected[1] > 0.0);
}
