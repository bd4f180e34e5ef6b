//! The reports of the calls that change nothing.

use std::fmt;
use std::ops::Range;

use serde::Serialize;

use super::ShownPath;
use crate::Params;
use crate::container::SplitId;
use crate::store::Name;

/// From [`join`](crate::store::Store::join).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Join {
    /// The split id.
    pub split: SplitId,
    /// How many bytes were written.
    pub bytes: u64,
    /// The path that they went to. Only the library, writing to a stream, has none.
    pub file: Option<ShownPath>,
    /// The shards that no file has.
    pub missing: Vec<usize>,
    /// The shards in which something wrong was found.
    pub damaged: Vec<usize>,
    /// Some of these shards were altered, but nothing shows which.
    pub suspect: Vec<usize>,
    /// After a salvage: the parts of the data that could not be recovered.
    pub lost_bytes: Vec<Bytes>,
    /// How many bytes were read from the shards.
    pub bytes_read: u64,
}

/// A range of the data.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Bytes {
    /// The offset of its first byte in the data.
    pub start: u64,
    /// Its length, unless it runs to an end that is not known.
    pub len: Option<u64>,
}

impl Bytes {
    pub(crate) fn of(ranges: &[Range<u64>]) -> Vec<Self> {
        let bytes = |it: &Range<u64>| Self {
            start: it.start,
            len: (it.end != u64::MAX).then_some(it.end - it.start),
        };
        ranges.iter().map(bytes).collect()
    }
}

/// From [`verify`](crate::store::Store::verify).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Verify {
    /// The verdict.
    pub status: Health,
    /// What that means for this set, in words.
    pub outlook: String,
    /// The set's name, if it has one.
    pub name: Option<Name>,
    /// The split id.
    pub split: SplitId,
    /// How many times it was refreshed since that split.
    pub epoch: u32,
    /// The code.
    pub params: Params,
    /// The length of the data, if its end was found.
    pub bytes: Option<u64>,
    /// How many shards the set should have.
    pub expected_shards: usize,
    /// How many more shards may be lost, unless data is lost already.
    pub more_losses: Option<Losses>,
    /// How many places may be lost, and what they can learn, unless data is lost already.
    pub places: Option<Places>,
    /// The frames that cannot be recovered.
    pub lost: Vec<Frames>,
    /// The bytes of the data that those frames held.
    pub lost_bytes: Vec<Bytes>,
    /// If data cannot be recovered: why not, in words.
    pub loss: Option<String>,
    /// Each shard, and each other file that was found.
    pub shards: Vec<Shard>,
    /// The files of other versions that keep the set from being healthy.
    pub leftovers: Vec<Leftover>,
}

/// The state of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Health {
    /// Every shard is good, and nothing is left over.
    Healthy,
    /// The data is whole, but the set needs a repair.
    Repairable,
    /// The data is whole, but shards were altered and nothing shows which. Split it anew.
    Suspect,
    /// Some or all of the data cannot be recovered.
    Lost,
    /// The places disagree on the data.
    Contested,
    /// What could not be read might change the verdict.
    Unknown,
}

/// The same word as in JSON.
impl fmt::Display for Health {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Bounds on the number of shards that can always be lost.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Losses {
    /// Any this many may be lost.
    pub at_least: usize,
    /// The most that the true number can be, if the search could not settle it.
    pub at_most: usize,
}

/// What a set survives and reveals, counted in places.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Places {
    /// How many places hold some of the set.
    pub count: usize,
    /// Any this many of them may be lost.
    pub can_lose: usize,
    /// Any this many together learn nothing, of this version or of a leftover.
    pub secret_from: usize,
    /// False if the true numbers may be higher than those two.
    pub exact: bool,
    /// The places that can learn something alone.
    pub can_learn: Vec<ShownPath>,
}

/// A run of frames.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Frames {
    /// The number of the first frame, counting from 0.
    pub first_frame: u64,
    /// The number of the last.
    pub last_frame: u64,
    /// The byte at which the first starts in each shard file.
    pub offset: u64,
}

