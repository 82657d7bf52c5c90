//! Small models with a published answer, restated as hand-written problems are.

use ipvi::__private::with_problem;
use ipvi::{Error, Layout, Options, Point, Problem, Real};

use super::{Answer, Family, Outline, Restatement, solve_restated};
use crate::cases::{COURNOT5, Cournot, HS43, Hs43, NASH10, Nash10};
use crate::planted::dice::Dice;

#[derive(Clone, Copy, Debug)]
pub(super) enum Published {
    Hs43,
    Cournot5,
    Nash10,
}

impl Published {
    pub fn new(seed: u64) -> Self {
        [Self::Hs43, Self::Cournot5, Self::Nash10][Dice::new(seed).whole(0..3)]
    }

    fn lend<R>(self, work: impl FnOnce(&mut dyn Problem<f64>, &Layout<f64>) -> R) -> R {
        let result = match self {
            Self::Hs43 => with_problem(&Hs43::default(), work),
            Self::Cournot5 => with_problem(&Cournot::default(), work),
            Self::Nash10 => with_problem(&Nash10::new(1.0), work),
        };
        result.expect("the data are valid")
    }
}

impl Family for Published {
    fn outline(&self) -> Outline {
        let outline = self.lend(|_, layout| Outline::of(layout));
        // The markets are known to be monotone only near their solutions.
        Outline { is_monotone: matches!(self, Self::Hs43), ..outline }
    }

    fn solve<T: Real>(&self, restatement: &Restatement, options: &Options) -> Result<Point, Error> {
        self.lend(|problem, layout| solve_restated::<T>(problem, layout, restatement, options))
    }

    fn error(&self, answer: &Answer) -> f64 {
        answer.distance(match self {
            Self::Hs43 => &HS43,
            Self::Cournot5 => &COURNOT5,
            Self::Nash10 => &NASH10,
        })
    }
}
