//! The best point so far, as the judge sees it.

use super::monitor::Halt;
use super::presolve::Postsolve;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::dot;
use crate::verdict::{Judge, Solved, Verdict};
use crate::{Error, ErrorKind};

/// The most steps of the judge's own that a point gets.
const REFINEMENTS: usize = 5;
/// The steps of one polish. Beside a pole, each may only double the distance from it.
const POLISHING_STEPS: usize = 10;
/// The most steps back from a solution that has drifted. Each ends at the first bound in its way.
const RETREATS: usize = 8;
/// The steps after each. It may also have moved along a flat minimum, which Newton's method regains only linearly.
const SETTLING_STEPS: usize = 30;

/// The memory of an [`Incumbent`].
#[derive(Default)]
pub(crate) struct Candidates<T> {
    judge: Judge<T>,
    latest: Sample<T>,
    best: Sample<T>,
    spare: Sample<T>,
}

impl<T: Field> Candidates<T> {
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        self.judge.reserve(functions);
    }
}

pub(crate) struct Incumbent<'a, T> {
    memory: &'a mut Candidates<T>,
    /// The user's own bounds, and the way back to them.
    bounds: &'a Bounds<T>,
    postsolve: Option<&'a Postsolve<T>>,
    tolerance: f64,
    /// Of the best point; infinite until there is one.
    residual: f64,
    /// The same with no allowance for rounding, which flatters a point that has run off or lies on a pole.
    rank: f64,
    /// Where the last polish ended, unless a better point has come since.
    polished: Option<Sample<T>>,
    solved: Option<Solved>,
    /// The judge holds the rows of the best point.
    best_is_latest: bool,
    refuted: Option<Refuted<T>>,
}

/// Why the best point is no solution, though it meets the conditions of first order.
pub(crate) struct Refuted<T> {
    pub error: Error,
    /// A direction in which someone gains, if that is the reason.
    pub way_down: Vec<T>,
}

/// The best point at the end of a solve.
pub(crate) struct Final<'a, T> {
    pub point: &'a Sample<T>,
    pub residual: f64,
    pub solved: Option<Solved>,
    /// With the point's rows.
    pub judge: &'a Judge<T>,
}

impl<'a, T: Field> Incumbent<'a, T> {
    pub fn new(memory: &'a mut Candidates<T>, bounds: &'a Bounds<T>, tolerance: f64) -> Self {
        memory.best.prepare(bounds.variables, bounds.items());
        for sample in [&mut memory.latest, &mut memory.spare] {
            sample.resize(bounds.variables, bounds.items());
        }
        Self {
            memory,
            bounds,
            postsolve: None,
            tolerance,
            residual: f64::INFINITY,
            rank: f64::INFINITY,
            polished: None,
            solved: None,
            best_is_latest: false,
            refuted: None,
        }
    }

    /// Says which problem the points offered from now on belong to.
    pub fn set_postsolve(&mut self, postsolve: Option<&'a Postsolve<T>>) {
        self.postsolve = postsolve;
    }

    pub fn is_solved(&self) -> bool {
        self.solved.is_some()
    }

    pub fn residual(&self) -> f64 {
        self.residual
    }

    pub fn best(&self) -> Option<&Sample<T>> {
        self.residual.is_finite().then_some(&self.memory.best)
    }

    pub fn refuted(&self) -> Option<&Refuted<T>> {
        self.refuted.as_ref()
    }

    /// The way down from a best point that has just been refuted.
    pub fn take_way_down(&mut self) -> Option<Vec<T>> {
        self.refuted
            .as_mut()
            .map(|refuted| std::mem::take(&mut refuted.way_down))
            .filter(|way| !way.is_empty())
    }

    /// An item's share of the residual of the point last offered.
    pub fn latest_row(&self, item: usize) -> f64 {
        self.memory.judge.rows()[item].wide()
    }

