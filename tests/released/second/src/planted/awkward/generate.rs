//! The three families: curved, wedges and chains.

use ipvi::ErrorKind;
use ipvi::nalgebra::{DMatrix, DVector};

use super::{Awkward, Form, Shape};
use crate::planted::Limits;
use crate::planted::dice::Dice;

const INFINITY: f64 = f64::INFINITY;

fn axis(n: usize, j: usize) -> DVector<f64> {
    DVector::from_fn(n, |i, _| f64::from(i == j))
}

impl Awkward {
    /// The problem for a seed.
    pub fn new(seed: u64, limits: Limits) -> Self {
        let dice = &mut Dice::new(seed);
        match dice.whole(0..10) {
            0 => Self::wedge(dice, limits),
            1 => Self::chain(dice, limits),
            _ => Self::curved(dice, limits),
        }
    }

    /// Nonnegative variables, and nothing else yet.
    fn blank(solution: DVector<f64>, limits: Limits) -> Self {
        let n = solution.len();
        Self {
            cost: DVector::zeros(n),
            terms: Vec::new(),
            sites: Vec::new(),
            skew: DMatrix::zeros(n, n),
            owners: vec![0; n],
            bounds: vec![(0.0, INFINITY); n],
            rows: Vec::new(),
            start: None,
            solution,
            truth: None,
            accuracy: limits.accuracy,
        }
    }

    /// Two rows that are all but parallel, and meet far out or never.
    fn wedge(dice: &mut Dice, limits: Limits) -> Self {
        let (gap, thinness) = (dice.positive(), dice.magnitude(-limits.wedge..-1.0));
        let mut problem = Self::blank(DVector::from_vec(vec![gap / thinness, gap / thinness - gap]), limits);
        let (closes, outward) = (dice.chance(0.75), dice.chance(0.5));
        let slope = if closes { 1.0 - thinness } else { 1.0 + thinness * dice.whole(0..2) as f64 };
        let (first, second) = (DVector::from_vec(vec![1.0, -1.0]), DVector::from_vec(vec![-slope, 1.0]));
        problem.cost[0] = if outward { -dice.positive() } else { dice.positive() };
        problem.rows = if outward {
            vec![(first, -INFINITY, gap), (second, -INFINITY, 0.0)]
        } else {
            vec![(first, gap, INFINITY), (second, 0.0, INFINITY)]
        };
        problem.truth =
            (!closes).then_some(if outward { ErrorKind::Unbounded } else { ErrorKind::Infeasible });
        problem
    }

    /// xₜ₊₁ is, or is at most or at least, a multiple of xₜ.
    fn chain(dice: &mut Dice, limits: Limits) -> Self {
        let (links, total, first) = (dice.whole(5..60), dice.magnitude(1.0..limits.growth), dice.positive());
        let (n, growth) = (links + 1, total.powf(1.0 / links as f64));
        let mut problem = Self::blank(DVector::from_fn(n, |t, _| first * growth.powi(t as i32)), limits);
        let outward = dice.chance(0.5);
        let (below, above) = match (dice.chance(0.3), outward) {
            (true, _) => (0.0, 0.0),
            (false, true) => (INFINITY, 0.0),
            (false, false) => (0.0, INFINITY),
        };
        problem.cost[links] = if outward { -1.0 } else { 1.0 };
        problem.rows = (0..links).map(|t| (axis(n, t + 1) - axis(n, t) * growth, -below, above)).collect();
        problem.rows.push((axis(n, 0), first - below, first + above));
        if dice.chance(0.15) {
            let end = problem.solution[links];
            problem.rows.push(if outward {
                (axis(n, links), 2.0 * end, INFINITY)
            } else {
                (axis(n, links), -INFINITY, end / 2.0)
            });
            problem.truth = Some(ErrorKind::Infeasible);
        }
        problem
    }

