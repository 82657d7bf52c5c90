//! A minimum that is one only because its forces have faded.
//!
//! A fitted peak that has shrunk to a spike on one datum, or left the data, is flat to every digit, and no point beside it
//! is better. So where an objective is flat in a direction that matters elsewhere, a better point counts however far it is.
//! A pattern search (Hooke and Jeeves) looks for one from the start.

use super::curvature::Shape;
use crate::active_set::Units;
use crate::linalg::budget;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::problem::terms::Details;
use crate::real::Field;
use crate::solve::refine::Refiner;
use crate::vector::{scatter_value, sort_heaviest_first};
use crate::verdict::{Residual, least_damping, rounding};

/// An objective is flat where it changes by less than its rounding to this power.
const FLAT_POWER: f64 = 2.0 / 3.0;
/// There is a flat direction if it holds this share of some variable's part in a direction that follows no pattern.
const FLAT_SHARE: f64 = 1e-3;
/// The search passes this often over that many variables, those with the steepest slopes.
const SWEEPS: usize = 30;
const COORDINATES: usize = 6;
/// The steepest variable alone may lead onto a plateau. So the search is run this often, each time beginning with another.
const SEARCHES: usize = 3;
/// Each move that it tries is this many times as long as the last, up to that many times the variable or its way.
const STRIDE: f64 = 3.0;
const FARTHEST: f64 = 10.0;
/// Two changes in the objective are the same if they agree to this share.
const SAME_CHANGE: f64 = 0.1;

/// A variable along which the objective is flat at `point`, and a better point, if both are found. `start` is overwritten.
pub(super) fn find<T: Field>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    start: &mut Sample<T>,
    residual: &mut Residual<T>,
    shape: Shape,
) -> Option<(usize, Sample<T>)> {
    let may_be_flat = shape == Shape::MayBeFlat;
    let variables = point.map.len();
    (functions.oracle.is_gradient && functions.layout.cones.is_empty()).then_some(())?;
    start.copy_from(point);
    (0..variables).for_each(|item| start.values[item] = functions.given_start(item));
    (may_be_flat || has_faded(functions, point, start, residual, shape)).then_some(())?;
    let at_start = objective(functions, start).filter(|_| is_feasible(functions, start))?;
    let level = objective(functions, &mut point.clone())?;
    let flatness = T::ROUNDING.powf(FLAT_POWER) * if level == 0.0 { at_start } else { level }.abs();
    residual.find_units(functions);
    let rise = (at_start - level).abs();
    let mut curvatures = [(); 2].map(|()| vec![T::zero(); variables]);
    for (at, curvatures) in [&mut start.clone(), &mut point.clone()].into_iter().zip(&mut curvatures) {
        functions.linearize(at);
        functions.oracle.hessian.add_diagonal(curvatures);
    }
    // The point's own units lengthen a variable until its curvature counts, however much that has faded.
    let length = |item: usize| {
        let has_faded = curvatures[1][item].abs() < T::of(FLAT_SHARE) * curvatures[0][item].abs();
        Some(extent(point, start, item))
            .filter(|extent| has_faded && extent.is_normal())
            .unwrap_or(residual.units.lengths[item])
    };
    let units =
        Units { lengths: (0..variables).map(length).collect(), reaches: Vec::new(), root_work: T::one() };
    let damping = if may_be_flat { T::ROUNDING.sqrt() } else { least_damping::<T>() };
    let (culprit, flat) = find_flat(functions, (point, residual), &units, (flatness, damping))?;

    // A variable that nothing uses, or a sum whose parts do not matter, is as flat at the start.
    let mut aside = start.clone();
    aside.values.iter_mut().zip(flat).for_each(|(value, step)| *value += T::of(step));
    let noise: f64 = start
        .values
        .iter()
        .zip(&start.map)
        .map(|(&value, &slope)| rounding(value * slope).wide().abs())
        .sum();
    let is_level = |value: f64| (value - at_start).abs() <= T::ROUNDING.sqrt() * rise + flatness + noise;
    if rise > flatness && objective(functions, &mut aside).is_some_and(is_level) {
        return None;
    }
    let goal = (level, flatness + rounding(T::one()).wide() * rise);
    let search = || Search { here: start.clone(), best: at_start, sense: 0.0 };
    let lengths: Vec<T> = (0..variables)
        .map(|item| {
            Some(extent(point, start, item))
                .filter(|extent| extent.is_normal())
                .unwrap_or(units.lengths[item])
        })
        .collect();
    let better =
        (0..SEARCHES.min(variables)).find_map(|first| search().beats(functions, &lengths, first, goal))?;
    Some((culprit, better))
}

/// The size of a variable, or of its way from the start if that is more.
fn extent<T: Field>(point: &Sample<T>, start: &Sample<T>, item: usize) -> T {
    (start.values[item] - point.values[item]).abs().max(point.values[item].abs())
}

/// Whether some free variable's curvature is next to nothing over its extent: beside the others', or the scalar's range.
fn has_faded<T: Field>(
    functions: &Functions<'_, T>,
    point: &Sample<T>,
    start: &mut Sample<T>,
    residual: &Residual<T>,
    shape: Shape,
) -> bool {
    let hessian = &functions.oracle.hessian;
    start.map.fill(T::zero());
    hessian.add_diagonal(&mut start.map);
    let energy = |item: usize| start.map[item].abs().wide() * extent(point, start, item).wide().powi(2);
    let most = (0..point.map.len()).map(energy).fold(0.0, f64::max);
    let mut free = (0..point.map.len())
        .filter(|&item| extent(point, start, item) > T::zero() && !hessian.pattern.row(item).is_empty());
    free.any(|item| {
        let is_tiny = start.map[item].abs() < T::min_positive_value().sqrt();
        // A strict minimum holds a variable without any curvature by its constraints.
        start.map[item] != T::zero()
            && (is_tiny || shape != Shape::Isolated && energy(item) < T::ROUNDING.powf(FLAT_POWER) * most)
            && !residual.is_pressed(point, item)
    })
}

