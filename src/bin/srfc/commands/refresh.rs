//! `srfc refresh`.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use clap::Args;
use serde_json::json;
use srfc::container::{Error, Header};

use crate::crowding::{self, Held};
use crate::failure::{Failure, Status};
use crate::flags::{Expected, Sources};
use crate::gather::Gathered;
use crate::names;
use crate::places::{Access, Draft, Location};
use crate::randomness::RandomnessFlag;
use crate::replace::{self, Rounds, SetFiles};
use crate::report::Report;
use crate::survey::{StrayKind, warn_of_strays};
use crate::text::{count, name, shards};

#[derive(Args)]
pub struct Refresh {
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    expected: Expected,
    /// Go on although some shards have no place. Any old copies of them become useless
    #[arg(long)]
    allow_missing: bool,
    /// Go on although a place has gathered enough shards to learn from, and would get new ones of them all
    #[arg(long)]
    allow_crowding: bool,
    #[command(flatten)]
    randomness: RandomnessFlag,
}

/// The (index, place) of each new file.
type Targets = BTreeSet<(usize, usize)>;

/// A place that is left out keeps shards that no longer count, so that must not happen by accident.
fn require_every_place(gathered: &Gathered) -> Result<(), Failure> {
    let is_closed = |kind: &StrayKind| matches!(kind, StrayKind::AbsentPlace(_) | StrayKind::UnreadPlace(_));
    match gathered.strays.iter().find(|stray| is_closed(&stray.kind)) {
        Some(stray) => Err(Failure::new(
            Status::Io,
            format_args!(
                "could not look at {}: {}; a refresh needs every place that is named",
                name(&stray.path),
                stray.reason
            ),
        )),
        None if SetFiles::of(&gathered.set).pending().next().is_some() => Err(Failure::new(
            Status::Refused,
            "an earlier replacement did not finish; run `srfc repair` first",
        )),
        None => Ok(()),
    }
}

/// Two refreshes of one epoch would give shards that have the same header and do not fit each other.
fn require_latest_epoch(gathered: &Gathered) -> Result<(), Failure> {
    let header = gathered.set.header();
    let is_later =
        |other: &&SetFiles| other.header.split == header.split && other.header.epoch > header.epoch;
    let mut files = gathered.others.iter().filter(is_later).flat_map(|other| &other.files);
    match files.find(|file| names::after_pending(&file.name).is_none()) {
        Some(file) => Err(Failure::new(
            Status::Refused,
            format_args!(
                "{} claims a later epoch than these shards have; name the places of that epoch, or remove the file",
                name(&gathered.places.path_of(file))
            ),
        )),
        None => Ok(()),
    }
}

/// Fails if a place would learn something. If they all would, the set was crowded from the start.
fn require_no_collector(gathered: &Gathered, targets: &Targets) -> Result<(), Failure> {
    let mut held: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    targets.iter().for_each(|&(index, place)| held.entry(place).or_default().push(index));
    let learns = |indices: &[usize]| gathered.set.code().exposure(indices).is_ok_and(|leaked| leaked > 0);
    match held.iter().find(|(_, indices)| learns(indices)) {
        Some((&place, indices)) if !held.values().all(|indices| learns(indices)) => Err(Failure::new(
            Status::Refused,
            format_args!(
                "{} holds {}, enough to learn from, and would get new ones of them all; remove those that are not its \
                 own, or go on with --allow-crowding",
                name(gathered.places[place].path()),
                shards(indices)
            ),
        )),
        _ => Ok(()),
    }
}

/// Checks every frame, and returns the length of a whole shard file.
fn check(gathered: &mut Gathered, report: &mut Report) -> Result<Option<u64>, Failure> {
    let verdict = gathered.set.verify()?;
    gathered.warn_of_damage(report);
    match verdict.loss {
        Some(loss @ Error::Contested { .. }) => Err(gathered.explain(loss)),
        Some(loss) => Err(super::verify::loss(gathered, loss, &verdict.lost_frames)),
        None => Ok(verdict.len.map(|len| gathered.set.header().file_len(len))),
    }
}

/// Each shard goes where it lies now, or where a repair would put it. Also returns those that have no place.
fn targets(gathered: &Gathered, expected: usize) -> Result<(Targets, Vec<usize>), Failure> {
    let known = expected.max(gathered.set.expected_shards());
    let mut placement = gathered.set.placement(gathered.named, known);
    let mut targets = Targets::new();
    let mut indirect = Vec::new();
    for (position, shard) in gathered.set.shards().iter().enumerate() {
        let (index, origin) = (shard.header().index, &shard.get_ref().origin);
        if origin.is_pipe || origin.found != origin.stored {
            indirect.push((index, &origin.path));
        } else if index < known && placement.rewrite(position) {
            targets.insert((index, origin.found.place));
        }
    }
    let placed: HashSet<usize> = targets.iter().map(|&(index, _)| index).collect();
    if let Some((_, path)) = indirect.iter().find(|(index, _)| *index < known && !placed.contains(index)) {
        let problem =
            format!("{} is a link or a pipe; name the places that really hold the shards", name(path));
        return Err(Failure::new(Status::Refused, problem));
    }
    let named: Vec<usize> = (0..gathered.named).collect();
    let mut withheld = Vec::new();
    for index in (0..known).filter(|index| !placed.contains(index)) {
        match placement.choose(index, &named) {
            Some(place) => drop(targets.insert((index, place))),
            None => withheld.push(index),
        }
    }
    Ok((targets, withheld))
}

