//! A file's problem in the terms that `vi!` expands to, so that it gets the same exact, sparse derivatives.

use ipvi::__private::{Axes, Builder, Carrier, Jet, Reader, Slot, Term, Writer};
use ipvi::{Error, Model, Number, Outputs};

use super::file::{File, Leaf, Relation, Row, Step, Sum};

/// A function of one argument.
pub struct Function {
    pub value: fn(f64) -> f64,
    call: fn(&mut Builder<f64>, Slot) -> Slot,
}

macro_rules! term {
    ($name:ident, $shown:expr, $width:literal, |$arguments:pat_param, $constants:pat_param| $body:expr) => {
        struct $name;

        impl Term<$width> for $name {
            const NAME: &'static str = $shown;

            fn evaluate<D: Carrier>($arguments: [Jet<D>; $width], $constants: &[D::Primitive]) -> Jet<D> {
                $body
            }
        }
    };
}

macro_rules! functions {
    ($($operator:literal $name:ident),*) => {
        /// The smooth function of one argument that has this operator number.
        pub fn function(operator: usize) -> Option<Function> {
            match operator {
                $($operator => {
                    term!(Unary, stringify!($name), 1, |[x], _| x.$name());
                    Some(Function { value: f64::$name, call: |builder, x| builder.call::<Unary, 1>([x], &[]) })
                })*
                _ => None,
            }
        }
    };
}

functions!(37 tanh, 38 tan, 39 sqrt, 40 sinh, 41 sin, 42 log10, 43 ln, 44 exp, 45 cosh, 46 cos, 47 atanh, 49 atan, 50 asinh, 51 asin, 52 acosh, 53 acos);
term!(Reciprocal, "/", 1, |[x], _| x.recip());
term!(ConstantPower, "^", 1, |[x], exponent| x.power(exponent[0]));
term!(Power, "^", 2, |[x, y], _| x.pow(y));
term!(Angle, "atan2", 2, |[y, x], _| y.atan2(x));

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

    fn step(&self, builder: &mut Builder<f64>, step: &Step) -> Slot {
        let operands: Vec<Slot> = step.operands().map(|operand| self.sum(builder, operand)).collect();
        let (first, last) = (operands[0], operands[operands.len() - 1]);
        let second = match step {
            Step::Sum(_) => return first,
            Step::Function(operator, _) => {
                return function(*operator).map_or(first, |function| (function.call)(builder, first));
            }
            Step::Angle(..) => return builder.call::<Angle, 2>([first, last], &[]),
            Step::Power(_, exponent) => match exponent.as_constant() {
                Some(2.0) => first,
                Some(exponent) => return builder.call::<ConstantPower, 1>([first], &[exponent]),
                None => return builder.call::<Power, 2>([first, last], &[]),
            },
            Step::Quotient(..) => builder.call::<Reciprocal, 1>([last], &[]),
            Step::Product(..) => last,
        };
        let mark = builder.open();
        builder.add_product(1.0, first, second);
        builder.close(mark)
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
    fn declare(&self, builder: &mut Builder<f64>) -> Slots {
        let unset = builder.constant(f64::NAN);
        let mut slots = Slots { variables: vec![unset; self.parts.len()], steps: Vec::new() };
        for ((slot, part), variable) in slots.variables.iter_mut().zip(&self.parts).zip(&self.file.variables)
        {
            if matches!(part, Part::Optimized | Part::Mapped(_)) {
                *slot = builder.named_variable(&variable.name);
                builder.bound(variable.lower, variable.upper, variable.start);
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
            slots.steps.push(slots.step(builder, step));
        }
        for &variable in &self.helpers {
            if let Part::Helper(sum) = &self.parts[variable] {
                slots.variables[variable] = slots.sum(builder, sum);
            }
        }
        slots
    }
}

impl Model for Formulation<'_> {
    fn build(&self, builder: &mut Builder<f64>) -> Result<(), Error> {
        let slots = self.declare(builder);
        let values =
            builder.expressions(Axes::new("variables", [(0, ipvi::__private::whole(self.parts.len()))])?);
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
