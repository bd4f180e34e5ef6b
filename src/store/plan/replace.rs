//! The plans that put a whole new version in the place of the last, or that remove a set.
//!
//! Wherever a replacement stops, one of the two versions is whole:
//!
//! 1. The new shards get *pending* names, beside the old ones.
//! 2. The old shards are removed.
//! 3. The new shards get their usual names.

use std::collections::{BTreeSet, HashSet};
use std::io;

use super::{Occupant, Plan, Removal, Rename, Write, in_safe_order, removals};
use crate::container::{Header, SplitId};
use crate::store::Error;
use crate::store::leftovers::{Cause, in_the_way};
use crate::store::listing::{Origin, Stray};
use crate::store::names::{self, Name};
use crate::store::place::{Access, Kind, Location, Places};
use crate::store::set::Set;
use crate::store::version::{Version, is_pending};

/// What a new split finds in its places, and what of that it replaces.
pub struct Replacement<'a> {
    pub versions: &'a [Version],
    pub current: Option<usize>,
    /// The file of each new shard.
    pub files: &'a [Location],
    pub name: Option<&'a Name>,
    pub force: bool,
}

impl Replacement<'_> {
    /// The versions that the user means to replace: those that lie under the set's names, and that are in the way or
    /// could be taken for the set. The current one comes first.
    fn replaced(&self, wanted: &HashSet<Location>) -> Vec<&Version> {
        let any_is_vouched_for = self.versions.iter().any(Version::is_vouched_for);
        let is_replaced = |&at: &usize| {
            let version = &self.versions[at];
            let is_the_set = version.is_vouched_for() && self.current == Some(at);
            (version.is_vouched_for() || !any_is_vouched_for)
                && version.has_own_names()
                && (is_the_set || version.files().any(|file| wanted.contains(file)) || version.is_joinable())
        };
        let positions = self.current.into_iter().chain(0..self.versions.len());
        positions.filter(is_replaced).map(|at| &self.versions[at]).collect()
    }

    /// The plan, and the id of the new split.
    pub fn plan(&self, places: &Places) -> Result<(Plan, SplitId), Error> {
        let wanted: HashSet<Location> = self.files.iter().cloned().collect();
        let is_taken = self.is_any_name_taken(places)?;
        let replaced = if self.force { self.replaced(&wanted) } else { Vec::new() };
        let lines: HashSet<[u8; 6]> = replaced.iter().map(|version| version.header().split.line()).collect();
        let mut doomed = Vec::new();
        for version in self.versions.iter().filter(|_| self.force) {
            let in_the_way = in_the_way(version, &wanted);
            let goes_whole = lines.contains(&version.header().split.line());
            doomed.push((
                version,
                removals(version, |it| goes_whole || is_pending(it) || in_the_way.contains(it)),
            ));
        }
        let current = self.current.map(|at| &self.versions[at]);
        let is_useless = |version: &Version| {
            version.files().all(is_pending)
                && !version.is_joinable()
                && current.is_some_and(Version::is_joinable)
        };
        let clear =
            doomed.extract_if(.., |(version, _)| is_useless(version)).flat_map(|(_, files)| files).collect();
        let removals = in_safe_order(doomed, current.map(Version::header));

        let id = SplitId::after(replaced.first().map(|first| newest_of_line(first, &replaced)))?;
        let mut plan = Plan { clear, removals, all_or_nothing: true, ..Plan::default() };
        let is_replacing = is_taken || !plan.removals.is_empty();
        let holders = current.map(Version::holders).unwrap_or_default();
        for (index, usual) in self.files.iter().enumerate() {
            let mut file = usual.clone();
            if is_replacing {
                file.name = names::pending(self.name, index, id, 0);
                plan.renames.push(Rename { file: file.clone(), to: usual.name.clone(), replace: true });
            }
            plan.writes.push(new_shard(index, file, Access::Private, &holders));
        }
        Ok((plan, id))
    }

    /// Whether something has one of the new names. Without `force` that is a failure.
    fn is_any_name_taken(&self, places: &Places) -> Result<bool, Error> {
        let mut taken = None;
        // The place is asked, since it may take another spelling for the same name, or refuse to be listed.
        for file in self.files {
            match places.entry(file)?.map(|entry| entry.kind) {
                Some(Kind::Folder) => {
                    return Err(Error::io(
                        "write",
                        &places.path_of(file),
                        io::Error::other("it is a folder"),
                    ));
                }
                kind => taken = taken.or(kind.and(Some(file))),
            }
        }
        // An unfinished replacement could take over from the new set.
        let pending = self.versions.iter().flat_map(Version::files).find(|file| is_pending(file));
        match taken.or(pending) {
            Some(file) if !self.force => Err(Error::in_the_way(&places.path_of(file))
                .and("; to keep both sets, give this one a new --name")),
            _ => Ok(taken.is_some()),
        }
    }
}

