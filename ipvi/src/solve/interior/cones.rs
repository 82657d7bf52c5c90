//! The slack y and the multiplier λ of a cone, with the scaling of Nesterov and Todd.
//!
//! A cone's product is Jordan's, x ∘ w = (xᵀw, x₀w̄ + w₀x̄), whose unit is e = (1, 0). It is taken where the two
//! meet, at v = Wλ = W⁻¹y. For a change t in it, and a residual r,
//!
//! ```text
//! v ∘ (WΔλ + W⁻¹Δy) = t,    Δy = Δc − r,    so    Δc − W²Δν = W(v \ t) + r.
//! ```

use std::cell::RefCell;
use std::ops::Range;

use crate::Real;
use crate::problem::bounds::Bounds;
use crate::problem::cones::{eigenvalues, mix, normalize, set_eigenvalues, turn, turn_back};
use crate::problem::frames::Frames;
use crate::vector::{add_scaled, dot, smaller, zeros};

/// A list by side, moved along a direction.
#[derive(Clone, Copy)]
pub(super) struct Moved<'a, T> {
    pub values: &'a [T],
    pub step: &'a [T],
    pub length: T,
}

impl<T: Real> Moved<'_, T> {
    #[inline]
    pub fn from(self, first: usize) -> Self {
        Self { values: &self.values[first..], step: &self.step[first..], ..self }
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = T> {
        self.values.iter().zip(self.step).map(move |(&value, &step)| value + self.length * step)
    }
}

/// All lists are by side, and start at the first cone.
#[derive(Default)]
pub(super) struct Cones<T> {
    sides: Vec<Range<usize>>,
    /// The frame in which W is diagonal, and that diagonal.
    axes: Vec<T>,
    diagonal: Vec<T>,
    /// v, turned and mixed, like every other scaled vector.
    meeting: Vec<T>,
    scratch: RefCell<[Vec<T>; 2]>,
}

fn determinant<T: Real>(x: &[T]) -> T {
    let [larger, smaller] = eigenvalues(x);
    larger * smaller
}

impl<T: Real> Cones<T> {
    pub fn prepare(&mut self, bounds: &Bounds<T>) {
        let first = |side: usize| side - bounds.scalar_sides;
        self.sides.clear();
        self.sides.extend(bounds.cone_sides().map(|(cone, side)| first(side)..first(side) + cone.len()));
        let [one, other] = self.scratch.get_mut();
        zeros([&mut self.axes, &mut self.diagonal, &mut self.meeting, one, other], first(bounds.sides.len()));
    }

    pub fn count(&self) -> usize {
        self.sides.len()
    }

    /// Finds W and v.
    pub fn scale(&mut self, slack: &[T], multiplier: &[T]) {
        for sides in &self.sides {
            let (y, lambda) = (&slack[sides.clone()], &multiplier[sides.clone()]);
            let roots = [y, lambda].map(|x| determinant(x).sqrt());
            let divisor = (T::of(2.0) * (T::one() + dot(y, lambda) / (roots[0] * roots[1]))).sqrt();
            let axis = &mut self.axes[sides.clone()];
            axis[0] = (y[0] / roots[0] + lambda[0] / roots[1]) / divisor;
            (1..y.len()).for_each(|at| axis[at] = (y[at] / roots[0] - lambda[at] / roots[1]) / divisor);
            let (size, stretch) = ((roots[0] / roots[1]).sqrt(), eigenvalues(axis)[0]);
            normalize(&mut axis[1..]);
            let diagonal = &mut self.diagonal[sides.clone()];
            diagonal.fill(size);
            (diagonal[0], diagonal[1]) = (size * stretch, size / stretch);
            // Each of the two gives the coordinate in which it is large, and has not cancelled.
            let meeting = &mut self.meeting[sides.clone()];
            meeting.copy_from_slice(lambda);
            turn(&axis[1..], meeting);
            meeting.iter_mut().zip(&*diagonal).for_each(|(entry, &factor)| *entry *= factor);
            meeting[0] =
                (y[0] + dot(&axis[1..], &y[1..])) * T::of(std::f64::consts::FRAC_1_SQRT_2) / diagonal[0];
            mix(meeting);
        }
    }

    /// Writes the frames, and W² as the cones' part of E.
    pub fn write_weights(&self, bounds: &Bounds<T>, frames: &mut Frames<T>, weights: &mut [T]) {
        for (cone, sides) in bounds.cones.iter().zip(&self.sides) {
            frames.axis_mut(cone).copy_from_slice(self.axis(sides));
            let diagonal = &self.diagonal[sides.clone()];
            weights[cone.clone()]
                .iter_mut()
                .zip(diagonal)
                .for_each(|(weight, &factor)| *weight = factor * factor);
        }
    }

    fn axis(&self, sides: &Range<usize>) -> &[T] {
        &self.axes[sides.start + 1..sides.end]
    }

    /// Sets `targets` to `mu` · e + `own` · v ∘ v.
    pub fn write_targets(&self, mu: T, own: T, targets: &mut [T]) {
        for sides in &self.sides {
            let (v, target) = (&self.meeting[sides.clone()], &mut targets[sides.clone()]);
            target.iter_mut().zip(v).for_each(|(target, &entry)| *target = (own + own) * v[0] * entry);
            target[0] = mu + own * dot(v, v);
        }
    }

