//! Likely causes of a stall, for which there is evidence but no proof that they are to blame.

use crate::curvature::{
    NAMED_SHARE, Search, Splitter, bends_down, concave_constraint, curved_equality, not_convex,
};
use crate::linalg::has_pivots_above;
use crate::problem::NO_OWNER;
use crate::problem::functions::Functions;
use crate::problem::matrix::Matrix;
use crate::problem::names::listed;
use crate::problem::oracle::Sample;
use crate::solve::scaling::length;
use crate::vector::{add_scaled, dot, scatter_value, zeros};
use crate::{Error, ErrorKind, Real};

/// A kink is looked for within these shares of the variables' lengths.
const KINK_DISTANCES: [f64; 4] = [1e-9, 1e-7, 1e-5, 1e-3];

/// Φ is compared at these shares of the variables' sizes to either side.
const SECANTS: [f64; 4] = [1e-6, 1e-4, 1e-2, 0.5];

/// A point that may be running off is followed to these multiples of its distance from the start.
const FARTHER: [f64; 3] = [2.0, 8.0, 64.0];

/// Up to this many variables, H is factored to tell.
const SMALL: usize = 12;

/// A first look at whether the interior methods can be relied on.
#[derive(Default)]
pub(in crate::solve) struct Monotonicity<T> {
    search: Search<T>,
    margins: Vec<T>,
}

impl<T: Real> Monotonicity<T> {
    pub fn reserve(&mut self, variables: usize) {
        self.search.reserve(variables);
        self.margins.reserve(variables.min(SMALL).pow(2));
    }

    /// Whether the problem's form, or H as last found, speaks against it. A program is taken to be convex.
    pub fn is_doubtful(&mut self, functions: &Functions<'_, T>) -> bool {
        let (layout, limits, hessian) =
            (functions.layout, &functions.bounds.limits, &functions.oracle.hessian);
        if layout.is_nonconvex() || !layout.unpaired.is_empty() {
            return true;
        }
        let is_plain = functions.oracle.is_gradient
            || functions.oracle.affine && !functions.bounds.has_constraints() && has_dominant_rows(hessian)
            || if hessian.rows() <= SMALL { self.is_definite(hessian) } else { self.is_dominant(hessian) };
        !is_plain && self.search.finds(hessian, |item| limits[item].0 < limits[item].1)
    }

    /// Whether H + Hᵀ has positive pivots.
    fn is_definite(&mut self, hessian: &Matrix<T>) -> bool {
        let order = hessian.rows();
        if hessian.pattern.links > 0 {
            return false;
        }
        zeros([&mut self.margins], order * order);
        let sums = &mut self.margins[..];
        hessian.for_each_entry(|row, column, value| {
            sums[row * order + column] += value;
            sums[column * order + row] += value;
        });
        has_pivots_above(sums, order, 0.0)
    }

    /// Whether the diagonal of H + Hᵀ outweighs the rest of each row, which is far cheaper than a search.
    fn is_dominant(&mut self, hessian: &Matrix<T>) -> bool {
        find_margins(hessian, 1.0 + T::TOLERANCE, &mut self.margins)
            && self.margins.iter().all(|&margin| margin >= T::zero())
    }
}

/// By row of H + Hᵀ: this `share` of its diagonal, less the rest. False if H has links.
fn find_margins<T: Real>(hessian: &Matrix<T>, share: f64, margins: &mut Vec<T>) -> bool {
    if hessian.pattern.links > 0 {
        return false;
    }
    zeros([margins], hessian.rows());
    for row in 0..hessian.rows() {
        for (column, value) in hessian.entries(row) {
            let term = if column == row { value * T::of(share) } else { -value.abs() };
            margins[row] += term;
            margins[column] += term;
        }
    }
    true
}

/// If an affine map is, any feasible problem has a solution, and no ray need be looked for. False says nothing.
pub(super) fn is_strongly_monotone<T: Real>(hessian: &Matrix<T>) -> bool {
    let mut margins = Vec::new();
    find_margins(hessian, 1.0 - T::TOLERANCE, &mut margins)
        && margins.iter().all(|&margin| margin > T::zero())
}

