//! Is this point a solution, and is this a proof that there is none?
//!
//! The judge reads a point and the model's own functions, and changes neither. It knows no start, no iterates and no
//! unit, so the same point gets the same verdict however it was reached. Nothing else can make a [`Solved`], or an error
//! of the kinds `Infeasible` and `Unbounded`.

pub(crate) mod certificate;
mod conditioning;
mod correction;
mod drift;
mod noise;
mod residual;
mod slopes;
mod witness;
mod zeros;

pub(crate) use correction::least_damping;
pub(crate) use residual::{ROUNDINGS, Residual, contact, rounding};
pub(crate) use witness::{Adversary, Witness, gains_nearby};

use crate::active_set::{Framed, NewtonStep};
use crate::linalg::budget;
use crate::problem::bounds::Bounds;
use crate::problem::functions::Functions;
use crate::problem::oracle::Sample;
use crate::real::Field;
use crate::vector::largest;
use conditioning::{Conditioning, Curvature};
use correction::Correction;
use drift::Drift;
use noise::Noise;

/// The judge's word that a point is a solution.
pub(crate) struct Solved(());

/// Why a point is refused, in the order of the tests. An item is the one most to blame.
#[derive(Clone, Debug)]
pub(crate) enum Reason {
    /// It is outside its bounds, or a function or a derivative is not finite.
    OutsideDomain,
    /// A row's error is more than is allowed.
    Residual,
    /// The only fault is the equation of a variable that a bound stops, though it may not push back.
    Unpaired(usize),
    /// A row passes only by a slope that the function's values do not show.
    Slope(usize),
    /// Newton's correction of a variable is not negligible.
    Correction(usize),
    /// It has run off, until a row's constant is lost in rounding.
    Drift(usize),
    Witness(Witness),
    /// Time or memory ran out before the tests were over.
    Interrupted,
}

/// Holds buffers, and what it found at the last point.
#[derive(Default)]
pub(crate) struct Judge<T> {
    /// A copy of the point, and whether it is in the domain.
    point: Sample<T>,
    is_measured: bool,
    /// The rows that stand for the cones, if there are any.
    framed: Option<Box<Framed<T>>>,
    tests: Tests<T>,
}

/// The tests of a problem without cones.
#[derive(Default)]
struct Tests<T> {
    residual: Residual<T>,
    noise: Noise<T>,
    conditioning: Conditioning<T>,
    correction: Correction,
    drift: Drift<T>,
    beside: Sample<T>,
    predicted: Vec<T>,
}

impl<T: Field> Tests<T> {
    fn run(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &mut Sample<T>,
        adversary: &mut dyn Adversary<T>,
    ) -> Result<Solved, Reason> {
        let Self { residual, noise, conditioning, correction, drift, beside, predicted } = self;
        let refuse = |item: Option<usize>, reason: fn(usize) -> Reason| item.map(reason).map_or(Ok(()), Err);
        let in_time = || if budget::is_spent() { Err(Reason::Interrupted) } else { Ok(()) };
        in_time()?;
        noise.prepare(functions.bounds.items());
        if largest(&residual.rows).wide() > residual.tolerance {
            noise.excuse_rows(functions, point, residual, beside);
        }
        // The variables' rows have some leeway, since their correction is looked at.
        let (forces, constraints) = residual.rows.split_at(functions.bounds.variables);
        let worst = largest(forces).wide() / residual.tolerance;
        if worst > T::LEEWAY || largest(constraints).wide() > residual.tolerance {
            return Err(residual.find_unpaired(functions, point).map_or(Reason::Residual, Reason::Unpaired));
        }
        refuse(
            slopes::find_false_slope(functions, point, residual, worst, (beside, predicted)),
            Reason::Slope,
        )?;
        let curvature = conditioning.assess(&functions.oracle.hessian, point, residual, worst);
        let is_swamped = !drift.find_swamped(functions, point, residual, beside).is_empty();
        if is_swamped || curvature == Curvature::Doubtful {
            residual.find_units(functions);
            correction.newton.load(functions);
        }
        refuse(drift.find_adrift(functions, point, residual, &mut correction.newton), Reason::Drift)?;
        if curvature == Curvature::Doubtful {
            refuse(
                correction.find_unsettled(functions, point, residual, (noise, beside)),
                Reason::Correction,
            )?;
            refuse(correction.excuse_leftovers(residual), Reason::Correction)?;
        }
        in_time()?;
        let witness = adversary.search(functions, point, residual, curvature == Curvature::Firm);
        // A search that was cut short has shown nothing.
        in_time()?;
        witness.map_or(Ok(Solved(())), |witness| Err(Reason::Witness(witness)))
    }
}

impl<T: Field> Judge<T> {
    /// The verdict on `point`. The problem may be left evaluated anywhere.
    pub fn judge(
        &mut self,
        functions: &mut Functions<'_, T>,
        point: &Sample<T>,
        tolerance: f64,
        adversary: &mut dyn Adversary<T>,
    ) -> Result<Solved, Reason> {
        if !self.measure(functions, point, tolerance) {
            return Err(Reason::OutsideDomain);
        }
        self.on_plain_rows(functions, |tests, functions, point| tests.run(functions, point, adversary))
    }

