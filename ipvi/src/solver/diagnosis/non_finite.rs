//! Naming the row and the point of a NaN or an infinity.

use crate::outcome::Readable;
use crate::problem::matrix::{Matrix, absolute_sum};
use crate::real::Field;
use crate::solver::run::{Halt, Run, Workspace};
use crate::vector::first_non_finite;
use crate::{Error, ErrorKind};

/// The message shows this many of the row's variables.
const SHOWN_VARIABLES: usize = 6;

/// The first row with an entry that is not finite.
fn faulty_row<T: Field>(matrix: &Matrix<T>) -> Option<usize> {
    let mut sums = vec![T::zero(); matrix.pattern.ends.len() - matrix.pattern.links];
    matrix.gather(&vec![T::zero(); matrix.pattern.columns], &mut sums, absolute_sum);
    first_non_finite(&sums)
}

impl<T: Field> Run<'_, T> {
    /// The error for a current point that has just failed to evaluate or to linearize.
    pub(in crate::solver) fn non_finite(&self) -> Halt {
        let Workspace { current, oracle, domain, .. } = &*self.work;
        let (sample, variables) = (&current.sample, domain.variables);
        let value = first_non_finite(&sample.map).map(|item| (item, sample.map[item]));
        let value = value.or_else(|| {
            first_non_finite(&sample.values[variables..])
                .map(|row| (variables + row, sample.values[variables + row]))
        });
        let derivative = || {
            faulty_row(oracle.latest_jacobian())
                .map(|row| variables + row)
                .or_else(|| faulty_row(&oracle.hessian))
        };
        let (item, fault) = match (value, derivative()) {
            (Some((item, value)), _) => (item, format!("is {value}")),
            (None, Some(item)) => (item, "has a derivative that is not finite".to_owned()),
            (None, None) => return Halt::Stalled,
        };
        let (what, matrix, row) = if item < variables {
            ("the map of", &oracle.hessian, item)
        } else {
            ("constraint", &oracle.jacobian, item - variables)
        };
        let mut involved = vec![T::zero(); variables];
        let mut chosen = vec![T::zero(); matrix.pattern.ends.len() - matrix.pattern.links];
        chosen[row] = T::one();
        matrix.scatter(&chosen, &mut involved, |seen, _, wanted| seen.max(wanted));
        let shown = (0..variables)
            .filter(|&variable| variable == item || involved[variable] > T::zero())
            .take(SHOWN_VARIABLES);
        let point: Vec<_> = shown
            .map(|variable| {
                format!("{} = {}", self.label(variable), Readable(sample.values[variable].wide()))
            })
            .collect();
        let at = if point.is_empty() { String::new() } else { format!(" at {}", point.join(", ")) };
        let message = format!("non-finite value: {what} `{}` {fault}{at}", self.label(item));
        Halt::Diagnosed(Error::blaming(ErrorKind::NonFinite, message, vec![self.label(item)]))
    }
}
