//! A built model with its derivatives, as a [`Problem`].

use super::builder::{Builder, Owner};
use super::data::Snapshot;
use super::gradient::Gradients;
use super::graph::{Input, Node, ONE, Product, ZERO};
use super::jacobian::{Entries, Jacobians};
use super::lowering::{CoupledNorms, Lowering, Presentation};
use super::reuse::Reuse;
use crate::linalg::budget;
use crate::problem::matrix::Matrix;
use crate::problem::terms::{Cut, Details, Listing, Place, Terms};
use crate::problem::{NO_OWNER, Undefined};
use crate::vector::{assign, is_finite};
use crate::{Error, Layout, Problem, Real};

/// Builds a model's graph and differentiates it.
pub trait Compiler<T>: Send {
    /// Lays the model out afresh.
    fn build(
        &mut self,
        build: &dyn Fn(&mut Builder<T>) -> Result<(), Error>,
        norms: CoupledNorms,
        history: History,
    ) -> Result<(), Error>;
    /// Brings the last build up to date, if the data that `list_firm` lists are as at the last call and `patch`
    /// succeeds. Otherwise a build has to follow.
    fn patch(
        &mut self,
        list_firm: &dyn Fn(&mut Snapshot),
        patch: &dyn Fn(&mut Builder<T>) -> bool,
        history: History,
    ) -> bool;
    /// The infinite data of the model last built, unless they went only into bounds.
    fn infinite_data(&self, build: &dyn Fn(&mut Builder<T>) -> Result<(), Error>) -> Vec<String>;
    /// Sets memory aside for more builds like the last.
    fn prepare_repeats(&mut self);
    /// Whether [`CoupledNorms::Cones`] would give another problem.
    fn has_kept_a_norm(&self) -> bool;

    /// After [`Self::by_parameters`]: the rate of each node, from those of the variables and the parameters. The
    /// error is a kink in the map that they cross.
    fn node_rates(&self, variables: &[T], parameters: &[T]) -> Result<Vec<T>, String>;

    /// The model as last built and evaluated.
    fn builder(&self) -> &Builder<T>;
    /// The model as the solver sees it.
    fn problem(&mut self) -> &mut dyn Problem<T>
    where
        T: Real;
    /// For a model built with varying parameters: the derivative by them, at (z, ν).
    fn by_parameters(&mut self, z: &[T], multipliers: &[T]) -> ParameterJacobian<T>;
    /// The way back to the user's items, if the solver's are others.
    fn presentation(&self) -> Option<Shown<'_, T>>;
    /// The numbers of the solver's variables and constraints.
    fn shape(&self) -> [usize; 2];
    /// Turns the model into the search for any point that meets its lifted constraints too, as far as they are
    /// affine. False if it has none.
    fn keep_constraints_alone(&mut self) -> bool;
}

/// How a build stands to others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum History {
    Alone,
    /// More may follow.
    First,
    /// The solver has loaded the last.
    Repeated,
}

/// See [`Compiler::presentation`].
pub struct Shown<'a, T>(pub(crate) &'a Presentation<T>);

/// The derivative of f and c, then of every lower bound, then of every upper bound.
pub struct ParameterJacobian<T>(pub(crate) Matrix<T>);

#[derive(Default)]
pub(crate) struct Compiled<T> {
    builder: Builder<T>,
    lowering: Lowering<T>,
    gradients: Gradients<T>,
    jacobians: Jacobians<T>,
    /// The slots of Φ.
    map: Vec<u32>,
    /// The slots of Φ plus the weighted gradients of the nonlinear constraints.
    lagrangian: Vec<u32>,
    /// (constraint, slot) for the multipliers that the graph reads.
    multipliers: Vec<(usize, u32)>,
    constraint_entries: Entries<T>,
    lagrangian_entries: Entries<T>,
    /// Where the functions end in the order of evaluation, and then the constraints' derivatives.
    stages: [usize; 2],
    /// H needs the rest too.
    needs_last_stage: bool,
    evaluated: bool,
    reuse: Reuse<T>,
    firm_data: Snapshot,
    keeps_derivatives: bool,
}

