//! The `ipvi` executable: solves MPS, QPS and AMPL `.nl` files.

#![forbid(unsafe_code)]

mod ampl;
mod arguments;
mod input;
mod mps;
mod nl;
mod outcome;
mod output;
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

fn run(arguments: &Arguments) -> Result<ExitCode, String> {
    let path = arguments.path();
    let settings = ampl::settings(arguments, None)?;
    let outcome = solve_file(&path, &settings).map_err(|message| format!("{}: {message}", path.display()))?;
    output::print(&if arguments.json { output::json(&outcome) } else { output::text(&outcome) })?;
    if let (Err(error), false) = (&outcome.result, arguments.json) {
        complain(&error.to_string());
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
        nl::solve(&nl::read(&bytes, &nl::Names::beside(path)?)?, &progress.options, settings.nonconvex)
    } else {
        let program = mps::read(&input::text(&bytes))?;
        drop(bytes);
        program.warnings.iter().for_each(|warning| complain(warning));
        Ok(program.solve(&progress.options))
    }
}
