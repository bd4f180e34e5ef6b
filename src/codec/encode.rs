//! Message to shards.

use super::engine::{Pads, stores_for};
use super::{Codec, Presence, Task, check_len};
use crate::Error;
use crate::kernel::zeroed;

impl Codec {
    /// Cuts `message` into n shards, with fresh pads. Keep its length: decoding needs it.
    pub fn encode(&self, message: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
        let mut shards = self.blank_shards(message.len())?;
        self.encode_into(message, &mut shards)?;
        Ok(shards)
    }

    /// [`encode`](Self::encode) into n buffers of [`shard_len`](Self::shard_len) bytes each.
    pub fn encode_into(&self, message: &[u8], shards: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        self.run_encode(Task::Encode, message, None, shards)
    }

    /// Encodes with the caller's pads: [`randomness_len`](Self::randomness_len) bytes, laid out like the
    /// message with u blocks to a row.
    ///
    /// They must be uniform and secret, and must never meet a second message: that would leak the
    /// difference of the two. With true randomness the secrecy is information-theoretic.
    pub fn encode_with_randomness(&self, message: &[u8], randomness: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
        let mut shards = self.blank_shards(message.len())?;
        self.encode_with_randomness_into(message, randomness, &mut shards)?;
        Ok(shards)
    }

    /// [`encode_with_randomness`](Self::encode_with_randomness) into the caller's buffers.
    pub fn encode_with_randomness_into(
        &self,
        message: &[u8],
        randomness: &[u8],
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.run_encode(Task::Encode, message, Some(randomness), shards)
    }

    /// Writes only the shards `indices`, which may lie past n: shard `indices[i]` goes to `shards[i]`.
    ///
    /// There is no form with fresh pads, since shards made from different pads would decode to garbage.
    pub fn encode_chosen_into(
        &self,
        message: &[u8],
        randomness: &[u8],
        indices: &[usize],
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        indices.iter().try_for_each(|&index| self.code.check_index(index))?;
        self.run_encode(Task::EncodeSome(indices.to_vec()), message, Some(randomness), shards)
    }

    /// The bytes of randomness that a message of `message_len` bytes takes: u times the shard length.
    pub fn randomness_len(&self, message_len: usize) -> Result<usize, Error> {
        self.shard_len(message_len)?.checked_mul(self.code.pad_shards()).ok_or(Error::MessageTooLong)
    }

    fn blank_shards(&self, message_len: usize) -> Result<Vec<Vec<u8>>, Error> {
        let shard_len = self.shard_len(message_len)?;
        (0..self.params().total_shards).map(|_| zeroed(shard_len)).collect()
    }

    pub(super) fn run_encode(
        &self,
        task: Task,
        message: &[u8],
        randomness: Option<&[u8]>,
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let shard_len = self.shard_len(message.len())?;
        let expected =
            if let Task::EncodeSome(indices) = &task { indices.len() } else { self.params().total_shards };
        if shards.len() != expected {
            return Err(Error::WrongShardCount { expected, actual: shards.len() });
        }
        shards
            .iter_mut()
            .try_for_each(|shard| check_len("a shard buffer", shard_len, shard.as_mut().len()))?;
        if let Some(randomness) = randomness {
            check_len("the randomness", self.randomness_len(message.len())?, randomness.len())?;
        }
        let padded = self.code.pad_shards() > 0;
        let pads = if padded && randomness.is_none() { Pads::Fresh } else { Pads::Given };
        let stores = stores_for(self.params().message_shards + expected, shard_len);
        let compiled = self.compiled(task, Presence::default(), stores)?;
        let inputs = [message].into_iter().chain(randomness.filter(|_| padded));
        self.engine.run(&compiled.program, shard_len, inputs, shards, pads)
    }
}
