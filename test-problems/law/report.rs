//! One problem's way through the harness.

use std::fmt;

use ipvi::{ErrorKind, Options, Real};

use super::allowance::allowance;
use super::{Answer, Family, Outline, Restatement};
use crate::planted::{Trial, Verdict};

/// `Display` describes all but the result.
pub struct Report {
    pub family: &'static str,
    pub outline: Outline,
    pub restatement: Restatement,
    pub trial: Trial,
    /// For an `Ok`: the point in the original terms, its error, and the most that is allowed.
    pub answer: Option<(Answer, f64, f64)>,
    problem: Box<dyn fmt::Debug>,
}

impl Report {
    /// Solves and judges the restatement that `seed` draws.
    pub fn new<T: Real>(family: impl Family + 'static, seed: u64, options: &Options) -> Self {
        let restatement = Restatement::new::<T>(&family.outline(), seed);
        Self::of::<T>(family, restatement, options)
    }

    /// Solves and judges a given restatement.
    pub fn of<T: Real>(family: impl Family + 'static, restatement: Restatement, options: &Options) -> Self {
        let (outline, result) = (family.outline(), family.solve::<T>(&restatement, options));
        let answer = result.as_ref().ok().map(|point| {
            let answer = restatement.undo(&outline, point);
            let allowed = allowance::<T>(&family, &outline, &answer, restatement.largest_shift());
            let error = family.error(&answer);
            (answer, error, allowed)
        });
        let is_monotone = outline.is_monotone && restatement.has_one_weight();
        let verdict = match &result {
            Err(error) if error.kind() == ErrorKind::NotMonotone && !is_monotone => Verdict::GaveUp,
            _ => Verdict::of(&result, outline.truth, |_| {
                answer.as_ref().is_some_and(|(_, error, allowed)| error <= allowed)
            }),
        };
        let name = std::any::type_name_of_val(&family).rsplit("::").next().unwrap_or_default();
        let trial = Trial { verdict, result };
        Self { family: name, outline, restatement, trial, answer, problem: Box::new(family) }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "family: {}\nproblem: {:?}", self.family, self.problem)?;
        write!(f, "outline: {:?}\nrestatement: {:?}", self.outline, self.restatement)?;
        self.answer.iter().try_for_each(|(Answer { values, multipliers }, error, allowed)| {
            write!(f, "\noriginal values: {:?}", values.as_slice())?;
            write!(f, "\noriginal multipliers: {:?}", multipliers.as_slice())?;
            write!(f, "\nerror: {error:.2e}, allowed {allowed:.2e}")
        })
    }
}
