//! The result of a solve in the file's own terms.

use std::path::Path;

use ipvi::__private::wrong_curvature;
use ipvi::{Error, ErrorKind, Point, Problem};

use crate::input::quoted;

pub struct Outcome {
    pub result: Result<Point, Error>,
    /// Set-up and solve, without reading.
    pub seconds: f64,
    /// The file's variables, at the solution or else at the best point. Empty if there is neither.
    pub variables: Vec<(String, f64)>,
    /// The rate at which the objective changes with each row's bound.
    pub duals: Vec<(String, f64)>,
    /// The same for each variable's bounds: at the lower, and at the upper.
    pub bound_duals: Vec<[f64; 2]>,
    /// Some variable or row has no value at all, which makes a file infeasible.
    pub has_crossed_bounds: bool,
    pub warnings: Vec<String>,
    /// It is a complementarity problem, for which having no solution is being infeasible.
    pub complementarity: bool,
}

/// The solution, or the best point of a failure.
pub fn point_of(result: &Result<Point, Error>) -> Option<&Point> {
    result.as_ref().map_or_else(Error::best, Some)
}

pub fn are_crossed((lower, upper): (f64, f64)) -> bool {
    lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY
}

impl Outcome {
    /// For a program whose variables and rows are the solver's own.
    pub fn of_program(result: Result<Point, Error>, seconds: f64, maximize: bool) -> Self {
        let sign = if maximize { 1.0 } else { -1.0 };
        let variables = point_of(&result)
            .into_iter()
            .flat_map(Point::variables)
            .map(|entry| (entry.name, entry.value))
            .collect();
        let duals = point_of(&result)
            .into_iter()
            .flat_map(Point::constraints)
            .map(|entry| (entry.name, 0.0 + sign * entry.multiplier))
            .collect();
        let pushes = point_of(&result).into_iter().flat_map(Point::variables).map(|entry| entry.multiplier);
        let bound_duals =
            pushes.map(|push| [push.max(0.0), push.min(0.0)].map(|push| 0.0 - sign * push)).collect();
        Self {
            result,
            seconds,
            variables,
            duals,
            bound_duals,
            has_crossed_bounds: false,
            warnings: Vec::new(),
            complementarity: false,
        }
    }

    /// The verdict looks only where a program is free to move, but whoever sends a file expects the global optimum.
    pub fn warn_if_local(&mut self, program: &mut dyn Problem<f64>) {
        let evidence = self.result.as_ref().ok().and_then(|point| wrong_curvature(program, point));
        self.warnings.extend(evidence.map(|evidence| {
            let name = quoted(evidence.culprits().first().map_or("", String::as_str));
            let cause = if evidence.kind() == ErrorKind::NotConvex {
                format!("the row {name} is not convex")
            } else {
                format!("the objective curves the wrong way along {name}")
            };
            format!("{cause}, so this optimum may be only a local one")
        }));
    }

    /// Why it is not solved.
    pub fn failure(&self) -> Option<String> {
        let message = self
            .result
            .as_ref()
            .err()?
            .to_string()
            .replace("declare it `nonconvex`", "set the option `nonconvex`");
        Some(if self.has_crossed_bounds {
            message.replacen("invalid data", "infeasible", 1)
        } else {
            message
        })
    }

    /// The status in JSON, and AMPL's result code.
    pub fn status(&self) -> (&'static str, u32) {
        match self.result.as_ref().map_err(Error::kind) {
            Ok(_) => ("solved", 0),
            Err(ErrorKind::Infeasible) => ("infeasible", 200),
            Err(ErrorKind::InvalidData) if self.has_crossed_bounds => ("infeasible", 200),
            Err(ErrorKind::Unbounded) if self.complementarity => ("infeasible", 201),
            Err(ErrorKind::Unbounded) => ("unbounded", 300),
            Err(ErrorKind::IterationLimit) => ("iteration_limit", 400),
            Err(ErrorKind::TimeLimit) => ("time_limit", 401),
            Err(ErrorKind::OutOfMemory) => ("out_of_memory", 402),
            Err(ErrorKind::NotMonotone) => ("not_monotone", 501),
            Err(ErrorKind::NotConvex) => ("not_convex", 502),
            Err(ErrorKind::NonFinite) => ("non_finite", 503),
            Err(ErrorKind::InvalidData) => ("invalid_data", 504),
            Err(ErrorKind::Stalled) => ("stalled", 505),
            Err(_) => ("failed", 500),
        }
    }

    pub fn report(&self, path: &Path) -> String {
        let title = path.file_name().unwrap_or_default().to_string_lossy();
        self.result.as_ref().map_or_else(|error| error.report(&title), |point| point.report(&title))
    }
}
