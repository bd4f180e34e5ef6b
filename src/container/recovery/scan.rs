//! Walks through the frames of a set, reading and recovering several at a time.

use std::io::Read;
use std::ops::Range;

use super::recover::{Context, Frame, Outcome};
use super::search::Suspicion;
use crate::container::format::findings::note;
use crate::container::format::frame::{batch_len, by_shard};
use crate::container::format::realign::Effort;
use crate::container::format::shard::State;
use crate::container::set::Spread;
use crate::container::{Error, ShardSet};

/// A file that the set has no need of is set aside once this many frames have found nothing good in it.
const PATIENCE: u64 = 2;

/// How much of each frame to look at.
pub(crate) enum Depth {
    /// K shards, until one of them fails. Where that could let a forgery through, it is all of them.
    Needed,
    /// Every shard's CRC.
    Crcs,
    /// Every shard's bytes. The shards listed are computed too.
    Parities(Vec<usize>),
}

/// What to do with a file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Read,
    /// It is read only once a frame fails.
    Spare,
    /// The same, because it has been useless. Planting such files must not slow the walk.
    SetAside,
}

pub(crate) struct Scan {
    depth: Depth,
    spread: Spread,
    roles: Vec<Role>,
    suspicion: Suspicion,
    first: u64,
    /// The frames that are not read yet.
    pending: Range<u64>,
    batch: Vec<Frame>,
    /// The positions in `batch` that are not handed out yet.
    ready: Range<usize>,
}

impl Scan {
    pub(crate) fn new<R: Read>(set: &mut ShardSet<R>, depth: Depth, frames: Range<u64>) -> Self {
        set.shards.iter_mut().for_each(|shard| shard.restart());
        set.verified &= matches!(depth, Depth::Parities(_));
        let spread = set.spread();
        let mut roles = vec![Role::Read; set.shards.len()];
        if matches!(depth, Depth::Needed)
            && spread.rules_out_forgery
            && let Ok(helpers) = set.codec().decode_helpers(&set.indices())
        {
            let is_helper = |index| helpers.binary_search(&index).is_ok();
            let role = |index| if is_helper(index) { Role::Read } else { Role::Spare };
            roles = set.shards.iter().map(|shard| role(shard.header().index)).collect();
        }
        let suspicion = Suspicion::new(roles.len());
        Self {
            depth,
            spread,
            roles,
            suspicion,
            first: frames.start,
            pending: frames,
            batch: Vec::new(),
            ready: 0..0,
        }
    }

    /// The frame that [`next`](Self::next) gave last.
    pub(crate) fn current(&self) -> Option<&Frame> {
        self.batch.get(self.ready.start.checked_sub(1)?)
    }

    /// The next frame, whatever its outcome, with its damage noted in the shards. The walk ends after the
    /// genuine last frame, after an absent one, or with the frames asked for.
    pub(crate) fn next<R: Read + Send>(&mut self, set: &mut ShardSet<R>) -> Result<Option<&Frame>, Error> {
        if self.ready.is_empty() && !self.pending.is_empty() {
            self.load(set)?;
        }
        let Some(at) = self.ready.next() else { return Ok(None) };
        self.record(set, at);
        let frame = &self.batch[at];
        let frame_len = set.header.frame_len();
        match frame.outcome {
            Outcome::Genuine(len) if len < frame_len => {
                let total = frame.number * frame_len as u64 + len as u64;
                set.shards.iter_mut().for_each(|shard| shard.check_length(total));
            }
            Outcome::Absent => {}
            _ => return Ok(Some(frame)),
        }
        (self.pending.end, self.ready.end) = (0, 0);
        Ok(Some(frame))
    }

    fn record<R>(&mut self, set: &mut ShardSet<R>, at: usize) {
        let frame = &self.batch[at];
        let recovered = matches!(frame.outcome, Outcome::Genuine(_));
        let judged = recovered && self.spread.has_extras && frame.number + 1 >= self.first + PATIENCE;
        let good = if judged { frame.good_indices() } else { Vec::new() };
        let total_shards = set.header.params.total_shards;
        for ((shard, piece), role) in set.shards.iter_mut().zip(&frame.pieces).zip(&mut self.roles) {
            let findings = &mut shard.findings;
            match piece.state {
                State::Absent | State::Ended if frame.outcome == Outcome::Absent => {}
                State::Absent | State::Ended | State::Damaged => note(&mut findings.damaged, frame.number),
                State::Altered => note(&mut findings.altered, frame.number),
                State::Suspect => note(&mut findings.suspect, frame.number),
                State::Good(_) if recovered => shard.proven = true,
                State::Good(_) => note(&mut findings.unchecked, frame.number),
                State::Unread if *role == Role::SetAside => note(&mut findings.unchecked, frame.number),
                State::Unread => {}
            }
            let surplus = piece.index >= total_shards || good.binary_search(&piece.index).is_ok();
            if judged && surplus && !shard.proven && findings.is_faulty() {
                *role = Role::SetAside;
            }
        }
    }

