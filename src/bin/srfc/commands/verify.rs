//! `srfc verify`.

use std::ops::Range;

use clap::Args;
use serde_json::{Value, json};
use srfc::container::{Error, Header, PlaceMargin, Shard, Verdict};

use crate::catalog::Catalog;
use crate::failure::{Failure, Status};
use crate::flags::{Expected, Sources, params_json};
use crate::gather::Gathered;
use crate::names;
use crate::replace::SetFiles;
use crate::report::Report;
use crate::survey::Source;
use crate::text::{bytes, count, describe, frames, name, some_of};

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    expected: Expected,
    /// Print only problems, and nothing for a healthy set
    #[arg(long, short)]
    quiet: bool,
    /// Check every set in these places, and exit with the worst status
    #[arg(long, conflicts_with_all = ["name", "split", "shards"])]
    all: bool,
}

/// One line of the report.
struct Line {
    index: Option<usize>,
    status: &'static str,
    file: Option<String>,
    detail: String,
    damaged: Vec<Value>,
    altered: Vec<Value>,
}

/// Frame ranges, with where they start in a shard file.
fn frames_json(header: &Header, ranges: &[Range<u64>]) -> Vec<Value> {
    let object = |frames: &Range<u64>| json!({"first_frame": frames.start, "last_frame": frames.end - 1, "offset": header.frame_offset(frames.start)});
    ranges.iter().map(object).collect()
}

/// Ranges of the data. The length is null if it is not known where the data ends.
pub(super) fn bytes_json(ranges: &[Range<u64>]) -> Vec<Value> {
    let object = |bytes: &Range<u64>| json!({"start": bytes.start, "len": (bytes.end != u64::MAX).then_some(bytes.end - bytes.start)});
    ranges.iter().map(object).collect()
}

impl Line {
    fn bare(index: Option<usize>, status: &'static str, file: Option<String>, detail: String) -> Self {
        Self { index, status, file, detail, damaged: Vec::new(), altered: Vec::new() }
    }

    /// `known` is the number of shards that the set can be shown to have.
    fn of(shard: &Shard<Source>, known: usize) -> Self {
        let (header, findings, source) = (shard.header(), shard.findings(), shard.get_ref());
        let status = match findings.is_faulty() {
            _ if source.obstacle.is_some() => "unreadable",
            true if header.index >= known => "foreign",
            true => "damaged",
            false if findings.is_clean() => "good",
            false => "unchecked",
        };
        Self {
            damaged: frames_json(header, &findings.damaged),
            altered: frames_json(header, &findings.altered),
            ..Self::bare(Some(header.index), status, Some(name(&source.origin.path)), describe(findings))
        }
    }

    fn text(&self) -> String {
        let index = self.index.map_or("-".into(), |index| index.to_string());
        let line = format!(
            "{index:>5}  {:<8} {}  {}",
            self.status,
            self.file.as_deref().unwrap_or_default(),
            self.detail
        );
        format!("{}\n", line.trim_end())
    }

    fn json(&self) -> Value {
        json!({
            "index": self.index,
            "status": self.status,
            "file": self.file,
            "detail": self.detail,
            "damaged": self.damaged,
            "altered": self.altered,
        })
    }
}

fn lines(gathered: &Gathered, expected: usize) -> Vec<Line> {
    let known = expected.max(gathered.set.expected_shards());
    let mut lines: Vec<Line> = gathered.set.shards().iter().map(|shard| Line::of(shard, known)).collect();
    let mut missing = gathered.missing(expected);
    for stray in &gathered.strays {
        // A file with no header to go by, under the name of a shard that is missing, is most likely that one.
        let file_name = stray.file().map(|(_, entry)| &entry.name);
        let named = file_name.filter(|it| names::label(it) == gathered.label).and_then(|it| names::index(it));
        let index = missing.extract_if(.., |&mut index| Some(index) == named).next();
        let status = match index {
            _ if stray.is_unread() => "unreadable",
            Some(_) => "damaged",
            None => "foreign",
        };
        lines.push(Line::bare(index, status, Some(name(&stray.path)), stray.reason.clone()));
    }
    // What could not be looked at may be any of the others.
    let maybe_unread = gathered.unread(usize::MAX).is_some()
        || lines.iter().filter(|line| line.status == "unreadable" && line.index.is_none()).count()
            >= missing.len();
    let status = if maybe_unread { "unchecked" } else { "missing" };
    let detail = if maybe_unread { "not found, but it may be in what could not be read" } else { "" };
    lines.extend(missing.into_iter().map(|index| Line::bare(Some(index), status, None, detail.into())));
    lines.sort_by_key(|line| line.index.unwrap_or(usize::MAX));
    lines
}

/// The failure for a set in which these frames are lost.
pub(super) fn loss(gathered: &Gathered, cause: Error, lost: &[Range<u64>]) -> Failure {
    let mut failure = gathered.explain(cause);
    if failure.status != Status::Refused {
        failure.message = format!("{} cannot be recovered; {}", frames(lost), failure.message);
    }
    failure
}

fn margin_in_words(verdict: &Verdict) -> String {
    match verdict.margin.as_ref().map(|margin| (*margin.start(), *margin.end())) {
        None | Some((0, 0)) => "one more loss can be fatal".into(),
        Some((least, most)) if least == most => format!("it can take any {}", count(least, "more loss")),
        Some((least, _)) => format!("it can take at least {}", count(least, "more loss")),
    }
}

