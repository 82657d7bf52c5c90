//! The starting z: inside the bounds and the domain, and clear of poles and kinks.

mod domain;
mod flank;
mod margin;
mod outward;
mod singularity;

use super::context::Context;
use super::monitor::Halt;
use super::scaling::Scaling;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{larger, smaller};
use margin::{Margin, is_placed, place};
use singularity::Singularities;

/// How far to move z off its bounds, in the order tried when the functions are not finite.
const MARGINS: [f64; 4] = [1.0, 1e-3, 1e-6, 1e-9];
/// How far to move every variable when nothing shows the way into the domain.
const JITTERS: [f64; 12] = [1.0, 1e-3, 1e-6, 1e-9, 1e1, 1e3, -1.0, -1e-3, -1e1, -1e3, 1e6, -1e6];
/// A smaller margin is taken when the functions shrink this much faster than it does.
const STEEP: f64 = 10.0;
/// A margin of 1 is kept unless a variable's unit is this many times larger or smaller.
const MISFIT: f64 = 30.0;
/// One point is far worse than another if its functions are this many times as large.
const FAR_WORSE: f64 = 1e3;
/// After a restart a variable is this share of a unit from its bounds, or that share of its range.
const CLEARANCE: (f64, f64) = (0.1, 0.25);
/// A start is looked at for steep functions if one is larger than this.
const HIGH: f64 = 1e4;

#[derive(Default)]
pub(crate) struct Start<T> {
    point: Sample<T>,
    singularities: Singularities<T>,
    /// The editions of the derivatives and of the units when both were taken at `point`.
    editions: [u64; 2],
}

impl<T: Field> Start<T> {
    /// Where the problem has been linearized and scaled; after a failure, where it is not finite.
    pub fn point(&self) -> &Sample<T> {
        &self.point
    }

    pub fn reserve(&mut self, bounds: &Bounds<T>) {
        self.point.prepare(bounds.variables, bounds.items());
        self.singularities.reserve(bounds);
    }

    /// The user's start as it stands, even on a bound. False if there is none, or it is outside the domain.
    pub fn find_given(&mut self, context: &mut Context<'_, T>) -> bool {
        let (functions, point) = (&mut context.functions, &mut self.point);
        if functions.layout.start.iter().all(Option::is_none)
            || functions.oracle.affine && !functions.find_intercepts(point)
        {
            return false;
        }
        point.prepare(functions.bounds.variables, functions.bounds.items());
        point
            .values
            .iter_mut()
            .zip(&functions.layout.start)
            .for_each(|(value, start)| *value = start.unwrap_or(T::zero()));
        functions.bounds.clamp(&mut point.values);
        let is_inside = functions.evaluate(point) && functions.linearize(point);
        if is_inside {
            self.scale(context);
        }
        is_inside
    }

    /// A copy of the same, evaluated. An affine problem needs no start to have one.
    pub fn given(functions: &mut Functions<'_, T>) -> Option<Sample<T>> {
        let z: Vec<T> = functions.layout.start.iter().map(|start| start.unwrap_or(T::zero())).collect();
        (functions.oracle.affine || functions.layout.start.iter().any(Option::is_some))
            .then(|| functions.sample_at(&z, &[]))?
    }

    /// Another start at `z`, whose entries give the variables their units. `None` outside the domain.
    pub fn at(context: &mut Context<'_, T>, z: &[T]) -> Option<Sample<T>> {
        let mut point = context.functions.sample_at(z, &[])?;
        context.scale_at(&mut point).then_some(())?;
        context.scaling.estimate_by_sizes(
            context.functions.bounds,
            context.functions.oracle.blocks(),
            &point,
        );
        Some(point)
    }

    /// Linearizes and scales at the start again, unless nothing has happened since.
    pub fn resume(&mut self, context: &mut Context<'_, T>) {
        if self.editions != editions(context)
            && context.functions.evaluate(&mut self.point)
            && context.functions.linearize(&mut self.point)
        {
            self.scale(context);
        }
    }

