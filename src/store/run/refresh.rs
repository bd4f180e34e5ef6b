//! Moves a set to its next epoch.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use crate::store::choice::Standing;
use crate::store::execute::Run;
use crate::store::listing::{Stray, tell_of_strays};
use crate::store::margins::{Held, lowered_secrecy, warn_of_crowding};
use crate::store::randomness::{Opening, Randomness};
use crate::store::set::{Intent, Set};
use crate::store::text::{name, shards};
use crate::store::version::is_pending;
use crate::store::writing::from_siblings;
use crate::store::{Error, ErrorKind, Store, names, options, plan, report};

/// The (index, place) of each new file.
type Targets = BTreeSet<(usize, usize)>;

impl Store {
    /// Gives the set new pads, so that a retired or stolen disk no longer counts against its secrecy. Name all the
    /// places, with an empty one in the stead of any that is gone.
    pub fn refresh(&self, options: &options::Refresh) -> Result<report::Refresh, Error> {
        self.with_set(Intent::Replace, |set| refresh(set, self.expected_shards.unwrap_or(0), options))
    }
}

/// A place that is left out keeps shards that no longer count, so that must not happen by accident.
pub(super) fn require_every_place(strays: &[Stray], command: &str) -> Result<(), Error> {
    let Some(stray) = strays.iter().find(|stray| stray.closed_place().is_some()) else { return Ok(()) };
    let (path, cause) = (name(&stray.path), &stray.reason);
    let problem = format!(
        "could not look at {path}: {cause}\n  {command} needs every place that is named; if that one is gone for good, \
         name an empty folder instead"
    );
    Err(Error::new(ErrorKind::Io, problem))
}

/// A refresh removes the rest of its line. And two refreshes of one epoch would give shards that have the same header
/// and do not fit each other.
fn require_newest(set: &Set<'_>) -> Result<(), Error> {
    if set.standing == Standing::PassedOver {
        return Err(Error::refused(
            "this is not the current version of its set, and only that can be refreshed",
        ));
    }
    let rivals = set.others.iter().filter(|it| it.is_of_line(&set.version) && !set.version.is_newer_than(it));
    match rivals.flat_map(|other| other.files()).find(|file| !is_pending(file) && set.may_remove(file)) {
        Some(file) => Err(Error::refused(format_args!(
            "{} claims a later epoch or version than these shards have; name the places of that one, or remove it \
             with `srfc repair --force`",
            set.site.file_name(file)
        ))),
        None => Ok(()),
    }
}

/// Fails if a place would learn something, alone or with fewer others than before. If they all would, the set was crowded from the start.
fn require_no_collector(set: &Set<'_>, targets: &Targets) -> Result<(), Error> {
    let placement = set.version.placement(set.site.named, 0);
    let then = placement.secret_from(targets.iter().map(|&(index, place)| (place, index)));
    if let Some(words) = lowered_secrecy(placement.secret_from([].into_iter()), then) {
        return Err(Error::refused(format_args!(
            "some place holds more than it was dealt and would get new shards for it all, so {words}; remove those \
             that are not its own, or go on with --allow-crowding"
        )));
    }
    let mut held: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    targets.iter().for_each(|&(index, place)| held.entry(place).or_default().push(index));
    let learns = |indices: &[usize]| set.version.code().exposure(indices).is_ok_and(|leaked| leaked > 0);
    match held.iter().find(|(_, indices)| learns(indices)) {
        Some((&place, indices)) if !held.values().all(|indices| learns(indices)) => {
            Err(Error::refused(format_args!(
                "{} holds {}, enough to learn from, and would get new ones of them all; remove those that are not its own, \
             or go on with --allow-crowding",
                set.site.place_name(place),
                shards(indices)
            )))
        }
        _ => Ok(()),
    }
}

