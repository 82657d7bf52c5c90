//! Serving AMPL and Pyomo: `stub.nl` in, `stub.sol` out.

mod keywords;

use std::fmt::Write;

pub use keywords::{keyword_list, settings};

use crate::arguments::Arguments;
use crate::outcome::Outcome;
use crate::{input, nl, output};

const REFUSED: u32 = 500;

/// Whatever happens after the header is read goes into the `.sol` file, since callers take any other
/// exit code than 0 for a crash.
pub fn serve(arguments: &Arguments) -> Result<(), String> {
    let path = arguments.path();
    let in_file = |message: String| format!("{}: {message}", path.display());
    let sol_path = input::uncompressed_path(&path).with_extension("sol");
    let header = input::read(&path).and_then(|bytes| Ok((nl::read_header(&bytes)?, bytes)));
    if header.is_err() {
        // An answer to an earlier model must not pass for this one's.
        let _ = path.is_file().then(|| std::fs::remove_file(&sol_path));
    }
    let (header, bytes) = header.map_err(in_file)?;
    let environment = std::env::var("ipvi_options").ok();
    let outcome = settings(arguments, environment.as_deref()).and_then(|settings| {
        nl::solve(&nl::read(&bytes, &nl::Names::beside(&path)?)?, &settings.options(), settings.nonconvex)
    });
    let message =
        format!("ipvi {}: {}", env!("CARGO_PKG_VERSION"), summary(&outcome).replace(char::is_control, " "));
    output::write_whole(&sol_path, sol(&header, &message, outcome.as_ref().ok()).as_bytes())?;
    output::print(&message)
}

fn summary(outcome: &Result<Outcome, String>) -> String {
    match outcome.as_ref().map(|outcome| &outcome.result) {
        Ok(Ok(point)) => {
            let objective =
                point.objective().map(|objective| format!("; objective {objective}")).unwrap_or_default();
            let warnings = outcome.iter().flat_map(|outcome| &outcome.warnings);
            let warnings = warnings.fold(String::new(), |text, warning| text + "; warning: " + warning);
            format!(
                "solved in {} iterations; residual {:.1e}{objective}{warnings}",
                point.iterations(),
                point.residual()
            )
        }
        Ok(Err(_)) => outcome.iter().filter_map(Outcome::failure).collect(),
        Err(refusal) => refusal.clone(),
    }
}

/// The message, the header's options, the counts, the duals, the variables, the result code and the suffixes.
fn sol(header: &nl::Header, message: &str, outcome: Option<&Outcome>) -> String {
    let finite = |values: &&[(String, f64)]| values.iter().all(|value| value.1.is_finite());
    let duals = outcome.map(|outcome| &outcome.duals[..]).filter(finite).unwrap_or_default();
    let variables = outcome.map(|outcome| &outcome.variables[..]).filter(finite).unwrap_or_default();
    let mut text = format!("{message}\n\nOptions\n{}\n", header.options.len());
    for count in
        header.options.iter().copied().chain([header.rows, duals.len(), header.variables, variables.len()])
    {
        let _ = writeln!(text, "{count}");
    }
    for (_, value) in duals.iter().chain(variables) {
        let _ = writeln!(text, "{value:e}");
    }
    let _ = writeln!(text, "objno 0 {}", outcome.map_or(REFUSED, |outcome| outcome.status().1));
    let bound_duals = outcome.map_or(&[][..], |outcome| &outcome.bound_duals).iter();
    write_suffix(&mut text, "lower_bound_duals", bound_duals.clone().map(|duals| duals[0]));
    write_suffix(&mut text, "upper_bound_duals", bound_duals.clone().map(|duals| duals[1]));
    write_suffix(&mut text, "rc", bound_duals.map(|duals| duals[0] + duals[1]));
    text
}

/// A number for each variable. Pyomo would leave a variable that is not listed without a value, so zeros are written too.
fn write_suffix(text: &mut String, name: &str, values: impl ExactSizeIterator<Item = f64> + Clone) {
    /// The kind of a suffix that holds real numbers for variables.
    const KIND: usize = 4;
    if values.len() > 0 && values.clone().all(f64::is_finite) {
        let _ = writeln!(text, "suffix {KIND} {} {} 0 0\n{name}", values.len(), name.len() + 1);
        for (variable, value) in values.enumerate() {
            let _ = writeln!(text, "{variable} {value:e}");
        }
    }
}
