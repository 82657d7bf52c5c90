//! A program with quadratic rows, in the terms of an `.nl` file.

use ipvi::__private::Fold;

use super::file::{File, Leaf, Objective, Relation, Row, Step, Sum, Variable};
use crate::program::{self, Program};

fn variable(column: usize) -> Sum {
    Sum::of(Leaf::Variable(column))
}

impl File {
    pub fn of_program(program: &Program) -> Self {
        let (mut file, columns) = (Self::default(), program.columns.iter().enumerate());
        file.variables.extend(program.columns.iter().map(|column| Variable {
            name: column.name.clone(),
            lower: column.lower,
            upper: column.upper,
            start: None,
        }));
        let halves = columns
            .clone()
            .flat_map(|(i, column)| column.quadratic.iter().map(move |&(j, value)| (i, j, value / 2.0)));
        let mut body = file.polynomial(columns.map(|(at, column)| (at, column.cost)), halves);
        body.constant = program.constant;
        file.objective = Some(Objective { name: "objective".to_owned(), body, maximize: program.maximize });
        for row in &program.rows {
            let body = file.cone(row).unwrap_or_else(|| {
                file.polynomial(row.entries.iter().copied(), row.products.iter().copied())
            });
            file.rows.push(Row {
                name: row.name.clone(),
                body,
                relation: Relation::Between(row.lower, row.upper),
            });
        }
        file
    }

    fn polynomial(
        &mut self,
        linear: impl Iterator<Item = (usize, f64)>,
        products: impl Iterator<Item = (usize, usize, f64)>,
    ) -> Sum {
        let terms =
            linear.filter(|term| term.1 != 0.0).map(|(column, value)| (Leaf::Variable(column), value));
        let mut sum = Sum { constant: 0.0, terms: terms.collect() };
        products.for_each(|(i, j, value)| {
            sum.add(self.push(Step::Product(variable(i), variable(j))).times(value))
        });
        sum
    }

    /// These formats write a cone as x² + y² − t² ≤ 0 with t ≥ 0, and a rotated one with tu in place of t².
    fn cone(&mut self, row: &program::Row) -> Option<Sum> {
        let sign = match (row.lower, row.upper) {
            (f64::NEG_INFINITY, 0.0) => 1.0,
            (0.0, f64::INFINITY) => -1.0,
            _ => return None,
        };
        let (squares, heads): (Vec<_>, Vec<_>) =
            row.products.iter().partition(|term: &&(usize, usize, f64)| sign * term.2 > 0.0);
        let &(t, u, _) = heads.first()?;
        let is_cone = row.entries.is_empty()
            && !squares.is_empty()
            && squares.iter().all(|term| term.0 == term.1)
            && heads.iter().all(|term| (term.0, term.1) == (t, u) || (term.0, term.1) == (u, t))
            && self.variables[t].lower >= 0.0
            && self.variables[u].lower >= 0.0;
        is_cone.then(|| {
            let half = heads.iter().map(|term| term.2.abs()).sum::<f64>().sqrt() / 2.0;
            let mixed = |other: f64| Sum {
                constant: 0.0,
                terms: vec![(Leaf::Variable(t), half), (Leaf::Variable(u), other * half)],
            };
            let parts = squares.iter().map(|term| variable(term.0).times(term.2.abs().sqrt()));
            let mut body =
                self.push(Step::Fold(Fold::Norm, parts.chain((t != u).then(|| mixed(-1.0))).collect()));
            body.add(mixed(1.0).times(-1.0));
            body.times(sign)
        })
    }
}
