//! The trait through which every problem reaches the solver.

pub(crate) mod bounds;
pub(crate) mod captions;
pub(crate) mod cones;
pub(crate) mod frames;
pub(crate) mod functions;
mod layout;
pub(crate) mod matrix;
mod memo;
pub(crate) mod names;
pub(crate) mod oracle;
pub(crate) mod parallel;
pub(crate) mod table;
pub(crate) mod terms;

pub use layout::{Curvature, Layout};
pub(crate) use layout::{Lifted, NO_OWNER, Unpaired, fault_of_bounds, is_infinite_bound};
use terms::Terms;
pub(crate) use terms::Undefined;

use crate::Real;

/// A variational inequality whose functions and sparse derivatives you supply yourself.
///
/// It asks for z in C with Φ(z)ᵀ(z′ − z) ≥ 0 for every z′ in C. The set C is given by bounds on z and
/// bounds on constraint functions c(z). Φ must be monotone and C convex.
///
/// The solver never passes a `z` outside the variables' bounds. It asks for derivatives only at the
/// `z` of the latest [`evaluate`](Problem::evaluate), so you may keep work from that call. Every
/// method must write its whole output. Pass the problem to [`solve`](crate::solve).
///
/// ```
/// use ipvi::{Layout, Options, Problem};
///
/// /// exp(x) − 2 ⟂ x ≥ 0
/// struct Growth;
///
/// impl Problem<f64> for Growth {
///     fn describe(&mut self, layout: &mut Layout<f64>) {
///         layout.add_variable("x", 0.0..=f64::INFINITY, None, [0]);
///     }
///     fn evaluate(&mut self, z: &[f64], map: &mut [f64], _: &mut [f64]) {
///         map[0] = z[0].exp() - 2.0;
///     }
///     fn constraint_jacobian(&mut self, _: &[f64], _: &mut [f64]) {}
///     fn lagrangian_jacobian(&mut self, z: &[f64], _: &[f64], values: &mut [f64]) {
///         values[0] = z[0].exp();
///     }
/// }
///
/// let solution = ipvi::solve(&mut Growth, &Options::default())?;
/// assert!((solution.vars[0] - 2f64.ln()).abs() < 1e-9);
/// # Ok::<(), ipvi::Error>(())
/// ```
pub trait Problem<T: Real> {
    /// Adds the variables and constraints to an empty `layout`. Called before anything else.
    fn describe(&mut self, layout: &mut Layout<T>);

    /// Writes Φ(z) and c(z).
    fn evaluate(&mut self, z: &[T], map: &mut [T], constraints: &mut [T]);

    /// Writes Dc(z), row after row, in the order of the columns given to [`Layout::add_constraint`].
    fn constraint_jacobian(&mut self, z: &[T], values: &mut [T]);

    /// Writes DΦ(z) + Σ `multipliers[i]` D²cᵢ(z), row after row, in the order of the columns given to
    /// [`Layout::add_variable`]. A multiplier is positive at its constraint's upper bound and negative
    /// at its lower bound.
    fn lagrangian_jacobian(&mut self, z: &[T], multipliers: &[T], values: &mut [T]);

    /// The objective, if Φ is the gradient of one (or its negative, for a maximum). The solver stays
    /// where it is finite.
    fn objective(&mut self, _z: &[T]) -> Option<T> {
        None
    }

    /// The first objective or payoff that is not finite at the `z` of the latest `evaluate`.
    #[doc(hidden)]
    fn __undefined_goal(&mut self, z: &[T]) -> Option<Undefined> {
        let value = self.objective(z).filter(|value| !value.is_finite())?;
        Some(Undefined { player: None, value: value.wide() })
    }

    #[doc(hidden)]
    fn __terms(&mut self) -> Option<&mut dyn Terms<T>> {
        None
    }
}
