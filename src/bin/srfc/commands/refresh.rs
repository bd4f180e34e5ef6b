//! `srfc refresh`.

use clap::Args;
use srfc::store::{Store, options};

use super::every_set;
use crate::failure::{Failure, Status};
use crate::flags::{Expected, RandomnessFlag, Sources};
use crate::report::Report;
use crate::text::count;

#[derive(Args)]
pub struct Refresh {
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    expected: Expected,
    /// Go on although some shards have no place to go
    ///
    /// Those shards are not written, and their old copies no longer fit the set.
    #[arg(long)]
    allow_missing: bool,
    /// Go on although one place has gathered enough shards to learn from
    #[arg(long, hide_short_help = true)]
    allow_crowding: bool,
    /// Refresh every set in these places
    #[arg(long, conflicts_with_all = ["name", "split", "shards", "randomness"])]
    all: bool,
    #[command(flatten)]
    randomness: RandomnessFlag,
}

pub fn run(args: &Refresh, report: &mut Report) -> Result<Status, Failure> {
    let mut options = options::Refresh::default();
    (options.allow_missing, options.allow_crowding) = (args.allow_missing, args.allow_crowding);
    options.randomness = args.randomness.randomness.clone();
    let work = |store: &Store, report: &mut Report| {
        let refresh = store.refresh(&options)?;
        let mut text = args.randomness.taken_in_words(refresh.randomness_bytes);
        let shards = count(refresh.files.len(), "shard");
        text += &format!("refreshed {shards}; split {} is now at epoch {}\n", refresh.split, refresh.epoch);
        if !args.all {
            text +=
                "old shards cannot be combined with these, but enough old ones together still give the data";
        }
        report.finish(text, refresh).map(|()| Status::Success)
    };
    let store = args.sources.store(Some(&args.expected), report);
    if args.all { every_set::run(&store, false, report, work) } else { work(&store, report) }
}
