//! The best point so far, as the judge sees it.

use std::time::Duration;

use super::monitor::Halt;
use super::presolve::Postsolve;
use super::refine::{Move, Refiner, admit};
use super::refute::Refuter;
use crate::linalg::budget;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::oracle::{Sample, timed};
use crate::real::Field;
use crate::vector::{assign, largest, zeros};
use crate::verdict::{Judge, Reason, Solved, Witness};

/// The most refining steps in a row. To a flat minimum they converge only linearly.
const MOST_STEPS: usize = 40;
/// How many of them may gain nothing: from a point that a method offers, and from the best point when a method has
/// failed. Beside a pole, each only doubles the distance from it.
const OFFERED_PATIENCE: usize = 3;
const POLISHING_PATIENCE: usize = 10;
/// A step gains if it leaves this share of the least residual so far, or is that share of the shortest step.
const RESIDUAL_GAIN: f64 = 0.5;
const STEP_GAIN: f64 = 0.9;
/// A step is not taken if the damping holds it back against this share of the residual, and it is longer than the point.
/// Its system has no solution, and it would run off.
const HELD_BACK: f64 = 1e-2;
/// Points are ranked with so little of their rows' terms, the rounding to this power, that running off gains nothing.
const RANKING_POWER: f64 = 0.75;
/// The most retreats of a solution that has drifted. Each ends at the first bound in its way.
const RETREATS: usize = 8;
/// A retreat is worth taking if it brings some unknown back by this share of its length.
const LEAST_RETREAT: f64 = 0.05;

/// The memory of an [`Incumbent`].
#[derive(Default)]
pub(crate) struct Candidates<T> {
    judge: Judge<T>,
    refuter: Refuter<T>,
    refiner: Refiner<T>,
    latest: Sample<T>,
    best: Sample<T>,
    polished: Sample<T>,
    /// Each item's distance from a solution at the point last judged, and at the one last offered.
    distances: Vec<T>,
    offered: Vec<T>,
    ranks: Vec<T>,
}

impl<T: Field> Candidates<T> {
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        self.judge.reserve(functions);
        self.refuter.reserve(functions);
        self.refiner.reserve(functions);
        zeros([&mut self.distances, &mut self.offered, &mut self.ranks], functions.bounds.items());
    }
}

pub(crate) struct Incumbent<'a, T> {
    memory: &'a mut Candidates<T>,
    /// The user's own bounds, and the way back to them.
    bounds: &'a Bounds<T>,
    postsolve: Option<&'a Postsolve<T>>,
    tolerance: f64,
    /// The verdict on the best point, and how far that is from a solution; infinite until there is one.
    verdict: Result<Solved, Reason>,
    distance: f64,
    /// The judge holds the rows of the best point.
    best_is_latest: bool,
    /// No better point has come since the last polish, so the next goes on where that ended.
    is_polished: bool,
    /// The polish has taken a step too long to trust, so only a solution is kept.
    is_venturing: bool,
    /// A direction in which someone gains at the best point.
    way_down: Vec<T>,
    /// The time spent here, if it is measured.
    spent: Option<Duration>,
}

/// What became of a point that was offered.
#[derive(Clone, Copy)]
pub(crate) struct Offered {
    pub is_solved: bool,
    /// From a solution, in the point's own units. Infinite outside the domain.
    pub distance: f64,
}

/// The best point at the end of a solve.
pub(crate) struct Final<'a, T> {
    pub point: &'a mut Sample<T>,
    pub verdict: Result<Solved, Reason>,
    /// With the point's rows.
    pub judge: &'a mut Judge<T>,
    pub spent: Option<Duration>,
}

/// Whether no step from a point so refused leads anywhere, so that a method has to begin elsewhere.
fn is_dead_end(verdict: &Result<Solved, Reason>) -> bool {
    matches!(verdict, Err(Reason::Unpaired(_) | Reason::Witness(Witness::Descent(_) | Witness::NotConvex(_))))
}

impl<'a, T: Field> Incumbent<'a, T> {
    pub fn new(memory: &'a mut Candidates<T>, bounds: &'a Bounds<T>, tolerance: f64, is_timed: bool) -> Self {
        [&mut memory.latest, &mut memory.best, &mut memory.polished]
            .into_iter()
            .for_each(|sample| sample.resize(bounds.variables, bounds.items()));
        memory.refuter.take_better();
        Self {
            memory,
            bounds,
            postsolve: None,
            tolerance,
            verdict: Err(Reason::OutsideDomain),
            distance: f64::INFINITY,
            best_is_latest: false,
            is_polished: false,
            is_venturing: false,
            way_down: Vec::new(),
            spent: is_timed.then_some(Duration::ZERO),
        }
    }

