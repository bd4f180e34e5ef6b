//! `srfc split`.

use std::io;
use std::path::PathBuf;

use clap::Args;
use indicatif::ProgressBar;
use serde_json::json;
use srfc::Codec;
use srfc::container::{self, Header, ShardSet, Writer};

use crate::crowding::{self, Held};
use crate::failure::{Failure, Status};
use crate::flags::{CodeFlags, Threads, params_json};
use crate::names;
use crate::places::{Access, Draft, Input, Kind, Location, Places};
use crate::replace::{self, SetFiles};
use crate::report::Report;
use crate::survey::{StrayKind, Survey};
use crate::text::{count, list, name, some_of};

#[derive(Args)]
#[command(override_usage = "srfc split [OPTIONS] <FILE> --out <DIR>...")]
pub struct Split {
    /// The file, or - for standard input
    file: Option<PathBuf>,
    /// The folder for the shards; with several, the shards are dealt out in turn
    #[arg(long, short, required = true, num_args = 1.., value_name = "DIR")]
    out: Vec<PathBuf>,
    /// Replace the set or the files that are in the way
    #[arg(long)]
    force: bool,
    /// Let an empty pipe replace a set that has data
    #[arg(long)]
    allow_empty: bool,
    #[command(flatten)]
    threads: Threads,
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

/// What is in the places before the split.
struct Existing {
    /// For each new shard, whether something has its name.
    taken: Vec<bool>,
    /// The shards to remove.
    replaced: Vec<Location>,
    replaced_has_data: bool,
}

impl Existing {
    fn look(
        places: &mut Places,
        files: &[Location],
        force: bool,
        report: &mut Report,
    ) -> Result<Self, Failure> {
        let mut taken = Vec::new();
        for file in files {
            match places.entry(file)? {
                Some(entry) if matches!(entry.kind, Kind::Folder) => {
                    return Err(Failure::io(
                        "write",
                        &places.path_of(file),
                        io::Error::other("it is a folder"),
                    ));
                }
                Some(_) if !force => return Err(Failure::in_the_way(&places.path_of(file))),
                entry => taken.push(entry.is_some()),
            }
        }
        let numbers: Vec<usize> = (0..places.count()).collect();
        let mut survey = Survey::of_places(places, &numbers, &|_| true, &ProgressBar::hidden());
        let with_data: Vec<Location> = (survey.shards.iter_mut())
            .filter_map(|shard| (shard.stated_len() != Some(0)).then(|| shard.get_ref().origin.found.clone()))
            .collect();
        let sets: Vec<SetFiles> = ShardSet::group(survey.shards)?.iter().map(SetFiles::of).collect();
        // A pending set would win over this one.
        if let Some(pending) = sets.iter().flat_map(SetFiles::pending).next().filter(|_| !force) {
            return Err(Failure::in_the_way(&places.path_of(pending)));
        }
        let replaced = if force { replace::replaced_files(&sets, files, false) } else { Vec::new() };
        warn_of_other_sets(places, &sets, &replaced, report);
        for stray in survey.strays.iter().filter(|stray| matches!(stray.kind, StrayKind::UnreadPlace(_))) {
            report.warn(format_args!(
                "could not look for other shards in {}: {}",
                name(&stray.path),
                stray.reason
            ));
        }
        // A file that has no header to go by may still be a shard.
        let unknown = survey.strays.iter().filter_map(|stray| stray.file());
        let mut unknown = unknown.filter(|(_, entry)| !matches!(entry.kind, Kind::File { len: 0 }));
        let replaced_has_data = replaced.iter().any(|file| with_data.contains(file))
            || unknown.any(|(origin, _)| files.contains(&origin.found));
        Ok(Self { taken, replaced, replaced_has_data })
    }

