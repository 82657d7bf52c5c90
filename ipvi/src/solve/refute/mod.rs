//! Searches for a witness against a point that meets the conditions of first order.
//!
//! A convex problem has none, and a strict minimum has none nearby. Elsewhere someone may gain along a direction of
//! negative curvature, or where there is no curvature at all: off a hilltop, out of a corner, or beyond a plateau.

mod chain;
mod corner;
mod curvature;
mod fading;
mod inward;
mod jump;
mod lifted;
mod plateau;
mod pole;
mod projection;

use crate::curvature::{concave_constraint, curved_equality, not_convex};
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::verdict::{Adversary, Residual, Witness};
use chain::ImpliedBounds;
use corner::Corner;
use curvature::{SecondOrder, Shape};

/// The searches, with their memory.
#[derive(Default)]
pub(super) struct Refuter<T> {
    second_order: SecondOrder<T>,
    corner: Corner<T>,
    implied: ImpliedBounds<T>,
    beside: Sample<T>,
    jumps: Vec<T>,
}

impl<T: Field> Refuter<T> {
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        self.second_order.reserve(functions);
        self.corner.reserve(functions.bounds.items());
        self.implied.reserve(functions);
        self.jumps.reserve(functions.bounds.variables);
    }

    /// The direction in which someone gains, behind the last [`Witness::Descent`].
    pub fn way_down(&self) -> &[T] {
        &self.second_order.search.direction
    }

    fn descent(&self, functions: &Functions<'_, T>) -> Witness {
        Witness::Descent(self.second_order.search.not_monotone(functions.layout))
    }

    /// The searches where no derivative at the point shows the way.
    fn search_flats(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &mut Residual<T>,
    ) -> Option<Witness> {
        let Self { second_order, corner, beside, .. } = self;
        if let Some(item) = plateau::find_stranded(functions, point, beside, residual) {
            return Some(Witness::Plateau(item));
        }
        if second_order.is_on_hilltop(functions, point, beside, residual)
            || corner.finds_gain(functions, point, beside, residual, &mut second_order.search)
        {
            return Some(self.descent(functions));
        }
        functions.oracle.is_gradient.then(|| fading::find(functions, point, residual))?.map(Witness::Plateau)
    }

    fn search_gains(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        residual: &mut Residual<T>,
        is_isolated: bool,
    ) -> Option<Witness> {
        let is_affine = functions.oracle.affine;
        if !is_affine {
            let pole = pole::find_drawn_in(functions, point, &mut self.beside).map(Witness::Pole);
            let jump = || {
                jump::find(functions, point, &mut self.beside, residual, &mut self.jumps).map(Witness::Jump)
            };
            if let Some(witness) = pole.or_else(jump) {
                return Some(witness);
            }
        }
        if std::env::var_os("TRACE").is_some() {
            eprintln!(
                "      isolated {is_isolated} gradient {} z {:?} H {:?}",
                functions.oracle.is_gradient, &point.values, functions.oracle.hessian.values
            );
        }
        if is_isolated {
            return None;
        }
        match self.second_order.find_shape(functions, point, &mut self.beside, residual) {
            Shape::CurvesDown => {
                let row = concave_constraint(functions, &point.values, &point.multipliers[point.map.len()..]);
                Some(row.map_or_else(
                    || self.descent(functions),
                    |row| Witness::NotConvex(not_convex(functions, row)),
                ))
            }
            Shape::MayBeFlat if !is_affine => self.search_flats(functions, point, residual),
            Shape::MayBeFlat | Shape::StrictMinimum => None,
        }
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
        let chain =
            self.implied.find_missed(functions, point, &mut self.beside, residual).map(Witness::Chain);
        let witness = chain.or_else(|| self.search_gains(functions, point, residual, is_isolated));
        let equality = lifted::curved_equality(functions, point).or_else(|| {
            (!functions.oracle.affine_rows).then(|| curved_equality(functions, &point.values))?
        });
        equality.map(Witness::NotConvex).or(witness)
    }
}
