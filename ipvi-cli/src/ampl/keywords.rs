//! Options in AMPL's `key=value` form.

use crate::arguments::{Arguments, Settings, method, seconds, threads, tolerance};
use crate::input::quoted;

/// Each keyword's spellings, and what it does.
const KEYWORDS: [(&[&str], &str); 8] = [
    (&["tolerance", "tol"], "the largest residual that counts as solved"),
    (&["time_limit", "timelimit", "timelim"], "give up after this many seconds"),
    (&["iteration_limit", "max_iter", "maxit"], "give up after this many iterations"),
    (&["threads"], "threads for large factorizations"),
    (&["method"], "adaptive, semismooth or ralph-wright"),
    (&["nonconvex"], "1 admits nonlinear equalities and rows that are not convex"),
    (&["log", "outlev"], "1 prints every iteration"),
    (&["wantsol"], "accepted and ignored; -AMPL always writes the .sol file"),
];

pub fn keyword_list() -> String {
    KEYWORDS.map(|(names, meaning)| format!("{:<34}{meaning}", names.join(", "))).join("\n")
}

/// The flags, overridden by the options in `environment`, and those by the ones on the command line.
pub fn settings(arguments: &Arguments, environment: Option<&str>) -> Result<Settings, String> {
    let mut settings = Settings { record: arguments.report.is_some(), ..arguments.settings.clone() };
    let texts = environment.into_iter().chain(arguments.keywords.iter().map(String::as_str));
    // AMPL allows `key value` and `key = value` too.
    let mut words = texts
        .flat_map(|text| text.split(|c: char| c.is_whitespace() || c == '='))
        .map(|word| word.trim_matches(['"', '\'']))
        .filter(|word| !word.is_empty());
    while let Some(key) = words.next() {
        let known =
            KEYWORDS.iter().find(|(names, _)| names.iter().any(|name| name.eq_ignore_ascii_case(key)));
        let name =
            known.ok_or_else(|| format!("unknown option {}; `ipvi -=` lists the options", quoted(key)))?.0[0];
        let value = words.next().ok_or_else(|| format!("the option `{name}` needs a value"))?;
        apply(&mut settings, name, value)
            .map_err(|expected| format!("the option `{name}` is {}: {expected}", quoted(value)))?;
    }
    Ok(settings)
}

fn apply(settings: &mut Settings, name: &str, value: &str) -> Result<(), String> {
    let count = || value.parse::<usize>().map_err(|_| "expected a whole number".to_owned());
    match name {
        "tolerance" => settings.tolerance = Some(tolerance(value)?),
        "time_limit" => settings.time_limit = Some(seconds(value)?),
        "iteration_limit" => settings.iteration_limit = Some(count()?),
        "threads" => settings.threads = Some(threads(value)?),
        "method" => settings.method = Some(method(value)?),
        "nonconvex" => settings.nonconvex = count()? > 0,
        "log" => settings.log = count()? > 0,
        _ => drop(count()?),
    }
    Ok(())
}
