//! `.nl` files.

use crate::{Folder, as_saved, assert_near, assert_refused, assert_variables, solve};

/// A header for these numbers of variables, rows, objectives and defined variables.
pub fn header([variables, rows, objectives, defined]: [usize; 4]) -> String {
    format!(
        "g3 1 1 0\t# problem\n {variables} {rows} {objectives} 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n {defined} 0 0 0 0\n"
    )
}

/// A text file whose lines are separated by `|` in `body`.
pub fn text(counts: [usize; 4], body: &str) -> String {
    header(counts) + &body.replace('|', "\n") + "\n"
}

/// max 3x + 4y with v = x² + y², v ≤ 25 and −9 ≤ x − y ≤ 9, whose answer is (3, 4).
const DISC: &str = "V2 0 0|o0|o5|v0|n2.0|o2|v1|v1|C0|v2|C1|n0.0|O0 1|n0.0|x1|0 1.0|r|1 25.0|0 -9.0 9.0|b|3|2 0.0|k1|1|J1 2|0 1.0|1 -1.0|G0 2|0 3.0|1 4.0";

pub fn disc() -> String {
    text([2, 2, 1, 1], DISC)
}

/// [`disc`] in binary: a line's letter, or a bound's type, is a byte, and a number with a point is a double.
pub fn binary_disc() -> Vec<u8> {
    let (mut bytes, mut in_bounds) = (header([2, 2, 1, 1]).replacen('g', "b", 1).into_bytes(), false);
    for line in DISC.split('|') {
        let has_letter = line.starts_with(char::is_alphabetic);
        in_bounds = if has_letter { matches!(line, "r" | "b") } else { in_bounds };
        let (letter, numbers) = line.split_at(usize::from(has_letter || in_bounds));
        bytes.extend(letter.bytes());
        for word in numbers.split_whitespace() {
            bytes.extend(word.parse::<i32>().map_or_else(
                |_| word.parse::<f64>().unwrap().to_le_bytes().to_vec(),
                |whole| whole.to_le_bytes().to_vec(),
            ));
        }
    }
    bytes
}

/// As Pyomo writes x ≥ 0 ⟂ 2x + y − 1 with a helper h, and the equation x − y = −4 for a free y.
pub fn mixed() -> String {
    text(
        [3, 3, 0, 0],
        "C0|n0|C1|n0|C2|n0|r|4 -4|5 1 1|4 -1|b|2 0|3|3|J0 2|0 1|1 -1|J1 1|2 1|J2 3|0 -2|1 -1|2 1",
    )
}

#[test]
fn a_program_in_text_and_in_binary() {
    for content in [disc().into_bytes(), binary_disc()] {
        let result = solve("disc.nl", content);
        assert_variables(&result, &[3.0, 4.0]);
        assert_near(&result["objective"], 25.0);
        assert_near(&result["duals"]["_scon[1]"], 0.5);
    }
}

#[test]
fn files_as_users_save_them() {
    for content in as_saved(&disc().replace("25.0", "2.5D+1")) {
        assert_variables(&solve("DISC.NL", content), &[3.0, 4.0]);
    }
}

#[test]
fn names_come_from_the_row_and_col_files() {
    let result = Folder::with("disc.nl", disc())
        .and("disc.col", "east\r\nnorth[1,'a b']\r\n")
        .and("disc.row", "disc\nband\ngain\n")
        .json(&["disc.nl"]);
    assert_near(&result["variables"]["north[1,'a b']"], 4.0);
    assert_near(&result["duals"]["disc"], 0.5);
}

#[test]
fn helpers_are_undone_and_equations_paired() {
    assert_variables(&solve("mixed.nl", mixed()), &[0.0, 4.0, 3.0]);
}

#[test]
fn every_smooth_function() {
    type Function = fn(f64) -> f64;
    let functions: [(usize, Function); 16] = [
        (37, f64::tanh),
        (38, f64::tan),
        (39, f64::sqrt),
        (40, f64::sinh),
        (41, f64::sin),
        (42, f64::log10),
        (43, f64::ln),
        (44, f64::exp),
        (45, f64::cosh),
        (46, f64::cos),
        (47, f64::atanh),
        (49, f64::atan),
        (50, f64::asinh),
        (51, f64::asin),
        (52, f64::acosh),
        (53, f64::acos),
    ];
    for (code, function) in functions {
        let x = if code == 52 { 1.6 } else { 0.6 };
        let body = format!("C0|o{code}|v0|r|4 {}|b|0 {} {}", function(x), x - 0.3, x + 0.2);
        assert_variables(&solve("f.nl", text([1, 1, 0, 0], &body)), &[x]);
    }
}

