//! Writes one shard from its helpers alone, on a machine that is not trusted with the data.

use std::io::{Read, Write};

use super::format::findings::note;
use super::format::frame::{Share, same};
use super::format::realign::Effort;
use super::format::shard::State;
use super::format::writer::{flush_shard, write_shard};
use super::recovery::decoder::{Piece, by_index};
use super::{Error, Repaired, ShardSet};
use crate::Reach;

impl<R> ShardSet<R> {
    /// The shards that [`repair`](Self::repair) reads if none of them is damaged, in ascending order.
    /// [`Code::exposure`](crate::Code::exposure) says how much they reveal to the machine that runs it.
    pub fn repair_helpers(&self, target: usize, reach: Reach) -> Result<Vec<usize>, Error> {
        Repaired::start(target)?;
        Ok(self.codec().repair_helpers(target, &self.indices(), reach)?)
    }
}

impl<R: Read + Send> ShardSet<R> {
    /// Writes shard `target` from its helpers alone, on a machine that is not trusted with the data.
    ///
    /// It decodes nothing, so it cannot check a tag: it checks only CRCs, and passes on an altered helper's
    /// change, which [`verify`](Self::verify) finds and [`rebuild`](Self::rebuild) mends. With [`Reach::Local`]
    /// it reads one local group and no other, even if a member proves damaged: two groups would count as two
    /// watched repairs.
    pub fn repair(&mut self, target: usize, reach: Reach, mut sink: impl Write) -> Result<Repaired, Error> {
        self.repair_helpers(target, reach)?;
        let (header, codec) = (self.header.of(target), self.codec().clone());
        let mut report = Repaired::start(target)?;
        let mut everyone = self.indices();
        everyone.retain(|&index| index != target);
        self.shards.iter_mut().for_each(|shard| shard.restart());
        write_shard(&mut sink, target, &header.stored())?;
        let mut pieces = Piece::for_each_of(&self.shards);
        let mut out = Share::new(&header)?;
        for number in 0.. {
            let (helpers, len) = self.fetch_helpers(target, &everyone, reach, number, &mut pieces)?;
            let share_len = header.share_len(len);
            codec.repair_into(
                target,
                &by_index(&pieces, &helpers, share_len),
                reach,
                out.bytes_mut(share_len),
            )?;
            report.add(&helpers.iter().map(|&at| pieces[at].index).collect::<Vec<_>>(), &codec);
            write_shard(&mut sink, target, out.stamp(&header, number, len))?;
            if len < header.frame_len() {
                break;
            }
        }
        flush_shard(&mut sink, target)?;
        Ok(report)
    }

    /// Reads one frame of the helpers of `target`. Returns their positions and the frame's length.
    fn fetch_helpers(
        &mut self,
        target: usize,
        everyone: &[usize],
        reach: Reach,
        frame: u64,
        pieces: &mut [Piece],
    ) -> Result<(Vec<usize>, usize), Error> {
        pieces.iter_mut().for_each(|piece| piece.state = State::Unread);
        let mut available = everyone.to_vec();
        'choose: loop {
            let mut helpers = match self.codec().repair_helpers(target, &available, reach) {
                Err(crate::Error::TooFewShards { needed }) => return Err(Error::FrameLost { frame, needed }),
                helpers => helpers?,
            };
            if helpers.is_empty() {
                // A parity of the random graph can be empty. Another shard must still give the length.
                helpers.push(*available.first().ok_or(Error::FrameLost { frame, needed: 1 })?);
            }
            let mut positions = Vec::new();
            let mut agreed = None;
            for helper in helpers {
                match self.fetch(helper, frame, pieces)? {
                    Some((at, len)) if *agreed.get_or_insert(len) == len => positions.push(at),
                    Some(_) => return Err(Error::Altered { frame }),
                    None if reach == Reach::Local => {
                        return Err(Error::HelperDamaged { shard: helper, frame });
                    }
                    None => {
                        available.retain(|&index| index != helper);
                        continue 'choose;
                    }
                }
            }
            return Ok((positions, agreed.unwrap_or_default()));
        }
    }

    /// Reads a frame from every file of shard `index`. Returns the position and length of a good piece. Copies
    /// that differ are an error, since nothing here can tell which is genuine.
    fn fetch(
        &mut self,
        index: usize,
        frame: u64,
        pieces: &mut [Piece],
    ) -> Result<Option<(usize, usize)>, Error> {
        let mut found: Option<(usize, usize)> = None;
        for (at, shard) in
            self.shards.iter_mut().enumerate().filter(|(_, shard)| shard.header().index == index)
        {
            if pieces[at].state == State::Unread {
                pieces[at].state = shard.read_frame(frame, &mut pieces[at].share, Effort::Nearby)?;
                if !matches!(pieces[at].state, State::Good(_)) {
                    note(&mut shard.findings.damaged, frame);
                }
            }
            let State::Good(len) = pieces[at].state else { continue };
            let (first, first_len) = *found.get_or_insert((at, len));
            let share = |at: usize| pieces[at].share.bytes(self.header.share_len(len));
            if first != at && (first_len != len || !same(share(first), share(at))) {
                return Err(Error::Contested {
                    frame,
                    versions: vec![vec![first], vec![at]],
                    others: Vec::new(),
                });
            }
        }
        Ok(found)
    }
}
