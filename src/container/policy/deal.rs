//! Works out, from the other places, which shards one place was dealt.
//!
//! Shards are dealt in turn: with a *stride* of m places, shard i goes to the place whose *turn* is i mod m.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::Code;
use crate::container::set::distinct;

/// The indices that each place shows.
pub(crate) type Shown = BTreeMap<usize, Vec<usize>>;

/// The turns that a place may have had. One that was added later has none.
pub(crate) struct Turns {
    stride: usize,
    turns: Vec<usize>,
    /// Whether its own shards or its position bear this out, and it is not just the turn that is left.
    pub(crate) confirmed: bool,
}

impl Turns {
    pub(crate) fn includes(&self, index: usize) -> bool {
        self.turns.contains(&(index % self.stride))
    }

    /// Whether this index is certain to be the place's.
    pub(crate) fn owns(&self, index: usize) -> bool {
        self.turns == [index % self.stride]
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.turns.is_empty()
    }
}

pub(crate) struct Deal<'a> {
    code: &'a Code,
    stride: usize,
    /// How many places are in order.
    ordered: usize,
    /// The minted shards that no other place shows. Any place may know them.
    unseen: &'a [usize],
    /// The turn of each place that shows one.
    claims: BTreeMap<usize, usize>,
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The largest stride in which these indices have one turn, or 0 if any will do.
fn stride_of(indices: &[usize]) -> usize {
    indices.iter().fold(0, |stride, index| gcd(stride, index.abs_diff(indices[0])))
}

/// The turn that each place shows in this stride, and how many places do not fit it.
fn claims_in(stride: usize, places: &Shown) -> (BTreeMap<usize, usize>, usize) {
    let fitting = places.iter().filter(|(_, indices)| stride_of(indices).is_multiple_of(stride));
    let mut claims: BTreeMap<usize, usize> = BTreeMap::new();
    claims.extend(fitting.map(|(&place, indices)| (place, indices[0] % stride)));
    let mut claimants = vec![0; stride];
    claims.values().for_each(|&turn| claimants[turn] += 1);
    let misfits = places.len() - claimants.iter().filter(|&&count| count > 0).count();
    claims.retain(|_, turn| claimants[*turn] == 1);
    (claims, misfits)
}

impl<'a> Deal<'a> {
    /// The deal that these places show, unless the shards were spread in some other way. One of them may lie.
    ///
    /// The stride is the largest that fits. If the real one divides it, a place is denied some of its own
    /// shards, but is never given another's.
    pub(crate) fn shown_by(
        places: &Shown,
        code: &'a Code,
        ordered: usize,
        unseen: &'a [usize],
    ) -> Option<Self> {
        let total = code.params().total_shards;
        let mut places = places.clone();
        places.values_mut().for_each(|indices| indices.retain(|&index| index < total));
        places.retain(|_, indices| !indices.is_empty());
        let strides: Vec<usize> = places.values().map(|indices| stride_of(indices)).collect();
        let common = strides.iter().copied().fold(0, gcd);
        let candidates = distinct(strides.into_iter().chain([common, total.max(ordered)]));
        let candidates = candidates.into_iter().rev().filter(|&stride| stride > 1);
        let deals = candidates.map(|stride| (stride, claims_in(stride, &places)));
        let (stride, (claims, misfits)) = deals.min_by_key(|(_, (_, misfits))| *misfits)?;
        if misfits > 1 || places.len() <= misfits {
            return None;
        }
        let mut deal = Self { code, stride, ordered, unseen, claims };
        // A place can compute a few of another turn's shards from its own, and show just those.
        let free = deal.unclaimed();
        let is_doubtful = |shown: &[usize], turn: usize| {
            let is_whole = distinct(shown.iter().copied()).len() == deal.dealt(turn).count();
            !is_whole && free.iter().any(|&other| deal.could_give(other, shown))
        };
        let sound = deal.claims.iter().filter(|&(place, &turn)| !is_doubtful(&places[place], turn));
        let mut sound_claims = BTreeMap::new();
        sound_claims.extend(sound.map(|(&place, &turn)| (place, turn)));
        deal.claims = sound_claims;
        Some(deal)
    }

    fn dealt(&self, turn: usize) -> impl Iterator<Item = usize> + use<> {
        (turn..self.code.params().total_shards).step_by(self.stride)
    }

    /// How many shards each place was dealt, the most first.
    pub(crate) fn loads(&self) -> Vec<usize> {
        (0..self.stride).map(|turn| self.dealt(turn).count()).filter(|&load| load > 0).collect()
    }

    fn unclaimed(&self) -> Vec<usize> {
        let claimed = distinct(self.claims.values().copied());
        (0..self.stride).filter(|turn| claimed.binary_search(turn).is_err()).collect()
    }

    /// Whether the place with this turn has, or can compute, all of these shards.
    fn could_give(&self, turn: usize, shards: &[usize]) -> bool {
        let known: Vec<usize> = self.dealt(turn).chain(self.unseen.iter().copied()).collect();
        shards.iter().all(|index| known.contains(index))
            || self.code.rank(&[&known[..], shards].concat()).ok() == self.code.rank(&known).ok()
    }

    /// The turns that fit a place which shows the indices `own`.
    ///
    /// Shards that were `verified` rule out each turn that could not have given them. Headers prove nothing, so
    /// they can only count against a place, and one that shows none needs its position to speak for it.
    pub(crate) fn turns_of(&self, place: usize, own: &[usize], verified: bool) -> Turns {
        let own: Vec<usize> =
            own.iter().copied().filter(|&index| index < self.code.params().total_shards).collect();
        let mut turns = self.unclaimed();
        let mut narrow = |fits: &dyn Fn(usize) -> bool| {
            let any_fits = turns.iter().any(|&turn| fits(turn));
            turns.retain(|&turn| !any_fits || fits(turn));
            any_fits
        };
        let by_shards = verified && !own.is_empty() && narrow(&|turn| self.could_give(turn, &own));
        let by_order = self.by_order(place).is_some_and(|between| narrow(&|turn| between.contains(&turn)));
        let mut turns = Turns { stride: self.stride, turns, confirmed: by_shards || by_order };
        if !verified {
            turns.confirmed |= !own.is_empty();
            if !turns.confirmed || !own.iter().all(|&index| turns.includes(index)) {
                turns.turns.clear();
            }
        }
        turns
    }

    /// The turns that lie between those of the place's neighbours, if the other places are in order.
    fn by_order(&self, place: usize) -> Option<RangeInclusive<usize>> {
        if place >= self.ordered || !self.claims.range(..self.ordered).map(|(_, turn)| turn).is_sorted() {
            return None;
        }
        let before = self.claims.range(..place).next_back();
        let after = self.claims.range(place..self.ordered).next();
        let lowest = before.map_or(place, |(other, turn)| turn + (place - other));
        let (next_place, next_turn) =
            after.map_or((self.ordered, self.stride), |(&other, &turn)| (other, turn));
        Some(lowest..=next_turn.checked_sub(next_place - place)?)
    }
}
