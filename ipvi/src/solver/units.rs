//! Scaling: the natural unit of every variable, row and multiplier.
//!
//! Newton's method does not depend on units, so the problem's data are never rescaled. The units enter
//! only the norms, the starting point and the regularization.

use super::domain::Domain;
use super::oracle::Sample;
use crate::Real;
use crate::newton::Blocks;
use crate::problem::matrix::{absolute_max, absolute_sum};
use crate::vector::{assign, larger, reset};

/// Equilibration stops when no row or column is off by more than this factor.
const BALANCED: f64 = 4.0;
const EQUILIBRATION_PASSES: usize = 12;
/// The unit of Φ is at least this share of how much Φ changes over a unit of z.
const STIFFNESS_SHARE: f64 = 0.1;

#[derive(Default)]
pub(super) struct Units<T> {
    /// The unit of μ: any item's unit of value times its unit of multiplier.
    pub product: f64,
    /// The symmetric scaling of the Newton matrix, by item.
    pub scale: Vec<T>,
    /// Relative units that equilibrate H and J: a variable's size, or the inverse of a row's.
    shape: Vec<T>,
    /// The typical entry of the equilibrated H.
    stiffness: f64,
    /// The size of z in units of `shape`.
    pub primal: f64,
    /// The size of Φ in units of 1 / `shape`.
    pub dual: f64,
    samples: Vec<f64>,
    pub variables: usize,
    sizes: Vec<T>,
    hessian_sizes: Vec<T>,
}

impl<T: Real> Units<T> {
    pub fn prepare(&mut self, domain: &Domain<T>) {
        self.variables = domain.variables;
        reset(&mut self.shape, domain.items(), T::one());
        reset(&mut self.scale, domain.items(), T::one());
        reset(&mut self.sizes, domain.items(), T::zero());
        reset(&mut self.hessian_sizes, domain.variables, T::zero());
        (self.product, self.primal, self.dual, self.stiffness) = (1.0, 1.0, 1.0, 0.0);
    }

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

    /// The unit of an item's row: of stationarity for a variable, of the function for a constraint.
    #[inline]
    pub fn row(&self, item: usize) -> f64 {
        self.shape[item].wide().recip() * if item < self.variables { self.dual } else { self.primal }
    }

    /// Takes over another's units, though not its scaling of the Newton matrix.
    pub fn copy_from(&mut self, other: &Self) {
        assign(&mut self.shape, &other.shape);
        (self.variables, self.primal, self.dual, self.product) =
            (other.variables, other.primal, other.dual, other.product);
    }

    /// An item's unit of value, up to the factor that all share.
    #[inline]
    pub fn relative(&self, item: usize) -> f64 {
        if item < self.variables { self.shape[item].wide() } else { 1.0 / self.shape[item].wide() }
    }

