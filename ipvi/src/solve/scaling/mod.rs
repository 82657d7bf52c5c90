//! The natural unit of every variable, row and multiplier.
//!
//! Newton's method does not depend on units, so the problem's data are never rescaled. The units enter
//! only the norms, the starting point and the regularization.

mod geometric;

use crate::Real;
use crate::problem::bounds::{Bounds, Hold};
use crate::problem::cones::{eigenvalues, share_largest};
use crate::problem::functions::Functions;
use crate::problem::matrix::{Blocks, absolute_max, absolute_sum};
use crate::problem::oracle::Sample;
use crate::problem::table::Table;
use crate::vector::{larger, reset, smaller};

/// Equilibration stops when no row or column is off by more than this factor.
const BALANCED: f64 = 4.0;
/// It also stops after this many passes.
const PASSES: usize = 12;
/// The unit of Φ is at least this share of how much Φ changes over a unit of z.
const SLOPE_SHARE: f64 = 0.1;
/// Later it keeps this share, though Φ and the multipliers may all vanish, as they do for a pile at rest.
const LEAST_SLOPE_SHARE: f64 = 1e-3;
/// A distance this many times beyond all others says nothing about a variable's size. If it is the start's
/// distance from 0, the variable has been shifted.
const FAR: f64 = 1e3;
/// An affine problem's units change once they are off by this factor, since each change costs an assembly.
const OFF: f64 = 30.0;
/// Units may shrink only while their product stays this many times above μ.
const ABOVE_MU: f64 = 100.0;
/// Rounding matters once z is this many units from 0, and a row may then be off by this many roundings.
const COARSE: f64 = 30.0;
const NOISE: f64 = 2.0;
/// A mean counts up to this many medians.
const SKEW: f64 = 10.0;
/// A value below this share of the mean is the rounding of a 0.
const ROUNDED_ZERO: f64 = 1e-12;
/// Geometric units fit if the mean square of the scaled coefficients' logarithms is below this. They show
/// growth if some unit differs from the balanced one by that factor.
const WELL_FITTED: f64 = 0.02;
const GROWTH: f64 = 100.0;
/// A variable near 0 is taken to be this share of its last unit.
const LEAST_SIZE: f64 = 1e-4;

#[derive(Default)]
pub(crate) struct Scaling<T> {
    variables: usize,
    /// The point that the size of z is measured from.
    origin: Vec<T>,
    /// Relative units that equilibrate H and J: a variable's size, or the inverse of a row's.
    shape: Vec<T>,
    /// The typical entry of the equilibrated H.
    slope: f64,
    /// The size of z in units of `shape`, and that of Φ in units of 1 / `shape`.
    primal: f64,
    dual: f64,
    /// What makes a residual a pure number, but for √`product`; by item.
    weights: Vec<T>,
    /// The same for the Newton matrix, where an unknown far beyond its unit gets a larger one.
    factors: Vec<T>,
    edition: u64,
    /// By item: what the rounding of z adds to a constraint's value.
    noise: Vec<T>,
    resolution: f64,
    samples: Vec<f64>,
    sizes: Vec<T>,
    hessian_sizes: Vec<T>,
}

impl<T: Real> Scaling<T> {
    /// The unit of an item's value.
    #[inline]
    pub fn value(&self, item: usize) -> f64 {
        self.primal * self.relative(item)
    }

    /// The unit of an item's multiplier.
    #[inline]
    pub fn multiplier(&self, item: usize) -> f64 {
        self.dual / self.relative(item)
    }

    /// The unit of μ: any item's unit of value times its unit of multiplier.
    #[inline]
    pub fn product(&self) -> f64 {
        self.primal * self.dual
    }

    #[inline]
    pub fn weights(&self) -> &[T] {
        &self.weights
    }

    #[inline]
    pub fn factors(&self) -> &[T] {
        &self.factors
    }

    /// Changes whenever the factors do.
    #[inline]
    pub fn edition(&self) -> u64 {
        self.edition
    }

