//! All the sets in some places, from one look at each place.

use std::collections::BTreeMap;
use std::path::PathBuf;

use indicatif::ProgressBar;
use serde_json::{Value, json};
use srfc::container::{Error, Shard, ShardSet};

use crate::failure::{Failure, Status};
use crate::flags::Sources;
use crate::gather::{Gathered, Pick};
use crate::names::{self, Label};
use crate::places::Places;
use crate::replace::{self, SetFiles};
use crate::report::Report;
use crate::survey::{Source, Stray, StrayKind, Survey, warn_of_strays};
use crate::text::{count, list, name};

/// Looks at these files and folders: with a label, only at the files in the folders that have it.
pub fn survey(
    places: &mut Places,
    paths: &[PathBuf],
    label: Option<&Label>,
    bar: &ProgressBar,
) -> (Survey, usize) {
    Survey::of_paths(places, paths, &|file| label.is_none() || names::label(file).as_ref() == label, bar)
}

/// Fails if the survey found no shard at all.
pub fn require_shards(
    survey: &Survey,
    paths: &[PathBuf],
    label: Option<&Label>,
    report: &mut Report,
) -> Result<(), Failure> {
    survey.require_shards(paths, report).map_err(|mut failure| {
        if let Some(label) = label {
            failure.message = format!("--name {label}: {}; `srfc list` shows the names", failure.message);
        }
        failure
    })
}

/// What has one label in its file names.
#[derive(Default)]
pub struct Named {
    pub shards: Vec<Shard<Source>>,
    pub strays: Vec<Stray>,
}

pub struct Catalog {
    pub places: Places,
    /// The places that the user named have the numbers below this.
    pub named: usize,
    pub by_label: BTreeMap<Option<Label>, Named>,
    /// The places that are not there, or could not be read.
    pub closed: Vec<Stray>,
}

impl Catalog {
    pub fn new(places: Places, named: usize, survey: Survey) -> Self {
        let mut catalog = Self { places, named, by_label: BTreeMap::new(), closed: Vec::new() };
        for shard in survey.shards {
            let label = names::label(&shard.get_ref().origin.found.name);
            catalog.by_label.entry(label).or_default().shards.push(shard);
        }
        for stray in survey.strays {
            if copy_if_place(&stray).is_some() {
                catalog.closed.push(stray);
            } else {
                let label = stray.file().and_then(|(_, entry)| names::label(&entry.name));
                catalog.by_label.entry(label).or_default().strays.push(stray);
            }
        }
        catalog
    }

    /// The catalog for `--all`. It fails if there is no set.
    pub fn of_sets(sources: &Sources, report: &mut Report) -> Result<Self, Failure> {
        let mut places = Places::default();
        let (survey, named) = survey(&mut places, &sources.paths, None, &ProgressBar::hidden());
        survey.require_shards(&sources.paths, report)?;
        Ok(Self::new(places, named, survey))
    }

    /// Does `work` on each set, whatever becomes of the others, and gives one report and the worst status.
    pub fn each_set(
        mut self,
        threads: usize,
        quiet: bool,
        report: &mut Report,
        mut work: impl FnMut(&mut Gathered, &mut Report) -> Result<Status, Failure>,
    ) -> Result<Status, Failure> {
        warn_of_strays(&self.closed, report);
        let mut results = Vec::new();
        for (label, Named { shards, strays }) in std::mem::take(&mut self.by_label) {
            if shards.is_empty() {
                results.extend(self.without_a_header(label.as_ref(), &strays, report)?);
                continue;
            }
            let picks = picks(&label, shards, strays, self.named)?;
            let is_shared = picks.len() > 1;
            for mut pick in picks {
                let split = pick.set.header().split;
                let title = match &label {
                    Some(label) if is_shared => format!("{label} ({split})"),
                    Some(label) => label.to_string(),
                    None => split.to_string(),
                };
                pick.strays.extend(self.closed.iter().filter_map(copy_if_place));
                let (status, mut object) = report.part(&title, |report| {
                    pick.set = pick.set.with_threads(threads)?;
                    let places = std::mem::take(&mut self.places);
                    let mut gathered =
                        Gathered::around(pick, places, self.named, ProgressBar::hidden(), report);
                    let outcome = work(&mut gathered, report);
                    self.places = gathered.places;
                    outcome
                })?;
                object["name"] = json!(label.as_ref().map(Label::to_string));
                object["split"] = json!(split.to_string());
                results.push((status, object));
            }
        }
        // Whole sets may lie in a place that could not be read.
        let least = if self.closed.iter().any(Stray::is_unread) { Status::Io } else { Status::Success };
        conclude(results, least, quiet, report)
    }

