//! Decodes part of a message from just the shards and rows that hold it.

use std::ops::Range;

use super::engine::{Pads, stores_for};
use super::key::Key;
use super::{Codec, Presence, Shelf, Task, check_len};
use crate::Error;
use crate::kernel::{Secret, Stores};

/// What to fetch for a byte range of the message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RangeRead {
    /// The shards to read, in ascending order.
    pub helpers: Vec<usize>,
    /// The bytes to read of each.
    pub shard_bytes: Range<usize>,
}

/// What to fetch for a byte range, with the key shares of a compact code apart from the rest.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RangeParts {
    /// The rows that hold the range.
    pub rows: RangeRead,
    /// The K key shares. It has no helpers if the code is not compact.
    pub key: RangeRead,
}

/// Where a range lies.
struct Span {
    /// The length of a shard without its key share.
    rows_len: usize,
    shard_bytes: Range<usize>,
    /// The blocks that it touches in any row.
    positions: Vec<usize>,
}

impl Codec {
    /// What to fetch from the shards `available` to decode `len` bytes from `offset` on.
    ///
    /// With the coset precode and nothing missing, a range within one block needs u + 1 shards.
    ///
    /// **For a compact code, use [`range_parts`](Self::range_parts).** This gives it K shards from the range up to
    /// their ends, where the key is, and that can be most of the message.
    pub fn range_helpers(
        &self,
        message_len: usize,
        offset: usize,
        len: usize,
        available: &[usize],
    ) -> Result<RangeRead, Error> {
        let RangeParts { rows, key } = self.range_parts(message_len, offset, len, available)?;
        if key.helpers.is_empty() {
            return Ok(rows);
        }
        Ok(RangeRead { helpers: key.helpers, shard_bytes: rows.shard_bytes.start..key.shard_bytes.end })
    }

