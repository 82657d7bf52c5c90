//! Sparse factorization: one analysis of the pattern, then many numeric factorizations.

mod elimination;
mod multifrontal;
mod ordering;
mod pivoted;
mod schur;
mod simplicial;
mod static_pivots;
mod substitution;
mod tree;
mod triangle;

use std::cell::OnceCell;

use super::front::nearly_equal;
use super::threads::Threads;
use super::{Request, Source, budget, count_negative, memory};
use crate::real::Field;
use crate::vector::reset;
use elimination::{Elimination, Pivots};
use multifrontal::Input;
use ordering::costs;
use pivoted::{Estimate, Pivoted};
use schur::Schur;
use static_pivots::StaticPivots;
use triangle::{Lists, lower_triangle};

/// A first pivot of this size is more than the regularization.
const SOUND_PIVOT: f64 = 1e-6;
/// The bytes of the lists that an analysis holds at once, for each entry and for each unknown.
const ANALYSIS_BYTES: [u64; 2] = [32, 64];

pub(super) struct Sparse<T> {
    /// Each unknown's place in the order of elimination.
    position: Vec<u32>,
    /// The unknowns that have to stay pinned.
    dropped: Vec<usize>,
    triangle: Lists,
    /// Where each entry of the source goes in `values`.
    places: Vec<u32>,
    /// The lower triangle, the source's entries on the diagonal, then the transposed upper triangle.
    values: Vec<T>,
    symmetric: bool,
    pinned: Vec<bool>,
    diagonal: Vec<T>,
    schur: Option<Schur<T>>,
    /// Of the complement, if there is one.
    factors: StaticPivots<T>,
    pivoted: Option<Pivoted<T>>,
    is_pivoted: bool,
    /// Of row exchanges, or `None` if they take too long.
    estimate: OnceCell<Option<Estimate>>,
    permuted: Vec<T>,
}

impl<T: Field> Sparse<T> {
    /// If `pins_last`, the unknowns that are pinned now get no entries. `None` if the budget is spent.
    pub fn analyse(source: &impl Source<T>, pins_last: bool) -> Option<Self> {
        let order = source.diagonal().len();
        memory::claim_workspace(
            ANALYSIS_BYTES[0] * source.entry_count() as u64 + ANALYSIS_BYTES[1] * order as u64,
        )?;
        let is_dropped = |unknown: usize| pins_last && !source.diagonal()[unknown].is_finite();
        let (mut entries, mut pivots) =
            (Vec::with_capacity(source.entry_count()), source.diagonal().to_vec());
        source.for_each(
            |_| true,
            |row, column, value| {
                // A dropped entry is 0, and may as well be on the diagonal.
                entries.push((
                    row as u32,
                    if is_dropped(row) || is_dropped(column) { row } else { column } as u32,
                ));
                pivots[row] += if row == column { value } else { T::zero() };
            },
        );
        let is_sound: Vec<bool> = pivots.iter().map(|pivot| pivot.wide().abs() >= SOUND_PIVOT).collect();
        let mut variables = is_sound[..source.variables()].to_vec();
        variables.iter_mut().zip(&pivots).for_each(|(is_sound, &pivot)| *is_sound &= pivot > T::zero());
        let (given, mut places) = lower_triangle(order, &entries);
        let Elimination { position, leading, ordering } = Elimination::choose(
            &given,
            Pivots { variables: &variables, constraints: &is_sound[variables.len()..] },
        )?;
        let ((triangle, moved), len) = (given.renumbered(&position), given.items.len() as u32);
        for (place, (row, column)) in places.iter_mut().zip(entries) {
            let (row, column) = (position[row as usize], position[column as usize]);
            *place = match moved.get(*place as usize) {
                Some(&place) => place + if row < column { len + order as u32 } else { 0 },
                None => len + row,
            };
        }
        let schur = if leading > 0 { Some(Schur::analyse(&triangle, leading)?) } else { None };
        Some(Self {
            dropped: (0..order).filter(|&unknown| is_dropped(unknown)).collect(),
            position,
            triangle,
            places,
            values: Vec::new(),
            symmetric: false,
            pinned: Vec::new(),
            diagonal: Vec::new(),
            schur,
            factors: StaticPivots::new(ordering),
            pivoted: None,
            is_pivoted: false,
            estimate: OnceCell::new(),
            permuted: Vec::new(),
        })
    }

    /// Whether the analysis holds for the pins of `source`.
    pub fn fits(&self, source: &impl Source<T>) -> bool {
        self.dropped.iter().all(|&unknown| !source.diagonal()[unknown].is_finite())
    }

