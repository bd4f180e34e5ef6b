//! Replaces one set by another, so that wherever it stops, one of them is whole.
//!
//! 1. The new shards get *pending* names, beside the old ones.
//! 2. The old shards are removed.
//! 3. The new shards get their usual names.
//!
//! Pending names are evidence only if two places show them, or if there is no other place. So no one place can
//! choose the winner, or have files removed from another.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ffi::OsString;
use std::sync::{Mutex, PoisonError};

use srfc::container::{Error, Header, ShardSet};

use crate::failure::Failure;
use crate::names::{self, Label};
use crate::places::{Draft, Location, Places};
use crate::survey::Source;

/// Files to remove. Those of one round may go in any order.
pub type Rounds = Vec<Vec<Location>>;

/// The names of a set's files.
pub struct SetFiles {
    pub header: Header,
    pub files: Vec<Location>,
}

fn places_of<'a>(files: impl Iterator<Item = &'a Location>) -> BTreeSet<usize> {
    files.map(|file| file.place).collect()
}

fn has_usual_name(file: &&Location) -> bool {
    names::index(&file.name).is_some()
}

impl SetFiles {
    pub fn of(set: &ShardSet<Source>) -> Self {
        let files = set.shards().iter().map(|shard| shard.get_ref().origin.found.clone()).collect();
        Self { header: *set.header(), files }
    }

    /// The label that its files have in the most places.
    pub fn label(&self) -> Option<Label> {
        let mut places: BTreeMap<Option<Label>, BTreeSet<usize>> = BTreeMap::new();
        for file in &self.files {
            places.entry(names::label(&file.name)).or_default().insert(file.place);
        }
        places.into_iter().max_by_key(|(_, places)| places.len())?.0
    }

    pub fn pending(&self) -> impl Iterator<Item = &Location> {
        self.files.iter().filter(|file| names::after_pending(&file.name).is_some())
    }

    pub fn places(&self) -> BTreeSet<usize> {
        places_of(self.files.iter())
    }

    fn is_pending_in_several_places(&self) -> bool {
        places_of(self.pending()).len() > 1
    }

    /// Whether it is a replacement under way.
    pub fn is_pending(&self) -> bool {
        self.is_pending_in_several_places() || self.places().len() == 1 && self.pending().next().is_some()
    }
}

/// Takes the set that is meant. A replacement under way counts once it is whole and has reached all the
/// places of the set that it replaces, and not at all until then.
pub fn take_current(sets: &mut Vec<ShardSet<Source>>) -> Result<ShardSet<Source>, Error> {
    let files: Vec<SetFiles> = sets.iter().map(SetFiles::of).collect();
    if sets.len() == 1 || !files.iter().any(SetFiles::is_pending) {
        return ShardSet::take_obvious(sets);
    }
    let one_place = places_of(files.iter().flat_map(|set| &set.files)).len() == 1;
    let rivals = files
        .iter()
        .zip(&*sets)
        .filter(|(files, set)| !files.is_pending() && files.places().len() > 1 && set.is_joinable());
    let to_replace = places_of(rivals.flat_map(|(set, _)| &set.files));
    for (at, set) in files.iter().enumerate() {
        let is_attested = set.is_pending_in_several_places() || one_place && set.is_pending();
        let vouched_for = is_attested && set.places().is_superset(&to_replace);
        let can_reread = sets[at].shards().iter().all(|shard| !shard.get_ref().origin.is_pipe);
        if vouched_for && can_reread && sets[at].is_joinable() && sets[at].verify()?.loss.is_none() {
            return Ok(sets.remove(at));
        }
    }
    let mut is_pending = files.iter().map(SetFiles::is_pending);
    let (pending, mut settled): (Vec<_>, Vec<_>) =
        sets.drain(..).partition(|_| is_pending.next() == Some(true));
    let chosen = ShardSet::take_obvious(&mut settled);
    sets.extend(settled.into_iter().chain(pending));
    // A replacement starts beside the shards that it replaces. One that lies elsewhere is a rival like any other.
    let is_being_replaced = |set: &ShardSet<Source>| {
        let places = SetFiles::of(set).places();
        files.iter().filter(|other| other.is_pending()).all(|other| !other.places().is_disjoint(&places))
    };
    match chosen {
        Ok(set) if set.is_joinable() && is_being_replaced(&set) => Ok(set),
        other => {
            sets.extend(other);
            sets.sort_by_cached_key(|set| std::cmp::Reverse(set.indices().len()));
            ShardSet::take_obvious(sets)
        }
    }
}

