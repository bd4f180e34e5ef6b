//! Picks the set that is meant, among those that a survey has found.

use std::collections::{BTreeSet, HashSet};

use srfc::container::{Error, ShardSet};

use crate::failure::{Failure, Status};
use crate::names::Label;
use crate::places::Places;
use crate::replace::{self, SetFiles};
use crate::report::Report;
use crate::survey::Source;
use crate::text::{count, name, some_of};

/// Without `--name`, drops the named sets if there is one that has no name, and fails if several names are left.
///
/// A name counts only if two places show it, or if there is no other place.
pub fn narrow_to_one_name(sets: &mut Vec<ShardSet<Source>>) -> Result<(), Failure> {
    let one_place = sets.iter().flat_map(ShardSet::places).collect::<HashSet<_>>().len() == 1;
    let attested =
        |set: &ShardSet<Source>| (one_place || set.places().len() > 1).then(|| SetFiles::of(set).label());
    let labels: BTreeSet<Option<Label>> = sets.iter().filter_map(attested).collect();
    if labels.contains(&None) {
        sets.retain(|set| attested(set).flatten().is_none());
    } else if labels.len() > 1 {
        let names = some_of(labels.iter().flatten());
        let problem = format!("these places hold several sets; choose one with --name: {names}");
        return Err(Failure::new(Status::Refused, problem));
    }
    Ok(())
}

pub fn place_names(set: &ShardSet<Source>, places: &Places) -> String {
    some_of(set.places().into_iter().map(|place| name(places[place].path())))
}

/// Says so if the set was preferred to another that has enough shards.
pub fn warn_of_choice(
    set: &ShardSet<Source>,
    others: &[ShardSet<Source>],
    places: &Places,
    report: &mut Report,
) {
    if SetFiles::of(set).pending().next().is_some() {
        report.warn(
            "the `split --force` or `refresh` that wrote this set did not finish; `srfc repair` finishes it",
        );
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
    params.to_compact().message_shards
}

/// Takes the set whose handle starts with `wanted`, or else the one that is plainly meant.
pub fn choose(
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
            let handles = handles(sets);
            let matching: Vec<usize> =
                (0..sets.len()).filter(|&at| handles[at].starts_with(&wanted)).collect();
            match (handles.iter().position(|handle| *handle == wanted), &matching[..]) {
                (Some(at), _) | (None, &[at]) => return Ok(sets.remove(at)),
                (None, []) => "no split here has that id",
                _ => "several splits here have an id that starts so",
            }
        }
    };
    let line = |(set, handle): (&ShardSet<Source>, String)| {
        let enough = if set.is_joinable() { "enough to join" } else { "too few to join" };
        format!(
            "\n  --split {handle}  {}, {enough}, epoch {}, in {}, such as {}",
            count(set.indices().len(), "shard"),
            set.header().epoch,
            place_names(set, places),
            name(&set.shards()[0].get_ref().origin.path)
        )
    };
    let lines: String = sets.iter().zip(handles(sets)).take(SHOWN).map(line).collect();
    Err(Failure::new(Status::Refused, format_args!("{problem}; choose one:{lines}")))
}

/// What `--split` calls each set. Sets of different epochs, and forgeries, can share an id. A number then tells
/// them apart.
fn handles(sets: &[ShardSet<Source>]) -> Vec<String> {
    let mut counts = std::collections::HashMap::new();
    sets.iter().for_each(|set| *counts.entry(set.header().split).or_insert(0) += 1);
    let handle = |(set, number): (&ShardSet<Source>, usize)| match set.header().split {
        id if counts[&id] == 1 => id.to_string(),
        id => format!("{id}/{number}"),
    };
    sets.iter().zip(1..).map(handle).collect()
}
