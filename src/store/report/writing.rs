//! The reports of the calls that write and remove shards.

use serde::Serialize;

use super::{ShownPath, as_text};
use crate::container::SplitId;
use crate::store::Name;
use crate::{Backend, Params};

/// From [`split`](crate::store::Store::split).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Split {
    /// The split id.
    pub split: SplitId,
    /// The set's name, if it has one.
    pub name: Option<Name>,
    /// The length of the data.
    pub bytes: u64,
    /// The length of each shard file.
    pub shard_bytes: u64,
    /// The code.
    pub params: Params,
    /// The CPU instructions that were used, such as `avx2`.
    #[serde(serialize_with = "as_text")]
    pub backend: Backend,
    /// How many bytes were taken from `--randomness`, if that was given.
    pub randomness_bytes: Option<u64>,
    /// The shard files, in the order of their indices.
    pub files: Vec<ShownPath>,
    /// The folders that were not there, and were made.
    pub created: Vec<ShownPath>,
}

/// From [`repair`](crate::store::Store::repair) and [`extend`](crate::store::Store::extend).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Repair {
    /// The split id.
    pub split: SplitId,
    /// The shards that were written.
    pub written: Vec<Written>,
    /// The shards that were not written, since no place was safe for them.
    pub withheld: Vec<usize>,
    /// The shards of which more than the header was read.
    pub read: Vec<usize>,
    /// How many bytes were read from those.
    pub bytes_read: u64,
    /// What was checked: `tags`, which is everything, or only `crcs`.
    pub checked: &'static str,
    /// The leftovers that were removed.
    pub removed: Vec<ShownPath>,
    /// The old names of the files that were given their usual ones.
    pub renamed: Vec<ShownPath>,
    /// With `--only`: what this machine has seen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reveals: Option<Reveals>,
}

/// A shard that was rebuilt or minted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Written {
    /// The shard's index.
    pub index: usize,
    /// Its file.
    pub file: ShownPath,
    /// The shards that it was computed from. It is empty if its own good frames were enough.
    pub helpers: Vec<usize>,
    /// Whether that took more than one local group.
    pub wide: bool,
}

/// What the helpers of a repair show to the machine that reads them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reveals {
    /// The shards that the repair reads.
    pub helpers: Vec<usize>,
    /// How many of them are independent.
    pub rank: usize,
    /// How many shards' worth of the data they reveal.
    pub leaked: usize,
    /// How many shards' worth the whole data is.
    pub message_shards: usize,
}

/// From [`plan_repair`](crate::store::Store::plan_repair).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RepairPlan {
    /// The split id.
    pub split: SplitId,
    /// The files that a repair would read.
    pub would_read: Vec<PlannedRead>,
    /// The files that it would write.
    pub would_write: Vec<PlannedWrite>,
    /// The shards for which no place is safe.
    pub withheld: Vec<usize>,
    /// The leftovers that it would remove.
    pub would_remove: Vec<ShownPath>,
    /// The files that would get their usual names.
    pub would_rename: Vec<ShownPath>,
    /// With `--only`: what this machine would see.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reveals: Option<Reveals>,
}

/// A shard that a repair would read.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlannedRead {
    /// The shard's index.
    pub index: usize,
    /// Its file.
    pub file: ShownPath,
}

/// A shard that a repair would write.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlannedWrite {
    /// The shard's index.
    pub index: usize,
    /// Its file.
    pub file: ShownPath,
    /// Whether it would take the place of a bad file.
    pub replaces: bool,
    /// Whether a file that is there, and is not a shard, would first be renamed to `….unreadable`.
    pub sets_aside: bool,
}

/// From [`refresh`](crate::store::Store::refresh).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Refresh {
    /// The split id.
    pub split: SplitId,
    /// How many times it has now been refreshed since that split.
    pub epoch: u32,
    /// The new shard files.
    pub files: Vec<ShownPath>,
    /// The shards that were not written, since no place was safe for them.
    pub withheld: Vec<usize>,
    /// How many bytes were taken from `--randomness`, if that was given.
    pub randomness_bytes: Option<u64>,
}

/// From [`remove`](crate::store::Store::remove) and [`plan_remove`](crate::store::Store::plan_remove).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Remove {
    /// The set's name, if it has one.
    pub name: Option<Name>,
    /// The split id of each version, in the order of removal.
    pub splits: Vec<SplitId>,
    /// The files, in the same order.
    pub files: Vec<ShownPath>,
}
