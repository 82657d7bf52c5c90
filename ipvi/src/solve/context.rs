//! What every method borrows.

use super::monitor::{Halt, Monitor};
use super::scaling::Scaling;
use crate::Problem;
use crate::newton::{Accuracy, Blocks, NewtonSystem, Regularization};
use crate::problem::frames::Frames;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;

/// Dependent rows disagree by the rounding of z. This multiple of it, up to that limit, keeps their multipliers still.
const DUAL_REGULARIZATION: (f64, f64) = (100.0, 1e-4);

/// Solves an auxiliary problem within a budget of iterations, and returns the best point that it reached.
/// The strategy supplies it, so that no method has to call another.
pub(crate) type Subsolver<T> =
    fn(&mut dyn Problem<T>, &mut Monitor<'_>, usize) -> Result<Option<Sample<T>>, Halt>;

pub(crate) struct Context<'a, T> {
    /// With the presolved bounds, while there are any.
    pub functions: Functions<'a, T>,
    pub scaling: &'a mut Scaling<T>,
    pub system: &'a mut NewtonSystem<T>,
    /// The frames in which the system has its cones' rows.
    pub frames: &'a mut Frames<T>,
    pub monitor: Monitor<'a>,
    pub tolerance: f64,
    pub subsolver: Subsolver<T>,
}

impl<T: Field> Context<'_, T> {
    /// Factors the Newton system with the weights that it holds, and the derivatives last asked for.
    #[inline]
    pub fn factor(&mut self, mut regularization: Regularization) {
        regularization.dual = (DUAL_REGULARIZATION.0 * self.scaling.resolution()).min(DUAL_REGULARIZATION.1);
        let (oracle, scaling) = (&*self.functions.oracle, &*self.scaling);
        let edition = (!self.functions.bounds.has_cones()).then(|| [oracle.edition(), scaling.edition()]);
        let blocks = framed_blocks(&self.functions, self.frames);
        self.monitor
            .time_factoring(|| self.system.factor(blocks, scaling.factors(), regularization, edition));
    }

    /// Brings J into the frames, after either has changed.
    pub fn turn_jacobian(&mut self) {
        if self.functions.bounds.has_cones() {
            self.frames.turn_jacobian(&self.functions.bounds.cones, &self.functions.oracle.jacobian);
        }
    }

    /// Linearizes at an evaluated `point` and takes the units from there. False if a derivative is not finite.
    pub fn scale_at(&mut self, point: &mut Sample<T>) -> bool {
        self.functions.linearize(point) && {
            self.scaling.estimate(self.functions.bounds, self.functions.oracle.blocks(), point);
            true
        }
    }

    /// With bounds alone, a dense system shrinks to the free variables, so active-set steps are cheap.
    pub fn has_cheap_rounds(&self) -> bool {
        !self.functions.bounds.has_constraints() && self.system.is_dense()
    }

    /// Solves for the system's vector. `accuracy` is in the scaling's units.
    #[inline]
    pub fn solve(&mut self, accuracy: f64) -> Accuracy {
        self.system.solve(
            framed_blocks(&self.functions, self.frames),
            accuracy * self.scaling.product().sqrt(),
            false,
        )
    }
}

/// H and J as the Newton system has them.
#[inline]
pub(crate) fn framed_blocks<'a, T: Field>(
    functions: &'a Functions<'_, T>,
    frames: &'a Frames<T>,
) -> Blocks<'a, T> {
    let blocks = functions.oracle.blocks();
    if functions.bounds.has_cones() { Blocks { jacobian: frames.jacobian(), ..blocks } } else { blocks }
}
