//! Starting points.

use super::direction::Goal;
use super::knob;
use super::neighbourhood::Neighbourhood;
use super::run::{Halt, Run, Taken, Workspace};
use super::units::{typical, usable};
use crate::Step;
use crate::real::Field;
use crate::vector::{add_scaled, assign, larger, scatter_value, smaller};

/// How far to move z off its bounds, in the order tried when the functions are not finite.
const MARGINS: [f64; 6] = [1.0, 1e-3, 1e-6, 1e-9, 1e1, 1e3];
/// A smaller margin is taken when the functions shrink this much faster than it does.
const STEEP: f64 = 10.0;
/// A side this many units away is left out of the least-squares start, which it would swamp.
const FAR: f64 = 1e8;

impl<T: Field> Run<'_, T> {
    /// Puts z at the user's start, moved off its bounds by about `margin`. With `jitter`, every variable
    /// moves, to get away from a singularity. Returns whether any variable moved.
    fn place(&mut self, margin: f64, jitter: bool) -> bool {
        let by_unit = margin == 0.0;
        let Workspace { layout, current, domain, units, .. } = &mut *self.work;
        let mut moved = false;
        for (item, (&start, &(lower, upper))) in layout.start.iter().zip(&domain.bounds).enumerate() {
            let given = start.unwrap_or(T::zero());
            let margin = if by_unit { knob("UNITM", 1.0) * units.value(item) } else { margin };
            let wanted = if jitter { given + T::of(margin) * (T::one() + T::of(0.5) * scatter_value::<T>(item)) } else { given };
            let room = |bound: T| if by_unit { smaller(larger(T::of(margin), T::of(T::ROUNDING.sqrt()) * bound.abs()), (upper - lower) * T::of(0.5)) } else { smaller(larger(T::of(margin), T::of(margin.min(1.0) * 0.01) * bound.abs()), (upper - lower) * T::of(0.5 * margin.min(1.0))) };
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
    fn find_interior_point(&mut self) -> Result<bool, Halt> {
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
                    return Ok(moved && !jitter);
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
        let Workspace { units, oracle, domain, current, system, first_point, first_units, radii, .. } = &mut *self.work;
        units.estimate(domain, oracle.blocks(), &current.sample);
        system.same_entries = false;
        assign(first_point, &current.sample.values[..domain.variables]);
        first_units.copy_from(units);
        radii.clear();
        radii.extend(first_point.iter().zip((0..).map(|item| units.value(item))).map(|(&value, unit)| if value == T::zero() { T::of(unit) } else { larger(value.abs(), smaller(T::of(unit), T::of(knob("RAD0", 10.0)) * value.abs())) }));
    }

    /// Starts at the user's z, with all products λᵢyᵢ equal.
    pub fn start_centred(&mut self) -> Result<(), Halt> {
        if self.work.oracle.affine {
            self.load_affine()?;
        }
        let moved = self.find_interior_point()?;
        self.find_units();
        if moved && knob("REPLACE", 1.0) > 0.0 && (0..self.work.domain.variables).any(|item| !(1.0 / 30.0..30.0).contains(&self.work.units.value(item))) {
            let size = self.probe().unwrap_or(f64::INFINITY);
            self.place(0.0, false);
            if !(self.probe().is_some_and(|new| new < 1e3 * size) && self.linearize()) {
                self.find_interior_point()?;
            }
            self.find_units();
        }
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

    /// Starts afresh from the current z, forgetting the multipliers and the units that led here.
    pub fn restart(&mut self, mu: f64) -> Result<(), Halt> {
        let Workspace { current, system, .. } = &mut *self.work;
        current.sample.multipliers.fill(T::zero());
        system.set_caution(0);
        let reached = self.probe().filter(|_| self.linearize());
        // Iterates that have strayed to far larger values than the start's are no place to go on from.
        let variables = self.work.domain.variables;
        self.work.current.sample.values[..variables].swap_with_slice(&mut self.work.first_point);
        let first = self.probe();
        self.work.current.sample.values[..variables].swap_with_slice(&mut self.work.first_point);
        if reached.is_none_or(|reached| first.is_some_and(|first| reached > 1e3 * first)) {
            self.work.current.sample.values[..variables].copy_from_slice(&self.work.first_point);
        }
        if self.probe().is_none() || !self.linearize() {
            return Err(Halt::Stalled);
        }
        let Workspace { current, units, domain, oracle, .. } = &mut *self.work;
        units.estimate(domain, oracle.blocks(), &current.sample);
        // A variable that has jammed against a bound is moved back inside.
        for (item, &(lower, upper)) in domain.bounds[..domain.variables].iter().enumerate() {
            let room = smaller(T::of(knob("RROOM", 0.1) * mu.sqrt() * units.value(item)), (upper - lower) * T::of(0.25));
            current.sample.values[item] = smaller(larger(current.sample.values[item], lower + room), upper - room);
        }
        oracle.forget_latest();
        self.centre(mu, mu.sqrt())
    }

    /// An infeasible method crawls unless its slacks and multipliers outweigh those of a solution. This
    /// multiplies them, and their units, by the given factors.
    pub fn enlarge(&mut self, slacks: f64, multipliers: f64) -> Result<(), Halt> {
        let Workspace { current, domain, units, system, .. } = &mut *self.work;
        let mu = current.gauge.mu * units.product * slacks * multipliers;
        let typical = typical(&mut Vec::new(), domain.sides.iter().zip(&current.slack).map(|(side, slack)| slack.wide() / units.relative(side.item)));
        for (index, side) in domain.sides.iter().enumerate() {
            let slack = current.slack[index].wide() + (slacks - 1.0) * typical * units.relative(side.item);
            let multiplier = (current.multiplier[index].wide() * multipliers).clamp(0.1 * mu / slack, 10.0 * mu / slack);
            (current.slack[index], current.multiplier[index]) = (T::of(slack), T::of(multiplier));
        }
        units.set_sizes(units.primal * slacks, units.dual * multipliers);
        system.same_entries = false;
        self.settle()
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
                larger(larger(distance, -distance * T::of(knob("VIOL", 0.0))), T::of(least_slack) * unit)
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
    pub fn start_least_squares(&mut self, stiffness: f64) -> Result<(), Halt> {
        self.solve_springs(stiffness);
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
    fn solve_springs(&mut self, stiffness: f64) {
        let Workspace { current, domain, units, targets, system, .. } = &mut *self.work;
        for (index, side) in domain.sides.iter().enumerate() {
            let (distance, unit) = (side.distance(&current.sample.values), units.value(side.item));
            let near = distance.wide() < knob("FAR", FAR) * unit;
            current.slack[index] = T::of(unit);
            current.multiplier[index] = T::of(if near { stiffness * units.multiplier(side.item) } else { 0.0 });
            // This target makes the step's multiplier the spring's force, −λ · distance / y.
            targets[index] = -current.slack[index] * current.multiplier[index];
        }
        current.sample.multipliers.fill(T::zero());
        current.sample.lagrangian.copy_from_slice(&current.sample.map);
        current.find_residuals(domain);
        super::direction::set_weights(&mut system.weights, domain, current);
        self.factor(T::ROUNDING.sqrt());
        let Workspace { current, domain, targets, system, direction, oracle, .. } = &mut *self.work;
        let goal = Goal { residuals: &current.residuals, share: 1.0, targets, accuracy: f64::INFINITY };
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