    /// Adds (`kept` · y + αΔy) ∘ (`kept` · λ + βΔλ), with `change` applied to its eigenvalues. `steps` are
    /// (α, Δy) and (β, Δλ).
    pub fn add_products(&self, kept: T, steps: [(T, &[T]); 2], change: impl Fn(T) -> T, targets: &mut [T]) {
        let [first, second] = &mut *self.scratch.borrow_mut();
        for sides in &self.sides {
            let (x, w) = (&mut first[sides.clone()], &mut second[sides.clone()]);
            for (scaled, (length, step), is_slack) in [(&mut *x, steps[0], true), (&mut *w, steps[1], false)]
            {
                scaled.copy_from_slice(&step[sides.clone()]);
                turn(self.axis(sides), scaled);
                for (entry, &factor) in scaled.iter_mut().zip(&self.diagonal[sides.clone()]) {
                    *entry *= if is_slack { length / factor } else { length * factor };
                }
                mix(scaled);
                add_scaled(scaled, kept, &self.meeting[sides.clone()]);
            }
            let heads = (x[0], w[0], dot(x, w));
            x.iter_mut().zip(&*w).for_each(|(x, &w)| *x = heads.0 * w + heads.1 * *x);
            x[0] = heads.2;
            set_eigenvalues(x, eigenvalues(x).map(&change));
            add_scaled(&mut targets[sides.clone()], T::one(), x);
        }
    }

    /// ‖W⁻¹Δy‖², the barrier's curvature along a `step` of the slacks.
    pub fn curvature(&self, step: &[T]) -> f64 {
        let turned = &mut self.scratch.borrow_mut()[0];
        turned.copy_from_slice(step);
        self.sides.iter().for_each(|sides| turn(self.axis(sides), &mut turned[sides.clone()]));
        turned.iter().zip(&self.diagonal).map(|(&entry, &factor)| (entry / factor).wide().powi(2)).sum()
    }

    /// The change in Σ λᵀy that `targets` ask for.
    pub fn total(&self, targets: &[T]) -> f64 {
        self.sides.iter().map(|sides| targets[sides.start].wide()).sum()
    }

    /// Turns t into W(v \ t), and writes that plus `share` · r into the Newton system's `vector`.
    pub fn write_right_side(
        &self,
        bounds: &Bounds<T>,
        targets: &mut [T],
        removed: Option<(T, &[T])>,
        vector: &mut [T],
    ) {
        for (cone, sides) in bounds.cones.iter().zip(&self.sides) {
            let (v, t) = (&self.meeting[sides.clone()], &mut targets[sides.clone()]);
            let head = (v[0] * t[0] - dot(&v[1..], &t[1..])) / determinant(v);
            t.iter_mut().zip(v).for_each(|(entry, &own)| *entry = (*entry - head * own) / v[0]);
            t[0] = head;
            mix(t);
            t.iter_mut().zip(&self.diagonal[sides.clone()]).for_each(|(entry, &factor)| *entry *= factor);
            let right_side = &mut vector[cone.clone()];
            right_side.fill(T::zero());
            if let Some((share, residuals)) = removed {
                add_scaled(right_side, share, &residuals[sides.clone()]);
                turn(self.axis(sides), right_side);
            }
            add_scaled(right_side, T::one(), t);
        }
    }

    /// Reads Δy and Δλ from the system's `solution`. `multiplier` holds what [`Self::write_right_side`] left.
    pub fn read_step(&self, bounds: &Bounds<T>, solution: &[T], slack: &mut [T], multiplier: &mut [T]) {
        for (cone, sides) in bounds.cones.iter().zip(&self.sides) {
            for (side, &change) in sides.clone().zip(&solution[cone.clone()]) {
                slack[side] = multiplier[side] + self.diagonal[side] * self.diagonal[side] * change;
                multiplier[side] = -change;
            }
            turn_back(self.axis(sides), &mut slack[sides.clone()]);
            turn_back(self.axis(sides), &mut multiplier[sides.clone()]);
        }
    }

    /// Σ λᵀy, and the least eigenvalue of any v ∘ v, which is 0 unless both are inside.
    pub fn products(&self, slack: Moved<'_, T>, multiplier: Moved<'_, T>) -> (f64, f64) {
        self.sides.iter().fold((0.0, f64::INFINITY), |(sum, least), sides| {
            let at = |side: usize| {
                [slack, multiplier].map(|moved| (moved.values[side] + moved.length * moved.step[side]).wide())
            };
            let (heads, mut sums) = (at(sides.start), [0.0; 3]);
            for [y, lambda] in sides.clone().skip(1).map(at) {
                sums = [sums[0] + y * y, sums[1] + lambda * lambda, sums[2] + y * lambda];
            }
            let (radii, product) = ([sums[0].sqrt(), sums[1].sqrt()], heads[0] * heads[1] + sums[2]);
            if !(heads[0] > radii[0] && heads[1] > radii[1]) {
                return (sum + product, 0.0);
            }
            // The two eigenvalues have the mean λᵀy, and the product det y · det λ.
            let both: f64 =
                heads.iter().zip(radii).map(|(head, radius)| (head - radius) * (head + radius)).product();
            let product = product.max(both.sqrt());
            (sum + product, smaller(least, both / (product + (product * product - both).max(0.0).sqrt())))
        })
    }

    /// The step length at which one of `values` first leaves its cone, or `limit` if that is less.
    pub fn reach(&self, values: &[T], step: &[T], limit: f64) -> f64 {
        self.sides.iter().fold(limit, |reach, sides| {
            let (x, change) = (&values[sides.clone()], &step[sides.clone()]);
            // The least eigenvalue of the step, under the scaling that takes x to e.
            let root = determinant(x).sqrt().wide();
            let head = (x[0] * change[0] - dot(&x[1..], &change[1..])).wide() / root;
            let share = (head + change[0].wide()) / (x[0].wide() + root);
            let across = x[1..].iter().zip(&change[1..]).map(|(x, change)| change.wide() - share * x.wide());
            let least = (head - across.map(|entry| entry * entry).sum::<f64>().sqrt()) / root;
            if least * reach < -1.0 { -1.0 / least } else { reach }
        })
    }
}