    fn load<R: Read + Send>(&mut self, set: &mut ShardSet<R>) -> Result<(), Error> {
        // If this fails midway, no half-loaded frame may be taken for the current one.
        self.ready = 0..0;
        let computed = if let Depth::Parities(more) = &self.depth { more.len() } else { 0 };
        let most = batch_len(&set.header, 2 * set.shards.len() + computed, set.workers.count());
        let count = (self.pending.end - self.pending.start).min(most as u64) as usize;
        while self.batch.len() < count {
            self.batch.push(Frame::new(&set.header, &set.shards)?);
        }
        for (frame, number) in self.batch[..count].iter_mut().zip(self.pending.clone()) {
            frame.number = number;
            frame.pieces.iter_mut().for_each(|piece| piece.state = State::Unread);
        }
        self.read(set, 0..count, Effort::Nearby)?;
        let context = Self::context(set, &self.depth, self.spread);
        set.workers
            .each(&mut self.batch[..count], |frame| frame.try_first(context, &self.suspicion.avoided))?;
        for at in 0..count {
            self.finish(set, at)?;
            // What lies past the last frame is not worth a search.
            match self.batch[at].outcome {
                Outcome::Genuine(len) if len < set.header.frame_len() => break,
                Outcome::Absent => break,
                _ => {}
            }
        }
        (self.pending.start, self.ready) = (self.pending.start + count as u64, 0..count);
        Ok(())
    }

    fn context<'a, R>(set: &'a ShardSet<R>, depth: &'a Depth, spread: Spread) -> Context<'a> {
        let compared = if let Depth::Parities(more) = depth { Some(&more[..]) } else { None };
        Context { codec: set.codec(), header: &set.header, spread, compared }
    }

    /// Settles one frame, reading more for it if that is what it takes.
    fn finish<R: Read + Send>(&mut self, set: &mut ShardSet<R>, at: usize) -> Result<(), Error> {
        if self.batch[at].outcome == Outcome::Undecided {
            self.roles.iter_mut().filter(|role| **role == Role::Spare).for_each(|role| *role = Role::Read);
            self.read(set, at..at + 1, Effort::Nearby)?;
        }
        self.batch[at].finish(Self::context(set, &self.depth, self.spread), &mut self.suspicion)?;
        if matches!(self.batch[at].outcome, Outcome::Genuine(_) | Outcome::Contested { .. }) {
            return Ok(());
        }
        let good =
            |frame: &Frame| frame.pieces.iter().filter(|piece| matches!(piece.state, State::Good(_))).count();
        let before = good(&self.batch[at]);
        self.roles.fill(Role::Read);
        self.read(set, at..at + 1, Effort::Thorough)?;
        if good(&self.batch[at]) > before {
            self.batch[at].outcome = Outcome::Undecided;
            self.batch[at].finish(Self::context(set, &self.depth, self.spread), &mut self.suspicion)?;
        }
        Ok(())
    }

    /// Reads the pieces that these frames of the batch lack.
    fn read<R: Read + Send>(
        &mut self,
        set: &mut ShardSet<R>,
        frames: Range<usize>,
        effort: Effort,
    ) -> Result<(), Error> {
        let first = self.batch[frames.start].number;
        // A walk from the start stops at a shard's last frame. One that starts later must ask for it.
        let skipped_frames = self.first > 0 && !self.spread.rules_out_forgery;
        let frame_len = set.header.frame_len() as u64;
        // Among far more files than the set has shards, only those that have shown their worth get a search.
        let swamped = effort == Effort::Nearby && set.shards.len() > 2 * set.header.params.total_shards;
        let rows = self.batch[frames].iter_mut().map(|frame| frame.pieces.iter_mut());
        let columns = by_shard(rows, set.shards.len());
        let files =
            set.shards.iter_mut().zip(columns).zip(&self.roles).filter(|(_, role)| **role == Role::Read);
        set.workers.each(files, |((shard, pieces), _)| {
            let effort = if swamped && !shard.proven { Effort::None } else { effort };
            let again = effort == Effort::Thorough && shard.stream.seekable_size().is_some();
            for (piece, number) in pieces.into_iter().zip(first..) {
                if piece.state == State::Unread
                    || again && matches!(piece.state, State::Damaged | State::Absent)
                {
                    piece.state = shard.read_frame(number, &mut piece.share, effort)?;
                }
                if piece.state == State::Absent && skipped_frames {
                    let ended = shard.stated_len().is_some_and(|len| len / frame_len < number);
                    piece.state = if ended { State::Ended } else { State::Absent };
                }
            }
            Ok(())
        })
    }
}
