//! `srfc info`.

use std::path::PathBuf;

use clap::Args;
use srfc::store::Name;
use srfc::store::report::ShardHeader;

use crate::failure::{Failure, Status};
use crate::flags::{flags, store};
use crate::report::Report;

#[derive(Args)]
pub struct Info {
    /// Shard files, or places that hold some
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Only the set that was split with this --name
    #[arg(long)]
    name: Option<Name>,
}

fn in_words(header: &ShardHeader) -> String {
    let ShardHeader { file, index, split, epoch, version, frame_bytes, params, header_damaged, .. } = header;
    format!(
        "{file}\n  shard {index} of split {split}, epoch {epoch}\n  format version {version}, frames of {frame_bytes} \
         bytes\n  {}\n{}",
        flags(params),
        if *header_damaged { "  one copy of the header is damaged\n" } else { "" }
    )
}

pub fn run(args: &Info, report: &mut Report) -> Result<Status, Failure> {
    let info = store(&args.paths, args.name.as_ref(), report).info()?;
    let status = match info.complete {
        _ if info.shards.iter().any(|shard| shard.header_damaged) => Status::Repairable,
        false => Status::Io,
        true => Status::Success,
    };
    report.finish(info.shards.iter().map(in_words).collect::<String>(), info).map(|()| status)
}
