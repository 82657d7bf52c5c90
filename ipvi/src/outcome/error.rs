//! Why there is no answer.

use std::fmt;

use super::{Point, Readable};
use crate::problem::names::{label, listed};

/// The cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No point meets the constraints. [`Error::culprits`] names the ones that conflict.
    Infeasible,
    /// There is no solution, because the map keeps pushing the [`culprits`](Error::culprits) outward.
    Unbounded,
    /// The map is not monotone, or the objective not convex, in the [`culprits`](Error::culprits).
    NotMonotone,
    /// The constraint in [`culprits`](Error::culprits) does not bound a convex set.
    NotConvex,
    /// A function or derivative is NaN or infinite wherever the solver tried to start.
    NonFinite,
    /// The model's data make no sense: a wrong length, an index out of range, crossed bounds, a NaN.
    InvalidData,
    /// An option is out of range.
    InvalidOptions,
    /// The iteration limit was reached.
    IterationLimit,
    /// The time limit was reached.
    TimeLimit,
    /// The caller's callback asked to stop.
    Stopped,
    /// No step makes progress, and no cause could be proved.
    Stalled,
    /// A sensitivity was asked for where the solution has no derivative.
    NotDifferentiable,
    /// A function of the user's panicked within a batch.
    Panicked,
    /// A factorization needs more memory than the limit allows, or than the system grants. The message says how much.
    OutOfMemory,
}

/// A row that is far from holding at the best point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// The constraint, or the variable whose component of the map it is.
    pub name: String,
    /// Its share of the residual.
    pub residual: f64,
    /// By how much it is off, in its own units: the value of a variable's row, or a constraint's less its bound.
    pub value: f64,
}

/// Why a solve failed, with the best point that it reached.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    culprits: Vec<String>,
    best: Option<Point>,
    worst: Vec<Violation>,
    /// A member of a family that the message names by its numbers.
    subject: Option<(&'static str, Vec<i64>)>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            message,
            culprits: Vec::new(),
            best: None,
            worst: Vec::new(),
            subject: None,
        }))
    }

    pub(crate) fn invalid_data(message: String) -> Self {
        Self::new(ErrorKind::InvalidData, format!("invalid data: {message}"))
    }

    /// Invalid data in one member of a family.
    pub(crate) fn invalid_member(name: &'static str, index: &[i64], fault: &str) -> Self {
        let mut error = Self::invalid_data(format!("`{}` {fault}", label(name, index)));
        error.0.subject = Some((name, index.to_vec()));
        error
    }

    /// The message, with such a member as `show` writes it.
    pub(crate) fn message_showing(&self, show: impl Fn(&str, &[i64]) -> String) -> String {
        let (message, subject) = (&self.0.message, self.0.subject.as_ref());
        subject.map_or_else(
            || message.clone(),
            |(name, index)| message.replacen(&label(name, index), &show(name, index), 1),
        )
    }

    pub(crate) fn invalid_options(message: String) -> Self {
        Self::new(ErrorKind::InvalidOptions, format!("invalid options: {message}"))
    }

    pub(crate) fn blaming(kind: ErrorKind, message: String, culprits: Vec<String>) -> Self {
        let mut error = Self::new(kind, message);
        error.0.culprits = culprits;
        error
    }

    pub(crate) fn with_infinite_data(mut self, members: &[String]) -> Self {
        if !members.is_empty() {
            self.0.message += &format!("; the data are infinite at {}", listed(members));
        }
        self
    }

    pub(crate) fn with_best(mut self, best: Point, worst: Vec<Violation>) -> Self {
        (self.0.best, self.0.worst) = (Some(best), worst);
        self
    }

    /// The cause.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The constraints or variables that the cause was traced to, by name and index.
    #[must_use]
    pub fn culprits(&self) -> &[String] {
        &self.0.culprits
    }

    /// The best point reached, which is *not* a solution. `None` if the solve never began.
    #[must_use]
    pub fn best(&self) -> Option<&Point> {
        self.0.best.as_ref()
    }

    /// The rows with the largest residuals at the best point, the worst first.
    #[must_use]
    pub fn worst_rows(&self) -> &[Violation] {
        &self.0.worst
    }

    /// The cause in words, without the worst rows.
    #[must_use]
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (place, row) in self.0.worst.iter().enumerate() {
            let (lead, sign) =
                (if place == 0 { "worst rows:" } else { "," }, if row.value > 0.0 { "+" } else { "" });
            write!(f, "{lead} `{}` {sign}{}", row.name, Readable(row.value))?;
        }
        write!(f, "{}{}", if self.0.worst.is_empty() { "" } else { "; " }, self.0.message)
    }
}

/// `main` and `unwrap` print with `Debug`, so it has to be readable too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.0.kind)
    }
}

impl std::error::Error for Error {}
