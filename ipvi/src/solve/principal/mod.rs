//! Josephy's method for a small problem: each step solves the linearized problem, with its bounds.
//!
//! Principal pivots need no units and no interior, so a step costs little more than the derivatives. They exist where
//! the solution is locally unique. At the first sign that it is not, or that the steps do not converge, the method
//! leaves the problem to the others.
//!
//! An affine problem that is solved again with the same matrices keeps its tableau, and pivots only where the active set
//! has changed. That repays a larger tableau than one solve does.

mod keeping;
mod linear;

use super::context::Context;
use super::incumbent::Incumbent;
use super::monitor::Halt;
use crate::linalg::{ALWAYS_DENSE, Tableau};
use crate::outcome::Record;
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{is_finite, larger, reset, smaller};
use crate::{Iteration, Step};
use keeping::{Keeping, affordable_pivots};
use linear::LinearProblem;

/// Block pivoting ends within a few passes, or else it cycles. As many steps may go far. With bounds alone an earlier
/// answer gets fewer of both, since a cold start needs hardly more.
const PASSES: usize = 8;
const WARM_PASSES: usize = 3;
const MAX_STEPS: usize = 12;
/// Newton's method converges fast once the contraction is below 1/4 (Deuflhard, 2004). Beside a pole or a multiple root
/// it stays at that or above, so it has to fall by the second factor.
const SLOW: (f64, f64) = (0.24, 0.99);
/// A step goes far if it is this share of the largest variable.
const FAR: f64 = 0.1;
/// After the first such steps of a cold start the old derivatives are no guide, so their contraction is not tested.
const UNTESTED_STRIDES: usize = 2;
/// A step is nothing below this share of the tolerance, or that many roundings.
const NEGLIGIBLE: (f64, f64) = (1e-3, 8.0);
/// Steps that have stopped shrinking are noise if they are within this factor of nothing.
const NOISE: f64 = 1e3;

#[derive(Default)]
pub(crate) struct Principal<T> {
    point: Sample<T>,
    linear: LinearProblem<T>,
    recalled: Vec<Hold>,
    moves: Vec<Moves<T>>,
    /// It has begun at an earlier answer.
    is_warm: bool,
    keeping: Keeping,
}

/// A variable's last step, and its longest, which stands in for a unit.
#[derive(Clone, Copy, Default)]
struct Moves<T> {
    last: T,
    longest: T,
}

#[derive(PartialEq, Eq)]
pub(crate) enum Ending {
    /// The next step is negligible, and the point has been offered.
    Converged,
    /// The solution seems far from where the method began.
    Far,
    Declined,
}

/// How long the next step is.
struct Length {
    /// Its length over that of the last, which had the same derivatives.
    contraction: f64,
    /// Its length over one that would be negligible.
    negligibles: f64,
}

impl<T: Field> Principal<T> {
    /// Whether the method takes part in this solve.
    pub fn takes_turn(&mut self, functions: &Functions<'_, T>, is_warm: bool) -> bool {
        let (layout, oracle, items) = (functions.layout, &functions.oracle, functions.bounds.items());
        let is_affordable = items <= ALWAYS_DENSE
            || is_warm && items <= Tableau::<T>::MAX_ORDER && self.keeping.takes_turn(functions);
        is_affordable
            && items > 0
            && oracle.hessian.pattern.links + oracle.jacobian.pattern.links == 0
            && layout.cones.is_empty()
            && layout.lifted.is_empty()
            && layout.unpaired.is_empty()
            && layout.nonconvex_rows.is_empty()
    }

    pub fn reserve(&mut self, bounds: &Bounds<T>) {
        self.point.prepare(bounds.variables, bounds.items());
        self.linear.reserve(bounds.items());
        self.keeping.keep(None);
        self.recalled.reserve(bounds.items());
        self.moves.reserve(bounds.variables);
    }

    /// Begins at an earlier answer. Like the next, false if the problem cannot be linearized there.
    pub fn adopt(&mut self, functions: &mut Functions<'_, T>, earlier: &Record) -> bool {
        let fits = earlier.recall(functions, &mut self.point, &mut self.recalled);
        self.is_warm = true;
        fits && {
            self.linear.guess(functions.bounds, |item| self.recalled[item]);
            self.linearize(functions)
        }
    }