impl<T: Real> Compiled<T> {
    /// Gives every variable its component of Φ.
    fn complete_map(&mut self) -> Result<(), Error> {
        let Builder { graph, owners, players, player_signs, objective, .. } = &mut self.builder;
        self.map.clear();
        self.map.extend(
            owners
                .iter()
                .map(|&owner| if let Owner::Map(slot) | Owner::Slack(slot) = owner { slot } else { ZERO }),
        );
        let mut pulls = &self.lowering.pulls[..];
        if objective.is_none() && players.slots.is_empty() && pulls.is_empty() {
            return Ok(());
        }
        self.gradients.prepare(graph);
        if !players.slots.is_empty() {
            self.gradients.audiences.index(graph, owners, self.lowering.foreign());
        }
        let goals = players.slots.iter().copied().zip(player_signs.iter().copied()).zip((0..).map(Some));
        let chosen = owners.len() - self.lowering.lifted.len();
        for (goal, ((slot, sign), player)) in
            goals.chain(objective.map(|objective| (objective, None))).enumerate()
        {
            self.gradients.seed(graph, self.lowering.goal(goal, slot), sign, ONE);
            while let Some((pull, rest)) = pulls.split_first().filter(|first| Some(first.0.owner) == player) {
                self.gradients.seed(graph, pull.row, T::of(pull.sign), pull.multiplier);
                pulls = rest;
            }
            self.gradients.sweep(graph, player, chosen, |graph, variable, start| {
                self.map[variable] = graph.push_sum(start)
            });
            budget::check_set_up()?;
        }
        pulls.iter().for_each(|pull| self.gradients.seed(graph, pull.row, T::of(pull.sign), pull.multiplier));
        self.gradients.sweep(graph, None, chosen, |graph, variable, start| {
            graph.products.push(Product::new(T::one(), self.map[variable], ONE));
            self.map[variable] = graph.push_sum(start);
        });
        budget::check_set_up()
    }

    /// Adds to Φ the gradient of each `wanted` constraint, times a slot for its multiplier.
    fn add_constraint_gradients(&mut self, wanted: impl Fn(usize) -> bool) {
        let Builder { graph, constraints, .. } = &mut self.builder;
        assign(&mut self.lagrangian, &self.map);
        self.multipliers.clear();
        self.multipliers.extend(
            (0..constraints.slots.len())
                .filter(|&row| wanted(row))
                .map(|row| (row, graph.push(Node::Given, T::zero()))),
        );
        if self.multipliers.is_empty() {
            return;
        }
        self.gradients.prepare(graph);
        for &(row, multiplier) in &self.multipliers {
            self.gradients.seed(graph, constraints.slots[row], T::one(), multiplier);
        }
        self.gradients.sweep(graph, None, usize::MAX, |graph, variable, start| {
            graph.products.push(Product::new(T::one(), self.map[variable], ONE));
            self.lagrangian[variable] = graph.push_sum(start);
        });
    }

    /// Writes the patterns of J and of H.
    fn differentiate(&mut self, layout: &mut Layout<T>) -> Result<(), Error> {
        let Builder { graph, constraints, start, .. } = &mut self.builder;
        let (columns, pattern) = ((Input::Variable, start.len()), &mut layout.constraints.pattern);
        self.jacobians.differentiate(
            graph,
            &constraints.slots,
            columns,
            pattern,
            &mut self.constraint_entries,
        );
        budget::check_set_up()?;
        self.stages[1] = graph.stage();
        let is_affine = std::mem::take(&mut self.constraint_entries.constant_rows);
        let first = graph.nodes.len() as u32;
        self.add_constraint_gradients(|row| !is_affine[pattern.links + row]);
        self.constraint_entries.constant_rows = is_affine;
        let (graph, pattern) = (&mut self.builder.graph, &mut layout.variables.pattern);
        self.jacobians.differentiate(graph, &self.lagrangian, columns, pattern, &mut self.lagrangian_entries);
        self.needs_last_stage = self.lagrangian_entries.read_from(graph, first);
        budget::check_set_up()
    }

    fn set_point(&mut self, z: &[T]) {
        let Builder { graph, variables, .. } = &mut self.builder;
        variables.slots.iter().zip(z).for_each(|(&slot, &value)| graph.values[slot as usize] = value);
    }

    /// Evaluates the functions at `z`, unless the graph holds their values there.
    fn move_to(&mut self, z: &[T]) {
        let Builder { graph, variables, .. } = &self.builder;
        if !self.evaluated
            || variables.slots.iter().zip(z).any(|(&slot, &value)| graph.values[slot as usize] != value)
        {
            self.evaluate_at(z);
        }
    }

    #[inline]
    fn evaluate_at(&mut self, z: &[T]) {
        self.set_point(z);
        self.builder.graph.evaluate_to(self.stages[0]);
        self.evaluated = true;
    }

    fn set_multipliers(&mut self, multipliers: &[T]) {
        self.multipliers
            .iter()
            .for_each(|&(row, slot)| self.builder.graph.values[slot as usize] = multipliers[row]);
    }
}

