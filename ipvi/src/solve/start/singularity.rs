//! Moving a start off a pole or a kink, where Newton's steps are tiny and its units nonsense.

use crate::Real;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_sum;
use crate::problem::oracle::Sample;
use crate::vector::{larger, scatter_value, smaller, zeros};

/// A row is suspect if its slope would cancel it within this share of its variables' lengths.
const SUSPECT: f64 = 1e-2;
/// A suspect variable moves by this share of its length, or by the first of those that stays in the domain.
const MOVES: [f64; 5] = [1e-1, 1e-2, 1e-3, 1e-5, 1e-7];
/// The length of a variable that is exactly 0.
const LENGTH_AT_ZERO: f64 = 0.1;
/// The move is kept if some slope falls by this factor, which no smooth slope does over so short a way.
const FALL: f64 = 16.0;
/// Leaving one pole may uncover another.
const ROUNDS: usize = 3;

#[derive(Default)]
pub(super) struct Singularities<T> {
    beside: Sample<T>,
    lengths: Vec<T>,
    slopes: [Vec<T>; 2],
}

impl<T: Real> Singularities<T> {
    pub fn reserve(&mut self, bounds: &Bounds<T>) {
        let [here, there] = &mut self.slopes;
        zeros([here, there, &mut self.lengths], bounds.variables);
        self.beside.prepare(bounds.variables, bounds.items());
    }

    /// Says whether it moved `point`, which has no multipliers. It is linearized before and after.
    pub fn leave(&mut self, functions: &mut Functions<'_, T>, point: &mut Sample<T>) -> bool {
        let (bounds, curved) = (functions.bounds, !functions.oracle.affine_rows);
        if functions.oracle.affine {
            return false;
        }
        // The constraints' kinks show only through their multipliers.
        if curved {
            for side in
                bounds.sides[bounds.variable_sides..].iter().filter(|side| !functions.is_affine(side.item))
            {
                point.multipliers[side.item] = side.sign;
            }
            functions.oracle.combine(point);
            functions.linearize(point);
        }
        let moves = (0..ROUNDS).take_while(|_| self.step_away(functions, point)).count();
        if curved || !functions.oracle.is_latest(point) {
            point.multipliers.fill(T::zero());
            functions.linearize(point);
            functions.oracle.combine(point);
        }
        moves > 0
    }

    fn step_away(&mut self, functions: &mut Functions<'_, T>, point: &mut Sample<T>) -> bool {
        self.reserve(functions.bounds);
        let (bounds, [here, there]) = (functions.bounds, &mut self.slopes);
        for (length, &value) in self.lengths.iter_mut().zip(&point.values) {
            *length = if value == T::zero() { T::of(LENGTH_AT_ZERO) } else { smaller(value.abs(), T::one()) };
        }
        functions.oracle.hessian.gather(&self.lengths, here, absolute_sum);
        let is_suspect = |item: usize| point.lagrangian[item].abs() < T::of(SUSPECT) * here[item];
        if !(0..bounds.variables).any(is_suspect) {
            return false;
        }
        self.beside.copy_from(point);
        // Other terms may push harder than the pole does, and toward it.
        let inside = MOVES.iter().flat_map(|&share| [share, -share]).any(|share| {
            for item in (0..bounds.variables).filter(|&item| is_suspect(item)) {
                let (value, push, (lower, upper)) =
                    (point.values[item], point.lagrangian[item].wide(), bounds.limits[item]);
                let scatter = scatter_value::<f64>(item);
                let size = (0.5 + 0.5 * scatter.abs()).copysign(if push == 0.0 { scatter } else { -push });
                let moved = value + T::of(share * size) * self.lengths[item];
                self.beside.values[item] =
                    smaller(larger(moved, (value + lower) * T::of(0.5)), (value + upper) * T::of(0.5));
            }
            functions.call(&mut self.beside) && functions.linearize(&mut self.beside)
        });
        functions.oracle.hessian.gather(&self.lengths, there, absolute_sum);
        let is_better = inside
            && (0..bounds.variables).any(|item| is_suspect(item) && T::of(FALL) * there[item] < here[item]);
        if is_better {
            point.copy_from(&self.beside);
        }
        is_better
    }
}
