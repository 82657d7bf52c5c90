//! `abs`, `min`, `max`, piecewise-linear terms and norms, as steps that the library can rewrite.

use ipvi::__private::Fold;

use super::file::{File, Leaf, Step, Sum};

/// Defined variables are looked into to this depth.
const MAX_DEPTH: usize = 4;

pub fn fold(file: &mut File, fold: Fold, list: Vec<Sum>) -> Sum {
    let Some(constants) = list.iter().map(Sum::as_constant).collect::<Option<Vec<f64>>>() else {
        return file.push(Step::Fold(fold, list));
    };
    Sum::constant(match fold {
        Fold::Min => constants.into_iter().fold(f64::INFINITY, f64::min),
        Fold::Max => constants.into_iter().fold(f64::NEG_INFINITY, f64::max),
        _ => constants.into_iter().fold(0.0, f64::hypot),
    })
}

/// The term that is 0 at 0, with the slopes and the breakpoints between them that alternate in `list`.
/// Each breakpoint adds a hinge, so the term is convex exactly if its slopes rise.
pub fn piecewise_linear(file: &mut File, list: &[f64], argument: Sum) -> Sum {
    let argument = if argument.terms.len() > 1 { file.push(Step::Sum(argument)) } else { argument };
    let mut total = argument.clone().times(list[0]);
    for window in list.windows(3).step_by(2).filter(|window| window[0] != window[2]) {
        let beyond = Sum { constant: argument.constant - window[1], ..argument.clone() };
        let mut hinge = fold(file, Fold::Max, vec![beyond, Sum::default()]);
        hinge.constant -= (-window[1]).max(0.0);
        total.add(hinge.times(window[2] - window[0]));
    }
    total
}

/// The arguments of the norm whose square `sum` is, if it is a sum of squares with positive weights.
pub fn squares(file: &File, sum: &Sum) -> Option<Vec<Sum>> {
    let mut list = Vec::new();
    add_squares(file, sum, 1.0, MAX_DEPTH, &mut list).map(|()| list)
}

fn add_squares(file: &File, sum: &Sum, weight: f64, depth: usize, list: &mut Vec<Sum>) -> Option<()> {
    (weight * sum.constant >= 0.0).then_some(())?;
    list.extend((sum.constant != 0.0).then(|| Sum::constant((weight * sum.constant).sqrt())));
    sum.terms.iter().try_for_each(|&(leaf, factor)| {
        let Leaf::Step(step) = leaf else { return None };
        let (base, share) = match &file.steps[step] {
            Step::Sum(inner) => {
                return add_squares(file, inner, weight * factor, depth.checked_sub(1)?, list);
            }
            Step::Power(base, exponent) if exponent.as_constant() == Some(2.0) => (base, 1.0),
            Step::Product(a, b) => (a, b.terms.first()?.1 / a.terms.first()?.1),
            _ => return None,
        };
        let is_square = !matches!(&file.steps[step], Step::Product(a, b) if a.clone().times(share) != *b);
        let weight = weight * factor * share;
        (is_square && weight > 0.0).then(|| list.push(base.clone().times(weight.sqrt())))
    })
}
