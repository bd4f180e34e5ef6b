//! Looks for pieces that decode, when a frame's tag has failed.
//!
//! Any one shard and any one place are always tried. Combinations of them, such as an altered helper and the
//! shards that were repaired from it, are tried for as long as an allowance of work lasts.

use std::collections::{HashSet, VecDeque};

use super::decoder::{Attempt, Decoder, Excluded, Version};
use crate::Error;
use crate::container::format::frame::same;
use crate::container::set::distinct;

/// The allowance is counted in decodes of a small frame of a small code. It starts at about a second's worth.
const FIRST_ALLOWANCE: usize = 20_000;
const ALLOWANCE_PER_FRAME: usize = 32;
/// If the relations leave at most this many single shards, they are tried before the places.
const FEW: usize = 4;

/// What earlier frames have taught.
pub(crate) struct Suspicion {
    /// The pieces to do without at first.
    pub(crate) avoided: Excluded,
    allowance: usize,
}

impl Suspicion {
    pub(crate) fn new(pieces: usize) -> Self {
        Self { avoided: vec![false; pieces], allowance: FIRST_ALLOWANCE }
    }

    /// Avoids these pieces from now on, and if the rest can spare them, their whole places: whoever altered
    /// one file in this frame may alter another in the next.
    pub(crate) fn remember(&mut self, decoder: &Decoder<'_>, culprits: &[usize]) {
        if culprits.iter().all(|&at| self.avoided[at]) {
            return;
        }
        let places = distinct(culprits.iter().map(|&at| decoder.pieces[at].place));
        let with_places = decoder.excluding(|at, piece| self.avoided[at] || places.contains(&piece.place));
        let with_earlier = decoder.excluding(|at, _| self.avoided[at] || culprits.contains(&at));
        let leaves_enough = |avoided: &Excluded| {
            let rest: Vec<usize> = (0..avoided.len()).filter(|&at| !avoided[at]).collect();
            decoder.reach(&rest, decoder.codec.code().decode_rank())
        };
        let widest = [with_places, with_earlier].into_iter().find(leaves_enough);
        self.avoided = widest.unwrap_or_else(|| decoder.excluding(|at, _| culprits.contains(&at)));
    }
}

struct Search<'s, 'a> {
    decoder: &'s mut Decoder<'a>,
    /// The length that most pieces state.
    len: usize,
    tried: HashSet<Excluded>,
    /// Choices that decoded and failed the tag. Leaving out more may still help.
    open: VecDeque<Excluded>,
}

/// The first version that turns up, once all the pieces together have failed the tag.
pub(crate) fn search(decoder: &mut Decoder<'_>, suspicion: &mut Suspicion) -> Result<Option<Version>, Error> {
    let nothing = vec![false; decoder.pieces.len()];
    let Some(&len) = decoder.lengths(&nothing).first() else { return Ok(None) };
    let places = distinct(decoder.pieces.iter().map(|piece| piece.place));
    let places: Vec<Excluded> =
        places.into_iter().map(|place| decoder.excluding(|_, piece| piece.place == place)).collect();
    let mut search = Search { decoder, len, tried: HashSet::from([nothing.clone()]), open: VecDeque::new() };

    // A few places cost less to try than the relations cost to work out.
    let (early, late) = if places.len() <= 2 * FEW { (places, Vec::new()) } else { (Vec::new(), places) };
    if let Some(version) = search.first_of(early)? {
        return Ok(Some(version));
    }
    let shards = search.without_each(&nothing, &search.decoder.lone_suspects(&nothing, len)?);
    let in_groups = search.decoder.in_failing_groups(len)?;
    let groups = vec![search.decoder.excluding(|at, _| in_groups.contains(&at))];
    let order = if shards.len() <= FEW { [shards, groups, late] } else { [groups, late, shards] };
    if let Some(version) = search.first_of(order.concat())? {
        return Ok(Some(version));
    }
    search.open.push_back(nothing);
    suspicion.allowance += ALLOWANCE_PER_FRAME;
    search.combine(&mut suspicion.allowance)
}

impl Search<'_, '_> {
    fn first_of(&mut self, choices: Vec<Excluded>) -> Result<Option<Version>, Error> {
        for excluded in choices {
            if self.tried.insert(excluded.clone()) {
                match self.decoder.attempt(&excluded)? {
                    Attempt::Genuine(version) => return Ok(Some(version)),
                    Attempt::TagFailed => self.open.push_back(excluded),
                    Attempt::TooFew { .. } => {}
                }
            }
        }
        Ok(None)
    }

    /// For each suspect, `excluded` with that piece and its exact copies.
    fn without_each(&self, excluded: &[bool], suspects: &[usize]) -> Vec<Excluded> {
        let share_len = self.decoder.header.share_len(self.len);
        let without = |&suspect: &usize| {
            let suspect = &self.decoder.pieces[suspect];
            self.decoder.excluding(|at, piece| {
                let twin = piece.index == suspect.index && piece.state == suspect.state;
                excluded[at] || twin && same(piece.share.bytes(share_len), suspect.share.bytes(share_len))
            })
        };
        suspects.iter().map(without).collect()
    }

    /// Goes on from each choice that failed: first without a shard that the relations point at, and then
    /// without each shard that it was decoded from.
    fn combine(&mut self, allowance: &mut usize) -> Result<Option<Version>, Error> {
        let rank = self.decoder.codec.code().decode_rank();
        let bytes = self.decoder.pieces.len() * self.decoder.header.share_len(self.len);
        let cost = 1 + (rank.pow(3) >> 14) + (bytes >> 17);
        while let Some(excluded) = self.open.pop_front() {
            let Some(left) = allowance.checked_sub((rank + 4) * cost) else { break };
            *allowance = left;
            let mut suspects = self.decoder.lone_suspects(&excluded, self.len)?;
            suspects.extend(self.decoder.basis(&self.decoder.sources(&excluded, self.len))?);
            if let Some(version) = self.first_of(self.without_each(&excluded, &suspects))? {
                return Ok(Some(version));
            }
        }
        Ok(None)
    }
}
