//! Derivatives of a solution by a model's parameters.

use std::fmt;
use std::ops::Range;

use num_traits::Zero;

use super::Workshop;
use crate::linalg::budget::Budget;
use crate::model::{Compiler, History, Reader, Writer};
use crate::problem::matrix::Matrix;
use crate::problem::names::listed;
use crate::real::Sealed;
use crate::sensitivity::{Change, Sensitivity};
use crate::vector::{first_non_finite, scatter_value};
use crate::{Error, ErrorKind, Model, Options, Outputs, Point, Real};

/// The rates at which the parts of a solution change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rates<M: Outputs> {
    /// Of the variables.
    pub vars: M::Vars,
    /// Of the multipliers. Where active constraints are dependent these are one choice among many.
    pub duals: M::Duals,
    /// Of the named expressions.
    pub exprs: M::Exprs,
    /// Of each player's objective.
    pub players: M::Players,
    /// Of the objective.
    pub objective: M::Objective,
}

/// The derivative of a solution, from [`Solver::sensitivities`](crate::Solver::sensitivities). All its
/// queries share one factorization.
///
/// A parameter's elements are listed with the last index running fastest. A sparse one lists only those stored.
pub struct Sensitivities<'a, M: Model> {
    system: Box<dyn Sensitivity<M::Real> + 'a>,
    /// The model with its parameters as inputs.
    varying: Box<dyn Compiler<M::Real>>,
    by_parameters: Matrix<M::Real>,
    variables: usize,
    items: usize,
}

/// A sum in which a zero factor hides an entry that is not finite.
fn sparing_sum<T: Real>(sum: T, entry: T, factor: T) -> T {
    if factor == T::zero() { sum } else { sum + entry * factor }
}

impl<'a, M: Model> Sensitivities<'a, M> {
    pub(super) fn new(
        model: &M,
        workshop: &'a mut Workshop<M::Real>,
        options: &'a Options,
        at: &Point,
    ) -> Result<Self, Error> {
        let _budget = Budget::open(None, options.memory_limit);
        let narrow = |values: &[f64]| values.iter().map(|&value| M::Real::of(value)).collect::<Vec<_>>();
        let ((z, multipliers), variables, items) = (at.0.unknowns(), at.values().len(), at.0.values.len());
        let mut varying = M::Real::take_workshop().compiler;
        varying.build(&|builder| model.build_varying(builder), workshop.norms, History::Alone)?;
        if varying.shape() != [z.len(), multipliers.len()] {
            let message =
                "no derivative: an infinite bound or a weight of 0 changes the form of the model here";
            return Err(Error::new(ErrorKind::NotDifferentiable, message.to_owned()));
        }
        let by_parameters = varying.by_parameters(&narrow(z), &narrow(multipliers)).0;
        let system = workshop.engine.differentiate(workshop.compiler.problem(), options, at)?;
        Ok(Self { system, varying, by_parameters, variables, items })
    }

    /// How the solution moves when the parameter `name` moves along `direction`.
    ///
    /// # Errors
    /// [`ErrorKind::NotDifferentiable`] where the solution has a kink in this direction, and
    /// [`ErrorKind::InvalidData`] for an unknown name or a direction of the wrong length.
    pub fn forward(&mut self, name: &str, direction: &[M::Real]) -> Result<Rates<M>, Error> {
        let columns = self.columns(name)?;
        if direction.len() != columns.len() || first_non_finite(direction).is_some() {
            return Err(Error::invalid_data(format!(
                "a direction for `{name}` needs {} finite numbers, but this has {direction:?}",
                columns.len()
            )));
        }
        let [rates, of_nodes] = self.along(name, columns, direction)?;
        let rates: Vec<f64> = rates.into_iter().map(Sealed::wide).collect();
        let rates = self
            .varying
            .presentation()
            .map(|shown| shown.0.shown_unknowns(|item| rates[item]))
            .unwrap_or(rates);
        let (variables, multipliers) = rates.split_at(self.variables);
        let reader =
            Reader { builder: self.varying.builder(), variables, multipliers, rates: Some(&of_nodes) };
        let ((vars, duals), (exprs, players, objective)) = (M::read_point(&reader), M::read_values(&reader));
        Ok(Rates { vars, duals, exprs, players, objective })
    }

