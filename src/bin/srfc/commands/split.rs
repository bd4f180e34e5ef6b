//! `srfc split`.

mod existing;

use std::io::Read;
use std::path::PathBuf;

use clap::Args;
use existing::Existing;
use serde_json::json;
use srfc::Codec;
use srfc::container::{self, Header, Writer};
use srfc::rand_core::TryCryptoRng;

use crate::crowding::{self, Held};
use crate::failure::{Failure, Status};
use crate::flags::{CodeFlags, Threads, flags, params_json};
use crate::names::{self, Label};
use crate::place_code::{self, PlaceFlags};
use crate::places::{Access, Draft, Input, Location, Places};
use crate::randomness::RandomnessFlag;
use crate::report::Report;
use crate::text::{count, list, name};

const ADVICE: &str = "; with three or more places, --survive and --spied pick a code that fits them";

#[derive(Args)]
#[command(override_usage = "srfc split [OPTIONS] <FILE> --out <DIR>...")]
pub struct Split {
    /// The file, or - for standard input
    file: Option<PathBuf>,
    /// The folder or rclone:REMOTE:PATH for the shards; with several, the shards are dealt out in turn
    #[arg(long, short, required = true, num_args = 1.., value_name = "DIR")]
    out: Vec<PathBuf>,
    /// A public name for the set, so that many can share a place
    #[arg(long)]
    name: Option<Label>,
    /// Replace the set or the files that are in the way
    #[arg(long)]
    force: bool,
    /// Let an empty pipe replace a set that has data
    #[arg(long)]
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

/// The set's header, the length of the data, and the drafts with all of it written.
fn write_all(
    writer: Result<Writer<Draft, impl TryCryptoRng>, container::Error>,
    data: impl Read,
) -> Result<(Header, u64, Vec<Draft>), container::Error> {
    let mut writer = writer?;
    let len = writer.read_from(data)?;
    Ok((*writer.header(), len, writer.finish()?))
}

pub fn run(args: &Split, report: &mut Report) -> Result<(), Failure> {
    let (file, out) =
        args.paths().ok_or(Failure::new(Status::Usage, "name the file to split, or - for standard input"))?;
    let request = args.in_places.request(out.len()).map(|request| args.code.refine(request));
    let chosen = request.as_ref().map(place_code::choose).transpose()?;
    let params =
        chosen.as_ref().map_or_else(|| args.code.params(), |code| args.code.with_consent(code.params));
    let codec = Codec::new(params)?.with_threads(args.threads.count())?;
    container::sealed_len(&codec, 0)?;
    let input = Input::open(file)?;
    args.randomness.require_other_than(&input)?;

    let mut places = Places::default();
    let turns = out.iter().map(|path| places.create(path)).collect::<Result<Vec<_>, _>>()?;
    if request.is_some() && places.count() < out.len() {
        let problem = "a place is named twice, and --survive and --spied count different places";
        return Err(Failure::new(Status::Usage, problem));
    } else if request.is_some() {
        crowding::warn_of_overlap(&places, &turns, report);
    }
    let _locks = crate::places::lock_folders(out)?;
    let label = args.name.as_ref();
    let dealt = (0..codec.params().total_shards).zip(turns.iter().cycle());
    let files: Vec<Location> =
        dealt.map(|(index, &place)| Location { place, name: names::shard(label, index) }).collect();
    let existing = Existing::look(&mut places, &files, label, args.force, report)?;
    // The input is not read before this, so that a split that is refused takes nothing from a pipe.
    let opening = args.randomness.opening_of(&input)?;
    let mut source = args.randomness.open(codec.params(), opening.as_ref(), report)?;
    turns.iter().for_each(|&place| places[place].sweep());
    // A remote is told the length beforehand, so it gets no more of a file that grows. A length of 0 may be a lie.
    let fixed_len = input.len.filter(|&len| len > 0 && turns.iter().any(|&place| places[place].is_remote()));
    let shard_len = fixed_len.map(|len| container::sealed_len(&codec, len.try_into().unwrap_or(usize::MAX)));
    let shard_len = shard_len.and_then(Result::ok).map(|len| len as u64);
    let drafts = files
        .iter()
        .map(|file| places.draft(file, Access::Private, shard_len))
        .collect::<Result<Vec<_>, _>>()?;
    drafts.iter().filter_map(Draft::caution).for_each(|caution| report.warn(caution));
    let held: Vec<Held> =
        files.iter().enumerate().map(|(index, file)| Held { index, places: [file.place; 2] }).collect();
    crowding::warn(codec.code(), &places, &held, files.len(), ADVICE, report)?;

    let bar = report.progress("splitting", input.len);
    let data = bar.wrap_read(opening.before(&input).take(fixed_len.unwrap_or(u64::MAX)));
    let written = match &mut source {
        Some(source) => write_all(Writer::with_rng(&codec, drafts, &mut source.rng), data),
        None => write_all(Writer::new(&codec, drafts), data),
    };
    let (header, len, drafts) = written.map_err(|error| match error {
        container::Error::Read(cause) => input.unreadable(cause),
        error => source.as_ref().and_then(|source| source.blame(&error)).unwrap_or_else(|| error.into()),
    })?;
    if input.changed(len)? {
        report.warn(format_args!(
            "{} changed while it was read, so the shards may hold a mix of versions",
            name(file)
        ));
    }
    if len == 0 && input.is_piped() && existing.replaced_has_data && !args.allow_empty {
        let refusal =
            "the input is empty, and would replace a set that has data; if that is meant, add --allow-empty";
        return Err(Failure::new(Status::Refused, refusal));
    }
    existing.store(&places, drafts, &files, &header)?;

    let each = header.file_len(len);
    let folders = list(out.iter().map(|folder| name(folder)));
    let choice = request.zip(chosen.as_ref()).map(|(request, code)| {
        format!(
            "for {}, it chose {}\nthat stores {:.2} times the data, and a repair reads {}\n",
            place_code::in_words(&request),
            flags(&code.params),
            code.overhead,
            count(code.repair_reads, "shard")
        )
    });
    report.finish(
        format_args!(
            "{}{}split {len} bytes into {} shards of {each} bytes in {folders}\nsplit id {}, back end {}",
            choice.unwrap_or_default(),
            source.as_ref().map(|source| source.taken_in_words()).unwrap_or_default(),
            files.len(),
            header.split,
            codec.backend()
        ),
        json!({
            "split": header.split.to_string(),
            "name": label.map(Label::to_string),
            "chosen": chosen.map(|code| json!({"overhead": code.overhead, "repair_reads": code.repair_reads})),
            "randomness_bytes": source.as_ref().map(|source| source.rng.bytes_taken()),
            "bytes": len,
            "shard_bytes": each,
            "params": params_json(codec.params()),
            "backend": codec.backend().name(),
            "files": files.iter().map(|file| name(&places.path_of(file))).collect::<Vec<_>>(),
        }),
    )
}
