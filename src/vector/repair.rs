//! Sub-shards to a shard: repair and minting.

use smallvec::SmallVec;

use super::VectorCodec;
use super::codec::{Task, cut};
use super::scheme::Scheme;
use crate::codec::cache::Compiled;
use crate::codec::check_len;
use crate::codec::engine::{Pads, stores_for};
use crate::kernel::{Stores, zeroed};
use crate::sort::sort_by_key;
use crate::{Error, Reach};

impl VectorCodec {
    /// The numbers of the sub-shards that a repair of `target` reads from the shards `available`, in
    /// ascending order. Fetch just those.
    ///
    /// A layered code takes the first intact group of each layer, and an MSR code reads 1/(n − K) of every
    /// other shard. Where that cannot be done, the repair needs [`Reach::Wide`].
    pub fn repair_reads(
        &self,
        target: usize,
        available: &[usize],
        reach: Reach,
    ) -> Result<Vec<usize>, Error> {
        self.check_target(target)?;
        let mut shards = self.sorted(available)?;
        shards.retain(|&shard| shard != target);
        Ok(self.compiled(Task::Repair { target, reach, shards }, self.repair_stores(0))?.helpers.clone())
    }

    /// Rebuilds shard `target` without decoding the message. A layered code mints it if it lies past n.
    ///
    /// `shards[i]` is shard i, or `None`; `shards[target]` is ignored. Only the sub-shards that
    /// [`repair_reads`](Self::repair_reads) names are read.
    pub fn repair(
        &self,
        target: usize,
        shards: &[Option<impl AsRef<[u8]>>],
        reach: Reach,
    ) -> Result<Vec<u8>, Error> {
        let mut out = zeroed(self.present(shards, Some(target))?.1.unwrap_or(0))?;
        self.repair_into(target, shards, reach, &mut out)?;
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
        self.check_target(target)?;
        let (present, common_len) = self.present(shards, Some(target))?;
        check_len("the output", common_len.unwrap_or(out.len()), out.len())?;
        let len = self.sub_shard_len(out.len())?;
        let repairer =
            self.compiled(Task::Repair { target, reach, shards: present }, self.repair_stores(len))?;
        self.run_repair(&repairer, self.pick(shards, &repairer.helpers, len), out)
    }

    /// [`repair`](Self::repair) from sub-shards alone: (number, bytes) for each that
    /// [`repair_reads`](Self::repair_reads) names, in any order.
    pub fn repair_from_reads(
        &self,
        target: usize,
        reads: &[(usize, impl AsRef<[u8]>)],
        reach: Reach,
    ) -> Result<Vec<u8>, Error> {
        let len = reads.first().map_or(0, |(_, bytes)| bytes.as_ref().len());
        let mut out = zeroed(len.checked_mul(self.sub_shards()).ok_or(Error::MessageTooLong)?)?;
        self.repair_from_reads_into(target, reads, reach, &mut out)?;
        Ok(out)
    }

    /// [`repair_from_reads`](Self::repair_from_reads) into a buffer that is α times as long as a sub-shard.
    pub fn repair_from_reads_into(
        &self,
        target: usize,
        reads: &[(usize, impl AsRef<[u8]>)],
        reach: Reach,
        out: &mut [u8],
    ) -> Result<(), Error> {
        self.check_target(target)?;
        let len = self.sub_shard_len(out.len())?;
        let reads = self.checked_reads(target, reads, len)?;
        let numbers = reads.iter().map(|&(number, _)| number).collect();
        let repairer =
            match self.compiled(Task::RepairFromReads { target, reach, numbers }, self.repair_stores(len)) {
                Err(error @ Error::TooFewShards { .. }) => {
                    return Err(self.first_missing(target, &reads).unwrap_or(error));
                }
                other => other?,
            };
        // Both lists are sorted, and the helpers are among the reads.
        let inputs = repairer.helpers.iter().scan(reads.iter(), |rest, &helper| {
            rest.find(|&&(number, _)| number == helper).map(|&(_, bytes)| bytes)
        });
        self.run_repair(&repairer, inputs, out)
    }

    /// The sub-shards that a repair of `target` reads when no other shard is lost.
    pub(super) fn usual_reads(&self, target: usize) -> Result<Vec<usize>, Error> {
        self.repair_reads(target, &Vec::from_iter(0..self.total_shards()), Reach::Wide)
    }

    /// What is lacking, if the reads are some of the usual ones. Of any others, nothing shows which are to be had.
    fn first_missing(&self, target: usize, reads: &[(usize, &[u8])]) -> Option<Error> {
        let usual = self.usual_reads(target).ok()?;
        if reads.iter().any(|(number, _)| usual.binary_search(number).is_err()) {
            return None;
        }
        let is_missing = |number: &usize| reads.binary_search_by_key(number, |read| read.0).is_err();
        usual.into_iter().find(is_missing).map(|number| Error::MissingSubShard { number })
    }

    /// The reads in order, without any of `target` itself.
    fn checked_reads<'a>(
        &self,
        target: usize,
        reads: &'a [(usize, impl AsRef<[u8]>)],
        len: usize,
    ) -> Result<Vec<(usize, &'a [u8])>, Error> {
        let own = self.sub_shards() * target..self.sub_shards() * (target + 1);
        let mut sorted: Vec<_> = reads.iter().map(|(number, bytes)| (*number, bytes.as_ref())).collect();
        sorted.retain(|(number, _)| !own.contains(number));
        sort_by_key(&mut sorted, |&(number, _)| number);
        sorted.last().map_or(Ok(()), |&(last, _)| self.check_number(last))?;
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::RepeatedSubShard { number: pair[0].0 });
        }
        sorted.iter().try_for_each(|(_, bytes)| check_len("a sub-shard", len, bytes.len()))?;
        Ok(sorted)
    }

    fn check_target(&self, target: usize) -> Result<(), Error> {
        match *self.scheme {
            Scheme::Clay(clay) if target >= clay.shards() => {
                Err(Error::CannotMint { target, total_shards: clay.shards() })
            }
            _ => self.check_index(target),
        }
    }

    fn sub_shard_len(&self, shard_len: usize) -> Result<usize, Error> {
        let unit = self.sub_shards() * self.layout.unit;
        if shard_len.is_multiple_of(unit) {
            Ok(shard_len / self.sub_shards())
        } else {
            Err(Error::InvalidShardLength { actual: shard_len, unit })
        }
    }

    /// A repair writes one shard, and reads about two.
    fn repair_stores(&self, sub_shard_len: usize) -> Stores {
        stores_for(3 * self.sub_shards(), sub_shard_len)
    }

    fn run_repair<'a>(
        &self,
        repairer: &Compiled,
        inputs: impl Iterator<Item = &'a [u8]> + Clone,
        out: &mut [u8],
    ) -> Result<(), Error> {
        let len = out.len() / self.sub_shards();
        let mut outputs: SmallVec<[&mut [u8]; 16]> = cut(out, len).collect();
        self.engine.run(&repairer.program, len, inputs, &mut outputs, Pads::Given)
    }
}
