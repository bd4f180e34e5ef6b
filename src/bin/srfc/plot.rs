//! Line charts, as SVG.

use std::io;
use std::path::PathBuf;

use clap::Args;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use crate::failure::Failure;

#[derive(Args)]
pub struct Plot {
    /// Draw the result in this SVG file
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Replace the SVG file if it exists
    #[arg(long)]
    force: bool,
}

/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
];

#[derive(Clone, Copy)]
pub enum Line {
    Solid,
    Dashed,
    Dotted,
}

pub struct Curve {
    pub name: String,
    pub colour: usize,
    pub line: Line,
    pub points: Vec<(f64, f64)>,
}

pub struct Chart {
    pub title: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    pub legend: SeriesLabelPosition,
    pub curves: Vec<Curve>,
}

/// Writes the chart, if one was asked for.
pub fn draw(plot: &Plot, chart: &Chart) -> Result<(), Failure> {
    let Some(path) = &plot.plot else { return Ok(()) };
    let mut svg = String::new();
    render(chart, &mut svg)
        .map_err(|cause| Failure::io("draw", path, io::Error::other(cause.to_string())))?;
    Ok(srfc::store::write_file(path, svg.as_bytes(), plot.force)?)
}

fn render(chart: &Chart, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
    let points = || chart.curves.iter().flat_map(|curve| &curve.points);
    let left = points().map(|point| point.0).fold(f64::MAX, f64::min);
    let right = points().map(|point| point.0).fold(left + 1.0, f64::max);
    let top = 1.05 * points().map(|point| point.1).fold(0.1, f64::max);

    let root = SVGBackend::with_string(svg, (760, 460)).into_drawing_area();
    root.fill(&WHITE)?;
    let mut axes = ChartBuilder::on(&root)
        .caption(&chart.title, ("sans-serif", 21))
        .margin(18)
        .x_label_area_size(46)
        .y_label_area_size(56)
        .build_cartesian_2d(left..right, 0.0..top)?;
    axes.configure_mesh()
        .max_light_lines(0)
        .label_style(("sans-serif", 16))
        .x_labels(13.min((right - left) as usize + 1))
        .x_label_formatter(&|x| format!("{x:.0}"))
        .x_desc(chart.x_label)
        .y_desc(chart.y_label)
        .draw()?;
    for Curve { name, colour, line, points } in &chart.curves {
        let style = COLOURS[colour % COLOURS.len()].stroke_width(2);
        let path = points.iter().copied();
        let (series, dash, gap, mark) = match line {
            Line::Solid => (axes.draw_series(LineSeries::new(path, style))?, 20, 0, Some(style.filled())),
            Line::Dashed => (
                axes.draw_series(DashedLineSeries::new(path, 7, 5, style))?,
                7,
                6,
                Some(style.stroke_width(1)),
            ),
            Line::Dotted => (axes.draw_series(DashedLineSeries::new(path, 2, 3, style))?, 2, 3, None),
        };
        series.label(name).legend(move |at| {
            EmptyElement::at(at) + DashedPathElement::new([(0, 0), (20, 0)], dash, gap, style)
        });
        if let Some(mark) = mark {
            axes.draw_series(points.iter().map(|&point| Circle::new(point, 3, mark)))?;
        }
    }
    let mut legend = axes.configure_series_labels();
    legend
        .position(chart.legend.clone())
        .label_font(("sans-serif", 16))
        .background_style(WHITE)
        .border_style(BLACK.mix(0.3))
        .draw()?;
    Ok(root.present()?)
}