/// The same in places, as text and as JSON.
fn in_places(gathered: &Gathered) -> (String, Value) {
    let PlaceMargin { places, can_lose, secret_from, exact, revealing, .. } = gathered.set.place_margin();
    let revealing: Vec<String> = revealing.iter().map(|&place| name(gathered.places[place].path())).collect();
    let losses = match (can_lose, exact) {
        (0, true) => "losing one more can be fatal".into(),
        (0, false) => "losing one more may be fatal".into(),
        (_, true) => format!("any {can_lose} more may be lost"),
        (_, false) => format!("at least {can_lose} more may be lost"),
    };
    let secrecy = match secret_from {
        0 => format!("something of the data can be learnt from {}", some_of(&revealing)),
        1 => "none can learn anything alone".into(),
        _ => format!("no {secret_from} together can learn anything"),
    };
    (
        format!("in {}: {losses}, and {secrecy}", count(places, "place")),
        json!({"count": places, "can_lose": can_lose, "secret_from": secret_from, "exact": exact, "can_learn": revealing}),
    )
}

pub fn run(args: &Verify, report: &mut Report) -> Result<Status, Failure> {
    if args.all {
        let catalog = Catalog::of_sets(&args.sources, report)?;
        let work = |gathered: &mut Gathered, report: &mut Report| verify(gathered, args, report);
        return catalog.each_set(args.sources.threads.count(), args.quiet, report, work);
    }
    verify(&mut Gathered::from(&args.sources, "verifying", report)?, args, report)
}

fn verify(gathered: &mut Gathered, args: &Verify, report: &mut Report) -> Result<Status, Failure> {
    let mut verdict = gathered.set.verify()?;
    let header = gathered.set.header();
    let expected = args.expected.shards.unwrap_or_else(|| gathered.set.expected_shards());
    let lines = lines(gathered, expected);
    let tally = |status| lines.iter().filter(|line| line.status == status).count();
    let loss = verdict.loss.take().map(|cause| loss(gathered, cause, &verdict.lost_frames));
    let suspect = gathered.set.shards().iter().any(|shard| !shard.findings().suspect.is_empty());
    let is_good =
        |index: &usize| lines.iter().any(|line| line.index == Some(*index) && line.status == "good");
    let margin = margin_in_words(&verdict);
    let (status, word, outlook) = match &loss {
        Some(Failure { status: Status::Refused, message }) => (Status::Refused, "contested", message.clone()),
        Some(Failure { status: Status::Io, message }) => (Status::Io, "unknown", message.clone()),
        Some(loss) => {
            (Status::Lost, "lost", format!("{}\nlost data: {}", loss.message, bytes(&verdict.lost_bytes)))
        }
        None if suspect => (
            Status::Repairable,
            "suspect",
            "the data is whole, but some shards were altered; split it anew".into(),
        ),
        None if tally("damaged") + tally("missing") > 0 => (Status::Repairable, "repairable", margin),
        None if SetFiles::of(&gathered.set).pending().next().is_some() => {
            (Status::Repairable, "repairable", format!("a replacement did not finish; {margin}"))
        }
        None if (0..expected).all(|index| is_good(&index)) => (Status::Success, "healthy", margin),
        None => {
            let unread = gathered.unread(1).unwrap_or_default();
            (
                Status::Io,
                "unknown",
                format!("the data is whole and {margin}, but srfc could not look at {unread}"),
            )
        }
    };

    let (places_text, places_object) = loss.is_none().then(|| in_places(gathered)).unzip();
    let is_problem = |line: &&Line| !matches!(line.status, "good" | "foreign") && status != Status::Success;
    let mut text: String =
        lines.iter().filter(|line| !(args.quiet || args.all) || is_problem(line)).map(Line::text).collect();
    if !args.quiet || status != Status::Success {
        let unusual = ["unchecked", "unreadable"].into_iter().filter(|&status| tally(status) > 0);
        let counts = ["good", "damaged", "missing", "foreign"].into_iter().chain(unusual);
        let counts: Vec<String> = counts.map(|status| format!("{} {status}", tally(status))).collect();
        if !args.all {
            text += &format!("split {}: {}\n", header.split, counts.join(", "));
        }
        text += &format!("{word}: {outlook}");
        text.extend(places_text.map(|places| format!("{}{places}", if args.all { "; " } else { "\n" })));
    }
    let margin = verdict.margin.as_ref();
    let object = json!({
        "status": word,
        "name": gathered.label.as_ref().map(ToString::to_string),
        "split": header.split.to_string(),
        "epoch": header.epoch,
        "params": params_json(&header.params),
        "bytes": verdict.len,
        "expected_shards": expected,
        "more_losses": margin.map(|margin| json!({"at_least": margin.start(), "at_most": margin.end()})),
        "places": places_object,
        "lost": frames_json(header, &verdict.lost_frames),
        "lost_bytes": bytes_json(&verdict.lost_bytes),
        "loss": loss.map(|loss| loss.message),
        "shards": lines.iter().map(Line::json).collect::<Vec<_>>(),
    });
    report.finish(text, object)?;
    Ok(status)
}
