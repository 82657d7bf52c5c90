//! A file's problem in the terms that `vi!` expands to, so that it gets the same exact, sparse derivatives.

use std::collections::BTreeMap;

use ipvi::__private::{Axes, Builder, Carrier, Jet, Reader, Slot, Term, Trend, Writer};
use ipvi::{Error, Model, Number, Outputs};

use super::file::{File, Leaf, Relation, Row, Step, Sum};

/// A function of one argument.
pub struct Function {
    pub value: fn(f64) -> f64,
    call: fn(&mut Builder<f64>, Slot) -> Slot,
}

macro_rules! term {
    ($name:ident, $shown:expr, $trend:ident, $width:literal, |$arguments:pat_param, $constants:pat_param| $body:expr) => {
        struct $name;

        impl Term<$width> for $name {
            const NAME: &'static str = $shown;
            const TREND: Trend = Trend::$trend;

            fn evaluate<D: Carrier>($arguments: [Jet<D>; $width], $constants: &[D::Primitive]) -> Jet<D> {
                $body
            }
        }
    };
}

macro_rules! functions {
    ($($trend:ident: $($operator:literal $name:ident),*;)*) => {
        /// The smooth function of one argument that has this operator number.
        pub fn function(operator: usize) -> Option<Function> {
            match operator {
                43 => Some(Function { value: f64::ln, call: Builder::ln }),
                44 => Some(Function { value: f64::exp, call: Builder::exp }),
                79 => Some(Function { value: logistic, call: |builder, x| builder.call::<Logistic, 1>([x], &[]) }),
                $($($operator => {
                    term!(Unary, stringify!($name), $trend, 1, |[x], _| x.$name());
                    Some(Function { value: f64::$name, call: |builder, x| builder.call::<Unary, 1>([x], &[]) })
                })*)*
                _ => None,
            }
        }
    };
}

functions! {
    Everywhere: 39 sqrt, 42 log10;
    OnEachSide: 37 tanh, 40 sinh, 45 cosh, 49 atan, 50 asinh;
    Unknown: 38 tan, 41 sin, 46 cos, 47 atanh, 51 asin, 52 acosh, 53 acos;
}

term!(Logistic, "logistic", OnEachSide, 1, |[x], _| logistic(x));
term!(Reciprocal, "/", OnEachSide, 1, |[x], _| x.recip());
term!(ConstantPower, "^", OnEachSide, 1, |[x], exponent| x.power(exponent[0]));
term!(Power, "^", OnEachSide, 2, |[x, y], _| x.pow(y));
term!(SignedPower, "signpow", OnEachSide, 2, |[x, y], _| if x < 0.0 { -(-x).pow(y) } else { x.pow(y) });
term!(Angle, "atan2", Unknown, 2, |[y, x], _| y.atan2(x));

/// 1 / (1 + e⁻ˣ).
fn logistic<N: Number>(x: N) -> N {
    (-ipvi::softplus(-x)).exp()
}

/// What stands for a variable of the file.
#[derive(Clone)]
pub enum Part {
    /// It is a variable of a program.
    Optimized,
    /// It is a variable with this component of Φ.
    Mapped(Sum),
    /// It is substituted out by this sum of other variables, before the steps are computed.
    Replaced(Sum),
    /// It is substituted out by this sum, which no step uses.
    Helper(Sum),
}

pub struct Formulation<'a> {
    pub file: &'a File,
    pub parts: Vec<Part>,
    /// The helpers, each after those that it uses.
    pub helpers: Vec<usize>,
    pub is_program: bool,
    /// A program's rows need not be convex.
    pub nonconvex: bool,
    /// Each variable whose row has bounds that it does not pair with.
    pub unpaired: Vec<(usize, &'a Row)>,
    /// The variables that a constant map holds at a bound, with that bound.
    pub pinned: BTreeMap<usize, f64>,
}

struct Slots {
    variables: Vec<Slot>,
    steps: Vec<Slot>,
}

impl Slots {
    fn add(&self, builder: &mut Builder<f64>, sum: &Sum) {
        builder.add_constant(sum.constant);
        for &(leaf, factor) in &sum.terms {
            builder.add(
                factor,
                match leaf {
                    Leaf::Variable(variable) => self.variables[variable],
                    Leaf::Step(step) => self.steps[step],
                },
            );
        }
    }

    fn sum(&self, builder: &mut Builder<f64>, sum: &Sum) -> Slot {
        let mark = builder.open();
        self.add(builder, sum);
        builder.close(mark)
    }

