//! The places that the user has named, and looking at them until they hold still.

use std::collections::{BTreeMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::time::Duration;

use super::event::Voice;
use super::inventory::Inventory;
use super::listing::{Listing, NamedPath, Origin, Stray, StrayKind, tell_of_strays};
use super::names::{self, Name};
use super::place::{Location, Places};
use super::text::{list, name};
use super::{Error, ErrorKind, Store};
use crate::container::Header;

/// How often a reader looks before it makes do with what it has seen.
const MOST_LOOKS: u32 = 5;

/// Which files to look at.
#[derive(Clone)]
pub enum Scope {
    Everything,
    /// Those with this name, or with none.
    Set(Option<Name>),
}

/// One listing of all the places, so that a command on every set need not list them for each.
#[derive(Default)]
pub struct Catalog {
    pub by_name: BTreeMap<Option<Name>, Vec<Origin>>,
    /// Those without a name that may be copies of a named set's shards.
    renamed: Vec<Origin>,
    /// The listing without its files.
    pub rest: Listing,
    /// The versions under the name at hand that are mere copies of another set's shards.
    pub copies: HashSet<Header>,
    /// The last look at that name, for the next command to use.
    pub ready: Option<Inventory>,
}

pub struct Site {
    pub places: Places,
    /// The places that the user named have the numbers below this.
    pub named: usize,
    pub paths: Vec<NamedPath>,
    pub voice: Voice,
    /// How long to wait for another writer.
    pub patience: Duration,
    pub catalog: Option<Catalog>,
    /// The places that were waited for in vain. They are not waited for again.
    pub stuck: HashSet<usize>,
    pub swept: HashSet<usize>,
    /// Whether the user has been told which places are not apart.
    pub has_told_of_overlap: bool,
    /// The remotes that were listed a second time, since a file of theirs could not be read.
    doubted: HashSet<usize>,
}

impl Site {
    /// Each path is a place, or a file in one. Their places are numbered in that order.
    pub fn new(store: &Store) -> Result<Self, Error> {
        Self::of(store, |places, path| places.add_named(path))
    }

    /// The same for paths that must all be places.
    pub fn of_places(store: &Store) -> Result<Self, Error> {
        Self::of(store, |places, path| (places.add(path), None))
    }

    fn of(
        store: &Store,
        add: impl Fn(&mut Places, &PathBuf) -> (usize, Option<OsString>),
    ) -> Result<Self, Error> {
        if store.paths.is_empty() {
            return Err(Error::new(ErrorKind::Usage, "name at least one place"));
        }
        let mut places = Places::new(store.opener.clone());
        let named_path = |path: &PathBuf| {
            let (place, file) = add(&mut places, path);
            let path = if file.is_some() { path.as_path() } else { places[place].path() }.to_owned();
            NamedPath { place, file, path }
        };
        let paths = store.paths.iter().map(named_path).collect();
        Ok(Self {
            named: places.count(),
            places,
            paths,
            voice: store.voice.clone(),
            patience: store.patience,
            catalog: None,
            stuck: HashSet::new(),
            swept: HashSet::new(),
            has_told_of_overlap: false,
            doubted: HashSet::new(),
        })
    }

    pub fn place_name(&self, place: usize) -> String {
        name(self.places[place].path())
    }

    pub fn file_name(&self, file: &Location) -> String {
        name(&self.places.path_of(file))
    }

    pub fn list(&mut self, scope: &Scope) -> Listing {
        let Scope::Set(name) = scope else { return Listing::of(&mut self.places, &self.paths, &|_| true) };
        let may_be_a_copy =
            |file: &OsStr| name.as_ref().is_some_and(|name| names::may_be_copy_of(file, name));
        let Some(catalog) = &self.catalog else {
            let is_wanted = |file: &OsStr| names::set_in(file) == *name || may_be_a_copy(file);
            return Listing::of(&mut self.places, &self.paths, &is_wanted);
        };
        let own = catalog.by_name.get(name).into_iter().flatten();
        let copies = catalog.renamed.iter().filter(|file| may_be_a_copy(&file.found.name));
        Listing { files: own.chain(copies).cloned().collect(), ..catalog.rest.clone() }
    }

    /// Makes the catalog, or makes it anew.
    pub fn list_every_set(&mut self) -> &mut Catalog {
        let mut rest = self.list(&Scope::Everything);
        let mut by_name: BTreeMap<_, Vec<Origin>> = BTreeMap::new();
        for file in std::mem::take(&mut rest.files) {
            by_name.entry(names::set_in(&file.found.name)).or_default().push(file);
        }
        let copies = self.catalog.take().unwrap_or_default().copies;
        let renamed = by_name.get(&None).into_iter().flatten().filter(|it| names::is_copy(&it.found.name));
        let renamed = renamed.cloned().collect();
        self.catalog.insert(Catalog { by_name, renamed, rest, copies, ready: None })
    }

    /// Drops what is remembered of the places, since another writer has been at work.
    pub fn forget(&mut self) {
        if self.catalog.is_some() {
            self.list_every_set();
        }
    }

    /// Lists the places and reads the headers. If a writer changes the files meanwhile, it looks again.
    pub fn look(&mut self, scope: &Scope) -> Result<Inventory, Error> {
        let mut looks = 1;
        loop {
            let ready = self.catalog.as_mut().and_then(|catalog| catalog.ready.take());
            let mut inventory = match ready {
                Some(ready) => ready,
                None => {
                    let listing = self.list(scope);
                    Inventory::of(&self.places, listing, &self.voice)?
                }
            };
            let has_a_pipe = inventory.listing.files.iter().any(|file| file.is_pipe() && file.is_named);
            if looks == MOST_LOOKS || has_a_pipe || !self.is_outdated(scope, &inventory) {
                if let Scope::Set(Some(_)) = scope {
                    inventory.keep_lines_with_a_name();
                }
                if let Some(catalog) = &self.catalog {
                    inventory.versions.retain(|version| !catalog.copies.contains(version.header()));
                }
                return Ok(inventory);
            }
            std::thread::sleep(self.patience.min(Duration::from_millis(5 << looks)) * (looks - 1));
            self.forget();
            looks += 1;
        }
    }

    fn is_outdated(&mut self, scope: &Scope, inventory: &Inventory) -> bool {
        // A remote is listed only once, unless one of its files may have gone.
        let unread =
            inventory.strays.iter().filter(|stray| stray.is_unread()).filter_map(|stray| stray.file());
        for place in unread.map(|file| file.found.place) {
            if self.doubted.insert(place) && self.places[place].check_writable().is_ok() {
                self.places[place].forget();
            }
        }
        if self.has_changed(scope, &inventory.listing) {
            return true;
        }
        let (Some(_), Scope::Set(name), Some(version)) = (&self.catalog, scope, inventory.versions.first())
        else {
            return false;
        };
        // The catalog lacks what was written since. That matters if it was a missing shard, or a whole replacement.
        let is_there = |index: &usize| {
            let file = |place| Location { place, name: names::shard(name.as_ref(), *index) };
            let is_listed = |file: &Location| inventory.listing.files.iter().any(|it| it.found == *file);
            let whole_places = self.paths.iter().filter(|named| named.file.is_none());
            let mut unlisted = whole_places.map(|named| file(named.place)).filter(|file| !is_listed(file));
            unlisted.any(|file| self.places.entry(&file).is_ok_and(|entry| entry.is_some()))
        };
        version.missing(version.header().params.total_shards).first().is_some_and(is_there)
            || inventory.listing.has_a_lock && !inventory.versions.iter().any(|it| it.is_joinable()) && {
                self.list_every_set();
                !self.list(scope).own_files().eq(inventory.listing.own_files())
            }
    }

    /// Whether a writer has changed the files since this listing.
    pub fn has_changed(&mut self, scope: &Scope, listing: &Listing) -> bool {
        if self.catalog.is_none() {
            return !self.list(scope).own_files().eq(listing.own_files());
        }
        let differs =
            |file: &Origin| self.places.entry(&file.found).is_ok_and(|now| now.as_ref() != Some(&file.entry));
        listing.own_files().any(differs)
    }

    /// The failure for places in which no shard was found.
    pub fn no_shards(&self, scope: &Scope, inventory: &Inventory) -> Error {
        tell_of_strays(&inventory.strays, &self.voice);
        let paths = list(self.paths.iter().map(|named| name(&named.path)));
        let has_a_shards_name = |stray: &&Stray| stray.file().is_some_and(|it| names::is_own(&it.found.name));
        let unread = inventory.strays.iter().find(|stray| stray.may_be_intact());
        let error = match unread.or(inventory.strays.iter().find(has_a_shards_name)) {
            Some(Stray { path, reason, .. }) => Error::new(
                if unread.is_some() { ErrorKind::Io } else { ErrorKind::Lost },
                format_args!("no shard can be read in {paths}; {}: {reason}", name(path)),
            ),
            None => {
                let closed = inventory.listing.closed.iter();
                let absent = closed.filter(|stray| !matches!(stray.kind, StrayKind::UnreadPlace(_))).count();
                let kind = if absent == self.paths.len() { ErrorKind::Io } else { ErrorKind::Lost };
                let has_a_remote = (0..self.named).any(|place| self.places[place].is_remote());
                let check = if has_a_remote { "any `crypt` password" } else { "that each disk is mounted" };
                Error::new(
                    kind,
                    format_args!("no shards were found in {paths}; check the names, and {check}"),
                )
            }
        };
        match scope {
            Scope::Set(Some(name)) if self.catalog.is_none() => {
                Error::new(error.kind(), format_args!("--name {name}: {error}; `srfc list` shows the names"))
            }
            _ => error,
        }
    }
}
