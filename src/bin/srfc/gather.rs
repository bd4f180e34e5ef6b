//! The set that a command works on, and what goes wrong with it, in terms of its places.

use std::ops::Range;

use indicatif::ProgressBar;
use srfc::container::{Error, Header, MAX_SHARDS, Shard, ShardSet};

use crate::catalog;
use crate::choice::{choose, narrow_to_one_name, place_names, warn_of_choice};
use crate::failure::{Failure, Status};
use crate::flags::Sources;
use crate::names::{self, Label};
use crate::places::{Kind, Location, Places};
use crate::replace::SetFiles;
use crate::report::Report;
use crate::survey::{Source, Stray, StrayKind, Survey};
use crate::text::{describe, list, name, shards, some_of};

/// The set to work on, and what lay around it.
pub struct Gathered {
    pub set: ShardSet<Source>,
    pub label: Option<Label>,
    pub places: Places,
    /// The places that the user named have the numbers below this.
    pub named: usize,
    pub strays: Vec<Stray>,
    /// The files of other sets that have the same label.
    pub others: Vec<SetFiles>,
    pub bar: ProgressBar,
    /// The length of a whole shard file, once that is known.
    pub shard_len: Option<u64>,
}

/// One set, and the rest of what was found under its name.
pub struct Pick {
    pub set: ShardSet<Source>,
    pub label: Option<Label>,
    pub others: Vec<ShardSet<Source>>,
    pub strays: Vec<Stray>,
}

impl Gathered {
    pub fn from(sources: &Sources, action: &'static str, report: &mut Report) -> Result<Self, Failure> {
        let bar = report.progress(action, Some(0));
        let mut places = Places::default();
        let (survey, named) = catalog::survey(&mut places, &sources.paths, sources.name.as_ref(), &bar);
        catalog::require_shards(&survey, &sources.paths, sources.name.as_ref(), report)?;
        let Survey { shards, strays, .. } = survey;
        let mut sets = ShardSet::group(shards)?;
        if sources.name.is_none() && sources.split.is_none() {
            narrow_to_one_name(&mut sets)?;
        }
        let set = choose(&mut sets, sources.split.as_deref(), &places)?;
        if sources.split.is_none() {
            warn_of_choice(&set, &sets, &places, report);
        }
        let label = sources.name.clone().or_else(|| SetFiles::of(&set).label());
        let set = set.with_threads(sources.threads.count())?;
        Ok(Self::around(Pick { set, label, others: sets, strays }, places, named, bar, report))
    }

    pub fn around(pick: Pick, places: Places, named: usize, bar: ProgressBar, report: &mut Report) -> Self {
        let Pick { set, label, others, mut strays } = pick;
        if named > 1 && set.places().len() == 1 && set.is_joinable() {
            let holder = place_names(&set, &places);
            report.warn(format_args!("only {holder} holds this set, so no other place vouches for it"));
        }
        for shard in others.iter().flat_map(ShardSet::shards) {
            let Header { index, split, epoch, .. } = *shard.header();
            let reason = match split == set.header().split && epoch < set.header().epoch {
                true => {
                    format!("shard {index} of this split from before a refresh (epoch {epoch}); destroy it")
                }
                false => format!("shard {index} of another split or epoch ({split}, epoch {epoch})"),
            };
            strays.push(Stray {
                path: shard.get_ref().origin.path.clone(),
                reason,
                kind: StrayKind::Unrelated,
            });
        }
        let mut others: Vec<SetFiles> = others.iter().map(SetFiles::of).collect();
        others.iter_mut().for_each(|other| other.files.retain(|file| names::label(&file.name) == label));
        let mut gathered = Self { set, label, places, named, strays, others, bar, shard_len: None };
        gathered.adopt_headless();
        gathered.bar.set_position(0);
        gathered
    }

    /// The shards whose first frame is good. Any other may be a mere header.
    pub fn with_substance(&self) -> impl Iterator<Item = &Shard<Source>> {
        let starts_badly = |bad: &[Range<u64>]| bad.first().is_some_and(|frames| frames.start == 0);
        self.set.shards().iter().filter(move |shard| {
            !starts_badly(&shard.findings().damaged) && !starts_badly(&shard.findings().altered)
        })
    }

