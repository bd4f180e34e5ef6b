//! What a command will change, worked out before it changes anything. One [executor](super::execute) runs any plan.

mod mend;
mod replace;

use std::collections::HashSet;
use std::ffi::OsString;

pub use mend::Mending;
pub use replace::{Replacement, refresh, remove};

use super::place::{Access, Location, Places};
use super::version::Version;
use super::{Error, names};
use crate::container::Header;

/// The steps run in the order of these fields, with a sync after each.
#[derive(Clone, Default)]
pub struct Plan {
    /// Files that no version needs, and that go before anything is written.
    pub clear: Vec<Removal>,
    pub writes: Vec<Write>,
    /// One list for each version, the oldest first. They start only when every write has succeeded.
    pub removals: Vec<Vec<Removal>>,
    pub renames: Vec<Rename>,
    /// The files that make the cleared and removed ones needless. Someone else wrote them, so they are synced first.
    pub relies_on: Vec<Location>,
    /// A failed write takes back all the others. Otherwise it costs only its own file.
    pub all_or_nothing: bool,
}

#[derive(Clone)]
pub struct Write {
    pub index: usize,
    pub file: Location,
    pub access: Access,
    pub occupant: Occupant,
    /// It gets its name only once the others have theirs.
    pub is_late: bool,
}

/// What becomes of a file that has the name now.
#[derive(Clone, Copy, PartialEq)]
pub enum Occupant {
    None,
    /// It is damaged, and had this header or none.
    Replaced(Option<Header>),
    /// Nothing shows what it is, so it is kept under another name.
    SetAside,
}

#[derive(Clone)]
pub struct Removal {
    pub file: Location,
    /// The header that it had, if it had one. A file that has another by now is not removed.
    pub header: Option<Header>,
}

#[derive(Clone)]
pub struct Rename {
    pub file: Location,
    pub to: OsString,
    /// It takes the name even from something that is no shard.
    pub replace: bool,
}

impl Plan {
    /// The name that a file will have in the end.
    pub fn final_location(&self, file: &Location) -> Location {
        let rename = self.renames.iter().find(|rename| rename.file == *file);
        Location { place: file.place, name: rename.map_or(&file.name, |rename| &rename.to).clone() }
    }

    pub fn removed(&self) -> impl Iterator<Item = &Location> {
        self.clear.iter().chain(self.removals.iter().flatten()).map(|removal| &removal.file)
    }

    /// Adds renames that give these (index, file) their usual names, or numbered ones where those stay taken.
    fn rename_to_usual(
        &mut self,
        places: &Places,
        name: Option<&super::Name>,
        files: impl IntoIterator<Item = (usize, Location)>,
    ) -> Result<(), Error> {
        let freed: HashSet<Location> = self.removed().cloned().collect();
        let mut claimed: HashSet<Location> = self.writes.iter().map(|write| write.file.clone()).collect();
        for (index, file) in files {
            let usual = Location { place: file.place, name: names::shard(name, index) };
            let is_free = |it: &Location| {
                Ok(!claimed.contains(it) && (freed.contains(it) || places.entry(it)?.is_none()))
            };
            let to = first_free(usual, is_free)?;
            self.renames.push(Rename { file, to: to.name.clone(), replace: false });
            claimed.insert(to);
        }
        Ok(())
    }
}

/// `file`, or if that is taken, the same with a number before its ending.
pub fn first_free(
    mut file: Location,
    is_free: impl Fn(&Location) -> Result<bool, Error>,
) -> Result<Location, Error> {
    for name in names::numbered(file.name.clone()) {
        file.name = name;
        if is_free(&file)? {
            break;
        }
    }
    Ok(file)
}

/// The removal of those files of a version that `goes` picks.
fn removals(version: &Version, goes: impl Fn(&Location) -> bool) -> Vec<Removal> {
    let going = version.shards().iter().filter(|shard| goes(&shard.get_ref().origin.found));
    going
        .map(|shard| Removal {
            file: shard.get_ref().origin.found.clone(),
            header: (!shard.findings().header_lost).then_some(*shard.header()),
        })
        .collect()
}

/// Orders the removals so that no other version comes to count while they run: first the attempts that never took
/// over, then the finished versions from the oldest on, and last the `current` one.
fn in_safe_order(mut doomed: Vec<(&Version, Vec<Removal>)>, current: Option<&Header>) -> Vec<Vec<Removal>> {
    doomed.retain(|(_, files)| !files.is_empty());
    let versions: Vec<&Version> = doomed.iter().map(|(version, _)| *version).collect();
    doomed.sort_by_cached_key(|(version, _)| {
        let older_ones = versions.iter().filter(|other| version.is_newer_than(other)).count();
        (Some(version.header()) == current, version.is_finished(), older_ones)
    });
    doomed.into_iter().map(|(_, files)| files).collect()
}