    /// A variable's distance from its origin.
    #[inline]
    pub fn extent(&self, point: &Sample<T>, variable: usize) -> T {
        (point.values[variable] - self.origin[variable]).abs()
    }

    /// The largest move of a variable in `step`, in units.
    #[inline]
    pub fn length(&self, step: &[T]) -> f64 {
        let moves =
            step.iter().zip(&self.shape[..self.variables]).map(|(&step, &shape)| (step / shape).abs());
        moves.fold(T::zero(), larger).wide() / self.primal
    }

    /// The largest extent of a variable, in units.
    pub fn largest_extent(&self, point: &Sample<T>) -> f64 {
        self.extents(point).fold(0.0, larger) / self.primal
    }

    /// The rounding of z, in units.
    pub fn resolution(&self) -> f64 {
        self.resolution
    }

    /// A constraint's residual, less what the rounding of z explains. Dependent rows disagree by that much, and
    /// chasing it would send their multipliers off.
    #[inline]
    pub fn beyond_noise(&self, item: usize, residual: T) -> T {
        residual - smaller(larger(residual, -self.noise[item]), self.noise[item])
    }

    /// Finds the rounding at a point, where it is large enough to matter.
    pub fn note_rounding(&mut self, blocks: Blocks<'_, T>, point: &Sample<T>) {
        let resolution = T::ROUNDING * self.length(&point.values);
        if std::mem::replace(&mut self.resolution, resolution).max(resolution) > COARSE * T::ROUNDING {
            let rounding = T::of(NOISE * T::ROUNDING);
            self.sizes.iter_mut().zip(&point.values).for_each(|(size, value)| *size = rounding * value.abs());
            self.noise.fill(T::zero());
            blocks.jacobian.gather(&self.sizes, &mut self.noise[self.variables..], absolute_sum);
        }
    }

    /// Finds units from nothing but a point and its derivatives.
    pub fn estimate(&mut self, bounds: &Bounds<T>, blocks: Blocks<'_, T>, point: &Sample<T>) {
        reset(&mut self.shape, bounds.items(), T::one());
        self.estimate_from_shape(bounds, blocks, point);
    }

    /// The same by the affine rows' [`geometric`] scaling. True if that fits them well, and shows a growth that
    /// equilibration hides.
    pub fn estimate_geometric(&mut self, functions: &Functions<'_, T>, point: &Sample<T>) -> bool {
        let (bounds, blocks, mut table) = (functions.bounds, functions.oracle.blocks(), Table::default());
        self.estimate(bounds, blocks, point);
        table.load(functions, point);
        let balanced = self.shape[..bounds.variables].to_vec();
        let misfit = geometric::fit(&table, &bounds.limits, &mut self.shape);
        let shows_growth =
            balanced.iter().zip(&self.shape).any(|(&old, &new)| (new / old).max(old / new).wide() > GROWTH);
        self.estimate_from_shape(bounds, blocks, point);
        shows_growth && misfit < WELL_FITTED
    }

    /// The same at a point whose variables have roughly their final sizes. Balanced matrices can hide any range
    /// of those, as in xₜ₊₁ = 2xₜ.
    pub fn estimate_by_sizes(&mut self, bounds: &Bounds<T>, blocks: Blocks<'_, T>, point: &Sample<T>) {
        for (item, &(lower, upper)) in bounds.limits[..bounds.variables].iter().enumerate() {
            let value = point.values[item];
            let size = smaller(smaller(value - lower, upper - value).abs(), value.abs());
            self.shape[item] =
                larger(size, T::of(LEAST_SIZE) * smaller(T::one(), self.shape[item] * T::of(self.primal)))
                    .max(T::of(T::ROUNDING) * value.abs());
        }
        let (least, most) =
            self.shape[..bounds.variables].iter().fold((T::infinity(), T::zero()), |(least, most), &size| {
                (smaller(least, size), larger(most, size))
            });
        self.shape[..bounds.variables].iter_mut().for_each(|size| *size /= least.sqrt() * most.sqrt());
        self.estimate_from_shape(bounds, blocks, point);
    }

