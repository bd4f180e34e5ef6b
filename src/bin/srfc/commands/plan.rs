//! `srfc plan`.

use clap::Args;
use serde_json::json;
use srfc::Field;
use srfc::analysis::{Request, choose};

use crate::failure::{Failure, Status};
use crate::flags::{flags, one_of, params_json, shard_count};
use crate::report::Report;
use crate::text::count;

#[derive(Args)]
pub struct Plan {
    /// The number of shards
    #[arg(long, value_name = "N", value_parser = shard_count())]
    shards: usize,
    /// The losses that it must always survive
    #[arg(long, value_name = "N")]
    survive: usize,
    /// The shards that an eavesdropper may read
    #[arg(long, value_name = "N", default_value_t = 1)]
    spied_nodes: usize,
    /// The local repairs that an eavesdropper may watch
    #[arg(long, value_name = "N", default_value_t = 1)]
    spied_repairs: usize,
    /// The field of the symbols
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Field::ALL, Field::name))]
    field: Field,
}

/// The flag that differs between two requests, with its new value.
fn change(from: &Request, to: &Request) -> String {
    let values = |r: &Request| {
        [
            ("shards", r.total_shards),
            ("survive", r.survive),
            ("spied-nodes", r.spied_nodes),
            ("spied-repairs", r.spied_repairs),
        ]
    };
    let changed = values(to).into_iter().filter(|value| !values(from).contains(value));
    changed.map(|(flag, value)| format!("--{flag} {value}")).collect()
}

pub fn run(args: &Plan, report: &mut Report) -> Result<Status, Failure> {
    let mut request = Request::new(args.shards, args.survive, args.spied_nodes, args.spied_repairs);
    request.field = args.field;
    let choice = choose(&request)?;
    if !choice.complete {
        report.warn("some candidates were too large to prove, so better codes may exist");
    }
    let wanted = format!("{} that survive any {}", count(args.shards, "shard"), count(args.survive, "loss"));
    let relax: Vec<String> = choice.relaxed.iter().map(|relaxed| change(&request, relaxed)).collect();
    let mut text = match (&choice.codes[..], &relax[..]) {
        ([], []) => {
            format!(
                "no code was found with {wanted}; raise --shards, and lower --survive or the eavesdropper"
            )
        }
        ([], _) => format!(
            "no code was found with {wanted} against this eavesdropper; relax it to one of:\n  {}",
            relax.join("\n  ")
        ),
        _ => format!("{wanted}:\n\noverhead  repair reads  flags\n"),
    };
    let mut codes = Vec::new();
    for code in &choice.codes {
        let flags =
            flags(&code.params) + if code.params.allow_no_secrecy { " --allow-no-secrecy" } else { "" };
        text += &format!("{:>7.3}×  {:>12}  {flags}\n", code.overhead, code.repair_reads);
        codes.push(json!({"overhead": code.overhead, "repair_reads": code.repair_reads, "flags": flags, "params": params_json(&code.params)}));
    }
    report.finish(text, json!({"codes": codes, "relax": relax, "complete": choice.complete}))?;
    Ok(if choice.codes.is_empty() { Status::Usage } else { Status::Success })
}
