//! Goes through every set in some places, from one listing of each.

use std::collections::{BTreeSet, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use crate::container::Header;
use crate::store::choice::{Wanted, current_of_all};
use crate::store::event::Event;
use crate::store::inventory::{Inventory, shard_at};
use crate::store::listing::{Stray, tell_of_strays};
use crate::store::place::Location;
use crate::store::report::SetId;
use crate::store::site::{Scope, Site};
use crate::store::text::name;
use crate::store::version::{Version, is_pending};
use crate::store::{Error, ErrorKind, Name, Store, names};

/// What the named sets have.
#[derive(Default)]
struct Named {
    /// The files that count as theirs, although they have no set's name.
    claimed: HashSet<Location>,
    /// The versions that two places hold.
    vouched_for: HashSet<Header>,
}

impl Store {
    /// Calls `work` for each set in the places, in the order of the names, with a store for just that set. The places
    /// are listed once, so the time for each set does not grow with their number.
    ///
    /// Every set is taken to belong in all the places. One that only a single place holds could be made up, so the
    /// store that `work` gets does not spread it to others. It fails if there is no set, or if a place could not be read.
    pub fn each_set(&self, mut work: impl FnMut(&SetId, &Store)) -> Result<(), Error> {
        let mut site = Site::new(self)?;
        let catalog = site.list_every_set();
        let (set_names, closed) =
            (Vec::from_iter(catalog.by_name.keys().cloned()), catalog.rest.closed.clone());
        tell_of_strays(&closed, &self.voice);
        let shared = Arc::new(Mutex::new(site));
        let site = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut named_sets, mut holders, mut any) = (None, BTreeSet::new(), false);
        for name in set_names {
            let sets = sets_under(&mut site(), &name, &mut named_sets, &mut holders)?;
            let shares_name = sets.len() > 1;
            for (wanted, header) in sets {
                let store = Store {
                    name: name.clone(),
                    wanted,
                    threads: self.threads,
                    voice: self.voice.clone(),
                    patience: self.patience,
                    opener: self.opener.clone(),
                    shared: Some(shared.clone()),
                    ..Store::new(&self.paths)
                };
                work(&SetId { name: name.clone(), split: header.map(|it| it.split), shares_name }, &store);
                any = true;
            }
        }
        let site = &mut *site();
        if !any {
            let listing = site.list(&Scope::Everything);
            return Err(
                site.no_shards(&Scope::Everything, &Inventory::of(&site.places, listing, &site.voice)?)
            );
        }
        let is_closed = |place: usize| closed.iter().any(|stray| stray.closed_place() == Some(place));
        // The work may have filled a place that was empty.
        let is_filled = |place: usize| {
            let mut files = site.places[place].list(&names::is_own).into_iter().flatten();
            files.any(|file| {
                matches!(shard_at(&site.places, &Location { place, name: file.name }), Ok(Some(_)))
            })
        };
        for place in (0..site.named).filter(|&it| !holders.contains(&it) && !is_closed(it) && !is_filled(it))
        {
            site.voice.warn(format_args!(
                "{} holds no shard of any set; if `extend` put shards there, name each set and give --shards",
                site.place_name(place)
            ));
        }
        match closed.iter().find(|stray| stray.is_unread()) {
            Some(stray) => Err(Error::new(ErrorKind::Io, stray.in_words()).and("; whole sets may lie there")),
            None => Ok(()),
        }
    }
}

/// The sets to look after under one name, each with the header of its version if it has one.
fn sets_under(
    site: &mut Site,
    name: &Option<Name>,
    named_sets: &mut Option<Named>,
    holders: &mut BTreeSet<usize>,
) -> Result<Vec<(Wanted, Option<Header>)>, Error> {
    site.catalog.iter_mut().for_each(|catalog| (catalog.copies, catalog.ready) = Default::default());
    let mut found = site.look(&Scope::Set(name.clone()))?;
    let copies = take_copies(site, name, &mut found, named_sets)?;
    holders.extend(found.versions.iter().flat_map(Version::holders));
    let has_a_shards_name =
        |stray: &Stray| stray.file().is_some_and(|it| names::index(&it.found.name).is_some());
    let sets = if !found.versions.is_empty() {
        lines_to_look_after(&mut found.versions)?
    } else if found.strays.iter().any(has_a_shards_name) {
        vec![(Wanted::Current, None)]
    } else {
        found.strays.retain(|stray| stray.closed_place().is_none());
        tell_of_strays(&found.strays, &site.voice);
        Vec::new()
    };
    if let Some(catalog) = &mut site.catalog {
        (catalog.copies, catalog.ready) = (copies, Some(found));
    }
    Ok(sets)
}

