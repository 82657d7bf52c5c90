//! Substituting out the variables that only give a name to one side of a complementarity pair.
//!
//! Pyomo writes `F(x) >= 0 ⟂ x >= 0` as `b ⟂ x` with an equation `b = F(x)`, and `x - 1 >= 0` on the
//! other side as a new variable with an equation `v = x - 1`. Neither form is monotone as it stands.

use std::collections::BTreeMap;

use super::file::{File, Leaf, Paired, Row, Step, Sum};
use super::model::Part;

/// A complementarity problem on its way to being square.
pub struct Square<'a> {
    pub file: &'a File,
    /// `None` for a variable that still needs an equation.
    pub parts: Vec<Option<Part>>,
    /// The residual of each row that is an equation and not yet used.
    pub equations: Vec<Option<Sum>>,
    pub helpers: Vec<usize>,
    /// The row that each variable was written to complement.
    pub pairs: Vec<Option<&'a Row>>,
    /// See [`Formulation::pinned`](super::model::Formulation::pinned).
    pub pinned: BTreeMap<usize, f64>,
}

/// `equation` = 0 solved for a variable that it holds once.
fn solved_for(variable: usize, mut equation: Sum) -> Sum {
    let factor: f64 = equation.variables().filter(|term| term.0 == variable).map(|term| term.1).sum();
    equation.terms.retain(|term| term.0 != Leaf::Variable(variable));
    equation.times(-1.0 / factor)
}

impl Square<'_> {
    pub fn remove_helpers(&mut self) {
        // The rows that hold each variable. One that is inside a step cannot be solved for.
        let mut rows = vec![Vec::new(); self.parts.len()];
        let mut nested = vec![false; self.parts.len()];
        self.file
            .steps
            .iter()
            .flat_map(Step::operands)
            .flat_map(Sum::variables)
            .for_each(|(variable, _)| nested[variable] = true);
        for (index, row) in self.file.rows.iter().enumerate() {
            row.body.variables().for_each(|(variable, _)| rows[variable].push(index));
        }
        for variable in 0..self.parts.len() {
            if let Some(Part::Mapped(map)) = &self.parts[variable] {
                let map = self.remove_chain(variable, map.clone(), &rows, &nested);
                if let (Some(push), &[row], false) =
                    (map.as_constant(), &rows[variable][..], nested[variable])
                {
                    self.pin(variable, push, row);
                }
            }
        }
        self.helpers.reverse();
        for (variable, rows) in rows.iter().enumerate().filter(|&(variable, _)| !nested[variable]) {
            self.remove_alias(variable, rows);
        }
    }

    /// For a fixed price Pyomo writes `price ⟂ v` with an equation `v = F(x)`. The other rows determine x, and this
    /// one still has to hold, as it does by Walras' law. So the equation becomes the row of v, which stays at its bound.
    fn pin(&mut self, paired: usize, push: f64, row: usize) {
        let (variable, Some(equation)) = (&self.file.variables[paired], self.equations[row].take()) else {
            return;
        };
        let bound = if push > 0.0 { variable.lower } else { variable.upper };
        let sides = self.pairs[paired].map_or(Paired::default(), Row::paired_bounds);
        if push != 0.0 && !(bound.is_finite() && if push > 0.0 { sides.lower } else { sides.upper }) {
            self.equations[row] = Some(equation);
            return;
        }
        self.pinned.extend((push != 0.0).then_some((paired, bound)));
        let slope: f64 = equation.variables().filter(|term| term.0 == paired).map(|term| term.1).sum();
        (self.parts[paired], self.pairs[paired]) =
            (Some(Part::Mapped(equation.times(slope.signum()))), Some(&self.file.rows[row]));
    }

    /// While the map of `paired` is a lone variable that one equation defines, puts the definition there.
    /// Returns what the map comes to.
    fn remove_chain(&mut self, paired: usize, mut map: Sum, rows: &[Vec<usize>], nested: &[bool]) -> Sum {
        while let [(Leaf::Variable(helper), factor)] = map.terms[..] {
            let unused = rows[helper].iter().copied().find(|&row| self.equations[row].is_some());
            let fits = self.parts[helper].is_none()
                && !nested[helper]
                && rows[helper].len() == 2
                && self.bounds_are_implied(paired, helper, factor, map.constant);
            let Some(equation) = unused.filter(|_| fits).and_then(|row| self.equations[row].take()) else {
                break;
            };
            let definition = solved_for(helper, equation);
            let constant = map.constant;
            map = definition.clone().times(factor);
            map.constant += constant;
            self.parts[helper] = Some(Part::Helper(definition));
            self.helpers.push(helper);
        }
        map
    }

    /// Whether the pair `factor` · helper + `constant` ⟂ `paired` keeps the helper within its bounds.
    fn bounds_are_implied(&self, paired: usize, helper: usize, factor: f64, constant: f64) -> bool {
        let sides = self.pairs[paired].map_or(Paired::default(), Row::paired_bounds);
        let (paired, helper) = (&self.file.variables[paired], &self.file.variables[helper]);
        let least = if sides.upper && paired.upper.is_finite() { f64::NEG_INFINITY } else { 0.0 };
        let most = if sides.lower && paired.lower.is_finite() { f64::INFINITY } else { 0.0 };
        [least, most]
            .map(|map| (map - constant) / factor)
            .iter()
            .all(|value| (helper.lower..=helper.upper).contains(value))
    }

    /// If all that `paired` appears in is an equation `paired` = a·x + b with x free, substitutes x out.
    fn remove_alias(&mut self, paired: usize, rows: &[usize]) {
        let (&[row], Some(Part::Mapped(map))) = (rows, &self.parts[paired]) else { return };
        let Some(equation) = self.equations[row].clone().filter(|equation| equation.terms.len() == 2) else {
            return;
        };
        let Some((other, _)) = equation
            .variables()
            .find(|&(other, _)| self.parts[other].is_none() && self.file.variables[other].is_free())
        else {
            return;
        };
        let definition = solved_for(other, equation);
        // With the map scaled like its variable, the pair is monotone if it was so in x.
        self.parts[paired] = Some(Part::Mapped(map.clone().times(definition.terms[0].1.abs())));
        (self.parts[other], self.equations[row]) = (Some(Part::Replaced(definition)), None);
    }
}
