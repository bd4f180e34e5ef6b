//! The files of other versions that keep a set from being healthy.
//!
//! A leftover counts against the set's secrecy. And if a second place went back to the same version, two would
//! vouch for it.

use std::collections::{BTreeSet, HashSet};

use super::choice::Standing;
use super::names;
use super::place::Location;
use super::set::Set;
use super::text::count;
use super::version::{Version, is_pending};

/// Why some files are left over.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Cause {
    /// The set's version has replaced theirs.
    Older,
    /// A `split --force` or `refresh` began to write them, and never took over.
    Abandoned,
    /// They are older too, but lie where the set does not, or are a whole copy in one place.
    MaybeBackup,
    /// Too few places hold their version for it to count, but it is not older.
    NotOlder,
    /// They are of another line, and have the names that the set's shards should have.
    InTheWay,
}

impl Cause {
    /// Whether the user may still want these files, so that only `repair --force` removes them.
    pub fn needs_force(self) -> bool {
        !matches!(self, Self::Older | Self::Abandoned)
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Older => "an older version",
            Self::Abandoned => "a `split --force` or `refresh` that was interrupted",
            Self::MaybeBackup => "an older version that may be a backup",
            Self::NotOlder => "a version that may be newer, but that too few places hold",
            Self::InTheWay => "another split that has taken this set's file names",
        }
    }
}

pub struct Leftover<'a> {
    pub version: &'a Version,
    pub files: Vec<Location>,
    pub cause: Cause,
}

impl Leftover<'_> {
    /// The start of a message that says why they stay.
    pub fn left_in_words(&self, set: &Set<'_>) -> String {
        let (files, example) = (count(self.files.len(), "file"), set.site.file_name(&self.files[0]));
        format!("left {files}, such as {example}, of {}", self.cause.in_words())
    }
}

/// The files of `version` in the places where it has one of the `wanted` names. A set that the user has renamed loses
/// only that one file.
pub fn in_the_way(version: &Version, wanted: &HashSet<Location>) -> Vec<Location> {
    let blocked: BTreeSet<usize> =
        version.files().filter(|file| wanted.contains(file)).map(|it| it.place).collect();
    let cleared = &blocked & &version.homes();
    version.files().filter(|file| cleared.contains(&file.place) || wanted.contains(file)).cloned().collect()
}

impl Set<'_> {
    /// The leftovers beside the set, once it has a shard at each (index, place) of `layout`.
    pub fn leftovers(&self, layout: &[(usize, usize)]) -> Vec<Leftover<'_>> {
        let holders: BTreeSet<usize> = layout.iter().map(|&(_, place)| place).collect();
        let usual = |&(index, place): &(usize, usize)| Location {
            place,
            name: names::shard(self.name.as_ref(), index),
        };
        let wanted: HashSet<Location> = layout.iter().map(usual).collect();
        let mut leftovers = Vec::new();
        for other in &self.others {
            let files: Vec<Location> = other.files().cloned().collect();
            let here: Vec<Location> =
                files.iter().filter(|it| holders.contains(&it.place)).cloned().collect();
            let is_attempt = files.iter().all(is_pending);
            let parts = match (self.standing, other.is_of_line(&self.version)) {
                (Standing::PassedOver, _) | (Standing::BestOfItsLine, false) => vec![],
                (_, true) if self.version.is_newer_than(other) => {
                    let backups = self.backups_of(other, layout);
                    let (backup, stale) = files.into_iter().partition(|file| backups.contains(&file.place));
                    vec![(stale, Cause::Older), (backup, Cause::MaybeBackup)]
                }
                (_, true) if is_attempt => vec![(files, Cause::Abandoned)],
                (_, true) => vec![(files, Cause::NotOlder)],
                (_, false) if is_attempt => vec![(here, Cause::Abandoned)],
                (_, false) if self.is_replacing(other, &wanted) => vec![(here, Cause::Older)],
                (_, false) if holders.len() > 1 => vec![(in_the_way(other, &wanted), Cause::InTheWay)],
                (_, false) => vec![],
            };
            for (mut files, cause) in parts {
                files.retain(|file| self.may_remove(file));
                leftovers.extend((!files.is_empty()).then_some(Leftover { version: other, files, cause }));
            }
        }
        leftovers
    }

    /// The places that seem to keep an `older` version on purpose. They have nothing of the set, or they can join the
    /// older version alone, as no place of a spread set could have.
    fn backups_of(&self, older: &Version, layout: &[(usize, usize)]) -> BTreeSet<usize> {
        let joins = |version: &Version, indices: &[usize]| {
            let rank = version.header().params.decode_rank();
            indices.len() >= rank && version.code().reaches(indices, rank)
        };
        let is_backup = |&place: &usize| {
            let ours: Vec<usize> = layout.iter().filter(|it| it.1 == place).map(|it| it.0).collect();
            let theirs = older.shards().iter().filter(|shard| shard.place() == place);
            let theirs: Vec<usize> = theirs.map(|shard| shard.header().index).collect();
            ours.is_empty()
                || self.version.is_finished() && joins(older, &theirs) && !joins(&self.version, &ours)
        };
        older.holders().into_iter().filter(is_backup).collect()
    }

    /// Whether the set's version was taking the place of `other`, although their ids do not show it. It was if all its
    /// files still wait for their names, and `other` has some of those.
    fn is_replacing(&self, other: &Version, wanted: &HashSet<Location>) -> bool {
        let names: HashSet<_> = wanted.iter().map(|file| &file.name).collect();
        self.version.files().all(is_pending)
            && other.has_own_names()
            && other.files().any(|file| names.contains(&file.name))
    }

    /// The (index, place) of each of its files.
    pub fn layout(&self) -> Vec<(usize, usize)> {
        self.version.shards().iter().map(|shard| (shard.header().index, shard.place())).collect()
    }
}
