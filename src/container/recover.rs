//! From the copies of one frame to its plaintext, and to the shards that lied.

use super::frame::{Share, same};
use super::shard::State;
use super::{Error, Header};
use crate::Codec;
use crate::kernel::Secret;

/// What one shard file had for a frame.
pub(super) struct Copy {
    pub(super) index: usize,
    pub(super) state: State,
    pub(super) share: Share,
}

/// How a frame came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// The tag holds, and the plaintext has this length.
    Genuine(usize),
    Short {
        needed: usize,
    },
    Altered,
    /// No shard that was read reaches this frame.
    Absent,
}

pub(super) struct Frame {
    pub(super) number: u64,
    /// One for each file of the set.
    pub(super) copies: Vec<Copy>,
    pub(super) outcome: Outcome,
    message: Secret,
    /// By index: what each shard should hold, as far as `cross_check` was asked.
    expected: Vec<Option<Share>>,
}

impl Frame {
    pub(super) fn new(header: &Header, indices: impl Iterator<Item = usize>) -> Result<Self, crate::Error> {
        let copies =
            indices.map(|index| Ok(Copy { index, state: State::Unread, share: Share::new(header)? }));
        Ok(Self {
            number: 0,
            copies: copies.collect::<Result<_, crate::Error>>()?,
            outcome: Outcome::Absent,
            message: Secret::new(header.message_len(header.frame_len()))?,
            expected: Vec::new(),
        })
    }

    pub(super) fn plaintext(&self) -> Result<&[u8], Error> {
        let frame = self.number;
        match self.outcome {
            Outcome::Genuine(len) => Ok(&self.message.as_ref()[..len]),
            Outcome::Short { needed } => Err(Error::FrameLost { frame, needed }),
            Outcome::Altered => Err(Error::Altered { frame }),
            Outcome::Absent => Err(Error::CutOff { frame }),
        }
    }

    /// The indices that have a good copy, in ascending order.
    pub(super) fn good_indices(&self) -> Vec<usize> {
        let good = self.copies.iter().filter(|copy| matches!(copy.state, State::Good(_)));
        let mut indices: Vec<usize> = good.map(|copy| copy.index).collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    }

    /// What shard `index` should hold. It must be a good copy's index, or one that was to be predicted.
    pub(super) fn expected(&self, index: usize, share_len: usize) -> &[u8] {
        let predicted = self.expected.get(index).and_then(Option::as_ref);
        let copy =
            || self.copies.iter().find(|copy| copy.index == index && matches!(copy.state, State::Good(_)));
        copy()
            .map(|copy| &copy.share)
            .or(predicted)
            .expect("the shard was read or predicted")
            .bytes(share_len)
    }

    /// Decodes the frame and checks its tag. If that fails, it leaves out each shard in turn.
    ///
    /// With `predict`, and whenever a shard had to be left out, every good copy is then checked against the
    /// decoded frame, and the shards listed in `predict` are computed too.
    pub(super) fn recover(
        &mut self,
        codec: &Codec,
        header: &Header,
        predict: Option<&[usize]>,
    ) -> Result<(), crate::Error> {
        let mut lengths: Vec<usize> = self
            .copies
            .iter()
            .filter_map(|copy| if let State::Good(len) = copy.state { Some(len) } else { None })
            .collect();
        lengths.sort_unstable();
        lengths.dedup();
        let silent = self.copies.iter().all(|copy| matches!(copy.state, State::Unread | State::Absent));
        let (mut fewest, mut decoded) = (codec.code().decode_rank(), false);
        for &len in &lengths {
            let (mut suspects, mut tried) = (vec![None], 0);
            while let Some(&suspect) = suspects.get(tried) {
                tried += 1;
                let used = match self.helpers(codec, header, len, suspect) {
                    Err(crate::Error::TooFewShards { needed }) => {
                        fewest = fewest.min(needed);
                        continue;
                    }
                    used => used?,
                };
                let message = &mut self.message.as_mut()[..header.message_len(len)];
                codec.decode_into(&shelf(&self.copies, &used, header.share_len(len)), message)?;
                if header.is_genuine(self.number, message, len) {
                    self.outcome = Outcome::Genuine(len);
                    if predict.is_some() || suspect.is_some() || lengths.len() > 1 {
                        self.cross_check(codec, header, len, &used, predict.unwrap_or_default())?;
                    }
                    return Ok(());
                } else if suspect.is_none() {
                    suspects.extend(used.into_iter().map(Some));
                    decoded = true;
                }
            }
        }
        self.outcome = match (silent, decoded) {
            (true, _) => Outcome::Absent,
            (_, true) => Outcome::Altered,
            _ => Outcome::Short { needed: fewest },
        };
        Ok(())
    }

