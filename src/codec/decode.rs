//! Shards to message.

use super::engine::Pads;
use super::key::Key;
use super::{Codec, MISFIT, Presence, Shelf, Task, check_len};
use crate::Error;
use crate::kernel::{Stores, zeroed};
use crate::plan::Spare;

impl Codec {
    /// Recovers a message of `message_len` bytes from any shards of rank K.
    ///
    /// `shards[i]` is shard i, or `None` if it is missing. The list may be shorter or longer than n.
    pub fn decode(&self, shards: &[Option<impl AsRef<[u8]>>], message_len: usize) -> Result<Vec<u8>, Error> {
        self.check_shards(shards, message_len)?;
        let mut message = zeroed(message_len)?;
        self.decode_from(shards, &mut message)?;
        Ok(message)
    }

    /// [`decode`](Self::decode) into a buffer of exactly the message's length.
    pub fn decode_into(&self, shards: &[Option<impl AsRef<[u8]>>], message: &mut [u8]) -> Result<(), Error> {
        self.decode_from(shards, message)
    }

    /// The K shards of `available` to fetch for a decode, in ascending order.
    pub fn decode_helpers(&self, available: &[usize]) -> Result<Vec<usize>, Error> {
        let available = Presence::listing(&self.code.sorted(available)?);
        self.cache.decode_helpers(&self.code, available)
    }

    /// Checks that the shards fit a message of `message_len` bytes, and returns their length.
    fn check_shards(&self, shards: &(impl Shelf + ?Sized), message_len: usize) -> Result<usize, Error> {
        let Some(actual) = shards.common_len(&self.code, None)? else {
            return Err(Error::TooFewShards { needed: self.code.decode_rank() });
        };
        check_len(MISFIT, self.shard_len(message_len)?, actual)?;
        Ok(actual)
    }

    pub(crate) fn decode_from(
        &self,
        shards: &(impl Shelf + ?Sized),
        message: &mut [u8],
    ) -> Result<(), Error> {
        self.decode_padded(shards, message.len(), message).map(drop)
    }

    /// Decodes a message of `len` bytes, and as much of its padding as `message` has room for. Returns whether
    /// the padding of the key, if there is one, is zeros.
    #[inline]
    pub(crate) fn decode_padded(
        &self,
        shards: &(impl Shelf + ?Sized),
        len: usize,
        message: &mut [u8],
    ) -> Result<bool, Error> {
        let shard_len = self.check_shards(shards, len)?;
        let stores = Stores::for_decode(
            shard_len.saturating_mul(self.code.decode_rank() + self.params().message_shards),
        );
        let compiled = self.compiled(Task::Decode(Spare::Work), shards.present(), stores)?;
        let helpers = shards.pick(&compiled.helpers);
        let Some(key_codec) = &self.key_codec else {
            self.engine.run(&compiled.program, shard_len, helpers, &mut [message], Pads::Given)?;
            return Ok(true);
        };
        let mut key = Key::blank(self.key_share_len);
        key.recover(key_codec, shards)?;
        let rows_len = shard_len - self.key_share_len;
        let rows = helpers.map(|shard| &shard[..rows_len]);
        self.engine.run(&compiled.program, rows_len, rows, &mut [message], key.keystream(len))?;
        Ok(key.is_padded_with_zeros())
    }

    /// [`decode_padded`](Self::decode_padded) into two buffers, of which the first takes whole rows.
    pub(crate) fn decode_parts(
        &self,
        shards: &[Option<&[u8]>],
        len: usize,
        stores: Stores,
        [rows, end]: [&mut [u8]; 2],
    ) -> Result<bool, Error> {
        assert!(rows.len().is_multiple_of(self.row_len()));
        let rows_len = self.check_shards(shards, len)? - self.key_share_len;
        let compiled = self.compiled(Task::Decode(Spare::Work), shards.present(), stores)?;
        let mut key = Key::blank(self.key_share_len);
        let mut pads = Pads::Given;
        if let Some(key_codec) = &self.key_codec {
            key.recover(key_codec, shards)?;
            pads = key.keystream(len);
        }
        let k = self.params().message_shards;
        let cut = rows.len() / k;
        for (bytes, part) in [(rows, 0..cut), (end, cut..rows_len)] {
            if !bytes.is_empty() {
                let helpers = shards.pick(&compiled.helpers).map(|shard| &shard[part.clone()]);
                self.engine.run(
                    &compiled.program,
                    part.len(),
                    helpers,
                    &mut [bytes],
                    pads.skipping(part.start * k),
                )?;
            }
        }
        Ok(self.key_codec.is_none() || key.is_padded_with_zeros())
    }
}
