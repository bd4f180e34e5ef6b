//! The options of each call of a [`Store`](super::Store). Start from `default()`, and set the fields that you need.
//! Most have the name of a flag of the `srfc` command.

use std::path::PathBuf;

use crate::{Params, Profile};

/// For [`split`](super::Store::split).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Split {
    /// The code. [`choose_for_places`](crate::analysis::choose_for_places) finds one that fits a number of places.
    pub params: Params,
    /// Refuse a place that is named twice. Set it if the code was chosen for the number of places.
    pub distinct_places: bool,
    /// Replace the set, and any file that is in the way.
    pub force: bool,
    /// Let an empty stream replace a set that has data.
    pub allow_empty: bool,
    /// Take the pads from this file, device or pipe of true random bytes. Never use the same bytes twice.
    pub randomness: Option<PathBuf>,
}

impl Default for Split {
    fn default() -> Self {
        let params = Profile::Default.params();
        Self { params, distinct_places: false, force: false, allow_empty: false, randomness: None }
    }
}

/// For [`join`](super::Store::join).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Join {
    /// Only the bytes from this start, for this length.
    pub range: Option<(u64, u64)>,
    /// Read only as many shards as it takes. That is as safe, but damage in the others goes unreported.
    pub quick: bool,
    /// If some of the data is lost, write the rest with zeros in the holes. It does not apply to a range.
    pub salvage: bool,
    /// Replace the file if it exists.
    pub force: bool,
    /// Leave runs of zeros as holes in the file. The file's layout and the time taken then show where they are.
    pub sparse: bool,
}

/// Where [`repair`](super::Store::repair) and [`extend`](super::Store::extend) may write.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Destination {
    /// The places for new files. With none, they go to the places that were read, as far as that is safe.
    pub out: Vec<PathBuf>,
    /// Let a place have shards that are not its own, even enough to learn from or too many to lose.
    pub allow_crowding: bool,
    /// Replace an unreadable file that has a shard's name. In a repair, also remove every leftover.
    pub force: bool,
}

/// For [`repair`](super::Store::repair).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Repair {
    /// Where it may write.
    pub destination: Destination,
    /// For a machine that is not trusted: rebuild just this shard, from its helpers alone, checking only CRCs.
    pub only: Option<usize>,
    /// Let `only` read more than one local group, which may reveal the data to this machine.
    pub allow_wide: bool,
}

/// For [`refresh`](super::Store::refresh).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Refresh {
    /// Go on although some shards have no place. Any old copies of them become useless.
    pub allow_missing: bool,
    /// Go on although a place has gathered enough shards to learn from.
    pub allow_crowding: bool,
    /// As for a [`Split`].
    pub randomness: Option<PathBuf>,
}
