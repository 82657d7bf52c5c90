//! Controllers that plan over a receding horizon, and then follow the first step of their plan.

use ipvi::{DMatrix, Number, Solution, vi};

use super::cars::Cars;
use super::stepping::Stepping;

const CART_MASS: f64 = 1.0;
const POLE_MASS: f64 = 0.1;
const LENGTH: f64 = 0.8;
const GRAVITY: f64 = 9.81;

/// The cart's acceleration. The pole is upright at an angle of 0.
fn cart<N: Number>(angle: N, spin: N, force: N) -> N {
    let (sin, cos) = (angle.sin(), angle.cos());
    (force + sin * (cos * GRAVITY - spin * spin * LENGTH) * POLE_MASS) / (sin * sin * POLE_MASS + CART_MASS)
}

/// The pole's angular acceleration.
fn pole<N: Number>(angle: N, spin: N, force: N) -> N {
    (cart(angle, spin, force) * angle.cos() + angle.sin() * GRAVITY) / LENGTH
}

vi! {
    /// A pole that is balanced on a cart. A state is (position, angle, speed, spin), and a step is one of RK4.
    pub model CartPole {
        size steps = 20;
        param dt = 0.05;
        param now[4] = [0, 0.5, 0, 0];
        param weight[4] = [1e3, 1e3, 0.01, 0.01];
        var x[t in steps + 1, k in 4], start now[k];
        var force[steps] in -80..=80;
        let first[t in steps, k in 4] = if k < 2 {
            x[t, k + 2]
        } else if k == 2 {
            cart(x[t, 1], x[t, 3], force[t])
        } else {
            pole(x[t, 1], x[t, 3], force[t])
        };
        let y[t in steps, k in 4] = x[t, k] + dt / 2 * first[t, k];
        let second[t in steps, k in 4] = if k < 2 {
            y[t, k + 2]
        } else if k == 2 {
            cart(y[t, 1], y[t, 3], force[t])
        } else {
            pole(y[t, 1], y[t, 3], force[t])
        };
        let z[t in steps, k in 4] = x[t, k] + dt / 2 * second[t, k];
        let third[t in steps, k in 4] = if k < 2 {
            z[t, k + 2]
        } else if k == 2 {
            cart(z[t, 1], z[t, 3], force[t])
        } else {
            pole(z[t, 1], z[t, 3], force[t])
        };
        let w[t in steps, k in 4] = x[t, k] + dt * third[t, k];
        let fourth[t in steps, k in 4] = if k < 2 {
            w[t, k + 2]
        } else if k == 2 {
            cart(w[t, 1], w[t, 3], force[t])
        } else {
            pole(w[t, 1], w[t, 3], force[t])
        };
        minimize sum(t in steps + 1, k in 4, weight[k] * x[t, k]^2) + 0.01 * sum(t in steps, force[t]^2);
        constraint present[k in 4]: x[0, k] == now[k];
        nonconvex constraint motion[t in steps, k in 4]:
            x[t + 1, k] == x[t, k] + dt / 6 * (first[t, k] + 2 * second[t, k] + 2 * third[t, k] + fourth[t, k]);
    }

    /// A linear system with bounds on its states and its inputs.
    pub model Linear {
        size states;
        size inputs;
        size steps = 20;
        param a[states, states];
        param b[states, inputs];
        param now[states];
        var x[steps, states] in -4..=4;
        var u[steps, inputs] in -0.5..=0.5;
        minimize sum(t in steps, i in states, x[t, i]^2) + sum(t in steps, k in inputs, u[t, k]^2) / 10;
        constraint motion[t in steps, i in states]: x[t, i] == sum(k in inputs, b[i, k] * u[t, k])
            + sum(j in states, a[i, j] * if t == 0 { now[j] } else { x[t - 1, j] });
    }
}

impl Linear {
    /// Six masses on springs between two walls, four of them driven: 12 states and 4 inputs, in steps of 0.5 s.
    pub fn masses() -> Self {
        const MASSES: usize = 6;
        const DRIVEN: [usize; 4] = [0, 2, 3, 5];
        let (states, inputs) = (2 * MASSES, DRIVEN.len());
        // The inputs are held, so one exponential gives both matrices.
        let mut rates = DMatrix::<f64>::zeros(states + inputs, states + inputs);
        for mass in 0..MASSES {
            (rates[(mass, MASSES + mass)], rates[(MASSES + mass, mass)]) = (1.0, -2.0);
            (0..MASSES)
                .filter(|other| other.abs_diff(mass) == 1)
                .for_each(|other| rates[(MASSES + mass, other)] = 1.0);
        }
        DRIVEN.iter().enumerate().for_each(|(input, mass)| rates[(MASSES + mass, states + input)] = 1.0);
        let step = (rates * 0.5).exp();
        let now = (0..states).map(|i| if i < MASSES { 2.0 * (1.0 + 2.0 * i as f64).sin() } else { 0.0 });
        let (a, b) = (step.view((0, 0), (states, states)), step.view((0, states), (states, inputs)));
        Self::new(states, inputs, a.into(), b.into(), now.collect())
    }
}

impl Stepping for CartPole {
    /// A gust on the pole keeps it from coming to rest.
    fn advance(&mut self, solution: &Solution<Self>, step: usize) {
        self.now = [0, 1, 2, 3].map(|k| solution.vars.x[(1, k)]);
        self.now[3] += 0.05 * (step as f64 / 7.0).sin();
    }
}

impl Stepping for Linear {
    /// Gusts on the masses keep some inputs at their bounds.
    fn advance(&mut self, solution: &Solution<Self>, step: usize) {
        for (i, now) in self.now.iter_mut().enumerate() {
            let gust =
                if 2 * i < self.states { 0.0 } else { 0.3 * ((step * step + 3 * i * step) as f64).sin() };
            *now = solution.vars.x[(0, i)] + gust;
        }
    }
}

impl Stepping for Cars {
    fn advance(&mut self, solution: &Solution<Self>, _: usize) {
        self.from = [0, 1].map(|car| [0, 1, 2, 3].map(|k| solution.vars.state[[car, 1, k]]));
    }
}
