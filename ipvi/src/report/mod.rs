//! A self-contained HTML page about one solve.

mod chart;
mod tables;

use std::fmt::Write;

use crate::outcome::Readable;
use crate::{Error, Outputs, Point, Solution};

impl<M: Outputs> Solution<M> {
    /// A self-contained HTML page about this solve. It charts the iterations if
    /// [`Options::record`](crate::Options::record) was set.
    #[must_use]
    pub fn report(&self, title: &str) -> String {
        self.point().report(title)
    }
}

impl Point {
    /// The page of [`Solution::report`] or, for the best point of a failure, that of [`Error::report`]
    /// without the cause.
    #[must_use]
    pub fn report(&self, title: &str) -> String {
        page(title, Some(self), None)
    }
}

impl Error {
    /// A self-contained HTML page with the cause, the worst rows and the best point.
    #[must_use]
    pub fn report(&self, title: &str) -> String {
        page(title, self.best(), Some(self))
    }
}

/// Text from a user, made safe to stand in HTML.
fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => drop(write!(safe, "&#{};", u32::from(character))),
            _ if character.is_control() => safe.push(char::REPLACEMENT_CHARACTER),
            _ => safe.push(character),
        }
    }
    safe
}

fn page(title: &str, point: Option<&Point>, error: Option<&Error>) -> String {
    let solved = error.is_none() && point.is_some_and(|point| point.0.solved);
    let (title, verdict) = (escaped(title), if solved { "Solved" } else { "Not solved" });
    let mut body = format!(
        "<h1>{title} <span class=\"{}\">{verdict}</span></h1>\n",
        if solved { "good" } else { "bad" }
    );
    if let Some(error) = error {
        let _ = writeln!(body, "<p class=\"cause\">{}</p>", escaped(error.message()));
    }
    body.extend(point.map(summary));
    body.extend(error.map(tables::worst_rows));
    if let Some(point) = point {
        body.push_str("<h2>Convergence</h2>\n");
        body.push_str(&chart::convergence(point.history()).unwrap_or_else(|| {
            "<p>No iterations were recorded. <code>Options::record</code> keeps them.</p>\n".to_owned()
        }));
        if !solved {
            body.push_str("<p class=\"cause\">The values below belong to the best point reached, which is not a solution.</p>\n");
        }
        body.push_str(&tables::variables(point));
        body.push_str(&tables::constraints(point));
        body.push_str(&tables::listings(point));
    }
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}: {verdict}</title>\n<style>\n{}</style>\n</head>\n<body>\n{body}</body>\n</html>\n",
        include_str!("style.css")
    )
}

fn summary(point: &Point) -> String {
    let facts = [
        ("Objective", point.objective().map(|objective| Readable(objective).to_string())),
        ("Residual", Some(format!("{:.1e}", point.residual()))),
        ("Iterations", Some(point.iterations().to_string())),
        ("Variables", Some(point.variables().len().to_string())),
        ("Constraints", Some(point.constraints().len().to_string())),
        ("Time", point.timings().map(|timings| format!("{:.1?}", timings.total))),
    ];
    let facts: String = facts
        .iter()
        .filter_map(|(name, value)| Some(format!("<div><dt>{name}</dt><dd>{}</dd></div>", value.as_ref()?)))
        .collect();
    format!("<dl>{facts}</dl>\n")
}