    fn step(&self, builder: &mut Builder<f64>, step: &Step) -> Result<Slot, Error> {
        let operands: Vec<Slot> = step.operands().map(|operand| self.sum(builder, operand)).collect();
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        let second = match step {
            Step::Sum(_) => return Ok(first),
            Step::Function(operator, _) => {
                return Ok(function(*operator).map_or(first, |function| (function.call)(builder, first)));
            }
            Step::Fold(fold, _) => {
                let mark = builder.open();
                operands.iter().for_each(|&operand| builder.list(operand));
                return builder.fold(mark, *fold);
            }
            Step::Angle(..) => return Ok(builder.call::<Angle, 2>([first, last], &[])),
            Step::SignedPower(..) => return Ok(builder.call::<SignedPower, 2>([first, last], &[])),
            Step::Power(_, exponent) => match exponent.as_constant() {
                Some(2.0) => first,
                Some(exponent) => return Ok(builder.call::<ConstantPower, 1>([first], &[exponent])),
                None => return Ok(builder.call::<Power, 2>([first, last], &[])),
            },
            Step::Quotient(..) => builder.call::<Reciprocal, 1>([last], &[]),
            Step::Product(a, b) => {
                if a == b {
                    first
                } else {
                    last
                }
            }
        };
        let mark = builder.open();
        builder.add_product(1.0, first, second);
        Ok(builder.close(mark))
    }
}

impl Outputs for Formulation<'_> {
    type Real = f64;
    type Vars = ();
    type Duals = ();
    /// Every variable of the file.
    type Exprs = Vec<f64>;
    type Players = ();
    type Objective = ();
}

impl Formulation<'_> {
    fn declare(&self, builder: &mut Builder<f64>) -> Result<Slots, Error> {
        let unset = builder.constant(f64::NAN);
        let mut slots = Slots { variables: vec![unset; self.parts.len()], steps: Vec::new() };
        for (index, ((slot, part), variable)) in
            slots.variables.iter_mut().zip(&self.parts).zip(&self.file.variables).enumerate()
        {
            if matches!(part, Part::Optimized | Part::Mapped(_)) {
                *slot = builder.named_variable(&variable.name);
                let (lower, upper) =
                    self.pinned.get(&index).map_or((variable.lower, variable.upper), |&value| (value, value));
                builder.bound(lower, upper, variable.start);
            }
            if matches!(part, Part::Optimized) {
                builder.optimize_variables();
            }
        }
        for (variable, part) in self.parts.iter().enumerate() {
            if let Part::Replaced(sum) = part {
                slots.variables[variable] = slots.sum(builder, sum);
            }
        }
        for step in &self.file.steps {
            slots.steps.push(slots.step(builder, step)?);
        }
        for &variable in &self.helpers {
            if let Part::Helper(sum) = &self.parts[variable] {
                slots.variables[variable] = slots.sum(builder, sum);
            }
        }
        Ok(slots)
    }
}

impl Model for Formulation<'_> {
    fn build(&self, builder: &mut Builder<f64>) -> Result<(), Error> {
        let slots = self.declare(builder)?;
        let values = builder.expressions(Axes::new("", [(0, ipvi::__private::whole(self.parts.len()))])?);
        for ((index, &slot), part) in (0..).zip(&slots.variables).zip(&self.parts) {
            builder.define(&values, [index], slot)?;
            if let Part::Mapped(sum) = part {
                let value = slots.sum(builder, sum);
                builder.map(slot, value)?;
            }
        }
        for &(variable, row) in &self.unpaired {
            let paired = row.paired_bounds();
            builder.unpair(slots.variables[variable], &row.name, !paired.lower, !paired.upper);
        }
        if let Some(objective) = &self.file.objective {
            let value = slots.sum(builder, &objective.body);
            builder.objective(value, if objective.maximize { -1.0 } else { 1.0 });
        }
        for row in self.file.rows.iter().filter(|_| self.is_program) {
            let Relation::Between(lower, upper) = row.relation else { continue };
            builder.constraints(&row.name, &[], false);
            let mark = builder.open();
            slots.add(builder, &row.body);
            builder.constraint(&[], mark, Some(lower), Some(upper));
            if self.nonconvex {
                builder.admit_nonconvex();
            }
        }
        Ok(())
    }

    /// A file has no parameters to vary.
    fn build_varying(&self, builder: &mut Builder<f64>) -> Result<(), Error> {
        self.build(builder)
    }

    fn read_point(_: &Reader<'_, f64>) -> ((), ()) {
        ((), ())
    }

    fn read_values(reader: &Reader<'_, f64>) -> (Vec<f64>, (), ()) {
        (reader.expressions::<_, 1>(0), (), ())
    }

    fn write_point(_: &mut Writer<'_, f64>, (): &(), _: Option<&()>) -> Result<(), Error> {
        Ok(())
    }
}
