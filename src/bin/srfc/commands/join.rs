//! `srfc join`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use srfc::container::Verdict;

use super::verify::{bytes_json, loss};
use crate::failure::{Failure, Status};
use crate::flags::{Sources, size};
use crate::gather::Gathered;
use crate::places::Output;
use crate::report::Report;
use crate::survey::warn_of_strays;
use crate::text::{bytes, list, name};

#[derive(Args)]
pub struct Join {
    #[command(flatten)]
    sources: Sources,
    /// The file to write, or - for standard output
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// Only these bytes, reading only the frames that hold them
    #[arg(long, value_name = "START:LEN", value_parser = range)]
    range: Option<(u64, u64)>,
    /// Read only as many shards as it takes: as safe, but damage in the others goes unreported
    #[arg(long)]
    quick: bool,
    /// If some of the data is lost, write the rest with zeros in the holes, list them, and exit with 3
    #[arg(long, conflicts_with = "range")]
    salvage: bool,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

fn range(text: &str) -> Result<(u64, u64), String> {
    let (start, len) = text.split_once(':').ok_or("expected START:LEN, such as 1M:4096")?;
    Ok((size(start)?, size(len)?))
}

struct Counted {
    output: Output,
    len: u64,
}

impl Write for Counted {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.output.write(bytes).inspect(|&written| self.len += written as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

fn refuse_to_overwrite_a_shard(gathered: &Gathered, args: &Join) -> Result<(), Failure> {
    let Some(out) = Output::real_path(&args.out) else { return Ok(()) };
    let files = gathered.set.shards().iter().map(|shard| &shard.get_ref().origin.stored);
    let mut same_name = files.filter(|file| out.file_name() == Some(&file.name));
    if same_name.any(|file| gathered.places[file.place].identity().join(&file.name) == out) {
        let problem = format!("{} is one of the shards; choose another --out", name(&args.out));
        return Err(Failure::new(Status::Usage, problem));
    }
    Ok(())
}

/// Warns of what is wrong with the shards that were read. Returns the indices that are missing.
fn warn_of_shards(gathered: &Gathered, report: &mut Report) -> Vec<usize> {
    let missing = gathered.missing(gathered.set.expected_shards());
    let mut indices: Vec<usize> = gathered.set.shards().iter().map(|shard| shard.header().index).collect();
    indices.sort_unstable();
    let repeated: Vec<usize> =
        indices.chunk_by(|a, b| a == b).filter_map(|run| run.get(1).copied()).collect();
    let is_certain = gathered.unread(missing.len()).is_none();
    let not_found =
        if is_certain { "missing shards" } else { "shards that may be in what could not be read" };
    for (shards, what) in [(&missing, not_found), (&repeated, "shards found more than once")] {
        if !shards.is_empty() {
            report.warn(format_args!("{what}: {}", list(shards)));
        }
    }
    gathered.warn_of_damage(report);
    missing
}

pub fn run(args: &Join, report: &mut Report) -> Result<(), Failure> {
    report.diverted = Output::is_stdout(&args.out);
    // A descriptor is taken before srfc opens any of its own, and a pipe is opened even if the join fails.
    let early = Output::is_stream(&args.out).then(|| Output::create(&args.out, args.force)).transpose()?;
    let mut gathered = Gathered::from(&args.sources, "joining", report)?;
    warn_of_strays(&gathered.strays, report);
    refuse_to_overwrite_a_shard(&gathered, args)?;
    let output = early.map_or_else(|| Output::create(&args.out, args.force), Ok)?;
    output.caution().into_iter().for_each(|caution| report.warn(caution));
    if args.quick {
        let each = gathered.bar.length().unwrap_or(0) / gathered.set.shards().len() as u64;
        gathered.bar.set_length(each.saturating_mul(gathered.set.code().decode_rank() as u64));
        gathered.set = gathered.set.reading_only_what_is_needed();
    }

    if let Some((start, len)) = args.range {
        crate::survey::expect_reads_until(&gathered.set, start.saturating_add(len));
    }

    let mut out = Counted { output, len: 0 };
    let outcome = match args.range {
        Some((start, len)) => gathered.set.join_range(start, len, &mut out).map(|_| None),
        None if args.salvage => gathered.set.salvage(&mut out).map(Some),
        None => gathered.set.join(&mut out).map(|_| None),
    };
    let missing = warn_of_shards(&gathered, report);
    let salvaged = outcome.map_err(|error| gathered.explain(error))?;
    let Counted { output, len } = out;
    let mut failure = None;
    let mut holes = Vec::new();
    if let Some(Verdict { loss: Some(cause), lost_frames, lost_bytes, .. }) = salvaged {
        let mut lost = loss(&gathered, cause, &lost_frames);
        if lost_bytes[0].start == 0 && lost_bytes[0].end >= len {
            lost.message += "; there is nothing to salvage";
            return Err(lost);
        }
        lost.message +=
            &format!("\nthe rest was written; these are zeros or left out: {}", bytes(&lost_bytes));
        (failure, holes) = (Some(lost), lost_bytes);
    }
    output.commit()?;
    if let Some((_, asked)) = args.range.filter(|&(_, asked)| asked > len) {
        report.warn(format_args!("the data ends after {len} of the {asked} bytes asked for"));
    }

    let shards = gathered.set.shards();
    let damaged =
        shards.iter().filter(|shard| shard.findings().is_faulty()).map(|shard| shard.header().index);
    let suspect =
        shards.iter().filter(|shard| !shard.findings().suspect.is_empty()).map(|shard| shard.header().index);
    let verb = if failure.is_some() { "salvaged" } else { "joined" };
    let text =
        if report.diverted { String::new() } else { format!("{verb} {len} bytes into {}", name(&args.out)) };
    let object = json!({
        "split": gathered.set.header().split.to_string(),
        "bytes": len,
        "file": name(&args.out),
        "missing": missing,
        "damaged": damaged.collect::<Vec<_>>(),
        "suspect": suspect.collect::<Vec<_>>(),
        "lost_bytes": bytes_json(&holes),
        "bytes_read": shards.iter().map(|shard| shard.bytes_read()).sum::<u64>(),
    });
    report.conclude(text, object, failure)
}
