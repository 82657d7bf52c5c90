//! What the executable prints and writes.

use std::io::{ErrorKind, Write};
use std::path::Path;

use ipvi::Point;
use serde_json::{Map, Value, json};

use crate::outcome::{Outcome, point_of};

/// Prints a line. A reader that has gone away, as `head` does, is no error.
pub fn print(text: &str) -> Result<(), String> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot print the result: {error}"))
        }
        _ => Ok(()),
    }
}

/// Writes a file whole or not at all.
pub fn write_whole(path: &Path, content: &[u8]) -> Result<(), String> {
    let write = || {
        let mut builder = tempfile::Builder::new();
        // As for any new file, the umask decides who may read it.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.tempfile_in(
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")),
        )?;
        file.write_all(content)?;
        file.persist(path).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|error| format!("cannot write {}: {}", path.display(), error.kind()))
}

pub fn text(outcome: &Outcome) -> String {
    match &outcome.result {
        Ok(point) => format!("Solved in {:.3} s and {point}", outcome.seconds),
        Err(_) => format!("Not solved: {}", outcome.status().0.replace('_', " ")),
    }
}

pub fn json(outcome: &Outcome) -> String {
    let by_name = |values: &[(String, f64)]| {
        values.iter().map(|(name, value)| (name.clone(), json!(value))).collect::<Map<_, _>>()
    };
    let point = point_of(&outcome.result);
    let mut object = json!({
        "status": outcome.status().0,
        "objective": point.and_then(Point::objective),
        "iterations": point.map_or(0, Point::iterations),
        "residual": point.map(Point::residual),
        "seconds": outcome.seconds,
        "variables": by_name(&outcome.variables),
        "duals": by_name(&outcome.duals),
    });
    if let Err(error) = &outcome.result {
        object["message"] = Value::from(outcome.failure());
        object["culprits"] = Value::from(error.culprits());
    }
    if !outcome.warnings.is_empty() {
        object["warnings"] = json!(outcome.warnings);
    }
    object.to_string()
}

pub fn refusal_json(message: &str) -> String {
    json!({ "status": "refused", "objective": null, "iterations": 0, "residual": null, "seconds": 0.0, "variables": {}, "duals": {}, "message": message }).to_string()
}
