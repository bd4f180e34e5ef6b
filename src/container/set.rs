//! The shards of one split and epoch.

use std::collections::HashMap;

use super::{Error, Header, Shard};
use crate::codec::Workers;
use crate::{Code, Codec};

/// Shard files that belong together, in any order. There may be several copies of one index.
///
/// Each operation starts from the first frame, and leaves what it found in each shard's
/// [`findings`](Shard::findings). A second operation needs shards that can seek.
pub struct ShardSet<R> {
    pub(super) header: Header,
    pub(super) codec: Codec,
    pub(super) workers: Workers,
    pub(super) shards: Vec<Shard<R>>,
    pub(super) thrifty: bool,
}

impl<R> ShardSet<R> {
    /// A set of shards that must all be of one split and epoch.
    pub fn new(shards: Vec<Shard<R>>) -> Result<Self, Error> {
        let header = shards.first().ok_or(Error::NoShards)?.header().of(0);
        if shards.iter().any(|shard| shard.header().of(0) != header) {
            return Err(Error::MixedSplits);
        }
        Ok(Self {
            header,
            codec: Codec::new(header.params)?,
            workers: Workers::default(),
            shards,
            thrifty: false,
        })
    }

    /// Sorts any shards into sets, the one with the most different shards first.
    pub fn group(shards: impl IntoIterator<Item = Shard<R>>) -> Result<Vec<Self>, Error> {
        let (mut places, mut groups) = (HashMap::new(), Vec::new());
        for shard in shards {
            let place = *places.entry(shard.header().of(0)).or_insert(groups.len());
            groups.resize_with(places.len(), Vec::new);
            groups[place].push(shard);
        }
        let mut sets = groups.into_iter().map(Self::new).collect::<Result<Vec<_>, _>>()?;
        sets.sort_by_cached_key(|set| std::cmp::Reverse(set.indices().len()));
        Ok(sets)
    }

    /// Takes from the result of [`group`](Self::group) the set that is plainly meant: the largest, if no
    /// other could be joined or is as large.
    pub fn take_obvious(sets: &mut Vec<Self>) -> Result<Self, Error> {
        let (first, others) = sets.split_first().ok_or(Error::NoShards)?;
        let rival = |other: &Self| {
            other.is_joinable() || (!first.is_joinable() && other.indices().len() == first.indices().len())
        };
        if others.iter().any(rival) { Err(Error::MixedSplits) } else { Ok(sets.remove(0)) }
    }

    /// Spreads the work over `threads` threads, as [`Codec::with_threads`] does.
    pub fn with_threads(mut self, threads: usize) -> Result<Self, Error> {
        (self.codec, self.workers) = self.codec.with_threads(threads)?.split_workers();
        Ok(self)
    }

    /// Makes a join read only K shards, until one of them fails. It is as safe, but damage in the others
    /// goes unreported.
    #[must_use]
    pub fn reading_only_what_is_needed(self) -> Self {
        Self { thrifty: true, ..self }
    }

    /// The header of shard 0, whether or not that shard is here.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The code.
    pub fn code(&self) -> &Code {
        self.codec.code()
    }

    /// The shards, in the order in which they were given.
    pub fn shards(&self) -> &[Shard<R>] {
        &self.shards
    }

    /// The indices that are here, in ascending order.
    pub fn indices(&self) -> Vec<usize> {
        let mut indices: Vec<usize> = self.shards.iter().map(|shard| shard.header().index).collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    }

    /// Whether these shards are enough to decode, if they prove undamaged.
    pub fn is_joinable(&self) -> bool {
        self.code().rank(&self.indices()).is_ok_and(|rank| rank >= self.code().decode_rank())
    }
}

impl<R> std::fmt::Debug for ShardSet<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ShardSet")
            .field("header", &self.header)
            .field("indices", &self.indices())
            .finish_non_exhaustive()
    }
}
