//! Equalities whose multipliers are variables, and that curve in their owner's variables.

use crate::curvature::Splitter;
use crate::problem::NO_OWNER;
use crate::problem::functions::Functions;
use crate::problem::matrix::{Matrix, absolute_sum};
use crate::problem::oracle::Sample;
use crate::vector::scatter_value;
use crate::{Error, ErrorKind, Real};

/// The error for one that was not declared `nonconvex`. Its multiplier then changes its owner's block of H.
pub(super) fn curved_equality<T: Real>(functions: &mut Functions<'_, T>, point: &Sample<T>) -> Option<Error> {
    let (layout, bounds) = (functions.layout, functions.bounds);
    let equalities = layout.lifted_variables().zip(&layout.lifted);
    let equalities = equalities.filter(|&(item, lifted)| {
        bounds.limits[item].0 < T::zero() && !lifted.is_nonconvex && !lifted.is_read
    });
    let mut suspects: Vec<usize> = equalities.map(|equality| equality.0).collect();
    if suspects.is_empty() || functions.oracle.affine || layout.owners.is_empty() {
        return None;
    }
    let is_fixed = |item: usize| bounds.limits[item].0 == bounds.limits[item].1;
    let owners: Vec<u32> = layout
        .owners
        .iter()
        .enumerate()
        .map(|(item, &owner)| if is_fixed(item) { NO_OWNER } else { owner })
        .collect();
    let probe: Vec<T> = (0..bounds.variables).map(|item| T::of(1.5) + scatter_value::<T>(item)).collect();
    let mut image = |changed: &[usize]| {
        let (mut z, mut own) = (point.values.clone(), Matrix::default());
        changed.iter().for_each(|&item| z[item] = z[item] + probe[item] * (T::one() + z[item].abs()));
        functions.linearize_at(&z, &point.multipliers[bounds.variables..])?;
        Splitter::default().diagonal_blocks(&functions.oracle.hessian, &owners, &mut own);
        let [mut image, mut terms] = [(); 2].map(|()| vec![T::zero(); owners.len()]);
        own.multiply(&probe, &mut image);
        own.gather(&probe, &mut terms, absolute_sum);
        Some((image, terms))
    };
    let (usual, terms) = image(&[])?;
    let mut curves = |changed: &[usize]| {
        let differs = |((&new, &old), &terms): ((&T, &T), &T)| {
            (new - old).abs() > T::of(T::TOLERANCE.sqrt()) * terms + T::of(T::TOLERANCE)
        };
        image(changed).is_some_and(|changed| changed.0.iter().zip(&usual).zip(&terms).any(differs))
    };
    curves(&suspects).then_some(())?;
    while suspects.len() > 1 {
        let second = suspects.split_off(suspects.len() / 2);
        if !curves(&suspects) {
            suspects = second;
        }
    }
    let name = layout.label(suspects[0]);
    let message = format!(
        "constraint `{name}` is a nonlinear equality in its player's variables; declare it `nonconvex` to look for a local solution"
    );
    Some(Error::blaming(ErrorKind::NotConvex, message, vec![name]))
}
