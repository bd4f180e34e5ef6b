//! `srfc join`.

use std::path::PathBuf;

use clap::Args;
use srfc::store::{is_standard_output, options, report};

use crate::failure::Failure;
use crate::flags::{Sources, size};
use crate::report::Report;
use crate::text::name;

#[derive(Args)]
pub struct Join {
    #[command(flatten)]
    sources: Sources,
    /// The file to write, or - for standard output
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// Get only these bytes, such as 1M:4096
    ///
    /// It reads only the parts of the shards that hold them.
    #[arg(long, value_name = "START:LEN", value_parser = range)]
    range: Option<(u64, u64)>,
    /// Read only as many shards as it takes
    ///
    /// The data is checked just as well, but damage in the other shards goes unreported.
    #[arg(long)]
    quick: bool,
    /// If part of the data is lost, write the rest
    ///
    /// The lost bytes are written as zeros and listed, and the exit status is 3.
    #[arg(long, conflicts_with = "range")]
    salvage: bool,
    /// Leave runs of zeros as holes in the file
    ///
    /// This saves room for a disk image. Anyone who can see the holes learns where the zeros are.
    #[arg(long)]
    sparse: bool,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

fn range(text: &str) -> Result<(u64, u64), String> {
    let (start, len) = text.split_once(':').ok_or("expected START:LEN, such as 1M:4096")?;
    Ok((size(start)?, size(len)?))
}

pub fn run(args: &Join, report: &mut Report) -> Result<(), Failure> {
    let is_diverted = is_standard_output(&args.out);
    report.divert(is_diverted);
    let mut options = options::Join::default();
    (options.range, options.quick, options.salvage) = (args.range, args.quick, args.salvage);
    (options.force, options.sparse) = (args.force, args.sparse);
    let outcome = args.sources.store(None, report).join(&args.out, &options);
    let verb = if outcome.is_ok() { "joined" } else { "salvaged" };
    report.show(outcome, |joined: &report::Join| match is_diverted {
        true => String::new(),
        false => format!("{verb} {} bytes into {}", joined.bytes, name(&args.out)),
    })
}
