//! Encodes from, and decodes into, a message that lies in several pieces of memory.

use std::collections::VecDeque;
use std::io::{IoSlice, IoSliceMut};
use std::ops::{Deref, Range};

use smallvec::SmallVec;

use super::engine::{Pads, stores_for};
use super::key::Key;
use super::{Codec, Presence, Shelf, Task, check_len};
use crate::Error;
use crate::kernel::{Secret, Stores};
use crate::plan::Spare;

/// About how much of the message is gathered at a time. It stays in cache, and repays setting up a cipher.
const STRETCH: usize = 96 << 10;
/// How many stretches a thread takes at a time.
const BATCH: usize = 8;

type Buffers<'a> = SmallVec<[&'a mut [u8]; 32]>;

impl Codec {
    /// [`encode_into`](Self::encode_into) of the message that these pieces make up, in order. They may have any
    /// lengths.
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
        self.encode_pieces(message.iter().map(|piece| &**piece).collect(), shards)
    }

    /// [`decode_into`](Self::decode_into) pieces whose lengths add up to exactly the message's.
    pub fn decode_vectored(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
        message: &mut [IoSliceMut<'_>],
    ) -> Result<(), Error> {
        self.decode_pieces(shards, message.iter_mut().map(|piece| &mut **piece).collect())
    }

    pub(crate) fn encode_pieces(&self, message: VecDeque<&[u8]>, shards: Buffers<'_>) -> Result<(), Error> {
        let (len, count) = (total_len(&message), self.params().total_shards);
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
                key.keystream(len)
            }
            None if self.code.pad_shards() > 0 => Pads::Fresh,
            None => Pads::Given,
        };
        self.in_stretches(rows_len, message, rows, |part, pieces, mut rows, scratch| {
            let mut room = &mut *scratch;
            for piece in pieces {
                room.split_off_mut(..piece.len())
                    .expect("it is as long as the pieces")
                    .copy_from_slice(piece);
            }
            let pads = pads.skipping(part.start * self.params().message_shards);
            self.engine.run(&compiled.program, part.len(), [&*scratch].into_iter(), &mut rows, pads)
        })
    }

    pub(crate) fn decode_pieces(
        &self,
        shards: &(impl Shelf + ?Sized),
        message: VecDeque<&mut [u8]>,
    ) -> Result<(), Error> {
        let len = total_len(&message);
        let Some(shard_len) = shards.common_len(&self.code, None)? else {
            return Err(Error::TooFewShards { needed: self.code.decode_rank() });
        };
        check_len("each shard of such a message", self.shard_len(len)?, shard_len)?;
        let compiled = self.compiled(Task::Decode(Spare::Work), shards.present(), Stores::Cached)?;
        let mut key = Key::blank(self.key_share_len);
        let mut pads = Pads::Given;
        if let Some(key_codec) = &self.key_codec {
            key.recover(key_codec, shards)?;
            pads = key.keystream(len);
        }
        let helpers: SmallVec<[_; 32]> = shards.pick(&compiled.helpers).collect();
        let rows_len = shard_len - self.key_share_len;
        self.in_stretches(rows_len, message, Buffers::new(), |part, pieces, _, scratch| {
            let rows = helpers.iter().map(|shard| &shard[part.clone()]);
            let pads = pads.skipping(part.start * self.params().message_shards);
            self.engine.run(&compiled.program, part.len(), rows, &mut [&mut *scratch], pads)?;
            let mut rest = &*scratch;
            for piece in pieces {
                piece.copy_from_slice(rest.split_off(..piece.len()).expect("it is as long as the pieces"));
            }
            Ok(())
        })
    }

    /// Calls `work` on each stretch of whole rows, with its place in the shards, its pieces of the message and scratch
    /// memory as long as those. `written` is cut in the same way.
    fn in_stretches<P: Piece>(
        &self,
        rows_len: usize,
        mut message: VecDeque<P>,
        written: Buffers<'_>,
        work: impl Fn(Range<usize>, VecDeque<P>, Buffers<'_>, &mut [u8]) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        let k = self.params().message_shards;
        let stretch_len = (STRETCH / k).max(1).next_multiple_of(self.block_len());
        let mut written: Vec<_> = written.into_iter().map(|shard| shard.chunks_mut(stretch_len)).collect();
        let mut stretches = (0..rows_len).step_by(stretch_len).map(|start| {
            let written: Buffers = written.iter_mut().filter_map(Iterator::next).collect();
            (start..rows_len.min(start + stretch_len), take(&mut message, k * stretch_len), written)
        });
        let batches = std::iter::from_fn(|| {
            Some(stretches.by_ref().take(BATCH).collect::<Vec<_>>()).filter(|batch| !batch.is_empty())
        });
        let run = |batch: Vec<(Range<usize>, VecDeque<P>, Buffers<'_>)>| {
            let mut scratch = Secret::new(k * stretch_len.min(rows_len))?;
            batch.into_iter().try_for_each(|(part, pieces, written)| {
                let len = pieces.iter().map(|piece| piece.len()).sum();
                work(part, pieces, written, &mut scratch.as_mut()[..len])
            })
        };
        if rows_len <= BATCH * stretch_len {
            { batches }.try_for_each(run)
        } else {
            self.engine.workers.each(batches, run)
        }
    }
}

/// A part of a message, to read or to write.
trait Piece: Deref<Target = [u8]> + Send + Sized {
    fn cut_at(self, len: usize) -> (Self, Self);
}

impl Piece for &[u8] {
    fn cut_at(self, len: usize) -> (Self, Self) {
        self.split_at(len)
    }
}

impl Piece for &mut [u8] {
    fn cut_at(self, len: usize) -> (Self, Self) {
        self.split_at_mut(len)
    }
}

/// Pieces that are only read may repeat, so their length can be more than fits.
fn total_len(pieces: &VecDeque<impl Piece>) -> usize {
    pieces.iter().fold(0, |len, piece| len.saturating_add(piece.len()))
}

/// The next `len` bytes, or all that are left.
fn take<P: Piece>(pieces: &mut VecDeque<P>, mut len: usize) -> VecDeque<P> {
    let mut taken = VecDeque::new();
    while len > 0
        && let Some(mut piece) = pieces.pop_front()
    {
        if piece.len() > len {
            let rest;
            (piece, rest) = piece.cut_at(len);
            pieces.push_front(rest);
        }
        len -= piece.len();
        taken.push_back(piece);
    }
    taken
}
