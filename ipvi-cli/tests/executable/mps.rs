//! MPS and QPS files, and the flags.

use crate::{Folder, as_saved, assert_near, assert_refused, assert_variables, solve};

/// min x² + xy + y² − 6x − 6y + 10 with x + y ≤ 2, whose answer is (1, 1).
pub const BOWL: &str = "\
NAME bowl
* a comment
ROWS
 N cost
 L cap
COLUMNS
 x cost -6 cap 1
 y cost -0.6D1 cap 1
RHS
 rhs cap 2 cost -10
BOUNDS
 UP bnd x 5
QUADOBJ
 x x 2
 x y 1
 y y 2
ENDATA
";

#[test]
fn a_quadratic_program_with_a_constant() {
    let result = solve("bowl.qps", BOWL);
    assert_variables(&result, &[1.0, 1.0]);
    assert_near(&result["variables"]["y"], 1.0);
    assert_near(&result["objective"], 1.0);
    assert_near(&result["duals"]["cap"], -3.0);
    assert!(
        result["iterations"].is_u64()
            && result["residual"].as_f64().unwrap() <= 1e-9
            && result["seconds"].as_f64().unwrap() > 0.0
    );
}

#[test]
fn qmatrix_holds_both_triangles() {
    assert_near(&solve("bowl.qps", BOWL.replace("QUADOBJ", "QMATRIX\n y x 1"))["objective"], 1.0);
}

#[test]
fn files_as_users_save_them() {
    for content in as_saved(BOWL).into_iter().chain([BOWL.to_lowercase().into_bytes()]) {
        assert_near(&solve("BOWL.QPS", content)["objective"], 1.0);
    }
}

#[test]
fn ranges_and_both_senses() {
    let text = |sense: &str| {
        format!(
            "NAME\n{sense}\nROWS\n N c\n L a\n G b\n E up\n E down\nCOLUMNS\n a c 1 a 1\n b c 1 b 1\n up c 1 up 1\n down c 1 down 1\n\
             RHS\n a 10 b 10\n up 10 down 10\nRANGES\n a 1 b -2\n up 3 down -4\nENDATA\n"
        )
    };
    assert_variables(&solve("r.mps", text("")), &[9.0, 10.0, 10.0, 6.0]);
    for sense in ["OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"] {
        let result = solve("r.mps", text(sense));
        assert_variables(&result, &[10.0, 12.0, 13.0, 10.0]);
        assert_near(&result["objective"], 45.0);
    }
}

#[test]
fn every_continuous_bound() {
    // Each variable is drawn toward −9.
    let names = ["none", "lo", "fx", "fr", "mi", "pl", "up"];
    let lines = |rest: fn(&str) -> String| names.map(|name| format!(" {name} {}\n", rest(name))).concat();
    let bounds = " LO b lo -2\n FX b fx 3\n FR b fr\n MI b mi\n PL b pl\n UP b up -12\n";
    let text = format!(
        "ROWS\n N c\nCOLUMNS\n{}BOUNDS\n{bounds}QUADOBJ\n{}ENDATA\n",
        lines(|_| "c 9".into()),
        lines(|name| format!("{name} 1"))
    );
    assert_variables(&solve("b.mps", text), &[0.0, -2.0, 3.0, -9.0, -9.0, 0.0, -12.0]);
}

#[test]
fn the_fixed_form_with_spaces_in_names_and_blank_sets() {
    let text = "\
NAME          TWO WORDS
ROWS
 N  ALL COST
 G  MY ROW
COLUMNS
    COL 1     ALL COST  1.0            MY ROW    1.0
    COL 2     ALL COST  2.0            MY ROW    1.0
RHS
              MY ROW    4.0
BOUNDS
 UP           COL 1     3.0
ENDATA
";
    let result = solve("fixed.mps", text);
    assert_variables(&result, &[3.0, 1.0]);
    assert_near(&result["variables"]["COL 2"], 1.0);
}

#[test]
fn integers_are_refused_by_name() {
    assert_refused(
        &solve("i.mps", BOWL.replace(" y cost", " m 'MARKER' 'INTORG'\n y cost")),
        &["`y`", "integer"],
    );
    assert_refused(&solve("i.mps", BOWL.replace("UP bnd x 5", "BV bnd x")), &["`x`", "integer"]);
}

#[test]
fn a_malformed_file_gets_its_line_number() {
    let faults = [
        ("-6 cap", "six cap", "line 7"),
        ("rhs cap", "rhs cup", "line 10"),
        ("x y 1", "x y nan", "line 15"),
        (" L cap", " Q cap", "line 5"),
        ("ENDATA\n", "", "line 16"),
    ];
    for (good, bad, place) in faults {
        assert_refused(&solve("bad.mps", BOWL.replace(good, bad)), &["bad.mps", place]);
    }
    assert_refused(&solve("empty.mps", ""), &["empty"]);
    assert_refused(&Folder::with("a", "").json(&["missing.mps"]), &["missing.mps", "cannot be read"]);
}

