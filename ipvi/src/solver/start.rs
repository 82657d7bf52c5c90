//! The starting z, and a centred start around it.

use super::neighbourhood::Neighbourhood;
use super::run::{Halt, Run, Taken, Workspace};
use crate::real::Field;
use crate::vector::{assign, larger, scatter_value, smaller};
use crate::{Error, Step};

/// How far to move z off its bounds, in the order tried when the functions are not finite.
const MARGINS: [f64; 6] = [1.0, 1e-3, 1e-6, 1e-9, 1e1, 1e3];
/// A smaller margin is taken when the functions shrink this much faster than it does.
const STEEP: f64 = 10.0;
/// A margin of 1 is kept unless a variable's unit is this many times larger or smaller.
const MISFIT: f64 = 30.0;

#[derive(Clone, Copy)]
enum Margin {
    /// In the model's own units. With `true` every variable moves, to get away from a singularity.
    Plain(f64, bool),
    /// Each variable's unit.
    Unit,
}

impl<T: Field> Run<'_, T> {
    /// Puts z at the user's start, moved off its bounds. Returns whether any variable moved.
    fn place(&mut self, margin: Margin) -> bool {
        let Workspace { layout, current, domain, units, .. } = &mut *self.work;
        let mut moved = false;
        for (item, (&start, &(lower, upper))) in layout.start.iter().zip(&domain.bounds).enumerate() {
            let (size, shares, jitter) = match margin {
                Margin::Plain(size, jitter) => (size, [0.01, 0.5].map(|share| share * size.min(1.0)), jitter),
                Margin::Unit => (units.value(item), [T::ROUNDING.sqrt(), 0.5], false),
            };
            let room = |bound: T| {
                smaller(
                    larger(T::of(size), T::of(shares[0]) * bound.abs()),
                    T::of(shares[1]) * (upper - lower),
                )
            };
            let given = start.unwrap_or(T::zero());
            let wanted =
                if jitter { given + T::of(size * (1.0 + 0.5 * scatter_value::<f64>(item))) } else { given };
            // A start that the user chose strictly inside is kept unless it all but touches a bound.
            let keep = T::of(if start.is_some() && !jitter { 1e-8 } else { 1.0 });
            let value = if lower.is_finite() && wanted <= lower + keep * room(lower) {
                lower + room(lower)
            } else if upper.is_finite() && wanted >= upper - keep * room(upper) {
                upper - room(upper)
            } else {
                wanted
            };
            moved |= value != given;
            current.sample.values[item] = value;
        }
        moved
    }

    /// The largest function value at the current z, if all are finite.
    pub fn probe(&mut self) -> Option<f64> {
        let Workspace { current, oracle, .. } = &mut *self.work;
        let finite = oracle.call(self.problem, &mut current.sample);
        let values = current.sample.map.iter().chain(&current.sample.values[current.sample.map.len()..]);
        finite.then(|| values.fold(0.0, |largest, value| larger(largest, value.wide().abs())))
    }

    /// Finds a z strictly inside its bounds where the functions and derivatives are finite. Returns the
    /// largest function value there if a margin, and nothing else, moved it.
    fn find_interior_point(&mut self) -> Result<Option<f64>, Halt> {
        self.work.current.sample.multipliers.fill(T::zero());
        for jitter in [false, true] {
            for (attempt, &margin) in MARGINS.iter().enumerate() {
                let moved = self.place(Margin::Plain(margin, jitter));
                let Some(size) = self.probe() else { continue };
                if let Some(&next) = MARGINS
                    .get(attempt + 1)
                    .filter(|&&next| moved && next < margin && size > STEEP * margin / next)
                {
                    self.place(Margin::Plain(next, jitter));
                    if self.probe().is_some_and(|smaller| smaller * STEEP * margin / next < size) {
                        continue;
                    }
                    self.place(Margin::Plain(margin, jitter));
                    self.probe();
                }
                if self.linearize() {
                    return Ok((moved && !jitter).then_some(size));
                }
            }
        }
        self.place(Margin::Plain(MARGINS[0], false));
        self.probe();
        self.linearize();
        Err(self.non_finite())
    }

    /// For an affine problem, finds its matrices and intercepts at the point nearest to 0.
    pub fn load_affine(&mut self) -> Result<(), Halt> {
        let Workspace { current, domain, .. } = &mut *self.work;
        current.sample.values.fill(T::zero());
        current.sample.multipliers.fill(T::zero());
        domain.clamp(&mut current.sample.values);
        if self.probe().is_none() || !self.linearize() {
            return Err(self.non_finite());
        }
        self.work.oracle.find_intercepts(&self.work.current.sample);
        Ok(())
    }

    /// Takes the units from the current point, which is linearized, and remembers both as the first.
    pub fn find_units(&mut self) {
        let Workspace { units, oracle, domain, current, system, first_point, first_units, radii, .. } =
            &mut *self.work;
        units.estimate(domain, oracle.blocks(), &current.sample);
        system.same_entries = false;
        first_units.copy_from(units);
        assign(first_point, &current.sample.values[..domain.variables]);
        radii.clear();
        // Where Φ is flat the unit is huge, so a start other than 0 is trusted more.
        let radius = |(item, &value): (usize, &T)| {
            if value == T::zero() {
                T::of(units.value(item))
            } else {
                smaller(T::of(units.value(item)), T::of(10.0) * value.abs())
            }
        };
        radii.extend(first_point.iter().enumerate().map(radius));
    }

    /// Puts z where the solve starts, linearizes there, and finds the units. An affine problem is solved
    /// from its matrices, whatever the start.
    pub fn place_start(&mut self) -> Result<(), Halt> {
        self.work.system.set_caution(0);
        if !self.work.oracle.affine {
            return self.place_inside();
        }
        self.load_affine()?;
        self.find_units();
        Ok(())
    }

    /// Puts z at the user's start, strictly inside its bounds.
    pub fn place_inside(&mut self) -> Result<(), Halt> {
        let size = self.find_interior_point()?;
        self.find_units();
        let Workspace { domain, units, .. } = &*self.work;
        if let Some(size) = size
            && (0..domain.variables).any(|item| !(1.0 / MISFIT..MISFIT).contains(&units.value(item)))
        {
            self.place(Margin::Unit);
            if !(self.probe().is_some_and(|new| new < 1e3 * size) && self.linearize()) {
                self.find_interior_point()?;
            }
            self.find_units();
        }
        Ok(())
    }

    /// Starts at the current z, with all products λᵢyᵢ equal.
    pub fn start_centred(&mut self) -> Result<(), Halt> {
        self.centre(1.0, 1.0)?;
        if let Some(beta) = self.parameters.residual_ratio.filter(|_| !self.work.domain.sides.is_empty()) {
            // Larger slacks and multipliers raise μ as the square of the residuals.
            let mut size = 1.0;
            while self.work.current.gauge.residual() > beta * self.work.current.gauge.mu {
                size *= 2.0;
                if size > 1.0 / T::ROUNDING {
                    let message = format!(
                        "`residual_ratio` is {beta}, but no starting point has residuals that small beside μ"
                    );
                    return Err(Halt::Diagnosed(Error::invalid_options(message)));
                }
                self.centre(size * size, size)?;
            }
        }
        self.begin()
    }

    /// Keeps z, gives each slack that need not equal its distance at least `least_slack` units, and makes
    /// every product `mu`.
    pub fn centre(&mut self, mu: f64, least_slack: f64) -> Result<(), Halt> {
        let Workspace { current, domain, units, oracle, .. } = &mut *self.work;
        if !oracle.is_latest(&current.sample) && !oracle.evaluate(self.problem, &mut current.sample) {
            return Err(self.non_finite());
        }
        for (index, side) in domain.sides.iter().enumerate() {
            let least =
                if index < domain.variable_sides && !oracle.affine { T::ROUNDING } else { least_slack };
            let slack = larger(side.distance(&current.sample.values), T::of(least * units.value(side.item)));
            (current.slack[index], current.multiplier[index]) =
                (slack, T::of(mu * units.product / slack.wide()));
        }
        self.settle()
    }

    /// Brings the rest of the current iterate in line with its slacks and multipliers.
    pub fn settle(&mut self) -> Result<(), Halt> {
        let Workspace { current, domain, units, oracle, .. } = &mut *self.work;
        current.net_multipliers(domain);
        let finite = oracle.combine(&mut current.sample);
        current.find_residuals(domain);
        current.find_gauge(domain, units);
        if finite && self.linearize() { Ok(()) } else { Err(self.non_finite()) }
    }

    /// Draws Ω₀ around the current iterate.
    pub fn begin(&mut self) -> Result<(), Halt> {
        self.omega = Neighbourhood::around(&self.work.current.gauge, &self.parameters);
        self.report(Taken { step: Step::Start, alpha: 0.0, kept: 1.0 })
    }
}