/// The files that go when a new set takes the names `wanted`, in the order in which to remove them.
///
/// A set goes everywhere if it is in the way in two places. So does the only set that has the wanted names in two
/// places, as when the places are named in another order. Otherwise a set goes only from the place where it is in
/// the way. The files that show all this are removed last, so that a later run, which is `finishing`, comes to the
/// same result.
pub fn replaced_files(sets: &[SetFiles], wanted: &[Location], finishing: bool) -> Rounds {
    let wanted: HashSet<&Location> = wanted.iter().collect();
    let wanted_names: HashSet<&OsString> = wanted.iter().map(|file| &file.name).collect();
    let has_wanted_name = |file: &&Location| wanted_names.contains(&file.name);
    let namesakes = |set: &SetFiles| places_of(set.files.iter().filter(has_wanted_name));
    let only_one_namesake = sets.iter().filter(|set| namesakes(set).len() > 1).count() == 1;
    let mut files = Vec::new();
    for set in sets {
        let blocked = places_of(set.files.iter().filter(|file| wanted.contains(file)));
        let is_the_rest =
            finishing && set.places().len() == 1 && set.files.iter().all(|file| has_wanted_name(&file));
        let everywhere = blocked.len() > 1
            || only_one_namesake && namesakes(set).len() > 1
            || is_the_rest
            || set.is_pending_in_several_places();
        // One stray file with a usual name does not take a set with it that the user has renamed.
        let is_at_home = |&place: &usize| {
            let there = || set.files.iter().filter(|file| file.place == place);
            2 * there().filter(has_usual_name).count() >= there().count()
        };
        let mut places: BTreeSet<usize> = blocked.iter().copied().filter(is_at_home).collect();
        places.extend(places_of(set.pending()));
        let goes = |file: &&Location| everywhere || places.contains(&file.place) || wanted.contains(file);
        let order = |file: &Location| {
            (set.is_pending(), has_wanted_name(&file), blocked.contains(&file.place), wanted.contains(file))
        };
        files.extend(set.files.iter().filter(goes).map(|file| (order(file), file.clone())));
    }
    files.sort_by_key(|(order, file)| (*order, file.place));
    files
        .chunk_by(|a, b| a.0 == b.0)
        .map(|round| round.iter().map(|(_, file)| file.clone()).collect())
        .collect()
}

/// The name that a file will have once its set has replaced another.
pub fn final_location(file: &Location) -> Location {
    Location { place: file.place, name: names::after_pending(&file.name).unwrap_or(&file.name).into() }
}

/// Gives all the finished drafts these names, one round after another, or else none of them.
pub fn commit_all(
    places: &Places,
    rounds: impl IntoIterator<Item = Vec<(Draft, Location)>>,
) -> Result<(), Failure> {
    let named = Mutex::new(Vec::new());
    let commit = |(draft, file): (Draft, Location)| {
        draft.commit(&file.name, false)?;
        named.lock().unwrap_or_else(PoisonError::into_inner).push(file);
        Ok(())
    };
    let commit_round =
        |round: Vec<(Draft, Location)>| places.try_each(round.into_iter().map(|it| (it.1.place, it)), commit);
    let outcome = rounds.into_iter().try_for_each(commit_round);
    let named = named.into_inner().unwrap_or_else(PoisonError::into_inner);
    let outcome = outcome.and_then(|()| places.sync(&named));
    if outcome.is_err() {
        places.each(named.iter().rev().map(|file| (file.place, file)), |file| places.remove(file).is_ok());
    }
    outcome
}

/// Says of a failure in [`finish`] that it has lost nothing.
pub fn unfinished(mut failure: Failure) -> Failure {
    failure.message +=
        "; the new set is stored and can be joined, and `srfc repair` finishes the replacement";
    failure
}

/// Steps 2 and 3. With `force`, a pending file takes its name from whatever else has it. Returns the files as
/// they are named now.
pub fn finish(
    places: &Places,
    old: &Rounds,
    pending: &[Location],
    force: bool,
) -> Result<Vec<Location>, Failure> {
    let renamed = Mutex::new(Vec::new());
    old.iter().try_for_each(|round| places.remove_all(round))?;
    places.sync(old.iter().flatten())?;
    places.try_each(pending.iter().map(|file| (file.place, file)), |file| {
        let wanted = final_location(file);
        let name = if force { wanted.name } else { free_location(places, wanted)?.name };
        places.rename(file, &name, force)?;
        renamed.lock().unwrap_or_else(PoisonError::into_inner).push(Location { place: file.place, name });
        Ok(())
    })?;
    places.sync(pending)?;
    Ok(renamed.into_inner().unwrap_or_else(PoisonError::into_inner))
}

/// `file`, or if that is taken, the same with a number before its ending.
pub fn free_location(places: &Places, mut file: Location) -> Result<Location, Failure> {
    for name in names::numbered(file.name.clone()) {
        file.name = name;
        if places.entry(&file)?.is_none() {
            break;
        }
    }
    Ok(file)
}
