//! A proof that a feasible problem has no solution.
//!
//! Let x solve the problem with Φ(z) + ε (z − anchor) for its map. By monotonicity every solution of
//! the problem itself is at least as far from the anchor as x. So if x runs off as ε falls, along a ray
//! that stays feasible and that Φ keeps pushing along, there is no solution within the ray's length.

use super::auxiliary::Anchored;
use crate::problem::matrix::absolute_sum;
use crate::problem::names::listed;
use crate::real::Field;
use crate::solver::run::{Halt, Run, Workspace};
use crate::vector::{add_scaled, dot};
use crate::{Error, ErrorKind};

/// The second anchored solution must be this many times as far as the first.
const GROWTH: f64 = 5.0;

impl<T: Field> Run<'_, T> {
    pub(super) fn test_boundedness(&mut self, feasible: &[T]) -> Result<Option<Error>, Halt> {
        let Workspace { domain, first_units, .. } = &*self.work;
        if domain.bounds[..domain.variables]
            .iter()
            .all(|(lower, upper)| lower.is_finite() && upper.is_finite())
        {
            return Ok(None);
        }
        let units: Vec<f64> = (0..domain.variables).map(|item| first_units.value(item)).collect();
        let distance = |from: &[T], to: &[T]| {
            from.iter()
                .zip(to)
                .zip(&units)
                .map(|((&from, &to), unit)| (to - from).wide().abs() / unit)
                .fold(0.0, f64::max)
        };
        let mut near = feasible.to_vec();
        for power in [0.2, 0.4, 0.6] {
            let Some(far) = self.anchored_solution(feasible, T::ROUNDING.powf(power))? else {
                return Ok(None);
            };
            self.foothold.get_or_insert_with(|| far.clone());
            let (gone, went) = (distance(feasible, &near), distance(&near, &far));
            if went < GROWTH * gone || went == 0.0 {
                return Ok(None);
            }
            if gone > 0.0 {
                // What barely moves beside the rest is not part of the ray.
                let least = went * T::ROUNDING.powf(0.25);
                let moves = far.iter().zip(&near).zip(&units).map(|((&far, &near), unit)| (far - near, unit));
                let ray: Vec<T> = moves
                    .map(|(step, unit)| if step.wide().abs() > least * unit { step } else { T::zero() })
                    .collect();
                if self.ray_escapes(&far, &ray) {
                    let culprits = self.heaviest(
                        ray.iter().zip(&units).map(|(step, unit)| step.wide().abs() / unit).enumerate(),
                        1e-3,
                    );
                    let message = format!(
                        "no solution: the problem is unbounded, since nothing stops {} from running off to infinity",
                        listed(&culprits)
                    );
                    return Ok(Some(Error::blaming(ErrorKind::Unbounded, message, culprits)));
                }
            }
            near = far;
        }
        Ok(None)
    }

    fn anchored_solution(&mut self, anchor: &[T], strength: f64) -> Result<Option<Vec<T>>, Halt> {
        let units = &self.work.first_units;
        let stiffness = (0..anchor.len())
            .map(|item| T::of(strength * units.multiplier(item) / units.value(item)))
            .collect();
        let found = self.solve_auxiliary(false, |inner, problem| {
            Box::new(Anchored { inner, problem, anchor: anchor.to_vec(), stiffness, buffer: Vec::new() })
        })?;
        Ok(found
            .filter(|&(_, residual)| residual <= T::TOLERANCE.sqrt())
            .map(|(point, _)| point.values[..anchor.len()].to_vec()))
    }

    /// Whether no bound or constraint closes in on the ray, and Φ pushes along it, far beyond `from`.
    fn ray_escapes(&mut self, from: &[T], ray: &[T]) -> bool {
        let blocked = |(lower, upper): (T, T), change: T, noise: T| {
            (change > noise && upper.is_finite()) || (change < -noise && lower.is_finite())
        };
        if ray.iter().zip(&self.work.domain.bounds).any(|(&step, &bounds)| blocked(bounds, step, T::zero())) {
            return false;
        }
        let sizes: Vec<T> = ray.iter().map(|step| step.abs()).collect();
        [0.0, 1e1, 1e3].into_iter().all(|length| {
            let mut z = from.to_vec();
            add_scaled(&mut z, T::of(length), ray);
            let Some(sample) = self.sample_at(&z, &[]) else { return false };
            let Workspace { domain, oracle, .. } = &*self.work;
            let rows = domain.items() - domain.variables;
            let (mut changes, mut gross) = (vec![T::zero(); rows], vec![T::zero(); rows]);
            oracle.latest_jacobian().add_product(ray, &mut changes);
            oracle.latest_jacobian().gather(&sizes, &mut gross, absolute_sum);
            let noise = T::of(T::ROUNDING.powf(0.25));
            dot(&sample.map, ray) < T::zero()
                && !(0..rows).any(|row| {
                    blocked(domain.bounds[domain.variables + row], changes[row], noise * gross[row])
                })
        })
    }
}