    /// Says which problem the points offered from now on belong to.
    pub fn set_postsolve(&mut self, postsolve: Option<&'a Postsolve<T>>) {
        self.postsolve = postsolve;
    }

    pub fn is_solved(&self) -> bool {
        self.verdict.is_ok()
    }

    /// See [`Offered::distance`].
    pub fn distance(&self) -> f64 {
        self.distance
    }

    pub fn best(&self) -> Option<&Sample<T>> {
        self.distance.is_finite().then_some(&self.memory.best)
    }

    /// Why the best point is no solution.
    pub fn reason(&self) -> Option<&Reason> {
        self.verdict.as_ref().err()
    }

    /// Whether the best point meets the conditions of first order, and is refuted.
    pub fn is_at_dead_end(&self) -> bool {
        is_dead_end(&self.verdict)
    }

    /// The way down from a best point that has just been refuted.
    pub fn take_way_down(&mut self) -> Option<Vec<T>> {
        Some(std::mem::take(&mut self.way_down)).filter(|way| !way.is_empty())
    }

    /// A point that is better than one on a plateau which has been offered.
    pub fn take_better(&mut self) -> Option<Sample<T>> {
        self.memory.refuter.take_better()
    }

    /// An item's share of the distance of the point last offered.
    pub fn latest_row(&self, item: usize) -> f64 {
        self.memory.offered.get(item).map_or(f64::INFINITY, |distance| distance.wide())
    }

    /// Has `point` judged, and refined if it is all but a solution. Keeps it if it is the best so far. H and J may be
    /// left anywhere near it.
    pub fn offer(&mut self, functions: &mut Functions<'_, T>, point: &Sample<T>) -> Result<Offered, Halt> {
        self.offer_within(functions, point, T::LEEWAY)
    }

    /// The same, where a point has to be within so many `tolerances` of a solution to be refined.
    pub fn offer_within(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        tolerances: f64,
    ) -> Result<Offered, Halt> {
        self.timed(functions, |this, functions| {
            this.load(functions, point);
            let (verdict, offered) = this.judge_latest(functions)?;
            assign(&mut this.memory.offered, &this.memory.distances);
            match verdict {
                Some(reason) if this.is_worth_refining(tolerances) => {
                    Ok(Offered { is_solved: this.refine(functions, reason, OFFERED_PATIENCE)?, ..offered })
                }
                _ => Ok(offered),
            }
        })
    }

    /// Whether the point last judged is all but a solution. Rows without a constant term do not tell, since all their
    /// terms may be the noise of a 0.
    fn is_worth_refining(&self, tolerances: f64) -> bool {
        let (Candidates { judge, distances, .. }, near) =
            (&*self.memory, T::of(tolerances * self.tolerance.max(T::TOLERANCE)));
        judge.residual().is_some_and(|residual| {
            distances
                .iter()
                .enumerate()
                .all(|(item, &distance)| distance <= near || residual.is_homogeneous(item))
        })
    }

    /// Keeps `point` if it is the best so far, when no more steps are allowed.
    pub fn consider(&mut self, functions: &mut Functions<'_, T>, point: &Sample<T>) {
        self.timed(functions, |this, functions| {
            this.load(functions, point);
            this.judge_latest(functions).ok();
        });
    }

    fn load(&mut self, functions: &mut Functions<'_, T>, point: &Sample<T>) {
        self.memory.latest.copy_from(point);
        if let Some(postsolve) = self.postsolve {
            postsolve.restore(functions, &mut self.memory.latest, T::TOLERANCE.sqrt());
        }
    }

    /// Refines the best point, however far it is from a solution.
    pub fn polish(&mut self, functions: &mut Functions<'_, T>) -> Result<(), Halt> {
        if self.is_solved() || is_dead_end(&self.verdict) || self.best().is_none() {
            return Ok(());
        }
        self.timed(functions, |this, functions| {
            let Candidates { latest, best, polished, .. } = &mut *this.memory;
            latest.copy_from(if this.is_polished { polished } else { best });
            let outcome = match this.judge_latest(functions)? {
                (Some(reason), _) => this.refine(functions, reason, POLISHING_PATIENCE).map(|_| ()),
                _ => Ok(()),
            };
            if !std::mem::take(&mut this.is_venturing) {
                this.memory.polished.copy_from(&this.memory.latest);
            }
            this.is_polished = true;
            outcome
        })
    }