fn newest_of_line(first: &Version, versions: &[&Version]) -> SplitId {
    let own = first.header().split;
    let of_line = versions.iter().filter(|other| other.is_of_line(first)).map(|other| other.header().split);
    of_line.max_by_key(|id| id.steps_after(&own)).unwrap_or(own)
}

/// The shards that lie beside the old version get their names first. Alone in other places, they would look like a
/// rival set.
fn new_shard(index: usize, file: Location, access: Access, old_holders: &BTreeSet<usize>) -> Write {
    Write { index, is_late: !old_holders.contains(&file.place), file, access, occupant: Occupant::None }
}

fn headless(strays: &[Stray], goes: impl Fn(&Location) -> bool) -> impl Iterator<Item = Removal> {
    let files = strays.iter().filter_map(Stray::file).map(|origin| &origin.found);
    files.filter(move |file| goes(file)).map(|file| Removal { file: file.clone(), header: None })
}

/// Writes the epoch `next` to each (index, place), and removes the earlier epochs and what a repair would.
pub fn refresh(set: &Set<'_>, next: &Header, targets: &BTreeSet<(usize, usize)>) -> Result<Plan, Error> {
    let (name, holders) = (set.name.as_ref(), set.version.holders());
    let mut plan = Plan { all_or_nothing: true, ..Plan::default() };
    for &(index, place) in targets {
        let file = Location { place, name: names::pending(name, index, next.split, next.epoch) };
        plan.writes.push(new_shard(index, file, set.access_in(place), &holders));
    }
    // An earlier attempt has the same header as this one, and would not fit it. One that was cut short within its
    // header is known only by its name.
    plan.clear.extend(headless(&set.strays, |file| plan.writes.iter().any(|write| write.file == *file)));
    let links: HashSet<&Location> =
        set.version.origins().filter(|origin| !origin.is_plain()).map(|origin| &origin.found).collect();
    let mut doomed =
        vec![(&set.version, removals(&set.version, |it| set.may_remove(it) && !links.contains(it)))];
    for leftover in set.leftovers(&Vec::from_iter(targets.iter().copied())) {
        let files = removals(leftover.version, |file| leftover.files.contains(file));
        if leftover.cause == Cause::Abandoned {
            plan.clear.extend(files);
        } else if leftover.version.header().split == next.split || !leftover.cause.needs_force() {
            doomed.push((leftover.version, files));
        } else {
            set.site.voice.warn(leftover.left_in_words(set) + "; `srfc repair --force` removes them");
        }
    }
    plan.removals = in_safe_order(doomed, Some(set.version.header()));
    let pending: Vec<(usize, Location)> =
        plan.writes.iter().map(|write| (write.index, write.file.clone())).collect();
    plan.rename_to_usual(&set.site.places, name, pending)?;
    Ok(plan)
}

/// Removes the files that `goes` picks of each version, and last the `strays` that have a shard's name.
pub fn remove<'a>(
    versions: impl Iterator<Item = &'a Version>,
    current: Option<&Header>,
    strays: &[Stray],
    goes: impl Fn(&Version, &Origin) -> bool,
) -> Plan {
    let doomed = versions.map(|version| {
        let picked = version.origins().filter(|origin| goes(version, origin) && !origin.is_pipe());
        let picked: HashSet<&Location> = picked.map(|origin| &origin.found).collect();
        (version, removals(version, |file| picked.contains(file)))
    });
    let mut removals = in_safe_order(doomed.collect(), current);
    removals.push(headless(strays, |file| names::is_own(&file.name)).collect());
    Plan { removals, all_or_nothing: true, ..Plan::default() }
}
