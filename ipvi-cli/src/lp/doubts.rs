//! Names that the format allows, but that are likelier a slip of the hand.

use std::collections::HashMap;

use crate::input::quoted;
use crate::program::Column;

/// Whether a name looks like `(x` in `2 (x + y)`, or like `x/2`, `x−y` or `x²`.
fn looks_like_algebra(name: &str) -> bool {
    name.matches('(').count() != name.matches(')').count()
        || name.contains(['−', '×', '²', '³', '≤', '≥'])
        || name.rsplit_once('/').is_some_and(|(_, divisor)| divisor.parse::<f64>().is_ok())
}

/// The warnings for a file whose objective and rows use the first `used` of its columns.
pub fn doubtful_names(columns: &[Column], used: usize) -> impl Iterator<Item = String> {
    let algebra = columns.iter().find(|column| looks_like_algebra(&column.name)).map(|column| {
        format!("{} is taken as one variable's name; the format has only sums of terms", quoted(&column.name))
    });
    let (used, only_bounded) = columns.split_at(used);
    let only_bounded: HashMap<String, &str> =
        only_bounded.iter().map(|column| (column.name.to_lowercase(), column.name.as_str())).collect();
    let wrong_case = used.iter().filter(|_| !only_bounded.is_empty()).find_map(|column| {
        let other = only_bounded.get(&column.name.to_lowercase())?;
        Some(format!("{} has a bound but is not used, and is not {}", quoted(other), quoted(&column.name)))
    });
    algebra.into_iter().chain(wrong_case)
}
