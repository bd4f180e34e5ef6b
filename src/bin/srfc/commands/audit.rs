//! `srfc audit`.

mod vector;

use clap::Args;
use serde_json::{Value, json};
use srfc::analysis::{self, Survival, Tolerance, Watched};
use srfc::{Code, Params};

use super::any_code::AnyCode;
use crate::failure::Failure;
use crate::flags::{flags, params_json};
use crate::plot::{self, Chart, Curve, Line, Plot};
use crate::report::Report;
use crate::text::{count, list};

#[derive(Args)]
pub struct Audit {
    /// Say what these shards reveal
    #[arg(long, value_name = "SHARD", value_delimiter = ',')]
    seen: Vec<usize>,
    /// ...with the repairs of these. Naming a shard again means its next group; 5@14 names a group by its parity
    #[arg(long, value_name = "SHARD[@PARITY]", value_delimiter = ',', value_parser = watched)]
    watched: Vec<(usize, Option<usize>)>,
    #[command(flatten)]
    plot: Plot,
    #[command(flatten)]
    code: AnyCode,
}

impl Audit {
    fn is_of_a_view(&self) -> bool {
        !self.seen.is_empty() || !self.watched.is_empty()
    }

    fn wants_figures(&self) -> bool {
        !self.is_of_a_view() || self.plot.plot.is_some()
    }
}

fn watched(text: &str) -> Result<(usize, Option<usize>), String> {
    let number = |text: &str| text.parse().map_err(|_| "expected SHARD or SHARD@PARITY".to_string());
    match text.split_once('@') {
        Some((shard, parity)) => Ok((number(shard)?, Some(number(parity)?))),
        None => Ok((number(text)?, None)),
    }
}

pub fn run(args: &Audit, report: &mut Report) -> Result<(), Failure> {
    match args.code {
        AnyCode::Scalar(params) => scalar(params, args, report),
        AnyCode::Vector(profile) => vector::run(profile, args, report),
    }
}

fn scalar(params: Params, args: &Audit, report: &mut Report) -> Result<(), Failure> {
    // An audit is how one finds out that a code is fragile or plain, so it needs no consent.
    let code = Code::new(params.allowing_fragile().allowing_no_secrecy())?;
    let mut text = format!("{}\n", flags(code.params()));
    let mut object = json!({"params": params_json(code.params())});
    if args.is_of_a_view() {
        view(&code, args, &mut text, &mut object)?;
    }
    if args.wants_figures() {
        let audit = code.audit();
        figures(&code, &audit, &mut text, &mut object);
        let (shards, rank) = (params.total_shards, audit.decode_rank);
        let title = format!(
            "Surviving lost shards: {} of {shards}, locality {}, {} global parities",
            params.message_shards, params.locality, params.global_parities
        );
        let name =
            format!("srfc, {} field: a repair reads {}", params.field, audit.repair_reads.unwrap_or(rank));
        plot::draw(&args.plot, &chart(title, name, &audit.survival, shards, rank))?;
    }
    report.finish(text, object)
}

fn view(code: &Code, args: &Audit, text: &mut String, object: &mut Value) -> Result<(), Failure> {
    let mut watched = Vec::new();
    for (at, &(shard, parity)) in args.watched.iter().enumerate() {
        let earlier = args.watched[..at].iter().filter(|&&other| other == (shard, None)).count();
        let groups = code.local_groups(shard)?;
        let parity = parity.or(groups.get(earlier).or(groups.last()).map(|group| group.parity));
        watched.push(parity.map_or(Watched::new(shard), |parity| Watched::through(shard, parity)));
    }
    let exposure = code.view_exposure(&args.seen, &watched)?;
    let (k, u) = (code.params().message_shards, code.pad_shards());
    let whose = if code.params().compact { " of the key" } else { "" };
    let verdict = match exposure.leaked {
        0 => format!(
            "nothing (exact); any {} would still reveal nothing",
            count(u - exposure.rank, "more shard")
        ),
        leaked => format!("{leaked} of the message's {k} shards' worth (exact)"),
    };
    *text += &format!(
        "the view holds shards {}: rank {}, against {u} pads{whose}\nit leaks {verdict}\n",
        list(&exposure.shards),
        exposure.rank
    );
    object["view"] =
        json!({"shards": exposure.shards, "rank": exposure.rank, "leaked": exposure.leaked, "kind": "exact"});
    Ok(())
}