    fn estimate_from_shape(&mut self, bounds: &Bounds<T>, blocks: Blocks<'_, T>, point: &Sample<T>) {
        self.variables = bounds.variables;
        for list in [&mut self.weights, &mut self.factors, &mut self.sizes] {
            reset(list, bounds.items(), T::one());
        }
        for list in [&mut self.origin, &mut self.hessian_sizes] {
            reset(list, bounds.variables, T::zero());
        }
        reset(&mut self.noise, bounds.items(), T::zero());
        self.resolution = 0.0;
        self.equilibrate(blocks, bounds);
        let force = self.typical_force(point);
        let (violation, travel) = self.expected_moves(bounds, blocks, point, force);
        bounds.clamp(&mut self.origin);
        let reach = FAR * violation.max(travel).max(1.0);
        for ((origin, &value), &shape) in self.origin.iter_mut().zip(&point.values).zip(&self.shape) {
            if ((value - *origin) / shape).abs().wide() > reach {
                *origin = value;
            }
        }
        let known = self.typical_extent(point).max(violation);
        // A start on its bounds has no extent, but the bounds' own size may tell, as an obstacle's height does.
        let height = if known == 0.0 && !bounds.has_constraints() { self.typical_height() } else { 0.0 };
        let known = if height <= FAR { known.max(height) } else { known };
        let primal = usable(known.max(travel.min(FAR * known.max(1.0))), 1.0);
        self.set_sizes(primal, usable(force.max(SLOPE_SHARE * self.slope * primal), 1.0));
        self.note_rounding(blocks, point);
    }

    /// Takes an affine problem's sizes from an iterate, if their ratio is far from the present one. That
    /// ratio decides how the regularization is shared between the variables and the multipliers.
    pub fn rebalance(&mut self, point: &Sample<T>, mu: f64) -> bool {
        let force = |item: usize| {
            point.map.get(item).map_or(T::zero(), |map| map.abs()).max(point.multipliers[item].abs())
        };
        let primal = usable(mean(self.extents(point)), self.primal);
        let dual = usable(
            mean((0..self.shape.len()).map(|item| force(item).wide() * self.relative(item))),
            self.dual,
        );
        let dual = dual.max(LEAST_SLOPE_SHARE * self.slope * primal);
        let wanted = !(1.0 / OFF..OFF).contains(&(primal / self.primal * self.dual / dual))
            && primal * dual > ABOVE_MU * mu * self.product();
        if wanted {
            self.set_sizes(primal, dual);
        }
        wanted
    }

    /// Keeps the regularization of an unknown that has outgrown its unit from holding it back.
    pub fn stretch(&mut self, point: &Sample<T>) {
        let root = T::of(self.product().sqrt());
        for item in 0..self.factors.len() {
            let size =
                if item < self.variables { self.extent(point, item) } else { point.multipliers[item].abs() };
            if size > T::of(OFF) * root * self.factors[item] {
                (self.factors[item], self.edition) = (size / root, self.edition + 1);
            }
        }
    }

    /// Scales the Newton matrix of an active set by each free variable's distance from its bounds. Where that
    /// matrix is singular the step is then the shortest in relative terms, and so stays inside (Ye, 1992).
    pub fn fit(&mut self, bounds: &Bounds<T>, blocks: Blocks<'_, T>, point: &Sample<T>, holds: &[Hold]) {
        for (item, &hold) in holds[..self.variables].iter().enumerate() {
            let (value, (lower, upper), unit) =
                (point.values[item], bounds.limits[item], T::of(self.value(item)));
            let room =
                smaller(smaller(value - lower, upper - value).abs(), larger(unit, self.extent(point, item)));
            self.factors[item] = self.weights[item] * larger(room / unit, T::of(f64::EPSILON / 2.0)).sqrt();
            self.sizes[item] = if hold == Hold::Free { self.factors[item] } else { T::zero() };
        }
        let (columns, rows) = self.sizes.split_at_mut(self.variables);
        rows.fill(T::zero());
        blocks.jacobian.gather(columns, rows, absolute_max);
        for (item, &size) in (self.variables..).zip(&*rows) {
            self.factors[item] = if size.is_normal() { T::one() / size } else { self.weights[item] };
        }
        self.edition += 1;
    }

