//! The matrix K of the free variables and the active constraints, in `f64`:
//!
//! ```text
//! [ H + δ   Jᵀ     ]
//! [ J       −E − δ ]
//! ```
//!
//! E is the give of a cone's boundary. The *damping* δ is relative to the equilibrated K, so it has no unit.

use super::Units;
use crate::Real;
use crate::linalg::has_pivots_above;
use crate::newton::{NewtonSystem, Regularization, equilibrate};
use crate::problem::matrix::{Blocks, Matrix};
use crate::vector::{assign, zeros};

/// Each projection leaves a share of the null space, which is K's rounding over the damping.
const PROJECTIONS: usize = 4;
/// They end once one takes out less than this share of the vector.
const SLIGHT_PART: f64 = 1e-4;
/// H is definite where J is 0 if H + ρJᵀJ is definite (Finsler's lemma). This is ρ, for an equilibrated K.
/// Its rounding stays far below any margin that is asked for.
const PENALTY: f64 = 1e5;

#[derive(Default)]
pub(crate) struct ActiveSystem {
    hessian: Matrix<f64>,
    jacobian: Matrix<f64>,
    system: NewtonSystem<f64>,
    /// By item: the symmetric scaling, E, and room for a right-hand side and a projection.
    scale: Vec<f64>,
    give: Vec<f64>,
    right_side: Vec<f64>,
    projected: Vec<f64>,
    damping: f64,
    dense: Vec<f64>,
}

impl ActiveSystem {
    /// Copies the matrices. `give` is by item, or empty.
    pub fn load<T: Real>(&mut self, blocks: Blocks<'_, T>, give: &[T]) {
        self.hessian.convert_from(blocks.hessian);
        self.jacobian.convert_from(blocks.jacobian);
        let items = self.hessian.pattern.columns + self.jacobian.rows();
        self.system.prepare(Blocks { hessian: &self.hessian, jacobian: &self.jacobian }, items, 1);
        zeros([&mut self.scale, &mut self.give, &mut self.right_side, &mut self.projected], items);
        self.damping = f64::NAN;
        self.give.iter_mut().zip(give).for_each(|(own, give)| *own = give.wide());
    }

    /// Adds `springs` to the diagonal of H. Like the damping, they say what curvature counts as none.
    pub fn add_springs(&mut self, springs: &[f64]) {
        self.give[..springs.len()].copy_from_slice(springs);
    }

