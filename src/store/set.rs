//! The version that a command works on, and all that lay around it.

use std::ops::Range;

use super::choice::{Choice, Standing, choose};
use super::current::Trust;
use super::inventory::{Inventory, ShardFile, locate};
use super::listing::{Listing, Stray, StrayKind};
use super::lock::Locks;
use super::names::{self, Name};
use super::place::Location;
use super::site::{Scope, Site};
use super::version::Version;
use super::{Error, Store};
use crate::container::{Header, MAX_SHARDS, Shard};

/// What a command is going to do, which says what it locks.
#[derive(Clone, Copy, PartialEq)]
pub enum Intent {
    Read,
    /// Write where it can.
    Mend,
    /// Write in every place, or in none.
    Replace,
}

pub struct Set<'a> {
    pub site: &'a mut Site,
    pub version: Version,
    pub name: Option<Name>,
    pub standing: Standing,
    pub others: Vec<Version>,
    pub strays: Vec<Stray>,
    pub locks: Locks,
    pub scope: Scope,
    pub listing: Listing,
}

/// Locks the set with this name in every place that the user has named.
pub fn lock(site: &mut Site, name: Option<&Name>, intent: Intent) -> Result<Locks, Error> {
    let mut locks = Locks::none(name);
    if intent != Intent::Read {
        locks.take(site, 0..site.named);
        if intent == Intent::Mend { locks.require_most(site) } else { locks.require_all(site) }?;
    }
    Ok(locks)
}

impl<'a> Set<'a> {
    pub fn open(store: &Store, site: &'a mut Site, intent: Intent, trust: Trust) -> Result<Self, Error> {
        let scope = store.scope();
        let mut name = store.name.clone();
        // Without `--name`, only a look shows which set is meant. If that has a name, it takes a second under its lock.
        for _ in 0..2 {
            let locks = lock(site, name.as_ref(), intent)?;
            let inventory = site.look(&scope)?;
            if inventory.versions.is_empty() {
                return Err(site.no_shards(&scope, &inventory));
            }
            let Inventory { versions, strays, listing } = inventory;
            let choice = choose(site, versions, &scope, &store.wanted, trust)?;
            let has_a_pipe = choice.version.origins().any(|origin| origin.is_pipe());
            if intent != Intent::Read && choice.name != name && !has_a_pipe {
                name = choice.name;
                continue;
            }
            choice.warn_of_doubts(site, &store.wanted);
            let Choice { version, name: chosen, standing, others } = choice;
            // A pipe cannot be looked at twice.
            let locks = if chosen == name { locks } else { lock(site, chosen.as_ref(), intent)? };
            let version = version.with_threads(store.threads)?;
            let mut set =
                Self { site, version, name: chosen, standing, others, strays, locks, scope, listing };
            set.adopt_headless();
            set.note_other_versions();
            return Ok(set);
        }
        Err(Error::refused("the sets in these places keep changing; choose one with --name"))
    }

    /// Takes in the files that have lost their headers: any with a shard's name, and if shards are missing, others.
    fn adopt_headless(&mut self) {
        let Self { site, version, name, strays, .. } = self;
        let lacks_some = !version.is_complete();
        let mut tries_left = vec![MAX_SHARDS; site.places.count()];
        strays.retain(|stray| {
            let Some(origin) = stray.file() else { return true };
            let file_name = &origin.found.name;
            let has_its_name = names::index(file_name).is_some() && names::set_in(file_name) == *name;
            let tries_left = &mut tries_left[origin.found.place];
            if !(lacks_some || has_its_name) || *tries_left == 0 || origin.len().unwrap_or(0) == 0 {
                return true;
            }
            *tries_left -= 1;
            !ShardFile::open(&site.places, origin, &site.voice)
                .is_ok_and(|file| version.adopt(file, locate).is_ok())
        });
    }

    fn note_other_versions(&mut self) {
        let own = self.version.header();
        for shard in self.others.iter().flat_map(Version::shards) {
            let header @ Header { index, split, epoch, .. } = shard.header();
            let reason = match own.is_newer_than(header) {
                true if own.split == *split => {
                    format!(
                        "shard {index} of this split from before a refresh (epoch {epoch}), which should not be kept"
                    )
                }
                true => format!("shard {index} of an older version ({split}, epoch {epoch})"),
                false => format!("shard {index} of another split or epoch ({split}, epoch {epoch})"),
            };
            let path = shard.get_ref().origin.path.clone();
            self.strays.push(Stray { path, reason, kind: StrayKind::Unrelated });
        }
    }

    /// Says that a walk through this many of the files starts.
    pub fn start(&self, action: &'static str, files: usize) {
        let longest = self.version.origins().filter_map(|origin| origin.len()).max();
        self.site.voice.start(action, longest.map(|len| len.saturating_mul(files as u64)));
    }

    pub fn start_on_all(&self, action: &'static str) {
        self.start(action, self.version.shards().len());
    }

    /// The shards whose first frame is good. Any other may be a mere header.
    pub fn with_substance(&self) -> impl Iterator<Item = &Shard<ShardFile>> {
        let starts_badly = |bad: &[Range<u64>]| bad.first().is_some_and(|frames| frames.start == 0);
        self.version.shards().iter().filter(move |shard| {
            !starts_badly(&shard.findings().damaged) && !starts_badly(&shard.findings().altered)
        })
    }

    /// Whether this is an unfinished or rotten copy of a shard that is whole elsewhere, as rsync may leave one.
    pub fn is_a_bad_copy(&self, shard: &Shard<ShardFile>) -> bool {
        let is_the_original =
            |it: &Shard<ShardFile>| it.header() == shard.header() && it.findings().is_clean();
        shard.findings().is_faulty()
            && shard.findings().altered.is_empty()
            && names::is_copy(&shard.get_ref().origin.found.name)
            && self.version.shards().iter().any(is_the_original)
    }

    /// The file with this name, if it was passed over and may be a shard in some state.
    pub fn stray_at(&self, file: &Location) -> Option<&Stray> {
        self.strays.iter().find(|stray| stray.file().is_some_and(|origin| origin.found == *file))
    }

    /// Whether the set may remove this file. One under another set's name is that set's, whatever it holds.
    pub fn may_remove(&self, file: &Location) -> bool {
        let name = names::set_in(&file.name);
        name == self.name || name.is_none() && !names::is_own(&file.name)
    }

    /// Fails for a set that `--all` must not spread to more places. Any one place can make up a set, and the others would
    /// then seem to vouch for it. And a version that is not current would become its rival.
    pub fn require_fit_to_spread(&self) -> Result<(), Error> {
        let first = self.with_substance().next().map(Shard::place);
        let has_two = self.with_substance().any(|shard| Some(shard.place()) != first);
        if self.site.catalog.is_none() {
            return Ok(());
        } else if self.standing != Standing::Current {
            return Err(Error::refused(
                "another split has this name too, so --all leaves this one as it is; name it with --split, to mend it \
                 or to remove it",
            ));
        } else if has_two || self.site.named == 1 {
            return Ok(());
        }
        Err(Error::refused(
            "only one place holds this set, so --all leaves it as it is; remove it, or if you know that it is yours, \
             name it with --name or --split",
        ))
    }
}
