//! The executable, run as a user runs it.

mod ampl;
mod damaged;
mod lp;
mod memory;
mod mps;
mod nl;

use std::io::Write;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// A folder to run in.
struct Folder(TempDir);

impl Folder {
    fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        Self(TempDir::new().unwrap()).and(name, content)
    }

    fn and(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ipvi"));
        command.current_dir(&self.0).args(arguments).env_remove("ipvi_options");
        command
    }

    fn run(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// The JSON result, after checking that the exit code goes with its status.
    fn json(&self, arguments: &[&str]) -> Value {
        let output = self.run(&[arguments, &["--json"]].concat());
        let result: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        let expected = match result["status"].as_str().unwrap() {
            "solved" => 0,
            "refused" => 2,
            _ => 1,
        };
        assert_eq!(output.status.code(), Some(expected), "{output:?}");
        result
    }

    fn read(&self, name: &str) -> Option<String> {
        std::fs::read_to_string(self.0.path().join(name)).ok()
    }
}

fn solve(name: &str, content: impl AsRef<[u8]>) -> Value {
    Folder::with(name, content).json(&[name])
}

#[track_caller]
fn assert_near(found: &Value, expected: f64) {
    assert!(
        found.as_f64().is_some_and(|found| (found - expected).abs() <= 1e-7 * expected.abs().max(1.0)),
        "{found} is not {expected}"
    );
}

#[track_caller]
fn assert_variables(result: &Value, expected: &[f64]) {
    assert_eq!(result["status"], "solved", "{result}");
    let variables = result["variables"].as_object().unwrap();
    assert_eq!(variables.len(), expected.len());
    variables.values().zip(expected).for_each(|(found, &expected)| assert_near(found, expected));
}

#[track_caller]
fn assert_refused(result: &Value, words: &[&str]) {
    assert_eq!(result["status"], "refused", "{result}");
    assert!(
        words.iter().all(|word| result["message"].as_str().unwrap().contains(word)),
        "{result} lacks one of {words:?}"
    );
}

fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

/// The same text as editors and other systems save it.
fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let texts = [
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace('\n', " \n\n"),
        text.replace(' ', "\t"),
        format!("\u{feff}{text}"),
        text.trim_end().to_owned(),
    ];
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    texts.into_iter().map(String::into_bytes).chain([utf16, gzip(text.as_bytes())]).collect()
}