    fn assemble(&mut self, source: &impl Source<T>) {
        let (order, len) = (self.position.len(), self.triangle.items.len());
        self.pinned.clear();
        self.pinned.extend(source.diagonal().iter().map(|entry| !entry.is_finite()));
        reset(&mut self.values, 2 * len + order, T::zero());
        let (values, places, pinned) = (&mut self.values[..], &self.places[..], &self.pinned[..]);
        let mut places = places.iter();
        let mut add = |value: T| places.next().into_iter().for_each(|&place| values[place as usize] += value);
        if pinned.contains(&true) {
            source.for_each(
                |_| true,
                |row, column, value| add(if pinned[row] | pinned[column] { T::zero() } else { value }),
            );
        } else {
            source.for_each(|_| true, |_, _, value| add(value));
        }
        self.symmetric = values[..len]
            .iter()
            .zip(&values[len + order..])
            .fold(true, |all, (&lower, &upper)| all & nearly_equal(lower, upper));
    }

    /// `None` if it is refused.
    pub fn factor(&mut self, source: &impl Source<T>, request: Request, threads: &mut Threads) -> Option<()> {
        let (order, len) = (self.position.len(), self.triangle.items.len());
        if self.values.is_empty() {
            memory::claim_workspace(((2 * len + 3 * order) * size_of::<T>()) as u64)?;
        }
        if !request.same_entries
            || !source.diagonal().iter().map(|entry| !entry.is_finite()).eq(self.pinned.iter().copied())
        {
            self.assemble(source);
        }
        self.diagonal.resize(order, T::zero());
        self.permuted.resize(order, T::zero());
        for (&at, &added) in self.position.iter().zip(source.diagonal()) {
            self.diagonal[at as usize] =
                if added.is_finite() { added + self.values[len + at as usize] } else { T::one() };
        }
        let (planes, count) =
            ([&self.values[..len], &self.values[len + order..]], if self.symmetric { 1 } else { 2 });
        let input = Input { triangle: &self.triangle, planes: &planes[..count], diagonal: &self.diagonal };
        let exchanges = request.pivot.then(|| self.affordable_exchanges()).flatten();
        if let Some(estimate) = exchanges {
            self.pivoted = Pivoted::factor(self.pivoted.take(), input, estimate);
        }
        self.is_pivoted = exchanges.is_some() && self.pivoted.is_some();
        match &mut self.schur {
            _ if self.is_pivoted => Some(()),
            None => {
                self.factors.claim(&self.triangle, count, request.threads, 0)?;
                self.factors.factor(input, threads)
            }
            Some(schur) => {
                self.factors.claim(&schur.triangle, count, request.threads, schur.bytes_needed(count))?;
                schur.form(input);
                let (planes, diagonal) = schur.values();
                let input = Input { triangle: &schur.triangle, planes: &planes[..count], diagonal };
                self.factors.factor(input, threads)
            }
        }
    }

    pub fn solve(&mut self, vector: &mut [T], transposed: bool, threads: &mut Threads) {
        for ((&at, &entry), &pinned) in self.position.iter().zip(&*vector).zip(&self.pinned) {
            self.permuted[at as usize] = if pinned { T::zero() } else { entry };
        }
        match (&mut self.pivoted, &self.schur) {
            (Some(factors), _) if self.is_pivoted => factors.solve(&mut self.permuted, transposed),
            (_, None) => self.factors.solve(&mut self.permuted, transposed, threads),
            (_, Some(schur)) => {
                let (lower, upper) =
                    (&self.values[..], &self.values[self.triangle.items.len() + vector.len()..]);
                let planes = if self.symmetric {
                    [lower; 2]
                } else if transposed {
                    [upper, lower]
                } else {
                    [lower, upper]
                };
                schur.solve(&self.triangle, planes, &mut self.permuted, |rest| {
                    self.factors.solve(rest, transposed, threads)
                });
            }
        }
        vector.iter_mut().zip(&self.position).for_each(|(entry, &at)| *entry = self.permuted[at as usize]);
    }

    pub fn can_pivot(&self) -> bool {
        self.affordable_exchanges().is_some()
    }

    /// What depends on the limits is not kept, since the next solve may have others.
    fn affordable_exchanges(&self) -> Option<Estimate> {
        if budget::is_spent() {
            return None;
        }
        let estimate = match self.estimate.get() {
            Some(&known) => known,
            None => {
                let found = Estimate::of::<T>(&self.triangle, self.factors.size.1).ok()?;
                *self.estimate.get_or_init(|| found)
            }
        };
        estimate.filter(|&Estimate { bytes, .. }| {
            memory::has_room(bytes, if self.pivoted.is_some() { bytes } else { 0 })
        })
    }

    pub fn pivoted(&self) -> bool {
        self.is_pivoted
    }

    /// A pinned unknown's pivot is 1.
    pub fn negative_pivots(&self) -> Option<usize> {
        (self.symmetric && !self.is_pivoted).then(|| {
            let leading = self.schur.as_ref().map_or(&[][..], Schur::inverse_pivots);
            count_negative(leading) + count_negative(self.factors.inverse_pivots())
        })
    }

    pub fn cost_in_solves(&self) -> f64 {
        let leading = self.schur.as_ref().map_or(0, |schur| self.triangle.starts[schur.leading]);
        let [factor, solve] = costs(self.factors.size, f64::from(leading), self.diagonal.len());
        factor / solve
    }
}