    /// [`range_helpers`](Self::range_helpers) as two fetches, for any code. With the coset precode and nothing
    /// missing, a range within one block of a compact code needs K key shares and one shard's block.
    pub fn range_parts(
        &self,
        message_len: usize,
        offset: usize,
        len: usize,
        available: &[usize],
    ) -> Result<RangeParts, Error> {
        let Span { rows_len, shard_bytes, positions } = self.span(message_len, offset, len)?;
        let mut key = RangeRead { helpers: Vec::new(), shard_bytes: rows_len..rows_len + self.key_share_len };
        if self.params().compact && len > 0 {
            key.helpers = self.decode_helpers(available)?;
        }
        let available = Presence::listing(&self.code.sorted(available)?);
        let helpers = self.compiled(Task::DecodeSome(positions), available, Stores::Cached)?.helpers.clone();
        Ok(RangeParts { rows: RangeRead { helpers, shard_bytes }, key })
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

    /// [`decode_range_into`](Self::decode_range_into) from the two fetches of
    /// [`range_parts`](Self::range_parts). In each list, the shards are all whole or all cut as it says.
    ///
    /// ```
    /// use srfc::{Codec, Profile, RangeRead};
    ///
    /// let codec = Codec::new(Profile::Compact)?;
    /// let message: Vec<u8> = (0..100_000).map(|i| i as u8).collect();
    /// let shards = codec.encode(&message)?;
    /// let fetch = |read: &RangeRead| -> Vec<_> {
    ///     (0..20).map(|i| read.helpers.contains(&i).then(|| &shards[i][read.shard_bytes.clone()])).collect()
    /// };
    ///
    /// let parts = codec.range_parts(message.len(), 50_000, 100, &(0..20).collect::<Vec<_>>())?;
    /// let mut out = [0; 100];
    /// codec.decode_range_parts_into(&fetch(&parts.rows), &fetch(&parts.key), message.len(), 50_000, &mut out)?;
    /// assert_eq!((parts.rows.helpers.len(), &out[..]), (1, &message[50_000..50_100]));
    /// # Ok::<(), srfc::Error>(())
    /// ```
    pub fn decode_range_parts_into(
        &self,
        rows: &[Option<impl AsRef<[u8]>>],
        key_shares: &[Option<impl AsRef<[u8]>>],
        message_len: usize,
        offset: usize,
        out: &mut [u8],
    ) -> Result<(), Error> {
        self.decode_range_parts_from(rows, key_shares, message_len, offset, out)
    }

    pub(crate) fn decode_range_from(
        &self,
        shards: &(impl Shelf + ?Sized),
        message_len: usize,
        offset: usize,
        out: &mut [u8],
    ) -> Result<(), Error> {
        let span = self.span(message_len, offset, out.len())?;
        let mut cut = span.shard_bytes.clone();
        if self.params().compact && !out.is_empty() {
            cut.end = span.rows_len + self.key_share_len;
        }
        let skipped = self.skipped(shards, &span, cut)?;
        self.decode_span((shards, skipped), shards, span, offset, out)
    }

    pub(crate) fn decode_range_parts_from(
        &self,
        rows: &(impl Shelf + ?Sized),
        key_shares: &(impl Shelf + ?Sized),
        message_len: usize,
        offset: usize,
        out: &mut [u8],
    ) -> Result<(), Error> {
        let span = self.span(message_len, offset, out.len())?;
        let skipped = self.skipped(rows, &span, span.shard_bytes.clone())?;
        if self.params().compact && !out.is_empty() {
            self.skipped(key_shares, &span, span.rows_len..span.rows_len + self.key_share_len)?;
        }
        self.decode_span((rows, skipped), key_shares, span, offset, out)
    }

    /// Checks that the shards are whole or are the bytes `cut`, and gives how many they lack at the start.
    fn skipped(
        &self,
        shards: &(impl Shelf + ?Sized),
        span: &Span,
        cut: Range<usize>,
    ) -> Result<usize, Error> {
        match shards.common_len(&self.code, None)? {
            Some(given) if given != span.rows_len + self.key_share_len => {
                check_len("each shard, if it is not whole,", cut.len(), given)?;
                Ok(cut.start)
            }
            _ => Ok(0),
        }
    }

    fn decode_span(
        &self,
        (shards, skipped): (&(impl Shelf + ?Sized), usize),
        key_shares: &(impl Shelf + ?Sized),
        span: Span,
        mut offset: usize,
        mut out: &mut [u8],
    ) -> Result<(), Error> {
        let Span { rows_len, shard_bytes, positions } = span;
        let mut key = Key::blank(self.key_share_len);
        let mut pads = Pads::Given;
        if let Some(key_codec) = self.key_codec.as_ref().filter(|_| !out.is_empty()) {
            key.recover(key_codec, key_shares)?;
            pads = key.keystream(offset + out.len());
        }
        let (k, row_len) = (self.layout.message_shards, self.row_len());
        let stores = stores_for(self.code.decode_rank() + k, shard_bytes.len());
        let compiled = self.compiled(Task::DecodeSome(positions), shards.present(), stores)?;
        let decode = |first: usize, len: usize, into: &mut [u8]| {
            let inputs = shards.pick(&compiled.helpers).map(|shard| &shard[first - skipped..][..len]);
            self.engine.run(&compiled.program, len, inputs, &mut [into], pads.skipping(first * k))
        };

        while !out.is_empty() {
            let (first, within) = (offset / row_len * self.block_len(), offset % row_len);
            let whole = within == 0 && out.len() >= row_len;
            let len = if whole { out.len() - out.len() % row_len } else { out.len().min(row_len - within) };
            let piece;
            (piece, out) = out.split_at_mut(len);
            if whole {
                decode(first, len / k, piece)?;
            } else {
                let block_len = self.block_len().min(rows_len - first);
                let mut row = Secret::new(k * block_len)?;
                decode(first, block_len, row.as_mut())?;
                piece.copy_from_slice(&row.as_ref()[within..within + len]);
            }
            offset += len;
        }
        Ok(())
    }

    fn span(&self, message_len: usize, offset: usize, len: usize) -> Result<Span, Error> {
        let rows_len = self.layout.shard_len(message_len)?;
        let end = offset.checked_add(len).filter(|&end| end <= message_len);
        let end = end.ok_or(Error::RangeOutOfBounds { message_len })?;
        if len == 0 {
            return Ok(Span { rows_len, shard_bytes: 0..0, positions: Vec::new() });
        }
        let (k, block_len, row_len) = (self.layout.message_shards, self.block_len(), self.row_len());
        // The number of the block that holds a byte, counting k to a row, the narrow one included.
        let block_of = |byte: usize| {
            let row = byte / row_len;
            row * k + byte % row_len / block_len.min(rows_len - row * block_len)
        };
        let (first, last) = (block_of(offset), block_of(end - 1));
        let mut positions: Vec<usize> = (first..=last).take(k).map(|block| block % k).collect();
        positions.sort_unstable();
        Ok(Span {
            rows_len,
            shard_bytes: first / k * block_len..rows_len.min((last / k + 1) * block_len),
            positions,
        })
    }
}