#[test]
fn what_lies_outside_the_class_is_refused_by_name() {
    let named = |content: String| {
        Folder::with("m.nl", content)
            .and("m.col", "east\nnorth\n")
            .and("m.row", "disc\nband\ngain\n")
            .json(&["m.nl"])
    };
    assert_refused(&named(disc().replacen("\n 0 0 0 0 0\n", "\n 0 1 0 0 0\n", 1)), &["`north`", "integer"]);
    assert_refused(&named(disc().replace("0 -9.0 9.0", "5 1 2")), &["`band`", "`gain`", "complementarity"]);
    assert_refused(&named(disc().replace("1 25.0", "4 25.0")), &["`disc`", "nonlinear equality"]);
    assert_refused(&named(disc().replace("C1\nn0.0", "C1\no15\nv0")), &["`band`", "abs", "not smooth"]);
    assert_refused(&named(disc().replace("C1\nn0.0", "C1\no99\nv0")), &["`band`", "o99"]);
}

#[test]
fn a_sum_of_a_million_terms() {
    let body = format!("O0 0|o0|o5|v0|n2|o54|1000000|{}b|3", "o2|n-2e-6|v0|".repeat(1_000_000));
    assert_variables(&solve("long.nl", text([1, 0, 1, 0], &body)), &[1.0]);
}

#[test]
fn an_expression_nested_two_hundred_thousand_deep() {
    let body = format!("O0 0|o5|o1|{}v0|n2|n2|x1|0 1|b|0 0.5 3", "o43|o44|".repeat(100_000));
    assert_variables(&solve("deep.nl", text([1, 0, 1, 0], &body)), &[2.0]);
}

#[test]
fn an_equation_that_a_bound_stops_is_not_solved() {
    // weight · x³ = weight · 8 with x in [0, 1].
    for weight in [1e-8, 1.0, 1e8] {
        let body = format!("C0|o2|n{weight:e}|o5|v0|n3|r|4 {:e}|b|0 0 1", 8.0 * weight);
        let result = solve("cube.nl", text([1, 1, 0, 0], &body));
        assert_eq!(result["status"], "stalled", "{result}");
        assert!(result["message"].as_str().unwrap().contains("_scon[1]"), "{result}");
    }
    let near = Folder::with("near.nl", text([1, 1, 0, 0], "C0|o5|v0|n3|r|4 1.00000005|b|0 0 1"));
    assert_ne!(near.json(&["near.nl", "--tolerance", "1e-12"])["status"], "solved");
}

#[test]
fn a_complementarity_row_pairs_only_the_sides_that_it_names() {
    // 2x − 3 complements x in [0, 1], at the lower side alone or at both.
    let file = |sides: u8| text([1, 1, 0, 0], &format!("C0|n-3|r|5 {sides} 1|b|0 0 1|J0 1|0 2"));
    assert_eq!(solve("lower.nl", file(1))["status"], "stalled");
    assert_variables(&solve("both.nl", file(3)), &[1.0]);
}

#[test]
fn a_fixed_factor_leaves_an_equality_affine() {
    // min x² with xy = 1 and y = 2.
    let result = solve("fixed.nl", text([2, 1, 1, 0], "C0|o2|v0|v1|O0 0|o5|v0|n2|r|4 1|b|3|4 2"));
    assert_variables(&result, &[0.5, 2.0]);
    assert_near(&result["objective"], 0.25);
}

#[test]
fn a_nonlinear_equality_needs_the_flag() {
    // With x² + y² = 25 the best point is the same.
    let folder = Folder::with("ring.nl", disc().replace("1 25.0", "4 25.0"));
    assert_refused(&folder.json(&["ring.nl"]), &["nonconvex"]);
    assert_variables(&folder.json(&["ring.nl", "--nonconvex"]), &[3.0, 4.0]);
    assert_variables(&folder.json(&["ring.nl", "nonconvex=1"]), &[3.0, 4.0]);
}

