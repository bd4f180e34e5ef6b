//! Walks through the frames of a set, reading and recovering several at a time.

use std::io::Read;
use std::ops::Range;

use super::frame::{batch_len, by_shard};
use super::recover::{Frame, Outcome};
use super::shard::{State, note};
use super::{Error, ShardSet};

/// How much of each frame to look at.
pub(super) enum Depth {
    /// K shards, until one of them fails.
    Needed,
    /// Every shard's CRC.
    Crcs,
    /// Every shard's bytes. The shards listed are computed too.
    Parities(Vec<usize>),
}

pub(super) struct Scan {
    depth: Depth,
    /// For each file, whether it is being read.
    reading: Vec<bool>,
    /// The frames that are not read yet.
    pending: Range<u64>,
    batch: Vec<Frame>,
    /// The places in `batch` that are not handed out yet.
    ready: Range<usize>,
}

impl Scan {
    pub(super) fn new<R: Read>(set: &mut ShardSet<R>, depth: Depth, frames: Range<u64>) -> Self {
        set.shards.iter_mut().for_each(|shard| shard.restart());
        let mut reading = vec![true; set.shards.len()];
        if let (Depth::Needed, Ok(mut helpers)) = (&depth, set.codec.decode_helpers(&set.indices())) {
            for (reading, shard) in reading.iter_mut().zip(&set.shards) {
                *reading = helpers.extract_if(.., |helper| *helper == shard.header().index).count() > 0;
            }
        }
        Self { depth, reading, pending: frames, batch: Vec::new(), ready: 0..0 }
    }

    /// The frame that [`next`](Self::next) gave last.
    pub(super) fn current(&self) -> Option<&Frame> {
        self.batch.get(self.ready.start.checked_sub(1)?)
    }

    /// The next frame, whatever its outcome, with its damage noted in the shards. The walk ends after the
    /// genuine last frame, after an absent one, or with the frames asked for.
    pub(super) fn next<R: Read + Send>(&mut self, set: &mut ShardSet<R>) -> Result<Option<&Frame>, Error> {
        if self.ready.is_empty() && !self.pending.is_empty() {
            self.load(set)?;
        }
        let Some(frame) = self.ready.next().map(|at| &self.batch[at]) else { return Ok(None) };
        let frame_len = set.header.frame_len();
        for (shard, copy) in set.shards.iter_mut().zip(&frame.copies) {
            match copy.state {
                State::Absent if frame.outcome == Outcome::Absent => {}
                State::Absent | State::Damaged => note(&mut shard.findings.damaged, frame.number),
                State::Altered => note(&mut shard.findings.altered, frame.number),
                State::Unread | State::Good(_) => {}
            }
        }
        match frame.outcome {
            Outcome::Genuine(len) if len < frame_len => {
                set.shards
                    .iter_mut()
                    .for_each(|shard| shard.check_length(frame.number * frame_len as u64 + len as u64));
            }
            Outcome::Absent => {}
            _ => return Ok(Some(frame)),
        }
        (self.pending.end, self.ready.end) = (0, 0);
        Ok(Some(frame))
    }

    fn load<R: Read + Send>(&mut self, set: &mut ShardSet<R>) -> Result<(), Error> {
        // If this fails midway, no half-loaded frame may be taken for the current one.
        self.ready = 0..0;
        let predicted = if let Depth::Parities(more) = &self.depth { more.len() } else { 0 };
        let most = batch_len(&set.header, 2 * set.shards.len() + predicted, set.workers.count());
        let count = (self.pending.end - self.pending.start).min(most as u64) as usize;
        while self.batch.len() < count {
            self.batch.push(Frame::new(&set.header, set.shards.iter().map(|shard| shard.header().index))?);
        }
        for (frame, number) in self.batch[..count].iter_mut().zip(self.pending.clone()) {
            frame.number = number;
            frame.copies.iter_mut().for_each(|copy| copy.state = State::Unread);
        }
        self.read_and_recover(set, count)?;
        // Frames after the last one do not count as failures.
        let full = Outcome::Genuine(set.header.frame_len());
        let first_other = self.batch[..count].iter().find(|frame| frame.outcome != full);
        if first_other.is_some_and(|frame| frame.plaintext().is_err()) && self.reading.contains(&false) {
            self.reading.fill(true);
            self.read_and_recover(set, count)?;
        }
        (self.pending.start, self.ready) = (self.pending.start + count as u64, 0..count);
        Ok(())
    }

    fn read_and_recover<R: Read + Send>(&mut self, set: &mut ShardSet<R>, count: usize) -> Result<(), Error> {
        let ShardSet { header, codec, workers, shards, .. } = set;
        let (frames, first) = (&mut self.batch[..count], self.pending.start);
        let columns = by_shard(frames.iter_mut().map(|frame| frame.copies.iter_mut()), shards.len());
        let files = shards.iter_mut().zip(columns).zip(&self.reading).filter(|(_, reading)| **reading);
        workers.each(files, |((shard, copies), _)| {
            for (copy, number) in
                copies.into_iter().zip(first..).filter(|(copy, _)| copy.state == State::Unread)
            {
                copy.state = shard.read_frame(number, &mut copy.share);
            }
            Ok::<(), Error>(())
        })?;
        let predict = if let Depth::Parities(more) = &self.depth { Some(&more[..]) } else { None };
        Ok(workers.each(frames, |frame| frame.recover(codec, header, predict))?)
    }
}