    /// A strongly convex function with poles or kinks or penalties, for one player or several.
    fn curved(dice: &mut Dice, limits: Limits) -> Self {
        let n = dice.whole(2..9);
        let mut problem = Self::blank(dice.vector(n), limits);
        let x = problem.solution.clone();
        // Each term's slope at the solution is kept here, since a penalty's would be lost in rounding.
        let mut push = DVector::zeros(n);
        let mut add = |shape: Shape, weight: f64, slope: DVector<f64>, value: f64| {
            push += &slope * (weight * shape.slope(value));
            problem.terms.push((shape, weight, Form::through(slope, &x, value)));
        };
        (0..n).for_each(|j| add(Shape::Square, dice.positive(), axis(n, j), dice.positive() - 1.0));
        for _ in 0..dice.whole(0..n + 2) {
            let shape = [Shape::Logarithm, Shape::Reciprocal, Shape::Entropy, Shape::Root][dice.whole(0..4)];
            let slope =
                if dice.chance(0.5) { axis(n, dice.whole(0..n)) * dice.sign() } else { dice.vector(n) };
            // A light barrier puts the solution close to its pole.
            let nearness = if shape == Shape::Logarithm && dice.chance(0.2) {
                dice.magnitude(-limits.penalty / 3.0..0.0)
            } else {
                1.0
            };
            add(shape, nearness * dice.positive(), slope, nearness * dice.positive());
        }
        if dice.chance(0.3) {
            let weight = dice.magnitude(0.0..limits.penalty);
            (0..dice.whole(1..n)).for_each(|_| {
                add(Shape::Square, weight, dice.vector(n), dice.sign() * dice.positive() / weight)
            });
        } else if dice.chance(0.2) {
            add(Shape::Absolute, dice.positive(), axis(n, 0) - axis(n, 1), dice.sign() * dice.positive());
        } else if dice.chance(0.3) {
            for _ in 0..dice.whole(1..4) {
                let (weight, first) = (dice.positive(), dice.whole(0..n - 1));
                let offset = dice.vector(2).normalize() * dice.positive();
                push.rows_mut(first, 2).axpy(weight / offset.norm(), &offset, 1.0);
                problem.sites.push((
                    weight,
                    [first, first + 1],
                    [x[first] - offset[0], x[first + 1] - offset[1]],
                ));
            }
        }
        if dice.chance(0.3) {
            let (players, turn) = (dice.whole(2..n + 1), dice.matrix(n, n) / (n as f64).sqrt());
            problem.owners = (0..n).map(|j| j % players).collect();
            problem.skew = DMatrix::from_fn(n, n, |i, j| {
                if i % players == j % players { 0.0 } else { turn[(i, j)] - turn[(j, i)] }
            });
        }
        problem.cost = -(push + &problem.skew * &x + problem.add_limits(dice));
        problem.start = problem.awkward_start(dice);
        if dice.chance(0.05) {
            let slope = dice.vector(n);
            let value = slope.dot(&x);
            problem.rows.extend([
                (&slope * 2.0, 2.0 * (value + dice.positive()), INFINITY),
                (slope, -INFINITY, value),
            ]);
            problem.truth = Some(ErrorKind::Infeasible);
        }
        problem
    }

    /// Adds bounds and rows that the solution meets. Returns their force on it.
    fn add_limits(&mut self, dice: &mut Dice) -> DVector<f64> {
        let (n, share) = (self.solution.len(), [0.0, 0.5, 1.0][dice.whole(0..3)]);
        let rows = if dice.chance(0.5) { dice.whole(1..n) } else { 0 };
        let mut force = DVector::zeros(n);
        for item in 0..n + rows {
            let slope = if item < n { axis(n, item) } else { dice.vector(n) };
            let (value, side) = (slope.dot(&self.solution), dice.sign());
            let (near, multiplier) =
                if dice.chance(0.3) { (0.0, dice.positive()) } else { (dice.positive(), 0.0) };
            let far = if dice.chance(0.3) { dice.positive() } else { INFINITY };
            let (lower, upper) =
                if side > 0.0 { (value - far, value + near) } else { (value - near, value + far) };
            if item < n && !dice.chance(share) {
                self.bounds[item] = (-INFINITY, INFINITY);
                continue;
            }
            force += &slope * (side * multiplier);
            if item < n { self.bounds[item] = (lower, upper) } else { self.rows.push((slope, lower, upper)) }
        }
        force
    }

    /// None, anywhere, or on or beside a pole or a kink.
    fn awkward_start(&self, dice: &mut Dice) -> Option<DVector<f64>> {
        let n = self.solution.len();
        let mut start = &self.solution + dice.vector(n) * dice.magnitude(-1.5..0.5);
        let beside = if dice.chance(0.5) { 0.0 } else { dice.magnitude(-16.0..-4.0) };
        let singular: Vec<&Form> =
            self.terms.iter().filter(|term| term.0 != Shape::Square).map(|term| &term.2).collect();
        match dice.whole(0..4) {
            0 => return None,
            1 => {}
            _ if !self.sites.is_empty() => {
                let (_, [first, second], site) = self.sites[0];
                (start[first], start[second]) = (site[0] + beside, site[1]);
            }
            _ if !singular.is_empty() => {
                let form = singular
                    [if dice.chance(0.5) { singular.len() - 1 } else { dice.whole(0..singular.len()) }];
                start -= &form.slope * ((form.at(&start) - beside) / form.slope.norm_squared());
            }
            _ => {}
        }
        Some(start)
    }
}
