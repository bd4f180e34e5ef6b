//! Shards to other shards: repair and minting.

use super::engine::stores_for;
use super::{Codec, Presence, Shelf, Task, check_len};
use crate::kernel::{Stores, zeroed};
use crate::{Error, Reach};

impl Codec {
    /// Rebuilds shard `target`, or mints it if it lies past n, without decoding the message.
    ///
    /// `shards[i]` is shard i, or `None`; `shards[target]` is ignored. The repair reads the first intact
    /// local group. If there is none, it needs [`Reach::Wide`].
    pub fn repair(
        &self,
        target: usize,
        shards: &[Option<impl AsRef<[u8]>>],
        reach: Reach,
    ) -> Result<Vec<u8>, Error> {
        let Some(shard_len) = shards.common_len(&self.code, Some(target))? else {
            return Err(Error::TooFewShards { needed: self.code.decode_rank() });
        };
        let mut out = zeroed(shard_len)?;
        self.repair_from(target, shards, reach, &mut out)?;
        Ok(out)
    }

    /// [`repair`](Self::repair) into a buffer of the shards' length.
    pub fn repair_into(
        &self,
        target: usize,
        shards: &[Option<impl AsRef<[u8]>>],
        reach: Reach,
        out: &mut [u8],
    ) -> Result<(), Error> {
        self.repair_from(target, shards, reach, out)
    }

    /// The shards of `available` that a repair of `target` would read, in ascending order. Fetch just those.
    ///
    /// ```
    /// use srfc::{Codec, Profile, Reach};
    ///
    /// let codec = Codec::new(Profile::Default)?;
    /// let available: Vec<usize> = (0..20).collect();
    /// assert_eq!(codec.repair_helpers(7, &available, Reach::Local)?.len(), 3);
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn repair_helpers(
        &self,
        target: usize,
        available: &[usize],
        reach: Reach,
    ) -> Result<Vec<usize>, Error> {
        let available = Presence::listing(&self.others(target, available)?);
        Ok(self.compiled(Task::Repair(target, reach), available, Stores::Cached)?.helpers.clone())
    }

    /// `available` without `target`, checked and sorted.
    pub(super) fn others(&self, target: usize, available: &[usize]) -> Result<Vec<usize>, Error> {
        self.code.check_index(target)?;
        let mut available = self.code.sorted(available)?;
        available.retain(|&index| index != target);
        Ok(available)
    }

    pub(crate) fn repair_from(
        &self,
        target: usize,
        shards: &(impl Shelf + ?Sized),
        reach: Reach,
        out: &mut [u8],
    ) -> Result<(), Error> {
        self.code.check_index(target)?;
        let shard_len = shards.common_len(&self.code, Some(target))?.unwrap_or(out.len());
        self.check_shard_len(shard_len)?;
        check_len("the output", shard_len, out.len())?;
        let stores = stores_for(self.params().locality + 1, shard_len);
        let available = shards.present().without(target);
        let compiled = self.compiled(Task::Repair(target, reach), available, stores)?;
        let helpers = shards.pick(&compiled.helpers);
        self.engine.run_between_shards(&compiled.program, shard_len, self.key_share_len, helpers, &mut [out])
    }

    /// Rebuilds all of `targets` in one pass over K shards. Every length must be `shard_len`.
    pub(crate) fn rebuild(
        &self,
        targets: &[usize],
        shards: &(impl Shelf + ?Sized),
        shard_len: usize,
        outs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let compiled = self.compiled(Task::Rebuild(targets.to_vec()), shards.present(), Stores::Cached)?;
        let helpers = shards.pick(&compiled.helpers);
        self.engine.run_between_shards(&compiled.program, shard_len, self.key_share_len, helpers, outs)
    }

    /// A codec that [rebuilds](Self::rebuild) as this one does, from rows that have no key share after them.
    pub(crate) fn of_bare_rows(&self) -> &Self {
        self.key_codec.as_deref().unwrap_or(self)
    }
}
