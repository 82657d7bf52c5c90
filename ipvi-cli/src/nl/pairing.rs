//! Pairing equations with variables, and choosing their signs, so that the map is monotone.
//!
//! A monotone Jacobian M has Mⱼⱼ ≥ 0 and (Mᵢⱼ + Mⱼᵢ)² ≤ 4 Mᵢᵢ Mⱼⱼ. The search pairs one variable after
//! another, tries the largest diagonal entries first, and backs up when no choice passes that test.
//! Newton's steps are the same for any pairing, so if the search runs out, the best guess still serves.

use std::collections::{HashMap, VecDeque};

/// The search may back up this often, and tries this many equations for a variable.
const BACKTRACKS: usize = 20_000;
const CANDIDATES: usize = 24;
const SLACK: f64 = 1e-9;

/// A square matrix whose row k belongs to variable k unless k is open.
pub struct Jacobian {
    rows: Vec<Vec<(usize, f64)>>,
    columns: Vec<Vec<(usize, f64)>>,
    entries: HashMap<(usize, usize), f64>,
    row_sizes: Vec<f64>,
}

impl Jacobian {
    pub fn new(rows: Vec<Vec<(usize, f64)>>) -> Self {
        let (mut columns, mut entries) = (vec![Vec::new(); rows.len()], HashMap::new());
        for (row, list) in rows.iter().enumerate() {
            for &(column, value) in list {
                columns[column].push((row, value));
                entries.insert((row, column), value);
            }
        }
        let row_sizes = rows
            .iter()
            .map(|row| row.iter().fold(f64::MIN_POSITIVE, |largest, entry| largest.max(entry.1.abs())))
            .collect();
        Self { rows, columns, entries, row_sizes }
    }

    fn at(&self, row: usize, column: usize) -> f64 {
        self.entries.get(&(row, column)).copied().unwrap_or(0.0)
    }
}

/// A row and its sign.
pub type Choice = (usize, f64);

struct Search<'a> {
    matrix: &'a Jacobian,
    choices: Vec<Option<Choice>>,
    /// The variable that each row is paired with.
    partners: Vec<Option<usize>>,
    /// No row before this is unpaired.
    first_unpaired: usize,
}

/// The choice for every variable. The rows of the `open` ones may be exchanged and negated.
pub fn pair(matrix: &Jacobian, open: &[bool]) -> Vec<Choice> {
    let fixed = |index: usize| (!open[index]).then_some(index);
    let mut search = Search {
        matrix,
        choices: (0..open.len()).map(|k| fixed(k).map(|k| (k, 1.0))).collect(),
        partners: (0..open.len()).map(fixed).collect(),
        first_unpaired: 0,
    };
    let order = outward_order(matrix, open);
    let (mut untried, mut backtracks): (Vec<Vec<Choice>>, usize) = (Vec::new(), 0);
    while let Some(&variable) = order.get(untried.len()) {
        let mut options = search.candidates(variable);
        let guess = options.last().copied();
        options.retain(|&choice| search.is_admissible(variable, choice));
        untried.push(options);
        while untried.last().is_some_and(Vec::is_empty)
            && backtracks < BACKTRACKS
            && untried.iter().rev().take(BACKTRACKS).any(|options| !options.is_empty())
        {
            untried.pop();
            search.set(order[untried.len() - 1], None);
            backtracks += 1;
        }
        let choice = untried.last_mut().and_then(Vec::pop);
        if choice.is_none() {
            backtracks = BACKTRACKS;
        }
        search.set(order[untried.len() - 1], choice.or(guess));
    }
    search.choices.into_iter().flatten().collect()
}

/// The open variables, breadth first from the paired ones, so that each choice is tested against many.
fn outward_order(matrix: &Jacobian, open: &[bool]) -> Vec<usize> {
    let mut seen: Vec<bool> = open.iter().map(|open| !open).collect();
    let mut rows_seen = seen.clone();
    let mut rows: VecDeque<usize> = (0..open.len()).filter(|&row| !open[row]).collect();
    let (mut order, mut roots) = (Vec::new(), 0..open.len());
    loop {
        let reached: Vec<usize> = match rows.pop_front() {
            Some(row) => matrix.rows[row].iter().map(|entry| entry.0).collect(),
            None => match roots.find(|&variable| !seen[variable]) {
                Some(root) => vec![root],
                None => return order,
            },
        };
        for variable in reached {
            if !std::mem::replace(&mut seen[variable], true) {
                order.push(variable);
                rows.extend(
                    matrix.columns[variable]
                        .iter()
                        .map(|entry| entry.0)
                        .filter(|&row| !std::mem::replace(&mut rows_seen[row], true)),
                );
            }
        }
    }
}

impl Search<'_> {
    fn set(&mut self, variable: usize, choice: Option<Choice>) {
        if let Some((row, _)) = std::mem::replace(&mut self.choices[variable], choice) {
            self.partners[row] = None;
            self.first_unpaired = self.first_unpaired.min(row);
        }
        if let Some((row, _)) = choice {
            self.partners[row] = Some(variable);
        }
    }

    /// Unpaired rows for a variable, the most promising last: those that hold it, then those that hold a
    /// variable whose own row holds it, then any.
    fn candidates(&mut self, variable: usize) -> Vec<Choice> {
        let matrix = self.matrix;
        let is_unpaired = |row: usize| self.partners[row].is_none();
        let mut holding: Vec<_> =
            matrix.columns[variable].iter().filter(|entry| is_unpaired(entry.0)).collect();
        holding.sort_by(|a, b| {
            (b.1.abs() / matrix.row_sizes[b.0]).total_cmp(&(a.1.abs() / matrix.row_sizes[a.0]))
        });
        let mut found: Vec<Choice> =
            holding.iter().take(CANDIDATES).map(|entry| (entry.0, entry.1.signum())).collect();
        let neighbours = matrix.columns[variable].iter().filter_map(|entry| self.partners[entry.0]);
        let mirrors = neighbours
            .min_by_key(|&neighbour| matrix.columns[neighbour].len())
            .into_iter()
            .flat_map(|neighbour| &matrix.columns[neighbour])
            .map(|entry| entry.0);
        self.first_unpaired = (self.first_unpaired..self.partners.len())
            .find(|&row| is_unpaired(row))
            .unwrap_or(self.partners.len());
        let others = (self.first_unpaired..self.partners.len()).take(CANDIDATES);
        for row in mirrors
            .filter(|&row| is_unpaired(row))
            .take(CANDIDATES)
            .chain(others.filter(|&row| is_unpaired(row)))
        {
            if found.iter().all(|choice| choice.0 != row) {
                found.extend([(row, 1.0), (row, -1.0)]);
            }
        }
        found.reverse();
        found
    }

    fn is_admissible(&self, variable: usize, (row, sign): Choice) -> bool {
        let matrix = self.matrix;
        let diagonal = sign * matrix.at(row, variable);
        let mut others = matrix.rows[row]
            .iter()
            .map(|entry| entry.0)
            .chain(matrix.columns[variable].iter().filter_map(|entry| self.partners[entry.0]));
        diagonal >= 0.0
            && others.all(|other| {
                let Some((other_row, other_sign)) = self.choices[other] else { return true };
                let (ours, theirs) =
                    (sign * matrix.at(row, other), other_sign * matrix.at(other_row, variable));
                (ours + theirs).abs()
                    <= 2.0 * (diagonal * other_sign * matrix.at(other_row, other)).max(0.0).sqrt()
                        + SLACK * (ours.abs() + theirs.abs())
            })
    }
}
