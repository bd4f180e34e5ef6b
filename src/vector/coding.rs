//! Message to shards, and back.

use std::sync::Arc;

use super::VectorCodec;
use super::codec::{Task, cut};
use crate::Error;
use crate::codec::cache::Compiled;
use crate::codec::check_len;
use crate::codec::engine::{Pads, stores_for};
use crate::kernel::zeroed;

impl VectorCodec {
    /// Cuts `message` into n shards, with fresh pads. Keep its length: decoding needs it.
    pub fn encode(&self, message: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
        let mut shards = self.blank_shards(message.len())?;
        self.encode_into(message, &mut shards)?;
        Ok(shards)
    }

    /// [`encode`](Self::encode) into n buffers of [`shard_len`](Self::shard_len) bytes each.
    pub fn encode_into(&self, message: &[u8], shards: &mut [impl AsMut<[u8]>]) -> Result<(), Error> {
        self.run_encode(message, None, shards)
    }

    /// Encodes with the caller's pads: [`randomness_len`](Self::randomness_len) bytes, laid out like the
    /// message with u′ blocks to a row.
    ///
    /// They must be uniform and secret, and must never meet a second message: that would leak the
    /// difference of the two.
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
        self.run_encode(message, Some(randomness), shards)
    }

    /// Recovers a message of `message_len` bytes from any shards that suffice.
    ///
    /// `shards[i]` is shard i, or `None` if it is missing. The list may be shorter or longer than n.
    pub fn decode(&self, shards: &[Option<impl AsRef<[u8]>>], message_len: usize) -> Result<Vec<u8>, Error> {
        let decoder = self.decoder(shards, message_len)?;
        let mut message = zeroed(message_len)?;
        self.run_decode(&decoder, shards, &mut message)?;
        Ok(message)
    }

    /// [`decode`](Self::decode) into a buffer of exactly the message's length.
    pub fn decode_into(&self, shards: &[Option<impl AsRef<[u8]>>], message: &mut [u8]) -> Result<(), Error> {
        self.run_decode(&*self.decoder(shards, message.len())?, shards, message)
    }

    fn blank_shards(&self, message_len: usize) -> Result<Vec<Vec<u8>>, Error> {
        let shard_len = self.shard_len(message_len)?;
        (0..self.total_shards()).map(|_| zeroed(shard_len)).collect()
    }

    fn run_encode(
        &self,
        message: &[u8],
        randomness: Option<&[u8]>,
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let shard_len = self.shard_len(message.len())?;
        if shards.len() != self.total_shards() {
            return Err(Error::WrongShardCount { expected: self.total_shards(), actual: shards.len() });
        }
        shards
            .iter_mut()
            .try_for_each(|shard| check_len("a shard buffer", shard_len, shard.as_mut().len()))?;
        if let Some(randomness) = randomness {
            check_len("the randomness", self.randomness_len(message.len())?, randomness.len())?;
        }
        let len = shard_len / self.sub_shards();
        let count = self.sub_shards() * shards.len();
        let encoder = self.compiled(Task::Encode, stores_for(self.message_sub_shards() + count, len))?;
        let mut outputs = Vec::with_capacity(count);
        shards.iter_mut().for_each(|shard| outputs.extend(cut(shard.as_mut(), len)));
        let padded = self.pad_sub_shards() > 0;
        let pads = if padded && randomness.is_none() { Pads::Fresh } else { Pads::Given };
        let inputs = [message].into_iter().chain(randomness.filter(|_| padded));
        self.engine.run(&encoder.program, len, inputs, &mut outputs, pads)
    }

    /// Checks the shards, and plans for those that are there.
    fn decoder(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
        message_len: usize,
    ) -> Result<Arc<Compiled>, Error> {
        let (present, common_len) = self.present(shards, None)?;
        let shard_len = self.shard_len(message_len)?;
        check_len(crate::codec::MISFIT, shard_len, common_len.unwrap_or(shard_len))?;
        let touched = 2 * self.message_sub_shards() + self.pad_sub_shards();
        self.compiled(Task::Decode { shards: present }, stores_for(touched, shard_len / self.sub_shards()))
    }

    fn run_decode(
        &self,
        decoder: &Compiled,
        shards: &[Option<impl AsRef<[u8]>>],
        message: &mut [u8],
    ) -> Result<(), Error> {
        let len = self.layout.shard_len(message.len())?;
        self.engine.run(
            &decoder.program,
            len,
            self.pick(shards, &decoder.helpers, len),
            &mut [message],
            Pads::Given,
        )
    }
}
