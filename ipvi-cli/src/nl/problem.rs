//! Deciding which kind of problem a file holds, and solving it.

use std::collections::BTreeMap;
use std::time::Instant;

use ipvi::__private::{solve_model, with_problem};
use ipvi::{ErrorKind, Options};

use super::file::{File, Relation, Row, Sum, Variable};
use super::helpers::Square;
use super::model::{Formulation, Part};
use super::pairing::{Jacobian, pair};
use crate::input::quoted;
use crate::outcome::{Outcome, are_crossed, point_of};

/// Pairing writes out a shared sum's gradient in every row that uses it, up to this many entries in all.
const EXPANDED_ENTRIES: usize = 5_000_000;

/// The outcome, or why the problem is outside what ipvi solves.
pub fn solve(file: &File, options: &Options, nonconvex: bool) -> Result<Outcome, String> {
    let started = Instant::now();
    if file.variables.is_empty() {
        return Err("the model has no variables".to_owned());
    }
    let pair = file.rows.iter().find(|row| matches!(row.relation, Relation::Complements(..)));
    let curved = file.curved_equation();
    // A constant objective is how some users write that there is none.
    let objective = file.objective.as_ref().filter(|objective| objective.body.as_constant().is_none());
    match (objective, pair, curved) {
        (Some(objective), Some(row), _) => Err(format!(
            "the objective {} stands beside the complementarity row {}; that is an MPEC, which is not convex",
            quoted(&objective.name),
            quoted(&row.name)
        )),
        (Some(_), ..) | (_, None, None) => solve_as_program(file, options, nonconvex),
        (None, None, _) if nonconvex && formulate(file).is_err() => solve_as_program(file, options, true),
        (None, ..) => solve_square(file, options, started).map_err(|reason| match (pair, curved) {
            (None, Some(row)) => format!(
                "the row {} is a nonlinear equality, which needs a square system; but {reason}",
                quoted(&row.name)
            ),
            _ => reason,
        }),
    }
}

fn has_crossed_bounds(file: &File) -> bool {
    let is_crossed =
        |row: &Row| matches!(row.relation, Relation::Between(lower, upper) if are_crossed((lower, upper)));
    file.variables.iter().any(|variable| are_crossed((variable.lower, variable.upper)))
        || file.rows.iter().any(is_crossed)
}

/// The same for a file that is known to hold a program.
pub fn solve_as_program(file: &File, options: &Options, nonconvex: bool) -> Result<Outcome, String> {
    let started = Instant::now();
    if let Some(row) = file.curved_equation().filter(|_| !nonconvex) {
        return Err(format!(
            "the row {} is a nonlinear equality, so the program is not convex; the option `nonconvex` looks for a local optimum",
            quoted(&row.name)
        ));
    }
    let parts = vec![Part::Optimized; file.variables.len()];
    let program = Formulation {
        file,
        parts,
        helpers: Vec::new(),
        is_program: true,
        nonconvex,
        unpaired: Vec::new(),
        pinned: BTreeMap::new(),
    };
    let result = solve_model(&program, options).map(|solution| solution.point().clone());
    // Only a kink that cannot be rewritten is found not to be convex before there is a point.
    if let Some(error) =
        result.as_ref().err().filter(|error| error.kind() == ErrorKind::NotConvex && error.best().is_none())
    {
        let objective = file.objective.as_ref().map(|objective| quoted(&objective.name)).unwrap_or_default();
        return Err(error.message().replace("`minimize`", &objective).replace("`maximize`", &objective));
    }
    let maximize = file.objective.as_ref().is_some_and(|objective| objective.maximize);
    let mut outcome = Outcome::of_program(result, started.elapsed().as_secs_f64(), maximize);
    if !nonconvex && !file.steps.is_empty() && outcome.result.is_ok() {
        with_problem(&program, |problem, _| outcome.warn_if_local(problem))
            .map_err(|error| error.to_string())?;
    }
    Ok(Outcome { has_crossed_bounds: has_crossed_bounds(file), ..outcome })
}

fn solve_square(file: &File, options: &Options, started: Instant) -> Result<Outcome, String> {
    let model = formulate(file)?;
    let solved = solve_model(&model, options);
    let result = solved.as_ref().map(|solution| solution.point().clone()).map_err(Clone::clone);
    let values = solved.map(|solution| solution.exprs).ok().or_else(|| {
        // Variables that were substituted out have no value at a point that is not a solution.
        let mut best = point_of(&result)?.values().iter().copied();
        Some(
            model
                .parts
                .iter()
                .map(|part| if matches!(part, Part::Mapped(_)) { best.next() } else { None }.unwrap_or(0.0))
                .collect(),
        )
    });
    let variables: Vec<(String, f64)> =
        file.variables.iter().map(|variable| variable.name.clone()).zip(values.unwrap_or_default()).collect();
    // By AMPL's convention a complementarity row's dual is its variable.
    let dual =
        |row: &Row| if let Relation::Complements(at, _) = row.relation { variables[at].1 } else { 0.0 };
    let duals =
        file.rows.iter().filter(|_| !variables.is_empty()).map(|row| (row.name.clone(), dual(row))).collect();
    Ok(Outcome {
        result,
        seconds: started.elapsed().as_secs_f64(),
        variables,
        duals,
        bound_duals: Vec::new(),
        has_crossed_bounds: has_crossed_bounds(file),
        warnings: Vec::new(),
        complementarity: true,
    })
}

