//! Checks every CRC, tag and parity relation of a set.

use std::collections::HashSet;
use std::io::Read;
use std::ops::{Range, RangeInclusive};

use super::recover::Outcome;
use super::scan::{Depth, Scan};
use super::shard::note;
use super::{Error, ShardSet};

/// The steps that the margin of the first pattern of good shards may take. Later ones get ever fewer, so
/// that scattered damage cannot make a check slow.
const MARGIN_EFFORT: u64 = 100_000_000;
const REMEMBERED_PATTERNS: usize = 1024;

/// The state of a set as a whole. Each shard's own is in its [`findings`](super::Shard::findings).
#[derive(Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The length of the data, if its last frame is there.
    pub len: Option<u64>,
    /// The frames that cannot be recovered.
    pub lost_frames: Vec<Range<u64>>,
    /// Why the first of them cannot.
    pub loss: Option<Error>,
    /// Bounds on how many more shards the weakest frame can always lose, unless data is lost already.
    pub margin: Option<RangeInclusive<usize>>,
}

impl<R: Read + Send> ShardSet<R> {
    /// Reads everything, decodes each frame, and compares every shard with what it should hold.
    pub fn verify(&mut self) -> Result<Verdict, Error> {
        let frame_len = self.header.frame_len() as u64;
        let mut scan = Scan::new(self, Depth::Parities(Vec::new()), 0..u64::MAX);
        let mut verdict = Verdict { len: None, lost_frames: Vec::new(), loss: None, margin: None };
        let (mut patterns, mut searches) = (HashSet::new(), 0);
        let (mut least, mut most) = (usize::MAX, usize::MAX);
        while let Some(frame) = scan.next(self)? {
            match frame.plaintext() {
                Ok(plaintext) => {
                    let len = plaintext.len() as u64;
                    verdict.len = (len < frame_len).then_some(frame.number * frame_len + len);
                    let good = frame.good_indices();
                    if verdict.loss.is_none() && !patterns.contains(&good) {
                        searches += 1;
                        if let Some(margin) =
                            self.code().margin_within(&good, (MARGIN_EFFORT / searches).max(1 << 20))?
                        {
                            (least, most) = (least.min(margin.at_least), most.min(margin.at_most()));
                        }
                        if patterns.len() == REMEMBERED_PATTERNS {
                            patterns.clear();
                        }
                        patterns.insert(good);
                    }
                }
                // The lost frame before it may have been the last.
                Err(_)
                    if frame.outcome == Outcome::Absent
                        && verdict.lost_frames.last().is_some_and(|lost| lost.end == frame.number) => {}
                Err(error) => {
                    note(&mut verdict.lost_frames, frame.number);
                    verdict.loss.get_or_insert(error);
                }
            }
        }
        verdict.margin = verdict.loss.is_none().then_some(least..=most);
        Ok(verdict)
    }
}