impl<T: Real> Compiler<T> for Compiled<T> {
    fn build(
        &mut self,
        build: &dyn Fn(&mut Builder<T>) -> Result<(), Error>,
        norms: CoupledNorms,
        history: History,
    ) -> Result<(), Error> {
        if history != History::Repeated {
            self.reuse.forget();
        }
        self.reuse.set_aside(&mut self.builder);
        self.builder.clear();
        self.builder.patches.begin(history != History::Alone);
        self.evaluated = false;
        build(&mut self.builder).map_err(|error| self.builder.locate(&error))?;
        self.builder.check_owners()?;
        self.lowering.run(&mut self.builder, norms)?;
        // The rewriting depends on the data's signs.
        if self.lowering.is_used() {
            self.reuse.forget();
            self.builder.patches.give_up();
        }
        let may_reuse = history != History::Alone && !self.lowering.is_used();
        self.keeps_derivatives = may_reuse && self.reuse.restore(&mut self.builder) || {
            self.complete_map()?;
            may_reuse && self.reuse.restore_with_map(&mut self.builder, &self.map)
        };
        if !self.keeps_derivatives {
            self.stages = [self.builder.graph.stage(); 2];
        }
        if !self.keeps_derivatives || self.builder.graph.has_stencils() {
            self.builder.graph.join_stencils(self.stages[0]);
        }
        Ok(())
    }

    fn patch(
        &mut self,
        list_firm: &dyn Fn(&mut Snapshot),
        patch: &dyn Fn(&mut Builder<T>) -> bool,
        history: History,
    ) -> bool {
        let may_patch = history == History::Repeated && self.builder.patches.is_whole();
        if !(self.firm_data.retake(list_firm) && may_patch && patch(&mut self.builder)) {
            return false;
        }
        (self.evaluated, self.keeps_derivatives) = (false, true);
        if self.builder.graph.has_stencils() {
            self.builder.graph.join_stencils(self.stages[0]);
        }
        true
    }

    fn infinite_data(&self, build: &dyn Fn(&mut Builder<T>) -> Result<(), Error>) -> Vec<String> {
        self.builder.infinite_data(build)
    }

    fn prepare_repeats(&mut self) {
        self.reuse.reserve(&self.builder);
    }

    fn has_kept_a_norm(&self) -> bool {
        self.lowering.has_kept_a_norm()
    }

    fn node_rates(&self, variables: &[T], parameters: &[T]) -> Result<Vec<T>, String> {
        let rates = self.builder.graph.rates(variables, parameters);
        let outputs = self.lagrangian.iter().chain(&self.builder.constraints.slots).copied();
        self.builder
            .crossed_kink(outputs, variables, &rates)
            .map_or(Ok(rates), |place| Err(place.to_string()))
    }

    fn builder(&self) -> &Builder<T> {
        &self.builder
    }

    fn problem(&mut self) -> &mut dyn Problem<T> {
        self
    }

    fn presentation(&self) -> Option<Shown<'_, T>> {
        self.lowering.is_used().then_some(Shown(&self.lowering.presentation))
    }

    fn shape(&self) -> [usize; 2] {
        [self.builder.start.len(), self.builder.constraints.slots.len()]
    }

    fn keep_constraints_alone(&mut self) -> bool {
        self.lowering.unlift(&mut self.builder) && {
            self.map.fill(ZERO);
            self.stages = [self.builder.graph.stage(); 2];
            self.builder.graph.join_stencils(self.stages[0]);
            true
        }
    }

    fn by_parameters(&mut self, z: &[T], multipliers: &[T]) -> ParameterJacobian<T> {
        self.add_constraint_gradients(|row| multipliers[row] != T::zero());
        self.set_point(z);
        self.set_multipliers(multipliers);
        let Builder { graph, variables, constraints, parameters, .. } = &mut self.builder;
        for items in [&mut *variables, &mut *constraints] {
            items.varying_bounds.resize(items.bounds.len(), (ZERO, ZERO));
        }
        let bounds = variables.varying_bounds.iter().chain(&constraints.varying_bounds);
        let functions = self.lagrangian.iter().chain(&constraints.slots).copied();
        let outputs: Vec<u32> = functions
            .chain(bounds.clone().map(|bounds| bounds.0))
            .chain(bounds.map(|bounds| bounds.1))
            .collect();
        let mut matrix = Matrix::default();
        self.jacobians.differentiate(
            graph,
            &outputs,
            (Input::Parameter, parameters.slots.len()),
            &mut matrix.pattern,
            &mut self.lagrangian_entries,
        );
        graph.evaluate(0..graph.stage());
        matrix.prepare();
        self.lagrangian_entries.write(&graph.values, &mut matrix.values);
        ParameterJacobian(matrix)
    }
}