    /// Has `point` judged, and keeps it if it is a solution or the best so far. Returns its residual. H and
    /// J may be left anywhere near it.
    pub fn offer(&mut self, functions: &mut Functions<'_, T>, point: &Sample<T>) -> Result<f64, Halt> {
        let (Candidates { judge, latest, best, spare }, mut functions) =
            (&mut *self.memory, functions.with_bounds(self.bounds));
        latest.copy_from(point);
        if let Some(postsolve) = self.postsolve {
            postsolve.restore(&mut functions, latest, T::TOLERANCE.sqrt());
        }
        let (mut verdict, mut residual) = judge.judge(&mut functions, latest, self.tolerance);
        if matches!(verdict, Verdict::Unsolved) && residual < self.tolerance.cbrt() {
            spare.copy_from(latest);
            if snap(self.bounds, spare, self.tolerance) {
                (verdict, residual) = judge.judge(&mut functions, spare, self.tolerance);
                if matches!(verdict, Verdict::Solved(_)) {
                    std::mem::swap(latest, spare);
                } else {
                    (verdict, residual) = judge.judge(&mut functions, latest, self.tolerance);
                }
            }
        }
        // The judge's step is the more accurate, being in `f64` and scaled for this very point.
        for _ in 0..REFINEMENTS {
            if matches!(verdict, Verdict::Unsettled) {
                judge.advance(self.bounds, latest);
                (verdict, residual) = judge.judge(&mut functions, latest, self.tolerance);
            }
        }
        // Rounding has excused some of this point's error, and the step is at hand to remove what it can.
        if matches!(verdict, Verdict::Solved(_)) && judge.has_step() {
            spare.copy_from(latest);
            judge.advance(self.bounds, spare);
            match judge.judge(&mut functions, spare, self.tolerance) {
                (Verdict::Solved(_), lower) if lower <= residual => {
                    std::mem::swap(latest, spare);
                    residual = lower;
                }
                _ => (verdict, residual) = judge.judge(&mut functions, latest, self.tolerance),
            }
        }
        let (solved, refuted) = match verdict {
            Verdict::Solved(solved) => (Some(solved), None),
            Verdict::Refuted(error) => (None, Some(error).filter(|_| self.solved.is_none())),
            Verdict::Unsolved | Verdict::Unsettled => (None, None),
        };
        let rank = residual.max(judge.plain_residual().min(f64::MAX));
        // Of two solutions the later has had more Newton steps, whatever rounding makes of its residual.
        self.best_is_latest =
            solved.is_some() || refuted.is_some() || (self.solved.is_none() && rank < self.rank);
        if self.best_is_latest {
            (self.residual, self.rank, self.solved, self.polished) = (residual, rank, solved, None);
            best.copy_from(latest);
        }
        match refuted {
            None => Ok(residual),
            Some(error) if error.kind() == ErrorKind::NotConvex => Err(Halt::Diagnosed(error)),
            Some(error) => {
                let way_down = if error.kind() == ErrorKind::NotMonotone { judge.way_down() } else { &[] };
                self.refuted = Some(Refuted { error, way_down: way_down.to_vec() });
                Err(Halt::Refuted)
            }
        }
    }

    /// Tries the judge's own Newton steps from the best point. They are scaled row by row, and so reach digits that
    /// are noise in the solver's units.
    pub fn polish(&mut self, functions: &mut Functions<'_, T>) -> Result<(), Halt> {
        if self.is_solved() || self.refuted.is_some() || !self.residual.is_finite() {
            return Ok(());
        }
        let mut point = self.polished.take().unwrap_or_else(|| self.memory.best.clone());
        let postsolve = self.postsolve.take();
        let ended = (0..POLISHING_STEPS).try_for_each(|_| {
            let (judge, mut functions) = (&mut self.memory.judge, functions.with_bounds(self.bounds));
            if self.solved.is_some() || !judge.measure(&mut functions, &mut point, self.tolerance).is_finite()
            {
                return Ok(());
            }
            judge.improve(&mut functions, &mut point, self.tolerance);
            self.best_is_latest = false;
            self.offer(&mut functions, &point).map(drop)
        });
        (self.postsolve, self.polished) = (postsolve, Some(point));
        ended
    }

