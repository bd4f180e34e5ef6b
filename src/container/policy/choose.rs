//! Which set is meant, among the shards of several splits.

use std::collections::HashMap;

use super::epochs::superseded;
use crate::container::{Error, Shard, ShardSet};
use crate::sort::sort_by_key;

impl<R> ShardSet<R> {
    /// Sorts any shards into sets, the one with the most different shards first.
    pub fn group(shards: impl IntoIterator<Item = Shard<R>>) -> Result<Vec<Self>, Error> {
        let mut positions = HashMap::new();
        let mut groups = Vec::new();
        for shard in shards {
            let at = *positions.entry(shard.header().of(0)).or_insert(groups.len());
            groups.resize_with(positions.len(), Vec::new);
            groups[at].push(shard);
        }
        let mut sets = groups.into_iter().map(Self::new).collect::<Result<Vec<_>, _>>()?;
        sort_by_key(&mut sets, |set| usize::MAX - set.indices().len());
        Ok(sets)
    }

    /// The length of the data as the files state it, if two places agree or there is only one. It reads as few
    /// files as that takes.
    #[cfg(feature = "store")]
    pub(crate) fn stated_len(&mut self) -> Option<u64>
    where
        R: std::io::Read,
    {
        let needed = self.places().len().min(2);
        let mut stated: Vec<(usize, u64)> = Vec::new();
        for shard in &mut self.shards {
            if stated.iter().all(|&(place, _)| place != shard.place)
                && let Some(len) = shard.stated_len()
            {
                stated.push((shard.place, len));
                if stated.iter().filter(|other| other.1 == len).count() == needed {
                    return Some(len);
                }
            }
        }
        None
    }

    /// Takes from the result of [`group`](Self::group) the set that is plainly meant: the largest, if no
    /// other could be joined or is as large.
    ///
    /// A set that lies in one [place](crate::container#places) alone does not count beside one that several places can
    /// join, and never wins over shards that lie elsewhere.
    ///
    /// Each epoch is a set of its own, and a higher one proves nothing. An epoch that cannot be joined without
    /// some one place gives way to one that can, or to a later one that joins from places which each learn
    /// nothing. So a retired disk does not block a read, even with one hostile place on its side.
    pub fn take_obvious(sets: &mut Vec<Self>) -> Result<Self, Error> {
        let places: Vec<Vec<usize>> = sets.iter().map(Self::places).collect();
        let mut candidates: Vec<usize> = (0..sets.len()).filter(|&at| places[at].len() > 1).collect();
        let stale = superseded(sets, &candidates);
        candidates.retain(|at| !stale.contains(at));
        if !candidates.iter().any(|&at| sets[at].is_joinable()) {
            candidates = (0..sets.len()).collect();
        }
        let (&first, others) = candidates.split_first().ok_or(Error::NoShards)?;
        let outvoted = places[first].len() == 1 && places.iter().any(|other| *other != places[first]);
        let is_rival = |&other: &usize| {
            let as_large = sets[other].indices().len() == sets[first].indices().len();
            sets[other].is_joinable() || as_large && !sets[first].is_joinable()
        };
        if outvoted || others.iter().any(is_rival) { Err(Error::MixedSplits) } else { Ok(sets.remove(first)) }
    }
}
