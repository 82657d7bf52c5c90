//! The `ipvi` executable: solves LP, MPS, QPS and AMPL `.nl` files.

#![forbid(unsafe_code)]

mod ampl;
mod arguments;
mod input;
mod lp;
mod mps;
mod nl;
mod outcome;
mod output;
mod program;
mod progress;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use arguments::Arguments;
use outcome::Outcome;

const NOT_SOLVED: u8 = 1;
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    let arguments = Arguments::from_command_line();
    let result = if arguments.list_keywords {
        output::print(&ampl::keyword_list()).map(|()| ExitCode::SUCCESS)
    } else if arguments.ampl {
        ampl::serve(&arguments).map(|()| ExitCode::SUCCESS)
    } else {
        run(&arguments)
    };
    result.unwrap_or_else(|message| {
        if arguments.json {
            let _ = output::print(&output::refusal_json(&message));
        }
        complain(&message);
        ExitCode::from(BAD_INPUT)
    })
}

/// Writes to standard error, which may be closed.
fn complain(message: &str) {
    let _ = writeln!(std::io::stderr(), "ipvi: {message}");
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| complain(&format!("warning: {warning}")));
}

fn run(arguments: &Arguments) -> Result<ExitCode, String> {
    let path = arguments.path();
    let settings = ampl::settings(arguments, None)?;
    let outcome = solve_file(&path, &settings).map_err(|message| format!("{}: {message}", path.display()))?;
    output::print(&if arguments.json { output::json(&outcome) } else { output::text(&outcome) })?;
    if let (Some(message), false) = (outcome.failure(), arguments.json) {
        complain(&message);
    }
    if let Some(report) = &arguments.report {
        // The answer is already printed, so this must not add a second JSON object.
        if let Err(message) = output::write_whole(report, outcome.report(&path).as_bytes()) {
            complain(&message);
            return Ok(ExitCode::from(BAD_INPUT));
        }
    }
    Ok(if outcome.result.is_ok() { ExitCode::SUCCESS } else { ExitCode::from(NOT_SOLVED) })
}

fn solve_file(path: &Path, settings: &arguments::Settings) -> Result<Outcome, String> {
    let bytes = input::read(path)?;
    let progress = progress::Progress::new(settings);
    if input::is_nl(path, &bytes) {
        let file = nl::read(&bytes, &nl::Names::beside(path)?)?;
        return nl::solve(&file, &progress.options, settings.nonconvex)
            .inspect(|outcome| warn(&outcome.warnings));
    }
    let text = input::text(&bytes);
    let is_lp = match input::extension(path).as_deref() {
        Some("mps" | "qps") => false,
        extension => extension == Some("lp") || lp::begins_like_lp(&text),
    };
    let mut program = if is_lp { lp::read(&text) } else { mps::read(&text) }?;
    drop(text);
    drop(bytes);
    let warnings = std::mem::take(&mut program.warnings);
    warn(&warnings);
    let mut outcome = if program.rows.iter().any(|row| !row.products.is_empty()) {
        nl::solve_as_program(&nl::File::of_program(&program), &progress.options, settings.nonconvex)?
    } else {
        program.solve(&progress.options, settings.nonconvex)
    };
    warn(&outcome.warnings);
    outcome.warnings.splice(..0, warnings);
    Ok(outcome)
}
