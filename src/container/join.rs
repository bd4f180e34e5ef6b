//! From a set back to the data. No byte comes out before its frame's tag has been checked.

use std::io::{self, BufRead, Read, Write};

use super::recovery::recover::Outcome;
use super::recovery::scan::{Depth, Scan};
use super::set::distinct;
use super::{Error, Shard, ShardSet};

pub(super) fn write_error(cause: io::Error) -> Error {
    Error::Write { shard: None, cause }
}

impl<R: Read + Send> ShardSet<R> {
    /// Writes the data to `out`, and returns its length. After an error, what was written is a correct
    /// start of the data.
    pub fn join(&mut self, mut out: impl Write) -> Result<u64, Error> {
        let (mut scan, mut total) = (self.scan_all(), 0);
        while let Some(frame) = scan.next(self)? {
            let plaintext = frame.plaintext()?;
            out.write_all(plaintext).map_err(write_error)?;
            total += plaintext.len() as u64;
        }
        out.flush().map_err(write_error)?;
        Ok(total)
    }

    /// Writes `len` bytes from `start` on, or fewer if the data ends first, and returns how many. It reads
    /// only the frames that hold them, from K shards unless one fails. If no shard can seek, it decodes the frames
    /// before them too, since only that tells the end of the data from shards that are cut off.
    pub fn join_range(&mut self, start: u64, len: u64, mut out: impl Write) -> Result<u64, Error> {
        let (frame_len, end) = (self.header.frame_len() as u64, start.saturating_add(len));
        let first = start / frame_len;
        let can_seek = self.shards.iter().any(|shard| shard.stream.seekable_size().is_some());
        let frames = if can_seek { first } else { 0 }..end.div_ceil(frame_len).max(first + 1);
        let mut scan = Scan::new(self, Depth::Needed, frames);
        let mut total = 0;
        while let Some(frame) = scan.next(self)? {
            let (offset, number) = (frame.number * frame_len, frame.number);
            let plaintext = match frame.plaintext() {
                Ok(plaintext) if number < first && plaintext.len() as u64 == frame_len => continue,
                Err(_) if number < first && frame.outcome != Outcome::Absent => continue,
                Err(error) if number == first => return Err(self.past_end(start).unwrap_or(error)),
                plaintext => plaintext?,
            };
            let wanted = start.saturating_sub(offset).min(frame_len) as usize
                ..(end - offset).min(plaintext.len() as u64) as usize;
            let bytes =
                plaintext.get(wanted).ok_or(Error::RangePastEnd { len: offset + plaintext.len() as u64 })?;
            out.write_all(bytes).map_err(write_error)?;
            total += bytes.len() as u64;
        }
        out.flush().map_err(write_error)?;
        Ok(total)
    }

    /// The error for a range that starts at `start`, if a genuine last frame shows that to be past the end.
    fn past_end(&mut self, start: u64) -> Option<Error> {
        let frame_len = self.header.frame_len() as u64;
        // The end that the most places state is tried, however many files one of them has.
        let stated = |shard: &mut Shard<R>| Some((shard.stated_len()? / frame_len, shard.place));
        let mut ends: Vec<(u64, usize)> = self.shards.iter_mut().filter_map(stated).collect();
        ends.retain(|&(last, _)| last < start / frame_len);
        ends.sort_unstable();
        let places = |run: &[(u64, usize)]| distinct(run.iter().map(|end| end.1)).len();
        let last = ends.chunk_by(|a, b| a.0 == b.0).max_by_key(|run| (places(run), run.len()))?[0].0;
        let mut scan = Scan::new(self, Depth::Needed, last..last + 1);
        let len = scan.next(self).ok()??.plaintext().ok()?.len() as u64;
        (len < frame_len).then_some(Error::RangePastEnd { len: last * frame_len + len })
    }

    /// The data as a stream.
    pub fn into_reader(mut self) -> Reader<R> {
        Reader { scan: self.scan_all(), set: self, consumed: 0 }
    }

    pub(super) fn scan_all(&mut self) -> Scan {
        Scan::new(self, if self.thrifty { Depth::Needed } else { Depth::Crcs }, 0..u64::MAX)
    }
}

/// The data of a [`ShardSet`], as [`Read`]. Its errors wrap an [`Error`], and a frame that fails keeps failing.
pub struct Reader<R> {
    set: ShardSet<R>,
    scan: Scan,
    /// The bytes of the current frame that have been handed out.
    consumed: usize,
}

impl<R> Reader<R> {
    /// The set, whose shards say what was found so far.
    pub fn set(&self) -> &ShardSet<R> {
        &self.set
    }
}

impl<R: Read + Send> BufRead for Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let used_up = self
            .scan
            .current()
            .is_none_or(|frame| frame.plaintext().is_ok_and(|all| all.len() <= self.consumed));
        if used_up && self.scan.next(&mut self.set)?.is_some() {
            self.consumed = 0;
        }
        let plaintext = self.scan.current().map(|frame| frame.plaintext()).transpose()?;
        Ok(plaintext.and_then(|all| all.get(self.consumed..)).unwrap_or_default())
    }

    fn consume(&mut self, len: usize) {
        self.consumed = self.consumed.saturating_add(len);
    }
}

impl<R: Read + Send> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl<R> std::fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader").field("set", &self.set).finish_non_exhaustive()
    }
}
