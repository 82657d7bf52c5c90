//! The condition of second order: no player, and no objective, curves down where it is free to move.

use super::projection::Projection;
use crate::active_set::{ActiveSystem, Units};
use crate::curvature::Splitter;
use crate::curvature::{Search, by_lengths};
use crate::problem::NO_OWNER;
use crate::problem::functions::Functions;
use crate::problem::matrix::{Blocks, Matrix, absolute_sum};
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{assign, larger, reset, zeros};
use crate::verdict::{Residual, Witness, gains_nearby, rounding};

/// This many variables or owners without any curvature are tried, since each costs evaluations.
pub(super) const FLAT_TRIALS: usize = 32;

/// How the owners' objectives curve at a point.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    /// Firmly up, whatever the constraints.
    Isolated,
    /// Up in every direction that is open, and every free variable has an owner.
    StrictMinimum,
    MayBeFlat,
    /// Along the search's direction.
    CurvesDown,
}

#[derive(Default)]
pub(super) struct SecondOrder<T> {
    pub search: Search<T>,
    /// Each variable's owner, or [`NO_OWNER`] if it has none or is held by a bound.
    owners: Vec<u32>,
    /// Each owner's block of H, and its parts of the constraints that press.
    own: Matrix<T>,
    rows: Matrix<T>,
    splitter: Splitter<T>,
    inertia: ActiveSystem,
    /// By variable: how much the constraints that press depend on it. By constraint: whether it presses.
    ties: Vec<T>,
}

/// Each variable's owner. A hand-written problem with an objective has one owner. Empty if nobody chooses anything.
pub(super) fn find_owners<T: Field>(functions: &Functions<'_, T>, owners: &mut Vec<u32>) {
    if functions.layout.owners.is_empty() {
        reset(owners, if functions.oracle.has_objective { functions.bounds.variables } else { 0 }, 0);
    } else {
        assign(owners, &functions.layout.owners);
    }
}

fn is_held<T: Field>(
    functions: &Functions<'_, T>,
    point: &Sample<T>,
    residual: &Residual<T>,
    item: usize,
) -> bool {
    let (lower, upper) = functions.bounds.limits[item];
    lower == upper && functions.bounds.give(item) == T::zero() || residual.is_pressed(point, item)
}

