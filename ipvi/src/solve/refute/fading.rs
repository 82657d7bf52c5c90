//! A set of solutions that is one only to rounding.
//!
//! A fitted peak that has shrunk to a spike on one datum, or left the data, is flat to every digit. So is a true set of
//! minima, as that of (xy − 1)². But a true set can be followed back toward the start until it leads no nearer, or
//! ends in an edge to which Newton's method converges. Where forces have only faded, they return on the way, and
//! Newton's steps follow them out again without getting any shorter, or lead down to a better point.

use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::problem::terms::Details;
use crate::real::Field;
use crate::solve::refine::{Move, Refiner, admit};
use crate::verdict::{Adversary, Judge, Reason, Residual, Witness, least_damping, rounding};

/// Each look at the objective's slope is this share as far from the start as the last.
const LOOKOUT: f64 = 0.25;
/// The shares of the remaining way that a stride may take. A set that curves needs the shorter ones.
const STRIDES: [f64; 4] = [0.875, 0.25, 0.0625, 0.015_625];
const MOST_STRIDES: usize = 60;
/// A share of a way, or of a stride, that counts as none.
const NEGLIGIBLE: f64 = 0.05;
/// Newton's steps converge if each is at most this share of the last. A root of multiplicity m gives 1 − 1/m.
const CONTRACTION: f64 = 0.9;
const MOST_STEPS: usize = 40;

/// The points on the way need only meet the conditions of first order.
struct Nobody;

impl<T> Adversary<T> for Nobody {
    fn search(
        &mut self,
        _: &mut Functions<'_, T>,
        _: &mut Sample<T>,
        _: &mut Residual<T>,
        _: bool,
    ) -> Option<Witness> {
        None
    }
}

#[derive(Default)]
struct Walk<T> {
    judge: Judge<T>,
    refiner: Refiner<T>,
    tolerance: f64,
    /// By variable: what its moves are measured against.
    units: Vec<f64>,
    /// The objective where the walk began, and its rounding.
    level: (f64, f64),
}

/// A variable along which the solutions at `point` end in forces that fade, if there is one. A convex objective has none.
pub(super) fn find<T: Field>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    residual: &Residual<T>,
) -> Option<usize> {
    let start: Vec<T> = functions.layout.start.iter().map(|start| start.unwrap_or(T::zero())).collect();
    let start = functions.blank_sample(&start, &[]);
    if std::env::var_os("TRACE").is_some() {
        eprintln!(
            "      fading convex {} obj {:?}",
            is_convex_between(functions, &start, point, residual),
            objective(functions, point)
        );
    }
    (!is_convex_between(functions, &start, point, residual)).then_some(())?;
    let objective = objective(functions, point)?;
    let work: f64 = residual.magnitudes.iter().zip(&residual.terms).map(|(a, b)| a.wide() * b.wide()).sum();
    let level = (objective, rounding(T::one()).wide() * (T::LEEWAY * objective.abs() + work));
    Walk { tolerance: residual.tolerance, level, ..Walk::default() }.run(functions, &start, point)
}

/// The objective or the only payoff.
fn objective<T: Field>(functions: &mut Functions<'_, T>, point: &Sample<T>) -> Option<f64> {
    functions.call(&mut point.clone());
    functions.problem.objective(&point.values[..point.map.len()]).map(T::wide).or_else(|| {
        let mut details = Details::default();
        functions.problem.__terms()?.details(&mut details);
        details.values.last().copied()
    })
}

/// Whether the objective falls ever more gently on the way from `start` to `point`, as a convex one does.
fn is_convex_between<T: Field>(
    functions: &mut Functions<'_, T>,
    start: &Sample<T>,
    point: &Sample<T>,
    residual: &Residual<T>,
) -> bool {
    let way = |item: usize| (point.values[item] - start.values[item]).wide();
    let slope = |at: &Sample<T>| {
        (0..point.map.len()).fold((0.0, 0.0), |(slope, doubt), item| {
            let terms = at.map[item].abs() + residual.spans[item];
            (slope + way(item) * at.map[item].wide(), doubt + way(item).abs() * rounding(terms).wide())
        })
    };
    let (mut share, (mut last, mut last_doubt)) = (1.0 - LOOKOUT, slope(point));
    loop {
        let mut at = moved(start, |item| share * way(item));
        let has_arrived = |item: usize| {
            at.values[item] == start.values[item] || start.values[item] == T::zero() && share < T::ROUNDING
        };
        if (0..point.map.len()).all(has_arrived) || !functions.call(&mut at) {
            return true;
        }
        let (slope, doubt) = slope(&at);
        if slope - doubt > last + last_doubt {
            return false;
        }
        (share, last, last_doubt) = (share * LOOKOUT, slope, doubt);
    }
}