/// A step, as long as the `units`, whose curvature changes the objective by less than `flatness` or is below
/// the `damping`; and its main variable.
fn find_flat<T: Field>(
    functions: &Functions<'_, T>,
    at: (&Sample<T>, &Residual<T>),
    units: &Units<T>,
    (flatness, damping): (f64, f64),
) -> Option<(usize, Vec<f64>)> {
    let unit = |item: usize| units.lengths[item].wide();
    let springs: Vec<f64> = (0..at.0.map.len()).map(|item| flatness / unit(item) / unit(item)).collect();
    let way = |item: usize| unit(item) * scatter_value::<f64>(item);
    let flat =
        Refiner::default().stay_among_solutions(functions, at, units, way, (damping, &springs)).to_vec();
    let share = |item: usize| (flat[item] / unit(item)).abs();
    let main = (0..flat.len()).max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
    (share(main) >= FLAT_SHARE || share(main).is_nan()).then_some((main, flat))
}

/// The objective or the only payoff, as it is written. `None` outside the domain.
fn objective<T: Field>(functions: &mut Functions<'_, T>, point: &mut Sample<T>) -> Option<f64> {
    functions.bounds.clamp(&mut point.values);
    functions.call(point).then_some(())?;
    functions.problem.objective(&point.values[..point.map.len()]).map(T::wide).or_else(|| {
        let mut details = Details::default();
        functions.problem.__terms()?.details(&mut details);
        details.values.last().copied()
    })
}

fn is_feasible<T: Field>(functions: &Functions<'_, T>, point: &Sample<T>) -> bool {
    let bounds = functions.bounds;
    (bounds.variables..bounds.items()).all(|item| bounds.violation(&point.values, item) == T::zero())
}

struct Search<T> {
    here: Sample<T>,
    best: f64,
    /// 1 if the objective is minimized and −1 if it is maximized, once a move has shown that.
    sense: f64,
}

impl<T: Field> Search<T> {
    /// A feasible point that is better than `level` by more than the `doubt`, if it finds one.
    fn beats(
        mut self,
        functions: &mut Functions<'_, T>,
        units: &[T],
        first: usize,
        (level, doubt): (f64, f64),
    ) -> Option<Sample<T>> {
        for _ in 0..SWEEPS {
            let last = self.best;
            let slopes =
                self.here.map.iter().zip(units).map(|(slope, unit)| slope.wide().abs() * unit.wide());
            let (mut steepest, before): (Vec<_>, _) = (slopes.enumerate().collect(), self.here.clone());
            sort_heaviest_first(&mut steepest);
            steepest.truncate(COORDINATES);
            let count = steepest.len();
            steepest.rotate_left(first % count);
            for &(item, _) in &steepest {
                let (value, unit) = (self.here.values[item].wide().abs(), units[item].wide());
                let least = T::LEEWAY * T::ROUNDING * if value == 0.0 { unit } else { value };
                self.scan(functions, &[(item, least)], FARTHEST * unit.max(value) / least);
            }
            let moves = steepest
                .iter()
                .map(|&(item, _)| (item, (self.here.values[item] - before.values[item]).wide() / FARTHEST));
            let pattern: Vec<_> = moves.filter(|step| step.1 != 0.0).collect();
            self.scan(functions, &pattern, FARTHEST.powi(3));
            let is_hopeless = (self.best - level).abs() >= SWEEPS.pow(2) as f64 * (last - self.best).abs();
            if self.sense * (level - self.best) > doubt || is_hopeless || budget::is_spent() {
                break;
            }
        }
        (self.sense * (level - self.best) > doubt).then_some(self.here)
    }

    /// Moves to the best of the points at ever greater multiples of a `step` on either side, up to the `most`.
    fn scan(&mut self, functions: &mut Functions<'_, T>, step: &[(usize, f64)], most: f64) {
        let (from, level, mut trial) = (self.here.clone(), self.best, self.here.clone());
        let multiples = std::iter::successors(Some(1.0), |multiple| Some(STRIDE * multiple));
        for multiple in multiples
            .take_while(|&multiple| multiple < most.min(f64::MAX))
            .flat_map(|multiple| [multiple, -multiple])
        {
            step.iter()
                .for_each(|&(item, step)| trial.values[item] = from.values[item] + T::of(multiple * step));
            let Some(found) = objective(functions, &mut trial) else { continue };
            // The first change that Φ accounts for tells which way is better.
            let work = |&(item, _): &(usize, f64)| {
                ((trial.values[item] - from.values[item]) * (trial.map[item] + from.map[item])).wide()
            };
            let ratio = 2.0 * (found - level) / step.iter().map(work).sum::<f64>();
            if self.sense == 0.0 && (ratio.abs() - 1.0).abs() < SAME_CHANGE {
                self.sense = ratio.signum();
            }
            if self.sense * (self.best - found) > 0.0 && is_feasible(functions, &trial) {
                self.best = found;
                self.here.copy_from(&trial);
            }
        }
    }
}
