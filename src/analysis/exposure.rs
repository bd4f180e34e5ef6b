//! How much of the message a view reveals.

use super::groups::{LocalGroup, group_for};
use crate::{Code, Error};

/// A local repair that the eavesdropper watched. For a wide one, list its helpers as shards seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Watched {
    /// The shard that was rebuilt.
    pub shard: usize,
    /// The parity of the group that was used, or `None` for the first group.
    pub parity: Option<usize>,
}

impl Watched {
    /// A repair of `shard` through its first group, which is the one used when nothing else is missing.
    pub fn new(shard: usize) -> Self {
        Self { shard, parity: None }
    }

    /// A repair of `shard` through the group of `parity`.
    pub fn through(shard: usize, parity: usize) -> Self {
        Self { shard, parity: Some(parity) }
    }
}

/// What an eavesdropper has, and what it tells them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exposure {
    /// Every shard in the view, in ascending order.
    pub shards: Vec<usize>,
    /// How many of them are independent. Up to u, nothing leaks.
    pub rank: usize,
    /// The shards' worth of the message that they reveal, from 0 to k. One may be all of a short message.
    /// A compact code reveals 0 or k: its key is either unknown or known.
    pub leaked: usize,
}

impl Code {
    /// How many shards' worth of the message the shards `seen` reveal.
    pub fn exposure(&self, seen: &[usize]) -> Result<usize, Error> {
        Ok(self.view_exposure(seen, &[])?.leaked)
    }

    /// The exposure of the shards `seen` together with the repairs `watched`.
    ///
    /// ```
    /// use srfc::analysis::Watched;
    /// use srfc::{Code, Profile};
    ///
    /// let code = Code::new(Profile::Default)?;
    /// assert_eq!(code.view_exposure(&[3], &[Watched::new(5)])?.leaked, 0);
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn view_exposure(&self, seen: &[usize], watched: &[Watched]) -> Result<Exposure, Error> {
        let mut shards = seen.to_vec();
        for &repair in watched {
            shards.extend(self.group(repair)?.helpers);
            shards.push(repair.shard);
        }
        let shards = self.sorted(&shards)?;
        let rank = self.rank(&shards)?;
        let excess = rank.saturating_sub(self.pad_shards());
        let everything = self.params().message_shards;
        let leaked = if self.params().compact && excess > 0 { everything } else { excess.min(everything) };
        Ok(Exposure { shards, rank, leaked })
    }

    /// The group that a repair goes through.
    pub(crate) fn group(&self, Watched { shard, parity }: Watched) -> Result<LocalGroup, Error> {
        let group = match parity {
            None => self.local_groups(shard)?.into_iter().next(),
            Some(parity) if parity < self.outer_shards() => None,
            Some(parity) => group_for(shard, parity, &self.row(parity)?),
        };
        group.ok_or(Error::NoSuchGroup { shard })
    }
}