    /// Undoes [`Self::fit`].
    pub fn relax(&mut self) {
        if self.factors != self.weights {
            self.factors.copy_from_slice(&self.weights);
            self.edition += 1;
        }
    }

    /// Multiplies the units of the values and of the multipliers.
    pub fn resize(&mut self, values: f64, multipliers: f64) {
        self.set_sizes(self.primal * values, self.dual * multipliers);
    }

    fn set_sizes(&mut self, primal: f64, dual: f64) {
        (self.primal, self.dual, self.edition) = (primal, dual, self.edition + 1);
        let (columns, rows) = (T::of((primal / dual).sqrt()), T::of((dual / primal).sqrt()));
        for (item, (weight, &shape)) in self.weights.iter_mut().zip(&self.shape).enumerate() {
            *weight = shape * if item < self.variables { columns } else { rows };
        }
        self.factors.copy_from_slice(&self.weights);
    }

    /// An item's unit of value, up to the factor that all share.
    #[inline]
    fn relative(&self, item: usize) -> f64 {
        if item < self.variables { self.shape[item].wide() } else { 1.0 / self.shape[item].wide() }
    }

    /// Ruiz's iteration from the present units, with H divided by its typical entry so that the size
    /// of Φ plays no part.
    fn equilibrate(&mut self, blocks: Blocks<'_, T>, bounds: &Bounds<T>) {
        let (columns, rows) = self.shape.split_at_mut(self.variables);
        for _ in 0..PASSES {
            self.sizes[self.variables..].fill(T::zero());
            blocks.jacobian.gather(columns, &mut self.sizes[self.variables..], absolute_max);
            share_largest(&bounds.cones, &mut self.sizes);
            let (column_sizes, row_sizes) = self.sizes.split_at_mut(self.variables);
            for (row, &size) in rows.iter_mut().zip(&*row_sizes) {
                if size.is_normal() {
                    *row = T::one() / size;
                }
            }
            column_sizes.fill(T::zero());
            blocks.jacobian.scatter(rows, column_sizes, absolute_max);
            self.hessian_sizes.fill(T::zero());
            // A fixed variable's slopes never act, and that of a root at 0 would swamp the others.
            let (moving, fixed) =
                (&mut self.factors[..self.variables], &bounds.fixed[..bounds.fixed_variables]);
            moving.copy_from_slice(columns);
            fixed.iter().for_each(|&item| moving[item] = T::zero());
            blocks.hessian.gather(moving, &mut self.hessian_sizes, absolute_max);
            fixed.iter().for_each(|&item| self.hessian_sizes[item] = T::zero());
            self.slope = nonzero_mean(
                self.hessian_sizes.iter().zip(&*columns).map(|(&size, &column)| size.wide() * column.wide()),
            );
            let weight = T::of(if self.slope > 0.0 { 1.0 / self.slope } else { 0.0 });
            let sizes = column_sizes
                .iter()
                .zip(&self.hessian_sizes)
                .map(|(&linear, &curved)| larger(linear, curved * weight));
            let off = |size: T| size.is_normal() && !(T::of(1.0 / BALANCED)..T::of(BALANCED)).contains(&size);
            if !sizes.clone().zip(&*columns).any(|(size, &column)| off(size * column)) {
                break;
            }
            for (column, size) in columns.iter_mut().zip(sizes) {
                let next = (*column / size).sqrt();
                if next.is_normal() && (T::of(T::ROUNDING)..T::of(1.0 / T::ROUNDING)).contains(&next) {
                    *column = next;
                }
            }
        }
    }

    fn extents(&self, point: &Sample<T>) -> impl ExactSizeIterator<Item = f64> {
        extents(&self.origin, &self.shape, point)
    }

