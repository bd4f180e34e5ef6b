//! Decodes part of a message from just the shards and rows that hold it.

use std::ops::Range;

use super::engine::{Pads, stores_for};
use super::{Codec, Presence, Shelf, Task, check_len};
use crate::Error;
use crate::kernel::{Scratch, Stores};

/// What to fetch for a byte range of the message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RangeRead {
    /// The shards to read, in ascending order.
    pub helpers: Vec<usize>,
    /// The bytes to read of each.
    pub shard_bytes: Range<usize>,
}

/// Where a range lies.
struct Span {
    shard_len: usize,
    shard_bytes: Range<usize>,
    /// The blocks that it touches in any row.
    positions: Vec<usize>,
}

impl Codec {
    /// What to fetch from the shards `available` to decode `len` bytes from `offset` on.
    ///
    /// With the coset precode and nothing missing, a range within one block needs u + 1 shards.
    pub fn range_helpers(
        &self,
        message_len: usize,
        offset: usize,
        len: usize,
        available: &[usize],
    ) -> Result<RangeRead, Error> {
        let Span { shard_bytes, positions, .. } = self.span(message_len, offset, len)?;
        let available = Presence::listing(&self.code.sorted(available)?);
        let helpers = self.compiled(Task::DecodeSome(positions), available, Stores::Cached)?.helpers.clone();
        Ok(RangeRead { helpers, shard_bytes })
    }

    /// Fills `out` with the bytes from `offset` on of a message of `message_len` bytes.
    ///
    /// The shards are either all whole, or all cut to the [`RangeRead::shard_bytes`] of this range.
    ///
    /// ```
    /// use srfc::{Codec, Profile};
    ///
    /// let codec = Codec::new(Profile::Default)?;
    /// let message: Vec<u8> = (0..100_000).map(|i| i as u8).collect();
    /// let shards = codec.encode(&message)?;
    ///
    /// let read = codec.range_helpers(message.len(), 50_000, 100, &(0..20).collect::<Vec<_>>())?;
    /// let mut fetched = vec![None; 20];
    /// for &helper in &read.helpers {
    ///     fetched[helper] = Some(&shards[helper][read.shard_bytes.clone()]);
    /// }
    /// let mut out = [0; 100];
    /// codec.decode_range_into(&fetched, message.len(), 50_000, &mut out)?;
    /// assert_eq!((read.helpers.len(), &out[..]), (5, &message[50_000..50_100]));
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn decode_range_into(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
        message_len: usize,
        offset: usize,
        out: &mut [u8],
    ) -> Result<(), Error> {
        self.decode_range_from(shards, message_len, offset, out)
    }

    pub(crate) fn decode_range_from(
        &self,
        shards: &(impl Shelf + ?Sized),
        message_len: usize,
        mut offset: usize,
        mut out: &mut [u8],
    ) -> Result<(), Error> {
        let Span { shard_len, shard_bytes, positions } = self.span(message_len, offset, out.len())?;
        let given = shards.common_len(&self.code, None)?.unwrap_or(shard_len);
        let skipped = if given == shard_len { 0 } else { shard_bytes.start };
        if given != shard_len {
            check_len("each shard, if it is not whole,", shard_bytes.len(), given)?;
        }
        let (k, row_len) = (self.layout.message_shards, self.row_len());
        let stores = stores_for(self.code.decode_rank() + k, shard_bytes.len());
        let compiled = self.compiled(Task::DecodeSome(positions), shards.present(), stores)?;
        let decode = |first: usize, len: usize, into: &mut [u8]| {
            let inputs = shards.pick(&compiled.helpers).map(|shard| &shard[first - skipped..][..len]);
            self.engine.run(&compiled.program, len, inputs, &mut [into], Pads::Given)
        };

        let mut scratch = Scratch::default();
        while !out.is_empty() {
            let (first, within) = (offset / row_len * self.block_len(), offset % row_len);
            let whole = within == 0 && out.len() >= row_len;
            let len = if whole { out.len() - out.len() % row_len } else { out.len().min(row_len - within) };
            let piece;
            (piece, out) = out.split_at_mut(len);
            if whole {
                decode(first, len / k, piece)?;
            } else {
                let block_len = self.block_len().min(shard_len - first);
                let mut row = scratch.borrow(k * block_len)?;
                decode(first, block_len, &mut row)?;
                piece.copy_from_slice(&row[within..within + len]);
            }
            offset += len;
        }
        Ok(())
    }

    fn span(&self, message_len: usize, offset: usize, len: usize) -> Result<Span, Error> {
        let shard_len = self.shard_len(message_len)?;
        let end = offset.checked_add(len).filter(|&end| end <= message_len);
        let end = end.ok_or(Error::RangeOutOfBounds { message_len })?;
        if len == 0 {
            return Ok(Span { shard_len, shard_bytes: 0..0, positions: Vec::new() });
        }
        let (k, block_len, row_len) = (self.layout.message_shards, self.block_len(), self.row_len());
        // The number of the block that holds a byte, counting k to a row, the narrow one included.
        let block_of = |byte: usize| {
            let row = byte / row_len;
            row * k + byte % row_len / block_len.min(shard_len - row * block_len)
        };
        let (first, last) = (block_of(offset), block_of(end - 1));
        let mut positions: Vec<usize> = (first..=last).take(k).map(|block| block % k).collect();
        positions.sort_unstable();
        Ok(Span {
            shard_len,
            shard_bytes: first / k * block_len..shard_len.min((last / k + 1) * block_len),
            positions,
        })
    }
}