    /// Finds the [`residual`](Self::residual) alone. False outside the domain.
    pub fn measure(&mut self, functions: &mut Functions<'_, T>, point: &Sample<T>, tolerance: f64) -> bool {
        let (bounds, Self { point: own, tests, .. }) = (functions.bounds, &mut *self);
        [&mut *own, &mut tests.beside]
            .into_iter()
            .for_each(|sample| sample.resize(bounds.variables, bounds.items()));
        tests.predicted.resize(bounds.items(), T::zero());
        own.copy_from(point);
        let mut variables = own.values[..bounds.variables].iter().zip(&bounds.limits);
        self.is_measured = variables.all(|(value, &(lower, upper))| (lower..=upper).contains(value))
            && if functions.oracle.is_latest(own) {
                functions.oracle.combine(own)
            } else {
                functions.call(own)
            }
            && functions.problem.__undefined_goal(&own.values[..bounds.variables]).is_none()
            && functions.linearize(own);
        if !(self.is_measured && bounds.has_cones()) {
            self.framed = None;
        }
        if !self.is_measured {
            return false;
        }
        let Self { point, tests: Tests { residual, .. }, framed, .. } = self;
        residual.measure(functions, point, tolerance);
        if bounds.has_cones() {
            residual.find_units(functions);
            let framed = framed.get_or_insert_default();
            framed.load(functions, point, |cone| residual.cone_units(cone.clone()));
            framed.lend(functions, |functions, point| {
                functions.call(point);
                functions.linearize(point);
                residual.measure(functions, point, tolerance)
            });
            framed.write_multipliers(functions, point);
        }
        true
    }

    fn on_plain_rows<R>(
        &mut self,
        functions: &mut Functions<'_, T>,
        work: impl FnOnce(&mut Tests<T>, &mut Functions<'_, T>, &mut Sample<T>) -> R,
    ) -> R {
        match &mut self.framed {
            Some(framed) => {
                framed.lend(functions, |functions, point| work(&mut self.tests, functions, point))
            }
            None => work(&mut self.tests, functions, &mut self.point),
        }
    }

    /// Shows `look` the point last measured, with its units and with the cones as plain rows.
    pub fn show<R>(
        &mut self,
        functions: &mut Functions<'_, T>,
        look: impl FnOnce(&Functions<'_, T>, &Sample<T>, &Residual<T>, &NewtonStep) -> R,
    ) -> R {
        self.on_plain_rows(functions, |tests, functions, point| {
            functions.linearize(point);
            tests.residual.find_units(functions);
            look(functions, point, &tests.residual, &tests.correction.newton)
        })
    }

    /// Whether `z` is in the domain and meets the constraints, with no more than a harmless error.
    pub fn is_feasible(&mut self, functions: &mut Functions<'_, T>, z: &[T]) -> bool {
        self.measure(functions, &functions.blank_sample(z, &[]), T::TOLERANCE)
            && self.on_plain_rows(functions, |Tests { residual, drift, beside, .. }, functions, point| {
                residual.find_units(functions);
                let (variables, items) = (functions.bounds.variables, functions.bounds.items());
                let holds = |item: usize| {
                    let size =
                        if residual.is_homogeneous(item) { residual.units.reaches[item] } else { T::zero() };
                    residual.errors[item].abs()
                        <= T::of(T::LEEWAY) * (residual.allowance(item) + rounding(size))
                };
                let is_resolved = |&item: &usize| {
                    item < variables
                        || T::ROUNDING * residual.terms[item].wide()
                            < T::TOLERANCE * residual.data[item].abs().wide()
                };
                (variables..items).all(holds)
                    && drift.find_swamped(functions, point, residual, beside).iter().all(is_resolved)
            })
    }

    /// Sets memory aside, so that no later verdict on a problem of this shape allocates.
    pub fn reserve(&mut self, functions: &Functions<'_, T>) {
        let (tests, bounds) = (&mut self.tests, functions.bounds);
        tests.residual.reserve(bounds);
        tests.conditioning.reserve(bounds.variables);
        tests.correction.reserve(functions);
        tests.drift.reserve(bounds.items());
    }

    /// The point last measured. A cone's multiplier has been moved into its frame, which is how it was judged.
    pub fn point(&self) -> &Sample<T> {
        &self.point
    }

    /// That point's rows, unless it is outside the domain.
    pub fn residual(&self) -> Option<&Residual<T>> {
        self.is_measured.then_some(&self.tests.residual)
    }

    /// The bounds and the point that those rows belong to. `bounds` are the problem's own.
    pub fn plain_rows<'a>(&'a self, bounds: &'a Bounds<T>) -> (&'a Bounds<T>, &'a Sample<T>) {
        self.framed.as_ref().map_or((bounds, &self.point), |framed| (&framed.bounds, &framed.point))
    }

    /// The rows that stood for the cones at that point.
    pub fn framed(&self) -> Option<&Framed<T>> {
        self.framed.as_deref()
    }

    pub fn into_framed(self) -> Option<Box<Framed<T>>> {
        self.framed
    }
}
