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

use super::active_set::Hold;
use super::run::{Halt, Run, Workspace};
use super::{Change, Sensitivity};
use crate::outcome::Record;
use crate::real::Field;
use crate::vector::{norm, scatter_value};
use crate::{Error, ErrorKind};

/// The factored system at a solution.
pub(super) struct Implicit<'a, T> {
    run: Run<'a, T>,
    /// The items that touch a bound without pressing on it, with the bound that they touch.
    weak: Vec<(usize, Hold)>,
}

/// What counts as zero beside the other terms of a derivative.
fn negligible<T: Field>() -> f64 {
    T::ROUNDING.powf(0.4)
}

impl<'a, T: Field> Run<'a, T> {
    pub fn differentiate(mut self, solution: &Record) -> Result<Implicit<'a, T>, Error> {
        match self.adopt(solution) {
            Ok(true) => {}
            Err(Halt::Diagnosed(error)) => return Err(error),
            _ => {
                return Err(Error::new(
                    ErrorKind::NotDifferentiable,
                    "no derivative: the model's own derivatives are not finite at the solution".to_owned(),
                ));
            }
        }
        self.measure_current();
        let Workspace { active, domain, measure, candidate, system, .. } = &mut *self.work;
        let mut weak = Vec::new();
        for (item, &(lower, upper)) in
            domain.bounds.iter().enumerate().filter(|(_, (lower, upper))| lower < upper)
        {
            if solution.active[item] && !measure.is_pressed(candidate, item, self.tolerance) {
                let value = candidate.values[item];
                weak.push((item, if value - lower < upper - value { Hold::Lower } else { Hold::Upper }));
                active.holds[item] = Hold::Free;
            }
        }
        active.set_weights(domain.variables, &mut system.weights);
        self.factor(T::ROUNDING.powf(0.6), 0.0);
        let mut implicit = Implicit { run: self, weak };
        implicit.check_uniqueness()?;
        Ok(implicit)
    }
}

impl<T: Field> Implicit<'_, T> {
    /// Solves for the system's vector. If there is no solution, returns the item most to blame.
    fn solve(&mut self, transposed: bool) -> Result<(), usize> {
        let Workspace { system, oracle, units, .. } = &mut *self.run.work;
        let accuracy = system.solve(oracle.blocks(), 0.0, transposed);
        let scaled: Vec<T> =
            system.vector.iter().zip(&units.scale).map(|(&entry, &scale)| entry / scale).collect();
        if accuracy.error <= negligible::<T>() * accuracy.size
            && T::ROUNDING * norm(&scaled) <= negligible::<T>() * accuracy.size
        {
            return Ok(());
        }
        Err((0..scaled.len())
            .max_by(|&a, &b| scaled[a].wide().abs().total_cmp(&scaled[b].wide().abs()))
            .unwrap_or(0))
    }

    fn refusal(&self, item: usize, reason: &str) -> Error {
        let name = self.run.label(item);
        Error::blaming(ErrorKind::NotDifferentiable, format!("no derivative: `{name}` {reason}"), vec![name])
    }

    /// z is locally unique exactly when any push on it can be balanced.
    fn check_uniqueness(&mut self) -> Result<(), Error> {
        let Workspace { system, units, domain, .. } = &mut *self.run.work;
        for (item, (entry, &scale)) in system.vector.iter_mut().zip(&units.scale).enumerate() {
            *entry = if item < domain.variables { scatter_value::<T>(item) / scale } else { T::zero() };
        }
        self.solve(false).map_err(|item| self.refusal(item, "is not unique at this solution"))
    }
}

impl<T: Field> Sensitivity<T> for Implicit<'_, T> {
    fn forward(&mut self, change: &Change<T>) -> Result<Vec<T>, Error> {
        let Workspace { system, oracle, active, domain, .. } = &mut *self.run.work;
        let variables = domain.variables;
        let bound_change = |item: usize, hold: Hold| hold.bound((change.lower[item], change.upper[item]));
        let held = |item: usize| {
            if active.holds[item] == Hold::Free { T::zero() } else { bound_change(item, active.holds[item]) }
        };
        let mut result: Vec<T> =
            (0..domain.items()).map(|item| if item < variables { held(item) } else { T::zero() }).collect();
        let (top, bottom) = system.vector.split_at_mut(variables);
        oracle.hessian.multiply(&result[..variables], top);
        oracle.jacobian.multiply(&result[..variables], bottom);
        for (item, entry) in system.vector.iter_mut().enumerate() {
            *entry = held(item) - *entry - change.functions[item];
        }
        let split = domain.fixed.iter().copied().find(|&item| change.lower[item] != change.upper[item]);
        if let Some(item) = split {
            return Err(self.refusal(item, "has equal bounds, and this change moves them apart"));
        }
        self.solve(false).map_err(|item| {
            self.refusal(item, "depends on other active constraints, and this change makes them disagree")
        })?;

        let Workspace { system, oracle, units, domain, .. } = &*self.run.work;
        result.iter_mut().zip(&system.vector).for_each(|(result, &step)| *result += step);
        let mut moves = change.functions.clone();
        moves[..variables].copy_from_slice(&result[..variables]);
        oracle.jacobian.add_product(&result[..variables], &mut moves[variables..]);
        let typical = (0..domain.items())
            .map(|item| {
                result[item].wide().abs()
                    / if item < variables { units.value(item) } else { units.multiplier(item) }
            })
            .fold(0.0, f64::max);
        let leaves = |&&(item, hold): &&(usize, Hold)| {
            (moves[item] - bound_change(item, hold)).wide().abs()
                > negligible::<T>() * typical * units.value(item)
        };
        match self.weak.iter().find(leaves) {
            Some(&(item, _)) => Err(self
                .refusal(item, "is at its bound with a multiplier of zero, so the solution has a kink here")),
            None => Ok(result),
        }
    }

    fn reverse(&mut self, gradient: &[T]) -> Result<Change<T>, Error> {
        self.run.work.system.vector.copy_from_slice(gradient);
        self.solve(true).map_err(|item| {
            self.refusal(item, "depends on other active constraints, so its multiplier is not unique")
        })?;
        let Workspace { system, oracle, active, domain, .. } = &*self.run.work;
        let (variables, adjoint) = (domain.variables, &system.vector);
        let mut through = vec![T::zero(); variables];
        oracle.hessian.add_transposed_product(&adjoint[..variables], &mut through);
        oracle.jacobian.add_transposed_product(&adjoint[variables..], &mut through);
        let bound_weights = |wanted: Hold| {
            let weight =
                |item: usize| if item < variables { gradient[item] - through[item] } else { adjoint[item] };
            active
                .holds
                .iter()
                .enumerate()
                .map(|(item, &hold)| if hold == wanted { weight(item) } else { T::zero() })
                .collect()
        };
        Ok(Change {
            functions: adjoint.iter().map(|&entry| -entry).collect(),
            lower: bound_weights(Hold::Lower),
            upper: bound_weights(Hold::Upper),
        })
    }
}
