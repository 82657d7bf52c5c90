//! The protocol by which AMPL and Pyomo call a solver.

use crate::Folder;
use crate::nl::{disc, text};

/// The lines of the `.sol` file after a call that must exit with 0.
fn sol(content: &str, options: &[&str], environment: &str) -> Vec<String> {
    let folder = Folder::with("stub.nl", content);
    let output = folder
        .command(&[&["stub", "-AMPL"], options].concat())
        .env("ipvi_options", environment)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(std::fs::read_dir(&folder.0).unwrap().count(), 2, "a temporary file was left");
    folder.read("stub.sol").unwrap().lines().map(str::to_owned).collect()
}

fn code(content: &str, options: &[&str], environment: &str) -> String {
    sol(content, options, environment).into_iter().find(|line| line.starts_with("objno")).unwrap()
}

#[test]
fn the_version() {
    assert_eq!(
        String::from_utf8(Folder::with("a", "").run(&["-v"]).stdout).unwrap().trim(),
        concat!("ipvi ", env!("CARGO_PKG_VERSION"))
    );
}

#[test]
fn a_solution_with_duals() {
    let lines = sol(&disc(), &[], "");
    assert_eq!(lines[1..11], ["", "Options", "3", "1", "1", "0", "2", "2", "2", "2"]);
    for (line, expected) in lines[11..15].iter().zip([0.5, 0.0, 3.0, 4.0]) {
        crate::assert_near(&line.parse::<f64>().unwrap().into(), expected);
    }
    assert_eq!(lines[15], "objno 0 0");
}

#[test]
fn result_codes() {
    assert_eq!(code(&disc().replace("1 25.0", "1 -1.0"), &[], ""), "objno 0 200");
    assert_eq!(code(&text([1, 0, 1, 0], "O0 0|v0|b|0 2 1"), &[], ""), "objno 0 200");
    assert_eq!(code(&text([1, 0, 1, 0], "O0 1|v0|b|3"), &[], ""), "objno 0 300");
    assert_eq!(code(&disc().replace("1 25.0", "4 25.0"), &[], ""), "objno 0 500");
}

#[test]
fn options_on_the_command_line_override_the_environment() {
    assert_eq!(code(&disc(), &[], "tol=1e-8 max_iter=1"), "objno 0 400");
    assert_eq!(code(&disc(), &["iteration_limit=50"], "max_iter=1"), "objno 0 0");
    let unknown = sol(&disc(), &["speed=11"], "");
    assert!(unknown[0].contains("`speed`") && unknown.last().unwrap() == "objno 0 500");
}

#[test]
fn an_old_answer_does_not_outlive_an_unreadable_model() {
    let folder = Folder::with("stub.nl", "nonsense").and("stub.sol", "old");
    assert_eq!(folder.run(&["stub.nl", "-AMPL"]).status.code(), Some(2));
    assert_eq!(folder.read("stub.sol"), None);
}

#[test]
fn the_duals_of_bounds_are_suffixes() {
    let lines = sol(&text([2, 0, 1, 0], "O0 0|n0|b|2 1|1 5|G0 2|0 3|1 -2"), &[], "");
    for (name, values) in [
        ("lower_bound_duals", ["0 3e0", "1 0e0"]),
        ("upper_bound_duals", ["0 0e0", "1 -2e0"]),
        ("rc", ["0 3e0", "1 -2e0"]),
    ] {
        let at = lines.iter().position(|line| line == name).unwrap();
        assert_eq!(
            (&lines[at - 1], &lines[at + 1..at + 3]),
            (&format!("suffix 4 2 {} 0 0", name.len() + 1), &values.map(String::from)[..])
        );
    }
}

#[test]
fn options_as_other_languages_spell_them() {
    assert_eq!(
        code(
            &disc(),
            &["max_iter=1e3", "nonconvex=False", "log=True", "max_cpu_time=9.5", "threads=2.0"],
            ""
        ),
        "objno 0 0"
    );
    assert_eq!(code(&disc(), &["max_iter=1.5"], ""), "objno 0 500");
}
