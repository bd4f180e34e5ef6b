//! Checks every CRC, tag and parity relation of a set, and gets what is left of one that is partly lost.

use std::collections::HashSet;
use std::io::{self, Read, Write};
use std::ops::{Range, RangeInclusive};

use super::format::findings::note;
use super::join::write_error;
use super::recovery::recover::{Frame, Outcome};
use super::recovery::scan::{Depth, Scan};
use super::{Error, ShardSet};
use crate::Code;

/// The steps that the margin of the first pattern of good shards may take. Later ones get ever fewer, so
/// that scattered damage cannot make a check slow.
const MARGIN_EFFORT: u64 = 100_000_000;
const LEAST_MARGIN_EFFORT: u64 = 1 << 14;
const REMEMBERED_PATTERNS: usize = 1024;

/// The state of a set as a whole. Each shard's own is in its [`findings`](super::Shard::findings).
#[derive(Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The length of the data, if its last frame is there.
    pub len: Option<u64>,
    /// The frames that cannot be recovered.
    pub lost_frames: Vec<Range<u64>>,
    /// The same as bytes of the data. If the last frame is lost, the last range ends where most shards say that
    /// the data does, or at `u64::MAX` if they do not say.
    pub lost_bytes: Vec<Range<u64>>,
    /// Why the first of them cannot. A frame that is [contested](Error::Contested) comes before any other.
    pub loss: Option<Error>,
    /// Bounds on how many more shards the weakest frame can always lose, unless data is lost already.
    pub margin: Option<RangeInclusive<usize>>,
}

/// The least margin of the patterns of good shards seen so far.
struct Margin {
    patterns: HashSet<Vec<usize>>,
    searches: u64,
    at_least: usize,
    at_most: usize,
}

impl Margin {
    fn include(&mut self, code: &Code, good: Vec<usize>) -> Result<(), Error> {
        if self.patterns.contains(&good) {
            return Ok(());
        }
        self.searches += 1;
        let margin = code.margin_within(&good, (MARGIN_EFFORT / self.searches).max(LEAST_MARGIN_EFFORT))?;
        self.at_least = self.at_least.min(margin.as_ref().map_or(0, |margin| margin.at_least));
        self.at_most = self.at_most.min(margin.as_ref().map_or(0, |margin| margin.at_most()));
        if self.patterns.len() == REMEMBERED_PATTERNS {
            self.patterns.clear();
        }
        self.patterns.insert(good);
        Ok(())
    }
}

/// A verdict in the making.
struct Tally {
    verdict: Verdict,
    frame_len: u64,
    /// Where the data ends, going by the latest frame that any shard has.
    stated_end: u64,
    /// Whether that frame was said to be the last.
    ended: bool,
}

impl Tally {
    fn new(frame_len: usize) -> Self {
        let verdict =
            Verdict { len: None, lost_frames: Vec::new(), lost_bytes: Vec::new(), loss: None, margin: None };
        Self { verdict, frame_len: frame_len as u64, stated_end: 0, ended: false }
    }

    fn add(&mut self, frame: &Frame) {
        let verdict = &mut self.verdict;
        let plaintext = frame.plaintext();
        if let Some(len) = plaintext.as_ref().map(|bytes| bytes.len()).ok().or_else(|| frame.stated_len()) {
            self.stated_end = frame.number * self.frame_len + len as u64;
            self.ended = (len as u64) < self.frame_len;
        }
        let follows_a_loss = verdict.lost_frames.last().is_some_and(|lost| lost.end == frame.number);
        match plaintext {
            Ok(_) => verdict.len = self.ended.then_some(self.stated_end),
            // The lost frame before it may have been the last.
            Err(_) if frame.outcome == Outcome::Absent && follows_a_loss => {}
            Err(error) => {
                note(&mut verdict.lost_frames, frame.number);
                let is_contested = |error: &Error| matches!(error, Error::Contested { .. });
                if verdict.loss.as_ref().is_none_or(|first| is_contested(&error) && !is_contested(first)) {
                    verdict.loss = Some(error);
                }
            }
        }
    }

    fn finish(mut self) -> Verdict {
        let bytes = |frames: &Range<u64>| frames.start * self.frame_len..frames.end * self.frame_len;
        self.verdict.lost_bytes = self.verdict.lost_frames.iter().map(bytes).collect();
        if let (None, Some(last)) = (self.verdict.len, self.verdict.lost_bytes.last_mut()) {
            last.end = if self.ended { self.stated_end.max(last.start) } else { u64::MAX };
        }
        self.verdict
    }
}

impl<R: Read + Send> ShardSet<R> {
    /// Reads everything, decodes each frame, and compares every shard with what it should hold.
    pub fn verify(&mut self) -> Result<Verdict, Error> {
        self.shards.iter_mut().for_each(|shard| shard.proven = false);
        let mut scan = Scan::new(self, Depth::Parities(Vec::new()), 0..u64::MAX);
        let mut tally = Tally::new(self.header.frame_len());
        let mut margin =
            Margin { patterns: HashSet::new(), searches: 0, at_least: usize::MAX, at_most: usize::MAX };
        while let Some(frame) = scan.next(self)? {
            tally.add(frame);
            if tally.verdict.loss.is_none() {
                margin.include(self.code(), frame.good_indices())?;
            }
        }
        self.verified = true;
        let mut verdict = tally.finish();
        verdict.margin = verdict.loss.is_none().then_some(margin.at_least..=margin.at_most);
        Ok(verdict)
    }

    /// Like [`join`](Self::join), but it writes zeros for the frames that are lost, and goes on. The verdict
    /// says where the holes are, and has no margin. A frame that is [contested](Error::Contested) is an error.
    pub fn salvage(&mut self, mut out: impl Write) -> Result<Verdict, Error> {
        let mut scan = self.scan_all();
        let mut tally = Tally::new(self.header.frame_len());
        let mut written = 0;
        let mut write_at = |offset: u64, bytes: &[u8]| {
            let mut zeros = io::repeat(0).take(offset.saturating_sub(written));
            written = offset + bytes.len() as u64;
            io::copy(&mut zeros, &mut out).and_then(|_| out.write_all(bytes)).map_err(write_error)
        };
        while let Some(frame) = scan.next(self)? {
            tally.add(frame);
            match frame.plaintext() {
                Ok(plaintext) => write_at(frame.number * tally.frame_len, plaintext)?,
                Err(error @ Error::Contested { .. }) => return Err(error),
                Err(_) => {}
            }
        }
        write_at(tally.stated_end, &[])?;
        out.flush().map_err(write_error)?;
        Ok(tally.finish())
    }
}
