//! Monotone problems over second-order cones, with solutions inside them, on their boundaries and at their apexes.

use ipvi::nalgebra::{DMatrix, DVector};
use ipvi::{Curvature, Error, ErrorKind, Layout, Options, Point, Problem, Real};

use super::dice::Dice;
use super::{Limits, Trial, Verdict, narrow};
use crate::law::{Answer, Family, Outline, Restatement, layout_of, solve_restated};

/// Φ(x) = Mx + q + `bend` · tanh x, with Ax + b in a product of cones. A cone of one row is a half-line.
/// The solver sees x = `scale` · (z − `shift`).
#[derive(Clone, Debug)]
pub struct Conic {
    matrix: DMatrix<f64>,
    offset: DVector<f64>,
    bend: f64,
    rows: DMatrix<f64>,
    constants: DVector<f64>,
    /// Each cone's first row, its length, and the factor with which the solver sees it.
    cones: Vec<(usize, usize, f64)>,
    scale: Vec<f64>,
    shift: Vec<f64>,
    truth: Option<ErrorKind>,
}

/// A value and a multiplier that are complementary. Either, or both, may be 0.
fn complementary_pair(dice: &mut Dice, len: usize) -> [DVector<f64>; 2] {
    let axis = dice.vector(len - 1).normalize();
    let point = |head: f64, radius: f64| (&axis * radius).insert_row(0, head);
    let (size, other) = (dice.positive(), dice.positive());
    let shapes = [[(1.0, 0.5), (0.0, 0.0)], [(0.0, 0.0), (1.0, 0.5)], [(1.0, 1.0), (1.0, -1.0)]];
    let degenerate = [[(1.0, 1.0), (0.0, 0.0)], [(0.0, 0.0), (1.0, 1.0)], [(0.0, 0.0), (0.0, 0.0)]];
    let [value, multiplier] =
        if dice.chance(0.2) { degenerate } else { shapes }[dice.whole(0..if len == 1 { 2 } else { 3 })];
    [point(value.0, value.1) * size, point(multiplier.0, multiplier.1) * other]
}

fn projection(point: &DVector<f64>) -> DVector<f64> {
    let (head, tail) = (point[0], point.rows(1, point.len() - 1));
    let [larger, smaller] =
        [head + tail.norm(), head - tail.norm()].map(|eigenvalue| eigenvalue.max(0.0) / 2.0);
    (tail * ((larger - smaller) / tail.norm().max(f64::MIN_POSITIVE))).insert_row(0, larger + smaller)
}

impl Conic {
    pub fn new(seed: u64, limits: Limits) -> Self {
        let mut dice = Dice::new(seed);
        let is_long = dice.chance(0.1);
        let n = if is_long { dice.whole(30..60) } else { dice.whole(1..13) };
        let mut lengths: Vec<usize> = (0..dice.whole(1..7)).map(|_| dice.whole(1..6)).collect();
        lengths[0] = if is_long { n } else { lengths[0].max(2) };
        let rank = [0, dice.whole(0..n + 1), n][dice.whole(0..3)];
        let (root, twist) = (dice.matrix(n, rank), dice.matrix(n, n) * f64::from(dice.chance(0.4)));
        let mut rows = dice.matrix(lengths.iter().sum(), n);
        if is_long {
            rows.view_mut((0, 0), (n, n)).fill_with_identity();
        }
        let (solution, bend) = (dice.vector(n), f64::from(dice.chance(0.3)));
        let mut problem = Self {
            matrix: (&root * root.transpose() + &twist - twist.transpose()) / n as f64,
            offset: DVector::zeros(n),
            bend,
            constants: -(&rows * &solution),
            rows,
            cones: Vec::new(),
            scale: dice.scales(n, limits.scale / 2.0),
            shift: dice.shifts(n, limits.shift / 2.0),
            truth: None,
        };
        problem.offset = -problem.map(&solution);
        for (len, factor) in lengths.iter().copied().zip(dice.scales(lengths.len(), limits.scale / 2.0)) {
            let first = problem.cones.last().map_or(0, |cone| cone.0 + cone.1);
            let [value, multiplier] = complementary_pair(&mut dice, len);
            problem.constants.rows_mut(first, len).axpy(1.0, &value, 1.0);
            problem.offset += problem.rows.rows(first, len).tr_mul(&multiplier);
            problem.cones.push((first, len, factor));
        }
        match dice.whole(0..10) {
            0 => problem.add_conflict(&mut dice),
            1 if bend == 0.0 => problem.add_ray(&mut dice),
            _ => {}
        }
        problem
    }

    /// The same problem without its scales and shifts.
    #[must_use]
    pub fn plain(mut self) -> Self {
        self.scale.fill(1.0);
        self.shift.fill(0.0);
        self.cones.iter_mut().for_each(|cone| cone.2 = 1.0);
        self
    }

    /// Puts the first cone's value below a plane that has the whole cone above it.
    fn add_conflict(&mut self, dice: &mut Dice) {
        let (len, last) = (self.cones[0].1, self.constants.len());
        let normal =
            (dice.vector(len - 1).normalize() * if dice.chance(0.5) { 1.0 } else { 0.5 }).insert_row(0, 1.0);
        self.rows = self.rows.clone().insert_row(last, 0.0);
        self.rows.set_row(last, &-normal.tr_mul(&self.rows.rows(0, len)));
        self.constants = self.constants.push(-normal.dot(&self.constants.rows(0, len)) - dice.positive());
        self.cones.push((last, 1, 1.0));
        self.truth = Some(ErrorKind::Infeasible);
    }

