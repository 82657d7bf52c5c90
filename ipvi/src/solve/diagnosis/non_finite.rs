//! Naming the row and the point of a NaN or an infinity.

use crate::outcome::Readable;
use crate::problem::functions::Functions;
use crate::problem::matrix::{Matrix, absolute_sum};
use crate::problem::oracle::Sample;
use crate::vector::first_non_finite;
use crate::{Error, ErrorKind, Real};

/// The message shows this many of the row's variables.
const SHOWN_VARIABLES: usize = 6;

/// The first row with an entry that is not finite.
fn faulty_row<T: Real>(matrix: &Matrix<T>) -> Option<usize> {
    let mut sums = vec![T::zero(); matrix.rows()];
    matrix.gather(&vec![T::zero(); matrix.pattern.columns], &mut sums, absolute_sum);
    first_non_finite(&sums)
}

/// The error for a point outside the domain, or with a derivative that is not finite. `None` for any other.
pub(in crate::solve) fn non_finite<T: Real>(
    functions: &mut Functions<'_, T>,
    point: &Sample<T>,
) -> Option<Error> {
    let (layout, variables) = (functions.layout, functions.bounds.variables);
    let mut point = functions.blank_sample(&point.values, &[]);
    functions.call(&mut point);
    functions.linearize(&mut point);
    let z = &point.values[..variables];
    let goal = functions.problem.__undefined_goal(z);
    let term = functions.problem.__terms().and_then(|terms| terms.undefined_term(z));
    let (oracle, values) = (&*functions.oracle, [&point.map[..], &point.values[variables..]].concat());
    let row = |item: usize, fault: String| {
        let (what, matrix, row) = if item < variables {
            ("the map of", &oracle.hessian, item)
        } else {
            (
                if layout.serves_goal(item) { "a term of" } else { "constraint" },
                &oracle.jacobian,
                item - variables,
            )
        };
        let (mut involved, mut chosen) = (vec![T::zero(); variables], vec![T::zero(); matrix.rows()]);
        chosen[row] = T::one();
        matrix.scatter(&chosen, &mut involved, |seen, _, wanted| seen.max(wanted));
        let involved = (0..variables).filter(|&variable| variable == item || involved[variable] > T::zero());
        (format!("{what} `{}` {fault}", layout.label(item)), vec![layout.label(item)], involved.collect())
    };
    let (fault, culprits, involved): (String, Vec<String>, Vec<usize>) = if let Some(item) =
        first_non_finite(&values)
    {
        row(item, format!("is {}", values[item]))
    } else if let Some(goal) = goal {
        let player = goal.player.and_then(|player| Some(functions.problem.__terms()?.player_name(player)));
        let what =
            player.as_ref().map_or("the objective".to_owned(), |name| format!("the payoff of `{name}`"));
        let involved = term.as_ref().map_or_else(|| (0..variables).collect(), |term| term.variables.clone());
        (format!("{what} is {}", goal.value), player.into_iter().collect(), involved)
    } else {
        let item = faulty_row(oracle.latest_jacobian())
            .map(|row| variables + row)
            .or_else(|| faulty_row(&oracle.hessian))?;
        row(item, "has a derivative that is not finite".to_owned())
    };
    let shown: Vec<_> = involved
        .iter()
        .filter(|&&item| item < layout.own_variables())
        .take(SHOWN_VARIABLES)
        .map(|&item| format!("{} = {}", layout.label(item), Readable(z[item].wide())))
        .collect();
    let at = if shown.is_empty() { String::new() } else { format!(" at {}", shown.join(", ")) };
    let cause = term.map_or(String::new(), |term| format!(", where {term} has no finite value"));
    Some(Error::blaming(ErrorKind::NonFinite, format!("non-finite value: {fault}{at}{cause}"), culprits))
}
