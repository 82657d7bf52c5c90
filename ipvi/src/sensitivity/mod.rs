//! Derivatives of a solution, by the implicit function theorem on its active set.
//!
//! With the active bounds held, a change in the data moves the solution by
//!
//! ```text
//! [ H  Jᵀ ] [ ż ]     [ ḟ ]
//! [ J  0  ] [ ν̇ ] = − [ ċ − ḃ ]
//! ```
//!
//! Dependent rows make this singular but leave ż unique, as long as it has a solution at all.

use crate::active_set::Framed;
use crate::newton::{Blocks, NewtonSystem, Regularization};
use crate::outcome::Record;
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::functions::Functions;
use crate::problem::matrix::absolute_max;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::{norm, scatter_value};
use crate::verdict::Judge;
use crate::{Error, ErrorKind};

/// Rates of change at a fixed (z, ν), by item; or the weights that a gradient gives them.
pub struct Change<T> {
    /// Of f for a variable, and of c for a constraint.
    pub functions: Vec<T>,
    pub lower: Vec<T>,
    pub upper: Vec<T>,
}

/// The derivative of a solution (z, ν).
pub trait Sensitivity<T> {
    /// (ż, ν̇) for a change in the problem.
    fn forward(&mut self, change: &Change<T>) -> Result<Vec<T>, Error>;
    /// The transpose: what each part of a change adds to `gradient`ᵀ(ż, ν̇).
    fn reverse(&mut self, gradient: &[T]) -> Result<Change<T>, Error>;
}

/// The factored system at a solution.
pub(crate) struct Implicit<'a, T> {
    functions: Functions<'a, T>,
    /// What stands in for the functions' bounds and derivatives, if there are cones.
    framed: Option<Box<Framed<T>>>,
    system: &'a mut NewtonSystem<T>,
    /// The symmetric scaling of the system, by item.
    scale: Vec<T>,
    holds: Vec<Hold>,
    /// The items that touch a bound without pressing on it, with the bound that they touch.
    weak: Vec<(usize, Hold)>,
}

/// What counts as zero beside the other terms of a derivative: between the regularization and 1.
fn negligible<T: Field>() -> f64 {
    T::ROUNDING.powf(0.4)
}

/// Whether one of the user's items is plainly off its bounds.
fn is_slack(solution: &Record, item: usize) -> bool {
    solution.values.get(item).zip(solution.bounds.get(item)).is_some_and(|(value, &(lower, upper))| {
        let is_clear = |bound: f64| (value - bound).abs() > negligible::<f64>() * (1.0 + value.abs());
        !solution.active[item] && lower.into_iter().chain(upper).all(is_clear)
    })
}

fn rows<'a, T: Field>(
    functions: &'a Functions<'_, T>,
    framed: &'a Option<Box<Framed<T>>>,
) -> (&'a Bounds<T>, Blocks<'a, T>) {
    let plain = (functions.bounds, functions.oracle.blocks());
    framed.as_ref().map_or(plain, |framed| (&framed.bounds, framed.oracle.blocks()))
}

/// Shifts the `scale` between the variables and the constraints until the median curvature is 1. The units of a
/// solver rest on distances still to go, which at a solution are mere rounding.
fn balance<T: Field>(blocks: Blocks<'_, T>, weights: &[T], scale: &mut [T]) {
    let variables = blocks.hessian.pattern.columns;
    let mut slopes = vec![T::zero(); variables];
    blocks.hessian.gather(&scale[..variables], &mut slopes, absolute_max);
    let curvature = |item: usize| match slopes.get(item) {
        Some(&slope) if weights[item].is_finite() => slope * scale[item],
        Some(_) => T::zero(),
        None => (weights[item] * scale[item] * scale[item]).recip(),
    };
    let mut curvatures: Vec<f64> =
        (0..scale.len()).map(curvature).filter(|size| size.is_normal()).map(T::wide).collect();
    if !curvatures.is_empty() {
        let middle = curvatures.len() / 2;
        let root = T::of(curvatures.select_nth_unstable_by(middle, f64::total_cmp).1.sqrt());
        let (columns, rows) = scale.split_at_mut(variables);
        columns.iter_mut().for_each(|scale| *scale /= root);
        rows.iter_mut().for_each(|scale| *scale *= root);
    }
}