fn moved<T: Field>(point: &Sample<T>, step: impl Fn(usize) -> f64) -> Sample<T> {
    let mut moved = point.clone();
    (0..point.map.len()).for_each(|item| moved.values[item] += T::of(step(item)));
    moved.mark_moved();
    moved
}

impl<T: Field> Walk<T> {
    fn run(
        &mut self,
        functions: &mut Functions<'_, T>,
        start: &Sample<T>,
        point: &Sample<T>,
    ) -> Option<usize> {
        let (variables, mut here, mut culprit) = (point.map.len(), point.clone(), 0);
        for _ in 0..MOST_STRIDES {
            self.judge.measure(functions, &here, self.tolerance).then_some(())?;
            let way = self.judge.show(functions, |functions, here, residual, _| {
                // The way that is left, but no less than the whole of it or than the start, so that the walk ends.
                let unit = |item: usize| {
                    let [left, whole] = [here, point].map(|at| (at.values[item] - start.values[item]).abs());
                    let least = if start.values[item] == T::zero() {
                        whole
                    } else {
                        whole.min(start.values[item].abs())
                    };
                    Some(left.max(least))
                        .filter(|unit| unit.is_normal())
                        .unwrap_or(residual.units.lengths[item])
                        .wide()
                };
                self.units = (0..variables).map(unit).collect();
                self.refiner.way_back(functions, here, residual, least_damping::<T>())[..variables].to_vec()
            });
            if std::env::var_os("TRACE").is_some() {
                eprintln!("      way {way:?} units {:?}", self.units);
            }
            let share = |item: usize| (way[item] / self.units[item]).abs();
            culprit = (0..variables).max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
            (share(culprit) > NEGLIGIBLE).then_some(())?;
            let reached = STRIDES.iter().find_map(|&share| {
                let aim = moved(&here, |item| share * way[item]);
                let (stride, found) = (self.distance(&aim, &here), self.converge(functions, aim.clone())?);
                let is_level = (objective(functions, &found)? - self.level.0).abs() <= self.level.1;
                let progress = self.distance(&found, &here) / stride;
                (is_level && self.distance(&found, &aim) <= (1.0 + NEGLIGIBLE) * stride)
                    .then_some((found, progress))
            });
            if std::env::var_os("TRACE").is_some() {
                eprintln!(
                    "      walk way {way:?} reached {:?}",
                    reached.as_ref().map(|r| (&r.0.values, r.1))
                );
            }
            match reached {
                Some((_, progress)) if progress <= NEGLIGIBLE => return None,
                Some((found, _)) => here = found,
                None => break,
            }
        }
        Some(culprit)
    }

    fn distance(&self, from: &Sample<T>, to: &Sample<T>) -> f64 {
        let moves = self.units.iter().zip(&from.values).zip(&to.values);
        moves.map(|((unit, &from), &to)| ((to - from).wide() / unit).powi(2)).sum::<f64>().sqrt()
    }

    /// The solution to which Newton's steps from `point` converge, if they do.
    fn converge(&mut self, functions: &mut Functions<'_, T>, mut point: Sample<T>) -> Option<Sample<T>> {
        self.refiner.begin(point.map.len());
        let (mut kind, mut last) = (Move::Damped, f64::INFINITY);
        for _ in 0..MOST_STEPS {
            admit(functions.bounds, &mut point);
            match self.judge.judge(functions, &point, self.tolerance, &mut Nobody) {
                Ok(_) | Err(Reason::Drift(_)) => return Some(point),
                Err(Reason::OutsideDomain | Reason::Interrupted) => return None,
                Err(_) => {}
            }
            self.refiner.advance(functions, &mut self.judge, kind, &mut point);
            let length = self.distance(self.judge.point(), &point);
            (kind, last) = match kind {
                _ if length <= CONTRACTION * last => (kind, length),
                Move::Damped => (Move::Full, f64::INFINITY),
                _ => return None,
            };
        }
        None
    }
}
