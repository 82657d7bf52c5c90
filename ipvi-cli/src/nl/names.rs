//! Names from the `.row` and `.col` files.

use std::path::Path;

use crate::input;

/// Empty lists stand for missing files.
#[derive(Default)]
pub struct Names {
    /// The constraints, then the objectives.
    rows: Vec<String>,
    columns: Vec<String>,
}

impl Names {
    pub fn beside(path: &Path) -> Result<Self, String> {
        let list = |extensions: [&str; 3]| -> Result<Vec<String>, String> {
            let Some(file) = extensions
                .iter()
                .map(|extension| input::uncompressed_path(path).with_extension(extension))
                .find(|file| file.is_file())
            else {
                return Ok(Vec::new());
            };
            let bytes = input::read(&file).map_err(|message| format!("{}: {message}", file.display()))?;
            let names: Vec<String> = input::lines(&input::text(&bytes))
                .map(str::trim)
                .filter(|name| !name.is_empty())
                .map(str::to_owned)
                .collect();
            let mut seen = std::collections::HashSet::new();
            match names.iter().find(|name| !seen.insert(*name)) {
                Some(name) => Err(format!("{} lists {} twice", file.display(), input::quoted(name))),
                None => Ok(names),
            }
        };
        Ok(Self { rows: list(["row", "ROW", "Row"])?, columns: list(["col", "COL", "Col"])? })
    }

    /// Refuses lists that are too short, which belong to another model.
    pub(super) fn check(&self, rows: usize, variables: usize) -> Result<(), String> {
        for (names, wanted, extension) in [(&self.rows, rows, "row"), (&self.columns, variables, "col")] {
            if !names.is_empty() && names.len() < wanted {
                return Err(format!(
                    "the .{extension} file has {} names, but the model needs {wanted}",
                    names.len()
                ));
            }
        }
        Ok(())
    }

    /// Without a file, the names are AMPL's own, which count from 1.
    pub(super) fn variable(&self, index: usize) -> String {
        self.columns.get(index).cloned().unwrap_or_else(|| format!("_svar[{}]", index + 1))
    }

    pub(super) fn row(&self, index: usize) -> String {
        self.rows.get(index).cloned().unwrap_or_else(|| format!("_scon[{}]", index + 1))
    }

    pub(super) fn objective(&self, rows: usize, index: usize) -> String {
        self.rows.get(rows + index).cloned().unwrap_or_else(|| format!("_sobj[{}]", index + 1))
    }
}
