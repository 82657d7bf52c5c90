//! The memory of a solver.

use super::active_set::ActiveSet;
use super::direction::Direction;
use super::domain::Domain;
use super::iterate::{Iterate, Residuals};
use super::oracle::{Oracle, Sample};
use super::residual::Measure;
use super::units::Units;
use crate::newton::NewtonSystem;
use crate::real::Field;
use crate::vector::zeros;
use crate::{Error, Layout, Problem};

/// Every buffer of a solve. It is sized once per problem and holds nothing over between solves
/// except the analysis of the Newton matrix.
#[derive(Default)]
pub(super) struct Workspace<T> {
    pub layout: Layout<T>,
    pub domain: Domain<T>,
    pub oracle: Oracle<T>,
    pub units: Units<T>,
    pub system: NewtonSystem<T>,
    pub measure: Measure<T>,
    pub current: Iterate<T>,
    pub trial: Iterate<T>,
    pub spare: Iterate<T>,
    /// The direction that trial points lie along.
    pub direction: Direction<T>,
    /// The affine-scaling direction.
    pub affine: Direction<T>,
    pub correction: Direction<T>,
    pub targets: Vec<T>,
    pub errors: Residuals<T>,
    pub active: ActiveSet<T>,
    /// A point that is being measured.
    pub candidate: Sample<T>,
    /// The measured point with the least residual.
    pub best: Sample<T>,
    /// z and the units at the start, before any iterate could run off.
    pub first_point: Vec<T>,
    pub first_units: Units<T>,
    /// How far each variable may be trusted to move in one step.
    pub radii: Vec<T>,
    pub scratch: Vec<f64>,
}

impl<T: Field> Workspace<T> {
    pub fn load(&mut self, problem: &mut dyn Problem<T>) -> Result<(), Error> {
        self.layout.clear();
        problem.describe(&mut self.layout);
        self.layout.validate()?;
        self.domain.load(&self.layout);
        self.oracle.load(&mut self.layout);
        Ok(())
    }

    pub fn prepare(&mut self, threads: usize) {
        let domain = &self.domain;
        self.units.prepare(domain);
        self.first_units.copy_from(&self.units);
        self.system.prepare(self.oracle.blocks(), domain.items(), threads);
        self.measure.prepare(domain.items());
        self.active.prepare(domain);
        self.errors.prepare(domain);
        zeros([&mut self.targets], domain.sides.len());
        for iterate in [&mut self.current, &mut self.trial, &mut self.spare] {
            iterate.prepare(domain);
        }
        for direction in [&mut self.direction, &mut self.affine, &mut self.correction] {
            direction.prepare(domain);
        }
        for sample in [&mut self.candidate, &mut self.best] {
            sample.prepare(domain.variables, domain.items());
        }
    }

    /// Exchanges the affine direction with the one that trial points lie along.
    pub fn swap_directions(&mut self) {
        std::mem::swap(&mut self.direction, &mut self.affine);
    }

    /// Exchanges the trial point and its direction with the spare ones.
    pub fn swap_attempts(&mut self) {
        std::mem::swap(&mut self.direction, &mut self.correction);
        std::mem::swap(&mut self.trial, &mut self.spare);
    }
}