    /// Makes the first variable one that is always pushed, and that leads into every cone.
    fn add_ray(&mut self, dice: &mut Dice) {
        self.matrix.row_mut(0).fill(0.0);
        self.matrix.column_mut(0).fill(0.0);
        self.offset[0] = -dice.positive();
        for &(first, len, _) in &self.cones {
            self.rows[(first, 0)] = self.rows.view((first + 1, 0), (len - 1, 1)).norm() + dice.positive();
        }
        self.truth = Some(ErrorKind::Unbounded);
    }

    fn map(&self, x: &DVector<f64>) -> DVector<f64> {
        &self.matrix * x + &self.offset + x.map(f64::tanh) * self.bend
    }

    fn unshifted(&self, z: impl Iterator<Item = f64>) -> DVector<f64> {
        DVector::from_iterator(
            self.scale.len(),
            z.zip(&self.shift).zip(&self.scale).map(|((z, shift), scale)| scale * (z - shift)),
        )
    }

    fn factors(&self) -> impl Iterator<Item = f64> {
        self.cones.iter().flat_map(|&(_, len, factor)| std::iter::repeat_n(factor, len))
    }

    fn answer(&self, point: &Point) -> Answer {
        let multipliers =
            point.constraints().zip(self.factors()).map(|(row, factor)| row.multiplier * factor);
        Answer {
            values: self.unshifted(point.values().iter().copied()),
            multipliers: DVector::from_iterator(self.constants.len(), multipliers),
        }
    }

    /// The natural residual of the conditions, beside the size of the point.
    fn residual(&self, answer: &Answer) -> f64 {
        let (x, multipliers) = (&answer.values, -&answer.multipliers);
        let values = &self.rows * x + &self.constants;
        let errors = self.cones.iter().map(|&(first, len, _)| {
            (values.rows(first, len) - projection(&(values.rows(first, len) - multipliers.rows(first, len))))
                .amax()
        });
        errors.fold((self.map(x) - self.rows.tr_mul(&multipliers)).amax(), f64::max) / x.amax().max(1.0)
    }

    pub fn trial<T: Real>(&mut self, options: &Options) -> Trial {
        let result = ipvi::solve::<T>(self, options).map(|solution| solution.point().clone());
        let verdict = Verdict::of(&result, self.truth, |point| {
            self.residual(&self.answer(point)) <= Limits::of::<T>().accuracy
        });
        Trial { verdict, result }
    }
}

/// For a [`plain`](Conic::plain) problem.
impl Family for Conic {
    fn outline(&self) -> Outline {
        Outline { truth: self.truth, ..Outline::of(&layout_of(&mut self.clone())) }
    }

    fn solve<T: Real>(&self, restatement: &Restatement, options: &Options) -> Result<Point, Error> {
        let problem = &mut self.clone();
        let layout = layout_of(problem);
        solve_restated::<T>(problem, &layout, restatement, options)
    }

    fn error(&self, answer: &Answer) -> f64 {
        self.residual(answer)
    }
}

impl<T: Real> Problem<T> for Conic {
    fn describe(&mut self, layout: &mut Layout<T>) {
        let n = self.scale.len();
        for &shift in &self.shift {
            layout.add_variable(
                "x",
                T::neg_infinity()..=T::infinity(),
                (shift != 0.0).then(|| narrow(shift)),
                0..n,
            );
        }
        layout.set_map_curvature(if self.bend == 0.0 { Curvature::Affine } else { Curvature::Nonlinear });
        let rows = &self.rows;
        for &(first, len, _) in &self.cones {
            layout.add_cone(
                "cone",
                (first..first + len).map(|row| (0..n).filter(move |&column| rows[(row, column)] != 0.0)),
            );
        }
    }

    fn evaluate(&mut self, z: &[T], map: &mut [T], constraints: &mut [T]) {
        let x = self.unshifted(z.iter().map(|z| z.to_f64().unwrap_or(f64::NAN)));
        for ((out, force), scale) in map.iter_mut().zip(&self.map(&x)).zip(&self.scale) {
            *out = narrow(force * scale);
        }
        for ((out, value), factor) in
            constraints.iter_mut().zip(&(&self.rows * x + &self.constants)).zip(self.factors())
        {
            *out = narrow(value * factor);
        }
    }

    fn constraint_jacobian(&mut self, _: &[T], values: &mut [T]) {
        let entries = self.rows.row_iter().zip(self.factors()).flat_map(|(row, factor)| {
            self.scale.iter().enumerate().map(move |(column, scale)| factor * row[column] * scale)
        });
        values
            .iter_mut()
            .zip(entries.filter(|&entry| entry != 0.0))
            .for_each(|(out, entry)| *out = narrow(entry));
    }

    fn lagrangian_jacobian(&mut self, z: &[T], _: &[T], values: &mut [T]) {
        let x = self.unshifted(z.iter().map(|z| z.to_f64().unwrap_or(f64::NAN)));
        let slopes = &self.matrix + DMatrix::from_diagonal(&x.map(|x| self.bend / x.cosh().powi(2)));
        for (at, out) in values.iter_mut().enumerate() {
            let (row, column) = (at / x.len(), at % x.len());
            *out = narrow(self.scale[row] * slopes[(row, column)] * self.scale[column]);
        }
    }
}