    /// The result for a name none of whose files can be read as a shard. Other files are only passed over.
    fn without_a_header(
        &self,
        label: Option<&Label>,
        strays: &[Stray],
        report: &mut Report,
    ) -> Result<Option<(Status, Value)>, Failure> {
        let has_a_shards_name =
            |stray: &&Stray| stray.file().is_some_and(|(_, it)| names::index(&it.name).is_some());
        let Some(example) = strays.iter().find(has_a_shards_name) else {
            warn_of_strays(strays, report);
            return Ok(None);
        };
        let status =
            if strays.iter().chain(&self.closed).any(Stray::is_unread) { Status::Io } else { Status::Lost };
        let problem = format!("no shard can be read; {}: {}", name(&example.path), example.reason);
        let title = label.map_or("no name".into(), Label::to_string);
        let (status, mut object) = report.part(&title, |_| Err(Failure::new(status, problem)))?;
        object["name"] = json!(label.map(Label::to_string));
        object["split"] = Value::Null;
        Ok(Some((status, object)))
    }
}

fn copy_if_place(stray: &Stray) -> Option<Stray> {
    let kind = match stray.kind {
        StrayKind::AbsentPlace(place) => StrayKind::AbsentPlace(place),
        StrayKind::UnreadPlace(place) => StrayKind::UnreadPlace(place),
        _ => return None,
    };
    Some(Stray { path: stray.path.clone(), reason: stray.reason.clone(), kind })
}

/// The sets to look after under one label: the one that `join` would take, and any other that stands by itself.
/// Another epoch, one side of a replacement, and what one place alone shows beside them are only warned of.
fn picks(
    label: &Option<Label>,
    shards: Vec<Shard<Source>>,
    strays: Vec<Stray>,
    named: usize,
) -> Result<Vec<Pick>, Failure> {
    let mut sets = ShardSet::group(shards)?;
    let is_replacing =
        sets.iter().any(|set| SetFiles::of(set).is_pending() && set.places().len() >= named.min(2));
    let current = match replace::take_current(&mut sets) {
        Ok(set) => Some(set),
        Err(Error::MixedSplits) => None,
        Err(error) => return Err(error.into()),
    };
    let is_spread = |set: &ShardSet<Source>| set.places().len() > 1;
    let any_is_spread = current.iter().chain(&sets).any(is_spread);
    let stands_by_itself = |set: &ShardSet<Source>| {
        let belongs_to =
            |current: &ShardSet<Source>| is_replacing || current.header().split == set.header().split;
        (is_spread(set) || !any_is_spread) && !current.as_ref().is_some_and(belongs_to)
    };
    let (own, others): (Vec<_>, Vec<_>) = sets.into_iter().partition(stands_by_itself);
    let pick = |set| Pick { set, label: label.clone(), others: Vec::new(), strays: Vec::new() };
    let is_obvious = current.is_some();
    let mut picks: Vec<Pick> = current.into_iter().chain(own).map(pick).collect();
    picks[0].strays = strays;
    if is_obvious {
        picks[0].others = others;
    }
    Ok(picks)
}

fn conclude(
    results: Vec<(Status, Value)>,
    least: Status,
    quiet: bool,
    report: &mut Report,
) -> Result<Status, Failure> {
    let (statuses, objects): (Vec<Status>, Vec<Value>) = results.into_iter().unzip();
    let worst = statuses.iter().copied().fold(least, Status::worse);
    let words = [
        (Status::Success, "in order"),
        (Status::Repairable, "damaged"),
        (Status::Usage, "failed"),
        (Status::Refused, "refused or contested"),
        (Status::Io, "not fully read or written"),
        (Status::Lost, "lost"),
    ];
    let tally = |(status, word): (Status, &str)| {
        let sets = statuses.iter().filter(|&&other| other == status).count();
        (sets > 0).then(|| format!("{sets} {word}"))
    };
    let text = match quiet && worst == Status::Success {
        true => String::new(),
        false => format!("{}: {}", count(statuses.len(), "set"), list(words.into_iter().filter_map(tally))),
    };
    report.finish(text, json!({"sets": objects, "exit_status": worst as u8}))?;
    Ok(worst)
}