/// The files of this epoch and of earlier ones. Those with a shard's name go last, since they show what is being
/// replaced.
fn old_files(gathered: &Gathered, pending: &[Location]) -> Rounds {
    let header = gathered.set.header();
    let is_earlier =
        |other: &&SetFiles| other.header.split == header.split && other.header.epoch < header.epoch;
    let earlier = gathered.others.iter().filter(is_earlier).flat_map(|other| &other.files);
    let origins = gathered.set.shards().iter().map(|shard| &shard.get_ref().origin);
    let own =
        origins.filter(|origin| !origin.is_pipe && origin.found == origin.stored).map(|origin| &origin.found);
    let wanted: HashSet<Location> = pending.iter().map(replace::final_location).collect();
    let (in_the_way, others) = earlier.chain(own).cloned().partition(|file| wanted.contains(file));
    vec![others, in_the_way]
}

fn drafts(
    gathered: &Gathered,
    targets: &Targets,
    pending: &[Location],
    len: Option<u64>,
    report: &mut Report,
) -> Result<Vec<(usize, Draft)>, Failure> {
    let mut drafts = Vec::new();
    for (&(index, place), file) in targets.iter().zip(pending) {
        let mut origins = gathered.set.shards().iter().map(|shard| &shard.get_ref().origin);
        let model = origins.find(|origin| origin.stored.place == place && !origin.is_pipe);
        let access = model.map_or(Access::Owner, |origin| Access::Like(&origin.stored.name));
        let draft = gathered.places.draft(file, access, len)?;
        draft.caution().into_iter().for_each(|caution| report.warn(caution));
        drafts.push((index, draft));
    }
    Ok(drafts)
}

/// Step 1 of a replacement. What an earlier attempt left has the same header and would not fit, so it goes first.
fn store(
    gathered: &Gathered,
    next: &Header,
    mut drafts: Vec<Draft>,
    pending: &[Location],
) -> Result<(), Failure> {
    let places = &gathered.places;
    places.finish_all(&mut drafts)?;
    let attempts = gathered.others.iter().filter(|other| other.header == *next).flat_map(SetFiles::pending);
    // An attempt that was cut short within a header is known only by its name.
    let stale: Vec<Location> =
        attempts.chain(pending.iter().filter(|file| gathered.stray_at(file).is_some())).cloned().collect();
    places.remove_all(&stale)?;
    places.sync(&stale)?;
    let holders = gathered.set.places();
    let mut rounds = [Vec::new(), Vec::new()];
    for (draft, file) in drafts.into_iter().zip(pending) {
        rounds[usize::from(!holders.contains(&file.place))].push((draft, file.clone()));
    }
    replace::commit_all(places, rounds)
}

pub fn run(args: &Refresh, report: &mut Report) -> Result<(), Failure> {
    let _locks = crate::places::lock_folders(&args.sources.paths)?;
    let mut gathered = Gathered::from(&args.sources, "checking", report)?;
    warn_of_strays(&gathered.strays, report);
    require_every_place(&gathered)?;
    require_latest_epoch(&gathered)?;
    let next = gathered.set.header().next_epoch()?;
    let shard_len = check(&mut gathered, report)?;
    let expected = args.expected.shards.unwrap_or(0);
    let (targets, withheld) = targets(&gathered, expected)?;
    if !withheld.is_empty() && !args.allow_missing {
        return Err(Failure::new(
            Status::Refused,
            format_args!(
                "no place here can be shown to be safe for {}, so nothing was changed; name all the places in the \
                 order of the split, with an empty one for any that is retired, or go on with --allow-missing",
                shards(&withheld)
            ),
        ));
    }
    if !args.allow_crowding {
        require_no_collector(&gathered, &targets)?;
    }
    let held: Vec<Held> = targets.iter().map(|&(index, place)| Held { index, places: [place; 2] }).collect();
    crowding::warn(gathered.set.code(), &gathered.places, &held, 0, "", report)?;

    let opening =
        args.randomness.opening_of_set(&mut gathered.set).map_err(|error| gathered.explain(error))?;
    let mut source = args.randomness.open(&next.params, opening.as_ref(), report)?;
    let label = gathered.label.as_ref();
    let pending =
        |&(index, place): &(usize, usize)| Location { place, name: names::pending(label, index, &next) };
    let pending: Vec<Location> = targets.iter().map(pending).collect();
    (0..gathered.named).for_each(|place| gathered.places[place].sweep());
    let mut drafts = drafts(&gathered, &targets, &pending, shard_len, report)?;
    gathered.bar.reset();
    gathered.bar.set_message("refreshing");
    let outcome = match &mut source {
        Some(source) => gathered.set.refresh_with_rng(&mut drafts, &mut source.rng),
        None => gathered.set.refresh(&mut drafts),
    };
    let blame =
        |error| source.as_ref().and_then(|it| it.blame(&error)).unwrap_or_else(|| gathered.explain(error));
    outcome.map_err(blame)?;
    store(&gathered, &next, drafts.into_iter().map(|(_, draft)| draft).collect(), &pending)?;
    let files = replace::finish(&gathered.places, &old_files(&gathered, &pending), &pending, false)
        .map_err(replace::unfinished)?;

    let mut text = source.as_ref().map(|source| source.taken_in_words()).unwrap_or_default();
    if !withheld.is_empty() {
        report.warn(format_args!(
            "{} not written; `srfc repair` with a new place restores that",
            shards(&withheld)
        ));
    }
    text += &format!(
        "split {} is at epoch {}, in {}\nan old shard is of no use beside these, but enough old ones still give the data",
        next.split,
        next.epoch,
        count(files.len(), "shard")
    );
    let object = json!({
        "split": next.split.to_string(),
        "epoch": next.epoch,
        "files": files.iter().map(|file| name(&gathered.places.path_of(file))).collect::<Vec<_>>(),
        "withheld": withheld,
        "randomness_bytes": source.map(|source| source.rng.bytes_taken()),
    });
    report.finish(text, object)
}
