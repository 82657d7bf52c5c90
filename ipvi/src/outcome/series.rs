//! One family of results, by its labels.

use std::collections::HashMap;

use super::Point;
use crate::Error;
use crate::problem::captions::{Caption, words};
use crate::problem::names::{Names, label, listed};

/// The members of one family, each with its index in words: labels where it has them, and otherwise numbers.
///
/// ```
/// ipvi::vi! {
///     model Shops {
///         labels town = ["Leeds", "York"];
///         var stock[v in town];
///         minimize sum(v in town, (stock[v] - v)^2);
///     }
/// }
///
/// let stock = Shops::<f64>::default().solve()?.point().values_of("stock")?;
/// assert!((stock.get(&["York"])? - 1.0).abs() < 1e-9);
/// # Ok::<(), ipvi::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Series {
    name: String,
    titles: Vec<String>,
    members: Vec<(Vec<String>, f64)>,
    positions: HashMap<Vec<String>, usize>,
}

impl Point {
    /// The values of the `var` or the `let` of this name.
    ///
    /// # Errors
    /// If the model has none of that name.
    pub fn values_of(&self, name: &str) -> Result<Series, Error> {
        let [(_, expressions, values), _] = self.listings();
        Series::find(
            name,
            "`var` or `let`",
            &[(&self.0.variable_names, self.values()), (expressions, values)],
        )
    }

    /// The multipliers of the constraint of this name, signed as in a solution's `duals`.
    ///
    /// # Errors
    /// If the model has none of that name.
    pub fn duals_of(&self, name: &str) -> Result<Series, Error> {
        Series::find(
            name,
            "constraint",
            &[(&self.0.constraint_names, &self.0.multipliers[self.values().len()..])],
        )
    }

    /// The objectives of the player of this name.
    ///
    /// # Errors
    /// If the model has none of that name.
    pub fn payoffs_of(&self, name: &str) -> Result<Series, Error> {
        let [_, (_, payoffs, values)] = self.listings();
        Series::find(name, "player", &[(payoffs, values)])
    }
}

impl Series {
    fn find(name: &str, kind: &str, lists: &[(&Names, &[f64])]) -> Result<Self, Error> {
        let found =
            lists.iter().find_map(|&(names, values)| Some(Self::new(names, names.find(name)?, values)));
        found.ok_or_else(|| {
            let names =
                lists.iter().flat_map(|list| (0..list.0.families.len()).map(|at| list.0.name(at).to_owned()));
            let known = Some(listed(&names.collect::<Vec<_>>())).filter(|known| !known.is_empty());
            Error::invalid_data(format!(
                "`{name}` is no {kind}; the model has {}",
                known.as_deref().unwrap_or("none")
            ))
        })
    }

    /// The two rows of a two-sided constraint share their index, and add up.
    fn new(names: &Names, position: usize, values: &[f64]) -> Self {
        let (family, captions) = (names.families[position], names.captions_of(position));
        let places = (0..family.rank).flat_map(|axis| captions.get(axis).unwrap_or(&Caption::Plain).places());
        let title = |place: &Caption| {
            if let Caption::Labels(labels) = place { labels.name.clone() } else { "index".to_owned() }
        };
        let titles: Vec<String> = places.map(title).collect();
        let numbered = titles.iter().enumerate().map(|(at, title)| {
            match titles.iter().filter(|other| *other == title).count() {
                1 => title.clone(),
                _ => format!("{title}_{}", titles[..=at].iter().filter(|other| *other == title).count()),
            }
        });
        let (name, titles) = (names.name(position).to_owned(), numbered.collect());
        let (mut series, mut index) =
            (Self { name, titles, members: Vec::new(), positions: HashMap::new() }, vec![0; family.rank]);
        for offset in 0..family.len {
            names.index(&family, offset, &mut index);
            let at = *series
                .positions
                .entry(words(captions, index.iter().map(|&at| at as i64)))
                .or_insert_with_key(|words| {
                    series.members.push((words.clone(), 0.0));
                    series.members.len() - 1
                });
            series.members[at].1 += if family.flipped { -1.0 } else { 1.0 } * values[family.first + offset];
        }
        series
    }

    /// The member with these labels. An index without labels is given as its number, such as `"3"`.
    ///
    /// # Errors
    /// If there is no such member.
    pub fn get(&self, index: &[impl AsRef<str>]) -> Result<f64, Error> {
        let index: Vec<String> = index.iter().map(|word| word.as_ref().to_owned()).collect();
        let missing = || Error::invalid_data(format!("there is no `{}`", label(&self.name, &index)));
        self.positions.get(&index).map(|&at| self.members[at].1).ok_or_else(missing)
    }

    /// Each member's index and value, in the model's order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[String], f64)> {
        self.members.iter().map(|(index, value)| (&index[..], *value))
    }

    /// The names of the columns: one for each index, then the family's own.
    pub fn titles(&self) -> impl Iterator<Item = &str> {
        self.titles.iter().chain([&self.name]).map(String::as_str)
    }

    /// Writes the titles, and a line for each member. A label that a spreadsheet would take for a formula, or would
    /// change as a number or a date, gets a `'` in front.
    ///
    /// # Errors
    /// If writing fails.
    #[cfg(feature = "csv")]
    pub fn write_csv(&self, out: impl std::io::Write) -> std::io::Result<()> {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(self.titles())?;
        for (index, value) in self.iter() {
            writer.write_record(index.iter().map(|word| as_text(word)).chain([format!("{value:?}")]))?;
        }
        writer.flush()
    }
}

#[cfg(feature = "csv")]
fn as_text(word: &str) -> String {
    /// A spreadsheet shows a whole number of this many digits as it was written.
    const DIGITS: usize = 11;
    const MONTHS: [&str; 14] =
        ["jan", "feb", "mar", "march", "apr", "may", "jun", "jul", "aug", "sep", "sept", "oct", "nov", "dec"];
    let is_formula = word.starts_with(['\t', '\r']) || word.trim_start().starts_with(['=', '+', '-', '@']);
    let is_plain = word.len() <= DIGITS && word.parse::<u64>().is_ok_and(|number| number.to_string() == word);
    let is_numeric = word.contains(|c: char| c.is_ascii_digit())
        && word.chars().all(|c| c.is_ascii_digit() || " .,:/-+%eE".contains(c))
        && !word.starts_with(['e', 'E']);
    let lower = word.to_lowercase();
    let is_date = MONTHS
        .iter()
        .filter_map(|month| lower.strip_prefix(month).or(lower.strip_suffix(month)))
        .any(|rest| rest.trim_matches([' ', '-', '/', '.']).parse::<u16>().is_ok());
    if is_formula || is_date || matches!(&lower[..], "true" | "false") || is_numeric && !is_plain {
        format!("'{word}")
    } else {
        word.to_owned()
    }
}
