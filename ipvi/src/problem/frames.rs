//! A frame for each cone, and J with the cones' rows in those frames.

use std::f64::consts::FRAC_1_SQRT_2;

use super::cones::{Cone, turn, turn_back};
use super::matrix::Matrix;
use crate::Real;
use crate::vector::reset;

/// A cone's rows are written out if that takes at most this many times their entries. Otherwise they share a link.
const MAX_FILL: usize = 4;
const ABSENT: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct Frames<T> {
    /// By item. A cone's axis is at the items after its head.
    axes: Vec<T>,
    jacobian: Matrix<T>,
    /// The columns of one cone, each one's place among them, and its entries by columns.
    columns: Vec<u32>,
    places: Vec<u32>,
    block: Vec<T>,
    is_linked: Vec<bool>,
}

impl<T: Real> Frames<T> {
    /// Sizes the axes, and finds the pattern.
    pub fn prepare(&mut self, cones: &[Cone], jacobian: &Matrix<T>) {
        reset(&mut self.axes, jacobian.pattern.columns + jacobian.rows(), T::zero());
        cones.iter().for_each(|cone| self.axes[cone.start + 1] = T::one());
        self.turn_jacobian(cones, jacobian);
    }

    #[inline]
    pub fn axis_mut(&mut self, cone: &Cone) -> &mut [T] {
        &mut self.axes[cone.start + 1..cone.end]
    }

    /// J as last turned.
    pub fn jacobian(&self) -> &Matrix<T> {
        &self.jacobian
    }

    /// Writes the cones' parts of a list by item, which may lack its first items, in their frames.
    pub fn turn(&self, cones: &[Cone], list: &mut [T]) {
        self.for_each(cones, list, turn);
    }

    pub fn turn_back(&self, cones: &[Cone], list: &mut [T]) {
        self.for_each(cones, list, turn_back);
    }

    fn for_each(&self, cones: &[Cone], list: &mut [T], change: impl Fn(&[T], &mut [T])) {
        for cone in cones {
            let first = cone.start + list.len() - self.axes.len();
            change(&self.axes[cone.start + 1..cone.end], &mut list[first..][..cone.len()]);
        }
    }

    /// The pattern of the result does not depend on the axes.
    pub fn turn_jacobian(&mut self, cones: &[Cone], plain: &Matrix<T>) {
        let (variables, links) = (plain.pattern.columns, plain.pattern.links);
        let stored = |item: usize| links + item - variables;
        reset(&mut self.places, variables + links, ABSENT);
        self.jacobian.clear(variables);
        (0..links).for_each(|link| self.jacobian.push_row(plain.entries(link)));
        self.is_linked.clear();
        for cone in cones {
            let entries =
                plain.pattern.ends[stored(cone.end - 1)] - plain.pattern.span(stored(cone.start)).start;
            let is_linked = cone.len() > MAX_FILL && {
                self.find_columns(plain, cone.clone().map(stored));
                cone.len() * self.columns.len() > MAX_FILL * entries
            };
            self.is_linked.push(is_linked);
            if is_linked {
                self.push_link(plain, cone);
            }
        }
        self.jacobian.pattern.links = self.jacobian.pattern.ends.len();
        let (mut next, mut link) = (variables, variables + links);
        for (number, cone) in cones.iter().enumerate() {
            (next..cone.start).for_each(|item| self.jacobian.push_row(plain.entries(stored(item))));
            if self.is_linked[number] {
                self.push_linked_rows(plain, cone, link);
                link += 1;
            } else {
                self.push_rows(plain, cone);
            }
            next = cone.end;
        }
        (next..self.axes.len()).for_each(|item| self.jacobian.push_row(plain.entries(stored(item))));
    }

    fn find_columns(&mut self, plain: &Matrix<T>, stored_rows: impl Iterator<Item = usize>) {
        self.columns.clear();
        for (column, _) in stored_rows.flat_map(|row| plain.entries(row)) {
            if self.columns.get(self.places[column] as usize) != Some(&(column as u32)) {
                self.places[column] = self.columns.len() as u32;
                self.columns.push(column as u32);
            }
        }
    }

    fn push_rows(&mut self, plain: &Matrix<T>, cone: &Cone) {
        let (first, len) = (plain.pattern.links + cone.start - plain.pattern.columns, cone.len());
        self.find_columns(plain, first..first + len);
        reset(&mut self.block, len * self.columns.len(), T::zero());
        for row in 0..len {
            for (column, value) in plain.entries(first + row) {
                self.block[self.places[column] as usize * len + row] += value;
            }
        }
        self.block.chunks_mut(len).for_each(|column| turn(&self.axes[cone.start + 1..cone.end], column));
        for row in 0..len {
            let entries = self.columns.iter().zip(self.block.chunks(len));
            self.jacobian.push_row(entries.map(|(&column, values)| (column as usize, values[row])));
        }
    }

    /// The rows after the head, weighted by the vector of the frame's reflection.
    fn push_link(&mut self, plain: &Matrix<T>, cone: &Cone) {
        let (first, axis) = (
            plain.pattern.links + cone.start + 1 - plain.pattern.columns,
            &self.axes[cone.start + 1..cone.end],
        );
        reset(&mut self.block, self.columns.len(), T::zero());
        for (row, &direction) in axis.iter().enumerate() {
            let weight = if row == 0 { direction + direction.signum() } else { direction };
            for (column, value) in plain.entries(first + row) {
                self.block[self.places[column] as usize] += weight * value;
            }
        }
        self.jacobian
            .push_row(self.columns.iter().map(|&column| column as usize).zip(self.block.iter().copied()));
    }

    fn push_linked_rows(&mut self, plain: &Matrix<T>, cone: &Cone, link: usize) {
        let (head, axis) =
            (plain.pattern.links + cone.start - plain.pattern.columns, &self.axes[cone.start + 1..cone.end]);
        let scaled = |row: usize, factor: T| plain.entries(row).map(move |entry| (entry.0, factor * entry.1));
        for along in [T::of(FRAC_1_SQRT_2), T::of(-FRAC_1_SQRT_2)] {
            let entries = scaled(head, along.abs()).chain(scaled(head + 1, -along * axis[0].signum()));
            self.jacobian.push_row(entries.chain([(link, along)]));
        }
        for (row, &direction) in (head + 2..).zip(&axis[1..]) {
            self.jacobian
                .push_row(plain.entries(row).chain([(link, -direction / (T::one() + axis[0].abs()))]));
        }
    }
}
