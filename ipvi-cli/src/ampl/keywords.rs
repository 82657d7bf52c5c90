//! Options in AMPL's `key=value` form.

use crate::arguments::{Arguments, Settings, bytes, count, method, seconds, threads, tolerance};
use crate::input::quoted;

/// Each keyword's spellings, and what it does.
const KEYWORDS: [(&[&str], &str); 9] = [
    (&["tolerance", "tol"], "the largest residual that counts as solved"),
    (
        &["time_limit", "timelimit", "timelim", "max_cpu_time", "max_wall_time"],
        "give up after this many seconds",
    ),
    (&["memory_limit"], "the most bytes for a factorization, such as 2e9 or 2GB"),
    (&["iteration_limit", "max_iter", "maxit"], "give up after this many iterations"),
    (&["threads"], "threads for large factorizations"),
    (&["method"], "adaptive, semismooth or ralph-wright"),
    (&["nonconvex"], "1 admits nonlinear equalities and rows that are not convex"),
    (&["log", "outlev"], "1 prints every iteration"),
    (&["wantsol"], "accepted and ignored; -AMPL always writes the .sol file"),
];

pub fn keyword_list() -> String {
    KEYWORDS.map(|(names, meaning)| format!("{:<34}  {meaning}", names.join(", "))).join("\n")
}

/// The flags, overridden by the options in `environment`, and those by the ones on the command line.
pub fn settings(arguments: &Arguments, environment: Option<&str>) -> Result<Settings, String> {
    let mut settings = Settings { record: arguments.report.is_some(), ..arguments.settings.clone() };
    let texts = environment.into_iter().chain(arguments.keywords.iter().map(String::as_str));
    // AMPL allows `key value` and `key = value` too.
    let mut words = texts
        .flat_map(|text| text.split(|c: char| c.is_whitespace() || c == '='))
        .map(|word| word.trim_matches(['"', '\'']))
        .filter(|word| !word.is_empty())
        .peekable();
    while let Some(key) = words.next() {
        let known =
            KEYWORDS.iter().find(|(names, _)| names.iter().any(|name| name.eq_ignore_ascii_case(key)));
        let name =
            known.ok_or_else(|| format!("unknown option {}; `ipvi -=` lists the options", quoted(key)))?.0[0];
        let value = words.next().ok_or_else(|| format!("the option `{name}` needs a value"))?;
        let unit = words.next_if(|unit| name == "memory_limit" && bytes(&format!("{value}{unit}")).is_ok());
        let value = [value, unit.unwrap_or_default()].concat();
        apply(&mut settings, name, &value)
            .map_err(|expected| format!("the option `{name}` is {}: {expected}", quoted(&value)))?;
    }
    Ok(settings)
}

fn apply(settings: &mut Settings, name: &str, value: &str) -> Result<(), String> {
    let switch = || match value.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        _ => count(value).map(|count| count > 0).map_err(|_| "expected 0, 1, True or False".to_owned()),
    };
    match name {
        "tolerance" => settings.tolerance = Some(tolerance(value)?),
        "time_limit" => settings.time_limit = Some(seconds(value)?),
        "iteration_limit" => settings.iteration_limit = Some(count(value)?),
        "memory_limit" => settings.memory_limit = Some(bytes(value)?),
        "threads" => settings.threads = Some(threads(value)?),
        "method" => settings.method = Some(method(value)?),
        "nonconvex" => settings.nonconvex = switch()?,
        "log" => settings.log = switch()?,
        _ => drop(switch()?),
    }
    Ok(())
}
