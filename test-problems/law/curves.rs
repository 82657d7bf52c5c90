//! Least-squares fits of a curve, which are not convex. Any strict local minimum is right.

use ipvi::nalgebra::DVector;
use ipvi::{Error, Options, Point, Real};

use super::newton::local_minimum;
use super::{Answer, Family, Outline, Restatement};
use crate::planted::dice::Dice;
use crate::planted::{narrow, narrow_all};

/// The parameters are all of the size of 1, and none follows another by much more than that.
const SENSITIVITY: f64 = 10.0;

macro_rules! model {
    ($name:ident, $($goal:tt)*) => {
        ipvi::vi! {
            model $name {
                size n;
                size samples;
                size shape;
                index place[n] in n;
                param scale[n];
                param shift[n];
                param from[n];
                param time[samples];
                param seen[samples];
                param weight;
                var z[j in n], start from[j];
                let x[k in n] = z[place[k]] / scale[place[k]] - shift[place[k]];
                $($goal)* weight * (
                    sum(i in samples if shape == 0, (x[0] * exp(-((time[i] - x[1]) / x[2])^2) - seen[i])^2)
                    + sum(i in samples if shape == 1, (x[0] * exp(-x[1] * time[i]) + x[2] - seen[i])^2));
            }
        }
    };
}

model!(Program, minimize);
model!(Game, player analyst chooses z minimize);

/// The model has them in this order.
#[derive(Clone, Copy, Debug)]
enum Shape {
    /// a · exp(−((t − b) / c)²). A shift of b is one of the times too.
    Peak,
    /// a · exp(−bt) + c.
    Decay,
}

impl Shape {
    /// The value at a time, and its gradient.
    fn at(self, x: &DVector<f64>, time: f64) -> (f64, [f64; 3]) {
        let (a, b, c) = (x[0], x[1], x[2]);
        match self {
            Self::Peak => {
                let s = (time - b) / c;
                let bell = (-s * s).exp();
                (a * bell, [bell, 2.0 * a * bell * s / c, 2.0 * a * bell * s * s / c])
            }
            Self::Decay => {
                let rest = (-b * time).exp();
                (a * rest + c, [rest, -a * time * rest, 1.0])
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Curve {
    shape: Shape,
    times: Vec<f64>,
    seen: Vec<f64>,
    /// What made the data, before the noise.
    planted: DVector<f64>,
    start: DVector<f64>,
}

impl Curve {
    pub fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let (shape, height) =
            (if dice.chance(0.5) { Shape::Peak } else { Shape::Decay }, 1.0 + 2.0 * dice.positive());
        let planted = DVector::from_vec(match shape {
            Shape::Peak => vec![height, 1.5 + dice.positive() / 2.0, 0.7 + dice.positive() / 4.0],
            Shape::Decay => vec![height, 0.5 + dice.positive() / 2.0, dice.positive()],
        });
        let per_unit = 1 << dice.whole(0..3);
        let times: Vec<f64> = (0..=4 * per_unit).map(|i| f64::from(i) / f64::from(per_unit)).collect();
        let noise = dice.vector(times.len()) * dice.magnitude(-3.0..-1.3);
        let seen = times.iter().zip(&noise).map(|(&time, noise)| shape.at(&planted, time).0 + noise);
        let seen = seen.map(|value| (4096.0 * value).round() / 4096.0).collect();
        let start = planted.map(|x| x * dice.magnitude(-0.5..0.4));
        Self { shape, times, seen, planted, start }
    }

    fn gradient(&self, x: &DVector<f64>) -> DVector<f64> {
        let term = |(&time, seen): (&f64, &f64)| {
            let (value, slopes) = self.shape.at(x, time);
            DVector::from_row_slice(&slopes) * (2.0 * (value - seen))
        };
        self.times.iter().zip(&self.seen).map(term).sum()
    }
}

impl Family for Curve {
    fn outline(&self) -> Outline {
        Outline { is_monotone: false, sensitivity: SENSITIVITY, ..Outline::free(self.planted.len()) }
    }

    fn solve<T: Real>(&self, restatement: &Restatement, options: &Options) -> Result<Point, Error> {
        let (n, mut shifts) = (self.planted.len(), restatement.shifts.clone());
        let epoch = match self.shape {
            Shape::Peak => std::mem::take(&mut shifts[restatement.place(1)]),
            Shape::Decay => 0.0,
        };
        macro_rules! solve {
            ($model:ident) => {
                $model::<T> {
                    n,
                    samples: self.times.len(),
                    shape: self.shape as usize,
                    place: (0..n).map(|variable| restatement.place(variable)).collect(),
                    scale: narrow_all(restatement.scales.iter().copied()),
                    shift: narrow_all(shifts),
                    from: restatement.forward_all(|variable| self.start[variable]),
                    time: narrow_all(self.times.iter().map(|time| time + epoch)),
                    seen: narrow_all(self.seen.iter().copied()),
                    weight: narrow(restatement.weights[0]),
                }
                .solve_with(options)
                .map(|solution| solution.point().clone())
            };
        }
        if restatement.as_player { solve!(Game) } else { solve!(Program) }
    }

    fn error(&self, answer: &Answer) -> f64 {
        local_minimum(|x| self.gradient(x), answer.values.clone())
            .map_or(f64::INFINITY, |(minimum, _)| answer.distance(minimum.as_slice()))
    }
}
