//! A problem together with its layout and its latest derivatives.

use super::bounds::Bounds;
use super::oracle::{Oracle, Sample};
use crate::{Layout, Problem, Real};

/// All that there is to know about a problem, and nothing about how it is being solved.
pub(crate) struct Functions<'a, T> {
    pub problem: &'a mut dyn Problem<T>,
    pub layout: &'a Layout<T>,
    pub bounds: &'a Bounds<T>,
    pub oracle: &'a mut Oracle<T>,
}

impl<T: Real> Functions<'_, T> {
    /// The same problem within other bounds.
    pub fn with_bounds<'b>(&'b mut self, bounds: &'b Bounds<T>) -> Functions<'b, T> {
        Functions { problem: self.problem, layout: self.layout, bounds, oracle: self.oracle }
    }

    /// See [`Oracle::call`].
    #[inline]
    pub fn call(&mut self, sample: &mut Sample<T>) -> bool {
        self.oracle.call(self.problem, sample)
    }

    /// See [`Oracle::evaluate`]. The intercepts are found when a point outside the bounds first needs them.
    #[inline]
    pub fn evaluate(&mut self, sample: &mut Sample<T>) -> bool {
        if self.oracle.affine && !self.oracle.has_intercepts() && !self.is_within_bounds(sample) {
            let mut origin = std::mem::take(&mut self.oracle.spare);
            let is_finite = self.find_intercepts(&mut origin);
            self.oracle.spare = origin;
            return is_finite && self.oracle.evaluate(self.problem, sample);
        }
        self.oracle.evaluate(self.problem, sample)
    }

    fn is_within_bounds(&self, sample: &Sample<T>) -> bool {
        let values = sample.values.iter().zip(&self.layout.variables.bounds);
        values.fold(true, |all, (&value, &(lower, upper))| all & (lower <= value) & (value <= upper))
    }

    /// Uses the problem's own functions wherever they may be called. Those of a heavy penalty cancel where its
    /// matrix leaves rounding.
    pub fn evaluate_exactly(&mut self, sample: &mut Sample<T>) -> bool {
        if !self.oracle.affine || self.is_within_bounds(sample) {
            self.call(sample)
        } else {
            self.evaluate(sample)
        }
    }

    /// See [`Oracle::linearize`].
    #[inline]
    pub fn linearize(&mut self, sample: &mut Sample<T>) -> bool {
        self.oracle.linearize(self.problem, sample)
    }

    /// A variable's start as it was given, or 0, within its bounds.
    pub fn given_start(&self, variable: usize) -> T {
        let (lower, upper) = self.bounds.limits[variable];
        self.layout.start[variable].unwrap_or(T::zero()).max(lower).min(upper)
    }

    /// A new sample there, not yet evaluated.
    pub fn blank_start(&self) -> Sample<T> {
        self.blank_sample(
            &(0..self.bounds.variables).map(|item| self.given_start(item)).collect::<Vec<_>>(),
            &[],
        )
    }

    /// A new sample at `z`, moved within the bounds and not yet evaluated.
    pub fn blank_sample(&self, z: &[T], multipliers: &[T]) -> Sample<T> {
        let (variables, mut sample) = (self.bounds.variables, Sample::default());
        sample.prepare(variables, self.bounds.items());
        sample.values[..variables].copy_from_slice(&z[..variables]);
        sample.multipliers[variables..][..multipliers.len()].copy_from_slice(multipliers);
        self.bounds.clamp(&mut sample.values);
        sample
    }

    /// The same, evaluated. `None` outside the domain.
    pub fn sample_at(&mut self, z: &[T], multipliers: &[T]) -> Option<Sample<T>> {
        let mut sample = self.blank_sample(z, multipliers);
        self.evaluate_exactly(&mut sample).then_some(sample)
    }

    /// The same, with H and J left there.
    pub fn linearize_at(&mut self, z: &[T], multipliers: &[T]) -> Option<Sample<T>> {
        let mut sample = self.sample_at(z, multipliers)?;
        self.linearize(&mut sample).then_some(sample)
    }

    /// Makes `sample` the point nearest to 0, where the affine rows show their constant terms best. The
    /// other functions need not be finite there.
    pub fn call_near_origin(&mut self, sample: &mut Sample<T>) -> bool {
        sample.prepare(self.bounds.variables, self.bounds.items());
        for (value, &(lower, upper)) in sample.values.iter_mut().zip(&self.layout.variables.bounds) {
            *value = value.max(lower).min(upper);
        }
        self.call(sample)
    }

    /// Finds an affine problem's matrices and constant terms, leaving `sample` near the origin. False if one is not finite.
    pub fn find_intercepts(&mut self, sample: &mut Sample<T>) -> bool {
        let finite = self.call_near_origin(sample) && self.linearize(sample);
        if finite && !self.oracle.has_intercepts() {
            self.oracle.find_intercepts(sample);
        }
        finite
    }

    /// Whether an item's function is affine: Φ's row for a variable, and its own for a constraint.
    #[inline]
    pub fn is_affine(&self, item: usize) -> bool {
        item.checked_sub(self.bounds.variables).map_or(self.oracle.affine, |row| self.layout.affine_rows[row])
    }
}