impl<'a, T: Field> Implicit<'a, T> {
    /// `find_scale` gives the system's scaling at a point where the problem is linearized.
    pub fn new(
        mut functions: Functions<'a, T>,
        system: &'a mut NewtonSystem<T>,
        (solution, tolerance): (&Record, f64),
        find_scale: impl FnOnce(&Functions<'_, T>, &Sample<T>) -> Vec<T>,
    ) -> Result<Self, Error> {
        let (bounds, mut point, mut holds, mut judge) =
            (functions.bounds, Sample::default(), Vec::new(), Judge::default());
        if !(solution.recall(&mut functions, &mut point, &mut holds)
            && judge.measure(&mut functions, &point, tolerance))
        {
            let message = "no derivative: the model's own derivatives are not finite at the solution";
            return Err(Error::new(ErrorKind::NotDifferentiable, message.to_owned()));
        }
        let (touches, presses): (Vec<bool>, Vec<bool>) =
            judge.show(&mut functions, |functions, point, residual, _| {
                let state = |item| {
                    (residual.is_active(functions.bounds, point, item), residual.is_pressed(point, item))
                };
                (0..bounds.items()).map(state).unzip()
            });
        point.copy_from(judge.point());
        let is_pressed = |item: usize| presses[item];
        for cone in &bounds.cones {
            cone.clone().take(2).filter(|&item| !is_pressed(item)).for_each(|item| holds[item] = Hold::Free);
        }
        let is_weak = |&item: &usize| touches[item] && !is_pressed(item);
        let weak: Vec<usize> = (0..bounds.items()).filter(is_weak).collect();
        let (mut scale, framed) = (find_scale(&functions, &point), judge.into_framed());
        let (bounds, blocks) = rows(&functions, &framed);
        let weak = weak.into_iter().filter(|&item| bounds.limits[item].0 < bounds.limits[item].1);
        let values = &framed.as_ref().map_or(&point, |framed| &framed.point).values;
        let mut weak: Vec<_> = weak.map(|item| (item, bounds.nearer(values, item))).collect();
        weak.iter().for_each(|&(item, _)| holds[item] = Hold::Free);
        // The helpers of a slack constraint may lie anywhere, on their own rows too.
        let hosts = &functions.layout.hosts;
        weak.retain(|&(item, _)| !hosts.get(item).is_some_and(|&host| is_slack(solution, host as usize)));
        bounds.pin(&holds, &mut system.weights);
        balance(blocks, &system.weights, &mut scale);
        system.factor(blocks, &scale, Regularization::removable(T::ROUNDING / negligible::<T>()), None);
        let mut implicit = Self { functions, framed, system, scale, holds, weak };
        implicit.check_uniqueness()?;
        Ok(implicit)
    }

    /// Solves for the system's vector. If there is no solution, returns the item most to blame.
    fn solve(&mut self, transposed: bool) -> Result<(), usize> {
        let accuracy = self.system.solve(rows(&self.functions, &self.framed).1, 0.0, transposed);
        let scaled: Vec<T> =
            self.system.vector.iter().zip(&self.scale).map(|(&entry, &scale)| entry / scale).collect();
        if accuracy.error.max(T::ROUNDING * norm(&scaled)) <= negligible::<T>() * accuracy.size
            && !accuracy.error.is_nan()
        {
            return Ok(());
        }
        Err((0..scaled.len())
            .max_by(|&a, &b| scaled[a].wide().abs().total_cmp(&scaled[b].wide().abs()))
            .unwrap_or(0))
    }

    /// A list by item, with the cones' parts in their frames.
    fn turned(&self, list: &[T]) -> Vec<T> {
        let mut list = list.to_vec();
        self.framed.iter().for_each(|framed| framed.frames.turn(&self.functions.bounds.cones, &mut list));
        list
    }

    fn turned_back(&self, mut list: Vec<T>) -> Vec<T> {
        self.framed
            .iter()
            .for_each(|framed| framed.frames.turn_back(&self.functions.bounds.cones, &mut list));
        list
    }

    fn refusal(&self, item: usize, reason: &str) -> Error {
        let name = self.functions.layout.label(item);
        Error::blaming(ErrorKind::NotDifferentiable, format!("no derivative: `{name}` {reason}"), vec![name])
    }

    /// z is locally unique exactly when any push on it lies in the range of the transposed system.
    fn check_uniqueness(&mut self) -> Result<(), Error> {
        for (item, (entry, &scale)) in self.system.vector.iter_mut().zip(&self.scale).enumerate() {
            *entry = if item < self.functions.layout.own_variables() {
                scatter_value::<T>(item) / scale
            } else {
                T::zero()
            };
        }
        self.solve(true).map_err(|item| self.refusal(item, "is not unique at this solution"))
    }
}

impl<T: Field> Sensitivity<T> for Implicit<'_, T> {
    fn forward(&mut self, change: &Change<T>) -> Result<Vec<T>, Error> {
        let (bounds, variables) = (self.functions.bounds, self.functions.bounds.variables);
        let (mut moves, blocks) = (self.turned(&change.functions), rows(&self.functions, &self.framed).1);
        let bound_change = |item: usize, hold: Hold| hold.bound((change.lower[item], change.upper[item]));
        let held = |item: usize| {
            if self.holds[item] == Hold::Free { T::zero() } else { bound_change(item, self.holds[item]) }
        };
        let mut result: Vec<T> =
            (0..bounds.items()).map(|item| if item < variables { held(item) } else { T::zero() }).collect();
        let (top, bottom) = self.system.vector.split_at_mut(variables);
        blocks.hessian.multiply(&result[..variables], top);
        blocks.jacobian.multiply(&result[..variables], bottom);
        for (item, entry) in self.system.vector.iter_mut().enumerate() {
            *entry = held(item) - *entry - moves[item];
        }
        if let Some(item) =
            bounds.fixed.iter().copied().find(|&item| change.lower[item] != change.upper[item])
        {
            return Err(self.refusal(item, "has equal bounds, and this change moves them apart"));
        }
        self.solve(false).map_err(|item| {
            self.refusal(item, "depends on other active constraints, and this change makes them disagree")
        })?;

        result.iter_mut().zip(&self.system.vector).for_each(|(result, &step)| *result += step);
        moves[..variables].copy_from_slice(&result[..variables]);
        rows(&self.functions, &self.framed)
            .1
            .jacobian
            .add_product(&result[..variables], &mut moves[variables..]);
        let typical = result
            .iter()
            .zip(&self.scale)
            .map(|(&rate, &scale)| (rate / scale).wide().abs())
            .fold(0.0, f64::max);
        let leaves = |&&(item, hold): &&(usize, Hold)| {
            let unit = if item < variables { self.scale[item] } else { T::one() / self.scale[item] };
            ((moves[item] - bound_change(item, hold)) / unit).wide().abs() > negligible::<T>() * typical
        };
        match self.weak.iter().find(leaves) {
            Some(&(item, _)) => Err(self
                .refusal(item, "is at its bound with a multiplier of zero, so the solution has a kink here")),
            None => Ok(self.turned_back(result)),
        }
    }

    fn reverse(&mut self, gradient: &[T]) -> Result<Change<T>, Error> {
        self.system.vector = self.turned(gradient);
        self.solve(true).map_err(|item| {
            self.refusal(item, "depends on other active constraints, so its multiplier is not unique")
        })?;
        let (blocks, variables, adjoint) =
            (rows(&self.functions, &self.framed).1, self.functions.bounds.variables, &self.system.vector);
        let mut through = vec![T::zero(); variables];
        blocks.hessian.add_transposed_product(&adjoint[..variables], &mut through);
        blocks.jacobian.add_transposed_product(&adjoint[variables..], &mut through);
        let bound_weights = |wanted: Hold| {
            let weight =
                |item: usize| if item < variables { gradient[item] - through[item] } else { adjoint[item] };
            self.holds
                .iter()
                .enumerate()
                .map(|(item, &hold)| if hold == wanted { weight(item) } else { T::zero() })
                .collect()
        };
        Ok(Change {
            functions: self.turned_back(adjoint.iter().map(|&entry| -entry).collect()),
            lower: bound_weights(Hold::Lower),
            upper: bound_weights(Hold::Upper),
        })
    }
}
