//! Which version of a frame to believe, and whom to blame, when its pieces disagree.
//!
//! A tag proves only that a message is whole: anyone can make shards of a message of their own. So the places
//! decide. `docs/hostile-place.md` has the rules and the reasons.

use std::collections::HashSet;

use super::decoder::{Attempt, Decoder, Excluded, Version};
use crate::Error;
use crate::container::set::{Spread, distinct};

/// More versions than this are not looked for. Two that stand are already a contest.
const MOST_VERSIONS: usize = 4;
/// The steps that it may take to show that a version's key shares outweigh those that differ.
const MARGIN_EFFORT: u64 = 1 << 16;

pub(crate) enum Judgement {
    /// The data is this version's, and its dissenters were altered.
    Settled(Version),
    /// The data is this version's, but each of these pieces may or may not be the altered ones.
    Unblamed(Version, Vec<usize>),
    Contested(Vec<Version>),
}

/// How a version's pieces fall on either side of one place.
struct Sides {
    inside: Vec<usize>,
    outside: Vec<usize>,
    dissent_outside: usize,
}

struct Court<'c, 'a> {
    decoder: &'c mut Decoder<'a>,
    spread: Spread,
    versions: Vec<Version>,
    tried: HashSet<Excluded>,
    /// Places that may have changed the pads, and that the others are too few to decode without.
    unrefuted: Vec<usize>,
}

pub(crate) fn settle(decoder: &mut Decoder<'_>, spread: Spread, first: Version) -> Result<Judgement, Error> {
    if first.dissent.is_empty() {
        return Ok(Judgement::Settled(first));
    }
    let mut court =
        Court { decoder, spread, versions: vec![first], tried: HashSet::new(), unrefuted: Vec::new() };
    let mut heard = 0;
    while heard < court.versions.len().min(MOST_VERSIONS) {
        court.hear_rivals_of(heard)?;
        heard += 1;
    }
    Ok(court.judge())
}

impl Court<'_, '_> {
    fn places(&self, positions: &[usize]) -> Vec<usize> {
        distinct(positions.iter().map(|&at| self.decoder.pieces[at].place))
    }

    fn sides(&self, version: &Version, place: usize) -> Sides {
        let is_inside = |at: &usize| self.decoder.pieces[*at].place == place;
        let (inside, outside) = version.support.iter().copied().partition(is_inside);
        Sides { inside, outside, dissent_outside: version.dissent.iter().filter(|at| !is_inside(at)).count() }
    }

    /// Decodes without each place that could have made this version, and from its dissenters alone.
    fn hear_rivals_of(&mut self, heard: usize) -> Result<(), Error> {
        let code = self.decoder.codec.code();
        let (pads, rank) = (code.pad_shards(), code.decode_rank());
        for place in self.places(&self.versions[heard].support) {
            let Sides { outside, dissent_outside, .. } = self.sides(&self.versions[heard], place);
            // Rank u elsewhere fixes the pads of a given message, and rank K fixes the message.
            let enough = if self.spread.rules_out_forgery { pads } else { rank };
            if dissent_outside == 0 || self.decoder.reach(&outside, enough) {
                continue;
            }
            let decodes = self.hear(self.decoder.excluding(|_, piece| piece.place == place))?;
            if !decodes && !self.decoder.reach(&outside, pads) {
                self.unrefuted.push(place);
            }
        }
        let Version { support, dissent, .. } = &self.versions[heard];
        let one_of_several = self.spread.places > 1 && self.places(dissent).len() == 1;
        if !one_of_several && dissent.len() >= rank {
            self.hear(self.decoder.excluding(|at, _| support.binary_search(&at).is_ok()))?;
        }
        Ok(())
    }

    /// Keeps the version that the other pieces give, if it is new. Returns whether they are enough to tell.
    fn hear(&mut self, excluded: Excluded) -> Result<bool, Error> {
        if !self.tried.insert(excluded.clone()) {
            return Ok(true);
        }
        match self.decoder.attempt(&excluded)? {
            Attempt::Genuine(rival) if self.versions.iter().all(|known| known.support != rival.support) => {
                self.versions.push(rival);
            }
            Attempt::TooFew { .. } => return Ok(false),
            _ => {}
        }
        Ok(true)
    }

    /// Whether one place holds the version, with next to no support elsewhere, against shards that disagree.
    fn stands_alone(&self, version: &Version) -> bool {
        let code = self.decoder.codec.code();
        if self.spread.places == 1 {
            // Nothing tells these shards apart, so enough of them to be a set of their own are a rival.
            return self.spread.has_extras && self.decoder.reach(&version.dissent, code.decode_rank().max(2));
        }
        let telling = code.pad_shards() + 1;
        self.places(&version.support).into_iter().any(|place| {
            let Sides { inside, outside, dissent_outside } = self.sides(version, place);
            dissent_outside >= outside.len().max(1)
                && !self.decoder.reach(&outside, telling)
                && self.decoder.reach(&inside, telling)
        })
    }

    /// Whether the version's own key shares may be the altered ones, although no one place is to blame.
    ///
    /// Changes to as few as two key shares can cancel, and leave the key and the tag good. The support that was
    /// not changed then has a rank of K − 2 at most, so it takes two more changes than the support's margin.
    fn has_doubtful_key_shares(&self, version: &Version) -> bool {
        let dissenters = distinct(self.decoder.indices(&version.key_dissent)).len();
        if dissenters < 2 || self.spread.places > 1 && self.places(&version.key_dissent).len() == 1 {
            return false;
        }
        let support = self.decoder.indices(&version.support);
        let margin = self.decoder.codec.code().margin_within(&support, MARGIN_EFFORT).ok().flatten();
        margin.is_none_or(|margin| margin.at_least + 2 <= dissenters)
    }

    fn judge(mut self) -> Judgement {
        let all = 0..self.versions.len();
        let mut standing: Vec<usize> = all.filter(|&at| !self.stands_alone(&self.versions[at])).collect();
        let one_place_explains = |&at: &usize| self.places(&self.versions[at].dissent).len() <= 1;
        if standing.iter().any(one_place_explains) {
            standing.retain(one_place_explains);
        }
        let same_data =
            |first: usize| standing.iter().all(|&at| self.versions[at].tag == self.versions[first].tag);
        let Some(&winner) = standing.first().filter(|&&first| same_data(first)) else {
            return Judgement::Contested(self.versions);
        };
        let is_doubtful = self.has_doubtful_key_shares(&self.versions[winner]);
        if standing.len() == 1 && self.unrefuted.is_empty() && !is_doubtful {
            return Judgement::Settled(self.versions.swap_remove(winner));
        }
        let mut suspects: Vec<usize> =
            standing.iter().flat_map(|&at| self.versions[at].dissent.clone()).collect();
        if is_doubtful {
            suspects.extend(&self.versions[winner].support);
        }
        for &place in &self.unrefuted {
            suspects.extend(self.sides(&self.versions[winner], place).inside);
        }
        Judgement::Unblamed(self.versions.swap_remove(winner), distinct(suspects))
    }
}
