//! What the names and places of a version's files say of it.

use std::collections::{BTreeMap, BTreeSet};

use super::inventory::ShardFile;
use super::listing::Origin;
use super::names::{self, Name};
use super::place::Location;
use crate::container::ShardSet;

/// The shards of one header: one split id and one epoch.
pub type Version = ShardSet<ShardFile>;

pub fn is_pending(file: &Location) -> bool {
    names::after_pending(&file.name).is_some()
}

impl Version {
    pub(super) fn origins(&self) -> impl Iterator<Item = &Origin> {
        self.shards().iter().map(|shard| &shard.get_ref().origin)
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &Location> {
        self.origins().map(|origin| &origin.found)
    }

    fn places_with(&self, is_counted: impl Fn(&Location) -> bool) -> BTreeSet<usize> {
        self.files().filter(|file| is_counted(file)).map(|file| file.place).collect()
    }

    pub(super) fn holders(&self) -> BTreeSet<usize> {
        self.places_with(|_| true)
    }

    /// Whether two places hold it. One alone could have made it up.
    pub(super) fn is_vouched_for(&self) -> bool {
        self.files().any(|file| file.place != self.shards()[0].place())
    }

    /// Whether any of its files still has a `.new-` name.
    pub(super) fn has_pending_files(&self) -> bool {
        self.files().any(is_pending)
    }

    /// Whether its replacement of the last version got as far as the usual names, in two places or in full.
    pub(super) fn is_finished(&self) -> bool {
        !self.has_pending_files() || self.places_with(|file| !is_pending(file)).len() > 1
    }

    /// The places in which at least half of its shards have a name that srfc gives. So one stray file with such a name
    /// does not speak for a set that the user has renamed.
    pub(super) fn homes(&self) -> BTreeSet<usize> {
        let mut has_own_name: BTreeMap<(usize, usize), bool> = BTreeMap::new();
        for (shard, file) in self.shards().iter().zip(self.files()) {
            *has_own_name.entry((file.place, shard.header().index)).or_default() |= names::is_own(&file.name);
        }
        let mut balance: BTreeMap<usize, isize> = BTreeMap::new();
        for ((place, _), is_own) in has_own_name {
            *balance.entry(place).or_default() += if is_own { 1 } else { -1 };
        }
        balance.into_iter().filter(|&(_, balance)| balance >= 0).map(|(place, _)| place).collect()
    }

    /// Whether it lies under the names that srfc gives, in two places if it is in two.
    pub(super) fn has_own_names(&self) -> bool {
        self.homes().len() > usize::from(self.is_vouched_for())
    }

    pub(super) fn is_of_line(&self, other: &Self) -> bool {
        self.header().split.line() == other.header().split.line()
    }

    pub(super) fn is_newer_than(&self, other: &Self) -> bool {
        self.header().is_newer_than(other.header())
    }

    /// The set's name that its files have in the most places. A file that the user has renamed has no say.
    pub(super) fn set_name(&self) -> Option<Name> {
        let mut places: BTreeMap<Option<Name>, BTreeSet<usize>> = BTreeMap::new();
        for file in self.files() {
            let name = names::set_in(&file.name);
            if name.is_some() || names::is_own(&file.name) {
                places.entry(name).or_default().insert(file.place);
            }
        }
        places.into_iter().rev().max_by_key(|(_, places)| places.len())?.0
    }

    /// The indices below `expected` that no file has.
    pub(super) fn missing(&self, expected: usize) -> Vec<usize> {
        let present = self.indices();
        (0..expected).filter(|index| present.binary_search(index).is_err()).collect()
    }

    /// Whether it has every shard of its split, going by the headers.
    pub(super) fn is_complete(&self) -> bool {
        self.missing(self.header().params.total_shards).is_empty()
    }
}
