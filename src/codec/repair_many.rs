//! Several shards from one pass over their helpers.

use std::sync::Arc;

use super::cache::{Compiled, Recent, digest};
use super::engine::stores_for;
use super::shelf::common_len;
use super::{Codec, Presence, Shelf, check_len};
use crate::kernel::{Program, Stores};
use crate::plan::{self, Plan};
use crate::{Error, Reach};

/// The programs for targets, a reach, the shards at hand and a way to store.
pub(super) type Repairs = Recent<(Vec<usize>, Reach, Presence, Stores), Compiled>;

impl Codec {
    /// Rebuilds or mints shard `targets[i]` into `outs[i]`, in one pass that reads each helper once.
    ///
    /// `shards[i]` is shard i, or `None`; the targets among them are ignored. It never reads more shards than a
    /// [`repair`](Self::repair) of each target would in all, and a target that is rebuilt can help to rebuild the next.
    ///
    /// With [`Reach::Local`] it reads at most ξ shards for each target, so it counts as that many watched repairs,
    /// which **may be more than the code's `spied_repairs`**. List every missing shard as a target: it rebuilds no
    /// other on the way. With [`Reach::Wide`] it needs no local groups, and reads at most K shards if K decode.
    ///
    /// ```
    /// use srfc::{Codec, Profile, Reach};
    ///
    /// let codec = Codec::new(Profile::Default)?;
    /// let shards = codec.encode(b"the only copy")?;
    ///
    /// let helpers = codec.repair_many_helpers(&[2, 7], &(0..20).collect::<Vec<_>>(), Reach::Local)?;
    /// let fetched: Vec<_> = (0..20).map(|i| helpers.contains(&i).then(|| &shards[i])).collect();
    /// let mut rebuilt = vec![vec![0; shards[0].len()]; 2];
    /// codec.repair_many_into(&[2, 7], &fetched, Reach::Local, &mut rebuilt)?;
    /// assert!(rebuilt[0] == shards[2] && rebuilt[1] == shards[7]);
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn repair_many_into(
        &self,
        targets: &[usize],
        shards: &[Option<impl AsRef<[u8]>>],
        reach: Reach,
        outs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        if outs.len() != targets.len() {
            return Err(Error::WrongShardCount { expected: targets.len(), actual: outs.len() });
        }
        let available = self.all_but(targets, &shards.present().indices())?;
        if targets.is_empty() {
            return Ok(());
        }
        let Some(shard_len) = common_len(shards, available.iter().copied())? else {
            return Err(Error::TooFewShards { needed: self.code.decode_rank() });
        };
        self.check_shard_len(shard_len)?;
        outs.iter_mut().try_for_each(|out| check_len("an output", shard_len, out.as_mut().len()))?;
        let touched = targets.len() + available.len().min(targets.len() * self.params().locality);
        let compiled = self.repairs_of(targets, &available, reach, stores_for(touched, shard_len))?;
        let helpers = shards.pick(&compiled.helpers);
        self.engine.run_between_shards(&compiled.program, shard_len, self.key_share_len, helpers, outs)
    }

    /// The shards of `available` that [`repair_many_into`](Self::repair_many_into) would read, in ascending order.
    pub fn repair_many_helpers(
        &self,
        targets: &[usize],
        available: &[usize],
        reach: Reach,
    ) -> Result<Vec<usize>, Error> {
        let available = self.all_but(targets, available)?;
        Ok(self.repairs_of(targets, &available, reach, Stores::Cached)?.helpers.clone())
    }

    /// `available` without the targets, checked and sorted.
    fn all_but(&self, targets: &[usize], available: &[usize]) -> Result<Vec<usize>, Error> {
        let (targets, mut available) = (self.code.sorted(targets)?, self.code.sorted(available)?);
        available.retain(|index| targets.binary_search(index).is_err());
        Ok(available)
    }

    /// The program that makes `targets` from `available`, which is sorted and lacks them.
    pub(super) fn repairs_of(
        &self,
        targets: &[usize],
        available: &[usize],
        reach: Reach,
        stores: Stores,
    ) -> Result<Arc<Compiled>, Error> {
        let key = (targets.to_vec(), reach, Presence::listing(available), stores);
        let digest = digest(0, targets.iter().chain(available).map(|&index| index as u64));
        let make = |_: &_| {
            let Plan { routine, helpers } = plan::repair_many(&self.code, targets, available, reach)?;
            Ok(Compiled { program: Program::new(routine, self.backend, stores), helpers })
        };
        self.repairs.get_or_make(digest, key, make, |compiled| compiled.program.size())
    }
}
