//! The HTML report.

use ipvi::Options;
use ipvi_workspace::cases::{Empty, Hs43, Obstacle};

fn recorded() -> Options {
    Options::default().record(true)
}

#[test]
fn a_solution_has_its_chart_and_tables() {
    let page = Hs43::<f64>::default().solve_with(&recorded()).unwrap().report("<b>Title</b>");
    for part in ["<svg", "third", "active", "&#60;b&#62;Title"] {
        assert!(page.contains(part), "no {part}");
    }
    for part in ["<b>Title", "<script", "<link", "src="] {
        assert!(!page.contains(part), "has {part}");
    }
}

#[test]
fn a_failure_has_its_cause() {
    let error = Empty::<f64>::default().solve_with(&recorded()).unwrap_err();
    let page = error.report("Empty");
    assert!(page.contains("cannot all hold") && page.contains(&error.worst_rows()[0].name));
}

#[test]
fn a_large_model_is_summarized() {
    let page = Obstacle::<f64>::new(100).solve().unwrap().report("Obstacle");
    assert!(page.contains("10000") || page.contains("10,000"));
    assert!(page.len() < 100_000);
}
