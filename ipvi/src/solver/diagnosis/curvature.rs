//! Evidence that Φ is not monotone or a constraint not convex: a direction p with pᵀHp < 0.

use super::auxiliary::drowning_factor;
use crate::problem::matrix::absolute_sum;
use crate::problem::names::listed;
use crate::real::Field;
use crate::solver::active_set::Hold;
use crate::solver::run::{Run, Workspace};
use crate::vector::{add_scaled, dot, scatter_value};
use crate::{Error, ErrorKind};

const SEARCH_STEPS: usize = 60;

impl<T: Field> Run<'_, T> {
    /// Looks for evidence at the best, the last and the first point.
    pub(in crate::solver) fn find_wrong_curvature(&mut self) -> Option<Error> {
        let Workspace { best, current, first_point, first_units, domain, .. } = &*self.work;
        let side = |(item, &(lower, upper)): (usize, &(T, T))| {
            let sign = if lower.is_finite() && upper.is_finite() {
                current.sample.multipliers[item].wide().signum()
            } else {
                f64::from(i8::from(upper.is_finite()) - i8::from(lower.is_finite()))
            };
            T::of(sign * first_units.multiplier(item))
        };
        let multipliers: Vec<T> = domain.bounds.iter().enumerate().skip(domain.variables).map(side).collect();
        let reached: Vec<T> = current.sample.multipliers[domain.variables..].to_vec();
        [best.values.clone(), current.sample.values.clone(), first_point.clone()].iter().find_map(|z| {
            self.find_non_monotonicity(z)
                .or_else(|| self.find_concavity(z, &multipliers))
                .or_else(|| self.find_concavity(z, &reached))
        })
    }

    /// An objective's stationary point need not be a minimum unless the problem is convex. Returns the
    /// cause if H curves down along the constraints that are active at the best point.
    pub(in crate::solver) fn check_minimum(&mut self) -> Option<Error> {
        if !self.may_curve_down() {
            return None;
        }
        let Workspace { best, active, domain, measure, system, units, .. } = &mut *self.work;
        for (item, hold) in active.holds.iter_mut().enumerate() {
            let held = domain.bounds[item].0 == domain.bounds[item].1
                || measure.is_pressed(best, item, self.tolerance);
            *hold = if held { Hold::Lower } else { Hold::Free };
        }
        active.set_weights(domain.variables, &mut system.weights);
        // With a heavy diagonal, solving the Newton system projects onto the active constraints.
        for (weight, &scale) in system.weights[..domain.variables].iter_mut().zip(&units.scale) {
            *weight += T::of(1e3) / (scale * scale);
        }
        let (z, multipliers) = (best.values.clone(), best.multipliers[domain.variables..].to_vec());
        self.factor(0.0, 0.0);
        let direction = self.downward_direction(true)?;
        self.find_concavity(&z, &multipliers).or_else(|| Some(self.not_monotone(&direction)))
    }

    /// A cheap necessary test of pᵀHp ≥ 0: the diagonal, and the directions of the last step.
    fn may_curve_down(&mut self) -> bool {
        let Workspace { oracle, direction, affine, candidate, domain, .. } = &mut *self.work;
        let (hessian, variables) = (&oracle.hessian, domain.variables);
        let links = hessian.pattern.links;
        let mut suspect = links == 0
            && (0..variables).any(|row| {
                let (diagonal, others) = hessian.entries(row).fold(
                    (T::zero(), T::zero()),
                    |(diagonal, others), (column, value)| {
                        if column == row {
                            (diagonal + value, others)
                        } else {
                            (diagonal, others + value.abs())
                        }
                    },
                );
                diagonal < T::zero() || (diagonal == T::zero() && others > T::zero())
            });
        for step in [&direction.values, &affine.values] {
            hessian.multiply(&step[..variables], &mut candidate.map);
            suspect |= dot(&candidate.map, step) < T::zero();
        }
        suspect
    }

    fn find_non_monotonicity(&mut self, z: &[T]) -> Option<Error> {
        self.linearize_at(z, &[])?;
        self.downward_direction(false).map(|direction| self.not_monotone(&direction))
    }

    fn not_monotone(&self, direction: &[T]) -> Error {
        let weights = direction
            .iter()
            .enumerate()
            .map(|(item, step)| (item, step.wide().abs() / self.work.first_units.value(item)));
        let culprits = self.heaviest(weights, 0.2);
        let message = format!(
            "the map is not monotone (or the objective not convex): it curves the wrong way along {}",
            listed(&culprits)
        );
        Error::blaming(ErrorKind::NotMonotone, message, culprits)
    }

    /// Looks for a constraint that makes Σ νᵢ cᵢ curve down at `z`, by halving the list of suspects.
    pub(super) fn find_concavity(&mut self, z: &[T], multipliers: &[T]) -> Option<Error> {
        let mut suspects: Vec<usize> = (0..multipliers.len())
            .filter(|&row| !self.work.layout.affine_rows[row] && multipliers[row] != T::zero())
            .collect();
        let only = |rows: &[usize]| {
            let mut chosen = vec![T::zero(); multipliers.len()];
            rows.iter().for_each(|&row| chosen[row] = multipliers[row] * drowning_factor::<T>());
            chosen
        };
        suspects.first()?;
        self.linearize_at(z, &only(&suspects))?;
        let direction = self.downward_direction(false)?;
        let mut curvature =
            |rows: &[usize]| self.linearize_at(z, &only(rows)).map(|()| self.curvature(&direction).0);
        while suspects.len() > 1 {
            let second = suspects.split_off(suspects.len() / 2);
            if curvature(&second)? < curvature(&suspects)? {
                suspects = second;
            }
        }
        // Where the constraints are flat, it is DΦ that was seen.
        let (with, without) = (curvature(&suspects)?, curvature(&[])?);
        (with < -2.0 * without.abs()).then(|| self.not_convex(suspects[0]))
    }

    pub(in crate::solver) fn not_convex(&self, row: usize) -> Error {
        let name = self.label(self.work.domain.variables + row);
        Error::blaming(
            ErrorKind::NotConvex,
            format!("constraint `{name}` is not convex: it curves the wrong way for its bound"),
            vec![name],
        )
    }

    /// The first equality that was declared nonlinear and has curvature at the best point.
    pub(in crate::solver) fn find_curved_equality(&mut self) -> Option<Error> {
        let Workspace { domain, layout, best, .. } = &*self.work;
        let mut multipliers = Vec::new();
        for row in domain
            .equalities()
            .iter()
            .map(|item| item - domain.variables)
            .filter(|&row| !layout.affine_rows[row])
        {
            multipliers.resize(layout.affine_rows.len(), T::zero());
            multipliers[row] = T::one() + T::of(0.5) * scatter_value::<T>(row);
        }
        multipliers.first()?;
        let z = best.values.clone();
        self.best_is_measured = false;
        let error = self.find_concavity(&z, &multipliers).or_else(|| {
            self.find_concavity(&z, &multipliers.iter().map(|&multiplier| -multiplier).collect::<Vec<_>>())
        })?;
        let message = format!(
            "constraint {} is a nonlinear equality, so its points are not a convex set",
            listed(error.culprits())
        );
        Some(Error::blaming(ErrorKind::NotConvex, message, error.culprits().to_vec()))
    }

    pub(super) fn linearize_at(&mut self, z: &[T], multipliers: &[T]) -> Option<()> {
        let mut sample = self.sample_at(z, multipliers)?;
        self.work.system.same_entries &= self.work.oracle.affine;
        self.work.oracle.linearize(self.problem, &mut sample).then_some(())
    }

    /// pᵀHp, and the same with every term's size.
    fn curvature(&self, direction: &[T]) -> (f64, f64) {
        let hessian = &self.work.oracle.hessian;
        let sizes: Vec<T> = direction.iter().map(|step| step.abs()).collect();
        let (mut image, mut gross) = (vec![T::zero(); sizes.len()], vec![T::zero(); sizes.len()]);
        hessian.multiply(direction, &mut image);
        hessian.gather(&sizes, &mut gross, absolute_sum);
        (dot(&image, direction).wide(), dot(&gross, &sizes).wide())
    }

    /// Conjugate gradients on H + Hᵀ break down at a direction of negative curvature. With `projected`,
    /// the factored Newton system keeps the search on the active constraints.
    fn downward_direction(&mut self, projected: bool) -> Option<Vec<T>> {
        let variables = self.work.domain.variables;
        let mut residual: Vec<T> = (0..variables)
            .map(|item| scatter_value::<T>(item) / T::of(self.work.first_units.value(item)))
            .collect();
        let (mut direction, mut image) = (vec![T::zero(); variables], vec![T::zero(); variables]);
        let (mut previous, mut first) = (T::infinity(), None);
        for _ in 0..SEARCH_STEPS.min(2 * variables) {
            let preconditioned = self.precondition(&residual, projected);
            let size = dot(&residual, &preconditioned);
            if !(size.wide() > T::ROUNDING * *first.get_or_insert(size.wide()) && size.is_finite()) {
                return None;
            }
            direction
                .iter_mut()
                .zip(&preconditioned)
                .for_each(|(step, &new)| *step = new + size / previous * *step);
            let (curvature, gross) = self.curvature(&direction);
            let noise = 10.0 * T::ROUNDING.sqrt() * gross;
            if curvature < -noise {
                return Some(direction);
            }
            self.work.oracle.hessian.multiply(&direction, &mut image);
            self.work.oracle.hessian.add_transposed_product(&direction, &mut image);
            add_scaled(&mut residual, T::of(-size.wide() / (2.0 * curvature.max(noise))), &image);
            previous = size;
        }
        None
    }

    fn precondition(&mut self, residual: &[T], projected: bool) -> Vec<T> {
        let Workspace { system, oracle, first_units, domain, .. } = &mut *self.work;
        if !projected {
            let unit = |item: usize| {
                if domain.bounds[item].0 == domain.bounds[item].1 {
                    T::zero()
                } else {
                    T::of(first_units.value(item))
                }
            };
            return residual
                .iter()
                .enumerate()
                .map(|(item, &entry)| entry * unit(item) * unit(item))
                .collect();
        }
        system.vector.fill(T::zero());
        system.vector[..residual.len()].copy_from_slice(residual);
        system.solve(oracle.blocks(), 0.0, false);
        system.vector[..residual.len()].to_vec()
    }
}
