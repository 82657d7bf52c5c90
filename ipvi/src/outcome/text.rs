//! A point as tables of text.

use std::fmt;

use super::Point;
use crate::problem::names::Names;

/// A table shows at most this many items of one family, and this many families.
const SHOWN_ITEMS: usize = 12;
const SHOWN_FAMILIES: usize = 40;

/// An item's name, its numbers and a remark.
type Line = (String, Vec<f64>, String);

/// A family without a name is not the user's, and is left out.
fn write_table(
    f: &mut fmt::Formatter<'_>,
    titles: &[&str],
    names: &Names,
    line: impl Fn(usize) -> Line,
) -> fmt::Result {
    let mut lines = Vec::new();
    for (_, family) in names
        .families
        .iter()
        .enumerate()
        .take(SHOWN_FAMILIES)
        .filter(|family| titles.len() > 2 || !names.name(family.0).is_empty())
    {
        let shown = family.len.min(SHOWN_ITEMS);
        lines.extend((0..shown).map(|item| Ok(line(family.first + item))));
        lines.extend((shown < family.len).then_some(Err(family.len - shown)));
    }
    lines.extend(names.families.get(SHOWN_FAMILIES).map(|family| Err(names.len() - family.first)));
    if lines.is_empty() {
        return Ok(());
    }
    let width =
        lines.iter().flatten().map(|line| line.0.chars().count()).fold("constraint".len(), usize::max);
    write!(f, "\n\n{:<width$}", titles[0])?;
    titles[1..].iter().try_for_each(|title| write!(f, " {title:>13}"))?;
    for line in lines {
        match line {
            Ok((name, numbers, remark)) => {
                write!(f, "\n{name:<width$}")?;
                numbers.into_iter().try_for_each(|value| write!(f, " {:>13}", Readable(value)))?;
                f.write_str(&remark)?;
            }
            Err(more) => write!(f, "\n… {more} more")?,
        }
    }
    Ok(())
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.iterations() == 1 { "" } else { "s" };
        write!(f, "{} iteration{plural}, residual {:.1e}", self.iterations(), self.residual())?;
        if let Some(objective) = self.objective() {
            write!(f, ", objective {}", Readable(objective))?;
        }
        let (variables, constraints) = (&self.0.variable_names, &self.0.constraint_names);
        for (title, names, offset) in
            [("variable", variables, 0), ("constraint", constraints, variables.len())]
        {
            write_table(f, &[title, "value", "lower", "upper", "multiplier"], names, |item| {
                let entry = self.entry(offset + item);
                let owner = entry.owner.map(|owner| format!("  for {owner}")).unwrap_or_default();
                let remark = format!("{}{owner}", if entry.active { "  active" } else { "" });
                (entry.name, vec![entry.value, entry.lower, entry.upper, entry.multiplier], remark)
            })?;
        }
        self.listings().into_iter().try_for_each(|(title, names, values)| {
            write_table(f, &[title, "value"], names, |item| {
                (names.label(item), vec![values[item]], String::new())
            })
        })
    }
}

/// A number to about seven digits, without trailing zeros.
pub(crate) struct Readable(pub f64);

impl fmt::Display for Readable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let trim = |digits: &str| digits.trim_end_matches('0').trim_end_matches('.').to_owned();
        let size = self.0.abs();
        let text = if size == 0.0 {
            "0".to_owned()
        } else if (1e-3..1e9).contains(&size) {
            trim(&format!("{:.*}", (6.0 - size.log10().floor()).max(1.0) as usize, self.0))
        } else {
            let text = format!("{:.4e}", self.0);
            text.split_once('e')
                .map_or_else(|| text.clone(), |(digits, power)| format!("{}e{power}", trim(digits)))
        };
        f.pad(&text)
    }
}