    /// Runs `work` within the user's bounds.
    fn timed<R>(
        &mut self,
        functions: &mut Functions<'_, T>,
        work: impl FnOnce(&mut Self, &mut Functions<'_, T>) -> R,
    ) -> R {
        let (mut spent, bounds) = (self.spent, self.bounds);
        let result = timed(&mut spent, || work(self, &mut functions.with_bounds(bounds)));
        self.spent = spent;
        result
    }

    /// Steps from the point last judged, which was refused for this `reason`. True if that leads to a solution.
    fn refine(
        &mut self,
        functions: &mut Functions<'_, T>,
        mut reason: Reason,
        patience: usize,
    ) -> Result<bool, Halt> {
        self.memory.refiner.begin(self.bounds.variables);
        // A long step follows a ray if the problem is affine. Otherwise a polish, with no method to go back to, tries it.
        let may_venture = patience == POLISHING_PATIENCE && !self.is_solved() && !functions.oracle.affine;
        let (mut least, mut shortest, mut idle, mut usual) = (f64::INFINITY, f64::INFINITY, 0, Move::Damped);
        for _ in 0..MOST_STEPS {
            let distance = largest(&self.memory.distances).wide();
            let kind = match reason {
                _ if idle >= patience || budget::is_spent() => break,
                Reason::OutsideDomain | Reason::Witness(Witness::Plateau(_)) => break,
                // A correction leaves the constraints' errors alone, so it takes turns once it stops gaining.
                Reason::Correction(_) if idle % 2 == 0 => Move::Correction,
                Reason::Drift(_) => Move::Retreat,
                _ => usual,
            };
            let Candidates { judge, refiner, latest, .. } = &mut *self.memory;
            let length = refiner.advance(functions, judge, kind, latest);
            let runs_off = !(length <= 1.0 || length * kind.damping::<T>() <= HELD_BACK * distance.min(1.0));
            match kind {
                Move::Retreat if length < LEAST_RETREAT || length.is_nan() => break,
                Move::Damped if runs_off => {
                    (usual, idle) = (Move::Full, idle + 1);
                    continue;
                }
                Move::Full if runs_off && !(may_venture && length.is_finite()) => break,
                Move::Full if runs_off && !self.is_venturing => {
                    self.is_venturing = true;
                    self.memory.polished.copy_from(&self.memory.latest);
                }
                _ => {}
            }
            let (Some(next), offered) = self.judge_latest(functions)? else { return Ok(true) };
            let has_halved = offered.distance < RESIDUAL_GAIN * least;
            idle += usize::from(!(has_halved || length < STEP_GAIN * shortest));
            if !has_halved {
                usual = if usual == Move::Damped { Move::Full } else { Move::Damped };
            }
            (least, shortest, reason) = (least.min(offered.distance), shortest.min(length), next);
        }
        Ok(false)
    }

    /// Has `latest` judged, and keeps it if it is the best so far. Returns the reason if it is refused.
    fn judge_latest(&mut self, functions: &mut Functions<'_, T>) -> Result<(Option<Reason>, Offered), Halt> {
        let Candidates { judge, refuter, latest, best, distances, ranks, .. } = &mut *self.memory;
        admit(self.bounds, latest);
        let verdict = judge.judge(functions, latest, self.tolerance, refuter);
        let distance = match verdict {
            Ok(_) => 0.0,
            Err(Reason::OutsideDomain) => f64::INFINITY,
            Err(_) => find_distances(functions, judge, T::ROUNDING / T::TOLERANCE, distances),
        };
        // Rows that pass by a false slope, far out or on a plateau say nothing of how near a solution is.
        let rank = match verdict {
            Err(Reason::Slope(_) | Reason::Drift(_) | Reason::Witness(_)) if !is_dead_end(&verdict) => 1.0,
            Err(Reason::Residual) => find_distances(functions, judge, T::ROUNDING.powf(RANKING_POWER), ranks),
            _ => distance,
        };
        let (offered, reason) =
            (Offered { is_solved: verdict.is_ok(), distance }, verdict.as_ref().err().cloned());
        // Of two solutions the later has had more Newton steps.
        self.best_is_latest = verdict.is_ok()
            || self.verdict.is_err()
                && !self.is_venturing
                && (is_dead_end(&verdict) || rank < self.distance && !is_dead_end(&self.verdict));
        if !self.best_is_latest {
            return Ok((reason, offered));
        }
        best.copy_from(judge.point());
        (self.verdict, self.distance, self.is_polished) = (verdict, rank, false);
        match &self.verdict {
            Err(Reason::Witness(Witness::NotConvex(error))) => return Err(Halt::Diagnosed(error.clone())),
            Err(Reason::Witness(Witness::Descent(_))) => assign(&mut self.way_down, refuter.way_down()),
            _ => {}
        }
        if is_dead_end(&self.verdict) { Err(Halt::Refuted) } else { Ok((reason, offered)) }
    }

    /// Replaces a solution whose objective or payoffs are lost in rounding by one nearer the start, if there is one.
    pub fn undo_drift(&mut self, functions: &mut Functions<'_, T>) {
        let has_goal = functions.oracle.has_objective || !functions.layout.owners.is_empty();
        if !(self.is_solved() && has_goal) {
            return;
        }
        self.timed(functions, |this, functions| {
            let mut before = f64::INFINITY;
            for _ in 0..RETREATS {
                let Candidates { judge, refuter, best, .. } = &mut *this.memory;
                if !std::mem::replace(&mut this.best_is_latest, true) {
                    judge.judge(functions, best, this.tolerance, refuter).ok();
                }
                let (doubt, work) = objective_rounding(&this.memory.judge, this.bounds);
                let is_lost = doubt > T::LEEWAY * this.tolerance * work;
                if !(is_lost && doubt < STEP_GAIN * std::mem::replace(&mut before, doubt)) {
                    return;
                }
                this.best_is_latest = false;
                if !matches!(this.refine(functions, Reason::Drift(0), POLISHING_PATIENCE), Ok(true)) {
                    return;
                }
            }
        });
    }

    /// A copy of an iterate that belongs to the user's problem.
    pub fn restored(&self, functions: &mut Functions<'_, T>, point: &Sample<T>) -> Sample<T> {
        let mut copy = point.clone();
        if let Some(postsolve) = self.postsolve {
            postsolve.restore(&mut functions.with_bounds(self.bounds), &mut copy, f64::INFINITY);
        }
        copy
    }

    /// Without a best point, `fallback` stands in, though it is outside the domain.
    pub fn finish(mut self, functions: &mut Functions<'_, T>, fallback: Option<&Sample<T>>) -> Final<'a, T> {
        self.timed(functions, |this, functions| {
            let Candidates { judge, refuter, best, .. } = &mut *this.memory;
            if !this.distance.is_finite() {
                *best = functions.blank_sample(fallback.map_or(&best.values, |point| &point.values), &[]);
                functions.call(best);
                judge.measure(functions, best, this.tolerance);
            } else if !this.best_is_latest {
                judge.judge(functions, best, this.tolerance, refuter).ok();
            }
        });
        let Candidates { judge, best, .. } = self.memory;
        Final { point: best, verdict: self.verdict, judge, spent: self.spent }
    }
}

/// Sets each item's distance from a solution at the point last measured, and returns the largest.
pub(super) fn find_distances<T: Field>(
    functions: &mut Functions<'_, T>,
    judge: &mut Judge<T>,
    share: f64,
    distances: &mut Vec<T>,
) -> f64 {
    distances.clear();
    judge.show(functions, |functions, point, residual, _| {
        let of_item = |item: usize| residual.guess(functions.bounds, point, item, T::of(share)).1;
        let finite = |distance: T| if distance < T::infinity() { distance } else { T::one() };
        distances.extend((0..functions.bounds.items()).map(of_item).map(finite));
    });
    largest(distances).wide()
}

/// The rounding of the objective at the point last judged, and the work of the model's data there, which no drift changes.
fn objective_rounding<T: Field>(judge: &Judge<T>, bounds: &Bounds<T>) -> (f64, f64) {
    let (Some(residual), (_, point)) = (judge.residual(), judge.plain_rows(bounds)) else {
        return (0.0, 0.0);
    };
    let (mut doubt, mut works) = (0.0, [0.0; 2]);
    for (item, (terms, datum)) in residual.terms.iter().zip(&residual.data).enumerate() {
        let unknown = point.unknown(item).wide();
        doubt += T::ROUNDING * unknown.abs() * terms.wide();
        works[usize::from(item < bounds.variables)] += unknown * datum.wide();
    }
    (doubt, works[0].abs() + works[1].abs())
}