#[test]
fn every_method_can_be_chosen() {
    let folder = Folder::with("mixed.nl", mixed());
    for method in ["adaptive", "semismooth", "ralph-wright"] {
        assert_variables(&folder.json(&["mixed.nl", "--method", method]), &[0.0, 4.0, 3.0]);
    }
}

#[test]
fn a_square_system_with_bounds_in_any_order_and_sign() {
    // xy = 6 and x − y = 1 with both in [0, 10], which no pairing makes monotone.
    let products = [("o2|v0|v1", 6), ("o16|o2|v0|v1", -6)];
    let differences = [("o1|v0|v1", 1), ("o1|v1|v0", -1)];
    for (product, difference) in products.into_iter().flat_map(|a| differences.map(|b| (a, b))) {
        for (a, b) in [(product, difference), (difference, product)] {
            let body = format!("C0|{}|C1|{}|r|4 {}|4 {}|b|0 0 10|0 0 10", a.0, b.0, a.1, b.1);
            assert_variables(&solve("square.nl", text([2, 2, 0, 0], &body)), &[3.0, 2.0]);
        }
    }
}

#[test]
fn a_limit_is_reported_as_that_where_the_map_is_not_monotone() {
    // 4 − xy ⟂ x ≥ 0 and x³ − y − 6 ⟂ y ≥ 0.
    let body = "C0|o1|n4|o2|v0|v1|C1|o1|o1|o5|v0|n3|v1|n6|x2|0 9|1 7|r|5 1 1|5 1 2|b|2 0|2 0";
    let folder = Folder::with("m.nl", text([2, 2, 0, 0], body));
    assert_eq!(folder.json(&["m.nl", "--iteration-limit", "2"])["status"], "iteration_limit");
    assert_variables(&folder.json(&["m.nl"]), &[2.0, 2.0]);
}

#[test]
fn kinks_are_rewritten() {
    // Each is added to (x − 3)² / 2.
    let terms = [
        ("o2|n4|o15|o1|v0|n1", 1.0),
        ("o12|3|n-9|o2|n0.5|v0|o1|o2|n5|v0|n9", 2.0),
        ("o16|o11|2|n1|o1|n2.5|v0", 2.0),
        ("o64|3|n-1|n0|n0.5|n2|n4|v0", 2.0),
        ("o6|o2|n2|v0|n3", 1.5),
        ("o2|n5|o39|o0|o5|o1|v0|n1|n2|o2|n4|o2|o1|v0|n1|o1|v0|n1", 1.0),
        ("o43|o0|n1|o44|o2|n1000|o1|v0|n-1000", -997.0),
    ];
    for (term, expected) in terms {
        let body = format!("O0 0|o0|o2|n0.5|o5|o1|v0|n3|n2|{term}|b|3");
        assert_variables(&solve("kink.nl", text([1, 0, 1, 0], &body)), &[expected]);
    }
    // min t with √(x² + y²) ≤ t, at the apex.
    let apex = "C0|o5|o0|o5|v0|n2|o5|v1|n2|n0.5|O0 0|v2|r|1 0|b|3|3|3|J0 1|2 -1";
    assert_variables(&solve("apex.nl", text([3, 1, 1, 0], apex)), &[0.0; 3]);
}

#[test]
fn a_kink_that_cannot_be_rewritten_is_refused_with_its_row() {
    for term in ["o16|o15|v0", "o39|o15|v0", "o64|2|n1|n0|n-1|v0"] {
        let body = format!("O0 0|{term}|b|0 -1 2");
        assert_refused(&solve("kink.nl", text([1, 0, 1, 0], &body)), &["`_sobj[1]`", "cannot be rewritten"]);
    }
}

#[test]
fn the_logistic_function_and_the_signed_power() {
    assert_variables(&solve("f.nl", text([1, 1, 0, 0], "C0|o79|v0|r|4 0.25|b|3")), &[-(3f64.ln())]);
    assert_variables(&solve("f.nl", text([1, 1, 0, 0], "C0|o80|v0|n2|x1|0 -1|r|4 -9|b|3")), &[-3.0]);
}