    /// Replaces a solution whose objective or payoffs are lost in rounding by one nearer the start, if there is one.
    /// `functions` has the user's bounds.
    pub fn undo_drift(&mut self, functions: &mut Functions<'_, T>) {
        let (Candidates { judge, latest, best, spare }, tolerance) = (&mut *self.memory, self.tolerance);
        let has_goal = functions.oracle.has_objective || !functions.layout.owners.is_empty();
        let least = T::LEEWAY * tolerance;
        if !(self.solved.is_some() && has_goal)
            || self.best_is_latest && judge.objective_rounding(best) <= least
        {
            return;
        }
        for _ in 0..RETREATS {
            let allowed = least * (1.0 + dot(&best.map, &best.values).wide().abs());
            if !self.best_is_latest {
                judge.judge(functions, best, tolerance);
            }
            self.best_is_latest = true;
            if judge.objective_rounding(best) <= allowed {
                return;
            }
            latest.copy_from(best);
            if !judge.retreat(functions, latest, tolerance, allowed / best.map.len() as f64) {
                return;
            }
            self.best_is_latest = false;
            spare.copy_from(latest);
            // Multipliers that have drifted too may pass only by the rounding of the far point.
            let Some(residual) = settle(judge, functions, latest, tolerance).or_else(|| {
                latest.copy_from(spare);
                latest.multipliers.fill(T::zero());
                latest.mark_moved();
                settle(judge, functions, latest, tolerance)
            }) else {
                return;
            };
            std::mem::swap(best, latest);
            (self.residual, self.best_is_latest) = (residual, true);
        }
    }

    /// A copy of an iterate that belongs to the user's problem.
    pub fn restored(&self, functions: &mut Functions<'_, T>, point: &Sample<T>) -> Sample<T> {
        let mut copy = point.clone();
        if let Some(postsolve) = self.postsolve {
            postsolve.restore(&mut functions.with_bounds(self.bounds), &mut copy, f64::INFINITY);
        }
        copy
    }

    /// Leaves the problem's functions at the best point. Without one, `fallback` stands in.
    pub fn finish(self, functions: &mut Functions<'_, T>, fallback: Option<&Sample<T>>) -> Final<'a, T> {
        let (Candidates { judge, best, .. }, mut functions) =
            (self.memory, functions.with_bounds(self.bounds));
        if let Some(fallback) = fallback.filter(|_| !self.residual.is_finite()) {
            best.copy_from(fallback);
        }
        if !self.best_is_latest && self.residual.is_finite() {
            judge.judge(&mut functions, best, self.tolerance);
        } else if !self.best_is_latest {
            judge.measure(&mut functions, best, self.tolerance);
        }
        if !functions.oracle.is_latest(best) {
            functions.oracle.return_to(functions.problem, best);
        }
        Final { point: best, residual: self.residual, solved: self.solved, judge }
    }
}

/// Takes the judge's steps from a point that is all but a solution, at least one. Returns its residual if it becomes one.
fn settle<T: Field>(
    judge: &mut Judge<T>,
    functions: &mut Functions<'_, T>,
    point: &mut Sample<T>,
    tolerance: f64,
) -> Option<f64> {
    for _ in 0..SETTLING_STEPS {
        judge.measure(functions, point, tolerance).is_finite().then_some(())?;
        judge.improve(functions, point, tolerance);
        if let (Verdict::Solved(_), residual) = judge.judge(functions, point, tolerance) {
            return Some(residual);
        }
    }
    None
}

/// Puts variables that are all but on a bound right on it, and says whether there were any.
fn snap<T: Field>(bounds: &Bounds<T>, point: &mut Sample<T>, tolerance: f64) -> bool {
    let mut moved = false;
    for item in 0..bounds.variables {
        let bound = bounds.nearer(&point.values, item).bound(bounds.limits[item]);
        if point.values[item] != bound && (point.values[item] - bound).abs().wide() <= tolerance {
            (point.values[item], moved) = (bound, true);
        }
    }
    point.mark_moved();
    moved
}
