//! `srfc split`.

use std::path::PathBuf;

use clap::Args;
use srfc::store::{Name, options};

use crate::failure::{Failure, Status};
use crate::flags::{CodeFlags, RandomnessFlag, Threads, store};
use crate::place_code::{self, PlaceFlags};
use crate::report::Report;
use crate::report::objects::{Cost, SplitOutcome};
use crate::text::{count, list, name};

#[derive(Args)]
#[command(override_usage = "srfc split [OPTIONS] <FILE> --out <PLACE>...")]
pub struct Split {
    /// The file, or - for standard input
    file: Option<PathBuf>,
    /// Where the shards go: folders, or rclone:REMOTE:PATH
    ///
    /// The shards are dealt out to the places in turn. Each place should be a different disk or provider.
    #[arg(long, short, required = true, num_args = 1.., value_name = "PLACE")]
    out: Vec<PathBuf>,
    /// A name for the set, so that many can share the places
    ///
    /// The name is part of each file's name, so it is not secret.
    #[arg(long)]
    name: Option<Name>,
    /// Replace the set of this name, if there is one
    ///
    /// The new shards are stored before the old ones are removed, so the places need room for both.
    #[arg(long)]
    force: bool,
    /// Let an empty pipe replace a set that has data
    #[arg(long, hide_short_help = true)]
    allow_empty: bool,
    #[command(flatten)]
    randomness: RandomnessFlag,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    in_places: PlaceFlags,
    #[command(flatten)]
    code: CodeFlags,
}

impl Split {
    /// The file and the folders. `--out` takes every path after it, so in `--out DIR FILE` it has both.
    fn paths(&self) -> Option<(&PathBuf, &[PathBuf])> {
        let named = self.file.as_ref().map(|file| (file, &self.out[..]));
        named.or(self.out.split_last()).filter(|(_, folders)| !folders.is_empty())
    }
}

pub fn run(args: &Split, report: &mut Report) -> Result<(), Failure> {
    let (file, out) =
        args.paths().ok_or(Failure::new(Status::Usage, "name the file to split, or - for standard input"))?;
    let request = args.in_places.request(out.len()).map(|request| args.code.refine(request));
    let chosen = request.as_ref().map(place_code::choose).transpose()?;
    let mut options = options::Split::default();
    options.params =
        chosen.as_ref().map_or_else(|| args.code.params(), |code| args.code.with_consent(code.params));
    options.distinct_places = request.is_some();
    (options.force, options.allow_empty) = (args.force, args.allow_empty);
    options.randomness = args.randomness.randomness.clone();
    let split =
        store(out, args.name.as_ref(), report).with_threads(args.threads.count()).split(file, &options)?;

    let mut text: String = split.created.iter().map(|folder| format!("made the folder {folder}\n")).collect();
    if let Some((request, code)) = request.zip(chosen.as_ref()) {
        text += &format!(
            "chose a code for {}\nit stores {:.2} times the data, and a repair reads {}\n",
            place_code::in_words(&request),
            code.overhead,
            count(code.repair_reads, "shard")
        );
    }
    text += &args.randomness.taken_in_words(split.randomness_bytes);
    text += &format!(
        "split {} bytes into {} shards of {} bytes in {}\nsplit id {}, back end {}",
        split.bytes,
        split.files.len(),
        split.shard_bytes,
        list(out.iter().map(|folder| name(folder))),
        split.split,
        split.backend
    );
    let chosen = chosen.map(|code| Cost { overhead: code.overhead, repair_reads: code.repair_reads });
    report.finish(text, SplitOutcome { split, chosen })
}