    /// Takes in the files that have lost their headers: any with a shard's name, and if shards are missing, others.
    fn adopt_headless(&mut self) {
        let Self { set, label, places, strays, bar, .. } = self;
        let total = set.header().params.total_shards;
        let lacks_some = set.indices().partition_point(|&index| index < total) < total;
        let mut tries_left = vec![MAX_SHARDS; places.count()];
        strays.retain(|stray| {
            let Some((origin, entry)) = stray.file() else { return true };
            let has_its_name = names::index(&entry.name).is_some() && names::label(&entry.name) == *label;
            let promising = lacks_some || has_its_name;
            let tries_left = &mut tries_left[origin.found.place];
            if !promising || *tries_left == 0 || !matches!(entry.kind, Kind::File { len: 1.. }) {
                return true;
            }
            *tries_left -= 1;
            let source = Source::open(places, origin, entry, bar);
            !source.is_ok_and(|source| set.adopt(source, |shard| origin.locate(shard)).is_ok())
        });
    }

    /// The file with this name, if it was passed over and may be a shard in some state.
    pub fn stray_at(&self, file: &Location) -> Option<&Stray> {
        self.strays.iter().find(|stray| stray.file().is_some_and(|(origin, _)| origin.found == *file))
    }

    /// The indices below `expected` that no file has.
    pub fn missing(&self, expected: usize) -> Vec<usize> {
        let present = self.set.indices();
        (0..expected).filter(|index| present.binary_search(index).is_err()).collect()
    }

    /// Warns of each shard that is wrong, or may be.
    pub fn warn_of_damage(&self, report: &mut Report) {
        const SHOWN: usize = 100;
        let shards = self.set.shards().iter();
        let mut bad =
            shards.filter(|shard| shard.findings().is_faulty() || !shard.findings().suspect.is_empty());
        for shard in bad.by_ref().take(SHOWN) {
            let (index, path) = (shard.header().index, name(&shard.get_ref().origin.path));
            report.warn(format_args!("shard {index} ({path}): {}", describe(shard.findings())));
        }
        if let more @ 1.. = bad.count() {
            report.warn(format_args!("{more} more shards are bad; `srfc verify` lists them"));
        }
    }

    /// What could not be read, each with the reason, if that may have been `needed` more shards.
    pub fn unread(&self, needed: usize) -> Option<String> {
        let line = |path, reason: &str| format!("{} ({reason})", name(path));
        let strays = || self.strays.iter().filter(|stray| stray.is_unread());
        let mut lines: Vec<String> = strays().map(|stray| line(&stray.path, &stray.reason)).collect();
        for shard in self.set.shards() {
            let reason = shard.get_ref().obstacle.as_ref().or(shard.findings().read_error.as_ref());
            lines.extend(reason.map(|reason| line(&shard.get_ref().origin.path, reason)));
        }
        let whole_place = strays().any(|stray| matches!(stray.kind, StrayKind::UnreadPlace(_)));
        (whole_place || lines.len() >= needed.max(1)).then(|| some_of(lines))
    }

    /// An error of the set, as a failure that names places. Data is not called lost while something is unread.
    pub fn explain(&self, error: Error) -> Failure {
        let needed = match error {
            Error::Contested { frame, versions, others, .. } => {
                return self.contest(frame, &versions, &others);
            }
            Error::FrameLost { needed, .. } | Error::Codec(srfc::Error::TooFewShards { needed, .. }) => {
                needed
            }
            Error::Altered { .. } | Error::CutOff { .. } => 1,
            _ => return error.into(),
        };
        match self.unread(needed) {
            Some(unread) => Failure::new(
                Status::Io,
                format_args!("{error}. The data may not be lost, since srfc could not look at {unread}"),
            ),
            None => error.into(),
        }
    }

    fn contest(&self, frame: u64, versions: &[Vec<usize>], others: &[usize]) -> Failure {
        let holders = |positions: &[usize]| {
            let files = || positions.iter().map(|&at| &self.set.shards()[at]);
            let held = |place: usize| {
                let indices: Vec<usize> = files()
                    .filter(|shard| shard.place() == place)
                    .map(|shard| shard.header().index)
                    .collect();
                (!indices.is_empty())
                    .then(|| format!("{} ({})", name(self.places[place].path()), shards(&indices)))
            };
            list(self.set.places().into_iter().filter_map(held))
        };
        let mut message = format!("the shards disagree on frame {frame}, and their places do not settle it:");
        for (number, version) in (1..).zip(versions) {
            let example = name(&self.set.shards()[version[0]].get_ref().origin.path);
            message += &format!("\n  version {number} is in {}, such as {example}", holders(version));
        }
        if !others.is_empty() {
            message += &format!("\n  something else is in {}", holders(others));
        }
        message += "\nnothing was changed; name more of the set's places, or only the places or files that you trust";
        Failure::new(Status::Refused, message)
    }
}
