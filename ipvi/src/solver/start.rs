//! Starting points.

use super::direction::Goal;
use super::knob;
use super::neighbourhood::Neighbourhood;
use super::run::{Halt, Run, Taken, Workspace};
use super::units::{mean, usable};
use crate::Step;
use crate::real::Field;
use crate::vector::{add_scaled, assign, larger, scatter_value, smaller};

pub(super) const EQUILIBRATION_PASSES: usize = 12;
/// How far to move z off its bounds, in the order tried when the functions are not finite.
const MARGINS: [f64; 6] = [1.0, 1e-3, 1e-6, 1e-9, 1e1, 1e3];
/// A smaller margin is taken when the functions shrink this much faster than it does.
const STEEP: f64 = 10.0;
/// A side this many units away is left out of the least-squares start, which it would swamp.
const FAR: f64 = 1e4;

impl<T: Field> Run<'_, T> {
    /// Puts z at the user's start, moved off its bounds by about `margin`. With `jitter`, every variable
    /// moves, to get away from a singularity. Returns whether any variable moved.
    fn place(&mut self, margin: f64, jitter: bool) -> bool {
        let Workspace { layout, current, domain, .. } = &mut *self.work;
        let mut moved = false;
        for (item, (&start, &(lower, upper))) in layout.start.iter().zip(&domain.bounds).enumerate() {
            let given = start.unwrap_or(T::zero());
            let wanted = if jitter { given + T::of(margin) * (T::one() + T::of(0.5) * scatter_value::<T>(item)) } else { given };
            let room = |bound: T| smaller(larger(T::of(margin), T::of(margin.min(1.0) * 0.01) * bound.abs()), (upper - lower) * T::of(0.5 * margin.min(1.0)));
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
    fn probe(&mut self) -> Option<f64> {
        let Workspace { current, oracle, .. } = &mut *self.work;
        let finite = oracle.call(self.problem, &mut current.sample);
        let values = current.sample.map.iter().chain(&current.sample.values[current.sample.map.len()..]);
        finite.then(|| values.fold(0.0, |largest, value| larger(largest, value.wide().abs())))
    }

    /// Finds a z strictly inside its bounds where the functions and derivatives are finite.
    fn find_interior_point(&mut self) -> Result<(), Halt> {
        self.work.current.sample.multipliers.fill(T::zero());
        for jitter in [false, true] {
            for (attempt, &margin) in MARGINS.iter().enumerate() {
                let moved = self.place(margin, jitter);
                let Some(size) = self.probe() else { continue };
                // A margin of 1 may be huge in the model's units.
                if let Some(&next) = MARGINS.get(attempt + 1).filter(|&&next| moved && next < margin && size > STEEP * margin / next) {
                    self.place(next, jitter);
                    if self.probe().is_some_and(|smaller| smaller * STEEP * margin / next < size) {
                        continue;
                    }
                    self.place(margin, jitter);
                    self.probe();
                }
                if self.linearize() {
                    return Ok(());
                }
            }
        }
        self.place(MARGINS[0], false);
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

    pub fn find_units(&mut self) {
        let Workspace { units, oracle, domain, current, system, first_point, first_units, first_product, .. } = &mut *self.work;
        units.equilibrate(oracle.blocks(), EQUILIBRATION_PASSES);
        units.estimate_sizes(domain, &current.sample);
        system.same_entries = false;
        assign(first_point, &current.sample.values[..domain.variables]);
        first_units.clear();
        first_units.extend((0..domain.items()).map(|item| units.value(item)));
        *first_product = units.product;
    }

    /// Starts at the user's z, with all products λᵢyᵢ equal.
    pub fn start_centred(&mut self) -> Result<(), Halt> {
        if self.work.oracle.affine {
            self.load_affine()?;
        }
        self.find_interior_point()?;
        self.find_units();
        self.centre(knob("MU0", 1.0), 1.0)?;
        if let Some(beta) = self.parameters.residual_ratio {
            // Larger slacks and multipliers raise μ as the square of the residuals.
            let mut size = 1.0;
            while !self.work.domain.sides.is_empty() && self.work.current.gauge.residual() > beta * self.work.current.gauge.mu {
                size *= 2.0;
                if size > 1.0 / T::ROUNDING {
                    let message = format!("`residual_ratio` is {beta}, but no starting point has residuals that small beside μ");
                    return Err(Halt::Diagnosed(crate::Error::invalid_options(message)));
                }
                self.centre(size * size, size)?;
            }
        }
        self.begin()
    }

    /// Keeps z, gives each constraint a slack of at least `least_slack` units, and makes every product `mu`.
    pub fn centre(&mut self, mu: f64, least_slack: f64) -> Result<(), Halt> {
        let Workspace { current, domain, units, oracle, .. } = &mut *self.work;
        for (index, side) in domain.sides.iter().enumerate() {
            let distance = side.distance(&current.sample.values);
            let unit = T::of(units.value(side.item));
            let slack = if index < domain.variable_sides && !oracle.affine {
                larger(distance, T::of(T::ROUNDING) * unit)
            } else {
                larger(distance.abs(), T::of(least_slack) * unit)
            };
            (current.slack[index], current.multiplier[index]) = (slack, T::of(mu * units.product / slack.wide()));
        }
        self.settle()
    }

    /// Evaluates the current iterate after its slacks and multipliers were set.
    fn settle(&mut self) -> Result<(), Halt> {
        let Workspace { current, domain, units, oracle, .. } = &mut *self.work;
        current.net_multipliers(domain);
        let finite = if oracle.is_latest(&current.sample) { oracle.combine(&mut current.sample) } else { oracle.evaluate(self.problem, &mut current.sample) };
        current.find_residuals(domain);
        current.find_gauge(domain, units);
        if finite && (oracle.affine_rows && oracle.is_latest(&current.sample) || self.linearize()) { Ok(()) } else { Err(self.non_finite()) }
    }

    fn begin(&mut self) -> Result<(), Halt> {
        self.omega = Neighbourhood::around(&self.work.current.gauge, &self.parameters);
        self.omega.gamma = self.omega.gamma.min(self.work.current.gauge.centrality);
        self.report(Taken { step: Step::Start, alpha: 0.0 })
    }

    /// Mehrotra's start for an affine problem: treat every side as a spring, solve the linear system
    /// that results, and shift the slacks and multipliers until they are positive and balanced.
    pub fn start_least_squares(&mut self) -> Result<(), Halt> {
        self.solve_springs();
        let Workspace { current, domain, units, system, .. } = &mut *self.work;
        let is_near = |index: &usize| current.multiplier[*index] > T::zero();
        let scaled = |index: usize| domain.sides[index].distance(&current.sample.values).wide() / units.value(domain.sides[index].item);
        let distances = (0..domain.sides.len()).filter(is_near).map(scaled);
        let (least, most) = distances.clone().fold((0.0, 0.0), |(least, most), distance| (smaller(least, distance), larger(most, distance)));
        let (mut slack_shift, mut multiplier_shift) = (-1.5 * least, 1.5 * most);
        let (mut count, mut products, mut slacks, mut multipliers) = (0.0, 0.0, 0.0, 0.0);
        for distance in distances {
            let (slack, multiplier) = (distance + slack_shift, multiplier_shift - distance);
            (count, products, slacks, multipliers) = (count + 1.0, products + slack * multiplier, slacks + slack, multipliers + multiplier);
        }
        slack_shift += usable(0.5 * products / multipliers, 1.0);
        multiplier_shift += usable(0.5 * products / slacks, 1.0);
        let mu = usable(products / count, 1.0);
        for (index, side) in domain.sides.iter().enumerate() {
            let distance = side.distance(&current.sample.values).wide() / units.value(side.item);
            let slack = distance.max(least) + slack_shift;
            let multiplier = if current.multiplier[index] > T::zero() { multiplier_shift - distance } else { mu / slack };
            current.slack[index] = T::of(slack * units.value(side.item));
            current.multiplier[index] = T::of(multiplier * units.multiplier(side.item));
        }
        if count > 0.0 {
            let typical = |sum: f64, shift: f64| usable(sum / count, 0.0).max(shift);
            units.set_sizes(units.primal * typical(slacks, slack_shift), units.dual * typical(multipliers, multiplier_shift));
            system.same_entries = false;
        }
        self.settle()?;
        self.begin()
    }

    /// Moves to the point where Φ balances a spring of unit stiffness on each near side. A side's
    /// multiplier is left positive if it has a spring.
    fn solve_springs(&mut self) {
        let Workspace { current, domain, units, targets, system, .. } = &mut *self.work;
        let _ = mean([0.0].into_iter());
        for (index, side) in domain.sides.iter().enumerate() {
            let (distance, unit) = (side.distance(&current.sample.values), units.value(side.item));
            let near = distance.wide() < knob("FAR", FAR) * unit;
            current.slack[index] = T::of(unit);
            current.multiplier[index] = T::of(if near { knob("SPRING", 1.0) * units.multiplier(side.item) } else { 0.0 });
            // This target makes the step's multiplier the spring's force, −λ · distance / y.
            targets[index] = -current.slack[index] * current.multiplier[index];
        }
        current.sample.multipliers.fill(T::zero());
        current.sample.lagrangian.copy_from_slice(&current.sample.map);
        current.find_residuals(domain);
        super::direction::set_weights(&mut system.weights, domain, current);
        self.factor(T::ROUNDING.sqrt());
        let Workspace { current, domain, targets, system, direction, oracle, .. } = &mut *self.work;
        let goal = Goal { residuals: Some(&current.residuals), targets, accuracy: f64::INFINITY };
        direction.solve(system, oracle.blocks(), domain, current, goal);
        if direction.values[..domain.variables].iter().chain(&direction.multipliers).all(|value| value.is_finite()) {
            add_scaled(&mut current.sample.values[..domain.variables], T::one(), &direction.values);
            for &item in domain.equalities() {
                current.sample.multipliers[item] = direction.multipliers[item];
            }
        }
        oracle.evaluate(self.problem, &mut current.sample);
    }
}
