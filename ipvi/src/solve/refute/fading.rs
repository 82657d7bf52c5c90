//! A set of solutions that is one only to rounding.
//!
//! A fitted peak that has shrunk to a spike on one datum, or left the data, is flat to every digit. So is a true set of
//! minima, as that of (xy − 1)². But a true set can be followed back toward the start until it leads no nearer, or
//! ends in an edge to which Newton's method converges. Where forces have only faded, they return on the way, and
//! Newton's steps follow them out again without getting any shorter.

use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::solve::refine::{Move, Refiner, admit};
use crate::verdict::{Adversary, Judge, Reason, Residual, Witness, least_damping, rounding};

/// Each look at the objective's slope is this share as far from the start as the last.
const LOOKOUT: f64 = 0.25;
/// The shares of the remaining way that a stride may take. A set that curves needs the shorter ones.
const STRIDES: [f64; 3] = [0.5, 0.125, 0.031_25];
const MOST_STRIDES: usize = 60;
/// The set leads no nearer once it holds less than this share of each variable's way.
const NEGLIGIBLE_WAY: f64 = 0.05;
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
}

/// A variable along which the solutions at `point` end in forces that fade, if there is one.
pub(super) fn find<T: Field>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
    residual: &Residual<T>,
) -> Option<usize> {
    let tolerance = residual.tolerance;
    let (variables, mut walk) = (point.map.len(), Walk { tolerance, ..Walk::default() });
    let start: Vec<T> = functions.layout.start.iter().map(|start| start.unwrap_or(T::zero())).collect();
    let start = functions.blank_sample(&start, &[]);
    (!is_convex_between(functions, &start, point, residual)).then_some(())?;
    let (mut here, mut culprit) = (point.clone(), 0);
    for _ in 0..MOST_STRIDES {
        walk.judge.measure(functions, &here, tolerance).then_some(())?;
        let (way, lengths) = walk.judge.show(functions, |functions, point, residual, _| {
            let way = walk.refiner.way_back(functions, point, residual, least_damping::<T>());
            (way[..variables].to_vec(), residual.units.lengths[..variables].to_vec())
        });
        let whole = |item: usize| (start.values[item] - here.values[item]).wide();
        let length = |step: &dyn Fn(usize) -> f64| {
            (0..variables).map(|item| (step(item) / lengths[item].wide()).powi(2)).sum::<f64>().sqrt()
        };
        if !(length(&|item| way[item]) > NEGLIGIBLE_WAY * length(&whole).max(T::TOLERANCE)) {
            return None;
        }
        let size = |item: usize| (way[item] / lengths[item].wide()).abs();
        culprit = (0..variables).max_by(|&a, &b| size(a).total_cmp(&size(b)))?;
        let reached = STRIDES.iter().find_map(|&share| {
            let (aim, stride) = (between(&here, |item| share * way[item]), share * length(&|item| way[item]));
            let found = walk.converge(functions, aim.clone(), &length)?;
            let from =
                |other: &Sample<T>| length(&|item| (found.values[item] - other.values[item]).wide()) / stride;
            let (from_aim, from_here) = (from(&aim), from(&here));
            (from_aim <= 1.0 + NEGLIGIBLE_WAY).then_some((found, from_here))
        });
        match reached {
            Some((_, progress)) if progress <= NEGLIGIBLE_WAY => return None,
            Some((found, _)) => here = found,
            None => break,
        }
    }
    Some(culprit)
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
        let mut at = between(start, |item| share * way(item));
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

/// `point` with its variables moved by a `step`.
fn between<T: Field>(point: &Sample<T>, step: impl Fn(usize) -> f64) -> Sample<T> {
    let mut moved = point.clone();
    (0..point.map.len()).for_each(|item| moved.values[item] += T::of(step(item)));
    moved.mark_moved();
    moved
}

impl<T: Field> Walk<T> {
    /// The solution to which Newton's steps from `point` converge, if they do.
    fn converge(
        &mut self,
        functions: &mut Functions<'_, T>,
        mut point: Sample<T>,
        length: &impl Fn(&dyn Fn(usize) -> f64) -> f64,
    ) -> Option<Sample<T>> {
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
            let length = length(&|item| (point.values[item] - self.judge.point().values[item]).wide());
            if std::env::var_os("TRACE").is_some() {
                eprintln!("      walk {} {length:.1e} {:?}", kind as u8, &point.values);
            }
            (kind, last) = match kind {
                _ if length <= CONTRACTION * last => (kind, length),
                Move::Damped => (Move::Full, f64::INFINITY),
                _ => return None,
            };
        }
        None
    }
}
