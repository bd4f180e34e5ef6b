//! Writes lost, damaged and new shards, byte for byte, on a machine that is trusted with the data.

use std::io::{Read, Write};

use super::format::frame::{Share, same};
use super::format::shard::State;
use super::format::writer::{flush_shard, write_shard};
use super::recovery::scan::{Depth, Scan};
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
    pub(super) fn start(index: usize) -> Result<Self, Error> {
        if index < MAX_SHARDS {
            Ok(Self { index, helpers: Vec::new(), wide: false })
        } else {
            Err(Error::TooManyShards)
        }
    }

    pub(super) fn add(&mut self, helpers: &[usize], codec: &Codec) {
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
    /// [`Placement`](super::Placement) says where the results may go.
    pub fn rebuild(&mut self, targets: &mut [(usize, impl Write)]) -> Result<Vec<Repaired>, Error> {
        let (codec, header) = (self.codec().clone(), self.header);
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
            if frame.pieces.iter().any(|piece| piece.state == State::Suspect) {
                return Err(Error::CulpritUnknown { frame: frame.number });
            }
            let share_len = header.share_len(len);
            if pattern.as_ref() != Some(&good) {
                order = schedule(&codec, &good, &indices)?;
                pattern = Some(good);
            }
            for ((index, sink), report) in targets.iter_mut().zip(&mut reports) {
                let (out, expected) =
                    (share.bytes_mut(share_len), frame.expected(&header, *index, share_len));
                if let Some((_, helpers)) = order.iter().find(|(target, _)| target == index) {
                    let mut shelf = vec![None; helpers.last().map_or(0, |last| last + 1)];
                    helpers
                        .iter()
                        .for_each(|&helper| shelf[helper] = Some(frame.expected(&header, helper, share_len)));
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
}
