//! LP files.

use crate::{as_saved, assert_near, assert_refused, assert_variables, solve};

/// The problem of `mps::BOWL`, as CPLEX writes.
pub const BOWL: &str = "\
\\ENCODING=ISO-8859-1
\\Problem name: bowl

Minimize
 obj: - 6 x - 6 y + [ 2 x ^2 + 2 x * y
      + 2 y ^2 ] / 2 + 10
Subject To
 cap: x + y - Rgcap  = -7
Bounds
 0 <= x <= 5
 0 <= Rgcap <= 9
End
";

#[test]
fn a_quadratic_program_however_it_is_saved() {
    for bytes in as_saved(BOWL) {
        let result = solve("bowl", bytes);
        assert_variables(&result, &[1.0, 1.0, 9.0]);
        assert_near(&result["objective"], 1.0);
        assert_near(&result["duals"]["cap"], -3.0);
    }
}

#[test]
fn every_way_to_write_a_limit() {
    let text = "MAX a + b + c - d - e - f + 2e0g + end + x[1,-2] + st\nst\n 2a =< 2\n r: -1 <= b + 1 <= 3\n c + c < 6\n -4 => -d\n\
                e > 5\n 7: end <= 8\n empty: >= -1\nst + 0 a <= 10\nbounds\nf = 6\n7 >= g >= -inf\nx[1,-2] <= 9\n e Free\nend <= 1e30\nGenerals\nEND";
    assert_variables(&solve("a.lp", text), &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0]);
}

#[test]
fn quadratic_rows_and_cones() {
    let with = |row: &str| solve("q.lp", format!("max\n 3 x + 4 y\nst\n {row}\nbounds\n t <= 5\nend"));
    for row in [
        "[ x^2 + y^2 ] <= 25",
        "-[ 2 x*x + 2 y*y ]/2 >= -25",
        "[ x^2 + y^2 - t^2 ] <= 0",
        "[ 5 t*u - x^2 - y^2 ] >= 0\n u <= 1",
    ] {
        assert_near(&with(row)["objective"], 25.0);
    }
    assert_refused(&with("ring: [ x^2 + y^2 ] = 25"), &["`ring`", "nonconvex"]);
}

#[test]
fn where_readers_disagree_there_is_a_warning() {
    let plain = solve("a.lp", "min\n -4 x + [ x^2 ]\nend");
    assert_variables(&plain, &[2.0]);
    let negative = solve("a.lp", "min\n x\nbounds\n x <= -1\nend");
    assert_eq!(negative["status"], "infeasible");
    assert!(
        plain["warnings"][0].to_string().contains("/ 2")
            && negative["warnings"][0].to_string().contains("`x`")
    );
}

#[test]
fn a_likely_slip_gets_a_warning() {
    let slips = [
        ("2 (x + y) >= 4\nend", "`(x`"),
        ("x/2 + y >= 2\nend", "`x/2`"),
        ("x−y >= 2\nend", "`x−y`"),
        ("x + y >= 2\nbounds\n Y >= 1\nend", "`Y`"),
        ("x + y >= 2\nend\n\nbounds\n y >= 1", "line 7"),
    ];
    let warnings = |rest: &str| solve("a.lp", format!("min\n x + y\nst\n {rest}"))["warnings"].to_string();
    for (rest, word) in slips {
        assert!(warnings(rest).contains(word), "{rest}");
    }
    assert_eq!(warnings("x(1) + a/b + X >= 2\nbounds\n unused <= 1\nend\n\\ comment\n\u{1a}"), "null");
}

#[test]
fn another_dialect_is_named() {
    assert_refused(&solve("a.lp", "max: 3x + 2y;\nc1: x + y <= 4;\n"), &["lp_solve"]);
    assert_refused(&solve("a.lp", "max: 3x + 2y\nst\n x + y <= 4\nend"), &["colon"]);
}

#[test]
fn a_malformed_file_gets_its_line_number() {
    let faults = [
        ("x + y -", "x y -", ["line 8", "`y`"]),
        ("= -7", "= -7 x", ["line 8", "one number"]),
        ("= -7", "= x", ["line 8", "a number"]),
        ("- 6 y", "- 6,5 y", ["line 5", "6,5"]),
        ("- 6 y", "- nan y", ["line 5", "not finite"]),
        ("- 6 y", "- y ^ 2", ["line 5", "brackets"]),
        ("x ^2", "x ^3", ["line 5", "x ^ 2"]),
        ("x <= 5", "x >= 5", ["line 10", "range"]),
        ("End", "Binary\n y\nEnd", ["line 13", "`y` is an integer"]),
        ("Bounds", " cap: x >= 0\nBounds", ["line 9", "twice"]),
    ];
    for (good, bad, words) in faults {
        assert_refused(&solve("bad.lp", BOWL.replace(good, bad)), &words);
    }
}

#[test]
fn a_local_optimum_comes_with_a_warning() {
    let warning = |text: &str| {
        let result = solve("a.lp", text);
        assert_eq!(result["status"], "solved");
        result["warnings"][0].as_str().map(str::to_owned)
    };
    assert!(warning("max\n [ 2 x^2 ]/2 - x\nbounds\n x <= 5\nend").unwrap().contains("along `x`"));
    assert!(
        warning("min\n x\nst\n r: [ x^2 ] >= 1\nbounds\n -5 <= x <= 5\nend").unwrap().contains("row `r`")
    );
    assert_eq!(warning(BOWL), None);
    assert_eq!(warning("max\n x\nst\n [ x^2 + y^2 - t^2 ] <= 0\nbounds\n t <= 5\nend"), None);
}

#[test]
fn a_foreign_section_is_named() {
    for section in ["General Constraints", "PWLObj"] {
        assert_refused(
            &solve("a.lp", format!("min\n x\n{section}\n g: x = ABS ( y )\nend")),
            &["line 3", section],
        );
    }
}