    /// The positions of K good copies that decode, none of them the same as the copy at `suspect`.
    fn helpers(
        &self,
        codec: &Codec,
        header: &Header,
        len: usize,
        suspect: Option<usize>,
    ) -> Result<Vec<usize>, crate::Error> {
        let share_len = header.share_len(len);
        let suspect = suspect.map(|at| &self.copies[at]);
        let trusted = |copy: &Copy| {
            let twin = |other: &Copy| {
                other.index == copy.index && same(other.share.bytes(share_len), copy.share.bytes(share_len))
            };
            copy.state == State::Good(len) && !suspect.is_some_and(twin)
        };
        let (places, indices): (Vec<usize>, Vec<usize>) = self
            .copies
            .iter()
            .enumerate()
            .filter(|(_, copy)| trusted(copy))
            .map(|(at, copy)| (at, copy.index))
            .unzip();
        let helpers = codec.decode_helpers(&indices)?.into_iter();
        Ok(helpers
            .filter_map(|helper| Some(places[indices.iter().position(|&index| index == helper)?]))
            .collect())
    }

    /// Computes every other shard from the copies at `used`, and marks the copies that differ.
    ///
    /// One altered copy among those K always changes the message, so the tag vouches for all of them.
    fn cross_check(
        &mut self,
        codec: &Codec,
        header: &Header,
        len: usize,
        used: &[usize],
        more: &[usize],
    ) -> Result<(), crate::Error> {
        let share_len = header.share_len(len);
        let mut targets = codec.code().sorted(&[&self.good_indices()[..], more].concat())?;
        let helpers = shelf(&self.copies, used, share_len);
        let helper = |index: usize| helpers.get(index).copied().flatten();
        targets.retain(|&index| helper(index).is_none());
        self.expected
            .resize_with(self.expected.len().max(targets.last().map_or(0, |last| last + 1)), || None);
        let mut outs = Vec::new();
        for (_, slot) in
            self.expected.iter_mut().enumerate().filter(|(index, _)| targets.binary_search(index).is_ok())
        {
            let share = match slot {
                Some(share) => share,
                None => slot.insert(Share::new(header)?),
            };
            outs.push(share.bytes_mut(share_len));
        }
        codec.rebuild(&targets, &helpers[..], share_len, &mut outs)?;

        let truth =
            |index: usize| helper(index).or_else(|| Some(&*outs[targets.binary_search(&index).ok()?]));
        let lies = |copy: &Copy| match copy.state {
            State::Good(claimed) => {
                claimed != len
                    || !truth(copy.index).is_some_and(|truth| same(truth, copy.share.bytes(share_len)))
            }
            _ => false,
        };
        let liars: Vec<usize> =
            (0..self.copies.len()).filter(|at| !used.contains(at) && lies(&self.copies[*at])).collect();
        liars.into_iter().for_each(|at| self.copies[at].state = State::Altered);
        Ok(())
    }
}

/// The copies at `places`, laid out by index.
pub(super) fn shelf<'a>(copies: &'a [Copy], places: &[usize], share_len: usize) -> Vec<Option<&'a [u8]>> {
    let mut shelf = vec![None; places.iter().map(|&at| copies[at].index + 1).max().unwrap_or(0)];
    places.iter().for_each(|&at| shelf[copies[at].index] = Some(copies[at].share.bytes(share_len)));
    shelf
}