/// Such a matrix, which a grid gives, need not be monotone. But within bounds the central path still exists (Kojima,
/// Megiddo, Noma and Yoshise, 1991).
fn has_dominant_rows<T: Real>(hessian: &Matrix<T>) -> bool {
    let margin = |row: usize| {
        let share = |(column, value): (usize, T)| {
            if column == row { value * T::of(1.0 + T::TOLERANCE) } else { -value.abs() }
        };
        hessian.entries(row).map(share).fold(T::zero(), |sum, share| sum + share)
    };
    hessian.pattern.links == 0 && (0..hessian.rows()).all(|row| margin(row) >= T::zero())
}

/// The error for a map that is not monotone, or a constraint that is not convex, at one of the `points`.
pub(in crate::solve) fn find_wrong_curvature<T: Real>(
    functions: &mut Functions<'_, T>,
    points: &[&Sample<T>],
) -> Option<Error> {
    let (bounds, mut search) = (functions.bounds, Search::default());
    points.iter().find_map(|point| {
        let (z, reached) = (&point.values[..bounds.variables], &point.multipliers[bounds.variables..]);
        let layout = functions.layout;
        let may_move = |item: usize| bounds.limits[item].0 < bounds.limits[item].1 && !layout.is_helper(item);
        if let Some(error) = curved_equality(functions, z) {
            return Some(error);
        }
        if functions.linearize_at(z, &[]).is_some()
            && search.finds(&functions.oracle.hessian, may_move)
            && (functions.oracle.affine || falls_along(functions, z, &search.direction))
        {
            return Some(search.not_monotone(functions.layout));
        }
        let side =
            |(&(lower, upper), &multiplier): (&(T, T), &T)| match (lower.is_finite(), upper.is_finite()) {
                (true, true) => multiplier.signum(),
                (lower, upper) => T::of(f64::from(i8::from(upper) - i8::from(lower))),
            };
        let sides: Vec<T> = bounds.limits[bounds.variables..].iter().zip(reached).map(side).collect();
        let row = [&sides[..], reached].into_iter().find_map(|multipliers| {
            concave_constraint(functions, z, multipliers)
                .filter(|&row| bends_down(functions, z, row, multipliers[row]))
        })?;
        Some(not_convex(functions, row))
    })
}

/// The same, as far as it may be a mistake. Correct economies, games and contact problems are not monotone. But their
/// payoffs are concave, and their rows do not fall with their own variables wherever one looks.
pub(in crate::solve) fn find_wrong_sign<T: Real>(
    functions: &mut Functions<'_, T>,
    points: &[&Sample<T>],
) -> Option<Error> {
    let error = find_wrong_curvature(functions, points)?;
    if error.kind() != ErrorKind::NotMonotone || functions.oracle.is_gradient {
        return Some(error);
    }
    let (layout, bounds, mut search, mut own) =
        (functions.layout, functions.bounds, Search::default(), Matrix::default());
    let owner = |item: usize| match layout.owners.get(item) {
        _ if bounds.limits[item].0 == bounds.limits[item].1 || item >= layout.own_variables() => NO_OWNER,
        Some(&owner) if owner != NO_OWNER => owner,
        // Friction may make a row fall.
        _ if bounds.has_cones() => NO_OWNER,
        _ => NO_OWNER - 1 - item as u32,
    };
    let mut owners: Vec<u32> = (0..bounds.variables).map(owner).collect();
    for point in points {
        if functions.linearize_at(&point.values, &[]).is_some() {
            let mut diagonal = vec![T::zero(); bounds.variables];
            Splitter::default().diagonal_blocks(&functions.oracle.hessian, &owners, &mut own);
            own.add_diagonal(&mut diagonal);
            for (item, owner) in owners.iter_mut().enumerate() {
                let is_chosen = layout.owners.get(item).is_some_and(|&owner| owner != NO_OWNER);
                *owner = if is_chosen || diagonal[item] < T::zero() { *owner } else { NO_OWNER };
            }
        }
    }
    points.iter().find_map(|point| {
        functions.linearize_at(&point.values, &[])?;
        Splitter::default().diagonal_blocks(&functions.oracle.hessian, &owners, &mut own);
        search.finds(&own, |item| owners[item] != NO_OWNER).then(|| search.not_monotone(layout))
    })
}

