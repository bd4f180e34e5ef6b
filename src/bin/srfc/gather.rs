//! Picks the set that is meant among what a survey has found, and explains what goes wrong with it.

use indicatif::ProgressBar;
use srfc::container::{Error, MAX_SHARDS, ShardSet};

use crate::failure::{Failure, Status};
use crate::flags::Sources;
use crate::names;
use crate::places::{Kind, Location, Places};
use crate::replace::{self, SetFiles};
use crate::report::Report;
use crate::survey::{Source, Stray, StrayKind, Survey};
use crate::text::{count, describe, list, name, shards, some_of};

/// The set to work on, and what lay around it.
pub struct Gathered {
    pub set: ShardSet<Source>,
    pub places: Places,
    /// The places that the user named have the numbers below this.
    pub named: usize,
    pub strays: Vec<Stray>,
    pub others: Vec<SetFiles>,
    pub bar: ProgressBar,
}

impl Gathered {
    pub fn from(sources: &Sources, action: &'static str, report: &mut Report) -> Result<Self, Failure> {
        let bar = report.progress(action, Some(0));
        let mut places = Places::default();
        let (survey, named) = Survey::of_paths(&mut places, &sources.paths, &|_| true, &bar);
        survey.require_shards(&sources.paths, report)?;
        let Survey { shards, mut strays, .. } = survey;
        let mut sets = ShardSet::group(shards)?;
        let set =
            choose(&mut sets, sources.split.as_deref(), &places)?.with_threads(sources.threads.count())?;
        if sources.split.is_none() {
            warn_of_choice(&set, &sets, &places, report);
        }
        for shard in sets.iter().flat_map(ShardSet::shards) {
            let header = shard.header();
            let reason = format!(
                "shard {} of another split or epoch ({}, epoch {})",
                header.index, header.split, header.epoch
            );
            strays.push(Stray {
                path: shard.get_ref().origin.path.clone(),
                reason,
                kind: StrayKind::Unrelated,
            });
        }
        let others = sets.into_iter().map(|set| SetFiles::of(&set)).collect();
        let mut gathered = Self { set, places, named, strays, others, bar };
        gathered.adopt_headless();
        gathered.bar.set_position(0);
        Ok(gathered)
    }

    /// Takes in the files that have lost their headers: any with a shard's name, and if shards are missing, others.
    fn adopt_headless(&mut self) {
        let Self { set, places, strays, bar, .. } = self;
        let total = set.header().params.total_shards;
        let lacks_some = set.indices().partition_point(|&index| index < total) < total;
        let mut tries_left = vec![MAX_SHARDS; places.count()];
        strays.retain(|stray| {
            let Some((origin, entry)) = stray.file() else { return true };
            let promising = lacks_some || names::index(&entry.name).is_some();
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

fn place_names(set: &ShardSet<Source>, places: &Places) -> String {
    some_of(set.places().into_iter().map(|place| name(places[place].path())))
}

/// Says so if the set was preferred to another that has enough shards.
fn warn_of_choice(set: &ShardSet<Source>, others: &[ShardSet<Source>], places: &Places, report: &mut Report) {
    if SetFiles::of(set).pending().next().is_some() {
        report.warn("the `split --force` that wrote this set did not finish; `srfc repair` finishes it");
    }
    for other in others.iter().filter(|other| other.indices().len() >= decode_rank(other)).take(3) {
        report.warn(format_args!(
            "using split {} in {}, and not split {} in {}; --split chooses",
            set.header().split,
            place_names(set, places),
            other.header().split,
            place_names(other, places)
        ));
    }
}

/// K, without drawing the set's graph.
fn decode_rank(set: &ShardSet<Source>) -> usize {
    let params = &set.header().params;
    params.message_shards + params.spied_nodes + params.locality * params.spied_repairs
}

/// Takes the set whose label starts with `wanted`, or else the one that is plainly meant.
fn choose(
    sets: &mut Vec<ShardSet<Source>>,
    wanted: Option<&str>,
    places: &Places,
) -> Result<ShardSet<Source>, Failure> {
    const SHOWN: usize = 1000;
    let problem = match wanted.map(str::to_ascii_lowercase) {
        None => match replace::take_current(sets) {
            Ok(set) => return Ok(set),
            Err(Error::MixedSplits) => "these shards come from several splits",
            Err(error) => return Err(error.into()),
        },
        Some(wanted) => {
            let labels = labels(sets);
            let matching: Vec<usize> =
                (0..sets.len()).filter(|&at| labels[at].starts_with(&wanted)).collect();
            match (labels.iter().position(|label| *label == wanted), &matching[..]) {
                (Some(at), _) | (None, &[at]) => return Ok(sets.remove(at)),
                (None, []) => "no split here has that id",
                _ => "several splits here have an id that starts so",
            }
        }
    };
    let line = |(set, label): (&ShardSet<Source>, String)| {
        let enough = if set.is_joinable() { "enough to join" } else { "too few to join" };
        format!(
            "\n  --split {label}  {}, {enough}, epoch {}, in {}, such as {}",
            count(set.indices().len(), "shard"),
            set.header().epoch,
            place_names(set, places),
            name(&set.shards()[0].get_ref().origin.path)
        )
    };
    let lines: String = sets.iter().zip(labels(sets)).take(SHOWN).map(line).collect();
    Err(Failure::new(Status::Refused, format_args!("{problem}; choose one:{lines}")))
}

/// What `--split` calls each set. Sets of different epochs, and forgeries, can share an id. A number then tells
/// them apart.
fn labels(sets: &[ShardSet<Source>]) -> Vec<String> {
    let mut counts = std::collections::HashMap::new();
    sets.iter().for_each(|set| *counts.entry(set.header().split).or_insert(0) += 1);
    let label = |(set, number): (&ShardSet<Source>, usize)| match set.header().split {
        id if counts[&id] == 1 => id.to_string(),
        id => format!("{id}/{number}"),
    };
    sets.iter().zip(1..).map(label).collect()
}
