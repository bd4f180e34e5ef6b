//! `srfc verify` and `srfc info`.

use std::ops::Range;

use indicatif::ProgressBar;
use serde_json::{Value, json};
use srfc::container::{Header, Shard, Verdict};

use crate::args::{Info, Verify};
use crate::failure::{Failure, Status};
use crate::gather::{Found, Gathered, Source, describe, frames, warn_of_strays};
use crate::place::has_name_of;
use crate::report::{Report, count, flags, name, params_json};

/// One line of the report.
struct Entry {
    index: Option<usize>,
    status: &'static str,
    file: Option<String>,
    detail: String,
    damaged: Vec<Value>,
    altered: Vec<Value>,
}

/// Frame ranges, with the bytes of the shard file that they take.
fn places(header: &Header, ranges: &[Range<u64>]) -> Vec<Value> {
    let place = |frames: &Range<u64>| json!({"first_frame": frames.start, "last_frame": frames.end - 1, "offset": header.frame_offset(frames.start)});
    ranges.iter().map(place).collect()
}

impl Entry {
    fn bare(index: Option<usize>, status: &'static str, file: Option<String>, detail: String) -> Self {
        Self { index, status, file, detail, damaged: Vec::new(), altered: Vec::new() }
    }

    fn of(shard: &Shard<Source>) -> Self {
        let (header, findings) = (shard.header(), shard.findings());
        let status = if findings.is_clean() { "good" } else { "damaged" };
        Self {
            damaged: places(header, &findings.damaged),
            altered: places(header, &findings.altered),
            ..Self::bare(Some(header.index), status, Some(name(&shard.get_ref().path)), describe(findings))
        }
    }

    fn line(&self) -> String {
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
        json!({"index": self.index, "status": self.status, "file": self.file, "detail": self.detail, "damaged": self.damaged, "altered": self.altered})
    }
}

fn entries(gathered: &Gathered, expected: usize) -> Vec<Entry> {
    let mut entries: Vec<Entry> = gathered.set.shards().iter().map(Entry::of).collect();
    let mut missing = gathered.missing(expected);
    for stray in &gathered.strays {
        // A file that is no shard any more, under the name of one that is missing, is most likely that one.
        let index =
            missing.extract_if(.., |&mut index| !stray.is_shard && has_name_of(&stray.path, index)).next();
        let status = if index.is_some() { "damaged" } else { "foreign" };
        entries.push(Entry::bare(index, status, Some(name(&stray.path)), stray.reason.clone()));
    }
    entries.extend(missing.into_iter().map(|index| Entry::bare(Some(index), "missing", None, String::new())));
    entries.sort_by_key(|entry| entry.index.unwrap_or(usize::MAX));
    entries
}

/// Why the data is lost, if it is.
pub fn loss(verdict: &Verdict) -> Option<String> {
    verdict
        .loss
        .as_ref()
        .map(|cause| format!("{} cannot be recovered; {cause}", frames(&verdict.lost_frames)))
}

pub fn verify(args: &Verify, report: &mut Report) -> Result<Status, Failure> {
    let mut gathered = Gathered::from(&args.sources, "verifying", report)?;
    let verdict = gathered.set.verify()?;
    let (header, expected) = (gathered.set.header(), gathered.expected(args.shards));
    let entries = entries(&gathered, expected);
    let tally = |status| entries.iter().filter(|entry| entry.status == status).count();
    let (status, word) = match verdict.loss {
        Some(_) => (Status::Lost, "lost"),
        None if tally("damaged") + tally("missing") > 0 => (Status::Repairable, "repairable"),
        None => (Status::Success, "healthy"),
    };
    let outlook = match &verdict.margin {
        Some(margin) if margin.start() != margin.end() => {
            format!("it can take at least {}", count(*margin.start(), "more loss"))
        }
        Some(margin) if *margin.start() == 0 => "one more loss can be fatal".into(),
        Some(margin) => format!("it can take any {}", count(*margin.start(), "more loss")),
        None => loss(&verdict).unwrap_or_default(),
    };
    let counts = ["good", "damaged", "missing", "foreign"]
        .map(|status| format!("{} {status}", tally(status)))
        .join(", ");
    report.finish(
        format_args!("{}split {}: {counts}\n{word}: {outlook}", entries.iter().map(Entry::line).collect::<String>(), header.split),
        json!({
            "status": word,
            "split": header.split.to_string(),
            "epoch": header.epoch,
            "params": params_json(&header.params),
            "bytes": verdict.len,
            "expected_shards": expected,
            "more_losses": verdict.margin.as_ref().map(|margin| json!({"at_least": margin.start(), "at_most": margin.end()})),
            "lost": places(header, &verdict.lost_frames),
            "loss": loss(&verdict),
            "shards": entries.iter().map(Entry::json).collect::<Vec<_>>(),
        }),
    )?;
    Ok(status)
}

pub fn info(args: &Info, report: &mut Report) -> Result<Status, Failure> {
    let found = Found::at(&args.paths, &ProgressBar::hidden());
    warn_of_strays(&found.strays, report);
    if found.shards.is_empty() {
        return Err(Failure::new(
            if found.folders.is_empty() { Status::Io } else { Status::Lost },
            "no shards were found",
        ));
    }
    let (mut text, mut objects) = (String::new(), Vec::new());
    for shard in &found.shards {
        let (header, file, damaged) =
            (shard.header(), name(&shard.get_ref().path), shard.findings().header_damaged);
        let Header { version, params, split, epoch, index, .. } = header;
        text += &format!(
            "{file}\n  shard {index} of split {split}, epoch {epoch}\n  format version {version}, frames of {} bytes\n  {}\n{}",
            header.frame_len(),
            flags(params),
            if damaged { "  one copy of the header is damaged\n" } else { "" },
        );
        objects.push(json!({
            "file": file,
            "index": index,
            "split": split.to_string(),
            "epoch": epoch,
            "version": version,
            "frame_bytes": header.frame_len(),
            "params": params_json(params),
            "header_damaged": damaged,
        }));
    }
    report.finish(text, json!({"shards": objects}))?;
    Ok(if found.shards.iter().any(|shard| shard.findings().header_damaged) {
        Status::Repairable
    } else {
        Status::Success
    })
}
