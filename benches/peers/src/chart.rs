//! The headline chart: speed against the size of the message.

use std::path::Path;

use plotters::prelude::*;

use crate::report::size_name;
use crate::sizes::SIZES;

/// One profile and operation.
pub struct Panel {
    pub title: String,
    /// The GB/s at each of `SIZES`.
    pub speeds: Vec<(Series, Vec<f64>)>,
}

/// A place in `SERIES`.
#[derive(Clone, Copy)]
pub enum Series {
    Srfc,
    Ramp,
    Encrypting,
}

const SERIES: [(&str, RGBColor); 3] = [
    ("srfc", RGBColor(0, 114, 178)),
    ("ramp scheme on ISA-L, at its best", RGBColor(230, 159, 0)),
    ("encrypt, then Reed–Solomon on ISA-L", RGBColor(130, 130, 130)),
];

pub fn draw(path: &Path, panels: &[Panel], cpu: &str) -> Result<(), Box<dyn std::error::Error>> {
    let rows = panels.len().div_ceil(2);
    let root = SVGBackend::new(path, (960, 62 + 250 * rows as u32)).into_drawing_area();
    root.fill(&WHITE)?;
    let (head, body) = root.split_vertically(62);
    let heading = format!("GB/s against message size, on one core of an {cpu}");
    head.draw_text(&heading, &("sans-serif", 20).into_text_style(&head), (16, 10))?;
    for ((name, colour), x) in SERIES.into_iter().zip([16, 90, 350]) {
        head.draw(&Rectangle::new([(x, 38), (x + 14, 52)], colour.filled()))?;
        head.draw_text(name, &("sans-serif", 16).into_text_style(&head), (x + 20, 39))?;
    }
    // A step to the right doubles the size.
    let steps = SIZES.map(|size| size.ilog2() as i32);
    for (area, panel) in body.split_evenly((rows, 2)).iter().zip(panels) {
        let top = 1.1 * panel.speeds.iter().flat_map(|series| &series.1).copied().fold(0.0, f64::max);
        let mut chart = ChartBuilder::on(area)
            .caption(&panel.title, ("sans-serif", 17))
            .margin(10)
            .margin_right(30)
            .x_label_area_size(24)
            .y_label_area_size(32)
            .build_cartesian_2d(
                (steps[0]..steps[9]).with_key_points(vec![12, 15, 18, 21, 24, 27]),
                0.0..top,
            )?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style(("sans-serif", 15))
            .x_label_formatter(&|&step| size_name(1 << step))
            .y_labels(6)
            .y_label_formatter(&|y| format!("{y:.0}"))
            .draw()?;
        for (series, speeds) in panel.speeds.iter().rev() {
            let colour = SERIES[*series as usize].1;
            let points: Vec<_> = steps.into_iter().zip(speeds.iter().copied()).collect();
            chart.draw_series(points.iter().map(|&point| Circle::new(point, 3, colour.filled())))?;
            chart.draw_series([PathElement::new(points, colour.stroke_width(2))])?;
        }
    }
    Ok(root.present()?)
}
