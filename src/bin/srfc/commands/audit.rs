//! `srfc audit`.

mod vector;

use clap::Args;
use srfc::analysis::{self, Survival, Tolerance, Watched};
use srfc::{Code, Params};

use super::any_code::AnyCode;
use crate::failure::Failure;
use crate::flags::flags;
use crate::plot::{self, Chart, Curve, Line, Plot};
use crate::report::Report;
use crate::report::objects::{
    self, Chance, Durability, Figure, Figures, RepairsLocally, Survives, Tolerated, View,
};
use crate::text::{count, list};

#[derive(Args)]
pub struct Audit {
    /// Say what someone learns who has read these shards
    #[arg(long, value_name = "SHARD", value_delimiter = ',')]
    seen: Vec<usize>,
    /// Say what someone learns who has watched the repairs of these shards
    ///
    /// It adds to --seen. A shard can be in several local groups, whose members repair one another. Name it
    /// twice to count a repair through each of its first two, or write 5@15 for the group of shard 15.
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
    let mut object = objects::Audit { params: *code.params(), view: None, figures: None };
    if args.is_of_a_view() {
        object.view = Some(view(&code, args, &mut text)?);
    }
    if args.wants_figures() {
        let audit = code.audit();
        object.figures = Some(figures(&code, &audit, &mut text));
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

fn view(code: &Code, args: &Audit, text: &mut String) -> Result<View, Failure> {
    let mut watched = Vec::new();
    for (at, &(shard, parity)) in args.watched.iter().enumerate() {
        let earlier = args.watched[..at].iter().filter(|&&other| other == (shard, None)).count();
        let groups = code.local_groups(shard)?;
        let parity = parity.or(groups.get(earlier).or(groups.last()).map(|group| group.parity));
        watched.push(parity.map_or(Watched::new(shard), |parity| Watched::through(shard, parity)));
    }
    let exposure = code.view_exposure(&args.seen, &watched)?;
    let (k, u) = (code.params().message_shards, code.pad_shards());
    let verdict = match exposure.leaked {
        0 => format!(
            "nothing (exact); any {} would still reveal nothing",
            count(u - exposure.rank, "more shard")
        ),
        leaked => format!("{leaked} of the message's {k} shards' worth (exact)"),
    };
    *text += &format!(
        "they see shards {}, which have rank {}; the secrecy threshold is {u}\nthey learn {verdict}\n",
        list(&exposure.shards),
        exposure.rank
    );
    Ok(View { shards: exposure.shards, rank: exposure.rank, leaked: exposure.leaked, kind: "exact" })
}

fn row(text: &mut String, label: &str, words: &str) {
    *text += &format!("{label:<16} {words}\n");
}

/// Adds the figure's line to `text`.
fn exact<T>(text: &mut String, label: &str, value: T, words: &str) -> Figure<T> {
    row(text, label, &format!("{words} (exact)"));
    Figure { value, kind: "exact" }
}

/// The same for a number of losses. `witness` is the word for a set of one more that is too many.
fn tolerated(text: &mut String, label: &str, tolerance: &Tolerance, witness: &str) -> Tolerated {
    let (value, at_most, set) = (tolerance.at_least, tolerance.at_most(), list(&tolerance.witness));
    let losses = count(value, "loss");
    let (kind, words) = match tolerance.exact() {
        Some(_) => ("exact", format!("any {losses} (exact); a smallest {witness} set: {set}")),
        None => ("bound", format!("any {losses} (bound; at most {at_most}); a {witness} set: {set}")),
    };
    row(text, label, &words);
    Tolerated { value, kind, at_most }
}

/// Adds the lines for the losses that are survived, and that are repaired locally.
fn durability(
    text: &mut String,
    survives: &Tolerance,
    locally: &Tolerance,
    survival: &[Survival],
) -> Durability {
    let chance = |&Survival { losses, chance, samples, low, high, .. }: &Survival| Chance {
        losses,
        chance,
        kind: if samples == 0 { "exact" } else { "sampled" },
        low,
        high,
        samples,
    };
    Durability {
        survives: Survives {
            losses: tolerated(text, "survives", survives, "fatal"),
            fatal_set: survives.witness.clone(),
        },
        repairs_locally: RepairsLocally {
            losses: tolerated(text, "repairs locally", locally, "stuck"),
            stuck_set: locally.witness.clone(),
        },
        survival: survival.iter().map(chance).collect(),
    }
}

/// The table of chances, from the last number of losses that is safe.
fn chances(Durability { survives, survival, .. }: &Durability) -> String {
    let line = |Chance { losses, chance, kind, low, high, samples }: &Chance| match samples {
        0 => format!("{losses:>6}  {chance:.6} ({kind})\n"),
        _ => {
            format!("{losses:>6}  {chance:.6} ({kind}, 95% interval {low:.6} to {high:.6}, {samples} sets)\n")
        }
    };
    let lines: String = survival[survives.losses.value..].iter().map(line).collect();
    format!("\nlosses  chance of surviving\n{lines}")
}

fn figures(code: &Code, audit: &analysis::Audit, text: &mut String) -> Figures {
    let overhead = exact(text, "overhead", audit.overhead, &format!("{:.3}×", audit.overhead));
    let reads = audit.repair_reads.map_or("a single loss can be fatal".into(), |reads| count(reads, "shard"));
    let repair_reads = exact(text, "a repair reads", audit.repair_reads, &reads);
    let durability = durability(text, &audit.survives, &audit.repairs_locally, &audit.survival);
    let proviso = if code.params().compact { ", for as long as AES-256 holds" } else { "" };
    let hidden = format!("any {}{proviso}", count(audit.reveal_nothing, "shard"));
    let reveal_nothing = exact(text, "reveal nothing", audit.reveal_nothing, &hidden);
    let can_decode =
        exact(text, "can decode", audit.decode_rank, &count(audit.decode_rank, "independent shard"));
    let (enough, kind) =
        (code.params().total_shards - audit.survives.at_least, durability.survives.losses.kind);
    row(text, "always decode", &format!("any {} ({kind})", count(enough, "shard")));
    *text += &chances(&durability);
    let always_decode = Figure { value: enough, kind };
    Figures { overhead, repair_reads, reveal_nothing, can_decode, always_decode, durability }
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
