//! Encodes from, and decodes into, a message that lies in several pieces of memory.

use std::io::{IoSlice, IoSliceMut};

use smallvec::SmallVec;

use super::engine::{Pads, THREAD_SHARE, stores_for};
use super::key::Key;
use super::{Codec, MISFIT, Presence, Shelf, Task, check_len};
use crate::Error;
use crate::kernel::{Pieces, Program, Stores, scrub_stack};
use crate::plan::Spare;

type Buffers<'a> = SmallVec<[&'a mut [u8]; 32]>;

impl Codec {
    /// [`encode_into`](Self::encode_into) of the message that these pieces make up, in order. They may have any
    /// lengths. Only a block that straddles two of them is copied.
    ///
    /// ```
    /// use std::io::{IoSlice, IoSliceMut};
    /// use srfc::{Codec, Profile};
    ///
    /// let codec = Codec::new(Profile::Default)?;
    /// let mut shards = vec![vec![0; codec.shard_len(15)?]; 20];
    /// codec.encode_vectored(&[IoSlice::new(b"head, "), IoSlice::new(b"then body")], &mut shards)?;
    ///
    /// let shards: Vec<_> = shards.iter().map(Some).collect();
    /// let (mut head, mut body) = ([0; 11], [0; 4]);
    /// codec.decode_vectored(&shards, &mut [IoSliceMut::new(&mut head), IoSliceMut::new(&mut body)])?;
    /// assert_eq!((&head, &body), (b"head, then ", b"body"));
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn encode_vectored(
        &self,
        message: &[IoSlice<'_>],
        shards: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let shards = shards.iter_mut().map(AsMut::as_mut).collect();
        self.encode_pieces(Pieces::to_read(message.iter().map(|piece| &**piece)), shards)
    }

    /// [`decode_into`](Self::decode_into) pieces whose lengths add up to exactly the message's.
    pub fn decode_vectored(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
        message: &mut [IoSliceMut<'_>],
    ) -> Result<(), Error> {
        self.decode_pieces(shards, Pieces::to_write(message.iter_mut().map(|piece| &mut **piece)))
    }

    pub(crate) fn encode_pieces(&self, message: Pieces<'_>, shards: Buffers<'_>) -> Result<(), Error> {
        let (len, count) = (message.len(), self.params().total_shards);
        let shard_len = self.shard_len(len)?;
        if shards.len() != count {
            return Err(Error::WrongShardCount { expected: count, actual: shards.len() });
        }
        shards.iter().try_for_each(|shard| check_len("a shard buffer", shard_len, shard.len()))?;
        let rows_len = shard_len - self.key_share_len;
        let (rows, mut key_shares): (Buffers, Buffers) =
            shards.into_iter().map(|shard| shard.split_at_mut(rows_len)).unzip();
        let stores = stores_for(self.params().message_shards + count, rows_len);
        let compiled = self.compiled(Task::Encode, Presence::default(), stores)?;
        let mut key = Key::blank(self.key_share_len);
        let pads = match &self.key_codec {
            Some(key_codec) => {
                key.draw_and_share(key_codec, Task::Encode, None, &mut key_shares)?;
                // As in a decode.
                scrub_stack();
                key.keystream(len)
            }
            None if self.code.pad_shards() > 0 => Pads::Fresh,
            None => Pads::Given,
        };
        self.run_pieces(&compiled.program, rows_len, message, &[], rows, pads)
    }

    pub(crate) fn decode_pieces(
        &self,
        shards: &(impl Shelf + ?Sized),
        message: Pieces<'_>,
    ) -> Result<(), Error> {
        let len = message.len();
        let Some(shard_len) = shards.common_len(&self.code, None)? else {
            return Err(Error::TooFewShards { needed: self.code.decode_rank() });
        };
        check_len(MISFIT, self.shard_len(len)?, shard_len)?;
        // The loops write blocks that are read again, so they must not stream. The copy to the pieces does.
        let traffic = shard_len.saturating_mul(self.code.decode_rank() + self.params().message_shards);
        let stores = match Stores::for_decode(traffic) {
            Stores::Streamed => Stores::Prefetched,
            stores => stores,
        };
        let compiled = self.compiled(Task::Decode(Spare::Work), shards.present(), stores)?;
        let mut key = Key::blank(self.key_share_len);
        let mut pads = Pads::Given;
        if let Some(key_codec) = &self.key_codec {
            key.recover(key_codec, shards)?;
            // The run scrubs only below itself, and the large frames on the way to it are not written in full.
            scrub_stack();
            pads = key.keystream(len);
        }
        let helpers: SmallVec<[_; 32]> = shards.pick(&compiled.helpers).collect();
        self.run_pieces(
            &compiled.program,
            shard_len - self.key_share_len,
            message,
            &helpers,
            Buffers::new(),
            pads,
        )
    }

    /// Runs a program over the first `rows_len` bytes of the shards, which it either reads or writes.
    fn run_pieces(
        &self,
        program: &Program,
        rows_len: usize,
        message: Pieces<'_>,
        read: &[&[u8]],
        written: Buffers<'_>,
        pads: Pads,
    ) -> Result<(), Error> {
        let k = self.params().message_shards;
        let run = |(start, message, mut written): (usize, Pieces<'_>, Buffers<'_>), len: usize| {
            let part = start..rows_len.min(start + len);
            let mut inputs: SmallVec<[_; 32]> = read.iter().map(|shard| &shard[part.clone()]).collect();
            // An empty buffer holds the message's place.
            if written.is_empty() {
                written.push(&mut [])
            } else {
                inputs.push(&[])
            }
            let (inputs, pads) = (inputs.iter().copied(), pads.skipping(start * k));
            self.engine.run_piece(program, part.len(), inputs, written.into_iter(), pads, Some(&message))
        };
        let shares = rows_len.saturating_mul(program.blocks_in_row()) / THREAD_SHARE;
        let threads = if shares < 2 { 1 } else { self.engine.workers.count() };
        if threads == 1 {
            return run((0, message, written), rows_len);
        }
        let part_len = rows_len.div_ceil(shares.min(8 * threads)).next_multiple_of(self.block_len());
        let mut written: Vec<_> = written.into_iter().map(|shard| shard.chunks_mut(part_len)).collect();
        let parts = (0..).step_by(part_len).zip(message.into_parts(part_len * k));
        let parts = parts.map(|(start, message)| {
            (start, message, written.iter_mut().filter_map(Iterator::next).collect())
        });
        let outcome = self.engine.workers.each(parts, |part| run(part, part_len));
        // This thread may have handled a key, and then left every part to the others.
        scrub_stack();
        outcome
    }
}
