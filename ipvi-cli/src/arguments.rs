//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser};
use ipvi::{Method, Options, RalphWright};

/// Solves a convex program or a complementarity problem in an LP, MPS, QPS or AMPL .nl file.
///
/// Exits with 0 if it is solved, 1 if it is not, and 2 if the file or the command cannot be used.
#[derive(Parser)]
#[command(name = "ipvi", version, disable_version_flag = true)]
pub struct Arguments {
    /// The problem, gzipped or not
    #[arg(required_unless_present = "list_keywords")]
    file: Option<PathBuf>,
    /// Options in AMPL's form, such as tolerance=1e-8
    #[arg(value_name = "KEY=VALUE")]
    pub keywords: Vec<String>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write an HTML report of the solve
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub settings: Settings,
    /// Act as a solver for AMPL or Pyomo: write FILE's .sol (also spelt -AMPL)
    #[arg(long, conflicts_with_all = ["json", "report"])]
    pub ampl: bool,
    /// List the KEY=VALUE options (also spelt -=)
    #[arg(long = "keywords", id = "list_keywords")]
    pub list_keywords: bool,
    /// Print the version
    #[arg(short = 'v', long, short_alias = 'V', action = clap::ArgAction::Version)]
    version: (),
}

#[derive(Args, Clone, Default)]
pub struct Settings {
    /// The largest residual that counts as solved [default: 1e-9]
    #[arg(long, value_name = "NUMBER", value_parser = tolerance, allow_negative_numbers = true)]
    pub tolerance: Option<f64>,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,
    /// Give up after this many iterations [default: 400]
    #[arg(long, value_name = "COUNT", value_parser = count)]
    pub iteration_limit: Option<usize>,
    /// Give up before a factorization that needs more, such as 2e9 or 2GB
    #[arg(long, value_name = "BYTES", value_parser = bytes)]
    pub memory_limit: Option<u64>,
    /// Threads for large factorizations [default: 1]
    #[arg(long, value_name = "COUNT", value_parser = threads)]
    pub threads: Option<usize>,
    /// adaptive, semismooth or ralph-wright [default: adaptive]
    #[arg(long, value_name = "NAME", value_parser = method)]
    pub method: Option<Method>,
    /// Admit nonlinear equalities and rows that are not convex; "solved" then means a local optimum
    #[arg(long)]
    pub nonconvex: bool,
    /// Print every iteration to standard error
    #[arg(long)]
    pub log: bool,
    #[arg(skip)]
    pub record: bool,
}

pub fn tolerance(text: &str) -> Result<f64, String> {
    crate::input::number(text)
        .filter(|&value| value > 0.0 && value < 1.0)
        .ok_or_else(|| "expected a number between 0 and 1".to_owned())
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds =
        crate::input::number(text).filter(|&value| value >= 0.0).ok_or("expected a number of seconds")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub fn count(text: &str) -> Result<usize, String> {
    let value = crate::input::number(text).filter(|value| *value >= 0.0 && value.fract() == 0.0);
    value.map(|value| value as usize).ok_or_else(|| "expected a whole number".to_owned())
}

pub fn bytes(text: &str) -> Result<u64, String> {
    let upper = text.to_ascii_uppercase();
    let digits = upper.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let power = |unit: &str| ["", "K", "M", "G", "T"].iter().position(|prefix| *prefix == unit);
    let unit = &upper[digits.len()..];
    let (base, prefix): (f64, _) = unit
        .strip_suffix("IB")
        .map_or((1e3, unit.strip_suffix('B').unwrap_or(unit)), |prefix| (1024.0, prefix));
    match (crate::input::number(digits.trim_end()), power(prefix)) {
        (Some(value), Some(power)) if value >= 0.0 => Ok((value * base.powi(power as i32)) as u64),
        _ => Err("expected a number of bytes, such as 2e9, 500MB or 2GiB".to_owned()),
    }
}

pub fn threads(text: &str) -> Result<usize, String> {
    count(text).ok().filter(|&count| count > 0).ok_or_else(|| "expected a whole number from 1 up".to_owned())
}

pub fn method(text: &str) -> Result<Method, String> {
    match text.to_ascii_lowercase().replace(['-', '_'], "").as_str() {
        "adaptive" => Ok(Method::Adaptive),
        "semismooth" => Ok(Method::Semismooth),
        "ralphwright" => Ok(Method::RalphWright(RalphWright::default())),
        _ => Err("expected adaptive, semismooth or ralph-wright".to_owned()),
    }
}

impl Arguments {
    pub fn from_command_line() -> Self {
        // AMPL's flags have one dash and several letters.
        Self::parse_from(std::env::args_os().map(|word| match word.to_str() {
            Some("-AMPL") => OsString::from("--ampl"),
            Some("-=") => OsString::from("--keywords"),
            _ => word,
        }))
    }

    /// The file to read. AMPL names it by a stub, without `.nl`.
    pub fn path(&self) -> PathBuf {
        let given = self.file.clone().unwrap_or_default();
        let mut extended = given.clone().into_os_string();
        extended.push(".nl");
        let extended = PathBuf::from(extended);
        if extended.is_file() && (self.ampl || !given.is_file()) { extended } else { given }
    }
}

impl Settings {
    pub fn options(&self) -> Options {
        let mut options = Options::default()
            .log(self.log)
            .record(self.record)
            .threads(self.threads.unwrap_or(1))
            .method(self.method.unwrap_or_default());
        if let Some(tolerance) = self.tolerance {
            options = options.tolerance(tolerance);
        }
        if let Some(limit) = self.time_limit {
            options = options.time_limit(limit);
        }
        if let Some(limit) = self.iteration_limit {
            options = options.iteration_limit(limit);
        }
        if let Some(limit) = self.memory_limit {
            options = options.memory_limit(limit);
        }
        options
    }
}