/// A shard, or a file that is none, as a check has found it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Shard {
    /// The shard's index, if it is one of the set.
    pub index: Option<usize>,
    /// Its state.
    pub status: ShardState,
    /// Its file, unless it is missing.
    pub file: Option<ShownPath>,
    /// What is wrong with it, in words.
    pub detail: String,
    /// The frames that fail their CRC or are missing.
    pub damaged: Vec<Frames>,
    /// The frames that pass their CRC, but are not what was written.
    pub altered: Vec<Frames>,
}

/// The state of one shard or file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ShardState {
    /// All of it is as it was written.
    Good,
    /// It has rot, was altered or cut, or has lost its header.
    Damaged,
    /// No file has it.
    Missing,
    /// The file is no part of this version.
    Foreign,
    /// Nothing is known to be wrong, but it could not be compared with the data.
    Unchecked,
    /// It could not be opened or read, or needs a later srfc.
    Unreadable,
}

/// The same word as in JSON.
impl fmt::Display for ShardState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// Files of another version that lie beside the set.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Leftover {
    /// Their split id.
    pub split: SplitId,
    /// How many times it was refreshed since that split.
    pub epoch: u32,
    /// The files.
    pub files: Vec<ShownPath>,
    /// What they are, in words.
    pub reason: String,
    /// Whether a repair removes them only with `--force`.
    pub needs_force: bool,
    /// The places that can each learn something of that version's data.
    pub can_learn: Vec<ShownPath>,
}

/// From [`list`](crate::store::Store::list).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct List {
    /// Each version of each set, in the order of the names.
    pub sets: Vec<Listed>,
}

/// What the files of one version say of it. Nothing vouches for that.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listed {
    /// The set's name, if it has one.
    pub name: Option<Name>,
    /// The split id.
    pub split: SplitId,
    /// How many times it was refreshed since that split.
    pub epoch: u32,
    /// The length of the data, if the places agree on it.
    pub bytes: Option<u64>,
    /// The median of the files' dates, in UTC, as `2030-01-31T12:00:00Z`.
    pub modified: Option<String>,
    /// The code.
    pub params: Params,
    /// The indices of the shards that were found.
    pub shards: Vec<usize>,
    /// The places that hold them.
    pub places: Vec<ShownPath>,
    /// Whether they are enough to decode, if they prove undamaged.
    pub joinable: bool,
    /// Whether this is the version that a join of this name takes.
    pub current: bool,
    /// True if the `split --force` or `refresh` that wrote it was interrupted.
    pub unfinished: bool,
}

/// From [`info`](crate::store::Store::info).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// Each shard file that was found.
    pub shards: Vec<ShardHeader>,
    /// Whether every file and place could be looked at.
    pub complete: bool,
}

/// One file's header.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ShardHeader {
    /// The file.
    pub file: ShownPath,
    /// The shard's index.
    pub index: usize,
    /// The split id.
    pub split: SplitId,
    /// How many times it was refreshed since that split.
    pub epoch: u32,
    /// The format version.
    pub version: u16,
    /// The bytes of data in a whole frame.
    pub frame_bytes: usize,
    /// The code.
    pub params: Params,
    /// Whether one of the header's two copies is damaged.
    pub header_damaged: bool,
}

/// One of the sets that [`each_set`](crate::store::Store::each_set) goes through. It prints as its title.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SetId {
    /// The set's name, if it has one.
    pub name: Option<Name>,
    /// The id of its version, unless none can be read or chosen.
    pub split: Option<SplitId>,
    #[serde(skip)]
    pub(crate) shares_name: bool,
}

impl fmt::Display for SetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.name, self.split) {
            (Some(name), Some(split)) if self.shares_name => write!(f, "{name} ({split})"),
            (Some(name), _) => name.fmt(f),
            (None, Some(split)) => split.fmt(f),
            (None, None) => f.write_str("no name"),
        }
    }
}
