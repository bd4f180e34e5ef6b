//! `srfc rates`.

use srfc::analysis::Rates;

use crate::args;
use crate::failure::Failure;
use crate::plot::{self, Chart, Curve};
use crate::report::Report;

const NOTE: &str = "The MSR rate is a formula, with no codec behind it.";

pub fn run(args: &args::Rates, report: &mut Report) -> Result<(), Failure> {
    let &args::Rates { spied_nodes, spied_repairs, locality, .. } = args;
    let title = format!("Secure rates: ({spied_nodes}, {spied_repairs}) eavesdropper, locality {locality}");
    let mut text = format!("{title}\n\ninner rate     K        n       RFC       LRC       MSR\n");
    let (mut objects, mut curves) = (Vec::new(), Vec::new());
    for (colour, &rate) in args.inner_rate.iter().enumerate() {
        let (mut local, mut regenerating) = (Vec::new(), Vec::new());
        for &rank in &args.dimension {
            let Rates { total_shards: n, rfc, lrc, msr, .. } =
                Rates::new(rank, rate, locality, spied_nodes, spied_repairs)?;
            text += &format!("{rate:>10} {rank:>5} {n:>8.1}  {rfc:.6}  {lrc:.6}  {msr:.6}\n");
            // Written out here, since a JSON library would drop the trailing zeros.
            objects.push(format!(
                r#"    {{"inner_rate": {rate}, "dimension": {rank}, "shards": {n}, "rfc": {rfc:.12}, "lrc": {lrc:.12}, "msr": {msr:.12}}}"#
            ));
            local.push((rank as f64, rfc));
            regenerating.push((rank as f64, msr));
        }
        curves.push(Curve {
            name: format!("secure RFC and LRC, K/n = {rate}"),
            colour,
            dashed: false,
            points: local,
        });
        curves.push(Curve {
            name: format!("secure MSR (formula), K/n = {rate}"),
            colour,
            dashed: true,
            points: regenerating,
        });
    }
    let legend = plotters::chart::SeriesLabelPosition::LowerRight;
    plot::draw(
        &args.plot,
        &Chart { title, x_label: "dimension K of the inner code", y_label: "code rate k/n", legend, curves },
    )?;
    if report.json {
        text = format!(
            "{{\n  \"spied_nodes\": {spied_nodes},\n  \"spied_repairs\": {spied_repairs},\n  \"locality\": {locality},\n  \
             \"points\": [\n{}\n  ],\n  \"note\": \"{NOTE}\",\n  \"warnings\": []\n}}\n",
            objects.join(",\n")
        );
    } else {
        text += &format!("\n{NOTE}\n");
    }
    report.print(text.as_bytes())
}
