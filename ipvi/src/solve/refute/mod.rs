//! Searches for a witness against a point that meets the conditions of first order.
//!
//! A convex problem has none, and a strict minimum has none nearby. Elsewhere someone may gain along a direction of
//! negative curvature, or where there is no curvature at all: off a hilltop, out of a corner, or beyond a plateau.

mod corner;
mod curvature;
mod inward;
mod jump;
mod lifted;
mod plateau;
mod pole;
mod projection;
mod underflow;

use crate::curvature::{concave_constraint, curved_equality, not_convex};
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::verdict::{Adversary, Residual, Witness};
use corner::Corner;
use curvature::{SecondOrder, Shape};

/// The searches, with their memory.
#[derive(Default)]
pub(super) struct Refuter<T> {
    second_order: SecondOrder<T>,
    corner: Corner<T>,
    beside: Sample<T>,
    jumps: Vec<T>,
    better: Option<Sample<T>>,
}

impl<T: Field> Refuter<T> {
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        self.second_order.reserve(functions);
        self.corner.reserve(functions.bounds.items());
        self.jumps.reserve(functions.bounds.variables);
    }

    /// The direction in which someone gains, behind the last [`Witness::Descent`].
    pub fn way_down(&self) -> &[T] {
        &self.second_order.search.direction
    }

    /// The better point behind the last [`Witness::Plateau`], if there was one.
    pub fn take_better(&mut self) -> Option<Sample<T>> {
        self.better.take()
    }

    fn search_gains(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &mut Residual<T>,
        is_isolated: bool,
    ) -> Option<Witness> {
        let (Self { second_order, corner, beside, jumps, better, .. }, is_affine) =
            (self, functions.oracle.affine);
        let shape = if is_isolated {
            Shape::Isolated
        } else {
            second_order.find_shape(functions, point, beside, residual)
        };
        if shape == Shape::CurvesDown {
            let row = concave_constraint(functions, &point.values, &point.multipliers[point.map.len()..]);
            return Some(row.map_or_else(
                || second_order.descent(functions),
                |row| Witness::NotConvex(not_convex(functions, row)),
            ));
        } else if is_affine {
            return None;
        }
        if let Some(item) = pole::find_drawn_in(functions, point, beside) {
            return Some(Witness::Pole(item));
        } else if let Some(item) = jump::find(functions, point, beside, residual, jumps) {
            return Some(Witness::Jump(item));
        }
        let may_be_flat = shape == Shape::MayBeFlat;
        if may_be_flat
            && (second_order.is_on_hilltop(functions, point, beside, residual)
                || corner.finds_gain(functions, point, beside, residual, &mut second_order.search))
        {
            return Some(second_order.descent(functions));
        }
        let stranded =
            may_be_flat.then(|| underflow::find_stranded(functions, point, beside, residual)).flatten();
        let on_plateau = || {
            let (item, found) = plateau::find(functions, point, beside, residual, shape)?;
            *better = Some(found);
            Some(item)
        };
        stranded.or_else(on_plateau).map(Witness::Plateau)
    }
}

impl<T: Field> Adversary<T> for Refuter<T> {
    fn search(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        residual: &mut Residual<T>,
        is_isolated: bool,
    ) -> Option<Witness> {
        self.beside.resize(functions.bounds.variables, functions.bounds.items());
        let witness = self.search_gains(functions, point, residual, is_isolated);
        let equality = lifted::curved_equality(functions, point).or_else(|| {
            (!functions.oracle.affine_rows).then(|| curved_equality(functions, &point.values))?
        });
        equality.map(Witness::NotConvex).or(witness)
    }
}