    /// Begins at the user's start, or at 0. A nonlinear problem may have a pole or a corner on a bound, so there it declines.
    pub fn take_given(&mut self, functions: &mut Functions<'_, T>) -> bool {
        let (bounds, mut is_inside) = (functions.bounds, true);
        self.is_warm = false;
        self.keeping.keep(None);
        self.point.prepare(bounds.variables, bounds.items());
        for ((value, start), &(lower, upper)) in
            self.point.values.iter_mut().zip(&functions.layout.start).zip(&bounds.limits)
        {
            *value = smaller(larger(start.unwrap_or(T::zero()), lower), upper);
            is_inside &= lower == upper || lower < *value && *value < upper;
        }
        let is_ready = (is_inside || functions.oracle.affine) && self.linearize(functions);
        self.guess(bounds);
        is_ready
    }

    /// Whether the tableau of an earlier warm start is at hand.
    pub fn has_tableau(&self, functions: &Functions<'_, T>) -> bool {
        self.keeping.has_tableau(functions)
    }

    fn linearize(&mut self, functions: &mut Functions<'_, T>) -> bool {
        functions.call(&mut self.point) && functions.linearize(&mut self.point)
    }

    /// A constraint gets its pivot from free variables, so only without any are those on a bound held at first.
    fn guess(&mut self, bounds: &Bounds<T>) {
        self.linear.guess(bounds, |item| {
            let (lower, upper) = bounds.limits[item];
            match self.point.lagrangian.get(item).filter(|_| !bounds.has_constraints()) {
                _ if lower == upper => Hold::Lower,
                Some(&push) if self.point.values[item] == lower && push >= T::zero() => Hold::Lower,
                Some(&push) if self.point.values[item] == upper && push <= T::zero() => Hold::Upper,
                _ => Hold::Free,
            }
        });
    }

    pub fn run(
        &mut self,
        context: &mut Context<'_, T>,
        incumbent: &mut Incumbent<'_, T>,
    ) -> Result<Ending, Halt> {
        let ended = self.converge(context);
        // After a limit, this is the best point to show.
        if matches!(ended, Ok(Ending::Converged) | Err(_)) {
            incumbent.offer(&mut context.functions, &self.point)?;
        }
        if context.functions.bounds.items() > ALWAYS_DENSE {
            self.keeping.note_outcome(incumbent.is_solved());
        }
        ended
    }

    /// The main loop.
    fn converge(&mut self, context: &mut Context<'_, T>) -> Result<Ending, Halt> {
        let is_affine = context.functions.oracle.affine;
        reset(&mut self.moves, context.functions.bounds.variables, Moves::default());
        if !self.load(context)? {
            return Ok(Ending::Declined);
        }
        context.monitor.report(self.iteration(context, Step::Start))?;
        if !self.solve(context, is_affine)? {
            return Ok(Ending::Far);
        }
        let (mut is_fresh, mut before, mut strides) = (true, f64::INFINITY, 0);
        for _ in 0..MAX_STEPS {
            let is_inside = self.advance(&mut context.functions);
            let has_gone_far = self.has_gone_far();
            strides += usize::from(has_gone_far);
            if is_fresh && is_inside {
                context.monitor.report(self.iteration(context, Step::ActiveSet))?;
            }
            is_fresh = has_gone_far && strides <= UNTESTED_STRIDES && !(is_affine || self.is_warm);
            if !is_inside || is_fresh && !self.load(context)? || !self.solve(context, false)? {
                break;
            }
            if is_fresh {
                continue;
            }
            let Length { contraction, negligibles } = self.length(context.tolerance);
            if negligibles <= if contraction < SLOW.0 { 1.0 } else { NOISE } {
                self.advance_multipliers(context.functions.bounds);
                return Ok(Ending::Converged);
            }
            let is_promising = contraction < SLOW.0.max(SLOW.1 * std::mem::replace(&mut before, contraction));
            // Two more steps with these derivatives cost less than one with new ones.
            is_fresh = !(is_affine || contraction * contraction * negligibles <= 1.0);
            if !is_promising
                || strides > self.passes(context.functions.bounds)
                || is_fresh && !(self.load(context)? && self.solve(context, false)?)
            {
                break;
            }
        }
        // A used tableau has gathered rounding, and a fresh one may do better.
        self.keeping.keep(None);
        Ok(if strides > 0 { Ending::Far } else { Ending::Declined })
    }

    /// How many passes an affine problem gets, and how many long steps another.
    fn passes(&self, bounds: &Bounds<T>) -> usize {
        if self.is_warm && !bounds.has_constraints() { WARM_PASSES } else { PASSES }
    }

    fn has_gone_far(&self) -> bool {
        let sizes = self.moves.iter().zip(&self.point.values).map(|(moves, value)| (moves.last, value.abs()));
        let (step, value) =
            sizes.fold((T::zero(), T::zero()), |most, own| (larger(most.0, own.0), larger(most.1, own.1)));
        step > T::of(FAR) * value
    }