/// The square problem.
fn formulate(file: &File) -> Result<Formulation<'_>, String> {
    let mut square = Square {
        file,
        parts: vec![None; file.variables.len()],
        equations: file.rows.iter().map(Row::residual).collect(),
        helpers: Vec::new(),
        pairs: vec![None; file.variables.len()],
        pinned: BTreeMap::new(),
    };
    for row in &file.rows {
        match row.relation {
            Relation::Complements(variable, _) if square.pairs[variable].is_none() => {
                (square.parts[variable], square.pairs[variable]) =
                    (Some(Part::Mapped(row.body.clone())), Some(row));
            }
            Relation::Complements(variable, _) => {
                return Err(format!(
                    "the row {} is the second to be complementary to {}",
                    quoted(&row.name),
                    quoted(&file.variables[variable].name)
                ));
            }
            Relation::Between(lower, upper) if lower != upper && (lower.is_finite() || upper.is_finite()) => {
                return Err(format!(
                    "the row {} is an inequality with no complementary variable, so the problem is not square",
                    quoted(&row.name)
                ));
            }
            _ => {}
        }
    }
    square.remove_helpers();
    let Square { mut parts, equations, helpers, mut pairs, pinned, .. } = square;
    for (part, variable) in parts
        .iter_mut()
        .zip(&file.variables)
        .filter(|(part, variable)| part.is_none() && variable.lower == variable.upper)
    {
        *part = Some(Part::Replaced(Sum { constant: variable.lower, terms: Vec::new() }));
    }
    let equations: Vec<(&Row, Sum)> =
        file.rows.iter().zip(equations).filter_map(|(row, equation)| Some((row, equation?))).collect();
    let open: Vec<usize> = (0..parts.len()).filter(|&variable| parts[variable].is_none()).collect();
    if open.len() != equations.len() {
        let extra = equations.get(open.len()).map_or_else(
            || format!("the variable {}", quoted(&file.variables[open[equations.len()]].name)),
            |(row, _)| format!("the row {}", quoted(&row.name)),
        );
        return Err(format!(
            "the problem is not square: {} equations are left for {} variables, so {extra} has no partner",
            equations.len(),
            open.len()
        ));
    }

    // Any pairing will do to find the Jacobian.
    let mut unused = equations.iter();
    let parts = parts
        .into_iter()
        .map(|part| {
            part.or_else(|| unused.next().map(|equation| Part::Mapped(equation.1.clone())))
                .unwrap_or(Part::Optimized)
        })
        .collect();
    let mut model = Formulation {
        file,
        parts,
        helpers,
        is_program: false,
        nonconvex: false,
        unpaired: Vec::new(),
        pinned,
    };
    let kept: Vec<usize> =
        (0..model.parts.len()).filter(|&variable| matches!(model.parts[variable], Part::Mapped(_))).collect();
    let equation_at = |position: usize| open.binary_search(&kept[position]).ok().map(|at| &equations[at]);
    if !open.is_empty() {
        let point: Vec<f64> =
            kept.iter().map(|&variable| typical_value(&file.variables[variable], variable)).collect();
        let is_open: Vec<bool> = (0..kept.len()).map(|position| equation_at(position).is_some()).collect();
        for (position, (row, sign)) in pair(&jacobian(&model, &point)?, &is_open).into_iter().enumerate() {
            if let Some((row, equation)) = equation_at(row) {
                model.parts[kept[position]] = Part::Mapped(equation.clone().times(sign));
                pairs[kept[position]] = Some(*row);
            }
        }
    }
    let has_unpaired_bound = |&(variable, row): &(usize, &Row)| {
        let (Variable { lower, upper, .. }, paired) = (&file.variables[variable], row.paired_bounds());
        lower.is_finite() && !paired.lower || upper.is_finite() && !paired.upper
    };
    model.unpaired = kept
        .iter()
        .filter_map(|&variable| Some((variable, pairs[variable]?)))
        .filter(has_unpaired_bound)
        .collect();
    Ok(model)
}

/// A value inside the bounds and off the start, where no derivative should vanish by chance.
fn typical_value(variable: &Variable, index: usize) -> f64 {
    let offset = (0.3 + 0.4 * (index as f64 * 0.618).fract()) * (variable.upper - variable.lower).min(1.0);
    let base = variable.start.unwrap_or(0.0).max(variable.lower).min(variable.upper);
    if base + offset < variable.upper { base + offset } else { (base - offset).max(variable.lower) }
}

fn jacobian(model: &Formulation<'_>, point: &[f64]) -> Result<Jacobian, String> {
    let rows = with_problem(model, |problem, layout| {
        let [(links, pattern), _] = layout.patterns();
        let mut values = vec![0.0; pattern.iter().map(|row| row.len()).sum()];
        problem.evaluate(point, &mut vec![0.0; point.len()], &mut []);
        problem.lagrangian_jacobian(point, &[], &mut values);
        let (mut rows, mut values, mut room) =
            (Vec::<Vec<(usize, f64)>>::new(), values.into_iter(), EXPANDED_ENTRIES);
        for columns in pattern {
            let mut row = BTreeMap::new();
            for (&column, value) in columns.iter().zip(&mut values) {
                let own = [(column as usize, 1.0)];
                let link = (column as usize).checked_sub(point.len()).map(|link| &rows[link][..]);
                room = room.saturating_sub(link.map_or(0, <[_]>::len));
                for &(column, factor) in link.map_or(&own[..], |link| if room > 0 { link } else { &[] }) {
                    *row.entry(column).or_insert(0.0) += value * factor;
                }
            }
            rows.push(row.into_iter().filter(|entry: &(usize, f64)| entry.1.is_normal()).collect());
        }
        rows.split_off(links)
    });
    rows.map(Jacobian::new).map_err(|error| error.to_string())
}
