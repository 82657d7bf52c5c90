//! Games without shared constraints, in which each payoff has a unit of its own.

use ipvi::nalgebra::DVector;
use ipvi::{Error, Options, Point, Real, vi};

use super::{Answer, Family, Outline, Restatement};
use crate::planted::dice::Dice;
use crate::planted::narrow_all;

vi! {
    /// Cournot's firms, with rising costs. The map is the gradient of a strongly convex function.
    model Firms {
        size n;
        param scale[n];
        param shift[n];
        param lower[n];
        param upper[n];
        param from[n];
        param weight[n];
        param margin[n];
        param wear[n];
        var z[i in n] in lower[i]..=upper[i], start from[i];
        let q[i in n] = z[i] / scale[i] - shift[i];
        let total = sum(i in n, q[i]);
        player firm[i in n] chooses z[i] maximize weight[i] * ((margin[i] - total) * q[i] - wear[i] * q[i]^4 / 4);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Oligopoly {
    bounds: Vec<(f64, f64)>,
    margins: Vec<f64>,
    wear: Vec<f64>,
    solution: DVector<f64>,
}

impl Oligopoly {
    pub fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let n = dice.whole(2..12);
        let solution = DVector::from_fn(n, |_, _| if dice.chance(0.2) { 0.0 } else { dice.positive() });
        let wear: Vec<f64> = (0..n).map(|_| if dice.chance(0.5) { 0.0 } else { dice.positive() }).collect();
        let firm = |(&q, wear): (&f64, &f64)| {
            // What the firm would gain by one more unit.
            let (bounds, gain) = match dice.whole(0..4) {
                _ if q == 0.0 => ((0.0, f64::INFINITY), -dice.positive()),
                0 => ((0.0, q), dice.positive()),
                1 => ((0.0, f64::INFINITY), 0.0),
                _ => ((f64::NEG_INFINITY, f64::INFINITY), 0.0),
            };
            (bounds, gain + solution.sum() + q + wear * q.powi(3))
        };
        let (bounds, margins) = solution.iter().zip(&wear).map(firm).unzip();
        Self { bounds, margins, wear, solution }
    }
}

impl Family for Oligopoly {
    fn outline(&self) -> Outline {
        // Every firm feels the roundings of all, through the total.
        let n = self.bounds.len();
        Outline {
            goals: (0..n).collect(),
            sensitivity: n as f64,
            ..Outline::new(self.bounds.iter().copied())
        }
    }

    fn solve<T: Real>(&self, restatement: &Restatement, options: &Options) -> Result<Point, Error> {
        let ordered = |values: &[f64]| narrow_all(restatement.order.iter().map(|&firm| values[firm]));
        let model = Firms::<T> {
            n: self.bounds.len(),
            scale: narrow_all(restatement.scales.iter().copied()),
            shift: narrow_all(restatement.shifts.iter().copied()),
            lower: restatement.forward_all(|firm| self.bounds[firm].0),
            upper: restatement.forward_all(|firm| self.bounds[firm].1),
            from: restatement.forward_all(|_| 0.0),
            weight: ordered(&restatement.weights),
            margin: ordered(&self.margins),
            wear: ordered(&self.wear),
        };
        model.solve_with(options).map(|solution| solution.point().clone())
    }

    fn error(&self, answer: &Answer) -> f64 {
        answer.distance(self.solution.as_slice())
    }
}