    /// Whether the problem is affine, and its rows make its variables grow or decay along a chain.
    pub fn has_growth(&self, context: &Context<'_, T>) -> bool {
        context.functions.oracle.affine
            && Scaling::default().estimate_geometric(&context.functions, &self.point)
    }

    /// Starts such a problem afresh, in units that follow the growth.
    pub fn restart_geometric(&mut self, context: &mut Context<'_, T>) -> Result<(), Halt> {
        self.find(context)?;
        context.scaling.estimate_geometric(&context.functions, &self.point);
        Ok(())
    }

    /// The start of the default method. An affine problem is evaluated from its matrices, so its start may lie
    /// on its bounds. False if no point of the domain is found.
    pub fn find(&mut self, context: &mut Context<'_, T>) -> Result<bool, Halt> {
        if !context.functions.oracle.affine {
            let is_found = self.find_inside(context)?;
            if is_found {
                if outward::follow_push(&mut context.functions, &mut self.point) {
                    self.scale(context);
                }
                self.editions = editions(context);
            }
            return Ok(is_found);
        }
        if !context.functions.find_intercepts(&mut self.point) {
            return Ok(false);
        }
        if context.functions.layout.start.iter().any(Option::is_some)
            || context.functions.bounds.clamp(&mut self.point.values)
        {
            self.point
                .values
                .iter_mut()
                .zip(&context.functions.layout.start)
                .for_each(|(value, start)| *value = start.unwrap_or(T::zero()));
            context.functions.bounds.clamp(&mut self.point.values);
            context.functions.evaluate(&mut self.point);
        }
        self.scale(context);
        Ok(true)
    }

    /// The user's start, strictly inside the bounds.
    pub fn find_inside(&mut self, context: &mut Context<'_, T>) -> Result<bool, Halt> {
        let is_found = self.editions == editions(context)
            && context.functions.oracle.is_latest(&self.point)
            && is_placed(context, MARGINS[0], &self.point);
        if !(is_found || self.move_inside(context)?) {
            return Ok(false);
        }
        let is_high = !context.functions.oracle.affine && largest_function(&self.point) > HIGH;
        if self.singularities.leave(&mut context.functions, &mut self.point)
            | (is_high && flank::descend(&mut context.functions, &mut self.point, HIGH))
        {
            self.scale(context);
        }
        self.editions = editions(context);
        Ok(true)
    }