    fn is_in_the_way(&self) -> bool {
        self.taken.contains(&true) || !self.replaced.is_empty()
    }
}

fn warn_of_other_sets(places: &Places, sets: &[SetFiles], replaced: &[Location], report: &mut Report) {
    let remains = |set: &SetFiles| {
        let files: Vec<&Location> = set.files.iter().filter(|file| !replaced.contains(file)).collect();
        let example = name(&places.path_of(files.first()?));
        Some(format!("{} ({}, such as {example})", set.header.split, count(files.len(), "shard")))
    };
    let others: Vec<String> = sets.iter().filter_map(remains).collect();
    if !others.is_empty() {
        report.warn(format_args!(
            "these places also hold another split, so `join` may need --split to tell them apart: {}",
            some_of(others)
        ));
    }
}

/// Gives all the drafts these names, in this order, or else none of them.
fn commit_all(places: &Places, drafts: Vec<(Draft, Location)>) -> Result<(), Failure> {
    let mut named = Vec::new();
    let outcome = drafts.into_iter().try_for_each(|(draft, file)| {
        draft.commit(&file.name, false)?;
        named.push(file);
        Ok(())
    });
    let outcome = outcome.and_then(|()| places.sync(&named));
    if outcome.is_err() {
        named.iter().rev().for_each(|file| drop(places.remove(file)));
    }
    outcome
}

fn store(
    places: &Places,
    mut drafts: Vec<Draft>,
    files: &[Location],
    header: &Header,
    existing: &Existing,
) -> Result<(), Failure> {
    places.finish_all(&mut drafts)?;
    if !existing.is_in_the_way() {
        return commit_all(places, drafts.into_iter().zip(files.iter().cloned()).collect());
    }
    let pending = |(index, file): (usize, &Location)| Location {
        place: file.place,
        name: names::pending(index, header),
    };
    let pending: Vec<Location> = files.iter().enumerate().map(pending).collect();
    // Those beside an old shard go first, so that `repair` can tell what an unfinished start was meant to replace.
    let mut drafts: Vec<_> = drafts.into_iter().zip(pending.clone()).zip(&existing.taken).collect();
    drafts.sort_by_key(|(_, taken)| !**taken);
    commit_all(places, drafts.into_iter().map(|(draft, _)| draft).collect())?;
    replace::finish(places, &existing.replaced, &pending, true).map_err(|mut failure| {
        failure.message +=
            "; the new set is stored and can be joined, and `srfc repair` finishes the replacement";
        failure
    })
}

pub fn run(args: &Split, report: &mut Report) -> Result<(), Failure> {
    let (file, out) =
        args.paths().ok_or(Failure::new(Status::Usage, "name the file to split, or - for standard input"))?;
    let codec = Codec::new(args.code.params())?.with_threads(args.threads.count())?;
    container::sealed_len(&codec, 0)?;
    let input = Input::open(file)?;

    let mut places = Places::default();
    let turns = out.iter().map(|path| places.create(path)).collect::<Result<Vec<_>, _>>()?;
    let dealt = (0..codec.params().total_shards).zip(turns.iter().cycle());
    let files: Vec<Location> =
        dealt.map(|(index, &place)| Location { place, name: names::shard(index) }).collect();
    let existing = Existing::look(&mut places, &files, args.force, report)?;
    turns.iter().for_each(|&place| places[place].sweep());
    let drafts =
        files.iter().map(|file| places.draft(file, Access::Private, None)).collect::<Result<Vec<_>, _>>()?;
    drafts.iter().filter_map(Draft::caution).for_each(|caution| report.warn(caution));
    let held: Vec<Held> =
        files.iter().enumerate().map(|(index, file)| Held { index, places: [file.place; 2] }).collect();
    crowding::warn(codec.code(), &places, &held, files.len(), report)?;

    let mut writer = Writer::new(&codec, drafts)?;
    let header = *writer.header();
    let bar = report.progress("splitting", input.len);
    let len = writer.read_from(bar.wrap_read(&input)).map_err(|error| match error {
        container::Error::Read(cause) => input.unreadable(cause),
        error => error.into(),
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
    store(&places, writer.finish()?, &files, &header, &existing)?;

    let each = header.file_len(len);
    let folders = list(out.iter().map(|folder| name(folder)));
    report.finish(
        format_args!(
            "split {len} bytes into {} shards of {each} bytes in {folders}\nsplit id {}, back end {}",
            files.len(),
            header.split,
            codec.backend()
        ),
        json!({
            "split": header.split.to_string(),
            "bytes": len,
            "shard_bytes": each,
            "params": params_json(codec.params()),
            "backend": codec.backend().name(),
            "files": files.iter().map(|file| name(&places.path_of(file))).collect::<Vec<_>>(),
        }),
    )
}
