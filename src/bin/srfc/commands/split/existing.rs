//! What a new set finds in its places, and how it takes over from that.

use std::io;

use indicatif::ProgressBar;
use srfc::container::{Header, Shard, ShardSet};

use crate::failure::Failure;
use crate::names::{self, Label};
use crate::places::{Draft, Kind, Location, Places};
use crate::replace::{self, Rounds, SetFiles};
use crate::report::Report;
use crate::survey::{Source, StrayKind, Survey};
use crate::text::{count, name, some_of};

/// What is in the places before the split.
pub(super) struct Existing {
    /// For each new shard, whether something has its name.
    taken: Vec<bool>,
    /// The shards to remove.
    replaced: Rounds,
    pub(super) replaced_has_data: bool,
}

impl Existing {
    pub(super) fn look(
        places: &mut Places,
        files: &[Location],
        label: Option<&Label>,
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
        let mut survey = Survey::of_places(
            places,
            &numbers,
            &|file| names::label(file).as_ref() == label,
            &ProgressBar::hidden(),
        );
        let if_not_empty = |shard: &mut Shard<Source>| {
            (shard.stated_len() != Some(0)).then(|| shard.get_ref().origin.found.clone())
        };
        let with_data =
            places.each(survey.shards.iter_mut().map(|shard| (shard.place(), shard)), if_not_empty);
        let with_data: Vec<Location> = with_data.into_iter().flatten().collect();
        let sets: Vec<SetFiles> = ShardSet::group(survey.shards)?.iter().map(SetFiles::of).collect();
        // A pending set would win over this one.
        if let Some(pending) = sets.iter().flat_map(SetFiles::pending).next().filter(|_| !force) {
            return Err(Failure::in_the_way(&places.path_of(pending)));
        }
        let replaced = if force { replace::replaced_files(&sets, files, false) } else { Vec::new() };
        warn_of_other_sets(places, &sets, &replaced.concat(), report);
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
        let replaced_has_data = replaced.iter().flatten().any(|file| with_data.contains(file))
            || unknown.any(|(origin, _)| files.contains(&origin.found));
        Ok(Self { taken, replaced, replaced_has_data })
    }

    /// Stores the drafts as `files`, in place of what is in their way.
    pub(super) fn store(
        &self,
        places: &Places,
        mut drafts: Vec<Draft>,
        files: &[Location],
        header: &Header,
    ) -> Result<(), Failure> {
        places.finish_all(&mut drafts)?;
        if !self.taken.contains(&true) && self.replaced.is_empty() {
            return replace::commit_all(places, [drafts.into_iter().zip(files.iter().cloned()).collect()]);
        }
        let pending = |(index, file): (usize, &Location)| Location {
            place: file.place,
            name: names::pending(names::label(&file.name).as_ref(), index, header),
        };
        let pending: Vec<Location> = files.iter().enumerate().map(pending).collect();
        // Those beside an old shard go first, so that `repair` can tell what an unfinished start was meant to replace.
        let mut rounds = [Vec::new(), Vec::new()];
        for (draft, &taken) in drafts.into_iter().zip(pending.clone()).zip(&self.taken) {
            rounds[usize::from(!taken)].push(draft);
        }
        replace::commit_all(places, rounds)?;
        replace::finish(places, &self.replaced, &pending, true).map(drop).map_err(replace::unfinished)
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