    fn move_inside(&mut self, context: &mut Context<'_, T>) -> Result<bool, Halt> {
        let bounds = context.functions.bounds;
        self.point.prepare(bounds.variables, bounds.items());
        if context.functions.oracle.affine && !context.functions.find_intercepts(&mut self.point) {
            return Ok(false);
        }
        if let Some((moved, size)) = self.try_margins(context) {
            self.scale(context);
            if moved
                && (0..bounds.variables)
                    .any(|item| !(1.0 / MISFIT..MISFIT).contains(&context.scaling.value(item)))
            {
                place(context, Margin::Unit, &mut self.point);
                if !(self.probe(context).is_some_and(|new| new < FAR_WORSE * size)
                    && context.functions.linearize(&mut self.point))
                {
                    self.try_margins(context);
                }
                self.scale(context);
            }
        } else if self.enter_domain(context)? {
            self.scale(context);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Starts again from where an attempt ended, forgetting its multipliers and its units. If that is far worse
    /// than the last start, or outside the domain, starts from there again.
    pub fn restart(&mut self, context: &mut Context<'_, T>, reached: &Sample<T>) -> bool {
        let mut last = context.functions.blank_sample(&self.point.values, &[]);
        let first_size = self.probe(context).unwrap_or(f64::INFINITY);
        self.point = context.functions.blank_sample(&reached.values, &[]);
        if !(self
            .probe(context)
            .is_some_and(|size| size < FAR_WORSE * first_size || context.functions.oracle.affine)
            && context.functions.linearize(&mut self.point))
        {
            std::mem::swap(&mut self.point, &mut last);
            if !(context.functions.evaluate(&mut self.point) && context.functions.linearize(&mut self.point))
            {
                return false;
            }
        }
        self.singularities.leave(&mut context.functions, &mut self.point);
        if context.functions.oracle.affine {
            context.scaling.estimate_by_sizes(
                context.functions.bounds,
                context.functions.oracle.blocks(),
                &self.point,
            );
        } else {
            self.scale(context);
        }
        move_off_bounds(context, &self.point.values.clone(), CLEARANCE.0, &mut self.point);
        true
    }

    fn scale(&mut self, context: &mut Context<'_, T>) {
        context.scaling.estimate(context.functions.bounds, context.functions.oracle.blocks(), &self.point);
        self.editions = editions(context);
    }

    /// The largest function value at the point, if that is in the domain.
    fn probe(&mut self, context: &mut Context<'_, T>) -> Option<f64> {
        context.functions.evaluate(&mut self.point).then(|| largest_function(&self.point))
    }

    /// Linearizes at the first margin that is in the domain. Returns whether it moved any variable, and the
    /// largest function value.
    fn try_margins(&mut self, context: &mut Context<'_, T>) -> Option<(bool, f64)> {
        for (attempt, &margin) in MARGINS.iter().enumerate() {
            let moved = place(context, Margin::Plain(margin), &mut self.point);
            let Some(size) = self.probe(context) else { if moved { continue } else { break } };
            if let Some(&next) =
                MARGINS.get(attempt + 1).filter(|&&next| moved && size > STEEP * margin / next)
            {
                place(context, Margin::Plain(next), &mut self.point);
                if self.probe(context).is_some_and(|smaller| smaller * STEEP * margin / next < size) {
                    continue;
                }
                place(context, Margin::Plain(margin), &mut self.point);
                self.probe(context);
            }
            if context.functions.linearize(&mut self.point) {
                return Some((moved, size));
            }
        }
        None
    }

    /// Follows the terms' arguments into the domain, or else looks for it blindly.
    fn enter_domain(&mut self, context: &mut Context<'_, T>) -> Result<bool, Halt> {
        place(context, Margin::Plain(MARGINS[0]), &mut self.point);
        if domain::enter(context, &mut self.point)? && context.functions.linearize(&mut self.point) {
            return Ok(true);
        }
        let found = JITTERS.iter().any(|&size| {
            place(context, Margin::Jitter(size), &mut self.point);
            self.probe(context).is_some() && context.functions.linearize(&mut self.point)
        });
        if !found {
            place(context, Margin::Plain(MARGINS[0]), &mut self.point);
        }
        Ok(found)
    }
}

fn editions<T: Field>(context: &Context<'_, T>) -> [u64; 2] {
    [context.functions.oracle.edition(), context.scaling.edition()]
}

fn largest_function<T: Field>(point: &Sample<T>) -> f64 {
    point
        .map
        .iter()
        .chain(&point.values[point.map.len()..])
        .fold(0.0, |largest, value| larger(largest, value.wide().abs()))
}

/// Makes `moved` the `start` with every variable a whole unit from its bounds, and takes the units there. False if the
/// user has chosen a start, or if the functions are far larger there.
pub(super) fn make_room<T: Field>(
    context: &mut Context<'_, T>,
    start: &Sample<T>,
    moved: &mut Sample<T>,
) -> bool {
    moved.copy_from(start);
    context.functions.layout.start.iter().all(Option::is_none)
        && move_off_bounds(context, &start.values, 1.0, moved)
        && largest_function(moved) < FAR_WORSE * largest_function(start)
        && context.scale_at(moved)
}

/// Puts `point` at `jammed`, but this many `units` from the bounds, as far as the domain allows. False outside it.
fn move_off_bounds<T: Field>(
    context: &mut Context<'_, T>,
    jammed: &[T],
    units: f64,
    point: &mut Sample<T>,
) -> bool {
    let bounds = context.functions.bounds;
    MARGINS.into_iter().chain([0.0]).any(|share| {
        for (item, &(lower, upper)) in bounds.limits[..bounds.variables].iter().enumerate() {
            let room = T::of(share)
                * smaller(T::of(units * context.scaling.value(item)), (upper - lower) * T::of(CLEARANCE.1));
            point.values[item] = smaller(larger(jammed[item], lower + room), upper - room);
        }
        context.functions.evaluate(point)
    })
}
