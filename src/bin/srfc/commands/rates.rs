//! `srfc rates`.

use clap::Args;
use srfc::analysis;

use crate::failure::Failure;
use crate::plot::{self, Chart, Curve, Line, Plot};
use crate::report::Report;
use crate::report::objects::{self, Point};

#[derive(Args)]
pub struct Rates {
    /// The shards that an eavesdropper may read
    #[arg(long, value_name = "N", default_value_t = 2)]
    spied_nodes: usize,
    /// The repairs that an eavesdropper may watch
    #[arg(long, value_name = "N", default_value_t = 2)]
    spied_repairs: usize,
    /// How many shards a repair reads in the RFC and the LRC
    #[arg(long, value_name = "N", default_value_t = 3)]
    locality: usize,
    /// The rates K/n that the codes would have with no secrecy
    #[arg(long, value_name = "RATE", value_delimiter = ',', default_value = "0.5,0.8")]
    inner_rate: Vec<f64>,
    /// The numbers K of shards that decode
    #[arg(long, value_name = "K", value_delimiter = ',', default_value = "10,20,30,40,50,60,70,80,90,100")]
    dimension: Vec<usize>,
    #[command(flatten)]
    plot: Plot,
}

const NOTE: &str = "MSR is the paper's formula. MSR built is the rate of srfc's code, also where that is too large to build.";

pub fn run(args: &Rates, report: &mut Report) -> Result<(), Failure> {
    let &Rates { spied_nodes, spied_repairs, locality, .. } = args;
    let title = format!("Secure rates: ({spied_nodes}, {spied_repairs}) eavesdropper, locality {locality}");
    let mut text = format!("{title}\n\ninner rate     K        n       RFC       LRC       MSR  MSR built\n");
    let (mut points, mut curves) = (Vec::new(), Vec::new());
    for (colour, &rate) in args.inner_rate.iter().enumerate() {
        let [mut local, mut formula, mut built] = [const { Vec::new() }; 3];
        for &rank in &args.dimension {
            let analysis::Rates { total_shards: n, rfc, lrc, msr, msr_built, .. } =
                analysis::Rates::new(rank, rate, locality, spied_nodes, spied_repairs)?;
            text +=
                &format!("{rate:>10} {rank:>5} {n:>8.1}  {rfc:.6}  {lrc:.6}  {msr:.6}   {msr_built:.6}\n");
            points.push(Point { inner_rate: rate, dimension: rank, shards: n, rfc, lrc, msr, msr_built });
            local.push((rank as f64, rfc));
            formula.push((rank as f64, msr));
            built.push((rank as f64, msr_built));
        }
        for (family, line, points) in [
            ("secure RFC and LRC", Line::Solid, local),
            ("secure MSR (formula)", Line::Dashed, formula),
            ("secure MSR (built)", Line::Dotted, built),
        ] {
            curves.push(Curve { name: format!("{family}, K/n = {rate}"), colour, line, points });
        }
    }
    let legend = plotters::chart::SeriesLabelPosition::LowerRight;
    plot::draw(
        &args.plot,
        &Chart { title, x_label: "dimension K of the inner code", y_label: "code rate k/n", legend, curves },
    )?;
    if report.json {
        text = objects::Rates { spied_nodes, spied_repairs, locality, points, note: NOTE }.to_json();
    } else {
        text += &format!("\n{NOTE}\n");
    }
    report.print(text.as_bytes())
}
