//! Writes lost, damaged and new shards, frame by frame and byte for byte.

use std::io::{Read, Write};

use super::frame::{Share, same};
use super::recover::{Copy, shelf};
use super::scan::{Depth, Scan};
use super::shard::{State, note};
use super::writer::{flush_shard, write_shard};
use super::{Error, MAX_SHARDS, ShardSet};
use crate::{Codec, Reach};

/// How a shard was rebuilt.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repaired {
    /// Its index.
    pub index: usize,
    /// The shards that any of its frames was computed from, in ascending order.
    pub helpers: Vec<usize>,
    /// Whether any frame took more than ξ helpers.
    pub wide: bool,
}

impl Repaired {
    fn start(index: usize) -> Result<Self, Error> {
        if index < MAX_SHARDS {
            Ok(Self { index, helpers: Vec::new(), wide: false })
        } else {
            Err(Error::TooManyShards)
        }
    }

    fn add(&mut self, helpers: &[usize], codec: &Codec) {
        self.wide |= helpers.len() > codec.params().locality;
        self.helpers.extend(helpers);
        self.helpers.sort_unstable();
        self.helpers.dedup();
    }
}

/// The helpers of each target that is not among `good`: local repairs for as long as there are any, each
/// of which may enable others, and a wide one only when there are none.
fn schedule(
    codec: &Codec,
    good: &[usize],
    targets: &[usize],
) -> Result<Vec<(usize, Vec<usize>)>, crate::Error> {
    let (mut available, mut order) = (good.to_vec(), Vec::new());
    let mut pending: Vec<usize> = targets.iter().copied().filter(|target| !good.contains(target)).collect();
    let mut reach = Reach::Local;
    while !pending.is_empty() {
        let before = pending.len();
        for target in std::mem::take(&mut pending) {
            match codec.repair_helpers(target, &available, reach) {
                Ok(helpers) => {
                    order.push((target, helpers));
                    available.push(target);
                    reach = Reach::Local;
                }
                Err(crate::Error::WideRepairNeeded { .. }) => pending.push(target),
                Err(error) => return Err(error),
            }
        }
        if pending.len() == before {
            reach = Reach::Wide;
        }
    }
    Ok(order)
}

impl<R: Read + Send> ShardSet<R> {
    /// Writes each (index, sink), on a machine that is trusted with the data.
    ///
    /// It reads the whole set and checks each frame's tag. It repairs locally where it can and widely where
    /// it must, and checks the result against the decoded frame. An index past n mints a new shard.
    pub fn rebuild(&mut self, targets: &mut [(usize, impl Write)]) -> Result<Vec<Repaired>, Error> {
        let (codec, header) = (self.codec.clone(), self.header);
        let indices: Vec<usize> = targets.iter().map(|target| target.0).collect();
        let mut reports =
            indices.iter().map(|&index| Repaired::start(index)).collect::<Result<Vec<_>, _>>()?;
        targets
            .iter_mut()
            .try_for_each(|(index, sink)| write_shard(sink, *index, &header.of(*index).stored()))?;
        let mut scan = Scan::new(self, Depth::Parities(indices.clone()), 0..u64::MAX);
        let (mut share, mut pattern, mut order) = (Share::new(&header)?, None, Vec::new());
        while let Some(frame) = scan.next(self)? {
            let (len, good) = (frame.plaintext()?.len(), frame.good_indices());
            let share_len = header.share_len(len);
            if pattern.as_ref() != Some(&good) {
                order = schedule(&codec, &good, &indices)?;
                pattern = Some(good);
            }
            for ((index, sink), report) in targets.iter_mut().zip(&mut reports) {
                let (out, expected) = (share.bytes_mut(share_len), frame.expected(*index, share_len));
                if let Some((_, helpers)) = order.iter().find(|(target, _)| target == index) {
                    let mut shelf = vec![None; helpers.last().map_or(0, |last| last + 1)];
                    helpers
                        .iter()
                        .for_each(|&helper| shelf[helper] = Some(frame.expected(helper, share_len)));
                    codec.repair_into(*index, &shelf, Reach::Wide, out)?;
                    if !same(out, expected) {
                        return Err(Error::Altered { frame: frame.number });
                    }
                    report.add(helpers, &codec);
                } else {
                    out.copy_from_slice(expected);
                }
                write_shard(sink, *index, share.stamp(&header.of(*index), frame.number, len))?;
            }
        }
        targets.iter_mut().try_for_each(|(index, sink)| flush_shard(sink, *index))?;
        Ok(reports)
    }