    pub fn blocks(&self) -> Blocks<'_, f64> {
        Blocks { hessian: &self.hessian, jacobian: &self.jacobian }
    }

    /// Factors K on the items that take part. Every other unknown stays at 0. The `units` must not change
    /// between loads.
    pub fn factor<T: Real>(&mut self, units: &Units<T>, takes_part: impl Fn(usize) -> bool, damping: f64) {
        let is_same = |(item, weight): (usize, &f64)| {
            weight.is_finite() == (takes_part(item) && self.give[item].is_finite())
        };
        if damping == self.damping && self.system.weights.iter().enumerate().all(is_same) {
            return;
        }
        self.equilibrate(|item| {
            (units.lengths.get(item).map(|length| *length / units.root_work), takes_part(item))
        });
        self.damping = damping;
        let blocks = Blocks { hessian: &self.hessian, jacobian: &self.jacobian };
        self.system.factor(blocks, &self.scale, Regularization::proximal(damping), None);
    }

    /// Whether H − `margin` is positive definite where the variables that `may_move` keep all constraints, as the inertia
    /// of K shows. False also if the factors do not tell. `units` are for the variables alone.
    pub fn is_definite<T: Real>(
        &mut self,
        units: &Units<T>,
        may_move: impl Fn(usize) -> bool,
        margin: f64,
    ) -> bool {
        let variables = self.hessian.pattern.columns;
        self.equilibrate(|item| {
            let is_variable = item < variables;
            (
                units.lengths.get(item).filter(|_| is_variable).map(|length| *length / units.root_work),
                !is_variable || may_move(item),
            )
        });
        let has_links = self.hessian.pattern.links + self.jacobian.pattern.links > 0;
        if self.system.is_tiny() && !has_links {
            return self.is_small_definite(margin);
        }
        for (weight, scale) in self.system.weights[..variables].iter_mut().zip(&self.scale) {
            *weight -= margin / (scale * scale);
        }
        let blocks = Blocks { hessian: &self.hessian, jacobian: &self.jacobian };
        self.system.factor(blocks, &self.scale, Regularization::dual(PENALTY.recip()), None);
        let rows = self.system.weights[variables..].iter().filter(|weight| weight.is_finite()).count();
        self.system.negative_pivots() == Some(rows)
    }

    /// A small K is factored with row exchanges, which hide its inertia. So this tries H + ρJᵀJ itself.
    fn is_small_definite(&mut self, margin: f64) -> bool {
        let (order, scale, dense) = (self.hessian.pattern.columns, &self.scale, &mut self.dense);
        zeros([&mut *dense], order * order);
        self.hessian.for_each_entry(|row, column, value| {
            let share = if row == column { 1.0 } else { 0.5 };
            dense[row.min(column) * order + row.max(column)] += share * scale[row] * value * scale[column];
        });
        for row in 0..self.jacobian.rows() {
            let weight = PENALTY * scale[order + row].powi(2);
            for (first, left) in self.jacobian.entries(row) {
                for (second, right) in self.jacobian.entries(row).filter(|entry| entry.0 >= first) {
                    dense[first * order + second] += weight * left * scale[first] * right * scale[second];
                }
            }
        }
        for item in (0..order).filter(|&item| self.system.weights[item].is_infinite()) {
            (0..order).for_each(|other| dense[item.min(other) * order + item.max(other)] = 0.0);
            dense[item * order + item] = 1.0;
        }
        has_pivots_above(dense, order, margin)
    }

    /// `describe` gives an item's guess of its scale, and whether it takes part.
    fn equilibrate<T: Real>(&mut self, describe: impl Fn(usize) -> (Option<T>, bool)) {
        for (item, (weight, scale)) in self.system.weights.iter_mut().zip(&mut self.scale).enumerate() {
            (*weight, *scale) = match describe(item) {
                (guess, true) if self.give[item].is_finite() => (self.give[item], guess.map_or(1.0, T::wide)),
                _ => (f64::INFINITY, 0.0),
            };
        }
        let blocks = Blocks { hessian: &self.hessian, jacobian: &self.jacobian };
        equilibrate(blocks, &self.system.weights, &mut self.scale, &mut self.right_side);
        self.system.pins_last = true;
    }

    /// Replaces `vector` by K⁻¹ times it.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let entries = vector.iter().zip(&self.scale).zip(&self.system.weights);
        let sizes =
            entries.filter(|entry| entry.1.is_finite()).map(|((entry, scale), _)| (entry * scale).abs());
        // At unit size, no norm overflows or underflows.
        let size = sizes.fold(f64::MIN_POSITIVE, f64::max);
        self.right_side.iter_mut().zip(&*vector).for_each(|(own, entry)| *own = entry / size);
        let blocks = Blocks { hessian: &self.hessian, jacobian: &self.jacobian };
        self.system.solve_reliably(
            blocks,
            &self.scale,
            Regularization::proximal(self.damping),
            &self.right_side,
        );
        vector.iter_mut().zip(&self.system.vector).for_each(|(entry, solved)| *entry = solved * size);
    }

    /// Takes out of `vector` its part in the null space of K, where a curvature below the damping counts as none.
    /// That part is what (K + δ)⁻¹δ keeps.
    pub fn remove_null_part(&mut self, vector: &mut [f64]) {
        let (variables, mut part) = (self.hessian.pattern.columns, std::mem::take(&mut self.projected));
        let length = |vector: &[f64], scale: &[f64]| {
            vector.iter().zip(scale).fold(0.0, |most: f64, (a, b)| most.max(a.abs() / b))
        };
        for _ in 0..PROJECTIONS {
            assign(&mut part, vector);
            for (item, (entry, scale)) in part.iter_mut().zip(&self.scale).enumerate() {
                let damping = self.damping / (scale * scale);
                *entry *= if item < variables { damping + self.give[item] } else { -damping };
            }
            self.solve(&mut part);
            vector.iter_mut().zip(&part).for_each(|(entry, part)| *entry -= part);
            if length(&part, &self.scale) < SLIGHT_PART * length(vector, &self.scale) {
                break;
            }
        }
        self.projected = part;
    }
}
