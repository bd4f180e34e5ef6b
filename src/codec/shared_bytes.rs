//! The `bytes` crate's types, in and out.

use bytes::{Buf, Bytes};

use super::key::Key;
use super::{Codec, Task};
use crate::kernel::{Secret, zeroed};
use crate::{Error, Reach};

impl Codec {
    /// Encodes all that remains of `message` into n shards that share one allocation.
    ///
    /// The input need not be contiguous. Only a row that straddles two of its chunks is copied.
    ///
    /// ```
    /// use bytes::{Buf, Bytes};
    /// use srfc::{Codec, Profile};
    ///
    /// let codec = Codec::new(Profile::Default)?;
    /// let message = Bytes::from("head, ").chain(Bytes::from("then body"));
    /// let shards: Vec<_> = codec.encode_buf(message)?.into_iter().map(Some).collect();
    /// assert_eq!(codec.decode_bytes(&shards, 15)?, "head, then body");
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn encode_buf(&self, mut message: impl Buf) -> Result<Vec<Bytes>, Error> {
        let (shard_len, count) = (self.shard_len(message.remaining())?, self.params().total_shards);
        // Whole cache lines, and an odd number of them, so that the shards do not compete for cache sets.
        let pitch = (shard_len.div_ceil(64) | 1) * 64;
        let mut memory = zeroed(pitch.checked_mul(count).ok_or(Error::MessageTooLong)?)?;
        let mut key = Key::blank(self.key_share_len);
        if let Some(key_codec) = &self.key_codec {
            let end = shard_len - self.key_share_len..shard_len;
            let mut shares: Vec<_> = memory.chunks_mut(pitch).map(|shard| &mut shard[end.clone()]).collect();
            key.draw_and_share(key_codec, Task::Encode, None, &mut shares)?;
        }
        let keystream = self.params().compact.then(|| key.keystream(message.remaining()));
        let mut done = 0;
        while message.has_remaining() {
            let mut encode = |piece: &[u8]| {
                let part = done..done + self.layout.shard_len(piece.len())?;
                done = part.end;
                let mut parts: Vec<_> =
                    memory.chunks_mut(pitch).map(|shard| &mut shard[part.clone()]).collect();
                let Some(keystream) = keystream else { return self.encode_into(piece, &mut parts) };
                let keystream = keystream.skipping(part.start * self.params().message_shards);
                self.encode_rows(Task::Encode, part.len(), [piece].into_iter(), keystream, &mut parts)
            };
            let chunk = message.chunk();
            let len = if chunk.len() == message.remaining() {
                chunk.len()
            } else {
                chunk.len() - chunk.len() % self.row_len()
            };
            if len > 0 {
                encode(&chunk[..len])?;
                message.advance(len);
            } else {
                let mut row = Secret::new(self.row_len().min(message.remaining()))?;
                message.copy_to_slice(row.as_mut());
                encode(row.as_ref())?;
            }
        }
        let memory = Bytes::from(memory);
        Ok((0..count).map(|index| memory.slice(index * pitch..index * pitch + shard_len)).collect())
    }

    /// [`decode`](Self::decode), as `Bytes`.
    pub fn decode_bytes(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
        message_len: usize,
    ) -> Result<Bytes, Error> {
        self.decode(shards, message_len).map(Bytes::from)
    }

    /// [`repair`](Self::repair), as `Bytes`.
    pub fn repair_bytes(
        &self,
        target: usize,
        shards: &[Option<impl AsRef<[u8]>>],
        reach: Reach,
    ) -> Result<Bytes, Error> {
        self.repair(target, shards, reach).map(Bytes::from)
    }
}