    /// Writes shard `target` from its helpers alone, on a machine that is not trusted with the data.
    ///
    /// It decodes nothing, so it checks only CRCs. With [`Reach::Local`] it reads one local group and no
    /// other, even if a member proves damaged: two groups would count as two watched repairs.
    pub fn repair(&mut self, target: usize, reach: Reach, mut sink: impl Write) -> Result<Repaired, Error> {
        let (header, mut report) = (self.header.of(target), Repaired::start(target)?);
        let mut everyone = self.indices();
        everyone.retain(|&index| index != target);
        self.codec.repair_helpers(target, &everyone, reach)?;
        self.shards.iter_mut().for_each(|shard| shard.restart());
        write_shard(&mut sink, target, &header.stored())?;
        let (mut copies, mut out) = (Vec::new(), Share::new(&header)?);
        for number in 0.. {
            let (places, len) = self.fetch_helpers(target, &everyone, reach, number, &mut copies)?;
            let share_len = header.share_len(len);
            self.codec.repair_into(
                target,
                &shelf(&copies, &places, share_len),
                reach,
                out.bytes_mut(share_len),
            )?;
            report.add(&places.iter().map(|&at| copies[at].index).collect::<Vec<_>>(), &self.codec);
            write_shard(&mut sink, target, out.stamp(&header, number, len))?;
            if len < header.frame_len() {
                break;
            }
        }
        flush_shard(&mut sink, target)?;
        Ok(report)
    }

    /// Reads one frame of the helpers of `target`. Returns their places in `copies` and the frame's length.
    fn fetch_helpers(
        &mut self,
        target: usize,
        everyone: &[usize],
        reach: Reach,
        frame: u64,
        copies: &mut Vec<Copy>,
    ) -> Result<(Vec<usize>, usize), Error> {
        copies.iter_mut().for_each(|copy| copy.state = State::Unread);
        let mut available = everyone.to_vec();
        'choose: loop {
            let mut helpers = match self.codec.repair_helpers(target, &available, reach) {
                Err(crate::Error::TooFewShards { needed }) => return Err(Error::FrameLost { frame, needed }),
                helpers => helpers?,
            };
            if helpers.is_empty() {
                // A parity of the random graph can be empty. Another shard must still give the length.
                helpers.push(*available.first().ok_or(Error::FrameLost { frame, needed: 1 })?);
            }
            let (mut places, mut agreed) = (Vec::new(), None);
            for helper in helpers {
                let place = self.fetch(helper, frame, copies)?;
                match copies[place].state {
                    State::Good(len) if *agreed.get_or_insert(len) == len => places.push(place),
                    State::Good(_) => return Err(Error::Altered { frame }),
                    _ if reach == Reach::Local => return Err(Error::HelperDamaged { shard: helper, frame }),
                    _ => {
                        available.retain(|&index| index != helper);
                        continue 'choose;
                    }
                }
            }
            return Ok((places, agreed.unwrap_or_default()));
        }
    }

    /// Reads a frame of shard `index` from the first file that has it good. Returns its place in `copies`.
    fn fetch(&mut self, index: usize, frame: u64, copies: &mut Vec<Copy>) -> Result<usize, Error> {
        let place = copies.iter().position(|copy| copy.index == index).unwrap_or(copies.len());
        if place == copies.len() {
            copies.push(Copy { index, state: State::Unread, share: Share::new(&self.header)? });
        }
        let copy = &mut copies[place];
        if copy.state == State::Unread {
            for shard in self.shards.iter_mut().filter(|shard| shard.header().index == index) {
                copy.state = shard.read_frame(frame, &mut copy.share);
                if matches!(copy.state, State::Good(_)) {
                    break;
                }
                note(&mut shard.findings.damaged, frame);
            }
        }
        Ok(place)
    }
}