/// Takes out the versions that are no set of their own, but a copy of another set's shards under a changed name, as
/// sync clients make them.
fn take_copies(
    site: &mut Site,
    name: &Option<Name>,
    found: &mut Inventory,
    named_sets: &mut Option<Named>,
) -> Result<HashSet<Header>, Error> {
    let is_renamed =
        |version: &Version| name.is_none() && version.files().all(|file| names::is_copy(&file.name));
    let is_a_scrap = |version: &Version| !version.is_vouched_for() && !version.is_joinable();
    if !found.versions.iter().any(|version| is_renamed(version) || is_a_scrap(version)) {
        return Ok(HashSet::new());
    }
    let named = match named_sets {
        Some(named) => named,
        None => named_sets.insert(read_named(site)?),
    };
    let is_a_copy = |version: &mut Version| {
        is_renamed(version) && version.files().all(|file| named.claimed.contains(file))
            || is_a_scrap(version) && named.vouched_for.contains(version.header())
    };
    let copies: Vec<Version> = found.versions.extract_if(.., is_a_copy).collect();
    for origin in copies.iter().flat_map(Version::origins) {
        site.voice.tell(Event::Ignored(&format!(
            "ignored {}: a copy of another set's shard",
            self::name(&origin.path)
        )));
    }
    Ok(copies.iter().map(|copy| *copy.header()).collect())
}

fn read_named(site: &mut Site) -> Result<Named, Error> {
    let mut named = Named::default();
    let set_names: Vec<Name> =
        site.catalog.iter().flat_map(|it| it.by_name.keys().flatten().cloned()).collect();
    for name in set_names {
        let listing = site.list(&Scope::Set(Some(name)));
        let mut found = Inventory::of(&site.places, listing, &site.voice)?;
        found.keep_lines_with_a_name();
        for version in found.versions {
            named.claimed.extend(version.files().filter(|file| names::set_in(&file.name).is_none()).cloned());
            named.vouched_for.extend(version.is_vouched_for().then_some(*version.header()));
        }
    }
    Ok(named)
}

/// The current version, and the newest of each other line that stands by itself. Where the places do not settle which
/// is current, they are looked after one by one only if none could spread at another's cost.
fn lines_to_look_after(versions: &mut [Version]) -> Result<Vec<(Wanted, Option<Header>)>, Error> {
    let current = current_of_all(versions)?.map(|at| &versions[at]);
    let any_is_vouched_for = versions.iter().any(Version::is_vouched_for);
    let stands_by_itself = |version: &&Version| {
        let belongs_to = |current: &Version| {
            version.is_of_line(current) || version.has_own_names() && current.files().all(is_pending)
        };
        (version.is_vouched_for() || !any_is_vouched_for)
            && version.is_finished()
            && !versions.iter().any(|other| other.is_newer_than(version))
            && !current.is_some_and(belongs_to)
    };
    let others: Vec<&Version> = versions.iter().filter(stands_by_itself).collect();
    let could_clash = |version: &&Version| {
        let is_rival = |other: &&Version| {
            other.header() != version.header()
                && (other.is_of_line(version) || !other.homes().is_disjoint(&version.homes()))
        };
        !version.is_complete() || others.iter().any(is_rival)
    };
    if current.is_none() && (others.len() < 2 || others.iter().any(could_clash)) {
        return Ok(vec![(Wanted::Current, None)]);
    }
    let by_line =
        others.iter().map(|other| (Wanted::Line(other.header().split.line()), Some(*other.header())));
    Ok(current.map(|current| (Wanted::Current, Some(*current.header()))).into_iter().chain(by_line).collect())
}