impl<T: Field> SecondOrder<T> {
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        let (Functions { bounds, oracle, .. }, Self { owners, own, rows, splitter, inertia, .. }) =
            (functions, &mut *self);
        find_owners(functions, owners);
        if !owners.is_empty() {
            splitter.reserve(bounds.variables);
            splitter.diagonal_blocks(&oracle.hessian, owners, own);
            rows.clear(bounds.variables);
            splitter.split_links(&oracle.jacobian, owners, rows);
            (0..oracle.jacobian.rows())
                .for_each(|row| splitter.split_row(&oracle.jacobian, owners, row, None, rows));
            inertia.load(Blocks { hessian: own, jacobian: rows }, &[]);
            inertia.is_definite(&Units::<T>::default(), |_| true, 1.0);
        }
        self.search.reserve(bounds.variables);
        zeros([&mut self.ties], bounds.items());
    }

    /// The witness that someone gains along the search's direction.
    pub fn descent(&self, functions: &Functions<'_, T>) -> Witness {
        Witness::Descent(self.search.not_monotone(functions.layout))
    }

    /// The cheapest test that settles it: the diagonal, the inertia, or conjugate gradients.
    pub fn find_shape(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        residual: &mut Residual<T>,
    ) -> Shape {
        find_owners(functions, &mut self.owners);
        let mut has_others = self.owners.is_empty();
        for (item, owner) in self.owners.iter_mut().enumerate() {
            let is_held = is_held(functions, point, residual, item);
            has_others |=
                *owner == NO_OWNER && !is_held && !functions.layout.lifted_variables().contains(&item);
            *owner = if is_held { NO_OWNER } else { *owner };
        }
        let strict = if has_others { Shape::MayBeFlat } else { Shape::StrictMinimum };
        let margin = self.diagonal_margin(&functions.oracle.hessian);
        if margin > 0.0 || margin == 0.0 && functions.oracle.affine {
            return strict;
        }
        self.splitter.diagonal_blocks(&functions.oracle.hessian, &self.owners, &mut self.own);
        self.search.is_thorough = functions.layout.is_nonconvex();
        residual.find_units(functions);
        self.split_pressed_rows(functions, point, residual);
        let owners = &self.owners;
        // An affine problem has no flat places to search, and the search for curvature costs less than a factorization.
        if !functions.oracle.affine {
            self.inertia.load(Blocks { hessian: &self.own, jacobian: &self.rows }, &[]);
            if self.inertia.is_definite(&residual.units, |item| owners[item] != NO_OWNER, T::ROUNDING.sqrt())
            {
                return strict;
            }
        }
        let length =
            |item: usize| if owners[item] == NO_OWNER { T::zero() } else { residual.units.lengths[item] };
        if margin == 0.0 || !self.search.finds_in(&self.own, length) {
            return Shape::MayBeFlat;
        }
        let curves_down = self.search_along_rows(functions)
            && (functions.oracle.affine || self.is_confirmed(functions, point, beside, residual));
        if curves_down { Shape::CurvesDown } else { Shape::MayBeFlat }
    }

    /// The sign of the least excess of a diagonal entry over the rest of its row, in the owners' blocks. Negative says nothing.
    fn diagonal_margin(&mut self, hessian: &Matrix<T>) -> f64 {
        if self.owners.iter().all(|&owner| owner == NO_OWNER) {
            return 1.0;
        } else if hessian.pattern.links > 0 {
            self.splitter.diagonal_blocks(hessian, &self.owners, &mut self.own);
        }
        let hessian = if hessian.pattern.links > 0 { &self.own } else { hessian };
        let mut margin: f64 = if hessian.pattern.links == 0 { 1.0 } else { -1.0 };
        for (row, &owner) in self.owners.iter().enumerate().filter(|row| *row.1 != NO_OWNER) {
            let (mut diagonal, mut others) = (T::zero(), T::zero());
            for (column, value) in hessian.entries(hessian.pattern.links + row) {
                if column == row {
                    diagonal += value;
                } else if self.owners.get(column).is_none_or(|&other| other == owner) {
                    others += value.abs();
                }
            }
            if diagonal < others {
                return -1.0;
            }
            margin = margin.min(f64::from(diagonal - others > rounding(diagonal)));
        }
        margin
    }

    /// Sets `rows` to each owner's part of each constraint that presses.
    fn split_pressed_rows(
        &mut self,
        functions: &Functions<'_, T>,
        point: &Sample<T>,
        residual: &Residual<T>,
    ) {
        let (Self { owners, rows, splitter, .. }, Functions { oracle, layout, bounds, .. }) =
            (self, functions);
        let is_pressing =
            |&item: &usize| bounds.limits[item].0 < T::zero() || !residual.is_active(bounds, point, item);
        let (mut lifted, mut of_lifted) =
            (layout.lifted_variables().filter(is_pressing).peekable(), Splitter::default());
        rows.clear(bounds.variables);
        splitter.split_links(&oracle.jacobian, owners, rows);
        // A lifted constraint's gradient is its multiplier's row of H.
        if lifted.peek().is_some() {
            of_lifted.split_links(&oracle.hessian, owners, rows);
        }
        for item in
            (bounds.variables..bounds.items()).filter(|&item| is_held(functions, point, residual, item))
        {
            splitter.split_row(&oracle.jacobian, owners, item - bounds.variables, None, rows);
        }
        for item in lifted {
            let owner = layout.lifted[item - layout.lifted_variables().start].owner;
            of_lifted.split_row(
                &oracle.hessian,
                owners,
                item,
                Some(owner).filter(|&owner| owner != NO_OWNER),
                rows,
            );
        }
    }

    /// Whether some owner, who curves down somewhere, does so along the `rows`.
    fn search_along_rows(&mut self, functions: &Functions<'_, T>) -> bool {
        let stiffness = self.stiffness(functions);
        if self.rows.rows() == 0 {
            return stiffness.is_none() || self.search.finds_with(&self.own, stiffness.as_ref(), by_lengths);
        }
        let lengths = &self.search.lengths;
        let longest = lengths.iter().fold(T::zero(), |most, &length| larger(most, length));
        let length = |item: usize| match self.owners[item] {
            NO_OWNER => T::zero(),
            _ if lengths[item] > T::zero() => lengths[item],
            _ => longest,
        };
        let mut projection = Projection::new(&self.rows, length, |_| true);
        self.search.finds_with(&self.own, stiffness.as_ref(), |_, vector| projection.apply(vector, &[]))
    }

    /// The rows S with which the boundaries of cones add SᵀS to each owner's block.
    fn stiffness(&mut self, functions: &Functions<'_, T>) -> Option<Matrix<T>> {
        let (bounds, jacobian, mut rows) = (functions.bounds, &functions.oracle.jacobian, Matrix::default());
        rows.clear(bounds.variables);
        self.splitter.split_links(jacobian, &self.owners, &mut rows);
        for (item, give) in bounds.give.iter().enumerate().filter(|row| row.1.is_normal()) {
            let first = rows.values.len();
            self.splitter.split_row(jacobian, &self.owners, item - bounds.variables, None, &mut rows);
            rows.values[first..].iter_mut().for_each(|value| *value /= give.sqrt());
        }
        (rows.rows() > 0).then_some(rows)
    }

    /// A second derivative may be all rounding, as that of √(x²) is. So the owner who gains most along the
    /// direction found moves alone, and the model's values must show the gain.
    fn is_confirmed(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        residual: &Residual<T>,
    ) -> bool {
        let direction = &mut self.search.direction;
        let mut image = vec![T::zero(); direction.len()];
        self.own.multiply(direction, &mut image);
        let mut curvatures = std::collections::BTreeMap::new();
        for ((&owner, &step), &change) in self.owners.iter().zip(&*direction).zip(&image) {
            *curvatures.entry(owner).or_insert(0.0) += (step * change).wide();
        }
        let chosen = curvatures.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map(|owner| owner.0);
        for (step, &owner) in direction.iter_mut().zip(&self.owners) {
            *step = if Some(owner) == chosen { *step } else { T::zero() };
        }
        gains_either_way(functions, point, beside, direction, residual)
    }

    /// −x⁴ has no curvature at 0, but has beside it. Looks at the variables that no constraint ties.
    pub fn is_on_hilltop(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        beside: &mut Sample<T>,
        residual: &mut Residual<T>,
    ) -> bool {
        let (bounds, variables) = (functions.bounds, self.owners.len());
        zeros([&mut self.ties], bounds.items());
        functions.oracle.hessian.add_diagonal(&mut self.ties);
        if !(0..variables).any(|item| self.owners[item] != NO_OWNER && self.ties[item] == T::zero()) {
            return false;
        }
        residual.find_units(functions);
        let (ties, presses) = self.ties.split_at_mut(variables);
        for (item, presses) in (variables..).zip(&mut *presses) {
            *presses = T::of(f64::from(is_held(functions, point, residual, item)));
        }
        ties.iter_mut().for_each(|tie| *tie = tie.abs());
        functions.oracle.jacobian.scatter(presses, ties, absolute_sum);
        self.search.reserve(variables);
        let is_curved = |item: usize| !functions.oracle.hessian.pattern.row(item).is_empty();
        for (item, tie) in ties.iter_mut().enumerate() {
            *tie = if self.owners[item] != NO_OWNER && is_curved(item) { *tie } else { T::one() };
        }
        (0..variables).filter(|&item| ties[item] == T::zero()).take(FLAT_TRIALS).any(|item| {
            self.search.direction.fill(T::zero());
            self.search.direction[item] = T::one();
            gains_either_way(functions, point, beside, &mut self.search.direction, residual)
        })
    }
}

/// Whether the push along `direction`, or against it, grows over a short step that way. It is left pointing that way.
fn gains_either_way<T: Field>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    beside: &mut Sample<T>,
    direction: &mut [T],
    residual: &Residual<T>,
) -> bool {
    let lengths = direction.iter().zip(&residual.units.lengths).map(|(step, &length)| step.abs() / length);
    [lengths.fold(T::zero(), larger).recip(), -T::one()].into_iter().any(|factor| {
        direction.iter_mut().for_each(|step| *step *= factor);
        gains_nearby(functions, point, beside, direction, |_, beside| {
            let (mut work, mut doubt) = (0.0, 0.0);
            for item in 0..point.map.len() {
                let step = (beside.values[item] - point.values[item]).wide();
                work += step * (beside.lagrangian[item] - point.lagrangian[item]).wide();
                doubt += step.abs() * rounding(residual.terms[item] + beside.map[item].abs()).wide();
            }
            Some((work, doubt))
        })
    })
}
