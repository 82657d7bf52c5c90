//! Inverse iteration, which makes a nearly null vector of [H, Jᵀ; J, 0] null to rounding.

use crate::Real;
use crate::newton::{NewtonSystem, Regularization, equilibrate};
use crate::problem::matrix::{Blocks, Matrix};
use crate::verdict::certificate::exact::{Products, Sum};

/// Each round divides the other eigenvectors' parts by their eigenvalues over the shift.
const ROUNDS: usize = 3;
/// The shift is this multiple of √ε: above the rounding of the data, and far below other eigenvalues.
const SHIFT: f64 = 1e-2;

pub(super) struct NullVector {
    hessian: Matrix<f64>,
    jacobian: Matrix<f64>,
    system: NewtonSystem<f64>,
    shift: f64,
}

impl NullVector {
    pub fn new<T: Real>(hessian: Option<&Matrix<T>>, jacobian: &Matrix<T>) -> Self {
        let variables = jacobian.pattern.columns;
        let mut this = Self {
            hessian: Matrix::zero(variables, variables),
            jacobian: Matrix::default(),
            system: NewtonSystem::default(),
            shift: SHIFT * T::ROUNDING.sqrt(),
        };
        hessian.inspect(|hessian| this.hessian.convert_from(hessian));
        this.jacobian.convert_from(jacobian);
        this.system.prepare(
            Blocks { hessian: &this.hessian, jacobian: &this.jacobian },
            variables + jacobian.rows(),
            1,
        );
        this
    }

    /// The matrix times `vector`.
    pub fn image(&self, vector: &[f64]) -> Vec<Sum> {
        let (variables, mut products, mut sums) =
            (self.jacobian.pattern.columns, Products::default(), vec![Sum::default(); vector.len()]);
        products.add(&self.hessian, vector.iter().copied(), &mut sums);
        products.add_transposed(&self.jacobian, |row| vector[variables + row], &mut sums);
        products.add(&self.jacobian, vector.iter().copied(), &mut sums[variables..]);
        sums
    }

    /// Changes the entries that have a `scale`, in proportion to it, so that their entries of the image vanish.
    pub fn refine(&mut self, vector: &mut [f64], mut scale: Vec<f64>) {
        self.system
            .weights
            .iter_mut()
            .zip(&scale)
            .for_each(|(weight, &scale)| *weight = if scale > 0.0 { 0.0 } else { f64::INFINITY });
        let blocks = Blocks { hessian: &self.hessian, jacobian: &self.jacobian };
        equilibrate(blocks, &self.system.weights, &mut scale, &mut vec![0.0; vector.len()]);
        let regularization = Regularization::proximal(self.shift);
        self.system.factor(blocks, &scale, regularization, None);
        for _ in 0..ROUNDS {
            let image: Vec<f64> = self.image(vector).into_iter().map(Sum::value).collect();
            self.system.solve_reliably(blocks, &scale, regularization, &image);
            vector.iter_mut().zip(&self.system.vector).for_each(|(entry, step)| *entry -= step);
        }
    }
}