    /// Ruiz's iteration from the present units, with H divided by its typical entry so that the size
    /// of Φ plays no part.
    fn equilibrate(&mut self, blocks: Blocks<'_, T>, passes: usize) {
        let (columns, rows) = self.shape.split_at_mut(self.variables);
        let (column_sizes, row_sizes) = self.sizes.split_at_mut(self.variables);
        for _ in 0..passes {
            row_sizes.fill(T::zero());
            blocks.jacobian.gather(columns, row_sizes, absolute_max);
            for (row, &size) in rows.iter_mut().zip(&*row_sizes) {
                if size.is_normal() {
                    *row = T::one() / size;
                }
            }
            column_sizes.fill(T::zero());
            blocks.jacobian.scatter(rows, column_sizes, absolute_max);
            self.hessian_sizes.fill(T::zero());
            blocks.hessian.gather(columns, &mut self.hessian_sizes, absolute_max);
            self.stiffness = nonzero_mean(
                self.hessian_sizes.iter().zip(&*columns).map(|(&size, &column)| size.wide() * column.wide()),
            );
            let weight = T::of(if self.stiffness > 0.0 { 1.0 / self.stiffness } else { 0.0 });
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

    /// Finds units from nothing but a point and its derivatives.
    pub fn estimate(&mut self, domain: &Domain<T>, blocks: Blocks<'_, T>, sample: &Sample<T>) {
        self.prepare(domain);
        self.equilibrate(blocks, EQUILIBRATION_PASSES);
        self.estimate_sizes(domain, blocks, sample);
    }

    /// The typical sizes of z and of Φ at a point.
    fn sizes_at(&mut self, sample: &Sample<T>) -> (f64, f64) {
        let shape = &self.shape[..self.variables];
        let position = typical(
            &mut self.samples,
            sample.values.iter().zip(shape).map(|(&value, &shape)| (value / shape).wide().abs()),
        );
        (
            position,
            typical(
                &mut self.samples,
                sample.map.iter().zip(shape).map(|(&map, &shape)| (map * shape).wide().abs()),
            ),
        )
    }

    /// Moves with a nonlinear problem's derivatives, at an iterate whose scaled μ is `mu`.
    pub fn follow(&mut self, blocks: Blocks<'_, T>, sample: &Sample<T>, mu: f64) {
        self.equilibrate(blocks, 2);
        let (position, force) = self.sizes_at(sample);
        // Where most variables tend to 0, the few that do not must keep the unit from following them.
        let average =
            mean((0..self.variables).map(|item| sample.values[item].wide().abs() / self.relative(item)));
        let primal = usable(
            position.max(average.min(self.primal)).max(self.primal / 2.0).min(10.0 * self.primal),
            1.0,
        );
        self.set_sizes(
            primal,
            usable(
                force.max(STIFFNESS_SHARE * self.stiffness * primal).max(mu * self.product / primal),
                self.dual,
            ),
        );
    }

    /// Takes an affine problem's sizes from an iterate, if their ratio is far from the present one. That
    /// ratio decides how the regularization is shared between the variables and the multipliers.
    pub fn rebalance(&mut self, sample: &Sample<T>, mu: f64) -> bool {
        const OFF: f64 = 30.0;
        let force = |item: usize| {
            sample.map.get(item).map_or(T::zero(), |map| map.abs()).max(sample.multipliers[item].abs())
        };
        let primal = usable(
            mean((0..self.variables).map(|item| sample.values[item].wide().abs() / self.relative(item))),
            self.primal,
        );
        let dual = usable(
            mean((0..self.shape.len()).map(|item| force(item).wide() * self.relative(item))),
            self.dual,
        );
        // Both may tend to 0 at a solution, while μ must stay small beside their product.
        let wanted = !(1.0 / OFF..OFF).contains(&(primal / self.primal * self.dual / dual))
            && primal * dual > 100.0 * mu * self.product;
        if wanted {
            self.set_sizes(primal, dual);
        }
        wanted
    }

    /// Guesses the sizes of z and Φ from a point where nothing else is known.
    fn estimate_sizes(&mut self, domain: &Domain<T>, blocks: Blocks<'_, T>, sample: &Sample<T>) {
        // How much each item changes when every variable moves by its unit.
        let (columns, rows) = self.sizes.split_at_mut(self.variables);
        columns.copy_from_slice(&self.shape[..self.variables]);
        rows.fill(T::zero());
        blocks.jacobian.gather(columns, rows, absolute_sum);
        let (position, force) = self.sizes_at(sample);
        let reach = |item: usize| usable(self.sizes[item].wide(), 1.0);
        let violation = mean((self.variables..domain.items()).map(|item| {
            let (value, (lower, upper)) = (sample.values[item], domain.bounds[item]);
            larger(larger(T::zero(), lower - value), value - upper).wide() / reach(item)
        }));
        // Φ can push z as far as its own slope allows, or as far as a typical bound.
        let closeness = nonzero_mean(domain.sides.iter().map(|side| {
            let distance = side.distance(&sample.values).wide();
            if distance > 0.0 { reach(side.item) / distance } else { 0.0 }
        }));
        let travel = 1.0 / (self.stiffness / force).max(closeness);
        let primal = usable(
            position.max(violation).max(usable(travel, 0.0).min(1e3 * position.max(violation).max(1.0))),
            1.0,
        );
        self.set_sizes(primal, usable(force.max(STIFFNESS_SHARE * self.stiffness * primal), 1.0));
    }

    pub fn set_sizes(&mut self, primal: f64, dual: f64) {
        (self.primal, self.dual, self.product) = (primal, dual, primal * dual);
        let (columns, rows) = (T::of((primal / dual).sqrt()), T::of((dual / primal).sqrt()));
        for (item, (scale, &shape)) in self.scale.iter_mut().zip(&self.shape).enumerate() {
            *scale = shape * if item < self.variables { columns } else { rows };
        }
    }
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
pub(super) fn typical(buffer: &mut Vec<f64>, values: impl Iterator<Item = f64>) -> f64 {
    const SKEW: f64 = 10.0;
    buffer.clear();
    buffer.reserve(values.size_hint().0);
    buffer.extend(values.filter(|&value| value > 0.0));
    if buffer.is_empty() {
        return 0.0;
    }
    let (mean, middle) = (mean(buffer.iter().copied()), (buffer.len() - 1) / 2);
    if buffer.iter().all(|&value| SKEW * value >= mean) {
        return mean;
    }
    mean.min(SKEW * *buffer.select_nth_unstable_by(middle, f64::total_cmp).1)
}

fn nonzero_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.fold((0.0, 0usize), |(sum, count), value| (sum + value, count + usize::from(value > 0.0)));
    sum / count.max(1) as f64
}
