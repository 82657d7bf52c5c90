//! Local minima of small, well-scaled functions, found without the solver.

use ipvi::nalgebra::{DMatrix, DVector};

const DIFFERENCE: f64 = 1e-6;
const LAST_STEP: f64 = 1e-10;

/// The strict local minimum that Newton's method reaches from `x` while the Hessian stays positive definite, and
/// the inverse Hessian there.
pub(super) fn local_minimum(
    gradient: impl Fn(&DVector<f64>) -> DVector<f64>,
    mut x: DVector<f64>,
) -> Option<(DVector<f64>, DMatrix<f64>)> {
    for _ in 0..100 {
        let column = |j: usize| {
            let mut step = DVector::zeros(x.len());
            step[j] = DIFFERENCE * (1.0 + x[j].abs());
            (gradient(&(&x + &step)) - gradient(&(&x - &step))) / (2.0 * step[j])
        };
        let hessian = DMatrix::from_columns(&(0..x.len()).map(column).collect::<Vec<_>>());
        let (inverse, here) = (hessian.cholesky()?.inverse(), gradient(&x));
        let step = &inverse * &here;
        if step.iter().zip(&x).all(|(step, x)| step.abs() <= LAST_STEP * (1.0 + x.abs())) {
            return Some((x - step, inverse));
        }
        let mut trials = (0..30).map(|halvings| &x - &step / 2f64.powi(halvings));
        x = trials.find(|trial| (&inverse * gradient(trial)).norm() < step.norm())?;
    }
    None
}
