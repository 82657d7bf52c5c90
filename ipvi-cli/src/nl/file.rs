//! What an `.nl` file says, as sums of variables and nonlinear steps.

use ipvi::__private::Fold;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Leaf {
    Variable(usize),
    /// A position in [`File::steps`].
    Step(usize),
}

/// A constant plus multiples of leaves.
#[derive(Clone, Default, PartialEq)]
pub struct Sum {
    pub constant: f64,
    pub terms: Vec<(Leaf, f64)>,
}

impl Sum {
    pub fn of(leaf: Leaf) -> Self {
        Self { constant: 0.0, terms: vec![(leaf, 1.0)] }
    }

    pub fn constant(constant: f64) -> Self {
        Self { constant, terms: Vec::new() }
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The variables that it holds directly, with their coefficients.
    pub fn variables(&self) -> impl Iterator<Item = (usize, f64)> {
        self.terms.iter().filter_map(|&(leaf, factor)| {
            if let Leaf::Variable(variable) = leaf { Some((variable, factor)) } else { None }
        })
    }

    #[must_use]
    pub fn times(mut self, factor: f64) -> Self {
        self.constant *= factor;
        self.terms.iter_mut().for_each(|term| term.1 *= factor);
        self.terms.retain(|term| term.1 != 0.0);
        self
    }

    /// Moves the shorter into the longer, so that a chain of additions takes linear time.
    pub fn add(&mut self, mut other: Self) {
        if other.terms.len() > self.terms.len() {
            std::mem::swap(self, &mut other);
        }
        self.constant += other.constant;
        self.terms.append(&mut other.terms);
    }
}

/// An intermediate value. It uses only the steps before it.
pub enum Step {
    Sum(Sum),
    Product(Sum, Sum),
    Quotient(Sum, Sum),
    Power(Sum, Sum),
    SignedPower(Sum, Sum),
    Angle(Sum, Sum),
    /// A function of one argument, by its operator's number.
    Function(usize, Sum),
    /// `abs`, `max`, `min` or a norm.
    Fold(Fold, Vec<Sum>),
}

impl Step {
    pub fn operands(&self) -> impl Iterator<Item = &Sum> {
        let (first, second) = match self {
            Self::Sum(a) | Self::Function(_, a) => (std::slice::from_ref(a), None),
            Self::Product(a, b)
            | Self::Quotient(a, b)
            | Self::Power(a, b)
            | Self::SignedPower(a, b)
            | Self::Angle(a, b) => (std::slice::from_ref(a), Some(b)),
            Self::Fold(_, list) => (&list[..], None),
        };
        first.iter().chain(second)
    }
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
    pub start: Option<f64>,
}

impl Variable {
    pub fn is_free(&self) -> bool {
        self.lower == f64::NEG_INFINITY && self.upper == f64::INFINITY
    }
}

#[derive(Clone, Copy)]
pub enum Relation {
    Between(f64, f64),
    /// The row is complementary to this variable.
    Complements(usize, Paired),
}

/// The bounds of its variable at which a row need not be 0: it may be positive at the lower and negative at
/// the upper.
#[derive(Clone, Copy, Default)]
pub struct Paired {
    pub lower: bool,
    pub upper: bool,
}

pub struct Row {
    pub name: String,
    pub body: Sum,
    pub relation: Relation,
}

impl Row {
    /// The body less the right side, if the row is an equation.
    pub fn residual(&self) -> Option<Sum> {
        match self.relation {
            Relation::Between(lower, upper) if lower == upper => {
                Some(Sum { constant: self.body.constant - lower, terms: self.body.terms.clone() })
            }
            _ => None,
        }
    }

    pub fn paired_bounds(&self) -> Paired {
        if let Relation::Complements(_, paired) = self.relation { paired } else { Paired::default() }
    }

    pub fn is_equation(&self) -> bool {
        matches!(self.relation, Relation::Between(lower, upper) if lower == upper)
    }
}

pub struct Objective {
    pub name: String,
    pub body: Sum,
    pub maximize: bool,
}

#[derive(Default)]
pub struct File {
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    /// The first objective, which is the one that AMPL solves for.
    pub objective: Option<Objective>,
    pub steps: Vec<Step>,
}

/// The degree of a sum in the variables that are not fixed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Degree {
    Constant,
    Affine,
    Curved,
}

impl File {
    pub fn push(&mut self, step: Step) -> Sum {
        self.steps.push(step);
        Sum::of(Leaf::Step(self.steps.len() - 1))
    }

    /// The first equation that is not affine, once the fixed variables count as constants.
    pub fn curved_equation(&self) -> Option<&Row> {
        let mut steps = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let degree = |sum: &Sum| self.degree(sum, &steps);
            steps.push(match step {
                _ if step.operands().all(|operand| degree(operand) == Degree::Constant) => Degree::Constant,
                Step::Sum(a) => degree(a),
                Step::Product(a, b) | Step::Quotient(a, b) if degree(b) == Degree::Constant => degree(a),
                Step::Product(a, b) if degree(a) == Degree::Constant => degree(b),
                _ => Degree::Curved,
            });
        }
        self.rows.iter().find(|row| row.is_equation() && self.degree(&row.body, &steps) == Degree::Curved)
    }

    fn degree(&self, sum: &Sum, steps: &[Degree]) -> Degree {
        let of_leaf = |&(leaf, _): &(Leaf, f64)| match leaf {
            Leaf::Variable(at) if self.variables[at].lower == self.variables[at].upper => Degree::Constant,
            Leaf::Variable(_) => Degree::Affine,
            Leaf::Step(step) => steps[step],
        };
        sum.terms.iter().map(of_leaf).max().unwrap_or(Degree::Constant)
    }
}
