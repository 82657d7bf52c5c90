//! The report's tables.

use std::fmt::Write;

use super::escaped;
use crate::outcome::Readable;
use crate::problem::names::Names;
use crate::{Error, Point};

/// A longer list is summarized.
const MAX_ROWS: usize = 100;
/// A summary lists this many items, and this many families.
const SUMMARY_ROWS: usize = 20;

/// `rows` are (marked as active, cells that are already safe).
fn table(titles: &[&str], rows: impl Iterator<Item = (bool, Vec<String>)>) -> String {
    let mut html = format!("<table>\n<tr><th>{}</th></tr>\n", titles.join("</th><th>"));
    for (active, cells) in rows {
        let _ = writeln!(
            html,
            "<tr{}><td>{}</td></tr>",
            if active { " class=\"active\"" } else { "" },
            cells.join("</td><td>")
        );
    }
    html + "</table>\n"
}

fn number(value: f64) -> String {
    Readable(value).to_string().replace("inf", "∞")
}

pub(super) fn worst_rows(error: &Error) -> String {
    if error.worst_rows().is_empty() {
        return String::new();
    }
    let rows = error
        .worst_rows()
        .iter()
        .map(|row| (false, vec![escaped(&row.name), number(row.value), format!("{:.1e}", row.residual)]));
    format!("<h2>Worst rows</h2>\n{}", table(&["Name", "Value", "Residual"], rows))
}

pub(super) fn variables(point: &Point) -> String {
    section(point, "Variables", &point.0.variable_names, 0)
}

pub(super) fn constraints(point: &Point) -> String {
    section(point, "Constraints", &point.0.constraint_names, point.0.variable_names.len())
}

/// The named expressions, and the payoffs.
pub(super) fn listings(point: &Point) -> String {
    let mut html = String::new();
    for ((_, names, values), title) in point.listings().into_iter().zip(["Expressions", "Payoffs"]) {
        let families = names.families.iter().enumerate().filter(|family| !names.name(family.0).is_empty());
        let shown = if values.len() > MAX_ROWS { SUMMARY_ROWS } else { MAX_ROWS };
        let mut rows = Vec::new();
        for (_, family) in families {
            let items = (family.first..).take(family.len.min(shown));
            rows.extend(items.map(|item| vec![escaped(&names.label(item)), number(values[item])]));
            rows.extend(
                (family.len > shown).then(|| vec![format!("… {} more", family.len - shown), String::new()]),
            );
        }
        if !rows.is_empty() {
            let _ = write!(
                html,
                "<h2>{title}</h2>\n{}",
                table(&["Name", "Value"], rows.into_iter().map(|row| (false, row)))
            );
        }
    }
    html
}

fn section(point: &Point, title: &str, names: &Names, first: usize) -> String {
    let record = &*point.0;
    let mut items: Vec<usize> = (first..first + names.len()).collect();
    if items.is_empty() {
        return String::new();
    }
    let mut html = format!("<h2>{title}</h2>\n");
    if items.len() > MAX_ROWS {
        html.push_str(&families(point, names, first));
        let weight = |&item: &usize| {
            if first == 0 { record.values[item].abs() } else { record.multipliers[item].abs() }
        };
        items.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        let by = if first == 0 { "values" } else { "multipliers" };
        let _ = writeln!(
            html,
            "<p class=\"note\">The {SUMMARY_ROWS} of {} with the largest {by}:</p>",
            items.len()
        );
        items.truncate(SUMMARY_ROWS);
    }
    let rows = items.into_iter().map(|item| point.entry(item)).map(|entry| {
        let numbers = [entry.value, entry.lower, entry.upper, entry.slack(), entry.multiplier].map(number);
        let owner =
            entry.owner.as_deref().map(|owner| format!(" for {}", escaped(owner))).unwrap_or_default();
        let violated = !point.0.solved && entry.slack() < 0.0;
        let mark = if violated {
            "violated"
        } else if entry.active {
            "active"
        } else {
            ""
        }
        .to_owned()
            + &owner;
        (entry.active, std::iter::once(escaped(&entry.name)).chain(numbers).chain([mark]).collect())
    });
    html + &table(&["Name", "Value", "Lower", "Upper", "Slack", "Multiplier", ""], rows)
}

/// One line for each family or, if there are too many, one for all.
fn families(point: &Point, names: &Names, first: usize) -> String {
    let record = &*point.0;
    let mut groups: Vec<_> = names
        .families
        .iter()
        .enumerate()
        .map(|(at, family)| (names.name(at), first + family.first..first + family.first + family.len))
        .collect();
    if groups.len() > SUMMARY_ROWS {
        groups = vec![("all", first..first + names.len())];
    }
    let rows = groups.into_iter().filter(|group| !group.1.is_empty()).map(|(name, items)| {
        let (least, most) = record.values[items.clone()]
            .iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), &value| {
                (least.min(value), most.max(value))
            });
        let active = record.active[items.clone()].iter().filter(|&&active| active).count();
        (false, vec![escaped(name), items.len().to_string(), active.to_string(), number(least), number(most)])
    });
    table(&["Family", "Count", "Active", "Least value", "Greatest value"], rows)
}