    /// The gradient by the parameter `name` of a function of the solution, given that function's
    /// gradient by the variables and, if it uses them, by the multipliers.
    ///
    /// # Errors
    /// [`ErrorKind::NotDifferentiable`] where the solution has a kink in this parameter, and
    /// [`ErrorKind::InvalidData`] for an unknown name or weights of the wrong shape.
    pub fn reverse(
        &mut self,
        name: &str,
        by_vars: &M::Vars,
        by_duals: Option<&M::Duals>,
    ) -> Result<Vec<M::Real>, Error> {
        let columns = self.columns(name)?;
        let mut weights = vec![M::Real::zero(); self.items];
        M::write_point(
            &mut Writer { builder: self.varying.builder(), weights: &mut weights },
            by_vars,
            by_duals,
        )?;
        let weights = self
            .varying
            .presentation()
            .map(|shown| shown.0.inner_weights(&weights, self.inner_items()))
            .unwrap_or(weights);
        // A gradient needs a derivative in every direction, and one direction without a pattern tells.
        self.along(name, columns.clone(), &columns.clone().map(scatter_value).collect::<Vec<_>>())?;
        let Change { functions, lower, upper } = self.system.reverse(&weights)?;
        let mut gradient = vec![M::Real::zero(); self.by_parameters.pattern.columns];
        self.by_parameters.scatter(&[functions, lower, upper].concat(), &mut gradient, sparing_sum);
        finite(name, gradient[columns].to_vec())
    }

    fn inner_items(&self) -> usize {
        self.varying.shape().iter().sum()
    }

    fn columns(&self, name: &str) -> Result<Range<usize>, Error> {
        let names = self.varying.builder().parameter_names();
        let known: Vec<_> = (0..names.families.len()).map(|family| names.name(family).to_owned()).collect();
        match known.iter().position(|known| known == name).map(|family| names.families[family]) {
            Some(family) => Ok(family.first..family.first + family.len),
            None if known.is_empty() => {
                Err(Error::invalid_data(format!("`{name}` is not a `param`; the model has none")))
            }
            None => Err(Error::invalid_data(format!(
                "`{name}` is not a `param`; the model has {}",
                listed(&known)
            ))),
        }
    }

    /// The rates of the solver's unknowns, and of the graph's nodes.
    fn along(
        &mut self,
        name: &str,
        columns: Range<usize>,
        direction: &[M::Real],
    ) -> Result<[Vec<M::Real>; 2], Error> {
        let mut full = vec![M::Real::zero(); self.by_parameters.pattern.columns];
        full[columns].copy_from_slice(direction);
        let mut functions = vec![M::Real::zero(); 3 * self.inner_items()];
        self.by_parameters.gather(&full, &mut functions, sparing_sum);
        let mut functions = finite(name, functions)?;
        let (upper, lower) =
            (functions.split_off(2 * self.inner_items()), functions.split_off(self.inner_items()));
        let rates = self.system.forward(&Change { functions, lower, upper })?;
        match self.varying.node_rates(&rates[..self.varying.shape()[0]], &full) {
            Ok(of_nodes) => Ok([rates, of_nodes]),
            Err(place) => Err(Error::blaming(
                ErrorKind::NotDifferentiable,
                format!("no derivative: the solution is on the kink of {place}, and `{name}` moves it off"),
                vec![name.to_owned()],
            )),
        }
    }
}

fn finite<T: Real>(name: &str, values: Vec<T>) -> Result<Vec<T>, Error> {
    match first_non_finite(&values) {
        None => Ok(values),
        Some(_) => Err(Error::blaming(
            ErrorKind::NotDifferentiable,
            format!("no derivative: the model's own derivative by `{name}` is not finite"),
            vec![name.to_owned()],
        )),
    }
}

impl<M: Model> fmt::Debug for Sensitivities<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensitivities").finish_non_exhaustive()
    }
}
