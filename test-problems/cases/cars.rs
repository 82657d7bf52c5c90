//! Two cars that must not collide, and a check of their equilibrium that owes nothing to the solver.

use std::f64::consts::{FRAC_PI_2, PI};

use ipvi::nalgebra::{DMatrix, DVector};
use ipvi::{Array, Solution, vi};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

vi! {
    /// Two unicycles that keep their distance. A state is (x, y, heading, speed), and a control (turn, thrust).
    pub model Cars {
        size steps = 20;
        param dt = 0.2;
        param from[2, 4];
        param goal[2, 2];
        param guess[2, steps + 1, 4] = 0;
        var state[c in 2, t in steps + 1, k in 4], start guess[c, t, k];
        var control[2, steps, 2];
        player car[c in 2] chooses state[c, .., ..], control[c, .., ..] minimize
            sum(t in steps, k in 2, control[c, t, k]^2) + 5 * sum(k in 2, (state[c, steps, k] - goal[c, k])^2);
        constraint first[c in 2, k in 4] for car[c]: state[c, 0, k] == from[c, k];
        nonconvex constraint motion[c in 2, t in steps, k in 4] for car[c]:
            state[c, t + 1, k] == state[c, t, k] + dt * if k == 0 {
                state[c, t, 3] * cos(state[c, t, 2])
            } else if k == 1 {
                state[c, t, 3] * sin(state[c, t, 2])
            } else {
                control[c, t, k - 2]
            };
        nonconvex constraint apart[t in 1..=steps]: sum(k in 2, (state[0, t, k] - state[1, t, k])^2) >= 1;
    }
}

/// What the solver is told of the paths.
#[derive(Clone, Copy, Debug)]
pub enum Guess {
    Nothing,
    /// Straight on, through each other.
    Coasting,
    /// The result of random controls.
    Wandering,
}

impl Cars {
    /// Crossing for an even seed and head-on for an odd one, from about 4 m away at 2 m/s. Seeds 0 and 1 are exactly symmetric.
    pub fn seeded(seed: u64, guess: Guess) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut noise = |size: f64| if seed < 2 { 0.0 } else { random.random_range(-size..size) };
        let headings = [0.0, if seed.is_multiple_of(2) { FRAC_PI_2 } else { PI }];
        let from = headings.map(|heading| {
            [noise(0.3) - 4.0 * heading.cos(), noise(0.3) - 4.0 * heading.sin(), heading, 2.0]
        });
        let mut cars = Self::new(from, headings.map(|heading| [4.0 * heading.cos(), 4.0 * heading.sin()]));
        if !matches!(guess, Guess::Nothing) {
            let size = if matches!(guess, Guess::Coasting) { 1e-300 } else { 0.5 };
            let paths =
                [0, 1].map(|car| cars.drive(car, &DVector::from_fn(2 * cars.steps, |_, _| noise(size))));
            cars.guess = Array::from_fn([2, cars.steps + 1, 4], |[car, step, part]| paths[car][step][part]);
        }
        cars
    }

    fn drive(&self, car: usize, controls: &DVector<f64>) -> Vec<[f64; 4]> {
        let mut path = vec![self.from[car]];
        for control in controls.as_slice().chunks(2) {
            let ([x, y, heading, speed], dt) = (path[path.len() - 1], self.dt);
            path.push([
                x + dt * speed * heading.cos(),
                y + dt * speed * heading.sin(),
                heading + dt * control[0],
                speed + dt * control[1],
            ]);
        }
        path
    }

    /// The terms whose squares add up to a car's cost, and by how much it is too near the `other` path at each step.
    fn terms(&self, car: usize, controls: &DVector<f64>, other: &[[f64; 4]]) -> (Vec<f64>, Vec<f64>) {
        let path = self.drive(car, controls);
        let misses = [0, 1].map(|axis| 5f64.sqrt() * (path[self.steps][axis] - self.goal[car][axis]));
        let overlaps =
            path.iter().zip(other).map(|(own, other)| 1.0 - (own[0] - other[0]).hypot(own[1] - other[1]));
        (controls.iter().copied().chain(misses).collect(), overlaps.collect())
    }

    /// The most that a car gains by optimizing alone from near its own path. Infinite if the cars collide.
    pub fn gain(&self, solution: &Solution<Self>) -> f64 {
        let controls = [0, 1].map(|car| {
            DVector::from_fn(2 * self.steps, |at, _| solution.vars.control[[car, at / 2, at % 2]])
        });
        let gain = |car: usize| {
            let other = self.drive(1 - car, &controls[1 - car]);
            let cost = |controls: &DVector<f64>| {
                let (terms, overlaps) = self.terms(car, controls, &other);
                overlaps
                    .iter()
                    .all(|&overlap| overlap < 1e-6)
                    .then(|| terms.iter().map(|term| term * term).sum::<f64>())
            };
            let nudged =
                DVector::from_fn(2 * self.steps, |at, _| controls[car][at] + 1e-3 * (1.0 + at as f64).sin());
            let better = cost(&self.best_response(car, nudged, &other)).unwrap_or(f64::INFINITY);
            cost(&controls[car]).map_or(f64::INFINITY, |own| own - better)
        };
        gain(0).max(gain(1))
    }

    /// Gauss–Newton steps on an augmented Lagrangian.
    fn best_response(&self, car: usize, mut controls: DVector<f64>, other: &[[f64; 4]]) -> DVector<f64> {
        const PENALTY: f64 = 100.0;
        let mut shifts = vec![0.0; self.steps + 1];
        for _ in 0..4 {
            let residual = |controls: &DVector<f64>| {
                let (mut terms, overlaps) = self.terms(car, controls, other);
                terms.extend(
                    overlaps.iter().zip(&shifts).map(|(overlap, shift)| PENALTY * (overlap + shift).max(0.0)),
                );
                DVector::from_vec(terms)
            };
            for _ in 0..15 {
                let (here, count) = (residual(&controls), controls.len());
                let column = |at: usize| {
                    (residual(&(&controls + DVector::from_fn(count, |row, _| f64::from(row == at) * 1e-7)))
                        - &here)
                        / 1e-7
                };
                let slopes = DMatrix::from_columns(&(0..count).map(column).collect::<Vec<_>>());
                let step = slopes
                    .tr_mul(&slopes)
                    .lu()
                    .solve(&slopes.tr_mul(&here))
                    .unwrap_or_else(|| DVector::zeros(count));
                let mut trials = (0..20).map(|halvings| &controls - &step / 2f64.powi(halvings));
                let Some(lower) = trials.find(|trial| residual(trial).norm() < here.norm() - 1e-12) else {
                    break;
                };
                controls = lower;
            }
            let overlaps = self.terms(car, &controls, other).1;
            shifts.iter_mut().zip(overlaps).for_each(|(shift, overlap)| *shift = (*shift + overlap).max(0.0));
        }
        controls
    }
}