impl<T: Real> Problem<T> for Compiled<T> {
    fn describe(&mut self, layout: &mut Layout<T>) {
        let Builder { variables, constraints, start, owners, unpaired, players, objective, .. } =
            &self.builder;
        for (items, built) in [(&mut layout.variables, variables), (&mut layout.constraints, constraints)] {
            items.names.copy_from(&built.names);
            assign(&mut items.bounds, &built.bounds);
        }
        assign(&mut layout.start, start);
        layout.unpaired.clone_from(unpaired);
        assign(&mut layout.hosts, &self.lowering.hosts);
        layout.goals.copy_from(&self.lowering.goal_names);
        layout.cones.clone_from(&self.lowering.cones);
        assign(&mut layout.lifted, &self.lowering.lifted);
        if objective.is_some() || !players.slots.is_empty() {
            layout.owners.extend(owners.iter().map(|&owner| match owner {
                Owner::Player(player) => player,
                Owner::Objective => players.slots.len() as u32,
                _ => NO_OWNER,
            }));
        }
        layout.keeps_derivatives = self.keeps_derivatives;
        // The caller learns of the shortage from the budget.
        if !self.keeps_derivatives && self.differentiate(layout).is_err() {
            return;
        }
        let rows = &self.constraint_entries.constant_rows;
        assign(&mut layout.affine_rows, &rows[rows.len() - self.builder.constraints.slots.len()..]);
        layout
            .nonconvex_rows
            .extend(self.builder.ownership.nonconvex.iter().filter(|&&row| !layout.affine_rows[row]));
        layout.affine_map = self.lagrangian_entries.is_constant();
    }

    fn evaluate(&mut self, z: &[T], map: &mut [T], constraints: &mut [T]) {
        self.evaluate_at(z);
        let values = &self.builder.graph.values;
        map.iter_mut().zip(&self.map).for_each(|(out, &slot)| *out = values[slot as usize]);
        constraints
            .iter_mut()
            .zip(&self.builder.constraints.slots)
            .for_each(|(out, &slot)| *out = values[slot as usize]);
    }

    fn constraint_jacobian(&mut self, _: &[T], values: &mut [T]) {
        self.builder.graph.evaluate(self.stages[0]..self.stages[1]);
        self.constraint_entries.write(&self.builder.graph.values, values);
    }

    fn lagrangian_jacobian(&mut self, _: &[T], multipliers: &[T], values: &mut [T]) {
        self.set_multipliers(multipliers);
        let graph = &mut self.builder.graph;
        if self.needs_last_stage {
            graph.evaluate(self.stages[1]..graph.stage());
        }
        self.lagrangian_entries.write(&graph.values, values);
    }

    /// Also leaves every named expression at its value for `z`.
    fn objective(&mut self, z: &[T]) -> Option<T> {
        self.move_to(z);
        self.builder.objective.map(|(slot, _)| self.builder.graph.values[slot as usize])
    }

    fn __undefined_goal(&mut self, _: &[T]) -> Option<Undefined> {
        let Builder { graph, players, objective, .. } = &self.builder;
        let undefined = |goal: usize, slot: u32| {
            Some((goal, graph.values[self.lowering.goal(goal, slot) as usize]))
                .filter(|goal| !is_finite(goal.1))
        };
        let of_players = players.slots.iter().enumerate().find_map(|(goal, &slot)| undefined(goal, slot));
        let (goal, value) = of_players.or_else(|| undefined(players.slots.len(), objective.as_ref()?.0))?;
        Some(Undefined { player: (goal < players.slots.len()).then_some(goal), value: value.wide() })
    }

    fn __terms(&mut self) -> Option<&mut dyn Terms<T>> {
        Some(self)
    }
}

impl<T: Real> Terms<T> for Compiled<T> {
    fn cuts(&mut self, z: &[T]) -> Vec<Cut> {
        self.move_to(z);
        self.builder.cuts()
    }

    fn undefined_term(&mut self, z: &[T]) -> Option<Place> {
        self.move_to(z);
        self.builder.undefined_term()
    }

    fn kink(&mut self, z: &[T], beside: &[T]) -> Option<Place> {
        self.move_to(beside);
        let beside = self.builder.graph.values.clone();
        self.move_to(z);
        let outputs: Vec<u32> =
            self.lagrangian.iter().chain(&self.builder.constraints.slots).copied().collect();
        self.builder.kink(outputs.into_iter(), &beside)
    }

    fn player_name(&self, player: usize) -> String {
        self.builder.players.names.label(player)
    }

    fn details(&self, details: &mut Details) {
        self.builder.write_details(details);
    }

    fn present(&mut self, inner: &Listing, shown: &mut Listing, bounds: &mut Vec<(T, T)>) {
        self.lowering.presentation.present(&self.builder, inner, shown, bounds);
    }

    fn recover(&mut self, shown: &Listing) -> Option<Listing> {
        let own = shown.values.iter().zip(&self.builder.variables.bounds).take(shown.variables);
        let z: Vec<T> = own.map(|(&value, &(lower, upper))| T::of(value).max(lower).min(upper)).collect();
        self.evaluate_at(&z);
        self.lowering.presentation.recover(&self.builder, shown)
    }
}
