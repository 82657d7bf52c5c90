//! Finding out why a solve gets nowhere. This only searches; it is the judge that accepts a proof.

mod certificate;
mod elastic;
mod non_finite;
mod null_vector;
mod suspicion;

pub(super) use non_finite::non_finite;
pub(super) use suspicion::{Monotonicity, find_kink, find_runaway, find_wrong_curvature, find_wrong_sign};

use super::context::Context;
use super::monitor::Halt;
use super::scaling::Scaling;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::verdict::Judge;
use elastic::Elastic;
use suspicion::is_strongly_monotone;

/// The iterations for one search for a feasible point. With curved rows, new units help more than further steps.
const AFFINE_BUDGET: usize = 60;
const CURVED_BUDGET: usize = 30;
/// Units taken far out can make a curved row's violation look cheap, so a search is repeated with new ones.
const SEARCHES: usize = 3;

#[derive(Default)]
pub(super) struct Diagnosis<T> {
    feasible: Option<Vec<T>>,
    searches: usize,
    tried_geometric: bool,
}

impl<T: Field> Diagnosis<T> {
    /// Halts with the cause if it can be proved that there is no solution. `context` has the user's bounds,
    /// and the iterates have gone from `start` by way of `previous` to `latest`.
    pub fn examine(
        &mut self,
        context: &mut Context<'_, T>,
        start: &Sample<T>,
        [previous, latest]: [&Sample<T>; 2],
        best: Option<&Sample<T>>,
    ) -> Result<(), Halt> {
        let variables = context.functions.bounds.variables;
        if self.feasible.is_none() {
            let from = if self.searches == 0 { start } else { latest };
            let mut candidates =
                [start, latest].into_iter().chain(best).map(|point| &point.values[..variables]);
            self.feasible = candidates
                .find(|z| Judge::default().is_feasible(&mut context.functions, z))
                .map(<[T]>::to_vec);
            // Beside a point that meets every row to rounding, a proof that rests on rounding too is no proof.
            let is_near =
                best.is_some_and(|best| Judge::default().is_feasible(&mut context.functions, &best.values));
            if self.feasible.as_deref() != Some(&start.values[..variables]) && !is_near {
                self.find_feasible_point(context, from.values[..variables].to_vec())?;
            }
        }
        let (functions, scaling) = (&mut context.functions, &*context.scaling);
        let proof = match &self.feasible {
            None => certificate::farkas_vector(
                functions,
                scaling,
                &latest.values[..variables],
                &latest.multipliers[variables..],
            ),
            Some(_) if functions.oracle.affine && is_strongly_monotone(&functions.oracle.hessian) => None,
            // The proof rests on monotonicity. Without that there may yet be a solution elsewhere.
            Some(feasible) => certificate::ray(functions, scaling, feasible, [start, previous, latest])
                .filter(|_| find_wrong_curvature(functions, &[latest, start]).is_none()),
        };
        proof.map_or(Ok(()), |error| Err(Halt::Diagnosed(error)))
    }

    /// A point that meets the constraints, if one has been searched for. The interior steps leave it well inside them.
    pub fn found_point(&self) -> Option<&[T]> {
        self.feasible.as_deref().filter(|_| self.searches > 0 || self.tried_geometric)
    }

    /// Minimizes the constraints' violations. Their multipliers then prove a conflict, if there is one, and
    /// give no weight to the rows that have no part in it.
    fn find_feasible_point(&mut self, context: &mut Context<'_, T>, mut z: Vec<T>) -> Result<(), Halt> {
        let (bounds, mut scaling) = (context.functions.bounds, Scaling::default());
        let (allowed, budget) = if context.functions.oracle.affine_rows {
            (1, AFFINE_BUDGET)
        } else {
            (2 * SEARCHES, CURVED_BUDGET)
        };
        let last = allowed.min(self.searches + SEARCHES);
        while self.searches < last {
            let Some(point) = context.functions.linearize_at(&z, &[]) else { break };
            // Geometric units get the first turn, if they show anything new.
            let has_growth = context.functions.oracle.affine_rows
                && !std::mem::replace(&mut self.tried_geometric, true)
                && scaling.estimate_geometric(&context.functions, &point);
            if !has_growth {
                scaling.estimate(bounds, context.functions.oracle.blocks(), &point);
                self.searches += 1;
            }
            let found = (context.subsolver)(
                &mut Elastic::new(&mut context.functions, &scaling, z, has_growth),
                &mut context.monitor,
                budget,
            );
            context.functions.oracle.forget_latest();
            let Some(found) = found? else { break };
            z = found.values[..bounds.variables].to_vec();
            if let Some(error) = certificate::farkas_vector(
                &mut context.functions,
                &scaling,
                &z,
                &found.multipliers[found.map.len()..],
            ) {
                return Err(Halt::Diagnosed(error));
            }
            if Judge::default().is_feasible(&mut context.functions, &z) {
                self.feasible = Some(z);
                break;
            }
        }
        Ok(())
    }
}