/// Each shard goes where it lies now, or where a repair would put it. Also returns those that have no place.
fn targets(set: &Set<'_>, expected: usize) -> Result<(Targets, Vec<usize>), Error> {
    let known = expected.max(set.version.expected_shards());
    let mut placement = set.version.placement(set.site.named, known);
    let mut targets = Targets::new();
    let mut indirect = Vec::new();
    for (position, shard) in set.version.shards().iter().enumerate() {
        let (index, origin) = (shard.header().index, &shard.get_ref().origin);
        if !origin.is_plain() {
            indirect.push((index, &origin.path));
        } else if index < known && placement.rewrite(position) {
            targets.insert((index, origin.found.place));
        }
    }
    let placed: HashSet<usize> = targets.iter().map(|&(index, _)| index).collect();
    if let Some((_, path)) = indirect.iter().find(|(index, _)| *index < known && !placed.contains(index)) {
        let path = name(path);
        return Err(Error::refused(format_args!(
            "{path} is a link or a pipe; name the places that really hold the shards"
        )));
    }
    let named = Vec::from_iter(0..set.site.named);
    let mut withheld = Vec::new();
    for index in (0..known).filter(|index| !placed.contains(index)) {
        match placement.choose(index, &named) {
            Some(place) => drop(targets.insert((index, place))),
            None => withheld.push(index),
        }
    }
    Ok((targets, withheld))
}

fn refresh(mut set: Set<'_>, expected: usize, options: &options::Refresh) -> Result<report::Refresh, Error> {
    tell_of_strays(&set.strays, &set.site.voice);
    require_every_place(&set.strays, "a refresh")?;
    require_newest(&set)?;
    let next = set.version.header().next_epoch()?;
    let shard_len = set.check()?;
    set.require_fit_to_spread()?;
    let (targets, withheld) = targets(&set, expected)?;
    if !withheld.is_empty() && !options.allow_missing {
        return Err(Error::refused(format_args!(
            "{} would have no safe place to go, so nothing was changed\n  name all the places in the order that `split` \
             had them, with an empty folder for any that is gone, or go on with --allow-missing",
            shards(&withheld)
        )));
    }
    if !options.allow_crowding {
        require_no_collector(&set, &targets)?;
    }
    set.warn_if_filling(targets.iter().map(|&(_, place)| place));
    let held: Vec<Held> = targets.iter().map(|&(index, place)| Held::in_place(index, place)).collect();
    warn_of_crowding(set.site, set.version.code(), &held, 0, "")?;
    let plan = plan::refresh(&set, &next, &targets)?;

    let mut source = None;
    if let Some(path) = &options.randomness {
        let opening = Opening::of_set(&mut set.version).map_err(|error| set.explain(error))?;
        source = Some(Randomness::open(path, &next.params, &opening, [].into_iter(), &set.site.voice)?);
    }
    let mut run = Run::start(set.site, &mut set.locks, &plan, shard_len)?;
    set.start_on_all("refreshing");
    if let Err(error) =
        set.version.refresh_from(&mut run.sinks, source.as_mut().map(|source| &mut source.rng))
    {
        return Err(source.and_then(|source| source.blame(&error)).unwrap_or_else(|| set.explain(error)));
    }
    run.finish(set.site, &mut from_siblings(set.site, next))?;
    if !withheld.is_empty() {
        let withheld = shards(&withheld);
        set.site
            .voice
            .warn(format_args!("{withheld} not written; `srfc repair` with a new place restores that"));
    }
    for stray in set.strays.iter().filter(|stray| stray.is_unread()) {
        if stray.file().is_some_and(|it| names::is_own(&it.found.name)) {
            set.site.voice.warn(format_args!(
                "{} could not be read, so an old shard may still lie there; once it can be, `srfc repair` removes it",
                name(&stray.path)
            ));
        }
    }
    let files: Vec<_> = plan.writes.iter().map(|write| plan.final_location(&write.file)).collect();
    Ok(report::Refresh {
        split: next.split,
        epoch: next.epoch,
        files: set.site.shown_files(&files),
        withheld,
        randomness_bytes: source.map(|source| source.rng.bytes_taken()),
    })
}