/// Whether the values of Φ bear out a negative curvature, which may be all rounding where Φ is flat.
fn falls_along<T: Real>(functions: &mut Functions<'_, T>, z: &[T], direction: &[T]) -> bool {
    let longest = direction
        .iter()
        .zip(z)
        .fold(T::zero(), |most, (step, at)| most.max(step.abs() / (length(*at) + at.abs())));
    SECANTS.iter().any(|&share| {
        let [Some(behind), Some(ahead)] = [-share, share].map(|side| {
            let mut end = functions.blank_sample(z, &[]);
            add_scaled(&mut end.values[..z.len()], T::of(side) / longest, direction);
            functions.bounds.clamp(&mut end.values);
            functions.call(&mut end).then_some(end)
        }) else {
            return false;
        };
        let work = (0..z.len()).map(|item| {
            let (step, [from, to]) =
                (ahead.values[item] - behind.values[item], [behind.map[item], ahead.map[item]]);
            (step * (to - from)).wide() + T::TOLERANCE * (step.abs() * (from.abs() + to.abs())).wide()
        });
        work.sum::<f64>() < 0.0
    })
}

/// The error for an objective that still falls far beyond `best`, as that of a logistic fit to separable data does.
pub(in crate::solve) fn find_runaway<T: Real>(
    functions: &mut Functions<'_, T>,
    start: &Sample<T>,
    best: &Sample<T>,
) -> Option<Error> {
    let bounds = functions.bounds;
    let way: Vec<T> = (0..bounds.variables).map(|item| best.values[item] - start.values[item]).collect();
    let is_open = |(&step, &(lower, upper)): (&T, &(T, T))| {
        step != T::zero() && !if step > T::zero() { upper } else { lower }.is_finite()
    };
    let falls_on = functions.oracle.has_objective
        && way.iter().zip(&bounds.limits).any(is_open)
        && FARTHER.iter().all(|&multiple| {
            let mut far = start.clone();
            add_scaled(&mut far.values[..way.len()], T::of(multiple), &way);
            functions.call(&mut far)
                && bounds
                    .limits
                    .iter()
                    .zip(&far.values)
                    .all(|(limits, value)| (limits.0..=limits.1).contains(value))
                && dot(&far.map[..way.len()], &way) <= T::zero()
        });
    let culprits =
        functions.layout.heaviest(way.iter().map(|step| step.wide().abs()).enumerate(), NAMED_SHARE);
    let message = format!(
        "the objective does not get worse far beyond this point, along {}, so it may have no optimum, or one that is not attained",
        listed(&culprits)
    );
    (falls_on && !bounds.has_cones() && !culprits.is_empty())
        .then(|| Error::blaming(ErrorKind::Stalled, message, culprits))
}

/// The error for iterates that have come to rest on a kink, if the problem knows its terms.
pub(in crate::solve) fn find_kink<T: Real>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
) -> Option<Error> {
    let z = &point.values[..functions.bounds.variables];
    functions.oracle.forget_latest();
    let place = KINK_DISTANCES.iter().find_map(|&share| {
        let share = T::of(share * (T::TOLERANCE / KINK_DISTANCES[0]).powf(0.25));
        let moved = |(item, &value): (usize, &T)| {
            value
                + scatter_value::<T>(item) * (share * length(value) + T::of(1e2 * T::ROUNDING) * value.abs())
        };
        let beside = functions.blank_sample(&z.iter().enumerate().map(moved).collect::<Vec<_>>(), &[]);
        functions.problem.__terms()?.kink(z, &beside.values[..z.len()])
    })?;
    let culprits: Vec<String> = place.variables.iter().map(|&item| functions.layout.label(item)).collect();
    let advice = if ["abs", "max", "min", "hypot", "norm"].contains(&place.function) {
        "It is rewritten only in a convex objective, payoff or constraint. Check that there is a solution"
    } else {
        "A solution on a kink cannot be confirmed unless the kink is rewritten. Write it with `abs`, `max`, `min`, \
         `hypot` or `norm` of affine arguments"
    };
    let message = format!(
        "the iterates have come to a kink of {place}, which depends on {}. {advice}, or smooth it, as in sqrt(e^2 + 1e-12)",
        listed(&culprits)
    );
    Some(Error::blaming(ErrorKind::Stalled, message, culprits))
}