    fn load(&mut self, context: &mut Context<'_, T>) -> Result<bool, Halt> {
        context.monitor.check_limits()?;
        let functions = &mut context.functions;
        let mut is_sound = functions.linearize(&mut self.point);
        context.monitor.time_factoring(|| {
            let is_reused =
                self.has_tableau(functions) && self.linear.follow_holds(functions.bounds.variables);
            self.keeping.keep(self.is_warm.then_some(functions.oracle.edition()));
            is_sound = is_sound && (is_reused || self.linear.load(functions.oracle.blocks()));
        });
        Ok(is_sound)
    }

    /// Solves the linear problem at the point. If that is the whole problem, each pass is an iteration.
    fn solve(&mut self, context: &mut Context<'_, T>, counts_passes: bool) -> Result<bool, Halt> {
        self.linear.move_to(&self.point);
        let mut pivots = 0;
        for _ in 0..if counts_passes { self.passes(context.functions.bounds) } else { PASSES } {
            let error = self.linear.pass();
            if error == T::zero() {
                return Ok(true);
            }
            pivots += self.linear.wrong_count();
            if pivots > affordable_pivots(&context.functions) {
                break;
            }
            if counts_passes {
                let iteration = Iteration {
                    dual_residual: error.wide(),
                    alpha: 1.0,
                    ..Iteration::blank(Step::ActiveSet)
                };
                context.monitor.report(iteration)?;
                context.monitor.check_limits()?;
            }
            if !self.linear.exchange(context.functions.bounds) {
                break;
            }
        }
        Ok(false)
    }

    /// Takes the step. What ends within rounding of a bound goes right on it. False outside the domain.
    fn advance(&mut self, functions: &mut Functions<'_, T>) -> bool {
        let variables = self.point.values.iter_mut().zip(&functions.bounds.limits).zip(&mut self.moves);
        for (((value, &(lower, upper)), moves), (hold, step)) in variables.zip(self.linear.steps()) {
            let (moved, near) = (*value + step, T::of(NEGLIGIBLE.1 * T::ROUNDING) * step.abs());
            *value = match hold {
                Hold::Free if moved <= lower + near => lower,
                Hold::Free if moved >= upper - near => upper,
                Hold::Free => moved,
                hold => hold.bound((lower, upper)),
            };
            *moves = Moves { last: step.abs(), longest: larger(moves.longest, step.abs()) };
        }
        self.advance_multipliers(functions.bounds);
        functions.call(&mut self.point)
    }

    fn advance_multipliers(&mut self, bounds: &Bounds<T>) {
        (bounds.variables..bounds.items())
            .for_each(|item| self.point.multipliers[item] = self.linear.multiplier(item));
    }

    fn length(&self, tolerance: f64) -> Length {
        let (share, rounding) = (T::of(NEGLIGIBLE.0 * tolerance), T::of(NEGLIGIBLE.1 * T::ROUNDING));
        // A variable that has hardly moved still takes up the rounding of the others.
        let least = T::of(1.0 / NOISE)
            * self.moves.iter().fold(T::min_positive_value(), |most, moves| larger(most, moves.longest));
        let [mut next, mut last, mut negligibles] = [T::zero(); 3];
        for ((moves, value), (_, step)) in self.moves.iter().zip(&self.point.values).zip(self.linear.steps())
        {
            let (unit, value, step) = (larger(moves.longest, least), value.abs(), step.abs());
            let (weight, negligible) =
                (T::one() / (unit + value), share * smaller(unit, value) + rounding * (unit + value));
            (next, last) = (larger(next, weight * step), larger(last, weight * moves.last));
            negligibles =
                larger(negligibles, if is_finite(step) { step / negligible } else { T::infinity() });
        }
        Length { contraction: (next / last).wide(), negligibles: negligibles.wide() }
    }

    /// The errors are in the model's own units.
    fn iteration(&self, context: &Context<'_, T>, step: Step) -> Iteration {
        let mut iteration = Iteration { alpha: f64::from(step != Step::Start), ..Iteration::blank(step) };
        if context.monitor.is_watched() {
            let (bounds, root) = (context.functions.bounds, |count: usize| (count as f64).sqrt());
            let free =
                self.point.lagrangian.iter().zip(0..).filter(|item| self.linear.hold(item.1) == Hold::Free);
            iteration.dual_residual =
                free.fold(0.0, |sum: f64, item| sum.hypot(item.0.wide())) / root(bounds.variables);
            let violations =
                (0..bounds.items()).map(|item| bounds.violation(&self.point.values, item).wide());
            iteration.primal_residual = violations.fold(0.0, f64::hypot) / root(bounds.items());
        }
        iteration
    }
}