/// A figure in words, and in JSON.
type Figure = (String, Value);

fn exact(value: impl Into<Value>, words: String) -> Figure {
    (format!("{words} (exact)"), json!({"value": value.into(), "kind": "exact"}))
}

fn bounded(tolerance: &Tolerance, witness: &str) -> Figure {
    let (least, most, set) = (tolerance.at_least, tolerance.at_most(), list(&tolerance.witness));
    let (kind, words) = match tolerance.exact() {
        Some(_) => {
            ("exact", format!("any {} (exact); a smallest {witness} set: {set}", count(least, "loss")))
        }
        None => {
            ("bound", format!("any {} (bound; at most {most}); a {witness} set: {set}", count(least, "loss")))
        }
    };
    (
        words,
        json!({"value": least, "kind": kind, "at_most": most, format!("{witness}_set"): tolerance.witness}),
    )
}

fn figures(code: &Code, audit: &analysis::Audit, text: &mut String, object: &mut Value) {
    let enough = code.params().total_shards - audit.survives.at_least;
    let kind = if audit.survives.exact().is_some() { "exact" } else { "bound" };
    let reads = audit.repair_reads.map_or("a single loss can be fatal".into(), |reads| count(reads, "shard"));
    let proviso = if code.params().compact { ", for as long as AES-256 holds" } else { "" };
    let rows = [
        ("overhead", "overhead", exact(audit.overhead, format!("{:.3}×", audit.overhead))),
        ("a repair reads", "repair_reads", exact(audit.repair_reads, reads)),
        ("survives", "survives", bounded(&audit.survives, "fatal")),
        ("repairs locally", "repairs_locally", bounded(&audit.repairs_locally, "stuck")),
        (
            "reveal nothing",
            "reveal_nothing",
            exact(audit.reveal_nothing, format!("any {}{proviso}", count(audit.reveal_nothing, "shard"))),
        ),
        ("can decode", "can_decode", exact(audit.decode_rank, count(audit.decode_rank, "independent shard"))),
        (
            "always decode",
            "always_decode",
            (format!("any {} ({kind})", count(enough, "shard")), json!({"value": enough, "kind": kind})),
        ),
    ];
    tabulate(rows, &audit.survival, audit.survives.at_least, text, object);
}

/// Adds each (label, JSON key, figure), and then the chances from `safe` losses on.
fn tabulate(
    rows: impl IntoIterator<Item = (&'static str, &'static str, Figure)>,
    survival: &[Survival],
    safe: usize,
    text: &mut String,
    object: &mut Value,
) {
    for (label, key, (words, value)) in rows {
        *text += &format!("{label:<16} {words}\n");
        object[key] = value;
    }
    *text += "\nlosses  chance of surviving\n";
    let kind = |entry: &Survival| if entry.samples == 0 { "exact" } else { "sampled" };
    for entry @ Survival { losses, chance, samples, low, high, .. } in &survival[safe..] {
        let interval = if *samples == 0 {
            String::new()
        } else {
            format!(", 95% interval {low:.6} to {high:.6}, {samples} sets")
        };
        *text += &format!("{losses:>6}  {chance:.6} ({}{interval})\n", kind(entry));
    }
    let entry = |e: &Survival| json!({"losses": e.losses, "chance": e.chance, "kind": kind(e), "low": e.low, "high": e.high, "samples": e.samples});
    object["survival"] = survival.iter().map(entry).collect();
}

/// The chances of the code called `name`, beside those of an MDS code of which any `rank` shards decode.
fn chart(title: String, name: String, survival: &[Survival], shards: usize, rank: usize) -> Chart {
    let curve = |name, colour, line, chance: &dyn Fn(&Survival) -> f64| Curve {
        name,
        colour,
        line,
        points: survival.iter().map(|entry| (entry.losses as f64, chance(entry))).collect(),
    };
    let mds = format!("MDS code, any {rank} of {shards}: a repair reads {rank}");
    Chart {
        title,
        x_label: "shards lost",
        y_label: "chance that the data survives",
        legend: plotters::chart::SeriesLabelPosition::LowerLeft,
        curves: vec![
            curve(name, 0, Line::Solid, &|entry| entry.chance),
            curve(mds, 1, Line::Dashed, &|entry| f64::from(entry.losses + rank <= shards)),
        ],
    }
}
