//! Negative pivots against eigenvalues, for each kind of factors.

use nalgebra::DMatrix;

use super::{Blocks, FIRST_PIVOTED, NewtonSystem, Regularization};
use crate::problem::matrix::Matrix;

type Rows = Vec<Vec<(usize, f64)>>;

/// Irregular numbers in (−1, 1).
fn noise(at: usize) -> f64 {
    (1e4 * (at as f64 + 0.5).sin()).fract()
}

/// The first `links` of `rows` are links.
fn matrix(columns: usize, links: usize, rows: &Rows) -> Matrix<f64> {
    let mut matrix = Matrix::default();
    (matrix.pattern.columns, matrix.pattern.links) = (columns, links);
    rows.iter().for_each(|row| matrix.pattern.push_row(row.iter().map(|entry| entry.0)));
    matrix.prepare();
    matrix.values = rows.iter().flatten().map(|entry| entry.1).collect();
    matrix
}

/// A symmetric matrix of both signs, with entries up to `width` places from the diagonal.
fn band(order: usize, width: usize) -> Rows {
    let entry = |i: usize, j: usize| noise(i.min(j) * order + i.max(j)) * if i == j { 4.0 } else { 1.0 };
    let row =
        |i: usize| (i.saturating_sub(width)..order.min(i + width + 1)).map(|j| (j, entry(i, j))).collect();
    (0..order).map(row).collect()
}

/// Rows of `len` neighbouring variables each.
fn constraints(count: usize, len: usize) -> Rows {
    (0..count).map(|row| (0..len).map(|at| (2 * row + at, 2.0 + noise(row * len + at))).collect()).collect()
}

struct Case {
    hessian: Matrix<f64>,
    jacobian: Matrix<f64>,
    system: NewtonSystem<f64>,
}

impl Case {
    fn new(hessian: Matrix<f64>, jacobian: Matrix<f64>) -> Self {
        let order = hessian.pattern.columns + jacobian.pattern.ends.len() - jacobian.pattern.links;
        let mut system = NewtonSystem::default();
        system.prepare(Blocks { hessian: &hessian, jacobian: &jacobian }, order, 1);
        system.weights.fill(0.01);
        Self { hessian, jacobian, system }
    }

    fn plain(hessian: &Rows, jacobian: &Rows) -> Self {
        Self::new(matrix(hessian.len(), 0, hessian), matrix(hessian.len(), 0, jacobian))
    }

    fn negative_pivots(&mut self) -> Option<usize> {
        let scale: Vec<f64> = (0..self.system.weights.len()).map(|at| noise(at).exp()).collect();
        let blocks = Blocks { hessian: &self.hessian, jacobian: &self.jacobian };
        self.system.factor(blocks, &scale, Regularization::LEAST, None);
        self.system.negative_pivots()
    }

    fn negative_eigenvalues(&self) -> usize {
        let (variables, weights) = (self.hessian.pattern.columns, &self.system.weights);
        let mut whole = DMatrix::zeros(weights.len(), weights.len());
        for (at, &weight) in weights.iter().enumerate() {
            if at < variables {
                let (mut unit, mut column) = (vec![0.0; variables], vec![0.0; weights.len()]);
                unit[at] = 1.0;
                self.hessian.multiply(&unit, &mut column[..variables]);
                self.jacobian.multiply(&unit, &mut column[variables..]);
                whole.column_mut(at).copy_from_slice(&column);
            }
            whole[(at, at)] += if at < variables { weight } else { -weight };
        }
        whole.fill_upper_triangle_with_lower_triangle();
        let kept: Vec<usize> = (0..weights.len()).filter(|&at| weights[at].is_finite()).collect();
        let eigenvalues = whole.select_rows(&kept).select_columns(&kept).symmetric_eigenvalues();
        eigenvalues.iter().filter(|&&value| value < 0.0).count()
    }

    /// Without pins, and then with some on variables and on rows.
    #[track_caller]
    fn check(mut self) {
        let all = self.negative_eigenvalues();
        assert_eq!(self.negative_pivots(), Some(all));
        self.system.weights.iter_mut().step_by(5).for_each(|weight| *weight = f64::INFINITY);
        let unpinned = self.negative_eigenvalues();
        assert!(0 < unpinned && unpinned < all);
        assert_eq!(self.negative_pivots(), Some(unpinned));
    }
}

#[test]
fn dense_factors() {
    Case::plain(&band(70, 70), &constraints(10, 30)).check();
}

#[test]
fn simplicial_factors() {
    Case::plain(&band(150, 3), &constraints(20, 3)).check();
}

#[test]
fn multifrontal_factors() {
    Case::plain(&band(300, 35), &constraints(20, 3)).check();
}

#[test]
fn factors_of_a_complement() {
    Case::plain(&band(200, 0), &constraints(90, 4)).check();
    Case::plain(&band(700, 0), &constraints(310, 76)).check();
}

/// A band plus `weight` times the square of the sum of all variables.
fn with_total(order: usize, width: usize, weight: f64) -> Case {
    let mut rows = band(order, width);
    rows.iter_mut().for_each(|row| row.push((order, weight)));
    rows.insert(0, (0..order).map(|at| (at, 1.0)).collect());
    Case::new(matrix(order, 1, &rows), matrix(order, 0, &constraints(10, 3)))
}

#[test]
fn links_are_not_counted() {
    with_total(100, 1, 3.0).check();
    with_total(60, 60, 3.0).check();
}

#[test]
fn other_factors_do_not_tell() {
    for width in [2, 100] {
        let mut skew = band(100, width);
        skew[0][1].1 += 1.0;
        assert_eq!(Case::plain(&skew, &Rows::new()).negative_pivots(), None);

        let mut pivoted = Case::plain(&band(100, width), &Rows::new());
        assert!(pivoted.negative_pivots().is_some());
        pivoted.system.set_caution(FIRST_PIVOTED);
        assert_eq!(pivoted.negative_pivots(), None);

        let _budget = crate::linalg::budget::Budget::open(None, Some(1));
        assert_eq!(Case::plain(&band(100, width), &Rows::new()).negative_pivots(), None);
    }
    assert_eq!(with_total(100, 1, -3.0).negative_pivots(), None);
    let linked = vec![(0..100).map(|at| (at, 1.0)).collect(), vec![(0, 1.0), (100, 1.0)]];
    assert_eq!(Case::new(matrix(100, 0, &band(100, 1)), matrix(100, 1, &linked)).negative_pivots(), None);
}