    fn typical_extent(&mut self, point: &Sample<T>) -> f64 {
        typical(&mut self.samples, extents(&self.origin, &self.shape, point))
    }

    fn typical_height(&mut self) -> f64 {
        typical(
            &mut self.samples,
            self.origin.iter().zip(&self.shape).map(|(&origin, &shape)| (origin / shape).wide().abs()),
        )
    }

    fn typical_force(&mut self, point: &Sample<T>) -> f64 {
        typical(
            &mut self.samples,
            point.map.iter().zip(&self.shape).map(|(&map, &shape)| (map * shape).wide().abs()),
        )
    }

    /// How far z has to move to meet the constraints, and how far Φ can push it: as far as its own slope
    /// allows, or as far as a typical bound.
    fn expected_moves(
        &mut self,
        bounds: &Bounds<T>,
        blocks: Blocks<'_, T>,
        point: &Sample<T>,
        force: f64,
    ) -> (f64, f64) {
        // How much each item changes when every variable moves by its unit.
        let (columns, rows) = self.sizes.split_at_mut(self.variables);
        columns.copy_from_slice(&self.shape[..self.variables]);
        rows.fill(T::zero());
        blocks.jacobian.gather(columns, rows, absolute_sum);
        share_largest(&bounds.cones, &mut self.sizes);
        let change = |item: usize| usable(self.sizes[item].wide(), 1.0);
        let outside_cones = bounds.cones.iter().map(|cone| {
            let outside = -eigenvalues(&point.values[cone.clone()])[1].wide();
            outside.max(0.0) * cone.len() as f64 / change(cone.start)
        });
        let rows = self.variables..bounds.items();
        let violation = outside_cones.sum::<f64>() / rows.len().max(1) as f64
            + mean(rows.map(|item| bounds.violation(&point.values, item).wide() / change(item)));
        let closeness = nonzero_mean(bounds.distances(&point.values).map(|(side, distance)| {
            if distance > T::zero() { change(bounds.sides[side].item) / distance.wide() } else { 0.0 }
        }));
        (violation, usable(1.0 / (self.slope / force).max(closeness), 0.0))
    }
}

fn extents<T: Real>(origin: &[T], shape: &[T], point: &Sample<T>) -> impl ExactSizeIterator<Item = f64> {
    origin
        .iter()
        .zip(shape)
        .zip(&point.values)
        .map(|((&origin, &shape), &value)| ((value - origin) / shape).wide().abs())
}

/// `size` if it can serve as a unit, else `fallback`.
pub(super) fn usable(size: f64, fallback: f64) -> f64 {
    if (1e-100..1e100).contains(&size) { size } else { fallback }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1);
    values.sum::<f64>() / count as f64
}

/// The mean of the nonzero values, unless a few huge ones have carried it far above their median.
fn typical(buffer: &mut Vec<f64>, values: impl Iterator<Item = f64>) -> f64 {
    buffer.clear();
    buffer.reserve(values.size_hint().0);
    buffer.extend(values.filter(|&value| value > 0.0));
    if buffer.is_empty() {
        return 0.0;
    }
    let mean = mean(buffer.iter().copied());
    if buffer.iter().all(|&value| SKEW * value >= mean) {
        return mean;
    }
    buffer.retain(|&value| value > ROUNDED_ZERO * mean);
    let Some(middle) = buffer.len().checked_sub(1).map(|last| last / 2) else { return mean };
    mean.min(SKEW * *buffer.select_nth_unstable_by(middle, f64::total_cmp).1)
}

fn nonzero_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.fold((0.0, 0usize), |(sum, count), value| (sum + value, count + usize::from(value > 0.0)));
    sum / count.max(1) as f64
}

/// A first guess of how far a variable of this value may move, before anything is known of its unit.
#[inline]
pub(super) fn length<T: Real>(value: T) -> T {
    (value.abs() + T::of(1e-3)).min(T::one())
}
