//! `srfc plan`.

use clap::Args;
use srfc::Field;
use srfc::analysis::{Candidate, PlaceRequest, Request, choose, choose_for_places};

use crate::failure::{Failure, Status};
use crate::flags::{flags, one_of, shard_count};
use crate::place_code;
use crate::report::Report;
use crate::report::objects::{self, Cost, PlannedCode};
use crate::text::count;

const HEADING: &str = "overhead  repair reads  flags\n";
/// Local repairs that read more than this are left out of the choices for places.
const WIDEST_SHOWN: usize = 8;

#[derive(Args)]
pub struct Plan {
    /// Find codes with this many shards
    #[arg(long, value_name = "N", value_parser = shard_count(), required_unless_present = "places", requires = "survive")]
    shards: Option<usize>,
    /// Find codes for this many places
    #[arg(long, value_name = "M", conflicts_with_all = ["shards", "spied_nodes", "spied_repairs"])]
    places: Option<usize>,
    /// How many of those shards or places may be lost [default with --places: 1]
    #[arg(long, value_name = "N")]
    survive: Option<usize>,
    /// With --places: how many of them together must learn nothing [default: 1]
    #[arg(long, value_name = "S", conflicts_with = "shards")]
    spied: Option<usize>,
    /// With --shards: how many an eavesdropper may read
    #[arg(long, value_name = "N", default_value_t = 1)]
    spied_nodes: usize,
    /// With --shards: how many repairs they may also watch
    #[arg(long, value_name = "N", default_value_t = 1)]
    spied_repairs: usize,
    /// Find codes that store less, by encrypting with AES-256
    #[arg(long)]
    compact: bool,
    /// The arithmetic to use; binary is slower, but repairs by XOR alone
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Field::ALL, Field::name), hide_short_help = true)]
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
    let survive = args.survive.unwrap_or(1);
    match args.shards {
        Some(shards) => {
            for_shards(Request::new(shards, survive, args.spied_nodes, args.spied_repairs), args, report)
        }
        None => for_places(
            PlaceRequest::new(args.places.unwrap_or(0), survive, args.spied.unwrap_or(1)),
            args,
            report,
        ),
    }
}

/// A line of the table, and the same as JSON.
fn row(code: &Candidate, flags: &str) -> (String, PlannedCode) {
    let consent = [
        (code.params.allow_fragile, " --allow-fragile"),
        (code.params.allow_no_secrecy, " --allow-no-secrecy"),
    ];
    let flags =
        consent.iter().filter(|(needed, _)| *needed).fold(flags.to_owned(), |flags, (_, flag)| flags + flag);
    (
        format!("{:>7.3}×  {:>12}  {flags}\n", code.overhead, code.repair_reads),
        PlannedCode {
            cost: Cost { overhead: code.overhead, repair_reads: code.repair_reads },
            flags,
            params: code.params,
        },
    )
}

fn for_places(mut request: PlaceRequest, args: &Plan, report: &mut Report) -> Result<Status, Failure> {
    request.field = args.field;
    request.compact = args.compact;
    let Some(least) = choose_for_places(&request)? else {
        let object =
            objects::Plan { codes: Vec::new(), relax: place_code::relaxations(&request), complete: None };
        let failure = Failure::new(Status::Usage, place_code::unmet(&request));
        return report.conclude("", object, Some(failure)).map(|()| Status::Usage);
    };
    let mut asked = format!("--survive {} --spied {}", request.survive, request.spied);
    if request.field != Field::default() {
        asked += &format!(" --field {}", request.field);
    }
    if request.compact {
        asked += " --compact";
    }
    // Each wider repair is shown only if it stores less than the narrower ones.
    let mut rows = Vec::new();
    let mut to_beat = f64::INFINITY;
    for locality in 1..least.repair_reads.min(WIDEST_SHOWN + 1) {
        let mut local = request;
        local.locality = Some(locality);
        if let Some(code) = choose_for_places(&local)?.filter(|code| code.overhead < to_beat) {
            to_beat = code.overhead;
            rows.push(row(&code, &format!("{asked} --locality {locality}")));
        }
    }
    rows.push(row(&least, &asked));
    let (lines, codes): (String, Vec<PlannedCode>) = rows.into_iter().rev().unzip();
    let text = format!("{}:\n\n{HEADING}{lines}", place_code::in_words(&request));
    report.finish(text, objects::Plan { codes, relax: Vec::new(), complete: None })?;
    Ok(Status::Success)
}

fn for_shards(mut request: Request, args: &Plan, report: &mut Report) -> Result<Status, Failure> {
    request.field = args.field;
    request.compact = args.compact;
    let choice = choose(&request)?;
    if !choice.complete {
        report.warn("some candidates were too large to prove, so better codes may exist");
    }
    let wanted = format!(
        "{} that survive any {}",
        count(request.total_shards, "shard"),
        count(request.survive, "loss")
    );
    let relax: Vec<String> = choice.relaxed.iter().map(|relaxed| change(&request, relaxed)).collect();
    let mut text = match (&choice.codes[..], &relax[..]) {
        ([], []) => {
            format!(
                "no code was found with {wanted}; raise --shards, and lower --survive or the eavesdropper"
            )
        }
        ([], _) => format!(
            "no code was found with {wanted} against this eavesdropper; try one of these instead:\n  {}",
            relax.join("\n  ")
        ),
        _ => format!("{wanted}:\n\n{HEADING}"),
    };
    let mut codes = Vec::new();
    for code in &choice.codes {
        let (line, object) = row(code, &flags(&code.params));
        text += &line;
        codes.push(object);
    }
    report.finish(text, objects::Plan { codes, relax, complete: Some(choice.complete) })?;
    Ok(if choice.codes.is_empty() { Status::Usage } else { Status::Success })
}