#[test]
fn failures_have_their_status() {
    let infeasible = solve("a.qps", BOWL.replace("rhs cap 2", "rhs cap -2"));
    assert_eq!((&infeasible["status"], &infeasible["culprits"][0]), (&"infeasible".into(), &"cap".into()));
    assert_eq!(solve("a.mps", "ROWS\n N c\nCOLUMNS\n x c -1\nENDATA")["status"], "unbounded");
    assert_eq!(
        solve("a.mps", "ROWS\n N c\nCOLUMNS\n x c 0\nBOUNDS\n FR b x\nQUADOBJ\n x x -1\nENDATA")["status"],
        "not_monotone"
    );
}

#[test]
fn flags() {
    let folder = Folder::with("bowl.qps", BOWL);
    assert_eq!(folder.json(&["bowl.qps", "--time-limit", "0"])["status"], "time_limit");
    assert_eq!(folder.json(&["bowl.qps", "--iteration-limit", "0"])["status"], "iteration_limit");
    assert_variables(&folder.json(&["bowl.qps", "--tolerance", "1e-12", "--threads", "2"]), &[1.0, 1.0]);
    for flag in ["--tolerance=-1", "--threads=0", "--time-limit=soon"] {
        assert_eq!(folder.run(&["bowl.qps", flag]).status.code(), Some(2));
    }
    let plain = folder.run(&["bowl.qps"]);
    assert!(plain.stdout.starts_with(b"Solved in") && plain.stderr.is_empty());
    assert!(folder.run(&["bowl.qps", "--log"]).stderr.starts_with(b"iter"));
}

#[test]
fn names_stay_text_in_the_report() {
    let folder = Folder::with("bowl.qps", BOWL.replace("cap", "<i>cap</i>"));
    assert!(folder.run(&["bowl.qps", "--report", "out.html"]).status.success());
    let page = folder.read("out.html").unwrap();
    assert!(page.contains("<svg") && page.contains("&#60;i&#62;cap") && !page.contains("<i>cap"));
    assert_eq!(folder.run(&["bowl.qps", "--report", "no/such/folder.html"]).status.code(), Some(2));
}

const PYOMO: &str = "* Source:     Pyomo MPS Writer\n";

fn warnings(result: &serde_json::Value) -> usize {
    result["warnings"].as_array().map_or(0, Vec::len)
}

#[test]
fn a_sense_before_the_name() {
    let body = "NAME p\nROWS\n N c\nCOLUMNS\n x c 3\nBOUNDS\n UP b x 2\nENDATA\n";
    for (head, objective) in
        [("*SENSE:Maximize\n", 6.0), ("OBJSENSE\n MAX\n", 6.0), ("*SENSE:Maximize\nOBJSENSE\n MIN\n", 0.0)]
    {
        assert_near(&solve("a.mps", format!("{head}{body}"))["objective"], objective);
    }
}

#[test]
fn a_dialect_is_followed_if_its_writer_is_known_and_otherwise_warned_of() {
    let both_triangles = BOWL.replace(" y y 2", " y x 1\n y y 2");
    let new_column = BOWL.replace("QUADOBJ", " LO bnd z 2\nQUADOBJ\n z z 1");
    for (text, objective) in [(both_triangles, 1.0), (new_column, 3.0)] {
        for (head, count) in [(PYOMO, 0), ("", 1)] {
            let result = solve("a.mps", format!("{head}{text}"));
            assert_near(&result["objective"], objective);
            assert_eq!(warnings(&result), count);
        }
    }
    assert_refused(&solve("a.mps", BOWL.replace("bnd x", "bnd z")), &["line 12", "`z`"]);
    assert_refused(&solve("a.mps", BOWL.replace(" y y 2", " y x 3")), &["twice"]);
    assert_eq!(warnings(&solve("a.mps", BOWL.replace("QUADOBJ", "QMATRIX"))), 1);
    for (bounds, count) in
        [("bnd x -1", 1), ("bnd x -1\n MI bnd x", 0), ("bnd x 7\n MI bnd x\n UP bnd x -1", 1)]
    {
        let result = solve("a.mps", BOWL.replace("bnd x 5", bounds));
        assert_variables(&result, &[-1.0, 3.0]);
        assert_eq!(warnings(&result), count);
    }
}

#[test]
fn a_quadratic_row() {
    // max x + y with x² + xy + y² ≤ 3.
    for section in ["QCMATRIX r\n x x 1\n x y 0.5\n y x 0.5\n y y 1", "QSECTION r\n x x 2\n x y 1\n y y 2"] {
        let result = solve(
            "a.mps",
            format!("ROWS\n N c\n L r\nCOLUMNS\n x c -1\n y c -1\nRHS\n b r 3\n{section}\nENDATA"),
        );
        assert_variables(&result, &[1.0, 1.0]);
        assert_near(&result["duals"]["r"], -1.0 / 3.0);
    }
}
