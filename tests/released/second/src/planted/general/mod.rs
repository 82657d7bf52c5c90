//! Monotone problems of every structure, written by hand as a [`Problem`](ipvi::Problem).

mod generate;
mod scaled;

use ipvi::nalgebra::{DMatrix, DVector};
use ipvi::{Error, ErrorKind, Flat, Options, Real, Solution};

pub use generate::Recipe;

use super::Verdict;

/// An increasing function of one variable, added to its component of the map.
#[derive(Clone, Copy, Debug)]
enum Bend {
    None,
    Cubic,
    Exponential,
    Arctangent,
    Saturating,
}

impl Bend {
    /// The value and the slope.
    fn at(self, x: f64) -> (f64, f64) {
        match self {
            Self::None => (0.0, 0.0),
            Self::Cubic => (0.3 * x.powi(3), 0.9 * x * x),
            Self::Exponential => ((0.5 * x).exp(), 0.5 * (0.5 * x).exp()),
            Self::Arctangent => (2.0 * x.atan(), 2.0 / (1.0 + x * x)),
            Self::Saturating => (x / (1.0 + x * x).sqrt(), (1.0 + x * x).powf(-1.5)),
        }
    }
}

/// aᵀx + ½ ‖Bx‖² + w exp(eᵀx), between two bounds.
#[derive(Clone, Debug)]
struct Row {
    linear: DVector<f64>,
    factor: DMatrix<f64>,
    weight: f64,
    exponent: DVector<f64>,
    lower: f64,
    upper: f64,
}

impl Row {
    fn is_affine(&self) -> bool {
        self.factor.is_empty() && self.weight == 0.0
    }

    fn growth(&self, x: &DVector<f64>) -> f64 {
        if self.weight == 0.0 { 0.0 } else { self.weight * self.exponent.dot(x).exp() }
    }

    fn value(&self, x: &DVector<f64>) -> f64 {
        self.linear.dot(x) + 0.5 * (&self.factor * x).norm_squared() + self.growth(x)
    }

    fn gradient(&self, x: &DVector<f64>) -> DVector<f64> {
        &self.linear + self.factor.tr_mul(&(&self.factor * x)) + &self.exponent * self.growth(x)
    }

    fn hessian(&self, x: &DVector<f64>) -> DMatrix<f64> {
        self.factor.tr_mul(&self.factor) + &self.exponent * self.exponent.transpose() * self.growth(x)
    }
}

/// A problem in well-scaled variables x, which the solver sees through the scales.
#[derive(Clone, Debug)]
pub struct Planted {
    matrix: DMatrix<f64>,
    offset: DVector<f64>,
    bends: Vec<Bend>,
    bounds: Vec<(f64, f64)>,
    rows: Vec<Row>,
    start: Option<DVector<f64>>,
    /// The solver's variable j is `variable_scales[j]` · (xⱼ + `shifts[j]`).
    variable_scales: Vec<f64>,
    shifts: Vec<f64>,
    row_scales: Vec<f64>,
    map_scale: f64,
    solution: DVector<f64>,
    /// The map is strongly monotone, so `solution` is the only one.
    unique: bool,
    /// False for an infeasible twin.
    pub feasible: bool,
}

impl Planted {
    fn map(&self, x: &DVector<f64>) -> DVector<f64> {
        &self.matrix * x + &self.offset + DVector::from_fn(x.len(), |j, _| self.bends[j].at(x[j]).0)
    }

    fn has_affine_map(&self) -> bool {
        self.bends.iter().all(|bend| matches!(bend, Bend::None))
    }

    /// Solves the scaled problem in the scalar `T`.
    ///
    /// # Errors
    /// Those of [`ipvi::solve`].
    pub fn solve<T: Real>(&self, options: &Options) -> Result<Solution<Flat<T>>, Error> {
        ipvi::solve(&mut scaled::Scaled(self), options)
    }

    /// The natural residual in the well-scaled variables, relative to the size of the point.
    pub fn error(&self, point: &ipvi::Point) -> f64 {
        let x = DVector::from_fn(self.bends.len(), |j, _| {
            point.values()[j] / self.variable_scales[j] - self.shifts[j]
        });
        let (mut push, mut worst, mut curvature) = (self.map(&x), 0.0f64, DMatrix::zeros(x.len(), x.len()));
        for ((row, entry), scale) in self.rows.iter().zip(point.constraints()).zip(&self.row_scales) {
            let (value, multiplier) = (row.value(&x), entry.multiplier * scale / self.map_scale);
            push += row.gradient(&x) * multiplier;
            curvature += row.hessian(&x) * multiplier;
            worst = worst.max((value - (value + multiplier).clamp(row.lower, row.upper)).abs());
        }
        // After a shift, even the number nearest to a solution leaves this much of the constraints' pull.
        let unavoidable =
            curvature.abs() * DVector::from_fn(x.len(), |j, _| f64::EPSILON * self.shifts[j].abs());
        for (j, &(lower, upper)) in self.bounds.iter().enumerate() {
            worst = worst.max((x[j] - (x[j] - push[j]).clamp(lower, upper)).abs() - unavoidable[j]);
        }
        // With many nonlinear rows active, a residual r can leave the point √r away.
        let astray = if self.unique { (&x - &self.solution).amax().powi(2) } else { 0.0 };
        worst.max(astray) / (1.0 + x.amax())
    }

    /// Judges a result, allowing an [`error`](Self::error) of `tolerance`.
    pub fn judge(&self, result: &Result<ipvi::Point, Error>, tolerance: f64) -> Verdict {
        Verdict::of(result, (!self.feasible).then_some(ErrorKind::Infeasible), |point| {
            self.error(point) <= tolerance
        })
    }
}
