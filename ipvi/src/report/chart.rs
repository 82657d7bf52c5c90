//! μ and the residuals by iteration.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::{Iteration, Step};

const SIZE: (u32, u32) = (880, 400);
const LEGEND_WIDTH: u32 = 150;
/// Smaller values are drawn at this power of ten.
const FLOOR: f64 = -20.0;
const INK: RGBColor = RGBColor(31, 41, 51);

type Line = (&'static str, RGBColor, fn(&Iteration) -> f64);
const LINES: [Line; 3] = [
    ("μ", INK, |iteration| iteration.mu),
    ("stationarity", RGBColor(0, 114, 178), |iteration| iteration.dual_residual),
    ("feasibility", RGBColor(230, 159, 0), |iteration| iteration.primal_residual),
];

/// Each kind of step tints the band of the chart that it covers.
const STEPS: [(Step, RGBColor); 7] = [
    (Step::Fast, RGBColor(178, 226, 196)),
    (Step::Safe, RGBColor(222, 226, 232)),
    (Step::Corrected, RGBColor(208, 229, 248)),
    (Step::Relaxed, RGBColor(253, 236, 186)),
    (Step::Newton, RGBColor(200, 240, 238)),
    (Step::ActiveSet, RGBColor(226, 210, 244)),
    (Step::Diagnosis, RGBColor(250, 212, 208)),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn std::error::Error>>;

/// The chart as SVG; `None` without a history.
pub(super) fn convergence(history: &[Iteration]) -> Option<String> {
    history.first()?;
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        area.fill(&WHITE).ok()?;
        let (plot, legend) = area.split_horizontally(SIZE.0 - LEGEND_WIDTH);
        draw_plot(&plot, history).and_then(|()| draw_legend(&legend, history)).ok()?;
        area.present().ok()?;
    }
    Some(svg)
}

/// (iteration, log₁₀ of the value) wherever a line has a value.
fn points(history: &[Iteration], line: Line) -> impl Iterator<Item = (f64, f64)> + Clone {
    let has_value = move |iteration: &&Iteration| {
        iteration.step != Step::Diagnosis && line.2(iteration) > 0.0 && line.2(iteration).is_finite()
    };
    history
        .iter()
        .filter(has_value)
        .map(move |iteration| (iteration.number as f64, line.2(iteration).log10().max(FLOOR)))
}

fn draw_plot(area: &Area<'_>, history: &[Iteration]) -> Drawn {
    let powers = LINES.iter().flat_map(|&line| points(history, line)).map(|point| point.1);
    let (low, high) = powers.fold((-1.0f64, 0.0f64), |(low, high), power| (low.min(power), high.max(power)));
    let (low, high) = (low.floor() - 0.5, high.ceil() + 0.5);
    let last = history.iter().map(|iteration| iteration.number).max().unwrap_or(0).max(1);
    let mut chart = ChartBuilder::on(area)
        .margin(12)
        .x_label_area_size(42)
        .y_label_area_size(52)
        .build_cartesian_2d(0.0..last as f64, low..high)?;
    chart.draw_series(history.iter().filter_map(|iteration| {
        let (end, tint) = (iteration.number as f64, STEPS.iter().find(|kind| kind.0 == iteration.step)?.1);
        Some(Rectangle::new([(end - 1.0, low), (end, high)], tint.filled()))
    }))?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(WHITE.mix(0.8))
        .x_labels((last + 1).min(12))
        .y_labels(((high - low) as usize).min(10))
        .x_label_formatter(&|iteration| format!("{iteration:.0}"))
        .y_label_formatter(&|power| format!("1e{power:.0}"))
        .x_desc("iteration")
        .label_style(("sans-serif", 16))
        .draw()?;
    for line in LINES {
        chart.draw_series(LineSeries::new(points(history, line), line.1.stroke_width(2)))?;
        chart.draw_series(
            points(history, line)
                .map(|point| Circle::new(point, if last > 60 { 1 } else { 3 }, line.1.filled())),
        )?;
    }
    Ok(())
}

fn draw_legend(area: &Area<'_>, history: &[Iteration]) -> Drawn {
    let lines = LINES
        .iter()
        .filter(|&&line| points(history, line).next().is_some())
        .map(|line| (line.0.to_owned(), line.1, 1));
    let steps = STEPS
        .iter()
        .filter(|kind| history.iter().any(|iteration| iteration.step == kind.0))
        .map(|kind| (format!("{} step", kind.0), kind.1, 7));
    for (y, (label, colour, half_height)) in (24..).step_by(24).zip(lines.chain(steps)) {
        area.draw(&Rectangle::new([(4, y - half_height), (26, y + half_height + 1)], colour.filled()))?;
        area.draw(&Text::new(label, (34, y - 6), ("sans-serif", 16).into_font().color(&INK)))?;
    }
    Ok(())
}
