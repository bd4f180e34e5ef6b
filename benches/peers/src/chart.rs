//! The headline chart.

use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::race::Op;
use crate::stripe::Size;

/// One cell of the main table, in GB/s.
pub struct Bars {
    pub profile: &'static str,
    pub size: Size,
    pub op: Op,
    pub srfc: f64,
    pub ramp: f64,
    pub copy: f64,
    pub ratio: f64,
}

const SERIES: [(&str, RGBColor); 3] = [
    ("srfc", RGBColor(0, 114, 178)),
    ("ramp scheme on ISA-L", RGBColor(230, 159, 0)),
    ("copy loop (no arithmetic)", RGBColor(200, 200, 200)),
];

pub fn draw(path: &Path, cells: &[Bars], cpu: &str) -> Result<(), Box<dyn std::error::Error>> {
    let root = SVGBackend::new(path, (960, 560)).into_drawing_area();
    root.fill(&WHITE)?;
    let (head, body) = root.split_vertically(62);
    head.draw_text(
        &format!("GB/s on one core, {cpu}; higher is better"),
        &("sans-serif", 20).into_text_style(&head),
        (16, 10),
    )?;
    for ((name, colour), x) in SERIES.into_iter().zip([16, 90, 280]) {
        head.draw(&Rectangle::new([(x, 38), (x + 14, 52)], colour.filled()))?;
        head.draw_text(name, &("sans-serif", 16).into_text_style(&head), (x + 20, 39))?;
    }
    let panels = [Size::Cached, Size::Mebibytes(128)]
        .into_iter()
        .flat_map(|size| [Op::Encode, Op::Decode, Op::Repair].map(|op| (size, op)));
    for (area, (size, op)) in body.split_evenly((2, 3)).iter().zip(panels) {
        let cells: Vec<&Bars> = cells.iter().filter(|cell| cell.size == size && cell.op == op).collect();
        let top = 1.2 * cells.iter().map(|cell| cell.srfc.max(cell.copy)).fold(0.0, f64::max);
        let mut chart = ChartBuilder::on(area)
            .caption(format!("{op}, {size}"), ("sans-serif", 17))
            .margin(10)
            .x_label_area_size(24)
            .y_label_area_size(32)
            .build_cartesian_2d(-0.5..cells.len() as f64 - 0.5, 0.0..top)?;
        let profile = |x: &f64| cells.get(x.round() as usize).map_or("", |cell| cell.profile).to_string();
        chart
            .configure_mesh()
            .disable_x_mesh()
            .max_light_lines(0)
            .label_style(("sans-serif", 15))
            .x_labels(cells.len())
            .x_label_formatter(&profile)
            .y_labels(6)
            .y_label_formatter(&|y| format!("{y:.0}"))
            .draw()?;
        for (x, cell) in cells.iter().enumerate().map(|(x, cell)| (x as f64, cell)) {
            let bars = [cell.srfc, cell.ramp, cell.copy].into_iter().zip(SERIES).zip([-0.39, -0.13, 0.13]);
            chart.draw_series(bars.map(|((speed, (_, colour)), left)| {
                Rectangle::new([(x + left, 0.0), (x + left + 0.25, speed)], colour.filled())
            }))?;
            let style = ("sans-serif", 15).into_text_style(area).pos(Pos::new(HPos::Center, VPos::Bottom));
            chart.draw_series([Text::new(
                format!("{:.1}×", cell.ratio),
                (x - 0.24, cell.srfc + top / 100.0),
                style,
            )])?;
        }
    }
    Ok(root.present()?)
}
